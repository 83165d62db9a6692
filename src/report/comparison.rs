//! The table of `normlab compare`.

use std::fmt;

use super::Table;
use super::table::markdown_text;
use super::units::{self, or_nothing, time};
use crate::bench::{Comparison, Metric};
use crate::input::printable;

impl Comparison {
    fn table(&self) -> Table {
        let mut table = Table::new(["effect", "old", "new", "new over old", "verdict", "registers"]);
        for case in &self.cases {
            let [old, new] = [case.old_ns, case.new_ns].map(|median| or_nothing(median, time));
            table.row([
                case.name.clone(),
                old,
                new,
                units::ratio(&case.ratio),
                case.ratio.verdict.name(),
                case.registers.join("; "),
            ]);
        }
        table.without_empty_columns()
    }

    fn remarks(&self) -> Vec<String> {
        let metric = (self.metric == Metric::Shading).then(|| "The times are those above flat.".to_owned());
        let drift = self.drift.map(|drift| {
            format!(
                "The calibration workload's time changed by {:+.1}%, and the verdicts allow for that.",
                100.0 * (drift - 1.0)
            )
        });
        let only = [("old", &self.only_old), ("new", &self.only_new)];
        let only = only
            .iter()
            .flat_map(|(side, names)| names.iter().map(move |name| format!("Only in the {side} run: {name}")));
        metric
            .into_iter()
            .chain(drift)
            .chain(only)
            .chain(self.notes.iter().map(|note| format!("Note: {note}")))
            .collect()
    }

    pub fn markdown(&self) -> String {
        let summary = format!("**{} of {} cases got slower.**\n", self.regressions(), self.cases.len());
        let remarks = self.remarks().into_iter().map(|remark| markdown_text(&remark) + "\n");
        [summary, self.table().markdown()].into_iter().chain(remarks).collect::<Vec<String>>().join("\n")
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{}\n{}", self.table(), printable(&self.remarks().join("\n")))
    }
}
