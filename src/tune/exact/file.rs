//! One file of a shader, as the exact edits read it: its variables, its statements and its manner of writing.

use std::ops::Range;

use super::expression::Expression;
use super::names::{Declaration, Variable, declarations};
use crate::shader::text::tokens::closing;
use crate::tune::outline::Outline;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Glsl,
    /// Or Slang.
    Hlsl,
    Wgsl,
}

pub struct File<'a> {
    pub outline: &'a Outline,
    pub dialect: Dialect,
    declarations: Vec<Declaration>,
}

/// A statement that gives a value to one place: `a += b;`, `vec3 a = b;` or `return b;`.
pub struct Assignment {
    /// `None` for a declaration or a `return`.
    pub place: Option<Expression>,
    /// What stands before its `=`, if anything.
    pub operator: Option<char>,
    pub value: Expression,
}

impl<'a> File<'a> {
    pub fn new(outline: &'a Outline) -> Self {
        let has = |words: &[&str]| outline.tokens.iter().any(|token| token.is_any(words));
        let dialect = match () {
            () if outline.functions.iter().any(|function| function.returns.is("fn")) => Dialect::Wgsl,
            () if has(&["float2", "float3", "float4", "numthreads"]) && !has(&["vec2", "vec3", "vec4"]) => {
                Dialect::Hlsl
            }
            () => Dialect::Glsl,
        };
        Self { outline, dialect, declarations: declarations(outline) }
    }

    pub fn text(&self, tokens: &Range<usize>) -> &'a str {
        &self.outline.text[self.outline.bytes(tokens)]
    }

    pub fn is_variable(&self, at: usize) -> bool {
        self.outline.tokens[at].is_word() && !self.outline.is(at - 1, ".") && !self.outline.is(at + 1, "(")
    }

    pub fn declaration(&self, name: &str, at: usize) -> Option<&Declaration> {
        let is_it =
            |own: &&Declaration| own.variable.name == name && (own.scope.contains(&at) || own.variable.at == Some(at));
        self.declarations.iter().rfind(is_it)
    }

    /// What the name means at this token.
    pub fn variable(&self, name: &str, at: usize) -> Variable {
        self.declaration(name, at).map_or(Variable { name: name.to_owned(), at: None }, |own| own.variable.clone())
    }

    pub fn declared_in(&self, range: &Range<usize>) -> impl Iterator<Item = &Declaration> {
        self.declarations.iter().filter(|own| own.variable.at.is_some_and(|at| range.contains(&at)))
    }

    pub fn is_initial(&self, at: usize) -> bool {
        self.declarations.iter().any(|own| own.initial.as_ref().is_some_and(|initial| initial.start == at))
    }

    /// The braces around a token, and all between them.
    pub fn block_around(&self, at: usize) -> Range<usize> {
        let tokens = &self.outline.tokens;
        let open = (0..at).rev().find(|&open| tokens[open].is("{") && closing(tokens, open) > at).unwrap_or(0);
        open..closing(tokens, open) + 1
    }

    /// The statements that run straight before this one in its block, in their order.
    pub fn statements_before(&self, statement: &Range<usize>) -> Vec<Range<usize>> {
        let (mut all, mut start): (Vec<Range<usize>>, usize) = (Vec::new(), statement.start);
        while let Some(before) = self.outline.statements.iter().find(|own| own.range.end == start && !own.is_bare_body)
        {
            start = all.push_mut(before.range.clone()).start;
        }
        all.reverse();
        all
    }

    pub fn assignment(&self, statement: &Range<usize>) -> Option<Assignment> {
        let (outline, end) = (self.outline, statement.end - 1);
        let parse = |range: Range<usize>| Expression::parse(&outline.tokens, range);
        if outline.tokens[statement.start].is_any(&["if", "for", "while", "loop", "do", "switch"])
            || !outline.is(end, ";")
        {
            return None;
        } else if outline.is(statement.start, "return") {
            return Some(Assignment { place: None, operator: None, value: parse(statement.start + 1..end) });
        }
        let equals = outline.first_of(statement.start, &["=", ";"]);
        let operator = outline.tokens[equals - 1].text.chars().next().filter(|sign| "+-*/".contains(*sign));
        let is_declaration = self.declared_in(statement).next().is_some();
        let place = (!is_declaration).then(|| parse(statement.start..equals - usize::from(operator.is_some())));
        (equals < end).then(|| Assignment { place, operator, value: parse(equals + 1..end) })
    }

    /// A whole number as a float, as the file mostly writes those.
    pub fn number(&self, whole: u32) -> String {
        let count = |ending: &str| {
            self.outline.tokens.iter().filter(|token| token.text.len() > 1 && token.text.ends_with(ending)).count()
        };
        let ending = [".", ".0f", ".0"].into_iter().max_by_key(|ending| count(ending)).unwrap_or_default();
        format!("{whole}{ending}")
    }

    /// The type of so many floats.
    pub fn floats(&self, count: usize) -> String {
        match (self.dialect, count) {
            (Dialect::Wgsl, 1) => "f32".to_owned(),
            (_, 1) => "float".to_owned(),
            (Dialect::Glsl, _) => format!("vec{count}"),
            (Dialect::Hlsl, _) => format!("float{count}"),
            (Dialect::Wgsl, _) if self.outline.text.contains("<f32>(") => format!("vec{count}<f32>"),
            (Dialect::Wgsl, _) => format!("vec{count}f"),
        }
    }

    /// A line break and the indentation, if the statement starts a line, and else a space.
    pub fn lead(&self, at: usize) -> String {
        let token = &self.outline.tokens[at];
        let line = self.outline.text[..token.offset].rsplit('\n').next().unwrap_or_default();
        if token.starts_line { format!("\n{}", &line[..line.len() - line.trim_start().len()]) } else { " ".to_owned() }
    }

    /// `if (condition) { body }`, to stand where the token `at` does. Each piece of the `body` starts with its own lead.
    pub fn branch(&self, at: usize, condition: &str, body: &[String]) -> String {
        let (outline, lead) = (self.outline, self.lead(at));
        let has_bare_test = outline.tokens.array_windows().any(|[word, next]| word.is("if") && !next.is("("));
        let head = match () {
            () if self.dialect == Dialect::Wgsl && has_bare_test => format!("if {condition}"),
            () if ["if(", "for("].iter().any(|tight| outline.text.contains(tight)) => format!("if({condition})"),
            () => format!("if ({condition})"),
        };
        let leaves_out_braces = self.dialect != Dialect::Wgsl
            && outline.statements.iter().any(|own| own.is_bare_body && !outline.is(own.range.start, "if"));
        if let [only] = body
            && leaves_out_braces
            && !only.trim().contains('\n')
            && !only.contains("//")
        {
            return format!("{head} {}", only.trim_start());
        }
        let open = outline.function_at(at).map_or(0, |function| function.body.start);
        let step = self.lead(open + 1).strip_prefix('\n').filter(|step| !step.is_empty()).unwrap_or("    ").to_owned();
        let body = body.concat();
        // Blank lines before its first statement are dropped.
        let first = body[..body.len() - body.trim_start().len()].rfind('\n').unwrap_or(0);
        let indent = |line: &str| if line.trim().is_empty() { line.to_owned() } else { format!("{step}{line}") };
        let mut lines = body[first..].split('\n');
        let indented: Vec<String> = lines.next().map(str::to_owned).into_iter().chain(lines.map(indent)).collect();
        let before_brace = if outline.tokens[open].starts_line { lead.as_str() } else { " " };
        format!("{head}{before_brace}{{{}{lead}}}", indented.join("\n"))
    }

    /// Where a statement's text ends, with any space or comment that follows it on its line.
    pub fn end_with_comment(&self, statement_end: usize) -> usize {
        let end = self.outline.tokens[statement_end - 1].end();
        let rest = self.outline.text[end..].split('\n').next().unwrap_or_default();
        if rest.trim().is_empty() || rest.trim_start().starts_with("//") { end + rest.len() } else { end }
    }
}
