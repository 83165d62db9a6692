//! The `--export-*` flags of `bench` and `report`.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::terminal;
use crate::app::results::AppResult;
use crate::bench::Results;
use crate::error::{Result, usage_error};
use crate::output::{check_outputs, is_stdout, say, to_json, write_file};
use crate::profile::heat::Measure;
use crate::profile::results::Profile;
use crate::report::{Export, Table, html, summary};

#[derive(clap::Args)]
#[command(next_help_heading = "Exports (- is standard output)")]
pub struct ExportArgs {
    /// Everything, with the raw samples; `compare` and `report` read this
    #[arg(long, value_name = "FILE")]
    export_json: Option<PathBuf>,
    /// A row for each case
    #[arg(long, value_name = "FILE")]
    export_csv: Option<PathBuf>,
    /// The table
    #[arg(long, value_name = "FILE")]
    export_markdown: Option<PathBuf>,
    /// A report with images and charts, in one file
    #[arg(long, value_name = "FILE")]
    export_html: Option<PathBuf>,
    /// Chrome trace JSON, for Perfetto
    #[arg(long, value_name = "FILE")]
    export_trace: Option<PathBuf>,
    /// Bencher Metric Format
    #[arg(long, value_name = "FILE")]
    export_bmf: Option<PathBuf>,
    /// For github-action-benchmark's customSmallerIsBetter
    #[arg(long, value_name = "FILE")]
    export_github: Option<PathBuf>,
    /// In those two, always put the model, size and MSAA in a name
    #[arg(long)]
    full_names: bool,
}

impl ExportArgs {
    fn wanted(&self) -> Vec<(Export, &Path)> {
        let paths = [
            &self.export_json,
            &self.export_csv,
            &self.export_markdown,
            &self.export_html,
            &self.export_trace,
            &self.export_bmf,
            &self.export_github,
        ];
        Export::ALL.into_iter().zip(paths).filter_map(|(export, path)| Some((export, path.as_deref()?))).collect()
    }

    pub fn check(&self) -> Result<()> {
        check_outputs(self.wanted().into_iter().map(|(_, path)| path))
    }

    /// The same for saved profiles, which have only some of the formats.
    pub fn write_profiles(&self, all: &[Profile]) -> Result<()> {
        self.write_saved(
            all,
            |profile| &profile.warnings,
            |export| match (export, all) {
                (Export::Json, [one]) => Ok(to_json(one)),
                (Export::Html, _) => html::profile::page(all, Measure::default()),
                (Export::Markdown, _) => Ok(all.iter().map(Profile::markdown).collect()),
                _ => Err(usage_error!("profiles can be exported as HTML and Markdown, and one alone as JSON")),
            },
        )
    }

    pub fn write_programs(&self, all: &[AppResult]) -> Result<()> {
        self.write_saved(
            all,
            |result| &result.warnings,
            |export| match (export, all) {
                (Export::Json, [one]) => Ok(to_json(one)),
                (Export::Html, _) => Ok(html::app::page(all)),
                (Export::Trace, _) => Ok(crate::report::app::trace(all)),
                (Export::Markdown, _) => Ok(all.iter().map(AppResult::markdown).collect()),
                _ => Err(usage_error!(
                    "results of `app` can be exported as HTML, Markdown and a trace, and one alone as JSON"
                )),
            },
        )
    }

    fn write_saved<T: Display>(
        &self,
        all: &[T],
        warnings: fn(&T) -> &Vec<String>,
        render: impl Fn(Export) -> Result<String>,
    ) -> Result<()> {
        let (exports, paths): (Vec<Export>, Vec<&Path>) = self.wanted().into_iter().unzip();
        let files = exports
            .into_iter()
            .zip(&paths)
            .map(|(export, path)| render(export).map_err(|error| error.at(path.display())));
        let files: Vec<String> = files.collect::<Result<_>>()?;
        for one in all {
            terminal::print_beside(one, &paths)?;
            warnings(one).iter().for_each(terminal::warn);
        }
        paths.iter().zip(files).try_for_each(|(path, text)| write_file(path, text.as_bytes()))
    }

    /// Prints the tables, and writes the files. One file that fails does not cost the others.
    pub fn write(&self, all: &[Results]) -> Result<()> {
        let wanted = self.wanted();
        let paths: Vec<&Path> = wanted.iter().map(|(_, path)| *path).collect();
        let mut outcome: Result<()> = Ok(());
        for (index, results) in all.iter().enumerate() {
            let gap = if index > 0 { "\n" } else { "" };
            outcome = outcome.and(terminal::print_beside(format!("{gap}{}", summary::figures(results)), &paths));
            results.warnings.iter().for_each(terminal::warn);
            outcome = outcome.and(terminal::print_beside(summary::conclusion(results), &paths));
        }
        if all.len() > 1 {
            outcome = outcome.and(terminal::print_beside(format!("\n{}", Table::of_runs(all)), &paths));
        }
        for (export, path) in wanted {
            let written = write_file(path, export.render(all, self.full_names).as_bytes());
            if written.is_ok() && export == Export::Html && !is_stdout(path) {
                say(format_args!(
                    "The report is in {}",
                    std::path::absolute(path).as_deref().unwrap_or(path).display()
                ));
            }
            outcome = outcome.and(written);
        }
        outcome
    }
}
