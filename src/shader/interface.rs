//! What normlab offers to every shader. `shaders/glsl/include` declares the same from GLSL's side.

pub const FRAME_BLOCK: &str = "Frame";
pub const FRAME_BYTES: u32 = 192;
pub const MATERIAL_BLOCK: &str = "Material";
pub const MATERIAL_BYTES: u32 = 48;

/// A material's textures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum MapKind {
    Albedo,
    /// With the height in its alpha.
    Normal,
    /// The same height, in red.
    Height,
    /// Roughness in green, and metal in blue.
    MetalRough,
    /// In red.
    Occlusion,
    Emission,
}

impl MapKind {
    pub const ALL: [Self; 6] =
        [Self::Albedo, Self::Normal, Self::Height, Self::MetalRough, Self::Occlusion, Self::Emission];

    pub fn sampler(self) -> &'static str {
        match self {
            Self::Albedo => "albedo_map",
            Self::Normal => "normal_map",
            Self::Height => "height_map",
            Self::MetalRough => "metal_rough_map",
            Self::Occlusion => "occlusion_map",
            Self::Emission => "emission_map",
        }
    }

    /// The specialization constant that says whether the material has one.
    pub fn constant(self) -> &'static str {
        match self {
            Self::Albedo => HAS_ALBEDO_MAP,
            Self::Normal | Self::Height => "HAS_NORMAL_MAP",
            Self::MetalRough => "HAS_METAL_ROUGH_MAP",
            Self::Occlusion => "HAS_OCCLUSION_MAP",
            Self::Emission => "HAS_EMISSION_MAP",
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
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stream {
    Position,
    Normal,
    Uv,
    Color,
    Tangent,
    NormalUv,
    MetalRoughUv,
    OcclusionUv,
    EmissionUv,
    /// These have no location of their own: only a shader that names one gets it.
    Bitangent,
    Push,
    CornerUv,
    EdgeUvs,
    /// The first or the second four of a vertex's.
    Joints(usize),
    Weights(usize),
}

impl Stream {
    /// For an input of normlab's own GLSL.
    pub fn of(name: &str, location: u32) -> Option<Self> {
        match name {
            "in_push" => Some(Self::Push),
            "in_corner_uv" => Some(Self::CornerUv),
            "in_edge_uvs" => Some(Self::EdgeUvs),
            "in_joints" => Some(Self::Joints(0)),
            "in_weights" => Some(Self::Weights(0)),
            "in_more_joints" => Some(Self::Joints(1)),
            "in_more_weights" => Some(Self::Weights(1)),
            _ => Self::at(location),
        }
    }

    pub fn at(location: u32) -> Option<Self> {
        let before = [Self::Position, Self::Normal, Self::Uv, Self::Color, Self::Tangent, Self::NormalUv];
        let after = [Self::MetalRoughUv, Self::OcclusionUv, Self::EmissionUv];
        match location.checked_sub(INSTANCE_LOCATIONS.end) {
            Some(index) => after.get(index as usize).copied(),
            None => before.get(location as usize).copied(),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Position => "positions",
            Self::Normal => "normals",
            Self::Uv | Self::NormalUv | Self::MetalRoughUv | Self::OcclusionUv | Self::EmissionUv => "uvs",
            Self::Color => "colors",
            Self::Tangent => "tangents",
            Self::Bitangent => "bitangents",
            Self::Push => "pushes",
            Self::CornerUv | Self::EdgeUvs => "shared uvs",
            Self::Joints(_) => "joints",
            Self::Weights(_) => "weights",
        }
    }

    pub fn components(self) -> u32 {
        match self {
            Self::Uv | Self::NormalUv | Self::MetalRoughUv | Self::OcclusionUv | Self::EmissionUv | Self::CornerUv => 2,
            Self::Position | Self::Normal | Self::Bitangent | Self::Push => 3,
            Self::Color | Self::Tangent | Self::EdgeUvs | Self::Joints(_) | Self::Weights(_) => 4,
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
pub const SCENE_CONSTANTS: [&str; 10] = [
    "HAS_NORMAL_MAP",
    "HAS_METAL_ROUGH_MAP",
    "HAS_OCCLUSION_MAP",
    "HAS_EMISSION_MAP",
    NORMAL_MAP_LACKS_Z,
    HAS_ALBEDO_MAP,
    HAS_VERTEX_COLORS,
    ALPHA_MASK,
    TWO_SIDED,
    POINT_LIGHT,
];

/// The parameter that sets how finely a grid effect divides its grid.
pub const SEGMENTS_PARAM: &str = "segments";
