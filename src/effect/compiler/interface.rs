//! What normlab offers to every shader. `shaders/glsl/include` declares the same from GLSL's side.

use serde::{Deserialize, Serialize};

pub const FRAME_BLOCK: &str = "Frame";
pub const FRAME_BYTES: u32 = 192;
pub const MATERIAL_BLOCK: &str = "Material";
pub const MATERIAL_BYTES: u32 = 32;

/// A material's textures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum MapKind {
    Albedo,
    /// With the height in its alpha.
    Normal,
    /// The same height, in red.
    Height,
}

impl MapKind {
    pub const ALL: [Self; 3] = [Self::Albedo, Self::Normal, Self::Height];

    pub fn sampler(self) -> &'static str {
        match self {
            Self::Albedo => "albedo_map",
            Self::Normal => "normal_map",
            Self::Height => "height_map",
        }
    }
}

/// After a target's name, it names that target's depth.
pub const DEPTH_SUFFIX: &str = "_depth";

/// Limits that the Vulkan specification guarantees on every device.
pub const MAX_SETS: u32 = 4;
pub const MAX_BLOCKS: usize = 12;
pub const MAX_TEXTURES: usize = 16;
pub const MAX_ATTRIBUTES: u32 = 16;
pub const MAX_VARYINGS: u32 = 15;
pub const MAX_BLOCK_BYTES: u32 = 16_384;
pub const MAX_BINDING: u32 = 255;

/// A per-vertex attribute.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Stream {
    Position,
    Normal,
    Uv,
    Color,
    Tangent,
    NormalUv,
    /// It has no location of its own: only a shader that names it gets it.
    Bitangent,
}

impl Stream {
    pub fn at(location: u32) -> Option<Self> {
        [Self::Position, Self::Normal, Self::Uv, Self::Color, Self::Tangent, Self::NormalUv]
            .get(location as usize)
            .copied()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Position => "positions",
            Self::Normal => "normals",
            Self::Uv | Self::NormalUv => "uvs",
            Self::Color => "colors",
            Self::Tangent => "tangents",
            Self::Bitangent => "bitangents",
        }
    }

    pub fn components(self) -> u32 {
        match self {
            Self::Uv | Self::NormalUv => 2,
            Self::Position | Self::Normal | Self::Bitangent => 3,
            Self::Color | Self::Tangent => 4,
        }
    }
}

/// The per-instance attributes: three rows of the model matrix and three columns of the normal
/// matrix, each a `vec4`.
pub const INSTANCE_LOCATIONS: std::ops::Range<u32> = 6..12;

/// Boolean specialization constants that normlab sets from the material and the light.
pub const HAS_ALBEDO_MAP: &str = "HAS_ALBEDO_MAP";
pub const HAS_VERTEX_COLORS: &str = "HAS_VERTEX_COLORS";
pub const ALPHA_MASK: &str = "ALPHA_MASK";
pub const TWO_SIDED: &str = "TWO_SIDED";
pub const POINT_LIGHT: &str = "POINT_LIGHT";
pub const NORMAL_MAP_LACKS_Z: &str = "NORMAL_MAP_LACKS_Z";
pub const SCENE_CONSTANTS: [&str; 6] =
    [NORMAL_MAP_LACKS_Z, HAS_ALBEDO_MAP, HAS_VERTEX_COLORS, ALPHA_MASK, TWO_SIDED, POINT_LIGHT];

/// The parameter that sets how finely a grid effect divides its grid.
pub const SEGMENTS_PARAM: &str = "segments";
