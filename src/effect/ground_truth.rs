//! The `[[truth]]` tables of `effect.toml`: what `--quality` sets an effect's variants against.

use serde::{Deserialize, Serialize};

use super::param::{Condition, Param};
use crate::error::Result;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WrittenTruth {
    when: Option<String>,
    effect: Option<String>,
    settings: String,
    supersample: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Truth {
    pub when: Condition,
    /// The built-in effect whose family they join.
    pub effect: Option<String>,
    /// Applied after the effect's `best`.
    pub settings: String,
    /// One variant that meets this has its whole family's truth supersampled.
    pub supersample: Condition,
}

impl WrittenTruth {
    pub fn checked(self, params: &[Param]) -> Result<Truth> {
        let parse = |text: &String| Condition::parse(params, text).map_err(|error| error.at("[[truth]]"));
        Ok(Truth {
            when: self.when.as_ref().map_or(Ok(Condition::Always), parse)?,
            supersample: self.supersample.as_ref().map_or(Ok(Condition::Never), parse)?,
            effect: self.effect,
            settings: self.settings,
        })
    }
}
