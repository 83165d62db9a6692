//! Which operands of an instruction in a function are values, and which are literals, labels or types.

use super::{Id, Instruction, Op};

impl Instruction {
    /// The value that it defines. Its type is then the first operand.
    pub fn result(&self) -> Option<Id> {
        let defines_none = self.ends_block()
            || matches!(
                self.op(),
                Op::Nop
                    | Op::Line
                    | Op::NoLine
                    | Op::Label
                    | Op::FunctionEnd
                    | Op::Store
                    | Op::CopyMemory
                    | Op::ImageWrite
                    | Op::AtomicStore
                    | Op::ControlBarrier
                    | Op::MemoryBarrier
                    | Op::DemoteToHelperInvocation
            );
        self.operands.get(1).copied().filter(|_| !defines_none)
    }

    /// Whether it leaves its block, or is the merge instruction that must come just before one that does.
    pub fn ends_block(&self) -> bool {
        matches!(
            self.op(),
            Op::LoopMerge
                | Op::SelectionMerge
                | Op::Branch
                | Op::BranchConditional
                | Op::Switch
                | Op::Kill
                | Op::TerminateInvocation
                | Op::Return
                | Op::ReturnValue
                | Op::Unreachable
        )
    }

    /// The indices of the operands that are values which it uses.
    pub fn used_operands(&self) -> Vec<usize> {
        let count = self.operands.len();
        // An image instruction's optional operands follow a mask, which is a literal.
        let around_mask = |mask: usize| (2..count).filter(|&index| index != mask).collect();
        match self.op() {
            Op::Store | Op::CopyMemory => vec![0, 1],
            Op::BranchConditional | Op::Switch | Op::ReturnValue => vec![0],
            Op::ImageWrite => vec![0, 1, 2],
            Op::AtomicStore => vec![0, 3],
            // The fourth operand of these is a literal, which says how a subgroup's values are combined.
            _ if (Op::GroupNonUniformIAdd as u32..=Op::GroupNonUniformLogicalXor as u32).contains(&self.opcode)
                || self.is(Op::GroupNonUniformBallotBitCount) =>
            {
                around_mask(3)
            }
            Op::Function => Vec::new(),
            Op::Load | Op::CompositeExtract | Op::ArrayLength => vec![2],
            Op::CompositeInsert | Op::VectorShuffle => vec![2, 3],
            Op::Variable | Op::FunctionCall => (3..count).collect(),
            Op::ExtInst => (4..count).collect(),
            Op::Phi => (2..count).step_by(2).collect(),
            Op::ImageSampleImplicitLod
            | Op::ImageSampleExplicitLod
            | Op::ImageSampleProjImplicitLod
            | Op::ImageSampleProjExplicitLod
            | Op::ImageFetch
            | Op::ImageRead => around_mask(4),
            Op::ImageSampleDrefImplicitLod
            | Op::ImageSampleDrefExplicitLod
            | Op::ImageSampleProjDrefImplicitLod
            | Op::ImageSampleProjDrefExplicitLod
            | Op::ImageGather
            | Op::ImageDrefGather => around_mask(5),
            _ if self.result().is_some() => (2..count).collect(),
            _ => Vec::new(),
        }
    }

    pub fn used_values(&self) -> impl Iterator<Item = Id> {
        self.used_operands().into_iter().map(|index| self.operands[index])
    }
}
