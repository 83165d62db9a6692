//! What is drawn and how it is looked at: meshes, materials, textures and the camera. Nothing here
//! knows Vulkan.

mod arm;
mod bounds;
pub mod camera;
mod crossing;
pub mod diagnose;
mod file_camera;
mod forest;
mod hull;
pub mod material;
pub mod mesh;
mod model;
pub mod motion;
pub mod normals;
mod options;
mod part;
mod repair;
pub mod shapes;
pub mod sky;
mod solid;
mod stitch;
mod tangents;
mod view;
mod weld;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use crate::error::Result;
use crate::flags::{ANIMATION, CAMERA};
use crate::limits;
pub use bounds::Bounds;
pub use file_camera::FileCamera;
use material::{Map, Material};
pub use model::{Model, Piece};
use motion::{AnimationName, Motion};
pub use options::SceneOptions;
pub use part::{Form, Part};
pub use view::{Input, Light, View, parse_size};

/// A model with its materials, ready to be drawn by any effect.
pub struct Scene {
    pub(crate) name: String,
    pub(crate) parts: Arc<Vec<Part>>,
    pub(crate) materials: Vec<Material>,
    /// The bricks' relief, for a model with no normal map.
    pub(crate) spare_relief: Map,
    pub(crate) bounds: Bounds,
    pub(crate) cameras: Vec<FileCamera>,
    chosen_camera: Option<FileCamera>,
    pub(crate) animations: Vec<AnimationName>,
    pub(crate) motion: Option<Arc<Motion>>,
    pub(crate) options: SceneOptions,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) repairs: repair::Repairs,
    triangles: u64,
    /// All warnings so far, and how many of them have been taken.
    warnings: Mutex<(Vec<String>, usize)>,
}

impl Scene {
    pub(crate) fn assemble(name: &str, mut model: Model, options: &SceneOptions) -> Result<Self> {
        let drawn = |piece: &Piece| (piece.mesh.triangle_count() * piece.instances.len()) as u64;
        let triangles: u64 = model.pieces.iter().map(drawn).sum();
        limits::DRAWN_TRIANGLES.check(triangles).map_err(|error| error.at(name))?;
        let transform = options.transform()?;
        options.replace_textures(&mut model)?;

        let repairs = model.pieces.par_iter_mut().map(repair::repair).reduce(repair::Repairs::default, |a, b| a + b);
        model.pieces.retain(|piece| drawn(piece) > 0);
        model.pieces.par_iter_mut().for_each(|piece| {
            piece.instances.iter_mut().for_each(|instance| *instance = transform * *instance);
            if options.reorder {
                piece.mesh.reorder();
            }
        });
        if let Some(wanted) = &options.animation {
            motion::choose(&model.animations, wanted).map_err(|error| error.at(name))?;
        }
        let skins = model.pieces.iter().map(|piece| piece.mesh.moving_skin().cloned()).collect();
        let motion = model.animation.map(|animation| Arc::new(Motion { animation, skins }));
        let bounds = Bounds::of(&model.pieces, motion.as_deref()).map_err(|error| error.at(name))?;
        model.cameras.iter_mut().for_each(|camera| camera.place = transform * camera.place);
        let chosen_camera = options.camera.as_ref().map(|given| file_camera::choose(&model.cameras, given));
        let scene = Self {
            chosen_camera: chosen_camera.transpose().map_err(|error| error.at(name))?,
            cameras: model.cameras,
            animations: model.animations,
            motion,
            name: name.to_owned(),
            parts: Arc::new(model.pieces.into_iter().map(|piece| Part::new(piece, &bounds)).collect()),
            materials: model.materials,
            spare_relief: material::brick_relief(options.relief()),
            bounds,
            options: options.clone(),
            files: model.files,
            repairs,
            triangles,
            warnings: Mutex::default(),
        };
        model.warnings.into_iter().chain(repairs.warnings()).for_each(|warning| scene.warn(warning));
        Ok(scene)
    }

    /// The flat grid that an effect bends in place of this scene's model.
    pub(crate) fn grid(&self, radius: f64, segments: u32) -> Result<Self> {
        limits::SEGMENTS.check(segments)?;
        let options = SceneOptions { smooth_angle: None, camera: None, animation: None, ..self.options.clone() };
        let mut grid = Self::assemble("grid", shapes::grid(segments), &options)?;
        grid.bounds = self.grid_bounds(radius);
        Ok(grid)
    }

    pub(crate) fn grid_bounds(&self, radius: f64) -> Bounds {
        Bounds::around_origin(radius * self.options.scale.iter().fold(0.0, |most: f64, s| most.max(s.abs())))
    }

    /// The view through the camera that [`SceneOptions::camera`] names. A view that has an eye of its own stays as it is.
    pub fn aim(&self, view: &View) -> View {
        if let (Some(first), None) = (self.animations.first(), &self.motion) {
            let own = if self.animations.len() == 1 { "an animation" } else { "animations" };
            self.warn(format!("it has {own}, and stands at rest; {ANIMATION} 0 plays '{}'", first.name));
        }
        match (&self.chosen_camera, self.cameras.first()) {
            _ if view.eye.is_some() => {}
            (Some(camera), _) => return camera.aim(view, &self.bounds),
            (None, Some(first)) => self.warn(format!(
                "it has {} of its own, and is seen from outside; {CAMERA} {} looks through the first",
                if self.cameras.len() == 1 { "a camera" } else { "cameras" },
                first.index
            )),
            (None, None) => {}
        }
        view.clone()
    }

    /// How many triangles one frame draws, every instance counted.
    pub fn triangles(&self) -> u64 {
        self.triangles
    }

    /// The warnings that have come up since the last call. Drawing can add some, because textures
    /// are read only when an effect needs them.
    pub fn take_warnings(&self) -> Vec<String> {
        let (all, taken) = &mut *self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        all[std::mem::replace(taken, all.len())..].to_vec()
    }

    pub(crate) fn warn(&self, warning: String) {
        const MOST: usize = 100;
        let warning = format!("{}: {warning}", self.name);
        let (all, _) = &mut *self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if all.len() < MOST && !all.contains(&warning) {
            all.push(warning);
        }
    }
}
