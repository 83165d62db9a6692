//! A compiled shader, and what it reads and writes.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::built_in_uniform::BuiltInUniform;
use super::interface::{MapKind, Stream};
use super::spirv::{BuiltIn, Decoration, Instruction, Module, Op, StorageClass};
use super::storage::{Access, BufferLayout, StorageFormat, Texels};

/// In the order in which they run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Vertex,
    TessControl,
    TessEval,
    Geometry,
    Fragment,
    Compute,
}

impl Stage {
    pub const ALL: [Self; 6] =
        [Self::Vertex, Self::TessControl, Self::TessEval, Self::Geometry, Self::Fragment, Self::Compute];
    /// Those that run before a fragment shader.
    pub const EARLIER: [Self; 4] = [Self::Vertex, Self::TessControl, Self::TessEval, Self::Geometry];

    pub fn is_earlier(self) -> bool {
        self < Self::Fragment
    }

    /// Whether it lies between a vertex and a fragment shader.
    pub fn is_between(self) -> bool {
        self.is_earlier() && self != Self::Vertex
    }

    /// What names its file in a spec or in `effect.toml`, where `geometry` says what a pass draws.
    pub fn key(self) -> &'static str {
        if self == Self::Geometry { "geometry-shader" } else { self.name() }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Vertex => "vertex",
            Self::TessControl => "tess-control",
            Self::TessEval => "tess-eval",
            Self::Geometry => "geometry",
            Self::Fragment => "fragment",
            Self::Compute => "compute",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ValueType {
    /// `float` to `vec4`.
    Float(u32),
    Int(u32),
    Uint(u32),
    Bool,
    /// In a block, `stride` bytes lie from one column to the next, or one row if it is `row_major`.
    Matrix {
        columns: u32,
        rows: u32,
        stride: u32,
        row_major: bool,
    },
    /// Anything else, as reflection spells it.
    Other(String),
}

impl ValueType {
    /// How many numbers it holds.
    pub fn count(&self) -> usize {
        match *self {
            Self::Float(count) | Self::Int(count) | Self::Uint(count) => count as usize,
            Self::Bool => 1,
            Self::Matrix { columns, rows, .. } => (columns * rows) as usize,
            Self::Other(_) => 0,
        }
    }

    /// Where its number at `index` lies, in bytes. A matrix's are counted column by column.
    pub fn offset_of(&self, index: u32) -> u32 {
        match *self {
            Self::Matrix { rows, stride, row_major: false, .. } => index / rows * stride + index % rows * 4,
            Self::Matrix { rows, stride, row_major: true, .. } => index % rows * stride + index / rows * 4,
            _ => 4 * index,
        }
    }

    /// The 32 bits that stand for `number`.
    pub fn encode(&self, number: f64) -> u32 {
        match self {
            Self::Int(_) => number.round() as i32 as u32,
            Self::Uint(_) | Self::Bool => number.round() as u32,
            _ => (number as f32).to_bits(),
        }
    }

    /// A float goes by way of its shortest text, so that 0.1 is shown as 0.1.
    pub fn decode(&self, bits: u32) -> f64 {
        match self {
            Self::Int(_) => (bits as i32).into(),
            Self::Uint(_) | Self::Bool => bits.into(),
            _ => f32::from_bits(bits).to_string().parse().unwrap_or(f64::NAN),
        }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Float(1) => write!(out, "float"),
            Self::Float(count) => write!(out, "vec{count}"),
            Self::Int(1) => write!(out, "int"),
            Self::Int(count) => write!(out, "ivec{count}"),
            Self::Uint(1) => write!(out, "uint"),
            Self::Uint(count) => write!(out, "uvec{count}"),
            Self::Bool => write!(out, "bool"),
            Self::Matrix { columns, rows, .. } if columns == rows => write!(out, "mat{rows}"),
            Self::Matrix { columns, rows, .. } => write!(out, "mat{columns}x{rows}"),
            Self::Other(name) => write!(out, "{name}"),
        }
    }
}

/// A stage's input or output.
#[derive(Debug, Clone)]
pub struct Slot {
    pub name: String,
    pub location: u32,
    pub ty: ValueType,
    /// What a vertex shader's input reads from the mesh. The others are rows of the instance's matrices.
    pub stream: Option<Stream>,
}

/// A number, vector or matrix in a block. One inside a structure or array has a name such as `lights[0].color`.
#[derive(Debug, Clone, PartialEq)]
pub struct Member {
    pub name: String,
    pub offset: u32,
    pub ty: ValueType,
    /// The indices that lead to it from the block.
    pub path: Vec<u32>,
    /// What it holds unless a parameter says otherwise.
    pub built_in: Option<BuiltInUniform>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Resource {
    Block {
        size: u32,
        members: Vec<Member>,
    },
    PushConstants {
        size: u32,
        members: Vec<Member>,
    },
    /// With `combined`, its sampler is a part of it.
    Texture {
        shape: TextureShape,
        combined: bool,
        is_depth: bool,
        /// It is read by comparing with a depth, as a shadow map is.
        compares: bool,
        /// Its format, if it holds integers.
        integers: Option<StorageFormat>,
    },
    Sampler {
        compares: bool,
    },
    StorageImage {
        format: StorageFormat,
        access: Access,
    },
    StorageBuffer {
        layout: BufferLayout,
        access: Access,
        /// The names of its block and of its only member, which mean it too.
        aliases: Vec<String>,
        /// For a typed buffer, which is read through a view.
        texels: Option<Texels>,
    },
    /// Where an instrumented shader counts.
    Counters,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TextureShape {
    #[default]
    #[serde(rename = "2d")]
    Flat,
    Cube,
    Volume,
    Array,
    #[serde(skip)]
    CubeArray,
}

impl TextureShape {
    pub fn is_cube(self) -> bool {
        matches!(self, Self::Cube | Self::CubeArray)
    }
}

impl Resource {
    pub const SAMPLER_2D: Self =
        Self::Texture { shape: TextureShape::Flat, combined: true, is_depth: false, compares: false, integers: None };

    /// `None` unless it is a storage image or a storage buffer.
    pub fn access(&self) -> Option<Access> {
        match self {
            Self::StorageImage { access, .. } | Self::StorageBuffer { access, .. } => Some(*access),
            _ => None,
        }
    }

    pub fn is_written_image(&self) -> bool {
        matches!(self, Self::StorageImage { access, .. } if access.writes)
    }
}

/// What fills a binding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Frame,
    Material,
    /// Parameters, and the numbers that normlab supplies.
    Members,
    /// One of the material's, unless a parameter of the binding's name gives a file.
    Map(MapKind),
    /// A texture or a target that the effect declares under the binding's name.
    Named,
    /// A storage buffer with a part of the model's pose, unless a parameter of the binding's name gives a file.
    Pose(PoseData),
    /// An instrumented shader's counters, of 64 bits each.
    Totals {
        stage: Stage,
        counters: u32,
    },
    /// Its costs in each pixel.
    PixelCounts,
    /// A bit for each vertex of a draw.
    VertexMarks,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PoseData {
    /// The joints of the part that is drawn. An affine matrix lacks its last row.
    Matrices {
        by_rows: bool,
        is_affine: bool,
    },
    DualQuaternions,
    /// The rest are the pose pass's own, for all parts at once.
    Rest,
    Influences,
    Shifts,
    AllJoints,
    AllWeights,
    Result,
}

impl PoseData {
    /// By the name of its array in normlab's own GLSL.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "joint_matrices" => Self::Matrices { by_rows: false, is_affine: false },
            "joint_dual_quaternions" => Self::DualQuaternions,
            "pose_rest" => Self::Rest,
            "pose_influences" => Self::Influences,
            "pose_shifts" => Self::Shifts,
            "pose_joints" => Self::AllJoints,
            "pose_weights" => Self::AllWeights,
            "pose_result" => Self::Result,
            _ => return None,
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Binding {
    /// A block's type name or a texture's variable name.
    pub name: String,
    pub set: u32,
    pub binding: u32,
    /// Above 1 for an array.
    pub count: u32,
    pub resource: Resource,
    pub source: Source,
}

impl Binding {
    /// Every block but normlab's own two holds parameters.
    pub fn param_members(&self) -> &[Member] {
        match (&self.resource, self.source) {
            (Resource::Block { members, .. } | Resource::PushConstants { members, .. }, Source::Members) => members,
            _ => &[],
        }
    }

    pub fn varies_by_draw(&self) -> bool {
        self.param_members().iter().filter_map(|member| member.built_in.as_ref()).any(BuiltInUniform::varies_by_draw)
    }
}

#[derive(Debug, Clone)]
pub struct Constant {
    pub name: String,
    pub id: u32,
    pub ty: ValueType,
    pub used: bool,
}

#[derive(Debug, Clone)]
pub struct Shader {
    pub file: String,
    pub stage: Stage,
    /// With its names and line numbers.
    pub spirv: Vec<u32>,
    pub inputs: Vec<Slot>,
    pub outputs: Vec<Slot>,
    pub bindings: Vec<Binding>,
    pub push_constants: Option<Binding>,
    /// Declared, but dropped by the optimiser.
    pub unused_bindings: Vec<Binding>,
    pub constants: Vec<Constant>,
}

impl Shader {
    pub fn module(&self) -> Module {
        Module::parse(&self.spirv).expect("reflection has read it before")
    }

    /// A copy that runs `module`, with a storage buffer in set 0 for each of `buffers`, from `first_binding` on.
    pub fn rewritten(&self, module: &Module, first_binding: u32, buffers: &[Source]) -> Self {
        let mut shader = Self { spirv: module.words(), ..self.clone() };
        for (&source, binding) in buffers.iter().zip(first_binding..) {
            let name = "counters".to_owned();
            shader.bindings.push(Binding { name, set: 0, binding, count: 1, resource: Resource::Counters, source });
        }
        shader
    }

    /// What a driver is given.
    pub fn stripped(&self) -> Vec<u32> {
        let mut module = self.module();
        module.strip();
        module.words()
    }

    /// The same under MSAA, where a pixel's centre may lie outside the triangle, and a normal that is
    /// extrapolated to it may point anywhere. Places and UVs stay at the centre, since their derivatives
    /// would otherwise jump along every edge.
    pub fn stripped_with_centroids(&self) -> Vec<u32> {
        let mut module = self.module();
        for global in module.globals().into_iter().filter(|global| global.class == StorageClass::Input) {
            let Some(&[location]) = module.decoration(global.id, Decoration::Location) else { continue };
            let is_place = self.inputs.iter().filter(|input| input.location == location).any(|input| {
                let name = input.name.to_lowercase();
                input.ty == ValueType::Float(2) || ["uv", "coord", "pos"].iter().any(|word| name.contains(word))
            });
            let has_own = [Decoration::Flat, Decoration::Centroid, Decoration::Sample]
                .iter()
                .any(|&kind| module.decoration(global.id, kind).is_some());
            if !is_place && !has_own {
                module.decorate(global.id, Decoration::Centroid, &[]);
            }
        }
        module.strip();
        module.words()
    }

    /// Whether it is SPIR-V 1.6, or discards in the way that came with it.
    pub fn needs_vulkan_1_3(&self) -> bool {
        let module = self.module();
        module.version >= 0x0001_0600 || module.all(Op::DemoteToHelperInvocation).next().is_some()
    }

    /// Whether it uses a storage buffer or a storage image.
    pub fn has_storage(&self) -> bool {
        self.bindings.iter().any(|binding| binding.resource.access().is_some())
    }

    pub fn uses_constant(&self, name: &str) -> bool {
        self.constants.iter().any(|constant| constant.used && constant.name == name)
    }

    /// Whether it gives its own depth or coverage, so that the depth test must wait for it.
    pub fn replaces_depth(&self) -> bool {
        let module = self.module();
        [BuiltIn::FragDepth, BuiltIn::SampleMask].into_iter().any(|built_in| module.built_in(built_in).is_some())
    }

    /// Whether what lies behind a triangle can show through it.
    pub fn makes_holes(&self) -> bool {
        self.replaces_depth() || self.module().code.iter().any(Instruction::discards)
    }

    /// The bindings that it uses, and its push constants.
    pub fn resources(&self) -> impl Iterator<Item = &Binding> {
        self.bindings.iter().chain(&self.push_constants)
    }

    pub fn param_members(&self) -> impl Iterator<Item = &Member> {
        self.resources().chain(&self.unused_bindings).flat_map(Binding::param_members)
    }
}

/// Which way a pass's depth and rows run, where its shaders were written for another program.
#[derive(Debug, Clone, Copy, Default)]
pub struct Orientation {
    /// Depth runs from 0 near to 1 far.
    pub forward_depth: bool,
    /// The first row of the textures that it reads is their bottom one.
    pub reads_bottom_up: bool,
    /// So is that of the target that it draws, which turns its triangles over.
    pub draws_bottom_up: bool,
    /// Its vertex shader has y = 1 at the top, so the viewport turns it over.
    pub y_is_up: bool,
    /// The tessellator's domain has its origin at the lower left, which turns the triangles that it makes over.
    pub tessellates_bottom_up: bool,
}
