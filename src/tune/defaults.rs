//! Changes the defaults in an `effect.toml`. It edits lines, so that comments stay.

use crate::effect::Variant;
use crate::effect::param::{ParamType, Value};

fn key_and_value(line: &str) -> Option<(&str, &str)> {
    line.split_once('=').map(|(key, rest)| (key.trim(), rest.split(" #").next().unwrap_or(rest).trim()))
}

/// The index of the line that names this `[[param]]`.
pub fn name_line<'a>(mut lines: impl Iterator<Item = &'a str>, name: &str) -> Option<usize> {
    let mut table: &str = "";
    lines.position(|line| {
        table = if line.trim_start().starts_with('[') { line.trim() } else { table };
        table.starts_with("[[param]]")
            && key_and_value(line).is_some_and(|(key, value)| key == "name" && value.trim_matches(['"', '\'']) == name)
    })
}

/// What becomes of each line when the variant's values are the defaults, as far as the manifest declares them.
pub fn with_defaults(manifest: &str, variant: &Variant) -> Vec<String> {
    let mut lines: Vec<String> = manifest.split('\n').map(str::to_owned).collect();
    for (param, value) in variant.settings().filter(|(param, value)| param.default != **value) {
        let written = match (&param.ty, value) {
            (ParamType::Integer | ParamType::Number | ParamType::Bool, _) => param.show(value),
            (_, Value::File(_) | Value::Auto) => continue,
            _ => format!("\"{}\"", param.show(value)),
        };
        let Some(named) = name_line(manifest.lines(), &param.name) else { continue };
        let is_heading = |index: &usize| lines[*index].trim_start().starts_with('[');
        let mut table =
            (0..named).rfind(is_heading).unwrap_or(0)..(named..lines.len()).find(is_heading).unwrap_or(lines.len());
        let default =
            table.find_map(|index| Some((index, key_and_value(&lines[index]).filter(|(key, _)| *key == "default")?.1)));
        match default {
            Some((index, old)) => lines[index] = lines[index].replacen(old, &written, 1),
            None => lines[named] += &format!("\ndefault = {written}"),
        }
    }
    lines
}
