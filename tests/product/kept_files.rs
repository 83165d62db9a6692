//! No output replaces an input or another output, and nothing is left half made.

use crate::support::gltf::Gltf;
use crate::support::{Lab, assert_near};

const TOY: &str =
    r#"{"renderpass": [{"type": "image", "code": "void mainImage(out vec4 c, vec2 p) { c = vec4(1); }"}]}"#;

fn write_image(lab: &Lab, name: &str, color: [u8; 3]) {
    std::fs::create_dir_all(lab.path(name).parent().unwrap()).unwrap();
    image::RgbImage::from_pixel(2, 2, image::Rgb(color)).save(lab.path(name)).unwrap();
}

#[test]
fn no_output_replaces_what_the_run_reads_or_what_that_refers_to() {
    let lab = Lab::new();
    lab.write("crate.obj", "mtllib crate.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    lab.write("crate.mtl", "newmtl a\nmap_Kd crate.png\n");
    lab.write("square.gltf", Gltf::square().text(Some("square.bin")));
    lab.write("square.bin", &Gltf::square().bytes);
    lab.write("toy.json", TOY);
    lab.write("fx/effect.toml", "format = 1\nadapt = true\n[[texture]]\nname = 't'\nfile = 't.png'\n[[pass]]\nname = 'a'\nfragment = 'a.glsl'\n");
    lab.write("fx/a.glsl", "#include \"b.h\"\nvoid mainImage(out vec4 c, vec2 p) { c = vec4(1); }");
    lab.write("fx/b.h", "");
    ["crate.png", "fx/t.png", "turn-002.png"].iter().for_each(|name| write_image(&lab, name, [1, 2, 3]));
    let mut cases = vec![
        ("render crate.obj -o crate.png", "crate.png"),
        ("render crate.obj -e flat -o fx/../crate.png", "crate.png"),
        ("render cube crate.obj -o {model}.png", "crate.png"),
        ("profile crate.obj -e phong --heatmap crate.png", "crate.png"),
        ("bench crate.obj -e flat --export-csv crate.mtl", "crate.mtl"),
        ("render square.gltf -o square.bin", "square.bin"),
        ("bench -e toy.json --export-json toy.json", "toy.json"),
        ("render -e fx -o fx/effect.toml", "fx/effect.toml"),
        ("render -e fx -o fx/t.png", "fx/t.png"),
        ("profile -e fx --export-html fx/b.h", "fx/b.h"),
        ("render cube --albedo turn-002.png --frames 3 -o turn-{frame}.png", "turn-002.png"),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("crate.png", lab.path("link.png")).unwrap();
        cases.push(("render crate.obj -o link.png", "crate.png"));
    }
    for (line, file) in cases {
        let before = std::fs::read(lab.path(file)).unwrap();
        lab.run(line).ends(2, &["also an input"]);
        assert_eq!(std::fs::read(lab.path(file)).unwrap(), before, "{line}");
    }
    assert!(!lab.path("cube.png").exists() && !lab.path("turn-000.png").exists());
}

#[test]
fn two_outputs_cannot_share_a_file() {
    let lab = Lab::new();
    lab.write("a.glsl", "void mainImage(out vec4 c, vec2 p) { c = vec4(1); }");
    lab.write("a.comp", crate::compute::DOUBLERS[0].1);
    for line in [
        "tune -e a.glsl -o out --export-html ./out",
        "tune -e toon -o out --export-html out",
        "bench -e flat --export-json out --export-csv ./out",
        "profile -e a.glsl --heatmap out --export-html out",
        "render -e a.comp --dump Numbers=out --dump Numbers=./out",
    ] {
        lab.run(line).ends(2, &["two outputs"]);
        assert!(!lab.path("out").exists(), "{line}");
    }
}

#[test]
fn a_new_effect_keeps_the_settings_of_its_spec() {
    let lab = Lab::new();
    write_image(&lab, "maps/blue.png", [0, 0, 204]);
    lab.write(
        "a.glsl",
        "#define RED 0.0 // stays\nstruct Sun { float power; }; uniform Sun sun;\n\
         void mainImage(out vec4 c, vec2 p) { c = vec4(RED, sun.power, texture(iChannel0, p).b, 1); }",
    );
    lab.ok("new one --from a.glsl:RED=0.2:sun.power=0.4:iChannel0=maps/blue.png");
    std::fs::remove_dir_all(lab.path("maps")).unwrap();
    assert!(lab.read("one/a.glsl").starts_with("#define RED 0.2 // stays\n"));
    assert_near(&lab.render("-e one --size 4x4")[(0, 0)], [51, 102, 204]);
    lab.ok("new two --from one:sun.power=1");
    assert_near(&lab.render("-e two --size 4x4")[(0, 0)], [51, 255, 204]);

    let entry =
        |name, red| format!("@fragment fn {name}() -> @location(0) vec4f {{ return vec4f({red}, 0, 0, 1); }}\n");
    lab.write("a.wgsl", entry("dark", 0.2) + &entry("bright", 0.8));
    lab.ok("new three --from a.wgsl:entry=bright");
    assert_near(&lab.render("plane -e three --size 4x4")[(2, 2)], [204, 0, 0]);

    let spec = "toon:outline=2:stage=vertex:color-1=1,0,0";
    lab.ok(&format!("new four --from {spec}"));
    assert!(lab.render("-e four --size 32x32") == lab.render(&format!("-e {spec} --size 32x32")));
}

#[test]
#[cfg(target_os = "linux")]
fn a_folder_that_cannot_be_written_whole_does_not_appear() {
    let lab = Lab::new();
    // No file may grow past 512 bytes, as on a disk that fills up.
    let line = format!("trap '' XFSZ; ulimit -f 1; exec '{}' new fx --from toon", crate::support::PROGRAM);
    crate::support::Ran::from(lab.tool("sh").args(["-c", &line]).output().unwrap()).ends(1, &["cannot write"]);
    assert_eq!(lab.path("").read_dir().unwrap().count(), 0);
    lab.ok("new fx --from toon");
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_leaves_no_temporary_folder_and_no_compiler() {
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::ExitStatusExt;
    for signal in [libc::SIGTERM, libc::SIGINT] {
        let lab = Lab::new();
        lab.write("a.slang", "[shader(\"fragment\")] float4 f() : SV_Target { return 1; }");
        lab.write("slow", "#!/bin/sh\necho $$ > id\nexec sleep 15\n");
        std::fs::set_permissions(lab.path("slow"), std::fs::Permissions::from_mode(0o755)).unwrap();
        std::fs::create_dir(lab.path("tmp")).unwrap();
        let mut command = lab.command("effects a.slang");
        let mut child = command.env("NORMLAB_SLANGC", lab.path("slow")).env("TMPDIR", lab.path("tmp")).spawn().unwrap();
        let compiler: u32 = crate::support::window::wait_for("the compiler", || {
            std::fs::read_to_string(lab.path("id")).ok()?.trim().parse().ok()
        });
        assert_eq!(lab.path("tmp").read_dir().unwrap().count(), 1);
        lab.tool("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(lab.path("tmp").read_dir().unwrap().count(), 0);
        assert!(!std::path::Path::new(&format!("/proc/{compiler}")).exists());
    }
}

#[test]
fn a_path_that_is_not_ascii_keeps_its_name_and_its_source_in_every_language() {
    let lab = Lab::new();
    lab.write("Müller/波.h", "float wave(float x) {\nreturn sin(x); }");
    let hlsl = "#include \"波.h\"\nfloat4 main(float2 p : TEXCOORD0) : SV_Target { return wave(p.x); }";
    for (file, text, worker) in [
        ("wölk.glsl", "#include \"波.h\"\nvoid mainImage(out vec4 c, vec2 p) { c = vec4(wave(p.x)); }", "波.h"),
        (
            "wölk.frag",
            "#version 450\nlayout(location = 0) out vec4 c; void main() { c = sin(gl_FragCoord); }",
            "wölk.frag",
        ),
        ("wölk.hlsl", hlsl, "波.h"),
        ("wölk.slang", hlsl, "波.h"),
        (
            "wölk.wgsl",
            "@fragment fn f(@builtin(position) p: vec4f) -> @location(0) vec4f {\nreturn sin(p); }",
            "wölk.wgsl",
        ),
    ] {
        lab.write(&format!("Müller/{file}"), text);
        let profile = lab.ok(&format!("profile plane -e Müller/{file} --size 8x8 --counts-only --json")).json();
        let lines = profile["cases"][0]["stages"][1]["lines"].as_array().unwrap();
        let line = lines.iter().find(|line| line["source"].as_str().is_some_and(|source| source.contains("sin(")));
        let named = line.and_then(|line| line["file"].as_str()).map(|name| name.replace('\\', "/"));
        assert_eq!(named, Some(format!("Müller/{worker}")), "{lines:?}");
    }
}
