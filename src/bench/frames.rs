//! Submits frames, several at a time, and collects their times.

use std::time::Instant;

use crate::error::Result;
use crate::render::{Drawing, FrameSlot, Renderer};

/// One drawing's times, an entry for each round.
#[derive(Clone, Default)]
pub struct Samples {
    pub gpu: Vec<Option<f64>>,
    pub passes: Vec<Vec<Option<f64>>>,
    pub record: Vec<Option<f64>>,
    /// Only of frames that had the queue to themselves.
    pub wall: Vec<Option<f64>>,
}

pub struct Frames<'a> {
    drawings: &'a [Drawing],
    /// Each with the drawing that it has in flight.
    slots: Vec<(FrameSlot, Option<usize>)>,
    next: usize,
    pub samples: Vec<Samples>,
}

fn nanoseconds_since(start: Instant) -> Option<f64> {
    Some(start.elapsed().as_nanos() as f64)
}

impl<'a> Frames<'a> {
    pub fn new(renderer: &Renderer, drawings: &'a [Drawing], depth: usize) -> Result<Self> {
        let slots = (0..depth).map(|_| Ok((FrameSlot::new(&renderer.device)?, None))).collect::<Result<_>>()?;
        let mut frames = Self { drawings, slots, next: 0, samples: Vec::new() };
        frames.take_samples();
        Ok(frames)
    }

    pub fn count(&self) -> usize {
        self.drawings.len()
    }

    pub fn take_samples(&mut self) -> Vec<Samples> {
        let empty = |drawing: &Drawing| Samples {
            passes: vec![Vec::new(); drawing.pass_names().count()],
            ..Samples::default()
        };
        std::mem::replace(&mut self.samples, self.drawings.iter().map(empty).collect())
    }

    /// Waits only for the oldest frame in flight, so the GPU always has the next one.
    pub fn draw(&mut self, drawing: usize) -> Result<()> {
        self.collect(self.next)?;
        let alone = self.slots.len() == 1;
        let (slot, in_flight) = &mut self.slots[self.next];
        let started = Instant::now();
        slot.record(&self.drawings[drawing])?;
        let record = nanoseconds_since(started);
        let submitted = Instant::now();
        slot.commands.submit()?;
        *in_flight = Some(drawing);
        if alone {
            slot.commands
                .wait()
                .map_err(|error| error.at(self.drawings[drawing].spec()))
                .inspect_err(|_| *in_flight = None)?;
            self.samples[drawing].wall.push(nanoseconds_since(submitted));
            self.collect(0)?;
        }
        self.samples[drawing].record.push(record);
        self.next = (self.next + 1) % self.slots.len();
        Ok(())
    }

    /// Collects every frame in flight, the oldest first.
    pub fn finish(&mut self) -> Result<()> {
        (0..self.slots.len()).try_for_each(|age| self.collect((self.next + age) % self.slots.len()))
    }

    fn collect(&mut self, slot: usize) -> Result<()> {
        let (slot, in_flight) = &mut self.slots[slot];
        let Some(drawing) = in_flight.take() else { return Ok(()) };
        slot.commands.wait().map_err(|error| error.at(self.drawings[drawing].spec()))?;
        let (times, samples) = (slot.timer.read()?, &mut self.samples[drawing]);
        samples.gpu.push(times.map(|times| times.iter().sum()));
        samples.passes.iter_mut().enumerate().for_each(|(pass, all)| all.push(times.map(|times| times[pass])));
        Ok(())
    }
}
