//! The arithmetic of an expression, as a tree. Whatever else it has is one opaque leaf.

use std::ops::Range;

use crate::shader::text::tokens::{Token, closing};

#[derive(Debug, Clone)]
pub struct Expression {
    /// Its tokens, without any brackets around it.
    pub range: Range<usize>,
    pub kind: Kind,
}

#[derive(Debug, Clone)]
pub enum Kind {
    Number(f64),
    Name,
    /// A member or a swizzle, which is its last token.
    Member(Box<Expression>),
    Element(Box<Expression>),
    /// Of a function or a constructor, which is its first token.
    Call(Vec<Expression>),
    Sum {
        added: Vec<Expression>,
        subtracted: Vec<Expression>,
    },
    Product {
        factors: Vec<Expression>,
        divisors: Vec<Expression>,
    },
    Other,
}

/// Past the `<f32>` of WGSL's `vec3<f32>(`, if that follows this word.
fn after_name(tokens: &[Token], name: usize) -> usize {
    match tokens.get(name + 1..name + 5) {
        Some([open, _, close, call])
            if open.is("<") && close.is(">") && call.is("(") && tokens[name].text.starts_with("vec") =>
        {
            name + 4
        }
        _ => name + 1,
    }
}

/// The places of the operators that stand between two operands, and in no brackets.
pub fn operators(tokens: &[Token], range: Range<usize>) -> Vec<usize> {
    let (mut all, mut at, mut follows_operand): (Vec<usize>, usize, bool) = (Vec::new(), range.start, false);
    while at < range.end {
        let token = &tokens[at];
        let is_operator = !token.text.contains(|c: char| c.is_alphanumeric() || "_.([".contains(c));
        if is_operator && (follows_operand || !token.is_any(&["-", "+"])) {
            all.push(at);
        }
        follows_operand = !is_operator;
        at = if token.is_any(&["(", "["]) { closing(tokens, at) + 1 } else { after_name(tokens, at) };
    }
    all
}

impl Expression {
    pub fn parse(tokens: &[Token], range: Range<usize>) -> Self {
        if !range.is_empty() && tokens[range.start].is("(") && closing(tokens, range.start) == range.end - 1 {
            return Self::parse(tokens, range.start + 1..range.end - 1);
        }
        let operators = operators(tokens, range.clone());
        // The operands that follow `plain` or come first, and those that follow `inverse`.
        let split = |plain: &str, inverse: &str| {
            let (mut sides, mut start, mut side): ([Vec<Self>; 2], usize, usize) = (Default::default(), range.start, 0);
            for at in operators.iter().copied().filter(|&at| tokens[at].is_any(&[plain, inverse])).chain([range.end]) {
                sides[side].push(Self::parse(tokens, start..at));
                (start, side) = (at + 1, usize::from(at < range.end && tokens[at].is(inverse)));
            }
            sides
        };
        let has = |texts: &[&str]| operators.iter().any(|&at| tokens[at].is_any(texts));
        let kind = if range.is_empty() || operators.iter().any(|&at| !tokens[at].is_any(&["+", "-", "*", "/"])) {
            Kind::Other
        } else if has(&["+", "-"]) {
            let [added, subtracted] = split("+", "-");
            Kind::Sum { added, subtracted }
        } else if has(&["*", "/"]) {
            let [factors, divisors] = split("*", "/");
            Kind::Product { factors, divisors }
        } else {
            operand(tokens, range.clone())
        };
        Self { range, kind }
    }

    pub fn is_number(&self, value: f64) -> bool {
        matches!(self.kind, Kind::Number(own) if own == value)
    }

    /// The `x` of `1.0 - x`.
    pub fn complement(&self) -> Option<&Self> {
        match &self.kind {
            Kind::Sum { added, subtracted } if let ([one], [rest]) = (&added[..], &subtracted[..]) => {
                one.is_number(1.0).then_some(rest)
            }
            _ => None,
        }
    }

    /// Its arguments, if it calls one of these.
    pub fn call_of(&self, tokens: &[Token], names: &[&str]) -> Option<&[Self]> {
        match &self.kind {
            Kind::Call(arguments) if tokens[self.range.start].is_any(names) => Some(arguments),
            _ => None,
        }
    }

    /// It is zero where any of these is. They are its factors, and theirs in turn.
    pub fn factors(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Product { factors, .. } => factors.iter().flat_map(Self::factors).collect(),
            _ => vec![self],
        }
    }

    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::Name | Kind::Other => Vec::new(),
            Kind::Member(whole) | Kind::Element(whole) => vec![whole],
            Kind::Call(arguments) => arguments.iter().collect(),
            Kind::Sum { added: first, subtracted: second } | Kind::Product { factors: first, divisors: second } => {
                first.iter().chain(second).collect()
            }
        }
    }

    /// Itself, and all that is inside it.
    pub fn nodes(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children().into_iter().flat_map(Self::nodes)).collect()
    }
}

fn operand(tokens: &[Token], range: Range<usize>) -> Kind {
    let (first, last) = (&tokens[range.start], range.end - 1);
    let inner = |range: Range<usize>| Box::new(Expression::parse(tokens, range));
    let open = after_name(tokens, range.start);
    if first.is("-") {
        Kind::Sum { added: Vec::new(), subtracted: vec![*inner(range.start + 1..range.end)] }
    } else if range.len() == 1 {
        let number = first.text.trim_end_matches(['f', 'F', 'h']).parse().map_or(Kind::Other, Kind::Number);
        if first.is_word() { Kind::Name } else { number }
    } else if tokens[last].is_word() && tokens[last - 1].is(".") {
        Kind::Member(inner(range.start..last - 1))
    } else if first.is_word() && open < last && tokens[open].is("(") && closing(tokens, open) == last {
        let commas = operators(tokens, open + 1..last).into_iter().filter(|&at| tokens[at].is(","));
        let ends: Vec<usize> = [open].into_iter().chain(commas).chain([last]).collect();
        Kind::Call(ends.array_windows().filter(|_| open + 1 < last).map(|&[from, to]| *inner(from + 1..to)).collect())
    } else if let Some(open) = range.clone().skip(1).find(|&at| tokens[at].is("[") && closing(tokens, at) == last) {
        Kind::Element(inner(range.start..open))
    } else {
        Kind::Other
    }
}
