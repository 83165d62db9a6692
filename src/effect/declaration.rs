//! What an effect declares about itself, once that has been checked.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ground_truth::GroundTruthRule;
use super::param::{Condition, Param, parse_settings};
use super::sampler::SamplerDeclaration;
use super::spec::Setting;
use crate::error::Result;
use crate::shader::description::{Orientation, Stage};
use crate::shader::interface::DEPTH_SUFFIX;
use crate::shader::revision::{Preprocessor, Values};
use crate::shader::states::PassStates;
pub use crate::shader::states::{Blend, Cull, Depth};
use crate::shader::storage::{Number, NumberKind, StorageFormat};

/// What a pass draws.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Geometry {
    #[default]
    Model,
    /// The model welded by position, with fins along its hard and open edges.
    Hull,
    /// `vertices` vertices for each of the model's, which all read that vertex's attributes.
    PerVertex,
    /// `vertices` vertices with no attributes but the instance's.
    Generated,
    /// One triangle over the whole image.
    Fullscreen,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TargetFormat {
    #[default]
    Rgba8,
    Rg8,
    Rg16,
    Rgba16f,
    R32f,
    Rgba32f,
}

impl TargetFormat {
    pub const fn texels(self) -> StorageFormat {
        let (channels, kind, bytes) = match self {
            Self::Rgba8 => (4, NumberKind::Unorm, 1),
            Self::Rg8 => (2, NumberKind::Unorm, 1),
            Self::Rg16 => (2, NumberKind::Unorm, 2),
            Self::Rgba16f => (4, NumberKind::Float, 2),
            Self::R32f => (1, NumberKind::Float, 4),
            Self::Rgba32f => (4, NumberKind::Float, 4),
        };
        StorageFormat { channels, number: Number { kind, bytes }, is_declared: true }
    }
}

/// How many workgroups a dispatch has.
#[derive(Debug, Clone, Copy)]
pub enum Groups {
    Count([u32; 3]),
    /// Enough to cover the image or the first open array, where each invocation takes this many pixels or elements.
    EachTakes([u32; 3]),
}

/// A render target that a pass draws to in place of the output, for later passes to read.
#[derive(Debug, Clone)]
pub struct Target {
    pub name: String,
    pub format: TargetFormat,
    /// Of the image's size.
    pub scale: f64,
    /// Some sampler filters it through mipmaps, which are made after each pass that draws it.
    pub has_mipmaps: bool,
}

#[derive(Debug, Clone)]
pub struct PassDeclaration {
    pub target: Option<Target>,
    pub orientation: Orientation,
    pub name: String,
    /// The file of each stage that it names. It always has a fragment or a compute shader.
    pub files: BTreeMap<Stage, String>,
    /// How many workgroups a compute pass has. By default enough to cover its image or its first open array.
    pub groups: Option<[u32; 3]>,
    /// It may read targets as the last frame left them, and its own may be read so.
    pub keep: bool,
    /// It draws to two images in turn, so a discarded fragment leaves the frame before last.
    pub alternate: bool,
    pub samplers: Vec<SamplerDeclaration>,
    /// A Shadertoy's Common tab, which is read before the fragment shader.
    pub common: Option<String>,
    pub geometry: Geometry,
    pub vertices: u32,
    pub blend: Blend,
    /// The user has said how it blends.
    pub chose_blend: bool,
    pub depth: Depth,
    pub cull: Cull,
    pub when: Condition,
    /// When a weighted pass takes every surface as translucent.
    pub translucent: Condition,
    /// Drawn only under `--normal-lines`.
    pub overlay: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TextureDeclaration {
    pub name: String,
    pub file: String,
    /// Numbers, not colours: never decoded from sRGB.
    #[serde(default)]
    pub data: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Declaration {
    /// Its shaders may have any form that a lone file may.
    pub adapt: bool,
    /// It has no `effect.toml`, so settings such as `:blend=` give its states.
    pub is_lone_file: bool,
    /// It was made from a Shadertoy's JSON.
    pub is_shadertoy: bool,
    /// The length of a storage buffer's open array, where no file gives it.
    pub elements: Option<u32>,
    /// `:groups=`, which overrules every pass's own.
    pub groups: Option<Groups>,
    pub summary: String,
    pub formula: String,
    pub order: i64,
    pub params: Vec<Param>,
    /// Settings that hold unless a spec gives others.
    pub defaults: Values,
    pub preprocessor: Preprocessor,
    pub presets: Vec<Vec<Setting>>,
    pub standard: Vec<Vec<Setting>>,
    pub best: Vec<Setting>,
    pub truths: Vec<GroundTruthRule>,
    /// When the result is data, stored with no sRGB encoding.
    pub data: Option<Condition>,
    /// Where the effect bends a grid in place of the model: how far from the origin it reaches.
    pub grid_radius: Option<f64>,
    pub textures: Vec<TextureDeclaration>,
    pub passes: Vec<PassDeclaration>,
}

impl Declaration {
    pub fn check_presets(&self) -> Result<()> {
        let truths = self.truths.iter().map(|truth| &truth.settings);
        for settings in self.presets.iter().chain(&self.standard).chain([&self.best]).chain(truths) {
            parse_settings(&self.params, settings)
                .map_err(|error| error.at(format!("preset '{}'", Setting::joined(settings))))?;
        }
        Ok(())
    }

    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.passes.iter().flat_map(|pass| [&pass.when, &pass.translucent]).chain(&self.data)
    }
}

impl PassDeclaration {
    pub fn sampler(&self, name: &str) -> Option<&SamplerDeclaration> {
        self.samplers.iter().find(|sampler| sampler.name == name)
    }

    /// The stage that writes its results.
    pub fn last_stage(&self) -> Stage {
        if self.files.contains_key(&Stage::Compute) { Stage::Compute } else { Stage::Fragment }
    }

    pub fn has_own_vertices(&self) -> bool {
        self.files.contains_key(&Stage::Vertex)
    }

    /// The names of its target, and of that target's depth.
    pub fn target_images(&self) -> Vec<String> {
        match &self.target {
            None => Vec::new(),
            Some(target) if self.depth == Depth::None => vec![target.name.clone()],
            Some(target) => vec![target.name.clone(), format!("{}{DEPTH_SUFFIX}", target.name)],
        }
    }

    pub fn set_states(&mut self, PassStates { blend, cull, depth }: PassStates) {
        self.blend = blend.unwrap_or(self.blend);
        self.cull = cull.unwrap_or(self.cull);
        self.depth = depth.unwrap_or(self.depth);
        self.chose_blend |= blend.is_some();
    }
}
