//! Effects: their declarations, compiled shaders and parameter values. Nothing here knows Vulkan.

mod adapt;
mod bundle;
pub mod catalogue;
mod check;
pub mod declaration;
mod definition;
mod folder;
mod ground_truth;
mod load;
mod manifest;
pub mod param;
pub mod sampler;
pub mod scaffold;
mod shadertoy;
mod variant;

pub use definition::{Effect, Pass, reads_last_frame};
pub use variant::{Variant, split_spec, to_json};
