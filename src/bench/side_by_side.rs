//! Times drawings that are already prepared, for `profile` and `tune`. It is the timekeeper and no more.

use std::time::{Duration, Instant};

use super::gpu_queue::GpuQueue;
use super::timekeeper::{Goal, Method, Phase, Series, Timekeeper, Work, probe};
use crate::error::Result;
use crate::gpu::DeviceKind;
use crate::render::{Drawing, Renderer};

/// Sampling ends at whichever of the two comes first.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    pub rounds: usize,
    pub deadline: Instant,
    /// Without it a GPU's clock may still be low, so the times are only a first guess.
    pub warms_up: bool,
}

/// One series for each drawing, and a last one for the first drawing's barriers alone. `watch` is called
/// before every sample, and returns false to stop.
pub fn time_side_by_side(
    renderer: &Renderer,
    drawings: &[Drawing],
    effort: Effort,
    watch: &mut dyn FnMut() -> bool,
) -> Result<Vec<Series>> {
    let mut queue = GpuQueue::new(renderer, drawings);
    let probe = probe(&mut queue)?;
    let max_time = effort.deadline.saturating_duration_since(Instant::now()).max(Duration::from_millis(1));
    let mut method = Method::for_device(&renderer.device.adapter, &probe, max_time);
    method.most_warmup = method.most_warmup.min(max_time / 2);
    let frames = drawings
        .iter()
        .enumerate()
        .map(|(drawing, found)| Work::frames(drawing, found.pass_names().count(), false, found.needs_restoring()));
    let series: Vec<Series> = frames.chain([Work::Barriers { drawing: 0 }]).map(Series::new).collect();
    // The first round is always finished, so that each drawing gets a time.
    let mut watch = |phase: Phase, done: f64| {
        watch() && (Instant::now() < effort.deadline || phase != Phase::Sampling || done == 0.0)
    };
    // A software driver has no clock to raise.
    let warmup = (!effort.warms_up || renderer.device.adapter.kind == DeviceKind::Cpu).then_some(0);
    let goal =
        Goal { samples: Some(effort.rounds), warmup, precision: 0.0, cases: drawings.len(), reference: 0, max_time };
    let mut timekeeper = Timekeeper::new(&mut queue, series, &probe, method, 1, &mut watch);
    timekeeper.run(&goal)?;
    Ok(timekeeper.series)
}
