//! Source text as tokens and declarations, which GLSL and HLSL share.

pub mod renaming;
pub mod source;
pub mod syntax;
pub mod tokens;
