//! What an effect declares about itself, once that has been checked.

use serde::{Deserialize, Serialize};

use super::ground_truth::GroundTruthRule;
use super::param::{Condition, Param, parse_settings};
use super::sampler::SamplerDeclaration;
use crate::error::{Result, usage_error};
use crate::shader::description::{Conventions, Stage};
use crate::shader::interface::DEPTH_SUFFIX;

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
#[serde(rename_all = "kebab-case")]
pub enum Blend {
    #[default]
    None,
    Alpha,
    Add,
    /// Opaque surfaces as `None`; translucent ones by weighted blended transparency.
    Weighted,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Depth {
    #[default]
    Write,
    Test,
    None,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cull {
    /// Back faces, unless the material has two sides.
    #[default]
    Material,
    /// Those too where a closed, opaque mesh hides them. The shaders must open no holes in it.
    Hidden,
    Back,
    Front,
    None,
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
    pub fn channels(self) -> u32 {
        match self {
            Self::R32f => 1,
            Self::Rg8 | Self::Rg16 => 2,
            Self::Rgba8 | Self::Rgba16f | Self::Rgba32f => 4,
        }
    }
}

/// A render target that a pass draws to in place of the output, for later passes to read.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Target {
    pub name: String,
    pub format: TargetFormat,
    /// Of the image's size.
    pub scale: f64,
    /// Some sampler filters it through mipmaps, which are made after each pass that draws it.
    pub has_mipmaps: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PassDeclaration {
    pub target: Option<Target>,
    pub conventions: Conventions,
    pub name: String,
    pub vertex: Option<String>,
    /// The fragment shader's file, or the compute shader's.
    pub shader: String,
    /// The stage of that file.
    pub stage: Stage,
    /// How many workgroups a compute pass has. By default enough to cover its image or its first open array.
    pub groups: Option<[u32; 3]>,
    /// It may read targets as the last frame left them, and its own may be read so.
    pub keep: bool,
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

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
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
    pub groups: Option<[u32; 3]>,
    pub summary: String,
    pub formula: String,
    pub order: i64,
    pub params: Vec<Param>,
    pub presets: Vec<String>,
    pub standard: Vec<String>,
    pub best: String,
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
            parse_settings(&self.params, settings).map_err(|error| error.at(format!("preset '{settings}'")))?;
        }
        Ok(())
    }

    /// The targets of the passes before the one at `index`.
    pub fn targets_before(&self, index: usize) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for (pass, target) in self.passes[..index].iter().filter_map(|pass| Some((pass, pass.target.as_ref()?))) {
            names.push(target.name.clone());
            names.extend((pass.depth != Depth::None).then(|| format!("{}{DEPTH_SUFFIX}", target.name)));
        }
        names
    }

    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.passes.iter().flat_map(|pass| [&pass.when, &pass.translucent]).chain(&self.data)
    }
}

impl PassDeclaration {
    pub fn sampler(&self, name: &str) -> Option<&SamplerDeclaration> {
        self.samplers.iter().find(|sampler| sampler.name == name)
    }

    /// Takes `blend`, `cull` and `depth` from `setting`, where that has them.
    pub fn set_states<'a>(&mut self, setting: impl Fn(&str) -> Option<&'a str>) -> Result<()> {
        fn parse<T: serde::de::DeserializeOwned>(key: &str, value: Option<&str>, old: T) -> Result<T> {
            let parsed = value.map(|value| toml::Value::from(value.to_lowercase()).try_into());
            parsed.map_or(Ok(old), |parsed| parsed.map_err(|error| usage_error!("{key}: {}", error.message())))
        }
        self.blend = parse("blend", setting("blend"), self.blend)?;
        self.cull = parse("cull", setting("cull"), self.cull)?;
        self.depth = parse("depth", setting("depth"), self.depth)?;
        self.chose_blend = setting("blend").is_some();
        Ok(())
    }
}
