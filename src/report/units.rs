//! Figures as people read them. What was not measured is a dash.

use crate::bench::results::{CaseResult, Ratio, Times};

pub const NOT_MEASURED: &str = "not measured";
pub const NOTHING: &str = "-";

pub fn or_nothing<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map_or(NOTHING.to_owned(), show)
}

/// To three significant digits.
pub fn time(nanoseconds: f64) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (scale, unit) = units.into_iter().find(|(scale, _)| nanoseconds.abs() >= 0.9995 * scale).unwrap_or((1.0, "ns"));
    let value = nanoseconds / scale;
    let decimals: usize =
        if scale == 1.0 { 0 } else { [99.95, 9.995].iter().filter(|&&bound| value.abs() < bound).count() };
    format!("{value:.decimals$} {unit}")
}

pub fn signed_time(nanoseconds: f64) -> String {
    format!("{}{}", if nanoseconds > 0.0 { "+" } else { "" }, time(nanoseconds))
}

/// What follows a time, if its margin is known.
pub fn margin(nanoseconds: Option<f64>) -> String {
    nanoseconds.map_or(String::new(), |reach| format!(" ±{}", time(reach)))
}

pub fn bytes(count: u64) -> String {
    match count {
        0..1024 => format!("{count} B"),
        1024..1_048_576 => format!("{:.1} KiB", count as f64 / 1024.0),
        _ => format!("{:.1} MiB", count as f64 / 1_048_576.0),
    }
}

/// With commas between the thousands.
pub fn count(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", count(number / 1000), number % 1000) }
}

/// The interval is symmetric on a logarithmic scale, so it reaches further up than down. This is the upper side.
pub fn interval(times: &Times) -> String {
    or_nothing(times.estimate().and_then(|estimate| estimate.spread), |spread| {
        // Never "±0.0%".
        format!("±{:.1}%", (100.0 * spread.exp_m1()).max(0.1))
    })
}

/// Nothing for `flat` itself. A star marks a case whose `flat` is not the one in the table.
pub fn above_flat(case: &CaseResult) -> Option<String> {
    let above = case.above_flat.filter(|_| case.effect != "flat")?;
    let median = signed_time(above.median);
    let reach = margin(above.ci_high.map(|high| high - above.median));
    Some(format!("{median}{reach}{}", if above.unencoded { " *" } else { "" }))
}

/// With a third decimal where the interval is narrow enough to need it.
pub fn ratio(ratio: &Ratio) -> String {
    let ends = ratio.ci_low.zip(ratio.ci_high);
    let digits: usize = if ends.is_some_and(|(low, high)| high - low < 0.02) { 3 } else { 2 };
    let interval = ends.map(|(low, high)| format!(" ({low:.digits$} to {high:.digits$})"));
    or_nothing(ratio.ratio, |value| format!("{value:.digits$}x{}", interval.unwrap_or_default()))
}

/// To three significant digits.
pub fn rate(per_second: f64) -> String {
    let (scale, unit) =
        [(1e12, "T"), (1e9, "G"), (1e6, "M")].into_iter().find(|(scale, _)| per_second >= *scale).unwrap_or((1e3, "k"));
    let value = per_second / scale;
    format!("{value:.*} {unit}/s", [99.95, 9.995].iter().filter(|&&bound| value < bound).count())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_keep_three_digits_across_units() {
        let shown = [12.0, 1234.0, 99_960.0, 999_700.0, -45_600_000.0, 2e9].map(time);
        assert_eq!(shown, ["12 ns", "1.23 µs", "100 µs", "1.00 ms", "-45.6 ms", "2.00 s"]);
        assert_eq!(count(1_002_030), "1,002,030");
    }

    #[test]
    fn a_margin_in_percent_holds_the_whole_interval() {
        let shown = [1.0, 1.01, 1.25, 16.0].map(|factor| {
            let (ci_low, ci_high) = (Some(250.0 / factor), Some(250.0 * factor));
            interval(&Times { median: Some(250.0), ci_low, ci_high, ..Times::default() })
        });
        assert_eq!(shown, ["±0.1%", "±1.0%", "±25.0%", "±1500.0%"]);
    }
}
