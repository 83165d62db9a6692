//! `normlab app`

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::scene_args::seconds;
use super::status::Status;
use super::{signals, terminal};
use crate::app::{self, Limits, Options, Outcome, Swap, parse_id};
use crate::error::Result;
use crate::output::{check_new_folder, check_outputs, to_json, write_file, write_folder};
use crate::report;

#[derive(clap::Args)]
pub struct Args {
    /// Ask the program to end once this many frames have been measured
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// Leave out the first frames [default: all until no new pipelines appear]
    #[arg(long, value_name = "N")]
    skip: Option<u64>,
    /// Ask the program to end this long after its start
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, value_parser = seconds)]
    max_time: Option<Duration>,
    /// Write each shader to this new folder as ID.spv, with its source if the module holds that
    #[arg(long, value_name = "DIR")]
    save_shaders: Option<PathBuf>,
    /// Time your shader, as SPIR-V or source, in turns with the program's shader of this id
    #[arg(long, value_name = "ID=FILE")]
    swap: Vec<Swap>,
    /// Measure which lines of this shader take the time; the program's image flickers meanwhile
    #[arg(long, value_name = "ID", value_parser = parse_id)]
    lines: Option<String>,
    /// Print JSON, which `compare` and `report` read
    #[arg(long)]
    json: bool,
    /// Write a report with a timeline of the frame, in one file
    #[arg(long, value_name = "FILE")]
    export_html: Option<PathBuf>,
    /// Write the last frames as Chrome trace JSON, for Perfetto
    #[arg(long, value_name = "FILE")]
    export_trace: Option<PathBuf>,
    /// The program and its arguments, after --
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    words: Vec<OsString>,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let options = Options {
            words: self.words,
            limits: Limits { skip: self.skip, frames: self.frames },
            max_time: self.max_time,
            swaps: self.swap,
            lines: self.lines,
            saves_shaders: self.save_shaders.is_some(),
        };
        options.read_inputs()?;
        let exports: Vec<&Path> = self.export_html.iter().chain(&self.export_trace).map(PathBuf::as_path).collect();
        check_outputs(&exports)?;
        self.save_shaders.as_deref().map_or(Ok(()), check_new_folder)?;
        let Outcome { result, shader_files, failure } = app::run(&options, &mut terminal::watch_with_no_end())?;

        // One file that fails does not cost the others.
        let mut outcome: Result<()> = failure.map_or(Ok(()), Err);
        if let Some(result) = result {
            let shown = if self.json { to_json(&result) } else { result.to_string() };
            outcome = outcome.and(terminal::print_beside(shown, &exports));
            result.warnings.iter().for_each(terminal::warn);
            let all = [result];
            if let Some(path) = &self.export_html {
                outcome = outcome.and(write_file(path, report::html::app::page(&all).as_bytes()));
            }
            if let Some(path) = &self.export_trace {
                outcome = outcome.and(write_file(path, report::app::trace(&all).as_bytes()));
            }
        }
        if let Some(folder) = self.save_shaders.filter(|_| !shader_files.is_empty()) {
            outcome = outcome.and(write_folder(&folder, &shader_files));
        }
        outcome.map(|()| if signals::is_interrupted() { Status::Interrupted } else { Status::Done })
    }
}
