//! Which code needs a counter. Most runs exactly as often as some other code does, and shares its counter (Knuth and
//! Stevenson, 1973). That matters, since lavapipe takes half a minute to compile a shader with a thousand counters.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::reach::cost::{Cost, Prices};
use crate::reach::places::{Placed, SourcePlace, by_function, placed};
use crate::shader::spirv::{Id, Instruction, Module, Op};

/// Code that has one counter.
#[derive(Debug, Clone, Default)]
pub struct BasicBlock {
    pub costs: BTreeMap<SourcePlace, Cost>,
    pub discards: bool,
    /// The index of the first instruction of each copy of the block.
    pub starts: Vec<usize>,
}

impl BasicBlock {
    pub fn total(&self) -> Cost {
        let mut total = Cost::default();
        self.costs.values().for_each(|&cost| total += cost);
        total
    }

    fn take_on(&mut self, other: &Self) {
        other.costs.iter().for_each(|(place, &cost)| *self.costs.entry(place.clone()).or_default() += cost);
        self.discards |= other.discards;
    }
}

struct Splitter {
    prices: Prices,
    /// What runs once in each call of a function. Its callers count that.
    entries: HashMap<Id, BasicBlock>,
    /// The functions that may not return.
    discarding: HashSet<Id>,
    others: Vec<BasicBlock>,
}

/// The first runs once in each invocation.
pub fn blocks(module: &Module, file: &str) -> Vec<BasicBlock> {
    let code = placed(module, file);
    let bodies = by_function(&code);
    let mut splitter = Splitter {
        prices: Prices::new(module),
        entries: HashMap::new(),
        discarding: HashSet::new(),
        others: Vec::new(),
    };
    let (calls, entry) = (module.functions().calls, module.entry_function());
    let mut waiting: Vec<Id> = vec![entry];
    while let Some(&function) = waiting.last() {
        match calls.callees(function).iter().find(|callee| !splitter.entries.contains_key(callee)) {
            Some(&callee) => waiting.push(callee),
            None => {
                splitter.split(function, bodies[&function]);
                waiting.pop();
            }
        }
    }
    // Inlining copies a function's blocks to each call, and blocks that cost the same on the same lines can share too.
    let mut copies: BTreeMap<(bool, BTreeMap<SourcePlace, Cost>), Vec<usize>> = BTreeMap::new();
    for block in splitter.others.into_iter().filter(|block| block.discards || !block.costs.is_empty()) {
        copies.entry((block.discards, block.costs)).or_default().extend(block.starts);
    }
    let merged = copies.into_iter().map(|((discards, costs), starts)| BasicBlock { costs, discards, starts });
    splitter.entries.remove(&entry).into_iter().chain(merged).collect()
}

impl Splitter {
    fn may_not_return(&self, found: &Instruction) -> bool {
        found.discards() || (found.is(Op::FunctionCall) && self.discarding.contains(&found.operands[2]))
    }

    /// Its callees have been split.
    fn split(&mut self, function: Id, body: &[Placed]) {
        let mut ways_in: HashMap<Id, usize> = HashMap::new();
        body.iter()
            .flat_map(|found| found.instruction.targets())
            .for_each(|label| *ways_in.entry(label).or_default() += 1);
        // The labels that are reached exactly as often as an earlier block is, each with that block's index.
        let mut sharing: HashMap<Id, usize> = HashMap::new();
        let (mut blocks, mut current): (Vec<BasicBlock>, Option<usize>) = (Vec::new(), None);
        for (position, Placed { index, place, instruction: found }) in body.iter().enumerate() {
            match found.op() {
                Op::Label => current = sharing.get(&found.operands[0]).copied(),
                // These must stay at the start of their block.
                Op::Phi | Op::Variable | Op::Function | Op::FunctionParameter | Op::FunctionEnd => {}
                op => {
                    let own = *current.get_or_insert_with(|| {
                        blocks.push(BasicBlock { starts: vec![*index], ..BasicBlock::default() });
                        blocks.len() - 1
                    });
                    let (block, cost) = (&mut blocks[own], self.prices.of(found));
                    block.discards |= found.discards();
                    if cost != Cost::default() {
                        *block.costs.entry(place.clone()).or_default() += cost;
                    }
                    if op == Op::FunctionCall {
                        block.take_on(&self.entries[&found.operands[2]]);
                    } else if (op == Op::Branch && ways_in[&found.operands[0]] == 1)
                        || (op == Op::SelectionMerge && self.always_merges(&body[position..]))
                    {
                        sharing.entry(found.operands[0]).or_insert(own);
                    }
                    if self.may_not_return(found) {
                        self.discarding.insert(function);
                        current = None;
                    }
                }
            }
        }
        self.entries.insert(function, blocks.remove(0));
        self.others.extend(blocks);
    }

    /// Whether every way through the `if` or `switch` that starts this `code` leads to its merge block.
    fn always_merges(&self, code: &[Placed]) -> bool {
        let merge = code[0].instruction.operands[0];
        let inside = || {
            code.iter()
                .map(|found| found.instruction)
                .take_while(|found| !(found.is(Op::Label) && found.operands[0] == merge))
        };
        let labels: HashSet<Id> =
            inside().filter(|found| found.is(Op::Label)).map(|label| label.operands[0]).chain([merge]).collect();
        let leaves = |found: &Instruction| {
            self.may_not_return(found)
                || matches!(found.op(), Op::Return | Op::ReturnValue | Op::FunctionEnd)
                || found.targets().iter().any(|target| !labels.contains(target))
        };
        !inside().any(leaves)
    }
}
