//! What counts as an operation and as a texture read. `docs/profiling.md` says the same in words.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::shader::spirv::{Id, Instruction, Module, Op};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Cost {
    pub operations: u64,
    pub texture_reads: u64,
    /// A rough guess at the time, in additions. It only decides what is measured first, and how.
    pub effort: u64,
}

impl std::ops::AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.operations += other.operations;
        self.texture_reads += other.texture_reads;
        self.effort += other.effort;
    }
}

impl Cost {
    pub fn times(self, count: u64) -> Self {
        Self {
            operations: self.operations.saturating_mul(count),
            texture_reads: self.texture_reads.saturating_mul(count),
            effort: self.effort.saturating_mul(count),
        }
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
/// The numbers of functions in GLSL.std.450: `sin` to `log2`, `length` to `refract`, and `fma`.
const TRANSCENDENTAL: RangeInclusive<u32> = 13..=30;
const GEOMETRIC: RangeInclusive<u32> = 66..=72;
const FMA: u32 = 50;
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
pub struct Prices(HashMap<Id, Shape>);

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
        Self(values)
    }

    pub fn of(&self, instruction: &Instruction) -> Cost {
        if !COMPUTING.iter().any(|range| range.contains(&instruction.opcode)) {
            let texture_reads = u64::from(reads_texture(instruction));
            return Cost { operations: 0, texture_reads, effort: 60 * texture_reads };
        }
        let shape = |operand: usize| {
            self.0.get(&instruction.operands[operand]).copied().unwrap_or(Shape { numbers: 1, across: 1 })
        };
        let is_product =
            matches!(instruction.op(), Op::Dot | Op::MatrixTimesVector | Op::VectorTimesMatrix | Op::MatrixTimesMatrix);
        // An optimiser may or may not fuse a product and a sum, and the count must not depend on that.
        let is_fused = instruction.is(Op::ExtInst) && instruction.operands[3] == FMA;
        let each = if is_product { shape(2).across } else { 1 + u64::from(is_fused) };
        let operations = shape(1).numbers * each;
        let effort = match (instruction.op(), &instruction.operands[..]) {
            (Op::ExtInst, [_, _, _, function, ..]) if TRANSCENDENTAL.contains(function) => 12 * operations,
            (Op::ExtInst, [_, _, _, function, ..]) if GEOMETRIC.contains(function) => 2 * shape(4).numbers + 4,
            (Op::ExtInst | Op::FDiv | Op::FMod | Op::SDiv | Op::UDiv | Op::SMod | Op::UMod, _) => 3 * operations,
            _ => operations,
        };
        Cost { operations, texture_reads: 0, effort }
    }
}
