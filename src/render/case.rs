//! What is drawn, timed and profiled.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::effect::Variant;
use crate::scene::{Scene, View};

/// What stands as the model of an effect that draws none.
pub const GRID: &str = "grid";

pub const NO_MODEL: &str = "none";

/// One thing to draw or to time: an effect with its settings, on a scene, from one view.
#[derive(Clone)]
pub struct Case {
    pub(crate) scene: Arc<Scene>,
    pub(crate) variant: Variant,
    pub(crate) view: View,
    pub(crate) cache: CacheState,
}

/// What the GPU's caches hold when a timed frame starts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum CacheState {
    /// What the same frame has just read and written
    #[default]
    Warm,
    /// Nothing of use, as after the rest of a game's frame
    Cold,
}

impl CacheState {
    pub fn name(self) -> &'static str {
        if self == Self::Warm { "warm" } else { "cold" }
    }
}

impl Case {
    pub(crate) fn sized(&self, size: [u32; 2]) -> Self {
        Self { view: View { size, ..self.view.clone() }, ..self.clone() }
    }

    pub(crate) fn with_variant(&self, variant: &Variant) -> Self {
        Self { variant: variant.clone(), ..self.clone() }
    }

    /// `variant` on `scene`, as `view` sees it.
    pub fn new(scene: &Arc<Scene>, variant: Variant, view: &View) -> Self {
        Self { scene: scene.clone(), variant, view: scene.aim(view), cache: CacheState::Warm }
    }

    /// What stands as its model in results.
    pub(crate) fn model_name(&self) -> String {
        match self.variant.grid() {
            _ if self.variant.uses_model() => self.scene.name.clone(),
            Some(_) => GRID.to_owned(),
            None => NO_MODEL.to_owned(),
        }
    }
}
