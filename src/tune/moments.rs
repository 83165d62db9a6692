//! Whether a variant looks like the original, at many moments and from many sides.

use std::hash::BuildHasher;

use image::RgbImage;
use image::imageops::crop_imm;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::judge::Judge;
use super::results::Gap;
use crate::effect::Variant;
use crate::error::Result;
use crate::quality::difference::{Difference, Drawn};
use crate::quality::thumbnail::over_grey;
use crate::quality::visibility::{REGION_SIDE, flip_map, worst_region};
use crate::render::{Case, Outputs};
use crate::scene::{Input, View};
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::Source;

const SECONDS: f64 = 10.0;

/// Views of the original at one size. Each image is drawn when it is first needed.
pub struct Moments {
    case: Case,
    views: Vec<View>,
    originals: Vec<Option<Reference>>,
}

/// What the original writes at one moment.
struct Reference {
    drawn: Drawn,
    buffers: u64,
}

/// A hash of its storage buffers. Nothing tells which of their numbers matter, so none may change.
fn buffers_of(outputs: &Outputs) -> u64 {
    FxBuildHasher.hash_one(Vec::from_iter(outputs.buffers.iter().map(|buffer| &buffer.bytes)))
}

/// A comparison's outcome, and the index of the moment that was worst.
#[derive(Clone, Copy, Default)]
pub struct Judgement {
    pub gap: Gap,
    pub moment: usize,
}

/// The user's own view for `number` 0. The others fill ten seconds and a turn of the model ever more finely, so any
/// run of numbers is evenly spread, and no two runs share a moment.
/// An effect with state starts at frame 0 all the same, since that is where it sets itself up.
fn moment(view: &View, number: u32, has_state: bool) -> View {
    if number == 0 {
        return view.clone();
    }
    // Each steps by an irrational share of its range. The first is the golden ratio.
    let [when, around, above] = [0.618_034, 0.414_214, 0.732_051].map(|step: f64| (f64::from(number) * step).fract());
    let mut input = Input { frame: if has_state { 0 } else { (60.0 * SECONDS * when) as u32 }, ..Input::default() };
    if number % 4 == 3 {
        input.pointer = [around as f32 * view.size[0] as f32, (0.25 + 0.5 * above as f32) * view.size[1] as f32];
        input.drag = [input.pointer[0], input.pointer[1], input.pointer[0], input.pointer[1]];
    }
    // A camera that the user has placed keeps its height.
    let orbit = view.orbit.or(view.eye.is_none().then_some([25.0, 60.0 * above - 10.0]));
    View { time: view.time + SECONDS * when, turn: view.turn + 360.0 * around, orbit, input, ..view.clone() }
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
        let sized = View { size, ..case.view.clone() };
        let most = if is_still(&case.variant) { 1 } else { usize::MAX };
        let views: Vec<View> =
            numbers.take(most).map(|number| moment(&sized, number, case.variant.has_state())).collect();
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
                Reference {
                    drawn: Drawn { image: over_grey(&outputs.image.0), covered },
                    buffers: buffers_of(&outputs),
                }
            }
        };
        Ok(self.originals[moment].insert(reference))
    }

    pub fn original(&mut self, judge: &mut dyn Judge, moment: usize) -> Result<&Drawn> {
        Ok(&self.reference(judge, moment)?.drawn)
    }

    /// Whether the original shows nothing but black and the background.
    pub fn are_blank(&mut self, judge: &mut dyn Judge) -> Result<bool> {
        let makes_image = self.case.variant.makes_image();
        for moment in (0..self.count()).filter(|_| makes_image) {
            let Drawn { image, covered } = self.original(judge, moment)?;
            if image.pixels().zip(covered).any(|(pixel, &is_covered)| is_covered && pixel.0 != [0; 3]) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `None` if it writes other data than the original does.
    pub fn draw(&mut self, judge: &mut dyn Judge, variant: &Variant, moment: usize) -> Result<Option<RgbImage>> {
        let wanted = self.reference(judge, moment)?.buffers;
        let outputs = judge.draw(&self.case(variant, moment))?;
        Ok((buffers_of(&outputs) == wanted).then(|| over_grey(&outputs.image.0)))
    }

    /// FLIP takes far longer than a frame. So it is given only the moments whose plain differences are the largest,
    /// overall and in one place. The search ends early at a moment that is plainly over the `limit`.
    pub fn screen(&mut self, judge: &mut dyn Judge, variant: &Variant, limit: Gap) -> Result<Judgement> {
        let mut drawn: Vec<(usize, RgbImage, Levels)> = Vec::new();
        for moment in 0..self.count() {
            let Some(image) = self.draw(judge, variant, moment)? else { return Ok(Judgement::failed(moment)) };
            let levels = Levels::between(&self.original(judge, moment)?.image, &image);
            if levels.is_plainly_over(limit) {
                return Ok(Judgement::failed(moment));
            }
            drawn.push((moment, image, levels));
        }
        let largest = |by: fn(&Levels) -> f64| {
            drawn.iter().max_by(|a, b| by(&a.2).total_cmp(&by(&b.2))).map(|(moment, ..)| *moment)
        };
        let chosen = [largest(|levels| levels.mean), largest(|levels| levels.worst)];
        drawn.retain(|(moment, ..)| chosen.contains(&Some(*moment)));
        Ok(self.compare(drawn.into_iter().map(|(moment, image, _)| (moment, image)).collect()))
    }

    /// FLIP over the whole of each of these moments.
    pub fn compare_whole(
        &mut self,
        judge: &mut dyn Judge,
        variant: &Variant,
        moments: std::ops::Range<usize>,
    ) -> Result<Judgement> {
        let mut drawn: Vec<(usize, RgbImage)> = Vec::new();
        for moment in moments {
            let Some(image) = self.draw(judge, variant, moment)? else { return Ok(Judgement::failed(moment)) };
            drawn.push((moment, image));
        }
        Ok(self.compare(drawn))
    }

    /// The worst region at one moment, from FLIP around the places whose plain differences are the largest.
    pub fn glance(&mut self, judge: &mut dyn Judge, variant: &Variant, moment: usize) -> Result<f64> {
        const SIDE: u32 = 64;
        let Some(image) = self.draw(judge, variant, moment)? else { return Ok(1.0) };
        let original = &self.original(judge, moment)?.image;
        let around = |&[x, y]: &[u32; 2]| {
            let [a, b] = [original, &image].map(|whole| {
                crop_imm(whole, x.saturating_sub(SIDE / 2), y.saturating_sub(SIDE / 2), SIDE, SIDE).to_image()
            });
            worst_region(&flip_map(&a, &b).to_vec(), a.dimensions().into()).error
        };
        Ok(Levels::between(original, &image).worst_places.par_iter().map(around).reduce(|| 0.0, f64::max))
    }

    fn compare(&self, drawn: Vec<(usize, RgbImage)>) -> Judgement {
        let originals = &self.originals;
        let compare = |(moment, image): (usize, RgbImage)| {
            let original = &originals[moment].as_ref()?.drawn;
            let found = Difference::between(original, &Drawn { image, covered: original.covered.clone() }, false);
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
