//! A table, as aligned text or as Markdown.

use std::fmt;

use super::units::{NOT_MEASURED, NOTHING};
use crate::input::printable;

pub struct Table {
    /// The first row is the heading.
    pub(super) rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new<S: AsRef<str>>(heading: impl IntoIterator<Item = S>) -> Self {
        let mut table = Self { rows: Vec::new() };
        table.row(heading);
        table
    }

    pub fn row<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = S>) {
        let mut row: Vec<String> = cells.into_iter().map(|cell| printable(cell.as_ref()).replace('\n', " ")).collect();
        row.resize(self.rows.first().map_or(row.len(), Vec::len), String::new());
        self.rows.push(row);
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows[1..].iter().map(move |row| row[column].as_str()).filter(|cell| !cell.is_empty() && *cell != NOTHING)
    }

    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.rows[0].len()).rev() {
            if self.cells(column).next().is_none() {
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    /// Figures line up on the right.
    pub(super) fn is_figures(&self, column: usize) -> bool {
        let is_figure =
            |cell: &str| cell == NOT_MEASURED || cell.starts_with(|c: char| c.is_ascii_digit() || "+-±".contains(c));
        column > 0 && self.cells(column).all(is_figure)
    }

    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let mut lines: Vec<String> =
            self.rows.iter().map(|row| line(row.iter().map(|cell| markdown_text(cell)).collect())).collect();
        lines.insert(
            1,
            line(
                (0..self.rows[0].len())
                    .map(|column| if self.is_figures(column) { "---:" } else { "---" }.to_owned())
                    .collect(),
            ),
        );
        lines.concat()
    }
}

/// Text that Markdown shows as it is.
pub fn markdown_text(text: &str) -> String {
    let escaped = |c: char| match c {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '\\' | '|' | '*' | '_' | '[' | ']' | '`' | '~' | '$' => format!("\\{c}"),
        '\n' => " ".to_owned(),
        _ => c.to_string(),
    };
    printable(text).chars().map(escaped).collect()
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const WIDEST: usize = 200;
        let width =
            |column: usize| self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(WIDEST);
        let columns: Vec<(usize, bool)> =
            (0..self.rows[0].len()).map(|column| (width(column), self.is_figures(column))).collect();
        for row in &self.rows {
            let pad = |(cell, &(width, figures)): (&String, &(usize, bool))| {
                if figures { format!("{cell:>width$}") } else { format!("{cell:width$}") }
            };
            writeln!(out, "{}", row.iter().zip(&columns).map(pad).collect::<Vec<String>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
