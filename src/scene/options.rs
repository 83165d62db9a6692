//! Changes made to a model as it is loaded.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};
use serde::{Deserialize, Serialize};

use super::Model;
use super::material::Map;
use crate::error::{Result, usage_error};
use crate::flags::{ROTATE, SCALE, SMOOTH_ANGLE};
use crate::input::record_input;
use crate::texture::{ImageSource, Relief, Texture};

/// Changes made to a model as it is loaded. The default changes nothing.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SceneOptions {
    /// The model was made with Z up.
    pub z_up: bool,
    /// The scale along X, Y and Z. A negative one mirrors.
    pub scale: [f64; 3],
    /// Degrees about X, Y and Z, in that order, after the scale.
    pub rotate: [f64; 3],
    /// Recomputes the normals. Edges sharper than this many degrees stay hard.
    pub smooth_angle: Option<f32>,
    /// Replaces every colour texture.
    pub albedo: Option<PathBuf>,
    /// Replaces every normal map.
    pub normal_map: Option<PathBuf>,
    /// Replaces the height, which is otherwise the normal map's alpha, or is integrated from its normals.
    /// The path `none` gives 0.5 everywhere.
    pub height_map: Option<PathBuf>,
    /// The normal map's green points down, as DirectX has it.
    pub flip_green: bool,
    /// White is deep, not high.
    pub invert_height: bool,
    /// Sorts triangles and vertices for the GPU's caches.
    pub reorder: bool,
    /// Draws a two-sided mesh's back faces even where it is closed, and they cannot be seen.
    pub keep_back_faces: bool,
    /// The name or index of one of the file's own cameras, for [`Scene::aim`](crate::Scene::aim).
    pub camera: Option<String>,
    /// The name or index of one of the file's animations, which then poses the model at [`View::time`](crate::View::time).
    pub animation: Option<String>,
}

impl Default for SceneOptions {
    fn default() -> Self {
        Self {
            z_up: false,
            scale: [1.0; 3],
            rotate: [0.0; 3],
            smooth_angle: None,
            albedo: None,
            normal_map: None,
            height_map: None,
            flip_green: false,
            invert_height: false,
            reorder: false,
            keep_back_faces: false,
            camera: None,
            animation: None,
        }
    }
}

impl SceneOptions {
    pub(crate) fn transform(&self) -> Result<DAffine3> {
        if !self.scale.iter().all(|scale| (1e-30..=1e30).contains(&scale.abs())) {
            return Err(usage_error!(
                "a scale of zero, or an endless one, leaves nothing to draw; give another {SCALE}"
            ));
        }
        if !self.rotate.iter().all(|angle| angle.is_finite()) {
            return Err(usage_error!("the angles of {ROTATE} must be numbers"));
        }
        if self.smooth_angle.is_some_and(|angle| !(0.0..=180.0).contains(&angle)) {
            return Err(usage_error!("{SMOOTH_ANGLE} must be from 0 to 180 degrees"));
        }
        let [x, y, z] = self.rotate.map(f64::to_radians);
        let upright = if self.z_up { DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y) } else { DMat3::IDENTITY };
        let rotation = DMat3::from_rotation_z(z) * DMat3::from_rotation_y(y) * DMat3::from_rotation_x(x);
        Ok(DAffine3::from_mat3(rotation * DMat3::from_diagonal(self.scale.into()) * upright))
    }

    pub(super) fn relief(&self) -> Relief {
        let is_level = self.height_map.as_ref().is_some_and(|path| path.as_os_str() == "none");
        Relief { flip_green: self.flip_green, invert_height: self.invert_height, is_level, is_bump: false }
    }

    pub(super) fn replace_textures(&self, model: &mut Model) -> Result<()> {
        let open = |path: &Option<PathBuf>| path.as_deref().map(ImageSource::chosen_by_user).transpose();
        let height = if self.relief().is_level { None } else { open(&self.height_map)? };
        let (albedo, normal) = (open(&self.albedo)?, open(&self.normal_map)?);
        for file in [&self.albedo, &self.normal_map, &self.height_map].into_iter().flatten() {
            record_input(model.files.push_mut(file.clone()));
        }
        let albedo: Option<Arc<Texture>> = albedo.map(|source| Arc::new(Texture::plain(source, None)));
        // Materials that shared a texture still do.
        let mut changed: HashMap<(ImageSource, Option<ImageSource>), Arc<Texture>> = HashMap::new();
        for material in &mut model.materials {
            if let Some(texture) = &albedo {
                material.albedo = Some(Map::repeating(texture.clone()));
            }
            let own = material.normal.take().filter(|_| normal.is_none());
            let own_texture = own.as_ref().map(|map| &map.texture);
            let source = normal.as_ref().or(own_texture.map(|texture| &texture.source)).or(height.as_ref());
            let Some(source) = source else { continue };
            let height = height.clone().or(own_texture.and_then(|texture| texture.alpha.clone()));
            let texture = changed.entry((source.clone(), height.clone())).or_insert_with(|| {
                let is_bump = own_texture.and_then(|texture| texture.relief).is_some_and(|relief| relief.is_bump);
                Arc::new(Texture::relief(source.clone(), height, Relief { is_bump, ..self.relief() }))
            });
            if own.is_none() {
                material.normal_scale = 1.0;
            }
            material.normal =
                Some(Map { texture: texture.clone(), sampling: own.map(|map| map.sampling).unwrap_or_default() });
        }
        Ok(())
    }
}
