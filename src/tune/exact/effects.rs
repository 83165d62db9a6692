//! What running some code reads, writes and needs. Whatever is not known to be harmless counts as harmful.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::expression::operators;
use super::file::File;
use super::names::Variable;
use crate::shader::text::tokens::{Token, closing, directive, lex, lines, nesting, split};
use crate::tune::outline::Loop;

/// Built-in functions of the four languages that only compute, or read a texture at a level that they are given.
const PURE: &str = "abs acos acosh all any asfloat asin asinh asint asuint atan atan2 atanh ceil clamp cos cosh cross \
degrees determinant distance dot equal exp exp2 faceforward floatBitsToInt floatBitsToUint floor fma fmod frac fract \
greaterThan greaterThanEqual intBitsToFloat inverse inverseSqrt inversesqrt isinf isnan length lerp lessThan lessThanEqual \
log log10 log2 mad max min mix mod mul normalize not notEqual outerProduct pow radians rcp reflect refract round roundEven \
rsqrt saturate select sign sin sinh smoothstep sqrt step tan tanh transpose trunc uintBitsToFloat \
texelFetch texelFetchOffset textureGather textureGrad textureLod textureLodOffset textureProjLod textureSize texture2DLod \
textureCubeLod textureDimensions textureLoad textureSampleCompareLevel textureSampleGrad textureSampleLevel \
Gather Load SampleCmpLevelZero SampleGrad SampleLevel";
/// These take differences between the pixels of a quad, so a branch that divides the quad leaves them undefined.
const OF_NEIGHBOURS: &str = "dFdx dFdy dFdxFine dFdyFine dFdxCoarse dFdyCoarse fwidth ddx ddy ddx_fine ddy_fine dpdx dpdy \
texture texture2D textureCube textureOffset textureProj tex2D texCUBE textureSample textureSampleBias textureSampleCompare \
Sample SampleBias SampleCmp";

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Effects {
    /// All that it mentions, with the globals of what it calls.
    pub reads: BTreeSet<Variable>,
    /// A declaration counts as a write.
    pub writes: BTreeSet<Variable>,
    pub needs_neighbours: bool,
    /// It may do anything, as a barrier, an atomic or an unknown function may.
    pub is_opaque: bool,
    /// It may not come out at its end.
    pub jumps: bool,
}

impl Effects {
    /// Whether it can run for some invocations alone, and then does no more than write its variables.
    pub fn may_be_skipped(&self) -> bool {
        !(self.needs_neighbours || self.is_opaque || self.jumps)
    }

    pub fn only_computes(&self) -> bool {
        self.may_be_skipped() && self.writes.is_empty()
    }

    fn add(&mut self, other: &Self) {
        self.reads.extend(other.reads.iter().cloned());
        self.writes.extend(other.writes.iter().cloned());
        self.needs_neighbours |= other.needs_neighbours;
        self.is_opaque |= other.is_opaque;
    }
}

/// What all the files of a shader define. Overloads count as one function that does what any of them does.
#[derive(Default)]
pub struct Definitions {
    pub functions: HashMap<String, Callee>,
    /// The bodies of each macro, without its parameters' names.
    macros: HashMap<String, Vec<Vec<Token>>>,
    structures: BTreeSet<String>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Callee {
    effects: Effects,
    written_arguments: BTreeSet<usize>,
    pub result_types: BTreeSet<String>,
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn is_constructor(word: &str) -> bool {
    let stems = "float half double int uint bool vec ivec uvec bvec mat f i u sampler2D sampler2DShadow sampler2DArray samplerCube sampler3D";
    is_among(stems, word)
        || is_among(stems, word.trim_end_matches(['f', 'h', 'i', 'u']).trim_end_matches(['1', '2', '3', '4', '6', 'x']))
}

/// Whether an assignment, `++` or `--` has this token, and if so where its operator starts.
fn assignment_at(tokens: &[Token], at: usize) -> Option<usize> {
    let joins = |index: usize, texts: &[&str]| tokens.get(index).is_some_and(|token| token.is_any(texts));
    let is_doubled = tokens[at].is_any(&["+", "-"]) && joins(at + 1, &[&tokens[at].text]) && !tokens[at + 1].spaced;
    if is_doubled || at == 0 || !tokens[at].is("=") {
        return is_doubled.then_some(at);
    }
    let is_shift = at > 1 && joins(at - 1, &["<", ">"]) && joins(at - 2, &[&tokens[at - 1].text]);
    let closes_type = at > 2 && joins(at - 1, &[">"]) && joins(at - 3, &["<"]) && tokens[at].spaced;
    match () {
        () if is_shift => Some(at - 2),
        () if joins(at + 1, &["="]) || (joins(at - 1, &["=", "!", "<", ">"]) && !closes_type) => None,
        () if joins(at - 1, &["+", "-", "*", "/", "%", "&", "|", "^"]) => Some(at - 1),
        () => Some(at),
    }
}

impl Definitions {
    pub fn new(files: &[File]) -> Self {
        let mut known = Self::default();
        for file in files {
            for line in lines(&lex(&file.outline.text, "")) {
                let Some([name, rest @ ..]) = directive(line, "define") else { continue };
                let has_parameters = rest.first().is_some_and(|open| open.is("(") && !open.spaced);
                let (parameters, body) = rest.split_at(if has_parameters { closing(rest, 0) + 1 } else { 0 });
                let is_parameter = |token: &Token| token.is_word() && parameters.iter().any(|own| own.is(&token.text));
                let blank = |token: &Token| Token {
                    text: if is_parameter(token) { "_".into() } else { token.text.clone() },
                    ..token.clone()
                };
                known.macros.entry(name.text.clone()).or_default().push(body.iter().map(blank).collect());
            }
            let named = file.outline.tokens.array_windows().filter(|[word, _]| word.is("struct"));
            known.structures.extend(named.map(|[_, name]| name.text.clone()));
            for function in &file.outline.functions {
                let callee = known.functions.entry(function.name.text.clone()).or_default();
                let is_written =
                    |parameter: &[Token]| parameter.iter().any(|token| token.is_any(&["out", "inout", "ptr"]));
                callee.written_arguments.extend(
                    split(&function.parameters, ",")
                        .zip(0..)
                        .filter(|(own, _)| is_written(own))
                        .map(|(_, index)| index),
                );
                let arrow = function.semantic.iter().skip(2).map(|token| token.text.as_str());
                callee.result_types.insert(if function.returns.is("fn") {
                    arrow.collect()
                } else {
                    function.returns.text.clone()
                });
            }
        }
        // Each round carries the effects one call further.
        loop {
            let before = known.functions.clone();
            for (file, function) in
                files.iter().flat_map(|file| file.outline.functions.iter().map(move |own| (file, own)))
            {
                let mut effects = known.effects(file, function.body.clone());
                effects.is_opaque |= file.outline.tokens[function.body.clone()].iter().any(|token| token.is("discard"));
                effects.reads.retain(|variable| variable.at.is_none());
                effects.writes.retain(|variable| variable.at.is_none());
                known.functions.entry(function.name.text.clone()).or_default().effects.add(&effects);
            }
            if known.functions == before {
                return known;
            }
        }
    }

    pub fn effects(&self, file: &File, range: Range<usize>) -> Effects {
        // A macro may stand for a statement's end, so that the statement seems to run past the file's.
        let range = range.start..range.end.min(file.outline.tokens.len());
        let (outline, mut effects) = (&file.outline, Effects::default());
        let tokens = &outline.tokens;
        let variables = |range: Range<usize>| {
            range.filter(|&at| file.is_variable(at)).map(|at| file.variable(&tokens[at].text, at))
        };
        effects.reads.extend(variables(range.clone()));
        effects.writes.extend(file.declared_in(&range).map(|declared| declared.variable.clone()));
        for at in range.clone() {
            let word = tokens[at].text.as_str();
            if let Some(operator) = assignment_at(tokens, at).filter(|_| !file.is_initial(at + 1)) {
                match assigned(tokens, operator).filter(|&root| file.is_variable(root)) {
                    Some(root) => effects.writes.extend(variables(root..root + 1)),
                    None => effects.is_opaque = true,
                }
            } else if ["break", "continue"].contains(&word) {
                let is_own = |found: &Loop| found.whole.start >= range.start && found.whole.contains(&at);
                effects.jumps |= !outline.loops.iter().any(is_own);
            } else if self.macros.contains_key(word) {
                self.add_macro(
                    word,
                    outline.is(at + 1, "("),
                    &|name| file.variable(name, at),
                    &mut effects,
                    &mut BTreeSet::new(),
                );
            } else if outline.is_call(at) {
                let written = self.functions.get(word).into_iter().flat_map(|callee| &callee.written_arguments);
                for argument in written.filter_map(|&index| outline.arguments(at).get(index).cloned()) {
                    effects.writes.extend(variables(argument));
                }
                self.add_call(word, &mut effects);
            }
            effects.jumps |= ["return", "discard"].contains(&word);
        }
        effects
    }

    fn add_call(&self, name: &str, effects: &mut Effects) {
        match self.functions.get(name) {
            Some(callee) => effects.add(&callee.effects),
            None => {
                effects.is_opaque |= !(is_among(PURE, name)
                    || is_among(OF_NEIGHBOURS, name)
                    || is_constructor(name)
                    || self.structures.contains(name))
            }
        }
        effects.needs_neighbours |= is_among(OF_NEIGHBOURS, name);
    }

    /// A macro is taken as a value only if it holds together as one: `w * SUM` is no product where that is `a + b`.
    fn add_macro<'a>(
        &'a self,
        name: &'a str,
        is_called: bool,
        variable: &dyn Fn(&str) -> Variable,
        effects: &mut Effects,
        seen: &mut BTreeSet<&'a str>,
    ) {
        if !seen.insert(name) {
            return;
        }
        for body in &self.macros[name] {
            effects.is_opaque |= operators(body, 0..body.len()).iter().any(|&at| !body[at].is_any(&["*", "/"]));
            for (at, token) in body.iter().enumerate() {
                let word = token.text.as_str();
                let writes_arguments =
                    self.functions.get(word).is_some_and(|callee| !callee.written_arguments.is_empty());
                effects.is_opaque |= writes_arguments
                    || assignment_at(body, at).is_some()
                    || is_among("return discard break continue", word);
                if self.macros.contains_key(word) {
                    self.add_macro(word, is_called || body.len() > at + 1, variable, effects, seen);
                } else if token.is_word() {
                    effects.reads.insert(variable(word));
                    // A macro may be only another name for a function.
                    if body.get(at + 1).map_or(is_called, |next| next.is("(")) {
                        self.add_call(word, effects);
                    }
                }
            }
        }
    }
}

/// The name at the root of what the operator at `operator` changes, as `a` in `a.b[i] += 1` or in `++a.b`.
fn assigned(tokens: &[Token], operator: usize) -> Option<usize> {
    let ends_operand = |token: &Token| token.is_word() || token.is_any(&["]", ")"]);
    if !ends_operand(&tokens[operator - 1])
        || (tokens.get(operator + 2)?.is_word() && !tokens[operator + 1].is("=") && !tokens[operator].is("="))
    {
        return Some(operator + 2);
    }
    let mut depth: i32 = 0;
    let root = (0..operator).rev().find(|&at| {
        depth += nesting(&tokens[at]);
        depth == 0 && !tokens[at].is_any(&[".", "["]) && !(tokens[at].is_word() && tokens[at - 1].is("."))
    })?;
    // What a pointer leads to is not known.
    (!tokens[root - 1].is("*")).then_some(root)
}
