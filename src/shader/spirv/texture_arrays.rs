//! Arrays of textures and samplers, as a bindless renderer has them.

use std::collections::HashMap;

use super::writer::Writer;
use super::{Capability, Decoration, Id, Instruction, Module, Op, StorageClass};

/// What every device takes in one stage.
pub const UNSIZED_LENGTH: u32 = 16;

/// Each array's variable, with its type.
fn arrays(module: &Module) -> HashMap<Id, Instruction> {
    let handles = module.globals().into_iter().filter(|global| global.class == StorageClass::UniformConstant);
    let typed = handles.filter_map(|global| Some((global.id, module.type_of(global.ty)?.clone())));
    typed.filter(|(_, ty)| ty.is(Op::TypeArray) || ty.is(Op::TypeRuntimeArray)).collect()
}

/// Gives each array that has no length `UNSIZED_LENGTH`. An engine's indices may be far larger, so they wrap around.
pub fn give_lengths(module: &mut Module) {
    let mut open = arrays(module);
    open.retain(|_, ty| ty.is(Op::TypeRuntimeArray));
    drop_capabilities(module, &[Capability::RuntimeDescriptorArray]);
    if open.is_empty() {
        return;
    }
    change_indices(module, &open, |writer, index| writer.with(Op::BitwiseAnd, index, UNSIZED_LENGTH - 1));
    // The length and its type must be declared before the arrays are.
    let (uint, length) = (module.declare_type(Op::TypeInt, &[32, 0]), module.new_id());
    let declaration = Instruction::new(Op::TypeInt, &[uint, 32, 0]);
    module.code.retain(|found| *found != declaration);
    module.annotate(declaration.clone());
    let place = module.code.iter().position(|found| *found == declaration).unwrap_or(0);
    module.code.insert(place + 1, Instruction::new(Op::Constant, &[uint, length, UNSIZED_LENGTH]));
    for ty in module.code.iter_mut().filter(|found| open.values().any(|ty| ty == *found)) {
        *ty = Instruction::new(Op::TypeArray, &[ty.operands[0], ty.operands[1], length]);
    }
}

/// For a device on which neighbouring pixels cannot take different elements: all take the first.
pub fn read_first_elements(module: &mut Module) {
    change_indices(module, &arrays(module), |writer, _| writer.number(0));
    drop_capabilities(module, &[Capability::ShaderNonUniform, Capability::SampledImageArrayNonUniformIndexing]);
    module.code.retain(|found| !(found.is(Op::Decorate) && found.operands[1] == Decoration::NonUniform as u32));
}

pub fn has_varying_indices(module: &Module) -> bool {
    module.all(Op::Capability).any(|found| found.operands[0] == Capability::ShaderNonUniform as u32)
}

fn drop_capabilities(module: &mut Module, gone: &[Capability]) {
    module.code.retain(|found| !(found.is(Op::Capability) && gone.iter().any(|&own| found.operands[0] == own as u32)));
}

fn change_indices(module: &mut Module, arrays: &HashMap<Id, Instruction>, change: impl Fn(&mut Writer, Id) -> Id) {
    let body = module.take_functions();
    let mut writer = Writer::new(module);
    for mut found in body {
        if matches!(found.op(), Op::AccessChain | Op::InBoundsAccessChain) && arrays.contains_key(&found.operands[2]) {
            found.operands[3] = change(&mut writer, found.operands[3]);
        }
        writer.code.push(found);
    }
    writer.finish();
}
