//! Which case to choose: the cheapest of each comparison group that looks like its ground truth.

use std::ops::RangeInclusive;

use super::units::time;
use crate::bench::Results;
use crate::quality::difference::Difference;

/// Mean FLIP differences under this count as not visible. A grey that is off by one level of 255 gives 0.03.
pub const VISIBLE: f64 = 0.05;

pub struct Judged<'a> {
    pub label: String,
    pub time_ns: f64,
    /// The 95% interval of its time. One sample gives none, and so rules nothing out.
    interval_ns: RangeInclusive<f64>,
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
    for (case, label) in results.cases.iter().zip(results.labels()) {
        let (Some(difference), Some(time_ns)) = (&case.difference, case.gpu_ns.median) else { continue };
        let interval_ns = case.gpu_ns.ci_low.unwrap_or(0.0)..=case.gpu_ns.ci_high.unwrap_or(f64::INFINITY);
        let (truth, member) = (truth_name(difference), Judged { label, time_ns, interval_ns, difference });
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
        let own = self.members[member].difference.mean;
        self.members[..member]
            .iter()
            .map(|cheaper| cheaper.difference.mean)
            .all(|cheaper| cheaper >= VISIBLE && (own < VISIBLE || own < (1.0 - LEAST_GAIN) * cheaper))
    }

    fn answer(&self) -> String {
        let (truth, rule) = (&self.truth, format!("a difference under {VISIBLE}"));
        let figures = |member: &Judged| {
            format!("{} ({}, difference {:.4})", member.label, time(member.time_ns), member.difference.mean)
        };
        let nearest = || self.members.iter().min_by(|a, b| a.difference.mean.total_cmp(&b.difference.mean));
        let mut alike = self.members.iter().filter(|member| member.difference.mean < VISIBLE);
        match alike.next() {
            Some(cheapest) => format!(
                "The cheapest that is not visibly different from {truth}, with {rule}: {}.{}",
                figures(cheapest),
                ties(cheapest, alike)
            ),
            None => format!(
                "Every case is visibly different from {truth}: none has {rule}. The nearest: {}.",
                nearest().map(figures).unwrap_or_default()
            ),
        }
    }
}

/// Names the `others` that may be as cheap, since the lowest median can be luck.
fn ties<'a>(cheapest: &Judged, others: impl Iterator<Item = &'a Judged<'a>>) -> String {
    let tied = others.filter(|other| other.interval_ns.start() <= cheapest.interval_ns.end());
    let labels: Vec<&str> = tied.map(|other| other.label.as_str()).collect();
    if labels.is_empty() { String::new() } else { format!(" Within the intervals, as cheap: {}.", labels.join(", ")) }
}

/// A line for each comparison group with a choice in it.
pub fn answers(results: &Results) -> Vec<String> {
    let groups = groups(results);
    let has_choices = groups.iter().any(|group| group.members.len() > 1);
    groups.iter().filter(|group| group.members.len() > 1 || !has_choices).map(ComparisonGroup::answer).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn group(differences: &[Difference], reach: f64) -> ComparisonGroup<'_> {
        let member = |(difference, time): (_, u8)| {
            let time_ns = f64::from(time);
            Judged {
                label: format!("case {time}"),
                time_ns,
                interval_ns: time_ns - reach..=time_ns + reach,
                difference,
            }
        };
        ComparisonGroup { truth: "best".to_owned(), members: differences.iter().zip(0..).map(member).collect() }
    }

    #[test]
    fn a_dearer_case_that_gains_nothing_visible_is_no_best_trade_off() {
        let differences = [0.5, 0.49, 0.2, 0.3, 0.03, 0.0].map(|mean| Difference { mean, ..Difference::default() });
        let group = group(&differences, 0.1);
        assert_eq!(
            [0, 1, 2, 3, 4, 5].map(|index| group.is_best_trade_off(index)),
            [true, false, true, false, true, false]
        );
        assert!(group.answer().contains("under 0.05: case 4"));
    }

    #[test]
    fn the_answer_names_those_that_look_alike_and_may_be_as_cheap() {
        let differences = [0.01, 0.5, 0.02, 0.0].map(|mean| Difference { mean, ..Difference::default() });
        assert!(group(&differences, 1.2).answer().ends_with("as cheap: case 2."));
        assert!(group(&differences, 0.9).answer().ends_with("difference 0.0100)."));
    }
}
