//! `normlab explain`

use std::path::PathBuf;

use super::input_args::InputArgs;
use super::scene_args::{DeviceArgs, FrameArgs, SceneArgs, using};
use super::status::Status;
use super::terminal;
use crate::effect::{Spec, Variant};
use crate::error::{Result, usage_error};
use crate::output::to_json;
use crate::render::explain::Explanation;
use crate::report::explanation::{as_text, differences, differences_as_text};
use crate::scene::{Scene, shapes};

const MODEL_ENDINGS: [&str; 5] = [".gltf", ".glb", ".obj", ".stl", ".ply"];

#[derive(clap::Args)]
pub struct Args {
    /// An effect, as `NAME:key=value:...`; with two, only what differs is shown
    #[arg(value_name = "SPEC")]
    specs: Vec<Spec>,
    /// The same as giving SPEC alone
    #[arg(short, long = "effect", value_name = "SPEC")]
    effects: Vec<Spec>,
    /// The model to draw
    #[arg(long, default_value = shapes::DEFAULT)]
    model: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    frames: FrameArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        // The other commands take their model in this place.
        let is_model =
            |spec: &&Spec| MODEL_ENDINGS.iter().any(|ending| spec.name.source.to_lowercase().ends_with(ending));
        if let Some(model) = self.specs.iter().find(is_model) {
            return Err(usage_error!("{model} is a model; give it as in `normlab explain toon --model {model}`"));
        }
        let variants = self.inputs.variants(&[self.specs, self.effects].concat())?;
        if !(1..=2).contains(&variants.len()) {
            return Err(usage_error!(
                "give one effect, or two to see what differs, as in `normlab explain toon toon:outline=2`"
            ));
        }
        terminal::warn_about_effects(&variants);
        let (view, options) = (self.frames.of(self.scene.view(4)?), self.scene.options(false)?);
        let (renderer, scene) = self.device.open_while(|| Scene::load(&self.model, &options));
        let scene = scene?;
        let explanations: Vec<Explanation> = using(renderer?, |renderer| {
            variants
                .iter()
                .map(|variant: &Variant| {
                    renderer.prepare(&scene, variant, &scene.aim(&view)).and_then(|drawing| renderer.explain(&drawing))
                })
                .collect()
        })?;
        terminal::warn_about(&scene);
        terminal::print(match <[Explanation; 2]>::try_from(explanations) {
            Ok(both) if self.json => to_json(
                &serde_json::json!({ "specs": [both[0].spec, both[1].spec], "differences": differences(&both) }),
            ),
            Ok(both) => differences_as_text(&both),
            Err(one) if self.json => to_json(&one[0]),
            Err(one) => as_text(&one[0]),
        })
    }
}
