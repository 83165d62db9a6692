//! The report's sweep curves, and its plots of cost against difference.

use super::chart::{Axis, Chart};
use super::parts::{color, upper_end};
use crate::bench::Results;
use crate::bench::results::{CaseResult, Curve};
use crate::bench::sweep::work;
use crate::host::sensors::SensorReading;
use crate::quality::visibility::VISIBLE_MEAN;
use crate::report::answer::groups;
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
        Chart::new(&across, &Axis::numbers("GPU time", every().map(|(_, case)| upper_end(&case.gpu_ns)), time));
    for (index, curve) in curves.iter().enumerate() {
        let mut points: Vec<[f64; 2]> = Vec::new();
        for (place, case) in cases(curve).into_iter().enumerate() {
            points.extend(case.gpu_ns.median.map(|median| [x(place, case), median]));
            let interval = [case.gpu_ns.ci_low, case.gpu_ns.ci_high].into_iter().flatten();
            chart.line(&interval.map(|end| [x(place, case), end]).collect::<Vec<[f64; 2]>>(), color(index));
        }
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        chart.line(&points, color(index));
        points.iter().for_each(|&point| chart.point(point, color(index), true));
        chart.explain(
            "●",
            color(index),
            &fit_in_words(curve).map_or(curve.name.clone(), |fit| format!("{}: {fit}", curve.name)),
        );
    }
    chart
}

/// A chart for each comparison group with a choice in it.
pub fn trade_offs(all: &[Results], names: &[String]) -> String {
    let mut figures = String::new();
    for (run, (results, name)) in all.iter().zip(names).enumerate() {
        let groups = groups(results);
        let has_choices = groups.iter().any(|group| group.members.len() > 1);
        for group in groups.iter().filter(|group| group.members.len() > 1 || !has_choices) {
            let points: Vec<[f64; 2]> =
                group.members.iter().map(|member| [member.time_ns, member.difference.rank()]).collect();
            let along = |axis: usize| points.iter().map(move |point| point[axis]);
            let is_by_flicker = group.members.iter().all(|member| member.difference.ranks_by_flicker());
            let (measure, threshold) =
                if is_by_flicker { ("flicker", None) } else { ("difference", Some(VISIBLE_MEAN)) };
            let mut chart = Chart::new(
                &Axis::numbers("GPU time", along(0), time),
                &Axis::numbers(measure, along(1).chain([threshold.unwrap_or(0.0)]), decimal),
            );
            threshold.into_iter().for_each(|level| chart.threshold(level, "a mean above this is visible"));
            let best = (0..points.len()).filter(|&index| group.is_best_trade_off(index));
            chart.line(&best.map(|index| points[index]).collect::<Vec<[f64; 2]>>(), color(run));
            points
                .iter()
                .enumerate()
                .for_each(|(index, &point)| chart.point(point, color(run), group.is_best_trade_off(index)));
            for (index, member) in group.members.iter().enumerate() {
                chart.name(points[index], &member.label);
                if group.is_best_trade_off(index) {
                    chart.explain("●", color(run), &format!("{} is a best trade-off", member.label));
                }
            }
            figures += &chart.figure(&format!("Against {}, on {name}", group.truth));
        }
    }
    gallery(figures)
}

/// For results that have an `error` and no difference: a chart an effect, since each has its own best variant.
pub fn errors(all: &[Results], names: &[String]) -> String {
    let mut figures = String::new();
    for (run, (results, name)) in all.iter().zip(names).enumerate() {
        let labelled = results.cases.iter().zip(results.labels()).filter(|(case, _)| case.difference.is_none());
        let mut judged: Vec<(&str, String, [f64; 2])> = labelled
            .filter_map(|(case, label)| Some((case.effect.as_str(), label, [case.gpu_ns.median?, case.error?])))
            .collect();
        judged.sort_by(|a, b| a.0.cmp(b.0).then(a.2[0].total_cmp(&b.2[0])));
        for variants in judged.chunk_by(|a, b| a.0 == b.0) {
            let along = |axis: usize| variants.iter().map(move |(.., point)| point[axis]);
            let mut chart =
                Chart::new(&Axis::numbers("GPU time", along(0), time), &Axis::numbers("error", along(1), decimal));
            for (index, (.., point)) in variants.iter().enumerate() {
                chart.point(*point, color(run), along(1).take(index).all(|cheaper| point[1] < cheaper));
            }
            variants.iter().for_each(|(_, label, point)| chart.name(*point, label));
            figures += &chart.figure(&format!("{} on {name}", variants[0].0));
        }
    }
    gallery(figures)
}

/// For each run whose sensors were read: a chart of its clocks, one of its temperature and one of its power.
pub fn clocks(all: &[Results], names: &[String]) -> String {
    type Figure = (&'static str, fn(&SensorReading) -> Option<f64>);
    const CHARTS: [(&str, &[Figure]); 3] = [
        ("MHz", &[("core clock", |values| values.core_mhz), ("memory clock", |values| values.memory_mhz)]),
        ("°C", &[("temperature", |values| values.temperature_c)]),
        ("W", &[("power", |values| values.power_w)]),
    ];
    let mut html = String::new();
    for (clocks, name) in all.iter().zip(names).filter_map(|(results, name)| Some((results.clocks.as_ref()?, name))) {
        let points = |(_, figure): &Figure| -> Vec<[f64; 2]> {
            clocks.readings.iter().filter_map(|reading| Some([reading.seconds, figure(&reading.values)?])).collect()
        };
        for (unit, figures) in CHARTS.iter().filter(|(_, figures)| !points(&figures[0]).is_empty()) {
            let along = |axis: usize| figures.iter().flat_map(points).map(move |point| point[axis]);
            let mut chart =
                Chart::new(&Axis::numbers("seconds", along(0), decimal), &Axis::numbers(unit, along(1), decimal));
            for (index, figure) in figures.iter().enumerate().filter(|(_, figure)| !points(figure).is_empty()) {
                chart.line(&points(figure), color(index));
                chart.explain("●", color(index), figure.0);
            }
            html += &chart.figure(&format!("{} of {name}", figures[0].0));
        }
    }
    gallery(html)
}
