//! Timestamps around each pass of one frame. Its barriers are for measuring: a frame is right without them.

use std::ffi::CStr;
use std::rc::Rc;

use super::query::{TimestampPools, Timestamps};
use super::{Commands, Device};
use crate::error::Result;

/// On a device with no timestamps it only runs the passes.
pub struct PassTimer {
    device: Rc<Device>,
    timestamps: Option<Timestamps>,
    times: Vec<f64>,
}

impl PassTimer {
    /// An effect's own passes, two more for transparency, and room for an overlay.
    pub const MOST_PASSES: usize = 2 * crate::limits::PASSES.most as usize;

    pub fn new(pools: &TimestampPools, most_passes: usize) -> Result<Self> {
        let timestamps = pools.row(2 * most_passes)?;
        Ok(Self { device: pools.device.clone(), timestamps, times: Vec::with_capacity(most_passes) })
    }

    pub fn begin_frame(&mut self, commands: &mut Commands, passes: usize) {
        if let Some(timestamps) = &mut self.timestamps {
            timestamps.reset(commands, 2 * passes as u32);
        }
    }

    /// Barrier, timestamp, barrier, pass, timestamp. Any simpler placement lets one pass's work into
    /// another's time on some driver; `docs/benchmarking.md` has the figures.
    pub fn pass(&mut self, commands: &mut Commands, name: &Rc<CStr>, record: impl FnOnce(&mut Commands)) {
        commands.begin_label(name);
        commands.full_barrier("for timing only: earlier work must finish, and not count toward this pass");
        commands.mark_progress(name);
        self.timestamp(commands, "opens the pass's time, once all earlier commands are done");
        commands.full_barrier(
            "for timing only: a timestamp does not hold back later commands, so the pass could start early",
        );
        record(commands);
        self.timestamp(commands, "closes the pass's time; outside the rendering scope, so that a tiler has finished");
        commands.end_label();
    }

    fn timestamp(&mut self, commands: &mut Commands, why: &'static str) {
        if let Some(timestamps) = &mut self.timestamps {
            timestamps.write(commands, why);
        }
    }

    /// A start and an end for each pass. Call it after the frame's fence.
    pub fn ticks(&mut self) -> Result<impl Iterator<Item = u64>> {
        Ok(self.timestamps.as_mut().map(Timestamps::read).transpose()?.into_iter().flatten())
    }

    /// Each pass's nanoseconds, or `None` if any timestamp is invalid. Call it after the frame's fence.
    pub fn read(&mut self) -> Result<Option<&[f64]>> {
        let Some(timestamps) = &mut self.timestamps else { return Ok(None) };
        let (clock, mut ticks) = (self.device.clock(), timestamps.read()?);
        self.times.clear();
        while let (Some(start), Some(end)) = (ticks.next(), ticks.next()) {
            let Some(nanoseconds) = clock.nanoseconds(start, end) else { return Ok(None) };
            self.times.push(nanoseconds);
        }
        Ok(Some(self.times.as_slice()).filter(|times| !times.is_empty()))
    }
}
