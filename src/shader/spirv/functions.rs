//! The functions of a module, and their calls.

use std::collections::{BTreeMap, HashSet};

use super::{Id, Instruction, Module, Op};
use crate::shader::calls::CallGraph;

pub struct Functions<'a> {
    pub bodies: BTreeMap<Id, &'a [Instruction]>,
    pub calls: CallGraph<Id>,
}

impl<'a> Functions<'a> {
    /// `code` is all that follows a module's declarations.
    pub fn new(code: &'a [Instruction]) -> Self {
        let mut bodies: BTreeMap<Id, &[Instruction]> = BTreeMap::new();
        for body in code.split_inclusive(|found| found.is(Op::FunctionEnd)) {
            if let Some(head) = body.iter().find(|found| found.is(Op::Function)) {
                bodies.insert(head.operands[1], body);
            }
        }
        let callees = |body: &[Instruction]| -> Vec<Id> {
            body.iter().filter(|found| found.is(Op::FunctionCall)).map(|call| call.operands[2]).collect()
        };
        Self { calls: bodies.iter().map(|(&id, body)| (id, callees(body))).collect(), bodies }
    }

    pub fn body(&self, function: Id) -> &'a [Instruction] {
        self.bodies.get(&function).copied().unwrap_or_default()
    }

    pub fn parameters(&self, function: Id) -> impl Iterator<Item = Id> {
        self.body(function).iter().filter(|found| found.is(Op::FunctionParameter)).map(|found| found.operands[1])
    }

    /// The instructions of a function, and of all that it calls.
    pub fn reachable(&self, function: Id) -> Vec<&'a Instruction> {
        self.calls.reached_from(function).into_iter().flat_map(|reached| self.body(reached)).collect()
    }
}

impl Module {
    pub fn functions(&self) -> Functions<'_> {
        Functions::new(&self.code[self.first_function()..])
    }

    /// The instructions that the first entry point may run.
    pub fn reachable(&self) -> Vec<&Instruction> {
        self.functions().reachable(self.entry_function())
    }

    pub fn used_variables(&self) -> HashSet<Id> {
        self.reachable().into_iter().flat_map(Instruction::pointers).copied().collect()
    }
}
