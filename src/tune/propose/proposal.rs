//! What every kind of proposal has in common.

use crate::tune::edit::{Edit, Splice};
use crate::tune::off_limits::OffLimits;
use crate::tune::outline::Outline;
use crate::tune::weights::Weights;
use std::collections::BTreeMap;

pub struct Proposal {
    /// What it does, in a few words.
    pub reason: &'static str,
    /// The share of the work that it is about, times a guess at how often its kind succeeds.
    pub promise: f64,
    pub choices: Choices,
}

pub enum Choices {
    /// The mildest first. Where one shows, so will those after it.
    Steps(Vec<Edit>),
    /// A constant of this type in place of some code. The search finds its value.
    Mean { place: Splice, ty: String },
}

/// A shader's files, and how its work is spread over them.
pub struct Reading<'a> {
    pub outlines: &'a [Outline],
    pub off_limits: OffLimits<'a>,
    /// The constants that a spec or the run has set, whatever their text says.
    pub overruled: BTreeMap<String, String>,
    pub weights: Weights,
}

/// `value` as a constant of a type such as `float` or `vec3`.
pub fn constant(place: &Splice, ty: &str, value: f64) -> Edit {
    let number = format!("{value:?}");
    let new = match ty.chars().find_map(|letter| letter.to_digit(10)).filter(|_| ty != "f32") {
        None if value < 0.0 => format!("({number})"),
        None => number,
        Some(_) if ty.starts_with("vec") => format!("{ty}({number})"),
        Some(length) => format!("{ty}({})", vec![number; length as usize].join(", ")),
    };
    Edit::Text(vec![Splice { new, ..place.clone() }])
}

/// Smaller and smaller whole numbers, down to 1.
pub fn fewer(count: f64) -> Vec<f64> {
    let halves = std::iter::successors(Some(0.03), |share| Some(share / 2.0)).take_while(|share| share * count >= 0.5);
    let shares = [0.8, 0.65, 0.5, 0.375, 0.25, 0.16, 0.1, 0.06].into_iter().chain(halves);
    let mut all: Vec<f64> =
        shares.map(|share| (count * share).round().min(count - 1.0)).filter(|&less| less >= 1.0).collect();
    all.dedup();
    all
}
