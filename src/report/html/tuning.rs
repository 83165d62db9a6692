//! The report of `tune`: before and after, the diff, and time against difference.

use super::chart::{Axis, Chart};
use super::images::comparison;
use super::parts::{color, jpeg, page_of, section, table, text};
use crate::quality::visibility::VISIBLE_MEAN;
use crate::report::tuning::{answer, details, edits};
use crate::report::units::time;
use crate::tune::results::{TradeOff, Tuning, Written};

pub fn page(tuning: &Tuning) -> String {
    let mut html = format!("<p class='answer'>{}</p>", text(&answer(tuning)));
    html.extend(details(tuning).iter().map(|line| format!("<p>{}</p>", text(line))));
    html.extend(tuning.warnings.iter().map(|warning| format!("<p class='warning'>Warning: {}</p>", text(warning))));
    if let Some((best, written)) = tuning.best.as_ref().zip(tuning.written.as_ref()) {
        let shot = |name: &str, uri: &str| format!("<span><b>{name}</b>{}</span>", jpeg(uri, name).unwrap_or_default());
        let pair = format!(
            "<div class='pair'>{}{}</div>",
            shot("before", &written.images[0]),
            shot("after", &written.images[1])
        );
        html += &section("Before and after", "The view that was given.", &pair);
        html += &section(
            "Edits",
            "Each gain was measured on top of the edits above it.",
            &(table(&edits(best)) + &diff(&written.diff)),
        );
        html += &section(
            "Time against difference",
            "The shader after each edit in turn. The filled points are from the fresh run, and the others from the search, on smaller images.",
            &plot(tuning, best, written),
        );
        html += &section(
            "The worst moment",
            "Click the image to flip between the two. The error map runs from black, for no difference, through red to white.",
            &comparison("after", &written.comparison, "before").unwrap_or_default(),
        );
    }
    page_of(&html)
}

fn diff(diff: &str) -> String {
    let line = |line: &str| match line.chars().next() {
        Some('+') => format!("<ins>{}</ins>", text(line)),
        Some('-') => format!("<del>{}</del>", text(line)),
        _ => text(line) + "\n",
    };
    format!("<pre class='diff wide'>{}</pre>", diff.replace('\t', "    ").lines().map(line).collect::<String>())
}

fn plot(tuning: &Tuning, best: &TradeOff, written: &Written) -> String {
    let place = |found: &TradeOff| [written.original_ns / found.speedup.ratio, found.difference.gap.mean];
    let points: Vec<[f64; 2]> =
        [[written.original_ns, 0.0]].into_iter().chain(tuning.front.iter().chain([best]).map(place)).collect();
    let across = Axis::numbers("GPU time", points.iter().map(|point| point[0]), time);
    let up = Axis::numbers("mean difference", points.iter().map(|point| point[1]).chain([VISIBLE_MEAN]), |value| {
        format!("{value:.2}")
    });
    let mut chart = Chart::new(&across, &up);
    chart.threshold(VISIBLE_MEAN, "visible from here on");
    chart.line(&points, color(0));
    for (index, &point) in points.iter().enumerate() {
        chart.point(point, color(0), index == 0 || index == points.len() - 1);
    }
    chart.name(points[0], "before");
    chart.name(points[points.len() - 1], "after");
    chart.figure(&tuning.name)
}
