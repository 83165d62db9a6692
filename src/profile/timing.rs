//! Adds times to a profile that has its counts: first of the whole frame and its functions, and then of its lines.
//! There is seldom time to try everything, so the counts decide what is tried first.

use std::rc::Rc;
use std::time::Instant;

use super::bottleneck::FrameTrials;
use super::experiment::{MOST_SHARING_A_CONTROL, Selection};
use super::functions::{CalledFunction, functions};
use super::results::Line;
use super::results::{BoundBy, CaseProfile, FunctionProfile, Technique, TimeShare};
use super::trials::{Pair, Site, Subject, Trials, sites_of};
use crate::bench::results::Times;
use crate::bench::{Effort, time_side_by_side};
use crate::error::Result;
use crate::flags::SIZE;
use crate::gpu::Device;
use crate::render::{Case, Renderer};
use crate::scene::View;
use crate::shader::text::tokens::ADDED;

pub struct TimingOptions<'a> {
    pub deadline: Instant,
    /// The experiments may run on a smaller image than the case's own.
    pub may_shrink: bool,
    /// The device whose compiler is asked about each experiment.
    pub compiler: &'a Rc<Device>,
}

/// A function of the profile's stage with this index.
struct Function {
    stage: usize,
    found: CalledFunction,
    /// The share of the shaders' time that the counts predict for it.
    predicted: f64,
}

/// Returns false if the device gave no usable timestamps. `watch` is told what is going on, and returns false to stop.
pub fn add_times(
    profile: &mut CaseProfile,
    renderer: &mut Renderer,
    case: &Case,
    options: &TimingOptions,
    watch: &mut dyn FnMut(&str) -> bool,
) -> Result<bool> {
    if renderer.device.adapter.timestamp_bits() == 0 {
        return Ok(false);
    }
    watch("timing the frame");
    let first_times = first_guess(renderer, case, part_of_the_way(options.deadline, 0.05))?;
    let Some(frame_ns) = first_times.median else { return Ok(false) };
    let size =
        if options.may_shrink && case.variant.makes_image() { suitable_size(case, frame_ns) } else { case.view.size };
    let sized = case.sized(size);
    if Instant::now() > options.deadline {
        (profile.doubts, profile.gpu_ns) = (doubts(profile), Some(first_times));
        return Ok(true);
    }
    let sites = sites_of(&renderer.passes_of(&sized)?);
    let mut trials = Trials::new(renderer, &sized, options.compiler, watch)?;

    let (functions, times) =
        time_frame_and_functions(profile, &mut trials, &sites, case.variant.draws_triangles(), options.deadline)?;
    time_lines(profile, &mut trials, &sites, &functions, options.deadline)?;
    profile.gpu_ns = Some(if size == case.view.size && times.median.is_some() { times } else { first_times });
    profile.experiment_size = Some(size);
    profile.accounted_share = profile.lines().filter_map(|line| Some(line.time?.share)).reduce(|a, b| a + b);
    profile.doubts = trials.doubts.into_iter().chain(doubts(profile)).collect();
    Ok(true)
}

pub fn part_of_the_way(deadline: Instant, share: f64) -> Instant {
    let now = Instant::now();
    now + deadline.saturating_duration_since(now).mul_f64(share)
}

/// A few frames at the case's own size, or only one if it is slow.
fn first_guess(renderer: &mut Renderer, case: &Case, deadline: Instant) -> Result<Times> {
    // A tiny frame has the driver compile the shaders.
    renderer.render(&case.scene, &case.variant, &View { size: [16, 16], ..case.view.clone() })?;
    let drawing = renderer.prepare(&case.scene, &case.variant, &case.view)?;
    let series =
        time_side_by_side(renderer, &[drawing], Effort { rounds: 9, deadline, warms_up: false }, &mut || true)?;
    Ok(Times::with_resolution(&series[0].gpu, series[0].resolution_ns))
}

/// A size at which a frame is short enough to be timed many times. A mesh keeps its size for longer, since fewer
/// pixels shift its cost toward the vertices.
pub fn suitable_size(case: &Case, frame_ns: f64) -> [u32; 2] {
    const NARROWEST: f64 = 128.0;
    let (longest_ns, least_scale): (f64, f64) = if case.variant.draws_triangles() { (20e6, 0.4) } else { (8e6, 0.0) };
    let scale = (longest_ns / frame_ns).sqrt().max(least_scale).max(NARROWEST / f64::from(case.view.size[0]));
    if scale > 0.8 {
        case.view.size
    } else {
        case.view.size.map(|side| ((f64::from(side) * scale).round() as u32).max(1))
    }
}

/// Also gives the functions, and the frame's own times.
fn time_frame_and_functions(
    profile: &mut CaseProfile,
    trials: &mut Trials,
    sites: &[Site],
    has_mesh: bool,
    deadline: Instant,
) -> Result<(Vec<Function>, Times)> {
    const WANTED_ROUNDS: u32 = 12;
    const ROUNDS: usize = 60;
    let (compiled_by, timed_by) = (part_of_the_way(deadline, 0.2), part_of_the_way(deadline, 0.38));
    let frame = FrameTrials::add(trials, sites, &profile.stages, deadline)?;
    // The experiments on the whole frame come first, and take as long as about two functions do.
    let round = trials.frame_time * WANTED_ROUNDS;
    let most_functions = ((timed_by - compiled_by).div_duration_f64(round) as usize / 2).saturating_sub(1).clamp(2, 8);
    let functions = functions_that_ran(profile, sites);
    let mut pairs: Vec<Vec<Option<Pair>>> = Vec::new();
    for Function { stage, found, predicted } in &functions {
        let tried = pairs.iter().filter(|parts| !parts.is_empty()).count();
        let is_wanted = !found.is_whole_shader && *predicted > 0.01 && tried < most_functions;
        let parts = if is_wanted { sites[*stage].parts(found.selection.clone()) } else { Vec::new() };
        pairs.push(parts.iter().map(|part| Ok(trials.add_pairs(&[part], compiled_by)?[0])).collect::<Result<_>>()?);
    }
    let timings = trials.time(ROUNDS, timed_by.max(part_of_the_way(deadline, 0.15)))?;
    profile.bottleneck = frame.verdict(&timings, has_mesh);
    for (Function { stage, found, .. }, parts) in functions.iter().zip(pairs) {
        let is_all_shading = found.is_whole_shader
            && sites[*stage].is_shading
            && sites.iter().filter(|site| site.is_shading).count() == 1;
        let shares: Option<Vec<TimeShare>> = parts.into_iter().map(|pair| timings.share(pair?)).collect();
        let sum = shares.and_then(|shares| shares.into_iter().reduce(TimeShare::plus));
        let time = if is_all_shading { frame.fragment_share(&timings) } else { sum };
        profile.stages[*stage].functions.push(FunctionProfile {
            name: found.name.clone(),
            file: found.file.clone(),
            line: found.line,
            time,
        });
    }
    Ok((functions, Times::with_resolution(&timings.original().gpu, timings.original().resolution_ns)))
}

/// Its weighted cost. Work that compilers should drop still gets its turn, since some driver may not.
fn promise(line: &Line) -> f64 {
    line.effort.max(line.operations / 4) as f64
}

/// The costliest first.
fn functions_that_ran(profile: &CaseProfile, sites: &[Site]) -> Vec<Function> {
    let total = profile.lines().map(promise).sum::<f64>().max(1.0);
    let mut all: Vec<Function> = Vec::new();
    for (stage, Site { shader, .. }) in sites.iter().enumerate() {
        for found in functions(&shader.module(), &shader.file, &profile.sources) {
            let lines = profile.stages[stage].lines.iter().filter(|line| found.places.contains(&line.place()));
            let predicted = lines.map(promise).sum::<f64>() / total;
            if predicted > 0.0 {
                all.push(Function { stage, found, predicted });
            }
        }
    }
    all.sort_by(|a, b| b.predicted.total_cmp(&a.predicted));
    all
}

/// A line of the profile, by its indices.
#[derive(Clone, Copy)]
struct Candidate {
    stage: usize,
    line: usize,
    predicted: f64,
}

/// The likeliest first: by the counts, corrected by how far they were off for the innermost function that was measured.
fn candidates(profile: &CaseProfile, functions: &[Function]) -> Vec<Candidate> {
    /// So that a function that noise has put at zero is not left out altogether.
    const LEAST_SHARE: f64 = 0.02;
    let total = profile.lines().map(promise).sum::<f64>().max(1.0);
    let mut all: Vec<Candidate> = Vec::new();
    for (stage, counted) in profile.stages.iter().enumerate() {
        let own = functions.iter().filter(|function| function.stage == stage).zip(&counted.functions);
        let measured: Vec<(&Function, f64)> =
            own.filter_map(|(function, timed)| Some((function, timed.time?.share))).collect();
        for (index, line) in counted.lines.iter().enumerate().filter(|(_, line)| line.file != ADDED) {
            let innermost = measured.iter().rfind(|(function, _)| function.found.places.contains(&line.place()));
            let correction =
                innermost.map_or(1.0, |(function, share)| share.max(LEAST_SHARE) / function.predicted.max(LEAST_SHARE));
            all.push(Candidate { stage, line: index, predicted: correction * promise(line) / total });
        }
    }
    all.sort_by(|a, b| b.predicted.total_cmp(&a.predicted));
    all
}

fn time_lines(
    profile: &mut CaseProfile,
    trials: &mut Trials,
    sites: &[Site],
    functions: &[Function],
    deadline: Instant,
) -> Result<()> {
    const WANTED_ROUNDS: usize = 40;
    const MOST_ROUNDS: usize = 120;
    // Each further line leaves fewer rounds for all, so beyond ten there are only as many as can have enough.
    let for_sampling = deadline.saturating_duration_since(Instant::now()) / 2;
    let affordable = for_sampling.div_duration_f64(trials.frame_time) as usize / WANTED_ROUNDS;
    let subject = |candidate: Candidate| {
        let site = &sites[candidate.stage];
        let place = profile.stages[candidate.stage].lines[candidate.line].place();
        Some((candidate, site.subject(Selection::at(&site.shader.module(), &site.shader.file, &place))?))
    };
    let mut waiting: Vec<(Candidate, Subject)> =
        candidates(profile, functions).into_iter().filter_map(subject).take(affordable.clamp(12, 32)).collect();

    let compiled_by = part_of_the_way(deadline, 0.72);
    let mut tried: Vec<(Candidate, Option<Pair>)> = Vec::new();
    while let Some(technique) = waiting.first().map(|(_, subject)| subject.technique) {
        let most = if technique == Technique::Repeated { MOST_SHARING_A_CONTROL } else { 1 };
        let (batch, subjects): (Vec<Candidate>, Vec<Subject>) =
            waiting.extract_if(.., |(_, subject)| subject.technique == technique).take(most).unzip();
        let pairs = trials.add_pairs(&subjects.iter().collect::<Vec<&Subject>>(), compiled_by)?;
        tried.extend(batch.into_iter().zip(pairs));
    }
    let timings = trials.time(MOST_ROUNDS, deadline)?;
    for (Candidate { stage, line, .. }, pair) in tried {
        profile.stages[stage].lines[line].time = pair.and_then(|pair| timings.share(pair));
    }
    Ok(())
}

/// What the figures themselves show to be wrong with them.
fn doubts(profile: &CaseProfile) -> Vec<String> {
    let times = || profile.lines().filter_map(|line| line.time);
    let (Some(bottleneck), Some(accounted)) = (&profile.bottleneck, profile.accounted_share) else {
        return vec![format!(
            "the time did not reach all the experiments; give a longer --max-time, or a smaller {SIZE}"
        )];
    };
    let part = |part: BoundBy| bottleneck.shares.get(&part).copied().unwrap_or(0.0);
    let in_fragments = part(BoundBy::Arithmetic) + part(BoundBy::Textures) + part(BoundBy::Memory);
    let in_shaders = in_fragments + part(BoundBy::Vertices);
    let surely_accounted: f64 = times().map(|time| time.ci_low).sum();
    let faults = [
        (
            bottleneck.verdict == BoundBy::Overhead,
            format!("the frame is too small for its lines to show; give a larger {SIZE}"),
        ),
        (
            times().any(|time| time.ci_high - time.ci_low > 0.2),
            "some shares are not known to within 10 points; close other programs, or give a longer --max-time".to_owned(),
        ),
        (
            surely_accounted > in_shaders + 0.15,
            "the lines add up to more than the shaders take, as happens where work runs side by side; trust their order, and expect smaller gains".to_owned(),
        ),
        (
            in_fragments > 0.3 && accounted < 0.5 * in_fragments,
            "the lines account for under half of the shading time; the rest is in lines that were not measured, in branches and loops, or in work that runs side by side".to_owned(),
        ),
    ];
    faults.into_iter().filter(|(is_found, _)| *is_found).map(|(_, doubt)| doubt).collect()
}
