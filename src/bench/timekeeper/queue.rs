//! All that the timekeeper asks of a GPU: run these batches, and give me their timestamps.

use std::time::Duration;

use crate::error::Result;
use crate::gpu::Clock;

/// What lies between a batch's timestamps. A `drawing` is a place in the queue's own list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Work {
    /// A pass with nothing in it.
    Empty,
    /// One frame of each of `count` drawings in a row, recorded afresh, with timestamps around each pass.
    EachPass { drawing: usize, count: usize },
    /// Frames that end after their first `passes`, with a full barrier before each pass.
    Frames { drawing: usize, passes: usize },
    /// The same with timestamps around each frame, before which its state is put back and the caches may be evicted.
    FramesApart { drawing: usize, passes: usize, evicts: bool },
    /// The barriers of those frames, with next to nothing drawn.
    Barriers { drawing: usize },
    /// Frames with only their own barriers, which take turns on `target_sets` drawings with a set of targets each.
    Overlapped { drawing: usize, target_sets: usize },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Batch {
    pub work: Work,
    pub frames: u32,
    /// One more frame comes first, in a span of its own that does not count. It takes the cost of switching
    /// from the batch before, whose shaders and data are still in the caches.
    pub has_lead_in: bool,
}

impl Batch {
    /// One frame, and nothing before it.
    pub fn single(work: Work) -> Self {
        Self { work, frames: 1, has_lead_in: false }
    }
}

impl Work {
    /// The first `passes` of a drawing's frame, in as few spans as it allows.
    pub fn frames(drawing: usize, passes: usize, evicts: bool, needs_restoring: bool) -> Self {
        if evicts || needs_restoring {
            Self::FramesApart { drawing, passes, evicts }
        } else {
            Self::Frames { drawing, passes }
        }
    }
}

pub struct Reading {
    /// A start and an end for each timed span, as the driver gives them.
    pub ticks: Vec<u64>,
    /// The host's time to record it, if that was done for this submission.
    pub recording: Duration,
}

pub trait Queue {
    /// Does not wait.
    fn submit(&mut self, batch: Batch) -> Result<()>;
    /// Waits for the oldest batch.
    fn collect(&mut self) -> Result<Reading>;
    fn clock(&self) -> Clock;
    /// The host's clock.
    fn now(&self) -> Duration;
}
