//! What a surface is made of, and the bricks that stand in for missing textures.

use std::sync::{Arc, LazyLock};

use glam::{Vec3, Vec4};

use crate::texture::{ImageSource, Relief, Texture};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Wrap {
    #[default]
    Repeat,
    Mirror,
    Clamp,
    /// Transparent black.
    Border,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Sampling {
    pub wrap: [Wrap; 2],
    pub nearest_magnified: bool,
    pub nearest_minified: bool,
    pub no_mipmaps: bool,
    pub no_anisotropy: bool,
}

#[derive(Clone)]
pub struct Map {
    pub texture: Arc<Texture>,
    pub sampling: Sampling,
}

impl Map {
    pub fn repeating(texture: Arc<Texture>) -> Self {
        Self { texture, sampling: Sampling::default() }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Alpha {
    Opaque,
    /// Fragments with less alpha than this are discarded.
    Mask(f32),
    Blend,
}

#[derive(Clone)]
pub struct Material {
    pub name: String,
    pub color: Vec4,
    /// Whether `color` and the vertex colours are sRGB-encoded. Only glTF's are linear.
    pub encoded: bool,
    pub alpha: Alpha,
    pub two_sided: bool,
    pub albedo: Option<Map>,
    pub normal: Option<Map>,
    pub normal_scale: f32,
    pub physical: Physical,
}

/// The rest of glTF's metallic-roughness model. Each map multiplies its number.
#[derive(Clone)]
pub struct Physical {
    pub metallic: f32,
    pub roughness: f32,
    pub metal_rough_map: Option<Map>,
    pub occlusion_strength: f32,
    pub occlusion_map: Option<Map>,
    pub emission: Vec3,
    pub emission_map: Option<Map>,
}

/// A plastic, for files that do not say.
impl Default for Physical {
    fn default() -> Self {
        Self {
            metallic: 0.0,
            roughness: 0.5,
            metal_rough_map: None,
            occlusion_strength: 1.0,
            occlusion_map: None,
            emission: Vec3::ZERO,
            emission_map: None,
        }
    }
}

impl Material {
    pub fn is_masked(&self) -> bool {
        matches!(self.alpha, Alpha::Mask(_))
    }
}

impl Default for Material {
    fn default() -> Self {
        Self {
            name: "default".to_owned(),
            color: Vec4::ONE,
            encoded: true,
            alpha: Alpha::Opaque,
            two_sided: true,
            albedo: None,
            normal: None,
            normal_scale: 1.0,
            physical: Physical::default(),
        }
    }
}

/// `assets/make_bricks.rs` draws this and the relief.
pub fn brick_albedo() -> &'static Map {
    static ALBEDO: LazyLock<Map> = LazyLock::new(|| {
        let source = ImageSource::embedded("bricks", include_bytes!("../../assets/bricks-albedo.png").to_vec());
        Map::repeating(Arc::new(Texture::plain(source, None)))
    });
    &ALBEDO
}

pub fn brick_relief(relief: Relief) -> Map {
    static SOURCE: LazyLock<ImageSource> = LazyLock::new(|| {
        ImageSource::embedded("brick relief", include_bytes!("../../assets/bricks-normal.png").to_vec())
    });
    Map::repeating(Arc::new(Texture::relief(SOURCE.clone(), None, relief)))
}
