//! Turns an effect folder into SPIR-V and a checked description of it.

use std::path::Path;
use std::sync::Arc;

use super::check;
use super::declaration::{Blend, Cull, Declaration, Geometry, Groups, PassDeclaration};
use super::definition::{Effect, Pass};
use super::manifest::Manifest;
use super::param::{Basis, Guess, Param, ParamType, Value, choice_macros, position_of};
use super::sampler::SamplerDeclaration;
use crate::error::{Result, failure, usage_error};
use crate::input::read_file;
use crate::limits;
use crate::shader::binding::colors::color_outputs;
use crate::shader::compiler::Compiler;
use crate::shader::description::{Resource, Shader, Source, Stage};
use crate::shader::interface::MapKind;
use crate::shader::program::Program;
use crate::shader::revision::Key;
use crate::shader::{interface, recipe};
use std::collections::BTreeMap;

pub fn read_declaration(folder: &Path, compiler: &Compiler) -> Result<Declaration> {
    let manifest = folder.join("effect.toml");
    if !compiler.has_file(&manifest) {
        compiler.note_read(&manifest);
        return Err(failure!("{}: no effect.toml here; `normlab new DIR` starts an effect", folder.display()));
    }
    Manifest::parse(&compiler.read(&manifest)?)
        .and_then(Manifest::checked)
        .map_err(|error| error.at(manifest.display()))
}

/// For shaders that are written for normlab.
pub fn compile_folder(folder: &Path, mut declared: Declaration, compiler: &Compiler) -> Result<Effect> {
    let passes: Vec<Pass> = declared
        .passes
        .iter()
        .map(|pass| compile_pass(folder, pass, &declared.params, compiler))
        .collect::<Result<_>>()?;
    add_data_params(folder, &mut declared, &passes, compiler)?;
    let texture_files = read_textures(folder, &declared, compiler)?;
    let effect = Effect { declared, passes, texture_files, ..Effect::default() };
    check::effect(&effect).map_err(|error| error.at(folder.join("effect.toml").display()))?;
    Ok(effect)
}

/// Adds a parameter for each storage buffer and each declared sampler, and takes the keys that size the work.
pub fn add_data_params(folder: &Path, declared: &mut Declaration, passes: &[Pass], compiler: &Compiler) -> Result<()> {
    for pass in passes {
        for binding in pass.program.bindings() {
            let Resource::StorageBuffer { aliases, layout, .. } = &binding.resource else { continue };
            let is_pose = matches!(binding.source, Source::Pose(_));
            if position_of(&declared.params, &binding.name).is_none() && (declared.adapt || !is_pose) {
                let help = "A file of raw bytes, or a .npy file, that fills the storage buffer.";
                declared.params.push(Param {
                    aliases: aliases.clone(),
                    basis: if is_pose { Basis::KnownByName } else { Basis::Guessed(Guess::Seeded) },
                    ..Param::new(&binding.name, ParamType::Buffer, Value::Auto, help)
                });
            }
            if let Some(given) = layout.open_stride().and_then(|_| compiler.setting(Key::Elements)) {
                declared.elements = Some(whole_numbers("elements", given, 1)?[0]);
            }
        }
        let images = || pass.program.bindings().filter(|binding| !matches!(binding.resource, Resource::Sampler { .. }));
        let is_read = |sampler: &&SamplerDeclaration| images().any(|binding| binding.name == sampler.name);
        for sampler in
            pass.declared.samplers.iter().filter(|sampler| sampler.target.is_none() && sampler.zeros.is_none())
        {
            let name = pass.sampler_param(&sampler.name);
            let path = sampler.file.as_ref().map(|file| folder.join(file)).inspect(|path| compiler.note_read(path));
            let file = path.filter(|path| path.is_file()).map(|path| Value::File(path.display().to_string()));
            if file.is_some() || is_read(&sampler) {
                let wanted = sampler.file.as_ref().map_or(String::new(), |file| format!(" By default {file}."));
                declared.params.retain(|param| param.name != name);
                let basis = match file {
                    Some(_) => Basis::Given,
                    None => Basis::Guessed(Guess::StandIn { wanted: sampler.file.clone() }),
                };
                let help = format!("An image file.{wanted}");
                declared
                    .params
                    .push(Param { basis, ..Param::new(&name, ParamType::Texture, file.unwrap_or(Value::Auto), &help) });
            }
        }
    }
    if let Some(given) =
        passes.iter().any(|pass| pass.program.dispatches()).then(|| compiler.setting(Key::Groups)).flatten()
    {
        declared.groups = Some(match given.strip_suffix("/invocation") {
            Some(each) => Groups::EachTakes(whole_numbers("groups", each, 2)?),
            None => Groups::Count(whole_numbers("groups", given, 3)?),
        });
    }
    Ok(())
}

/// Up to `most` of them. The rest are 1.
fn whole_numbers(key: &str, given: &str, most: usize) -> Result<[u32; 3]> {
    let numbers: Option<Vec<u32>> =
        given.split(',').map(|part| part.trim().parse().ok().filter(|&number| number > 0)).collect();
    let example = if most == 1 { "4096" } else { "64,64,1 or groups=4/invocation" };
    let numbers = numbers
        .filter(|numbers| numbers.len() <= most)
        .ok_or_else(|| usage_error!("{key}: give whole numbers above 0, as in {key}={example}"))?;
    Ok([0, 1, 2].map(|axis| numbers.get(axis).copied().unwrap_or(1)))
}

pub fn read_textures(folder: &Path, declared: &Declaration, compiler: &Compiler) -> Result<Vec<Vec<u8>>> {
    let files = declared.textures.iter().map(|texture| folder.join(&texture.file));
    files.inspect(|file| compiler.note_read(file)).map(|file| read_file(&file, limits::FILE_BYTES)).collect()
}

pub fn compile_pass(folder: &Path, pass: &PassDeclaration, params: &[Param], compiler: &Compiler) -> Result<Pass> {
    let choices = [choice_macros(params), pass.macros.clone()].concat();
    if let Some(file) = pass.files.get(&Stage::Compute) {
        let program = Arc::new(Program::new(vec![compiler.compile(folder, file, Stage::Compute, &choices)?]));
        return Ok(Pass { declared: pass.clone(), program, weighted: None, bare: None });
    }
    let standard = recipe::standard_vertex_shader(pass.geometry == Geometry::Fullscreen);
    let mut files = pass.files.clone();
    files.entry(Stage::Vertex).or_insert(standard.to_owned());
    let compile = |macros: &[(String, usize)]| compile_program(folder, &files, macros, compiler);
    let with = |name: &str| compile(&[choices.clone(), vec![(name.to_owned(), 1)]].concat());
    let program = compile(&choices)?;
    let weighted = (pass.blend == Blend::Weighted).then(|| with(recipe::WEIGHTED_BLEND)).transpose()?;
    // Where a normal map is read, the bricks may dress a bare model.
    let may_be_bare = program.last().uses_constant(interface::HAS_ALBEDO_MAP) && !program.reads(MapKind::Normal);
    let bare = may_be_bare.then(|| with(recipe::BARE_MATERIAL)).transpose()?;
    let bare = bare.filter(|bare| bare.last().inputs.len() < program.last().inputs.len());

    let mut declared = pass.clone();
    declared.attach(color_outputs(&program.last().module()));
    if pass.cull == Cull::Material && !pass.has_own_vertices() && !program.last().makes_holes() {
        declared.cull = Cull::Hidden;
    }
    Ok(Pass { declared, program, weighted, bare })
}

/// The last stage goes first, so that each earlier one can skip what is never read.
pub fn compile_program(
    folder: &Path,
    files: &BTreeMap<Stage, String>,
    macros: &[(String, usize)],
    compiler: &Compiler,
) -> Result<Arc<Program>> {
    let mut stages: Vec<Shader> = Vec::new();
    for (&stage, file) in files.iter().rev() {
        let read = stages.last().map_or(Vec::new(), |next| recipe::varying_macros(&next.module()));
        stages.push(compiler.compile(folder, file, stage, &[macros, &read].concat())?);
    }
    Ok(Arc::new(Program::new(stages)))
}
