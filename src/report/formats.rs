//! Files for other tools: CSV, Chrome's trace format, Bencher and github-action-benchmark.

use serde_json::{Map, Value, json};

use super::run_names;
use crate::bench::Results;
use crate::bench::results::CaseResult;
use crate::input::printable;
use crate::output::to_json;

/// A spreadsheet would run text that starts like a formula.
fn csv_text(text: &str) -> String {
    let text = printable(text).replace('\n', " ");
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

pub fn csv(all: &[Results]) -> String {
    fn cell(value: Option<impl ToString>) -> String {
        value.map_or(String::new(), |value| value.to_string())
    }
    let mut writer = csv::Writer::from_writer(Vec::<u8>::new());
    let cases = all.iter().flat_map(|results| results.cases.iter().map(move |case| (results, case)));
    for (index, (results, case)) in cases.enumerate() {
        let columns = [
            ("name", csv_text(&case.name)),
            ("effect", csv_text(&case.effect)),
            ("model", csv_text(&case.model)),
            ("triangles", case.triangles.to_string()),
            ("width", case.size[0].to_string()),
            ("height", case.size[1].to_string()),
            ("msaa", case.msaa.to_string()),
            ("gpu_ns_median", cell(case.gpu_ns.median)),
            ("gpu_ns_ci_low", cell(case.gpu_ns.ci_low)),
            ("gpu_ns_ci_high", cell(case.gpu_ns.ci_high)),
            ("gpu_ns_min", cell(case.gpu_ns.min)),
            ("gpu_ns_p95", cell(case.gpu_ns.p95)),
            ("samples", case.gpu_ns.samples.len().to_string()),
            ("above_flat_ns", cell(case.above_flat_ns)),
            ("wall_ns_median", cell(case.wall_ns.median)),
            ("record_ns_median", cell(case.record_ns.median)),
            ("pipeline_creation_ns", cell(case.pipeline_creation_ns)),
            ("memory_bytes", cell(case.memory_bytes)),
            ("vertex_invocations", cell(case.counters.vertex_invocations)),
            ("fragment_invocations", cell(case.counters.fragment_invocations)),
            ("ratio", cell(case.vs_reference.ratio)),
            ("ratio_ci_low", cell(case.vs_reference.ci_low)),
            ("ratio_ci_high", cell(case.vs_reference.ci_high)),
            ("verdict", case.vs_reference.verdict.name()),
            ("error", cell(case.error)),
            ("partial", results.partial.to_string()),
            ("device", csv_text(&results.device.name)),
            ("driver", csv_text(&results.device.driver)),
        ];
        let heading = if index == 0 { writer.write_record(columns.iter().map(|(name, _)| name)) } else { Ok(()) };
        heading.and(writer.write_record(columns.iter().map(|(_, cell)| cell))).expect("the rows are of one length");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// A process for each run and a thread for each case. Durations are as measured, in microseconds.
/// The frames are laid end to end, round by round, since their starts are not kept.
pub fn trace(all: &[Results]) -> String {
    let mut events: Vec<Value> = Vec::new();
    for ((results, run), pid) in all.iter().zip(run_names(all)).zip(1..) {
        events
            .push(json!({ "name": "process_name", "ph": "M", "pid": pid, "tid": 0, "ts": 0, "args": { "name": run } }));
        let labels = results.labels();
        for (label, tid) in labels.iter().zip(1..) {
            events.push(
                json!({ "name": "thread_name", "ph": "M", "pid": pid, "tid": tid, "ts": 0, "args": { "name": label } }),
            );
        }
        let mut now: f64 = 0.0;
        for round in 0..results.cases.iter().map(|case| case.gpu_ns.samples.len()).max().unwrap_or(0) {
            for ((case, label), tid) in results.cases.iter().zip(&labels).zip(1..) {
                let Some(frame) = case.gpu_ns.samples.get(round) else { continue };
                let span = |name: &str, kind: &str, start: f64, time: f64| json!({ "name": name, "cat": kind, "ph": "X", "pid": pid, "tid": tid, "ts": start / 1e3, "dur": time / 1e3 });
                events.push(span(label, "frame", now, *frame));
                let mut start = now;
                for (pass, &time) in case.passes.iter().filter_map(|pass| Some((pass, pass.gpu_ns.samples.get(round)?)))
                {
                    events.push(span(&pass.name, "pass", start, time));
                    start += time;
                }
                now += frame;
            }
        }
    }
    json!({ "traceEvents": events, "displayTimeUnit": "ms" }).to_string() + "\n"
}

/// Each case that has a time, under a name that no other has.
fn timed_cases(all: &[Results]) -> Vec<(String, &Results, &CaseResult, f64)> {
    let mut timed = Vec::new();
    for (results, run) in all.iter().zip(run_names(all)) {
        for (case, label) in results.cases.iter().zip(results.labels()) {
            let name = if all.len() > 1 { format!("{label} on {run}") } else { label };
            timed.extend(case.gpu_ns.median.map(|median| (printable(&name), results, case, median)));
        }
    }
    timed
}

/// Bencher Metric Format. Its `latency` is in nanoseconds.
pub fn bencher(all: &[Results]) -> String {
    let entry = |(name, _, case, median): (String, &Results, &CaseResult, f64)| {
        let figures =
            [("value", Some(median)), ("lower_value", case.gpu_ns.ci_low), ("upper_value", case.gpu_ns.ci_high)];
        let latency: Map<String, Value> =
            figures.into_iter().filter_map(|(key, figure)| Some((key.to_owned(), figure?.into()))).collect();
        (name, json!({ "latency": latency }))
    };
    to_json(&timed_cases(all).into_iter().map(entry).collect::<Map<String, Value>>())
}

/// The `customSmallerIsBetter` format of github-action-benchmark.
pub fn github(all: &[Results]) -> String {
    let entry = |(name, results, case, median): (String, &Results, &CaseResult, f64)| {
        let extra =
            format!("{}; {} samples on {}", case.setting().join(", "), case.gpu_ns.samples.len(), results.device.name);
        let mut entry = json!({ "name": name, "unit": "ns", "value": median, "extra": extra });
        if let Some((low, high)) = case.gpu_ns.ci_low.zip(case.gpu_ns.ci_high) {
            entry["range"] = format!("± {:.0}", 0.5 * (high - low)).into();
        }
        entry
    };
    to_json(&timed_cases(all).into_iter().map(entry).collect::<Vec<Value>>())
}
