//! What the layer and normlab say to each other. Both are compiled from this file.
//!
//! Each Vulkan device of the program has a local pipe of its own. The layer sends [`Event`]s, and waits for an answer
//! only where it makes a shader module or a pipeline.

use std::io::{self, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The environment variable that holds the pipe's path.
pub const PIPE_VARIABLE: &str = "NORMLAB_APP_PIPE";
/// The variant in which every shader is the program's own.
pub const ORIGINAL: u32 = 0;

#[derive(Serialize, Deserialize)]
pub enum Event {
    /// It comes first, and once.
    Device(DeviceFacts),
    /// The answer is a [`KnownModule`].
    Module(Vec<u32>),
    /// The answer is a list of [`Replacement`]s. Pipelines are numbered by the layer.
    Pipeline {
        number: u64,
        stages: Vec<PipelineStage>,
    },
    /// It follows each list of replacements that is not empty.
    Variants {
        are_made: bool,
    },
    PipelineGone(u64),
    Name {
        object: Named,
        name: String,
    },
    Swapchain,
    /// It is sent once the GPU has finished it. Submissions and presents keep the program's order.
    Submission(Submission),
    Present,
    /// The layer has met a fault of its own, and does nothing more.
    Fault,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct DeviceFacts {
    pub name: String,
    pub is_software: bool,
    /// The lower of what the program asked for and what the device has.
    pub api_version: u32,
    pub tick_ns: f64,
    /// The fewest of any queue that has timestamps.
    pub valid_bits: u32,
}

#[derive(Serialize, Deserialize)]
pub struct KnownModule {
    pub number: u32,
    /// What the driver gets in its place, if it has debug information that some drivers refuse.
    pub stripped: Option<Vec<u32>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct PipelineStage {
    pub module: u32,
    /// Its bit of `VkShaderStageFlags`.
    pub stage: u32,
    pub entry: String,
}

/// In this variant, the stage with this index has other code.
#[derive(Clone, Serialize, Deserialize)]
pub struct Replacement {
    pub variant: u32,
    pub stage: usize,
    pub spirv: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
pub enum Named {
    Module(u32),
    Pipeline(u64),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Submission {
    /// Queues are numbered in the order of their first submissions.
    pub queue: u32,
    /// The steps of its command buffers in turn, each with its timestamp if it has one.
    pub steps: Vec<(Step, Option<u64>)>,
    /// The turn of each command buffer that uses a pipeline with variants.
    pub turns: Vec<Turn>,
    /// One of those has been submitted before, without a new recording.
    pub is_replayed: bool,
    /// Its timestamps could not be read, or an earlier submission is missing.
    pub is_lost: bool,
}

/// Each round draws every variant once.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Turn {
    pub round: u64,
    pub variant: u32,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Step {
    /// A primary command buffer starts or ends.
    Start,
    Finish,
    Label(String),
    EndLabel,
    BeginPass(Work),
    /// What follows uses this pipeline. `None` is one that the layer does not know, or shader objects.
    Pipeline(Option<u64>),
    /// The draws with the last pipeline are over.
    EndDraws,
    EndPass,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Work {
    /// The formats are values of `VkFormat`.
    Draw {
        size: [u32; 2],
        formats: Vec<i32>,
    },
    Dispatch,
    Copy,
}

/// A message is its length, and then its bytes.
pub fn send(pipe: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let bytes = postcard::to_stdvec(message).map_err(io::Error::other)?;
    pipe.write_all(&[&(bytes.len() as u32).to_le_bytes(), &bytes[..]].concat())
}

pub fn receive<T: DeserializeOwned>(pipe: &mut impl Read) -> io::Result<T> {
    let mut length = [0; 4];
    pipe.read_exact(&mut length)?;
    let mut bytes: Vec<u8> = Vec::new();
    pipe.take(u32::from_le_bytes(length).into()).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
