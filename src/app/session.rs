//! All that is known of the running program, and the answers to its layer.

use std::io::{self, BufReader, Read, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::experiments::Experiments;
use super::frames::{FrameReader, Pipeline};
use super::history::{History, Limits};
use super::protocol::{self, DeviceFacts, Event, Named, PipelineStage, Replacement};
use super::shaders::{ShaderIndex, Shaders};
use crate::error::{Error, failure};

#[derive(Default)]
pub struct Session {
    pub limits: Limits,
    pub shaders: Shaders,
    pub experiments: Experiments,
    pub devices: Vec<Device>,
    /// Why the run cannot give what was asked for.
    pub refusal: Option<Error>,
    pub is_over: bool,
}

/// A Vulkan device of the program, or of one of its children.
pub struct Device {
    pub facts: DeviceFacts,
    pub process: Option<u32>,
    pub is_connected: bool,
    /// Until it has a swapchain, each submission is a frame.
    pub presents: bool,
    pub history: History,
    reader: FrameReader,
}

pub fn lock(session: &Mutex<Session>) -> MutexGuard<'_, Session> {
    session.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Answers one device's layer, until the pipe closes or the run is over.
pub fn serve(session: &Mutex<Session>, pipe: impl Read + Write, process: Option<u32>) {
    let mut pipe = BufReader::new(pipe);
    let Ok(Event::Device(facts)) = protocol::receive(&mut pipe) else { return };
    let device = lock(session).add_device(facts, process);
    let mut answer_all = || -> io::Result<()> {
        loop {
            let event = protocol::receive(&mut pipe)?;
            let mut session = lock(session);
            if session.is_over {
                return Ok(());
            }
            session.answer(device, event, pipe.get_mut())?;
        }
    };
    // The program's shaders may be anything. Whatever they do to normlab, the pipe closes and the run ends.
    if std::panic::catch_unwind(std::panic::AssertUnwindSafe(&mut answer_all)).is_err() {
        lock(session).refuse(failure!("normlab could not follow this program; please report that"));
    }
    lock(session).devices[device].is_connected = false;
}

impl Session {
    fn add_device(&mut self, facts: DeviceFacts, process: Option<u32>) -> usize {
        let (reader, history) = (FrameReader::new(&facts), History::new(self.limits));
        self.devices.push(Device { facts, process, is_connected: true, presents: false, history, reader });
        self.devices.len() - 1
    }

    /// The one that the result is about: of those that present, or else of all, the one with the most frames.
    pub fn main_device(&self) -> Option<&Device> {
        self.devices.iter().max_by_key(|device| (device.presents && device.history.seen > 0, device.history.seen))
    }

    fn refuse(&mut self, error: Error) {
        self.refusal.get_or_insert(error);
    }

    fn answer(&mut self, index: usize, event: Event, pipe: &mut impl Write) -> io::Result<()> {
        let device = &mut self.devices[index];
        match event {
            Event::Module(words) => return protocol::send(pipe, &self.shaders.add_module(words)),
            Event::Pipeline { number, stages } => return protocol::send(pipe, &self.add_pipeline(index, number, &stages)),
            Event::Variants { are_made: true } => device.history.compiling = device.history.compiling.saturating_sub(1),
Event::Variants { are_made: false } => self.refuse(failure!(
                "a pipeline with that shader could not be made again with other code; the driver refused it, or it is linked from pipeline libraries, which the program may have an option to turn off"
            )),
            Event::PipelineGone(number) => drop(device.reader.pipelines.remove(&number)),
            Event::Name { object: Named::Module(number), name } => self.shaders.name_module(number, name),
            Event::Name { object: Named::Pipeline(number), name } => {
                for &shader in device.reader.pipelines.get(&number).iter().flat_map(|pipeline| &pipeline.shaders) {
                    self.shaders.all[shader].pipeline_name.get_or_insert(name.clone());
                }
            }
            Event::Swapchain if !device.presents => (device.presents, device.history) = (true, History::new(self.limits)),
            Event::Submission(submission) => {
                device.reader.add(submission);
                if !device.presents {
                    self.end_frame(index);
                }
            }
            Event::Present => self.end_frame(index),
            Event::Fault => self.refuse(failure!("normlab's layer met a fault, and stopped; please report that")),
            Event::Device(_) | Event::Swapchain => {}
        }
        Ok(())
    }

    fn add_pipeline(&mut self, device: usize, number: u64, stages: &[PipelineStage]) -> Vec<Replacement> {
        let mut shaders: Vec<ShaderIndex> = stages.iter().map(|stage| self.shaders.find_or_add(stage)).collect();
        let mut replacements: Vec<Replacement> = Vec::new();
        for (stage, &shader) in shaders.iter().enumerate() {
            match self.experiments.variants(&self.shaders, shader, self.devices[device].facts.api_version) {
                Ok(variants) => replacements.extend(variants.iter().cloned().map(|(variant, spirv)| Replacement {
                    variant,
                    stage,
                    spirv,
                })),
                Err(error) => self.refuse(error),
            }
        }
        replacements.retain(|_| self.refusal.is_none());
        shaders.sort_by_key(|&shader| self.shaders.all[shader].rank());
        let Device { reader, history, .. } = &mut self.devices[device];
        reader
            .pipelines
            .insert(number, Pipeline { shaders, has_variants: !replacements.is_empty(), ..Pipeline::default() });
        history.note_new_pipeline();
        history.compiling += usize::from(!replacements.is_empty());
        replacements
    }

    fn end_frame(&mut self, device: usize) {
        const ENOUGH_TO_TELL: u64 = 30;
        let Device { reader, history, .. } = &mut self.devices[device];
        history.add(std::mem::take(&mut reader.frame));
        if history.replayed >= ENOUGH_TO_TELL && 2 * history.replayed > history.seen {
            self.refuse(replay_refusal());
        }
    }
}

pub fn replay_refusal() -> Error {
    failure!(
        "the program records the commands with that shader once and submits them again and again, so no other shader can take turns with it; have it record them in each frame, or measure two runs and use `normlab compare`"
    )
}
