//! A uniform block or the push constants as raw bytes, which is how a frame debugger saves them.

use std::path::Path;

use super::Effect;
use super::param::{Basis, ParamType, Value, position_of};
use crate::error::{Result, failure};
use crate::input::read_file;
use crate::limits;
use crate::shader::binding::blocks::variable_of;
use crate::shader::description::{Binding, Member, Resource, Source};
use crate::shader::storage::is_padded_length;

/// Each block of parameters, once under the name of its type and once under that of its variable.
pub fn named_blocks(effect: &Effect) -> Vec<(String, &Binding)> {
    let mut all: Vec<(String, &Binding)> = Vec::new();
    for shader in effect.passes.iter().flat_map(|pass| pass.program.stages()) {
        let module = shader.module();
        for binding in shader.resources().filter(|binding| binding.source == Source::Members) {
            let variable = variable_of(&module, binding);
            let Some(global) = module.globals().into_iter().find(|global| Some(global.id) == variable) else {
                continue;
            };
            all.extend([global.ty, global.id].into_iter().filter_map(|id| Some((module.name(id)?, binding))));
        }
    }
    all
}

/// Makes the numbers in a file the defaults of the members of the block of this name.
pub fn fill(effect: &mut Effect, name: &str, file: &Path) -> Result<()> {
    let (mut wanted, mut members): (u64, Vec<Member>) = (0, Vec::new());
    for (_, binding) in named_blocks(effect).into_iter().filter(|(own, _)| own == name) {
        if let Resource::Block { size, .. } | Resource::PushConstants { size, .. } = binding.resource {
            wanted = wanted.max(size.into());
        }
        members.extend_from_slice(binding.param_members());
    }
    let bytes = read_file(file, limits::BUFFER_BYTES)?;
    if !is_padded_length(bytes.len() as u64, wanted) {
        let (file, found) = (file.display(), bytes.len());
        return Err(failure!(
            "{file}: it has {found} bytes, and the block '{name}' has {wanted}; save just that block"
        ));
    }
    let params = &mut effect.declared.params;
    for Member { name, offset, ty, .. } in members {
        let Some(index) = position_of(params, &name) else { continue };
        let number = |index: u32| {
            let start = (offset + ty.offset_of(index)) as usize;
            ty.decode(bytemuck::pod_read_unaligned(&bytes[start..start + 4]))
        };
        params[index].basis = Basis::Given;
        params[index].default = match params[index].ty {
            ParamType::Bool => Value::Choice(usize::from(number(0) != 0.0)),
            _ => Value::Numbers((0..ty.count() as u32).map(number).collect()),
        };
    }
    Ok(())
}
