//! Refuses a module that would crash an optimiser or a driver, which inline every call and keep arrays on a stack.

use std::collections::HashMap;

use super::{Id, Module, Op, StorageClass};
use crate::error::Result;
use crate::limits;
use crate::shader::calls::CallGraph;

/// What a function comes to with all of its calls inlined.
#[derive(Clone, Copy, Default)]
struct Inlined {
    instructions: u64,
    array_bytes: u64,
}

pub fn check(module: &Module) -> Result<()> {
    /// Smaller variables live in registers.
    const LEAST_ARRAY_BYTES: u64 = 1024;
    let sizes = type_sizes(module);
    let mut own: HashMap<Id, Inlined> = HashMap::new();
    // The globals count as part of the entry point.
    let mut function = module.entry_function();
    for found in &module.code {
        function = if found.is(Op::Function) { found.operands[1] } else { function };
        let size = own.entry(function).or_default();
        size.instructions += u64::from(!found.is(Op::Line));
        let (Op::Variable, &[pointer, id, class, ..]) = (found.op(), &found.operands[..]) else { continue };
        let bytes = sizes.get(&pointer).copied().filter(|&bytes| bytes >= LEAST_ARRAY_BYTES).unwrap_or(0);
        let is_own = [StorageClass::Function, StorageClass::Private].iter().any(|&own| own as u32 == class);
        // glslang copies a constant table into such a variable wherever it is indexed.
        if is_own && bytes > 0 && module.name(id).as_deref() == Some("indexable") {
            limits::ARRAY_BYTES.check(bytes)?;
        } else if is_own {
            size.array_bytes = size.array_bytes.saturating_add(bytes);
        }
    }
    let whole = inlined(module.entry_function(), &module.functions().calls, &own, &mut HashMap::new());
    limits::ARRAY_BYTES.check(whole.array_bytes)?;
    limits::INLINED_INSTRUCTIONS.check(whole.instructions)
}

/// Each function is worked out once, and is then `known`.
fn inlined(
    function: Id,
    calls: &CallGraph<Id>,
    own: &HashMap<Id, Inlined>,
    known: &mut HashMap<Id, Inlined>,
) -> Inlined {
    if let Some(&size) = known.get(&function) {
        return size;
    }
    // A function that calls itself meets this.
    known.insert(function, Inlined::default());
    let mut size = own.get(&function).copied().unwrap_or_default();
    let mut largest_callee: u64 = 0;
    for &callee in calls.callees(function) {
        let added = inlined(callee, calls, own, known);
        size.instructions = size.instructions.saturating_add(added.instructions);
        largest_callee = largest_callee.max(added.array_bytes);
    }
    size.array_bytes = size.array_bytes.saturating_add(largest_callee);
    known.insert(function, size);
    size
}

/// In bytes, with no padding. A pointer has the size of what it points to.
pub fn type_sizes(module: &Module) -> HashMap<Id, u64> {
    let mut sizes: HashMap<Id, u64> = HashMap::new();
    for found in &module.code[..module.first_function()] {
        let of = |ty: &Id| sizes.get(ty).copied().unwrap_or(0);
        let size = match (found.op(), &found.operands[..]) {
            (Op::TypeBool, _) => 4,
            (Op::TypeInt | Op::TypeFloat, [_, bits, ..]) => u64::from(bits / 8),
            (Op::TypeVector | Op::TypeMatrix, [_, part, count]) => of(part) * u64::from(*count),
            (Op::TypeArray, [_, part, length]) => of(part).saturating_mul(module.integer(*length).unwrap_or(1).into()),
            (Op::TypeStruct, [_, members @ ..]) => members.iter().map(of).fold(0, u64::saturating_add),
            (Op::TypePointer, [_, _, pointee]) => of(pointee),
            _ => continue,
        };
        sizes.insert(found.operands[0], size);
    }
    sizes
}
