//! `normlab report`

use std::path::PathBuf;

use super::exports::ExportArgs;
use super::saved::Saved;
use super::status::Status;
use crate::app::results::AppResult;
use crate::bench::Results;
use crate::error::{Result, usage_error};
use crate::profile::results::Profile;

#[derive(clap::Args)]
pub struct Args {
    /// Files from `bench --export-json`, `profile --json` or `app --json`
    #[arg(value_name = "RESULT.json", required = true)]
    results: Vec<PathBuf>,
    #[command(flatten)]
    exports: ExportArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let (mut benchmarks, mut profiles, mut programs): (Vec<Results>, Vec<Profile>, Vec<AppResult>) =
            Default::default();
        for path in &self.results {
            match Saved::load(path)? {
                Saved::Benchmarks(runs) => benchmarks.extend(runs),
                Saved::Profile(profile) => profiles.push(profile),
                Saved::App(result) => programs.push(*result),
            }
        }
        self.exports.check()?;
        match (&benchmarks[..], &profiles[..], &programs[..]) {
            (all, [], []) => self.exports.write(all)?,
            ([], all, []) => self.exports.write_profiles(all)?,
            ([], [], all) => self.exports.write_programs(all)?,
            _ => {
                return Err(usage_error!(
                    "these files are of several kinds; give benchmarks, profiles or results of `app`"
                ));
            }
        }
        Ok(Status::Done)
    }
}
