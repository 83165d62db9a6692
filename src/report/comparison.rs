//! The table of `normlab compare`.

use std::fmt;

use super::Table;
use super::units::{self, or_nothing, time};
use crate::bench::Comparison;
use crate::input::printable;

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut table = Table::new(["effect", "old", "new", "new over old", "verdict"]);
        for case in &self.cases {
            let [old, new] = [case.old_ns, case.new_ns].map(|median| or_nothing(median, time));
            table.row([case.name.clone(), old, new, units::ratio(&case.ratio), case.ratio.verdict.name()]);
        }
        write!(out, "{table}")?;
        let drift = self.drift.map(|drift| {
            format!(
                "The calibration workload's time changed by {:+.1}%, and the ratios allow for that.",
                100.0 * (drift - 1.0)
            )
        });
        let only = [("old", &self.only_old), ("new", &self.only_new)];
        let only = only
            .iter()
            .flat_map(|(side, names)| names.iter().map(move |name| format!("Only in the {side} run: {name}")));
        let lines: Vec<String> =
            drift.into_iter().chain(only).chain(self.notes.iter().map(|note| format!("Note: {note}"))).collect();
        writeln!(out, "\n{}", printable(&lines.join("\n")))
    }
}
