//! The SPIR-V function by which an invocation hands in its counts as it ends. In GLSL it would be:
//!
//! ```glsl
//! if (is_first_time_for_this_vertex()) for (uint i = 0; i < COUNTERS; i++) if (counts[i] != 0) {
//!     uint before = atomicAdd(totals[2 * i], counts[i]);
//!     if (before + counts[i] < before) atomicAdd(totals[2 * i + 1], 1);
//! }
//! ```
//!
//! A fragment also adds its costs to its pixel, and its counts to its tile, which stands for a subgroup.
//! A helper invocation's atomics have no effect, so it is not counted.

use crate::reach::cost::Cost;
use crate::render::WORDS_A_PIXEL;
use crate::shader::description::Stage;
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{BuiltIn, Decoration, Id, Module, Op, StorageClass};

/// The pixels that are taken to run as one subgroup. It is fixed, so that the counts are the same on every device.
pub const TILE: [u32; 2] = [8, 4];
/// Of a larger image, only this many tiles are looked at, evenly spread. After the totals, each has the largest count
/// and the sum of the counts, for each counter.
pub const TILES: u32 = 2048;

pub struct Plan<'a> {
    pub stage: Stage,
    /// A compute shader has pixels if it writes an image.
    pub has_pixels: bool,
    pub first_binding: u32,
    pub counters: &'a [Id],
    /// Of each counter's basic block.
    pub costs: &'a [Cost],
}

/// Has the shader hand in its counts wherever an invocation ends.
pub fn add_flush(module: &mut Module, plan: &Plan) {
    Writer::new(module).call_at_exits(|writer| {
        let uint = writer.uint;
        let totals = writer.buffer(plan.first_binding);
        let values: Vec<Id> = plan.counters.iter().map(|&counter| writer.value(Op::Load, uint, &[counter])).collect();
        if plan.stage == Stage::Vertex {
            let marks = writer.buffer(plan.first_binding + 1);
            let is_first = writer.mark_vertex(marks);
            writer.when(is_first, |writer| writer.add_all(totals, &values, None));
        } else {
            let mut tile: Option<Tile> = None;
            if plan.has_pixels {
                let own = writer.buffer(plan.first_binding + 1);
                let (pixel, is_inside) = writer.pixel(own, plan.stage);
                writer.when(is_inside, |writer| writer.add_to_pixel(own, pixel, &values, plan.costs));
                tile = Some(writer.tile(own, pixel, is_inside));
            }
            writer.add_all(totals, &values, tile);
        }
    });
}

#[derive(Clone, Copy)]
struct Tile {
    /// Its place among those that are looked at.
    slot: Id,
    is_looked_at: Id,
}

impl Writer<'_> {
    /// Loads the shader's own variable for it, or a new one of this type. Returns the value and its type.
    fn built_in(&mut self, which: BuiltIn, ty: Id) -> (Id, Id) {
        let known = self.module.globals().into_iter().find(|global| Some(global.id) == self.module.built_in(which));
        let (variable, ty) = known.map_or_else(
            || (self.module.declare_variable(StorageClass::Input, ty, None), ty),
            |global| (global.id, global.ty),
        );
        self.module.decorate(variable, Decoration::BuiltIn, &[which as u32]);
        self.module.edit_interface(|listed| {
            if !listed.contains(&variable) {
                listed.push(variable)
            }
        });
        (self.value(Op::Load, ty, &[variable]), ty)
    }

    fn index(&mut self, which: BuiltIn) -> Id {
        let (value, ty) = self.built_in(which, self.uint);
        if ty == self.uint { value } else { self.value(Op::Bitcast, self.uint, &[value]) }
    }

    /// A GPU shades a vertex again once it has left its cache, and caches differ. So each vertex sets a bit, and
    /// counts only the first time. The header is the vertices of an instance, or 0 where none can come twice.
    fn mark_vertex(&mut self, marks: Id) -> Id {
        let (uint, boolean, vertices) = (self.uint, self.boolean, self.header(marks));
        let (vertex, instance) = (self.index(BuiltIn::VertexIndex), self.index(BuiltIn::InstanceIndex));
        let (always, zero, one) = (self.with(Op::IEqual, vertices, 0), self.number(0), self.number(1));
        let before = self.value(Op::IMul, uint, &[instance, vertices]);
        let number = self.value(Op::IAdd, uint, &[before, vertex]);
        let number = self.value(Op::Select, uint, &[always, zero, number]);
        let (word, place) = (self.with(Op::ShiftRightLogical, number, 5), self.with(Op::BitwiseAnd, number, 31));
        let (word, bit) = (self.with(Op::IAdd, word, 1), self.value(Op::ShiftLeftLogical, uint, &[one, place]));
        let marked = self.atomic(Op::AtomicOr, marks, word, bit);
        let marked = self.value(Op::BitwiseAnd, uint, &[marked, bit]);
        let is_new = self.with(Op::IEqual, marked, 0);
        self.value(Op::LogicalOr, boolean, &[always, is_new])
    }

    /// The index of the invocation's pixel, and whether the image has it. The header is the width.
    fn pixel(&mut self, pixels: Id, stage: Stage) -> (Id, Id) {
        let (uint, boolean, width) = (self.uint, self.boolean, self.header(pixels));
        let (which, scalar, count) = match stage {
            Stage::Compute => (BuiltIn::GlobalInvocationId, uint, 3),
            _ => (BuiltIn::FragCoord, self.module.declare_type(Op::TypeFloat, &[32]), 4),
        };
        let vector = self.module.declare_type(Op::TypeVector, &[scalar, count]);
        let (place, ty) = self.built_in(which, vector);
        let own_scalar = self.module.type_of(ty).map_or(scalar, |ty| ty.operands[1]);
        let [x, y] = [0, 1].map(|axis| {
            let along = self.value(Op::CompositeExtract, own_scalar, &[place, axis]);
            let conversion = if stage == Stage::Compute { Op::Bitcast } else { Op::ConvertFToU };
            if own_scalar == uint { along } else { self.value(conversion, uint, &[along]) }
        });
        let row = self.value(Op::IMul, uint, &[y, width]);
        let pixel = self.value(Op::IAdd, uint, &[row, x]);
        let words = self.value(Op::ArrayLength, uint, &[pixels, 0]);
        let count = self.with(Op::UDiv, words, WORDS_A_PIXEL as u32);
        let tests = [[x, width], [pixel, count]].map(|pair| self.value(Op::ULessThan, boolean, &pair));
        (pixel, self.value(Op::LogicalAnd, boolean, &tests))
    }

    fn tile(&mut self, pixels: Id, pixel: Id, is_inside: Id) -> Tile {
        let (uint, width) = (self.uint, self.header(pixels));
        let words = self.value(Op::ArrayLength, uint, &[pixels, 0]);
        let count = self.with(Op::UDiv, words, WORDS_A_PIXEL as u32);
        let [x, y, height] = [(Op::UMod, pixel), (Op::UDiv, pixel), (Op::UDiv, count)]
            .map(|(op, number)| self.value(op, uint, &[number, width]));
        let (across, down) = (self.divide_up(width, TILE[0]), self.divide_up(height, TILE[1]));
        let (column, row) = (self.with(Op::UDiv, x, TILE[0]), self.with(Op::UDiv, y, TILE[1]));
        let (before, all) = (self.value(Op::IMul, uint, &[row, across]), self.value(Op::IMul, uint, &[down, across]));
        // An even stride would tend to pick whole columns.
        let (index, stride) = (self.value(Op::IAdd, uint, &[before, column]), self.divide_up(all, TILES));
        let stride = self.with(Op::BitwiseOr, stride, 1);
        let [slot, rest] = [Op::UDiv, Op::UMod].map(|op| self.value(op, uint, &[index, stride]));
        let is_picked = self.with(Op::IEqual, rest, 0);
        Tile { slot, is_looked_at: self.value(Op::LogicalAnd, self.boolean, &[is_inside, is_picked]) }
    }

    fn divide_up(&mut self, number: Id, divisor: u32) -> Id {
        let raised = self.with(Op::IAdd, number, divisor - 1);
        self.with(Op::UDiv, raised, divisor)
    }

    /// Each pixel has its operations, texture reads and fragments.
    fn add_to_pixel(&mut self, pixels: Id, pixel: Id, counts: &[Id], costs: &[Cost]) {
        let first = self.with(Op::IMul, pixel, WORDS_A_PIXEL as u32);
        let operations = self.weighted_sum(counts, costs.iter().map(|cost| cost.operations));
        let reads = self.weighted_sum(counts, costs.iter().map(|cost| cost.texture_reads));
        for (value, offset) in [operations, reads, counts[0]].into_iter().zip(1..) {
            let index = self.with(Op::IAdd, first, offset);
            self.atomic(Op::AtomicIAdd, pixels, index, value);
        }
    }

    fn weighted_sum(&mut self, counts: &[Id], weights: impl Iterator<Item = u64>) -> Id {
        let mut sum = self.number(0);
        for (&count, weight) in counts.iter().zip(weights).filter(|(_, weight)| *weight > 0) {
            let term = self.with(Op::IMul, count, weight as u32);
            sum = self.value(Op::IAdd, self.uint, &[sum, term]);
        }
        sum
    }

    /// A loop, since some drivers take seconds to compile hundreds of atomics. They take as long over an array with a
    /// changing index, so the count is picked by comparing.
    fn add_all(&mut self, totals: Id, counts: &[Id], tile: Option<Tile>) {
        let length = self.number(counts.len() as u32);
        self.count_up_to(length, |writer, current| {
            let mut picked = counts[0];
            for (&count, index) in counts.iter().zip(0..).skip(1) {
                let is_it = writer.with(Op::IEqual, current, index);
                picked = writer.value(Op::Select, writer.uint, &[is_it, count, picked]);
            }
            writer.add_one(totals, picked, current);
            if let Some(Tile { slot, is_looked_at }) = tile {
                writer.when(is_looked_at, |writer| {
                    let row = writer.with(Op::IAdd, slot, 1);
                    let first = writer.with(Op::IMul, row, counts.len() as u32);
                    let pair = writer.value(Op::IAdd, writer.uint, &[first, current]);
                    let largest = writer.with(Op::IMul, pair, 2);
                    let sum = writer.with(Op::IAdd, largest, 1);
                    writer.atomic(Op::AtomicUMax, totals, largest, picked);
                    writer.atomic(Op::AtomicIAdd, totals, sum, picked);
                });
            }
        });
    }

    /// Each total has 64 bits, in two words.
    fn add_one(&mut self, totals: Id, count: Id, current: Id) {
        let (uint, boolean, one) = (self.uint, self.boolean, self.number(1));
        let has_run = self.with(Op::INotEqual, count, 0);
        self.when(has_run, |writer| {
            let low = writer.with(Op::IMul, current, 2);
            let before = writer.atomic(Op::AtomicIAdd, totals, low, count);
            let sum = writer.value(Op::IAdd, uint, &[before, count]);
            let has_wrapped = writer.value(Op::ULessThan, boolean, &[sum, before]);
            writer.when(has_wrapped, |writer| {
                let high = writer.with(Op::IAdd, low, 1);
                writer.atomic(Op::AtomicIAdd, totals, high, one);
            });
        });
    }
}
