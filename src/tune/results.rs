//! What `tune` has found, as its JSON has it.

use serde::{Deserialize, Serialize};

use crate::profile::uniform_work::UniformWork;
use crate::quality::difference::Difference;
use crate::quality::visibility::{VISIBLE_MEAN, VISIBLE_WORST};
use crate::reach::incomplete::SourceLine;
use crate::stats::Estimate;

pub const SCHEMA: u64 = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Tuning {
    pub schema: u64,
    pub version: String,
    pub device: String,
    /// The spec that was given.
    pub name: String,
    pub size: [u32; 2],
    pub max_difference: f64,
    /// How many variants were compiled.
    pub tried: usize,
    /// How many of the proposed edits the time did not reach.
    pub untried: usize,
    pub best: Option<TradeOff>,
    /// The steps on the way, with the figures of the search. The fastest is last.
    pub front: Vec<TradeOff>,
    /// `None` if nothing was written.
    pub written: Option<Written>,
    /// Where work is hidden, so that no edit has touched it.
    pub left_alone: Vec<Mask>,
    /// The uniforms that would pay as constants, and that `--fixed` does not name.
    pub constants: Vec<ConstantAdvice>,
    pub uniform_work: Vec<UniformWork>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ConstantAdvice {
    pub uniforms: Vec<String>,
    pub speedup: Speedup,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Mask {
    #[serde(flatten)]
    pub place: SourceLine,
    pub kind: MaskKind,
    /// Those that hide it, if they are few.
    pub inputs: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MaskKind {
    NeverRan,
    /// A factor or a limit lets too little of it through.
    Weight,
    StandIn,
    /// It goes through an array of uniforms.
    Array,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Written {
    /// It names the written shader for `-e`, with any settings that the file cannot hold.
    pub spec: String,
    pub diff: String,
    /// The size of the last timing, which is smaller than the user's where a frame is very slow.
    pub timed_size: [u32; 2],
    pub original_ns: f64,
    pub tuned_ns: f64,
    /// How many new moments it was confirmed on at the user's size.
    pub confirmed_moments: usize,
    /// At the worst of those, with images for the report.
    #[serde(skip)]
    pub comparison: Difference,
    /// JPEGs of the user's own view, before and after.
    #[serde(skip)]
    pub images: [String; 2],
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TradeOff {
    pub speedup: Speedup,
    pub difference: Likeness,
    pub edits: Vec<LineEdit>,
}

/// The old time over the new, with its 95% confidence interval.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Speedup {
    pub ratio: f64,
    pub ci_low: f64,
    pub ci_high: f64,
}

/// FLIP's error over the image and in its worst region, each at its own worst moment.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Gap {
    pub mean: f64,
    pub worst: f64,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Likeness {
    #[serde(flatten)]
    pub gap: Gap,
    pub visible: bool,
}

/// Whole lines, without their indentation; an exact edit may have several. `before` already has the edits that come earlier in the list.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LineEdit {
    pub file: String,
    /// 0 for a setting that no file holds.
    pub line: u32,
    pub before: String,
    pub after: String,
    pub reason: String,
    /// It holds for every input.
    pub exact: bool,
    /// What it gained over the edits before it. Lines that changed together have the same.
    pub gain: Speedup,
}

impl From<Estimate> for Speedup {
    fn from(found: Estimate) -> Self {
        Self { ratio: found.value, ci_low: found.low().unwrap_or(0.0), ci_high: found.high().unwrap_or(found.value) }
    }
}

impl From<Gap> for Likeness {
    fn from(gap: Gap) -> Self {
        Self { gap, visible: gap.mean >= VISIBLE_MEAN || gap.worst >= VISIBLE_WORST }
    }
}

impl Gap {
    /// The limit on the worst region keeps the proportion that it has where a difference starts to show.
    pub fn limit(mean: f64) -> Self {
        Self { mean, worst: mean * VISIBLE_WORST / VISIBLE_MEAN }
    }

    pub fn is_within(self, limit: Self) -> bool {
        self.worst == 0.0 || (self.mean < limit.mean && self.worst < limit.worst)
    }
}
