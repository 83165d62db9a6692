//! Turns an effect folder into SPIR-V and a checked description of it.
//!
//! `build.rs` compiles this module too, so that a built-in effect and a user's effect go through
//! the same code with the same options.

pub mod check;
pub mod declaration;
pub mod glsl;
pub mod interface;
pub mod param;
pub mod reflect;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{ErrorKind, Result, failure};
use crate::input::{read_file, read_text};
use crate::limits;
use declaration::{Blend, Cull, Declaration, Geometry, PassDeclaration};
use glsl::Compiler;
use param::Param;
use reflect::{Shader, Stage};

/// Text files by name.
pub type Files = BTreeMap<String, String>;

/// All that `build.rs` embeds.
#[derive(Serialize, Deserialize)]
pub struct Bundle {
    pub includes: Files,
    pub effects: Vec<Arc<Effect>>,
    /// Each built-in effect's folder, for `normlab new --from`.
    pub sources: BTreeMap<String, Files>,
    pub composite: Arc<Program>,
    pub panel: Arc<Program>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Program {
    pub vertex: Shader,
    pub fragment: Shader,
}

impl Program {
    pub fn stages(&self) -> [&Shader; 2] {
        [&self.vertex, &self.fragment]
    }

    /// One that both stages use comes twice.
    pub fn bindings(&self) -> impl Iterator<Item = &reflect::Binding> {
        self.vertex.bindings.iter().chain(&self.fragment.bindings)
    }

    pub fn binding_at(&self, set: usize, binding: u32) -> Option<&reflect::Binding> {
        self.bindings().find(|found| found.set as usize == set && found.binding == binding)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Pass {
    pub declared: PassDeclaration,
    pub program: Arc<Program>,
    /// The same shaders compiled with `WEIGHTED_BLEND`, for the translucent surfaces.
    pub weighted: Option<Arc<Program>>,
    /// The same compiled with `BARE_MATERIAL`, where that leaves fewer varyings. Some drivers
    /// interpolate one that a specialization constant has switched off.
    pub bare: Option<Arc<Program>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Effect {
    pub name: String,
    pub declared: Declaration,
    pub passes: Vec<Pass>,
    /// The encoded picture of each declared texture.
    pub texture_files: Vec<Vec<u8>>,
}

impl Effect {
    pub fn params(&self) -> &[Param] {
        &self.declared.params
    }
}

/// Compiles an effect folder or a lone fragment shader. `read` receives each file that was
/// looked at, on failure too, so that a caller can watch them.
pub fn compile_effect(path: &Path, name: &str, includes: &Files, read: &mut Vec<PathBuf>) -> Result<Effect> {
    let mut compiler = Compiler::new(includes, read)?;
    let effect = if path.is_dir() {
        compile_folder(path, name, &mut compiler)
    } else {
        compile_lone_fragment(path, name, &mut compiler)
    };
    // A bad value in a file is the file's fault, not the command line's.
    effect.map_err(|error| error.with_kind(ErrorKind::Failed))
}

fn compile_folder(folder: &Path, name: &str, compiler: &mut Compiler) -> Result<Effect> {
    let manifest = folder.join("effect.toml");
    compiler.note_read(&manifest);
    if !manifest.exists() {
        return Err(failure!("{}: no effect.toml here; `normlab new DIR` starts an effect", folder.display()));
    }
    let text = read_text(&manifest, limits::EFFECT_FILE_BYTES)?;
    let declared = Declaration::parse(&text, compiler.includes()).map_err(|error| error.at(manifest.display()))?;
    let passes: Vec<Pass> = declared
        .passes
        .iter()
        .map(|pass| compile_pass(folder, pass, &declared.params, compiler))
        .collect::<Result<_>>()?;
    let mut texture_files: Vec<Vec<u8>> = Vec::new();
    for texture in &declared.textures {
        let file = folder.join(&texture.file);
        compiler.note_read(&file);
        texture_files.push(read_file(&file, limits::FILE_BYTES)?);
    }
    let effect = Effect { name: name.to_owned(), declared, passes, texture_files };
    check::effect(&effect).map_err(|error| error.at(manifest.display()))?;
    Ok(effect)
}

/// A lone shader has no `effect.toml`: the members of its uniform block are its parameters.
fn compile_lone_fragment(file: &Path, name: &str, compiler: &mut Compiler) -> Result<Effect> {
    let folder = file.parent().unwrap_or(Path::new(""));
    let fragment = file.file_name().unwrap_or_default().to_string_lossy();
    let mut declared = Declaration::lone_fragment(&fragment);
    let pass = compile_pass(folder, &declared.passes[0], &[], compiler)?;
    declared.params = pass.program.fragment.param_members().filter_map(Param::from_member).collect();
    let effect = Effect { name: name.to_owned(), declared, passes: vec![pass], texture_files: Vec::new() };
    check::effect(&effect)?;
    Ok(effect)
}

fn compile_pass(folder: &Path, pass: &PassDeclaration, params: &[Param], compiler: &mut Compiler) -> Result<Pass> {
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
    let may_be_bare = program.fragment.uses_constant(interface::HAS_ALBEDO_MAP)
        && program.bindings().all(|binding| binding.name != interface::NORMAL_MAP);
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
