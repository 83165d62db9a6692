//! Rounds: each draws every case once, in a new order. This file decides how many there are.

use std::time::{Duration, Instant};

use super::BenchOptions;
use super::frames::{Frames, Samples};
use super::statistics::{Estimate, estimate, median, ratio};
use crate::error::Result;

/// Is told the stage and the share of it that is done. Returns false to stop.
pub type Watcher<'a> = &'a mut dyn FnMut(&'static str, f64) -> bool;

const LEAST_ROUNDS: usize = 3;
/// An interval from fewer rounds is too often narrow by luck to stop on.
const LEAST_ROUNDS_FOR_PRECISION: usize = 50;
const MOST_AUTOMATIC_ROUNDS: usize = 5000;

pub struct Rounds<'a> {
    pub options: &'a BenchOptions,
    pub max_time: Duration,
    /// The first drawings are the user's cases. The rest are the baselines and the calibration.
    pub cases: usize,
    pub random: fastrand::Rng,
    pub watch: Watcher<'a>,
    pub stopped: bool,
}

impl Rounds<'_> {
    pub fn round(&mut self, frames: &mut Frames, stage: &'static str, done: f64) -> Result<()> {
        let mut order: Vec<usize> = (0..frames.count()).collect();
        self.random.shuffle(&mut order);
        for drawing in order {
            self.stopped = self.stopped || !(self.watch)(stage, done);
            if !self.stopped {
                frames.draw(drawing)?;
            }
        }
        Ok(())
    }

    /// Returns the number of rounds. Left to itself, it goes on while the GPU is still clocking up.
    pub fn warm_up(&mut self, frames: &mut Frames) -> Result<usize> {
        const BLOCK: Duration = Duration::from_millis(100);
        let started = Instant::now();
        let (mut rounds, mut before): (usize, f64) = (0, f64::INFINITY);
        while !self.stopped && self.options.warmup != Some(rounds) {
            let block = Instant::now();
            while !self.stopped && self.options.warmup != Some(rounds) && block.elapsed() < BLOCK {
                self.round(frames, "warming up", 0.0)?;
                rounds += 1;
            }
            frames.finish()?;
            let now: f64 = frames.take_samples().iter().filter_map(|samples| median(&valid(samples))).sum();
            let steady = now > 0.98 * std::mem::replace(&mut before, now);
            if self.options.warmup.is_none() && (steady || started.elapsed() > self.max_time / 10) {
                break;
            }
        }
        Ok(rounds)
    }

    pub fn sample(&mut self, frames: &mut Frames) -> Result<()> {
        let started = Instant::now();
        let (mut rounds, mut next_look): (usize, usize) = (0, LEAST_ROUNDS_FOR_PRECISION);
        while !self.stopped {
            let done = match self.options.samples {
                Some(count) => rounds as f64 / count as f64,
                None if rounds < LEAST_ROUNDS => 0.0,
                None => {
                    started.elapsed().div_duration_f64(self.max_time).max(rounds as f64 / MOST_AUTOMATIC_ROUNDS as f64)
                }
            };
            if done >= 1.0 {
                break;
            }
            // Looking takes time in which the GPU could run dry, so it gets rarer.
            if self.options.samples.is_none() && rounds == next_look {
                if is_precise(&frames.samples[..self.cases], self.options) {
                    break;
                }
                next_look += next_look / 4;
            }
            self.round(frames, "sampling", done)?;
            rounds += 1;
        }
        frames.finish()
    }
}

fn valid(samples: &Samples) -> Vec<f64> {
    samples.gpu.iter().flatten().copied().collect()
}

/// Whether each case's median, and its ratio to the reference, is known to the precision.
fn is_precise(cases: &[Samples], options: &BenchOptions) -> bool {
    let is_narrow = |found: Option<Estimate>| {
        found.and_then(|found| found.spread).is_some_and(|spread| 100.0 * spread <= options.precision)
    };
    cases
        .iter()
        .all(|case| is_narrow(estimate(&valid(case))) && is_narrow(ratio(&case.gpu, &cases[options.reference].gpu)))
}
