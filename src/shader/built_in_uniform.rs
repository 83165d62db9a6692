//! The numbers that normlab can put in any uniform. Positions and matrices are in the model's own units.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Space {
    Object,
    World,
    View,
    /// y runs up, and z from −w near to w far.
    OpenGlClip,
    /// y runs down, and z from 0 near to w far.
    VulkanClip,
    /// The same, but y runs up. WebGPU has it too.
    Direct3dClip,
}

#[derive(Debug, Clone, PartialEq)]
pub enum BuiltInUniform {
    /// A normal matrix is the transpose of the one back to `Object`.
    Matrix {
        from: Space,
        to: Space,
        transposed: bool,
    },
    /// The matrix of one of the joints of the mesh that is drawn.
    Joint {
        index: usize,
        transposed: bool,
    },
    Eye,
    /// A distant light stands far away in its direction.
    LightPosition,
    /// The element with this index of an array of lights. They stand near the model, the first toward the light.
    OneOfManyLights(u32),
    TowardLight,
    AwayFromLight,
    /// With w = 0 for a direction, and 1 for a position.
    LightInView,
    HalfVectorInView,
    MaterialColor,
    /// The centre of the model's bounding sphere, and its radius.
    Bounds,
    /// Width, height and 1.
    Resolution,
    TextureSize(String),
    /// The length of the first storage buffer's open array.
    Elements,
    Time,
    TimeDelta,
    FrameRate,
    FrameNumber,
    Date,
    /// Where the pointer is, in pixels from the bottom left.
    Pointer,
    /// Where it was last dragged to, and where that drag began.
    Drag,
}

impl BuiltInUniform {
    /// Whether each instance or material has its own, so that each draw needs a copy of the block.
    pub fn varies_by_draw(&self) -> bool {
        matches!(
            self,
            Self::MaterialColor
                | Self::Joint { .. }
                | Self::Matrix { from: Space::Object, .. }
                | Self::Matrix { to: Space::Object, .. }
        )
    }

    pub fn has_units(&self) -> bool {
        matches!(
            self,
            Self::Matrix { .. } | Self::Eye | Self::LightPosition | Self::OneOfManyLights(_) | Self::LightInView
        )
    }
}

impl fmt::Display for Space {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Object => "object",
            Self::World => "world",
            Self::View => "view",
            Self::OpenGlClip | Self::VulkanClip | Self::Direct3dClip => "clip",
        })
    }
}

impl fmt::Display for BuiltInUniform {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Matrix { from, to, transposed: false } => return write!(out, "the matrix from {from} to {to} space"),
            Self::Matrix { from, to: Space::Object, .. } => return write!(out, "the normal matrix, to {from} space"),
            Self::Matrix { from, to, .. } => return write!(out, "the matrix from {from} to {to} space, transposed"),
            Self::TextureSize(sampler) => return write!(out, "the size of {sampler}"),
            Self::Joint { .. } => "a joint's matrix",
            Self::Eye => "the eye's position",
            Self::LightPosition => "the light's position",
            Self::TowardLight => "the direction toward the light",
            Self::AwayFromLight => "the direction in which the light shines",
            Self::OneOfManyLights(_) => "a place near the model",
            Self::LightInView => "the light, in view space",
            Self::HalfVectorInView => "the half vector, in view space",
            Self::MaterialColor => "the material's colour",
            Self::Bounds => "the model's centre and radius",
            Self::Resolution => "the image's size",
            Self::Time => "the time",
            Self::Elements => "the number of elements in its first buffer",
            Self::TimeDelta => "a sixtieth of a second",
            Self::FrameRate => "60 frames a second",
            Self::FrameNumber => "the frame's number",
            Self::Date => "(0, 0, 0, the time)",
            Self::Pointer | Self::Drag => "the mouse",
        })
    }
}
