//! `normlab new`

use std::path::{Path, PathBuf};

use super::input_args::InputArgs;
use super::status::Status;
use crate::effect::Spec;
use crate::effect::scaffold::write_effect;
use crate::error::Result;
use crate::output::{say, shell_word};

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write; it must be new or empty
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Start from a copy of this built-in effect or shader file
    #[arg(long, value_name = "EFFECT|FILE")]
    from: Option<Spec>,

    #[command(flatten)]
    inputs: InputArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let run = self.inputs.read()?;
        write_effect(&self.folder, self.from.map(|spec| spec.in_run(&run)).as_ref())?;
        let path = Path::new(".").join(&self.folder);
        let spec = path.to_string_lossy();
        let spec = shell_word(&spec);
        say(format_args!(
            "Wrote {}. Next:\n  normlab view -e {spec}\n  normlab bench -e flat -e {spec}",
            self.folder.display()
        ));
        Ok(Status::Done)
    }
}
