//! What each language takes for granted, in one table. Nothing outside `shader` asks which language it has.

use super::built_in_uniform::Space;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    OpenGl,
    VulkanGlsl,
    Hlsl,
    Slang,
    Wgsl,
    /// Also a program whose stages are in different languages.
    Spirv,
}

#[derive(Clone, Copy)]
pub struct Conventions {
    /// Where its projection matrices lead.
    pub clip: Space,
    /// The first row of its render targets, and of a full-screen pass's textures, is the bottom one.
    pub is_bottom_up: bool,
    /// A lone fragment shader may be written for normlab's own vertex shader: reversed depth, in the unit sphere.
    pub may_be_native: bool,
    /// Its colours are linear light, which the target encodes as sRGB. Otherwise they are stored as they are.
    pub is_linear: bool,
    /// Its matrices may stand on either side of a vector, so its code shows how they must be packed.
    pub may_take_rows: bool,
    /// Variables start at zero, though its compiler does not see to that.
    pub needs_zeroing: bool,
    pub linking: Linking,
    pub attributes: UnknownAttribute,
    /// A varying whose name is unknown counts by its location, as in `standard.vert`.
    pub varyings_by_location: bool,
    pub fullscreen: Fullscreen,
}

/// What pairs one stage's output with the next one's input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Linking {
    /// Or by location, between two that both give theirs.
    Name,
    /// Slang needs no semantic, so an input with none goes by its name, and then by its location.
    Semantic,
    Location,
}

/// What an attribute reads when its name is unknown.
#[derive(Clone, Copy)]
pub enum UnknownAttribute {
    ByLocation,
    /// OpenGL's tutorials keep the position at location 0, whatever they call it.
    PositionIfFirst,
    Zero,
}

/// When a lone fragment shader covers the image, and not the model.
#[derive(Clone, Copy)]
pub enum Fullscreen {
    Never,
    /// It is written for a canvas, as on Shadertoy, or follows the screen and has no varyings.
    OnCanvas,
    /// It reads its pixel's place, and no varying.
    ByPixel,
}

const SPIRV: Conventions = Conventions {
    clip: Space::VulkanClip,
    is_bottom_up: false,
    may_be_native: false,
    is_linear: true,
    may_take_rows: true,
    needs_zeroing: false,
    linking: Linking::Location,
    attributes: UnknownAttribute::ByLocation,
    varyings_by_location: true,
    fullscreen: Fullscreen::Never,
};

impl Language {
    /// Each row has what differs from plain SPIR-V.
    pub fn conventions(self) -> Conventions {
        match self {
            Self::Spirv => SPIRV,
            Self::VulkanGlsl => Conventions { may_be_native: true, may_take_rows: false, ..SPIRV },
            Self::OpenGl => Conventions {
                clip: Space::OpenGlClip,
                is_bottom_up: true,
                is_linear: false,
                may_take_rows: false,
                needs_zeroing: true,
                linking: Linking::Name,
                attributes: UnknownAttribute::PositionIfFirst,
                varyings_by_location: false,
                fullscreen: Fullscreen::OnCanvas,
                ..SPIRV
            },
            Self::Hlsl => Conventions {
                clip: Space::Direct3dClip,
                is_linear: false,
                linking: Linking::Semantic,
                attributes: UnknownAttribute::Zero,
                varyings_by_location: false,
                ..SPIRV
            },
            Self::Slang => Conventions {
                clip: Space::Direct3dClip,
                is_linear: false,
                linking: Linking::Semantic,
                fullscreen: Fullscreen::ByPixel,
                ..SPIRV
            },
            Self::Wgsl => Conventions {
                clip: Space::Direct3dClip,
                is_linear: false,
                may_take_rows: false,
                fullscreen: Fullscreen::ByPixel,
                ..SPIRV
            },
        }
    }
}
