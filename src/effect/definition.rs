//! A compiled effect: its declaration, and a program for each of its passes.

use std::sync::Arc;

use serde::Serialize;

use super::declaration::{Declaration, Geometry, PassDeclaration};
use super::param::Param;
use super::spec::{EffectName, Setting};
use crate::error::Result;
use crate::shader::description::{Binding, Resource};
use crate::shader::program::Program;
use crate::shader::revision::{Revision, SourceCompiler, Sources, Texts};
use crate::shader::text::constants::constants;
use std::collections::BTreeMap;

#[derive(Debug)]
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
        if !self.program.dispatches() {
            names.extend(self.declared.target_images());
        }
        names
    }

    /// Whether some of its kept target's pixels stay as an earlier frame drew them.
    pub fn leaves_pixels(&self) -> bool {
        let PassDeclaration { keep, target, geometry, .. } = &self.declared;
        *keep
            && target.is_some()
            && *geometry == Geometry::Fullscreen
            && !self.program.dispatches()
            && self.program.last().makes_holes()
    }

    /// The parameter that gives this sampler a file. Each pass of a Shadertoy has its own channels.
    pub fn sampler_param(&self, sampler: &str) -> String {
        match self.declared.sampler(sampler).and(self.declared.target.as_ref()) {
            Some(_) => format!("{}.{sampler}", self.declared.name),
            None => sampler.to_owned(),
        }
    }
}

#[derive(Debug, Default)]
pub struct Effect {
    pub name: EffectName,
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
#[derive(Debug, Default)]
pub struct Adapted {
    pub form: String,
    /// Some of it came as SPIR-V, whose line numbers may name any file.
    pub has_spirv: bool,
    pub inputs: Vec<BoundInput>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct BoundInput {
    pub name: String,
    pub kind: InputKind,
    pub bound_to: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(into = "&str")]
pub enum InputKind {
    Attribute,
    Varying,
    Uniform,
    Sampler,
    Constant,
    StorageBuffer,
    StorageImage,
}

impl From<InputKind> for &str {
    fn from(kind: InputKind) -> Self {
        match kind {
            InputKind::Attribute => "attribute",
            InputKind::Varying => "varying",
            InputKind::Uniform => "uniform",
            InputKind::Sampler => "sampler",
            InputKind::Constant => "constant",
            InputKind::StorageBuffer => "storage buffer",
            InputKind::StorageImage => "storage image",
        }
    }
}

impl Effect {
    /// What made the SPIR-V of its last shader.
    pub fn source_compiler(&self) -> Option<SourceCompiler> {
        let last = self.passes.last()?.program.last().module();
        Some(self.sources.compiler.clone().unwrap_or(SourceCompiler::of_generator(last.generator)))
    }

    /// Whether it is the effect of this name as its files have it.
    pub fn is_plain(&self, name: &EffectName) -> bool {
        self.name == *name && self.revision.settings.is_empty() && self.revision.texts.is_empty()
    }

    /// Each macro, constant and key that the run or a spec has set.
    pub fn source_settings(&self) -> BTreeMap<String, String> {
        let Revision { settings, run, from_values, .. } = &self.revision;
        [&run.preprocessor.defines, from_values, settings].into_iter().flat_map(BTreeMap::clone).collect()
    }

    /// Its own files, with the constants that have been set written in.
    pub fn texts_with_constants(&self) -> Result<Texts> {
        let (mut texts, settings) = (self.sources.texts.clone(), self.source_settings());
        for (file, text) in &mut texts {
            for constant in constants(text, file).iter().rev() {
                if let Some(value) = settings.get(&constant.name) {
                    constant.set(text, value)?;
                }
            }
        }
        Ok(texts)
    }

    /// Those such as `blend`, which no text holds.
    pub fn key_settings(&self) -> impl Iterator<Item = Setting> {
        let settings = self.source_settings();
        self.sources.keys.iter().filter_map(move |key| Some(Setting::new(key.name(), settings.get(key.name())?)))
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
