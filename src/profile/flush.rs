//! The SPIR-V function by which an invocation hands in its counts as it ends. In GLSL it would be:
//!
//! ```glsl
//! if (is_first_time_for_this_vertex()) for (uint i = 0; i < COUNTERS; i++) if (counts[i] != 0) {
//!     uint before = atomicAdd(totals[2 * i], counts[i]);
//!     if (before + counts[i] < before) atomicAdd(totals[2 * i + 1], 1);
//! }
//! ```
//!
//! A fragment also adds its costs to its pixel. A helper invocation's atomics have no effect, so it is not counted.

use super::cost::Cost;
use crate::render::WORDS_A_PIXEL;
use crate::shader::description::Stage;
use crate::shader::spirv::{BuiltIn, Decoration, Id, Instruction, Module, Op, StorageClass};

pub struct Plan<'a> {
    pub stage: Stage,
    pub first_binding: u32,
    pub counters: &'a [Id],
    /// Of each counter's basic block.
    pub costs: &'a [Cost],
}

struct Writer<'a> {
    module: &'a mut Module,
    code: Vec<Instruction>,
    uint: Id,
    boolean: Id,
}

/// Its first instruction is its `OpFunction`. What it needs has been declared in the module.
pub fn function(module: &mut Module, plan: &Plan) -> Vec<Instruction> {
    let (uint, boolean, void) = (
        module.declare_type(Op::TypeInt, &[32, 0]),
        module.declare_type(Op::TypeBool, &[]),
        module.declare_type(Op::TypeVoid, &[]),
    );
    let signature = module.declare_type(Op::TypeFunction, &[void]);
    let mut writer = Writer { module, code: Vec::new(), uint, boolean };
    let [totals, own] = [0, 1].map(|index| writer.buffer(plan.first_binding + index));
    writer.value(Op::Function, void, &[0, signature]);
    let start = writer.module.new_id();
    writer.act(Op::Label, &[start]);
    let length = writer.number(plan.counters.len() as u32);
    let array = writer.module.declare_new_type(Op::TypeArray, &[uint, length]);
    let [counts, index] = [array, uint].map(|ty| {
        let pointer = writer.pointer(StorageClass::Function, ty);
        writer.value(Op::Variable, pointer, &[StorageClass::Function as u32])
    });
    let values: Vec<Id> = plan.counters.iter().map(|&counter| writer.value(Op::Load, uint, &[counter])).collect();
    let whole = writer.value(Op::CompositeConstruct, array, &values);
    writer.act(Op::Store, &[counts, whole]);
    if plan.stage == Stage::Vertex {
        let is_first = writer.mark_vertex(own);
        writer.when(is_first, |writer| writer.add_all(totals, counts, index, length));
    } else {
        writer.add_to_pixel(own, &values, plan.costs);
        writer.add_all(totals, counts, index, length);
    }
    writer.act(Op::Return, &[]);
    writer.act(Op::FunctionEnd, &[]);
    writer.code
}

impl Writer<'_> {
    fn act(&mut self, op: Op, operands: &[u32]) {
        self.code.push(Instruction::new(op, operands));
    }

    fn value(&mut self, op: Op, ty: Id, operands: &[u32]) -> Id {
        let id = self.module.new_id();
        self.act(op, &[&[ty, id], operands].concat());
        id
    }

    fn number(&mut self, value: u32) -> Id {
        self.module.declare(Op::Constant, self.uint, &[value])
    }

    /// `a` with a constant.
    fn with(&mut self, op: Op, a: Id, constant: u32) -> Id {
        let (b, ty) =
            (self.number(constant), if matches!(op, Op::IEqual | Op::INotEqual) { self.boolean } else { self.uint });
        self.value(op, ty, &[a, b])
    }

    fn pointer(&mut self, class: StorageClass, ty: Id) -> Id {
        self.module.declare_type(Op::TypePointer, &[class as u32, ty])
    }

    /// `buffer { uint words[]; }`
    fn buffer(&mut self, binding: u32) -> Id {
        let words = self.module.declare_new_type(Op::TypeRuntimeArray, &[self.uint]);
        let block = self.module.declare_new_type(Op::TypeStruct, &[words]);
        let variable = self.module.declare_variable(StorageClass::StorageBuffer, block, None);
        self.module.decorate(words, Decoration::ArrayStride, &[4]);
        self.module.decorate(block, Decoration::Block, &[]);
        self.module.annotate(Instruction::new(Op::MemberDecorate, &[block, 0, Decoration::Offset as u32, 0]));
        self.module.decorate(variable, Decoration::DescriptorSet, &[0]);
        self.module.decorate(variable, Decoration::Binding, &[binding]);
        variable
    }

    fn word(&mut self, buffer: Id, index: Id) -> Id {
        let (pointer, member) = (self.pointer(StorageClass::StorageBuffer, self.uint), self.number(0));
        self.value(Op::AccessChain, pointer, &[buffer, member, index])
    }

    /// The word that the host has put first in a buffer.
    fn header(&mut self, buffer: Id) -> Id {
        let first = self.number(0);
        let pointer = self.word(buffer, first);
        self.value(Op::Load, self.uint, &[pointer])
    }

    /// Returns what the word held before.
    fn atomic(&mut self, op: Op, buffer: Id, index: Id, value: Id) -> Id {
        const DEVICE_SCOPE: u32 = 1;
        const RELAXED: u32 = 0;
        let (pointer, scope, order) = (self.word(buffer, index), self.number(DEVICE_SCOPE), self.number(RELAXED));
        self.value(op, self.uint, &[pointer, scope, order, value])
    }

    fn when(&mut self, condition: Id, then: impl FnOnce(&mut Self)) {
        let [inside, after] = [self.module.new_id(), self.module.new_id()];
        self.act(Op::SelectionMerge, &[after, 0]);
        self.act(Op::BranchConditional, &[condition, inside, after]);
        self.act(Op::Label, &[inside]);
        then(self);
        self.act(Op::Branch, &[after]);
        self.act(Op::Label, &[after]);
    }

    /// Loads the shader's own variable for it, or a new one of this type. Returns the value and its type.
    fn built_in(&mut self, which: BuiltIn, ty: Id) -> (Id, Id) {
        let known = self.module.globals().into_iter().find(|global| Some(global.id) == self.module.built_in(which));
        let (variable, ty) = known.map_or_else(
            || (self.module.declare_variable(StorageClass::Input, ty, None), ty),
            |global| (global.id, global.ty),
        );
        self.module.decorate(variable, Decoration::BuiltIn, &[which as u32]);
        self.module.edit_interface(|listed| listed.extend((!listed.contains(&variable)).then_some(variable)));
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

    /// The header is the width, and each pixel has its operations, texture reads and fragments.
    fn add_to_pixel(&mut self, pixels: Id, counts: &[Id], costs: &[Cost]) {
        let (uint, float, width) = (self.uint, self.module.declare_type(Op::TypeFloat, &[32]), self.header(pixels));
        let vec4 = self.module.declare_type(Op::TypeVector, &[float, 4]);
        let (place, _) = self.built_in(BuiltIn::FragCoord, vec4);
        let [x, y] = [0, 1].map(|axis| {
            let along = self.value(Op::CompositeExtract, float, &[place, axis]);
            self.value(Op::ConvertFToU, uint, &[along])
        });
        let row = self.value(Op::IMul, uint, &[y, width]);
        let pixel = self.value(Op::IAdd, uint, &[row, x]);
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

    /// A loop, since some drivers take seconds to compile hundreds of atomics. Each total has 64 bits, in two words.
    fn add_all(&mut self, totals: Id, counts: Id, index: Id, length: Id) {
        let (uint, boolean, zero, one) = (self.uint, self.boolean, self.number(0), self.number(1));
        let [head, body, next, after] = std::array::from_fn(|_| self.module.new_id());
        self.act(Op::Store, &[index, zero]);
        self.act(Op::Branch, &[head]);
        self.act(Op::Label, &[head]);
        let current = self.value(Op::Load, uint, &[index]);
        let goes_on = self.value(Op::ULessThan, boolean, &[current, length]);
        self.act(Op::LoopMerge, &[after, next, 0]);
        self.act(Op::BranchConditional, &[goes_on, body, after]);
        self.act(Op::Label, &[body]);
        let pointer = self.pointer(StorageClass::Function, uint);
        let element = self.value(Op::AccessChain, pointer, &[counts, current]);
        let count = self.value(Op::Load, uint, &[element]);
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
        self.act(Op::Branch, &[next]);
        self.act(Op::Label, &[next]);
        let following = self.with(Op::IAdd, current, 1);
        self.act(Op::Store, &[index, following]);
        self.act(Op::Branch, &[head]);
        self.act(Op::Label, &[after]);
    }
}
