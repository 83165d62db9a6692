//! The result of a benchmark, as its JSON has it. Times are in nanoseconds, and what was not
//! measured is `None`.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::clocks::Clocks;
use super::matching::Identity;
use crate::error::{Result, failure};
use crate::flags::DEVICE;
use crate::quality::difference::Difference;
use crate::reach::incomplete::Incomplete;
use crate::render::compiler_report::CompilerReport;
use crate::render::textures::TextureUsed;
use crate::render::{CacheState, GRID, NO_MODEL};
use crate::scene::{SceneOptions, View};
use crate::shader::revision::SourceCompiler;
use crate::stats::{self, Estimate, LEAST_DIFFERENCE, Margin, Verdict};
use crate::texture::TextureFormat;

pub const SCHEMA: u64 = 1;

/// What a benchmark measured. It displays as a table.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    pub(crate) schema: u64,
    pub(crate) version: String,
    pub(crate) unix_time: u64,
    /// Sampling was cut short.
    pub(crate) partial: bool,
    pub(crate) device: DeviceInfo,
    pub(crate) settings: Settings,
    /// `None` in a result that timed single frames, whatever the device.
    pub(crate) timer: Option<Timer>,
    /// The share of the sampling time in which the GPU had work.
    pub(crate) gpu_busy: Option<f64>,
    /// `None` where the GPU's sensors cannot be read.
    pub(crate) clocks: Option<Clocks>,
    pub(crate) cases: Vec<CaseResult>,
    pub(crate) calibration: Option<Calibration>,
    pub(crate) sweeps: Vec<Curve>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceInfo {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub driver: String,
    pub vulkan: String,
    pub timestamp_period_ns: Option<f64>,
    pub timestamp_valid_bits: u32,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Timer {
    pub step_ns: f64,
    /// What an empty pass reads as.
    pub floor_ns: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct AboveFlat {
    pub median: f64,
    pub ci_low: Option<f64>,
    pub ci_high: Option<f64>,
    /// The case stores data, so its `flat` was drawn with no sRGB encoding too.
    pub unencoded: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub rounds: usize,
    pub warmup_rounds: usize,
    pub precision_percent: f64,
    pub max_time_s: f64,
    pub seed: u64,
    pub queue_depth: usize,
    /// An index into the cases.
    pub reference: usize,
    pub validation: bool,
    pub overlap: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CaseResult {
    pub name: String,
    pub effect: String,
    pub params: serde_json::Map<String, serde_json::Value>,
    pub model: String,
    pub triangles: u64,
    pub size: [u32; 2],
    pub msaa: u32,
    pub cache: CacheState,
    /// The share of the image that the case draws on.
    pub covered_share: Option<f64>,
    pub frames_per_sample: Option<u32>,
    pub gpu_ns: Times,
    pub wall_ns: Times,
    pub record_ns: Times,
    pub passes: Vec<PassResult>,
    pub counters: Counters,
    /// Empty where the device does not tell.
    pub compiler: Vec<CompiledStage>,
    /// The program that made its SPIR-V.
    pub source_compiler: Option<SourceCompiler>,
    /// Of its compute passes, over their time.
    pub invocations_per_second: Option<f64>,
    pub vs_reference: Ratio,
    pub incomplete: Option<Incomplete>,
    pub error: Option<f64>,
    pub difference: Option<Difference>,
    /// The time less that of `flat` on the same scene, and less the barriers of any further passes.
    pub above_flat: Option<AboveFlat>,
    pub pipeline_creation_ns: Option<f64>,
    pub memory_bytes: Option<u64>,
    pub draw_calls: Option<u64>,
    pub textures: Vec<TextureUsed>,
    pub reordered: bool,
    pub scene: SceneOptions,
    pub view: View,
    /// A small JPEG, as a data URI.
    #[serde(rename = "picture")]
    pub thumbnail: Option<String>,
    /// Of the whole image's bytes.
    #[serde(skip)]
    pub image_hash: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Times {
    pub median: Option<f64>,
    pub ci_low: Option<f64>,
    pub ci_high: Option<f64>,
    pub min: Option<f64>,
    pub p95: Option<f64>,
    pub samples: Vec<f64>,
    /// Places in `samples`. They are kept.
    pub outliers: Vec<usize>,
    /// Rounds whose timestamps were invalid. They have no entry in `samples`.
    pub dropped_rounds: Vec<usize>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PassResult {
    /// `None` unless it is a compute pass.
    pub invocations: Option<u64>,
    pub name: String,
    /// 0 for a pass that only clears its render targets.
    pub draw_calls: Option<u64>,
    pub gpu_ns: Times,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CompiledStage {
    pub pass: String,
    pub stage: String,
    #[serde(flatten)]
    pub compiled: CompilerReport,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Counters {
    pub vertex_invocations: Option<u64>,
    pub clipping_primitives: Option<u64>,
    pub fragment_invocations: Option<u64>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Ratio {
    pub ratio: Option<f64>,
    pub ci_low: Option<f64>,
    pub ci_high: Option<f64>,
    pub verdict: Verdict,
}

/// The fixed workload that is part of every round, so that two runs can be set against each other.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Calibration {
    pub workload: String,
    pub gpu_ns: Times,
}

/// Cases that differ only in the swept `key`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Curve {
    pub key: String,
    pub name: String,
    pub cases: Vec<usize>,
    pub values: Vec<String>,
    pub fit: Option<Fit>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Fit {
    /// "megapixel" or "million triangles".
    pub per: String,
    pub slope_ns: f64,
    /// The slope cannot move further than this, either way, while each time stays in its confidence interval.
    pub slope_margin_ns: Option<f64>,
    pub intercept_ns: f64,
    pub intercept_margin_ns: Option<f64>,
}

impl Times {
    pub fn new(rounds: &[Option<f64>]) -> Self {
        Self::with_resolution(rounds, 0.0)
    }

    /// The interval reaches at least `resolution_ns` either way.
    pub fn with_resolution(rounds: &[Option<f64>], resolution_ns: f64) -> Self {
        let samples: Vec<f64> = rounds.iter().flatten().copied().collect();
        let estimate = stats::estimate(&samples).map(|found| found.no_finer_than(resolution_ns / found.value));
        Self {
            median: estimate.map(|estimate| estimate.value),
            ci_low: estimate.and_then(Estimate::low),
            ci_high: estimate.and_then(Estimate::high),
            min: stats::quantile(&samples, 0.0),
            p95: stats::quantile(&samples, 0.95),
            outliers: stats::outliers(&samples),
            dropped_rounds: (0..rounds.len()).filter(|&round| rounds[round].is_none()).collect(),
            samples,
        }
    }

    /// The samples, each at the place of its round.
    pub fn rounds(&self) -> Vec<Option<f64>> {
        let dropped: HashSet<usize> = self.dropped_rounds.iter().copied().collect();
        let mut samples = self.samples.iter().copied();
        let rounds = 0..self.samples.len() + dropped.len();
        rounds
            .map(|round| if dropped.contains(&round) { None } else { samples.next().filter(|&time| time > 0.0) })
            .collect()
    }

    /// The median, and the further side of its interval, which is the upper one.
    pub fn margin(&self) -> Option<Margin> {
        let value = self.median?;
        Some(Margin { value, reach: self.ci_high.map(|high| high - value) })
    }

    pub fn estimate(&self) -> Option<Estimate> {
        let spread = self.ci_low.zip(self.ci_high).map(|(low, high)| 0.5 * (high / low).ln());
        Some(Estimate {
            value: self.median.filter(|&median| median > 0.0)?,
            spread: spread.filter(|spread| spread.is_finite()),
        })
    }
}

impl Ratio {
    /// With no verdict if one of the two is incomplete.
    pub fn between(self, cases: [&CaseResult; 2]) -> Self {
        let is_incomplete = cases.iter().any(|case| case.incomplete.is_some());
        Self { verdict: if is_incomplete { Verdict::Incomplete } else { self.verdict }, ..self }
    }

    pub fn new(estimate: Option<Estimate>, least_difference: f64) -> Self {
        estimate.map_or_else(Self::default, |found| Self {
            ratio: Some(found.value),
            ci_low: found.low(),
            ci_high: found.high(),
            verdict: found.verdict(least_difference),
        })
    }
}

impl DeviceInfo {
    pub fn is_software(&self) -> bool {
        self.kind == "cpu"
    }
}

impl CaseResult {
    /// The model, the size and the samples, in words.
    pub fn setting(&self) -> [String; 3] {
        [self.model.clone(), format!("{}x{}", self.size[0], self.size[1]), format!("msaa {}", self.msaa)]
    }

    /// What matches it with a case of another run.
    pub fn identity(&self) -> Identity {
        let mut identity = Identity::new(&self.name, &self.model, self.size, self.msaa);
        if self.view.texture_format != TextureFormat::File {
            identity.setting.push(self.texture_setting());
        }
        if self.cache == CacheState::Cold {
            identity.setting.push(self.cache_setting());
        }
        identity
    }

    pub fn cache_setting(&self) -> String {
        format!("{} cache", self.cache.name())
    }

    pub fn texture_setting(&self) -> String {
        format!("textures {}", self.view.texture_format.name())
    }

    /// The ratio of its time to `other`'s, round by round.
    pub fn over(&self, other: &Self) -> Ratio {
        let found = stats::ratio(&self.gpu_ns.rounds(), &other.gpu_ns.rounds()).map(|found| found.no_finer_than(0.0));
        Ratio::new(found, LEAST_DIFFERENCE).between([self, other])
    }

    /// Why it has no verdict, if it is incomplete.
    pub fn why_incomplete(&self) -> Option<String> {
        Some(self.incomplete.as_ref()?.explained(&self.name))
    }

    pub fn has_geometry_of(&self, other: &Self) -> bool {
        (&self.model, self.triangles) == (&other.model, other.triangles)
    }

    pub fn uses_model(&self) -> bool {
        ![GRID, NO_MODEL].contains(&self.model.as_str())
    }
}

/// Labels that are the same whatever else was in the run.
pub fn full_labels(cases: &[CaseResult]) -> Vec<String> {
    numbered(cases.iter().map(|case| case.identity().to_string()))
}

/// The second of two equal labels gets a number.
fn numbered(labels: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen: HashMap<String, usize> = HashMap::new();
    let number = |label: String| match *seen.entry(label.clone()).and_modify(|count| *count += 1).or_insert(1) {
        1 => label,
        count => format!("{label} ({count})"),
    };
    labels.map(number).collect()
}

/// One unique label a case: its name, with what else tells it from the others.
pub fn labels(cases: &[&CaseResult]) -> Vec<String> {
    let varies = [0, 1, 2].map(|part| {
        let mut parts =
            cases.iter().filter(|case| part > 0 || case.uses_model()).map(|case| case.setting()[part].clone());
        parts.next().is_some_and(|first| parts.any(|other| other != first))
    });
    let formats_vary = cases.iter().any(|case| case.view.texture_format != cases[0].view.texture_format);
    let caches_vary = cases.iter().any(|case| case.cache != cases[0].cache);
    numbered(cases.iter().map(|case| {
        let parts = case
            .setting()
            .into_iter()
            .zip(varies)
            .chain([(case.texture_setting(), formats_vary), (case.cache_setting(), caches_vary)])
            .filter(|(_, varies)| *varies);
        parts.fold(case.name.clone(), |label, (part, _)| format!("{label}, {part}"))
    }))
}

impl Results {
    /// The median GPU time of the case at this index. `None` if the device gave no valid timestamps.
    pub fn median_ns(&self, case: usize) -> Option<f64> {
        self.cases.get(case)?.gpu_ns.median
    }

    /// Everything that was measured, as `normlab bench --export-json` writes it.
    pub fn to_json(&self) -> String {
        crate::output::to_json(self)
    }

    pub(crate) fn labels(&self) -> Vec<String> {
        labels(&self.cases.iter().collect::<Vec<&CaseResult>>())
    }

    /// A result that lacks a time is a failure, not a pass.
    pub(crate) fn require_times(&self) -> Result<()> {
        let labels = self.cases.iter().zip(self.labels()).filter(|(case, _)| case.gpu_ns.median.is_none());
        let untimed: Vec<String> = labels.map(|(_, label)| label).collect();
        let cause = match self.timer {
            _ if untimed.is_empty() => return Ok(()),
            _ if self.partial => "sampling was cut short; run it again".to_owned(),
            Some(Timer { floor_ns: Some(0.0), .. }) => {
                format!("the driver's timestamps stand still during a frame; update it, or pick another with {DEVICE}")
            }
            _ => "the driver's timestamps were missing, stale or did not rise; `normlab doctor` checks them".to_owned(),
        };
        Err(failure!("no time was measured for {}: {cause}", untimed.join("; ")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn invalid_timestamps_are_counted_and_dropped_and_rounds_keep_their_places() {
        let rounds = [Some(5.0), None, Some(7.0), None];
        let times = Times::new(&rounds);
        assert_eq!(
            (times.median, &times.samples[..], &times.dropped_rounds[..]),
            (Some(6.0), &[5.0, 7.0][..], &[1, 3][..])
        );
        assert_eq!(times.rounds(), rounds);
        assert_eq!(serde_json::to_value(Times::new(&[None])).unwrap()["median"], serde_json::Value::Null);
    }
}
