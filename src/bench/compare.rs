//! Two runs set against each other.

use serde::Serialize;

use super::matching::{Identity, Matching};
use super::results::{Calibration, CaseResult, CompiledStage, Ratio, Results};
use crate::stats::{self, Estimate, Verdict};
use serde_json::{Map, Value, json};
use std::collections::BTreeSet;

/// Which time is compared.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Metric {
    /// The whole frame
    #[default]
    Frame,
    /// The time above flat
    Shading,
}

#[derive(Debug, Default, Serialize)]
pub struct Comparison {
    pub metric: Metric,
    pub cases: Vec<Compared>,
    pub only_old: Vec<String>,
    pub only_new: Vec<String>,
    /// The new calibration's time over the old one's, where the ratios allow for it.
    pub drift: Option<f64>,
    pub notes: Vec<String>,
    /// What is wrong with each incomplete case.
    pub incomplete: BTreeSet<String>,
}

#[derive(Debug, Serialize)]
pub struct Compared {
    pub name: String,
    pub old_ns: Option<f64>,
    pub new_ns: Option<f64>,
    /// Each stage whose registers have changed, in words.
    pub registers: Vec<String>,
    #[serde(flatten)]
    pub ratio: Ratio,
}

impl Comparison {
    pub fn regressions(&self) -> usize {
        self.cases.iter().filter(|case| case.ratio.verdict == Verdict::Slower).count()
    }

    /// What could hide a regression: each case that is unclear, or in one run only.
    pub fn doubts(&self) -> Vec<String> {
        let unclear = self.cases.iter().filter(|case| case.ratio.verdict == Verdict::Unclear);
        let unclear = unclear.map(|case| match case.ratio.ratio {
            Some(ratio) => format!("{} is unclear, at {ratio:.2} times its old time", case.name),
            None => format!("{} is unclear", case.name),
        });
        unclear.chain(missing(&self.only_old, &self.only_new)).collect()
    }

    fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

/// A warning for each case that only one run has.
pub fn missing(only_old: &[String], only_new: &[String]) -> Vec<String> {
    let gone = only_old.iter().map(|name| format!("{name} is missing from the new run"));
    gone.chain(only_new.iter().map(|name| format!("{name} is missing from the old run"))).collect()
}

/// Differences up to `threshold` percent do not count.
pub fn compare(old: &Results, new: &Results, threshold: f64, metric: Metric) -> Comparison {
    let mut comparison = Comparison { metric, notes: run_differences(old, new), ..Comparison::default() };
    // A new driver or GPU speeds the calibration up too, and allowing for that would hide the change.
    let same_device = (&old.device.name, &old.device.driver) == (&new.device.name, &new.device.driver);
    let calibrations =
        old.calibration.as_ref().zip(new.calibration.as_ref()).filter(|(a, b)| same_device && a.workload == b.workload);
    comparison.drift =
        calibrations.and_then(|(old, new)| Some(new.gpu_ns.estimate()?.over(old.gpu_ns.estimate()?).value));
    if comparison.drift.is_none() {
        comparison.notes.push("the runs share no calibration, so times are compared as they are".to_owned());
    }

    let identities = |run: &Results| run.cases.iter().map(CaseResult::identity).collect::<Vec<Identity>>();
    let matching = Matching::new(&identities(old), &identities(new));
    comparison.notes.extend(matching.note.clone());
    let clocks = old.clocks.as_ref().zip(new.clocks.as_ref()).filter(|_| same_device);
    let clock_changes = clocks.and_then(|(old, new)| new.changes_since(old));
    comparison.notes.extend(clock_changes.iter().flatten().cloned());
    // Where the sensors show that the clocks were the same, there is nothing for the calibration to allow for.
    let calibrations = calibrations.filter(|_| clock_changes.is_none_or(|changes| !changes.is_empty()));
    comparison.drift = comparison.drift.filter(|_| calibrations.is_some());
    for ((after, name), old_index) in new.cases.iter().zip(new.labels()).zip(&matching.old_of_new) {
        let Some(before) = old_index.map(|index| &old.cases[index]) else {
            comparison.only_new.push(with_setting(after));
            continue;
        };
        case_differences(before, after).into_iter().for_each(|note| comparison.note(note));
        let by_shading = metric == Metric::Shading && has_shading(before) && has_shading(after);
        if metric == Metric::Shading && !by_shading {
            comparison.note(format!("{name} has no time above flat, so its whole frame is compared"));
        }
        let [old_ns, new_ns] = [before, after]
            .map(|case| if by_shading { case.above_flat.map(|above| above.median) } else { case.gpu_ns.median });
        let time = |case: &CaseResult| if by_shading { shading(case) } else { case.gpu_ns.estimate() };
        let plain = time(after).zip(time(before)).map(|(after, before)| after.over(before));
        let calibrated = calibrations.and_then(|(old, new)| match by_shading {
            true => Some(plain?.over(new.gpu_ns.estimate()?.over(old.gpu_ns.estimate()?))),
            false => Some(in_calibrations(after, new)?.over(in_calibrations(before, old)?)),
        });
        let [plain, calibrated] =
            [plain, calibrated].map(|found| found.map(|found| Ratio::new(Some(found), threshold / 100.0)));
        let ratio = match (plain, calibrated) {
            // Arithmetic follows a GPU's core clock and memory traffic does not, so either may mislead.
            (Some(plain), Some(calibrated)) if !new.device.is_software() => {
                if plain.verdict != calibrated.verdict {
                    comparison.note("the GPU's clocks differed between the runs, and a verdict changes with the calibration; time both shaders in one run, with `bench --fail-above`");
                }
                agreed(plain, calibrated)
            }
            _ => calibrated.or(plain).unwrap_or_default(),
        };
        let ratio = ratio.between([before, after]);
        comparison.incomplete.extend([before, after].into_iter().filter_map(CaseResult::why_incomplete));
        comparison.cases.push(Compared { name, old_ns, new_ns, registers: register_changes(before, after), ratio });
    }
    comparison.only_old = matching.only_old(&old.cases).map(with_setting).collect();
    comparison
}

/// The ratio that is nearer to 1, with an interval that holds both, and a verdict only if they share it.
fn agreed(a: Ratio, b: Ratio) -> Ratio {
    let distance = |ratio: Ratio| ratio.ratio.map_or(f64::INFINITY, |ratio| ratio.ln().abs());
    Ratio {
        ratio: if distance(a) < distance(b) { a.ratio } else { b.ratio },
        ci_low: a.ci_low.zip(b.ci_low).map(|(a, b)| a.min(b)),
        ci_high: a.ci_high.zip(b.ci_high).map(|(a, b)| a.max(b)),
        verdict: if a.verdict == b.verdict { a.verdict } else { Verdict::Unclear },
    }
}

fn register_changes(old: &CaseResult, new: &CaseResult) -> Vec<String> {
    let change = |after: &CompiledStage| {
        let before = old.compiler.iter().find(|before| (&before.pass, &before.stage) == (&after.pass, &after.stage))?;
        let (from, to) = before.compiled.registers().zip(after.compiled.registers()).filter(|(from, to)| from != to)?;
        Some(format!("{} {}: {from} to {to}", after.pass, after.stage))
    };
    new.compiler.iter().filter_map(change).collect()
}

fn has_shading(case: &CaseResult) -> bool {
    case.above_flat.is_some() && case.effect != "flat"
}

/// The time above flat. It has no interval as a ratio unless it is surely above 0.
fn shading(case: &CaseResult) -> Option<Estimate> {
    let above = case.above_flat.filter(|above| above.median > 0.0)?;
    let (value, reach) = (above.median, above.ci_low.map(|low| above.median - low));
    Some(Estimate { value, spread: reach.filter(|&reach| reach < value).map(|reach| (value / (value - reach)).ln()) })
}

fn with_setting(case: &CaseResult) -> String {
    format!("{} ({})", case.name, case.setting().join(", "))
}

/// A case's time, in units of the calibration that ran in the same round.
fn in_calibrations(case: &CaseResult, calibration: &Calibration) -> Option<Estimate> {
    stats::ratio(&case.gpu_ns.rounds(), &calibration.gpu_ns.rounds()).map(|found| found.no_finer_than(0.0))
}

fn differ(what: &str, old: impl ToString, new: impl ToString) -> Option<String> {
    let (old, new) = (old.to_string(), new.to_string());
    (old != new).then(|| format!("{what} differs: {old}, then {new}"))
}

fn run_differences(old: &Results, new: &Results) -> Vec<String> {
    let notes = [
        differ("the device", &old.device.name, &new.device.name),
        differ("the driver", &old.device.driver, &new.device.driver),
        differ("normlab's version", &old.version, &new.version),
        differ("the setting validation", old.settings.validation, new.settings.validation),
        differ("the setting queue depth", old.settings.queue_depth, new.settings.queue_depth),
        differ("the setting overlap", old.settings.overlap, new.settings.overlap),
        (old.timer.is_some() != new.timer.is_some()).then(|| {
            "the method differed: one run timed single frames, which on a fast GPU can be far off; time it again"
                .to_owned()
        }),
        (old.partial || new.partial).then(|| "a run was cut short, and is partial".to_owned()),
    ];
    notes.into_iter().flatten().collect()
}

fn case_differences(old: &CaseResult, new: &CaseResult) -> Vec<String> {
    let settings = |case: &CaseResult| {
        let objects = [json!(case.scene), json!(case.view), json!({ "triangles": case.triangles })];
        objects.into_iter().filter_map(|object| object.as_object().cloned()).flatten().collect()
    };
    [value_differences(&settings(old), &settings(new)), value_differences(&old.params, &new.params)].concat()
}

/// A note for each key whose value differs, or that only one has.
pub fn value_differences(old: &Map<String, Value>, new: &Map<String, Value>) -> Vec<String> {
    const MOST_NOTES: usize = 12;
    let keys = old.keys().chain(new.keys().filter(|key| !old.contains_key(*key)));
    let shown = |value: Option<&Value>| value.map_or("not set".to_owned(), Value::to_string);

    let mut notes: Vec<String> = keys
        .filter_map(|key| differ(&format!("the setting {key}"), shown(old.get(key)), shown(new.get(key))))
        .collect();
    if notes.len() > MOST_NOTES {
        let rest = notes.len() - MOST_NOTES;
        notes.splice(MOST_NOTES.., [format!("{rest} more settings differ")]);
    }
    notes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::results::{AboveFlat, DeviceInfo, Times};

    fn compare(old: &Results, new: &Results, threshold: f64) -> Comparison {
        super::compare(old, new, threshold, Metric::Frame)
    }

    fn run(machine: f64, cases: &[(&str, f64)]) -> Results {
        let times = |cost: f64, period: usize| {
            Times::new(
                &(0..60)
                    .map(|round| Some(machine * cost * (1.0 + 0.002 * (round % period) as f64)))
                    .collect::<Vec<_>>(),
            )
        };
        Results {
            cases: cases
                .iter()
                .map(|&(name, cost)| CaseResult { name: name.to_owned(), gpu_ns: times(cost, 7), ..Default::default() })
                .collect(),
            device: DeviceInfo { kind: "cpu".to_owned(), ..Default::default() },
            calibration: Some(Calibration { workload: "burn".to_owned(), gpu_ns: times(50.0, 5) }),
            ..Default::default()
        }
    }

    fn verdicts(comparison: &Comparison) -> Vec<Verdict> {
        comparison.cases.iter().map(|case| case.ratio.verdict).collect()
    }

    #[test]
    fn a_slower_machine_is_no_regression_but_a_heavier_shader_is() {
        let old = run(1.0, &[("a", 100.0), ("b", 100.0), ("c", 100.0), ("d", 100.0), ("gone", 1.0)]);
        let new = run(1.5, &[("fresh", 1.0), ("a", 100.0), ("b", 120.0), ("c", 80.0), ("d", 103.0)]);
        let comparison = compare(&old, &new, 5.0);
        assert_eq!(verdicts(&comparison), [Verdict::Same, Verdict::Slower, Verdict::Faster, Verdict::Same]);
        assert!(comparison.only_old[0].starts_with("gone") && comparison.only_new[0].starts_with("fresh"));
        assert_eq!([1.0, 5.0, 25.0].map(|threshold| compare(&old, &new, threshold).regressions()), [2, 1, 0]);
    }

    #[test]
    fn on_a_gpu_a_regression_must_hold_with_and_without_the_calibration() {
        // The core clock is 12% faster, and so is the calibration. Only 30% of each case follows it.
        let mut runs = [run(1.0, &[("a", 100.0), ("b", 100.0)]), run(1.0 / 1.12, &[("a", 108.4), ("b", 130.0)])];
        runs.iter_mut().for_each(|run| run.device.kind = "discrete".to_owned());
        let comparison = compare(&runs[0], &runs[1], 5.0);
        assert_eq!(verdicts(&comparison), [Verdict::Unclear, Verdict::Slower]);
        assert!(comparison.notes[0].contains("clocks differed") && comparison.doubts().len() == 1);
    }

    #[test]
    fn clocks_that_were_read_are_named_and_equal_ones_need_no_calibration() {
        let on_gpu = |machine, cost, core_mhz| {
            let mut run = run(machine, &[("a", cost)]);
            run.device.kind = "discrete".to_owned();
            run.clocks = serde_json::from_value(serde_json::json!({ "core_mhz": { "median": core_mhz } })).unwrap();
            run
        };
        let changed = compare(&on_gpu(1.0, 100.0, 2000), &on_gpu(1.25, 100.0, 1600), 5.0);
        assert_eq!(verdicts(&changed), [Verdict::Unclear]);
        assert_eq!(changed.notes[0], "the GPU's core clock differs: 2000 MHz, then 1600 MHz");
        assert_eq!(verdicts(&compare(&on_gpu(1.0, 100.0, 2000), &on_gpu(1.25, 100.0, 2000), 5.0)), [Verdict::Slower]);
    }

    #[test]
    fn shading_shows_what_the_frame_hides_and_a_path_may_be_spelt_any_way() {
        let runs = [("fx:k=1", 100.0), ("./fx/:k=1", 102.0)].map(|(name, cost)| {
            let (mut run, median) = (run(1.0, &[(name, cost)]), cost - 90.0);
            run.cases[0].above_flat =
                Some(AboveFlat { median, ci_low: Some(median - 0.1), ci_high: Some(median + 0.1), unencoded: false });
            run
        });
        let [frame, shading] =
            [Metric::Frame, Metric::Shading].map(|metric| super::compare(&runs[0], &runs[1], 5.0, metric));
        assert_eq!([verdicts(&frame), verdicts(&shading)], [[Verdict::Same], [Verdict::Slower]]);
        assert!((shading.cases[0].ratio.ratio.unwrap() - 1.2).abs() < 1e-9);
    }

    #[test]
    fn a_change_in_registers_stands_beside_the_change_in_time() {
        let [old, new] = [24, 32].map(|registers| {
            let (mut run, stage) = (
                run(1.0, &[("a", 1.0)]),
                serde_json::json!([{ "pass": "shade", "stage": "fragment", "statistics": { "VGPRs": registers } }]),
            );
            run.cases[0].compiler = serde_json::from_value(stage).unwrap();
            run
        });
        assert!(
            compare(&old, &new, 5.0).to_string().contains("shade fragment: 24 to 32")
                && !compare(&old, &old, 5.0).to_string().contains("registers")
        );
    }

    #[test]
    fn a_slower_driver_is_a_regression_and_differences_are_named() {
        let mut new = run(1.5, &[("a", 100.0)]);
        new.device.driver = "2".to_owned();
        new.cases[0].view.fov = 30.0;
        let comparison = compare(&run(1.0, &[("a", 100.0)]), &new, 5.0);
        assert_eq!(verdicts(&comparison), [Verdict::Slower]);
        let notes = comparison.notes.join("\n");
        assert!(notes.contains("the driver differs") && notes.contains("fov differs: 40.0, then 30.0"), "{notes}");
    }
}
