//! Whether a variant looks like the original, at many moments and from many sides.

use image::RgbImage;
use image::imageops::crop_imm;
use rayon::prelude::*;

use super::judge::Judge;
use super::results::Gap;
use crate::effect::Variant;
use crate::error::Result;
use crate::quality::data::{Scope, differing_data, has_changed};
use crate::quality::difference::{Difference, Drawn};
use crate::quality::exposures::{Exposed, exposed};
use crate::quality::thumbnail::over_grey;
use crate::quality::visibility::{REGION_SIDE, flip_map, worst_region};
use crate::render::outputs::Purpose;
use crate::render::{Case, Outputs};
use crate::scene::View;
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::Source;
use glam::DVec3;

const SECONDS: f64 = 10.0;
const LATE_SECONDS: f64 = 300.0;
/// How far a close camera stands from the model's centre.
const CLOSE_RADII: f64 = 1.3;

/// Views of the original at one size. Each image is drawn when it is first needed.
pub struct Moments {
    case: Case,
    views: Vec<View>,
    originals: Vec<Option<Reference>>,
}

/// What the original writes at one moment.
struct Reference {
    outputs: Outputs,
    drawn: Drawn,
}

/// A comparison's outcome, and the index of the moment that was worst.
#[derive(Clone, Copy, Default)]
pub struct Judgement {
    pub gap: Gap,
    pub moment: usize,
}

/// The case as it is for `number` 0. The others fill ten seconds and a turn of the model ever more finely, so any run of
/// numbers is evenly spread, and no two runs share a moment. Some lie minutes later, and some look from close by.
fn moment(case: &Case, number: u32) -> View {
    if number == 0 {
        return case.later(0.0).view;
    }
    // Each steps by an irrational share of its range. The first is the golden ratio.
    let [when, around, above] = [0.618_034, 0.414_214, 0.732_051].map(|step: f64| (f64::from(number) * step).fract());
    let mut view = case.later(if number % 4 == 2 { LATE_SECONDS } else { SECONDS } * when).view;
    if number % 4 == 3 {
        let pointer = [around as f32 * view.size[0] as f32, (0.25 + 0.5 * above as f32) * view.size[1] as f32];
        (view.input.pointer, view.input.drag) = (pointer, [pointer[0], pointer[1], pointer[0], pointer[1]]);
    }
    // A camera that the user has placed keeps its height.
    view.orbit = view.orbit.or(view.eye.is_none().then_some([25.0, 60.0 * above - 10.0]));
    if number % 8 == 5 && view.eye.is_none() && view.target.is_none() && case.variant.uses_model() {
        let bounds = case.scene.bounds;
        view.eye = Some((bounds.center() + DVec3::Z * CLOSE_RADII * bounds.radius).into());
    }
    View { turn: view.turn + 360.0 * around, ..view }
}

/// Whether every moment draws the same image.
pub fn is_still(variant: &Variant) -> bool {
    use BuiltInUniform::{Date, Drag, FrameNumber, Pointer, Time};
    let reads_frame = variant
        .active_passes(false)
        .flat_map(|(_, pass)| pass.program.bindings())
        .any(|binding| binding.source == Source::Frame);
    !variant.draws_triangles()
        && !reads_frame
        && ![Time, FrameNumber, Date, Pointer, Drag].iter().any(|built_in| variant.reads(built_in))
}

impl Moments {
    pub fn new(case: &Case, size: [u32; 2], numbers: impl Iterator<Item = u32>) -> Self {
        let sized = case.sized(size);
        let most = if is_still(&case.variant) { 1 } else { usize::MAX };
        let views: Vec<View> = numbers.take(most).map(|number| moment(&sized, number)).collect();
        Self { case: case.clone(), originals: views.iter().map(|_| None).collect(), views }
    }

    pub fn count(&self) -> usize {
        self.views.len()
    }

    pub fn truncate(&mut self, count: usize) {
        self.views.truncate(count);
    }

    pub fn case(&self, variant: &Variant, moment: usize) -> Case {
        Case { view: self.views[moment].clone(), ..self.case.with_variant(variant) }
    }

    fn reference(&mut self, judge: &mut dyn Judge, moment: usize) -> Result<&Reference> {
        let reference = match self.originals[moment].take() {
            Some(known) => known,
            None => {
                let (outputs, covered) = judge.draw_with_coverage(&self.case(&self.case.variant, moment))?;
                Reference { drawn: Drawn { image: over_grey(&outputs.image.0), covered }, outputs }
            }
        };
        Ok(self.originals[moment].insert(reference))
    }

    pub fn original(&mut self, judge: &mut dyn Judge, moment: usize) -> Result<&Drawn> {
        Ok(&self.reference(judge, moment)?.drawn)
    }

    /// Whether the original writes nothing but black, the background and zeros.
    pub fn are_blank(&mut self, judge: &mut dyn Judge) -> Result<bool> {
        for moment in 0..self.count() {
            let Reference { outputs, drawn: Drawn { image, covered } } = self.reference(judge, moment)?;
            let images =
                outputs.images.iter().filter(|image| image.written.purpose == Purpose::Data && !image.written.is_shown);
            let buffers = outputs.buffers.iter().filter(|buffer| buffer.purpose != Purpose::Input);
            let mut data = images.flat_map(|image| &image.bytes).chain(buffers.flat_map(|buffer| &buffer.bytes));
            if image.pixels().zip(covered).any(|(pixel, &is_covered)| is_covered && pixel.0 != [0; 3])
                || data.any(|&byte| byte != 0)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Those in the first ten seconds, and from the usual distance. The others only sample what lies beyond, so work that
    /// shows there alone is still masked.
    pub fn usual_cases(&self, variant: &Variant) -> Vec<Case> {
        let is_usual =
            |case: &Case| case.view.time <= self.case.view.time + SECONDS && case.view.eye == self.case.view.eye;
        (0..self.count()).map(|moment| self.case(variant, moment)).filter(is_usual).collect()
    }

    /// Whether `new` writes anything otherwise than `old` does, however slightly.
    pub fn tell_apart(&self, judge: &mut dyn Judge, old: &Variant, new: &Variant) -> Result<bool> {
        for moment in 0..self.count() {
            if has_changed(&judge.draw(&self.case(old, moment))?, &judge.draw(&self.case(new, moment))?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the variant writes what the original does, but for rounding.
    pub fn agree(&mut self, judge: &mut dyn Judge, variant: &Variant) -> Result<bool> {
        let is_near = |pair: &Exposed| pair.truth.iter().zip(pair.own.iter()).all(|(a, b)| a.abs_diff(*b) <= 1);
        for moment in 0..self.count() {
            if !self.draw(judge, variant, moment)?.is_some_and(|pairs| pairs.iter().all(is_near)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The original and the variant at each exposure. `None` if the variant writes other data.
    pub fn draw(&mut self, judge: &mut dyn Judge, variant: &Variant, moment: usize) -> Result<Option<Vec<Exposed>>> {
        let own = judge.draw(&self.case(variant, moment))?;
        let truth = &self.reference(judge, moment)?.outputs;
        let has_its_data = differing_data(truth, &own, Scope { depth: true, passed_buffers: true }).is_empty();
        Ok(has_its_data.then(|| exposed(truth, &own)))
    }

    /// FLIP takes far longer than a frame. So it is given only the moments whose plain differences are the largest,
    /// overall and in one place. The search ends early at a moment that is plainly over the `limit`.
    pub fn screen(&mut self, judge: &mut dyn Judge, variant: &Variant, limit: Gap) -> Result<Judgement> {
        let mut drawn: Vec<(usize, Exposed, Levels)> = Vec::new();
        for moment in 0..self.count() {
            let Some(pairs) = self.draw(judge, variant, moment)? else { return Ok(Judgement::failed(moment)) };
            for pair in pairs {
                let levels = Levels::between(&pair.truth, &pair.own);
                if levels.is_plainly_over(limit) {
                    return Ok(Judgement::failed(moment));
                }
                drawn.push((moment, pair, levels));
            }
        }
        let mut chosen: Vec<(usize, Exposed)> = Vec::new();
        let measures: [fn(&Levels) -> f64; 2] = [|levels| levels.mean, |levels| levels.worst];
        for by in measures {
            let largest = (0..drawn.len()).max_by(|&a, &b| by(&drawn[a].2).total_cmp(&by(&drawn[b].2)));
            chosen.extend(largest.map(|index| drawn.swap_remove(index)).map(|(moment, pair, _)| (moment, pair)));
        }
        Ok(self.compare(chosen))
    }

    /// FLIP over the whole of each of these moments.
    pub fn compare_whole(
        &mut self,
        judge: &mut dyn Judge,
        variant: &Variant,
        moments: std::ops::Range<usize>,
    ) -> Result<Judgement> {
        let mut drawn: Vec<(usize, Exposed)> = Vec::new();
        for moment in moments {
            let Some(pairs) = self.draw(judge, variant, moment)? else { return Ok(Judgement::failed(moment)) };
            drawn.extend(pairs.into_iter().map(|pair| (moment, pair)));
        }
        Ok(self.compare(drawn))
    }

    /// The worst region at one moment, from FLIP around the places whose plain differences are the largest.
    pub fn glance(&mut self, judge: &mut dyn Judge, variant: &Variant, moment: usize) -> Result<f64> {
        const SIDE: u32 = 64;
        let Some(pairs) = self.draw(judge, variant, moment)? else { return Ok(1.0) };
        let mut worst: f64 = 0.0;
        for Exposed { truth, own, .. } in &pairs {
            let around = |&[x, y]: &[u32; 2]| {
                let [a, b] = [truth, own].map(|whole| {
                    crop_imm(whole, x.saturating_sub(SIDE / 2), y.saturating_sub(SIDE / 2), SIDE, SIDE).to_image()
                });
                worst_region(&flip_map(&a, &b).to_vec(), a.dimensions().into()).error
            };
            worst = Levels::between(truth, own).worst_places.par_iter().map(around).reduce(|| 0.0, f64::max).max(worst);
        }
        Ok(worst)
    }

    fn compare(&self, drawn: Vec<(usize, Exposed)>) -> Judgement {
        let originals = &self.originals;
        let compare = |(moment, Exposed { truth, own, .. }): (usize, Exposed)| {
            let covered = &originals[moment].as_ref()?.drawn.covered;
            let [truth, own] = [truth, own].map(|image| Drawn { image, covered: covered.clone() });
            let found = Difference::between(&truth, &own, false);
            Some(Judgement { gap: Gap { mean: found.mean, worst: found.worst? }, moment })
        };
        drawn.into_par_iter().filter_map(compare).reduce(Judgement::default, Judgement::worse)
    }
}

impl Judgement {
    fn failed(moment: usize) -> Self {
        Self { gap: Gap { mean: 1.0, worst: 1.0 }, moment }
    }

    /// Each figure's larger value, and the moment with the worse region.
    pub fn worse(self, other: Self) -> Self {
        let gap = Gap { mean: self.gap.mean.max(other.gap.mean), worst: self.gap.worst.max(other.gap.worst) };
        Self { gap, moment: if other.gap.worst > self.gap.worst { other.moment } else { self.moment } }
    }
}

/// Differences in levels of 255, in squares of `REGION_SIDE` pixels.
struct Levels {
    mean: f64,
    worst: f64,
    /// The centres of the worst few squares.
    worst_places: Vec<[u32; 2]>,
    /// The largest change in a square's mean brightness, which no blur can hide.
    worst_shift: f64,
}

impl Levels {
    fn between(a: &RgbImage, b: &RgbImage) -> Self {
        let across = a.width().div_ceil(REGION_SIDE);
        let squares = (across * a.height().div_ceil(REGION_SIDE)) as usize;
        let (mut sums, mut shifts): (Vec<i32>, Vec<i32>) = (vec![0; squares], vec![0; squares]);
        for ((x, y, a), b) in a.enumerate_pixels().zip(b.pixels()) {
            let square = (y / REGION_SIDE * across + x / REGION_SIDE) as usize;
            for change in [0, 1, 2].map(|channel| i32::from(a[channel]) - i32::from(b[channel])) {
                sums[square] += change.abs();
                shifts[square] += change;
            }
        }
        let level = |sum: i32| f64::from(sum) / f64::from(3 * REGION_SIDE * REGION_SIDE);
        let mut order: Vec<usize> = (0..squares).filter(|&square| sums[square] > 0).collect();
        order.sort_by_key(|&square| -(sums[square] + shifts[square].abs()));
        let centre = |&square: &usize| {
            [square as u32 % across, square as u32 / across].map(|at| at * REGION_SIDE + REGION_SIDE / 2)
        };
        Self {
            mean: sums.iter().map(|&sum| level(sum)).sum::<f64>() / squares as f64,
            worst: level(sums.iter().copied().max().unwrap_or(0)),
            worst_places: order.iter().take(6).map(centre).collect(),
            worst_shift: level(shifts.iter().map(|shift| shift.abs()).max().unwrap_or(0)),
        }
    }

    /// FLIP gives a square that is off by 30 levels about twice the error that is just visible.
    fn is_plainly_over(&self, limit: Gap) -> bool {
        self.worst_shift > 30.0 * (limit.worst / 0.12).max(1.0).powi(2)
    }
}
