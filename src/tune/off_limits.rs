//! Which of the source no edit may change: masked lines, code that was not compiled, and code that another entry point
//! shares. A constant is off limits too if any of that uses it.

use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};

use super::masks::Masks;
use super::outline::Outline;
use crate::reach::incomplete::SourceLine;
use crate::shader::text::constants::constants;
use crate::shader::text::syntax::{Function, call_graph};
use crate::shader::text::tokens::{Token, directive, lex, lines, nesting};

pub struct OffLimits<'a> {
    outlines: &'a [Outline],
    /// For each outline, whether each token is.
    tokens: Vec<Vec<bool>>,
    /// The functions that have such a token, or call one that has.
    functions: HashSet<&'a str>,
}

/// The names of the entry points in a shader's files.
#[derive(Clone, Default)]
pub struct Entries {
    pub running: Vec<String>,
    pub others: Vec<String>,
}

impl<'a> OffLimits<'a> {
    pub fn new(outlines: &'a [Outline], masks: &Masks, entries: &Entries) -> Self {
        let all: Vec<&Function> = outlines.iter().flat_map(|outline| &outline.functions).collect();
        let calls = call_graph(&all);
        let reached = |names: &[String]| -> HashSet<&'a str> {
            let roots = (0..all.len()).filter(|&index| names.contains(&all[index].name.text));
            roots.flat_map(|root| calls.reached_from(root)).map(|index| all[index].name.text.as_str()).collect()
        };
        let (running, mut elsewhere) = (reached(&entries.running), entries.others.clone());
        let mut tokens: Vec<Vec<bool>> = Vec::new();
        for outline in outlines {
            let place = |line: u32| SourceLine { file: outline.file.clone(), line };
            let has_code = |lines: &RangeInclusive<u32>| {
                masks.compiled.range(place(*lines.start())..=place(*lines.end())).next().is_some()
            };
            let skipped: Vec<RangeInclusive<u32>> =
                conditional_regions(outline).into_iter().filter(|region| !has_code(region)).collect();
            let own = tokens.push_mut(vec![false; outline.tokens.len()]);
            for function in &outline.functions {
                let is_used = running.contains(function.name.text.as_str()) || has_code(&function.lines);
                for (is_off, token) in own[function.body.clone()].iter_mut().zip(&outline.tokens[function.body.clone()])
                {
                    let is_skipped = skipped.iter().any(|region| region.contains(&token.line));
                    *is_off = is_skipped || !is_used || masks.masked.contains(&place(token.line));
                    elsewhere.extend((is_skipped && is_used && token.is_word()).then(|| token.text.clone()));
                }
            }
        }
        let shared = reached(&elsewhere);
        let mut holders: HashSet<&str> = HashSet::new();
        for (outline, own) in outlines.iter().zip(&mut tokens) {
            for function in &outline.functions {
                if shared.contains(function.name.text.as_str()) {
                    own[function.body.clone()].fill(true);
                }
                holders.extend(own[function.body.clone()].contains(&true).then_some(function.name.text.as_str()));
            }
            // A loop's header decides on all that is in it.
            for found in &outline.loops {
                if own[found.whole.clone()].contains(&true) {
                    own[found.whole.start..found.condition.end.max(found.step.end).max(found.whole.start)].fill(true);
                }
            }
        }
        let reaches_one = |&index: &usize| {
            calls.reached_from(index).iter().any(|&callee| holders.contains(all[callee].name.text.as_str()))
        };
        let functions = (0..all.len())
            .filter(|_| !holders.is_empty())
            .filter(reaches_one)
            .map(|index| all[index].name.text.as_str())
            .collect();
        Self { outlines, tokens, functions }
    }

    pub fn may_change(&self, outline: usize, tokens: &Range<usize>) -> bool {
        !self.tokens[outline][tokens.clone()].contains(&true)
    }

    /// With all that it calls. An optimiser leaves no trace of a call on its own line.
    pub fn may_remove(&self, outline: usize, tokens: &Range<usize>) -> bool {
        let calls_one = |token: &Token| self.functions.contains(token.text.as_str());
        self.may_change(outline, tokens) && !self.outlines[outline].tokens[tokens.clone()].iter().any(calls_one)
    }

    /// Whether all code that gets its value from this literal may change.
    pub fn may_set(&self, literal: &Token) -> bool {
        let Some(index) = self.outlines.iter().position(|outline| *outline.file == *literal.file) else { return false };
        let outline = &self.outlines[index];
        let at = outline.tokens.iter().position(|token| token.offset == literal.offset);
        let Some((at, function)) = at.and_then(|at| Some((at, outline.function_at(at)?))) else {
            let constants = constants(&outline.text, &outline.file);
            return constants
                .iter()
                .find(|constant| constant.holds(literal.offset))
                .is_some_and(|own| self.may_set_constant(&own.name));
        };
        let start =
            (function.body.start..at).rfind(|&before| outline.tokens[before].is_any(&[";", "{", "}"])).unwrap_or(at);
        let variable = (start + 1..at).rfind(|&before| outline.is(before, "=") && outline.tokens[before - 1].is_word());
        let is_use = |&own: &usize| variable.is_some_and(|equals| outline.is(own, &outline.tokens[equals - 1].text));
        let mut depth: i32 = 0;
        let call = (start..at).rev().find(|&before| {
            depth += nesting(&outline.tokens[before]);
            depth > 0
        });
        // As an argument, it reaches into the function.
        let is_passed_in = call.is_some_and(|open| !self.may_remove(index, &(open - 1..open)));
        !is_passed_in && function.body.clone().filter(is_use).chain([at]).all(|own| !self.tokens[index][own])
    }

    /// Whether every use of a global constant or a macro may change.
    pub fn may_set_constant(&self, name: &str) -> bool {
        let (mut names, mut next): (Vec<String>, usize) = (vec![name.to_owned()], 0);
        while let Some(name) = names.get(next).cloned() {
            let Some(users) = self.constants_that_use(&name) else { return false };
            names.extend(users.into_iter().filter(|user| !names.contains(user)).collect::<Vec<String>>());
            next += 1;
        }
        true
    }

    /// `None` if it is used where it may not change. That includes an `#if`, and the length of a global array.
    fn constants_that_use(&self, name: &str) -> Option<Vec<String>> {
        let mut users: Vec<String> = Vec::new();
        for (outline, is_off) in
            self.outlines.iter().zip(&self.tokens).filter(|(outline, _)| outline.text.contains(name))
        {
            for line in lines(&lex(&outline.text, &outline.file)).filter(|line| line.iter().any(|token| token.is(name)))
            {
                if directive(line, "if").or(directive(line, "elif")).is_some() {
                    return None;
                }
                users.extend(directive(line, "define").and_then(<[Token]>::first).map(|own| own.text.clone()));
            }
            let constants = constants(&outline.text, &outline.file);
            for (at, token) in outline.tokens.iter().enumerate().filter(|(_, token)| token.is(name)) {
                let is_definition = outline.is(at + 1, "=") || outline.is(at + 1, ":");
                match constants.iter().find(|constant| constant.holds(token.offset)) {
                    _ if is_off[at] => return None,
                    _ if outline.function_at(at).is_some() || is_definition => {}
                    user => users.push(user?.name.clone()),
                }
            }
        }
        Some(users)
    }
}

/// The lines of each branch of each `#if`.
fn conditional_regions(outline: &Outline) -> Vec<RangeInclusive<u32>> {
    let (mut all, mut open): (Vec<RangeInclusive<u32>>, Vec<u32>) = Default::default();
    for line in lines(&lex(&outline.text, &outline.file)) {
        let is_any = |names: &[&str]| names.iter().any(|name| directive(line, name).is_some());
        if is_any(&["elif", "else", "endif"]) {
            all.extend(open.pop().map(|start| start..=line[0].line));
        }
        if is_any(&["if", "ifdef", "ifndef", "elif", "else"]) {
            open.push(line[0].line);
        }
    }
    all
}
