//! Shaders that are written for normlab, and need no adapting.

use std::path::Path;

use super::inputs::Findings;
use crate::effect::Pass;
use crate::effect::declaration::PassDeclaration;
use crate::effect::definition::InputKind;
use crate::effect::folder::compile_pass;
use crate::effect::param::{Basis, Param};
use crate::error::Result;
use crate::shader::binding::names::{Context, Varying};
use crate::shader::binding::{blocks, names, vertex};
use crate::shader::compiler::Compiler;
use crate::shader::description::{Binding, Resource, Shader, Slot, Source, Stage, ValueType};
use crate::shader::interface::SCENE_CONSTANTS;
use crate::shader::language::{ShaderFile, StageFiles};

/// `None` for shaders that were written for another program.
pub fn compile(
    folder: &Path,
    pass: &PassDeclaration,
    files: &StageFiles,
    params: &[Param],
    compiler: &Compiler,
) -> Result<Option<Pass>> {
    if files.values().any(|file| file.is_native(compiler)) {
        return compile_pass(folder, pass, params, compiler).map(Some);
    }
    let has_version = matches!(files.get(&Stage::Fragment), Some(ShaderFile::Glsl(text)) if text.version().is_some());
    if files.len() > 1 || !has_version {
        return Ok(None);
    }
    Ok(compile_pass(folder, pass, params, compiler).ok().filter(|pass| needs_no_adapting(pass.program.last())))
}

/// Whether a Vulkan fragment shader means by each of its inputs what normlab's own effects do.
fn needs_no_adapting(fragment: &Shader) -> bool {
    let is_in_place = |slot: &Slot| {
        let standard =
            Varying::STANDARD.get(slot.location as usize).zip([3, 3, 2, 4, 4, 2].get(slot.location as usize));
        standard.is_some_and(|(&meaning, &count)| {
            names::varying(&slot.name).is_none_or(|named| named == meaning) && slot.ty == ValueType::Float(count)
        })
    };
    let is_plain = |binding: &Binding| match binding.resource {
        Resource::Block { .. } => binding.source == Source::Members || blocks::is_normlabs(binding),
        _ => binding.resource == Resource::SAMPLER_2D && binding.count == 1 && binding.source != Source::Named,
    };
    fragment.inputs.iter().all(is_in_place)
        && fragment.outputs.len() <= 1
        && fragment.resources().all(is_plain)
        && fragment.constants.iter().all(|constant| SCENE_CONSTANTS.contains(&constant.name.as_str()))
        && fragment.param_members().all(|member| names::uniform(&member.name, &member.ty, Context::ANY).is_none())
}

pub fn describe(pass: &Pass, findings: &mut Findings) {
    findings.adapted.form = "normlab's GLSL".to_owned();
    for slot in pass.program.last().inputs.iter().filter(|_| !pass.declared.has_own_vertices()) {
        findings.note(
            InputKind::Varying,
            &slot.name,
            Varying::STANDARD.get(slot.location as usize).map_or("nothing", |&found| vertex::describe(found)),
        );
    }
    for shader in pass.program.stages() {
        for param in shader.param_members().filter_map(Param::from_member) {
            let is_read =
                shader.resources().flat_map(|binding| binding.param_members()).any(|member| member.name == param.name);
            findings.note(InputKind::Uniform, &param.name, "a parameter");
            findings.add(if is_read { param } else { Param { basis: Basis::Unread, ..param } });
        }
    }
}
