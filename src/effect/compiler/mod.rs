//! Turns an effect folder into SPIR-V and a checked description of it.
//!
//! `build.rs` compiles this module too, so that a built-in effect and a user's effect go through
//! the same code with the same options.

pub mod channels;
pub mod check;
pub mod declaration;
pub mod glsl;
pub mod interface;
pub mod param;
pub mod reflect;
pub mod shader;
pub mod spirv;
pub mod supply;
mod truth;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Result, failure};
use crate::input::{read_file, read_text};
use crate::limits;
use declaration::{Blend, Cull, Declaration, Geometry, PassDeclaration};
use glsl::Compiler;
use interface::MapKind;
use param::Param;
use shader::{Binding, Shader, Source, Stage};

/// Text files by name.
pub type Files = BTreeMap<String, String>;

/// All that `build.rs` embeds.
#[derive(Serialize, Deserialize)]
pub struct Bundle {
    pub includes: Files,
    pub effects: Vec<Arc<Effect>>,
    /// Each built-in effect's folder, for `normlab new --from` and for profiles.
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
    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        self.vertex.bindings.iter().chain(&self.fragment.bindings)
    }

    pub fn reads(&self, kind: MapKind) -> bool {
        self.bindings().any(|binding| binding.source == Source::Map(kind))
    }

    /// Whether a uniform depends on the instance or the material, so that instances cannot share a draw.
    pub fn varies_by_draw(&self) -> bool {
        self.stages().into_iter().flat_map(Shader::resources).any(Binding::varies_by_draw)
    }

    pub fn binding_at(&self, set: usize, binding: u32) -> Option<&Binding> {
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
    /// For shaders that were written for another program.
    pub adapted: Option<Adapted>,
}

/// The form that a shader was taken to have, and what each of its inputs was bound to.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Adapted {
    pub form: String,
    /// Some of it came as SPIR-V, whose line numbers may name any file.
    pub has_spirv: bool,
    pub inputs: Vec<BoundInput>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct BoundInput {
    pub name: String,
    /// "attribute", "varying", "uniform", "sampler" or "constant".
    pub kind: String,
    pub bound_to: String,
}

impl Effect {
    pub fn params(&self) -> &[Param] {
        &self.declared.params
    }
}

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
    let effect = Effect { name: name.to_owned(), declared, passes, texture_files, adapted: None };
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
