//! Results in words, tables and files. Nothing here knows Vulkan.

mod answer;
pub mod app;
mod comparison;
pub mod effects;
pub mod explanation;
mod fastest;
mod formats;
pub mod heatmap;
pub mod html;
pub mod profile;
mod runs;
pub mod sheet;
pub mod summary;
mod table;
pub mod tuning;
pub mod units;
pub mod values_template;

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
