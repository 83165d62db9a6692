//! The sampler's queue, on a real device. A batch is recorded once and submitted again, so the host
//! spends next to nothing on it.

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::sampler::{Batch, Queue, Reading, Work};
use crate::error::Result;
use crate::gpu::{Clock, Commands, Device, PassTimer};
use crate::render::{Drawing, batches};

/// Its timestamps are its own, so a batch that is in flight several times needs several of these.
struct Recorded {
    batch: Batch,
    commands: Commands,
    timers: Vec<PassTimer>,
    recording: Duration,
}

pub struct GpuQueue<'a> {
    device: Rc<Device>,
    drawings: &'a [Drawing],
    in_flight: VecDeque<Recorded>,
    spare: FxHashMap<Work, Vec<Recorded>>,
    started: Instant,
}

impl<'a> GpuQueue<'a> {
    pub fn new(device: &Rc<Device>, drawings: &'a [Drawing]) -> Self {
        Self {
            device: device.clone(),
            drawings,
            in_flight: VecDeque::new(),
            spare: FxHashMap::default(),
            started: Instant::now(),
        }
    }

    fn record(&self, Recorded { batch, commands, timers, .. }: &mut Recorded) -> Result<()> {
        commands.begin_reusable()?;
        let frames = batch.frames;
        match batch.work {
            Work::Empty => batches::empty_pass(commands, &mut timers[0]),
            Work::EachPass { drawing, .. } => {
                self.drawings[drawing..]
                    .iter()
                    .zip(timers)
                    .for_each(|(drawing, timer)| drawing.record_timed(commands, timer));
            }
            Work::Frames { drawing, passes } => {
                batches::frames(&self.drawings[drawing], passes, frames, commands, &mut timers[0])
            }
            Work::Barriers { drawing } => batches::barriers(&self.drawings[drawing], frames, commands, &mut timers[0]),
            Work::Overlapped { drawing, target_sets } => {
                batches::overlapped(&self.drawings[drawing..][..target_sets], frames, commands, &mut timers[0])
            }
        }
        Ok(())
    }

    fn blank(&self, work: Work) -> Result<Recorded> {
        let count = if let Work::EachPass { count, .. } = work { count } else { 1 };
        Ok(Recorded {
            batch: Batch { work, frames: 0 },
            commands: Commands::new(&self.device, "batch")?,
            timers: (0..count).map(|_| PassTimer::new(&self.device)).collect::<Result<_>>()?,
            recording: Duration::ZERO,
        })
    }
}

impl Queue for GpuQueue<'_> {
    fn submit(&mut self, batch: Batch) -> Result<()> {
        let started = Instant::now();
        let spare = self.spare.get_mut(&batch.work).and_then(Vec::pop);
        let mut recorded = spare.map_or_else(|| self.blank(batch.work), Ok)?;
        recorded.recording = Duration::ZERO;
        if std::mem::replace(&mut recorded.batch, batch) != batch || matches!(batch.work, Work::EachPass { .. }) {
            self.record(&mut recorded)?;
            recorded.recording = started.elapsed();
        }
        recorded.commands.submit()?;
        self.in_flight.push_back(recorded);
        Ok(())
    }

    fn collect(&mut self) -> Result<Reading> {
        let mut recorded = self.in_flight.pop_front().expect("a batch is submitted before it is collected");
        recorded.commands.wait().map_err(|error| match recorded.batch.work {
            Work::Empty => error,
            Work::EachPass { drawing, .. }
            | Work::Frames { drawing, .. }
            | Work::Barriers { drawing }
            | Work::Overlapped { drawing, .. } => error.at(self.drawings[drawing].spec()),
        })?;
        let mut reading = Reading { ticks: Vec::new(), recording: recorded.recording };
        for timer in &mut recorded.timers {
            reading.ticks.extend(timer.ticks()?);
        }
        self.spare.entry(recorded.batch.work).or_default().push(recorded);
        Ok(reading)
    }

    fn clock(&self) -> Clock {
        self.device.clock()
    }

    fn now(&self) -> Duration {
        self.started.elapsed()
    }
}
