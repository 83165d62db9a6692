//! What a shader's code shows of the program that it was written for.

use super::{BuiltIn, Decoration, Id, Instruction, Module, Op, StorageClass, corners, edits};

/// How many vertices a vertex shader with no attributes expects: the length of its table of corners or indices,
/// or else as many as cover the image.
pub fn vertex_count(module: &Module) -> u32 {
    const MOST: u32 = 96;
    let is_table = |variable: &&Instruction| {
        [StorageClass::Function as u32, StorageClass::Private as u32].contains(&variable.operands[2])
    };
    let pointees = module
        .all(Op::Variable)
        .filter(is_table)
        .filter_map(|variable| module.type_of(module.type_of(variable.operands[0])?.operands[2]));
    let lengths = pointees.filter(|ty| ty.is(Op::TypeArray)).filter_map(|array| module.integer(array.operands[2]));
    lengths
        .filter(|&length| length == 4 || (length.is_multiple_of(3) && length <= MOST))
        .max()
        .or_else(|| corners::count_to_cover(module))
        .unwrap_or(3)
}

/// Whether a fragment shader works out an alpha of its own, apart from its colour.
pub fn computes_alpha(module: &Module) -> bool {
    let code = module.reachable();
    let defined =
        |id: Id| code.iter().copied().find(|found| found.result() == Some(id)).or_else(|| module.constant(id));
    let is_translucent = |alpha: Id| match edits::numbers(module, alpha) {
        Some(numbers) => numbers[0] > 0.0 && numbers[0] < 1.0,
        None => defined(alpha).is_some_and(|found| {
            let is_scalar = module.type_of(found.operands[0]).is_some_and(|ty| ty.is(Op::TypeFloat));
            let is_passed_on = |found: &Instruction| found.is(Op::CompositeExtract) || found.is(Op::AccessChain);
            is_scalar
                && !is_passed_on(found)
                && !(found.is(Op::Load) && defined(found.operands[2]).is_some_and(is_passed_on))
        }),
    };
    let is_color = |id: Id| {
        module.decoration(id, Decoration::Location).is_some()
            && module.globals().iter().any(|global| global.id == id && global.class == StorageClass::Output)
    };
    let mut waiting: Vec<Id> = module.globals().iter().map(|global| global.id).filter(|&id| is_color(id)).collect();
    let mut seen: Vec<Id> = Vec::new();
    // From the output back through variables and calls, to the constructors of its values.
    while let Some(id) = waiting.pop() {
        if seen.contains(&id) {
            continue;
        }
        seen.push(id);
        for store in code.iter().filter(|found| found.is(Op::Store)) {
            let is_alpha = |chain: &Instruction| {
                chain.is(Op::AccessChain) && chain.operands[2] == id && module.integer(chain.operands[3]) == Some(3)
            };
            if store.operands[0] == id {
                waiting.push(store.operands[1]);
            } else if defined(store.operands[0]).is_some_and(is_alpha) && is_translucent(store.operands[1]) {
                return true;
            }
        }
        match defined(id).map(|found| (found.op(), &found.operands[2..])) {
            Some((Op::CompositeConstruct | Op::ConstantComposite, [first, .., alpha]))
                if first != alpha && is_translucent(*alpha) =>
            {
                return true;
            }
            Some((Op::Load, [variable, ..])) => waiting.push(*variable),
            Some((Op::FunctionCall, [callee, ..])) => {
                let returns = module.functions().body(*callee).iter().filter(|found| found.is(Op::ReturnValue));
                waiting.extend(returns.map(|found| found.operands[0]));
            }
            _ => {}
        }
    }
    false
}

pub fn reads_pixel(module: &Module) -> bool {
    module.built_in(BuiltIn::FragCoord).is_some_and(|variable| module.used_variables().contains(&variable))
}
