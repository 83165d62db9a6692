//! Shaders that were written for other programs become ordinary effects. The renderer never learns what
//! they were: it gets SPIR-V, and a declaration of what each input is to hold.
//!
//! `program` makes one program of the compiled stages, and `inputs` makes a parameter of each input that
//! normlab does not know.

mod beside;
mod feedback;
mod inputs;
mod native;
mod program;

use std::collections::BTreeMap;
use std::path::Path;

use shaderc::ResolvedInclude;

use super::declaration::{Blend, Declaration, PassDeclaration};
use super::folder::{add_data_params, read_textures};
use super::param::{Condition, choice_macros, position_of};
use super::sampler::SamplerDeclaration;
use super::{Effect, EffectName, Pass, check};
use crate::error::{Result, failure, usage_error};
use crate::shader::compiled::StageOptions;
use crate::shader::compiler::Compiler;
use crate::shader::description::{Stage, TextureShape};
use crate::shader::language::{ShaderFile, StageFiles, compile_stages, has_stage, is_compute};
use crate::shader::pixel_format::PixelFormat;
use crate::shader::revision::Key;
use crate::shader::states::{Cull, PassStates};
use crate::shader::text::tokens::ADDED;
use inputs::{Findings, texture_param};

/// A shader with no `effect.toml`. Each earlier stage is the one given, or in the file, or beside it.
pub fn lone_file(name: &EffectName, compiler: &Compiler) -> Result<Effect> {
    let path = name.path();
    let folder = path.parent().unwrap_or(Path::new(""));
    let file_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let file = ShaderFile::read(compiler, folder, &file_name)?;
    let mut files: BTreeMap<Stage, String> = BTreeMap::new();
    if is_compute(compiler, &file) {
        files.insert(Stage::Compute, file_name);
    } else {
        let is_whole = file.is_native(compiler)
            || has_stage(compiler, &file, Stage::Vertex)
            || matches!(&file, ShaderFile::Glsl(text) if text.mentions(&["mainImage"]) && !text.mentions(&["main"]));
        let is_foreign =
            |name: &String| !ShaderFile::read(compiler, folder, name).is_ok_and(|file| file.is_native(compiler));
        files.extend(name.stages.iter().map(|(&stage, given)| (stage, from_beside(folder, given))));
        for stage in Stage::EARLIER.into_iter().filter(|_| !is_whole) {
            if let Some(found) = beside::stage_beside(folder, &file_name, stage).filter(is_foreign) {
                files.entry(stage).or_insert(found);
            }
        }
        files.insert(Stage::Fragment, file_name);
    }
    let mut effect = adapt(folder, Declaration::lone_file(files), compiler)?;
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
pub fn adapt(folder: &Path, mut declared: Declaration, compiler: &Compiler) -> Result<Effect> {
    let mut findings = Findings::default();
    let mut passes: Vec<Pass> = Vec::new();
    let is_alone = declared.passes.len() == 1 && declared.passes[0].target.is_none();
    for pass in declared.passes.clone() {
        let pass = adapt_pass(folder, pass, &mut declared, compiler, &mut findings)?;
        findings.stored.extend(pass.written_images());
        passes.push(pass);
    }
    if is_alone && passes[0].declared.target.is_some() {
        passes.push(feedback::showing(&passes[0].declared, folder, compiler)?);
    }
    declared.passes = passes.iter().map(|pass| pass.declared.clone()).collect();
    let is_declared = |name: &String| passes.iter().any(|pass| pass.declared.sampler(name).is_some());
    for sampler in std::mem::take(&mut findings.sized).into_iter().filter(|name| !is_declared(name)) {
        findings.add(texture_param(&sampler, "An image file, of which only the size is read."));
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
    let effect = Effect { declared, passes, texture_files, adapted: Some(findings.adapted), ..Effect::default() };
    check::effect(&effect).map(|()| effect)
}

fn adapt_pass(
    folder: &Path,
    mut pass: PassDeclaration,
    declared: &mut Declaration,
    compiler: &Compiler,
    findings: &mut Findings,
) -> Result<Pass> {
    let stage = pass.last_stage();
    let files = read_stages(folder, &pass, declared, compiler)?;
    let takes_states = declared.is_lone_file && stage == Stage::Fragment;
    let given = if takes_states { given_states(compiler)? } else { PassStates::default() };
    if declared.is_lone_file && files.keys().any(|stage| stage.is_between()) {
        // Which way the triangles that it makes are wound is known only to the program that it was written for.
        pass.cull = Cull::None;
    }
    pass.set_states(given);
    if let Some(names) = takes_states.then(|| compiler.setting(Key::Formats)).flatten() {
        pass.formats = names.split(',').map(str::parse).collect::<Result<_>>()?;
    }
    if let Some(native) = native::compile(folder, &pass, &files, &declared.params, compiler)? {
        native::describe(&native, findings);
        program::note_unused_alpha(&native.declared, native.program.last(), findings);
        return Ok(native);
    } else if pass.blend == Blend::Weighted {
        return Err(failure!("pass '{}': weighted blending needs <output.glsl>; use blend = \"alpha\"", pass.name));
    }
    let is_shown = pass.target.is_none();
    let is_given =
        |name: &String| pass.sampler(name).is_some() || declared.textures.iter().any(|texture| texture.name == *name);
    if let Some(target) = feedback::target_of(&files[&stage]).filter(|target| !is_given(&target.name))
        && is_shown
        && declared.passes.len() == 1
        && stage == Stage::Fragment
    {
        (pass.target, pass.keep) = (Some(target), true);
    }
    let macros = [choice_macros(&declared.params), pass.macros.clone()].concat();
    let options = StageOptions { stage, macros: &macros, bottom_up: pass.target.is_some(), is_rasterised: false };
    let stages = compile_stages(compiler, &files, &options)?;
    if let Some(last) = stages.compiled.last().filter(|_| takes_states) {
        // What the spec gives wins over what the file sets.
        pass.set_states(last.hints.states);
        pass.set_states(given);
    }
    if is_shown && stages.compiled.iter().any(|stage| stage.hints.stores_linear_light) {
        declared.data = None;
    } else if is_shown && !stages.conventions.is_linear {
        declared.data.get_or_insert(Condition::Always);
    } else if let Some(kept) = pass.target.as_mut().filter(|_| is_shown) {
        // Linear light would show bands in 8 bits.
        kept.format = PixelFormat::RGBA16F;
    }
    if let Some((kept, &format)) = pass.target.as_mut().zip(pass.formats.first()) {
        kept.format = format;
    }
    findings.adapted.form = stages.form.clone();
    findings.adapted.has_spirv |= files.values().any(|file| file.text().is_none());
    let mut named: Vec<String> =
        declared.passes.iter().chain([&pass]).flat_map(PassDeclaration::target_images).collect();
    named.extend(declared.textures.iter().map(|texture| texture.name.clone()));
    named.extend(findings.stored.iter().cloned().chain(pass.samplers.iter().map(|sampler| sampler.name.clone())));
    let program = program::assemble(compiler, stages, &mut pass, &named, findings)?;
    if pass.orientation.reads_bottom_up && findings.adapted.inputs.iter().any(|input| input.name.starts_with("u_")) {
        findings.adapted.form = "glslViewer".to_owned();
    }
    Ok(Pass { declared: pass, program, weighted: None, bare: None })
}

/// An earlier stage that has no file of its own may be in the last one's.
fn read_stages(
    folder: &Path,
    pass: &PassDeclaration,
    declared: &Declaration,
    compiler: &Compiler,
) -> Result<StageFiles> {
    let mut last = ShaderFile::read(compiler, folder, &pass.files[&pass.last_stage()])?;
    if last.may_be_shadertoy() {
        let given = if declared.is_lone_file { compiler.setting(Key::Common) } else { None };
        let mut before = Vec::from_iter(channel_declarations(&pass.samplers));
        if let Some(common) = given.map(|file| from_beside(folder, file)).or(pass.common.clone()) {
            before.push(compiler.find(Some(folder), &common)?);
        }
        last = last.after(&before);
    }
    let mut files = StageFiles::new();
    for stage in Stage::EARLIER {
        if let Some(file) = pass.files.get(&stage) {
            files.insert(stage, ShaderFile::read(compiler, folder, file)?);
        } else if pass.last_stage() == Stage::Fragment && has_stage(compiler, &last, stage) {
            files.insert(stage, last.clone());
        }
    }
    files.insert(pass.last_stage(), last);
    Ok(files)
}

/// A Shadertoy does not declare its channels, so those that are not 2D are declared for it.
fn channel_declarations(samplers: &[SamplerDeclaration]) -> Option<ResolvedInclude> {
    let declaration = |sampler: &SamplerDeclaration| match sampler.shape {
        TextureShape::Cube => format!("uniform samplerCube {};", sampler.name),
        TextureShape::Volume => format!("uniform sampler3D {};", sampler.name),
        _ => String::new(),
    };
    let content: String = samplers.iter().map(declaration).collect();
    (!content.is_empty()).then(|| ResolvedInclude { resolved_name: ADDED.to_owned(), content })
}

/// What `:blend=`, `:cull=` and `:depth=` say.
fn given_states(compiler: &Compiler) -> Result<PassStates> {
    fn state<T: serde::de::DeserializeOwned>(compiler: &Compiler, key: Key) -> Result<Option<T>> {
        let parsed = compiler.setting(key).map(|value| toml::Value::from(value.to_lowercase()).try_into());
        parsed.transpose().map_err(|error| usage_error!("{}: {}", key.name(), error.message()))
    }
    Ok(PassStates {
        blend: state(compiler, Key::Blend)?,
        cull: state(compiler, Key::Cull)?,
        depth: state(compiler, Key::Depth)?,
    })
}
