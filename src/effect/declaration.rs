//! What an effect declares about itself, once that has been checked.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ground_truth::GroundTruthRule;
use super::param::{Condition, Param, parse_settings};
use super::sampler::SamplerDeclaration;
use super::spec::Setting;
use crate::error::Result;
use crate::shader::binding::colors::ColorOutput;
use crate::shader::description::{Orientation, Stage};
use crate::shader::interface::DEPTH_SUFFIX;
use crate::shader::pixel_format::PixelFormat;
use crate::shader::recipe::Macros;
use crate::shader::revision::{Preprocessor, Values};
use crate::shader::states::PassStates;
pub use crate::shader::states::{Blend, Cull, Depth};

/// What a pass draws.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Geometry {
    #[default]
    Model,
    /// The model welded by position, with fins along its hard and open edges.
    Hull,
    /// The model with what its triangles must agree on, if they are to be displaced with no cracks.
    Stitched,
    /// `vertices` vertices for each of the model's, which all read that vertex's attributes.
    PerVertex,
    /// `vertices` vertices with no attributes but the instance's.
    Generated,
    /// One triangle over the whole image.
    Fullscreen,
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
    pub format: PixelFormat,
    /// Of the image's size.
    pub scale: f64,
    /// Some sampler filters it through mipmaps, which are made after each pass that draws it.
    pub has_mipmaps: bool,
}

#[derive(Debug, Clone)]
pub struct PassDeclaration {
    /// Where its first colour goes, if not to the image.
    pub target: Option<Target>,
    /// Where each of its other colours goes.
    pub further_targets: Vec<Target>,
    /// Of its colours, by location, as far as they are given.
    pub formats: Vec<PixelFormat>,
    /// What its fragment shader writes. This is known once that is compiled.
    pub colors: Vec<ColorOutput>,
    pub orientation: Orientation,
    pub name: String,
    /// The file of each stage that it names. It always has a fragment or a compute shader.
    pub files: BTreeMap<Stage, String>,
    /// Its own, so that several passes can share a file.
    pub macros: Macros,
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
        self.files.keys().any(|stage| stage.is_earlier())
    }

    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.target.iter().chain(&self.further_targets)
    }

    /// The names of its targets, and of their depth.
    pub fn target_images(&self) -> Vec<String> {
        let depth = self.target.iter().filter(|_| self.depth != Depth::None);
        let depth = depth.map(|target| format!("{}{DEPTH_SUFFIX}", target.name));
        self.targets().map(|target| target.name.clone()).chain(depth).collect()
    }

    /// The format that it asks for its first colour, on the way to the image.
    pub fn shown_format(&self) -> Option<PixelFormat> {
        let first = self.colors.first().filter(|_| self.target.is_none())?;
        self.formats.get(first.location as usize).copied().or(first.integer_format())
    }

    /// Gives each colour that has no target one of its own, which no sampler can name.
    pub fn attach(&mut self, colors: Vec<ColorOutput>) {
        for color in colors.iter().skip(1 + self.further_targets.len()) {
            let given = self.formats.get(color.location as usize).copied();
            self.further_targets.push(Target {
                name: format!("{} of {}", color.name, self.name),
                format: given.or(color.integer_format()).unwrap_or(PixelFormat::RGBA16F),
                scale: self.target.as_ref().map_or(1.0, |first| first.scale),
                has_mipmaps: false,
            });
        }
        self.colors = colors;
    }

    pub fn set_states(&mut self, PassStates { blend, cull, depth }: PassStates) {
        self.blend = blend.unwrap_or(self.blend);
        self.cull = cull.unwrap_or(self.cull);
        self.depth = depth.unwrap_or(self.depth);
        self.chose_blend |= blend.is_some();
    }
}
