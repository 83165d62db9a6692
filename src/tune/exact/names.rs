//! Which variable each name in a file stands for.

use std::ops::Range;

use crate::shader::text::tokens::{Token, closing, split};
use crate::tune::outline::Outline;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable {
    pub name: String,
    /// The token that declares it, or for a parameter the brace of its function. `None` for a global.
    pub at: Option<usize>,
}

pub struct Declaration {
    pub variable: Variable,
    pub scope: Range<usize>,
    /// `None` where WGSL infers it, and for an array.
    pub ty: Option<String>,
    /// What follows its `=`.
    pub initial: Option<Range<usize>>,
}

/// Whether the name at `at` is being declared, as in `vec3 a` or `let a`.
fn follows_type(tokens: &[Token], at: usize) -> bool {
    let is_type =
        |token: &Token| token.is_word() && !token.is_any(&["return", "else", "do", "case", "if", "while", "switch"]);
    at > 0
        && tokens[at].is_word()
        && is_type(&tokens[at - 1])
        && tokens.get(at + 1).is_none_or(|next| next.is_any(&["=", ";", ",", "[", ":"]))
}

/// The type that the name at `at` is declared with, if it is being declared.
pub fn declared_type(tokens: &[Token], at: usize) -> Option<String> {
    let is_wgsl = at == 0 || !tokens[at - 1].is_word() || tokens[at - 1].is_any(&["let", "var", "const", "override"]);
    match tokens.get(at + 1..).unwrap_or_default() {
        [next, ..] if next.is("[") => None,
        [colon, ty, open, part, ..] if is_wgsl && colon.is(":") && open.is("<") => {
            Some(format!("{}<{}>", ty.text, part.text))
        }
        [colon, ty, ..] if is_wgsl && colon.is(":") => Some(ty.text.clone()),
        _ => (!is_wgsl && follows_type(tokens, at)).then(|| tokens[at - 1].text.clone()),
    }
}

/// The parameters and the local variables of every function.
pub fn declarations(outline: &Outline) -> Vec<Declaration> {
    let (tokens, mut all): (&[Token], Vec<Declaration>) = (&outline.tokens, Vec::new());
    for function in &outline.functions {
        for parameter in split(&function.parameters, ",") {
            let end = parameter.iter().position(|token| token.is_any(&[":", "[", "="])).unwrap_or(parameter.len());
            let Some(at) = end.checked_sub(1) else { continue };
            let variable = Variable { name: parameter[at].text.clone(), at: Some(function.body.start) };
            all.push(Declaration {
                variable,
                scope: function.body.clone(),
                ty: declared_type(parameter, at),
                initial: None,
            });
        }
        let mut braces: Vec<usize> = Vec::new();
        for at in function.body.clone() {
            match tokens[at].text.as_str() {
                "{" => braces.push(at),
                "}" => drop(braces.pop()),
                _ if follows_type(tokens, at) => {
                    let own_loop = outline.loops.iter().find(|found| found.start.contains(&at));
                    let end =
                        own_loop.map(|found| found.whole.end).or(braces.last().map(|&open| closing(tokens, open)));
                    add_declarators(outline, at, end.unwrap_or(function.body.end), &mut all);
                }
                _ => {}
            }
        }
    }
    all
}

/// `a`, `b` and `c` in `float a = 1.0, b, c = 2.0;`
fn add_declarators(outline: &Outline, first: usize, scope_end: usize, all: &mut Vec<Declaration>) {
    let (ty, mut at) = (declared_type(&outline.tokens, first), first);
    while let Some(name) = outline.tokens.get(at).filter(|name| name.is_word()) {
        let (equals, end) = (outline.first_of(at, &["=", ",", ";"]), outline.first_of(at, &[",", ";"]));
        all.push(Declaration {
            variable: Variable { name: name.text.clone(), at: Some(at) },
            // Its own initial value still sees an outer variable of its name.
            scope: end..scope_end,
            ty: ty.clone().filter(|_| !outline.is(at + 1, "[")),
            initial: (equals < end).then_some(equals + 1..end),
        });
        if !outline.is(end, ",") {
            break;
        }
        at = end + 1;
    }
}
