//! The edits that are worth trying, the most promising first.

mod code;
mod numbers;
mod proposal;
mod settings;

use super::edit::Texts;
use super::outline::Outline;
use super::weights::Weights;
use crate::effect::Variant;
use crate::profile::results::CaseProfile;
use proposal::Reading;
pub use proposal::{Choices, Proposal, constant};

pub fn proposals(variant: &Variant, texts: &Texts, profile: &CaseProfile) -> Vec<Proposal> {
    const LEAST_PROMISE: f64 = 0.004;
    let outlines: Vec<Outline> = texts.iter().map(|(file, text)| Outline::new(file, text)).collect();
    let reading = Reading { weights: Weights::new(&outlines, profile), outlines };
    let mut all: Vec<Proposal> =
        [settings::proposals(variant), numbers::proposals(&reading), code::proposals(&reading)]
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
