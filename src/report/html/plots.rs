//! The report's sweep curves, and its plots of cost against error.

use super::chart::{Axis, Chart};
use super::parts::color;
use crate::bench::Results;
use crate::bench::results::{CaseResult, Curve};
use crate::bench::sweep::work;
use crate::report::summary::fit_in_words;
use crate::report::units::time;

fn gallery(figures: String) -> String {
    if figures.is_empty() { figures } else { format!("<div class='charts'>{figures}</div>") }
}

fn decimal(value: f64) -> String {
    ((value * 1e9).round() / 1e9).to_string()
}

/// As many curves in a chart as there are colours.
pub fn sweeps(all: &[Results], names: &[String]) -> String {
    let mut figures = String::new();
    for (results, name) in all.iter().zip(names) {
        for curves in results.sweeps.chunk_by(|a, b| a.key == b.key).flat_map(|curves| curves.chunks(6)) {
            figures += &sweep_chart(results, curves).figure(&format!("{} on {name}", curves[0].key));
        }
    }
    gallery(figures)
}

fn sweep_chart(results: &Results, curves: &[Curve]) -> Chart {
    let cases = |curve: &Curve| -> Vec<&CaseResult> {
        curve.cases.iter().filter_map(|&index| results.cases.get(index)).collect()
    };
    let (key, values) = (&curves[0].key, &curves[0].values);
    let numbers: Option<Vec<f64>> =
        values.iter().map(|value| value.parse().ok().filter(|&number| number >= 0.0)).collect();
    let x = |place: usize, case: &CaseResult| {
        work(key, case)
            .map(|(amount, _)| amount)
            .or_else(|| numbers.as_ref()?.get(place).copied())
            .unwrap_or(place as f64 + 0.5)
    };
    let every = || curves.iter().flat_map(|curve| cases(curve).into_iter().enumerate());
    let across = match (every().next().and_then(|(_, case)| work(key, case)), &numbers) {
        (None, None) => Axis::names(key, values),
        (unit, _) => {
            Axis::numbers(unit.map_or(key, |(_, unit)| unit), every().map(|(place, case)| x(place, case)), decimal)
        }
    };
    let mut chart =
        Chart::new(&across, &Axis::numbers("GPU time", every().filter_map(|(_, case)| case.gpu_ns.median), time));
    for (index, curve) in curves.iter().enumerate() {
        let mut points: Vec<[f64; 2]> = Vec::new();
        for (place, case) in cases(curve).into_iter().enumerate() {
            points.extend(case.gpu_ns.median.map(|median| [x(place, case), median]));
            let interval = [case.gpu_ns.ci_low, case.gpu_ns.ci_high].into_iter().flatten();
            chart.line(&interval.map(|end| [x(place, case), end]).collect::<Vec<[f64; 2]>>(), color(index));
        }
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        chart.line(&points, color(index));
        points.iter().for_each(|&point| chart.point(point, color(index), true, ""));
        chart.explain(
            "●",
            color(index),
            &fit_in_words(curve).map_or(curve.name.clone(), |fit| format!("{}: {fit}", curve.name)),
        );
    }
    chart
}

fn is_best_trade_off(point: [f64; 2], all: &[[f64; 2]]) -> bool {
    !all.iter().any(|&other| other[0] <= point[0] && other[1] <= point[1] && other != point)
}

/// A chart an effect, since each effect's errors are against its own best variant.
pub fn trade_offs(all: &[Results], names: &[String]) -> String {
    let mut figures = String::new();
    for (run, (results, name)) in all.iter().zip(names).enumerate() {
        let labelled = results.cases.iter().zip(results.labels());
        let mut judged: Vec<(&str, String, [f64; 2])> = labelled
            .filter_map(|(case, label)| Some((case.effect.as_str(), label, [case.gpu_ns.median?, case.error?])))
            .collect();
        judged.sort_by(|a, b| a.0.cmp(b.0).then(a.2[0].total_cmp(&b.2[0])));
        let has_choices = judged.array_windows().any(|[a, b]| a.0 == b.0);
        for variants in judged.chunk_by(|a, b| a.0 == b.0).filter(|variants| variants.len() > 1 || !has_choices) {
            let points: Vec<[f64; 2]> = variants.iter().map(|(.., point)| *point).collect();
            let along = |axis: usize| points.iter().map(move |point| point[axis]);
            let mut chart =
                Chart::new(&Axis::numbers("GPU time", along(0), time), &Axis::numbers("error", along(1), decimal));
            chart.line(
                &points.iter().copied().filter(|&point| is_best_trade_off(point, &points)).collect::<Vec<[f64; 2]>>(),
                color(run),
            );
            for ((_, label, point), number) in variants.iter().zip(1..) {
                let is_best = is_best_trade_off(*point, &points);
                chart.point(*point, color(run), is_best, &number.to_string());
                let verdict = if is_best { ", a best trade-off" } else { "" };
                chart.explain(
                    &number.to_string(),
                    color(run),
                    &format!("{label}: {}, error {:.4}{verdict}", time(point[0]), point[1]),
                );
            }
            figures += &chart.figure(&format!("{} on {name}", variants[0].0));
        }
    }
    gallery(figures)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_dearer_and_worse_variant_is_no_best_trade_off() {
        let points = [[1.0, 0.5], [2.0, 0.1], [3.0, 0.2], [2.0, 0.3]];
        assert_eq!(points.map(|point| super::is_best_trade_off(point, &points)), [true, true, false, false]);
    }
}
