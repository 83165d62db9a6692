//! Gives the members of uniform blocks the names that their author would use, and keeps those apart.

use std::collections::{HashMap, HashSet};

use crate::shader::compiled::{Compiled, Hints};
use crate::shader::description::{Binding, Member, Resource, Shader, Source};
use crate::shader::spirv::reflect::NAMELESS;
use crate::shader::spirv::{Decoration, Global, Id, Module, StorageClass};

/// What a block's variable is called.
pub enum Label {
    Name(String),
    /// Such as `set0_binding1`, for one that has no name.
    Place(String),
}

/// By variable. It must be asked before the bindings are renumbered.
pub fn labels(module: &Module) -> HashMap<Id, Label> {
    let label = |id: Id| {
        let number = |kind: Decoration| module.decoration(id, kind).map(|values| values[0]);
        match (module.name(id), number(Decoration::Binding)) {
            (Some(name), _) => Label::Name(name),
            (None, None) => Label::Place("push".to_owned()),
            (None, Some(binding)) => {
                Label::Place(format!("set{}_binding{binding}", number(Decoration::DescriptorSet).unwrap_or(0)))
            }
        }
    };
    module.globals().into_iter().map(|global| (global.id, label(global.id))).collect()
}

/// `None` if the shader has no use for it.
pub fn variable_of(module: &Module, binding: &Binding) -> Option<Id> {
    let used = module.used_variables();
    let is_it = |global: &Global| match binding.resource {
        Resource::PushConstants { .. } => global.class == StorageClass::PushConstant,
        _ => [(Decoration::DescriptorSet, binding.set), (Decoration::Binding, binding.binding)]
            .into_iter()
            .all(|(kind, number)| module.decoration(global.id, kind) == Some(&[number])),
    };
    module.globals().into_iter().filter(|global| used.contains(&global.id)).find(is_it).map(|global| global.id)
}

struct Block<'a> {
    stage: usize,
    label: &'a Label,
    members: &'a mut Vec<Member>,
}

/// Marks the user's blocks as such. Returns whether some member has no name to be known by.
pub fn name_members(shaders: &mut [Shader], stages: &[Compiled], labels: &[HashMap<Id, Label>]) -> bool {
    let mut blocks: Vec<Block> = Vec::new();
    for (stage, shader) in shaders.iter_mut().enumerate() {
        for binding in shader.bindings.iter_mut().chain(&mut shader.push_constants) {
            let (variable, is_own) = (variable_of(&stages[stage].module, binding), is_normlabs(binding));
            if let Resource::Block { members, .. } | Resource::PushConstants { members, .. } = &mut binding.resource
                && !is_own
            {
                binding.source = Source::Members;
                unwrap_lone_structure(members, &stages[stage].hints);
                blocks.extend(variable.and_then(|id| labels[stage].get(&id)).map(|label| Block {
                    stage,
                    label,
                    members,
                }));
            }
        }
    }
    let clashing = clashing_names(&blocks);
    let mut has_nameless = false;
    for Block { label, members, .. } in blocks {
        let first = format!("{NAMELESS}0");
        let is_one_value = members.iter().all(|member| member.name.split('[').next() == Some(&first));
        for member in members {
            let is_nameless = member.name.strip_prefix(NAMELESS).is_some_and(|rest| rest.starts_with(char::is_numeric));
            member.name = match label {
                // WGSL's `var<uniform> model: mat4x4f` is a block around one nameless member.
                Label::Name(name) if is_one_value => member.name.replacen(&first, name, 1),
                Label::Name(block) | Label::Place(block) if is_nameless => {
                    has_nameless = true;
                    format!("{block}.{}", member.name)
                }
                Label::Name(block) if clashing.contains(&member.name) => format!("{block}.{}", member.name),
                _ => continue,
            };
        }
    }
    has_nameless
}

/// Whether it is one of normlab's own blocks, and not a user's block of the same name.
pub fn is_normlabs(binding: &Binding) -> bool {
    let Resource::Block { members, .. } = &binding.resource else { return false };
    let name = |index: usize| members.get(index).map(|member| member.name.as_str());
    match binding.source {
        Source::Frame => name(0) == Some("view_projection"),
        Source::Material => name(0) == Some("color") && name(1).is_none_or(|second| second == "alpha_cutoff"),
        _ => false,
    }
}

/// Two stages that have a member of one name and type share it. Two blocks of one stage share nothing.
fn clashing_names(blocks: &[Block]) -> HashSet<String> {
    let mut clashing: HashSet<String> = HashSet::new();
    for (index, first) in blocks.iter().enumerate() {
        for second in &blocks[index + 1..] {
            let in_second: HashMap<&str, &Member> =
                second.members.iter().map(|member| (member.name.as_str(), member)).collect();
            let clashes = |member: &&Member| {
                in_second
                    .get(member.name.as_str())
                    .is_some_and(|other| first.stage == second.stage || other.ty.to_string() != member.ty.to_string())
            };
            clashing.extend(first.members.iter().filter(clashes).map(|member| member.name.clone()));
        }
    }
    clashing
}

/// DXC, Slang and naga wrap a block's members in one structure, whose name the user does not think of as theirs.
fn unwrap_lone_structure(members: &mut [Member], hints: &Hints) {
    let is_wrapped = members.iter().all(|member| {
        member.path.len() > 1
            && member.path[0] == 0
            && member.name.split('.').next().is_some_and(|root| !root.contains('['))
    });
    for member in members.iter_mut().filter(|_| is_wrapped && !hints.has_loose_uniforms) {
        member.name = member.name.split_once('.').map_or(member.name.clone(), |(_, rest)| rest.to_owned());
    }
}
