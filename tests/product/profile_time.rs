//! `profile`'s times. How near they come to edits of the source depends on the machine, so `doctor --full` measures
//! that. These tests ask only for what no noise can turn round.

use serde_json::Value;

use crate::support::{Lab, project};

fn lab_with_shaders(lab: Lab) -> Lab {
    for name in ["arithmetic.glsl", "dead.glsl", "constant.glsl", "marcher.glsl", "textures.glsl", "optimised.frag"] {
        std::fs::copy(project("assets/doctor").join(name), lab.path(name)).unwrap();
    }
    lab
}

fn time<'a>(case: &'a Value, list: &str, line: u32) -> &'a Value {
    let all = case["stages"][1][list].as_array().unwrap();
    &all.iter()
        .find(|found| found["line"] == line && found["file"] != "<added>")
        .unwrap_or_else(|| panic!("no line {line} in {all:?}"))["time"]
}

fn share(time: &Value) -> f64 {
    time["share"].as_f64().unwrap_or_else(|| panic!("not measured"))
}

#[test]
fn the_line_that_takes_the_time_leads_though_another_has_the_operations() {
    for lab in Lab::both().map(lab_with_shaders) {
        let ran = lab.ok("profile dead.glsl --size 192x128 --max-time 120 --json --export-html a.html");
        let case = &ran.json()["cases"][0];
        for list in ["lines", "functions"] {
            assert!(share(time(case, list, 2)) > share(time(case, list, 1)) + 0.15, "{case}");
        }
        let found = time(case, "lines", 2);
        assert!(["ci_low", "share", "ci_high"].map(|key| found[key].as_f64().unwrap()).is_sorted());
        assert!(case["bottleneck"]["experiments"][0]["ratio"].as_f64() < Some(1.0));
        assert!(lab.read("a.html").contains("of the frame's time</summary>"));

        lab.write("a.json", &ran.stdout);
        let text = lab.ok("report a.json --export-html b.html --export-markdown b.md").text().to_owned();
        let places =
            ["Of the frame's time: arithmetic", "dead.glsl:2", "dead.glsl:1"].map(|part| text.find(part).expect(&text));
        assert!(places.is_sorted(), "{text}");
        assert!(lab.read("b.html").contains("vec2 warp(vec2 p)") && lab.read("b.md").contains("| dead.glsl:2 |"));
    }
}

#[test]
fn the_verdict_is_what_the_frame_was_built_to_be_bound_by() {
    let lab = Lab::new();
    lab.write("atomics.comp", include_str!("../fixtures/inputs/engine/atomics.comp"));
    let case = |arguments: &str| lab.ok(&format!("profile {arguments} --max-time 60 --json")).json()["cases"][0].take();
    assert_eq!(case("sphere:segments=256 -e phong:stage=vertex --size 16x16")["bottleneck"]["verdict"], "vertices");
    let atomics = case("-e atomics.comp:elements=4096");
    assert_eq!(atomics["bottleneck"]["verdict"], "memory");
    let lines = atomics["stages"][0]["lines"].as_array().unwrap();
    assert!(share(&lines.iter().find(|line| line["line"] == 10).unwrap()["time"]) > 0.6, "{atomics}");
}

/// The instructions that AMD's compiler makes of an experiment are a second, exact measure of what it changed.
#[test]
#[cfg(target_os = "linux")]
fn the_experiments_survive_a_real_gpus_compiler() {
    let lab = lab_with_shaders(Lab::new());
    let line = "profile -e arithmetic.glsl -e dead.glsl -e constant.glsl -e marcher.glsl -e optimised.frag";
    let profile = lab.ok(&format!("{line} --size 16x16 --max-time 600 --for navi21 --json")).json();
    let instructions = |case: usize, list: &str, line: u32| {
        time(&profile["cases"][case], list, line)["instructions"].as_i64().unwrap()
    };
    // Dead code, and constant code.
    assert_eq!([instructions(1, "lines", 1), instructions(1, "functions", 1), instructions(2, "lines", 5)], [0, 0, 0]);
    // Twelve unrolled turns, each with a sine, a cosine, and the products that scale their angles.
    assert!((48..=84).contains(&instructions(0, "lines", 7)), "{}", instructions(0, "lines", 7));
    // Three sines in a marcher, which decide its branches.
    assert_eq!(time(&profile["cases"][3], "lines", 4)["method"], "repeated");
    assert!(instructions(3, "lines", 4) >= 9 && instructions(3, "functions", 2) > instructions(3, "lines", 4));
    assert!(instructions(4, "functions", 6) > 0 && instructions(4, "lines", 7) > 0);
    assert!(!profile["warnings"].to_string().contains("same image"), "{}", profile["warnings"]);
}

#[test]
fn what_the_time_did_not_reach_is_not_measured_and_never_zero() {
    let lab = lab_with_shaders(Lab::new());
    let ran = lab.run("profile marcher.glsl --size 32x32 --max-time 0.001 --json").ends(0, &["nothing was timed"]);
    let case = &ran.json()["cases"][0];
    assert_eq!([time(case, "lines", 4), &case["accounted_share"]], [&Value::Null; 2]);
    lab.write("a.json", &ran.stdout);
    lab.run("report a.json").ends(0, &["nothing was timed"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_device_whose_timestamps_stand_still_gives_the_counts_and_says_so() {
    use crate::model_gpu::on_model;
    use crate::support::Ran;
    let lab = lab_with_shaders(Lab::new());
    let ran = Ran::from(on_model(&lab, "frozen", "profile dead.glsl --size 16x16 --json").output().unwrap())
        .ends(0, &["only the counts"]);
    let case = &ran.json()["cases"][0];
    assert_eq!([&case["gpu_ns"], &case["covered_pixels"]], [&Value::Null, &serde_json::json!(256)]);
}

#[test]
fn the_heat_map_has_no_diagonal_under_msaa() {
    let lab = Lab::new();
    for msaa in [1, 4] {
        lab.ok(&format!(
            "profile plane -e rim --orbit 0,0 --ortho 2 --size 64x64 --msaa {msaa} --counts-only --heatmap {msaa}.png"
        ));
    }
    let map = lab.open("4.png");
    assert!(map == lab.open("1.png") && (0..64).all(|x| map[(x, 20)] == map[(0, 20)]));
}
