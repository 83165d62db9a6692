//! One benchmark, from cases to results.

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::frames::{Frames, Samples};
use super::quality::{Judge, thumbnail};
use super::results::{Calibration, CaseResult, Counters, DeviceInfo, Results, SCHEMA, Settings, Times};
use super::sampling::{Rounds, Watcher};
use super::{BenchOptions, Case, summary};
use crate::effect::Variant;
use crate::error::{Result, failure};
use crate::gpu::{Adapter, Commands, Device, DeviceKind, Statistics};
use crate::render::{Drawing, Renderer, is_srgb};
use crate::scene::View;

/// Rounds of one frame at a time, for the wall time of frames that were otherwise queued.
const SOLO_ROUNDS: usize = 15;

/// If sampling fails part of the way, the results so far come back beside the error.
pub fn run(
    renderer: &mut Renderer,
    cases: &[Case],
    options: &BenchOptions,
    watch: Watcher,
) -> Result<(Results, Result<()>)> {
    options.check(cases.len())?;
    let device = renderer.device.clone();
    device.adapter.require_timestamps()?;
    let is_software = device.adapter.kind == DeviceKind::Cpu;
    let mut all = cases.to_vec();
    let baselines = add_baselines(&mut all)?;
    all.push(calibration(&cases[0], is_software)?);
    let calibration = &all[all.len() - 1];

    let mut drawings: Vec<Drawing> = Vec::new();
    let mut measured: Vec<CaseResult> = Vec::new();
    let mut judge = Judge::default();
    for (index, case) in all.iter().enumerate() {
        if !watch("preparing", index as f64 / all.len() as f64) {
            return Err(failure!("stopped before the first sample"));
        }
        drawings.push(renderer.prepare(&case.scene, &case.variant, &case.view)?);
        if index < cases.len() {
            let judge = options.quality.then_some(&mut judge);
            measured.push(
                untimed_figures(renderer, case, &drawings[index], judge).map_err(|error| error.at(&case.variant))?,
            );
        }
    }

    let max_time = options.max_time.unwrap_or(Duration::from_secs((2 * cases.len() as u64).clamp(5, 30)));
    let queue_depth = options.queue_depth.unwrap_or(if is_software { 1 } else { 4 });
    let mut rounds = Rounds {
        options,
        max_time,
        cases: cases.len(),
        random: fastrand::Rng::with_seed(options.seed),
        watch,
        stopped: false,
    };
    let mut frames = Frames::new(renderer, &drawings, queue_depth)?;
    let warmup_rounds = rounds.warm_up(&mut frames)?;
    let mut outcome = rounds.sample(&mut frames);
    let mut samples = frames.take_samples();
    if queue_depth > 1 && outcome.is_ok() {
        outcome = time_alone(renderer, &drawings[..cases.len()], &mut rounds, &mut samples);
    }
    if samples[..cases.len()].iter().all(|samples| samples.gpu.is_empty()) {
        return Err(outcome.err().unwrap_or_else(|| failure!("stopped before the first sample")));
    }

    for (index, result) in measured.iter_mut().enumerate() {
        let (reference, baseline) = (&samples[options.reference], baselines[index].map(|flat| &samples[flat]));
        summary::add_times(result, &samples[index], reference, baseline);
    }
    let mut results = Results {
        schema: SCHEMA,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        unix_time: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs()),
        partial: rounds.stopped || outcome.is_err(),
        device: DeviceInfo::new(&device.adapter),
        settings: Settings {
            rounds: samples.iter().map(|samples| samples.gpu.len()).max().unwrap_or(0),
            warmup_rounds,
            precision_percent: options.precision,
            max_time_s: max_time.as_secs_f64(),
            seed: options.seed,
            queue_depth,
            reference: options.reference,
            validation: device.validates,
        },
        cases: measured,
        calibration: Some(Calibration {
            workload: format!("{} at {}x{}", calibration.variant, calibration.view.size[0], calibration.view.size[1]),
            gpu_ns: Times::new(&samples[all.len() - 1].gpu),
        }),
        ..Results::default()
    };
    results.warnings = summary::warnings(&results);
    Ok((results, outcome))
}

/// For each case that draws the model, finds or adds `flat` on the same scene, and gives its index.
fn add_baselines(all: &mut Vec<Case>) -> Result<Vec<Option<usize>>> {
    let (flat, count) = (Variant::parse("flat")?, all.len());
    let baseline = |index: usize| {
        let mut case = Some(all[index].clone()).filter(|case| case.variant.uses_model())?;
        // An effect that stores data pays for no sRGB encoding, so neither may its floor.
        case.view.srgb = is_srgb(&case.variant, &case.view);
        let fits = |other: &Case| {
            Arc::ptr_eq(&other.variant.effect, &flat.effect)
                && Arc::ptr_eq(&other.scene, &case.scene)
                && other.view == case.view
        };
        Some(all.iter().position(fits).unwrap_or_else(|| {
            all.push(Case { variant: flat.clone(), ..case });
            all.len() - 1
        }))
    };
    Ok((0..count).map(baseline).collect())
}

/// Sized to take between a fraction of a millisecond and a few.
fn calibration(any: &Case, is_software: bool) -> Result<Case> {
    let (iterations, side): (u32, u32) = if is_software { (32, 256) } else { (128, 1024) };
    let view = View { size: [side; 2], msaa: 1, ..View::default() };
    Ok(Case::new(&any.scene, Variant::parse(&format!("burn:iterations={iterations}"))?, &view))
}

fn untimed_figures(
    renderer: &mut Renderer,
    case: &Case,
    drawing: &Drawing,
    judge: Option<&mut Judge>,
) -> Result<CaseResult> {
    let picture = renderer.picture(drawing)?;
    Ok(CaseResult {
        counters: count_invocations(&renderer.device, drawing)?,
        picture: thumbnail(&picture),
        error: judge.map(|judge| judge.error(renderer, case, &picture)).transpose()?,
        ..summary::describe(case, drawing)
    })
}

fn count_invocations(device: &Rc<Device>, drawing: &Drawing) -> Result<Counters> {
    let Some(statistics) = Statistics::new(device)? else { return Ok(Counters::default()) };
    let mut commands = Commands::new(device, "statistics")?;
    commands.begin()?;
    statistics.around(&mut commands, |commands| drawing.record(commands));
    commands.submit()?;
    commands.wait()?;
    Ok(statistics.read()?.map_or_else(Counters::default, |counts| Counters {
        vertex_invocations: Some(counts.vertices),
        clipping_primitives: Some(counts.primitives),
        fragment_invocations: Some(counts.fragments),
    }))
}

fn time_alone(renderer: &Renderer, drawings: &[Drawing], rounds: &mut Rounds, samples: &mut [Samples]) -> Result<()> {
    let mut frames = Frames::new(renderer, drawings, 1)?;
    for _ in 0..samples[0].gpu.len().min(SOLO_ROUNDS) {
        rounds.round(&mut frames, "timing single frames", 1.0)?;
    }
    samples.iter_mut().zip(frames.take_samples()).for_each(|(samples, alone)| samples.wall = alone.wall);
    Ok(())
}

impl DeviceInfo {
    pub fn new(adapter: &Adapter) -> Self {
        Self {
            name: adapter.name.clone(),
            kind: adapter.kind.name(),
            driver: adapter.driver.clone(),
            vulkan: adapter.vulkan_version(),
            timestamp_period_ns: (adapter.timestamp_bits() > 0).then_some(adapter.timestamp_period.into()),
            timestamp_valid_bits: adapter.timestamp_bits(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::Scene;

    #[test]
    fn a_baseline_is_shared_where_it_fits_and_has_its_cases_encoding() {
        let scene = Arc::new(Scene::load("cube", &Default::default()).unwrap());
        let case = |spec| Case::new(&scene, Variant::parse(spec).unwrap(), &View::default());
        let mut all = ["rim", "flat", "normals", "burn"].map(case).to_vec();
        assert_eq!(add_baselines(&mut all).unwrap(), [Some(1), Some(1), Some(4), None]);
        assert_eq!((all[4].variant.to_string().as_str(), all[4].view.srgb), ("flat", false));
    }
}
