//! Rewrites a shader to count how often each basic block runs. A basic block is a run of code with no branch
//! in it. What it costs, and on which lines, is known beforehand, so the shader only adds 1 to a counter there.

use std::collections::BTreeMap;

use spirv::ExecutionMode;

use super::blocks::{BasicBlock, blocks};
use super::flush::{Plan, add_flush};
use crate::reach::cost::Cost;
use crate::shader::description::Stage;
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Id, Instruction, Module, Op, StorageClass};

/// What counting needs to know beside the module.
pub struct Counting<'a> {
    pub stage: Stage,
    /// For instructions that have no line number.
    pub file: &'a str,
    /// A fragment shader has pixels, and so has a compute shader that writes an image.
    pub has_pixels: bool,
    /// Its two buffers go in set 0, from this binding on.
    pub first_binding: u32,
    /// A shader that stores has its depth test put off until after it, and would run for hidden fragments too.
    pub early_tests: bool,
}

/// Returns the basic block of each counter. The first runs once in each invocation.
pub fn instrument(module: &mut Module, counting: &Counting) -> Vec<BasicBlock> {
    let (blocks, functions, entry) = (blocks(module, counting.file), module.first_function(), module.entry_function());
    let body = module.take_functions();
    let mut writer = Writer::new(module);
    let (uint, zero) = (writer.uint, writer.number(0));
    let counters: Vec<Id> =
        blocks.iter().map(|_| writer.module.declare_variable(StorageClass::Private, uint, Some(zero))).collect();
    let mut counter_at: BTreeMap<usize, Id> = BTreeMap::new();
    for (block, &counter) in blocks.iter().zip(&counters) {
        counter_at.extend(block.starts.iter().map(|start| (start - functions, counter)));
    }
    for (index, instruction) in body.into_iter().enumerate() {
        if let Some(&counter) = counter_at.get(&index) {
            let before = writer.value(Op::Load, uint, &[counter]);
            let after = writer.with(Op::IAdd, before, 1);
            writer.act(Op::Store, &[counter, after]);
        }
        writer.code.push(instruction);
    }
    writer.finish();
    let costs: Vec<Cost> = blocks.iter().map(BasicBlock::total).collect();
    let Counting { stage, has_pixels, first_binding, .. } = *counting;
    add_flush(module, &Plan { stage, has_pixels, first_binding, counters: &counters, costs: &costs });
    let early = Instruction::new(Op::ExecutionMode, &[entry, ExecutionMode::EarlyFragmentTests as u32]);
    if counting.early_tests && !module.code.contains(&early) {
        let after_entry = module.code.iter().rposition(|found| found.is(Op::EntryPoint)).map_or(0, |index| index + 1);
        module.code.insert(after_entry, early);
    }

    blocks
}
