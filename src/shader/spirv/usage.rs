//! What a shader does with each of its resources.

use std::collections::HashSet;

use super::{Id, Module, Op};
use crate::shader::storage::Access;

/// The variable, and every pointer, image and sampler that is made from it or passed on as an argument.
fn derived_from(module: &Module, variable: Id) -> HashSet<Id> {
    let (code, functions) = (module.reachable(), module.functions());
    let is_handle = |ty: Id| {
        module.type_of(ty).is_some_and(|ty| matches!(ty.op(), Op::TypeImage | Op::TypeSampler | Op::TypeSampledImage))
    };
    let mut derived: HashSet<Id> = HashSet::from([variable]);
    loop {
        let known = derived.len();
        for found in &code {
            let uses = |operand: usize| found.operands.get(operand).is_some_and(|id| derived.contains(id));
            match found.op() {
                Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject | Op::ImageTexelPointer | Op::Image
                    if uses(2) =>
                {
                    derived.extend([found.operands[1]])
                }
                Op::Load if uses(2) && is_handle(found.operands[0]) => derived.extend([found.operands[1]]),
                Op::SampledImage if uses(2) || uses(3) => derived.extend([found.operands[1]]),
                Op::FunctionCall => {
                    for (parameter, argument) in functions.parameters(found.operands[2]).zip(found.used_values()) {
                        if derived.contains(&argument) {
                            derived.insert(parameter);
                        }
                    }
                }
                _ => {}
            }
        }
        if derived.len() == known {
            return derived;
        }
    }
}

/// Of a storage buffer or a storage image.
pub fn access(module: &Module, variable: Id) -> Access {
    let (derived, mut access) = (derived_from(module, variable), Access::default());
    for found in module.reachable() {
        let uses = |operand: usize| derived.contains(&found.operands[operand]);
        match found.op() {
            Op::Load if uses(2) => access.loads |= !uses(1),
            Op::ImageRead | Op::ImageFetch | Op::AtomicLoad if uses(2) => access.loads = true,
            Op::Store | Op::ImageWrite | Op::AtomicStore if uses(0) => access.writes = true,
            Op::CopyMemory => (access.writes, access.loads) = (access.writes || uses(0), access.loads || uses(1)),
            Op::ArrayLength if uses(2) => access.measures = true,
            _ if found.is_atomic_update() && uses(2) => (access.writes, access.is_atomic) = (true, true),
            _ => {}
        }
    }
    access
}

/// Whether a texture or a sampler is used to compare depths.
pub fn compares(module: &Module, variable: Id) -> bool {
    use Op::*;
    let comparing = [
        ImageSampleDrefImplicitLod,
        ImageSampleDrefExplicitLod,
        ImageSampleProjDrefImplicitLod,
        ImageSampleProjDrefExplicitLod,
        ImageDrefGather,
    ];
    let images: Vec<Id> =
        module.code.iter().filter(|found| comparing.contains(&found.op())).map(|found| found.operands[2]).collect();
    !images.is_empty() && derived_from(module, variable).iter().any(|id| images.contains(id))
}
