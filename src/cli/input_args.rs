//! The flags that give shaders their real inputs. They hold for each effect of a run.

use std::path::PathBuf;
use std::sync::Arc;

use crate::effect::{Spec, Variant, catalogue, values};
use crate::error::{Result, usage_error};
use crate::shader::revision::{Preprocessor, RunInputs};

#[derive(clap::Args)]
#[command(next_help_heading = "Shader inputs")]
pub struct InputArgs {
    /// Settings in TOML or JSON; `normlab effects SPEC --toml` prints a file to start from
    #[arg(long, value_name = "FILE")]
    values: Option<PathBuf>,

    /// Define a macro, as 1 if no value is given
    #[arg(short = 'D', value_name = "NAME[=VALUE]", value_parser = define)]
    defines: Vec<(String, String)>,

    /// Look for included files in this folder too
    #[arg(short = 'I', value_name = "DIR", value_parser = folder)]
    include_folders: Vec<PathBuf>,
}

fn define(text: &str) -> Result<(String, String)> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    let is_name = name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if !is_name || value.contains('\n') {
        return Err(usage_error!("write NAME or NAME=VALUE, as in NUM_LIGHTS=4"));
    }
    Ok((name.to_owned(), value.to_owned()))
}

fn folder(text: &str) -> Result<PathBuf> {
    Some(PathBuf::from(text)).filter(|path| path.is_dir()).ok_or_else(|| usage_error!("there is no such folder"))
}

impl InputArgs {
    pub fn read(&self) -> Result<RunInputs> {
        let values = self.values.as_deref().map(values::read).transpose()?.unwrap_or_default();
        let (defines, include_folders) = (self.defines.iter().cloned().collect(), self.include_folders.clone());
        Ok(RunInputs { values: Arc::new(values), preprocessor: Preprocessor { defines, include_folders } })
    }

    /// All the effects of a run.
    pub fn variants(&self, specs: &[Spec]) -> Result<Vec<Variant>> {
        let run = self.read()?;
        let variants = catalogue::variants(&specs.iter().map(|spec| spec.in_run(&run)).collect::<Vec<Spec>>())?;
        catalogue::check_values(&variants).map(|()| variants)
    }
}
