//! Sampling in rounds: each runs one batch of every series, in a new order. This file decides how long
//! a batch is, keeps the queue full, and decides when the GPU is warm and when there are enough rounds.

mod method;
pub(crate) mod probe;
mod queue;
mod series;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;
mod timeline;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::stats::{Estimate, drift, median};
pub use method::Method;
pub use probe::{Probe, probe};
pub use queue::{Batch, Queue, Reading, Work};
pub use series::Series;
pub use timeline::Timeline;

/// What a run is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Preparing,
    WarmingUp,
    Sampling,
    SingleFrames,
}

impl Phase {
    pub fn label(self) -> &'static str {
        match self {
            Self::Preparing => "preparing",
            Self::WarmingUp => "warming up",
            Self::Sampling => "sampling",
            Self::SingleFrames => "timing single frames",
        }
    }
}

/// Is told the phase and the share of it that is done. Returns false to stop.
pub type Watcher<'a> = &'a mut dyn FnMut(Phase, f64) -> bool;

const LEAST_ROUNDS: usize = 3;
const MOST_AUTOMATIC_ROUNDS: usize = 5000;

/// When to stop.
#[derive(Debug, Clone, Copy)]
pub struct Goal {
    pub samples: Option<usize>,
    pub warmup: Option<usize>,
    /// As a share, for the first `cases` series and their ratios to the `reference`.
    pub precision: f64,
    pub cases: usize,
    pub reference: usize,
    pub max_time: Duration,
}

impl Goal {
    /// An interval from fewer rounds is too often narrow by luck to stop on. Many cases are not all lucky at once.
    fn least_rounds_for_precision(&self) -> usize {
        if self.cases < 10 { 50 } else { 25 }
    }
}

struct Flight {
    /// `None` for a batch of the warm-up, whose sample is not wanted any more.
    series: Option<usize>,
    batch: Batch,
    expected_ns: f64,
    submitted: Duration,
}

pub struct Timekeeper<'a> {
    pub series: Vec<Series>,
    pub method: Method,
    pub warmup_rounds: usize,
    /// False if the warm-up gave up while the times were still falling.
    pub settled: bool,
    pub busy_share: Option<f64>,
    pub stopped: bool,
    /// When the samples that count began, after the last warm-up.
    pub sampling_since: Instant,
    queue: &'a mut dyn Queue,
    step_ns: f64,
    in_flight: VecDeque<Flight>,
    timeline: Timeline,
    random: fastrand::Rng,
    watch: Watcher<'a>,
}

impl<'a> Timekeeper<'a> {
    pub fn new(
        queue: &'a mut dyn Queue,
        series: Vec<Series>,
        probe: &Probe,
        method: Method,
        seed: u64,
        watch: Watcher<'a>,
    ) -> Self {
        Self {
            series,
            method,
            warmup_rounds: 0,
            settled: true,
            busy_share: None,
            stopped: false,
            sampling_since: Instant::now(),
            queue,
            step_ns: probe.step_ns,
            in_flight: VecDeque::new(),
            timeline: Timeline::default(),
            random: fastrand::Rng::with_seed(seed),
            watch,
        }
    }

    /// After a failure, `series` still holds the samples so far.
    pub fn run(&mut self, goal: &Goal) -> Result<()> {
        let is_automatic = goal.warmup.is_none();
        // A timer that gives nothing will give nothing later either.
        let goal = &match self.size_batches().inspect_err(|_| self.forget())? {
            true => *goal,
            false => Goal { samples: Some(LEAST_ROUNDS), warmup: Some(0), ..*goal },
        };
        let mut least_warmup = self.method.least_warmup;
        for restarts_left in (0..=self.method.restarts).rev() {
            self.warm_up(goal, least_warmup).inspect_err(|_| self.forget())?;
            if self.sample(goal, is_automatic && restarts_left > 0)? {
                break;
            }
            least_warmup = Duration::ZERO;
        }
        self.drain()?;
        self.busy_share = self.timeline.take_busy_share();
        Ok(())
    }

    /// Runs other `series` one batch at a time, which gives the host's times.
    pub fn run_alone(&mut self, series: Vec<Series>, rounds: usize) -> Result<Vec<Series>> {
        let (sampled, depth) =
            (std::mem::replace(&mut self.series, series), std::mem::replace(&mut self.method.queue_depth, 1));
        let outcome = (0..rounds).try_for_each(|_| self.round(Phase::SingleFrames, 1.0));
        self.method.queue_depth = depth;
        let alone = std::mem::replace(&mut self.series, sampled);
        outcome.map(|()| alone)
    }

    /// Returns whether any timestamp was valid.
    fn size_batches(&mut self) -> Result<bool> {
        const MOST_TRIES: usize = 40;
        if self.method.batch_ns == 0.0 {
            return Ok(true);
        }
        let mut any_valid = false;
        for index in 0..self.series.len() {
            for tries in 1.. {
                let started = self.queue.now();
                self.submit(index)?;
                self.drain()?;
                let series = &mut self.series[index];
                // The host's time is too long, never too short, so it cannot make a batch that hangs the GPU.
                let by_host = (self.queue.now() - started).as_nanos() as f64 / f64::from(series.frames);
                let by_timestamps = series.gpu.pop().flatten();
                any_valid |= by_timestamps.is_some();
                series.frame_ns = by_timestamps.unwrap_or(by_host).max(1.0);
                if (!series.resize(&self.method) && any_valid) || tries == MOST_TRIES || (index > 0 && !any_valid) {
                    break;
                }
            }
        }
        Ok(any_valid)
    }

    /// Goes on while the times fall. The batches shorten as they do, so it sizes them again.
    fn warm_up(&mut self, goal: &Goal, least: Duration) -> Result<()> {
        const LOOK_EVERY: Duration = Duration::from_millis(100);
        let started = self.queue.now();
        // At each look, the times over those at the look before.
        let mut changes: Vec<f64> = Vec::new();
        while !self.stopped && goal.warmup != Some(self.warmup_rounds) {
            self.series.iter_mut().for_each(Series::clear);
            let look = self.queue.now() + LOOK_EVERY;
            while !self.stopped && goal.warmup != Some(self.warmup_rounds) && self.queue.now() < look {
                self.round(Phase::WarmingUp, 0.0)?;
                self.warmup_rounds += 1;
            }
            let mut ratios: Vec<f64> = Vec::new();
            for series in &mut self.series {
                let Some(now) = median(&series.valid()) else { continue };
                ratios.push(now / std::mem::replace(&mut series.frame_ns, now));
                series.resize(&self.method);
            }
            changes.extend(median(&ratios).filter(|ratio| ratio.is_finite()));
            let recent = changes.len().checked_sub(self.method.level_looks).map(|first| &changes[first..]);
            let is_level = recent.is_some_and(|recent| recent.iter().product::<f64>() > 1.0 - self.method.settled_fall);
            let spent = self.queue.now() - started;
            if goal.warmup.is_none() && ((is_level && spent >= least) || spent > self.method.most_warmup) {
                self.settled = is_level;
                break;
            }
        }
        self.forget();
        Ok(())
    }

    /// Drops the samples so far, and those still in flight, without letting the queue run dry.
    fn forget(&mut self) {
        self.in_flight.iter_mut().for_each(|flight| flight.series = None);
        self.timeline.take_busy_share();
        for series in &mut self.series {
            series.clear();
            series.resolution_ns = self.step_ns / f64::from(series.frames);
        }
    }

    /// Returns false if it `may_restart`, and has stopped because the clock has risen since it began.
    fn sample(&mut self, goal: &Goal, may_restart: bool) -> Result<bool> {
        let started = self.queue.now();
        self.sampling_since = Instant::now();
        let mut next_look = goal.least_rounds_for_precision();
        for rounds in 0.. {
            let spent = self.queue.now() - started;
            let done = match goal.samples {
                Some(count) => rounds as f64 / count as f64,
                None if rounds < LEAST_ROUNDS => 0.0,
                None => spent.div_duration_f64(goal.max_time).max(rounds as f64 / MOST_AUTOMATIC_ROUNDS as f64),
            };
            if self.stopped {
                break;
            }
            // Looking takes the host's time, so it gets rarer.
            if rounds == next_look || done >= 1.0 {
                next_look += next_look / 8;
                if may_restart && self.has_sped_up() {
                    return Ok(false);
                }
                let may_end = goal.samples.is_none() && spent >= self.method.least_sampling;
                if done >= 1.0 || (may_end && self.is_precise(goal)) {
                    break;
                }
            }
            self.round(Phase::Sampling, done)?;
        }
        Ok(true)
    }

    fn has_sped_up(&self) -> bool {
        let changes: Vec<f64> = self.series.iter().filter_map(Series::change).collect();
        median(&changes).is_some_and(|change| change < 0.99)
    }

    /// Whether each case's ratio to the reference is known to the precision, and its median as well as it can be.
    fn is_precise(&self, goal: &Goal) -> bool {
        let is_narrow = |found: Option<Estimate>| {
            found.and_then(|found| found.spread).is_some_and(|spread| spread <= goal.precision)
        };
        // Such a drift alone makes an interval about as wide as the precision, and it grows with every round.
        let is_heating = |case: &Series| {
            let least_drift = drift(&case.valid()).and_then(Estimate::low);
            self.method.heats && least_drift.is_some_and(|least| least > 1.0 + 2.0 * goal.precision)
        };
        let reference = &self.series[goal.reference];
        self.series[..goal.cases]
            .iter()
            .all(|case| is_narrow(case.over(reference)) && (is_narrow(case.estimate()) || is_heating(case)))
    }

    fn round(&mut self, phase: Phase, done: f64) -> Result<()> {
        let mut order: Vec<usize> = (0..self.series.len()).collect();
        self.random.shuffle(&mut order);
        for series in order {
            self.stopped = self.stopped || !(self.watch)(phase, done);
            if self.stopped {
                break;
            }
            self.submit(series)?;
            while self.is_full() {
                self.collect()?;
            }
        }
        Ok(())
    }

    /// With three in flight, the GPU has work while the host collects one and submits another.
    fn is_full(&self) -> bool {
        let queued_ns: f64 = self.in_flight.iter().map(|flight| flight.expected_ns).sum();
        self.in_flight.len() >= self.method.queue_depth
            || (self.in_flight.len() >= 3 && queued_ns >= self.method.queued_ns)
    }

    fn submit(&mut self, series: usize) -> Result<()> {
        let batch = self.series[series].batch(&self.method);
        let submitted = self.queue.now();
        self.queue.submit(batch)?;
        self.in_flight.push_back(Flight {
            series: Some(series),
            batch,
            expected_ns: self.series[series].expected_ns(),
            submitted,
        });
        Ok(())
    }

    fn collect(&mut self) -> Result<()> {
        let Some(flight) = self.in_flight.pop_front() else { return Ok(()) };
        let Reading { ticks, recording } = self.queue.collect()?;
        let wall = (self.queue.now() - flight.submitted).saturating_sub(recording);
        let times = self.timeline.add(self.queue.clock(), &ticks);
        if let Some(series) = flight.series.map(|series| &mut self.series[series]) {
            series.add(flight.batch, ticks.len() / 2, times);
            if self.method.queue_depth == 1 && matches!(series.work, Work::EachPass { .. }) {
                series.wall.push(Some(wall.as_nanos() as f64));
                series.record.push(Some(recording.as_nanos() as f64));
            }
        }
        Ok(())
    }

    fn drain(&mut self) -> Result<()> {
        (0..self.in_flight.len()).try_for_each(|_| self.collect())
    }
}
