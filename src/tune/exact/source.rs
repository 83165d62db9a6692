//! All the files of a shader, and what can be said of the values in them.

use std::ops::Range;

use super::effects::{Definitions, Effects};
use super::expression::{Expression, Kind};
use super::file::{Assignment, File};
use super::names::declared_type;
use crate::tune::edit::Edit;
use crate::tune::outline::Outline;

pub struct Source<'a> {
    pub files: Vec<File<'a>>,
    pub definitions: Definitions,
}

/// An edit that holds for every input.
pub struct Candidate {
    pub edit: Edit,
    pub reason: &'static str,
    /// The index of its file, and the tokens whose work it may save.
    pub file: usize,
    pub saved: Vec<Range<usize>>,
    /// The same for the same edit, after other edits have moved it.
    pub identity: String,
}

/// A factor, or the share of one side of a `mix`.
#[derive(Clone)]
pub struct Weight {
    pub value: Expression,
    /// The weight is 1 less the value.
    pub is_complement: bool,
}

impl Weight {
    pub fn of(factor: &Expression) -> Self {
        Self { value: factor.complement().unwrap_or(factor).clone(), is_complement: factor.complement().is_some() }
    }

    pub fn opposite(self) -> Self {
        Self { is_complement: !self.is_complement, ..self }
    }
}

/// How many floats a type has, if it is one or a vector of them.
fn width_of(ty: &str) -> Option<usize> {
    let stem = ty.trim_end_matches("<f32>").trim_end_matches('f');
    match stem.strip_suffix(['2', '3', '4']) {
        _ if ["float", "half", "f32"].contains(&ty) => Some(1),
        Some("vec" | "float" | "half") => stem[stem.len() - 1..].parse().ok(),
        _ => None,
    }
}

fn has_paired_brackets(outline: &Outline) -> bool {
    let mut open: Vec<&str> = Vec::new();
    for token in &outline.tokens {
        match token.text.as_str() {
            "(" => open.push(")"),
            "[" => open.push("]"),
            "{" => open.push("}"),
            close @ (")" | "]" | "}") if open.pop() != Some(close) => return false,
            _ => {}
        }
    }
    open.is_empty()
}

impl<'a> Source<'a> {
    /// It has no files if the brackets of one do not pair up, as where each branch of an `#if` opens the same block.
    pub fn new(outlines: &'a [Outline]) -> Self {
        let is_readable = outlines.iter().all(has_paired_brackets);
        let files: Vec<File> = outlines.iter().filter(|_| is_readable).map(File::new).collect();
        Self { definitions: Definitions::new(&files), files }
    }

    pub fn effects(&self, file: &File, range: &Range<usize>) -> Effects {
        self.definitions.effects(file, range.clone())
    }

    pub fn calls_own_function(&self, file: &File, value: &Expression) -> bool {
        matches!(value.kind, Kind::Call(_))
            && self.definitions.functions.contains_key(&file.outline.tokens[value.range.start].text)
    }

    /// The types of the globals and the members that have this name.
    pub fn outer_types(&self, name: &str) -> Vec<String> {
        let mut all: Vec<String> = Vec::new();
        for File { outline, .. } in &self.files {
            let tokens = &outline.tokens;
            let is_parameter = |at: usize| outline.is(outline.first_of(at, &[";", "{"]), ")");
            let places = (0..tokens.len())
                .filter(|&at| tokens[at].is(name) && outline.function_at(at).is_none() && !is_parameter(at));
            all.extend(places.filter_map(|at| declared_type(tokens, at)));
        }
        all
    }

    /// How many floats a value has. `None` for any other type, and where that is not sure.
    pub fn width(&self, file: &File, value: &Expression) -> Option<usize> {
        let (tokens, start) = (&file.outline.tokens, value.range.start);
        let agreed = |types: &mut dyn Iterator<Item = &String>| {
            types.map(|ty| width_of(ty)).reduce(|a, b| a.filter(|_| a == b))?
        };
        let widest =
            || value.children().into_iter().map(|child| self.width(file, child)).try_fold(1, |a, b| Some(a.max(b?)));
        let name = tokens.get(start)?.text.as_str();
        match &value.kind {
            Kind::Number(_) => Some(1),
            Kind::Name => match file.declaration(name, start) {
                Some(declared) if let Some(ty) = &declared.ty => width_of(ty),
                Some(declared) => self.width(file, &Expression::parse(tokens, declared.initial.clone()?)),
                None if name == "iTime" => Some(1),
                None => agreed(&mut self.outer_types(name).iter()),
            },
            Kind::Member(_) => {
                let member = &tokens[value.range.end - 1].text;
                let (types, is_swizzle) = (
                    self.outer_types(member),
                    ["xyzw", "rgba"].iter().any(|set| member.chars().all(|c| set.contains(c))),
                );
                let as_swizzle = Some(member.len()).filter(|_| is_swizzle);
                if types.is_empty() {
                    as_swizzle
                } else {
                    agreed(&mut types.iter()).filter(|&width| !is_swizzle || width == member.len())
                }
            }
            Kind::Call(_) if let Some(callee) = self.definitions.functions.get(name) => {
                agreed(&mut callee.result_types.iter())
            }
            Kind::Call(_) if ["dot", "length", "distance"].contains(&name) => Some(1),
            Kind::Call(_) if name.starts_with("tex") || name == "mul" => None,
            Kind::Call(_) => width_of(name).or_else(widest),
            Kind::Sum { .. } | Kind::Product { .. } => widest(),
            Kind::Element(_) | Kind::Other => None,
        }
    }

    /// The initial value of the local variable that `value` names, if at the token `until` that would still give
    /// the same.
    fn unchanged_initial(&self, file: &File, value: &Expression, until: usize) -> Option<Expression> {
        let (tokens, at) = (&file.outline.tokens, value.range.start);
        let declared = file.declaration(&tokens[at].text, at).filter(|_| matches!(value.kind, Kind::Name))?;
        let initial = declared.initial.clone()?;
        // In a loop that began after the declaration, a later statement comes before the next use.
        let loops = file.outline.loops.iter().map(|found| &found.whole);
        let end = loops
            .filter(|whole| whole.start > initial.start && whole.contains(&until))
            .fold(until, |end, whole| end.max(whole.end));
        let (own, between) = (self.effects(file, &initial), self.effects(file, &(initial.end..end.max(initial.end))));
        let is_changed = between.writes.iter().any(|written| {
            written.name == declared.variable.name || own.reads.iter().any(|read| read.name == written.name)
        });
        (!is_changed && !between.is_opaque && own.writes.is_empty()).then(|| Expression::parse(tokens, initial))
    }

    /// Whether the value is surely no less than 0, and whether it is no more than 1.
    fn bounds(&self, file: &File, value: &Expression) -> [bool; 2] {
        let call = |names: &[&str]| value.call_of(&file.outline.tokens, names);
        match (call(&["clamp"]), call(&["max"])) {
            _ if call(&["saturate", "step", "smoothstep"]).is_some() => [true; 2],
            (Some([_, low, high]), _) => [low.is_number(0.0), high.is_number(1.0)],
            (_, Some(sides)) => [sides.iter().any(|side| side.is_number(0.0)), false],
            _ => self
                .unchanged_initial(file, value, value.range.start)
                .map_or([false; 2], |initial| self.bounds(file, &initial)),
        }
    }

    /// Whether a value can stay at one number over many pixels, as a clamp can and a sine cannot.
    fn can_rest(&self, file: &File, value: &Expression) -> bool {
        let call = |names: &[&str]| value.call_of(&file.outline.tokens, names);
        match &value.kind {
            Kind::Number(_) => false,
            Kind::Name => self
                .unchanged_initial(file, value, value.range.start)
                .is_none_or(|initial| self.can_rest(file, &initial)),
            Kind::Sum { .. } => value.complement().is_some_and(|inner| self.can_rest(file, inner)),
            Kind::Product { factors, .. } => factors.iter().any(|factor| self.can_rest(file, factor)),
            Kind::Call(arguments) if call(&["pow", "sqrt", "abs"]).is_some() => {
                arguments.first().is_some_and(|base| self.can_rest(file, base))
            }
            Kind::Call(_) => {
                call(&["sin", "cos", "exp", "exp2", "log", "dot", "length", "distance", "fract", "frac"]).is_none()
            }
            Kind::Member(_) | Kind::Element(_) | Kind::Other => true,
        }
    }

    /// The test that the weight is not zero, as a person would write it. `None` unless it is one float that may be.
    pub fn condition(&self, file: &File, Weight { value, is_complement }: &Weight) -> Option<String> {
        let tokens = &file.outline.tokens;
        let effects = self.effects(file, &value.range);
        if !self.can_rest(file, value)
            || self.width(file, value) != Some(1)
            || effects.is_opaque
            || !effects.writes.is_empty()
        {
            return None;
        }
        let [is_positive, is_at_most_one] = self.bounds(file, value);
        let unclamped = match value.call_of(tokens, &["max", "clamp", "saturate"]) {
            Some([zero, inner]) if zero.is_number(0.0) => inner,
            Some([inner, ..]) if is_positive => inner,
            _ => value,
        };
        Some(match (is_complement, is_positive, is_at_most_one) {
            (true, _, true) => format!("{} < {}", file.text(&value.range), file.number(1)),
            (true, _, false) => format!("{} != {}", file.text(&value.range), file.number(1)),
            (false, true, _) if !matches!(unclamped.kind, Kind::Other) => {
                format!("{} > {}", file.text(&unclamped.range), file.number(0))
            }
            (false, ..) => format!("{} != {}", file.text(&value.range), file.number(0)),
        })
    }

    /// The weights of a value in the statement that starts at `at`. It is zero where any of them is. A variable brings
    /// those of its initial value.
    pub fn weights(&self, file: &File, value: &Expression, at: usize) -> Vec<Weight> {
        let mut all: Vec<Weight> = Vec::new();
        for factor in value.factors() {
            all.push(Weight::of(factor));
            let initial =
                self.unchanged_initial(file, factor, at).filter(|initial| matches!(initial.kind, Kind::Product { .. }));
            all.extend(initial.iter().flat_map(|initial| self.weights(file, initial, at)));
        }
        all
    }

    /// The weights at whose zero a statement changes nothing.
    pub fn idle_weights(&self, file: &File, statement: &Range<usize>) -> Vec<Weight> {
        let Some(Assignment { place: Some(place), operator, value }) = file.assignment(statement) else {
            return Vec::new();
        };
        let is_place =
            |other: &Expression| !other.range.is_empty() && file.text(&other.range) == file.text(&place.range);
        if [&place, &value].iter().any(|side| side.range.is_empty() || !self.effects(file, &side.range).only_computes())
        {
            return Vec::new();
        }
        match (operator, &value.kind, value.call_of(&file.outline.tokens, &["mix", "lerp"])) {
            (Some('+' | '-'), ..) => self.weights(file, &value, statement.start),
            (Some('*'), ..) => vec![Weight::of(&place)],
            (None, _, Some([from, _, share])) if is_place(from) => self.weights(file, share, statement.start),
            (None, _, Some([_, to, share])) if is_place(to) => vec![Weight::of(share).opposite()],
            (None, Kind::Sum { added, .. }, _)
                if let [own, term] = value.children()[..]
                    && !added.is_empty()
                    && is_place(own) =>
            {
                self.weights(file, term, statement.start)
            }
            _ => Vec::new(),
        }
    }
}
