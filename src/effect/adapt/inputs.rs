//! Binds a shader's uniforms, samplers and constants by name. What normlab does not know becomes a parameter.

use crate::effect::definition::{Adapted, BoundInput, InputKind};
use crate::effect::param::{Basis, Guess, Param, ParamType, Value};
use crate::error::{Result, failure};
use crate::shader::binding::blocks::variable_of;
use crate::shader::binding::names::Context;
use crate::shader::binding::{joints, names, starts};
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::compiled::{Compiled, Hints};
use crate::shader::description::{Binding, Member, Resource, Shader, Source, TextureShape, ValueType};
use crate::shader::interface;
use crate::shader::interface::MapKind;
use crate::shader::spirv::edits::numbers;
use crate::shader::spirv::{Decoration, Instruction, Module, Op};

/// What adapting an effect's passes has found so far.
#[derive(Default)]
pub struct Findings {
    pub params: Vec<Param>,
    pub adapted: Adapted,
    /// The samplers whose sizes are read. Each takes a file, even if its texels are not read.
    pub sized: Vec<String>,
    /// The images that the passes so far write.
    pub stored: Vec<String>,
}

impl Findings {
    pub fn note(&mut self, kind: InputKind, name: &str, bound_to: impl ToString) {
        let input = BoundInput { name: name.to_owned(), kind, bound_to: bound_to.to_string() };
        if !self.adapted.inputs.contains(&input) {
            self.adapted.inputs.push(input);
        }
    }

    /// Stages and passes that name the same uniform share its parameter.
    pub fn add(&mut self, param: Param) {
        match self.params.iter_mut().find(|known| known.name == param.name) {
            Some(known) => match (&known.basis, &param.basis) {
                (Basis::Given | Basis::KnownByName, _) | (Basis::Guessed(_), Basis::Unread) => {}
                (Basis::Guessed(_) | Basis::Unread, _) => *known = param,
            },
            None => self.params.push(param),
        }
    }
}

/// It takes a file in place of what normlab supplies. The name of a Shadertoy's channel says nothing of what it holds.
pub fn texture_param(name: &str, help: &str) -> Param {
    let basis =
        if name.contains("iChannel") { Basis::Guessed(Guess::StandIn { wanted: None }) } else { Basis::KnownByName };
    Param { basis, ..Param::new(name, ParamType::Texture, Value::Auto, help) }
}

pub fn built_in_of(member: &Member, hints: &Hints, context: Context) -> Option<BuiltInUniform> {
    let semantic = hints.semantics.iter().find(|(name, _)| *name == member.name);
    // An initialiser says more than a name does, unless it is only the identity that stands in for a matrix.
    let is_identity = |numbers: &[f64]| matches!(member.ty, ValueType::Matrix { rows, .. } if numbers.iter().zip(0..).all(|(&number, index)| number == f64::from(index % (rows + 1) == 0)));
    let root = member.name.split(['.', '[']).next().unwrap_or_default();
    let has_initialiser =
        !root.starts_with("gl_") && hints.initials.iter().any(|(name, numbers)| name == root && !is_identity(numbers));
    semantic
        .and_then(|(_, semantic)| names::uniform(semantic, &member.ty, context))
        .or_else(|| names::uniform(&member.name, &member.ty, context).filter(|_| !has_initialiser))
        .or_else(|| joints::uniform(&member.name, &member.ty, context))
}

/// `named` are the textures and targets that the effect declares.
pub fn bind(
    shader: &mut Shader,
    compiled: &Compiled,
    context: Context,
    named: &[String],
    findings: &mut Findings,
) -> Result<()> {
    for binding in shader.bindings.iter_mut().chain(&mut shader.push_constants) {
        let read = read_paths(&compiled.module, binding);
        let variable = variable_of(&compiled.module, binding);
        if let Some(data) = variable.and_then(|variable| joints::buffer(binding, &compiled.module, variable, context)) {
            binding.source = Source::Pose(data);
            findings.note(InputKind::StorageBuffer, &binding.name, "the joints' matrices");
            continue;
        }
        match &mut binding.resource {
            Resource::Block { members, .. } | Resource::PushConstants { members, .. }
                if binding.source == Source::Members =>
            {
                bind_members(members, &read, &compiled.hints, context, findings)?;
            }
            Resource::StorageBuffer { texels, layout, .. } => {
                let channels = compiled.hints.channels.iter().find(|(name, _)| *name == binding.name);
                if let (Some(texels), Some(&(_, channels))) = (texels, channels)
                    && !(texels.is_storage && texels.format.is_declared)
                {
                    texels.format.channels = channels;
                    *layout = texels.layout();
                }
                findings.note(InputKind::StorageBuffer, &binding.name, "a file, or else seeded numbers")
            }
            &mut Resource::StorageImage { access, .. } if access.writes => {
                binding.source = Source::Named;
                findings.note(InputKind::StorageImage, &binding.name, "an image of the output's size");
                if access.reads() {
                    findings.add(texture_param(&binding.name, "An image file to start from, in place of zeros."));
                }
            }
            Resource::Texture { .. } | Resource::StorageImage { .. } => bind_texture(binding, context, named, findings),
            _ => {}
        }
    }
    for constant in
        shader.constants.iter().filter(|constant| !interface::SCENE_CONSTANTS.contains(&constant.name.as_str()))
    {
        let has_id = |found: &&Instruction| found.operands[1..] == [Decoration::SpecId as u32, constant.id];
        let default = compiled
            .module
            .all(Op::Decorate)
            .find(has_id)
            .and_then(|found| numbers(&compiled.module, found.operands[0]));
        let (Some(default), false) = (default, constant.name.is_empty()) else { continue };
        let (ty, default) = match constant.ty {
            ValueType::Bool => (ParamType::Bool, Value::Choice(default[0] as usize)),
            ValueType::Float(_) => (ParamType::Number, Value::Numbers(default)),
            _ => (ParamType::Integer, Value::Numbers(default)),
        };
        findings.note(InputKind::Constant, &constant.name, "a parameter");
        findings.add(with_slider(Param {
            specializes: true,
            ..Param::new(&constant.name, ty, default, "A specialization constant of the shader.")
        }));
    }
    Ok(())
}

fn bind_texture(binding: &mut Binding, context: Context, named: &[String], findings: &mut Findings) {
    let stand_in = match binding.resource {
        Resource::Texture { is_depth: true, .. } => Some("a depth map with nothing in it"),
        Resource::Texture { shape, .. } if shape.is_cube() => Some("the built-in sky"),
        Resource::Texture { shape: TextureShape::Volume, .. } => Some("a volume of noise"),
        _ => None,
    };
    if binding.name.is_empty() {
        binding.name = format!("texture{}", binding.binding);
    }
    if named.contains(&binding.name) {
        binding.source = Source::Named;
        return findings.note(InputKind::Sampler, &binding.name, "the effect's own");
    }
    let kind = match binding.source {
        _ if stand_in.is_some() => MapKind::Albedo,
        Source::Map(kind) => kind,
        _ => names::sampler(&binding.name),
    };
    binding.source = Source::Map(kind);
    let bound_to = match kind {
        _ if let Some(stand_in) = stand_in => stand_in,
        MapKind::Normal => "the model's normal map",
        MapKind::Height => "the model's height map",
        MapKind::Albedo => "the model's albedo",
        MapKind::MetalRough => "the model's metal and roughness",
        MapKind::Occlusion => "the model's occlusion",
        MapKind::Emission => "the model's emission",
    };
    findings.note(InputKind::Sampler, &binding.name, bound_to);
    let mut param = texture_param(&binding.name, &format!("An image file, in place of {bound_to}."));
    if stand_in.is_some() || !context.is_on_model || (kind == MapKind::Albedo && !names::is_albedo(&binding.name)) {
        param.basis = Basis::Guessed(Guess::StandIn { wanted: None });
    }
    findings.add(param);
    for index in (0..binding.count).filter(|_| binding.count > 1) {
        let (name, help) = (format!("{}[{index}]", binding.name), "An image file for this element alone.");
        findings.add(Param { basis: Basis::KnownByName, ..texture_param(&name, help) });
    }
}

fn bind_members(
    members: &mut Vec<Member>,
    read: &[Vec<Option<u32>>],
    hints: &Hints,
    context: Context,
    findings: &mut Findings,
) -> Result<()> {
    let mut initials: Vec<(&String, std::vec::IntoIter<f64>)> =
        hints.initials.iter().map(|(name, numbers)| (name, numbers.clone().into_iter())).collect();
    for mut member in std::mem::take(members) {
        let root = member.name.split(['.', '[']).next().unwrap_or_default().to_owned();
        let initial = initials
            .iter_mut()
            .find(|(name, _)| **name == root)
            .map(|(_, numbers)| numbers.take(member.ty.count()).collect::<Vec<f64>>());
        let is_read = is_among(read, &member);
        let Some(mut param) = Param::from_member(&member) else {
            return Err(failure!(
                "the uniform '{}' is {}, which is unsupported; keep to 32-bit numbers",
                member.name,
                member.ty
            ));
        };
        // The fixed pipeline has hundreds of members, which the user did not declare.
        if !is_read && root.starts_with("gl_") {
            continue;
        }
        member.built_in = built_in_of(&member, hints, context);
        match (&member.built_in, initial) {
            (Some(_), _) => (param.default, param.basis) = (Value::Auto, Basis::KnownByName),
            // HLSL spreads one number over a vector.
            (None, Some(numbers)) if [1, member.ty.count()].contains(&numbers.len()) => {
                param.default = Value::Numbers(numbers.iter().cycle().take(member.ty.count()).copied().collect());
                param.basis = Basis::Given;
            }
            _ if !is_read => {
                (param.help, param.basis) = ("A uniform that the shader does not read.".to_owned(), Basis::Unread)
            }
            _ if !hints.booleans.contains(&member.name)
                && let Some(numbers) = starts::start(&member.name, &member.ty) =>
            {
                (param.default, param.basis) = (Value::Numbers(numbers), Basis::Guessed(Guess::FromName));
                param.help = "A uniform that starts at a guess from its name.".to_owned();
            }
            _ => {}
        }
        if let (Value::Numbers(numbers), true) = (&param.default, hints.booleans.contains(&member.name)) {
            (param.ty, param.default) = (ParamType::Bool, Value::Choice(usize::from(numbers[0] != 0.0)));
        }
        if !["gl_Bounds", "gl_FragCoordSize"].contains(&member.name.as_str()) {
            if is_read {
                findings.note(
                    InputKind::Uniform,
                    &member.name,
                    member.built_in.as_ref().map_or("a parameter".to_owned(), BuiltInUniform::to_string),
                );
            }
            findings.add(with_slider(param));
        }
        if let (Some(BuiltInUniform::TextureSize(sampler)), true) = (&member.built_in, is_read) {
            findings.sized.push(sampler.clone());
        }
        // What is not read must not cost a draw for each instance.
        if is_read || member.built_in.is_none() {
            members.push(member);
        }
    }
    Ok(())
}

fn with_slider(mut param: Param) -> Param {
    if let Value::Numbers(numbers) = &param.default {
        let [least, most] = param.slider;
        param.slider = numbers
            .iter()
            .fold([least, most], |[least, most], number| [least.min(2.0 * number), most.max(2.0 * number)]);
    }
    param
}

/// The members of its blocks that a shader reads.
pub fn read_members<'a>(shader: &'a Shader, module: &Module) -> Vec<&'a Member> {
    let of_block = |binding: &'a Binding| {
        let read = read_paths(module, binding);
        binding.param_members().iter().filter(move |member| is_among(&read, member))
    };
    shader.resources().flat_map(of_block).collect()
}

fn is_among(read: &[Vec<Option<u32>>], member: &Member) -> bool {
    read.iter().any(|path| path.iter().zip(&member.path).all(|(index, own)| index.is_none_or(|index| index == *own)))
}

/// The indices by which the shader reaches into this block. `None` is one that it works out as it runs.
fn read_paths(module: &Module, binding: &Binding) -> Vec<Vec<Option<u32>>> {
    let Some(block) = variable_of(module, binding) else { return Vec::new() };
    let uses = module.reachable().into_iter().filter(|found| found.pointers().contains(&block));
    let path = |found: &Instruction| match found.op() {
        Op::AccessChain | Op::InBoundsAccessChain => {
            let fixed = |&index: &u32| {
                module.constant(index).filter(|constant| constant.is(Op::Constant)).map(|constant| constant.operands[2])
            };
            found.operands[3..].iter().map(fixed).collect()
        }
        _ => Vec::new(),
    };
    uses.map(path).collect()
}
