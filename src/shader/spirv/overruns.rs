//! Has a shader tell whether it has gone past the end of a storage buffer or a storage image.

use std::collections::HashMap;

use spirv::Dim;

use super::writer::Writer;
use super::{Capability, Id, Instruction, Module, Op, StorageClass};

/// Where a pointer leads in a storage buffer.
#[derive(Clone, Copy)]
struct Place {
    buffer: Id,
    /// The member of the buffer's block that it is in, once it is in one.
    member: Option<u32>,
    ty: Id,
}

struct Checker<'a> {
    writer: Writer<'a>,
    types: HashMap<Id, Id>,
    places: HashMap<Id, Place>,
    /// A variable of the invocation's own, which stays true while all is well.
    all_inside: Id,
}

/// The shader then sets the first word of a buffer at this `binding` of set 0. `None` if it has an access that this
/// cannot follow.
pub fn reporting(mut module: Module, binding: u32) -> Option<Module> {
    let buffers = module.storage_buffers().into_iter();
    let places = buffers.map(|global| (global.id, Place { buffer: global.id, member: None, ty: global.ty })).collect();
    let types = module.code.iter().filter_map(|found| Some((found.result()?, found.operands[0]))).collect();
    module.code.insert(0, Instruction::new(Op::Capability, &[Capability::ImageQuery as u32]));
    let code = module.take_functions();
    let writer = Writer::new(&mut module);
    let yes = writer.module.declare(Op::ConstantTrue, writer.boolean, &[]);
    let all_inside = writer.module.declare_variable(StorageClass::Private, writer.boolean, Some(yes));
    let mut checker = Checker { writer, types, places, all_inside };
    for found in code {
        checker.check(&found)?;
        checker.writer.code.push(found);
    }
    checker.writer.finish();
    Writer::new(&mut module).call_at_exits(|writer| {
        let (report, first, one) = (writer.buffer(binding), writer.number(0), writer.number(1));
        let is_inside = writer.value(Op::Load, writer.boolean, &[all_inside]);
        let has_overrun = writer.value(Op::LogicalNot, writer.boolean, &[is_inside]);
        writer.when(has_overrun, |writer| {
            writer.atomic(Op::AtomicOr, report, first, one);
        });
    });
    Some(module)
}

impl Checker<'_> {
    fn check(&mut self, found: &Instruction) -> Option<()> {
        match (found.op(), &found.operands[..]) {
            (Op::AccessChain | Op::InBoundsAccessChain, &[_, result, base, ref indices @ ..]) => {
                let Some(mut place) = self.places.get(&base).copied() else { return Some(()) };
                for &index in indices {
                    place = self.step(place, index)?;
                }
                self.places.insert(result, place);
            }
            (Op::ImageWrite, &[image, at, ..]) | (Op::ImageRead, &[_, _, image, at, ..]) => self.texel(image, at)?,
            (Op::ImageFetch, &[_, _, image, at, ..]) if self.dimension(image) == Some(Dim::DimBuffer) => {
                self.texel(image, at)?
            }
            (Op::ImageTexelPointer, &[_, _, pointer, at, ..]) => {
                let ty = self.type_of(pointer)?.operands[2];
                let image = self.writer.value(Op::Load, ty, &[pointer]);
                self.types.insert(image, ty);
                self.texel(image, at)?;
            }
            (Op::FunctionCall | Op::CopyObject | Op::Select | Op::Phi | Op::PtrAccessChain, _)
                if found.used_values().any(|value| self.places.contains_key(&value)) =>
            {
                return None;
            }
            _ => {}
        }
        Some(())
    }

    fn type_of(&self, value: Id) -> Option<&Instruction> {
        self.writer.module.type_of(*self.types.get(&value)?)
    }

    fn dimension(&self, image: Id) -> Option<Dim> {
        Dim::from_u32(*self.type_of(image)?.operands.get(2)?)
    }

    fn step(&mut self, place: Place, index: Id) -> Option<Place> {
        let composite = self.writer.module.type_of(place.ty)?.clone();
        let length = match composite.op() {
            Op::TypeStruct => {
                let member = self.writer.module.integer(index)?;
                return Some(Place {
                    member: place.member.or(Some(member)),
                    ty: composite.operands[1 + member as usize],
                    ..place
                });
            }
            Op::TypeArray => composite.operands[2],
            Op::TypeRuntimeArray => {
                self.writer.value(Op::ArrayLength, self.writer.uint, &[place.buffer, place.member?])
            }
            _ => self.writer.number(composite.operands[2]),
        };
        if self.type_of(index)?.operands[1] != 32 {
            return None;
        }
        let is_inside = self.writer.value(Op::ULessThan, self.writer.boolean, &[index, length]);
        self.require(is_inside);
        Some(Place { ty: composite.operands[1], ..place })
    }

    fn texel(&mut self, image: Id, at: Id) -> Option<()> {
        let (coordinates, boolean) = (self.type_of(at)?.clone(), self.writer.boolean);
        let is_inside = match (self.dimension(image)?, coordinates.op(), &coordinates.operands[..]) {
            (Dim::DimBuffer, Op::TypeInt, &[ty, ..]) => {
                let size = self.writer.value(Op::ImageQuerySize, ty, &[image]);
                self.writer.value(Op::ULessThan, boolean, &[at, size])
            }
            (Dim::Dim2D, Op::TypeVector, &[ty, _, 2]) => {
                let pair = self.writer.module.declare_type(Op::TypeVector, &[boolean, 2]);
                let size = self.writer.value(Op::ImageQuerySize, ty, &[image]);
                let each = self.writer.value(Op::ULessThan, pair, &[at, size]);
                self.writer.value(Op::All, boolean, &[each])
            }
            _ => return None,
        };
        self.require(is_inside);
        Some(())
    }

    fn require(&mut self, is_inside: Id) {
        let so_far = self.writer.value(Op::Load, self.writer.boolean, &[self.all_inside]);
        let both = self.writer.value(Op::LogicalAnd, self.writer.boolean, &[so_far, is_inside]);
        self.writer.act(Op::Store, &[self.all_inside, both]);
    }
}
