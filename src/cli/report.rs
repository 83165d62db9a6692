//! `normlab report`

use std::path::PathBuf;

use super::exports::ExportArgs;
use super::status::Status;
use crate::bench::Results;
use crate::error::Result;

#[derive(clap::Args)]
pub struct Args {
    /// Files from `bench --export-json`
    #[arg(value_name = "RESULT.json", required = true)]
    results: Vec<PathBuf>,
    #[command(flatten)]
    exports: ExportArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let all: Vec<Results> =
            self.results.iter().map(|path| Results::load(path)).collect::<Result<Vec<Vec<Results>>>>()?.concat();
        self.exports.check(&self.results)?;
        self.exports.write(&all).map(|()| Status::Done)
    }
}
