//! Edits that hold for every input, so that no output changes beyond rounding. `docs/tuning.md` gives the rules.
//!
//! `zero_weight`, `early_exit` and `constants` are the rules, and `search` tries them. They read a shader through
//! `source`: `expression` parses its arithmetic, `names` finds its variables, and `effects` says what may move.

mod constants;
mod early_exit;
mod effects;
mod expression;
mod file;
mod names;
mod search;
mod source;
mod zero_weight;

pub use search::{advise_constants, fixed_uniforms, make_constants, skip_idle_work};

#[cfg(test)]
mod tests;
