//! `normlab profile`

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::input_args::InputArgs;
use super::scene_args::{DeviceArgs, FrameArgs, SceneArgs, move_shader_to_effects, seconds, using};
use super::status::Status;
use super::{signals, terminal};
use crate::bench::validity;
use crate::effect::Spec;
use crate::error::{Result, failure, usage_error};
use crate::gpu::{Device, DeviceOptions};
use crate::output::{check_outputs, to_json, write_file};
use crate::profile::estimate::estimates;
use crate::profile::heat::Measure;
use crate::profile::results::{Profile, SCHEMA};
use crate::profile::timing::{TimingOptions, add_times};
use crate::profile::{Profiler, add_compiled};
use crate::reach::incomplete::Incomplete;
use crate::render::{Case, Renderer};
use crate::report::heatmap::heatmap;
use crate::report::html;
use crate::scene::{Scene, shapes};

const CHIP_VARIABLE: &str = "RADV_FORCE_FAMILY";
/// Set for the process that asks AMD's compiler.
const CHILD_VARIABLE: &str = "NORMLAB_ASKS_RADV";

#[derive(clap::Args)]
pub struct Args {
    /// A glTF, GLB, OBJ, STL or PLY file, or knot, sphere, torus, cube or plane
    #[arg(default_value = shapes::DEFAULT)]
    model: PathBuf,
    /// An effect to profile, as `NAME:key=value:...`; NAME may be a folder or a shader file
    #[arg(short, long = "effect", value_name = "SPEC")]
    effects: Vec<Spec>,
    /// Count what each line executes in one frame, and measure no time
    #[arg(long)]
    counts_only: bool,
    /// End the experiments after this long, all effects together
    #[arg(long, value_name = "SECONDS", default_value = "20", allow_hyphen_values = true, value_parser = seconds)]
    max_time: Duration,
    /// Print JSON, which `compare` reads
    #[arg(long)]
    json: bool,
    /// Draw each pixel's counts to this PNG file
    #[arg(long, value_name = "FILE")]
    heatmap: Option<PathBuf>,
    /// What the heat map shows
    #[arg(long, value_enum, default_value_t)]
    heat: Measure,
    /// Ask AMD's compiler for this chip, such as navi21; it needs Linux and Mesa, and no AMD GPU
    #[arg(long = "for", value_name = "CHIP")]
    chip: Option<String>,
    /// Add the compiler's assembly
    #[arg(long)]
    isa: bool,
    /// Write the source, shaded by time, beside the heat map, in one file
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

impl Args {
    pub fn run(mut self) -> Result<Status> {
        let started = Instant::now();
        move_shader_to_effects(&mut self.model, &mut self.effects);
        if let Some(chip) = self.chip.as_ref().filter(|_| std::env::var_os(CHILD_VARIABLE).is_none()) {
            return run_again_for(chip);
        }
        if self.effects.is_empty() {
            return Err(usage_error!("name the shader or the effect to profile, as in `normlab profile -e my.frag`"));
        }
        let variants = self.inputs.variants(&self.effects)?;
        let (view, options) = (self.frames.of(self.scene.view(1)?), self.scene.options(true)?);
        let outputs: Vec<&Path> = self.heatmap.iter().chain(&self.export_html).map(PathBuf::as_path).collect();
        let (renderer, scene) = self.device.open_while(|| Scene::load(&self.model, &options));
        let scene = Arc::new(scene?);
        check_outputs(&outputs)?;
        let cases: Vec<Case> = variants.into_iter().map(|variant| Case::new(&scene, variant, &view)).collect();
        let profile = using(renderer?, |renderer| self.profile(renderer, &cases, started))?;

        terminal::warn_about(&scene);
        terminal::print_beside(if self.json { to_json(&profile) } else { profile.to_string() }, &outputs)?;
        profile.warnings.iter().for_each(terminal::warn);
        if let Some(path) = &self.heatmap {
            write_file(path, &heatmap(&profile.cases, self.heat)?.png()?)?;
        }
        if let Some(path) = &self.export_html {
            write_file(path, html::profile::page(std::slice::from_ref(&profile), self.heat)?.as_bytes())?;
        }
        Ok(if signals::is_interrupted() { Status::Interrupted } else { Status::Done })
    }

    fn profile(&self, renderer: &mut Renderer, cases: &[Case], started: Instant) -> Result<Profile> {
        let compiler = match self.chip {
            Some(_) => Device::new(&DeviceOptions { only_compiles: true, ..DeviceOptions::default() }, None)?,
            None => renderer.device.clone(),
        };
        let mut profile = Profile {
            schema: SCHEMA,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            device: renderer.device_name().to_owned(),
            ..Profile::default()
        };
        let mut profiler = Profiler::default();
        let mut watch = terminal::watch_the_time(started, self.max_time);
        for (index, case) in cases.iter().enumerate() {
            watch("counting");
            let (mut counted, image) = profiler.count(renderer, case).map_err(|error| error.at(&case.variant))?;
            if case.view.msaa > 1 && (self.heatmap.is_some() || self.export_html.is_some()) {
                counted.heat = profiler.heat(renderer, case)?;
            }
            let covered: Vec<bool> = counted.heat.values(Measure::Overdraw).map(|fragments| fragments > 0.0).collect();
            // A little is kept back for the report.
            let deadline = started + self.max_time.mul_f64(0.96 * (index + 1) as f64 / cases.len() as f64);
            let has_time = || self.counts_only || Instant::now() < deadline;
            counted.incomplete = Incomplete::of(renderer, case, &has_time)?;
            profile.warnings.extend(counted.incomplete.as_ref().map(|found| found.explained(&counted.name)));
            counted.estimates = estimates(&counted);
            if counted.covered_pixels.is_some() && has_time() {
                profile.warnings.extend(validity::warnings(renderer, case, &image, &covered)?);
            }
            if !has_time() {
                profile.warnings.push(format!(
                    "{}: counting took all of the time, so nothing was timed or checked; give a longer --max-time",
                    counted.name
                ));
            } else if !self.counts_only {
                let options = TimingOptions { deadline, may_shrink: self.scene.size.is_none(), compiler: &compiler };
                if !add_times(&mut counted, renderer, case, &options, &mut watch)
                    .map_err(|error| error.at(&case.variant))?
                {
                    let name = &counted.name;
                    profile
                        .warnings
                        .push(format!("{name}: this device gives no usable timestamps, so only the counts were taken"));
                }
                profile.warnings.extend(counted.doubts.iter().map(|doubt| format!("{}: {doubt}", counted.name)));
            }
            if has_time() || counted.gpu_ns.is_some() || self.chip.is_some() {
                add_compiled(&mut counted, renderer, case, &compiler, self.isa)?;
            }
            profile.warnings.extend(case.variant.warnings());
            for stage in &counted.stages {
                let spills = stage.compiler.iter().flat_map(|compiled| compiled.spills());
                profile.warnings.extend(spills.map(|spill| {
                    format!("{}: {} {} has run out of registers: {spill}", counted.name, stage.pass, stage.stage)
                }));
            }
            profile.cases.push(counted);
        }
        profile.warnings.extend(profiler.warnings);
        let has_assembly = profile
            .cases
            .iter()
            .flat_map(|case| &case.stages)
            .any(|stage| stage.compiler.as_ref().is_some_and(|compiled| compiled.isa.is_some()));
        if self.isa && !has_assembly {
            profile
                .warnings
                .push(format!("{} gives no assembly; --for navi21 asks AMD's compiler", compiler.adapter.name));
        }
        Ok(profile)
    }
}

/// AMD's driver takes the chip from the environment, and aborts on a name that it does not know. So the
/// whole command runs again, in a process of its own.
fn run_again_for(chip: &str) -> Result<Status> {
    if !cfg!(target_os = "linux") {
        return Err(failure!(
            "--for needs Linux, where Mesa has AMD's compiler; leave it out to ask this machine's driver"
        ));
    }
    let program =
        std::env::current_exe().map_err(|error| failure!("cannot find normlab itself: {error}").caused_by(error))?;
    let mut command = Command::new(program);
    command.args(std::env::args_os().skip(1)).env(CHIP_VARIABLE, chip.to_lowercase()).env(CHILD_VARIABLE, "1");
    // A list of drivers hides all others, so AMD's must be on it.
    let manifests = [format!("radeon_icd.{}.json", std::env::consts::ARCH), "radeon_icd.json".to_owned()];
    let radv = manifests.iter().map(|name| Path::new("/usr/share/vulkan/icd.d").join(name)).find(|path| path.exists());
    for variable in ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"] {
        if let (Some(mut listed), Some(radv)) = (std::env::var_os(variable), &radv) {
            listed.extend([":".as_ref(), radv.as_os_str()]);
            command.env(variable, listed);
        }
    }
    match command.status().map_err(|error| failure!("cannot start normlab again: {error}").caused_by(error))?.code() {
        Some(0) => Ok(Status::Done),
        Some(2) => Ok(Status::UsageError),
        Some(130) => Ok(Status::Interrupted),
        Some(_) => Ok(Status::Failed),
        None => Err(usage_error!(
            "AMD's compiler stopped, and may not know the chip '{chip}'; try polaris10, vega10, navi10, navi21, vangogh or gfx1100"
        )),
    }
}
