//! `tune` leaves alone the work that some input hides, and still finds real slack beside it.

use serde_json::Value;

use crate::support::Lab;

const QUICK: &str = "--size 96x54 --max-time 20 --json";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/masked");
    lab
}

fn tuned(lab: &Lab, line: &str) -> Value {
    lab.ok(&format!("tune {line} -o out {QUICK}")).json()
}

/// Exact edits hold for every input, so they may go anywhere.
fn inexact_edits(tuning: &Value) -> Vec<&Value> {
    tuning["best"]["edits"].as_array().into_iter().flatten().filter(|edit| edit["exact"] == false).collect()
}

#[track_caller]
fn assert_untouched(lab: &Lab, line: &str) -> Value {
    let tuning = tuned(lab, line);
    assert!(inexact_edits(&tuning).is_empty() && tuning["untried"] == 0, "{line}: {tuning}");
    assert_eq!(lab.path("out").exists(), !tuning["best"].is_null());
    let _ = std::fs::remove_file(lab.path("out")).or_else(|_| std::fs::remove_dir_all(lab.path("out")));
    tuning
}

#[test]
fn work_that_an_input_hides_is_left_alone_and_named() {
    let lab = lab();
    for (line, place, kind) in [
        ("-e late.glsl", 13, "weight"),
        ("-e fog.frag", 15, "weight"),
        ("-e fog.frag:fogAmount=0", 15, "weight"),
        ("-e fog.frag:fogAmount=0.05", 15, "weight"),
        ("-e keys.json", 13, "weight"),
        ("plane -e near.fs", 16, "weight"),
        ("cube -e shadow.frag", 10, "stand-in"),
    ] {
        let tuning = assert_untouched(&lab, line);
        // An exact edit puts work of no weight under a branch, where it then never runs.
        let is_skipped = |mask: &Value| !tuning["best"].is_null() && mask["kind"] == "never-ran";
        let is_it = |mask: &Value| (mask["line"] == place && mask["kind"] == kind) || is_skipped(mask);
        assert!(tuning["left_alone"].as_array().unwrap().iter().any(is_it), "{line}: {tuning}");
    }
}

#[test]
fn fog_that_is_skipped_while_it_is_off_is_there_when_it_is_on() {
    let lab = lab();
    assert_eq!(tuned(&lab, "-e fog.frag")["best"]["edits"][0]["exact"], true);
    let [before, after] = ["fog.frag", "out"].map(|file| lab.render(&format!("-e {file}:fogAmount=0.8 --size 96x54")));
    assert!(before == after && before != lab.render("-e fog.frag --size 96x54"));
}

#[test]
fn work_for_another_output_or_entry_point_stays() {
    let lab = lab();
    for line in [
        "plane -e depth.fs",
        "-e twoimg.comp",
        "plane -e two.hlsl",
        "-e tune_alpha.frag",
        "-e tune_buffer.comp",
        "-e tune_float_image.comp",
    ] {
        assert_untouched(&lab, line);
    }
}

/// Its `fog` has as much slack as its clouds, and shares their noise.
fn beside_clouds(lab: &Lab, uses_fog: &str) {
    let clouds = std::fs::read_to_string(crate::support::project("docs/clouds.glsl")).unwrap();
    let fog = format!(
        "    float fog = 0.0;\n    for (int j = 0; j < 6; j++)\n        fog += noise(pixel * 0.1 * float(j + 1)) / 6.0;\n    {uses_fog}\n}}\n"
    );
    lab.write(
        "a.glsl",
        format!(
            "uniform float amount;\n{}{fog}",
            clouds.trim_end().trim_end_matches('}').replace("OCTAVES 12", "OCTAVES 48")
        ),
    );
}

#[test]
fn slack_is_found_beside_work_that_is_faint_only_for_now() {
    for uses_fog in [
        "color.rgb += 0.004 * fog + amount * fog;",
        "color.rgb += 0.004 * fog;\n    if (iTime > 5000.0) color.rgb *= fog;",
        "color.rgb += 0.004 * fog;\n    color.rgb = max(color.rgb, fog - 2.0 + amount);",
        "color.rgb += fog * (0.001 * iTime / 50.0);",
    ] {
        let lab = Lab::new();
        beside_clouds(&lab, uses_fog);
        let tuning = tuned(&lab, "-e a.glsl:amount=0");
        let edits = inexact_edits(&tuning);
        assert!(edits.iter().all(|edit| edit["line"] == 2), "{uses_fog}: {tuning}");
        // What follows a gate is masked too, but the clouds come before each of these.
        assert!(!edits.is_empty() || uses_fog.contains("if (") || uses_fog.contains("max("), "{uses_fog}: {tuning}");
    }
}

#[test]
fn the_output_differs_by_its_diff_alone_and_spares_code_that_was_not_compiled() {
    let lab = lab();
    let tuning = tuned(&lab, "-e consts.glsl:GAIN=0.5");
    assert_eq!(tuning["written"]["spec"], "out:GAIN=0.5");
    let (before, after) = (lab.read("consts.glsl"), lab.read("out"));
    let changed: Vec<usize> =
        before.lines().zip(after.lines()).zip(1..).filter(|((a, b), _)| a != b).map(|(_, line)| line).collect();
    assert_eq!(changed, [11]);
}

#[test]
fn a_shader_that_writes_only_a_buffer_is_tuned_within_rounding() {
    let lab = Lab::new();
    lab.write("lib/series.h", "float series(float x) {\n float sum = 1.0, term = 1.0;\n for (int i = 1; i < 64; i++) {\n term *= 0.5;\n sum += term * sin(x * float(i));\n }\n return sum + 2.0;\n}");
    lab.write("src/a.comp", "#version 450\n#include <series.h>\nlayout(local_size_x = 64) in;\nlayout(binding = 0) buffer B { float sums[]; };\nvoid main() {\n sums[gl_GlobalInvocationID.x] = series(float(gl_GlobalInvocationID.x) * 0.001);\n}");
    let tuning = tuned(&lab, "-e src/a.comp -I lib");
    assert_eq!(tuning["written"]["spec"], "./out", "{tuning}");
    lab.ok("render -e src/a.comp -I lib --dump sums=a.npy");
    lab.ok("render -e ./out -I lib --dump sums=b.npy");
    let (a, b) = (lab.read_npy("a.npy").1, lab.read_npy("b.npy").1);
    assert!(a != b && a.iter().zip(&b).all(|(a, b)| (a - b).abs() < 4e-4));
}
