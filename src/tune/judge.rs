//! All that `tune` asks of a GPU. Its tests answer with a model instead.

use std::time::{Duration, Instant};

use super::masks::{Masks, masks};
use crate::bench::{Effort, time_side_by_side, validity};
use crate::error::{ErrorKind, Result, failure};
use crate::profile::Profiler;
use crate::profile::heat::Measure;
use crate::profile::results::CaseProfile;
use crate::profile::uniform_work::{self, UniformWork};
use crate::quality::coverage::covered_pixels;
use crate::reach::cut_loops::{self, has_cut_loops};
use crate::render::{Case, Outputs, Overrides, Reading, Renderer};
use crate::stats::Estimate;

pub trait Judge {
    /// How often each line runs.
    fn count(&mut self, case: &Case) -> Result<CaseProfile>;

    /// The same, and any reasons to doubt that the case draws what it should.
    fn check(&mut self, case: &Case) -> Result<(CaseProfile, Vec<String>)>;

    /// `profile` has its counts.
    fn uniform_work(&mut self, case: &Case, profile: &CaseProfile, time: Duration) -> Result<Vec<UniformWork>>;
    /// The work that these moments of one variant cannot speak for.
    fn masks(&mut self, moments: &[Case]) -> Result<Masks>;

    /// False if the driver refuses it.
    fn accepts(&mut self, case: &Case) -> Result<bool>;
    fn draw(&mut self, case: &Case) -> Result<Outputs>;
    /// The same, and which pixels are not background.
    fn draw_with_coverage(&mut self, case: &Case) -> Result<(Outputs, Vec<bool>)>;
    /// Times the two side by side. `None` if that gave no figures.
    fn time(&mut self, old: &Case, new: &Case, trial: Trial) -> Result<Option<Timing>>;
}

/// Timing ends after the `rounds` or the `time`, whichever comes first.
#[derive(Clone, Copy)]
pub struct Trial {
    pub rounds: usize,
    pub time: Duration,
    pub warms_up: bool,
}

pub struct Timing {
    pub speedup: Estimate,
    pub old_ns: f64,
    pub new_ns: f64,
}

impl Judge for Renderer {
    fn count(&mut self, case: &Case) -> Result<CaseProfile> {
        Ok(Profiler::default().count(self, case)?.0)
    }

    fn uniform_work(&mut self, case: &Case, profile: &CaseProfile, time: Duration) -> Result<Vec<UniformWork>> {
        uniform_work::measure(self, case, profile, Instant::now() + time)
    }

    fn check(&mut self, case: &Case) -> Result<(CaseProfile, Vec<String>)> {
        if has_cut_loops(self, &case.scene, &case.variant, &case.view)? {
            return Err(failure!("{}", cut_loops::warning(&case.variant.to_string())));
        }
        let (profile, image) = Profiler::default().count(self, case)?;
        if profile.covered_pixels.is_none() {
            return Ok((profile, Vec::new()));
        }
        let covered: Vec<bool> = profile.heat.values(Measure::Overdraw).map(|fragments| fragments > 0.0).collect();
        Ok((profile, validity::warnings(self, case, &image, &covered)?))
    }

    fn masks(&mut self, moments: &[Case]) -> Result<Masks> {
        masks(self, moments)
    }

    fn accepts(&mut self, case: &Case) -> Result<bool> {
        match self.prepare_to_read(case, Reading::Unclamped) {
            Err(error) if error.kind() == ErrorKind::DeviceLost => Err(error),
            prepared => Ok(prepared.is_ok()),
        }
    }

    fn draw(&mut self, case: &Case) -> Result<Outputs> {
        self.outputs_of(case, Reading::Unclamped)
    }

    fn draw_with_coverage(&mut self, case: &Case) -> Result<(Outputs, Vec<bool>)> {
        let mut drawing = self.prepare_to_read(case, Reading::Unclamped)?;
        let outputs = self.outputs(&drawing)?;
        let covered = if case.variant.draws_triangles() {
            covered_pixels(self, &mut drawing, case, &outputs.image)?
        } else {
            vec![true; outputs.image.0.pixels().len()]
        };
        Ok((outputs, covered))
    }

    fn time(&mut self, old: &Case, new: &Case, Trial { rounds, time, warms_up }: Trial) -> Result<Option<Timing>> {
        let mut prepare =
            |case: &Case| self.prepare_timed(&case.scene, &case.variant, &case.view, Overrides::default());
        let drawings = [prepare(old)?, prepare(new)?];
        // A driver may compile in the first frame, which must not use up the time for samples.
        drawings.iter().try_for_each(|drawing| self.outputs(drawing).map(drop))?;
        let effort = Effort { rounds, deadline: Instant::now() + time, warms_up };
        let series = time_side_by_side(self, &drawings, effort, &mut || true)?;
        Ok(match (series[0].over(&series[1]), series[0].estimate(), series[1].estimate()) {
            (Some(speedup), Some(old), Some(new)) => Some(Timing { speedup, old_ns: old.value, new_ns: new.value }),
            _ => None,
        })
    }
}
