//! Two runs set against each other.

use serde::Serialize;

use super::results::{Calibration, CaseResult, Ratio, Results};
use super::statistics::{self, Estimate, Verdict};

#[derive(Debug, Default, Serialize)]
pub struct Comparison {
    pub cases: Vec<Compared>,
    pub only_old: Vec<String>,
    pub only_new: Vec<String>,
    /// The new calibration's time over the old one's, where the ratios allow for it.
    pub drift: Option<f64>,
    pub notes: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Compared {
    pub name: String,
    pub old_ns: Option<f64>,
    pub new_ns: Option<f64>,
    #[serde(flatten)]
    pub ratio: Ratio,
}

impl Comparison {
    pub fn regressions(&self) -> usize {
        self.cases.iter().filter(|case| case.ratio.verdict == Verdict::Slower).count()
    }
}

/// Differences up to `threshold` percent do not count.
pub fn compare(old: &Results, new: &Results, threshold: f64) -> Comparison {
    let mut comparison = Comparison { notes: run_differences(old, new), ..Comparison::default() };
    // A new driver or GPU speeds the calibration up too, and allowing for that would hide the change.
    let same_device = (&old.device.name, &old.device.driver) == (&new.device.name, &new.device.driver);
    let calibrations =
        old.calibration.as_ref().zip(new.calibration.as_ref()).filter(|(a, b)| same_device && a.workload == b.workload);
    comparison.drift =
        calibrations.and_then(|(old, new)| Some(new.gpu_ns.estimate()?.over(old.gpu_ns.estimate()?).value));
    if comparison.drift.is_none() {
        comparison.notes.push("the runs share no calibration, so times are compared as they are".to_owned());
    }

    let mut unmatched: Vec<&CaseResult> = old.cases.iter().collect();
    for (after, name) in new.cases.iter().zip(new.labels()) {
        let Some(place) = unmatched.iter().position(|before| before.identity() == after.identity()) else {
            comparison.only_new.push(with_setting(after));
            continue;
        };
        let before = unmatched.remove(place);
        let calibrated =
            calibrations.and_then(|(old, new)| Some(in_calibrations(after, new)?.over(in_calibrations(before, old)?)));
        let ratio = calibrated.or_else(|| Some(after.gpu_ns.estimate()?.over(before.gpu_ns.estimate()?)));
        comparison.notes.extend(
            case_differences(before, after).filter(|note| !comparison.notes.contains(note)).collect::<Vec<String>>(),
        );
        let (old_ns, new_ns) = (before.gpu_ns.median, after.gpu_ns.median);
        comparison.cases.push(Compared { name, old_ns, new_ns, ratio: Ratio::new(ratio, threshold / 100.0) });
    }
    comparison.only_old = unmatched.into_iter().map(with_setting).collect();
    comparison
}

fn with_setting(case: &CaseResult) -> String {
    format!("{} ({})", case.name, case.setting().join(", "))
}

/// A case's time, in units of the calibration that ran in the same round.
fn in_calibrations(case: &CaseResult, calibration: &Calibration) -> Option<Estimate> {
    statistics::ratio(&case.gpu_ns.rounds(), &calibration.gpu_ns.rounds())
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
        (old.partial || new.partial).then(|| "a run was cut short, and is partial".to_owned()),
    ];
    notes.into_iter().flatten().collect()
}

fn case_differences(old: &CaseResult, new: &CaseResult) -> impl Iterator<Item = String> {
    let settings = |case: &CaseResult| {
        let objects = [
            serde_json::json!(case.scene),
            serde_json::json!(case.view),
            serde_json::json!({ "triangles": case.triangles }),
        ];
        let entries = objects.into_iter().filter_map(|object| object.as_object().cloned()).flatten();
        entries.chain(case.params.clone()).collect::<Vec<(String, serde_json::Value)>>()
    };
    let pairs = settings(old).into_iter().zip(settings(new)).filter(|((old, _), (new, _))| old == new);
    pairs.filter_map(|((key, old), (_, new))| differ(&format!("the setting {key}"), old, new))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::results::Times;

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
