//! `normlab compare`

use std::path::{Path, PathBuf};

use super::{Status, terminal};
use crate::bench::{Metric, Results, compare};
use crate::error::{Result, failure, wrong_call};
use crate::output::{check_writable, is_stdout, say, to_json, write_file};

#[derive(clap::Args)]
pub struct Args {
    /// The earlier result, from `bench --export-json`
    old: PathBuf,
    /// The later result
    new: PathBuf,
    /// A case that is slower by more than this is a regression, and the exit status is 3
    #[arg(long, value_name = "PERCENT", default_value_t = 5.0, allow_hyphen_values = true, value_parser = percent)]
    threshold: f64,
    /// Which time to compare
    #[arg(long, value_enum, default_value_t)]
    metric: Metric,
    /// Exit with 3 also for a case that is unclear, or in one run only
    #[arg(long)]
    strict: bool,
    /// Write the table as Markdown, for a pull request; - is standard output
    #[arg(long, value_name = "FILE")]
    export_markdown: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn percent(text: &str) -> Result<f64> {
    let number =
        text.trim().trim_end_matches('%').parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    number.ok_or_else(|| wrong_call!("give a percentage that is not negative, such as 5"))
}

fn load_one(path: &Path) -> Result<Results> {
    let [one] = Results::load(path)?
        .try_into()
        .map_err(|_| failure!("{}: it holds several runs; give a file from `bench`", path.display()))?;
    one.require_times().map_err(|error| error.at(path.display()))?;
    Ok(one)
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let markdown = self.export_markdown.as_deref();
        markdown.map_or(Ok(()), |path| check_writable(path, &[self.old.clone(), self.new.clone()]))?;
        let comparison = compare(&load_one(&self.old)?, &load_one(&self.new)?, self.threshold, self.metric);
        let text = if self.json { to_json(&comparison) } else { comparison.to_string() };
        if markdown.is_some_and(is_stdout) {
            say(text);
        } else {
            terminal::print(text)?;
        }
        markdown.map_or(Ok(()), |path| write_file(path, comparison.markdown().as_bytes()))?;
        if comparison.cases.is_empty() {
            return Err(failure!(
                "the two runs have no case in common; run both with the same effects, model, --size and --msaa"
            ));
        }
        let doubts = comparison.doubts();
        doubts.iter().for_each(terminal::warn);
        if comparison.regressions() == 0 {
            if !self.strict || doubts.is_empty() {
                return Ok(Status::Done);
            }
            say("--strict: a regression cannot be ruled out");
            return Ok(Status::Regression);
        }
        say(format_args!(
            "regression: {} of {} cases are over the threshold of {}%",
            comparison.regressions(),
            comparison.cases.len(),
            self.threshold
        ));
        Ok(Status::Regression)
    }
}
