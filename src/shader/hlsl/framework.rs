//! Removes or rewrites what only an effect framework knows: techniques, annotations, sampler states and initialisers.

use super::states::sampler_state;
use crate::shader::compiled::Hints;
use crate::shader::text::renaming::OWN;
use crate::shader::text::syntax::{Function, Variables, items};
use crate::shader::text::tokens::{ADDED, Token, closing, joined, lex, nesting, split};

const FRAMEWORK_TYPES: [&str; 8] = [
    "texture",
    "texture2D",
    "textureCUBE",
    "string",
    "RasterizerState",
    "BlendState",
    "DepthStencilState",
    "VertexShader",
];

/// Direct3D 9's lookups, in terms of a texture and a sampler `S`.
const OLD_LOOKUPS: [(&str, &str, &str); 7] = [
    ("tex2D", "Texture2D t, float2 p", "Sample(S, p)"),
    ("tex2Dproj", "Texture2D t, float4 p", "Sample(S, p.xy / p.w)"),
    ("tex2Dbias", "Texture2D t, float4 p", "SampleBias(S, p.xy, p.w)"),
    ("tex2Dlod", "Texture2D t, float4 p", "SampleLevel(S, p.xy, p.w)"),
    ("tex2Dgrad", "Texture2D t, float2 p, float2 x, float2 y", "SampleGrad(S, p, x, y)"),
    ("texCUBE", "TextureCube t, float3 p", "Sample(S, p)"),
    ("texCUBElod", "TextureCube t, float4 p", "SampleLevel(S, p.xyz, p.w)"),
];

const OLD_SAMPLERS: [&str; 3] = ["sampler", "sampler2D", "samplerCUBE"];

pub fn without_framework(tokens: &[Token], hints: &mut Hints) -> Vec<Token> {
    let mut out: Vec<Token> = Vec::new();
    for (name, parameters, call) in OLD_LOOKUPS.iter().filter(|(name, ..)| tokens.iter().any(|token| token.is(name))) {
        if out.is_empty() {
            out = lex(&format!("SamplerState {OWN}sampler;"), ADDED);
        }
        // An array of samplers has no states, and shares one.
        let (with_state, shared) =
            (parameters.replace(" t,", " t, SamplerState S,"), call.replace("(S,", &format!("({OWN}sampler,")));
        out.extend(lex(&format!("float4 {OWN}{name}({with_state}) {{ return t.{call}; }}"), ADDED));
        out.extend(lex(&format!("float4 {OWN}{name}({parameters}) {{ return t.{shared}; }}"), ADDED));
    }
    let (is_old, mut paired): (bool, Vec<String>) = (!out.is_empty(), Vec::new());
    for item in items(&without_annotations(tokens)) {
        let declared = item.iter().position(|token| token.is("SamplerState") || token.is_any(&OLD_SAMPLERS));
        let declared = declared.filter(|&at| at < 2 && item.len() > at + 2 && Function::parse(item).is_none());
        if let Some(at) = declared {
            let is_paired = is_old && item[at].is_any(&OLD_SAMPLERS) && !item[at + 2].is_any(&["[", ","]);
            let name = &item[at + 1].text;
            let state = if is_paired { format!("{name}_state") } else { name.clone() };
            let has_block = item.iter().any(|token| token.is("{"));
            if has_block {
                hints.samplers.push(sampler_state(state.clone(), item));
            }
            if is_paired {
                out.extend(item[at].becomes(&format!("{} {name}; SamplerState {state};", texture_type(&item[at]))));
                paired.push(name.clone());
                continue;
            } else if has_block && !item[at + 2].is("[") {
                out.extend(item[at].becomes(&format!("SamplerState {name};")));
                continue;
            }
        }
        let is_for_framework =
            item[0].text.starts_with("technique") || item.iter().take(2).any(|token| token.is_any(&FRAMEWORK_TYPES));
        if Function::parse(item).is_some() || !is_for_framework {
            out.extend(if is_old { with_sampler_states(item, &paired) } else { item.to_vec() });
        }
    }
    out
}

fn texture_type(sampler: &Token) -> &'static str {
    if sampler.is("samplerCUBE") { "TextureCube" } else { "Texture2D" }
}

/// Direct3D 9's sampler becomes a texture and a state, which are passed on together. `paired` are the global ones.
fn with_sampler_states(item: &[Token], paired: &[String]) -> Vec<Token> {
    let (mut out, mut paired): (Vec<Token>, Vec<String>) = (Vec::new(), paired.to_vec());
    for (index, token) in item.iter().enumerate() {
        let (name, before) = (&token.text, &item[index.saturating_sub(1)]);
        let ends_argument = item.get(index + 1).is_some_and(|next| next.is_any(&[",", ")"]));
        if token.is_any(&OLD_SAMPLERS) {
            out.extend(token.becomes(texture_type(token)));
        } else if OLD_LOOKUPS.iter().any(|(lookup, ..)| token.is(lookup)) {
            out.extend(token.becomes(&format!("{OWN}{name}")));
        } else if ends_argument && before.is_any(&OLD_SAMPLERS) && Function::parse(item).is_some() {
            out.extend(token.becomes(&format!("{name}, SamplerState {name}_state")));
            paired.push(name.clone());
        } else if ends_argument && before.is_any(&["(", ","]) && paired.contains(name) {
            out.extend(token.becomes(&format!("{name}, {name}_state")));
        } else {
            // A local variable of the same name hides it.
            paired.retain(|sampler| sampler != name || !before.is_word());
            out.push(token.clone());
        }
    }
    out
}

/// Changes each global variable, and each member of a `cbuffer`.
fn with_globals(tokens: &[Token], change: &mut dyn FnMut(&[Token]) -> Vec<Token>) -> Vec<Token> {
    let mut out: Vec<Token> = Vec::new();
    for item in items(tokens) {
        match item.iter().position(|token| token.is("{")).filter(|_| item[0].is("cbuffer")) {
            Some(open) => {
                let close = closing(item, open).max(open + 1);
                out.extend_from_slice(&item[..=open]);
                items(&item[open + 1..close]).into_iter().for_each(|member| out.extend(change(member)));
                out.extend_from_slice(&item[close..]);
            }
            None => out.extend(change(item)),
        }
    }
    out
}

/// Moves each uniform's semantic and initialiser, which a compiler would drop, into the `hints`.
/// `evaluate` gives the numbers that a vertex shader called `normlab_value` puts out.
pub fn plain_uniforms(
    tokens: &[Token],
    hints: &mut Hints,
    evaluate: &dyn Fn(&[Token]) -> Option<Vec<f64>>,
) -> Vec<Token> {
    // In this copy, an initialiser can use the uniforms before it.
    let mut constants: Vec<Token> = Vec::new();
    with_globals(tokens, &mut |item| {
        let Some(found) = Variables::parse(item)
            .filter(|found| !found.has("static") && found.members().is_none() && !found.declarators.is_empty())
        else {
            constants.extend_from_slice(item);
            return item.to_vec();
        };
        let (mut out, ty): (Vec<Token>, String) = (Vec::new(), joined(found.ty));
        for declarator in &found.declarators {
            let name = &declarator.name.text;
            let mut parts = split(declarator.suffix, ":");
            let brackets = joined(parts.next().unwrap_or_default());
            let mut kept = brackets.clone();
            for part in parts {
                match part {
                    [semantic] => hints.semantics.push((name.clone(), semantic.text.clone())),
                    [word, ..] if word.is("packoffset") => kept += &format!(" : {}", joined(part)),
                    _ => {}
                }
            }
            if ty == "bool" {
                hints.booleans.push(name.clone());
            }
            let qualifiers = joined(found.qualifiers).replace("const", "").replace("shared", "");
            let plain = declarator.name.becomes(&format!("{qualifiers} {ty} {name}{kept};"));
            if declarator.initial.is_empty() {
                constants.extend(declarator.name.becomes(&format!("{ty} {name}{brackets};")));
            } else {
                let initial = joined(declarator.initial);
                constants.extend(declarator.name.becomes(&format!("static const {ty} {name}{brackets} = {initial};")));
                let output = if ty == "bool" { "float" } else { &ty };
                let probe =
                    format!("void {OWN}value(out {output} {OWN}out{brackets} : VALUE) {{ {OWN}out = {name}; }}");
                let numbers = literal_numbers(declarator.initial)
                    .or_else(|| evaluate(&[constants.clone(), lex(&probe, ADDED)].concat()));
                hints.initials.extend(numbers.map(|numbers| (name.clone(), numbers)));
            }
            out.extend(plain);
        }
        out
    })
}

/// `float k < string UIName = "k"; > = 1;` loses its brackets. Outside a function, nothing else has a `;` in them.
fn without_annotations(tokens: &[Token]) -> Vec<Token> {
    let (mut out, mut depth, mut index): (Vec<Token>, i32, usize) = Default::default();
    while let Some(token) = tokens.get(index) {
        let length = || tokens[index..].iter().position(|token| token.is(">"));
        match (depth == 0 && token.is("<"))
            .then(length)
            .flatten()
            .filter(|length| tokens[index + length - 1].is_any(&[";", "<"]))
        {
            Some(length) => index += length,
            None => out.push(token.clone()),
        }
        depth += nesting(token);
        index += 1;
    }
    out
}

/// Of `1`, `{1, 0}` or `float2(1, -0.5f)`. `None` for an expression.
fn literal_numbers(initial: &[Token]) -> Option<Vec<f64>> {
    let (mut numbers, mut sign): (Vec<f64>, f64) = (Vec::new(), 1.0);
    for (index, token) in initial.iter().enumerate() {
        let is_constructor = initial.get(index + 1).is_some_and(|next| next.is("("))
            && ["float", "half", "int"].iter().any(|ty| token.text.starts_with(ty));
        match token.text.as_str() {
            "-" if index == 0 || initial[index - 1].is_any(&["(", "{", ","]) => sign = -1.0,
            "(" | ")" | "{" | "}" | "," => {}
            _ if is_constructor => {}
            "true" | "false" => numbers.push(token.is("true").into()),
            text => numbers.push(
                std::mem::replace(&mut sign, 1.0)
                    * text.trim_end_matches(['f', 'F', 'h']).parse::<f64>().ok().filter(|number| number.is_finite())?,
            ),
        }
    }
    Some(numbers).filter(|numbers| !numbers.is_empty())
}
