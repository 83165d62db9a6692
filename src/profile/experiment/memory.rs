//! Experiments on loads, stores and atomics. Unlike arithmetic these cannot move, so each is changed where it stands.

use super::emit::Emitter;
use super::flow::STORED_IMAGES;
use super::selected::Selected;
use super::values::{Scalar, Values};
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Id, Instruction, Module, Op, StorageClass};

/// One access of a storage buffer, a storage image or shared memory.
pub struct Access {
    pub index: usize,
    /// What it reads or writes, as `steering_values` knows that.
    pub memory: Id,
    /// The instructions that work out its address.
    pub chains: Vec<Id>,
    /// The numbers in its address and in what it writes.
    pub inputs: Vec<Scalar>,
    pub writes: bool,
}

/// The operands that hold an instruction's address, and its value if it has one.
struct Operands {
    address: usize,
    value: Option<usize>,
}

fn operands(found: &Instruction) -> Option<Operands> {
    let (address, value) = match found.op() {
        Op::Load => (2, None),
        Op::Store => (0, Some(1)),
        Op::ImageWrite => (1, Some(2)),
        Op::AtomicIAdd
        | Op::AtomicISub
        | Op::AtomicSMin
        | Op::AtomicUMin
        | Op::AtomicSMax
        | Op::AtomicUMax
        | Op::AtomicAnd
        | Op::AtomicOr
        | Op::AtomicXor
        | Op::AtomicExchange => (2, Some(5)),
        Op::AtomicCompareExchange => (2, Some(6)),
        _ => return None,
    };
    Some(Operands { address, value })
}

/// The steps from a variable to this pointer, the last one first.
fn chains(values: &Values, pointer: Id) -> Vec<&Instruction> {
    let step = |id: Id| {
        values
            .definition(id)
            .filter(|found| matches!(found.op(), Op::AccessChain | Op::InBoundsAccessChain | Op::ImageTexelPointer))
    };
    std::iter::successors(step(pointer), |found| step(found.operands[2])).collect()
}

/// Those of the `selected` that reach a global variable. A load from a fixed address costs next to nothing.
pub fn accesses(values: &Values, selected: &Selected) -> Vec<Access> {
    let access = |(index, found): (usize, &Instruction)| {
        let Operands { address, value } = operands(found).filter(|_| selected.has(found))?;
        let steps = chains(values, found.operands[address]);
        let (root, mut used): (Id, Vec<Id>) = match found.op() {
            Op::ImageWrite => (
                values.definition(found.operands[0]).filter(|load| load.is(Op::Load))?.operands[2],
                vec![found.operands[address]],
            ),
            _ => (
                steps.last().map_or(found.operands[address], |first| first.operands[2]),
                steps.iter().flat_map(|step| step.operands[3..].to_vec()).collect(),
            ),
        };
        used.extend(value.map(|value| found.operands[value]));
        let (inputs, writes) = (values.distinct_scalars(&used), value.is_some());
        let memory = if values.storage_class(root)? == StorageClass::UniformConstant { STORED_IMAGES } else { root };
        let is_numeric = found.result().is_none_or(|result| values.is_numeric(values.type_of(result)));
        let chains = steps.iter().map(|step| step.operands[1]).collect();
        (is_numeric && (writes || !inputs.is_empty())).then_some(Access { index, memory, chains, inputs, writes })
    };
    values.body.iter().enumerate().filter_map(access).collect()
}

impl Emitter<'_> {
    /// A copy of an access, in which each number of the address that is no constant has been changed.
    fn readdressed(&mut self, found: &Instruction, change: &dyn Fn(&mut Self, Id) -> Id) -> Instruction {
        let (mut copy, values) = (found.clone(), self.values);
        let changed = |emit: &mut Self, index: Id| if values.is_constant(index) { index } else { change(emit, index) };
        let address = operands(found).expect("it is an access").address;
        if found.is(Op::ImageWrite) {
            copy.operands[address] = changed(self, found.operands[address]);
        }
        let mut base: Option<Id> = None;
        for step in chains(values, found.operands[address]).into_iter().rev() {
            let mut rest: Vec<Id> = vec![base.unwrap_or(step.operands[2])];
            rest.extend(step.operands[3..].iter().map(|&index| changed(self, index)));
            copy.operands[address] = *base.insert(self.writer.value(step.op(), step.operands[0], &rest));
        }
        copy
    }

    /// Its result gives way to a stand-in, and what it would have written is added to the `sink`.
    pub fn remove_access(&mut self, access: &Access, sink: Id) {
        let digest = if access.inputs.is_empty() { self.writer.number(1) } else { self.digest(&access.inputs) };
        if let Some(result) = self.values.body[access.index].result() {
            self.stand_in(result, digest);
        }
        if access.writes {
            let before = self.writer.value(Op::Load, self.writer.uint, &[sink]);
            let after = self.writer.value(Op::IAdd, self.writer.uint, &[before, digest]);
            self.writer.act(Op::Store, &[sink, after]);
        }
    }

    /// Makes the access at an address that no compiler can tell to be the same. `is_twice` has another come first, which
    /// leaves the memory as the one alone would.
    pub fn repeat_access(&mut self, access: &Access, is_twice: bool) {
        let (found, values) = (&self.values.body[access.index], self.values);
        let never = match access.inputs[..] {
            [] => self.writer.module.declare(Op::ConstantFalse, self.writer.boolean, &[]),
            _ => self.never(&access.inputs),
        };
        let mut first = found.clone();
        let mut waits_for = access.inputs.iter().take(1).cloned().collect::<Vec<Scalar>>();
        if found.result().is_some() {
            first.operands[1] = self.writer.module.new_id();
        }
        if matches!(found.op(), Op::AtomicIAdd | Op::AtomicISub | Op::AtomicXor) {
            let zero = self.writer.module.declare(Op::ConstantNull, found.operands[0], &[]);
            first.operands[5] = self.delayed(zero, found.operands[0], never);
        }
        if is_twice && found.is(Op::Load) {
            waits_for = values.scalars(first.operands[1], first.operands[0]);
        }
        self.writer.code.extend(is_twice.then_some(first));
        // A load that nothing needs would be dropped.
        let never = if found.is(Op::Load) { self.never(&waits_for) } else { never };
        let second = self.readdressed(found, &|emit, index| emit.delayed(index, values.type_of(index), never));
        self.writer.code.push(second);
    }
}

/// Has each invocation end with one of the removed writes, under a condition on the `sink` that is never true. So the
/// work that fed them all is still needed.
pub fn drain(module: &mut Module, values: &Values, write: &Instruction, sink: Id) {
    Writer::new(module).call_at_exits(|writer| {
        let (uint, mut emit) = (writer.uint, Emitter { writer: Writer::new(writer.module), values });
        let sum = emit.writer.value(Op::Load, uint, &[sink]);
        let never = emit.never(&[Scalar { value: sum, path: Vec::new(), ty: uint }]);
        let test = std::mem::take(&mut emit.writer.code);
        let null =
            |emit: &mut Emitter, like: Id| emit.writer.module.declare(Op::ConstantNull, values.type_of(like), &[]);
        let mut copy = emit.readdressed(write, &null);
        for operand in operands(write)
            .and_then(|own| own.value)
            .into_iter()
            .chain(write.is(Op::AtomicCompareExchange).then_some(7))
        {
            copy.operands[operand] = null(&mut emit, write.operands[operand]);
        }
        if let Some(load) = values.definition(write.operands[0]).filter(|_| write.is(Op::ImageWrite)) {
            copy.operands[0] = emit.writer.value(Op::Load, load.operands[0], &load.operands[2..]);
        } else if write.result().is_some() {
            copy.operands[1] = emit.writer.module.new_id();
        }
        let address = emit.writer.code;
        writer.code.extend(test);
        writer.when(never, |writer| writer.code.extend(address.into_iter().chain([copy])));
    });
}
