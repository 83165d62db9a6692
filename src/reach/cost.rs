//! What counts as an operation, a texture read and a memory access. `docs/profiling.md` says the same in words.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;

use super::work::{Class, Operands, Work, arithmetic};
use crate::shader::spirv::{Id, Instruction, Module, Op, StorageClass};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    pub operations: u64,
    pub texture_reads: u64,
    /// These three are of storage buffers and storage images. An atomic on shared memory counts too.
    pub loads: u64,
    pub stores: u64,
    pub atomics: u64,
    pub work: Work,
}

impl std::ops::AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        *self = Self { work: self.work + other.work, ..self.with(other, u64::saturating_add) };
    }
}

impl Cost {
    fn with(self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            operations: combine(self.operations, other.operations),
            texture_reads: combine(self.texture_reads, other.texture_reads),
            loads: combine(self.loads, other.loads),
            stores: combine(self.stores, other.stores),
            atomics: combine(self.atomics, other.atomics),
            work: Work::default(),
        }
    }

    pub fn times(self, count: u64) -> Self {
        Self { work: self.work.times(count), ..self.with(self, |own, _| own.saturating_mul(count)) }
    }

    pub fn memory_accesses(self) -> u64 {
        self.loads.saturating_add(self.stores).saturating_add(self.atomics)
    }
}

const fn from_to(first: Op, last: Op) -> RangeInclusive<u32> {
    first as u32..=last as u32
}

/// Conversions, arithmetic, comparisons and logic, bits, derivatives, and built-in functions.
const COMPUTING: [RangeInclusive<u32>; 6] = [
    from_to(Op::ConvertFToU, Op::QuantizeToF16),
    from_to(Op::SNegate, Op::SMulExtended),
    from_to(Op::Any, Op::FUnordGreaterThanEqual),
    from_to(Op::ShiftRightLogical, Op::BitCount),
    from_to(Op::DPdx, Op::FwidthCoarse),
    from_to(Op::ExtInst, Op::ExtInst),
];
const READING: RangeInclusive<u32> = from_to(Op::ImageSampleImplicitLod, Op::ImageRead);

pub fn reads_texture(instruction: &Instruction) -> bool {
    READING.contains(&instruction.opcode)
}

#[derive(Clone, Copy)]
struct Shape {
    numbers: u64,
    /// A vector's length, or a matrix's columns: what a product sums over where this stands on the left.
    across: u64,
}

/// The shape of each type and value of a module.
pub struct Prices {
    shapes: HashMap<Id, Shape>,
    /// The pointers that lead into a storage buffer.
    in_buffers: HashSet<Id>,
    /// How many different numbers a value has that are not constants, for those that have none or one.
    distinct: HashMap<Id, u64>,
}

impl Prices {
    pub fn new(module: &Module) -> Self {
        let (mut types, mut values): (HashMap<Id, Shape>, HashMap<Id, Shape>) = Default::default();
        for found in &module.code {
            match (found.op(), &found.operands[..]) {
                (Op::TypeVector | Op::TypeMatrix, &[id, part, count]) => {
                    let numbers = u64::from(count) * types.get(&part).map_or(1, |part| part.numbers);
                    types.insert(id, Shape { numbers, across: count.into() });
                }
                // After the types, an instruction that starts with one has a result of that type.
                (_, [ty, id, ..]) if let Some(&shape) = types.get(ty) => drop(values.insert(*id, shape)),
                _ => {}
            }
        }
        let mut in_buffers: HashSet<Id> = module.storage_buffers().iter().map(|buffer| buffer.id).collect();
        let leads_to_buffer = |found: &&Instruction| found.operands[1] == StorageClass::StorageBuffer as u32;
        let pointer_types: HashSet<Id> =
            module.all(Op::TypePointer).filter(leads_to_buffer).map(|ty| ty.operands[0]).collect();
        for found in &module.code {
            let is_derived = matches!(found.op(), Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject)
                && in_buffers.contains(&found.operands[2]);
            if is_derived || (found.is(Op::FunctionParameter) && pointer_types.contains(&found.operands[0])) {
                in_buffers.insert(found.operands[1]);
            }
        }
        let mut distinct: HashMap<Id, u64> = HashMap::new();
        for found in &module.code {
            match (found.op(), &found.operands[..]) {
                (Op::Constant | Op::ConstantComposite | Op::SpecConstant, &[_, id, ..]) => _ = distinct.insert(id, 0),
                (Op::CompositeConstruct, &[_, id, first, ref rest @ ..]) if rest.iter().all(|&part| part == first) => {
                    distinct.insert(id, 1);
                }

                _ => {}
            }
        }
        Self { shapes: values, in_buffers, distinct }
    }

    pub fn of(&self, instruction: &Instruction) -> Cost {
        if !COMPUTING.iter().any(|range| range.contains(&instruction.opcode)) {
            return self.of_access(instruction);
        }
        let shape = |operand: usize| {
            self.shapes.get(&instruction.operands[operand]).copied().unwrap_or(Shape { numbers: 1, across: 1 })
        };
        let is_product =
            matches!(instruction.op(), Op::Dot | Op::MatrixTimesVector | Op::VectorTimesMatrix | Op::MatrixTimesMatrix);
        // An optimiser may or may not fuse a product and a sum, and the count must not depend on that.
        let is_fused = instruction.is(Op::ExtInst) && instruction.operands[3] == spirv::GlslStd450Op::Fma as u32;
        let each = if is_product { shape(2).across } else { 1 + u64::from(is_fused) };
        let operations = shape(1).numbers * each;
        let (is_built_in, rest) = (instruction.is(Op::ExtInst), &instruction.operands[2..]);
        // `smoothstep` divides by the distance of its first two arguments.
        let divisors = if is_built_in { rest.get(2..4) } else { rest.get(1..2) };
        let distinct = |divisor: &Id| self.distinct.get(divisor).copied().unwrap_or(shape(1).numbers);
        let operands = Operands {
            count: operations,
            length: if is_built_in && rest.len() > 2 { shape(4).numbers } else { 1 },
            reciprocals: divisors.into_iter().flatten().map(distinct).max().unwrap_or(0),
        };
        Cost { operations, work: arithmetic(instruction, &operands), ..Cost::default() }
    }

    fn of_access(&self, found: &Instruction) -> Cost {
        let (free, is_in_buffer) =
            (Cost::default(), found.pointers().iter().any(|pointer| self.in_buffers.contains(pointer)));
        let one = |class: Class| Work::of(&[(class, 1)]);
        match found.op() {
            op if op == Op::ImageRead || (op == Op::Load && is_in_buffer) => {
                Cost { loads: 1, work: one(Class::Memory), ..free }
            }
            op if op == Op::ImageWrite || (op == Op::Store && is_in_buffer) => {
                Cost { stores: 1, work: one(Class::Memory), ..free }
            }
            op if found.is_atomic_update() || matches!(op, Op::AtomicLoad | Op::AtomicStore) => {
                Cost { atomics: 1, work: one(Class::Atomic), ..free }
            }
            _ if reads_texture(found) => Cost { texture_reads: 1, work: one(Class::TextureRead), ..free },
            _ => free,
        }
    }
}
