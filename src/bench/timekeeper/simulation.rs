//! A fast GPU in simulated time, with the faults that real ones are reported to have. Its figures are
//! assumptions of the right order.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use super::{Batch, Queue, Reading, Work};
use crate::error::Result;
use crate::gpu::Clock;

const MS: f64 = 1e6;
const BARRIER_NS: f64 = 1500.0;

#[derive(Debug, Clone, Copy)]
pub struct Traits {
    pub step_ns: f64,
    pub valid_bits: u32,
    pub noise: f64,
    /// The host's time for a submission, and for a stall about every 200 of them.
    pub submit_ns: f64,
    pub stall_ns: f64,
    /// The idle clock's share of the full one. It rises after `lag_ns` in which the GPU was `busy` enough.
    pub idle: f64,
    pub lag_ns: f64,
    pub busy: f64,
    /// Another program takes the GPU for `preempt_ns`, 144 times a second.
    pub preempt_ns: f64,
    /// The share of its speed that the GPU loses each second, as it heats.
    pub heat: f64,
    /// The share of batches whose timestamps keep their old values.
    pub lost: f64,
    pub frozen: bool,
}

pub const IDEAL: Traits = Traits {
    step_ns: 1.0,
    valid_bits: 64,
    noise: 0.0,
    submit_ns: 20_000.0,
    stall_ns: 0.0,
    idle: 1.0,
    lag_ns: 0.0,
    busy: 0.9,
    preempt_ns: 0.0,
    heat: 0.0,
    lost: 0.0,
    frozen: false,
};

pub struct Simulation {
    traits: Traits,
    /// The true time of each drawing's frame.
    costs: Vec<f64>,
    random: fastrand::Rng,
    host_ns: f64,
    gpu_ns: f64,
    speed: f64,
    /// The governor's last look, the work since then, and how long the load has lasted.
    looked_ns: f64,
    worked_ns: f64,
    loaded_ns: f64,
    next_preempt_ns: f64,
    /// Each with when it ends.
    pending: VecDeque<(f64, Vec<u64>)>,
    last_timestamps: HashMap<Work, Vec<u64>>,
}

impl Simulation {
    pub fn new(traits: Traits, costs: &[f64], seed: u64) -> Self {
        Self {
            traits,
            costs: costs.to_vec(),
            random: fastrand::Rng::with_seed(seed),
            host_ns: 0.0,
            gpu_ns: 0.0,
            speed: traits.idle,
            looked_ns: 0.0,
            worked_ns: 0.0,
            loaded_ns: 0.0,
            next_preempt_ns: 0.0,
            pending: VecDeque::new(),
            last_timestamps: HashMap::new(),
        }
    }

    fn govern(&mut self) {
        let span = self.gpu_ns - self.looked_ns;
        if span < 10.0 * MS {
            return;
        }
        let is_busy = std::mem::take(&mut self.worked_ns) / span >= self.traits.busy;
        self.loaded_ns = (self.loaded_ns + if is_busy { span } else { -span }).clamp(0.0, self.traits.lag_ns + 1.0);
        let direction = if is_busy && self.loaded_ns > self.traits.lag_ns { 1.0 } else { -1.0 };
        self.speed = (self.speed + direction * span / (100.0 * MS)).clamp(self.traits.idle, 1.0);
        self.looked_ns = self.gpu_ns;
    }

    fn work(&mut self, cost_ns: f64) {
        let speed = self.speed * (1.0 - self.traits.heat * self.gpu_ns / 1e9);
        let mut span = cost_ns / speed * (1.0 + self.traits.noise * (self.random.f64() - self.random.f64()));
        while self.traits.preempt_ns > 0.0 && self.next_preempt_ns < self.gpu_ns + span {
            span += self.traits.preempt_ns;
            self.next_preempt_ns = self.next_preempt_ns.max(self.gpu_ns) + 1e9 / 144.0;
        }
        self.gpu_ns += span;
        self.worked_ns += span;
        self.govern();
    }

    /// A counter of 36 bits wraps a second and a half in.
    fn timestamp(&self) -> u64 {
        let ticks = ((self.gpu_ns / self.traits.step_ns).floor() * self.traits.step_ns).round() as u64;
        (ticks + (1 << 36) - 1_500_000_000) & (u64::MAX >> (64 - self.traits.valid_bits))
    }
}

impl Queue for Simulation {
    fn submit(&mut self, Batch { work, frames, has_lead_in }: Batch) -> Result<()> {
        let stall = if self.random.u32(..200) == 0 { self.traits.stall_ns } else { 0.0 };
        self.host_ns += self.traits.submit_ns * (0.8 + 0.4 * self.random.f64()) + stall;
        self.gpu_ns = self.gpu_ns.max(self.host_ns);
        self.work(BARRIER_NS);
        let start = self.timestamp();
        let frame_ns = if let Work::Frames { drawing, .. } = work { self.costs[drawing] } else { BARRIER_NS };
        self.work(frame_ns * f64::from(frames));
        let mut fresh = vec![start, if self.traits.frozen { start } else { self.timestamp() }];
        if has_lead_in {
            // Switching costs nothing here, so the lead-in's span is empty.
            fresh.splice(..0, [start; 2]);
        }
        let timestamps = self.last_timestamps.entry(work).or_default();
        timestamps.resize(fresh.len(), 0);
        if self.random.f64() >= self.traits.lost {
            *timestamps = fresh;
        }
        self.pending.push_back((self.gpu_ns, timestamps.clone()));
        Ok(())
    }

    fn collect(&mut self) -> Result<Reading> {
        let (end_ns, ticks) = self.pending.pop_front().unwrap();
        self.host_ns = self.host_ns.max(end_ns);
        Ok(Reading { ticks, recording: Duration::ZERO })
    }

    fn clock(&self) -> Clock {
        Clock { period_ns: 1.0, valid_bits: self.traits.valid_bits, is_ordered: true }
    }

    fn now(&self) -> Duration {
        Duration::from_nanos(self.host_ns as u64)
    }
}
