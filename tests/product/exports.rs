//! The seven exports, from a new run and from the saved result of schema 1.

use serde_json::Value;

use crate::support::{Lab, project};

const KINDS: [&str; 7] = ["json", "csv", "markdown", "html", "trace", "bmf", "github"];

fn all_exports(prefix: &str) -> String {
    KINDS.map(|kind| format!(" --export-{kind} {prefix}.{kind}")).concat()
}

fn with_fixture() -> (Lab, Value) {
    let (lab, text) = (Lab::new(), std::fs::read_to_string(project("tests/fixtures/result-1.json")).unwrap());
    lab.write("saved.json", &text);
    (lab, serde_json::from_str(&text).unwrap())
}

#[test]
fn report_makes_the_same_files_as_the_run_did() {
    let lab = Lab::new();
    lab.ok(&format!(
        "bench cube -e flat -e toon:outline=1 --sweep size=16x16,32x32 --quality --samples 4{}",
        all_exports("run")
    ));
    lab.ok(&format!("report run.json{}", all_exports("again")));
    KINDS
        .iter()
        .for_each(|kind| assert!(lab.read(&format!("run.{kind}")) == lab.read(&format!("again.{kind}")), "{kind}"));
}

#[test]
fn a_result_of_schema_1_opens_whole() {
    fn is_within(old: &Value, new: &Value) -> bool {
        match (old, new) {
            (Value::Object(old), _) => {
                old.iter().all(|(key, value)| new.get(key).is_some_and(|new| is_within(value, new)))
            }
            (Value::Array(old), Value::Array(new)) => {
                old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_within(old, new))
            }
            _ => old == new,
        }
    }
    let (lab, mut saved) = with_fixture();
    for case in saved["cases"].as_array_mut().unwrap() {
        let median = case.as_object_mut().unwrap().remove("above_flat_ns").unwrap();
        case["above_flat"] = serde_json::json!({ "median": median });
    }
    assert!(is_within(&saved, &lab.ok("report saved.json --export-json -").json()));
}

#[test]
fn the_trace_bencher_and_github_files_have_those_tools_formats() {
    let (lab, saved) = with_fixture();
    let (cases, export) = (saved["cases"].as_array().unwrap(), |kind: &str| {
        lab.ok(&format!("report saved.json --export-{kind} -")).json()
    });
    let times = &cases[0]["gpu_ns"];

    let trace = export("trace");
    let spans: Vec<&Value> =
        trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == "X").collect();
    assert!(spans.iter().all(|span| span["name"].is_string() && ["pid", "tid", "ts", "dur"].iter().all(|key| span[key].is_number())));
    assert_eq!(spans[0]["dur"], times["samples"][0].as_f64().unwrap() / 1000.0);
    assert!(spans.iter().any(|span| span["name"] == "outline"));

    let bencher = export("bmf");
    let expected = serde_json::json!({ "latency": { "value": times["median"], "lower_value": times["ci_low"], "upper_value": times["ci_high"] } });
    assert_eq!(
        (bencher.as_object().unwrap().len(), bencher.as_object().unwrap().values().next()),
        (cases.len(), Some(&expected))
    );

    let github = export("github");
    assert_eq!(
        (github.as_array().unwrap().len(), &github[0]["value"], &github[0]["unit"]),
        (cases.len(), &times["median"], &"ns".into())
    );
    assert!(["name", "range", "extra"].iter().all(|key| github[0][key].is_string()));
    let reach: f64 = github[0]["range"].as_str().unwrap().trim_start_matches("± ").parse().unwrap();
    let [low, median, high] = ["ci_low", "median", "ci_high"].map(|key| times[key].as_f64().unwrap());
    assert!(median - reach <= low && (high..high + 1.0).contains(&(median + reach)), "{reach}");
}

#[test]
fn slices_nest_after_perfettos_truncation() {
    let (lab, mut saved) = with_fixture();
    let mut random = fastrand::Rng::with_seed(1);
    for case in saved["cases"].as_array_mut().unwrap() {
        let passes = case["passes"].as_array().unwrap().len();
        let times: Vec<f64> = (0..200).map(|_| 5000.0 + 9000.0 * random.f64()).collect();
        case["gpu_ns"]["samples"] = times.iter().map(|time| time * passes as f64).collect();
        (0..passes).for_each(|pass| case["passes"][pass]["gpu_ns"]["samples"] = times.clone().into());
    }
    lab.write("saved.json", saved.to_string());
    let trace = lab.ok("report saved.json --export-trace -").json();
    let (mut frame_end, mut free_from, mut passes) = (0, 0, 0);
    for span in trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == "X") {
        let [start, length] = ["ts", "dur"].map(|key| (span[key].as_f64().unwrap() * 1000.0) as i64);
        if span["cat"] == "frame" {
            assert!(start >= frame_end);
            (free_from, frame_end) = (start, start + length);
        } else {
            assert!(start >= free_from && start + length <= frame_end && length > 4990, "{span}");
            (free_from, passes) = (start + length, passes + 1);
        }
    }
    assert!(passes > 400);
}

#[test]
fn the_ci_exports_carry_full_names_partial_and_warnings_and_the_csv_numbers_its_runs() {
    let (lab, mut saved) = with_fixture();
    (saved["partial"], saved["warnings"]) = (true.into(), serde_json::json!(["hot"]));
    saved["cases"] = serde_json::json!([saved["cases"][0]]);
    (saved["cases"][0]["name"], saved["cases"][0]["model"]) = ("./fx".into(), "a/b.glb".into());
    (saved["cases"][0]["size"], saved["cases"][0]["msaa"]) = (serde_json::json!([8, 4]), 2.into());
    lab.write("one.json", saved.to_string());
    let github = lab.ok("report one.json --full-names --export-github -").json();
    assert!(
        github[0]["name"] == "fx, b.glb, 8x4, msaa 2"
            && github[0]["extra"].as_str().unwrap().ends_with("; partial\nwarning: hot")
    );
    assert_eq!(lab.ok("report one.json --export-bmf -").json()["./fx"]["partial"]["value"], 1);
    lab.ok("report one.json one.json --export-csv out.csv");
    let rows = csv::Reader::from_path(lab.path("out.csv"))
        .unwrap()
        .into_deserialize::<std::collections::HashMap<String, String>>();
    assert_eq!(rows.map(|row| row.unwrap()["run"].clone()).collect::<Vec<_>>(), ["1", "2"]);
}

#[test]
fn a_wide_interval_is_drawn_whole() {
    for (case, low, high) in [(0, 1e9, 4e9), (1, 1e9, 1e10), (3, 3e9, 6e9)] {
        let (lab, mut wide) = with_fixture();
        let times = &mut wide["cases"][case]["gpu_ns"];
        (times["ci_low"], times["median"], times["ci_high"]) = (low.into(), (low + 1e8).into(), high.into());
        lab.write("wide.json", wide.to_string());
        lab.ok("report wide.json --export-html wide.html");
        let whisker = format!("<i style='left:{:.2}%;width:{:.2}%'>", 100.0 * low / high, 100.0 * (high - low) / high);
        let page = lab.read("wide.html");
        assert!(page.contains(&whisker), "{whisker}");

        // The sweep's chart draws it as an upright line, and has zero at y = 358.
        let mut lines = page.split("<polyline points='").skip(1).map(|rest| -> Vec<f64> {
            rest.split('\'').next().unwrap().split([',', ' ']).map(|number| number.parse().unwrap()).collect()
        });
        assert!(
            lines.any(|line| line[0] == line[2] && ((358.0 - line[1]) / (358.0 - line[3]) - low / high).abs() < 0.002)
        );
    }
}

#[test]
#[cfg(unix)]
fn names_stay_text_and_the_report_opens_in_chromium() {
    const NAME: &str = "=cmd|'<img src=x onerror=alert(1)>' *a*";
    let (lab, mut other) = with_fixture();
    (other["cases"][0]["name"], other["device"]["name"]) = (NAME.into(), "<b>Other GPU</b>".into());
    (other["sweeps"][0]["name"], other["warnings"]) = (NAME.into(), serde_json::json!([NAME]));
    other["cases"][0]["picture"] = "https://example.invalid/a.jpg".into();
    lab.write("other.json", other.to_string());
    lab.ok(&format!("report saved.json other.json{}", all_exports("out")));

    let rows: Vec<csv::StringRecord> =
        csv::Reader::from_path(lab.path("out.csv")).unwrap().records().map(Result::unwrap).collect();
    assert_eq!(&rows[rows.len() / 2][0], format!("'{NAME}"));
    assert!(
        lab.read("out.markdown").contains(r"=cmd\|'&lt;img src=x onerror=alert(1)&gt;' \*a\*")
            && !lab.read("out.markdown").contains('<')
    );

    let mut chromium = lab.tool("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    // Chromium has no sandbox for root, and refuses to start without this.
    if std::os::unix::fs::MetadataExt::uid(&lab.path("").metadata().unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    let page = chromium
        .args(["--user-data-dir=profile", "--dump-dom"])
        .arg(lab.path("out.html"))
        .output()
        .expect("chromium is installed");
    let dom = String::from_utf8_lossy(&page.stdout);
    for part in [
        "<h2>Cost</h2>",
        "<h2>Sweeps</h2>",
        "<h2>Cost against error</h2>",
        "best trade-off",
        "per megapixel",
        "&lt;b&gt;Other GPU",
        "<polyline",
    ] {
        assert!(dom.contains(part), "{part}: {}", String::from_utf8_lossy(&page.stderr));
    }
    assert!(!dom.contains("<script") && !dom.contains("<b>Other") && !dom.contains("example.invalid"));
    assert_eq!(dom.matches("<img alt=").count(), other["cases"].as_array().unwrap().len());
    assert_eq!(dom.matches(" src=\"").count(), dom.matches(" src=\"data:image/jpeg").count());
    assert!(!dom.contains("<img src=\"x\""));
}
