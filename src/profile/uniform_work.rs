//! Work that depends on uniforms alone. Every invocation gets the same result from it, so it could be done once.

use std::collections::{BTreeMap, HashSet};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::count::Fates;
use super::experiment::Selection;
use super::results::{CaseProfile, TimeShare};
use super::trials::{Site, Trials, sites_of};
use crate::error::Result;
use crate::reach::cost::Prices;
use crate::reach::places::{Placed, SourcePlace, by_function, placed};
use crate::render::{Case, Renderer};
use crate::shader::spirv::{Id, Instruction, Op};
use crate::shader::text::tokens::ADDED;

/// Of the frame's time, and before that of its weighted cost.
const LEAST_SHARE: f64 = 0.02;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct UniformWork {
    pub file: String,
    pub line: u32,
    pub time: TimeShare,
}

struct Suspect {
    site: usize,
    place: SourcePlace,
    selection: Selection,
    /// The most that it can be of the weighted cost.
    share: f64,
}

/// Each line's own such work, and each call of a function with uniforms alone.
fn suspects(index: usize, site: &Site, profile: &CaseProfile) -> Vec<Suspect> {
    let module = site.shader.module();
    let (fates, prices, code) = (Fates::new(&module), Prices::new(&module), placed(&module, &site.shader.file));
    let (bodies, calls) = (by_function(&code), module.functions().calls);
    let share_of = |places: &HashSet<SourcePlace>| {
        let own = profile.stages[index].lines.iter().filter(|line| places.contains(&line.place()));
        own.map(|line| line.effort as f64).sum::<f64>() / profile.effort().max(1) as f64
    };
    let weight = |found: &Instruction| prices.of(found).work.weighted() as f64;
    let mut all: Vec<Suspect> = Vec::new();
    // For each line, its uniform work and the weight of all its work.
    let mut lines: BTreeMap<&SourcePlace, (Vec<&Instruction>, f64)> = BTreeMap::new();
    // A function that only ever gets uniforms is found at its calls.
    for (_, body) in bodies.iter().filter(|(function, _)| !fates.is_of_uniforms_alone(**function)) {
        for Placed { place, instruction, .. } in body.iter().filter(|found| found.place.file != ADDED) {
            let (uniform, whole) = lines.entry(place).or_default();
            *whole += weight(instruction);
            match instruction.result().filter(|&result| fates.is_of_uniforms_alone(result)) {
                Some(result) if instruction.is(Op::FunctionCall) => {
                    let reached: Vec<Id> = calls.reached_from(instruction.operands[2]);
                    let places = reached.iter().flat_map(|callee| bodies[callee]).map(|found| found.place.clone());
                    let selection = Selection::Calls { function: instruction.operands[2], only: Some(result) };
                    all.push(Suspect {
                        site: index,
                        place: place.clone(),
                        selection,
                        share: share_of(&places.collect()),
                    });
                }
                Some(_) if prices.of(instruction).operations > 0 => uniform.push(instruction),
                _ => {}
            }
        }
    }
    for (place, (uniform, whole)) in lines {
        let part = uniform.iter().map(|found| weight(found)).sum::<f64>() / whole.max(1.0);
        let share = part * share_of(&HashSet::from([place.clone()]));
        all.push(Suspect {
            site: index,
            place: place.clone(),
            selection: Selection::Instructions(uniform.into_iter().collect()),
            share,
        });
    }
    all
}

/// The lines at which it surely takes time, the costliest first. `profile` has the counts of the `case`.
pub fn measure(
    renderer: &mut Renderer,
    case: &Case,
    profile: &CaseProfile,
    deadline: Instant,
) -> Result<Vec<UniformWork>> {
    const MOST_TRIED: usize = 5;
    const ROUNDS: usize = 60;
    let sites = sites_of(&renderer.passes_of(case)?);
    let shading = sites.iter().enumerate().filter(|(_, site)| site.is_shading);
    let mut all: Vec<Suspect> = shading.flat_map(|(index, site)| suspects(index, site, profile)).collect();
    all.retain(|suspect| suspect.share >= LEAST_SHARE);
    all.sort_by(|a, b| b.share.total_cmp(&a.share));
    if all.is_empty() {
        return Ok(Vec::new());
    }
    let (compiler, mut watch) = (renderer.device.clone(), |_: &str| true);
    let mut trials = Trials::new(renderer, case, &compiler, &mut watch)?;
    let compiled_by = super::timing::part_of_the_way(deadline, 0.6);
    let mut pairs = Vec::new();
    for Suspect { site, place, selection, .. } in all.into_iter().take(MOST_TRIED) {
        if let Some(subject) = sites[site].subject(selection) {
            pairs.extend(trials.add_pairs(&[&subject], compiled_by)?[0].map(|pair| (place, pair)));
        }
    }
    let (timings, mut found): (_, Vec<UniformWork>) = (trials.time(ROUNDS, deadline)?, Vec::new());
    for (SourcePlace { file, line, .. }, pair) in pairs {
        let Some(time) = timings.share(pair).filter(|time| time.ci_low > 0.0 && time.share >= LEAST_SHARE) else {
            continue;
        };
        match found.iter_mut().find(|known| (&known.file, known.line) == (&file, line)) {
            Some(known) => known.time = known.time.plus(time),
            None => found.push(UniformWork { file, line, time }),
        }
    }
    found.sort_by(|a, b| b.time.share.total_cmp(&a.time.share));
    Ok(found)
}
