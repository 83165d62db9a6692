//! `profile`'s experiments, for a shader of the program.
//!
//! A pipeline's variants must be made along with it, before anything has run. So the lines to try are chosen from the
//! code alone, where `profile` has counts.

use std::collections::{BTreeMap, HashMap};

use super::protocol::ORIGINAL;
use crate::error::Result;
use crate::profile::experiment::{Change, MOST_SHARING_A_CONTROL, Selection};
use crate::profile::results::Technique;
use crate::reach::cost::Prices;
use crate::reach::places::{Placed, SourcePlace, by_function, placed};
use crate::shader::binary;
use crate::shader::description::Stage;
use crate::shader::spirv::{Id, Module, Op, size};

const MOST_LINES: usize = 16;

/// The line's time is that of the variant `with`, less that of the variant `without`.
pub struct LineTrial {
    pub place: SourcePlace,
    pub source: Option<String>,
    pub technique: Technique,
    pub with: u32,
    pub without: u32,
}

/// The bound of a loop that counts up to a constant. `code` starts with its merge instruction.
fn constant_turns(module: &Module, code: &[Placed]) -> Option<f64> {
    let exit = code.iter().map(|found| found.instruction).find(|found| found.is(Op::BranchConditional))?;
    let test = module.code.iter().find(|found| found.result() == Some(exit.operands[0]))?;
    let is_below = matches!(test.op(), Op::SLessThan | Op::ULessThan | Op::SLessThanEqual | Op::ULessThanEqual);
    is_below.then(|| module.integer(test.operands[3]))?.filter(|&turns| turns < 1 << 16).map(f64::from)
}

/// Guesses how often each instruction of a function runs in a call: a loop turns four times unless it says how often,
/// and a branch is taken half of the time.
fn guess_runs(module: &Module, body: &[Placed]) -> Vec<f64> {
    // The label at which each open loop or branch ends, and how often its inside runs.
    let mut open: Vec<(Id, f64)> = Vec::new();
    let mut all: Vec<f64> = Vec::new();
    for (position, Placed { instruction, .. }) in body.iter().enumerate() {
        let runs = open.last().map_or(1.0, |&(_, runs)| runs);
        all.push(runs);
        match (instruction.op(), &instruction.operands[..]) {
            (Op::LoopMerge, &[end, ..]) => {
                open.push((end, runs * constant_turns(module, &body[position..]).unwrap_or(4.0)))
            }
            (Op::SelectionMerge, &[end, ..]) => open.push((end, runs / 2.0)),
            (Op::Label, &[label]) => open.truncate(open.iter().take_while(|&&(end, _)| end != label).count()),
            _ => {}
        }
    }
    all
}

/// The costliest first, by that guess.
fn likeliest_places(module: &Module, file: &str) -> Vec<SourcePlace> {
    let (code, prices) = (placed(module, file), Prices::new(module));
    let bodies: HashMap<Id, (&[Placed], Vec<f64>)> =
        by_function(&code).into_iter().map(|(id, body)| (id, (body, guess_runs(module, body)))).collect();
    let mut efforts: BTreeMap<&SourcePlace, f64> = BTreeMap::new();
    let mut calls: Vec<(Id, f64)> = vec![(module.entry_function(), 1.0)];
    while let Some((function, call_count)) = calls.pop() {
        let (body, runs) = &bodies[&function];
        for (Placed { place, instruction, .. }, runs) in body.iter().zip(runs) {
            if instruction.is(Op::FunctionCall) {
                calls.push((instruction.operands[2], call_count * runs));
            }
            *efforts.entry(place).or_default() += call_count * runs * prices.of(instruction).work.weighted() as f64;
        }
    }
    let mut all: Vec<(&SourcePlace, f64)> = efforts.into_iter().filter(|&(_, effort)| effort > 0.0).collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    all.into_iter().map(|(place, _)| place.clone()).collect()
}

/// `add` takes a variant's module, and gives its number.
pub fn plan(
    stage: Stage,
    module: &Module,
    file: &str,
    sources: &BTreeMap<String, String>,
    add: &mut dyn FnMut(Module) -> u32,
) -> Result<Vec<LineTrial>> {
    size::check(module)?;
    // Only a fragment's colours may change. The program may steer by anything else, and hang on a wrong value.
    let prices = Prices::new(module);
    let stores = module.code.iter().map(|found| prices.of(found)).any(|cost| cost.stores + cost.atomics > 0);
    let outputs_steer = stage != Stage::Fragment || stores;
    let [mut removed, mut repeated]: [Vec<(SourcePlace, Selection)>; 2] = Default::default();
    for place in likeliest_places(module, file) {
        let selection = Selection::at(module, file, &place);
        match selection.technique(module, outputs_steer) {
            Some(Technique::Removed) => removed.push((place, selection)),
            Some(Technique::Repeated) => repeated.push((place, selection)),
            None => {}
        }
        if removed.len() + repeated.len() == MOST_LINES {
            break;
        }
    }
    let mut variant = |changes: &[(&Selection, Change)]| -> Result<u32> {
        let mut changed = module.clone();
        changes.iter().for_each(|(selection, change)| selection.apply(&mut changed, *change, outputs_steer));
        changed.strip();
        // A driver may crash on what is not valid, and take the program with it.
        binary::validate(&changed, &["--scalar-block-layout"])?;
        Ok(add(changed))
    };
    let trial = |place: &SourcePlace, technique: Technique, with: u32, without: u32| {
        let text = sources.get(&place.file).and_then(|text| place.text_in(text));
        LineTrial { place: place.clone(), source: text, technique, with, without }
    };
    let mut trials: Vec<LineTrial> = Vec::new();
    for (place, selection) in &removed {
        trials.push(trial(place, Technique::Removed, ORIGINAL, variant(&[(selection, Change::Remove)])?));
    }
    for batch in repeated.chunks(MOST_SHARING_A_CONTROL) {
        let joined: Vec<(&Selection, Change)> = batch.iter().map(|(_, one)| (one, Change::JoinOnly)).collect();
        let control = variant(&joined)?;
        for (index, (place, _)) in batch.iter().enumerate() {
            let mut changes = joined.clone();
            changes[index].1 = Change::Repeat;
            trials.push(trial(place, Technique::Repeated, variant(&changes)?, control));
        }
    }
    Ok(trials)
}
