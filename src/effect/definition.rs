//! A compiled effect: its declaration, and a program for each of its passes.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::declaration::{Declaration, PassDeclaration};
use super::param::Param;
use crate::shader::compiler::Files;
use crate::shader::description::Program;
use crate::shader::revision::{Revision, SourceCompiler, Sources};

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

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Effect {
    pub name: String,
    pub declared: Declaration,
    pub passes: Vec<Pass>,
    /// The encoded image of each declared texture.
    pub texture_files: Vec<Vec<u8>>,
    /// For shaders that were written for another program.
    pub adapted: Option<Adapted>,
    /// How its shaders differ from their files. This and the next are empty for a built-in effect.
    pub revision: Revision,
    pub sources: Sources,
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
    /// What made the SPIR-V of its last shader.
    pub fn source_compiler(&self) -> Option<SourceCompiler> {
        let last = self.passes.last()?.program.last().module();
        Some(self.sources.compiler.clone().unwrap_or(SourceCompiler::of_generator(last.generator)))
    }

    /// Whether it is the effect of this name as its files have it.
    pub fn is_plain(&self, name: &str) -> bool {
        self.name == name && self.revision == Revision::default()
    }

    pub fn params(&self) -> &[Param] {
        &self.declared.params
    }
}
