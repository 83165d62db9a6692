//! The functions, loops and statements of a file, as ranges of its tokens. It reads every language with braces.

use std::ops::Range;

use super::edit::Splice;
use crate::shader::text::syntax::{Function, functions};
use crate::shader::text::tokens::{Token, closing, lex, nesting, without_directives};

pub struct Outline {
    pub file: String,
    pub text: String,
    /// Without the preprocessor's lines.
    pub tokens: Vec<Token>,
    pub functions: Vec<Function>,
    pub statements: Vec<Statement>,
    pub loops: Vec<Loop>,
}

pub struct Statement {
    pub range: Range<usize>,
    /// It is the whole body of an `if` or a loop, with no braces around it.
    pub is_bare_body: bool,
}

/// A `while` has only a condition, and WGSL's `loop` not even that.
#[derive(Default)]
pub struct Loop {
    pub whole: Range<usize>,
    pub start: Range<usize>,
    pub condition: Range<usize>,
    pub step: Range<usize>,
}

impl Outline {
    pub fn new(file: &str, text: &str) -> Self {
        let tokens = without_directives(&lex(text, file));
        let functions = functions(&tokens);
        let mut outline = Self {
            file: file.to_owned(),
            text: text.to_owned(),
            tokens,
            functions: Vec::new(),
            statements: Vec::new(),
            loops: Vec::new(),
        };
        for function in &functions {
            outline.read_statement(function.body.start, false);
        }
        Self { functions, ..outline }
    }

    pub fn is(&self, index: usize, text: &str) -> bool {
        self.tokens.get(index).is_some_and(|token| token.is(text))
    }

    /// Notes the statement at `start` and all inside it, and returns where it ends.
    fn read_statement(&mut self, start: usize, is_bare_body: bool) -> usize {
        let Some(first) = self.tokens.get(start).map(|token| token.text.clone()) else { return self.tokens.len() };
        let end = match first.as_str() {
            "{" => {
                let (close, mut next) = (closing(&self.tokens, start), start + 1);
                while next < close {
                    next = self.read_statement(next, false).max(next + 1);
                }
                return close + 1;
            }
            "[" => return self.read_statement(closing(&self.tokens, start) + 1, true),
            "case" | "default" => {
                return self.first_of(start, &[":", "{"])
                    + usize::from(!self.is(self.first_of(start, &[":", "{"]), "{"));
            }
            "if" | "switch" | "for" | "while" | "loop" | "do" => self.read_control(start),
            _ => (self.first_of(start, &[";"]) + 1).min(self.tokens.len()),
        };
        self.statements.push(Statement { range: start..end, is_bare_body });
        end
    }

    fn read_control(&mut self, start: usize) -> usize {
        let has_brackets = self.is(start + 1, "(");
        let body = if has_brackets {
            closing(&self.tokens, start + 1) + 1
        } else if self.is(start, "do") {
            start + 1
        } else {
            self.first_of(start, &["{"])
        };
        let mut end = self.read_statement(body, true);
        if self.is(start, "if") && self.is(end, "else") {
            end = self.read_statement(end + 1, true);
        } else if self.is(start, "do") {
            end = (self.first_of(end, &[";"]) + 1).min(self.tokens.len());
        }
        if self.is(start, "for") && has_brackets {
            let first = self.first_of(start + 2, &[";"]).min(body - 1);
            let second = self.first_of(first + 1, &[";"]).min(body - 1);
            let [condition, step] = [(first + 1).min(second)..second, (second + 1).min(body - 1)..body - 1];
            self.loops.push(Loop { whole: start..end, start: (start + 2).min(first)..first, condition, step });
        } else if self.tokens[start].is_any(&["while", "loop", "do"]) {
            self.loops.push(Loop { whole: start..end, condition: start + 1..body, ..Loop::default() });
        }
        end
    }

    /// The first of `texts` from `start` on that is in no further brackets, or else the bracket that closes around it.
    pub fn first_of(&self, start: usize, texts: &[&str]) -> usize {
        let mut depth: i32 = 0;
        let is_it = |&index: &usize| {
            let is_wanted = depth == 0 && self.tokens[index].is_any(texts);
            depth += nesting(&self.tokens[index]);
            is_wanted || depth < 0
        };
        (start..self.tokens.len()).find(is_it).unwrap_or(self.tokens.len())
    }

    pub fn function_at(&self, index: usize) -> Option<&Function> {
        self.functions.iter().find(|function| function.body.contains(&index))
    }

    /// Whether the token is the name in a call.
    pub fn is_call(&self, index: usize) -> bool {
        self.tokens[index].is_word()
            && self.is(index + 1, "(")
            && !self.tokens[index].is_any(&["if", "for", "while", "return", "switch"])
    }

    /// The ranges between the commas of the call whose name is at `index`.
    pub fn arguments(&self, index: usize) -> Vec<Range<usize>> {
        let (close, mut start) = (closing(&self.tokens, index + 1), index + 2);
        let mut all: Vec<Range<usize>> = Vec::new();
        while start < close {
            start = all.push_mut(start..self.first_of(start, &[","])).end + 1;
        }
        all
    }

    /// A loop whose own header counts its turns ends, whatever its body does.
    pub fn counter_of(&self, found: &Loop) -> Option<&Token> {
        let header = found.condition.start..found.step.end.max(found.condition.end);
        let condition = &self.tokens[found.condition.clone()];
        let counts = |&index: &usize| {
            let is_doubled = |at: usize| ["+", "-"].iter().any(|sign| self.is(at, sign) && self.is(at + 1, sign));
            let adds_number = self.is(index + 2, "=")
                && self.first_of(index + 3, &[",", ";"]) == index + 4
                && (self.is(index + 1, "+") || self.is(index + 1, "-"))
                && !self.tokens[index + 3].text.contains(char::is_lowercase);
            let is_tested = condition.iter().any(|token| token.is(&self.tokens[index].text));
            self.tokens[index].is_word() && is_tested && (is_doubled(index + 1) || is_doubled(index - 2) || adds_number)
        };
        let is_bounded =
            condition.iter().any(|token| token.is_any(&["<", ">"])) && !condition.iter().any(|token| token.is("|"));
        header.filter(|_| is_bounded).find(counts).map(|index| &self.tokens[index])
    }

    pub fn bytes(&self, tokens: &Range<usize>) -> Range<usize> {
        self.tokens[tokens.start].offset..self.tokens[tokens.end - 1].end()
    }

    /// `None` if a preprocessor's line lies among the tokens.
    pub fn splice(&self, tokens: &Range<usize>, new: String) -> Option<Splice> {
        let range = self.bytes(tokens);
        (!self.text[range.clone()].contains('#')).then(|| Splice { file: self.file.clone(), range, new })
    }
}
