//! Shaders that were written for other programs become ordinary effects. The renderer never learns what
//! they were: it gets SPIR-V, and a declaration of what each input is to hold.
//!
//! `source` tells a file's language. `opengl`, `hlsl` and `binary` bring each to SPIR-V. `program` links
//! the stages, and binds their inputs by the tables in `names`.

mod beside;
mod binary;
mod blocks;
mod built_ins;
mod compiled;
mod edits;
mod hlsl;
mod inputs;
mod names;
mod native;
mod opengl;
mod ports;
mod program;
mod source;
mod syntax;
mod tokens;
mod uniforms;
mod vertex;
mod words;
mod zeroing;

use std::path::Path;

use super::compiler::glsl::{Compiler, Job};
use super::compiler::{check, compile_pass, read_textures};
use super::declaration::{Blend, Declaration, PassDeclaration};
use super::param::{Condition, Param, position_of};
use super::shader::Stage;
use super::{Effect, Pass};
use crate::error::{Result, failure};
use compiled::{Compiled, Hints};
use inputs::Findings;
use program::{Family, Stages};
use source::{File, Version};

/// A shader with no `effect.toml`. Its vertex shader is the one given, or in the file, or beside it.
pub fn lone_file(path: &Path, vertex: Option<&str>, name: &str, compiler: &mut Compiler) -> Result<Effect> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let file_name = path.file_name().unwrap_or_default().to_string_lossy();
    let file = File::read(compiler, folder, &file_name)?;
    let is_whole = file.is_native(compiler)
        || has_vertex_stage(compiler, &file)
        || matches!(&file, File::Glsl(text) if text.mentions(&["mainImage"]) && !text.mentions(&["main"]));
    let is_foreign = |name: &String| !File::read(compiler, folder, name).is_ok_and(|file| file.is_native(compiler));
    let vertex = match vertex {
        // A path counts from where the command runs, as the others do, or else from beside the shader.
        Some(given) if !folder.as_os_str().is_empty() && !folder.join(given).exists() => {
            Some(std::path::absolute(given).unwrap_or(given.into()).display().to_string())
        }
        Some(given) => Some(given.to_owned()),
        None => beside::vertex_beside(folder, &file_name).filter(|name| !is_whole && is_foreign(name)),
    };
    let mut effect = adapt(folder, name, Declaration::lone_file(&file_name, vertex), compiler)?;
    effect.declared.summary =
        format!("A shader in the form of {}.", effect.adapted.as_ref().map_or("", |adapted| &adapted.form));
    Ok(effect)
}

/// The parameters that are `declared` take the place of those that the shaders would get.
pub fn adapt(folder: &Path, name: &str, mut declared: Declaration, compiler: &mut Compiler) -> Result<Effect> {
    let mut findings = Findings::default();
    let mut passes: Vec<Pass> = Vec::new();
    for pass in declared.passes.clone() {
        let (pass, family) = adapt_pass(folder, pass, &declared, compiler, &mut findings)?;
        // These forms' colours are used as they are.
        if matches!(family, Some(Family::OpenGl | Family::Hlsl)) && pass.declared.target.is_none() {
            declared.data.get_or_insert(Condition::Always);
        }
        passes.push(pass);
    }
    declared.passes = passes.iter().map(|pass| pass.declared.clone()).collect();
    let own = declared.params.len();
    for param in findings.params {
        match position_of(&declared.params[..own], &param.name) {
            Some(index) => {
                declared.params[index].specializes = param.specializes && declared.params[index].choices().is_none()
            }
            None => declared.params.push(param),
        }
    }
    declared.check_presets()?;
    let texture_files = read_textures(folder, &declared, compiler)?;
    let effect = Effect { name: name.to_owned(), declared, passes, texture_files, adapted: Some(findings.adapted) };
    check::effect(&effect).map(|()| effect)
}

/// The family is `None` for shaders that are written for normlab.
fn adapt_pass(
    folder: &Path,
    mut pass: PassDeclaration,
    declared: &Declaration,
    compiler: &mut Compiler,
    findings: &mut Findings,
) -> Result<(Pass, Option<Family>)> {
    let fragment = File::read(compiler, folder, &pass.fragment)?;
    let vertex = match &pass.vertex {
        Some(file) => Some(File::read(compiler, folder, file)?),
        None => has_vertex_stage(compiler, &fragment).then(|| fragment.clone()),
    };
    let is_native = fragment.is_native(compiler) || vertex.as_ref().is_some_and(|vertex| vertex.is_native(compiler));
    let could_be_native = vertex.is_none() && matches!(&fragment, File::Glsl(text) if text.version().is_some());
    let native = match (is_native || could_be_native).then(|| compile_pass(folder, &pass, &declared.params, compiler)) {
        Some(compiled) if is_native => Some(compiled?),
        compiled => compiled.and_then(Result::ok).filter(|pass| native::needs_no_adapting(&pass.program.fragment)),
    };
    if let Some(native) = native {
        native::describe(&native, findings);
        return Ok((native, None));
    }
    if pass.blend == Blend::Weighted {
        return Err(failure!("pass '{}': weighted blending needs <output.glsl>; use blend = \"alpha\"", pass.name));
    }
    let macros: Vec<(String, usize)> = declared.params.iter().flat_map(Param::choice_macros).collect();
    let stages = compile_stages(compiler, vertex.as_ref(), &fragment, &macros, pass.target.is_some())?;
    findings.adapted.form = form_name(&stages, &fragment, vertex.as_ref());
    let mut named = declared.targets_before(declared.passes.len());
    named.extend(declared.textures.iter().map(|texture| texture.name.clone()));
    let family = stages.family;
    findings.adapted.has_spirv |= family == Family::Spirv;
    let program = program::assemble(compiler, stages, &mut pass, &named, findings)?;
    if pass.habits.reads_bottom_up && findings.adapted.inputs.iter().any(|input| input.name.starts_with("u_")) {
        findings.adapted.form = "glslViewer".to_owned();
    }
    Ok((Pass { declared: pass, program, weighted: None, bare: None }, Some(family)))
}

fn has_vertex_stage(compiler: &Compiler, file: &File) -> bool {
    match file {
        File::Glsl(text) => text.has_vertex_stage(),
        File::Hlsl(text) => hlsl::has_vertex_stage(compiler, text),
        File::Spirv { module, .. } => binary::has_stage(module, Stage::Vertex),
    }
}

/// GLSL is Vulkan's if it compiles as that, or if it has something that only Vulkan's has. Else it is OpenGL's.
fn compile_stages(
    compiler: &Compiler,
    vertex: Option<&File>,
    fragment: &File,
    macros: &[(String, usize)],
    has_target: bool,
) -> Result<Stages> {
    let texts = || {
        vertex
            .into_iter()
            .chain([fragment])
            .filter_map(|file| if let File::Glsl(text) | File::Hlsl(text) = file { Some(text) } else { None })
    };
    texts().try_for_each(source::Text::check_features)?;
    let compile = |family: Family| -> Result<Stages> {
        let stage = |file: &File, stage: Stage| compile_stage(compiler, file, stage, family, macros, has_target);
        let fragment = stage(fragment, Stage::Fragment)?;
        Ok(Stages { family, vertex: vertex.map(|file| stage(file, Stage::Vertex)).transpose()?, fragment })
    };
    match (fragment, vertex.unwrap_or(fragment)) {
        (File::Hlsl(_), File::Hlsl(_)) => compile(Family::Hlsl),
        (File::Glsl(_), File::Glsl(_)) => {
            let is_surely_vulkan = texts().any(source::Text::is_surely_vulkan);
            compile(Family::VulkanGlsl)
                .or_else(|error| if is_surely_vulkan { Err(error) } else { compile(Family::OpenGl) })
        }
        _ => compile(Family::Spirv),
    }
}

fn compile_stage(
    compiler: &Compiler,
    file: &File,
    stage: Stage,
    family: Family,
    macros: &[(String, usize)],
    has_target: bool,
) -> Result<Compiled> {
    let plain = |module| Compiled { file: file.name().to_owned(), module, hints: Hints::default() };
    let mut compiled = match file {
        File::Spirv { module, .. } => plain(module.clone()),
        File::Hlsl(text) => hlsl::compile(compiler, text, stage)?,
        File::Glsl(text) => {
            let (macros, text) = ([macros, &text.stage_macros(stage)].concat(), text.of_stage(stage));
            match family {
                Family::OpenGl => opengl::compile(
                    compiler,
                    &text,
                    &opengl::Request { stage, macros: &macros, bottom_up: has_target },
                )?,
                _ => plain(compiler.to_spirv(Job { macros: &macros, ..Job::new(&text.source, stage) }.optimised())?),
            }
        }
    };
    binary::keep_stage(&mut compiled.module, stage).map_err(|error| error.at(file.name()))?;
    Ok(compiled)
}

fn form_name(stages: &Stages, fragment: &File, vertex: Option<&File>) -> String {
    let version = [Some(fragment), vertex]
        .into_iter()
        .find_map(|file| if let File::Glsl(text) = file? { text.version() } else { None });
    let is_three_js = stages.vertex.iter().chain([&stages.fragment]).any(|stage| stage.hints.is_three_js);
    match (stages.family, version.unwrap_or(Version { number: 110, is_es: false })) {
        (Family::VulkanGlsl, _) => "Vulkan GLSL".to_owned(),
        (Family::Hlsl, _) => "HLSL".to_owned(),
        (Family::Spirv, _) => "SPIR-V".to_owned(),
        _ if stages.fragment.hints.is_shadertoy => "Shadertoy".to_owned(),
        _ if is_three_js => "three.js".to_owned(),
        (_, Version { number, is_es }) => {
            format!("GLSL {}{}.{:02}", if is_es { "ES " } else { "" }, number / 100, number % 100)
        }
    }
}

/// Runs normlab's own readers of a shader's text, and not the compiler, for the fuzzer.
#[cfg(any(fuzzing, test))]
pub fn rewrite_text(content: &str, as_hlsl: bool) -> bool {
    let (File::Glsl(text) | File::Hlsl(text)) =
        File::of_text(shaderc::ResolvedInclude { resolved_name: "a".to_owned(), content: content.to_owned() })
    else {
        return false;
    };
    let (is_runnable, _) = (text.check_features().is_ok(), text.has_vertex_stage());
    let tokens = tokens::read_preprocessed(&tokens::write_in_place(&text.of_stage(Stage::Fragment).tokens), "a");
    if as_hlsl {
        tokens::write_with_places(&hlsl::rewrite(&tokens).0);
        return is_runnable && hlsl::entry_point(&tokens, Stage::Fragment).is_some();
    }
    let request = |stage: Stage| opengl::Request { stage, macros: &[], bottom_up: false };
    [Stage::Vertex, Stage::Fragment]
        .map(|stage| opengl::rewrite(&tokens, text.version(), &request(stage), &opengl::Guess::default()).is_ok())[1]
}
