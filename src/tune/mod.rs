//! Finds a cheaper shader that looks the same. `docs/tuning.md` gives the method.
//!
//! `exact` comes first, with the edits that hold for every input. For the others, `masks` finds the work that some input hides, and `off_limits` keeps edits away from it. `propose` reads the source and
//! its counts, and offers edits.
//! `search` keeps those that look the same at many `moments`
//! and are faster, and `confirm` checks the result on other moments. They reach the GPU only through a `judge`.

mod confirm;

mod edit;
mod exact;
mod gates;
mod judge;
mod masks;
mod moments;
mod off_limits;
mod original;
mod outline;
mod plan;
mod propose;
pub mod results;
mod run;

mod search;
mod weights;

pub use original::Original;
pub use run::{TuneOptions, tune};

#[cfg(test)]
mod tests;
