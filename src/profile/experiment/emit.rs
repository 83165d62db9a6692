//! The code that experiments put into a shader.
//!
//! All of it is a pure function of the values that it is given, with no uniform mixed in. So what was dead stays
//! dead, what was constant stays constant, and what a compiler could hoist out of a loop it still can.

use super::values::{Scalar, Values};
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Id, Op};

pub struct Emitter<'a> {
    pub writer: Writer<'a>,
    pub values: &'a Values,
}

impl Emitter<'_> {
    /// The sum of the scalars' bits: the cheapest value that needs them all.
    pub fn digest(&mut self, scalars: &[Scalar]) -> Id {
        let uint = self.writer.uint;
        let mut terms: Vec<Id> = Vec::new();
        for Scalar { value, path, ty } in scalars {
            let number = match path[..] {
                [] => *value,
                _ => self.writer.value(Op::CompositeExtract, *ty, &[&[*value], &path[..]].concat()),
            };
            terms.push(self.word(number, *ty));
        }
        // In pairs, so that the additions do not all wait for each other.
        while terms.len() > 1 {
            let add = |pair: &[Id]| if pair.len() == 2 { self.writer.value(Op::IAdd, uint, pair) } else { pair[0] };
            terms = terms.chunks(2).map(add).collect();
        }
        terms[0]
    }

    /// 32 bits that need all the work behind a number.
    fn word(&mut self, number: Id, ty: Id) -> Id {
        let (uint, writer) = (self.writer.uint, &mut self.writer);
        match (self.values.bits(ty), self.values.is_type(ty, Op::TypeFloat)) {
            _ if ty == uint => number,
            (32, _) => writer.value(Op::Bitcast, uint, &[number]),
            (64, _) => {
                let pair = writer.module.declare_type(Op::TypeVector, &[uint, 2]);
                let halves = writer.value(Op::Bitcast, pair, &[number]);
                writer.value(Op::CompositeExtract, uint, &[halves, 1])
            }
            (_, false) => writer.value(Op::UConvert, uint, &[number]),
            (_, true) => {
                let float = writer.module.declare_type(Op::TypeFloat, &[32]);
                let wide = writer.value(Op::FConvert, float, &[number]);
                writer.value(Op::Bitcast, uint, &[wide])
            }
        }
    }

    /// Defines `result` as meaningless numbers that depend on `digest`. They all differ, or a compiler would
    /// merge the work that follows on them.
    pub fn stand_in(&mut self, result: Id, digest: Id) {
        let ty = self.values.type_of(result);
        let value = self.numbers_from(ty, digest, &mut (result << 8));
        self.writer.act(Op::CopyObject, &[ty, result, value]);
    }

    fn numbers_from(&mut self, ty: Id, digest: Id, offset: &mut u32) -> Id {
        if let Some(parts) = self.values.parts(ty) {
            let parts: Vec<Id> = parts.into_iter().map(|part| self.numbers_from(part, digest, offset)).collect();
            return self.writer.value(Op::CompositeConstruct, ty, &parts);
        }
        *offset += 1;
        let bits = self.writer.with(Op::IAdd, digest, *offset);
        match (self.values.bits(ty), self.values.is_type(ty, Op::TypeFloat)) {
            _ if ty == self.writer.uint => bits,
            (32, _) => self.writer.value(Op::Bitcast, ty, &[bits]),
            (64, _) => {
                let pair = self.writer.module.declare_type(Op::TypeVector, &[self.writer.uint, 2]);
                let both = self.writer.value(Op::CompositeConstruct, pair, &[bits, bits]);
                self.writer.value(Op::Bitcast, ty, &[both])
            }
            (_, false) => self.writer.value(Op::SConvert, ty, &[bits]),
            (_, true) => self.writer.value(Op::ConvertUToF, ty, &[bits]),
        }
    }

    /// 0.5 in each float, and every bit of each integer, so that a sample mask covers all.
    pub fn grey(&mut self, ty: Id) -> Id {
        match self.values.parts(ty) {
            Some(parts) => {
                let parts: Vec<Id> = parts.into_iter().map(|part| self.grey(part)).collect();
                self.writer.value(Op::CompositeConstruct, ty, &parts)
            }
            None if self.values.bits(ty) != 32 => self.writer.module.declare(Op::ConstantNull, ty, &[]),
            None => self
                .writer
                .constant(ty, if self.values.is_type(ty, Op::TypeFloat) { 0.5_f32.to_bits() } else { u32::MAX }),
        }
    }

    /// A condition on the scalars that is false but for one chance in four billion, which no compiler can know.
    pub fn never(&mut self, scalars: &[Scalar]) -> Id {
        /// Its low bits are zero, since a compiler knows that those of x + x are.
        const UNLIKELY: u32 = 0x0123_4500;
        let digest = self.digest(scalars);
        self.writer.with(Op::IEqual, digest, UNLIKELY)
    }

    /// The same value, which now has to wait for the condition `never`.
    pub fn delayed(&mut self, value: Id, ty: Id, never: Id) -> Id {
        if let Some(parts) = self.values.parts(ty) {
            let mut delayed: Vec<Id> = Vec::new();
            for (part, index) in parts.into_iter().zip(0..) {
                let inner = self.writer.value(Op::CompositeExtract, part, &[value, index]);
                delayed.push(self.delayed(inner, part, never));
            }
            return self.writer.value(Op::CompositeConstruct, ty, &delayed);
        } else if !self.values.is_number(ty) {
            return value;
        }
        // Adding −0 changes no float, not even the sign of a zero.
        let (is_float, bits) = (self.values.is_type(ty, Op::TypeFloat), self.values.bits(ty));
        let add = if is_float { Op::FAdd } else { Op::IAdd };
        let [little, nothing]: [u64; 2] = if is_float { [1 << (bits - 4), 1 << (bits - 1)] } else { [1, 0] };
        let [little, nothing] = [little, nothing].map(|constant| match bits {
            64 => self.writer.module.declare(Op::Constant, ty, &[constant as u32, (constant >> 32) as u32]),
            _ => self.writer.constant(ty, constant as u32),
        });
        let zero = self.writer.value(Op::Select, ty, &[never, little, nothing]);
        self.writer.value(add, ty, &[value, zero])
    }
}
