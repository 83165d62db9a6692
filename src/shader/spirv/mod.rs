//! Reads and rewrites SPIR-V. Nothing here knows which effect a module belongs to.

pub mod bounds;
pub mod channels;
mod corners;
pub mod debug_info;
pub mod dependence;
pub mod edits;
pub mod fit;
pub mod functions;
pub mod graph;
pub mod intent;
mod module;
mod operands;
pub mod overruns;
pub mod primitives;
pub mod reflect;
pub mod size;
pub mod texture_arrays;
pub mod usage;
pub mod workgroup;
pub mod writer;

pub use module::{Global, Id, Instruction, MAGIC, Module, text_words};
pub use spirv::{BuiltIn, Capability, Decoration, Op, StorageClass};
