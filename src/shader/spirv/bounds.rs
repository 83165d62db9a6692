//! Keeps a shader's indices inside its own arrays.
//!
//! Vulkan's robust access covers buffers and images, and not local or shared arrays. A software driver has those in
//! this process's memory, where an index out of range would crash the program. SwiftShader does not check
//! a buffer's atomics either.

use std::collections::{HashMap, HashSet};

use super::writer::Writer;
use super::{Id, Instruction, Module, Op, StorageClass};

pub fn clamp_indices(spirv: Vec<u32>) -> Vec<u32> {
    let Ok(mut module) = Module::parse(&spirv) else { return spirv };
    let mut types: HashMap<Id, Id> =
        module.all(Op::Variable).map(|found| (found.operands[1], found.operands[0])).collect();
    let functions = module.take_functions();
    types.extend(functions.iter().filter_map(|found| Some((found.result()?, found.operands[0]))));
    let is_atomic =
        |found: &&Instruction| found.is_atomic_update() || matches!(found.op(), Op::AtomicLoad | Op::AtomicStore);
    let of_atomics: HashSet<Id> = functions.iter().filter(is_atomic).flat_map(Instruction::pointers).copied().collect();
    let mut writer = Writer::new(&mut module);
    for mut found in functions {
        if matches!(found.op(), Op::AccessChain | Op::InBoundsAccessChain) {
            let is_atomic = of_atomics.contains(&found.operands[1]);
            clamp_chain(&mut writer, &mut found, &types, is_atomic);
        }
        writer.code.push(found);
    }
    writer.finish();
    module.words()
}

/// Follows the chain's types, and stops at the first that it does not know.
fn clamp_chain(writer: &mut Writer, chain: &mut Instruction, types: &HashMap<Id, Id>, is_atomic: bool) -> Option<()> {
    let pointer = writer.module.type_of(*types.get(&chain.operands[2])?)?;
    let is_own = [StorageClass::Function, StorageClass::Private, StorageClass::Workgroup]
        .map(|class| class as u32)
        .contains(&pointer.operands[1]);
    let mut ty = (is_own || is_atomic).then_some(pointer.operands[2])?;
    let (base, member) = (chain.operands[2], *chain.operands.get(3)?);
    for index in &mut chain.operands[3..] {
        let composite = writer.module.type_of(ty)?.clone();
        if composite.is(Op::TypeStruct) {
            ty = *composite.operands.get(1 + writer.module.integer(*index)? as usize)?;
            continue;
        }
        ty = composite.operands[1];
        // A constant index has no entry, and the compiler has checked it.
        let Some(&index_type) = types.get(index) else { continue };
        if writer.module.type_of(index_type)?.operands[1] == 32 {
            let length = match composite.op() {
                Op::TypeArray => composite.operands[2],
                Op::TypeRuntimeArray => {
                    writer.value(Op::ArrayLength, writer.uint, &[base, writer.module.integer(member)?])
                }
                _ => writer.number(composite.operands[2]),
            };
            let is_inside = writer.value(Op::ULessThan, writer.boolean, &[*index, length]);
            // Just past a buffer's end, a driver that does check still drops the access.
            let instead = match is_own {
                true => writer.constant(index_type, 0),
                false => {
                    let zero = writer.number(0);
                    writer.value(Op::IAdd, index_type, &[length, zero])
                }
            };
            *index = writer.value(Op::Select, index_type, &[is_inside, *index, instead]);
        }
    }
    Some(())
}
