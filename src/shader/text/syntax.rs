//! As much of the grammar as adapting needs: where declarations start and end, and what they declare.

use super::tokens::{Token, closing, nesting, split};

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
            Function::parse(item).is_some()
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

/// A function with a body.
pub struct Function<'a> {
    pub returns: &'a Token,
    pub name: &'a Token,
    pub parameters: &'a [Token],
    /// What HLSL has between the parameters and the body.
    pub semantic: &'a [Token],
    /// The index of the body's opening brace.
    pub body: usize,
}

impl<'a> Function<'a> {
    pub fn parse(item: &'a [Token]) -> Option<Self> {
        let body = item.iter().position(|token| token.is("{"))?;
        let opens_parameters = |&index: &usize| {
            item[index].is("(")
                && item[index - 1].is_word()
                && (item[index - 2].is_word() || item[index - 2].is("]"))
                && !item[index - 1].is("layout")
        };
        let open = (2..body).find(opens_parameters).filter(|&open| !item[..open].iter().any(|token| token.is("=")))?;
        let close = closing(item, open);
        let semantic = item.get(close + 1..body)?;
        Some(Self {
            returns: &item[open - 2],
            name: &item[open - 1],
            parameters: &item[open + 1..close],
            semantic,
            body,
        })
    }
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
