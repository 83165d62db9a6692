//! Effects: their declarations, compiled shaders and parameter values. Nothing here knows Vulkan.

mod adapt;
pub mod catalogue;
mod check;
pub mod declaration;
pub mod defaults;
mod definition;
pub mod flow;
mod folder;
mod ground_truth;
pub mod guesses;
pub mod input;
mod load;
pub mod manifest;
pub mod param;
mod raw_block;
pub mod sampler;
pub mod saving;
pub mod scaffold;
mod shadertoy;
mod spec;
pub mod values;
mod variant;

pub use definition::{Effect, Pass, reads_last_frame};
pub use spec::{EffectName, Setting, Spec};
pub use variant::{Variant, to_json};
