//! A compiled effect: its declaration, and a program for each of its passes.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::declaration::{Declaration, Depth, PassDeclaration};
use super::param::Param;
use crate::shader::compiler::Files;
use crate::shader::description::{Binding, Program, Resource};
use crate::shader::interface::DEPTH_SUFFIX;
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

impl Pass {
    /// The name by which passes know the image of this binding: a target's, or else the binding's own.
    pub fn image_name<'a>(&'a self, binding: &'a Binding) -> &'a str {
        let is_its_target = self.program.first_written_image().is_some_and(|first| first.name == binding.name);
        let own_target = self.declared.target.as_ref().filter(|_| is_its_target).map(|target| &target.name);
        own_target
            .or(self.declared.sampler(&binding.name).and_then(|sampler| sampler.target.as_ref()))
            .unwrap_or(&binding.name)
    }

    /// The names of the images that it draws or stores to.
    pub fn written_images(&self) -> Vec<String> {
        let stored = self.program.bindings().filter(|binding| binding.resource.is_written_image());
        let mut names: Vec<String> = stored.map(|binding| self.image_name(binding).to_owned()).collect();
        if let Some(target) = self.declared.target.as_ref().filter(|_| !self.program.dispatches()) {
            names.push(target.name.clone());
            names.extend((self.declared.depth != Depth::None).then(|| format!("{}{DEPTH_SUFFIX}", target.name)));
        }
        names
    }

    /// The parameter that gives this sampler a file. Each pass of a Shadertoy has its own channels.
    pub fn sampler_param(&self, sampler: &str) -> String {
        match self.declared.sampler(sampler).and(self.declared.target.as_ref()) {
            Some(_) => format!("{}.{sampler}", self.declared.name),
            None => sampler.to_owned(),
        }
    }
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

/// Whether this binding of the pass at `index` gets an image as the last frame left it: the pass writes it itself,
/// or only a later one does.
pub fn reads_last_frame(passes: &[&Pass], index: usize, binding: &Binding) -> bool {
    let is_image = matches!(binding.resource, Resource::Texture { .. } | Resource::StorageImage { .. });
    let writes = |pass: &&Pass| pass.written_images().iter().any(|name| name == passes[index].image_name(binding));
    let is_later =
        writes(&passes[index]) || (!passes[..index].iter().any(writes) && passes[index..].iter().any(writes));
    is_image && !binding.resource.is_written_image() && is_later
}
