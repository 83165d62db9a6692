//! Which variant each frame draws. Each round has them all, in a new random order, so that a scene that moves and a
//! clock that drifts favour none.

use std::collections::BTreeSet;

use crate::protocol::{ORIGINAL, Turn};

pub struct Schedule {
    variants: BTreeSet<u32>,
    /// Those that this round has not had.
    waiting: Vec<u32>,
    pub turn: Turn,
    /// This round has timestamps inside its render passes too. They cost a little, so most rounds have none.
    pub is_detailed: bool,
    is_used: bool,
    random: fastrand::Rng,
}

impl Schedule {
    pub fn new() -> Self {
        Self {
            variants: BTreeSet::from([ORIGINAL]),
            waiting: Vec::new(),
            turn: Turn::default(),
            is_detailed: true,
            is_used: false,
            random: fastrand::Rng::with_seed(1),
        }
    }

    pub fn add(&mut self, variant: u32) {
        self.variants.insert(variant);
    }

    /// A turn lasts until a frame has made use of it. So a program that records once, at its start, gets the original.
    pub fn note_use(&mut self, turn: Turn, has_variants: bool) {
        self.is_used |= turn == self.turn && (has_variants || self.variants.len() == 1);
    }

    pub fn end_frame(&mut self) {
        const FIRST_ROUNDS: u64 = 4;
        if !std::mem::take(&mut self.is_used) {
            return;
        }
        if self.waiting.is_empty() {
            self.waiting.extend(&self.variants);
            self.random.shuffle(&mut self.waiting);
            self.turn.round += 1;
            self.is_detailed = self.turn.round < FIRST_ROUNDS || self.random.u32(..4) == 0;
        }
        self.turn.variant = self.waiting.pop().unwrap_or(ORIGINAL);
    }
}
