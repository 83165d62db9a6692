//! Which case to choose: the cheapest of each comparison group that looks like its ground truth.

use super::units;
use crate::bench::Results;
use crate::bench::results::CaseResult;
use crate::quality::difference::Difference;
use crate::stats::Verdict;

pub struct Judged<'a> {
    pub label: String,
    pub time_ns: f64,
    case: &'a CaseResult,
    pub difference: &'a Difference,
}

/// The cases that share a ground truth, a model and a size, cheapest first.
pub struct ComparisonGroup<'a> {
    pub truth: String,
    pub members: Vec<Judged<'a>>,
}

pub fn truth_name(difference: &Difference) -> String {
    format!("{}{}", difference.against, if difference.supersampled { ", supersampled" } else { "" })
}

pub fn groups(results: &Results) -> Vec<ComparisonGroup<'_>> {
    let mut found: Vec<([String; 3], ComparisonGroup)> = Vec::new();
    for (case, label) in results.cases.iter().zip(results.labels()).filter(|(case, _)| case.incomplete.is_none()) {
        let (Some(difference), Some(time_ns)) = (&case.difference, case.gpu_ns.median) else { continue };
        let (truth, member) = (truth_name(difference), Judged { label, time_ns, case, difference });
        match found.iter_mut().find(|(setting, group)| *setting == case.setting() && group.truth == truth) {
            Some((_, group)) => group.members.push(member),
            None => found.push((case.setting(), ComparisonGroup { truth, members: vec![member] })),
        }
    }
    let mut groups: Vec<ComparisonGroup> = found.into_iter().map(|(_, group)| group).collect();
    groups.iter_mut().for_each(|group| group.members.sort_by(|a, b| a.time_ns.total_cmp(&b.time_ns)));
    groups
}

impl ComparisonGroup<'_> {
    /// Whether it gains enough to be seen over every cheaper member.
    pub fn is_best_trade_off(&self, member: usize) -> bool {
        /// A gain that is small beside what remains is not seen.
        const LEAST_GAIN: f64 = 0.1;
        let own = self.members[member].difference;
        let gains_on = |cheaper: &Judged| {
            cheaper.difference.visible && (!own.visible || own.rank() < (1.0 - LEAST_GAIN) * cheaper.difference.rank())
        };
        self.members[..member].iter().all(gains_on)
    }

    /// For a group that has a filter against aliasing.
    fn steadiest(&self) -> Option<String> {
        let mut judged: Vec<&Judged> =
            self.members.iter().filter(|member| member.difference.ranks_by_flicker()).collect();
        judged.sort_by(|a, b| a.difference.rank().total_cmp(&b.difference.rank()));
        let [least, .., most] = judged[..] else { return None };
        if least.difference.rank() > 0.99 * most.difference.rank() {
            return Some(" In motion, they flicker alike.".to_owned());
        }
        Some(format!(" In motion, {} flickers least.", least.label))
    }

    fn answer(&self) -> String {
        let truth = &self.truth;
        let mut alike = self.members.iter().filter(|member| !member.difference.visible);
        let Some(cheapest) = alike.next() else {
            let nearest = self.members.iter().min_by(|a, b| a.difference.rank().total_cmp(&b.difference.rank()));
            let nearest = nearest.map_or(String::new(), |nearest| format!(" The nearest is {}.", nearest.label));
            return format!("Every case is visibly different from {truth}.{nearest}");
        };
        let (label, ties) = (&cheapest.label, ties(cheapest, alike));
        // The ground truth itself, if it was timed, or else the dearest case that looks like it.
        let is_truth = |member: &&Judged| member.case.name == member.difference.against;
        let dearest = self.members.iter().rfind(|member| !member.difference.visible);
        let rival = self.members.iter().find(is_truth).or(dearest).filter(|rival| rival.label != *label);
        let gain = rival
            .map(|rival| (rival, rival.case.over(cheapest.case)))
            .filter(|(_, ratio)| ratio.verdict == Verdict::Slower);
        match gain {
            _ if is_truth(&cheapest) && cheapest.time_ns > self.members[0].time_ns => {
                format!("Every case that is faster than {label} is visibly different from it.{ties}")
            }
            _ if is_truth(&cheapest) => format!("No case is faster than {label}, the ground truth.{ties}"),
            Some((rival, ratio)) => {
                let than = if is_truth(&rival) { String::new() } else { format!(" as {}", rival.label) };
                format!("{label} looks the same as {truth}, and is {} as fast{than}.{ties}", units::ratio(&ratio))
            }
            None => format!("{label} is the fastest case that looks the same as {truth}.{ties}"),
        }
    }
}

/// Names the `others` that may be as cheap, since the lowest median can be luck.
fn ties<'a>(cheapest: &Judged, others: impl Iterator<Item = &'a Judged<'a>>) -> String {
    let tied = others.filter(|other| other.case.over(cheapest.case).verdict != Verdict::Slower);
    let labels: Vec<&str> = tied.map(|other| other.label.as_str()).collect();
    if labels.is_empty() {
        String::new()
    } else {
        format!(" These look the same too, and may be as fast: {}.", labels.join(", "))
    }
}

/// A line for each comparison group with a choice in it.
pub fn answers(results: &Results) -> Vec<String> {
    let groups = groups(results);
    let has_choices = groups.iter().any(|group| group.members.len() > 1);
    let answered = groups.iter().filter(|group| group.members.len() > 1 || !has_choices);
    answered.map(|group| group.answer() + &group.steadiest().unwrap_or_default()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::results::Times;
    use crate::quality::visibility::VISIBLE_MEAN;

    /// Each case has a time, and a mean difference from the case called "best".
    fn results(cases: &[(&str, f64, f64)]) -> Results {
        let case = |&(name, time, mean): &(&str, f64, f64)| CaseResult {
            name: name.to_owned(),
            gpu_ns: Times::new(&[Some(time); 20]),
            difference: Some(Difference {
                against: "best".to_owned(),
                mean,
                visible: mean >= VISIBLE_MEAN,
                ..Difference::default()
            }),
            ..CaseResult::default()
        };
        Results { cases: cases.iter().map(case).collect(), ..Results::default() }
    }

    #[test]
    fn a_dearer_case_that_gains_nothing_visible_is_no_best_trade_off() {
        let cases: Vec<_> = [0.5, 0.49, 0.2, 0.3, 0.03, 0.0]
            .into_iter()
            .zip(1..)
            .map(|(mean, time)| ("a", time.into(), mean))
            .collect();
        let results = results(&cases);
        assert_eq!(
            [0, 1, 2, 3, 4, 5].map(|index| groups(&results)[0].is_best_trade_off(index)),
            [true, false, true, false, true, false]
        );
    }

    #[test]
    fn the_answer_names_the_fastest_that_looks_the_same_and_its_gain() {
        let answer = |cases: &[(&str, f64, f64)]| answers(&results(cases)).remove(0);
        assert!(
            answer(&[("best", 27.0, 0.0), ("b", 10.0, 0.01), ("c", 5.0, 0.3)])
                .starts_with("b looks the same as best, and is 2.700x")
        );
        assert!(answer(&[("best", 27.0, 0.0), ("b", 10.0, 0.01), ("c", 10.05, 0.02)]).ends_with("may be as fast: c."));
        assert_eq!(
            answer(&[("best", 27.0, 0.0), ("c", 5.0, 0.3)]),
            "Every case that is faster than best is visibly different from it."
        );
        assert_eq!(
            answer(&[("b", 9.0, 0.2), ("c", 5.0, 0.3)]),
            "Every case is visibly different from best. The nearest is b."
        );
    }
}
