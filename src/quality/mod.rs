//! Compares images: how far a case is from its ground truth, and whether that shows.

pub mod coverage;
pub mod data;
pub mod difference;
pub mod exposures;
mod flicker;
pub mod groups;
pub mod supersampling;
pub mod thumbnail;
pub mod visibility;
