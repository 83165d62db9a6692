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
            terms.push(if *ty == uint { number } else { self.writer.value(Op::Bitcast, uint, &[number]) });
        }
        // In pairs, so that the additions do not all wait for each other.
        while terms.len() > 1 {
            let add = |pair: &[Id]| if pair.len() == 2 { self.writer.value(Op::IAdd, uint, pair) } else { pair[0] };
            terms = terms.chunks(2).map(add).collect();
        }
        terms[0]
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
        if ty == self.writer.uint { bits } else { self.writer.value(Op::Bitcast, ty, &[bits]) }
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
        let (add, bits): (Op, [u32; 2]) = match self.values.is_type(ty, Op::TypeFloat) {
            true => (Op::FAdd, [1e-30_f32, -0.0].map(f32::to_bits)),
            false => (Op::IAdd, [1, 0]),
        };
        let [little, nothing] = bits.map(|bits| self.writer.constant(ty, bits));
        let zero = self.writer.value(Op::Select, ty, &[never, little, nothing]);
        self.writer.value(add, ty, &[value, zero])
    }
}
