//! Two profiles set against each other. A verdict is unclear only where one device could not count a stage.

use serde::Serialize;

use super::results::{CaseProfile, Profile};
use crate::bench::matching::{Identity, Matching};
use crate::bench::{missing, value_differences};
use crate::stats::Verdict;
use std::collections::BTreeSet;

#[derive(Debug, Default, Serialize)]
pub struct CountComparison {
    pub cases: Vec<ComparedCounts>,
    pub only_old: Vec<String>,
    pub only_new: Vec<String>,
    pub notes: Vec<String>,
    /// What is wrong with each incomplete case.
    pub incomplete: BTreeSet<String>,
}

#[derive(Debug, Serialize)]
pub struct ComparedCounts {
    pub name: String,
    pub old_operations: u64,
    pub new_operations: u64,
    pub old_texture_reads: u64,
    pub new_texture_reads: u64,
    /// Loads, stores and atomics together. Each is judged apart.
    pub old_memory_accesses: u64,
    pub new_memory_accesses: u64,
    /// `None` for a profile that was saved without it.
    pub old_weighted_cost: Option<u64>,
    pub new_weighted_cost: Option<u64>,
    /// `slower` if any count has grown by more than the threshold.
    pub verdict: Verdict,
}

impl CountComparison {
    /// What could hide a regression.
    pub fn doubts(&self) -> Vec<String> {
        let unclear = self.cases.iter().filter(|case| case.verdict == Verdict::Unclear);
        let unclear =
            unclear.map(|case| format!("{} is unclear, since one device did not count every stage", case.name));
        unclear.chain(missing(&self.only_old, &self.only_new)).collect()
    }
}

/// Differences up to `threshold` percent do not count.
pub fn compare(old: &Profile, new: &Profile, threshold: f64) -> CountComparison {
    let identities = |run: &Profile| run.cases.iter().map(CaseProfile::identity).collect::<Vec<Identity>>();
    let matching = Matching::new(&identities(old), &identities(new));
    let mut comparison = CountComparison { notes: Vec::from_iter(matching.note.clone()), ..CountComparison::default() };
    for (after, old_index) in new.cases.iter().zip(&matching.old_of_new) {
        let Some(before) = old_index.map(|index| &old.cases[index]) else {
            comparison.only_new.push(after.identity().to_string());
            continue;
        };
        let [old, new] = [before, after].map(CaseProfile::total);
        let mut pairs = vec![(old.operations, new.operations), (old.texture_reads, new.texture_reads)];
        if [before, after].iter().all(|case| case.stages.iter().any(|stage| stage.loads.is_some())) {
            pairs.extend([(old.loads, new.loads), (old.stores, new.stores), (old.atomics, new.atomics)]);
        } else if old.memory_accesses().max(new.memory_accesses()) > 0 {
            comparison
                .notes
                .push(format!("{}: one profile has no counts of loads, stores and atomics; save it again", after.name));
        }
        let [old_weighted_cost, new_weighted_cost] = [before, after]
            .map(|case| case.stages.iter().any(|stage| stage.work.is_some()).then(|| case.total().work.weighted()));
        match old_weighted_cost.zip(new_weighted_cost) {
            Some(weighted) => pairs.push(weighted),
            None => comparison.notes.push(format!("{}: one profile has no weighted cost; save it again", after.name)),
        }
        let pairs: Vec<(f64, f64)> = pairs.into_iter().map(|(old, new)| (old as f64, new as f64)).collect();
        if !before.params.is_empty() {
            comparison.notes.extend(value_differences(&before.params, &after.params));
        }
        let reasons: Vec<String> =
            [before, after].iter().filter_map(|case| Some(case.incomplete.as_ref()?.explained(&case.name))).collect();
        let uncounted = |case: &CaseProfile| case.stages.iter().any(|stage| stage.operations.is_none());
        let verdict = match () {
            () if !reasons.is_empty() => Verdict::Incomplete,
            () if uncounted(before) != uncounted(after) => Verdict::Unclear,
            () if pairs.iter().any(|(old, new)| *new > old * (1.0 + threshold / 100.0)) => Verdict::Slower,
            () if pairs.iter().any(|(old, new)| *new < old * (1.0 - threshold / 100.0)) => Verdict::Faster,
            () => Verdict::Same,
        };
        comparison.cases.push(ComparedCounts {
            name: after.name.clone(),
            old_operations: old.operations,
            new_operations: new.operations,
            old_texture_reads: old.texture_reads,
            new_texture_reads: new.texture_reads,
            old_memory_accesses: old.memory_accesses(),
            new_memory_accesses: new.memory_accesses(),
            old_weighted_cost,
            new_weighted_cost,
            verdict,
        });
        comparison.incomplete.extend(reasons);
    }
    comparison.only_old = matching.only_old(&old.cases).map(|case| case.identity().to_string()).collect();
    comparison
}
