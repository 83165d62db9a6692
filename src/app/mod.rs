//! Measures a running Vulkan program, through the layer in `layer/`. `docs/app.md` gives the method.
//!
//! `launch` starts the program, and `session` answers its layer. `frames` turns each submission into passes with
//! times, `history` follows those from frame to frame, and `summary` makes the result.

pub mod compare;
mod experiments;
mod frames;
mod history;
mod launch;
mod lines;
mod protocol;
pub mod results;
mod run;
mod session;
mod shaders;
mod summary;
mod swap;

pub use history::Limits;
pub use run::{Options, Outcome, run};
pub use shaders::parse_id;
pub use swap::Swap;
