//! A shader's functions, and the work that belongs to each.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::RangeInclusive;

use super::cost::{Cost, Prices};
use super::experiment::Selection;
use super::places::{Placed, SourcePlace, function_name, placed};
use crate::shader::spirv::{Id, Instruction, Module, Op};
use crate::shader::text::syntax::{self, items};
use crate::shader::text::tokens::without_directives;
use crate::shader::text::tokens::{ADDED, lex};

/// A function with all that it calls.
pub struct CalledFunction {
    pub name: String,
    pub file: String,
    pub line: u32,
    pub selection: Selection,
    /// The lines that it may run.
    pub places: BTreeSet<SourcePlace>,
    /// All of the shader's own work happens inside it, as in `main` and `mainImage`.
    pub is_whole_shader: bool,
}

/// A function as the source text has it.
struct WrittenFunction {
    name: String,
    file: String,
    lines: RangeInclusive<u32>,
    /// Every word of its body, among which are the names of what it calls.
    words: HashSet<String>,
}

/// `sources` has the text of the shader's files, and `file` is the name of its own.
pub fn functions(module: &Module, file: &str, sources: &BTreeMap<String, String>) -> Vec<CalledFunction> {
    let (code, written) = (placed(module, file), written_functions(sources));
    let is_inlined = module.all(Op::Function).count() == 1;
    let mut all = if is_inlined { inlined(module, &code, &written) } else { kept(module, &code, &written) };
    let prices = Prices::new(module);
    let reachable: HashSet<Id> = module.reachable().into_iter().filter_map(Instruction::result).collect();
    let is_own_work = |found: &&Placed| {
        found.place.file != ADDED
            && prices.of(found.instruction) != Cost::default()
            && reachable.contains(&found.instruction.operands[1])
    };
    for function in all.iter_mut().filter(|function| function.name.starts_with("main")) {
        function.is_whole_shader |= code.iter().filter(is_own_work).all(|found| function.places.contains(&found.place));
    }
    all
}

fn written_functions(sources: &BTreeMap<String, String>) -> Vec<WrittenFunction> {
    let mut all: Vec<WrittenFunction> = Vec::new();
    for (file, text) in sources {
        let tokens = without_directives(&lex(text, file));
        for item in items(&tokens) {
            all.extend(syntax::Function::parse(item).map(|function| WrittenFunction {
                name: function.name.text.clone(),
                file: file.clone(),
                lines: function.name.line..=item[item.len() - 1].line,
                words: item[function.body..].iter().map(|token| token.text.clone()).collect(),
            }));
        }
    }
    all
}

impl WrittenFunction {
    fn holds(&self, place: &SourcePlace) -> bool {
        self.file == place.file && self.lines.contains(&place.line)
    }
}

/// For a module that still has its functions.
fn kept(module: &Module, code: &[Placed], written: &[WrittenFunction]) -> Vec<CalledFunction> {
    let bodies: BTreeMap<Id, &[Placed]> = code
        .chunk_by(|_, next| !next.instruction.is(Op::Function))
        .map(|body| (body[0].instruction.operands[1], body))
        .collect();
    let function = |(&id, body): (&Id, &&[Placed])| {
        let mut reached: Vec<Id> = vec![id];
        let mut places: BTreeSet<SourcePlace> = BTreeSet::new();
        let mut next: usize = 0;
        while let Some(&caller) = reached.get(next) {
            for Placed { place, instruction, .. } in bodies[&caller] {
                places.insert(place.clone());
                if instruction.is(Op::FunctionCall) && !reached.contains(&instruction.operands[2]) {
                    reached.push(instruction.operands[2]);
                }
            }
            next += 1;
        }
        let name = function_name(module, id);
        let first = body.iter().map(|found| &found.place).find(|place| place.line > 0).unwrap_or(&body[0].place);
        let line = written
            .iter()
            .find(|found| found.name == name && found.holds(first))
            .map_or(first.line, |found| *found.lines.start());
        let is_whole_shader = id == module.entry_function();
        CalledFunction {
            name,
            file: first.file.clone(),
            line,
            selection: Selection::Function(id),
            places,
            is_whole_shader,
        }
    };
    bodies.iter().map(function).filter(|function| function.file != ADDED).collect()
}

/// An optimiser has put every function into its caller, but each instruction still has its line. The order in which
/// the lines come, and who calls whom in the source, then tell which calls were under way.
fn inlined(module: &Module, code: &[Placed], written: &[WrittenFunction]) -> Vec<CalledFunction> {
    let prices = Prices::new(module);
    let mut work: BTreeMap<usize, Vec<&Placed>> = BTreeMap::new();
    let mut stack: Vec<usize> = Vec::new();
    let root = written
        .iter()
        .position(|function| function.name == "main" && code.iter().any(|found| function.holds(&found.place)));
    stack.extend(root);
    for found in code {
        let Some(owner) = written.iter().position(|function| function.holds(&found.place)) else { continue };
        let nearest_caller =
            (0..stack.len()).rev().find_map(|depth| Some((depth, call_path(written, stack[depth], owner)?)));
        let (depth, path) = nearest_caller.unwrap_or((0, vec![owner]));
        stack.splice(depth.., path);
        if prices.of(found.instruction) != Cost::default() {
            stack.iter().for_each(|&function| work.entry(function).or_default().push(found));
        }
    }
    let function = |(index, work): (usize, Vec<&Placed>)| CalledFunction {
        name: written[index].name.clone(),
        file: written[index].file.clone(),
        line: *written[index].lines.start(),
        selection: Selection::Instructions(work.iter().map(|found| found.instruction.operands[1]).collect()),
        places: work.iter().map(|found| found.place.clone()).collect(),
        is_whole_shader: Some(index) == root,
    };
    work.into_iter().map(function).collect()
}

/// The shortest chain of calls that starts with `from` and ends with `to`.
fn call_path(written: &[WrittenFunction], from: usize, to: usize) -> Option<Vec<usize>> {
    let (mut paths, mut next): (Vec<Vec<usize>>, usize) = (vec![vec![from]], 0);
    while let Some(path) = paths.get(next).cloned() {
        let last = path[path.len() - 1];
        if last == to {
            return Some(path);
        }
        for callee in (0..written.len()).filter(|&callee| written[last].words.contains(&written[callee].name)) {
            if paths.iter().all(|known| known[known.len() - 1] != callee) {
                paths.push([&path[..], &[callee]].concat());
            }
        }
        next += 1;
    }
    None
}
