//! `bench` on the model of a fast GPU, whose true times are on its price list in `docs/model-gpu.md`. They are
//! the model's own, and do not depend on how fast this machine is.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Lab, PROGRAM, Ran, project};

/// Three barriers, a clear and a draw of 6 µs.
const FRAME_NS: f64 = 13_500.0;

/// A shader whose draw costs this many µs, and reads this many MB.
fn priced(lab: &Lab, name: &str, microseconds: f64, megabytes: f64) {
    let (time, reads) = (7000.0 + microseconds, 9000.0 + megabytes);
    let color = format!("vec4(sin(gl_FragCoord.x + {time:.2}), sin(gl_FragCoord.y + {reads:.2}), 1, 1)");
    lab.write(name, format!("#version 450\nlayout(location = 0) out vec4 c;\nvoid main() {{ c = {color}; }}\n"));
}

pub fn on_model(lab: &Lab, profile: &str, line: &str) -> Command {
    let mut command = lab.tool(project("benches/model-gpu/run").to_str().unwrap());
    command.args(profile.split(' ')).args(["--", PROGRAM]).args(line.split_whitespace());
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR")).env("LD_LIBRARY_PATH", lab.path(""));
    command
}

fn bench(lab: &Lab, profile: &str, flags: &str) -> Value {
    let line = format!("bench cube {flags} --export-json -");
    Ran::from(on_model(lab, profile, &line).output().unwrap()).ends(0, &[]).json()
}

fn figures(results: &Value, key: &str) -> Vec<f64> {
    results["cases"].as_array().unwrap().iter().map(|case| case[key]["median"].as_f64().unwrap()).collect()
}

#[test]
fn no_sample_is_lost_where_query_pools_are_few_and_a_switch_is_not_timed() {
    let lab = Lab::new();
    priced(&lab, "a.frag", 6.0, 0.0);
    priced(&lab, "b.frag", 12.0, 0.0);
    for profile in ["few-pools", "few-pools pools=1 pool-size=1024", "cold-start", "cold-start switch=150"] {
        let results = bench(&lab, profile, "-e a.frag -e b.frag --samples 60 --warmup 3");
        for (case, true_ns) in results["cases"].as_array().unwrap().iter().zip([FRAME_NS, FRAME_NS + 6000.0]) {
            assert_eq!(case["gpu_ns"]["dropped_rounds"], json!([]), "{profile}");
            let median = case["gpu_ns"]["median"].as_f64().unwrap();
            assert!((median / true_ns - 1.0).abs() < 0.005, "{profile}: {median}");
        }
    }
}

#[test]
fn a_profile_gives_the_frames_true_time() {
    let lab = Lab::new();
    priced(&lab, "a.frag", 6.0, 0.0);
    let ran = Ran::from(on_model(&lab, "ideal", "profile cube -e a.frag --max-time 10 --json").output().unwrap());
    let median = figures(&ran.ends(0, &[]).json(), "gpu_ns")[0];
    assert!((median / FRAME_NS - 1.0).abs() < 0.005, "{median}");
}

#[test]
fn the_cost_above_flat_does_not_move_with_the_price_of_a_barrier() {
    let lab = Lab::new();
    let flags = "-e toon -e toon:outline=2 -e silhouette -e deferred -e phong:alpha=0.5 --samples 10 --warmup 3";
    let runs = ["ideal barrier=0.1", "ideal barrier=6", "merging"]
        .map(|profile| figures(&bench(&lab, profile, flags), "above_flat"));
    for run in &runs {
        assert!(run.iter().zip(&runs[0]).all(|(a, b)| *a > 0.0 && (a - b).abs() < 300.0), "{runs:?}");
    }
}

#[test]
fn a_cold_frame_pays_for_its_reads_and_a_warm_one_does_not() {
    let lab = Lab::new();
    priced(&lab, "a.frag", 6.0, 20.0);
    for profile in ["coarse-timer", "coarse-timer cache=128 step=4096"] {
        let results = bench(&lab, profile, "-e a.frag --sweep cache=warm,cold --samples 15 --warmup 3");
        assert_eq!([&results["cases"][0]["cache"], &results["cases"][1]["cache"]], ["warm", "cold"]);
        // 20 MB at 500 GB/s take 40 µs.
        for (median, true_ns) in figures(&results, "gpu_ns").into_iter().zip([FRAME_NS, FRAME_NS + 40_000.0]) {
            assert!((median - true_ns).abs() < 500.0, "{profile}: {median}");
        }
    }
}

#[test]
fn the_sensors_are_stored_and_plotted_and_name_the_cause_of_a_drift() {
    let lab = Lab::new();
    priced(&lab, "a.frag", 6.0, 0.0);
    assert_eq!(bench(&lab, "ideal", "-e a.frag --samples 200 --warmup 1")["clocks"], Value::Null);
    let source = project("tests/fixtures/nvml.c");
    assert!(
        lab.tool("cc").args(["-shared", "-fPIC", "-o", "libnvidia-ml.so.1"]).arg(source).status().unwrap().success()
    );
    let results = bench(&lab, "ideal heat=4", "-e a.frag --samples 1000 --warmup 1 --export-html a.html");
    let clocks = &results["clocks"];
    assert_eq!(
        [&clocks["source"], &clocks["throttled"], &clocks["power_w"]],
        [&json!("NVML"), &json!(["temperature"]), &Value::Null]
    );
    assert_eq!(
        [&clocks["core_mhz"]["min"], &clocks["memory_mhz"]["max"], &clocks["temperature_c"]["median"]],
        [1500.0, 9500.0, 83.0]
    );
    assert!(results["warnings"].to_string().contains("1500 MHz, throttled by temperature"), "{}", results["warnings"]);
    assert!(lab.read("a.html").contains("core clock of Model GPU"));
}

#[test]
fn two_dispatches_differ_by_half_a_microsecond_and_restoring_their_data_is_not_timed() {
    let lab = Lab::new();
    for (name, price) in [("a.comp", "7003.0"), ("b.comp", "7003.5")] {
        lab.write(name, crate::compute::DOUBLERS[0].1.replace("float(i)", &format!("sin(float(i) + {price})")));
    }
    for profile in ["ideal", "coarse-timer", "merging"] {
        let flags = "-e a.comp:elements=64 -e b.comp:elements=64 -e a.comp:elements=20000 --samples 20 --warmup 3";
        let times = figures(&bench(&lab, profile, flags), "gpu_ns");
        assert!(
            (times[1] - times[0] - 500.0).abs() < 100.0 && (times[2] - times[0]).abs() < 100.0,
            "{profile}: {times:?}"
        );
        // Two barriers and the dispatch.
        assert!(profile != "ideal" || times[0] == 6000.0, "{times:?}");
    }
}

/// The model knows nothing of what instructions cost, so only a real driver can pass the checks of `profile`, `tune`
/// and `app`. Here they show that they can fail.
#[test]
fn each_check_of_the_full_doctor_can_fail() {
    let lab = Lab::new();
    let passing = |profile: &str| -> (Vec<String>, usize) {
        let ran = Ran::from(on_model(&lab, profile, "doctor --full --json").output().unwrap()).ends(1, &[]);
        assert!(!ran.text().contains('/'), "it names a path: {}", ran.text());
        let checks = ran.json()["checks"].as_array().unwrap().clone();
        let passed = checks.iter().filter(|check| check["passed"] == true);
        (passed.map(|check| check["name"].as_str().unwrap().to_owned()).collect(), checks.len())
    };
    let (passed, count) = passing("frozen drops-draws=1");
    assert!(passed.is_empty() && count >= 20, "{passed:?} of {count}");
    let (passed, _) = passing("ideal reads-buffers=1");
    for name in ["host clock", "images", "bench: 3% more work", "bench: equal work", "cold cache"] {
        assert!(passed.iter().any(|own| own == name), "{name} is not among {passed:?}");
    }
    for name in ["lines of arithmetic.glsl", "bound by textures", "tune", "app"] {
        assert!(passed.iter().all(|own| own != name), "{name} is among {passed:?}");
    }
}
