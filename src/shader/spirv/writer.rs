//! Writes new SPIR-V instructions, and declares the types and constants that they need.

use std::collections::HashMap;

use super::{Decoration, Id, Instruction, Module, Op, StorageClass};

/// Collects instructions in `code`, for the caller to put where they belong. Declarations go straight into
/// the module, after those that it has.
pub struct Writer<'a> {
    pub module: &'a mut Module,
    pub code: Vec<Instruction>,
    pub uint: Id,
    pub boolean: Id,
    constants: HashMap<(Id, u32), Id>,
}

impl<'a> Writer<'a> {
    pub fn new(module: &'a mut Module) -> Self {
        let (uint, boolean) = (module.declare_type(Op::TypeInt, &[32, 0]), module.declare_type(Op::TypeBool, &[]));
        Self { module, code: Vec::new(), uint, boolean, constants: HashMap::new() }
    }

    /// For code that takes the place of the functions, which the caller has taken out of the module.
    pub fn finish(self) {
        self.module.code.extend(self.code);
    }

    /// A scalar of this type, with these 32 bits.
    pub fn constant(&mut self, ty: Id, bits: u32) -> Id {
        *self.constants.entry((ty, bits)).or_insert_with(|| self.module.declare(Op::Constant, ty, &[bits]))
    }

    pub fn number(&mut self, value: u32) -> Id {
        self.constant(self.uint, value)
    }

    pub fn act(&mut self, op: Op, operands: &[u32]) {
        self.code.push(Instruction::new(op, operands));
    }

    pub fn value(&mut self, op: Op, ty: Id, operands: &[u32]) -> Id {
        let id = self.module.new_id();
        self.act(op, &[&[ty, id], operands].concat());
        id
    }

    /// `a` with a constant.
    pub fn with(&mut self, op: Op, a: Id, constant: u32) -> Id {
        let (b, ty) =
            (self.number(constant), if matches!(op, Op::IEqual | Op::INotEqual) { self.boolean } else { self.uint });
        self.value(op, ty, &[a, b])
    }

    pub fn pointer(&mut self, class: StorageClass, ty: Id) -> Id {
        self.module.declare_type(Op::TypePointer, &[class as u32, ty])
    }

    /// `buffer { uint words[]; }`
    pub fn buffer(&mut self, binding: u32) -> Id {
        const HAS_STORAGE_CLASS: u32 = 0x0001_0300;
        self.module.version = self.module.version.max(HAS_STORAGE_CLASS);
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

    pub fn word(&mut self, buffer: Id, index: Id) -> Id {
        let (pointer, member) = (self.pointer(StorageClass::StorageBuffer, self.uint), self.number(0));
        self.value(Op::AccessChain, pointer, &[buffer, member, index])
    }

    /// The word that the host has put first in a buffer.
    pub fn header(&mut self, buffer: Id) -> Id {
        let first = self.number(0);
        let pointer = self.word(buffer, first);
        self.value(Op::Load, self.uint, &[pointer])
    }

    /// Returns what the word held before.
    pub fn atomic(&mut self, op: Op, buffer: Id, index: Id, value: Id) -> Id {
        const DEVICE_SCOPE: u32 = 1;
        const QUEUE_FAMILY_SCOPE: u32 = 5;
        const RELAXED: u32 = 0;
        // Under Vulkan's memory model, the device's scope is a feature of its own.
        let has_model =
            self.module.all(Op::MemoryModel).any(|model| model.operands[1] == spirv::MemoryModel::Vulkan as u32);
        let scope = if has_model { QUEUE_FAMILY_SCOPE } else { DEVICE_SCOPE };
        let (pointer, scope, order) = (self.word(buffer, index), self.number(scope), self.number(RELAXED));
        self.value(op, self.uint, &[pointer, scope, order, value])
    }

    pub fn when(&mut self, condition: Id, then: impl FnOnce(&mut Self)) {
        let [inside, after] = [self.module.new_id(), self.module.new_id()];
        self.act(Op::SelectionMerge, &[after, 0]);
        self.act(Op::BranchConditional, &[condition, inside, after]);
        self.act(Op::Label, &[inside]);
        then(self);
        self.act(Op::Branch, &[after]);
        self.act(Op::Label, &[after]);
    }

    /// `for (uint index = 0; index < count; index++) body(index);`
    pub fn count_up_to(&mut self, count: Id, body: impl FnOnce(&mut Self, Id)) {
        let [before, head, inside, next, after, following] = std::array::from_fn(|_| self.module.new_id());
        let (zero, one) = (self.number(0), self.number(1));
        self.act(Op::Branch, &[before]);
        self.act(Op::Label, &[before]);
        self.act(Op::Branch, &[head]);
        self.act(Op::Label, &[head]);
        let index = self.value(Op::Phi, self.uint, &[zero, before, following, next]);
        let goes_on = self.value(Op::ULessThan, self.boolean, &[index, count]);
        self.act(Op::LoopMerge, &[after, next, 0]);
        self.act(Op::BranchConditional, &[goes_on, inside, after]);
        self.act(Op::Label, &[inside]);
        body(self, index);
        self.act(Op::Branch, &[next]);
        self.act(Op::Label, &[next]);
        self.act(Op::IAdd, &[self.uint, following, index, one]);
        self.act(Op::Branch, &[head]);
        self.act(Op::Label, &[after]);
    }

    /// Adds `void f() { body }` to the module, and has the shader call it wherever an invocation ends.
    pub fn call_at_exits(mut self, body: impl FnOnce(&mut Self)) {
        let void = self.module.declare_type(Op::TypeVoid, &[]);
        let signature = self.module.declare_type(Op::TypeFunction, &[void]);
        let function = self.value(Op::Function, void, &[0, signature]);
        let start = self.module.new_id();
        self.act(Op::Label, &[start]);
        body(&mut self);
        self.act(Op::Return, &[]);
        self.act(Op::FunctionEnd, &[]);

        let Self { module, code, .. } = self;
        let (entry, mut is_in_entry) = (module.entry_function(), false);
        for instruction in module.take_functions() {
            if instruction.is(Op::Function) {
                is_in_entry = instruction.operands[1] == entry;
            }
            if instruction.discards() || (instruction.is(Op::Return) && is_in_entry) {
                let call = Instruction::new(Op::FunctionCall, &[void, module.new_id(), function]);
                module.code.push(call);
            }
            module.code.push(instruction);
        }
        module.code.extend(code);
    }
}
