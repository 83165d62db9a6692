//! Source text becomes SPIR-V and a description of its inputs. Nothing here knows Vulkan's API.
//!
//! `language` tells which language a file is in, and `glsl`, `hlsl`, `slang`, `wgsl` and `binary` each bring theirs to SPIR-V.
//! `binding` links the stages and binds their inputs by name, and `spirv` reads and rewrites the result.

pub mod binary;
pub mod binding;
pub mod built_in_uniform;
pub mod bundle;
pub mod calls;
pub mod compiled;
pub mod compiler;
pub mod conventions;
pub mod description;
mod external;
mod glsl;
mod hlsl;
mod includes;
pub mod interface;
pub mod language;
pub mod pixel_format;
pub mod program;
pub mod recipe;
pub mod revision;
mod slang;
pub mod spirv;
pub mod states;
pub mod storage;
pub mod text;
mod wgsl;

#[cfg(test)]
mod tests;
