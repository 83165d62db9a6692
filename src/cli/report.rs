//! `normlab report`

use std::path::PathBuf;

use super::exports::ExportArgs;
use super::status::Status;
use crate::bench::Results;
use crate::error::Result;
use crate::report::Table;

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
        let mut tables: Vec<String> = all.iter().map(Results::to_string).collect();
        tables.extend((all.len() > 1).then(|| Table::of_runs(&all).to_string()));
        self.exports.write(tables.join("\n"), &all).map(|()| Status::Done)
    }
}
