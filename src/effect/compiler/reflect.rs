//! What a compiled shader reads and writes, taken from its SPIR-V.

use std::fmt;

use serde::{Deserialize, Serialize};
use spirq::spirv::{BuiltIn, Capability, Decoration, Dim, Op};
use spirq::ty::{DescriptorType, ScalarType, Type};
use spirq::var::Variable;

use super::interface::{FRAME_BLOCK, MATERIAL_BLOCK};
use crate::error::{Result, failure};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    Vertex,
    Fragment,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum ValueType {
    /// `float` to `vec4`.
    Float(u32),
    Int(u32),
    Bool,
    /// Anything else, as reflection spells it.
    Other(String),
}

impl fmt::Display for ValueType {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Float(1) => write!(out, "float"),
            Self::Float(count) => write!(out, "vec{count}"),
            Self::Int(1) => write!(out, "int"),
            Self::Int(count) => write!(out, "ivec{count}"),
            Self::Bool => write!(out, "bool"),
            Self::Other(name) => write!(out, "{name}"),
        }
    }
}

/// A stage's input or output.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Slot {
    pub name: String,
    pub location: u32,
    pub ty: ValueType,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub name: String,
    pub offset: u32,
    pub ty: ValueType,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Resource {
    Block { size: u32, members: Vec<Member> },
    Texture,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Binding {
    /// A block's type name or a texture's variable name. It decides what is bound.
    pub name: String,
    pub set: u32,
    pub binding: u32,
    pub resource: Resource,
}

impl Binding {
    /// Every uniform block but normlab's own two holds parameters.
    pub fn param_members(&self) -> &[Member] {
        match &self.resource {
            Resource::Block { members, .. } if ![FRAME_BLOCK, MATERIAL_BLOCK].contains(&self.name.as_str()) => members,
            _ => &[],
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Constant {
    pub name: String,
    pub id: u32,
    pub ty: ValueType,
    pub used: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Shader {
    pub file: String,
    pub stage: Stage,
    pub spirv: Vec<u32>,
    pub inputs: Vec<Slot>,
    pub outputs: Vec<Slot>,
    pub bindings: Vec<Binding>,
    /// Declared, but dropped by the optimiser.
    pub unused_bindings: Vec<Binding>,
    pub constants: Vec<Constant>,
}

impl Shader {
    pub fn uses_constant(&self, name: &str) -> bool {
        self.constants.iter().any(|constant| constant.used && constant.name == name)
    }

    /// Whether what lies behind a triangle can show through it: by `discard`, or by its own depth or coverage.
    pub fn makes_holes(&self) -> bool {
        let replaces =
            [BuiltIn::FragDepth, BuiltIn::SampleMask].map(|built_in| [Decoration::BuiltIn as u32, built_in as u32]);
        instructions(&self.spirv).any(|words| {
            is(words, Op::Kill)
                || is(words, Op::TerminateInvocation)
                || (is(words, Op::Decorate) && replaces.iter().any(|end| words[2..] == *end))
        })
    }

    pub fn param_members(&self) -> impl Iterator<Item = &Member> {
        self.bindings.iter().chain(&self.unused_bindings).flat_map(Binding::param_members)
    }
}

/// Takes names from the unoptimised code, and keeps what survives in the optimised code.
pub fn reflect(file: &str, stage: Stage, named: &[u32], optimised: Vec<u32>) -> Result<Shader> {
    check_capabilities(&optimised)?;
    let surviving = variables(&optimised)?;
    let mut shader = Shader {
        file: file.to_owned(),
        stage,
        spirv: optimised,
        inputs: Vec::new(),
        outputs: Vec::new(),
        bindings: Vec::new(),
        unused_bindings: Vec::new(),
        constants: Vec::new(),
    };
    for variable in variables(named)? {
        let used = surviving.iter().any(|survivor| place(survivor) == place(&variable));
        let name = variable.name().unwrap_or_default().to_owned();
        match &variable {
            Variable::Input { location, ty, .. } if used => {
                shader.inputs.push(Slot { name, location: location.loc(), ty: value_type(ty) });
            }
            Variable::Output { location, ty, .. } if used => {
                shader.outputs.push(Slot { name, location: location.loc(), ty: value_type(ty) });
            }
            Variable::Descriptor { desc_bind, desc_ty, ty, nbind, .. } => {
                let (set, binding) = desc_bind.into_inner();
                match resource(&name, desc_ty, ty).filter(|_| *nbind == 1) {
                    Some((name, resource)) => {
                        let list = if used { &mut shader.bindings } else { &mut shader.unused_bindings };
                        list.push(Binding { name, set, binding, resource });
                    }
                    None if used => {
                        return Err(failure!(
                            "'{name}' at set {set}, binding {binding} is an unsupported kind of binding; \
                             use a uniform block or a single sampler2D"
                        ));
                    }
                    None => {}
                }
            }
            Variable::PushConstant { .. } if used => {
                return Err(failure!("push constants are unsupported; put parameters in a uniform block"));
            }
            Variable::SpecConstant { spec_id, ty, .. } => {
                shader.constants.push(Constant { name, id: *spec_id, ty: value_type(ty), used });
            }
            _ => {}
        }
    }
    shader.inputs.sort_by_key(|slot| slot.location);
    shader.outputs.sort_by_key(|slot| slot.location);
    shader.bindings.sort_by_key(|binding| (binding.set, binding.binding));
    shader.constants.sort_by_key(|constant| constant.id);
    Ok(shader)
}

/// What identifies a variable once its name is gone.
fn place(variable: &Variable) -> (std::mem::Discriminant<Variable>, (u32, u32)) {
    let numbers = match variable {
        Variable::Input { location, .. } | Variable::Output { location, .. } => location.into_inner(),
        Variable::Descriptor { desc_bind, .. } => desc_bind.into_inner(),
        Variable::SpecConstant { spec_id, .. } => (*spec_id, 0),
        Variable::PushConstant { .. } => (0, 0),
    };
    (std::mem::discriminant(variable), numbers)
}

fn variables(spirv: &[u32]) -> Result<Vec<Variable>> {
    let entry_points = spirq::ReflectConfig::new()
        .spv(without_constant_expressions(spirv))
        .ref_all_rscs(true)
        .reflect()
        .map_err(|error| failure!("cannot read the shader's interface: {error}"))?;
    Ok(entry_points.into_iter().flat_map(|entry_point| entry_point.vars).collect())
}

/// spirq tries to evaluate expressions of specialization constants, and gives up on some, such as
/// `A && B`. No interface depends on them.
fn without_constant_expressions(spirv: &[u32]) -> Vec<u32> {
    let kept =
        instructions(spirv).filter(|words| !is(words, Op::SpecConstantOp) && !is(words, Op::SpecConstantComposite));
    spirv.iter().take(HEADER_WORDS).chain(kept.flatten()).copied().collect()
}

const HEADER_WORDS: usize = 5;

/// An instruction's first word holds its length above its opcode.
fn instructions(spirv: &[u32]) -> impl Iterator<Item = &[u32]> {
    let mut rest = spirv.get(HEADER_WORDS..).unwrap_or_default();
    std::iter::from_fn(move || rest.split_off(..(*rest.first()? as usize >> 16).max(1)))
}

fn is(instruction: &[u32], op: Op) -> bool {
    instruction[0] & 0xffff == op as u32
}

/// normlab enables no optional shader feature, so that an effect runs on every device.
fn check_capabilities(spirv: &[u32]) -> Result<()> {
    let everywhere = [Capability::Matrix, Capability::Shader, Capability::ImageQuery, Capability::DerivativeControl];
    for code in instructions(spirv).filter(|words| is(words, Op::Capability)).map(|words| words[1]) {
        if !everywhere.iter().any(|&capability| capability as u32 == code) {
            let name = Capability::from_u32(code).map_or(code.to_string(), |known| format!("{known:?}"));
            return Err(failure!("it needs the unsupported capability {name}; keep to core GLSL with 32-bit types"));
        }
    }
    Ok(())
}

fn resource(name: &str, kind: &DescriptorType, ty: &Type) -> Option<(String, Resource)> {
    match (kind, ty) {
        (DescriptorType::UniformBuffer(), Type::Struct(block)) => {
            let members = block.members.iter().map(|member| Member {
                name: member.name.clone().unwrap_or_default(),
                offset: member.offset.unwrap_or(0) as u32,
                ty: value_type(&member.ty),
            });
            let size = ty.nbyte()? as u32;
            Some((block.name()?.to_owned(), Resource::Block { size, members: members.collect() }))
        }
        (DescriptorType::CombinedImageSampler(), Type::CombinedImageSampler(sampler)) => {
            let image = &sampler.sampled_image_ty;
            let plain = image.dim == Dim::Dim2D && !image.is_array && !image.is_multisampled;
            let color = image.is_depth != Some(true) && image.scalar_ty == ScalarType::Float { bits: 32 };
            (plain && color).then(|| (name.to_owned(), Resource::Texture))
        }
        _ => None,
    }
}

fn value_type(ty: &Type) -> ValueType {
    let (scalar, count) = match ty {
        Type::Scalar(scalar) => (scalar, 1),
        Type::Vector(vector) => (&vector.scalar_ty, vector.nscalar),
        other => return ValueType::Other(other.to_string()),
    };
    match scalar {
        ScalarType::Float { bits: 32 } => ValueType::Float(count),
        ScalarType::Integer { bits: 32, is_signed: true } => ValueType::Int(count),
        ScalarType::Boolean if count == 1 => ValueType::Bool,
        _ => ValueType::Other(ty.to_string()),
    }
}
