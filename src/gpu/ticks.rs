//! Timestamp ticks become nanoseconds.

#[derive(Debug, Clone, Copy)]
pub struct Clock {
    pub period_ns: f64,
    /// From 1 to 64. The counter wraps past them.
    pub valid_bits: u32,
    /// Vulkan orders the timestamps of different submissions only where calibrated timestamps are enabled.
    pub is_ordered: bool,
}

impl Clock {
    /// `None` for a timestamp of zero or a reversed pair, both of which Metal gives. Clamping them would
    /// pass for a fast frame.
    pub fn ticks(&self, start: u64, end: u64) -> Option<u64> {
        let mask = u64::MAX >> (64 - self.valid_bits);
        // In integers: a float would round a large tick count before the subtraction.
        let ticks = end.wrapping_sub(start) & mask;
        (start != 0 && end != 0 && ticks <= mask / 2).then_some(ticks)
    }

    pub fn nanoseconds(&self, start: u64, end: u64) -> Option<f64> {
        self.ticks(start, end).map(|ticks| ticks as f64 * self.period_ns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const INTEL: Clock = Clock { period_ns: 52.083, valid_bits: 36, is_ordered: true };

    #[test]
    fn ticks_are_scaled_by_the_period() {
        assert!((INTEL.nanoseconds(500, 19_700).unwrap() - 999_993.6).abs() < 1e-6);
    }

    #[test]
    fn a_36_bit_counter_wraps() {
        assert_eq!(INTEL.nanoseconds((1 << 36) - 400, 600), Some(52_083.0));
        assert_eq!(INTEL.nanoseconds(0xabc << 36 | 5, 1005), Some(52_083.0));
    }

    #[test]
    fn large_counts_keep_their_last_tick() {
        assert_eq!(
            Clock { period_ns: 1.0, valid_bits: 64, is_ordered: true }.nanoseconds(u64::MAX - 3, u64::MAX),
            Some(3.0)
        );
    }

    #[test]
    fn zero_and_reversed_timestamps_are_dropped() {
        assert_eq!([(0, 900), (900, 0), (900, 899)].map(|(start, end)| INTEL.nanoseconds(start, end)), [None; 3]);
    }
}
