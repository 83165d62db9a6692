//! Timestamps, kept as points on the GPU's own clock. That shows which are stale, and when the GPU stood idle.

use rustc_hash::FxHashSet;

use crate::gpu::Clock;

#[derive(Default)]
pub struct Timeline {
    /// The last timestamp of each batch so far. A lost timestamp may keep one of these from an earlier submission.
    seen: FxHashSet<u64>,
    latest: Option<u64>,
    /// `latest` is the end of the batch just before, so the gap since then is known.
    is_unbroken: bool,
    /// The clock has run backward between two submissions, as one that is not ordered may. Gaps then mean nothing.
    has_restarted: bool,
    busy_ns: f64,
    idle_ns: f64,
}

impl Timeline {
    /// The nanoseconds of each of a batch's spans, or `None` if its timestamps are missing, stale or do not rise.
    pub fn add(&mut self, clock: Clock, ticks: &[u64]) -> Option<Vec<f64>> {
        let was_unbroken = std::mem::take(&mut self.is_unbroken);
        let (&first, &last) = (ticks.first()?, ticks.last()?);
        let steps: Vec<f64> = ticks.array_windows().map(|&[a, b]| clock.nanoseconds(a, b)).collect::<Option<_>>()?;
        if !self.seen.insert(last) {
            return None;
        }
        // `latest` follows fresh timestamps even backward, so a counter that starts again costs one batch.
        let gap = match self.latest.replace(last) {
            Some(latest) => clock.nanoseconds(latest, first),
            None => Some(0.0),
        };
        if gap.is_none() && clock.is_ordered {
            return None;
        }
        self.has_restarted |= gap.is_none();
        if was_unbroken {
            self.busy_ns += steps.iter().sum::<f64>();
            self.idle_ns += gap.unwrap_or(0.0);
        }
        self.is_unbroken = true;
        Some(steps.into_iter().step_by(2).collect())
    }

    /// The share of the time since the last call in which the GPU had work.
    pub fn take_busy_share(&mut self) -> Option<f64> {
        let (busy, idle) = (std::mem::take(&mut self.busy_ns), std::mem::take(&mut self.idle_ns));
        self.is_unbroken = false;
        (busy > 0.0 && !self.has_restarted).then(|| busy / (busy + idle))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_is_not_ordered_may_restart_and_then_gives_no_busy_share() {
        let (mut timeline, clock) = (Timeline::default(), Clock { period_ns: 1.0, valid_bits: 64, is_ordered: false });
        let times = [[100, 130], [140, 170], [5, 9]].map(|ticks| timeline.add(clock, &ticks).unwrap()[0]);
        assert_eq!(times, [30.0, 30.0, 4.0]);
        assert_eq!(timeline.take_busy_share(), None);
    }

    #[test]
    fn zero_stale_and_falling_timestamps_are_dropped_and_gaps_count_as_idle() {
        let (mut timeline, clock) = (Timeline::default(), Clock { period_ns: 2.0, valid_bits: 36, is_ordered: true });
        let mut add = |ticks: &[u64]| timeline.add(clock, ticks);
        assert_eq!(add(&[100, 110, 115, 130]), Some(vec![20.0, 30.0]));
        assert_eq!(add(&[140, 170]), Some(vec![60.0]));
        assert_eq!(
            [add(&[0, 0]), add(&[140, 170]), add(&[200, 210, 115, 130]), add(&[5, 9])],
            [None, None, None, None]
        );
        assert_eq!(add(&[20, 24]), Some(vec![8.0]));
        assert_eq!(timeline.take_busy_share(), Some(0.75));
    }
}
