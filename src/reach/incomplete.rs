//! A case is incomplete if guessed inputs have decided how much work it does. Its time then earns no verdict.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::cost::{Cost, Prices};
use super::cut_loops::{self, has_cut_loops};
use super::places::placed;
use super::probe::{flow_of, probe};
use crate::effect::flow::{Flow, ShaderFlow};
use crate::effect::guesses::listed;
use crate::error::Result;
use crate::output::shell_word;
use crate::render::{Case, Renderer};
use crate::shader::description::Stage;
use crate::shader::spirv::graph::Value;
use crate::shader::spirv::{BuiltIn, Decoration, Global, Id, Module, Op, StorageClass};
use crate::shader::text::tokens::ADDED;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Incomplete {
    /// The guesses at fault. Those that set a loop's count come first.
    pub inputs: Vec<String>,
    /// The lines that they kept from running, and those of the loops whose counts they set.
    pub lines: Vec<SourceLine>,
    /// The driver cut its loops short.
    pub cut_loops: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(default)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
}

/// Some instructions of a shader, and the value that has decided on them.
struct Decided {
    by: Value,
    shader: usize,
    instructions: Vec<usize>,
    is_loop: bool,
}

impl Incomplete {
    /// `None` for a case that is complete. Where `may_compile` says no, every guess that steers
    /// is taken to be at fault.
    pub fn of(renderer: &mut Renderer, case: &Case, may_compile: &dyn Fn() -> bool) -> Result<Option<Self>> {
        let mut found = Self::default();
        if case.variant.has_guesses() {
            let passes = renderer.passes_of(case)?;
            let flow = flow_of(&case.variant, &passes);
            let mut inputs = flow.steering_guesses();
            let has_guessed_positions =
                !flow.guesses_behind(flow.shaders.iter().enumerate().filter_map(position)).is_empty();
            if (!inputs.is_empty() || has_guessed_positions) && may_compile() {
                let ran = probe(renderer, &flow, &[], std::slice::from_ref(case))?.ran;
                (inputs, found.lines) = at_fault(&flow, &ran);
            }
            found.inputs = inputs.into_iter().map(|param| case.variant.effect.params()[param].name.clone()).collect();
        }
        found.cut_loops = may_compile() && has_cut_loops(renderer, &case.scene, &case.variant, &case.view)?;
        Ok((found.cut_loops || !found.inputs.is_empty()).then_some(found))
    }

    /// What is wrong with the case of this `name`, and what to do.
    pub fn explained(&self, name: &str) -> String {
        if self.inputs.is_empty() {
            return cut_loops::warning(name);
        }
        let inputs = listed(&self.inputs.iter().map(String::as_str).collect::<Vec<&str>>());
        let place = self.lines.iter().filter(|own| own.line > 0).min_by_key(|own| !name.starts_with(&own.file));
        let place = place.map_or(String::new(), |SourceLine { file, line }| format!(", as at {file}:{line}"));
        format!(
            "{name} is incomplete: normlab has guessed {inputs}, and that keeps lines from running or sets a loop's count{place}. `normlab effects {} --toml` prints a file to fill in and give as --values",
            shell_word(name)
        )
    }
}

/// The guessed parameters that have decided on some work, and that work's lines.
fn at_fault(flow: &Flow, ran: &[Option<Vec<bool>>]) -> (Vec<usize>, Vec<SourceLine>) {
    let guessed = flow.graph.downstream(flow.reads.iter().filter(|read| read.guess.is_some()).map(|read| &read.part));
    let mut all: Vec<Decided> =
        (0..flow.shaders.len()).flat_map(|shader| decisions(flow, shader, ran[shader].as_deref())).collect();
    all.retain(|decided| guessed.contains(&decided.by));
    let behind = |is_loop: bool| flow.guesses_behind(all.iter().filter(|own| own.is_loop == is_loop).map(|own| own.by));
    let (of_loops, mut others) = (behind(true), behind(false));
    others.retain(|param| !of_loops.contains(param));
    let mut lines: BTreeSet<SourceLine> = BTreeSet::new();
    for (index, ShaderFlow { module, shader, .. }) in flow.shaders.iter().enumerate() {
        let own: BTreeSet<usize> =
            all.iter().filter(|own| own.shader == index).flat_map(|own| own.instructions.clone()).collect();
        let places = placed(module, &shader.file).into_iter().filter(|found| own.contains(&found.index));
        lines.extend(places.map(|found| SourceLine { file: found.place.file, line: found.place.line }));
    }
    ([of_loops, others].concat(), lines.into_iter().filter(|line| line.file != ADDED).collect())
}

/// Each loop that ran, and all work that a branch has kept from running. With no record of what `ran`, that may be any.
fn decisions(flow: &Flow, shader: usize, ran: Option<&[bool]>) -> Vec<Decided> {
    let ShaderFlow { module, branches, .. } = &flow.shaders[shader];
    let (skipped, mut all): (Option<Skipped>, Vec<Decided>) = (ran.map(|ran| Skipped::new(module, ran)), Vec::new());
    for branch in branches.iter().filter(|branch| ran.is_none_or(|ran| ran[branch.index])) {
        let by = Value { shader, id: branch.condition };
        if branch.can_end_loop {
            all.push(Decided { by, shader, instructions: vec![branch.index], is_loop: true });
        }
        let work = skipped
            .as_ref()
            .map_or(vec![branch.index], |skipped| skipped.work_from(module.code[branch.index].targets()));
        if !work.is_empty() {
            all.push(Decided { by, shader, instructions: work, is_loop: false });
        }
    }
    // A guessed matrix can leave no fragment to shade.
    let vertex = shader.checked_sub(1).filter(|_| flow.shaders[shader].shader.stage == Stage::Fragment);
    if let Some((by, skipped)) = vertex.and_then(|vertex| position((vertex, &flow.shaders[vertex]))).zip(skipped) {
        let instructions = skipped.work_from(vec![module.entry_function()]);
        all.extend((!instructions.is_empty()).then_some(Decided { by, shader, instructions, is_loop: false }));
    }
    all
}

/// The variable that holds a vertex shader's position.
fn position((shader, ShaderFlow { module, .. }): (usize, &ShaderFlow)) -> Option<Value> {
    let marks = [Decoration::BuiltIn as u32, BuiltIn::Position as u32];
    let block =
        module.all(Op::MemberDecorate).find(|found| found.operands[2..] == marks).map(|found| found.operands[0]);
    let holds_it = |global: &Global| global.class == StorageClass::Output && Some(global.ty) == block;
    let id = module
        .built_in(BuiltIn::Position)
        .or_else(|| module.globals().into_iter().find(holds_it).map(|global| global.id))?;
    Some(Value { shader, id })
}

/// The code of a module that has not run.
pub struct Skipped<'a> {
    module: &'a Module,
    prices: Prices,
    /// Where each such block starts, by its label, and each such function, by its id.
    starts: HashMap<Id, usize>,
}

impl<'a> Skipped<'a> {
    pub fn new(module: &'a Module, ran: &[bool]) -> Self {
        let (mut starts, mut function): (HashMap<Id, usize>, Option<Id>) = Default::default();
        for (index, found) in module.code.iter().enumerate() {
            if found.is(Op::Function) {
                function = Some(found.operands[1]);
            } else if found.is(Op::Label) {
                let names = function.take().into_iter().chain([found.operands[0]]);
                starts.extend(names.filter(|_| !ran[index]).map(|id| (id, index)));
            }
        }
        Self { module, prices: Prices::new(module), starts }
    }

    /// The instructions that these labels or functions lead to, as far as they have not run.
    pub fn code_from(&self, mut waiting: Vec<Id>) -> Vec<usize> {
        let (mut seen, mut all): (BTreeSet<usize>, Vec<usize>) = Default::default();
        while let Some(id) = waiting.pop() {
            let Some(&start) = self.starts.get(&id).filter(|&&start| seen.insert(start)) else { continue };
            let block = self.module.code[start + 1..]
                .iter()
                .take_while(|found| !matches!(found.op(), Op::Label | Op::FunctionEnd));
            for (found, index) in block.zip(start + 1..) {
                all.push(index);
                waiting.extend(found.targets());
                waiting.extend(found.is(Op::FunctionCall).then(|| found.operands[2]));
            }
        }
        all
    }

    /// Those of them that would take time.
    pub fn work_from(&self, starts: Vec<Id>) -> Vec<usize> {
        let is_work = |&index: &usize| {
            let found = &self.module.code[index];
            found.discards() || found.is(Op::FunctionCall) || self.prices.of(found) != Cost::default()
        };
        self.code_from(starts).into_iter().filter(is_work).collect()
    }
}
