//! What the window shows.

use std::path::PathBuf;
use std::sync::Arc;

use crate::effect::Variant;
use crate::input::printable;
use crate::scene::{Bounds, Scene, View};

/// All that decides the picture.
#[derive(Clone)]
pub struct Shown {
    pub model: PathBuf,
    /// `None` until the first model has loaded.
    pub scene: Option<Arc<Scene>>,
    /// One effect, or the left and the right one.
    pub sides: Vec<Variant>,
    pub view: View,
    /// The share of the picture that the left side has.
    pub divider: f64,
}

impl Shown {
    /// Of what the first side draws.
    pub fn bounds(&self) -> Option<Bounds> {
        let scene = self.scene.as_ref()?;
        Some(self.sides[0].grid().map_or(scene.bounds, |(radius, _)| scene.grid_bounds(radius)))
    }

    pub fn title(&self) -> String {
        let specs: Vec<String> = self.sides.iter().map(Variant::canonical).collect();
        printable(&format!(
            "normlab - {} - {}",
            self.model.file_name().unwrap_or_default().display(),
            specs.join(" | ")
        ))
    }
}
