//! `normlab compare`

use std::path::{Path, PathBuf};

use super::saved::Saved;
use super::status::Status;
use super::terminal;
use crate::bench::{Comparison, Metric, Results, compare};
use crate::error::{Result, failure, usage_error};
use crate::input::printable;
use crate::output::{check_outputs, say, to_json, write_file};
use crate::report::profile::{CAVEAT, comparison};
use crate::stats::Verdict;
use crate::{app, profile};
use std::collections::BTreeSet;

#[derive(clap::Args)]
pub struct Args {
    /// The earlier result, from `bench --export-json`, `profile --json` or `app --json`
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
    number.ok_or_else(|| usage_error!("give a percentage that is not negative, such as 5"))
}

/// Either kind of comparison, ready to be shown.
struct Outcome {
    text: String,
    json: String,
    markdown: String,
    verdicts: Vec<Verdict>,
    /// What could hide a regression.
    doubts: Vec<String>,
    incomplete: BTreeSet<String>,
}

/// No gate passes an incomplete case.
pub fn require_complete(incomplete: &BTreeSet<String>) -> Result<()> {
    if incomplete.is_empty() {
        return Ok(());
    }
    Err(failure!("there is no verdict:{}", incomplete.iter().map(|reason| format!("\n  {reason}")).collect::<String>()))
}

fn only_run<'a>(all: &'a [Results], path: &Path) -> Result<&'a Results> {
    let [one] = all else {
        return Err(failure!("{}: it holds several runs; give a file from `bench`", path.display()));
    };
    one.require_times().map(|()| one).map_err(|error| error.at(path.display()))
}

impl From<Comparison> for Outcome {
    fn from(found: Comparison) -> Self {
        Self {
            text: found.to_string(),
            json: to_json(&found),
            markdown: found.markdown(),
            verdicts: found.cases.iter().map(|case| case.ratio.verdict).collect(),
            doubts: found.doubts(),
            incomplete: found.incomplete,
        }
    }
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let markdown = self.export_markdown.as_deref();
        let outcome = self.compare()?;
        check_outputs(markdown)?;
        terminal::print_beside(if self.json { &outcome.json } else { &outcome.text }, markdown.as_slice())?;
        markdown.map_or(Ok(()), |path| write_file(path, outcome.markdown.as_bytes()))?;
        if outcome.verdicts.is_empty() {
            return Err(failure!(
                "the two runs have no case in common; run both with the same effects, model, --size and --msaa"
            ));
        }
        outcome.doubts.iter().for_each(terminal::warn);
        require_complete(&outcome.incomplete)?;
        match outcome.verdicts.iter().filter(|&&verdict| verdict == Verdict::Slower).count() {
            0 if !self.strict || outcome.doubts.is_empty() => return Ok(Status::Done),
            0 => say("--strict: a regression cannot be ruled out"),
            count => say(format_args!(
                "regression: {count} of {} cases are over the threshold of {}%",
                outcome.verdicts.len(),
                self.threshold
            )),
        }
        Ok(Status::Regression)
    }

    fn compare(&self) -> Result<Outcome> {
        match (Saved::load(&self.old)?, Saved::load(&self.new)?) {
            (Saved::Benchmarks(old), Saved::Benchmarks(new)) => {
                let (old, new) = (only_run(&old, &self.old)?, only_run(&new, &self.new)?);
                Ok(compare(old, new, self.threshold, self.metric).into())
            }
            (Saved::App(old), Saved::App(new)) => Ok(app::compare::compare(&old, &new, self.threshold).into()),
            (Saved::Profile(old), Saved::Profile(new)) => {
                let found = profile::compare::compare(&old, &new, self.threshold);
                let (table, verdicts) = (comparison(&found), found.cases.iter().map(|case| case.verdict).collect());
                let notes: String = found.notes.iter().map(|note| format!("Note: {}\n", printable(note))).collect();
                let (text, markdown) =
                    (format!("{table}\n{notes}{CAVEAT}\n"), format!("{}\n{notes}{CAVEAT}\n", table.markdown()));
                Ok(Outcome {
                    text,
                    json: to_json(&found),
                    markdown,
                    verdicts,
                    doubts: found.doubts(),
                    incomplete: found.incomplete,
                })
            }
            (old, new) => Err(failure!(
                "{} is {}, and {} is {}; give two of a kind",
                self.old.display(),
                old.kind(),
                self.new.display(),
                new.kind()
            )),
        }
    }
}
