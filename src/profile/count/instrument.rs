//! Rewrites a shader to count how often each basic block runs. A basic block is a run of code with no branch
//! in it. What it costs, and on which lines, is known beforehand, so the shader only adds 1 to a counter there.

use std::collections::BTreeMap;

use spirv::ExecutionMode;

use super::flush::{Plan, add_flush};
use crate::profile::cost::{Cost, Prices};
use crate::profile::places::{Placed, SourcePlace, placed};
use crate::shader::description::Stage;
use crate::shader::spirv::writer::Writer;
use crate::shader::spirv::{Id, Instruction, Module, Op, StorageClass};

#[derive(Debug, Clone, Default)]
pub struct BasicBlock {
    pub costs: BTreeMap<SourcePlace, Cost>,
    pub discards: bool,
    /// The index of the first instruction of each copy of the block. The copies share one counter.
    starts: Vec<usize>,
}

impl BasicBlock {
    pub fn total(&self) -> Cost {
        let mut total = Cost::default();
        self.costs.values().for_each(|&cost| total += cost);
        total
    }
}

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

/// A basic block starts at each label, and after each call, from which a discarded fragment does not return.
fn blocks(module: &Module, file: &str) -> Vec<BasicBlock> {
    let (prices, entry) = (Prices::new(module), module.entry_function());
    let (mut all, mut first): (Vec<BasicBlock>, usize) = (Vec::new(), 0);
    let mut starts_anew = false;
    for Placed { index, place, instruction: found } in placed(module, file) {
        match found.op() {
            Op::Function if found.operands[1] == entry => first = all.len(),
            Op::Label => starts_anew = true,
            // These must stay at the start of their block.
            Op::Phi | Op::Variable | Op::Function | Op::FunctionParameter | Op::FunctionEnd => {}
            op => {
                if std::mem::replace(&mut starts_anew, op == Op::FunctionCall || found.discards()) {
                    all.push(BasicBlock { starts: vec![index], ..BasicBlock::default() });
                }
                let (Some(block), cost) = (all.last_mut(), prices.of(found)) else { continue };
                block.discards |= found.discards();
                if cost != Cost::default() {
                    *block.costs.entry(place).or_default() += cost;
                }
            }
        }
    }
    let invocation = all.remove(first);
    all.retain(|block| block.discards || !block.costs.is_empty());
    [invocation].into_iter().chain(merge_copies(all)).collect()
}

/// Inlining copies a function's blocks to each call. Blocks that cost the same on the same lines can share a
/// counter. That matters, since lavapipe takes half a minute to compile a shader with a thousand counters.
fn merge_copies(blocks: Vec<BasicBlock>) -> Vec<BasicBlock> {
    let mut merged: Vec<BasicBlock> = Vec::new();
    for block in blocks {
        match merged.iter_mut().find(|known| known.discards == block.discards && known.costs == block.costs) {
            Some(known) => known.starts.extend(block.starts),
            None => merged.push(block),
        }
    }
    merged
}
