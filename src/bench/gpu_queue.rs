//! The timekeeper's queue, on a real device. A batch is recorded once and submitted again, so the host
//! spends next to nothing on it.

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use ash::vk;
use rustc_hash::FxHashMap;

use super::timekeeper::{Batch, Queue, Reading, Work};
use crate::error::Result;
use crate::gpu::{Buffer, Clock, Commands, Device, PassTimer, Place, TimestampPools};
use crate::render::{Drawing, Renderer, batches};

/// Vulkan does not tell a cache's size. This is twice that of the largest on a desktop GPU.
const EVICTOR_BYTES: u64 = 256 << 20;

/// Its timestamps are its own, so a batch that is in flight several times needs several of these.
struct Recorded {
    batch: Batch,
    commands: Commands,
    timers: Vec<PassTimer>,
    recording: Duration,
}

pub struct GpuQueue<'a> {
    device: Rc<Device>,
    pools: Rc<TimestampPools>,
    drawings: &'a [Drawing],
    /// Made when the first cold frame needs it.
    evictor: Option<Rc<Buffer>>,
    in_flight: VecDeque<Recorded>,
    spare: FxHashMap<Work, Vec<Recorded>>,
    started: Instant,
}

impl<'a> GpuQueue<'a> {
    pub fn new(renderer: &Renderer, drawings: &'a [Drawing]) -> Self {
        Self {
            device: renderer.device.clone(),
            pools: renderer.timestamp_pools.clone(),
            evictor: None,
            drawings,
            in_flight: VecDeque::new(),
            spare: FxHashMap::default(),
            started: Instant::now(),
        }
    }

    fn record(&mut self, batch: Batch, commands: &mut Commands) -> Result<Vec<PassTimer>> {
        commands.begin_reusable()?;
        if let Work::EachPass { drawing, count } = batch.work {
            let mut timers: Vec<PassTimer> = Vec::new();
            for drawing in &self.drawings[drawing..][..count] {
                drawing.record_timed(
                    commands,
                    timers.push_mut(PassTimer::new(&self.pools, drawing.pass_names().count())?),
                );
            }
            return Ok(timers);
        }
        let timed_spans = if matches!(batch.work, Work::FramesApart { .. }) { batch.frames as usize } else { 1 };
        let spans = usize::from(batch.has_lead_in) + timed_spans;
        let mut timer = PassTimer::new(&self.pools, spans)?;
        timer.begin_frame(commands, spans);
        if batch.has_lead_in {
            self.record_frames(batch.work, 1, commands, &mut timer)?;
        }
        self.record_frames(batch.work, batch.frames, commands, &mut timer)?;
        Ok(vec![timer])
    }

    fn record_frames(&mut self, work: Work, count: u32, commands: &mut Commands, timer: &mut PassTimer) -> Result<()> {
        let drawings = self.drawings;
        match work {
            Work::Empty | Work::EachPass { .. } => batches::empty_pass(commands, timer),
            Work::Frames { drawing, passes } => batches::frames(&drawings[drawing], passes, count, commands, timer),
            Work::FramesApart { drawing, passes, evicts } => {
                let evictor = evicts.then(|| self.evictor()).transpose()?;
                batches::frames_apart(&drawings[drawing], passes, count, evictor.as_ref(), commands, timer)
            }
            Work::Barriers { drawing } => batches::barriers(&drawings[drawing], count, commands, timer),
            Work::Overlapped { drawing, target_sets } => {
                batches::overlapped(&drawings[drawing..][..target_sets], count, commands, timer)
            }
        }
        Ok(())
    }

    fn evictor(&mut self) -> Result<Rc<Buffer>> {
        let create = || {
            Buffer::new(&self.device, "cache evictor", EVICTOR_BYTES, vk::BufferUsageFlags::TRANSFER_DST, Place::Device)
        };
        let evictor = self.evictor.take().map_or_else(create, Ok)?;
        Ok(self.evictor.insert(evictor).clone())
    }
}

impl Queue for GpuQueue<'_> {
    fn submit(&mut self, batch: Batch) -> Result<()> {
        let started = Instant::now();
        let mut recorded = match self.spare.get_mut(&batch.work).and_then(Vec::pop) {
            Some(spare) => Recorded { recording: Duration::ZERO, ..spare },
            None => Recorded {
                batch,
                commands: Commands::new(&self.device, "batch")?,
                timers: Vec::new(),
                recording: Duration::ZERO,
            },
        };
        if recorded.timers.is_empty() || recorded.batch != batch || matches!(batch.work, Work::EachPass { .. }) {
            recorded.timers.clear();
            recorded.timers = self.record(batch, &mut recorded.commands)?;
            (recorded.batch, recorded.recording) = (batch, started.elapsed());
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
            | Work::FramesApart { drawing, .. }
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
