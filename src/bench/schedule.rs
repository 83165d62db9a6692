//! Which drawings and which series a benchmark needs, and how a case's figures come from them.

use std::sync::Arc;

use super::results::{AboveFlat, CaseResult, Ratio, Times};
use super::timekeeper::{Series, Work};
use crate::effect::Variant;
use crate::error::Result;
use crate::render::{CacheState, Case, Drawing, is_srgb};
use crate::scene::View;
use crate::stats::{self, Estimate, LEAST_DIFFERENCE, LEAST_SPREAD, Margin};

/// How frames are put between timestamps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    /// One frame, with timestamps around each pass. A software driver's are long enough for that.
    Single,
    Batched,
    /// On this many sets of targets.
    Overlapped(usize),
}

/// The user's cases, then the `flat` of any that has none among them, then the calibration.
pub struct Schedule {
    pub cases: Vec<Case>,
    /// For each of the user's cases, the index of its `flat`.
    baselines: Vec<Option<usize>>,
    /// For each case, the first one whose frame has the same barriers, so that those are timed once.
    barrier_twins: Vec<usize>,
    /// For each drawing, whether its state is put back before each frame.
    restored: Vec<bool>,
    framing: Framing,
}

impl Schedule {
    pub fn new(given: &[Case], framing: Framing, is_software: bool) -> Result<Self> {
        let mut cases = given.to_vec();
        let baselines = add_baselines(&mut cases)?;
        cases.push(calibration(&given[0], is_software)?);
        Ok(Self { cases, baselines, barrier_twins: Vec::new(), restored: Vec::new(), framing })
    }

    /// How many drawings each case has, one after another.
    pub fn target_sets(&self) -> usize {
        if let Framing::Overlapped(target_sets) = self.framing { target_sets } else { 1 }
    }

    /// The first `passes` of a case's frame.
    fn first_passes(&self, drawing: usize, passes: usize) -> Work {
        Work::frames(drawing, passes, self.cases[drawing].cache == CacheState::Cold, self.restored[drawing])
    }

    /// First the whole frame of each case, in their order. Then what the figures of their passes need.
    pub fn series(&mut self, drawings: &[Drawing]) -> Vec<Series> {
        self.restored = drawings.iter().map(Drawing::needs_restoring).collect();
        let passes = |drawing: usize| drawings[drawing].pass_names().count();
        let whole = |case: usize| match (self.framing, self.cases[case].cache) {
            (Framing::Single, CacheState::Warm) => Work::EachPass { drawing: case, count: 1 },
            (Framing::Overlapped(target_sets), _) => Work::Overlapped { drawing: case * target_sets, target_sets },
            _ => self.first_passes(case, passes(case)),
        };
        let mut works: Vec<Work> = (0..self.cases.len()).map(whole).collect();
        if self.target_sets() == 1 {
            let first_alike = |own: &Drawing| drawings.iter().position(|other| other.has_barriers_of(own));
            self.barrier_twins = drawings.iter().filter_map(first_alike).collect();
        }
        for case in (0..self.baselines.len()).filter(|_| self.target_sets() == 1) {
            let has_own_timestamps = matches!(works[case], Work::EachPass { .. });
            let parts = (1..passes(case)).filter(|_| !has_own_timestamps).map(|count| self.first_passes(case, count));
            for work in parts.chain(self.barriers(case).into_iter().flatten()) {
                if !works.contains(&work) {
                    works.push(work);
                }
            }
        }
        works.into_iter().map(Series::new).collect()
    }

    /// The barriers of a case's frame and those of its `flat`, where the two differ.
    fn barriers(&self, case: usize) -> Option<[Work; 2]> {
        let [own, flats] = [*self.barrier_twins.get(case)?, self.barrier_twins[self.baselines[case]?]];
        (own != flats).then_some([Work::Barriers { drawing: own }, Work::Barriers { drawing: flats }])
    }

    /// A single frame of each of the user's cases.
    pub fn single_frames(&self) -> Vec<Series> {
        (0..self.baselines.len())
            .map(|case| Series::new(Work::EachPass { drawing: case * self.target_sets(), count: 1 }))
            .collect()
    }

    pub fn add_times(&self, result: &mut CaseResult, case: usize, reference: usize, all: &[Series]) {
        let own = &all[case];
        result.frames_per_sample = Some(own.frames);
        result.gpu_ns = Times::with_resolution(&own.gpu, own.resolution_ns);
        let itself =
            (case == reference && result.gpu_ns.median.is_some()).then_some(Estimate { value: 1.0, spread: Some(0.0) });
        result.vs_reference = Ratio::new(itself.or_else(|| own.over(&all[reference])), LEAST_DIFFERENCE);
        let passes = result.passes.len();
        for (index, pass) in result.passes.iter_mut().enumerate() {
            let first = |passes: usize| find(all, self.first_passes(case, passes));
            pass.gpu_ns = match (own.passes.get(index), first(index), first(index + 1)) {
                _ if passes == 1 => result.gpu_ns.clone(),
                (Some(rounds), ..) => Times::with_resolution(rounds, own.resolution_ns),
                (None, None, Some(with)) => Times::with_resolution(&with.gpu, with.resolution_ns),
                (None, Some(without), Some(with)) => {
                    Times::with_resolution(&differences(with, without), blur(with, without))
                }
                (None, _, None) => Times::default(),
            };
        }
        let dispatches = || result.passes.iter().filter(|pass| pass.invocations.is_some());
        let nanoseconds: Option<f64> = dispatches().map(|pass| pass.gpu_ns.median).sum();
        let invocations: u64 = dispatches().filter_map(|pass| pass.invocations).sum();
        result.invocations_per_second =
            nanoseconds.filter(|&time| time > 0.0).map(|time| 1e9 * invocations as f64 / time);
        result.above_flat = self.baselines[case].and_then(|flat| self.above_flat(case, flat, all));
    }

    fn above_flat(&self, case: usize, flat: usize, all: &[Series]) -> Option<AboveFlat> {
        let mut above = if case == flat {
            all[case].estimate().map(|_| Margin { value: 0.0, reach: Some(0.0) })?
        } else {
            margin(&all[case], &all[flat])?
        };
        if let Some([own, flats]) = self.barriers(case) {
            above = above.less(margin(find(all, own)?, find(all, flats)?)?);
        }
        Some(AboveFlat {
            median: above.value,
            ci_low: above.reach.map(|reach| above.value - reach),
            ci_high: above.reach.map(|reach| above.value + reach),
            unencoded: self.cases[flat].view.srgb != self.cases[case].view.srgb,
        })
    }
}

fn find(all: &[Series], work: Work) -> Option<&Series> {
    all.iter().find(|series| series.work == work)
}

fn differences(a: &Series, b: &Series) -> Vec<Option<f64>> {
    a.gpu.iter().zip(&b.gpu).map(|(&a, &b)| Some(a? - b?)).collect()
}

/// The least that the difference of two series can be off by.
fn blur(a: &Series, b: &Series) -> f64 {
    (a.resolution_ns + b.resolution_ns).max(LEAST_SPREAD * a.estimate().map_or(0.0, |found| found.value))
}

fn margin(a: &Series, b: &Series) -> Option<Margin> {
    let found = stats::margin(&stats::paired(&a.gpu, &b.gpu, |a, b| a - b))?;
    Some(Margin { reach: found.reach.map(|reach| reach.max(blur(a, b))), ..found })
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
                && (&other.view, other.cache) == (&case.view, case.cache)
        };
        Some(all.iter().position(fits).unwrap_or_else(|| {
            all.push(Case { variant: flat.clone(), ..case });
            all.len() - 1
        }))
    };
    Ok((0..count).map(baseline).collect())
}

/// Fixed work, by which two runs can be set against each other.
fn calibration(any: &Case, is_software: bool) -> Result<Case> {
    let (iterations, side): (u32, u32) = if is_software { (32, 256) } else { (128, 1024) };
    let view = View { size: [side; 2], msaa: 1, ..View::default() };
    Ok(Case::new(&any.scene, Variant::parse(&format!("burn:iterations={iterations}"))?, &view))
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
