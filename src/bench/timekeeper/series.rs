//! One work, sampled round by round.

use super::method::Method;
use super::queue::{Batch, Work};
use crate::stats::{self, Estimate, median};

/// Recording takes time and memory, and work that is shorter than this allows is next to nothing.
const MOST_FRAMES: u32 = 4096;
/// Each takes two queries, and an eviction.
const MOST_FRAMES_APART: u32 = 48;
/// A guess at what evicting the caches takes, for keeping the queue no longer than it need be.
const EVICTION_NS: f64 = 500_000.0;

#[derive(Debug, Clone)]
pub struct Series {
    pub work: Work,
    /// Its batches are this many times as long as the others.
    pub length: f64,
    /// In each batch.
    pub frames: u32,
    /// The latest guess at one frame's time.
    pub frame_ns: f64,
    /// The timer's step, for one frame.
    pub resolution_ns: f64,
    /// One frame's time in each round, or `None` where the timestamps were invalid.
    pub gpu: Vec<Option<f64>>,
    /// The same for each pass, where each has timestamps of its own.
    pub passes: Vec<Vec<Option<f64>>>,
    /// The host's times, of batches that had the queue to themselves.
    pub wall: Vec<Option<f64>>,
    pub record: Vec<Option<f64>>,
}

impl Series {
    pub fn new(work: Work) -> Self {
        let frames = if let Work::Overlapped { target_sets, .. } = work { target_sets as u32 } else { 1 };
        let (gpu, passes, wall, record) = Default::default();
        Self { work, length: 1.0, frames, frame_ns: 0.0, resolution_ns: 0.0, gpu, passes, wall, record }
    }

    pub fn clear(&mut self) {
        (self.gpu, self.passes, self.wall, self.record) = Default::default();
    }

    pub(super) fn batch(&self, method: &Method) -> Batch {
        /// Beside a longer frame the switch is lost, and a second one would only bring Windows' reset nearer.
        const LONGEST_LEAD_IN_NS: f64 = 50e6;
        let is_short = self.frame_ns > 0.0 && self.frame_ns < LONGEST_LEAD_IN_NS;
        let draws = matches!(self.work, Work::Frames { .. } | Work::FramesApart { .. } | Work::Overlapped { .. });
        Batch { work: self.work, frames: self.frames, has_lead_in: method.batch_ns > 0.0 && draws && is_short }
    }

    /// How long its next batch will keep the GPU busy.
    pub(super) fn expected_ns(&self) -> f64 {
        let eviction_ns = if matches!(self.work, Work::FramesApart { evicts: true, .. }) { EVICTION_NS } else { 0.0 };
        (self.frame_ns + eviction_ns) * f64::from(self.frames)
    }

    /// The `batch` had this many `spans`, with these `times` if its timestamps were valid.
    pub(super) fn add(&mut self, Batch { frames, has_lead_in, .. }: Batch, spans: usize, times: Option<Vec<f64>>) {
        let times = times.map(|mut times| times.split_off(usize::from(has_lead_in)));
        // Work takes time, so timestamps that stand still are wrong.
        let times = times.filter(|times| times.iter().sum::<f64>() > 0.0);
        self.gpu.push(times.as_ref().map(|times| times.iter().sum::<f64>() / f64::from(frames)));
        if matches!(self.work, Work::EachPass { .. }) {
            self.passes.resize(spans, Vec::new());
            for (pass, rounds) in self.passes.iter_mut().enumerate() {
                rounds.push(times.as_ref().map(|times| times[pass]));
            }
        }
    }

    /// Takes as many frames as last for the method's time, unless those that it has nearly do. Returns whether it did.
    pub(super) fn resize(&mut self, method: &Method) -> bool {
        // One cold frame is only a few steps of a coarse timer. The mean of many is right where their median is not.
        let (batch_ns, most) = match self.work {
            Work::FramesApart { .. } => (method.cold_batch_ns, MOST_FRAMES_APART),
            _ => (method.batch_ns, MOST_FRAMES),
        };
        let wanted = self.length * batch_ns / self.frame_ns;
        let least = Self::new(self.work).frames;
        if batch_ns == 0.0 || (0.8..1.6).contains(&(f64::from(self.frames) / wanted)) {
            return false;
        }
        // By steps, since the guess may come from a batch that was too short to time.
        let frames = (wanted.ceil() as u32).min(16 * self.frames).next_multiple_of(least).clamp(least, most);
        std::mem::replace(&mut self.frames, frames) != frames
    }

    pub fn valid(&self) -> Vec<f64> {
        self.gpu.iter().flatten().copied().collect()
    }

    pub fn estimate(&self) -> Option<Estimate> {
        stats::estimate(&self.valid()).map(|found| found.no_finer_than(self.resolution_ns / found.value))
    }

    /// The ratio to `other`, round by round.
    pub fn over(&self, other: &Self) -> Option<Estimate> {
        let share = |series: &Self| Some(series.resolution_ns / median(&series.valid())?);
        Some(stats::ratio(&self.gpu, &other.gpu)?.no_finer_than(share(self)?.hypot(share(other)?)))
    }

    /// Its last samples over its first ones.
    pub(super) fn change(&self) -> Option<f64> {
        const LEAST_SAMPLES: usize = 5;
        let valid = self.valid();
        let count = (valid.len() / 8).max(LEAST_SAMPLES);
        let (first, rest) = valid.split_at_checked(count)?;
        Some(median(&rest[rest.len().checked_sub(count)?..])? / median(first)?)
    }
}
