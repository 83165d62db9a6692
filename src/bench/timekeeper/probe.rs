//! What the timer can resolve, and what a submission costs the host.

use super::queue::{Batch, Queue, Work};
use crate::error::Result;
use crate::stats::median;

const EMPTY_PASSES: usize = 64;

#[derive(Debug, Clone, Copy)]
pub struct Probe {
    /// The timer's real step, which may be far above the period that the device reports.
    pub step_ns: f64,
    /// What an empty pass reads as. `None` if no timestamp was valid.
    pub floor_ns: Option<f64>,
    pub submit_ns: f64,
}

pub fn probe(queue: &mut dyn Queue) -> Result<Probe> {
    let (mut timestamps, mut floors, mut submits): (Vec<u64>, Vec<f64>, Vec<f64>) = Default::default();
    for _ in 0..EMPTY_PASSES {
        let started = queue.now();
        queue.submit(Batch::single(Work::Empty))?;
        submits.push((queue.now() - started).as_nanos() as f64);
        if let [start, end] = queue.collect()?.ticks[..]
            && let Some(nanoseconds) = queue.clock().nanoseconds(start, end)
        {
            floors.push(nanoseconds);
            timestamps.extend([start, end]);
        }
    }
    let clock = queue.clock();
    let gaps: Vec<u64> = timestamps.array_windows().filter_map(|&[a, b]| clock.ticks(a, b)).collect();
    let step_ns = step_in_ticks(gaps) * clock.period_ns;
    // Readings that fall on either side of a step have the truth as their mean, not as their median.
    let near: Vec<f64> = median(&floors)
        .map_or(Vec::new(), |middle| floors.into_iter().filter(|floor| *floor <= 2.0 * (middle + step_ns)).collect());
    let floor_ns = (!near.is_empty()).then(|| near.iter().sum::<f64>() / near.len() as f64);
    Ok(Probe { step_ns, floor_ns, submit_ns: median(&submits).unwrap_or(0.0) })
}

/// The largest number of which every gap between two timestamps is a multiple.
pub(crate) fn step_in_ticks(mut gaps: Vec<u64>) -> f64 {
    gaps.sort();
    gaps.dedup();
    let whole = gaps.iter().copied().fold(0, greatest_common_divisor).max(1);
    // The gaps differ by multiples of the step too, and those are the smallest that there are.
    let differences: Vec<u64> = gaps.array_windows().map(|[a, b]| b - a).collect();
    let mut multiples: Vec<f64> =
        gaps.into_iter().chain(differences).map(|gap| gap as f64).filter(|&gap| gap > ROUNDING).collect();
    multiples.sort_by(f64::total_cmp);
    let Some(&least) = multiples.first().filter(|_| whole == 1) else { return whole as f64 };
    // A step that is no whole number of ticks, such as Apple's 41.67 ns, is rounded in each timestamp.
    let candidates = (1..1000).map(f64::from).take_while(|count| least / count > 4.0 * ROUNDING);
    candidates
        .filter_map(|count| fit((least - ROUNDING) / count, (least + ROUNDING) / count, &multiples))
        .next()
        .unwrap_or(1.0)
}

/// Ticks by which a difference of four rounded timestamps can be off.
const ROUNDING: f64 = 2.0;

/// A step from `low` to `high` that fits all the `multiples`, smallest first. Each one narrows the range.
fn fit(mut low: f64, mut high: f64, multiples: &[f64]) -> Option<f64> {
    for multiple in multiples {
        let (least, most) = (multiple - ROUNDING, multiple + ROUNDING);
        let (fewest_steps, most_steps) = ((least / high).ceil(), (most / low).floor());
        if fewest_steps > most_steps {
            return None;
        }
        (low, high) = (low.max(least / most_steps), high.min(most / fewest_steps));
    }
    Some(0.5 * (low + high))
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_real_step_is_found_behind_the_ticks() {
        for (step, seed) in [1.0, 10.0, 32.0, 41.67, 83.33, 1024.0, 1041.67]
            .into_iter()
            .flat_map(|step| (0..20).map(move |seed| (step, seed)))
        {
            let (mut random, mut time) = (fastrand::Rng::with_seed(seed), 1e9);
            let mut timestamp = |gap: f64| {
                time += gap;
                ((time / step).floor() * step + 0.5) as u64
            };
            let timestamps: Vec<u64> =
                (0..64).flat_map(|_| [timestamp(5e4 + 4e4 * random.f64()), timestamp(1500.0)]).collect();
            let found = step_in_ticks(timestamps.array_windows().map(|[a, b]| b - a).collect());
            assert!((found / step - 1.0).abs() < 0.01, "{step}: {found}");
        }
    }
}
