//! `normlab effects`

use super::input_args::InputArgs;
use super::status::Status;
use super::terminal;
use crate::effect::{Spec, Variant, catalogue};
use crate::error::Result;
use crate::output::to_json;
use crate::report::effects::{as_json, as_markdown, as_text, overview};
use crate::report::values_template::template;

#[derive(clap::Args)]
pub struct Args {
    /// A built-in effect, an effect folder or a shader file [default: every built-in]
    name: Option<Spec>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print Markdown
    #[arg(long, conflicts_with = "json")]
    markdown: bool,

    /// Print a file for --values, with the guesses that steer a branch or a loop first
    #[arg(long, requires = "name", conflicts_with_all = ["json", "markdown"])]
    toml: bool,

    #[command(flatten)]
    inputs: InputArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let variants: Vec<Variant> = match &self.name {
            Some(name) if self.toml => {
                return terminal::print(template(&self.inputs.variants(std::slice::from_ref(name))?[0]));
            }
            Some(name) => vec![Variant::new(self.inputs.variants(std::slice::from_ref(name))?.remove(0).effect)],
            None => catalogue::built_ins()?.into_iter().map(Variant::new).collect(),
        };
        terminal::warn_about_effects(&variants);
        terminal::print(match self.name {
            _ if self.json => to_json(&variants.iter().map(as_json).collect::<Result<Vec<serde_json::Value>>>()?),
            _ if self.markdown => variants.iter().map(as_markdown).collect::<Result<Vec<String>>>()?.join("\n"),
            Some(_) => as_text(&variants[0])?,
            None => overview(&variants),
        })
    }
}
