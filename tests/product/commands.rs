//! The commands' messages, exit statuses and files.

use image::AnimationDecoder;

use crate::support::{Lab, assert_near, share_differing};

#[test]
fn a_wrong_call_exits_with_2_and_a_failure_with_1() {
    let lab = Lab::new();
    for (line, status, words) in [
        ("render gone.glb -o a.png", 1, "gone.glb: no such file"),
        ("render -o gone/a.png", 1, "folder does not exist"),
        ("render cube --albedo gone.png -o a.png", 1, "gone.png"),
        ("bench --export-csv gone/a.csv", 1, "folder does not exist"),
        ("compare gone.json gone.json", 1, "gone.json"),
        #[cfg(target_os = "linux")]
        ("view", 1, "normlab render"),
        ("render -e tooon -o a.png", 2, "did you mean 'toon'"),
        ("render -e rim:rejection=2 -o a.png", 2, "nearest valid value is 1"),
        ("render -e rim:exponent=nan -o a.png", 2, "not a number"),
        ("render --scale 0 -o a.png", 2, "scale of zero"),
        ("render --eye 1,nan,2 -o a.png", 2, "finite"),
        ("render --size 0x10 -o a.png", 2, "--size"),
        ("render --msaa 2 -o a.png", 2, "nearest is --msaa"),
        ("render --background blue -o a.png", 2, "#rrggbb"),
        ("render --device 7 -o a.png", 2, "llvmpipe"),
        ("render cube sphere -o a.png", 2, "{model}"),
        ("render -e rim -e toon -o a.png", 2, "{effect}"),
        ("bench --samples 0", 2, "--samples"),
        ("bench -e rim --sweep exponnent=1,2", 2, "did you mean 'exponent'"),
        ("bench cube -e rim --sweep segments=8,16", 2, "nothing here has segments"),
        ("bench --export-json - --export-csv -", 2, "two outputs"),
        ("effects rimm", 2, "did you mean 'rim'"),
    ] {
        let ran = lab.run(line).ends(status, &[words]);
        assert!(ran.stdout.is_empty() && ran.stderr.matches("error:").count() == 1, "{line}: {}", ran.stderr);
    }
    assert!(!lab.path("a.png").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn no_loader_says_what_to_install() {
    let lab = Lab::new();
    lab.write("libvulkan.so.1", "");
    crate::support::Ran::from(lab.command("bench").env("LD_LIBRARY_PATH", lab.path("")).output().unwrap())
        .ends(1, &["install the Vulkan loader"]);
}

#[test]
fn no_driver_says_what_to_install() {
    let mut lab = Lab::new();
    lab.driver = "/nonexistent.json".into();
    for line in ["bench", "devices", "render -o a.png"] {
        lab.run(line).ends(1, &["no Vulkan driver"]);
    }
}

#[test]
fn devices_lists_the_timer() {
    for lab in Lab::both() {
        let device = &lab.ok("devices --json").json()[0];
        assert_eq!((&device["type"], &device["timestamp_valid_bits"]), (&"cpu".into(), &64.into()));
        assert!(lab.ok("devices").text().contains("software"));
    }
}

#[test]
fn a_sheet_has_each_image_and_a_label_under_it() {
    let lab = Lab::new();
    let sheet = lab.render("cube plane -e flat:color=1,0,0 -e flat:color=0,1,0 --sheet --size 200x80");
    let cell = sheet.height() / 2;
    assert_eq!(sheet.width(), 400);
    for (x, y, color) in [(100, 40, [255, 0, 0]), (300, 40, [0, 255, 0]), (100, cell + 40, [255, 0, 0])] {
        assert_near(&sheet[(x, y)], color);
    }
    assert!(sheet.enumerate_pixels().filter(|(_, y, pixel)| (80..cell).contains(y) && pixel[2] > 128).count() > 100);
}

#[test]
fn a_turntable_is_an_animation_or_numbered_files() {
    let lab = Lab::new();
    let flags = "knot -e toon --size 64x64";
    lab.ok(&format!("render {flags} --frames 4 -o turn.png"));
    lab.ok(&format!("render {flags} --frames 4 -o turn-{{frame}}.png"));
    let decoder =
        image::codecs::png::PngDecoder::new(std::io::Cursor::new(std::fs::read(lab.path("turn.png")).unwrap()))
            .unwrap();
    let frames = decoder.apng().unwrap().into_frames().collect_frames().unwrap();
    assert_eq!(frames.len(), 4);
    assert!(frames[1].buffer() == &lab.open("turn-001.png"));
    // A cube's symmetry would hide the direction, and its bounds do not move as it turns.
    let [turned, rotated] =
        ["--turn 30", "--rotate 0,30,0"].map(|flag| lab.render(&format!("cube -e phong --size 64x64 {flag}")));
    assert!(share_differing(&turned, &rotated, 3) < 0.01);
    assert!(frames[1].buffer() == &lab.render(&format!("{flags} --turn 90")));
}

#[test]
fn explain_shows_the_recorded_frame_and_what_differs() {
    let lab = Lab::new();
    let explained = lab.ok("explain toon:outline=2 --size 32x32 --json").json();
    let commands: Vec<&str> =
        explained["commands"].as_array().unwrap().iter().map(|found| found["command"].as_str().unwrap()).collect();
    let timestamps: Vec<usize> =
        (0..commands.len()).filter(|&index| commands[index] == "vkCmdWriteTimestamp2").collect();
    assert_eq!(
        (timestamps.len(), commands[timestamps[0] + 1], commands[timestamps[1] - 1]),
        (4, "vkCmdPipelineBarrier2", "vkCmdEndRendering")
    );
    let needs_reason = |found: &&serde_json::Value| {
        ["vkCmdPipelineBarrier2", "vkCmdWriteTimestamp2"].contains(&found["command"].as_str().unwrap())
    };
    assert!(explained["commands"].as_array().unwrap().iter().filter(needs_reason).all(|found| found["why"] != ""));

    let difference = lab.ok("explain toon toon:stage=vertex --size 32x32");
    assert!(
        difference.text().contains("STAGE = 1 (vertex)") && !difference.text().contains("vkCmd"),
        "{}",
        difference.text()
    );
    assert!(lab.ok("explain rim rim --size 32x32").text().contains("Nothing differs"));
    lab.run("explain Ship.GLB -e rim").ends(2, &["is a model", "--model Ship.GLB"]);
}

#[test]
fn explain_gives_both_sides_of_every_barrier_as_the_course_quotes_them() {
    let lab = Lab::new();
    for command in lab.ok("explain deferred --size 32x32 --json").json()["commands"].as_array().unwrap() {
        let masks = command["masks"].as_object().map_or(0, |masks| masks.values().filter(|mask| *mask != "").count());
        assert_eq!(masks, if command["command"] == "vkCmdPipelineBarrier2" { 4 } else { 0 }, "{command}");
    }
    let page = std::fs::read_to_string(crate::support::project("docs/frame.md")).unwrap();
    let quoted = page.split("```text\nvkCmdPipelineBarrier2").nth(1).unwrap().split("```").next().unwrap();
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let ran = lab.ok("explain deferred --size 32x32");
    assert!(words(ran.text()).contains(&words(quoted)), "{}", ran.text());
}

#[test]
fn completions_and_the_manual_know_the_flags_and_nothing_is_coloured_in_a_pipe() {
    let lab = Lab::new();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(lab.ok(&format!("completions {shell}")).text().contains("export-html"));
    }
    let page = lab.ok("man");
    assert!(page.text().contains(".TH normlab 1") && page.text().contains(r"export\-html"));
    assert!(!lab.ok("bench -e flat --size 16x16 --samples 2").stderr.contains(['\x1b', '\r']));
    let help = |variable: &str| {
        lab.command("--help")
            .env_remove("NO_COLOR")
            .env("CLICOLOR_FORCE", "1")
            .env(variable, "1")
            .output()
            .unwrap()
            .stdout
            .contains(&0x1b)
    };
    assert_eq!([help("UNRELATED"), help("NO_COLOR")], [true, false]);
}
