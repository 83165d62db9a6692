//! Gathers the selected instructions into groups, each of which an experiment treats as one operation.

use std::collections::HashSet;

use super::selected::Selected;
use super::values::{Scalar, Values};
use crate::shader::spirv::{Id, Instruction, Op};

/// Instructions of one basic block with no side effects. None of their results is needed before `end`, so they
/// can all move there.
pub struct Group {
    pub members: Vec<usize>,
    pub end: usize,
    /// What the members use and do not define, constants aside.
    pub leaves: Vec<Id>,
    /// The distinct numbers in the leaves.
    pub inputs: Vec<Scalar>,
    /// The results that something outside the group uses.
    pub outputs: Vec<Id>,
    pub effort: u64,
    /// It lies in a loop, and works on the same numbers in every turn.
    pub is_invariant: bool,
}

pub fn groups(values: &Values, selected: &Selected) -> Vec<Group> {
    // `modf` and the like write through a pointer, and so cannot move.
    let is_work = |found: &Instruction| {
        found.result().is_some()
            && selected.has(found)
            && found.used_values().all(|used| values.pointee(used).is_none())
    };
    let is_core = |found: &Instruction| is_work(found) && values.is_numeric(found.operands[0]);
    // A comparison or a constructor belongs to a group only where it lies between two of its members.
    let is_link = |found: &Instruction| {
        is_work(found) || narrows(found) || matches!(found.op(), Op::CompositeConstruct | Op::CompositeInsert)
    };
    let mut feeding: HashSet<Id> = HashSet::new();
    for found in values.body.iter().rev() {
        if is_core(found) || (is_link(found) && feeding.contains(&found.operands[1])) {
            feeding.extend(found.used_values());
        }
    }

    let mut all: Vec<Group> = Vec::new();
    let (mut members, mut results): (Vec<usize>, HashSet<Id>) = Default::default();
    for (index, found) in values.body.iter().enumerate() {
        let uses_group = found.used_values().any(|used| results.contains(&used));
        if is_core(found)
            || (uses_group && (narrows(found) || (is_link(found) && feeding.contains(&found.operands[1]))))
        {
            members.push(index);
            results.insert(found.operands[1]);
        } else if uses_group || ((found.ends_block() || found.is(Op::ImageWrite)) && !members.is_empty()) {
            all.push(Group::new(values, std::mem::take(&mut members), &std::mem::take(&mut results), index));
        }
    }
    // A lone addition is a loop's counter as often as not, and a compiler must see through that to unroll the loop.
    all.retain(|group| group.effort > 1 && !group.inputs.is_empty() && !group.outputs.is_empty());
    all
}

/// With a swizzle inside the group, the channels that it drops do not count as results.
fn narrows(instruction: &Instruction) -> bool {
    matches!(instruction.op(), Op::CompositeExtract | Op::VectorShuffle)
}

impl Group {
    fn new(values: &Values, members: Vec<usize>, results: &HashSet<Id>, end: usize) -> Self {
        let (mut leaves, mut outputs): (Vec<Id>, Vec<Id>) = Default::default();
        for (index, found) in values.body.iter().enumerate() {
            let is_member = members.binary_search(&index).is_ok();
            let crossing =
                found.used_values().filter(|used| results.contains(used) != is_member && !values.is_constant(*used));
            if is_member { &mut leaves } else { &mut outputs }.extend(crossing);
        }
        for list in [&mut leaves, &mut outputs] {
            list.sort();
            list.dedup();
        }
        let effort = members
            .iter()
            .map(|&index| {
                values.cost(&values.body[index]).work.weighted().max(values.cost(&values.body[index]).operations)
            })
            .sum();
        let is_invariant = values.are_invariant(&leaves, members[0]);
        Self { is_invariant, inputs: values.distinct_scalars(&leaves), members, end, leaves, outputs, effort }
    }

    pub fn output_scalars(&self, values: &Values) -> Vec<Scalar> {
        self.outputs.iter().flat_map(|&output| values.scalars(output, values.type_of(output))).collect()
    }
}

/// A call of the function under study, with the memory that goes into it and comes out.
pub struct Call {
    pub index: usize,
    /// The arguments and the global variables whose contents the function may read.
    pub read: Vec<Id>,
    /// Those that it may write, and that something reads afterwards.
    pub written: Vec<Id>,
    pub discards: bool,
}

pub fn calls(values: &Values, function: Id, only: Option<Id>) -> Vec<Call> {
    use crate::shader::spirv::StorageClass::{Output, Private};
    let inside = values.functions().reachable(function);
    let variables = |code: &mut dyn Iterator<Item = &Instruction>| -> Vec<Id> {
        let mut all: Vec<Id> = code.flat_map(Instruction::pointers).map(|&pointer| values.variable(pointer)).collect();
        all.sort();
        all.dedup();
        all
    };
    // The structure that holds `gl_Position` has members that a shader may not load.
    let is_state = |variable: &Id| match values.storage_class(*variable) {
        Some(Output) => values.pointee(*variable).is_some_and(|ty| !values.is_type(ty, Op::TypeStruct)),
        class => class == Some(Private),
    };
    let touched = variables(&mut inside.iter().copied());
    let stored =
        variables(&mut inside.iter().copied().filter(|found| !matches!(found.op(), Op::Load | Op::AccessChain)));
    let [ever_loaded, ever_stored] =
        [Op::Load, Op::Store].map(|op| variables(&mut values.body.iter().filter(|found| found.is(op))));
    let call = |(index, call): (usize, &Instruction)| {
        // glslang passes each argument in a variable. It fills that unless it is `out`, and reads it back unless it is `in`.
        let pointers = || {
            call.used_values().filter(|&argument| {
                values.pointee(argument).is_some_and(|ty| values.is_numeric(ty) || values.parts(ty).is_some())
            })
        };
        let filled = pointers().filter(|pointer| ever_stored.contains(pointer));
        let read_back = pointers().filter(|pointer| ever_loaded.contains(pointer) || !ever_stored.contains(pointer));
        Call {
            index,
            read: filled.chain(touched.iter().copied().filter(is_state)).collect(),
            written: read_back.chain(stored.iter().copied().filter(is_state)).collect(),
            discards: inside.iter().any(|found| found.discards()),
        }
    };
    values
        .body
        .iter()
        .enumerate()
        .filter(|(_, found)| found.is(Op::FunctionCall) && found.operands[2] == function)
        .filter(|(_, call)| only.is_none_or(|result| call.operands[1] == result))
        .map(call)
        .collect()
}
