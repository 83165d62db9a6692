//! Files for other tools: CSV, Chrome's trace format, Bencher and github-action-benchmark.

use serde_json::{Map, Value, json};

use super::runs::run_names;
use crate::bench::Results;
use crate::bench::results::{CaseResult, Times, full_labels};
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
    let cases =
        all.iter().zip(1u32..).flat_map(|(results, run)| results.cases.iter().map(move |case| (results, run, case)));
    for (index, (results, run, case)) in cases.enumerate() {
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
            ("above_flat_ns", cell(case.above_flat.map(|above| above.median))),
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
            ("run", run.to_string()),
            ("unix_time", results.unix_time.to_string()),
            ("frames_per_sample", cell(case.frames_per_sample)),
            ("above_flat_ci_low", cell(case.above_flat.and_then(|above| above.ci_low))),
            ("above_flat_ci_high", cell(case.above_flat.and_then(|above| above.ci_high))),
            ("difference", cell(case.difference.as_ref().map(|found| found.mean))),
            ("difference_against", csv_text(case.difference.as_ref().map_or("", |found| &found.against))),
            ("texture_format", case.view.texture_format.name()),
            ("cache", case.cache.name().to_owned()),
            ("covered_share", cell(case.covered_share)),
            ("difference_worst", cell(case.difference.as_ref().and_then(|found| found.worst))),
        ];
        let heading = if index == 0 { writer.write_record(columns.iter().map(|(name, _)| name)) } else { Ok(()) };
        heading.and(writer.write_record(columns.iter().map(|(_, cell)| cell))).expect("the rows are of one length");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// Perfetto cuts a slice's start and length to whole nanoseconds, each by itself, and drops a slice that
/// then pokes out of its parent.
pub const CLEARANCE_NS: f64 = 3.0;

fn frame_and_pass_rounds(case: &CaseResult) -> Vec<Vec<Option<f64>>> {
    [&case.gpu_ns].into_iter().chain(case.passes.iter().map(|pass| &pass.gpu_ns)).map(Times::rounds).collect()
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
        let rounds: Vec<Vec<Vec<Option<f64>>>> = results.cases.iter().map(frame_and_pass_rounds).collect();
        let mut now: f64 = 0.0;
        for round in 0..rounds.iter().map(|rounds| rounds[0].len()).max().unwrap_or(0) {
            for (((case, label), rounds), tid) in results.cases.iter().zip(&labels).zip(&rounds).zip(1..) {
                let time = |index: usize| rounds[index].get(round).copied().flatten();
                let Some(frame) = time(0) else { continue };
                let span = |name: &str, kind: &str, start: f64, time: f64| json!({ "name": name, "cat": kind, "ph": "X", "pid": pid, "tid": tid, "ts": start / 1e3, "dur": time / 1e3 });
                events.push(span(label, "frame", now, frame));
                let (mut start, end) = (now, (now + frame - CLEARANCE_NS).floor());
                for (pass, time) in case.passes.iter().zip(1..).filter_map(|(pass, index)| Some((pass, time(index)?))) {
                    let time = time.floor().min(end - start);
                    if time > 0.0 {
                        events.push(span(&pass.name, "pass", start, time));
                    }
                    start += time.max(0.0) + CLEARANCE_NS;
                }
                now = (now + frame + CLEARANCE_NS).ceil();
            }
        }
    }
    trace_file(events)
}

pub fn trace_file(events: Vec<Value>) -> String {
    json!({ "traceEvents": events, "displayTimeUnit": "ms" }).to_string() + "\n"
}

/// Each case that has a time, under a name that no other has.
fn timed_cases(all: &[Results], full_names: bool) -> Vec<(String, &Results, &CaseResult, f64)> {
    let mut timed = Vec::new();
    for (results, run) in all.iter().zip(run_names(all)) {
        let labels = if full_names { full_labels(&results.cases) } else { results.labels() };
        for (case, label) in results.cases.iter().zip(labels) {
            let name = if all.len() > 1 { format!("{label} on {run}") } else { label };
            timed.extend(case.gpu_ns.median.map(|median| (printable(&name), results, case, median)));
        }
    }
    timed
}

/// Bencher Metric Format. Its `latency` is in nanoseconds. It has room for numbers only, so for no warning.
pub fn bencher(all: &[Results], full_names: bool) -> String {
    let entry = |(name, results, case, median): (String, &Results, &CaseResult, f64)| {
        let figures =
            [("value", Some(median)), ("lower_value", case.gpu_ns.ci_low), ("upper_value", case.gpu_ns.ci_high)];
        let latency: Map<String, Value> =
            figures.into_iter().filter_map(|(key, figure)| Some((key.to_owned(), figure?.into()))).collect();
        let mut measures = json!({ "latency": latency });
        if results.partial {
            measures["partial"] = json!({ "value": 1 });
        }
        (name, measures)
    };
    to_json(&timed_cases(all, full_names).into_iter().map(entry).collect::<Map<String, Value>>())
}

/// The `customSmallerIsBetter` format of github-action-benchmark.
pub fn github(all: &[Results], full_names: bool) -> String {
    let entry = |(name, results, case, median): (String, &Results, &CaseResult, f64)| {
        let partial = if results.partial { "; partial" } else { "" };
        let mut extra = format!(
            "{}; {} samples on {}{partial}",
            case.setting().join(", "),
            case.gpu_ns.samples.len(),
            results.device.name
        );
        results.warnings.iter().for_each(|warning| extra += &format!("\nwarning: {warning}"));
        let mut entry = json!({ "name": name, "unit": "ns", "value": median, "extra": extra });
        if let Some(reach) = case.gpu_ns.margin().and_then(|margin| margin.reach) {
            entry["range"] = format!("± {}", reach.ceil()).into();
        }
        entry
    };
    to_json(&timed_cases(all, full_names).into_iter().map(entry).collect::<Vec<Value>>())
}
