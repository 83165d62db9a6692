//! One run of `tune`: it shares out the time, searches, confirms, and times what it has written.

use std::path::Path;
use std::time::{Duration, Instant};

use super::judge::{Judgement, Moments};
use super::original::{Original, temporary_folder};
use super::propose::proposals;
use super::results::{Gap, SCHEMA, TradeOff, Tuning, Written};
use super::search::{Kept, Search, Timing, edits_of, is_sure};
use crate::bench::{Effort, validity};
use crate::effect::Variant;
use crate::error::Result;
use crate::profile::Profiler;
use crate::profile::heat::Measure;
use crate::profile::timing::suitable_size;
use crate::quality::difference::{Difference, Drawn};
use crate::quality::thumbnail::{jpeg_uri, over_grey};
use crate::render::{Case, Renderer};
use crate::scene::View;
use crate::stats::Estimate;

/// The moments that confirm a result are numbered from here, past all that the search uses.
const FIRST_NEW_MOMENT: u32 = 101;

pub struct TuneOptions<'a> {
    pub output: &'a Path,
    /// The largest mean FLIP error that is allowed.
    pub max_difference: f64,
    pub started: Instant,
    pub max_time: Duration,
}

/// How the time is shared out, from how long a frame takes.
struct Plan {
    small_size: [u32; 2],
    small_moments: u32,
    /// Drawing both images of one moment at the user's size, and comparing them.
    large_moment: Duration,
    large_frame: Duration,
    /// What is kept back for the last timing.
    timing: Duration,
    end: Instant,
}

fn sized(case: &Case, size: [u32; 2]) -> Case {
    Case { view: View { size, ..case.view.clone() }, ..case.clone() }
}

/// The same shape, with at most this many pixels.
fn shrunk([width, height]: [u32; 2], pixels: f64) -> [u32; 2] {
    let scale = (pixels / (f64::from(width) * f64::from(height))).sqrt().min(1.0);
    [width, height].map(|side| ((f64::from(side) * scale).round() as u32).max(1))
}

fn pixels([width, height]: [u32; 2]) -> f64 {
    f64::from(width) * f64::from(height)
}

impl Plan {
    fn new(renderer: &mut Renderer, case: &Case, options: &TuneOptions) -> Result<Self> {
        /// What FLIP takes for each pixel, with two cores or more.
        const FLIP_SECONDS: f64 = 0.8e-6;
        const SCREENING_SECONDS: f64 = 0.15;
        let mut seconds = |size: [u32; 2]| {
            let started = Instant::now();
            renderer
                .render(&case.scene, &case.variant, &sized(case, size).view)
                .map(|_| started.elapsed().as_secs_f64())
        };
        let probe = shrunk(case.view.size, 256.0 * 144.0);
        // The first frame has the driver compile the shaders. The second shows what does not grow with the size.
        let (_, fixed, frame) = (seconds([8, 8])?, seconds([8, 8])?, seconds(probe)?);
        let large_frame = frame + (frame - fixed).max(0.0) * (pixels(case.view.size) / pixels(probe) - 1.0);
        let small_size = shrunk(probe, (pixels(probe) * SCREENING_SECONDS / (8.0 * frame)).max(128.0 * 72.0));
        let small_frame = frame * pixels(small_size) / pixels(probe);
        Ok(Self {
            small_size,
            small_moments: ((SCREENING_SECONDS / small_frame) as u32).clamp(8, 32),
            large_moment: Duration::from_secs_f64(1.7 * large_frame + FLIP_SECONDS * pixels(case.view.size)),
            large_frame: Duration::from_secs_f64(large_frame),
            timing: options.max_time.mul_f64(0.1).min(Duration::from_secs(6)),
            end: options.started + options.max_time.mul_f64(0.96),
        })
    }

    /// How many moments at the user's size fit into `time`.
    fn large_moments(&self, time: Duration) -> u32 {
        (time.div_duration_f64(self.large_moment) as u32).clamp(2, 16)
    }
}

/// `case` has the original's variant. `watch` is told what is going on, and returns false to end the search early.
pub fn tune(
    renderer: &mut Renderer,
    original: &Original,
    case: &Case,
    options: &TuneOptions,
    watch: &mut dyn FnMut(&str) -> bool,
) -> Result<Tuning> {
    renderer.device.adapter.require_timestamps()?;
    let mut tuning = Tuning {
        schema: SCHEMA,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        device: renderer.device_name().to_owned(),
        size: case.view.size,
        max_difference: options.max_difference,
        warnings: case.variant.warnings(),
        ..Tuning::default()
    };
    watch("counting");
    let plan = Plan::new(renderer, case, options)?;
    let small = sized(case, plan.small_size);
    let (profile, image) = Profiler::default().count(renderer, &small)?;
    let covered: Vec<bool> = profile.heat.values(Measure::Overdraw).map(|fragments| fragments > 0.0).collect();
    tuning.warnings.extend(
        profile.covered_pixels.map_or(Ok(Vec::new()), |_| validity::warnings(renderer, &small, &image, &covered))?,
    );
    let mut moments = Moments::new(case, plan.small_size, 0..plan.small_moments);
    if moments.are_blank(renderer)? {
        tuning
            .warnings
            .push("its image is blank at every moment, so any edit would look the same; mend that first".to_owned());
        return Ok(tuning);
    }
    let mut waiting = proposals(&case.variant, &original.texts, &profile).into_iter();

    let for_confirming = (plan.large_moment * (plan.large_moments(options.max_time / 8) + 3)).min(options.max_time / 2);
    let can_glance = plan.small_size != case.view.size && plan.large_frame < options.max_time / 150;
    let mut search = Search {
        timed: sized(case, suitable_size(case, plan.large_frame.as_nanos() as f64)),
        small: moments,
        large: can_glance.then(|| Moments::new(case, case.view.size, 0..plan.small_moments.min(8))),
        limit: Gap::limit(options.max_difference),
        kept: Vec::new(),
        tried: 0,
        deadline: plan.end - plan.timing - for_confirming,
        slowest_try: Duration::ZERO,
        renderer,
        original,
        watch,
    };
    while search.has_time()
        && let Some(proposal) = waiting.next()
    {
        search.try_proposal(&proposal)?;
    }
    (tuning.tried, tuning.untried) = (search.tried, waiting.len());

    let was_gaining = !search.kept.is_empty();
    match confirm(&mut search, case, &plan)? {
        Some(confirmed) => finish(&mut tuning, &mut search, case, &plan, confirmed, options.output)?,
        None if was_gaining => tuning
            .warnings
            .push("the edits that passed the search did not hold on other moments at the full size".to_owned()),
        None => {}
    }
    Ok(tuning)
}

/// The moments on which the kept edits have been confirmed.
struct Confirmed {
    large: Moments,
    /// Of those moments, and of more at the search's size.
    judgement: Judgement,
}

/// Judges the result on moments that the search has not used. Where it fails, the edit at fault is made milder or
/// taken back, and the rest are judged again.
fn confirm(search: &mut Search, case: &Case, plan: &Plan) -> Result<Option<Confirmed>> {
    let left = || (plan.end - plan.timing).saturating_duration_since(Instant::now());
    let count = if (search.watch)("confirming") { plan.large_moments(left().mul_f64(0.45)) } else { 2 };
    // The user's own view is among them, since that is the one that they will look at.
    let mut large = Moments::new(case, case.view.size, (FIRST_NEW_MOMENT..).take(count as usize - 1).chain([0]));
    let mut small = Moments::new(case, plan.small_size, (2 * FIRST_NEW_MOMENT..).take(2 * plan.small_moments as usize));
    'again: while let Some(variant) = search.kept.last().map(|last| last.variant.clone()) {
        (search.watch)("confirming");
        let of_small = small.screen(search.renderer, &variant, search.limit)?;
        if !of_small.gap.is_within(search.limit) {
            retreat(search, &mut small, of_small.moment, left() > 3 * search.slowest_try + plan.large_moment * count)?;
            continue;
        }
        let mut judgement = Judgement::default();
        for first in (0..large.count()).step_by(2) {
            if first > 0 && left() < plan.large_moment {
                large.truncate(first);
                break;
            }
            let found = large.judge(search.renderer, &variant, first..large.count().min(first + 2))?;
            if !found.gap.is_within(search.limit) {
                if left() < plan.large_moment {
                    return Ok(None);
                }
                retreat(
                    search,
                    &mut large,
                    found.moment,
                    left() > 3 * search.slowest_try + plan.large_moment * (count + 2),
                )?;
                continue 'again;
            }
            judgement = judgement.worse(found);
        }
        return Ok(Some(Confirmed {
            large,
            judgement: Judgement { moment: judgement.moment, ..judgement.worse(of_small) },
        }));
    }
    Ok(None)
}

/// Finds the first edit with which this moment fails. With time to compile, the later edits stay.
fn retreat(search: &mut Search, moments: &mut Moments, moment: usize, has_time: bool) -> Result<()> {
    let mut culprit = 0..search.kept.len() - 1;
    while !culprit.is_empty() {
        let middle = (culprit.start + culprit.end) / 2;
        let worst = moments.glance(search.renderer, &search.kept[middle].variant, moment)?;
        if worst < search.limit.worst { culprit.start = middle + 1 } else { culprit.end = middle }
    }
    let mut later = search.kept.split_off(culprit.start);
    let faulty = later.remove(0);
    if !has_time {
        return Ok(());
    }
    let half = faulty.milder.len().saturating_sub(1) / 2;
    let milder = faulty.milder.get(half).cloned().map(|edit| Kept {
        edit,
        milder: faulty.milder[..half].to_vec(),
        ..faulty.clone()
    });
    // Each is timed again, since its gain was measured on top of the edit that has gone.
    for mut kept in milder.into_iter().chain(later) {
        let Ok(variant) = search.original.edited(&[edits_of(&search.kept), vec![&kept.edit]].concat()) else {
            continue;
        };
        let before = search.kept.last().map_or(&search.original.variant, |last| &last.variant).clone();
        kept.gap = search.small.screen(search.renderer, &variant, search.limit)?.gap;
        if let Some(gain) = search.gain(&before, &variant)?.filter(|_| kept.gap.is_within(search.limit)) {
            search.kept.push(Kept { gain, variant, ..kept });
        }
    }
    Ok(())
}

/// Writes the files to a temporary place and times them from there. Only a sure gain reaches `output`.
fn finish(
    tuning: &mut Tuning,
    search: &mut Search,
    case: &Case,
    plan: &Plan,
    mut confirmed: Confirmed,
    output: &Path,
) -> Result<()> {
    const LEAST_ROUNDS: f64 = 12.0;
    let is_hurried = !(search.watch)("timing the result");
    let Search { renderer, original, kept, .. } = search;
    let (edits, judged) = (edits_of(kept), &kept[kept.len() - 1].variant);
    let folder = temporary_folder()?;
    let written = Variant::parse(&original.write(
        &edits,
        judged,
        &folder.path().join(output.file_name().unwrap_or("tuned".as_ref())),
    )?)?;
    renderer.render(&case.scene, &written, &sized(case, [8, 8]).view)?;

    let moment = confirmed.judgement.moment;
    let image = confirmed.large.draw(renderer, &written, moment)?;
    let before = confirmed.large.original(renderer, moment)?;
    let after = Drawn { image, covered: before.covered.clone() };
    let comparison = Difference::between(before, &after, true);
    let own = sized(
        case,
        shrunk(case.view.size, if plan.large_frame > plan.timing / 8 { 480.0 * 270.0 } else { 1280.0 * 720.0 }),
    );
    let mut shot = |variant: &Variant| {
        renderer
            .render(&case.scene, variant, &own.view)
            .map(|image| jpeg_uri(&over_grey(&image.0), 92).unwrap_or_default())
    };
    let images = [shot(&case.variant)?, shot(&written)?];

    let least = if is_hurried { Duration::from_secs(1) } else { plan.timing / 2 };
    let time =
        plan.end.saturating_duration_since(Instant::now()).min(if is_hurried { least } else { plan.timing }).max(least);
    let affordable = time.as_secs_f64() / (2.0 * LEAST_ROUNDS * plan.large_frame.as_secs_f64());
    let timed = sized(case, shrunk(case.view.size, pixels(case.view.size) * affordable.max(0.01)));
    let effort = Effort { rounds: 300, deadline: Instant::now() + time, warms_up: true };
    let Some(timing) =
        Timing::of(renderer, &timed, [&case.variant, &written], effort)?.filter(|timing| is_sure(timing.speedup))
    else {
        tuning.warnings.push("the gain that the search saw did not hold in a fresh run".to_owned());
        return Ok(());
    };
    tuning.front = trade_offs(original, kept);
    let edits_in_words = tuning.front.pop().map(|last| last.edits).unwrap_or_default();
    tuning.front.sort_by(|a, b| a.speedup.ratio.total_cmp(&b.speedup.ratio));
    tuning.best = Some(TradeOff {
        speedup: timing.speedup.into(),
        difference: confirmed.judgement.gap.into(),
        edits: edits_in_words,
    });
    tuning.written = Some(Written {
        spec: original.write(&edits, judged, output)?,
        diff: original.diff(&edits, judged),
        timed_size: timed.view.size,
        original_ns: timing.medians_ns[0],
        tuned_ns: timing.medians_ns[1],
        confirmed_moments: confirmed.large.count(),
        comparison,
        images,
    });
    Ok(())
}

/// The shader after each edit in turn.
fn trade_offs(original: &Original, kept: &[Kept]) -> Vec<TradeOff> {
    let mut all: Vec<TradeOff> = Vec::new();
    let mut speedup = Estimate { value: 1.0, spread: Some(0.0) };
    for (index, step) in kept.iter().enumerate() {
        speedup = speedup.times(step.gain);
        let earlier = all.last().map_or(Vec::new(), |last| last.edits.clone());
        let edits =
            [earlier, original.describe_last(&edits_of(&kept[..=index]), step.reason, step.gain.into())].concat();
        all.push(TradeOff { speedup: speedup.into(), difference: step.gap.into(), edits });
    }
    all
}
