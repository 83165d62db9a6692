//! Says why a shader costs what it does. `count` finds what each line executes. `timing` then measures what each
//! line costs, by timing the `experiment`s that change it. `docs/profiling.md` gives the method.

pub mod bottleneck;
pub mod compare;
mod count;
pub mod estimate;
pub mod experiment;
mod functions;
pub mod heat;
pub mod results;
pub mod timing;
mod trials;
pub mod uniform_work;

pub use count::{Profiler, add_compiled};
