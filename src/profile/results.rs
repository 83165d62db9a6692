//! A profile, as its JSON has it. Counts are totals for one frame, without helper invocations.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::heat::Heat;
use crate::bench::matching::Identity;
use crate::bench::results::Times;
use crate::error::Result;
use crate::input::parse_saved;
use crate::reach::cost::Cost;
use crate::reach::incomplete::Incomplete;
use crate::reach::places::SourcePlace;
use crate::reach::work::Work;
use crate::render::compiler_report::CompilerReport;
use crate::stats;

pub const SCHEMA: u64 = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Profile {
    pub schema: u64,
    pub version: String,
    pub device: String,
    pub cases: Vec<CaseProfile>,
    pub warnings: Vec<String>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CaseProfile {
    pub name: String,
    /// The value of each input.
    pub params: serde_json::Map<String, serde_json::Value>,
    pub incomplete: Option<Incomplete>,
    pub model: String,
    pub size: [u32; 2],
    pub msaa: u32,
    pub covered_pixels: Option<u64>,
    /// Shaded fragments for each covered pixel.
    pub overdraw: Option<f64>,
    /// The time of a frame. This and the next three are `None` where only the counts were taken.
    pub gpu_ns: Option<Times>,
    /// The size at which the experiments ran, which is smaller than `size` where a frame is slow.
    pub experiment_size: Option<[u32; 2]>,
    pub bottleneck: Option<Bottleneck>,
    /// The sum of the measured lines' shares.
    pub accounted_share: Option<f64>,
    /// Why the shares should not be trusted, if there is any reason.
    pub doubts: Vec<String>,
    pub estimates: Vec<TimeEstimate>,
    pub stages: Vec<StageProfile>,
    #[serde(skip)]
    pub heat: Heat,
    /// The text of each file that has a counted line.
    #[serde(skip)]
    pub sources: BTreeMap<String, String>,
}

/// What the arithmetic of the fragment shaders would take on a GPU that is not here.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TimeEstimate {
    pub gpu: String,
    pub ns: f64,
    pub low_ns: f64,
    pub high_ns: f64,
    /// False where the frame has more than the arithmetic of one full-screen fragment shader.
    pub is_whole_frame: bool,
}

/// The counts are `None` where the device cannot store from this stage.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StageProfile {
    pub pass: String,
    pub stage: String,
    pub invocations: Option<u64>,
    pub operations: Option<u64>,
    pub texture_reads: Option<u64>,
    pub loads: Option<u64>,
    pub stores: Option<u64>,
    pub atomics: Option<u64>,
    /// As a GPU pays for it.
    pub work: Option<Work>,
    /// In order of file and line.
    pub lines: Vec<Line>,
    /// The lines with work that no invocation reached.
    pub never_ran: Vec<Line>,
    pub functions: Vec<FunctionProfile>,
    pub compiler: Option<CompilerReport>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Line {
    pub file: String,
    /// 0 where there are no line numbers, and only the `function` is known.
    pub line: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    pub operations: u64,
    pub texture_reads: u64,
    pub loads: u64,
    pub stores: u64,
    pub atomics: u64,
    pub source: Option<String>,
    /// `None` where it was not measured.
    pub time: Option<TimeShare>,
    /// Its weighted cost.
    #[serde(skip)]
    pub effort: u64,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FunctionProfile {
    pub name: String,
    pub file: String,
    pub line: u32,
    /// With all that it calls.
    pub time: Option<TimeShare>,
}

/// The part of a frame's time that would go if some work were free, with its 95% confidence interval.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TimeShare {
    pub share: f64,
    pub ci_low: f64,
    pub ci_high: f64,
    pub method: Technique,
    /// How many machine instructions the work is, where the compiler tells.
    pub instructions: Option<i64>,
}

impl TimeShare {
    /// The difference of two variants' times, as a share of the `frame` in the same round. So is the `resolution`.
    pub fn between(
        with: &[Option<f64>],
        without: &[Option<f64>],
        frame: &[Option<f64>],
        resolution: f64,
        method: Technique,
    ) -> Option<Self> {
        let rounds = frame.iter().zip(with).zip(without);
        let shares: Vec<f64> =
            rounds.filter_map(|((&frame, &with), &without)| Some((with? - without?) / frame?)).collect();
        let found = stats::margin(&shares).filter(|_| shares.len() >= stats::LEAST_ROUNDS)?;
        let reach = found.reach?.max(resolution).max(stats::LEAST_SPREAD);
        // No work takes less than no time, or more than the frame.
        let [ci_low, share, ci_high] = [-reach, 0.0, reach].map(|offset| (found.value + offset).clamp(0.0, 1.0));
        Some(Self { share, ci_low, ci_high: ci_high.max(reach.min(1.0)), method, instructions: None })
    }

    /// With a smaller part of the same work, which was timed apart.
    pub fn plus(self, part: Self) -> Self {
        let [share, ci_low, ci_high] =
            [self.share + part.share, self.ci_low + part.ci_low, self.ci_high + part.ci_high].map(|sum| sum.min(1.0));
        let instructions = self.instructions.zip(part.instructions).map(|(own, other)| own + other);
        Self { share, ci_low, ci_high, instructions, ..self }
    }
}

/// How the time of some work is found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Technique {
    /// By what is saved without it. That is sound only where no branch or address depends on its results.
    #[default]
    Removed,
    /// By what a second run of it adds, which leaves the image and the branches as they were.
    Repeated,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Bottleneck {
    pub verdict: BoundBy,
    /// How the experiments divide the frame's time. The shares add up to 1.
    pub shares: BTreeMap<BoundBy, f64>,
    pub experiments: Vec<FrameExperiment>,
}

/// What a frame is bound by.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BoundBy {
    Arithmetic,
    Textures,
    Memory,
    Vertices,
    Output,
    Overhead,
    #[default]
    Mixed,
}

/// The time of a changed frame over that of the frame as it is.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FrameExperiment {
    pub name: String,
    pub ratio: f64,
    pub ci_low: f64,
    pub ci_high: f64,
}

impl Line {
    pub fn memory_accesses(&self) -> u64 {
        self.loads.saturating_add(self.stores).saturating_add(self.atomics)
    }

    pub fn place(&self) -> SourcePlace {
        SourcePlace { file: self.file.clone(), line: self.line, function: self.function.clone() }
    }
}

impl CaseProfile {
    pub fn identity(&self) -> Identity {
        Identity::new(&self.name, &self.model, self.size, self.msaa)
    }

    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.stages.iter().flat_map(|stage| &stage.lines)
    }

    /// The weighted cost of all its lines.
    pub fn effort(&self) -> u64 {
        self.lines().map(|line| line.effort).fold(0, u64::saturating_add)
    }

    /// Of the stages that were counted.
    pub fn total(&self) -> Cost {
        let sum =
            |count: fn(&StageProfile) -> Option<u64>| self.stages.iter().filter_map(count).fold(0, u64::saturating_add);
        Cost {
            operations: sum(|stage| stage.operations),
            texture_reads: sum(|stage| stage.texture_reads),
            loads: sum(|stage| stage.loads),
            stores: sum(|stage| stage.stores),
            atomics: sum(|stage| stage.atomics),
            work: self.stages.iter().filter_map(|stage| stage.work).fold(Work::default(), |sum, work| sum + work),
        }
    }
}

impl Profile {
    /// `None` for JSON that is something else, such as a benchmark's result.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        parse_saved(text, "profile", SCHEMA, |json| json["cases"][0].get("stages").is_some())
    }
}
