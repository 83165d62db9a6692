//! What the window shows.

use std::path::PathBuf;
use std::sync::Arc;

use crate::effect::Variant;
use crate::input::printable;
use crate::scene::{Bounds, Scene, View};

/// All that decides the image.
#[derive(Clone)]
pub struct Shown {
    pub model: PathBuf,
    /// `None` until the first model has loaded.
    pub scene: Option<Arc<Scene>>,
    /// One effect, or the left and the right one.
    pub sides: Vec<Variant>,
    pub view: View,
    /// The share of the image that the left side has.
    pub divider: f64,
}

impl Shown {
    /// Of what the first side draws.
    pub fn bounds(&self) -> Option<Bounds> {
        let scene = self.scene.as_ref()?;
        Some(self.sides[0].grid().map_or(scene.bounds, |(radius, _)| scene.grid_bounds(radius)))
    }

    /// False where there are only full-screen and compute passes, which have no use for a camera.
    pub fn has_model(&self) -> bool {
        self.sides.iter().any(Variant::draws_triangles)
    }

    pub fn draws_as(&self, other: &Self) -> bool {
        let same_side = |(a, b): (&Variant, &Variant)| a.has_effect_of(b) && a.values == b.values;
        self.scene.as_ref().map(Arc::as_ptr) == other.scene.as_ref().map(Arc::as_ptr)
            && self.view == other.view
            && self.sides.len() == other.sides.len()
            && self.sides.iter().zip(&other.sides).all(same_side)
    }

    pub fn title(&self) -> String {
        let specs: Vec<String> = self.sides.iter().map(|side| side.canonical().to_string()).collect();
        let model = if self.has_model() {
            format!("{} - ", self.model.file_name().unwrap_or_default().display())
        } else {
            String::new()
        };
        printable(&format!("normlab - {model}{}", specs.join(" | ")))
    }
}
