//! The `[[pass.sampler]]` tables of `effect.toml`: what one of a pass's samplers reads, and how.

use serde::{Deserialize, Serialize};

use crate::shader::description::TextureShape;
pub use crate::shader::states::{Filter, Wrap};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SamplerDeclaration {
    pub name: String,
    /// The target that it reads, where that has another name.
    pub target: Option<String>,
    pub file: Option<String>,
    /// It reads zeros of this size, as from a keyboard with no key down.
    pub zeros: Option<[u32; 2]>,
    /// For a Shadertoy's channel, which the shader does not declare.
    pub shape: TextureShape,
    pub filter: Option<Filter>,
    pub wrap: Option<Wrap>,
    /// Down the image, where that differs.
    #[serde(rename = "wrap-v")]
    pub wrap_v: Option<Wrap>,
    /// The file's bottom row comes first.
    pub flip: Option<bool>,
    pub srgb: Option<bool>,
}
