//! `normlab bench`

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::exports::ExportArgs;
use super::input_args::InputArgs;
use super::scene_args::{DeviceArgs, FrameArgs, SceneArgs, move_shader_to_effects, seconds, using};
use super::status::Status;
use super::{signals, terminal};
use crate::bench::sweep::{self, Point, Sweep};
use crate::bench::{self, BenchOptions, Phase, Results};
use crate::effect::{Spec, Variant, catalogue};
use crate::error::{Result, usage_error};
use crate::output::say;
use crate::render::{CacheState, Case, work_ahead};
use crate::report::units;
use crate::scene::{Scene, SceneOptions, shapes};
use crate::stats::Verdict;
use std::collections::BTreeSet;

#[derive(clap::Args)]
pub struct Args {
    /// A glTF, GLB, OBJ, STL or PLY file, or knot, sphere, torus, cube or plane
    #[arg(default_value = shapes::DEFAULT)]
    model: PathBuf,
    /// An effect to time, as `NAME:key=value:...`; NAME may be a folder or a shader file [default: the standard set]
    #[arg(short, long = "effect", value_name = "SPEC")]
    effects: Vec<Spec>,
    /// The case that the others are compared with [default: the first]
    #[arg(long, value_name = "SPEC")]
    reference: Option<Spec>,
    /// Time each value of a parameter, size, msaa, segments, texture-format or cache; several give every combination
    #[arg(long = "sweep", value_name = "KEY=A,B,C")]
    sweeps: Vec<Sweep>,
    /// Add how far each image is from its comparison group's ground truth, and name the cheapest that looks the same
    #[arg(long)]
    quality: bool,
    /// Compare every image with that of this effect; it implies --quality
    #[arg(long = "ground-truth", value_name = "SPEC")]
    truth: Option<Spec>,
    /// Exit with 3 if a case is surely slower than the reference by more than this
    #[arg(long, value_name = "PERCENT", allow_hyphen_values = true, value_parser = super::compare::percent)]
    fail_above: Option<f64>,
    /// What the GPU's caches hold when a frame starts
    #[arg(long, value_enum, default_value_t, help_heading = "Sampling")]
    cache: CacheState,
    /// Run frames back to back, with only the barriers that a game would need
    #[arg(long, help_heading = "Sampling")]
    overlap: bool,
    /// A fixed number of samples of each case [default: automatic]
    #[arg(long, value_name = "N", help_heading = "Sampling", allow_hyphen_values = true)]
    samples: Option<usize>,
    /// A fixed number of untimed rounds [default: automatic]
    #[arg(long, value_name = "N", help_heading = "Sampling", allow_hyphen_values = true)]
    warmup: Option<usize>,
    /// Stop when every 95% confidence interval is this narrow, either way
    #[arg(long, value_name = "PERCENT", help_heading = "Sampling", allow_hyphen_values = true, value_parser = super::compare::percent, default_value_t = BenchOptions::default().precision)]
    precision: f64,
    /// Stop after sampling for this long, all cases together [default: 2 a case, from 5 to 26]
    #[arg(long, value_name = "SECONDS", help_heading = "Sampling", allow_hyphen_values = true, value_parser = seconds)]
    max_time: Option<Duration>,
    /// Decides the order of the cases in each round
    #[arg(long, value_name = "N", help_heading = "Sampling", default_value_t = BenchOptions::default().seed)]
    seed: u64,
    /// Samples in flight [default: 50 ms of them, or 1 on a software driver]
    #[arg(long, value_name = "N", help_heading = "Sampling")]
    queue_depth: Option<usize>,
    #[command(flatten)]
    exports: ExportArgs,
    #[command(flatten)]
    inputs: InputArgs,

    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    frames: FrameArgs,
    #[command(flatten)]
    device: DeviceArgs,
}

/// What `-e`, `--reference` and `--ground-truth` name.
struct Named {
    effects: Vec<Variant>,
    reference: Option<Variant>,
    truth: Option<Variant>,
}

impl Args {
    pub fn run(mut self) -> Result<Status> {
        move_shader_to_effects(&mut self.model, &mut self.effects);
        let named = self.named_effects()?;
        let (variants, points, reference) = self.plan(named.effects, named.reference)?;
        let Self { samples, warmup, precision, max_time, quality, seed, queue_depth, overlap, .. } = self;
        let truth = named.truth;
        let (quality, reference_is_named) = (quality || truth.is_some(), self.reference.is_some());
        let options = BenchOptions {
            samples,
            warmup,
            precision,
            max_time,
            reference,
            quality,
            seed,
            queue_depth,
            overlap,
            truth,
            reference_is_named,
        };
        options.check(points.len())?;
        if self.fail_above.is_some() && points.len() < 2 {
            return Err(usage_error!("--fail-above needs a case beside the reference, as in -e old.frag -e new.frag"));
        }
        let scene_options = self.scene.options(true)?;
        let (renderer, cases) = self.device.open_while(|| load(&points, &scene_options));
        let cases = cases?;
        self.exports.check()?;
        using(renderer?, |renderer| {
            signals::let_work_end_early();
            let bar = terminal::progress_bar(1000);
            let mut last_phase: Option<Phase> = None;
            let ran = bench::run(renderer, &cases, &options, &mut |phase, done| {
                if last_phase.replace(phase) != Some(phase) {
                    bar.suspend(|| cases.iter().for_each(|case| terminal::warn_about(&case.scene)));
                    bar.set_message(phase.label());
                }
                bar.set_position((1000.0 * done) as u64);
                !signals::is_interrupted()
            });
            drop(bar);
            let outcome = ran.and_then(|(mut results, outcome)| {
                results.sweeps = sweep::curves(&self.sweeps, &points, &variants, &results);
                results.warnings.extend(sweep::warnings(&results));
                cases.iter().for_each(|case| terminal::warn_about(&case.scene));
                outcome.and(self.exports.write(std::slice::from_ref(&results)))?;
                self.fail_above.map_or(Ok(Status::Done), |percent| gate(&results, &points, percent))
            });
            if !signals::is_interrupted() {
                return outcome;
            }
            if let Err(error) = outcome {
                terminal::error(&error);
            }
            Ok(Status::Interrupted)
        })
    }

    fn named_effects(&self) -> Result<Named> {
        let mut specs = if self.effects.is_empty() { catalogue::standard_set()? } else { self.effects.clone() };
        specs.extend(self.reference.iter().chain(&self.truth).cloned());
        let mut effects = self.inputs.variants(&specs)?;
        let truth = effects.pop_if(|_| self.truth.is_some());
        let reference = effects.pop_if(|_| self.reference.is_some());
        Ok(Named { effects, reference, truth })
    }

    /// The effects, the cases, and the reference's index. A reference that is no case becomes the first.
    fn plan(
        &self,
        mut variants: Vec<Variant>,
        reference: Option<Variant>,
    ) -> Result<(Vec<Variant>, Vec<Point>, usize)> {
        let view = self.frames.of(self.scene.view(1)?);
        let expand = |variants: &[Variant]| sweep::expand(&self.model, variants, &view, self.cache, &self.sweeps);
        let mut points = expand(&variants)?;
        let Some(reference) = reference else {
            return Ok((variants, points, 0));
        };
        let is_reference = |variant: &Variant| variant.canonical() == reference.canonical();
        let found = points.iter().position(|point| is_reference(&point.variant));
        let found = found.or_else(|| points.iter().position(|point| is_reference(&variants[point.effect()])));
        if found.is_none() {
            variants.insert(0, reference);
            points = expand(&variants)?;
        }
        Ok((variants, points, found.unwrap_or(0)))
    }
}

/// A case fails only if its whole interval is over the limit. One that may be over it gets a warning.
fn gate(results: &Results, points: &[Point], percent: f64) -> Result<Status> {
    let (limit, mut status) = (1.0 + percent / 100.0, Status::Done);
    let (labels, mut incomplete): (Vec<String>, BTreeSet<String>) = (results.labels(), BTreeSet::new());
    for (index, reference) in sweep::gate_references(points, results.settings.reference).into_iter().enumerate() {
        let Some(reference) = reference else { continue };
        let ratio = results.cases[index].over(&results.cases[reference]);
        let (label, text) = (&labels[index], format!("{} of the time of {}", units::ratio(&ratio), labels[reference]));
        if ratio.verdict == Verdict::Incomplete {
            incomplete.extend([reference, index].into_iter().filter_map(|case| results.cases[case].why_incomplete()));
        } else if ratio.ci_low.is_some_and(|low| low > limit) {
            say(format_args!("regression: {label} takes {text}, over the limit of {percent}%"));
            status = Status::Regression;
        } else if ratio.ci_high.is_none_or(|high| high > limit) {
            terminal::warn(format_args!(
                "{label} may be over the limit of {percent}%, at {text}; a longer --max-time may settle it"
            ));
        }
    }
    super::compare::require_complete(&incomplete).map(|()| status)
}

/// Each model once.
fn load(points: &[Point], options: &SceneOptions) -> Result<Vec<Case>> {
    let mut cases: Vec<Case> = Vec::new();
    for point in points {
        let scene = match points.iter().zip(&cases).find(|(earlier, _)| earlier.model == point.model) {
            Some((_, case)) => case.scene.clone(),
            None => Arc::new(Scene::load(&point.model, options)?),
        };
        work_ahead(&scene, &point.variant, &point.view);
        cases.push(Case { cache: point.cache, ..Case::new(&scene, point.variant.clone(), &point.view) });
    }
    Ok(cases)
}
