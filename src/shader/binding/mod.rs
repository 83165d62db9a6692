//! Decides by name what each input of a shader is to hold, and links its stages.

pub mod blocks;
pub mod colors;
pub mod joints;
pub mod names;
pub mod ports;
pub mod starts;
pub mod vertex;
