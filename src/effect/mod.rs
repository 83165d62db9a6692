//! Effects: their declarations, compiled shaders and parameter values. Nothing here knows Vulkan.

pub mod catalogue;
pub mod compiler;
pub mod foreign;
pub mod scaffold;
mod variant;

pub use compiler::{Effect, Pass, Program, channels, declaration, interface, param, shader, spirv, supply};
pub use variant::{Variant, split_spec, to_json};
