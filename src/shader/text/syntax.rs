//! As much of the grammar as adapting needs: where declarations start and end, and what they declare.

use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};

use super::tokens::{Token, closing, nesting, split};
use crate::shader::calls::CallGraph;

const QUALIFIERS: [&str; 19] = [
    "const",
    "uniform",
    "in",
    "out",
    "inout",
    "attribute",
    "varying",
    "buffer",
    "shared",
    "flat",
    "smooth",
    "noperspective",
    "centroid",
    "sample",
    "invariant",
    "precise",
    "static",
    "row_major",
    "column_major",
];

/// Each function, and each declaration with its semicolon.
pub fn items(tokens: &[Token]) -> Vec<&[Token]> {
    let (mut items, mut start, mut depth): (Vec<&[Token]>, usize, i32) = Default::default();
    for (index, token) in tokens.iter().enumerate() {
        depth += nesting(token);
        let item = &tokens[start..=index];
        let needs_no_semicolon = || {
            parameter_list(item).is_some()
                || item[0].is("cbuffer")
                || item[0].text.starts_with("technique")
                || (item[0].is("struct") && starts_item(&tokens[index + 1..]))
        };
        if index + 1 == tokens.len() || (depth == 0 && (token.is(";") || (token.is("}") && needs_no_semicolon()))) {
            items.push(item);
            start = index + 1;
        }
    }
    items
}

/// In Slang and WGSL a structure needs no semicolon, and elsewhere its variables may follow it.
fn starts_item(rest: &[Token]) -> bool {
    match rest {
        [first, second, ..] => first.is_any(&["[", "@"]) || (first.is_word() && (second.is_word() || second.is("<"))),
        _ => false,
    }
}

/// A function with a body, in any language with braces.
pub struct Function {
    /// The word before its name. In WGSL that is `fn`.
    pub returns: Token,
    pub name: Token,
    pub parameters: Vec<Token>,
    /// What stands between the parameters and the body: HLSL's semantic, or WGSL's result.
    pub semantic: Vec<Token>,
    /// With its braces, among the tokens that it was read from.
    pub body: Range<usize>,
    pub lines: RangeInclusive<u32>,
    /// Every word of its body, among which are the names of what it calls.
    words: HashSet<String>,
}

/// The indices of the brackets around the parameters, and of the brace that opens the body.
fn parameter_list(item: &[Token]) -> Option<[usize; 3]> {
    let body = item.iter().position(|token| token.is("{"))?;
    let opens_parameters = |&index: &usize| {
        item[index].is("(")
            && item[index - 1].is_word()
            && (item[index - 2].is_word() || item[index - 2].is("]"))
            && !item[index - 1].is("layout")
    };
    let open = (2..body).find(opens_parameters).filter(|&open| !item[..open].iter().any(|token| token.is("=")))?;
    Some([open, closing(item, open), body]).filter(|&[_, close, _]| close < body)
}

impl Function {
    pub fn parse(item: &[Token]) -> Option<Self> {
        let [open, close, body] = parameter_list(item)?;
        Some(Self {
            returns: item[open - 2].clone(),
            name: item[open - 1].clone(),
            parameters: item[open + 1..close].to_vec(),
            semantic: item[close + 1..body].to_vec(),
            body: body..item.len(),
            lines: item[open - 1].line..=item[item.len() - 1].line,
            words: item[body..].iter().filter(|token| token.is_word()).map(|token| token.text.clone()).collect(),
        })
    }

    pub fn result_type(&self) -> &str {
        &self.semantic.last().filter(|_| self.returns.is("fn")).unwrap_or(&self.returns).text
    }

    /// The index of the parameter of this name.
    pub fn parameter(&self, name: &str) -> Option<usize> {
        split(&self.parameters, ",").position(|parameter| {
            let before_type = parameter.iter().take_while(|token| !token.is_any(&[":", "[", "="]));
            before_type.last().is_some_and(|token| token.is(name))
        })
    }
}

pub fn functions(tokens: &[Token]) -> Vec<Function> {
    let (mut all, mut first): (Vec<Function>, usize) = Default::default();
    for item in items(tokens) {
        if let Some(function) = Function::parse(item) {
            all.push(Function { body: first + function.body.start..first + item.len(), ..function });
        }
        first += item.len();
    }
    all
}

/// By index. A function is taken to call every one whose name it mentions, since a macro may make the call.
pub fn call_graph(all: &[&Function]) -> CallGraph<usize> {
    let callees =
        |caller: &Function| (0..all.len()).filter(|&index| caller.words.contains(&all[index].name.text)).collect();
    all.iter().map(|caller| callees(caller)).enumerate().collect()
}

/// One name of a declaration.
pub struct Declarator<'a> {
    pub name: &'a Token,
    /// What stands between the name and any `=`: an array's brackets, or HLSL's semantic.
    pub suffix: &'a [Token],
    /// What follows `=`.
    pub initial: &'a [Token],
}

/// `qualifiers type a, b[2] = ...`
pub struct Variables<'a> {
    pub qualifiers: &'a [Token],
    /// For a structure or a block, with its members.
    pub ty: &'a [Token],
    pub declarators: Vec<Declarator<'a>>,
}

impl<'a> Variables<'a> {
    /// `None` for a function, with a body or not, and for whatever else this is not.
    pub fn parse(item: &'a [Token]) -> Option<Self> {
        let item = item.split_last().filter(|(last, _)| last.is(";")).map_or(item, |(_, rest)| rest);
        let is = |index: usize, text: &str| item.get(index).is_some_and(|token| token.is(text));
        let mut start: usize = 0;
        while item.get(start)?.is_any(&QUALIFIERS) || (is(start, "layout") && is(start + 1, "(")) {
            start = 1 + if is(start, "layout") { closing(item, start + 1) } else { start };
        }
        let mut end = start + 1 + usize::from(is(start, "struct") && item.get(start + 1)?.is_word());
        while is(end, "{") || is(end, "[") {
            end = closing(item, end) + 1;
        }
        let declarator = |part: &'a [Token]| {
            let (name, rest) = part.split_first().filter(|(name, rest)| {
                name.is_word() && rest.first().is_none_or(|next| next.is_any(&["[", "=", ":"]))
            })?;
            let equals = rest.iter().position(|token| token.is("="));
            Some(Declarator {
                name,
                suffix: &rest[..equals.unwrap_or(rest.len())],
                initial: equals.map_or(&[], |at| &rest[at + 1..]),
            })
        };
        let declarators =
            split(item.get(end..)?, ",").filter(|part| !part.is_empty()).map(declarator).collect::<Option<_>>()?;
        item[start].is_word().then_some(Self { qualifiers: &item[..start], ty: &item[start..end], declarators })
    }

    pub fn has(&self, qualifier: &str) -> bool {
        self.qualifiers.iter().any(|token| token.is(qualifier))
    }

    pub fn is_structure(&self) -> bool {
        self.ty[0].is("struct")
    }

    /// A structure's or block's name, or else the type's.
    pub fn type_name(&self) -> &'a Token {
        self.ty.get(1).filter(|name| self.is_structure() && name.is_word()).unwrap_or(&self.ty[0])
    }

    /// The declarations between a structure's or a block's braces.
    pub fn members(&self) -> Option<Vec<&'a [Token]>> {
        let open = self.ty.iter().position(|token| token.is("{"))?;
        Some(items(self.ty.get(open + 1..closing(self.ty, open))?))
    }
}

/// A number, a vector or a matrix of GLSL.
pub fn is_basic_type(token: &Token) -> bool {
    let stem = token.text.trim_end_matches(['2', '3', '4', 'x']);
    let is_sized = stem.len() < token.text.len() && token.text.ends_with(['2', '3', '4']);
    token.is_any(&["float", "int", "uint", "bool"])
        || (is_sized && ["vec", "ivec", "uvec", "bvec", "mat"].contains(&stem))
}

pub fn is_sampler_type(token: &Token) -> bool {
    let rest = token.text.trim_start_matches(['i', 'u']);
    let shape = rest.strip_prefix("sampler").or(rest.strip_prefix("mage"));
    shape.is_some_and(|shape| {
        ["1D", "2D", "3D", "Cube", "Buffer", "External"].iter().any(|start| shape.starts_with(start))
    })
}
