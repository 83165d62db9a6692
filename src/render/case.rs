//! What is drawn, timed and profiled.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::built_in_values::FRAMES_A_SECOND;
use crate::effect::Variant;
use crate::scene::{Input, Scene, View};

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

    /// The same so many seconds on, with one sample a pixel, since only that keeps a depth or an ID. An effect with state
    /// starts at frame 0 all the same, since that is where it sets itself up.
    pub(crate) fn later(&self, seconds: f64) -> Self {
        let frames = if self.variant.has_state() { 0 } else { (FRAMES_A_SECOND * seconds) as u32 };
        let input = Input { frame: self.view.input.frame + frames, ..self.view.input };
        Self { view: View { time: self.view.time + seconds, input, msaa: 1, ..self.view.clone() }, ..self.clone() }
    }

    /// Whether its image changes with the time.
    pub(crate) fn moves(&self) -> bool {
        self.variant.moves() || (self.scene.motion.is_some() && self.variant.uses_model())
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
