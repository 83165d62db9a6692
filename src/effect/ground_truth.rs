//! The `[[ground-truth]]` tables of `effect.toml`: what `--quality` sets an effect's variants against.

use serde::{Deserialize, Serialize};

use super::param::{Condition, Param};
use super::spec::Setting;
use crate::error::Result;

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WrittenRule {
    when: Option<String>,
    effect: Option<String>,
    settings: String,
    supersample: Option<String>,
}

#[derive(Debug, Clone)]
pub struct GroundTruthRule {
    pub when: Condition,
    /// The built-in effect whose comparison group they join.
    pub effect: Option<String>,
    /// Applied after the effect's `best`.
    pub settings: Vec<Setting>,
    /// One variant that meets this has its whole comparison group's ground truth supersampled.
    pub supersample: Condition,
}

impl WrittenRule {
    pub fn checked(self, params: &[Param]) -> Result<GroundTruthRule> {
        let parse = |text: &String| Condition::parse(params, text).map_err(|error| error.at("[[ground-truth]]"));
        Ok(GroundTruthRule {
            when: self.when.as_ref().map_or(Ok(Condition::Always), parse)?,
            supersample: self.supersample.as_ref().map_or(Ok(Condition::Never), parse)?,
            effect: self.effect,
            settings: Setting::parse_all(&self.settings),
        })
    }
}
