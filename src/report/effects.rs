//! The reference of an effect, from its declaration.

use serde_json::{Value, json};
use std::collections::HashSet;

use super::Table;
use crate::effect::guesses::without_indices;
use crate::effect::param::{Param, ParamType, WIDEST_RANGE};
use crate::effect::{Variant, to_json};
use crate::error::Result;
use crate::input::printable;
use crate::shader::text::constants::SourceConstant;

fn preset_specs(variant: &Variant) -> Result<Vec<String>> {
    Ok(variant.presets()?.iter().map(Variant::to_string).collect())
}

fn has_range(param: &Param) -> bool {
    matches!(param.ty, ParamType::Number | ParamType::Integer | ParamType::Vector(_)) && param.range != WIDEST_RANGE
}

pub fn as_json(variant: &Variant) -> Result<Value> {
    let param = |param: &Param| {
        json!({
            "name": param.name,
            "type": param.type_name(),
            "default": to_json(param, &param.default),
            "range": has_range(param).then_some(param.range),
            "values": param.choices(),
            "help": param.help,
        })
    };
    let effect = &variant.effect;
    Ok(json!({
        "name": effect.name.to_string(),
        "summary": effect.declared.summary,
        "formula": effect.declared.formula,
        "params": variant.settings().map(|(found, _)| param(found)).collect::<Vec<Value>>(),
        "constants": constants(variant).map(|found| json!({ "name": found.name, "default": found.written, "file": found.file, "line": found.line })).collect::<Vec<Value>>(),
        "form": effect.adapted.as_ref().map(|adapted| &adapted.form),
        "inputs": effect.adapted.as_ref().map(|adapted| &adapted.inputs),
        "presets": preset_specs(variant)?,
        "best": variant.best()?.to_string(),
    }))
}

pub fn overview(variants: &[Variant]) -> String {
    let mut table = Table::new(["effect", "summary"]);
    variants.iter().for_each(|variant| table.row([&variant.effect.name.source, &variant.effect.declared.summary]));
    format!("{table}\n`normlab effects NAME` gives an effect's formula, parameters and presets.\n")
}

/// The shaders' own, each once.
fn constants(variant: &Variant) -> impl Iterator<Item = &SourceConstant> {
    let mut seen: HashSet<&str> = variant.effect.params().iter().map(|param| param.name.as_str()).collect();
    variant.effect.sources.constants.iter().filter(move |constant| seen.insert(&constant.name))
}

/// One row for each array, with its first element: `lights[].color (16)` stands for all sixteen.
fn folded<T>(all: &[T], name_of: impl Fn(&T) -> &String) -> Vec<(String, &T)> {
    let mut rows: Vec<(String, &T, usize)> = Vec::new();
    for one in all {
        let pattern = without_indices(name_of(one));
        match rows.iter_mut().find(|(known, ..)| *known == pattern && pattern.contains('[')) {
            Some((.., count)) => *count += 1,
            None => rows.push((pattern, one, 1)),
        }
    }
    let name = |pattern: &str, first: &T, count: usize| match count {
        1 => name_of(first).clone(),
        _ => format!("{pattern} ({count})"),
    };
    rows.into_iter().map(|(pattern, first, count)| (name(&pattern, first, count), first)).collect()
}

fn parameters(variant: &Variant) -> Table {
    let mut table = Table::new(["parameter", "default", "values", "meaning"]);
    let params: Vec<&Param> = variant.settings().map(|(param, _)| param).collect();
    for (name, param) in folded(&params, |param| &param.name) {
        let values = match param.choices() {
            Some(choices) => choices.join(", "),
            None if has_range(param) => {
                format!("{} from {} to {}", param.type_name(), param.range[0], param.range[1])
            }
            None => param.type_name(),
        };
        table.row([&name, &param.show(&param.default), &values, &param.help]);
    }
    for SourceConstant { name, written, file, line, .. } in constants(variant) {
        let shown: String = written.chars().take(40).collect();
        table.row([name, &shown, "constant", &format!("As defined at {file}:{line}.")]);
    }
    table
}

pub fn as_text(variant: &Variant) -> Result<String> {
    let (name, declared) = (&variant.effect.name, &variant.effect.declared);
    let formula: String = declared.formula.lines().map(|line| format!("  {line}\n")).collect();
    let (presets, best) = (preset_specs(variant)?.join("\n  "), variant.best()?);
    if let Some(adapted) = &variant.effect.adapted {
        let mut inputs = Table::new(["input", "kind", "bound to"]);
        for (name, input) in folded(&adapted.inputs, |input| &input.name) {
            inputs.row([name.as_str(), input.kind.into(), &input.bound_to]);
        }
        return Ok(printable(&format!("{name}\nForm: {}\n\n{inputs}\n{}", adapted.form, parameters(variant))));
    }
    Ok(printable(&format!(
        "{name}: {}\n\n{formula}\n{}\nPresets:\n  {presets}\nBest:\n  {best}\n",
        declared.summary,
        parameters(variant)
    )))
}

/// A section of `docs/effects.md`.
pub fn as_markdown(variant: &Variant) -> Result<String> {
    let (name, declared) = (&variant.effect.name, &variant.effect.declared);
    Ok(format!(
        "## {name}\n\n{}\n\n![The presets of {name}](images/{name}.png)\n\n```text\n{}\n```\n\n{}\nPresets: `{}`. Best: `{}`.\n",
        declared.summary,
        declared.formula,
        parameters(variant).markdown(),
        preset_specs(variant)?.join("`, `"),
        variant.best()?
    ))
}
