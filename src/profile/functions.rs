//! A shader's functions, and the work that belongs to each.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::experiment::Selection;
use crate::reach::cost::{Cost, Prices};
use crate::reach::places::{Placed, SourcePlace, by_function, function_name, placed};
use crate::shader::spirv::{Id, Instruction, Module, Op};
use crate::shader::text::syntax::{self, Function, call_graph};
use crate::shader::text::tokens::{ADDED, lex, without_directives};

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

/// `sources` has the text of the shader's files, and `file` is the name of its own.
pub fn functions(module: &Module, file: &str, sources: &BTreeMap<String, String>) -> Vec<CalledFunction> {
    let code = placed(module, file);
    let written: Vec<Function> =
        sources.iter().flat_map(|(file, text)| syntax::functions(&without_directives(&lex(text, file)))).collect();
    let is_inlined = module.all(Op::Function).count() == 1;
    let mut all = if is_inlined { inlined(module, &code, &written) } else { kept(module, &code, &written) };
    let prices = Prices::new(module);
    let reachable: HashSet<&Instruction> = module.reachable().into_iter().collect();
    let is_own_work = |found: &&Placed| {
        found.place.file != ADDED
            && prices.of(found.instruction) != Cost::default()
            && reachable.contains(found.instruction)
    };
    for function in all.iter_mut().filter(|function| function.name.starts_with("main")) {
        function.is_whole_shader |= code.iter().filter(is_own_work).all(|found| function.places.contains(&found.place));
    }
    all
}

fn holds(function: &Function, place: &SourcePlace) -> bool {
    *function.name.file == place.file && function.lines.contains(&place.line)
}

/// For a module that still has its functions.
fn kept(module: &Module, code: &[Placed], written: &[Function]) -> Vec<CalledFunction> {
    let bodies = by_function(code);
    let calls = module.functions().calls;
    let function = |(&id, body): (&Id, &&[Placed])| {
        let reached = calls.reached_from(id).into_iter().flat_map(|callee| bodies[&callee]);
        let places: BTreeSet<SourcePlace> = reached.map(|found| found.place.clone()).collect();
        let name = function_name(module, id);
        let first = body.iter().map(|found| &found.place).find(|place| place.line > 0).unwrap_or(&body[0].place);
        let line = written
            .iter()
            .find(|found| found.name.is(&name) && holds(found, first))
            .map_or(first.line, |found| *found.lines.start());
        let is_whole_shader = id == module.entry_function();
        CalledFunction {
            name,
            file: first.file.clone(),
            line,
            selection: Selection::Calls { function: id, only: None },
            places,
            is_whole_shader,
        }
    };
    bodies.iter().map(function).filter(|function| function.file != ADDED).collect()
}

/// An optimiser has put every function into its caller, but each instruction still has its line. The order in which
/// the lines come, and who calls whom in the source, then tell which calls were under way.
fn inlined(module: &Module, code: &[Placed], written: &[Function]) -> Vec<CalledFunction> {
    let (prices, calls) = (Prices::new(module), call_graph(&Vec::from_iter(written)));
    let mut work: BTreeMap<usize, Vec<&Placed>> = BTreeMap::new();
    let mut stack: Vec<usize> = Vec::new();
    let root = written
        .iter()
        .position(|function| function.name.is("main") && code.iter().any(|found| holds(function, &found.place)));
    stack.extend(root);
    for found in code {
        let Some(owner) = written.iter().position(|function| holds(function, &found.place)) else { continue };
        let nearest_caller = (0..stack.len()).rev().find_map(|depth| Some((depth, calls.path(stack[depth], owner)?)));
        let (depth, path) = nearest_caller.unwrap_or((0, vec![owner]));
        stack.splice(depth.., path);
        if prices.of(found.instruction) != Cost::default() {
            stack.iter().for_each(|&function| work.entry(function).or_default().push(found));
        }
    }
    let function = |(index, work): (usize, Vec<&Placed>)| CalledFunction {
        name: written[index].name.text.clone(),
        file: written[index].name.file.to_string(),
        line: *written[index].lines.start(),
        selection: Selection::Instructions(work.iter().map(|found| found.instruction).collect()),
        places: work.iter().map(|found| found.place.clone()).collect(),
        is_whole_shader: Some(index) == root,
    };
    work.into_iter().map(function).collect()
}
