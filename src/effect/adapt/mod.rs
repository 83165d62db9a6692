//! Shaders that were written for other programs become ordinary effects. The renderer never learns what
//! they were: it gets SPIR-V, and a declaration of what each input is to hold.
//!
//! `program` makes one program of two compiled stages, and `inputs` makes a parameter of each input that
//! normlab does not know.

mod beside;
mod inputs;
mod native;
mod program;

use shaderc::ResolvedInclude;
use std::path::Path;

use super::declaration::{Blend, Declaration, PassDeclaration};
use super::folder::{add_data_params, compile_pass, read_textures};
use super::param::{Condition, Param, ParamType, Value, position_of};
use super::{Effect, Pass, check};
use crate::effect::sampler::SamplerDeclaration;
use crate::error::{Result, failure};
use crate::shader::compiled::PassStates;
use crate::shader::compiled::StageOptions;
use crate::shader::compiler::Compiler;
use crate::shader::description::Stage;
use crate::shader::description::TextureShape;
use crate::shader::language::{Language, ShaderFile, compile_stages, form_name, has_vertex_stage, is_compute};
use crate::shader::text::tokens::ADDED;
use inputs::Findings;

/// A shader with no `effect.toml`. Its vertex shader is the one given, or in the file, or beside it.
pub fn lone_file(path: &Path, vertex: Option<&str>, name: &str, compiler: &mut Compiler) -> Result<Effect> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let file_name = path.file_name().unwrap_or_default().to_string_lossy();
    let file = ShaderFile::read(compiler, folder, &file_name)?;
    let is_compute = is_compute(compiler, &file);
    let is_whole = is_compute
        || file.is_native(compiler)
        || has_vertex_stage(compiler, &file)
        || matches!(&file, ShaderFile::Glsl(text) if text.mentions(&["mainImage"]) && !text.mentions(&["main"]));
    let is_foreign =
        |name: &String| !ShaderFile::read(compiler, folder, name).is_ok_and(|file| file.is_native(compiler));
    let vertex = match vertex {
        Some(given) => Some(from_beside(folder, given)),
        None => beside::vertex_beside(folder, &file_name).filter(|name| !is_whole && is_foreign(name)),
    };
    for other in beside::other_stages_beside(path) {
        let other = other.display();
        compiler.note(format!("{other} is not run or timed, since geometry and tessellation shaders are unsupported"));
    }
    let mut effect =
        adapt(folder, name, Declaration::lone_file(&file_name, vertex.filter(|_| !is_compute), is_compute), compiler)?;
    effect.declared.summary =
        format!("A shader in the form of {}.", effect.adapted.as_ref().map_or("", |adapted| &adapted.form));
    Ok(effect)
}

/// A path counts from where the command runs, as the others do, or else from beside the shader.
fn from_beside(folder: &Path, given: &str) -> String {
    match folder.as_os_str().is_empty() || folder.join(given).exists() {
        true => given.to_owned(),
        false => std::path::absolute(given).unwrap_or(given.into()).display().to_string(),
    }
}

/// The parameters that are `declared` take the place of those that the shaders would get.
pub fn adapt(folder: &Path, name: &str, mut declared: Declaration, compiler: &mut Compiler) -> Result<Effect> {
    let mut findings = Findings::default();
    let mut passes: Vec<Pass> = Vec::new();
    for pass in declared.passes.clone() {
        let (pass, language) = adapt_pass(folder, pass, &declared, compiler, &mut findings)?;
        // These forms' colours are used as they are.
        if matches!(language, Some(Language::OpenGl | Language::Hlsl | Language::Slang | Language::Wgsl))
            && pass.declared.target.is_none()
        {
            declared.data.get_or_insert(Condition::Always);
        }
        findings.stored.extend(pass.written_images());
        passes.push(pass);
    }
    declared.passes = passes.iter().map(|pass| pass.declared.clone()).collect();
    let is_declared = |name: &String| passes.iter().any(|pass| pass.declared.sampler(name).is_some());
    for sampler in std::mem::take(&mut findings.sized).into_iter().filter(|name| !is_declared(name)) {
        findings.add(Param::new(
            &sampler,
            ParamType::Texture,
            Value::Auto,
            "An image file, of which only the size is read.",
        ));
    }
    let own = declared.params.len();
    for param in findings.params {
        match position_of(&declared.params[..own], &param.name) {
            Some(index) => {
                declared.params[index].specializes = param.specializes && declared.params[index].choices().is_none()
            }
            None => declared.params.push(param),
        }
    }
    add_data_params(folder, &mut declared, &passes, compiler)?;
    declared.check_presets()?;
    let texture_files = read_textures(folder, &declared, compiler)?;
    let effect = Effect {
        name: name.to_owned(),
        declared,
        passes,
        texture_files,
        adapted: Some(findings.adapted),
        ..Effect::default()
    };
    check::effect(&effect).map(|()| effect)
}

/// The language is `None` for shaders that are written for normlab.
fn adapt_pass(
    folder: &Path,
    mut pass: PassDeclaration,
    declared: &Declaration,
    compiler: &mut Compiler,
    findings: &mut Findings,
) -> Result<(Pass, Option<Language>)> {
    let mut fragment = ShaderFile::read(compiler, folder, &pass.shader)?;
    if fragment.may_be_shadertoy() {
        let given =
            declared.is_lone_file.then(|| compiler.setting("common")).flatten().map(|file| from_beside(folder, file));
        let common = given.or(pass.common.clone()).map(|common| compiler.find(Some(folder), &common)).transpose()?;
        let declaration = |sampler: &SamplerDeclaration| match sampler.shape {
            TextureShape::Cube => format!("uniform samplerCube {};", sampler.name),
            TextureShape::Volume => format!("uniform sampler3D {};", sampler.name),
            TextureShape::Flat | TextureShape::Array => String::new(),
        };
        let channels = ResolvedInclude {
            resolved_name: ADDED.to_owned(),
            content: pass.samplers.iter().map(declaration).collect(),
        };
        fragment = fragment.after(
            &[Some(channels).filter(|channels| !channels.content.is_empty()), common]
                .into_iter()
                .flatten()
                .collect::<Vec<ResolvedInclude>>(),
        );
    }
    let takes_states = declared.is_lone_file && pass.stage == Stage::Fragment;
    if takes_states {
        pass.set_states(|key| compiler.setting(key))?;
    }
    let vertex = match &pass.vertex {
        Some(file) => Some(ShaderFile::read(compiler, folder, file)?),
        None => (pass.stage == Stage::Fragment && has_vertex_stage(compiler, &fragment)).then(|| fragment.clone()),
    };
    let is_native = fragment.is_native(compiler) || vertex.as_ref().is_some_and(|vertex| vertex.is_native(compiler));
    let could_be_native = pass.stage == Stage::Fragment
        && vertex.is_none()
        && matches!(&fragment, ShaderFile::Glsl(text) if text.version().is_some());
    let native = match (is_native || could_be_native).then(|| compile_pass(folder, &pass, &declared.params, compiler)) {
        Some(compiled) if is_native => Some(compiled?),
        compiled => compiled.and_then(Result::ok).filter(|pass| native::needs_no_adapting(pass.program.last())),
    };
    if let Some(native) = native {
        native::describe(&native, findings);
        program::note_unused_alpha(&native.declared, native.program.last(), findings);
        return Ok((native, None));
    }
    if pass.blend == Blend::Weighted {
        return Err(failure!("pass '{}': weighted blending needs <output.glsl>; use blend = \"alpha\"", pass.name));
    }
    let macros: Vec<(String, usize)> = declared.params.iter().flat_map(Param::choice_macros).collect();
    let stages = compile_stages(
        compiler,
        vertex.as_ref(),
        &fragment,
        &StageOptions { stage: pass.stage, macros: &macros, bottom_up: pass.target.is_some() },
    )?;
    if takes_states {
        let PassStates { blend, cull, depth } = stages.last.hints.states;
        pass.set_states(|key| {
            compiler.setting(key).or(if key == "blend" {
                blend
            } else if key == "cull" {
                cull
            } else {
                depth
            })
        })?;
    }
    findings.adapted.form = form_name(&stages, &fragment, vertex.as_ref());
    let mut named = declared.targets_before(declared.passes.len());
    named.extend(declared.textures.iter().map(|texture| texture.name.clone()));
    named.extend(findings.stored.iter().cloned().chain(pass.samplers.iter().map(|sampler| sampler.name.clone())));
    let language = stages.language;
    findings.adapted.has_spirv |= language == Language::Spirv;
    let program = program::assemble(compiler, stages, &mut pass, &named, findings)?;
    if pass.conventions.reads_bottom_up && findings.adapted.inputs.iter().any(|input| input.name.starts_with("u_")) {
        findings.adapted.form = "glslViewer".to_owned();
    }
    Ok((Pass { declared: pass, program, weighted: None, bare: None }, Some(language)))
}
