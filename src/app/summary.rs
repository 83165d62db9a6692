//! Makes the result from the frames that were measured.

use std::collections::{BTreeMap, BTreeSet};

use super::experiments::{Experiment, Question};
use super::history::{Frame, History};
use super::lines::LineTrial;
use super::protocol::ORIGINAL;
use super::results::{AppResult, LineResult, PassResult, SCHEMA, ShaderResult, Share, Span, SwapResult, TimedFrame};
use super::session::{Device, Session, replay_refusal};
use super::shaders::ShaderIndex;
use crate::bench::results::{Ratio, Times};
use crate::bench::timekeeper::probe::step_in_ticks;
use crate::error::{Error, Result, failure};
use crate::profile::results::TimeShare;
use crate::stats::{self, LEAST_DIFFERENCE, LEAST_SPREAD, Margin};

const TIMELINE_FRAMES: usize = 20;
const PASSES_FOR_THE_STEP: usize = 64;

/// What one pass took in each frame that has it.
#[derive(Default)]
struct Samples {
    times: Vec<Option<f64>>,
    /// For each run with timestamps inside it, the part of it that each shader took.
    parts: Vec<BTreeMap<ShaderIndex, f64>>,
    /// The furthest place in a frame at which it came.
    place: usize,
}

/// Also says why an experiment has no answer, if one has none.
pub fn summarise(session: &Session, program: &str) -> Result<(AppResult, Option<Error>)> {
    let device = session.main_device().ok_or_else(|| {
        failure!(
            "no Vulkan device was made, so {program} does not seem to use Vulkan; it may need an option for that. The layer cannot reach a program that runs as administrator, in a container, or as 32-bit code"
        )
    })?;
    let (history, all_frames) = (&device.history, device.history.frames());
    let frames: Vec<&Frame> =
        all_frames.iter().copied().filter(|frame| frame.turn.is_none_or(|turn| turn.variant == ORIGINAL)).collect();
    if frames.is_empty() {
        return Err(match (history.seen, history.lost) {
            (0, _) => failure!("{program} made a Vulkan device, and finished no frame; let it run for longer"),
            (_, 0) => {
                failure!("none of its {} frames was measured; let it run for longer, or skip fewer", history.seen)
            }
            _ => failure!("no frame had usable timestamps; `normlab doctor` checks this driver"),
        });
    }
    let mut samples: Vec<(usize, Samples)> = samples_by_pass(&frames).into_iter().collect();
    samples.sort_by_key(|(_, own)| own.place);
    let step_ns = timer_step_ns(&all_frames, device.facts.tick_ns);
    let frame_times: Vec<Option<f64>> = frames.iter().map(|frame| Some(frame.gpu_ns)).collect();
    let mut result = AppResult {
        schema: SCHEMA,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        program: program.to_owned(),
        device: device.facts.name.clone(),
        presents: device.presents,
        frames: history.measured.max(all_frames.len() as u64),
        gpu_ns: Times::with_resolution(&frame_times, step_ns),
        timeline: timeline(&frames, &samples),
        ..AppResult::default()
    };
    add_passes(&mut result, session, history, &frames, &samples, step_ns);
    let used = add_shaders(&mut result, session, history, &samples, step_ns);
    result.warnings = warnings(session, device, &samples);
    let rounds = rounds(&all_frames);
    let mut shortfall: Option<Error> = None;
    for experiment in &session.experiments.all {
        let shader = experiment.shader.filter(|shader| used.contains(shader));
        let answered = match shader {
            Some(shader) => add_answer(
                &mut result,
                experiment,
                &session.shaders.all[shader].id,
                &Rounds { history, rounds: &rounds, shader, step_ns },
            ),
            None => Err(failure!(
                "no frame that was measured uses it; take an id from the table, of a run with the same options"
            )),
        };
        shortfall = shortfall.or(answered.err().map(|error| error.at(format!("shader {}", experiment.id))));
    }
    Ok((result, shortfall))
}

/// The timer may move in steps of many ticks, and no interval is narrower than one step.
fn timer_step_ns(frames: &[&Frame], tick_ns: f64) -> f64 {
    let spans = frames.iter().flat_map(|frame| &frame.runs).filter_map(|run| run.span.as_ref());
    let times: Vec<f64> = spans.take(PASSES_FOR_THE_STEP).flat_map(|span| [span.start, span.end]).collect();
    step_in_ticks(times.array_windows().map(|[a, b]| ((b - a).abs() / tick_ns).round() as u64).collect()) * tick_ns
}

fn samples_by_pass(frames: &[&Frame]) -> BTreeMap<usize, Samples> {
    let mut all: BTreeMap<usize, Samples> = BTreeMap::new();
    for frame in frames {
        let mut sums: BTreeMap<usize, Option<f64>> = BTreeMap::new();
        for (place, run) in frame.runs.iter().enumerate() {
            let (own, time) = (all.entry(run.pass).or_default(), run.span.as_ref().map(|span| span.end - span.start));
            if !sums.contains_key(&run.pass) {
                own.place = own.place.max(place);
            }
            let sum = sums.entry(run.pass).or_default();
            *sum = time.map(|time| time + sum.unwrap_or(0.0)).or(*sum);
            if let Some((by_shader, time)) = run.by_shader.as_ref().zip(time.filter(|&time| time > 0.0)) {
                own.parts.push(by_shader.iter().map(|(&shader, part)| (shader, part / time)).collect());
            }
        }
        sums.into_iter().for_each(|(pass, sum)| all.entry(pass).or_default().times.push(sum));
    }
    all
}

/// Shares come from medians, so that one long frame moves none, and are weighted by how often a pass comes.
fn add_passes(
    result: &mut AppResult,
    session: &Session,
    history: &History,
    frames: &[&Frame],
    samples: &[(usize, Samples)],
    step_ns: f64,
) {
    for (index, own) in samples {
        let pass = &history.passes[*index];
        let gpu_ns = Times {
            samples: Vec::new(),
            outliers: Vec::new(),
            dropped_rounds: Vec::new(),
            ..Times::with_resolution(&own.times, step_ns)
        };
        let shaders = pass.shaders.iter().map(|&shader| session.shaders.all[shader].id.clone()).collect();
        let presence = own.times.len() as f64 / frames.len() as f64;
        result.passes.push(PassResult {
            name: pass.name.clone(),
            kind: pass.kind,
            gpu_ns,
            presence,
            share: None,
            shaders,
        });
    }
    let weight = |pass: &PassResult| Some(pass.gpu_ns.median? * pass.presence);
    let other = stats::median(&frames.iter().map(|frame| frame.other_ns).collect::<Vec<f64>>()).unwrap_or(0.0);
    let total = (other + result.passes.iter().filter_map(weight).sum::<f64>()).max(1.0);
    result.other_share = other / total;
    result.passes.iter_mut().for_each(|pass| pass.share = weight(pass).map(|weight| weight / total));
}

/// A shader's share of the frame through one pass. `None` if the pass was not divided among its shaders.
fn share_through(pass: &PassResult, samples: &Samples, shader: ShaderIndex, step_ns: f64) -> Option<Margin> {
    let parts: Vec<f64> = samples.parts.iter().filter_map(|parts| parts.get(&shader).copied()).collect();
    let (part, share) = (stats::margin(&parts)?, pass.share? * parts.len() as f64 / samples.parts.len() as f64);
    let step = step_ns / pass.gpu_ns.median?;
    let reach = part
        .reach
        .zip(pass.gpu_ns.estimate()?.spread)
        .map(|(reach, spread)| reach.hypot(part.value * spread).max(step));
    Some(Margin { value: share * part.value, reach: reach.map(|reach| share * reach) })
}

/// Returns the shaders that the passes use.
fn add_shaders(
    result: &mut AppResult,
    session: &Session,
    history: &History,
    samples: &[(usize, Samples)],
    step_ns: f64,
) -> BTreeSet<ShaderIndex> {
    let used: BTreeSet<ShaderIndex> =
        samples.iter().flat_map(|(pass, _)| &history.passes[*pass].shaders).copied().collect();
    for &shader in &used {
        let passes = || {
            samples.iter().zip(&result.passes).filter(|((pass, _), _)| history.passes[*pass].shaders.contains(&shader))
        };
        let is_whole =
            passes().all(|((_, own), pass)| !own.parts.is_empty() || pass.share.is_some_and(|share| share < 0.001));
        let shares: Vec<Margin> =
            passes().filter_map(|((_, own), pass)| share_through(pass, own, shader, step_ns)).collect();
        let share: f64 = shares.iter().map(|part| part.value).sum();
        let reach: f64 = shares.iter().map(|part| part.reach.unwrap_or(part.value)).sum::<f64>().max(LEAST_SPREAD);
        let time = Share { share, ci_low: (share - reach).max(0.0), ci_high: (share + reach).min(1.0) };
        let own = &session.shaders.all[shader];
        result.shaders.push(ShaderResult {
            id: own.id.clone(),
            stage: own.stage_name().to_owned(),
            name: session.shaders.name(shader),
            time: (is_whole && !shares.is_empty()).then_some(time),
            lines: Vec::new(),
        });
    }
    let share = |shader: &ShaderResult| shader.time.map_or(-1.0, |time| time.share);
    result.shaders.sort_by(|a, b| share(b).total_cmp(&share(a)));
    let order: Vec<&String> = result.shaders.iter().map(|shader| &shader.id).collect();
    result
        .passes
        .iter_mut()
        .for_each(|pass| pass.shaders.sort_by_key(|id| order.iter().position(|other| *other == id)));
    used
}

fn timeline(frames: &[&Frame], samples: &[(usize, Samples)]) -> Vec<TimedFrame> {
    let last = &frames[frames.len().saturating_sub(TIMELINE_FRAMES)..];
    let starts = last.iter().flat_map(|frame| &frame.runs).filter_map(|run| Some(run.span.as_ref()?.start));
    let origin = starts.fold(f64::MAX, f64::min);
    let timed = |frame: &&Frame| {
        let spans = frame.runs.iter().filter_map(|run| {
            let (pass, span) = (samples.iter().position(|(pass, _)| *pass == run.pass)?, run.span.clone()?);
            Some(Span { pass, queue: run.queue, start_ns: span.start - origin, gpu_ns: span.end - span.start })
        });
        TimedFrame { gpu_ns: frame.gpu_ns, spans: spans.collect() }
    };
    last.iter().map(timed).collect()
}

fn warnings(session: &Session, device: &Device, samples: &[(usize, Samples)]) -> Vec<String> {
    let history = &device.history;
    let count = |applies: &dyn Fn(usize, &Samples) -> bool| {
        samples.iter().filter(|(pass, own)| applies(*pass, own)).count() as u64
    };
    let is_timed = |own: &Samples| own.times.iter().any(Option::is_some);
    let others = session.devices.iter().filter(|other| other.history.seen > 0).count() as u64 - 1;
    let counted = [
        (others, "further Vulkan devices that did work are left out"),
        (history.lost, "frames had invalid timestamps and are left out"),
        (history.mixed, "frames were recorded partly with one variant and partly with another, and are left out"),
        (
            count(&|_, own| !is_timed(own)),
            "passes could not be timed, as on a queue without timestamps, and the shares leave them out",
        ),
        (
            count(&|_, own| {
                is_timed(own) && own.parts.is_empty() && own.times.iter().flatten().any(|&time| time > 0.0)
            }),
            "passes could not be divided among their shaders; --swap and --lines still work there",
        ),
        (
            count(&|pass, _| history.passes[pass].has_unknown_shaders),
            "passes use shaders that the layer cannot see, such as shader objects or those of ray tracing",
        ),
    ];
    let mut all: Vec<String> =
        counted.into_iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect();
    if !history.is_measuring {
        all.push(
            "the run ended within the warm-up, so the times may include some of it; let it run for longer".to_owned(),
        );
    }
    if device.facts.is_software {
        all.push("this is a software driver, whose times say little about a GPU".to_owned());
    }
    all
}

/// The first frame of each variant, round by round.
fn rounds<'a>(frames: &[&'a Frame]) -> Vec<BTreeMap<u32, &'a Frame>> {
    let mut all: BTreeMap<u64, BTreeMap<u32, &Frame>> = BTreeMap::new();
    for (frame, turn) in frames.iter().filter_map(|&frame| Some((frame, frame.turn?))) {
        all.entry(turn.round).or_default().entry(turn.variant).or_insert(frame);
    }
    all.into_values().collect()
}

/// The rounds, as an experiment on one shader sees them.
struct Rounds<'a> {
    history: &'a History,
    rounds: &'a [BTreeMap<u32, &'a Frame>],
    shader: ShaderIndex,
    step_ns: f64,
}

impl Rounds<'_> {
    fn of_frame(&self, variant: u32) -> Vec<Option<f64>> {
        self.rounds.iter().map(|round| Some(round.get(&variant)?.gpu_ns)).collect()
    }

    /// The other passes would add their noise, and any change that follows from a changed image.
    fn of_its_passes(&self, variant: u32) -> Vec<Option<f64>> {
        let sum = |frame: &Frame| {
            let own = frame.runs.iter().filter(|run| self.history.passes[run.pass].shaders.contains(&self.shader));
            own.filter_map(|run| run.span.clone()).map(|span| span.end - span.start).reduce(|a, b| a + b)
        };
        self.rounds.iter().map(|round| sum(round.get(&variant)?)).collect()
    }

    /// The timer's step as a share of the median of these times.
    fn step_in(&self, times: &[Option<f64>]) -> f64 {
        let valid: Vec<f64> = times.iter().flatten().copied().collect();
        stats::median(&valid).map_or(1.0, |median| self.step_ns / median.max(self.step_ns))
    }

    fn line(&self, trial: &LineTrial) -> LineResult {
        let [with, without] = [trial.with, trial.without].map(|variant| self.of_its_passes(variant));
        let frame = self.of_frame(ORIGINAL);
        let time = TimeShare::between(&with, &without, &frame, 2.0 * self.step_in(&frame), trial.technique);
        let place = trial.place.clone();
        LineResult { file: place.file, line: place.line, function: place.function, source: trial.source.clone(), time }
    }
}

fn add_answer(result: &mut AppResult, experiment: &Experiment, id: &str, rounds: &Rounds) -> Result<()> {
    let is_answered = match &experiment.question {
        &Question::Swap { ref swap, variant } => {
            let ratio = |times: fn(&Rounds, u32) -> Vec<Option<f64>>| {
                let (new, old) = (times(rounds, variant), times(rounds, ORIGINAL));
                let ratios = stats::paired(&new, &old, |new, old| new / old);
                let step = rounds.step_in(&new).hypot(rounds.step_in(&old));
                let found =
                    stats::estimate(&ratios).filter(|_| variant != ORIGINAL && ratios.len() >= stats::LEAST_ROUNDS);
                (ratios.len(), Ratio::new(found.map(|found| found.no_finer_than(step)), LEAST_DIFFERENCE))
            };
            let ((count, whole), (_, in_its_passes)) =
                (ratio(|all, one| all.of_frame(one)), ratio(|all, one| all.of_its_passes(one)));
            let file = swap.file.display().to_string();
            result.swaps.push(SwapResult { id: id.to_owned(), file, rounds: count, ratio: whole, in_its_passes });
            whole.ratio.is_some()
        }
        Question::Lines(trials) if trials.is_empty() => {
            return Err(failure!("it has no work that can be timed; name another"));
        }
        Question::Lines(trials) => {
            let mut lines: Vec<LineResult> = trials.iter().map(|trial| rounds.line(trial)).collect();
            let share = |line: &LineResult| line.time.map_or(-1.0, |time| time.share);
            lines.sort_by(|a, b| share(b).total_cmp(&share(a)));
            if lines.iter().all(|line| line.line == 0) {
                result.warnings.push(format!(
                    "shader {id} has no line numbers, so it is divided by function; compile it with -g, or start Godot with --generate-spirv-debug-info, and take its new id"
                ));
            }
            if lines.iter().filter_map(|line| line.time).any(|time| time.ci_high - time.ci_low > 0.2) {
                result
                    .warnings
                    .push("some lines' shares are not known to within 10 points; measure more frames".to_owned());
            }
            let is_answered = lines[0].time.is_some();
            if let Some(shader) = result.shaders.iter_mut().find(|shader| shader.id == id) {
                shader.lines = lines;
            }
            is_answered
        }
    };
    match is_answered {
        true => Ok(()),
        false if rounds.history.replayed > 0 => Err(replay_refusal()),
        false => Err(failure!("too few frames drew each of its variants; measure more frames")),
    }
}
