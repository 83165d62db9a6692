//! One run of `tune`: it searches, confirms, times the result and writes it.

use std::path::Path;
use std::time::Duration;

use super::confirm::{Confirmed, confirm};
use super::exact;
use super::judge::{Judge, Trial};
use super::moments::Moments;
use super::original::Original;
use super::plan::{Clock, Plan, pixels, shrunk};
use super::propose::proposals;
use super::results::{Gap, SCHEMA, TradeOff, Tuning, Written};
use super::search::{Kept, Search, edits_of, is_sure};
use crate::error::Result;
use crate::profile::results::CaseProfile;
use crate::profile::timing::suitable_size;
use crate::quality::difference::{Difference, Drawn};
use crate::quality::thumbnail::{jpeg_uri, over_grey};
use crate::render::Case;
use crate::stats::Estimate;

pub struct TuneOptions<'a> {
    pub output: &'a Path,
    /// The largest mean FLIP error that is allowed.
    pub max_difference: f64,
    pub max_time: Duration,
    pub only_exact: bool,
    /// The uniforms that may become constants.
    pub fixed: &'a [String],
}

/// `case` has the original's variant. `watch` is told what is going on, and returns false to end the search early.
pub fn tune(
    judge: &mut dyn Judge,
    clock: Clock,
    original: &Original,
    case: &Case,
    options: &TuneOptions,
    watch: &mut dyn FnMut(&str) -> bool,
) -> Result<Tuning> {
    let mut tuning = Tuning {
        schema: SCHEMA,
        version: env!("CARGO_PKG_VERSION").to_owned(),

        size: case.view.size,
        max_difference: options.max_difference,
        warnings: case.variant.warnings(),
        ..Tuning::default()
    };
    let fixed = exact::fixed_uniforms(&case.variant, options.fixed)?;
    watch("counting");
    let plan = Plan::new(judge, clock, case, options.max_time)?;
    // Each of the next steps compiles the shader once more.
    let is_late =
        |tuning: &mut Tuning| {
            let is_late = clock() > plan.end - plan.timing;
            tuning.warnings.extend(is_late.then(|| {
                "compiling it took all of the time, so no edit was tried; give a longer --max-time".to_owned()
            }));
            is_late
        };
    if is_late(&mut tuning) {
        return Ok(tuning);
    }
    let (profile, doubts) = judge.check(&case.sized(plan.small_size))?;
    tuning.warnings.extend(doubts);
    let mut moments = Moments::new(case, plan.small_size, 0..plan.small_moments);
    if moments.are_blank(judge)? {
        tuning
            .warnings
            .push("its image is blank at every moment, so any edit would look the same; mend that first".to_owned());
        return Ok(tuning);
    }
    if is_late(&mut tuning) {
        return Ok(tuning);
    }
    let for_confirming = (plan.large_moment * (plan.large_moments(options.max_time / 8) + 3)).min(options.max_time / 2);
    let can_glance = plan.small_size != case.view.size && plan.large_frame < options.max_time / 150;
    let mut search = Search {
        timed: case.sized(suitable_size(case, plan.large_frame.as_nanos() as f64)),
        small: moments,
        large: can_glance.then(|| Moments::new(case, case.view.size, 0..plan.small_moments.min(8))),
        limit: Gap::limit(options.max_difference),
        kept: Vec::new(),
        tried: 0,
        deadline: plan.end - plan.timing - for_confirming,
        slowest_try: Duration::ZERO,
        judge,
        clock,
        original: original.clone(),
        watch,
    };
    // The exact edits and the advice get these shares of the search's time, and the other edits whatever is left.
    let (end, left) = (search.deadline, search.deadline.saturating_sub(clock()));
    let (for_exact, for_advice) = if options.only_exact { (0.7, 0.15) } else { (0.4, 0.1) };
    search.deadline = clock() + left.mul_f64(for_exact);
    if !fixed.is_empty() && !exact::make_constants(&mut search, &fixed)? {
        tuning.warnings.push("the uniforms of --fixed were left as they are, since constants were not surely faster, or could not be put in their place".to_owned());
    }
    exact::skip_idle_work(&mut search)?;
    search.deadline = end.min(clock() + left.mul_f64(for_advice));
    tuning.constants = exact::advise_constants(&mut search, &fixed)?;
    search.deadline = end;
    if search.has_time() {
        tuning.uniform_work = search.judge.uniform_work(&search.timed, &profile, left.mul_f64(for_advice))?;
    }
    if !options.only_exact {
        try_other_edits(&mut tuning, &mut search, profile, &case.sized(plan.small_size))?;
    }
    tuning.tried = search.tried;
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

/// Those that only look the same. `profile` is of the original, in the `small` case.
fn try_other_edits(tuning: &mut Tuning, search: &mut Search, mut profile: CaseProfile, small: &Case) -> Result<()> {
    let start = search.latest().clone();
    if !search.kept.is_empty() {
        profile = search.judge.count(&small.with_variant(&start))?;
    }
    let Original { texts, entries, .. } = &search.original;
    let masks = search.judge.masks(&search.small.usual_cases(&start))?;
    let mut waiting = proposals(&start, texts, &profile, &masks, entries).into_iter();
    for mut mask in masks.causes.into_iter().filter(|mask| texts.contains_key(&mask.place.file)) {
        mask.place.line = search.original.line_as_read(&mask.place.file, mask.place.line);
        tuning.left_alone.push(mask);
    }
    while search.has_time()
        && let Some(proposal) = waiting.next()
    {
        search.try_proposal(&proposal)?;
    }
    tuning.untried = waiting.len();
    Ok(())
}

/// Times the result afresh. Only a sure gain reaches `output`.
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
    let Search { judge, clock, original, kept, .. } = search;
    let (edits, judged) = (edits_of(kept), &kept[kept.len() - 1].variant);

    let moment = confirmed.judgement.moment;
    let image = over_grey(&judge.draw(&confirmed.large.case(judged, moment))?.image.0);
    let before = confirmed.large.original(*judge, moment)?;
    let after = Drawn { image, covered: before.covered.clone() };
    let comparison = Difference::between(before, &after, true);
    let most_pixels: f64 = if plan.large_frame > plan.timing / 8 { 480.0 * 270.0 } else { 1280.0 * 720.0 };
    let own = case.sized(shrunk(case.view.size, most_pixels));
    let mut shot =
        |case: &Case| judge.draw(case).map(|drawn| jpeg_uri(&over_grey(&drawn.image.0), 92).unwrap_or_default());
    let images = [shot(&own)?, shot(&own.with_variant(judged))?];

    let least = if is_hurried { Duration::from_secs(1) } else { plan.timing / 2 };
    let time = plan.end.saturating_sub(clock()).min(if is_hurried { least } else { plan.timing }).max(least);
    let affordable = time.as_secs_f64() / (2.0 * LEAST_ROUNDS * plan.large_frame.as_secs_f64());
    let timed = case.sized(shrunk(case.view.size, pixels(case.view.size) * affordable.max(0.01)));
    let trial = Trial { rounds: 300, time, warms_up: true };
    let Some(timing) = judge.time(&timed, &timed.with_variant(judged), trial)?.filter(|timing| is_sure(timing.speedup))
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
        spec: original.write(&edits, judged, output)?.to_string(),
        diff: original.diff(&edits, judged),
        timed_size: timed.view.size,
        original_ns: timing.old_ns,
        tuned_ns: timing.new_ns,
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
        let own = match &step.exact {
            Some(exact) => vec![exact.clone()],
            None => original.describe_last(&edits_of(&kept[..=index]), step.reason, step.gain.into()),
        };
        let edits = [earlier, own].concat();
        all.push(TradeOff { speedup: speedup.into(), difference: step.gap.into(), edits });
    }
    all
}
