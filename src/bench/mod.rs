//! Times effects. `docs/benchmarking.md` gives the method.

pub mod clocks;
mod compare;
pub mod doctor;
mod gpu_queue;
pub mod matching;
mod options;
pub mod results;
mod run;
mod schedule;
mod side_by_side;
mod stored;
mod summary;
pub mod sweep;
pub(crate) mod timekeeper;
pub mod validity;

use crate::error::Result;
use crate::render::{Case, Renderer};
pub use compare::{Compared, Comparison, Metric, compare, missing, value_differences};
pub use options::BenchOptions;
pub use results::Results;
pub use run::run;
pub use side_by_side::{Effort, time_side_by_side};
pub use timekeeper::{Phase, Series};

/// Times the cases with GPU timestamps, interleaved round by round.
pub fn benchmark(renderer: &mut Renderer, cases: &[Case], options: &BenchOptions) -> Result<Results> {
    let (results, outcome) = run(renderer, cases, options, &mut |_, _| true)?;
    outcome.map(|()| results)
}
