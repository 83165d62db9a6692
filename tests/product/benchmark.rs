//! `bench`, `compare` and `doctor`. Nothing here depends on how fast the machine is;
//! `benches/timing.rs` measures that.

use serde_json::{Value, json};

use crate::support::{Lab, project, wine};

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn column(results: &Value, key: &str) -> Value {
    results["cases"].as_array().unwrap().iter().map(|case| case[key].clone()).collect()
}

#[test]
fn a_result_has_every_figure_and_they_fit_together() {
    for (lab, has_counters) in Lab::both().iter().zip([true, false]) {
        let ran = lab.ok("bench cube -e toon:outline=2 -e burn -e surface:segments=8 --size 64x48 --samples 7 --warmup 2 --export-json -");
        assert!(
            ran.stderr.contains("software driver")
                && ran.stderr.contains("validation is on") != wine::is_in_use()
                && ran.stderr.contains("outline")
        );
        let results = ran.json();
        assert_eq!(
            [&results["schema"], &results["partial"], &results["settings"]["warmup_rounds"]],
            [&json!(1), &json!(false), &json!(2)]
        );
        assert_eq!(
            [column(&results, "model"), column(&results, "triangles")],
            [json!(["cube", "none", "grid"]), json!([12, 1, 128])]
        );
        let toon = &results["cases"][0];
        assert_eq!(
            [&toon["size"], &toon["msaa"], &toon["params"]["outline"], &toon["error"]],
            [&json!([64, 48]), &json!(1), &json!(2.0), &Value::Null]
        );
        assert_eq!(toon["vs_reference"], json!({ "ratio": 1.0, "ci_low": 1.0, "ci_high": 1.0, "verdict": "same" }));
        assert!(["min", "median", "p95"].map(|key| number(&toon["gpu_ns"][key])).is_sorted());
        assert!(["ci_low", "median", "ci_high"].map(|key| number(&toon["gpu_ns"][key])).is_sorted());
        assert_eq!(toon["gpu_ns"]["samples"].as_array().unwrap().len(), 7);
        for round in 0..7 {
            let sample = |times: &Value| number(&times["samples"][round]);
            assert_eq!(
                sample(&toon["gpu_ns"]),
                sample(&toon["passes"][0]["gpu_ns"]) + sample(&toon["passes"][1]["gpu_ns"])
            );
            assert!(sample(&toon["gpu_ns"]) < sample(&toon["wall_ns"]) && sample(&toon["record_ns"]) > 0.0);
        }
        assert!(results["cases"][1]["above_flat"].is_null());
        assert!(["ci_low", "median", "ci_high"].map(|key| number(&toon["above_flat"][key])).is_sorted());
        assert!(toon["frames_per_sample"] == 1 && (0.0..=1.0).contains(&number(&results["gpu_busy"])));
        assert!(number(&results["timer"]["step_ns"]) >= 1.0 && number(&results["timer"]["floor_ns"]) > 0.0);
        assert!(number(&toon["memory_bytes"]) > 64.0 * 48.0 * 8.0 && number(&toon["pipeline_creation_ns"]) > 0.0);
        let counters = &results["cases"][1]["counters"];
        assert_eq!(counters["vertex_invocations"], json!(has_counters.then_some(3)));
        assert_eq!(
            counters["fragment_invocations"].as_u64().map(|count| (3072..4000).contains(&count)),
            has_counters.then_some(true)
        );
    }
}

#[test]
fn queued_frames_give_every_sample_and_a_wall_time() {
    for lab in Lab::both() {
        let results = lab.ok("bench cube -e flat -e phong:alpha=0.5 --size 32x32 --msaa 4 --samples 9 --queue-depth 4 --export-json -").json();
        for case in results["cases"].as_array().unwrap() {
            assert_eq!(["gpu_ns", "wall_ns"].map(|key| case[key]["samples"].as_array().unwrap().len()), [9, 9]);
        }
    }
}

#[test]
fn sampling_stops_at_the_precision_or_the_time() {
    let rounds = |flags: &str| {
        number(
            &Lab::new().ok(&format!("bench cube -e flat --size 16x16 {flags} --export-json -")).json()["settings"]["rounds"],
        )
    };
    assert_eq!(
        [rounds("--precision 1000 --max-time 600"), rounds("--precision 0.0001 --max-time 0.000001")],
        [50.0, 3.0]
    );
}

#[test]
fn a_fitted_cost_has_the_margin_that_its_two_times_allow() {
    let lab = Lab::new();
    let ran = lab.ok("bench -e rim --sweep size=100x100,300x100 --samples 10 --export-json fit.json");
    let results: Value = serde_json::from_str(&lab.read("fit.json")).unwrap();
    let [small, large] = [0, 1].map(|case| {
        let times = &results["cases"][case]["gpu_ns"];
        times["ci_high"].as_f64().unwrap() - times["median"].as_f64().unwrap()
    });
    // The sizes are 0.01 and 0.03 megapixels.
    for (key, expected) in
        [("slope_margin_ns", (small + large) / 0.02), ("intercept_margin_ns", 1.5 * small + 0.5 * large)]
    {
        assert!((results["sweeps"][0]["fit"][key].as_f64().unwrap() / expected - 1.0).abs() < 1e-9, "{key}");
    }
    let table = String::from_utf8_lossy(&ran.stdout);
    assert_eq!(table.lines().find(|line| line.contains("per megapixel")).unwrap().matches('±').count(), 2, "{table}");
}

#[test]
fn sweeps_give_every_combination_and_the_reference_can_be_any_case() {
    let lab = Lab::new();
    let results = lab.ok("bench sphere -e rim --sweep segments=8,16 --sweep size=16x16,32x16 --no-reorder --samples 2 --export-json -").json();
    assert_eq!(
        [column(&results, "triangles"), column(&results, "reordered")],
        [json!([48, 48, 224, 224]), json!([false, false, false, false])]
    );
    let units: Vec<&Value> = results["sweeps"].as_array().unwrap().iter().map(|curve| &curve["fit"]["per"]).collect();
    assert_eq!(units, ["million triangles", "million triangles", "megapixel", "megapixel"]);

    let results = lab.ok("bench -e burn --sweep iterations=8,64 --sweep msaa=1,4 --reference burn --size 16x16 --samples 2 --export-json -").json();
    assert_eq!([&results["settings"]["reference"], &column(&results, "msaa")], [&json!(2), &json!([1, 4, 1, 4])]);
    let results = lab.ok("bench cube -e rim -e rim --reference flat --size 16x16 --samples 2 --export-json -").json();
    assert_eq!(column(&results, "name"), json!(["flat", "rim", "rim"]));
}

#[test]
fn quality_ranks_the_better_variant_as_better() {
    let specs = "-e parallax -e parallax:method=steep:steps=4 -e parallax:method=occlusion:steps=32 -e toon:stage=vertex -e toon:smooth=true";
    let results = Lab::new()
        .ok(&format!(
            "bench torus:segments=16 {specs} --orbit 0,50 --quality --size 200x200 --samples 1 --export-json -"
        ))
        .json();
    let errors: Vec<f64> = column(&results, "error").as_array().unwrap().iter().map(number).collect();
    assert!(errors[2] > 0.0 && errors[2] < errors[0].min(errors[1]) && errors[4] < errors[3], "{errors:?}");
}

#[test]
#[cfg(unix)]
fn ctrl_c_keeps_the_samples_so_far() {
    use std::io::Read;
    use std::process::{Command, Stdio};
    let lab = Lab::new();
    // The note on the bricks comes just before the first round.
    lab.write("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    let line = "bench a.obj -e normal-map --size 16x16 --warmup 0 --samples 900000 --export-json out.json";
    let mut child = lab.command(line).stderr(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    child.stderr.as_mut().unwrap().read_exact(&mut [0; 8]).unwrap();
    std::thread::sleep(std::time::Duration::from_secs(4));
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let results: Value = serde_json::from_str(&lab.read("out.json")).unwrap();
    assert_eq!(results["partial"], true);
    assert!((1..900_000).contains(&results["cases"][0]["gpu_ns"]["samples"].as_array().unwrap().len()));
}

#[test]
fn compare_exits_with_3_on_a_regression_only() {
    let lab = Lab::new();
    let mut results = fixture();
    lab.write("old.json", format!("\u{feff}{results}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    assert!(!lab.ok("compare old.json old.json").text().contains("slower"));
    results["cases"][1]["gpu_ns"]["samples"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|sample| *sample = (3.0 * number(sample)).into());
    results["cases"][0]["name"] = "renamed".into();
    lab.write("new.json", results.to_string());
    let ran = lab.run("compare old.json new.json").ends(3, &["regression"]);
    assert!(ran.text().contains("slower") && ran.text().contains("Only in the new run: renamed"), "{}", ran.text());
    assert!(lab.ok("compare new.json old.json").text().contains("faster"));
    lab.ok("compare old.json new.json --threshold 300");

    lab.write("later.json", r#"{ "schema": 2, "cases": "changed" }"#);
    lab.write("other.json", "{\n\"name\": 1 }");
    lab.write("cut.json", "{\n\"schema\": ");
    lab.run("compare old.json later.json").ends(1, &["later.json", "update normlab"]);
    lab.run("compare other.json old.json").ends(1, &["other.json", "no schema"]);
    lab.run("compare cut.json old.json").ends(1, &["cut.json", "line 2"]);
}

fn fixture() -> Value {
    serde_json::from_str(&std::fs::read_to_string(project("tests/fixtures/result-1.json")).unwrap()).unwrap()
}

#[test]
fn compare_warns_of_what_it_cannot_rule_out_and_fails_with_no_times() {
    let (lab, mut results) = (Lab::new(), fixture());
    lab.write("old.json", results.to_string());
    results["cases"].as_array_mut().unwrap().pop();
    results["timer"] = json!({ "step_ns": 1.0, "floor_ns": 0.0 });
    lab.write("new.json", results.to_string());
    let ran = lab
        .run("compare old.json new.json --threshold 900 --export-markdown out.md")
        .ends(0, &["missing from the new run"]);
    assert!(ran.text().contains("the method differed") && lab.read("out.md").contains("| effect | old | new |"));
    lab.run("compare old.json new.json --threshold 900 --strict").ends(3, &["missing from the new run"]);
    lab.ok("compare old.json old.json --threshold 900 --strict");
    assert_eq!(lab.ok("compare old.json old.json --metric shading --json").json()["metric"], "shading");

    results["cases"][0]["gpu_ns"] = json!({});
    lab.write("new.json", results.to_string());
    lab.run("compare old.json new.json").ends(1, &["new.json", "no time was measured", "stand still"]);
}

#[test]
fn fail_above_exits_with_3_for_a_case_that_is_surely_over_the_limit() {
    let (lab, flags) = (Lab::new(), "--size 64x64 --samples 30 --fail-above 50");
    lab.run(&format!("bench -e burn:iterations=1 -e burn:iterations=3000 {flags}"))
        .ends(3, &["regression: burn:iterations=3000"]);
    lab.ok(&format!("bench -e burn:iterations=3000 -e burn:iterations=1 {flags}"));
    lab.run(&format!("bench -e burn {flags}")).ends(2, &["beside the reference"]);
}

#[test]
fn overlapped_frames_are_clean_and_timed_one_by_one() {
    for lab in Lab::both() {
        let results = lab
            .ok("bench cube -e flat -e phong:alpha=0.5 --size 32x32 --msaa 4 --samples 3 --overlap --export-json -")
            .json();
        assert_eq!(
            [&column(&results, "frames_per_sample"), &results["settings"]["overlap"]],
            [&json!([8, 8]), &json!(true)]
        );
        assert_eq!(results["cases"][1]["gpu_ns"]["samples"].as_array().unwrap().len(), 3);
    }
}

/// Whether it trusts the timer depends on what else the machine is doing.
#[test]
fn doctor_runs_its_checks_and_exits_by_their_verdict() {
    for lab in Lab::both() {
        let ran = lab.run("doctor --json");
        let diagnosis = ran.json();
        let passed: Vec<bool> =
            diagnosis["checks"].as_array().unwrap().iter().map(|check| check["passed"] == true).collect();
        assert!(
            passed.len() == 7
                && passed[0]
                && number(&diagnosis["floor_ns"]) > 0.0
                && number(&diagnosis["resolution_ns"]) >= 1.0
        );
        ran.ends(passed.contains(&false).into(), &[]);
    }
}
