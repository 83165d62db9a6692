//! Rewrites a shader to count how often each basic block runs. A basic block is a run of code with no branch
//! in it. What it costs, and on which lines, is known beforehand, so the shader only adds 1 to a counter there.

use std::collections::BTreeMap;

use spirq::spirv::ExecutionMode;

use super::cost::{Cost, Prices};
use super::flush::{self, Plan};
use crate::shader::description::{Binding, Resource, Shader, Source, Stage, discards};
use crate::shader::spirv::{Id, Instruction, Module, Op, StorageClass};

/// Where an instruction comes from. With no line numbers, only its function is known.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourcePlace {
    pub file: String,
    pub line: u32,
    pub function: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub struct BasicBlock {
    pub costs: BTreeMap<SourcePlace, Cost>,
    pub discards: bool,
    /// The index of its first instruction.
    start: usize,
}

impl BasicBlock {
    pub fn total(&self) -> Cost {
        let mut total = Cost::default();
        self.costs.values().for_each(|&cost| total += cost);
        total
    }
}

pub struct Instrumented {
    pub shader: Shader,
    /// The first runs once in each invocation.
    pub blocks: Vec<BasicBlock>,
}

/// Its two buffers go in set 0, from `first_binding` on. A shader that stores has its depth test put off until
/// after it, and would run for hidden fragments too, unless it asks for `early_tests`.
pub fn instrument(shader: &Shader, first_binding: u32, early_tests: bool) -> Instrumented {
    const HAS_STORAGE_CLASS: u32 = 0x0001_0300;
    let mut module = shader.module();
    module.version = module.version.max(HAS_STORAGE_CLASS);
    let (blocks, functions) = (blocks(&module, &shader.file), module.first_function());
    let body = module.code[functions..].to_vec();
    let entry = entry_function(&module);

    let uint = module.declare_type(Op::TypeInt, &[32, 0]);
    let [zero, one] = [0, 1].map(|value| module.declare(Op::Constant, uint, &[value]));
    let counters: Vec<Id> =
        blocks.iter().map(|_| module.declare_variable(StorageClass::Private, uint, Some(zero))).collect();
    let costs: Vec<Cost> = blocks.iter().map(BasicBlock::total).collect();
    let flush =
        flush::function(&mut module, &Plan { stage: shader.stage, first_binding, counters: &counters, costs: &costs });
    let void = module.declare_type(Op::TypeVoid, &[]);

    module.code.truncate(module.first_function());
    let counter_at: BTreeMap<usize, Id> = blocks.iter().map(|block| block.start - functions).zip(counters).collect();
    let mut function: Id = 0;
    for (index, instruction) in body.into_iter().enumerate() {
        if instruction.is(Op::Function) {
            function = instruction.operands[1];
        }
        if let Some(&counter) = counter_at.get(&index) {
            let [before, after] = [module.new_id(), module.new_id()];
            module.code.push(Instruction::new(Op::Load, &[uint, before, counter]));
            module.code.push(Instruction::new(Op::IAdd, &[uint, after, before, one]));
            module.code.push(Instruction::new(Op::Store, &[counter, after]));
        }
        if discards(instruction.op()) || (instruction.is(Op::Return) && function == entry) {
            let call = Instruction::new(Op::FunctionCall, &[void, module.new_id(), flush[0].operands[1]]);
            module.code.push(call);
        }
        module.code.push(instruction);
    }
    module.code.extend(flush);
    let early = Instruction::new(Op::ExecutionMode, &[entry, ExecutionMode::EarlyFragmentTests as u32]);
    if early_tests && !module.code.contains(&early) {
        let after_entry = module.code.iter().rposition(|found| found.is(Op::EntryPoint)).map_or(0, |index| index + 1);
        module.code.insert(after_entry, early);
    }

    let mut shader = Shader { spirv: module.words(), ..shader.clone() };
    let totals = Source::Totals { stage: shader.stage, counters: blocks.len() as u32 };
    let own = if shader.stage == Stage::Vertex { Source::VertexMarks } else { Source::PixelCounts };
    for (source, binding) in [totals, own].into_iter().zip(first_binding..) {
        shader.bindings.push(Binding {
            name: "counters".to_owned(),
            set: 0,
            binding,
            count: 1,
            resource: Resource::Storage,
            source,
        });
    }
    Instrumented { shader, blocks }
}

fn entry_function(module: &Module) -> Id {
    module.all(Op::EntryPoint).next().map_or(0, |entry| entry.operands[1])
}

/// A basic block starts at each label, and after each call, from which a discarded fragment does not return.
fn blocks(module: &Module, file: &str) -> Vec<BasicBlock> {
    let (prices, entry) = (Prices::new(module), entry_function(module));
    let files: BTreeMap<Id, String> =
        module.all(Op::String).map(|string| (string.operands[0], string.text(1))).collect();
    let mut place = SourcePlace { file: file.to_owned(), line: 0, function: None };
    let (mut all, mut first): (Vec<BasicBlock>, usize) = (Vec::new(), 0);
    let mut starts_anew = false;
    for (index, found) in module.code.iter().enumerate().skip(module.first_function()) {
        match found.op() {
            Op::Function => {
                let name = module.name(found.operands[1]).unwrap_or(format!("function {}", found.operands[1]));
                place =
                    SourcePlace { file: file.to_owned(), line: 0, function: name.split('(').next().map(str::to_owned) };
                first = if found.operands[1] == entry { all.len() } else { first };
            }
            Op::Line => {
                place = SourcePlace {
                    file: files.get(&found.operands[0]).map_or(file, String::as_str).to_owned(),
                    line: found.operands[1],
                    function: None,
                }
            }
            Op::Label => starts_anew = true,
            // These must stay at the start of their block.
            Op::Phi | Op::Variable | Op::NoLine | Op::FunctionParameter | Op::FunctionEnd => {}
            op => {
                if std::mem::replace(&mut starts_anew, op == Op::FunctionCall || discards(op)) {
                    all.push(BasicBlock { start: index, ..BasicBlock::default() });
                }
                let (Some(block), cost) = (all.last_mut(), prices.of(found)) else { continue };
                block.discards |= discards(op);
                if cost != Cost::default() {
                    *block.costs.entry(place.clone()).or_default() += cost;
                }
            }
        }
    }
    let invocation = all.remove(first);
    [invocation].into_iter().chain(all.into_iter().filter(|block| block.discards || !block.costs.is_empty())).collect()
}
