//! `normlab report`

use std::path::PathBuf;

use super::exports::ExportArgs;
use super::status::Status;
use crate::bench::Results;
use crate::error::{Result, usage_error};
use crate::input::read_text;
use crate::limits;
use crate::profile::results::Profile;

#[derive(clap::Args)]
pub struct Args {
    /// Files from `bench --export-json`, or from `profile --json`
    #[arg(value_name = "RESULT.json", required = true)]
    results: Vec<PathBuf>,
    #[command(flatten)]
    exports: ExportArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let read = |path: &PathBuf| {
            Profile::parse(&read_text(path, limits::FILE_BYTES)?).map_err(|error| error.at(path.display()))
        };
        let profiles: Vec<Option<Profile>> = self.results.iter().map(read).collect::<Result<_>>()?;
        if profiles.iter().any(Option::is_some) {
            let profiles: Option<Vec<Profile>> = profiles.into_iter().collect();
            let profiles = profiles.ok_or_else(|| {
                usage_error!("some of these files are profiles and some are benchmarks; give one kind")
            })?;
            self.exports.check()?;
            return self.exports.write_profiles(&profiles).map(|()| Status::Done);
        }
        let all: Vec<Results> =
            self.results.iter().map(|path| Results::load(path)).collect::<Result<Vec<Vec<Results>>>>()?.concat();
        self.exports.check()?;
        self.exports.write(&all).map(|()| Status::Done)
    }
}
