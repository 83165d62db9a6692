//! What only Windows has: drive letters, NUL, files that another program holds, and a shell that expands nothing.

use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::process::CommandExt;

use crate::support::{Lab, PROGRAM, Ran, assert_near, project};

const SCENE: &str = "plane --orbit 0,0 --ortho 1 --size 16x16";

/// Runs a line as it is typed into cmd, with `normlab` on the path.
fn typed(lab: &Lab, line: &str) -> Ran {
    let folder = std::path::Path::new(PROGRAM).parent().unwrap();
    let path = format!("{};{}", folder.display(), std::env::var("PATH").unwrap());
    lab.tool("cmd").env("PATH", path).arg("/c").raw_arg(line).output().unwrap().into()
}

#[test]
fn wildcards_are_expanded_unless_they_are_quoted() {
    let lab = Lab::new();
    for name in ["one.obj", "two.OBJ", "sub/three.obj"] {
        lab.write(name, "v 0 0 0\r\nv 1 0 0\r\nv 0 1 0\r\nf 1 2 3\r\n");
    }
    let ran = typed(&lab, r"normlab inspect *.obj sub\t*.obj").ends(0, &[]);
    assert!(["one.obj", "two.OBJ", "three.obj"].iter().all(|name| ran.text().contains(name)), "{}", ran.text());
    typed(&lab, "normlab inspect \"*.obj\"").ends(1, &["*.obj", "no such file"]);
    typed(&lab, "normlab inspect *.glb").ends(1, &["*.glb", "no such file"]);
}

#[test]
fn a_drive_letter_does_not_end_a_setting() {
    let lab = Lab::new();
    lab.write("a.glsl", "void mainImage(out vec4 c, vec2 p) { c = texture(iChannel0, vec2(0.5)); }");
    image::RgbImage::from_pixel(2, 2, image::Rgb([0, 255, 0])).save(lab.path("green.png")).unwrap();
    let [shader, green, other] = [lab.path("a.glsl"), lab.path("green.png"), project(r"docs\images\toon.png")]
        .map(|path| path.display().to_string());
    assert_near(&lab.render(&format!("{SCENE} -e '{shader}:iChannel0={green}'"))[(8, 8)], [0, 255, 0]);
    let sweep =
        format!("bench -e '{shader}' --sweep 'iChannel0={other},{green}' --size 16x16 --samples 1 --export-json -");
    let results = lab.ok(&sweep).json();
    assert_eq!([0, 1].map(|case| results["cases"][case]["params"]["iChannel0"].as_str().unwrap()), [&other, &green]);
}

#[test]
fn new_copies_shaders_from_any_drive_and_its_hint_can_be_pasted() {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/shaders");
    let (fragment, vertex) = (lab.path("core.fs"), project(r"tests\fixtures\inputs\shaders\core.vs"));
    let from = format!("{}:vertex={}", fragment.display(), vertex.display());
    let hint = lab.ok(&format!("new 'my effect' --from '{from}'")).stderr;
    assert_eq!(lab.render(&format!("{SCENE} -e './my effect'")), lab.render(&format!("{SCENE} -e '{from}'")));
    let bench = hint.lines().last().unwrap().trim();
    assert!(typed(&lab, &format!("{bench} --size 16x16 --samples 1")).ends(0, &[]).text().contains("my effect"));
}

#[test]
fn nul_takes_any_output() {
    let lab = Lab::new();
    for line in ["render -o NUL", r"render -o '.\nul'", "bench -e flat --samples 1 --export-json NUL"] {
        lab.ok(&format!("{line} --size 16x16"));
    }
    assert_eq!(lab.path("").read_dir().unwrap().count(), 0);
}

#[test]
fn an_export_that_cannot_be_written_is_refused_before_vulkan_starts() {
    let mut lab = Lab::new();
    lab.driver = "/nonexistent.json".into();
    lab.write("open.csv", "earlier");
    let as_a_spreadsheet_does = std::fs::File::options().read(true).share_mode(1).open(lab.path("open.csv")).unwrap();
    for (file, cause) in
        [("open.csv", "another program has it open"), ("a?b.csv", "cannot write"), (r"Q:\a.csv", "cannot write")]
    {
        lab.run(&format!("bench --export-csv '{file}'")).ends(1, &[file, cause]);
    }
    drop(as_a_spreadsheet_does);
    assert_eq!(lab.read("open.csv"), "earlier");
}

#[test]
fn no_remedy_is_for_debian() {
    let mut lab = Lab::new();
    lab.driver = "/nonexistent.json".into();
    assert!(!lab.run("devices").ends(1, &["from your GPU's maker"]).stderr.contains("apt"));
}
