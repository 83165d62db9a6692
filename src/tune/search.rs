//! A greedy search. Each proposal is tried on top of the edits that have been kept: first its image, then its time.

use std::time::Duration;

use image::RgbImage;

use super::edit::{Edit, Splice};
use super::judge::{Judge, Trial};
use super::moments::{Judgement, Moments};
use super::original::Original;
use super::plan::Clock;
use super::propose::{Choices, Proposal, constant};
use super::results::{Gap, LineEdit};

use crate::effect::Variant;
use crate::error::Result;
use crate::render::Case;
use crate::stats::Estimate;

/// A smaller gain is not worth an edit that someone has to review.
pub const LEAST_GAIN: f64 = 1.025;
/// The search keeps this far under the limit, since other moments and a larger image will be somewhat worse.
const MARGIN: f64 = 0.8;

/// An edit that was kept, and the shader with it and all before it.
#[derive(Clone)]
pub struct Kept {
    pub edit: Edit,
    pub reason: &'static str,
    /// The milder steps of its proposal, to fall back on.
    pub milder: Vec<Edit>,
    pub gain: Estimate,
    pub gap: Gap,
    pub variant: Variant,
    /// Set for an exact edit. That is in the original's texts by now, so its `edit` is empty.
    pub exact: Option<LineEdit>,
}

pub struct Search<'a> {
    pub judge: &'a mut dyn Judge,
    pub clock: Clock<'a>,
    pub original: Original,
    /// The original at the size at which variants are timed.
    pub timed: Case,
    /// Many small images.
    pub small: Moments,
    /// The first of the same moments at the user's size. `None` where that is no larger, or too slow.
    pub large: Option<Moments>,
    pub limit: Gap,
    pub kept: Vec<Kept>,
    pub tried: usize,
    /// Is told what is going on, and returns false to stop.
    pub watch: &'a mut dyn FnMut(&str) -> bool,
    pub deadline: Duration,
    /// The longest that compiling and screening one variant has taken.
    pub slowest_try: Duration,
}

/// A variant whose images have passed.
struct Passed {
    variant: Variant,
    judgement: Judgement,
}

pub fn edits_of(kept: &[Kept]) -> Vec<&Edit> {
    kept.iter().map(|kept| &kept.edit).collect()
}

impl Search<'_> {
    /// The shader with all the edits that have been kept.
    pub fn latest(&self) -> &Variant {
        self.kept.last().map_or(&self.original.variant, |last| &last.variant)
    }

    pub fn has_time(&mut self) -> bool {
        (self.watch)(&format!("trying edits, {} kept", self.kept.len()))
            && (self.clock)() + self.slowest_try < self.deadline
    }

    pub fn try_proposal(&mut self, proposal: &Proposal) -> Result<()> {
        let sample = match &proposal.choices {
            Choices::Steps(steps) => steps[steps.len() - 1].clone(),
            Choices::Mean { place, ty } => constant(place, ty, 0.0),
        };
        if self.kept.iter().any(|kept| kept.edit.conflicts_with(&sample) && !sample.swallows(&kept.edit)) {
            return Ok(());
        }
        let steps = match &proposal.choices {
            Choices::Steps(steps) => steps.clone(),
            Choices::Mean { place, ty } => Vec::from_iter(self.mean(place, ty)?),
        };
        let Some((index, Passed { variant, judgement })) = self.boldest(&steps)? else { return Ok(()) };
        // Live work that changes nothing at all is masked, by whatever means.
        let old = self.latest().clone();
        if !self.small.tell_apart(self.judge, &old, &variant)? {
            return Ok(());
        }
        if let Some(gain) = self.gain(&variant)? {
            let (edit, milder) = (steps[index].clone(), steps[..index].to_vec());
            let swallowed = self.kept.extract_if(.., |kept| edit.swallows(&kept.edit));
            let gain = swallowed.fold(gain, |gain, inner| gain.times(inner.gain));
            self.kept.push(Kept {
                edit,
                reason: proposal.reason,
                milder,
                gain,
                gap: judgement.gap,
                variant,
                exact: None,
            });
        }
        Ok(())
    }

    /// `None` if it does not compile, or the driver refuses it.
    pub fn compile(&mut self, edit: &Edit) -> Result<Option<Variant>> {
        let mut edits = edits_of(&self.kept);
        edits.retain(|kept| !edit.swallows(kept));
        edits.push(edit);
        self.tried += 1;
        let Ok(variant) = self.original.edited(&edits) else { return Ok(None) };
        Ok(self.judge.accepts(&self.small.case(&variant, 0))?.then_some(variant))
    }

    fn screen(&mut self, edit: &Edit) -> Result<Option<Passed>> {
        let (started, limit) = ((self.clock)(), Gap::limit(MARGIN * self.limit.mean));
        let Some(variant) = self.compile(edit)? else { return Ok(None) };
        let judgement = self.small.screen(self.judge, &variant, limit)?;
        let mut passes = judgement.gap.is_within(limit);
        // A small image can lose a small object, and blurs a small fault into its surroundings.
        if let Some(large) = &mut self.large {
            for moment in [judgement.moment % large.count(), self.tried % large.count()] {
                passes =
                    passes && Gap { mean: 0.0, worst: large.glance(self.judge, &variant, moment)? }.is_within(limit);
            }
        }
        self.slowest_try = self.slowest_try.max((self.clock)() - started);
        Ok(passes.then_some(Passed { variant, judgement }))
    }

    /// By bisection. Most proposals fail at their mildest step, so that comes first.
    fn boldest(&mut self, steps: &[Edit]) -> Result<Option<(usize, Passed)>> {
        let (mut best, mut open): (Option<(usize, Passed)>, std::ops::Range<usize>) = (None, 0..steps.len());
        while !open.is_empty() && self.has_time() {
            let index = if best.is_none() { 0 } else { (open.start + open.end - 1).div_ceil(2) };
            match self.screen(&steps[index])? {
                Some(passed) => (best, open.start) = (Some((index, passed)), index + 1),
                None => open.end = index,
            }
        }
        Ok(best)
    }

    /// The constant whose image is nearest to the original's, if the image is about linear in it: a mean that is
    /// weighted by how much each use shows. Two probes give the line.
    fn mean(&mut self, place: &Splice, ty: &str) -> Result<Option<Edit>> {
        const PROBES: [f64; 2] = [0.25, 0.75];
        let moments = self.small.count().min(3);
        let mut probes: Vec<Vec<f64>> = Vec::new();
        let levels = |image: &RgbImage| image.iter().map(|&level| f64::from(level)).collect::<Vec<f64>>();
        for value in PROBES {
            if !self.has_time() {
                return Ok(None);
            }
            let Some(variant) = self.compile(&constant(place, ty, value))? else { return Ok(None) };
            let probe = probes.push_mut(Vec::new());
            for moment in 0..moments {
                let Some(pairs) = self.small.draw(self.judge, &variant, moment)? else { return Ok(None) };
                probe.extend(levels(&pairs[0].own));
            }
        }
        let wanted =
            (0..moments).map(|moment| self.small.original(self.judge, moment).map(|drawn| levels(&drawn.image)));
        let wanted = wanted.collect::<Result<Vec<Vec<f64>>>>()?.concat();
        let pixels =
            || probes[0].iter().zip(&probes[1]).zip(&wanted).map(|((low, high), wanted)| (high - low, wanted - low));
        let squares: f64 = pixels().map(|(slope, _)| slope * slope).sum();
        let along = if squares > 0.0 { pixels().map(|(slope, rest)| slope * rest).sum::<f64>() / squares } else { 0.5 };
        // Where even the best point of the line is far off, a third compile would be wasted.
        let residual = pixels().map(|(slope, rest)| (rest - along * slope).abs()).sum::<f64>() / wanted.len() as f64;
        let value = ((PROBES[0] + along * (PROBES[1] - PROBES[0])) * 50.0).round() / 50.0 + 0.0;
        Ok((residual < 120.0 * self.limit.mean).then(|| constant(place, ty, value)))
    }

    /// `None` unless `new` is surely faster than the shader with the kept edits. A doubtful gain is timed again, for longer.
    pub fn gain(&mut self, new: &Variant) -> Result<Option<Estimate>> {
        let (old, new) = (self.timed.with_variant(self.latest()), self.timed.with_variant(new));
        for rounds in [16, 80] {
            let trial = Trial { rounds: rounds as usize, time: Duration::from_millis(20) * rounds, warms_up: false };
            match self.judge.time(&old, &new, trial)?.map(|timing| timing.speedup) {
                Some(found) if is_sure(found) => return Ok(Some(found)),
                Some(found) if found.value < 1.015 => break,
                _ => {}
            }
        }
        Ok(None)
    }
}

pub fn is_sure(speedup: Estimate) -> bool {
    speedup.value >= LEAST_GAIN && speedup.low().is_some_and(|low| low > 1.0)
}
