//! Leaves a loop once its remaining turns can add nothing.

use std::ops::Range;

use super::expression::{Expression, Kind};
use super::file::File;
use super::names::Variable;
use super::source::{Candidate, Source, Weight};
use crate::shader::text::tokens::closing;
use crate::tune::edit::{Edit, Splice};
use crate::tune::outline::Loop;

pub fn candidates(source: &Source) -> Vec<Candidate> {
    let mut all: Vec<Candidate> = Vec::new();
    for (index, file) in source.files.iter().enumerate() {
        for found in &file.outline.loops {
            let (outline, whole) = (file.outline, &found.whole);
            let (effects, open) = (source.effects(file, whole), outline.first_of(whole.start, &["{"]));
            // With a derivative in it, all pixels of a quad must take the same turns.
            if !effects.may_be_skipped()
                || open >= whole.end
                || closing(&outline.tokens, open) != whole.end - 1
                || open + 2 >= whole.end
            {
                continue;
            }
            let is_its_body = open == whole.start + 1 || open == found.condition.end.max(found.step.end + 1);
            let tests = [spent_weights(source, file, found), Vec::from_iter(past_its_count(source, file, found, open))]
                .concat();
            for test in tests.into_iter().filter(|_| is_its_body) {
                let (lead, at) = (file.lead(open + 1), file.end_with_comment(open + 1));
                let new = lead.clone() + &file.branch(open + 1, &test, &[format!("{lead}break;")]);
                all.push(Candidate {
                    edit: Edit::Text(vec![Splice { file: outline.file.clone(), range: at..at, new }]),
                    reason: "its last turns add nothing",
                    file: index,
                    saved: vec![whole.clone()],
                    identity: format!("{test} {}", file.text(&(whole.start..open))),
                });
            }
        }
    }
    all
}

/// Whether anything after the loop can see what it has left in the variable.
fn outlives(source: &Source, file: &File, whole: &Range<usize>, variable: &Variable) -> bool {
    let is_bare_body = file.outline.statements.iter().any(|own| own.range == *whole && own.is_bare_body);
    let block = file.block_around(whole.start);
    match variable.at {
        Some(at) if whole.contains(&at) => false,
        Some(at) if at > block.start && !is_bare_body => {
            source.effects(file, &(whole.end..block.end)).reads.contains(variable)
        }
        _ => true,
    }
}

/// The tests that a weight has run out, such as the light that still gets through a fog. Every statement that changes
/// a result, or the weight itself, must be idle from then on.
fn spent_weights(source: &Source, file: &File, found: &Loop) -> Vec<String> {
    let whole = &found.whole;
    let inner = file
        .outline
        .statements
        .iter()
        .map(|own| &own.range)
        .filter(|own| own.start > whole.start && own.end <= whole.end);
    let simple: Vec<(&Range<usize>, Vec<Weight>)> = inner.map(|own| (own, source.idle_weights(file, own))).collect();
    let test =
        |weight: &Weight| format!("{} == {}", file.text(&weight.value.range), file.number(weight.is_complement.into()));
    let mut tests: Vec<String> = Vec::new();
    for weight in simple.iter().flat_map(|(_, weights)| weights) {
        let (own_test, reads) = (test(weight), source.effects(file, &weight.value.range).reads);
        let is_place = weight.value.nodes().iter().all(|node| matches!(node.kind, Kind::Name | Kind::Member(_)));
        let is_outer = reads.iter().all(|variable| variable.at.is_none_or(|at| !whole.contains(&at)));
        let is_same =
            |other: &Weight| test(other) == own_test && source.effects(file, &other.value.range).reads == reads;
        let mut idle: Vec<Range<usize>> =
            simple.iter().filter(|(_, weights)| weights.iter().any(is_same)).map(|(own, _)| (*own).clone()).collect();
        idle.sort_by_key(|own| own.start);
        let starts = [whole.start].into_iter().chain(idle.iter().map(|own| own.end));
        let rest = starts.zip(idle.iter().map(|own| own.start).chain([whole.end]));
        let mut written = rest.flat_map(|(start, end)| source.effects(file, &(start..end)).writes);
        let is_spent = !written.any(|variable| reads.contains(&variable) || outlives(source, file, whole, &variable));
        let changes = !source.effects(file, whole).writes.is_disjoint(&reads);
        if is_place
            && is_outer
            && is_spent
            && changes
            && source.condition(file, weight).is_some()
            && !tests.contains(&own_test)
        {
            tests.push(own_test);
        }
    }
    tests
}

/// For `for (int i = 0; i < MOST; i++) { if (i < count) { ... } }`, the test that `i` has reached the count.
fn past_its_count(source: &Source, file: &File, found: &Loop, open: usize) -> Option<String> {
    let (outline, body) = (file.outline, open + 1..found.whole.end - 1);
    let counter = file.declared_in(&found.start).next()?.variable.clone();
    let step: String = outline.tokens[found.step.clone()].iter().map(|token| token.text.as_str()).collect();
    let counts_up = [format!("{}++", counter.name), format!("++{}", counter.name)].contains(&step);
    let is_one_if = outline.is(body.start, "if") && outline.statements.iter().any(|own| own.range == body);
    if !counts_up || !is_one_if || outline.first_of(body.start, &["else"]) < body.end {
        return None;
    }
    let has_brackets = outline.is(body.start + 1, "(");
    let start = body.start + 1 + usize::from(has_brackets);
    let end = outline.first_of(start, &["{"]);
    let count = Expression::parse(&outline.tokens, start + 2..end.max(start + 2));
    let is_below = outline.is(start, &counter.name) && outline.is(start + 1, "<") && !matches!(count.kind, Kind::Other);
    let (of_count, of_body) = (source.effects(file, &count.range), source.effects(file, &body));
    let is_fixed =
        !of_count.reads.contains(&counter) && of_count.writes.is_empty() && of_count.reads.is_disjoint(&of_body.writes);
    let header_is_idle = source.effects(file, &found.condition).writes.is_empty() && !of_body.writes.contains(&counter);
    (is_below && is_fixed && header_is_idle).then(|| format!("{} >= {}", counter.name, file.text(&count.range)))
}
