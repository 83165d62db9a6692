//! How a pass blends, tests depth, culls and samples. `effect.toml`, a spec and a Direct3D effect file can each say so.

use serde::{Deserialize, Serialize};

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

/// Those that have been chosen.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PassStates {
    pub blend: Option<Blend>,
    pub cull: Option<Cull>,
    pub depth: Option<Depth>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Filter {
    Nearest,
    Linear,
    Mipmap,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Wrap {
    Clamp,
    Repeat,
    Mirror,
    /// Transparent black.
    Border,
}

/// A sampler as its shader describes it.
#[derive(Debug, Clone)]
pub struct SamplerState {
    pub name: String,
    /// `None` is anisotropic.
    pub filter: Option<Filter>,
    pub wrap: [Wrap; 2],
}
