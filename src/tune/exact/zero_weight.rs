//! Puts work under a branch, where it only matters if some weight is not zero. The statements that serve that work
//! alone go under the branch with it.

use std::collections::BTreeSet;
use std::ops::Range;

use super::effects::Effects;
use super::expression::{Expression, Kind};
use super::file::{Dialect, File};
use super::names::Variable;
use super::source::{Candidate, Source, Weight};
use crate::tune::edit::{Edit, Splice};
use crate::tune::outline::Statement;

const REASON: &str = "skipped where its weight is zero";

/// One weight at one statement.
struct Site<'a> {
    source: &'a Source<'a>,
    index: usize,
    file: &'a File<'a>,
    statement: Range<usize>,
    /// The statements that run straight before it.
    before: Vec<(Range<usize>, Effects)>,
    condition: String,
    weight: Effects,
    /// The weight's tokens, if it is a call in the statement itself. It then gets a variable, so as to be made once.
    weight_call: Option<Range<usize>>,
}

pub fn candidates(source: &Source) -> Vec<Candidate> {
    let mut all: Vec<Candidate> = Vec::new();
    for (index, file) in source.files.iter().enumerate() {
        for Statement { range, is_bare_body } in &file.outline.statements {
            let site = |weight: &Weight| {
                let condition = source.condition(file, weight)?;
                let before = if *is_bare_body { Vec::new() } else { file.statements_before(range) };
                let before = before.into_iter().map(|own| (own.clone(), source.effects(file, &own))).collect();
                let weight_call = Some(weight.value.range.clone())
                    .filter(|own| range.contains(&own.start) && source.calls_own_function(file, &weight.value));
                if weight_call.is_some() && *is_bare_body {
                    return None;
                }
                let weight = Some(source.effects(file, &weight.value.range)).filter(|own| !own.needs_neighbours)?;
                Some(Site { source, index, file, statement: range.clone(), before, condition, weight, weight_call })
            };
            // An `else` after it would go to the new `if`.
            let idle = if *is_bare_body && file.outline.is(range.end, "else") {
                Vec::new()
            } else {
                source.idle_weights(file, range)
            };
            let idle: Vec<Site> = idle.iter().filter_map(site).collect();
            all.extend(idle.iter().filter_map(|site| site.skip_statements(*is_bare_body)));
            for (weight, weighted) in weighted_values(source, file, range).into_iter().filter(|_| !is_bare_body) {
                let site = site(&weight).filter(|own| idle.iter().all(|other| other.condition != own.condition));
                all.extend(site.and_then(|site| site.skip_values(&weighted)));
            }
        }
    }
    all
}

/// Each weight in a statement, with the values that count for nothing where it is zero.
fn weighted_values(source: &Source, file: &File, statement: &Range<usize>) -> Vec<(Weight, Vec<Expression>)> {
    let Some(assignment) = file.assignment(statement).filter(|own| !own.value.range.is_empty()) else {
        return Vec::new();
    };
    let effects = source.effects(file, &assignment.value.range);
    if effects.is_opaque || !effects.writes.is_empty() {
        return Vec::new();
    }
    let mut all: Vec<(Weight, Vec<Expression>)> = Vec::new();
    // Only a whole variable: `color.a *= weight` leaves the rest of it as it was.
    if let (Some(place @ Expression { kind: Kind::Name, .. }), Some('*')) = (&assignment.place, assignment.operator) {
        all.extend(
            source
                .weights(file, &assignment.value, statement.start)
                .into_iter()
                .map(|weight| (weight, vec![place.clone()])),
        );
    }
    for node in assignment.value.nodes() {
        if let Kind::Product { factors, .. } = &node.kind {
            for factor in factors {
                let others: Vec<Expression> =
                    factors.iter().filter(|other| other.range != factor.range).cloned().collect();
                all.extend(
                    source.weights(file, factor, statement.start).into_iter().map(|weight| (weight, others.clone())),
                );
            }
        } else if let Some([from, to, share]) = node.call_of(&file.outline.tokens, &["mix", "lerp"]) {
            all.push((Weight::of(share).opposite(), vec![from.clone()]));
            all.extend(
                source.weights(file, share, statement.start).into_iter().map(|weight| (weight, vec![to.clone()])),
            );
        }
    }
    all
}

/// The variables and calls in a value that may be 0 without making it infinite, since 0 times that is not 0.
fn harmless_leaves<'a>(file: &File, value: &'a Expression) -> Vec<&'a Expression> {
    const FINITE: [&str; 14] = [
        "mix", "lerp", "min", "max", "clamp", "saturate", "abs", "dot", "vec3", "vec4", "vec3f", "vec4f", "float3",
        "float4",
    ];
    let inner: Vec<&Expression> = match &value.kind {
        Kind::Product { factors, .. } => factors.iter().collect(),
        Kind::Sum { .. } | Kind::Member(_) => value.children(),
        Kind::Call(_) if value.call_of(&file.outline.tokens, &FINITE).is_some() => value.children(),
        Kind::Name | Kind::Call(_) => return vec![value],
        Kind::Number(_) | Kind::Element(_) | Kind::Other => Vec::new(),
    };
    inner.into_iter().flat_map(|child| harmless_leaves(file, child)).collect()
}

impl Site<'_> {
    /// What the block mentions outside these ranges, from the first statement that might move on.
    fn read_elsewhere(&self, mut left_out: Vec<Range<usize>>, end: usize) -> BTreeSet<Variable> {
        let mut start = self.before.first().map_or(&self.statement, |(first, _)| first).start;
        let mut reads = self.weight.reads.clone();
        left_out.sort_by_key(|range| range.start);
        left_out.push(end..end);
        for range in left_out {
            reads.extend(self.source.effects(self.file, &(start..range.start.max(start))).reads);
            start = range.end;
        }
        reads
    }

    /// The indices of the statements that can move down to the site. They write only the `guarded` variables and their
    /// own, and nothing mentions those but they, and the `users`.
    fn movable(&self, users: &[Range<usize>], guarded: &[Variable]) -> Vec<usize> {
        let mut moved: Vec<usize> = (0..self.before.len()).filter(|&own| self.before[own].1.may_be_skipped()).collect();
        let block_end = self.file.block_around(self.statement.start).end;
        loop {
            let ranges: Vec<Range<usize>> = moved.iter().map(|&own| self.before[own].0.clone()).collect();
            let elsewhere = self.read_elsewhere([&ranges, users].concat(), block_end);
            let is_private = |variable: &Variable| {
                let is_own = variable.at.is_some_and(|at| ranges.iter().any(|range| range.contains(&at)));
                is_own && (guarded.contains(variable) || !elsewhere.contains(variable))
            };
            let may_move = |&own: &usize| {
                let (effects, mut passed) =
                    (&self.before[own].1, (own + 1..self.before.len()).filter(|later| !moved.contains(later)));
                // By name, since a declaration that it passes would hide an outer variable.
                let is_in_the_way = |later: &Effects| {
                    later.is_opaque
                        || later.writes.iter().any(|written| effects.reads.iter().any(|read| read.name == written.name))
                };
                !effects.writes.is_empty()
                    && effects.writes.iter().all(is_private)
                    && !passed.any(|later| is_in_the_way(&self.before[later].1))
            };
            let fewer: Vec<usize> = moved.iter().copied().filter(may_move).collect();
            if fewer.len() == moved.len() {
                return moved;
            }
            moved = fewer;
        }
    }

    /// A statement's bytes, with the space and the comments before it.
    fn bytes(&self, statement: &Range<usize>) -> Range<usize> {
        self.file.end_with_comment(statement.start)..self.file.end_with_comment(statement.end)
    }

    fn text(&self, statement: &Range<usize>) -> String {
        self.file.outline.text[self.bytes(statement)].to_owned()
    }

    /// Replaces the statements from `first` to `last`. A preprocessor's line must stay where it is, and a letter that
    /// could not be decoded could not be written back.
    fn splice(&self, first: &Range<usize>, last: &Range<usize>, new: String) -> Option<Splice> {
        let (outline, range) = (self.file.outline, self.bytes(first).start..self.bytes(last).end);
        (!outline.text[range.clone()].contains(['#', '\u{fffd}'])).then(|| Splice {
            file: outline.file.clone(),
            range,
            new,
        })
    }

    fn candidate(&self, splices: Vec<Splice>, saved: Vec<Range<usize>>) -> Candidate {
        let identity =
            format!("{} {}", self.condition, self.file.text(&self.statement).split_whitespace().collect::<String>());
        Candidate { edit: Edit::Text(splices), reason: REASON, file: self.index, saved, identity }
    }

    /// For `sum += weight * work;`, and the statements after it that are idle at the same weight.
    fn skip_statements(&self, is_bare_body: bool) -> Option<Candidate> {
        let (source, file) = (self.source, self.file);
        let mut skipped = vec![self.statement.clone()];
        let is_idle = |statement: &Range<usize>| {
            source
                .idle_weights(file, statement)
                .iter()
                .any(|weight| source.condition(file, weight).as_ref() == Some(&self.condition))
        };
        while let Some(next) =
            file.outline.statements.iter().find(|next| next.range.start == skipped[skipped.len() - 1].end)
            && !is_bare_body
            && is_idle(&next.range)
        {
            skipped.push(next.range.clone());
        }
        // The places that they add to are outside the branch, so those are no users.
        let values: Vec<Range<usize>> =
            skipped.iter().filter_map(|own| Some(file.assignment(own)?.value.range)).collect();
        let moved = self.movable(&values, &[]);
        let first = moved.first().copied().unwrap_or(self.before.len());
        let kept =
            (first..self.before.len()).filter(|own| !moved.contains(own)).map(|own| self.text(&self.before[own].0));
        let inside: Vec<Range<usize>> = moved.iter().map(|&own| self.before[own].0.clone()).chain(skipped).collect();
        let body: Vec<String> = inside.iter().map(|own| self.text(own)).collect();
        let new = kept.collect::<String>() + &self.branch(&body, &[]).0;
        Some(self.candidate(vec![self.splice(&inside[0], &inside[inside.len() - 1], new)?], inside))
    }

    /// The branch, after the declaration of any variable that its weight needs. Also gives the splice that uses that.
    fn branch(&self, body: &[String], taken: &[Splice]) -> (String, Option<Splice>) {
        let (file, at, lead) = (self.file, self.statement.start, self.file.lead(self.statement.start));
        let Some(call) = &self.weight_call else { return (lead + &file.branch(at, &self.condition, body), None) };
        let (name, text) = (self.new_name(call, taken), file.text(call));
        let keyword = if file.dialect == Dialect::Wgsl { "let" } else { "float" };
        let mut body = body.to_vec();
        body.iter_mut()
            .filter(|own| **own == self.text(&self.statement))
            .for_each(|own| *own = own.replacen(text, &name, 1));
        let branch = file.branch(at, &self.condition.replace(text, &name), &body);
        (format!("{lead}{keyword} {name} = {text};{lead}{branch}"), file.outline.splice(call, name))
    }

    /// `float name = 0.0;`
    fn zeroed(&self, name: &str, ty: Option<String>, width: usize) -> String {
        let (file, ty) = (self.file, ty.unwrap_or_else(|| self.file.floats(width)));
        let zero = if width == 1 || file.dialect == Dialect::Hlsl {
            file.number(0)
        } else {
            format!("{ty}({})", file.number(0))
        };
        if file.dialect == Dialect::Wgsl { format!("var {name} = {zero};") } else { format!("{ty} {name} = {zero};") }
    }

    /// The variables among these that are declared alone, straight before, and that only they make use of.
    fn guarded_variables(&self, leaves: &[&Expression], is_scaled_in_place: bool) -> Vec<(Variable, usize)> {
        let file = self.file;
        let names = leaves.iter().filter(|leaf| matches!(leaf.kind, Kind::Name));
        let uses: Vec<Range<usize>> = names.clone().map(|leaf| leaf.range.clone()).collect();
        // After `value *= weight`, the value is zero either way.
        let end = if is_scaled_in_place { self.statement.end } else { file.block_around(self.statement.start).end };
        let before: Vec<Range<usize>> = self.before.iter().map(|(own, _)| own.clone()).collect();
        let elsewhere = self.read_elsewhere([before, uses].concat(), end);
        let mut all: Vec<(Variable, usize)> = Vec::new();
        for leaf in names {
            let variable = file.variable(file.text(&leaf.range), leaf.range.start);
            let is_alone = |own: &Range<usize>| {
                file.assignment(own).is_some() && file.declared_in(own).map(|one| &one.variable).eq([&variable])
            };
            if let Some(width) = self.source.width(file, leaf)
                && self.before.iter().any(|(own, _)| is_alone(own))
                && !elsewhere.contains(&variable)
                && !all.contains(&(variable.clone(), width))
            {
                all.push((variable, width));
            }
        }
        all
    }

    /// For `mix(a, b, weight)` or `weight * work` anywhere in a statement. The values start as zero, and get their work
    /// under the branch. A call gets a variable for that.
    fn skip_values(&self, weighted: &[Expression]) -> Option<Candidate> {
        let (source, file, lead) = (self.source, self.file, self.file.lead(self.statement.start));
        let leaves: Vec<&Expression> = weighted.iter().flat_map(|value| harmless_leaves(file, value)).collect();
        let is_own_call = |leaf: &&Expression| {
            source.calls_own_function(file, leaf) && source.effects(file, &leaf.range).only_computes()
        };
        let calls: Vec<(&Expression, usize)> = leaves
            .iter()
            .copied()
            .filter(is_own_call)
            .filter_map(|call| Some((call, source.width(file, call)?)))
            .collect();
        let mut guarded = self.guarded_variables(&leaves, weighted.first()?.range.start == self.statement.start);
        let users: Vec<Range<usize>> = calls.iter().map(|(call, _)| call.range.clone()).collect();
        let moved = loop {
            let moved =
                self.movable(&users, &guarded.iter().map(|(variable, _)| variable.clone()).collect::<Vec<Variable>>());
            let (count, mut stays) = (guarded.len(), (0..self.before.len()).filter(|own| !moved.contains(own)));
            if let Some(index) = stays
                .find_map(|own| guarded.iter().position(|(variable, _)| self.before[own].1.reads.contains(variable)))
            {
                guarded.remove(index);
            }
            if guarded.len() == count {
                break moved;
            }
        };
        if guarded.is_empty() && calls.is_empty() {
            return None;
        }

        // The branch comes as early as its condition can be known, which leaves most lines where they are.
        let sets_weight = |own: &usize| {
            let effects = &self.before[*own].1;
            !calls.is_empty()
                || self.weight_call.is_some()
                || moved.contains(own)
                || effects.is_opaque
                || !effects.writes.is_disjoint(&self.weight.reads)
        };
        let end = (0..self.before.len()).rfind(sets_weight).map_or(0, |last| last + 1);
        let first = moved.first().copied().unwrap_or(end);
        let (mut outside, mut body): (String, Vec<String>) = Default::default();
        for (own, (range, _)) in self.before.iter().enumerate().take(end).skip(first) {
            let declared = file
                .declared_in(range)
                .find_map(|one| Some((one, guarded.iter().find(|(variable, _)| *variable == one.variable)?.1)));
            match declared.and_then(|(one, width)| Some((one, one.initial.as_ref()?, width))) {
                _ if !moved.contains(&own) => outside += &self.text(range),
                None => body.push(self.text(range)),
                Some((one, initial, width)) => {
                    let (text, whole, name) = (&file.outline.text, self.bytes(range), &one.variable.name);
                    outside += &(text[whole.start..file.outline.bytes(range).start].to_owned()
                        + &self.zeroed(name, one.ty.clone(), width));
                    body.push(format!("{lead}{name} = {}", &text[file.outline.bytes(initial).start..whole.end]));
                }
            }
        }
        let mut splices: Vec<Splice> = Vec::new();
        for &(call, width) in &calls {
            let name = self.new_name(&call.range, &splices);
            outside += &format!("{lead}{}", self.zeroed(&name, None, width));
            body.push(format!("{lead}{name} = {};", file.text(&call.range)));
            splices.push(file.outline.splice(&call.range, name)?);
        }
        let (branch, of_weight) = self.branch(&body, &splices);
        splices.extend(of_weight);
        let nothing = self.statement.start..self.statement.start;
        let [from, to] = if first < end { [&self.before[first].0, &self.before[end - 1].0] } else { [&nothing; 2] };
        splices.push(self.splice(from, to, outside + &branch)?);
        Some(self.candidate(splices, moved.iter().map(|&own| self.before[own].0.clone()).chain(users).collect()))
    }

    /// For the result of a call, in the case of the function's own name.
    fn new_name(&self, call: &Range<usize>, taken: &[Splice]) -> String {
        let function = &self.file.outline.tokens[call.start].text;
        let stem = format!(
            "{function}{}",
            if function.contains('_') || self.file.dialect == Dialect::Wgsl { "_value" } else { "Value" }
        );
        let is_free = |name: &String| {
            !self.source.files.iter().any(|file| file.outline.text.contains(name))
                && taken.iter().all(|own| own.new != *name)
        };
        [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}{number}"))).find(is_free).unwrap_or(stem)
    }
}
