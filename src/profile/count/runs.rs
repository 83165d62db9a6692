//! Reads the counters that `flush` has filled.

use super::flush::{TILE, TILES};
use crate::shader::description::{Source, Stage};

/// How often a basic block has run.
#[derive(Clone, Copy)]
pub struct Runs {
    pub of_invocations: u64,
    /// With the lanes that had to wait meanwhile: a subgroup runs a block as often as its busiest lane does.
    pub of_lanes: u64,
}

pub fn source(stage: Stage, counters: usize, has_tiles: bool) -> Source {
    Source::Totals { stage, counters: counters as u32 * if has_tiles { 1 + TILES } else { 1 } }
}

/// A pass that draws nothing has no words, and then no runs.
pub fn read(words: &[u32], counters: usize) -> Vec<Runs> {
    let (totals, tiles) = words.as_chunks::<2>().0.split_at_checked(counters).unwrap_or_default();
    let runs = |(counter, &[low, high]): (usize, &[u32; 2])| {
        let of_invocations = u64::from(high) << 32 | u64::from(low);
        let (mut waited, mut worked): (u128, u128) = (0, 0);
        for &[largest, sum] in tiles.iter().skip(counter).step_by(counters) {
            // Where fragments lie on top of each other, a tile holds several subgroups.
            waited += (u128::from(largest) * u128::from(TILE[0] * TILE[1])).max(sum.into());
            worked += u128::from(sum);
        }
        let of_lanes = (u128::from(of_invocations) * waited).checked_div(worked);
        Runs { of_invocations, of_lanes: of_lanes.and_then(|lanes| lanes.try_into().ok()).unwrap_or(of_invocations) }
    };
    totals.iter().enumerate().map(runs).collect()
}
