//! Which code needs a counter. Most runs exactly as often as some other code does, and shares its counter (Knuth and
//! Stevenson, 1973). That matters, since lavapipe takes half a minute to compile a shader with a thousand counters.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::hoisting::{Fate, Fates};
use crate::reach::cost::{Cost, Prices};
use crate::reach::places::{Placed, SourcePlace, by_function, placed};
use crate::reach::work::{Class, Work};
use crate::shader::spirv::{Id, Instruction, Module, Op};

/// Code that has one counter.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct BasicBlock {
    pub costs: BTreeMap<SourcePlace, Cost>,
    /// The part of its work that a compiler does only once, which `costs` leaves out.
    pub hoisted: BTreeMap<SourcePlace, Work>,
    /// How many times it stands in the shader once every function is inlined.
    pub copies: u64,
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
        other.hoisted.iter().for_each(|(place, &work)| *self.hoisted.entry(place.clone()).or_default() += work);

        self.discards |= other.discards;
    }
}

struct Splitter {
    prices: Prices,
    fates: Fates,

    /// What runs once in each call of a function. Its callers count that.
    entries: HashMap<Id, BasicBlock>,
    /// The functions that may not return.
    discarding: HashSet<Id>,
    /// Each with its function.
    others: Vec<(Id, BasicBlock)>,
}

/// The first runs once in each invocation.
pub fn blocks(module: &Module, file: &str) -> Vec<BasicBlock> {
    let code = placed(module, file);
    let bodies = by_function(&code);
    let mut splitter = Splitter {
        prices: Prices::new(module),
        fates: Fates::new(module),
        entries: HashMap::new(),
        discarding: HashSet::new(),
        others: Vec::new(),
    };
    let (calls, entry) = (module.functions().calls, module.entry_function());
    let (mut waiting, mut callees_first): (Vec<Id>, Vec<Id>) = (vec![entry], Vec::new());
    while let Some(&function) = waiting.last() {
        match calls.callees(function).iter().find(|callee| !splitter.entries.contains_key(callee)) {
            Some(&callee) => waiting.push(callee),
            None => {
                splitter.split(function, bodies[&function]);
                callees_first.extend(waiting.pop());
            }
        }
    }
    let mut inlined: HashMap<Id, u64> = HashMap::from([(entry, 1)]);
    for &caller in callees_first.iter().rev() {
        for &callee in calls.callees(caller) {
            *inlined.entry(callee).or_default() += inlined[&caller];
        }
    }
    // Inlining copies a function's blocks to each call, and blocks that cost the same on the same lines can share too.
    let mut alike: BTreeMap<BasicBlock, (u64, Vec<usize>)> = BTreeMap::new();
    for (function, mut block) in
        splitter.others.into_iter().filter(|(_, block)| block.discards || !block.costs.is_empty())
    {
        let starts = std::mem::take(&mut block.starts);
        let (copies, all_starts) = alike.entry(block).or_default();
        *copies += inlined[&function];
        all_starts.extend(starts);
    }
    let merged = alike.into_iter().map(|(block, (copies, starts))| BasicBlock { copies, starts, ..block });
    splitter.entries.remove(&entry).map(|first| BasicBlock { copies: 1, ..first }).into_iter().chain(merged).collect()
}

impl Splitter {
    fn may_not_return(&self, found: &Instruction) -> bool {
        found.discards() || (found.is(Op::FunctionCall) && self.discarding.contains(&found.operands[2]))
    }

    fn charge(&self, block: &mut BasicBlock, place: &SourcePlace, found: &Instruction, is_in_loop: bool) {
        let mut cost = self.prices.of(found);
        let value = match found.op() {
            Op::BranchConditional | Op::Switch => {
                cost.work = Work::of(&[(Class::Branch, 1)]);
                Some(found.operands[0])
            }
            _ => found.result().filter(|_| cost.atomics == 0),
        };
        if cost == Cost::default() {
            return;
        }
        match value.map_or(Fate::Paid, |value| self.fates.of(value, is_in_loop)) {
            Fate::Gone => cost.work = Work::default(),

            Fate::Hoisted => *block.hoisted.entry(place.clone()).or_default() += std::mem::take(&mut cost.work),
            Fate::Paid => {}
        }
        if cost != Cost::default() {
            *block.costs.entry(place.clone()).or_default() += cost;
        }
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
        // The labels at which the open loops end.
        let mut loops: Vec<Id> = Vec::new();
        for (position, Placed { index, place, instruction: found }) in body.iter().enumerate() {
            match found.op() {
                Op::Label => {
                    current = sharing.get(&found.operands[0]).copied();
                    loops.retain(|&end| end != found.operands[0]);
                }
                // These must stay at the start of their block.
                Op::Phi | Op::Variable | Op::Function | Op::FunctionParameter | Op::FunctionEnd => {}
                op => {
                    let own = *current.get_or_insert_with(|| {
                        blocks.push(BasicBlock { starts: vec![*index], ..BasicBlock::default() });
                        blocks.len() - 1
                    });
                    let block = &mut blocks[own];
                    block.discards |= found.discards();
                    self.charge(block, place, found, !loops.is_empty());
                    if op == Op::LoopMerge {
                        loops.push(found.operands[0]);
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
        self.others.extend(blocks.into_iter().map(|block| (function, block)));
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
