//! Takes work out of a shader, or has it done twice.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::emit::Emitter;
use super::flow::Loop;
use super::groups::{Call, Group};
use super::memory::{Access, drain};
use super::values::{Scalar, Values};
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Id, Instruction, Module, Op, StorageClass};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// A cheap stand-in takes the place of the work's results.
    Remove,
    /// The work runs once in vain, and then again on inputs that wait for the first run's results.
    Repeat,
    /// As `Repeat`, but with no first run. Joining the two runs costs time, and this is the control that shows how much.
    JoinOnly,
}

/// Collects changes to a module's functions, and then makes them all.
pub struct Rewriter<'a> {
    emit: Emitter<'a>,
    /// New code, by the index of the instruction that it goes before.
    inserted: BTreeMap<usize, Vec<Instruction>>,
    dropped: HashSet<usize>,
    /// The values that no longer exist.
    gone: HashSet<Id>,
    /// The variable that takes the place of the writes that are removed, and the index of the first of those.
    sink: Option<(Id, usize)>,
}

impl<'a> Rewriter<'a> {
    pub fn new(module: &'a mut Module, values: &'a Values) -> Self {
        module.take_functions();
        let (inserted, dropped, gone) = Default::default();
        Self { emit: Emitter { writer: Writer::new(module), values }, inserted, dropped, gone, sink: None }
    }

    /// Puts what has been written since the last call before the instruction at `index`.
    fn insert_at(&mut self, index: usize) {
        self.inserted.entry(index).or_default().append(&mut self.emit.writer.code);
    }

    pub fn change_group(&mut self, group: &Group, change: Change) {
        let values = self.emit.values;
        let members = || group.members.iter().map(|&index| &values.body[index]);
        if change == Change::Remove {
            let digest = self.emit.digest(&group.inputs);
            group.outputs.iter().for_each(|&output| self.emit.stand_in(output, digest));
            self.gone
                .extend(members().map(|member| member.operands[1]).filter(|result| !group.outputs.contains(result)));
        } else {
            let mut results = group.output_scalars(values);
            if change == Change::Repeat {
                let fresh: HashMap<Id, Id> =
                    members().map(|member| (member.operands[1], self.emit.writer.module.new_id())).collect();
                members().for_each(|member| self.copy(member, &fresh));
                results.iter_mut().for_each(|scalar| scalar.value = fresh[&scalar.value]);
            }
            let never = self.join(&group.inputs, &results, change);
            // One turn of a loop need not wait for such work in the turn before, so a second run must not either.
            let start = if group.is_invariant { self.emit.never(&group.inputs) } else { never };
            let delay = |&leaf: &Id| (leaf, self.emit.delayed(leaf, values.type_of(leaf), start));
            let mut renamed: HashMap<Id, Id> = group.leaves.iter().map(delay).collect();
            let late_outputs = if group.is_invariant { &group.outputs[..] } else { &[] };
            renamed.extend(late_outputs.iter().map(|&output| (output, self.emit.writer.module.new_id())));
            // The second run keeps the results' ids, so nothing that uses them has to change.
            members().for_each(|member| self.copy(member, &renamed));
            for output in late_outputs {
                let ty = values.type_of(*output);
                let joined = self.emit.delayed(renamed[output], ty, never);
                self.emit.writer.act(Op::CopyObject, &[ty, *output, joined]);
            }
        }
        self.dropped.extend(&group.members);
        self.insert_at(group.end);
    }

    pub fn change_call(&mut self, call: &Call, change: Change) {
        let values = self.emit.values;
        let instruction = &values.body[call.index];
        let (ty, result) = (instruction.operands[0], instruction.operands[1]);
        let by_value: Vec<Id> =
            instruction.used_values().filter(|&argument| values.pointee(argument).is_none()).collect();
        let saved = self.load_all(&call.read);
        let inputs = [
            saved.iter().flat_map(|loaded| values.scalars(loaded.value, loaded.ty)).collect(),
            values.distinct_scalars(&by_value),
        ]
        .concat();
        if inputs.is_empty() {
            // The compiler would merge two runs, so the call stays as it is.
            return self.insert_at(call.index);
        } else if change == Change::Remove {
            let digest = self.emit.digest(&inputs);
            self.emit.stand_in(result, digest);
        } else {
            let first = self.emit.writer.module.new_id();
            if change == Change::Repeat {
                self.copy(instruction, &HashMap::from([(result, first)]));
            }
            let mut results = values.scalars(first, ty);
            results
                .extend(self.load_all(&call.written).iter().flat_map(|loaded| values.scalars(loaded.value, loaded.ty)));
            let never = self.join(&inputs, &results, change);
            // This also undoes whatever the first run has written.
            for Loaded { pointer, value, ty } in saved {
                let delayed = self.emit.delayed(value, ty, never);
                self.emit.writer.act(Op::Store, &[pointer, delayed]);
            }
            let delay = |&argument: &Id| (argument, self.emit.delayed(argument, values.type_of(argument), never));
            let delayed: HashMap<Id, Id> = by_value.iter().map(delay).collect();
            self.copy(instruction, &delayed);
        }
        self.dropped.insert(call.index);
        self.insert_at(call.index);
    }

    pub fn change_access(&mut self, access: &Access, change: Change) {
        if change != Change::Remove {
            self.emit.repeat_access(access, change == Change::Repeat);
        } else {
            let writer = &mut self.emit.writer;
            if access.writes && self.sink.is_none() {
                let zero = writer.number(0);
                self.sink = Some((
                    writer.module.declare_variable(StorageClass::Private, writer.uint, Some(zero)),
                    access.index,
                ));
            }
            self.emit.remove_access(access, self.sink.map_or(0, |(sink, _)| sink));
        }
        self.dropped.insert(access.index);
        self.insert_at(access.index);
    }

    fn load_all(&mut self, pointers: &[Id]) -> Vec<Loaded> {
        let load = |&pointer: &Id| {
            let ty = self.emit.values.pointee(pointer)?;
            Some(Loaded { pointer, value: self.emit.writer.value(Op::Load, ty, &[pointer]), ty })
        };
        pointers.iter().filter_map(load).collect()
    }

    /// What the second run waits for. The control adds up as many numbers, but takes inputs in place of the results.
    fn join(&mut self, inputs: &[Scalar], results: &[Scalar], change: Change) -> Id {
        let in_place_of_results = inputs.iter().rev().cycle().take(results.len()).cloned().collect();
        let results: Vec<Scalar> = if change == Change::Repeat { results.to_vec() } else { in_place_of_results };
        self.emit.never(&[inputs, &results].concat())
    }

    /// Writes the instruction with some of its ids replaced.
    fn copy(&mut self, instruction: &Instruction, replacements: &HashMap<Id, Id>) {
        let mut copy = instruction.clone();
        for index in instruction.used_operands().into_iter().chain([1]) {
            copy.operands[index] = replacements.get(&copy.operands[index]).copied().unwrap_or(copy.operands[index]);
        }
        self.emit.writer.code.push(copy);
    }

    /// Has a loop turn once, so that what goes into it is still needed.
    pub fn cut_loop(&mut self, Loop { body, exit }: &Loop) {
        let (code, writer) = (&self.emit.values.body, &mut self.emit.writer);
        let mut branch = code[*exit].clone();
        // The flag is the branch's new condition. It starts as the value that stays in the loop.
        let leaves_if_true = branch.operands[1] == code[body.start].operands[0];
        let [staying, leaving] = [!leaves_if_true, leaves_if_true].map(|value| {
            writer.module.declare(if value { Op::ConstantTrue } else { Op::ConstantFalse }, writer.boolean, &[])
        });
        let flag = writer.module.declare_variable(StorageClass::Private, writer.boolean, Some(staying));
        branch.operands[0] = writer.value(Op::Load, writer.boolean, &[flag]);
        writer.act(Op::Store, &[flag, leaving]);
        self.insert_at(if code[exit - 1].ends_block() { exit - 1 } else { *exit });
        self.inserted.entry(*exit).or_default().push(branch);
        self.dropped.insert(*exit);

        self.emit.writer.act(Op::Store, &[flag, staying]);
        let opening = code[body.end..]
            .iter()
            .take_while(|found| matches!(found.op(), Op::Label | Op::Phi | Op::Line | Op::NoLine));
        self.insert_at(body.end + opening.count());
    }

    pub fn finish(mut self) {
        let module = self.emit.writer.module;
        module
            .code
            .retain(|found| !(matches!(found.op(), Op::Name | Op::Decorate) && self.gone.contains(&found.operands[0])));
        for (index, instruction) in self.emit.values.body.iter().enumerate() {
            module.code.extend(self.inserted.remove(&index).unwrap_or_default());
            if !self.dropped.contains(&index) {
                module.code.push(instruction.clone());
            }
        }
        if let Some((sink, write)) = self.sink {
            drain(module, self.emit.values, &self.emit.values.body[write], sink);
        }
    }
}

/// What a variable held at some point.
struct Loaded {
    pointer: Id,
    value: Id,
    ty: Id,
}
