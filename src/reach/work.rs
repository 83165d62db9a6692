//! Work as a GPU pays for it: each instruction, as the few kinds of machine operation that it compiles to.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use spirv::GlslStd450Op as Function;

use crate::shader::spirv::{Instruction, Op};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Class {
    /// A sum, a product, a comparison, or an operation on whole numbers.
    Simple,
    /// What a unit with fewer lanes does: a reciprocal, a root, a power of 2, a sine, rounding or a conversion.
    Special,
    Branch,
    TextureRead,
    /// A load or a store.
    Memory,
    Atomic,
}

impl Class {
    const ALL: [Self; 6] = [Self::Simple, Self::Special, Self::Branch, Self::TextureRead, Self::Memory, Self::Atomic];

    /// In simple operations. The first three are as on the RTX 3060, and the others are guesses.
    fn weight(self) -> u64 {
        match self {
            Self::Simple => 1,
            Self::Special | Self::Branch => 6,
            Self::TextureRead => 60,
            Self::Memory => 30,
            Self::Atomic => 100,
        }
    }
}

/// How many operations of each class.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "BTreeMap<Class, u64>", into = "BTreeMap<Class, u64>")]
pub struct Work([u64; Class::ALL.len()]);

impl From<BTreeMap<Class, u64>> for Work {
    fn from(counts: BTreeMap<Class, u64>) -> Self {
        Self::of(&Vec::from_iter(counts))
    }
}

impl From<Work> for BTreeMap<Class, u64> {
    fn from(work: Work) -> Self {
        Class::ALL.into_iter().zip(work.0).collect()
    }
}

impl std::ops::Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index].saturating_add(other.0[index])))
    }
}

impl std::ops::AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Work {
    pub fn of(counts: &[(Class, u64)]) -> Self {
        let mut work = Self::default();
        counts.iter().for_each(|&(class, count)| work.0[class as usize] += count);
        work
    }

    pub fn count(self, class: Class) -> u64 {
        self.0[class as usize]
    }

    pub fn times(self, runs: u64) -> Self {
        Self(self.0.map(|count| count.saturating_mul(runs)))
    }

    /// The weighted cost, in simple operations.
    pub fn weighted(self) -> u64 {
        Class::ALL
            .into_iter()
            .fold(0, |sum, class| sum.saturating_add(self.count(class).saturating_mul(class.weight())))
    }
}

/// What the work of an arithmetic instruction depends on, beside its opcode.
pub struct Operands {
    /// The numbers that it produces, or for a product its multiplications.
    pub count: u64,
    /// The numbers in a built-in function's first argument.
    pub length: u64,
    /// The different reciprocals that a division needs. A constant divisor needs none.
    pub reciprocals: u64,
}

pub fn arithmetic(instruction: &Instruction, operands: &Operands) -> Work {
    let &Operands { count, reciprocals, .. } = operands;
    let [simple, special] = match instruction.op() {
        Op::ExtInst => built_in(Function::from_u32(instruction.operands[3]), operands),
        // A sign is part of the operation that uses the number.
        Op::FNegate => [0, 0],
        Op::FDiv => [count, reciprocals],
        Op::FMod | Op::FRem => [2 * count, count + reciprocals],
        Op::SDiv | Op::UDiv | Op::SMod | Op::UMod | Op::SRem if reciprocals == 0 => [4 * count, 0],
        Op::SDiv | Op::UDiv | Op::SMod | Op::UMod | Op::SRem => [4 * count, 3 * count],
        Op::ConvertFToU | Op::ConvertFToS | Op::ConvertSToF | Op::ConvertUToF => [0, count],
        _ => [count, 0],
    };
    Work::of(&[(Class::Simple, simple), (Class::Special, special)])
}

/// The simple and the special operations into which compilers expand a function of GLSL.std.450.
fn built_in(function: Option<Function>, &Operands { count, length, reciprocals }: &Operands) -> [u64; 2] {
    use Function::*;
    let each = |simple: u64, special: u64| [simple * count, special * count];
    match function {
        Some(FAbs) => each(0, 0),
        Some(Round | RoundEven | Trunc | Floor | Ceil | Exp2 | Log2 | Sqrt | InverseSqrt) => each(0, 1),
        Some(Fract | Modf | ModfStruct | Sin | Cos | Exp | Log) => each(1, 1),
        Some(Tan) => each(2, 3),
        Some(Pow) => each(1, 2),
        Some(Sinh | Cosh | Tanh | Asinh | Acosh | Atanh) => each(4, 2),
        Some(Asin | Acos) => each(10, 1),
        Some(Atan | Atan2) => each(16, 2),
        Some(FClamp | SClamp | UClamp | NClamp | FSign | SSign | FMix | Cross | Reflect | FaceForward) => each(2, 0),
        Some(SmoothStep) => [5 * count, reciprocals],
        Some(Length) => [length, 1],
        Some(Distance | Normalize) => [2 * length, 1],
        Some(Refract) => [3 * length + 4, 1],
        Some(Determinant | MatrixInverse) => [(count + 2) * length / 2, 0],
        _ => each(1, 0),
    }
}
