//! Tries the exact edits. Each that is kept becomes part of the text on which all later edits are made.

use std::collections::HashSet;

use super::constants::{self, Uniform};
use super::source::{Candidate, Source};
use super::{early_exit, zero_weight};
use crate::effect::Variant;
use crate::effect::param::{Basis, ParamType, Value, find_param};
use crate::error::{Result, usage_error};
use crate::profile::results::CaseProfile;
use crate::stats::Estimate;
use crate::tune::edit::{Edit, apply};
use crate::tune::outline::Outline;
use crate::tune::results::{ConstantAdvice, Gap};
use crate::tune::search::{Kept, Search};
use crate::tune::weights::Weights;

/// Of the weighted cost. An edit that can save less is not tried, and one that does save less is not timed.
const LEAST_SAVING: f64 = 0.03;

fn outlines(search: &Search) -> Vec<Outline> {
    search.original.texts.iter().map(|(file, text)| Outline::new(file, text)).collect()
}

/// `None` unless the variant writes what the original does, and is surely faster than the shader so far.
fn exact_gain(search: &mut Search, variant: &Variant) -> Result<Option<Estimate>> {
    if search.small.agree(search.judge, variant)? { search.gain(variant) } else { Ok(None) }
}

fn keep(search: &mut Search, edit: &Edit, reason: &'static str, variant: Variant, gain: Estimate) {
    let exact = Some(search.original.describe_exact(edit, reason, gain.into()));
    search.original.texts = apply(&search.original.texts, &[edit]);
    search.kept.push(Kept {
        edit: Edit::Text(Vec::new()),
        reason,
        milder: Vec::new(),
        gain,
        gap: Gap::default(),
        variant,
        exact,
    });
}

/// Whether a weight is zero often enough shows in the counts of the edited shader, in which a subgroup pays for a
/// branch if any of its lanes takes it. Of the edits that are about the same work, the one that saves most is timed.
pub fn skip_idle_work(search: &mut Search) -> Result<()> {
    let mut tried: HashSet<String> = HashSet::new();
    let mut known: Option<CaseProfile> = None;
    'edited: while search.has_time() {
        let outlines = outlines(search);
        let source = Source::new(&outlines);
        let mut waiting: Vec<Candidate> =
            zero_weight::candidates(&source).into_iter().chain(early_exit::candidates(&source)).collect();
        waiting.retain(|candidate| !tried.contains(&candidate.identity));
        if waiting.is_empty() {
            break;
        }
        let current = search.timed.with_variant(search.latest());
        let profile = known.take().map_or_else(|| search.judge.count(&current), Ok)?;
        let weights = Weights::new(&outlines, &profile);
        let share =
            |candidate: &Candidate| candidate.saved.iter().map(|own| weights.of(candidate.file, own)).sum::<f64>();
        waiting.retain(|candidate| share(candidate) >= LEAST_SAVING);
        waiting.sort_by(|a, b| share(b).total_cmp(&share(a)));
        while let Some(first) = waiting.first().map(|first| first.edit.clone()) {
            let mut best: Option<(Candidate, Variant, CaseProfile)> = None;
            for candidate in waiting
                .extract_if(.., |other| other.edit == first || other.edit.conflicts_with(&first))
                .collect::<Vec<Candidate>>()
            {
                if !search.has_time() {
                    break;
                }
                let started = (search.clock)();
                let Some(variant) = search.compile(&candidate.edit)? else { continue };
                let counted = search.judge.count(&search.timed.with_variant(&variant))?;
                search.slowest_try = search.slowest_try.max((search.clock)() - started);
                if counted.effort() as f64 > (1.0 - LEAST_SAVING) * profile.effort() as f64 {
                    tried.insert(candidate.identity);
                } else if best.as_ref().is_none_or(|(_, _, best)| counted.effort() < best.effort()) {
                    best = Some((candidate, variant, counted));
                }
            }
            let Some((candidate, variant, counted)) = best else { continue };
            tried.insert(candidate.identity);
            if let Some(gain) = exact_gain(search, &variant)? {
                keep(search, &candidate.edit, candidate.reason, variant, gain);
                known = Some(counted);
                continue 'edited;
            }
        }
        break;
    }
    Ok(())
}

/// The uniforms whose values are the user's own, and could be constants.
fn given_uniforms(variant: &Variant) -> Vec<Uniform> {
    let mut all: Vec<Uniform> = Vec::new();
    for (input, (param, value)) in variant.inputs().into_iter().zip(variant.settings()) {
        let is_plain = !param.specializes && !param.name.contains('[') && !matches!(param.ty, ParamType::Matrix { .. });
        let numbers = match value {
            Value::Numbers(numbers) => numbers.clone(),
            &Value::Choice(truth) if param.ty == ParamType::Bool => vec![truth as f64],
            _ => continue,
        };
        if is_plain && input.basis == Basis::Given {
            all.push(Uniform { name: param.name.clone(), numbers });
        }
    }
    all
}

/// Those that `--fixed` names.
pub fn fixed_uniforms(variant: &Variant, names: &[String]) -> Result<Vec<Uniform>> {
    let (params, given) = (variant.effect.params(), given_uniforms(variant));
    let find = |name: &String| {
        let param = &params[find_param(params, name).map_err(|error| error.at("--fixed"))?];
        given.iter().find(|uniform| uniform.name == param.name).cloned().ok_or_else(|| {
            usage_error!("--fixed: {name} must be a uniform number or vector, with a value that you have given; add :{name}=VALUE")
        })
    };
    names.iter().map(find).collect()
}

/// The edit that makes all of them constants, and the variant with it if that is faster.
fn with_constants(search: &mut Search, uniforms: &[Uniform]) -> Result<Option<(Edit, Variant, Estimate)>> {
    let outlines = outlines(search);
    let source = Source::new(&outlines);
    let edit =
        Edit::Text(uniforms.iter().filter_map(|uniform| constants::splices(&source, uniform)).flatten().collect());
    if edit.splices().is_empty() || !search.has_time() {
        return Ok(None);
    }
    let Some(variant) = search.compile(&edit)? else { return Ok(None) };
    Ok(exact_gain(search, &variant)?.map(|gain| (edit, variant, gain)))
}

/// Returns false if that does not pay.
pub fn make_constants(search: &mut Search, fixed: &[Uniform]) -> Result<bool> {
    let Some((edit, variant, gain)) = with_constants(search, fixed)? else { return Ok(false) };
    keep(search, &edit, "uniforms made constants", variant, gain);
    Ok(true)
}

/// What the other uniforms would gain as constants. Mostly they gain nothing, which one try of them all shows.
pub fn advise_constants(search: &mut Search, fixed: &[Uniform]) -> Result<Vec<ConstantAdvice>> {
    let (mut open, outlines) = (given_uniforms(search.latest()), outlines(search));
    let source = Source::new(&outlines);
    open.retain(|own| fixed.iter().all(|other| other.name != own.name) && constants::splices(&source, own).is_some());
    let advice = |uniforms: &[Uniform], gain: Estimate| ConstantAdvice {
        uniforms: uniforms.iter().map(|uniform| uniform.name.clone()).collect(),
        speedup: gain.into(),
    };
    let Some((_, _, together)) = with_constants(search, &open)? else { return Ok(Vec::new()) };
    // Whole numbers count loops and choose branches, so they are the likeliest.
    open.sort_by_key(|own| own.numbers.len() > 1 || own.numbers[0].fract() != 0.0);
    let mut all: Vec<ConstantAdvice> = Vec::new();
    for alone in open.chunks(1).filter(|_| open.len() > 1) {
        all.extend(with_constants(search, alone)?.map(|(_, _, gain)| advice(alone, gain)));
    }
    if all.iter().all(|alone| together.low() > Some(alone.speedup.ci_high)) {
        all.push(advice(&open, together));
    }
    all.sort_by(|a, b| b.speedup.ratio.total_cmp(&a.speedup.ratio));
    Ok(all)
}
