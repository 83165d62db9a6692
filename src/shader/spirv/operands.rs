//! Which operands of an instruction in a function are values, by the grammar of SPIR-V.

use std::collections::HashMap;
use std::sync::LazyLock;

use rspirv::grammar::reflect::is_block_terminator;
use rspirv::grammar::{INSTRUCTION_TABLE, LogicalOperand, OperandKind, OperandQuantifier};

use super::{Id, Instruction, Op};

impl Instruction {
    fn grammar(&self) -> &'static [LogicalOperand] {
        static BY_OPCODE: LazyLock<HashMap<u32, &[LogicalOperand]>> =
            LazyLock::new(|| INSTRUCTION_TABLE.iter().map(|entry| (entry.opcode as u32, entry.operands)).collect());
        BY_OPCODE.get(&self.opcode).copied().unwrap_or_default()
    }

    /// The value that it defines. Its type is then the first operand.
    pub fn result(&self) -> Option<Id> {
        (self.grammar().first()?.kind == OperandKind::IdResultType).then(|| self.operands[1])
    }

    /// Whether it leaves its block, or is the merge instruction that must come just before one that does.
    pub fn ends_block(&self) -> bool {
        is_block_terminator(self.op()) || matches!(self.op(), Op::LoopMerge | Op::SelectionMerge)
    }

    /// The labels that it may go to.
    pub fn targets(&self) -> Vec<Id> {
        match self.op() {
            Op::Branch => self.operands[..1].to_vec(),
            Op::BranchConditional => self.operands[1..3].to_vec(),
            // After the default, each case is a number and a label.
            Op::Switch => self.operands[1..].iter().step_by(2).copied().collect(),
            _ => Vec::new(),
        }
    }

    /// The indices of the operands that are values which it uses.
    pub fn used_operands(&self) -> Vec<usize> {
        let count = self.operands.len();
        let mut used: Vec<usize> = Vec::new();
        for (index, operand) in self.grammar().iter().enumerate().take(count) {
            match (operand.kind, operand.quantifier) {
                (OperandKind::IdRef, OperandQuantifier::ZeroOrMore) => used.extend(index..count),
                (OperandKind::IdRef, _) => used.push(index),
                (OperandKind::ImageOperands, _) => used.extend(index + 1..count),
                // Each value is followed by the label that it comes from.
                (OperandKind::PairIdRefIdRef, _) => used.extend((index..count).step_by(2)),
                _ => {}
            }
        }
        // The grammar does not tell a value from a label, a function or a file's name.
        match self.op() {
            Op::BranchConditional | Op::Switch => used.truncate(1),
            Op::FunctionCall | Op::ExtInst => used = used.split_off(1),
            Op::Branch | Op::LoopMerge | Op::SelectionMerge | Op::Function | Op::Line => used.clear(),
            _ => {}
        }
        used
    }

    pub fn used_values(&self) -> impl Iterator<Item = Id> {
        self.used_operands().into_iter().map(|index| self.operands[index])
    }

    /// The operands that may be pointers to variables.
    pub fn pointers(&self) -> &[Id] {
        match self.op() {
            Op::Store | Op::AtomicStore => &self.operands[..1],
            Op::CopyMemory => &self.operands[..2],
            Op::Load
            | Op::AccessChain
            | Op::InBoundsAccessChain
            | Op::CopyObject
            | Op::ImageTexelPointer
            | Op::AtomicLoad
            | Op::ArrayLength => &self.operands[2..3],
            Op::FunctionCall => &self.operands[3..],
            Op::ExtInst => &self.operands[4..],
            _ if self.is_atomic_update() => &self.operands[2..3],
            _ => &[],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_labels_and_functions_are_not_values() {
        for (op, operands, values) in [
            (Op::FAdd, &[1, 2, 3, 4][..], &[3, 4][..]),
            (Op::VectorShuffle, &[1, 2, 3, 4, 5, 6], &[3, 4]),
            (Op::Store, &[1, 2, 3, 4], &[1, 2]),
            (Op::ExtInst, &[1, 2, 3, 4, 5, 6], &[5, 6]),
            (Op::FunctionCall, &[1, 2, 3, 4], &[4]),
            (Op::Phi, &[1, 2, 3, 4, 5, 6], &[3, 5]),
            (Op::BranchConditional, &[1, 2, 3], &[1]),
            (Op::ImageSampleExplicitLod, &[1, 2, 3, 4, 5, 6, 7], &[3, 4, 6, 7]),
            (Op::GroupNonUniformFAdd, &[1, 2, 3, 4, 5], &[5]),
        ] {
            assert_eq!(Instruction::new(op, operands).used_values().collect::<Vec<Id>>(), values, "{op:?}");
        }
    }
}
