//! A profile, as its JSON has it. Counts are totals for one frame, without helper invocations.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::cost::Cost;
use super::heat::Heat;
use crate::bench::matching::Identity;
use crate::error::{Result, failure};
use crate::render::compiler_report::CompilerReport;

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
    pub model: String,
    pub size: [u32; 2],
    pub msaa: u32,
    pub covered_pixels: Option<u64>,
    /// Shaded fragments for each covered pixel.
    pub overdraw: Option<f64>,
    pub stages: Vec<StageProfile>,
    #[serde(skip)]
    pub heat: Heat,
    /// The text of each file that has a counted line.
    #[serde(skip)]
    pub sources: BTreeMap<String, String>,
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
    /// In order of file and line.
    pub lines: Vec<Line>,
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
    pub source: Option<String>,
}

impl CaseProfile {
    pub fn identity(&self) -> Identity {
        Identity::new(&self.name, &self.model, self.size, self.msaa)
    }

    /// Of the stages that were counted.
    pub fn total(&self) -> Cost {
        let sum =
            |count: fn(&StageProfile) -> Option<u64>| self.stages.iter().filter_map(count).fold(0, u64::saturating_add);
        Cost { operations: sum(|stage| stage.operations), texture_reads: sum(|stage| stage.texture_reads) }
    }
}

impl Profile {
    /// `None` for JSON that is something else, such as a benchmark's result.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let Some(json) = serde_json::from_str::<serde_json::Value>(text)
            .ok()
            .filter(|json| json["cases"][0].get("stages").is_some())
        else {
            return Ok(None);
        };
        if json["schema"] != SCHEMA {
            return Err(failure!(
                "this is a profile of schema {}, and this normlab reads schema {SCHEMA}; update normlab",
                json["schema"]
            ));
        }
        serde_json::from_str(text).map_err(|error| {
            failure!("this profile is damaged ({error}); `normlab profile --json` writes one").caused_by(error)
        })
    }
}
