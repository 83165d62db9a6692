//! `normlab compare`

use std::path::{Path, PathBuf};

use super::{Status, terminal};
use crate::bench::{Results, compare};
use crate::error::{Result, failure, wrong_call};
use crate::output::{say, to_json};

#[derive(clap::Args)]
pub struct Args {
    /// The earlier result, from `bench --export-json`
    old: PathBuf,
    /// The later result
    new: PathBuf,
    /// A case that is slower by more than this is a regression, and the exit status is 3
    #[arg(long, value_name = "PERCENT", default_value_t = 5.0, allow_hyphen_values = true, value_parser = percent)]
    threshold: f64,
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
    Ok(one)
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let comparison = compare(&load_one(&self.old)?, &load_one(&self.new)?, self.threshold);
        terminal::print(if self.json { to_json(&comparison) } else { comparison.to_string() })?;
        if comparison.cases.is_empty() {
            return Err(failure!(
                "the two runs have no case in common; run both with the same effects, model, --size and --msaa"
            ));
        }
        if comparison.regressions() == 0 {
            return Ok(Status::Done);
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
