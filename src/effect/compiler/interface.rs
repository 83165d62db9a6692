//! What normlab offers to every shader. `shaders/glsl/include` declares the same from GLSL's side.

pub const FRAME_BLOCK: &str = "Frame";
pub const FRAME_BYTES: u32 = 192;
pub const MATERIAL_BLOCK: &str = "Material";
pub const MATERIAL_BYTES: u32 = 32;
pub const ALBEDO_MAP: &str = "albedo_map";
pub const NORMAL_MAP: &str = "normal_map";

/// Limits that the Vulkan specification guarantees on every device.
pub const MAX_SETS: u32 = 4;
pub const MAX_BLOCKS: usize = 12;
pub const MAX_TEXTURES: usize = 16;
pub const MAX_VARYINGS: u32 = 15;
pub const MAX_BLOCK_BYTES: u32 = 16_384;
pub const MAX_BINDING: u32 = 255;

/// A per-vertex attribute. Its value is its location.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stream {
    Position,
    Normal,
    Uv,
    Color,
    Tangent,
    NormalUv,
}

impl Stream {
    pub const ALL: [Self; 6] = [Self::Position, Self::Normal, Self::Uv, Self::Color, Self::Tangent, Self::NormalUv];

    pub fn components(self) -> u32 {
        match self {
            Self::Uv | Self::NormalUv => 2,
            Self::Position | Self::Normal => 3,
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
pub const SCENE_CONSTANTS: [&str; 5] = [HAS_ALBEDO_MAP, HAS_VERTEX_COLORS, ALPHA_MASK, TWO_SIDED, POINT_LIGHT];

/// The parameter that sets how finely a grid effect divides its grid.
pub const SEGMENTS_PARAM: &str = "segments";
