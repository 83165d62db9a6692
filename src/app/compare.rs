//! Two runs of a program, set against each other.

use super::results::{AppResult, PassResult};
use crate::bench::results::{Ratio, Times};
use crate::bench::{Compared, Comparison};

/// A smaller pass is left out, since its noise would be taken for a regression.
const LEAST_SHARE: f64 = 0.01;

/// The whole frame, and then each pass. Differences up to `threshold` percent do not count.
pub fn compare(old: &AppResult, new: &AppResult, threshold: f64) -> Comparison {
    let compared = |name: &str, old: &Times, new: &Times| Compared {
        name: name.to_owned(),
        old_ns: old.median,
        new_ns: new.median,
        registers: Vec::new(),
        ratio: Ratio::new(new.estimate().zip(old.estimate()).map(|(new, old)| new.over(old)), threshold / 100.0),
    };
    let mut comparison =
        Comparison { cases: vec![compared("frame", &old.gpu_ns, &new.gpu_ns)], ..Comparison::default() };
    let matters = |pass: &PassResult| pass.share.is_none_or(|share| share >= LEAST_SHARE);
    let mut unmatched: Vec<&PassResult> = old.passes.iter().collect();
    let mut matches: Vec<Option<&PassResult>> = vec![None; new.passes.len()];
    // An edited shader has a new id, so the passes whose shaders are unchanged are paired first.
    for needs_same_shaders in [true, false] {
        for (pass, found) in new.passes.iter().zip(&mut matches).filter(|(_, found)| found.is_none()) {
            let has_same_shaders = |before: &PassResult| {
                before.shaders.len() == pass.shaders.len() && before.shaders.iter().all(|id| pass.shaders.contains(id))
            };
            let index = unmatched.iter().position(|before| {
                (before.kind, &before.name) == (pass.kind, &pass.name)
                    && (!needs_same_shaders || has_same_shaders(before))
            });
            *found = index.map(|index| unmatched.remove(index));
        }
    }
    for (pass, found) in new.passes.iter().zip(matches) {
        match found {
            Some(before) if matters(before) || matters(pass) => {
                comparison.cases.push(compared(&pass.name, &before.gpu_ns, &pass.gpu_ns))
            }
            None if matters(pass) => comparison.only_new.push(pass.name.clone()),
            _ => {}
        }
    }
    comparison.only_old = unmatched.into_iter().filter(|pass| matters(pass)).map(|pass| pass.name.clone()).collect();
    if old.device != new.device {
        comparison.notes.push(format!("the device differs: {}, then {}", old.device, new.device));
    }
    comparison.notes.push(
        "the intervals hold only if both runs drew the same scene at the same clocks; --swap needs neither".to_owned(),
    );
    comparison
}
