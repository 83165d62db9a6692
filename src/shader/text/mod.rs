//! Source text as tokens and declarations, which all the languages share.

pub mod constants;
pub mod forms;
pub mod pasted;
pub mod renaming;
pub mod size;
pub mod source;
pub mod syntax;
pub mod tokens;
