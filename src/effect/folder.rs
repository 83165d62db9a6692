//! Turns an effect folder into SPIR-V and a checked description of it.
//!
//! `build.rs` compiles this module too, so that a built-in effect and a user's effect go through
//! the same code with the same options.

use std::path::Path;
use std::sync::Arc;

use super::check;
use super::declaration::{Blend, Cull, Declaration, Geometry, PassDeclaration};
use super::definition::{Effect, Pass};
use super::param::Param;
use crate::error::{Result, failure};
use crate::input::{read_file, read_text};
use crate::limits;
use crate::shader::compiler::Compiler;
use crate::shader::description::{Program, Stage};
use crate::shader::interface;
use crate::shader::interface::MapKind;

pub fn read_declaration(folder: &Path, compiler: &Compiler) -> Result<Declaration> {
    let manifest = folder.join("effect.toml");
    compiler.note_read(&manifest);
    if !manifest.exists() {
        return Err(failure!("{}: no effect.toml here; `normlab new DIR` starts an effect", folder.display()));
    }
    let text = read_text(&manifest, limits::EFFECT_FILE_BYTES)?;
    Declaration::parse(&text, compiler.includes()).map_err(|error| error.at(manifest.display()))
}

/// For shaders that are written for normlab.
pub fn compile_folder(folder: &Path, name: &str, declared: Declaration, compiler: &mut Compiler) -> Result<Effect> {
    let passes: Vec<Pass> = declared
        .passes
        .iter()
        .map(|pass| compile_pass(folder, pass, &declared.params, compiler))
        .collect::<Result<_>>()?;
    let texture_files = read_textures(folder, &declared, compiler)?;
    let effect = Effect { name: name.to_owned(), declared, passes, texture_files, ..Effect::default() };
    check::effect(&effect).map_err(|error| error.at(folder.join("effect.toml").display()))?;
    Ok(effect)
}

pub fn read_textures(folder: &Path, declared: &Declaration, compiler: &Compiler) -> Result<Vec<Vec<u8>>> {
    let files = declared.textures.iter().map(|texture| folder.join(&texture.file));
    files.inspect(|file| compiler.note_read(file)).map(|file| read_file(&file, limits::FILE_BYTES)).collect()
}

pub fn compile_pass(folder: &Path, pass: &PassDeclaration, params: &[Param], compiler: &mut Compiler) -> Result<Pass> {
    let standard = if pass.geometry == Geometry::Fullscreen { "fullscreen.vert" } else { "standard.vert" };
    let vertex = pass.vertex.as_deref().unwrap_or(standard);
    let mut compile = |defined: Option<&str>| {
        let choices = params.iter().flat_map(Param::choice_macros);
        let macros: Vec<(String, usize)> = choices.chain(defined.map(|name| (name.to_owned(), 1))).collect();
        compile_program(folder, vertex, &pass.fragment, &macros, compiler)
    };
    let program = compile(None)?;
    let weighted = (pass.blend == Blend::Weighted).then(|| compile(Some("WEIGHTED_BLEND"))).transpose()?;
    // Where a normal map is read, the bricks may dress a bare model.
    let may_be_bare = program.fragment.uses_constant(interface::HAS_ALBEDO_MAP) && !program.reads(MapKind::Normal);
    let bare = may_be_bare.then(|| compile(Some("BARE_MATERIAL"))).transpose()?;
    let bare = bare.filter(|bare| bare.fragment.inputs.len() < program.fragment.inputs.len());

    let mut declared = pass.clone();
    if pass.cull == Cull::Material && pass.vertex.is_none() && !program.fragment.makes_holes() {
        declared.cull = Cull::Hidden;
    }
    Ok(Pass { declared, program, weighted, bare })
}

/// The fragment shader goes first, so that the vertex shader can skip what is never read.
pub fn compile_program(
    folder: &Path,
    vertex: &str,
    fragment: &str,
    macros: &[(String, usize)],
    compiler: &mut Compiler,
) -> Result<Arc<Program>> {
    let fragment = compiler.compile(folder, fragment, Stage::Fragment, macros)?;
    let mut macros = macros.to_vec();
    macros.extend(fragment.inputs.iter().map(|input| (format!("FRAGMENT_READS_{}", input.location), 1)));
    let vertex = compiler.compile(folder, vertex, Stage::Vertex, &macros)?;
    Ok(Arc::new(Program { vertex, fragment }))
}
