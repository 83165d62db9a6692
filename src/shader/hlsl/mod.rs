//! HLSL, and the effect files of Direct3D 9 to 11. The compiler takes the language; this finds the entry
//! points, and removes or rewrites what only an effect framework knows.

pub mod entry;
mod states;

use shaderc::{CompileOptions, SourceLanguage};

use super::binding::ports::ports;
use super::compiled::{Compiled, Hints, compile_tokens};
use super::compiler::{Compiler, Job};
use super::description::Stage;
use super::external::{ExternalJob, HOW_TO_GET_ONE, Tool};
use super::spirv::{BuiltIn, Decoration, StorageClass, edits};
use super::text::renaming::{OWN, as_written};
use super::text::source::Text;
use super::text::syntax::{Function, Variables, items};
use super::text::tokens::{ADDED, Token, joined, lex, nesting, read_preprocessed, split};
use super::text::tokens::{unquoted, write_with_places};
use crate::error::{Error, Fault, Result, failure};
use crate::output::temporary_unwritable;
use crate::shader::spirv::Module;
use crate::temporary::TemporaryFolder;
use entry::{add_semantics, entry_points};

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

/// Direct3D 9's lookups, in terms of a texture and one sampler.
const OLD_LOOKUPS: [(&str, &str, &str); 7] = [
    ("tex2D", "Texture2D t, float2 p", "Sample(S, p)"),
    ("tex2Dproj", "Texture2D t, float4 p", "Sample(S, p.xy / p.w)"),
    ("tex2Dbias", "Texture2D t, float4 p", "SampleBias(S, p.xy, p.w)"),
    ("tex2Dlod", "Texture2D t, float4 p", "SampleLevel(S, p.xy, p.w)"),
    ("tex2Dgrad", "Texture2D t, float2 p, float2 x, float2 y", "SampleGrad(S, p, x, y)"),
    ("texCUBE", "TextureCube t, float3 p", "Sample(S, p)"),
    ("texCUBElod", "TextureCube t, float4 p", "SampleLevel(S, p.xyz, p.w)"),
];

fn options(options: &mut CompileOptions) {
    options.set_source_language(SourceLanguage::HLSL);
    options.set_auto_bind_uniforms(true);
    options.set_auto_map_locations(true);
    // It keeps each input's and output's semantic.
    options.set_hlsl_functionality1(true);
}

fn preprocess(compiler: &Compiler, text: &Text, stage: Stage) -> Result<Vec<Token>> {
    let macros = text.stage_macros(stage);
    let expanded = compiler.preprocess(Job { options, macros: &macros, ..Job::new(&text.source, stage) })?;
    Ok(read_preprocessed(&expanded, &text.source.resolved_name))
}

pub fn entries(compiler: &Compiler, text: &Text, stage: Stage) -> Vec<String> {
    preprocess(compiler, text, stage).map_or(Vec::new(), |tokens| entry_points(&tokens, stage))
}

pub fn compile(compiler: &Compiler, text: &Text, stage: Stage) -> Result<Compiled> {
    let (tokens, file) = (preprocess(compiler, text, stage)?, text.source.resolved_name.clone());
    let remedy = match stage {
        Stage::Vertex => "mark that function's result `: SV_Position`",
        Stage::Fragment => "mark that function's result `: SV_Target`",
        Stage::Compute => "put [numthreads(8, 8, 1)] before that function",
    };
    let entry = compiler
        .choose_entry(&file, stage, &entry_points(&tokens, stage))
        .ok_or_else(|| failure!("{file}: it has no {} shader; {remedy}", stage.name()))?;
    let states = states::pass_states(&tokens, &entry);
    let (tokens, hints) = rewrite(&tokens);
    let hints = Hints { states, ..hints };
    let mut module =
        compile_tokens(compiler, "", &tokens, Job { options, entry: &entry, ..Job::new(&text.source, stage) })
            .or_else(|error| compile_elsewhere(compiler, &tokens, stage, &entry, error))?;
    edits::rename(&mut module, as_written);
    // Direct3D 9 has a plain name for what is a system value now.
    let old =
        ports(&module, StorageClass::Output).into_iter().find(|port| port.semantic.as_deref() == Some("POSITION0"));
    if let Some(port) = old.filter(|_| stage == Stage::Vertex && module.built_in(BuiltIn::Position).is_none()) {
        module.undecorate(port.global.id, Decoration::Location);
        module.decorate(port.global.id, Decoration::BuiltIn, &[BuiltIn::Position as u32]);
    }
    Ok(Compiled { stage, file, module, hints })
}

/// shaderc knows HLSL up to about Shader Model 5. What it has `refused` may be newer.
fn compile_elsewhere(
    compiler: &Compiler,
    tokens: &[Token],
    stage: Stage,
    entry: &str,
    refused: Error,
) -> Result<Module> {
    if refused.fault == Some(Fault::OverLimit) {
        return Err(refused);
    }
    let Some(external) = Tool::Dxc.find()?.map_or_else(|| Tool::Slangc.find(), |dxc| Ok(Some(dxc)))? else {
        return Err(failure!("{refused}\nIf this is Shader Model 6, it needs slangc or dxc: {HOW_TO_GET_ONE}"));
    };

    let folder = TemporaryFolder::new().map_err(temporary_unwritable)?;
    let file = folder.path().join("shader.hlsl");
    std::fs::write(&file, write_with_places(tokens)).map_err(temporary_unwritable)?;
    let own_name = tokens.last().map_or("", |token| &token.file);
    let rename = |text: &str| unquoted(&text.replace(&*file.to_string_lossy(), own_name));
    let mut module =
        external.compile(compiler, &ExternalJob { file: &file, stage, entry, search: None, rename: &rename })?;
    add_semantics(&mut module, tokens, entry);
    Ok(module)
}

pub fn rewrite(tokens: &[Token]) -> (Vec<Token>, Hints) {
    let (mut out, mut hints): (Vec<Token>, Hints) = Default::default();
    let lookups: Vec<&(&str, &str, &str)> =
        OLD_LOOKUPS.iter().filter(|(name, ..)| tokens.iter().any(|token| token.is(name))).collect();
    out.extend(lex(if lookups.is_empty() { "" } else { "SamplerState normlab_sampler;" }, ADDED));
    for (name, parameters, call) in &lookups {
        out.extend(lex(
            &format!("float4 {OWN}{name}({parameters}) {{ return t.{}; }}", call.replace("(S,", "(normlab_sampler,")),
            ADDED,
        ));
    }
    let modern = |token: &Token| match token.text.as_str() {
        "sampler" | "sampler2D" if !lookups.is_empty() => token.becomes("Texture2D"),
        "samplerCUBE" => token.becomes("TextureCube"),
        word if lookups.iter().any(|(name, ..)| *name == word) => token.becomes(&format!("{OWN}{word}")),
        _ => vec![token.clone()],
    };
    let is_for_framework = |item: &&[Token]| {
        item[0].text.starts_with("technique") || item.iter().take(2).any(|token| token.is_any(&FRAMEWORK_TYPES))
    };
    for item in items(&without_annotations(tokens))
        .into_iter()
        .filter(|item| Function::parse(item).is_some() || !is_for_framework(item))
    {
        let item: Vec<Token> = item.iter().flat_map(modern).collect();
        match item.iter().position(|token| token.is("{")).filter(|_| item[0].is("cbuffer")) {
            Some(open) => {
                out.extend_from_slice(&item[..=open]);
                items(item.get(open + 1..item.len() - 1).unwrap_or_default())
                    .into_iter()
                    .for_each(|member| out.extend(plain_uniform(member, &mut hints)));
                out.extend(item.last().cloned());
            }
            None => out.extend(plain_uniform(&item, &mut hints)),
        }
    }
    (out, hints)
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

/// Takes a uniform's semantic and initialiser, which the compiler would drop, and leaves any other item as it is.
fn plain_uniform(item: &[Token], hints: &mut Hints) -> Vec<Token> {
    let Some(found) = Variables::parse(item)
        .filter(|found| !found.has("static") && found.members().is_none() && !found.declarators.is_empty())
    else {
        return item.to_vec();
    };
    let mut out: Vec<Token> = Vec::new();
    for declarator in &found.declarators {
        let name = &declarator.name.text;
        let mut parts = split(declarator.suffix, ":");
        let mut kept = joined(parts.next().unwrap_or_default());
        for part in parts {
            match part {
                [semantic] => hints.semantics.push((name.clone(), semantic.text.clone())),
                [word, ..] if word.is("packoffset") => kept += &format!(" : {}", joined(part)),
                _ => {}
            }
        }
        if found.ty[0].is("bool") {
            hints.booleans.push(name.clone());
        }
        hints.initials.extend(literal_numbers(declarator.initial).map(|numbers| (name.clone(), numbers)));
        out.extend(declarator.name.becomes(&format!(
            "{} {} {name}{kept};",
            joined(found.qualifiers).replace("const", "").replace("shared", ""),
            joined(found.ty)
        )));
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
