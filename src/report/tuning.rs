//! What `normlab tune` prints.

use std::fmt;

use super::Table;
use super::profile::{shortened, time_cells};
use super::units::time;
use crate::input::printable;
use crate::profile::uniform_work::UniformWork;
use crate::tune::results::{ConstantAdvice, LineEdit, Mask, MaskKind, Speedup, TradeOff, Tuning};

impl fmt::Display for Tuning {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some((best, written)) = self.best.as_ref().zip(self.written.as_ref()) {
            writeln!(out, "{}\n{}", printable(&written.diff.replace('\t', "    ")), edits(best))?;
        }
        writeln!(out, "{}", printable(&[details(self), vec![answer(self)]].concat().join("\n")))
    }
}

fn speedup(Speedup { ratio, ci_low, ci_high }: Speedup) -> String {
    format!("{ratio:.2}x ({ci_low:.2} to {ci_high:.2})")
}

/// Lines that were changed together share a row.
pub fn edits(best: &TradeOff) -> Table {
    let mut table = Table::new(["where", "edit", "its own gain", "now"]);
    for together in best.edits.chunk_by(|a, b| a.gain.ratio == b.gain.ratio) {
        let LineEdit { file, line, after, reason, exact, gain, .. } = &together[0];
        let place = if *line > 0 { format!("{file}:{line}") } else { "a setting".to_owned() };
        let more = if together.len() > 1 { format!(" and {} more", together.len() - 1) } else { String::new() };
        let now = after.lines().find(|line| line.starts_with("if")).or(after.lines().next());
        let edit = if *exact { format!("exact: {reason}") } else { reason.clone() };
        table.row([place + &more, edit, speedup(*gain), shortened(now)]);
    }
    table
}

fn left_alone(tuning: &Tuning) -> Vec<String> {
    const MOST_LISTED: usize = 8;
    let line = |Mask { place, kind, inputs }: &Mask| {
        let what = match kind {
            MaskKind::NeverRan => "never ran",
            MaskKind::Weight => "lets little or nothing through",
            MaskKind::StandIn => "reads a stand-in texture",
            MaskKind::Array => "goes through an array of uniforms",
        };
        let inputs = if inputs.is_empty() { String::new() } else { format!(" ({})", inputs.join(", ")) };
        format!("  {}:{} {what}{inputs}", place.file, place.line)
    };
    let mut lines: Vec<String> = tuning.left_alone.iter().take(MOST_LISTED).map(line).collect();
    if let rest @ 1.. = tuning.left_alone.len() - lines.len() {
        lines.push(format!("  and {rest} more"));
    }
    if !lines.is_empty() {
        lines.insert(0, "Other inputs may bring out the work around these lines, so it was left alone:".to_owned());
    }
    lines
}

fn advice(tuning: &Tuning) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    if !tuning.constants.is_empty() {
        lines.push("If these uniforms never change, they would be faster as constants:".to_owned());
    }
    for ConstantAdvice { uniforms, speedup: gain } in &tuning.constants {
        lines.push(format!("  --fixed {} would gain {}", uniforms.join(","), speedup(*gain)));
    }
    if !tuning.uniform_work.is_empty() {
        lines.push("This work depends on uniforms alone, so it belongs on the CPU or in the vertex shader:".to_owned());
    }
    for UniformWork { file, line, time } in &tuning.uniform_work {
        let [share, interval] = time_cells(Some(*time));
        lines.push(format!("  {file}:{line} takes {share} of the frame ({interval})"));
    }
    lines
}

pub fn details(tuning: &Tuning) -> Vec<String> {
    let rest = match tuning.untried {
        0 => String::new(),
        count => format!(" The time did not reach {count} more edits; a longer --max-time would."),
    };
    let mut lines = [left_alone(tuning), advice(tuning)].concat();
    lines.push(format!("Variants tried on {}: {}.{rest}", tuning.device, tuning.tried));
    if let Some((best, written)) = tuning.best.as_ref().zip(tuning.written.as_ref()) {
        let ([width, height], gap) = (tuning.size, best.difference.gap);
        lines.push(format!(
            "At its worst moment, of {} at {width}x{height} and more at a smaller size, the difference is {:.4}, and {:.3} in the worst region.",
            written.confirmed_moments, gap.mean, gap.worst
        ));
        let [width, height] = written.timed_size;
        lines.push(format!(
            "In a fresh run at {width}x{height}, a frame took {} and now takes {}.",
            time(written.original_ns),
            time(written.tuned_ns)
        ));
    }
    lines
}

pub fn answer(tuning: &Tuning) -> String {
    let Some((best, written)) = tuning.best.as_ref().zip(tuning.written.as_ref()) else {
        return format!(
            "No edit made {} surely faster within the allowed difference, so nothing was written.",
            tuning.name
        );
    };
    let looks = match best.edits.iter().all(|edit| edit.exact) {
        true => "gives the same results as",
        false if best.difference.visible => "is visibly different from",
        false => "looks the same as",
    };
    let Speedup { ratio, ci_low, ci_high } = best.speedup;
    format!(
        "{} {looks} {}, and is {ratio:.2} times as fast (95% confidence interval {ci_low:.2} to {ci_high:.2}).",
        written.spec, tuning.name
    )
}
