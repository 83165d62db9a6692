//! What `app` measured, as its JSON has it. Times are in nanoseconds, and what was not measured is `None`.

use serde::{Deserialize, Serialize};

use crate::bench::results::{Ratio, Times};
use crate::profile::results::TimeShare;

pub const SCHEMA: u64 = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct AppResult {
    pub schema: u64,
    pub version: String,
    pub program: String,
    pub device: String,
    /// If it does not, each of its submissions is a frame.
    pub presents: bool,
    pub frames: u64,
    /// The time in which the GPU ran any command buffer of a frame.
    pub gpu_ns: Times,
    /// In the order in which they run.
    pub passes: Vec<PassResult>,
    /// The share of the time that lies in no timed pass, such as that of barriers.
    pub other_share: f64,
    /// Those that the passes use, the costliest first.
    pub shaders: Vec<ShaderResult>,
    pub swaps: Vec<SwapResult>,
    /// The last few frames.
    pub timeline: Vec<TimedFrame>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PassKind {
    #[default]
    Draw,
    Dispatch,
    Copy,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PassResult {
    pub name: String,
    pub kind: PassKind,
    /// In a frame that has it. The samples themselves are left out.
    pub gpu_ns: Times,
    /// The share of the frames that have it.
    pub presence: f64,
    /// Of the time of all frames.
    pub share: Option<f64>,
    /// Their ids.
    pub shaders: Vec<String>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ShaderResult {
    pub id: String,
    pub stage: String,
    pub name: Option<String>,
    /// Of the draws or dispatches whose last stage it is, with their other stages.
    pub time: Option<Share>,
    /// The costliest first.
    pub lines: Vec<LineResult>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Share {
    pub share: f64,
    pub ci_low: f64,
    pub ci_high: f64,
}

/// A profile's line, without the counts.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LineResult {
    pub file: String,
    /// 0 where there are no line numbers, and only the `function` is known.
    pub line: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    pub source: Option<String>,
    pub time: Option<TimeShare>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SwapResult {
    pub id: String,
    pub file: String,
    pub rounds: usize,
    /// Of the whole frame.
    #[serde(flatten)]
    pub ratio: Ratio,
    /// Of only the passes that use the shader.
    pub in_its_passes: Ratio,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TimedFrame {
    pub gpu_ns: f64,
    pub spans: Vec<Span>,
}

/// One run of the pass with this index.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Span {
    pub pass: usize,
    pub queue: u32,
    pub start_ns: f64,
    pub gpu_ns: f64,
}

impl PassKind {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl AppResult {
    /// `None` for JSON that is something else.
    pub fn parse(text: &str) -> crate::error::Result<Option<Self>> {
        crate::input::parse_saved(text, "result of `app`", SCHEMA, |json| json.get("passes").is_some())
    }
}
