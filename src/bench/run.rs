//! One benchmark, from cases to results.

use std::hash::BuildHasher;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use super::clocks::Monitor;
use super::gpu_queue::GpuQueue;
use super::results::{
    Calibration, CaseResult, CompiledStage, Counters, DeviceInfo, Results, SCHEMA, Settings, Timer, Times,
};
use super::schedule::{Framing, Schedule};
use super::timekeeper::{Goal, Method, Phase, Timekeeper, Watcher, probe};
use super::{BenchOptions, summary, validity};
use crate::error::{Result, failure, usage_error};
use crate::gpu::{Adapter, Device, DeviceKind};
use crate::quality::coverage::covered_pixels;
use crate::quality::difference::{Comparer, Drawn};
use crate::quality::groups;
use crate::quality::supersampling::Judge;
use crate::quality::thumbnail::{over_grey, thumbnail};
use crate::reach::incomplete::Incomplete;
use crate::render::{CacheState, Case, Drawing, Overrides, RenderedImage, Renderer, TargetOptions};

/// Rounds of one frame at a time, for the host's times where the samples do not give them.
const SOLO_ROUNDS: usize = 15;

/// If sampling fails part of the way, or gives no time, the results so far come back beside the error.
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
    let framing = match (options.overlap, is_software) {
        (false, true) => Framing::Single,
        (false, false) => Framing::Batched,
        // lavapipe stalls at each barrier, so it needs more frames between two of them.
        (true, true) => Framing::Overlapped(8),
        (true, false) => Framing::Overlapped(3),
    };
    if options.overlap && cases.iter().any(|case| case.cache == CacheState::Cold) {
        return Err(usage_error!(
            "frames that overlap cannot each start with cold caches; leave out --overlap or --cache"
        ));
    }
    let mut schedule = Schedule::new(cases, framing, is_software)?;
    let (drawings, mut results) = prepare(renderer, &schedule, cases.len(), options, watch)?;

    if let Some(drawing) = drawings.iter().find(|drawing| options.overlap && drawing.needs_restoring()) {
        return Err(usage_error!(
            "{}: its data must be put back before each frame, so its frames cannot overlap; leave out --overlap",
            drawing.spec()
        ));
    }
    let max_time = options.max_time.unwrap_or(Duration::from_secs((2 * cases.len() as u64).clamp(5, 26)));
    let mut queue = GpuQueue::new(renderer, &drawings);
    let probe = probe(&mut queue)?;
    let mut method = Method::for_device(&device.adapter, &probe, max_time);
    if let Some(queue_depth) = options.queue_depth {
        method = Method { queue_depth, queued_ns: f64::INFINITY, ..method };
    }
    let BenchOptions { samples, warmup, reference, precision, seed, .. } = *options;
    let mut timekeeper = Timekeeper::new(&mut queue, schedule.series(&drawings), &probe, method, seed, watch);
    let monitor = (!is_software).then(|| Monitor::start(device.adapter.identity.clone()));
    let mut outcome = timekeeper.run(&Goal {
        samples,
        warmup,
        precision: precision / 100.0,
        cases: cases.len(),
        reference,
        max_time,
    });
    results.clocks = monitor.and_then(|monitor| monitor.finish(timekeeper.sampling_since));
    let rounds = timekeeper.series[..cases.len()].iter().map(|series| series.gpu.len()).max().unwrap_or(0);
    if rounds == 0 {
        return Err(outcome.err().unwrap_or_else(|| failure!("stopped before the first sample")));
    }
    let mut alone = timekeeper.series[..cases.len()].to_vec();
    if outcome.is_ok() && alone.iter().any(|series| series.wall.is_empty()) {
        outcome = timekeeper.run_alone(schedule.single_frames(), rounds.min(SOLO_ROUNDS)).map(|series| alone = series);
    }

    for (index, (result, alone)) in results.cases.iter_mut().zip(alone).enumerate() {
        schedule.add_times(result, index, reference, &timekeeper.series);
        (result.wall_ns, result.record_ns) = (Times::new(&alone.wall), Times::new(&alone.record));
    }
    for index in 0..cases.len() {
        let (own, other) = (&results.cases[index], &results.cases[reference]);
        results.cases[index].vs_reference = own.vs_reference.between([own, other]);
    }
    let last = schedule.cases.len() - 1;
    let (Case { variant, view, .. }, calibration) = (&schedule.cases[last], &timekeeper.series[last]);
    results.calibration = Some(Calibration {
        workload: format!("{variant} at {}x{}", view.size[0], view.size[1]),
        gpu_ns: Times::with_resolution(&calibration.gpu, calibration.resolution_ns),
    });
    results.settings = Settings {
        rounds,
        warmup_rounds: timekeeper.warmup_rounds,
        precision_percent: precision,
        max_time_s: max_time.as_secs_f64(),
        seed,
        queue_depth: method.queue_depth,
        reference,
        validation: device.validates,
        overlap: options.overlap,
    };
    results.partial = timekeeper.stopped || outcome.is_err();
    results.timer = Some(Timer { step_ns: probe.step_ns, floor_ns: probe.floor_ns });
    results.gpu_busy = timekeeper.busy_share;
    results.warnings.extend(summary::warnings(&results, timekeeper.settled));
    let outcome = outcome.and_then(|()| results.require_times());
    Ok((results, outcome))
}

/// Every drawing of the schedule, and results with all that needs no timing for its first `given` cases.
fn prepare(
    renderer: &mut Renderer,
    schedule: &Schedule,
    given: usize,
    options: &BenchOptions,
    watch: Watcher,
) -> Result<(Vec<Drawing>, Results)> {
    let mut results = Results {
        schema: SCHEMA,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        unix_time: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs()),
        device: DeviceInfo::new(&renderer.device.adapter),
        ..Results::default()
    };
    let mut drawings: Vec<Drawing> = Vec::new();
    let (mut judge, mut comparer) = (Judge::default(), Comparer::default());
    let is_named = options.reference_is_named || options.reference > 0;
    let truths = || groups::truths(&schedule.cases[..given], options.reference, is_named, options.truth.as_ref());
    let truths = options.quality.then(truths).transpose()?;
    for (index, case) in schedule.cases.iter().enumerate() {
        if !watch(Phase::Preparing, index as f64 / schedule.cases.len() as f64) {
            return Err(failure!("stopped before the first sample"));
        }
        for set in 0..schedule.target_sets() {
            let overrides =
                Overrides { targets: TargetOptions { set, ..TargetOptions::default() }, ..Overrides::default() };
            drawings.push(renderer.prepare_timed(&case.scene, &case.variant, &case.view, overrides)?);
        }
        if index < given {
            let drawing = &mut drawings[index * schedule.target_sets()];
            let mut warnings = case.variant.warnings();
            warnings.extend(drawing.robust_access_warning().map(|warning| format!("{}: {warning}", case.variant)));
            let mut describe = || -> Result<CaseResult> {
                let (image, invocations) = renderer.draw_counting(drawing)?;
                let covered = covered_pixels(renderer, drawing, case, &image)?;
                warnings.extend(validity::warnings(renderer, case, &image, &covered)?);
                let mut result = untimed_figures(&renderer.device, case, drawing, &image)?;
                result.incomplete = Incomplete::of(renderer, case, &|| true)?;
                warnings.extend(result.why_incomplete());
                result.counters = Counters {
                    vertex_invocations: invocations.map(|counts| counts.vertices),
                    clipping_primitives: invocations.map(|counts| counts.primitives),
                    fragment_invocations: invocations.map(|counts| counts.fragments),
                };
                result.covered_share =
                    Some(covered.iter().filter(|is_covered| **is_covered).count() as f64 / covered.len() as f64)
                        .filter(|_| case.variant.makes_image());
                if let Some(truths) = &truths {
                    let own = Drawn { image: over_grey(&image.0), covered };
                    result.difference = Some(comparer.difference(renderer, case, &own, &truths[index])?);
                    result.error = Some(judge.error(renderer, case, &image)?);
                }
                Ok(result)
            };
            results.cases.push(describe().map_err(|error| error.at(&case.variant))?);
            for warning in warnings {
                if !results.warnings.contains(&warning) {
                    results.warnings.push(warning);
                }
            }
        }
    }
    Ok((drawings, results))
}

fn untimed_figures(device: &Rc<Device>, case: &Case, drawing: &Drawing, image: &RenderedImage) -> Result<CaseResult> {
    Ok(CaseResult {
        compiler: compiled_stages(device, drawing)?,
        thumbnail: thumbnail(image),
        image_hash: rustc_hash::FxBuildHasher.hash_one(image.0.as_raw()),
        ..summary::describe(case, drawing)
    })
}

fn compiled_stages(device: &Rc<Device>, drawing: &Drawing) -> Result<Vec<CompiledStage>> {
    let mut all: Vec<CompiledStage> = Vec::new();
    for ((pass, _), stages) in drawing.passes().zip(drawing.compiled(device, false)?) {
        for (stage, compiled) in stages {
            all.push(CompiledStage { pass: pass.name().to_owned(), stage: stage.name().to_owned(), compiled });
        }
    }
    Ok(all)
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
