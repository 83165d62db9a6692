//! Finds out which of a case's code runs, and whether guessed inputs have decided that.

pub mod cost;
pub mod cut_loops;
pub mod incomplete;
pub mod places;
pub mod probe;
pub mod work;
