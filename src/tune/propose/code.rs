//! Edits that take code away: a statement or a term is dropped, or a call or a value gives way to its mean.

use std::collections::HashSet;
use std::ops::Range;

use super::proposal::{Choices, Proposal, Reading};
use crate::shader::text::syntax::{Function, call_graph};
use crate::shader::text::tokens::closing;
use crate::tune::edit::Edit;
use crate::tune::outline::{Outline, Statement};

pub fn proposals(reading: &Reading) -> Vec<Proposal> {
    /// Whatever does nearly all the work makes the image.
    const MOST_WEIGHT: f64 = 0.995;
    let untouchable = steer_uncounted_loops(reading.outlines);
    let mut all: Vec<Proposal> = Vec::new();
    for (index, outline) in reading.outlines.iter().enumerate() {
        let mut add = |reason: &'static str, chance: f64, tokens: &Range<usize>, choices: Option<Choices>| {
            let weight = reading.weights.of(index, tokens);
            let is_safe = outline
                .function_at(tokens.start)
                .is_some_and(|function| !untouchable.contains(function.name.text.as_str()));
            if let Some(choices) =
                choices.filter(|_| is_safe && weight < MOST_WEIGHT && reading.off_limits.may_remove(index, tokens))
            {
                // The more of the work it is, the likelier it is to show.
                all.push(Proposal { reason, promise: chance * weight * (1.0 - 0.7 * weight), choices });
            }
        };
        let one_step = |tokens: &Range<usize>, new: String| {
            Some(Choices::Steps(vec![Edit::Text(vec![outline.splice(tokens, new)?])]))
        };
        let mean = |tokens: &Range<usize>, ty: &str| {
            Some(Choices::Mean {
                place: outline.splice(tokens, String::new()).filter(|_| is_float_type(ty))?,
                ty: ty.to_owned(),
            })
        };
        for statement in &outline.statements {
            let (range, tokens) = (&statement.range, &outline.tokens[statement.range.clone()]);
            if can_drop(outline, range) {
                add("a statement dropped", 0.6, range, one_step(range, left_of(outline, statement)));
            }
            if tokens[0].is_any(&["if", "for", "while", "loop", "do", "switch"]) {
                continue;
            }
            for term in range.clone().filter_map(|at| term_at(outline, at)) {
                add("a term dropped", 0.45, &term, dropped_term(outline, &term));
            }
            if let [ty, name, equals, _, _, ..] = tokens
                && name.is_word()
                && equals.is("=")
                && !is_one_call(outline, range.start + 3..range.end - 1)
            {
                let value = range.start + 3..outline.first_of(range.start + 3, &[",", ";"]);
                add("its mean", 0.25, &value, mean(&value, &ty.text));
            }
            for call in (range.start + 1..range.end).filter(|&at| outline.is_call(at) && !outline.is(at - 1, ".")) {
                let (name, whole) = (&outline.tokens[call].text, call..closing(&outline.tokens, call + 1) + 1);
                let own = reading
                    .outlines
                    .iter()
                    .flat_map(|outline| &outline.functions)
                    .find(|function| function.name.is(name));
                let ty = own.map(Function::result_type).or(name.starts_with("texture").then_some("vec4"));
                add("its mean", 0.3, &whole, ty.and_then(|ty| mean(&whole, ty)));
            }
        }
    }
    all
}

fn is_float_type(ty: &str) -> bool {
    ["float", "half", "vec", "f32"]
        .contains(&ty.trim_end_matches('f').strip_suffix(['2', '3', '4']).filter(|_| ty != "f32").unwrap_or(ty))
}

fn is_one_call(outline: &Outline, tokens: Range<usize>) -> bool {
    let is_own = outline.functions.iter().any(|function| outline.is(tokens.start, &function.name.text));
    is_own && outline.is_call(tokens.start) && closing(&outline.tokens, tokens.start + 1) + 1 == tokens.end
}

/// The functions with a loop that no counter ends, and all that such a loop calls. An edit there could hang the GPU.
fn steer_uncounted_loops(outlines: &[Outline]) -> HashSet<&str> {
    let all: Vec<&Function> = outlines.iter().flat_map(|outline| &outline.functions).collect();
    let calls = call_graph(&all);
    let mut found: HashSet<&str> = HashSet::new();
    for outline in outlines {
        for uncounted in outline.loops.iter().filter(|found| outline.counter_of(found).is_none()) {
            found.extend(outline.function_at(uncounted.whole.start).map(|function| function.name.text.as_str()));
            let tokens = &outline.tokens[uncounted.whole.clone()];
            for called in (0..all.len()).filter(|&index| tokens.iter().any(|token| token.is(&all[index].name.text))) {
                found.extend(calls.reached_from(called).into_iter().map(|index| all[index].name.text.as_str()));
            }
        }
    }
    found
}

/// A declaration is needed further down, and a jump decides what else runs.
fn can_drop(outline: &Outline, statement: &Range<usize>) -> bool {
    let tokens = &outline.tokens[statement.clone()];
    let is_control = tokens[0].is_any(&["if", "for", "while"]);
    let is_declaration = tokens.get(1).is_none_or(|second| second.is_word()) && !is_control;
    let mut around = outline
        .loops
        .iter()
        .filter(|found| found.whole.start < statement.start && found.whole.contains(&statement.start));
    let moves_counter =
        around.any(|found| outline.counter_of(found).is_some_and(|counter| counter.is(&tokens[0].text)));
    !is_declaration && !moves_counter && !tokens[0].is_any(&["return", "break", "continue", "discard"])
}

/// A statement with lines of its own becomes a comment, so that it is easily brought back.
fn left_of(outline: &Outline, Statement { range, is_bare_body }: &Statement) -> String {
    let bytes = outline.bytes(range);
    let ends_line = outline.tokens.get(range.end).is_none_or(|next| next.starts_line);
    let rest_of_line = outline.text[bytes.end..].split('\n').next().unwrap_or_default();
    let code = &outline.text[bytes];
    if !ends_line || rest_of_line.contains("/*") {
        return if *is_bare_body { "{}" } else { "" }.to_owned();
    }
    let commented = |line: &str| match line.trim_start() {
        "" => line.to_owned(),
        rest => format!("{}// {rest}", &line[..line.len() - rest.len()]),
    };
    let lines: Vec<String> = code.split('\n').map(commented).collect();
    format!("{}{}", if *is_bare_body { "{} " } else { "" }, lines.join("\n"))
}

/// The term of a sum that starts at `at`: with its sign, or else the first term with the plus after it.
fn term_at(outline: &Outline, at: usize) -> Option<Range<usize>> {
    let is_sign = |index: usize| {
        let before = &outline.tokens[index - 1];
        let follows_value = before.is_any(&[")", "]"])
            || (before.text.starts_with(|c: char| c.is_alphanumeric() || c == '_' || c == '.') && !before.is("return"));
        outline.tokens[index].is_any(&["+", "-"])
            && follows_value
            && !outline.is(index + 1, "=")
            && !outline.is(index + 1, &outline.tokens[index].text)
    };
    let end_from = |mut index: usize| loop {
        index = outline.first_of(index, &["+", "-", ",", ";", "?", ":", "<", ">", "=", "&", "|", "!"]);
        if !outline.tokens.get(index).is_some_and(|token| token.is_any(&["+", "-"])) || is_sign(index) {
            return index;
        }
        index += 1;
    };
    if is_sign(at) {
        return Some(at..end_from(at + 1));
    }
    let end = outline.tokens[at - 1].is_any(&["=", "(", ",", "return"]).then(|| end_from(at))?;
    (end > at && outline.is(end, "+") && is_sign(end)).then_some(at..end + 1)
}

/// The space on one side of it goes too.
fn dropped_term(outline: &Outline, term: &Range<usize>) -> Option<Choices> {
    let mut splice = outline.splice(term, String::new())?;
    if outline.tokens[term.start].is_any(&["+", "-"]) && !outline.is(term.end - 1, "+") {
        splice.range.start = outline.text[..splice.range.start].trim_end_matches([' ', '\t']).len();
    } else {
        splice.range.end = outline.text.len() - outline.text[splice.range.end..].trim_start_matches([' ', '\t']).len();
    }
    let has_comment = ["//", "/*"].iter().any(|mark| outline.text[splice.range.clone()].contains(mark));
    (!has_comment).then(|| Choices::Steps(vec![Edit::Text(vec![splice])]))
}
