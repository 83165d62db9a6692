//! Edits to the numbers that steer loops: their counts, their thresholds and the lengths of their steps.

use std::ops::Range;

use super::proposal::{Choices, Proposal, Reading, fewer};
use crate::shader::text::tokens::{Token, directive, lex, lines};
use crate::tune::edit::{Edit, Splice};
use crate::tune::outline::{Loop, Outline};

/// A number in the source.
#[derive(Clone)]
struct Literal {
    token: Token,
    value: f64,
    /// The name in a loop that it stands for, if the new number is to take that place and leave the constant as it is.
    in_place_of: Option<Token>,
}

/// What a number does for a loop.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Count,
    /// A distance or an error under which the loop ends.
    Tolerance,
    /// A distance over which it ends.
    Reach,
    /// What the counter grows by, or the share of a distance that a ray advances.
    Stride,
}

impl Literal {
    fn new(token: &Token) -> Option<Self> {
        let digits = token.text.trim_end_matches(['f', 'F', 'u', 'U', 'i', 'h']);
        let value: f64 =
            digits.parse().ok().filter(|&value: &f64| value > 0.0 && value.is_finite() && !token.is_word())?;
        Some(Self { token: token.clone(), value, in_place_of: None })
    }

    fn is_whole(&self) -> bool {
        !self.token.text.contains(['.', 'e', 'E'])
    }

    /// In the style of the old one.
    fn becomes(&self, value: f64) -> Splice {
        let old = &self.token.text;
        let suffix = &old[old.trim_end_matches(['f', 'F', 'u', 'U', 'i', 'h']).len()..];
        let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
        let number = match () {
            () if self.is_whole() => value.round().to_string(),
            () if old.contains(['e', 'E']) && value < 0.01 => format!("{rounded:e}"),
            () if value.fract() == 0.0 && old.ends_with('.') => format!("{value}."),
            () if value.fract() == 0.0 => format!("{value:?}"),
            () if old.starts_with('.') => {
                rounded.to_string().trim_start_matches('0').to_owned() + if rounded.fract() == 0.0 { "." } else { "" }
            }
            () => format!("{rounded:?}"),
        };
        let place = self.in_place_of.as_ref().unwrap_or(&self.token);
        Splice { file: place.file.to_string(), range: place.offset..place.end(), new: number + suffix }
    }
}

impl Role {
    fn steps(self, value: f64) -> Vec<f64> {
        let times = |factors: &[f64]| factors.iter().map(|factor| factor * value).collect::<Vec<f64>>();
        match self {
            Self::Count if value.fract() == 0.0 => fewer(value),
            Self::Count | Self::Reach => times(&[0.75, 0.5, 0.25, 0.1]),
            Self::Tolerance => times(&[2.0, 4.0, 10.0, 30.0, 100.0, 1000.0]),
            Self::Stride => times(&[1.25, 1.5, 2.0, 4.0]),
        }
    }

    fn reason(self) -> &'static str {
        match self {
            Self::Count => "fewer turns",
            Self::Tolerance => "a looser threshold",
            Self::Reach => "a shorter reach",
            Self::Stride => "longer steps",
        }
    }
}

/// The literals that change together, such as a count and the divisor of its sum.
struct Knob {
    literals: Vec<Literal>,
    role: Role,
    weight: f64,
}

pub fn proposals(reading: &Reading) -> Vec<Proposal> {
    let mut knobs: Vec<Knob> = Vec::new();
    for (index, outline) in reading.outlines.iter().enumerate() {
        for found in outline.loops.iter().filter(|found| reading.off_limits.may_change(index, &found.whole)) {
            let weight = reading.weights.of(index, &found.whole);
            for (role, literals) in steering_numbers(reading, outline, found) {
                let may_set =
                    |literal: &Literal| literal.in_place_of.is_some() || reading.off_limits.may_set(&literal.token);
                if !literals.iter().all(may_set) {
                    continue;
                }
                let place = |literal: &Literal| literal.becomes(1.0);
                match knobs.iter_mut().find(|known| known.literals.iter().map(place).eq(literals.iter().map(place))) {
                    Some(known) => known.weight = (known.weight + weight).min(1.0),
                    None => knobs.push(Knob { literals, role, weight }),
                }
            }
        }
    }
    let proposal = |Knob { literals, role, weight }: Knob| {
        let largest = literals.iter().map(|literal| literal.value).fold(0.0, f64::max);
        let edit = |value: f64| {
            let changed = literals.iter().filter(|literal| role != Role::Count || literal.value > value);
            Edit::Text(changed.map(|literal| literal.becomes(value)).collect())
        };
        let chance = if role == Role::Count { 1.0 } else { 0.45 };
        Proposal {
            reason: role.reason(),
            promise: chance * weight,
            choices: Choices::Steps(role.steps(largest).into_iter().map(edit).collect()),
        }
    };
    knobs.into_iter().map(proposal).collect()
}

fn steering_numbers(reading: &Reading, outline: &Outline, found: &Loop) -> Vec<(Role, Vec<Literal>)> {
    let numbers_of = |index: usize| {
        let (mut all, name) = (sources(reading, outline, index, 0), &outline.tokens[index]);
        // Code that must not change may share the constant. This loop can still have a number of its own.
        if let [literals] = &mut all[..]
            && name.is_word()
            && !reading.off_limits.may_set(&literals[0].token)
        {
            literals[0].in_place_of = Some(name.clone());
        }
        all
    };
    let numbers_in = |range: Range<usize>| range.flat_map(numbers_of).collect::<Vec<Vec<Literal>>>();
    let counter = outline.counter_of(found);
    let mut all: Vec<(Role, Vec<Literal>)> = Vec::new();
    let mut tests: Vec<Range<usize>> = Vec::new();
    let mut start = found.condition.start;
    while start < found.condition.end {
        let test = start..outline.first_of(start, &["&", ";"]).min(found.condition.end);
        start = test.end + 1;
        if !counter.is_some_and(|counter| outline.tokens[test.clone()].iter().any(|token| token.is(&counter.text))) {
            tests.push(test);
            continue;
        }
        let counts_down =
            outline.tokens[found.step.clone()].iter().chain(&outline.tokens[test.clone()]).any(|token| token.is("-"));
        let from_start = if counts_down { numbers_in(found.start.clone()) } else { Vec::new() };
        for literals in numbers_in(test)
            .into_iter()
            .chain(from_start)
            .filter(|literals| literals.iter().any(|literal| literal.value > 1.0))
        {
            all.extend(with_twins(outline, found, &literals).map(|twins| (Role::Count, twins)));
            all.push((Role::Count, literals));
        }
    }
    let is_fraction = |literals: &Vec<Literal>| literals[0].value < 0.95;
    all.extend(numbers_in(found.step.clone()).into_iter().filter(is_fraction).map(|literals| (Role::Stride, literals)));

    let is_own = |start: usize| {
        outline
            .loops
            .iter()
            .filter(|other| other.whole.contains(&start))
            .all(|other| other.whole.start <= found.whole.start)
    };
    for statement in outline
        .statements
        .iter()
        .map(|statement| &statement.range)
        .filter(|range| found.whole.contains(&range.start) && is_own(range.start))
    {
        let tokens = &outline.tokens[statement.clone()];
        if tokens[0].is("if") && tokens.iter().any(|token| token.is_any(&["break", "return"])) {
            tests.push(
                statement.start + 1
                    ..outline.first_of(statement.start + 1, &["{", "break", "return"]).min(statement.end),
            );
        } else if tokens.len() <= 12 && outline.is(statement.start + 1, "+") && outline.is(statement.start + 2, "=") {
            all.extend(
                numbers_in(statement.clone()).into_iter().filter(is_fraction).map(|literals| (Role::Stride, literals)),
            );
        }
    }
    for literals in tests.into_iter().flat_map(numbers_in) {
        match &literals[0] {
            first if first.value < 0.05 => all.push((Role::Tolerance, literals)),
            first if first.value >= 4.0 => {
                all.push((if first.is_whole() { Role::Count } else { Role::Reach }, literals))
            }
            _ => {}
        }
    }
    all
}

/// A count that is written out again in its function is likely to divide a sum. `None` if there is no such twin.
fn with_twins(outline: &Outline, found: &Loop, literals: &[Literal]) -> Option<Vec<Literal>> {
    let body = &outline.tokens[outline.function_at(found.whole.start)?.body.clone()];
    let twins: Vec<Literal> =
        body.iter().filter_map(Literal::new).filter(|other| other.value == literals[0].value).collect();
    let is_here = twins.iter().any(|twin| twin.token.offset == literals[0].token.offset);
    (twins.len() > 1 && is_here && literals[0].value > 4.0).then_some(twins)
}

/// Where the token's value is written: in the token itself, in a constant's or a variable's definition, or in the
/// arguments of its function's calls.
fn sources(reading: &Reading, outline: &Outline, index: usize, depth: usize) -> Vec<Vec<Literal>> {
    const DEEPEST: usize = 3;
    let token = &outline.tokens[index];
    if !token.is_word() || outline.is_call(index) || outline.is(index.wrapping_sub(1), ".") || depth > DEEPEST {
        return Literal::new(token).map(|literal| vec![literal]).into_iter().collect();
    }
    if reading.overruled.contains_key(&token.text) {
        return Vec::new();
    }
    let short = |outline: &Outline, range: Range<usize>| -> Vec<Vec<Literal>> {
        range
            .clone()
            .filter(|_| range.len() <= 5)
            .flat_map(|index| sources(reading, outline, index, depth + 1))
            .collect()
    };
    let function = outline.function_at(index);
    if let Some((function, place)) = function.and_then(|function| Some((function, function.parameter(&token.text)?))) {
        let mut all: Vec<Vec<Literal>> = Vec::new();
        for other in reading.outlines {
            let calls = (0..other.tokens.len()).filter(|&call| {
                other.is(call, &function.name.text) && other.is_call(call) && other.function_at(call).is_some()
            });
            all.extend(
                calls
                    .filter_map(|call| other.arguments(call).get(place).cloned())
                    .flat_map(|argument| short(other, argument)),
            );
        }
        return all;
    }
    for other in [outline].into_iter().chain(reading.outlines) {
        let is_visible = |&at: &usize| {
            other.function_at(at).is_none_or(|owner| function.is_some_and(|own| std::ptr::eq(own, owner)))
        };
        let is_assignment = |&at: &usize| {
            let is_typed = other.is(at + 1, ":") && other.is(at + 3, "=");
            let changes = other.tokens.get(at + 1).is_some_and(|next| {
                next.is_any(&["+", "-", "*"]) && (other.is(at + 2, "=") || other.is(at + 2, &next.text))
            });
            other.is(at, &token.text) && (is_typed || changes || (other.is(at + 1, "=") && !other.is(at + 2, "=")))
        };
        match (0..other.tokens.len()).filter(is_assignment).filter(is_visible).collect::<Vec<usize>>()[..] {
            [] => {}
            [only] => return short(other, other.first_of(only, &["="]) + 1..other.first_of(only, &[",", ";"])),
            // It is a variable that changes.
            _ => return Vec::new(),
        }
    }
    // Each branch of an `#if` may have a definition. An edit to one that is not in use changes nothing, and is not kept.
    macro_literals(reading, &token.text, depth).into_iter().map(|literal| vec![literal]).collect()
}

/// The one number in each of a macro's definitions.
fn macro_literals(reading: &Reading, name: &str, depth: usize) -> Vec<Literal> {
    let mut all: Vec<Literal> = Vec::new();
    for outline in reading.outlines.iter().filter(|outline| outline.text.contains(name)) {
        for words in lines(&lex(&outline.text, &outline.file)).filter_map(|line| directive(line, "define")) {
            let Some((_, value)) = words.split_first().filter(|(own, value)| own.is(name) && value.len() <= 5) else {
                continue;
            };
            match value.iter().find_map(Literal::new) {
                Some(literal) => all.push(literal),
                None if depth < 3 => all.extend(
                    value
                        .iter()
                        .filter(|word| word.is_word())
                        .flat_map(|word| macro_literals(reading, &word.text, depth + 1)),
                ),
                None => {}
            }
        }
    }
    all
}
