//! Finds a cheaper shader that looks the same. `docs/tuning.md` gives the method.
//!
//! `propose` reads the source and its counts, and offers edits. `search` keeps those that the `judge` passes and that
//! the timekeeper finds faster. `run` then confirms the result on other moments, and times the file that it has written.

mod edit;
mod judge;
mod original;
mod outline;
mod propose;
pub mod results;
mod run;
mod saving;
mod search;
mod weights;

pub use original::Original;
pub use run::{TuneOptions, tune};
