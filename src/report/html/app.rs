//! The report of a program: a timeline of one frame, and the tables.

use std::collections::BTreeMap;

use super::parts::{color, page_of, section, table, text};
use crate::app::results::{AppResult, Span};
use crate::report::units::time;

pub fn page(all: &[AppResult]) -> String {
    let mut html = String::new();
    for result in all {
        html += &format!("<p class='answer'>{}</p><p>Device: {}</p>", text(&result.heading()), text(&result.device));
        html.extend(result.warnings.iter().map(|warning| format!("<p class='warning'>Warning: {}</p>", text(warning))));
        let about = "The passes of a typical frame, with a row for each queue. Point at one for its name and time.";
        html += &section("Timeline", about, &timeline(result).unwrap_or_default());
        for part in result.parts() {
            html += &section(&text(&part.title), &text(&part.about), &table(&part.table));
        }
    }
    page_of(&html)
}

fn timeline(result: &AppResult) -> Option<String> {
    let median = result.gpu_ns.median?;
    let frame =
        result.timeline.iter().min_by(|a, b| (a.gpu_ns - median).abs().total_cmp(&(b.gpu_ns - median).abs()))?;
    let start = frame.spans.iter().map(|span| span.start_ns).reduce(f64::min)?;
    let length = frame.spans.iter().map(|span| span.start_ns + span.gpu_ns - start).fold(1.0, f64::max);
    let mut queues: BTreeMap<u32, String> = BTreeMap::new();
    for &Span { pass, queue, start_ns, gpu_ns } in &frame.spans {
        let (name, left, width) = (text(&result.passes.get(pass)?.name), (start_ns - start) / length, gpu_ns / length);
        // A figure that is cut off would read as another.
        let label =
            if width > 0.06 { format!("<div><b>{}</b></div><div>{name}</div>", time(gpu_ns)) } else { String::new() };
        *queues.entry(queue).or_default() += &format!(
            "<span style='left:{:.3}%;width:{:.3}%;background:{}' title='{name}: {}'>{label}</span>",
            100.0 * left,
            100.0 * width,
            color(pass),
            time(gpu_ns)
        );
    }
    let rows: String = queues
        .iter()
        .map(|(queue, spans)| format!("<small>queue {queue}</small><div class='timeline'>{spans}</div>"))
        .collect();
    Some(format!("{rows}<p class='about'>From its first pass to its last, the frame took {}.</p>", time(length)))
}
