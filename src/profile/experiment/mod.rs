//! Rewrites a shader so that the change in a frame's time is the cost of some chosen work, and of nothing else.

mod emit;
mod flow;
mod groups;
mod memory;
mod rewrite;
mod selected;
mod values;

use std::collections::HashSet;

use super::results::Technique;
use crate::reach::cost::{Cost, Prices};
use crate::reach::places::{SourcePlace, placed};
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Decoration, Global, Id, Instruction, Module, Op, StorageClass};
use emit::Emitter;
use flow::{Loop, STORED_IMAGES, owned_loops, steering_values};
use groups::{Call, Group, calls, groups};
use memory::{Access, accesses};
pub use rewrite::Change;
use rewrite::Rewriter;
use selected::Selected;
use values::{Scalar, Values};

/// Repeated lines share a control. More than this many would change the shader too much.
pub const MOST_SHARING_A_CONTROL: usize = 4;

/// The work that an experiment is about.
#[derive(Debug, Clone)]
pub enum Selection {
    Instructions(Selected),
    /// Every call of this function, or only the one with this result.
    Calls {
        function: Id,
        only: Option<Id>,
    },
}

impl Selection {
    /// All instructions that have such a cost.
    pub fn costing(module: &Module, is_wanted: fn(Cost) -> bool) -> Self {
        let prices = Prices::new(module);
        Self::Instructions(module.code.iter().filter(|found| is_wanted(prices.of(found))).collect())
    }

    /// The work of one line. `file` is the shader's own.
    pub fn at(module: &Module, file: &str, place: &SourcePlace) -> Self {
        let (code, prices) = (placed(module, file), Prices::new(module));
        let own = code.iter().filter(|found| found.place == *place && prices.of(found.instruction) != Cost::default());
        Self::Instructions(own.map(|found| found.instruction).collect())
    }

    /// How to find its time. `None` if it has no work that can be told from the cost of changing it.
    /// `outputs_steer` says that a later stage or pass reads what the shader writes.
    pub fn technique(&self, module: &Module, outputs_steer: bool) -> Option<Technique> {
        let (values, outputs) = (Values::new(module), steering_outputs(module, outputs_steer));
        let can_remove = match self {
            Self::Instructions(selected) => {
                let (groups, accesses) = (groups(&values, selected), accesses(&values, selected));
                if groups.is_empty() && accesses.is_empty() {
                    return None;
                }
                let selected = &with_addresses(&values, selected, &accesses);
                let cut = loops_to_cut(&values, &outputs, selected);
                let steering = steering_values(&values, &outputs, selected, &cut);
                let is_free = |output: &Id| !steering.contains(output) && values.is_numeric(values.type_of(*output));
                // A stand-in that cost nearly as much as the work would hide it.
                let stand_in = |group: &Group| (group.inputs.len() - 1 + group.output_scalars(&values).len()) as u64;
                let is_cheap =
                    2 * groups.iter().map(stand_in).sum::<u64>() <= groups.iter().map(|group| group.effort).sum();
                // Taking a 64-bit number apart can cost as much as computing it, and only repeating has a control for that.
                let is_wide = groups.iter().flat_map(|group| &group.inputs).any(|input| values.bits(input.ty) == 64);
                let is_spare = |access: &Access| {
                    values.body[access.index].result().iter().all(is_free)
                        && !(access.writes && steering.contains(&access.memory))
                };
                let is_worth_it = is_cheap || !cut.is_empty() || !accesses.is_empty();
                !is_wide
                    && is_worth_it
                    && groups.iter().flat_map(|group| &group.outputs).all(is_free)
                    && accesses.iter().all(is_spare)
            }
            &Self::Calls { function, only } => {
                let calls = calls(&values, function, only);
                let has_input = |call: &Call| {
                    !call.read.is_empty()
                        || values.body[call.index]
                            .used_values()
                            .any(|argument| values.is_numeric(values.type_of(argument)))
                };
                // A second run would store twice, and none would leave other invocations waiting.
                let is_shared = |pointer: Id| {
                    matches!(
                        values.storage_class(values.variable(pointer)),
                        Some(StorageClass::StorageBuffer | StorageClass::Uniform | StorageClass::Workgroup)
                    )
                };
                let has_side_effect = |found: &&Instruction| {
                    found.is_atomic_update()
                        || matches!(found.op(), Op::ImageWrite | Op::EmitVertex | Op::ControlBarrier | Op::AtomicStore)
                        || (found.is(Op::Store) && is_shared(found.operands[0]))
                };
                if !calls.iter().any(has_input) || values.functions().reachable(function).iter().any(has_side_effect) {
                    return None;
                }
                let steering = steering_values(&values, &outputs, &Selected::default(), &[]);
                calls.iter().all(|call| {
                    let &[ty, result, ..] = &values.body[call.index].operands[..] else { return false };
                    call.written.is_empty() && !call.discards && values.is_numeric(ty) && !steering.contains(&result)
                })
            }
        };
        Some(if can_remove { Technique::Removed } else { Technique::Repeated })
    }

    /// The work that steers nothing, and the rest. `None` unless the first is the most, and can be removed.
    pub fn split(&self, module: &Module, outputs_steer: bool) -> Option<[Self; 2]> {
        let Self::Instructions(selected) = self else { return None };
        let (values, outputs) = (Values::new(module), steering_outputs(module, outputs_steer));
        let steering = steering_values(&values, &outputs, &Selected::default(), &[]);
        let own = module.code.iter().filter(|found| selected.has(found));
        let (free, rest): (Vec<&Instruction>, Vec<&Instruction>) =
            own.partition(|found| found.result().is_some_and(|result| !steering.contains(&result)));
        let is_most = free.len() > rest.len();
        let parts = [free, rest].map(|part| Self::Instructions(part.into_iter().collect()));
        (is_most && parts[0].technique(module, outputs_steer) == Some(Technique::Removed)).then_some(parts)
    }

    /// The selected instructions keep their ids unless they are removed, so several selections can be applied in turn.
    pub fn apply(&self, module: &mut Module, change: Change, outputs_steer: bool) {
        let (values, outputs) = (Values::new(module), steering_outputs(module, outputs_steer));
        let mut rewriter = Rewriter::new(module, &values);
        match self {
            Self::Instructions(selected) => {
                groups(&values, selected).iter().for_each(|group| rewriter.change_group(group, change));
                let accesses = accesses(&values, selected);
                accesses.iter().for_each(|access| rewriter.change_access(access, change));
                if change == Change::Remove {
                    loops_to_cut(&values, &outputs, &with_addresses(&values, selected, &accesses))
                        .iter()
                        .for_each(|found| rewriter.cut_loop(found));
                }
            }
            &Self::Calls { function, only } => {
                calls(&values, function, only).iter().for_each(|call| rewriter.change_call(call, change))
            }
        }
        rewriter.finish();
    }
}

/// An address goes with its accesses, unless another one uses it too.
fn with_addresses(values: &Values, selected: &Selected, accesses: &[Access]) -> Selected {
    let mut chains: HashSet<Id> = accesses.iter().flat_map(|access| access.chains.clone()).collect();
    for found in values.body.iter().rev() {
        if !selected.has(found) && found.result().is_none_or(|result| !chains.contains(&result)) {
            for pointer in found.pointers() {
                chains.remove(pointer);
            }
        }
    }
    let mut wider = selected.clone();
    wider.results.extend(chains);
    wider
}

/// A built-in output, such as the depth, always steers.
fn steering_outputs(module: &Module, all_steer: bool) -> Vec<Id> {
    let is_result = |global: &Global| match global.class {
        StorageClass::Output => all_steer || module.decoration(global.id, Decoration::BuiltIn).is_some(),
        class => all_steer && matches!(class, StorageClass::StorageBuffer | StorageClass::Uniform),
    };
    module
        .globals()
        .into_iter()
        .filter(is_result)
        .map(|global| global.id)
        .chain(all_steer.then_some(STORED_IMAGES))
        .collect()
}

/// The loops that go when the `selected` work does: none, if anything that they compute steers other code.
fn loops_to_cut(values: &Values, outputs: &[Id], selected: &Selected) -> Vec<Loop> {
    let loops = owned_loops(values, selected);
    let steering = steering_values(values, outputs, selected, &loops);
    let mut inside = loops.iter().flat_map(|found| &values.body[found.body.clone()]).filter_map(Instruction::result);
    if inside.any(|result| selected.results.contains(&result) && steering.contains(&result)) {
        Vec::new()
    } else {
        loops
    }
}

/// Leaves a fragment shader that only writes grey, or a compute shader that does nothing. The grey waits for the varyings,
/// or a driver would drop the vertex work that feeds them.
pub fn make_constant(module: &mut Module) {
    let (entry, listed) = (module.entry_function(), module.interface());
    let values = Values::new(module);
    let (globals, used) = (module.globals(), module.used_variables());
    let is_varying = |global: &&Global| {
        global.class == StorageClass::Input
            && used.contains(&global.id)
            && module.decoration(global.id, Decoration::BuiltIn).is_none()
    };
    let varyings: Vec<&Global> = globals.iter().filter(is_varying).collect();
    module.take_functions();
    let mut emit = Emitter { writer: Writer::new(module), values: &values };
    emit.writer.code.extend(values.functions().body(entry).iter().filter(|found| found.is(Op::Function)).cloned());
    let start = emit.writer.module.new_id();
    emit.writer.act(Op::Label, &[start]);
    let mut inputs: Vec<Scalar> = Vec::new();
    for varying in varyings {
        inputs.extend(values.scalars(emit.writer.value(Op::Load, varying.ty, &[varying.id]), varying.ty));
    }
    let never = (!inputs.is_empty()).then(|| emit.never(&inputs));
    for output in globals.iter().filter(|global| global.class == StorageClass::Output && listed.contains(&global.id)) {
        let grey = emit.grey(output.ty);
        let value = never.map_or(grey, |never| emit.delayed(grey, output.ty, never));
        emit.writer.act(Op::Store, &[output.id, value]);
    }
    emit.writer.act(Op::Return, &[]);
    emit.writer.act(Op::FunctionEnd, &[]);
    let code = emit.writer.code;
    let gone: HashSet<Id> = values.body.iter().filter_map(Instruction::result).filter(|&id| id != entry).collect();
    module.code.retain(|found| !(matches!(found.op(), Op::Name | Op::Decorate) && gone.contains(&found.operands[0])));
    module.code.extend(code);
}

/// Shrinks every filtered read's coordinates, so that all read the same few texels, which the nearest cache holds.
pub fn shrink_textures(module: &mut Module) {
    let values = Values::new(module);
    module.take_functions();
    let mut writer = Writer::new(module);
    for mut instruction in values.body.iter().cloned() {
        if matches!(instruction.op(), Op::ImageSampleImplicitLod | Op::ImageSampleExplicitLod) {
            let ty = values.type_of(instruction.operands[3]);
            if let Some(parts) = values.parts(ty) {
                let scale = writer.constant(parts[0], 1e-4_f32.to_bits());
                instruction.operands[3] = writer.value(Op::VectorTimesScalar, ty, &[instruction.operands[3], scale]);
            }
        }
        writer.code.push(instruction);
    }
    writer.finish();
}

#[cfg(test)]
mod tests;
