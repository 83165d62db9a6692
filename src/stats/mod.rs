//! Medians and ratios, with 95% intervals that hold when neighbouring samples are correlated.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// A figure and its 95% interval. One sample gives no interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// Half the interval's width, as a logarithm: 0.01 is about 1%.
    pub spread: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Faster,
    Same,
    Slower,
    #[default]
    Unclear,
    /// Guessed inputs have decided how much work one of the two does.
    Incomplete,
}

impl Verdict {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// A smaller difference is never called faster or slower, however certain it is.
pub const LEAST_DIFFERENCE: f64 = 0.01;
/// "Same" is a claim too: the whole interval must lie this near to 1.
pub const SAME_WITHIN: f64 = 0.03;
/// No interval is narrower than this share: the order of the work alone can move a time as much.
pub const LEAST_SPREAD: f64 = 0.0005;
/// With fewer rounds than this, an experiment's confidence interval is too wide to be of use.
pub const LEAST_ROUNDS: usize = 4;
/// In median distances from the median. It is a modified z-score of 3.5.
const OUTLIER_DISTANCE: f64 = 3.5 / 0.6745;

/// A figure that may be 0 or negative, and how far its 95% interval reaches either way.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Margin {
    pub value: f64,
    pub reach: Option<f64>,
}

impl Margin {
    /// The difference of two independent figures.
    pub fn less(self, other: Self) -> Self {
        Self { value: self.value - other.value, reach: self.reach.zip(other.reach).map(|(a, b)| a.hypot(b)) }
    }
}

impl Estimate {
    /// Readings that all fall on one step of a timer have no scatter, and yet may be off by that `share`.
    pub fn no_finer_than(self, share: f64) -> Self {
        Self { spread: self.spread.map(|spread| spread.max(share.ln_1p()).max(LEAST_SPREAD)), ..self }
    }

    pub fn low(self) -> Option<f64> {
        self.spread.map(|spread| self.value * (-spread).exp())
    }

    pub fn high(self) -> Option<f64> {
        self.spread.map(|spread| self.value * spread.exp())
    }

    /// The ratio of two independent estimates.
    pub fn over(self, other: Self) -> Self {
        Self { value: self.value / other.value, spread: self.spread.zip(other.spread).map(|(a, b)| a.hypot(b)) }
    }

    /// The product of two independent estimates.
    pub fn times(self, other: Self) -> Self {
        self.over(Self { value: 1.0 / other.value, ..other })
    }

    /// For a ratio of times. Differences up to `least` do not count.
    pub fn verdict(self, least: f64) -> Verdict {
        let Some((low, high)) = self.low().zip(self.high()) else { return Verdict::Unclear };
        let same = least.max(SAME_WITHIN);
        match self.value {
            ratio if low > 1.0 && ratio > 1.0 + least => Verdict::Slower,
            ratio if high < 1.0 && ratio < 1.0 - least => Verdict::Faster,
            _ if low >= 1.0 - same && high <= 1.0 + same => Verdict::Same,
            _ => Verdict::Unclear,
        }
    }
}

pub fn quantile(values: &[f64], share: f64) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let place = share * sorted.len().checked_sub(1)? as f64;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    Some(below + (above - below) * place.fract())
}

pub fn median(values: &[f64]) -> Option<f64> {
    quantile(values, 0.5)
}

/// The median of positive values, in the order that they were taken.
pub fn estimate(values: &[f64]) -> Option<Estimate> {
    let value = median(values).filter(|&value| value > 0.0)?;
    let spread = half_width(values, |part| (part / value).ln());
    Some(Estimate { value, spread: spread.filter(|spread| spread.exp().is_finite()) })
}

/// The same for values of any sign.
pub fn margin(values: &[f64]) -> Option<Margin> {
    let value = median(values)?;
    Some(Margin { value, reach: half_width(values, |part| part - value) })
}

/// By sectioning: the medians of ten blocks of samples of the run are nearly independent, even where single
/// samples are not. `distance` is from the median of the whole.
fn half_width(values: &[f64], distance: impl Fn(f64) -> f64) -> Option<f64> {
    /// Student's t at 97.5%, for 1 to 9 degrees of freedom.
    const T: [f64; 9] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];
    let sections = values.len().min(T.len() + 1);
    let section = |index: usize| &values[index * values.len() / sections..(index + 1) * values.len() / sections];
    // Three interrupted samples among five would move a block's median, but not that of the whole.
    // A block with no usual sample is a real change of level, and counts as it is.
    let usual = usual_range(values)?;
    let middle = |part: &[f64]| {
        let kept: Vec<f64> = part.iter().copied().filter(|value| usual.contains(value)).collect();
        median(&kept).or_else(|| median(part))
    };
    let squares: f64 =
        (0..sections).filter_map(|index| middle(section(index))).map(|part| distance(part).powi(2)).sum();
    // The median of a short block is nearly a mean, which scatters up to a quarter less than a median.
    let correction = 1.0 + 0.25 * (sections as f64 / values.len() as f64).sqrt();
    (sections > 1).then(|| T[sections - 2] * correction * (squares / (sections * (sections - 1)) as f64).sqrt())
}

/// The values that are no outliers. Over a third on one side could carry the median off, so then all count.
fn usual_range(values: &[f64]) -> Option<RangeInclusive<f64>> {
    let center = median(values)?;
    let distances: Vec<f64> = values.iter().map(|value| (value - center).abs()).collect();
    let reach = OUTLIER_DISTANCE * median(&distances)?;
    let (low, high) = (center - reach, center + reach);
    let are_rare = low <= quantile(values, 1.0 / 3.0)? && quantile(values, 2.0 / 3.0)? <= high;
    Some(if are_rare { low..=high } else { f64::MIN..=f64::MAX })
}

/// `combine` of each round that has both samples. What slows a round down slows both alike.
pub fn paired(a: &[Option<f64>], b: &[Option<f64>], combine: fn(f64, f64) -> f64) -> Vec<f64> {
    a.iter().zip(b).filter_map(|(&a, &b)| Some(combine(a?, b?))).collect()
}

pub fn ratio(a: &[Option<f64>], b: &[Option<f64>]) -> Option<Estimate> {
    estimate(&paired(a, b, |a, b| a / b))
}

/// The median distance from the median, as a share of it.
pub fn noise(values: &[f64]) -> Option<f64> {
    let center = median(values)?;
    median(&values.iter().map(|value| (value / center - 1.0).abs()).collect::<Vec<f64>>())
}

/// The places of samples whose modified z-score is over 3.5.
pub fn outliers(values: &[f64]) -> Vec<usize> {
    // A coarse timer gives many equal samples, and then one tick more is no outlier.
    const LEAST_NOISE: f64 = 0.002;
    let Some((center, noise)) = median(values).zip(noise(values)) else { return Vec::new() };
    let reach = OUTLIER_DISTANCE * noise.max(LEAST_NOISE);
    (0..values.len()).filter(|&index| (values[index] / center - 1.0).abs() > reach).collect()
}

/// The last third of the run over its first third.
pub fn drift(values: &[f64]) -> Option<Estimate> {
    let third = values.len() / 3;
    Some(estimate(&values[values.len() - third..])?.over(estimate(&values[..third])?))
}

/// A figure `y` that was measured at an exact `x`.
#[derive(Debug, Clone, Copy)]
pub struct Measured {
    pub x: f64,
    pub y: Margin,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FittedLine {
    pub slope: Margin,
    pub intercept: Margin,
}

/// The least-squares line, which needs two different x. Each margin is the furthest that its figure can move
/// while every y stays in its interval, so it holds even where the points share their noise.
pub fn fit_line(points: &[Measured]) -> Option<FittedLine> {
    if points.iter().all(|point| point.x == points[0].x) {
        return None;
    }
    let count = points.len() as f64;
    let mean_x = points.iter().map(|point| point.x).sum::<f64>() / count;
    let squares: f64 = points.iter().map(|point| (point.x - mean_x).powi(2)).sum();
    let weighted_sum = |weight: &dyn Fn(f64) -> f64| Margin {
        value: points.iter().map(|point| weight(point.x) * point.y.value).sum(),
        reach: points.iter().map(|point| Some(weight(point.x).abs() * point.y.reach?)).sum(),
    };
    let slope_weight = |x: f64| (x - mean_x) / squares;
    let intercept_weight = |x: f64| 1.0 / count - mean_x * slope_weight(x);
    Some(FittedLine { slope: weighted_sum(&slope_weight), intercept: weighted_sum(&intercept_weight) })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Log-normal about 1000, where each sample keeps `correlation` of the one before.
    fn series(random: &mut fastrand::Rng, length: usize, correlation: f64) -> Vec<f64> {
        let mut normal = || (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos();
        let mut state = normal();
        let mut next = || {
            state = correlation * state + (1.0 - correlation * correlation).sqrt() * normal();
            1000.0 * (0.1 * state).exp()
        };
        (0..length).map(|_| next()).collect()
    }

    fn coverage(truth: f64, mut trial: impl FnMut(&mut fastrand::Rng) -> Estimate) -> f64 {
        let mut random = fastrand::Rng::with_seed(7);
        let covers = |found: Estimate| (found.low().unwrap()..=found.high().unwrap()).contains(&truth);
        (0..2000).filter(|_| covers(trial(&mut random))).count() as f64 / 2000.0
    }

    #[test]
    fn intervals_cover_the_truth_95_times_in_100() {
        for (length, correlation) in [(5, 0.0), (12, 0.0), (30, 0.0), (200, 0.0), (100, 0.5), (400, 0.8), (1000, 0.9)] {
            let covered = coverage(1000.0, |random| estimate(&series(random, length, correlation)).unwrap());
            assert!((0.93..0.98).contains(&covered), "{length} samples, correlation {correlation}: {covered}");
        }
    }

    #[test]
    fn a_few_interruptions_do_not_widen_an_interval_and_many_or_a_change_of_level_do() {
        let spread = |is_slow: fn(usize) -> bool| {
            let time = |round: usize| 1000.0 + (round % 7) as f64 + if is_slow(round) { 800.0 } else { 0.0 };
            estimate(&(0..50).map(time).collect::<Vec<_>>()).unwrap().spread.unwrap()
        };
        assert!(spread(|round| [10, 11, 13, 27, 44].contains(&round)) < 0.002);
        assert!(spread(|round| round >= 40) > 0.1);
        assert!(spread(|round| round % 10 < 3 || round % 10 == 5) > 0.1);
    }

    #[test]
    fn intervals_cover_the_truth_though_one_sample_in_ten_is_interrupted() {
        // The median of all is then the 5/9 quantile of the others, 0.1397 deviations above their median.
        let truth = 1000.0 * (0.1 * 0.1397_f64).exp();
        for length in [25, 50, 200, 1000] {
            let covered = coverage(truth, |random| {
                let mut values = series(random, length, 0.0);
                values.iter_mut().filter(|_| random.f64() < 0.1).for_each(|value| *value *= 3.0);
                estimate(&values).unwrap()
            });
            assert!(covered > 0.93, "{length} samples: {covered}");
        }
    }

    #[test]
    fn ratios_see_through_noise_that_the_cases_share() {
        let covered = coverage(1.03, |random| {
            let shared = series(random, 200, 0.98);
            let mut case = |scale: f64| -> Vec<Option<f64>> {
                let own = series(random, 200, 0.5);
                shared.iter().zip(own).map(|(shared, own)| Some(scale * shared.powi(3) * own.powf(0.1))).collect()
            };
            let found = ratio(&case(1.03), &case(1.0)).unwrap();
            assert_eq!(found.verdict(LEAST_DIFFERENCE), Verdict::Slower);
            found
        });
        assert!((0.93..0.98).contains(&covered), "{covered}");
    }

    #[test]
    fn a_verdict_needs_certainty_and_size() {
        let verdict = |value, spread| Estimate { value, spread }.verdict(LEAST_DIFFERENCE);
        assert_eq!(verdict(1.03, Some(0.01)), Verdict::Slower);
        assert_eq!(verdict(0.97, Some(0.01)), Verdict::Faster);
        assert_eq!(verdict(1.008, Some(0.001)), Verdict::Same);
        assert_eq!(verdict(1.03, Some(0.05)), Verdict::Unclear);
        assert_eq!(verdict(2.0, None), Verdict::Unclear);
    }

    #[test]
    fn a_dropped_round_does_not_shift_the_pairs() {
        assert_eq!(ratio(&[Some(2.0), None, Some(200.0)], &[Some(1.0), Some(10.0), Some(100.0)]).unwrap().value, 2.0);
    }

    #[test]
    fn a_fitted_line_has_the_margins_of_the_steepest_and_flattest_lines_through_its_intervals() {
        let at = |x, value, reach| Measured { x, y: Margin { value, reach } };
        // Through (1, 4) and (3, 12) the line is 4x, and through (1, 6) and (3, 6) it is 6.
        let line = fit_line(&[at(1.0, 5.0, Some(1.0)), at(3.0, 9.0, Some(3.0))]).unwrap();
        assert_eq!(line.slope, Margin { value: 2.0, reach: Some(2.0) });
        assert_eq!(line.intercept, Margin { value: 3.0, reach: Some(3.0) });

        let line = fit_line(&[at(1.0, 5.0, Some(1.0)), at(2.0, 10.0, None), at(3.0, 9.0, Some(1.0))]).unwrap();
        assert_eq!(line.slope, Margin { value: 2.0, reach: None });
        assert!((line.intercept.value - 4.0).abs() < 1e-12);
        assert_eq!([fit_line(&[at(0.1, 5.0, None); 3]), fit_line(&[])], [None, None]);
    }

    #[test]
    fn worked_examples() {
        assert_eq!([0.0, 0.5, 0.75].map(|share| quantile(&[4.0, 1.0, 3.0, 2.0], share).unwrap()), [1.0, 2.5, 3.25]);
        assert_eq!(outliers(&[100.0, 101.0, 99.0, 180.0, 100.0, 102.0]), [3]);
        assert_eq!(drift(&[1.0, 1.0, 5.0, 5.0, 2.0, 2.0]).unwrap().value, 2.0);
        assert_eq!((estimate(&[]), estimate(&[3.0]).unwrap().spread), (None, None));
    }
}
