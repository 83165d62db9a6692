//! What the counted arithmetic would take on two real GPUs. `benches/estimates.rs` fits these figures to published
//! times, and `docs/estimates.md` gives the method.

use super::results::{CaseProfile, TimeEstimate};
use crate::reach::work::{Class, Work};
use crate::render::NO_MODEL;

/// The published times are of images of 1024x768.
const PIXELS: f64 = 1024.0 * 768.0;
/// The estimates under and over this have ranges of their own.
const LONG_US: f64 = 100.0;

struct Gpu {
    name: &'static str,
    /// No image of that size takes less.
    floor_us: f64,
    /// In µs, for one operation in each of its pixels: a simple one, a special one, and a branch.
    prices: [f64; 3],
    /// Of their sum. It is under 1 where the GPU's clock rises with its load.
    exponent: f64,
    /// What the real time was, over the estimate, for nine in ten shaders: of the short ones, and of the long ones.
    ranges: [[f64; 2]; 2],
}

const GPUS: [Gpu; 2] = [
    Gpu {
        name: "RTX 3060",
        floor_us: 17.5,
        prices: [0.1018, 0.6112, 0.6930],
        exponent: 0.974,
        ranges: [[0.73, 1.36], [0.47, 1.92]],
    },
    Gpu {
        name: "RX 6600 XT",
        floor_us: 50.2,
        prices: [3.2292, 5.5171, 11.7380],
        exponent: 0.713,
        ranges: [[0.24, 1.37], [0.26, 1.76]],
    },
];

/// There are none for a case that is incomplete, or has no counted fragments.
pub fn estimates(case: &CaseProfile) -> Vec<TimeEstimate> {
    let stages = || case.stages.iter().filter(|stage| stage.stage == "fragment");
    let fragments: u64 = stages().filter_map(|stage| stage.invocations).sum();
    let work = stages().filter_map(|stage| stage.work).fold(Work::default(), |sum, work| sum + work);
    if fragments == 0 || case.incomplete.is_some() {
        return Vec::new();
    }
    let total = case.total();
    let is_whole_frame = case.model == NO_MODEL
        && case.stages.len() == 2
        && case.msaa == 1
        && total.texture_reads + total.memory_accesses() == 0;
    let estimate = |gpu: &Gpu| {
        let counts = [Class::Simple, Class::Special, Class::Branch].map(|class| work.count(class) as f64 / PIXELS);
        let sum: f64 = counts.iter().zip(gpu.prices).map(|(count, price)| count * price).sum();
        let us = sum.powf(gpu.exponent).max(gpu.floor_us * fragments as f64 / PIXELS);
        let [low_ns, high_ns] = gpu.ranges[usize::from(us >= LONG_US)].map(|factor| 1e3 * us * factor);
        TimeEstimate { gpu: gpu.name.to_owned(), ns: 1e3 * us, low_ns, high_ns, is_whole_frame }
    };
    GPUS.iter().map(estimate).collect()
}
