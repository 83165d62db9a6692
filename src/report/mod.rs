//! Results in words, tables and files. Nothing here knows Vulkan.

mod answer;
mod comparison;
pub mod effects;
pub mod explanation;
mod formats;
pub mod heatmap;
pub mod html;
pub mod profile;
pub mod sheet;
mod summary;
mod table;
pub mod units;

use crate::bench::Results;
use crate::output::to_json;
pub use table::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Export {
    Json,
    Csv,
    Markdown,
    Html,
    Trace,
    Bmf,
    Github,
}

impl Export {
    pub const ALL: [Self; 7] =
        [Self::Json, Self::Csv, Self::Markdown, Self::Html, Self::Trace, Self::Bmf, Self::Github];

    /// With `full_names`, a name in the CI formats holds the case's model, size and MSAA.
    pub fn render(self, all: &[Results], full_names: bool) -> String {
        match (self, all) {
            (Self::Json, [one]) => one.to_json(),
            (Self::Json, _) => to_json(&all),
            (Self::Csv, _) => formats::csv(all),
            (Self::Markdown, _) => summary::markdown(all),
            (Self::Html, _) => html::page(all),
            (Self::Trace, _) => formats::trace(all),
            (Self::Bmf, _) => formats::bencher(all, full_names),
            (Self::Github, _) => formats::github(all, full_names),
        }
    }
}

/// One unique name a run: its device, numbered if that comes twice.
fn run_names(all: &[Results]) -> Vec<String> {
    let name =
        |(index, run): (usize, &Results)| match all.iter().filter(|other| other.device.name == run.device.name).count()
        {
            1 => run.device.name.clone(),
            _ => format!("{}, run {}", run.device.name, index + 1),
        };
    all.iter().enumerate().map(name).collect()
}

/// A row for each case of any run: its label, and its index in each run that has it.
fn side_by_side(all: &[Results]) -> Vec<(String, Vec<Option<usize>>)> {
    let mut rows: Vec<(&crate::bench::results::CaseResult, Vec<Option<usize>>)> = Vec::new();
    for (run, results) in all.iter().enumerate() {
        for (index, case) in results.cases.iter().enumerate() {
            let found =
                rows.iter().position(|(first, places)| places[run].is_none() && first.identity() == case.identity());
            let row = found.unwrap_or_else(|| {
                rows.push((case, vec![None; all.len()]));
                rows.len() - 1
            });
            rows[row].1[run] = Some(index);
        }
    }
    let labels = crate::bench::results::labels(&rows.iter().map(|(case, _)| *case).collect::<Vec<_>>());
    labels.into_iter().zip(rows.into_iter().map(|(_, places)| places)).collect()
}
