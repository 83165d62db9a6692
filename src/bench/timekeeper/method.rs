//! The figures that the timekeeper goes by. `docs/benchmarking.md` gives the reason for each.

use std::time::Duration;

use super::probe::Probe;
use crate::gpu::{Adapter, DeviceKind};

#[derive(Debug, Clone, Copy)]
pub struct Method {
    /// How long a batch is to last. With 0 it has as few frames as it can.
    pub batch_ns: f64,
    /// How long the timed frames of a batch with cold caches are to last. Evicting the caches takes far longer.
    pub cold_batch_ns: f64,
    /// The most batches in flight.
    pub queue_depth: usize,
    /// No more are submitted while this much work is in flight.
    pub queued_ns: f64,
    pub least_warmup: Duration,
    pub most_warmup: Duration,
    /// The clock has settled when times have fallen by less than `settled_fall` over this many looks.
    pub level_looks: usize,
    pub settled_fall: f64,
    pub least_sampling: Duration,
    /// How often sampling may start again because the clock has risen after all.
    pub restarts: usize,
    /// Whether times that keep rising are put down to heat, which more sampling would only add to.
    pub heats: bool,
}

impl Method {
    pub fn for_device(adapter: &Adapter, probe: &Probe, max_time: Duration) -> Self {
        if adapter.kind == DeviceKind::Cpu { Self::for_software(max_time) } else { Self::for_gpu(probe) }
    }

    pub fn for_gpu(probe: &Probe) -> Self {
        // Short, so that most batches fall between a compositor's turns.
        const SHORTEST_NS: f64 = 500_000.0;
        const LONGEST_NS: f64 = 50_000_000.0;
        let wanted = [500.0 * probe.step_ns, 100.0 * probe.floor_ns.unwrap_or(0.0), 4.0 * probe.submit_ns];
        Self {
            batch_ns: wanted.into_iter().fold(SHORTEST_NS, f64::max).min(LONGEST_NS),
            cold_batch_ns: 500.0 * probe.step_ns,
            queue_depth: 128,
            queued_ns: 50_000_000.0,
            least_warmup: Duration::from_secs(1),
            most_warmup: Duration::from_secs(6),
            level_looks: 3,
            settled_fall: 0.005,
            least_sampling: Duration::from_millis(1200),
            restarts: 3,
            heats: true,
        }
    }

    /// Its frames are long, it has no clock of its own to raise, and it shares its cores with the host.
    fn for_software(max_time: Duration) -> Self {
        Self {
            batch_ns: 0.0,
            cold_batch_ns: 0.0,
            queue_depth: 1,
            queued_ns: f64::INFINITY,
            least_warmup: Duration::ZERO,
            most_warmup: max_time / 10,
            level_looks: 1,
            settled_fall: 0.02,
            least_sampling: Duration::ZERO,
            restarts: 0,
            heats: false,
        }
    }
}
