//! `normlab tune`

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::input_args::InputArgs;
use super::scene_args::{DeviceArgs, FrameArgs, SceneArgs, move_shader_to_effects, seconds, using};
use super::status::Status;
use super::{signals, terminal};
use crate::effect::Spec;
use crate::error::{Result, usage_error};
use crate::output::{is_stdout, to_json, write_file};
use crate::quality::visibility::VISIBLE_MEAN;
use crate::render::Case;
use crate::report::html;
use crate::scene::{Scene, shapes};
use crate::tune::results::Tuning;
use crate::tune::{Original, TuneOptions, tune};

#[derive(clap::Args)]
pub struct Args {
    /// A glTF, GLB, OBJ, STL or PLY file, or knot, sphere, torus, cube or plane
    #[arg(default_value = shapes::DEFAULT)]
    model: PathBuf,
    /// The shader or effect to make cheaper, as `NAME:key=value:...`
    #[arg(short, long = "effect", value_name = "SPEC")]
    effects: Vec<Spec>,
    /// The file to write, or a new folder for a shader of several files
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The largest mean FLIP error to allow; the worst region may have 2.4 times as much
    #[arg(long, value_name = "D", default_value_t = VISIBLE_MEAN, allow_hyphen_values = true, value_parser = difference)]
    max_difference: f64,
    /// Try only edits that change no output beyond rounding, whatever the inputs
    #[arg(long)]
    exact: bool,
    /// These uniforms never change, so they may become constants
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    fixed: Vec<String>,
    /// End the whole run within this time
    #[arg(long, value_name = "SECONDS", default_value = "60", allow_hyphen_values = true, value_parser = seconds)]
    max_time: Duration,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write the images before and after, the diff and a plot, in one file
    #[arg(long, value_name = "FILE")]
    export_html: Option<PathBuf>,
    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    frames: FrameArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

fn difference(text: &str) -> Result<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| (0.0..=1.0).contains(number));
    number.ok_or_else(|| usage_error!("give a number from 0 to 1; a difference starts to show at {VISIBLE_MEAN}"))
}

impl Args {
    pub fn run(mut self) -> Result<Status> {
        let started = Instant::now();
        move_shader_to_effects(&mut self.model, &mut self.effects);
        let [spec] = &self.effects[..] else {
            return Err(usage_error!("name one shader or effect, as in `normlab tune -e slow.frag -o fast.frag`"));
        };
        if is_stdout(&self.output) {
            return Err(usage_error!("{}: the tuned shader needs a file of its own", self.output.display()));
        }
        let (original, view, scene_options) = (
            Original::new(&spec.in_run(&self.inputs.read()?))?,
            self.frames.of(self.scene.view(1)?),
            self.scene.options(true)?,
        );
        let report: Vec<&Path> = self.export_html.iter().map(PathBuf::as_path).collect();
        let (renderer, scene) = self.device.open_while(|| Scene::load(&self.model, &scene_options));
        let case = Case::new(&Arc::new(scene?), original.variant.clone(), &view);
        original.check_outputs(&self.output, &report)?;
        let options = TuneOptions {
            output: &self.output,
            max_difference: self.max_difference,
            max_time: self.max_time,
            only_exact: self.exact,
            fixed: &self.fixed,
        };
        let tuning = using(renderer?, |renderer| {
            renderer.device.adapter.require_timestamps()?;
            let watch = &mut terminal::watch_the_time(started, self.max_time);
            let tuning = tune(renderer, &|| started.elapsed(), &original, &case, &options, watch)?;
            Ok(Tuning { name: spec.to_string(), device: renderer.device_name().to_owned(), ..tuning })
        })?;

        terminal::warn_about(&case.scene);
        tuning.warnings.iter().for_each(terminal::warn);
        terminal::print_beside(if self.json { to_json(&tuning) } else { tuning.to_string() }, &report)?;
        report.iter().try_for_each(|path| write_file(path, html::tuning::page(&tuning).as_bytes()))?;
        Ok(if signals::is_interrupted() { Status::Interrupted } else { Status::Done })
    }
}
