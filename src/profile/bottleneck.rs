//! What a frame is bound by, from a few experiments on the whole of it.

use std::collections::BTreeMap;
use std::time::Instant;

use super::experiment::{Selection, make_constant, shrink_textures};
use super::results::{Bottleneck, BoundBy, FrameExperiment, StageProfile, Technique, TimeShare};
use super::trials::{Pair, Site, Subject, Timings, Trials};
use crate::error::Result;
use crate::reach::cost::Cost;
use crate::scene::View;
use crate::shader::description::Stage;
use crate::shader::spirv::Module;

pub const TINY_TEXTURES: &str = "tiny textures";

/// The experiments, waiting to be timed.
pub struct FrameTrials {
    constant: usize,
    constant_at_half: usize,
    tiny_textures: Option<usize>,
    /// One for each fragment shader that reads a texture. `None` where it could not be made.
    texture_reads: Vec<Option<Pair>>,
    /// The same for its loads, and for its stores and atomics.
    memory_accesses: Vec<Option<Pair>>,
}

impl FrameTrials {
    /// `counted` has the counts of each of the `sites`.
    pub fn add(trials: &mut Trials, sites: &[Site], counted: &[StageProfile], deadline: Instant) -> Result<Self> {
        let is_shading = |pass: usize, stage: Stage| {
            sites.iter().any(|site| site.is_shading && (site.pass, site.shader.stage) == (pass, stage))
        };
        let constant = |pass: usize, stage: Stage, module: &mut Module| {
            if is_shading(pass, stage) {
                make_constant(module);
            }
        };
        let view = trials.view();
        let half = View { size: view.size.map(|side| side.div_ceil(2)), ..view.clone() };
        let (constant, constant_at_half) = (trials.add(view, &constant)?, trials.add(&half, &constant)?);
        let of_kind = |has_run: fn(&StageProfile) -> bool, is_wanted: fn(Cost) -> bool| -> Vec<Subject> {
            let own = sites.iter().zip(counted).filter(|(site, stage)| site.is_shading && has_run(stage));
            own.filter_map(|(site, _)| site.subject(Selection::costing(&site.shader.module(), is_wanted))).collect()
        };
        let subjects = of_kind(|stage| stage.texture_reads > Some(0), |cost| cost.texture_reads > 0);
        let loads = of_kind(|stage| stage.loads > Some(0), |cost| cost.loads > 0);
        let writes = of_kind(|stage| stage.stores.max(stage.atomics) > Some(0), |cost| cost.stores + cost.atomics > 0);
        let mut add = |subject: &Subject| Ok(trials.add_pairs(&[subject], deadline)?[0]);
        let texture_reads = subjects.iter().map(&mut add).collect::<Result<_>>()?;
        let memory_accesses = loads.iter().chain(&writes).map(add).collect::<Result<_>>()?;
        // Other texels would take other branches, unless nothing depends on them.
        let may_shrink = !subjects.is_empty() && subjects.iter().all(|subject| subject.technique == Technique::Removed);
        let shrink = |pass: usize, stage: Stage, module: &mut Module| {
            if is_shading(pass, stage) {
                shrink_textures(module);
            }
        };
        let tiny_textures =
            (may_shrink && trials.has_time_for(1, deadline)).then(|| trials.add(view, &shrink)).transpose()?;
        Ok(Self { constant, constant_at_half, tiny_textures, texture_reads, memory_accesses })
    }

    /// The time of all fragment shaders together.
    pub fn fragment_share(&self, timings: &Timings) -> Option<TimeShare> {
        let FrameExperiment { ratio, ci_low, ci_high, .. } = timings.experiment("", self.constant)?;
        let [share, ci_high, ci_low] = [ratio, ci_low, ci_high].map(|ratio| (1.0 - ratio).max(0.0));
        Some(TimeShare { share, ci_low, ci_high, ..TimeShare::default() })
    }

    /// `has_mesh` is false for a frame that has only full-screen passes.
    pub fn verdict(&self, timings: &Timings, has_mesh: bool) -> Option<Bottleneck> {
        let mut experiments: Vec<FrameExperiment> = Vec::new();
        let mut ratio =
            |name: &str, variant: usize| Some(experiments.push_mut(timings.experiment(name, variant)?).ratio);
        let mut ratios = Ratios {
            constant: ratio("constant fragment shader", self.constant)?,
            constant_at_half: ratio("constant fragment shader at half the size", self.constant_at_half)?,
            barriers: ratio("barriers alone", timings.barriers())?,
            texture_share: 0.0,
            memory_share: 0.0,
        };
        experiments.extend(self.tiny_textures.and_then(|variant| timings.experiment(TINY_TEXTURES, variant)));
        let mut share_of = |name: &str, pairs: &[Option<Pair>]| {
            let mut sum: f64 = 0.0;
            for &pair in pairs {
                let TimeShare { share, ci_low, ci_high, .. } = timings.share(pair?)?;
                let name = name.to_owned();
                experiments.push(FrameExperiment {
                    name,
                    ratio: 1.0 - share,
                    ci_low: 1.0 - ci_high,
                    ci_high: 1.0 - ci_low,
                });
                sum += share;
            }
            Some(sum)
        };
        ratios.texture_share = share_of("free texture reads", &self.texture_reads)?;
        ratios.memory_share = share_of("free memory accesses", &self.memory_accesses)?;
        let shares = ratios.shares(has_mesh);
        Some(Bottleneck { verdict: largest(&shares), shares, experiments })
    }
}

/// The time of each experiment over that of the frame.
struct Ratios {
    constant: f64,
    constant_at_half: f64,
    barriers: f64,
    texture_share: f64,
    memory_share: f64,
}

impl Ratios {
    fn shares(&self, has_mesh: bool) -> BTreeMap<BoundBy, f64> {
        let fragments = (1.0 - self.constant).max(0.0);
        let textures = self.texture_share.min(fragments);
        let memory = self.memory_share.min(fragments - textures);
        let overhead = self.barriers.min(1.0 - fragments);
        // Half the size has a quarter of the pixels, and as many vertices.
        let rest = 1.0 - fragments - overhead;
        let output = ((self.constant - self.constant_at_half) * 4.0 / 3.0).clamp(0.0, rest.max(0.0));
        let vertices = if has_mesh { rest - output } else { 0.0 };
        BTreeMap::from([
            (BoundBy::Arithmetic, fragments - textures - memory),
            (BoundBy::Textures, textures),
            (BoundBy::Memory, memory),
            (BoundBy::Vertices, vertices),
            (BoundBy::Output, output),
            (BoundBy::Overhead, 1.0 - fragments - vertices - output),
        ])
    }
}

/// One part binds a frame if it is half of it, or well ahead of every other.
fn largest(shares: &BTreeMap<BoundBy, f64>) -> BoundBy {
    let mut parts: Vec<(BoundBy, f64)> = shares.iter().map(|(&part, &share)| (part, share)).collect();
    parts.sort_by(|a, b| b.1.total_cmp(&a.1));
    let [(part, first), (_, second)] = [parts[0], parts[1]];
    if first >= 0.5 || first >= 1.5 * second { part } else { BoundBy::Mixed }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The experiments' ratios for a frame that is made of these parts, which add up to 100.
    fn verdict([arithmetic, textures, vertices, output, overhead]: [f64; 5]) -> BoundBy {
        let ratios = Ratios {
            constant: (vertices + output + overhead) / 100.0,
            constant_at_half: (vertices + output / 4.0 + overhead) / 100.0,
            barriers: overhead / 100.0,
            texture_share: textures / 100.0,
            memory_share: 0.0,
        };
        let shares = ratios.shares(true);
        for (found, part) in shares.values().zip([arithmetic, textures, 0.0, vertices, output, overhead]) {
            assert!((100.0 * found - part).abs() < 1e-9, "{shares:?}");
        }
        largest(&shares)
    }

    #[test]
    fn the_experiments_give_back_the_parts_of_a_frame() {
        assert_eq!(verdict([70.0, 10.0, 5.0, 10.0, 5.0]), BoundBy::Arithmetic);
        assert_eq!(verdict([20.0, 60.0, 5.0, 10.0, 5.0]), BoundBy::Textures);
        assert_eq!(verdict([10.0, 0.0, 80.0, 5.0, 5.0]), BoundBy::Vertices);
        assert_eq!(verdict([20.0, 10.0, 15.0, 45.0, 10.0]), BoundBy::Output);
        assert_eq!(verdict([5.0, 0.0, 5.0, 10.0, 80.0]), BoundBy::Overhead);
        assert_eq!(verdict([35.0, 30.0, 20.0, 10.0, 5.0]), BoundBy::Mixed);
    }
}
