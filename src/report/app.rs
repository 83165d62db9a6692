//! What `normlab app` prints, and its trace.

use std::fmt;

use serde_json::{Value, json};

use super::Table;
use super::profile::{place, time_cells};
use super::table::markdown_text;
use super::units::{self, NOT_MEASURED, or_nothing, time};
use crate::app::results::{AppResult, PassResult, ShaderResult};
use crate::input::printable;

/// The tables show this many, and the JSON has all.
const MOST_PASSES: usize = 24;
const MOST_SHADERS: usize = 10;

/// A table, with its title and a sentence that explains it.
pub struct Part {
    pub title: String,
    pub about: String,
    pub table: Table,
}

impl fmt::Display for AppResult {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{}\n", printable(&self.heading()))?;
        for Part { about, table, .. } in self.parts() {
            writeln!(out, "{table}{}\n", printable(&about))?;
        }
        writeln!(out, "Device: {}", printable(&self.device))
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

impl AppResult {
    pub fn heading(&self) -> String {
        let unit = if self.presents { "frame" } else { "submission" };
        let (median, interval) = (or_nothing(self.gpu_ns.median, time), units::interval(&self.gpu_ns));
        let interval = if self.gpu_ns.ci_low.is_some() { format!(" {interval}") } else { String::new() };
        format!("{}: {median}{interval} of GPU time in a {unit}, from {}", self.program, units::count(self.frames))
            + &format!(" {unit}{}", if self.frames == 1 { "" } else { "s" })
    }

    pub fn parts(&self) -> Vec<Part> {
        let lines = self.shaders.iter().filter(|shader| !shader.lines.is_empty()).map(lines);
        [Some(self.passes()), self.costliest_shaders(), self.swaps()].into_iter().flatten().chain(lines).collect()
    }

    pub fn markdown(&self) -> String {
        let mut blocks = vec![markdown_text(&self.heading()) + "\n"];
        blocks.extend(self.parts().iter().flat_map(|part| [part.table.markdown(), markdown_text(&part.about) + "\n"]));
        blocks.extend(self.warnings.iter().map(|warning| format!("Warning: {}\n", markdown_text(warning))));
        blocks.join("\n")
    }

    fn passes(&self) -> Part {
        const MOST_IDS: usize = 3;
        let weight = |pass: &PassResult| pass.share.unwrap_or(0.001);
        let mut costliest: Vec<usize> = (0..self.passes.len()).collect();
        costliest.sort_by(|&a, &b| weight(&self.passes[b]).total_cmp(&weight(&self.passes[a])));
        let rest = costliest.split_off(costliest.len().min(MOST_PASSES));
        costliest.sort();
        let mut table = Table::new(["pass", "kind", "GPU time", "95% CI", "share", "in frames", "shaders"]);
        for pass in costliest.into_iter().map(|index| &self.passes[index]) {
            let mut ids = pass.shaders[..pass.shaders.len().min(MOST_IDS)].join(" ");
            if pass.shaders.len() > MOST_IDS {
                ids += &format!(" and {} more", pass.shaders.len() - MOST_IDS);
            }
            table.row([
                pass.name.clone(),
                pass.kind.name(),
                pass.gpu_ns.median.map_or(NOT_MEASURED.to_owned(), time),
                units::interval(&pass.gpu_ns),
                or_nothing(pass.share, percent),
                if pass.presence < 1.0 { percent(pass.presence) } else { String::new() },
                ids,
            ]);
        }
        let mut about = format!("Barriers and other work outside these passes take {}.", percent(self.other_share));
        if !rest.is_empty() {
            let share: f64 = rest.iter().filter_map(|&index| self.passes[index].share).sum();
            about = format!("{} smaller passes take {}. {about}", rest.len(), percent(share));
        }
        Part { title: "Passes".to_owned(), about, table: table.without_empty_columns() }
    }

    fn costliest_shaders(&self) -> Option<Part> {
        let mut table = Table::new(["shader", "stage", "share", "95% CI", "name"]);
        for (shader, time) in self.shaders.iter().filter_map(|shader| Some((shader, shader.time?))).take(MOST_SHADERS) {
            let interval = format!("{:.1} to {:.1}", 100.0 * time.ci_low, 100.0 * time.ci_high);
            let name = shader.name.clone().unwrap_or_default();
            table.row([shader.id.clone(), shader.stage.clone(), percent(time.share), interval, name]);
        }
        let about = "A shader's share is that of the draws or dispatches that end in it, with their other stages.";
        (table.rows.len() > 1).then(|| Part {
            title: "Shaders".to_owned(),
            about: about.to_owned(),
            table: table.without_empty_columns(),
        })
    }

    fn swaps(&self) -> Option<Part> {
        let mut table = Table::new(["shader", "swapped for", "frame", "verdict", "its passes", "rounds"]);
        for swap in &self.swaps {
            let [whole, own] = [&swap.ratio, &swap.in_its_passes].map(units::ratio);
            table.row([
                swap.id.clone(),
                swap.file.clone(),
                whole,
                swap.ratio.verdict.name(),
                own,
                swap.rounds.to_string(),
            ]);
        }
        let about = "Each ratio is the GPU time with your shader over that with the program's.".to_owned();
        (!self.swaps.is_empty()).then(|| Part { title: "Swaps".to_owned(), about, table })
    }
}

fn lines(shader: &ShaderResult) -> Part {
    let mut table = Table::new(["line", "time", "95% CI", "source"]);
    for line in &shader.lines {
        let [share, interval] = time_cells(line.time);
        let source = super::profile::shortened(line.source.as_deref());
        table.row([place(&line.file, line.line, line.function.as_deref()), share, interval, source]);
    }
    // No share is below 0, so the noise of lines that take no time would add up.
    let sure = shader.lines.iter().filter_map(|line| line.time).filter(|time| time.ci_low > 0.0);
    let accounted = sure.fold(0.0, |sum, time| sum + time.share);
    let of_all = shader.time.map(|time| format!(", and all that is drawn with it for {:.0}%", 100.0 * time.share));
    let about = format!(
        "These lines of {} account for {:.0}% of the frame{}. Its other lines were not tried.",
        shader.id,
        100.0 * accounted,
        of_all.unwrap_or_default()
    );
    Part { title: format!("Lines of {}", shader.id), about, table: table.without_empty_columns() }
}

/// A process for each run and a thread for each queue, with every pass at its own time.
pub fn trace(all: &[AppResult]) -> String {
    let mut events: Vec<Value> = Vec::new();
    for (result, pid) in all.iter().zip(1..) {
        events.push(json!({ "name": "process_name", "ph": "M", "pid": pid, "tid": 0, "ts": 0, "args": { "name": result.program } }));
        let mut queues: Vec<u32> = Vec::new();
        for (frame, span) in result
            .timeline
            .iter()
            .zip(0..)
            .flat_map(|(frame, number)| frame.spans.iter().map(move |span| (number, span)))
        {
            let (Some(pass), tid) = (result.passes.get(span.pass), u64::from(span.queue) + 1) else { continue };
            if !queues.contains(&span.queue) {
                let name = format!("queue {}", queues.push_mut(span.queue));
                events.push(json!({ "name": "thread_name", "ph": "M", "pid": pid, "tid": tid, "ts": 0, "args": { "name": name } }));
            }
            events.push(json!({
                "name": pass.name, "cat": pass.kind, "ph": "X", "pid": pid, "tid": tid,
                "ts": span.start_ns / 1e3, "dur": (span.gpu_ns - super::formats::CLEARANCE_NS).max(0.0) / 1e3,
                "args": { "frame": frame, "shaders": pass.shaders },
            }));
        }
    }
    super::formats::trace_file(events)
}
