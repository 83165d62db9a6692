//! Refuses a text that would hang or crash a compiler, which expands macros and recurses without limit.
//! It takes every branch of an `#if`, since it only needs an upper bound.

use std::collections::HashMap;
use std::rc::Rc;

use super::tokens::{Token, directive, lines};
use crate::error::{Error, Result};
use crate::limits;

type Word = Rc<str>;

struct Macro {
    /// `None` unless it is called like a function.
    parameters: Option<Vec<Word>>,
    body: Vec<Word>,
}

#[derive(Default)]
struct Expander {
    macros: HashMap<Word, Rc<Macro>>,
    /// The macros whose expansions are under way, which are not expanded again.
    active: Vec<Word>,
    depth: u64,
    added: u64,
}

fn words(tokens: &[Token]) -> Vec<Word> {
    tokens.iter().map(|token| token.text.as_str().into()).collect()
}

/// `tokens` are a shader's, with its includes in their places.
pub fn check(tokens: &[Token]) -> Result<()> {
    let mut expander = Expander::default();
    let mut open: Vec<Expression> = vec![Expression::default()];
    for line in lines(tokens) {
        let placed = |error: Error| error.at(line[0].place());
        match directive(line, "define") {
            Some([name, rest @ ..]) => expander.define(name, rest),
            _ if let Some([name]) = directive(line, "undef") => drop(expander.macros.remove(name.text.as_str())),
            _ => {
                let mut expanded: Vec<Word> = Vec::new();
                expander.expand(&words(line), &mut expanded).map_err(placed)?;
                if !line[0].is("#") {
                    expanded.iter().try_for_each(|word| measure(word, &mut open)).map_err(placed)?;
                }
            }
        }
    }
    Ok(())
}

impl Expander {
    /// Of two definitions, the longer counts.
    fn define(&mut self, name: &Token, rest: &[Token]) {
        let is_function = rest.first().is_some_and(|open| open.is("(") && !open.spaced);
        let close = rest.iter().position(|token| token.is(")")).filter(|_| is_function);
        let parameters = close.map(|close| words(&rest[1..close]).into_iter().filter(|word| &**word != ",").collect());
        let new = Macro { parameters, body: words(&rest[close.map_or(0, |close| close + 1)..]) };
        if self.macros.get(name.text.as_str()).is_none_or(|known| known.body.len() <= new.body.len()) {
            self.macros.insert(name.text.as_str().into(), Rc::new(new));
        }
    }

    fn expand(&mut self, mut rest: &[Word], out: &mut Vec<Word>) -> Result<()> {
        self.depth += 1;
        limits::MACRO_DEPTH.check(self.depth)?;
        while let Some(word) = rest.split_off_first() {
            let found = self.macros.get(word).filter(|_| !self.active.contains(word)).cloned();
            let body = match found.as_deref() {
                Some(Macro { parameters: None, body }) => body.clone(),
                Some(Macro { parameters: Some(parameters), body })
                    if rest.first().is_some_and(|next| &**next == "(") =>
                {
                    self.substitute(body, parameters, &take_arguments(&mut rest))?
                }
                _ => {
                    out.push(word.clone());
                    continue;
                }
            };
            self.added += body.len() as u64 + 1;
            limits::EXPANDED_TOKENS.check(self.added)?;
            self.active.push(word.clone());
            self.expand(&pasted(body), out)?;
            self.active.pop();
        }
        self.depth -= 1;
        Ok(())
    }

    fn substitute(&mut self, body: &[Word], parameters: &[Word], arguments: &[&[Word]]) -> Result<Vec<Word>> {
        let mut out: Vec<Word> = Vec::new();
        for (index, word) in body.iter().enumerate() {
            let is_pasted = body[index.saturating_sub(1)..].iter().take(3).any(|near| &**near == "#");
            match parameters.iter().position(|parameter| parameter == word).and_then(|at| arguments.get(at)) {
                Some(argument) if is_pasted => out.extend_from_slice(argument),
                Some(argument) => self.expand(argument, &mut out)?,
                None => out.push(word.clone()),
            }
            limits::EXPANDED_TOKENS.check(out.len())?;
        }
        Ok(out)
    }
}

/// Takes a call's brackets off the front of `rest`. A call that goes on in the next line ends with this one.
fn take_arguments<'a>(rest: &mut &'a [Word]) -> Vec<&'a [Word]> {
    let (mut arguments, mut depth, mut start): (Vec<&[Word]>, i32, usize) = (Vec::new(), 0, 1);
    for (index, word) in rest.iter().enumerate() {
        depth += i32::from(&**word == "(") - i32::from(&**word == ")");
        if depth == 0 || (depth == 1 && &**word == ",") {
            arguments.push(&rest[start..index]);
            start = index + 1;
        }
        if depth == 0 {
            *rest = &rest[start..];
            return arguments;
        }
    }
    arguments.push(&std::mem::take(rest)[start..]);
    arguments
}

/// Joins the words on either side of each `##`.
fn pasted(body: Vec<Word>) -> Vec<Word> {
    const LONGEST_NAME: usize = 1024;
    let mut out: Vec<Word> = Vec::with_capacity(body.len());
    for word in body {
        match &out[..] {
            [.., left, first, second] if &**first == "#" && &**second == "#" && left.len() < LONGEST_NAME => {
                let joined: Word = format!("{left}{word}").into();
                out.splice(out.len() - 3.., [joined]);
            }
            _ => out.push(word),
        }
    }
    out
}

/// The operators between one pair of brackets.
#[derive(Default)]
struct Expression {
    /// Since the last comma or semicolon.
    operators: u64,
    /// The most in any earlier part.
    most: u64,
}

fn measure(word: &str, open: &mut Vec<Expression>) -> Result<()> {
    let added = match word {
        "(" | "[" | "{" => {
            open.push(Expression::default());
            return limits::BRACKET_DEPTH.check(open.len());
        }
        ")" | "]" | "}" if open.len() > 1 => open.pop().map_or(0, |inner| inner.operators.max(inner.most)),
        _ => u64::from(word.len() == 1 && "+-*/%<>&|^?.!~=".contains(word)),
    };
    let Some(current) = open.last_mut() else { return Ok(()) };
    current.operators += added;
    limits::OPERATORS.check(current.operators)?;
    if [",", ";", "}"].contains(&word) {
        current.most = current.most.max(std::mem::take(&mut current.operators));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::shader::text::tokens::lex;

    fn refusal(text: &str) -> String {
        super::check(&lex(text, "f")).err().map(|error| error.to_string()).unwrap_or_default()
    }

    #[test]
    fn each_kind_of_explosion_names_its_limit() {
        let chain = |line: fn(u32) -> String| (1..40).map(line).collect::<String>();
        for (text, limit) in [
            (chain(|n| format!("#define M{n} M{0} M{0}\n", n - 1)) + "M39", "macros add"),
            (chain(|n| format!("#define M{n} M{0} M{0}\n", n - 1)) + "#if M39", "macros add"),
            (format!("#define D(x) x x\n{}1{}", "D(".repeat(40), ")".repeat(40)), "macros add"),
            (
                "#define C(a, b) a##b\n".to_owned()
                    + &chain(|n| format!("#define M{n}(x) M{0}(x) M{0}(x)\n", n - 1))
                    + "#define G(a, b) a##b(1)\nG(M, 39)",
                "macros add",
            ),
            (format!("x = 1{};", "\n+ x".repeat(20_000)), "operators"),
            ("(".repeat(2000), "brackets"),
        ] {
            assert!(refusal(&text).contains(limit), "{}", refusal(&text));
        }
    }

    #[test]
    fn long_tables_many_statements_and_macros_that_name_themselves_pass() {
        let table = format!("float a[] = float[](0{});", ", -1.".repeat(30_000));
        for text in [table, "if (a) { x += 1; }\n".repeat(30_000), "#define a a + b\n#define b a\na b".to_owned()] {
            assert_eq!(refusal(&text), "");
        }
    }
}
