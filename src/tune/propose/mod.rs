//! The edits that are worth trying, the most promising first.

mod code;
mod numbers;
mod proposal;
mod settings;

use super::edit::Texts;
use super::masks::Masks;
use super::off_limits::{Entries, OffLimits};
use super::outline::Outline;
use super::weights::Weights;
use crate::effect::Variant;
use crate::profile::results::CaseProfile;
use proposal::Reading;
pub use proposal::{Choices, Proposal, constant};

pub fn proposals(
    variant: &Variant,
    texts: &Texts,
    profile: &CaseProfile,
    masks: &Masks,
    entries: &Entries,
) -> Vec<Proposal> {
    const LEAST_PROMISE: f64 = 0.004;
    let outlines: Vec<Outline> = texts.iter().map(|(file, text)| Outline::new(file, text)).collect();
    let reading = Reading {
        outlines: &outlines,
        weights: Weights::new(&outlines, profile),
        off_limits: OffLimits::new(&outlines, masks, entries),
        overruled: variant.effect.source_settings(),
    };
    let mut all: Vec<Proposal> =
        [settings::proposals(variant, &reading), numbers::proposals(&reading), code::proposals(&reading)]
            .into_iter()
            .flatten()
            .collect();
    all.retain(|proposal| {
        proposal.promise >= LEAST_PROMISE && !matches!(&proposal.choices, Choices::Steps(steps) if steps.is_empty())
    });
    all.sort_by(|a, b| b.promise.total_cmp(&a.promise));
    all
}

#[cfg(test)]
mod tests;
