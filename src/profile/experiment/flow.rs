//! Finds the values that steer a shader: those on which a branch, an index or a texture coordinate depends.
//! An experiment that changed one of them would change how much other work is done.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::selected::Selected;
use super::values::Values;
use crate::reach::cost::{Cost, reads_texture};
use crate::shader::spirv::{Id, Instruction, Op};

/// It stands for all storage images together. No real value has this id.
pub const STORED_IMAGES: Id = 0;

pub struct Loop {
    /// From its merge instruction to the label at which it ends.
    pub body: Range<usize>,
    /// The index of its first branch that may leave it.
    pub exit: usize,
}

/// The loops that do no work but what is `selected`. Taking that out leaves them with nothing to turn for.
pub fn owned_loops(values: &Values, selected: &Selected) -> Vec<Loop> {
    let owned = |(start, merge): (usize, &Instruction)| {
        let after = merge.operands[0];
        let length = values.body[start..].iter().position(|found| found.is(Op::Label) && found.operands[0] == after)?;
        let inside = &values.body[start..start + length];
        let exit =
            inside.iter().position(|found| found.is(Op::BranchConditional) && found.operands[1..3].contains(&after))?;
        let is_work = |found: &&Instruction| {
            found.is(Op::FunctionCall) || found.discards() || values.cost(found) != Cost::default()
        };
        let is_owned = inside.iter().filter(is_work).all(|found| selected.has(found));
        is_owned.then_some(Loop { body: start..start + length, exit: start + exit })
    };
    values.body.iter().enumerate().filter(|(_, found)| found.is(Op::LoopMerge)).filter_map(owned).collect()
}

/// `outputs` are variables whose contents steer something outside the shader. What is `selected`, and the branches
/// of the `cut` loops, are about to go, and so steer nothing. A variable counts as one value, wherever it is written.
pub fn steering_values(values: &Values, outputs: &[Id], selected: &Selected, cut: &[Loop]) -> HashSet<Id> {
    let mut sources: HashMap<Id, Vec<Id>> = HashMap::new();
    let mut waiting: Vec<Id> = outputs.to_vec();
    let functions = values.functions();
    let mut function: Id = 0;
    for (index, found) in values.body.iter().enumerate() {
        let mut flows = |from: Id, to: Id| sources.entry(to).or_default().push(from);
        match (found.op(), &found.operands[..]) {
            (Op::Function, &[_, id, ..]) => function = id,
            (Op::ReturnValue, &[value]) => flows(value, function),
            (Op::Store | Op::CopyMemory, &[pointer, value, ..]) => flows(value, values.variable(pointer)),
            (Op::ImageWrite, &[_, place, texel, ..]) => {
                flows(texel, STORED_IMAGES);
                waiting.extend((!selected.has(found)).then_some(place));
            }
            (Op::BranchConditional | Op::Switch, &[condition, ..]) => {
                if cut.iter().all(|found| !found.body.contains(&index)) {
                    waiting.push(condition);
                }
            }
            (Op::FunctionCall, &[_, result, callee, ref arguments @ ..]) => {
                flows(callee, result);
                for (parameter, &argument) in functions.parameters(callee).zip(arguments) {
                    flows(argument, parameter);
                    if values.pointee(argument).is_some() {
                        flows(parameter, values.variable(argument));
                    }
                }
            }
            (op, _) => {
                let Some(result) = found.result() else { continue };
                for used in found.used_values() {
                    flows(used, result);
                    if op == Op::ExtInst && values.pointee(used).is_some() {
                        flows(found.operands[4], values.variable(used));
                    }
                }
                if found.is_atomic_update() {
                    found.used_values().skip(1).for_each(|used| flows(used, values.variable(found.operands[2])));
                    flows(values.variable(found.operands[2]), result);
                } else if op == Op::ImageRead {
                    flows(STORED_IMAGES, result);
                }
                let is_address = matches!(op, Op::AccessChain | Op::InBoundsAccessChain) || reads_texture(found);
                waiting.extend(found.used_values().skip(1).filter(|_| is_address && !selected.has(found)));
            }
        }
    }
    let mut steering: HashSet<Id> = HashSet::new();
    while let Some(value) = waiting.pop() {
        if steering.insert(value) {
            waiting.extend(sources.remove(&value).unwrap_or_default());
        }
    }
    steering
}
