//! The settings of a benchmark.

use std::time::Duration;

use crate::effect::Variant;
use crate::error::{ErrorKind, Result, usage_error};
use crate::flags::{MAX_TIME, PRECISION, QUEUE_DEPTH, SAMPLES};
use crate::limits;

/// How to sample.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BenchOptions {
    /// A fixed number of rounds. By default, sampling ends at `precision` or `max_time`.
    pub samples: Option<usize>,
    /// A fixed number of untimed rounds. By default, until the GPU's clock has settled.
    pub warmup: Option<usize>,
    /// The half-width, in percent, that every interval is to reach.
    pub precision: f64,
    /// For all cases together. By default 2 seconds a case, at least 5 and at most 30.
    pub max_time: Option<Duration>,
    /// The index of the case that the others are compared with.
    pub reference: usize,
    /// Also measures each case's image error against its effect's best variant.
    pub quality: bool,
    /// Decides the order of the cases in each round.
    pub seed: u64,
    /// Samples in flight. By default 50 ms of them, or 1 on a software driver, which shares its cores with the host.
    pub queue_depth: Option<usize>,
    /// Runs frames back to back, with only the barriers that a game would need.
    pub overlap: bool,
    /// What every image is set against under `quality`, in place of its comparison group's ground truth.
    pub truth: Option<Variant>,
    /// The user chose the reference, so it is also the ground truth of shaders that declare none.
    pub(crate) reference_is_named: bool,
}

impl Default for BenchOptions {
    fn default() -> Self {
        Self {
            samples: None,
            warmup: None,
            precision: 0.5,
            max_time: None,
            reference: 0,
            quality: false,
            seed: 1,
            queue_depth: None,
            overlap: false,
            truth: None,
            reference_is_named: false,
        }
    }
}

impl BenchOptions {
    pub(crate) fn check(&self, cases: usize) -> Result<()> {
        let faults = [
            (self.reference >= cases, "there must be a case to time, and the reference must be one of them".to_owned()),
            (self.samples == Some(0), format!("{SAMPLES} must be at least 1")),
            (
                !(self.precision > 0.0 && self.precision.is_finite()),
                format!("{PRECISION} must be a percentage above 0"),
            ),
            (self.max_time == Some(Duration::ZERO), format!("{MAX_TIME} must be above 0 seconds")),
            (
                self.queue_depth.is_some_and(|depth| !(1..=256).contains(&depth)),
                format!("{QUEUE_DEPTH} must be from 1 to 256"),
            ),
        ];
        if let Some((_, fault)) = faults.iter().find(|(found, _)| *found) {
            return Err(usage_error!("{fault}"));
        }
        let within = limits::CASES.check(cases).and(limits::SAMPLES.check(self.samples.max(self.warmup).unwrap_or(0)));
        within.map_err(|error| error.with_kind(ErrorKind::UsageError))
    }
}
