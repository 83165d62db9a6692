//! Gives a uniform's value to a constant, and has the code use that. The uniform's declaration stays, so that its
//! block keeps its layout.

use super::file::{Dialect, File};
use super::source::Source;
use crate::tune::edit::Splice;

/// A number, a vector or a truth.
#[derive(Clone)]
pub struct Uniform {
    /// With the members that lead to it, as in `fog.density`.
    pub name: String,
    pub numbers: Vec<f64>,
}

/// `FOG_DENSITY` for `fog.density` or `fogDensity`.
fn constant_name(source: &Source, uniform: &str) -> String {
    let mut name = String::new();
    for (before, letter) in [' '].into_iter().chain(uniform.chars()).zip(uniform.chars()) {
        if letter.is_uppercase() && before.is_lowercase() {
            name.push('_');
        }
        name.push(if letter == '.' { '_' } else { letter.to_ascii_uppercase() });
    }
    while source
        .files
        .iter()
        .any(|file| file.outline.text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name))
    {
        name.insert_str(0, "FIXED_");
    }
    name
}

fn definition(file: &File, name: &str, ty: &str, numbers: &[f64]) -> String {
    let literal = |&number: &f64| match ty {
        _ if ty.starts_with('b') => (number != 0.0).to_string(),
        _ if ty.starts_with('u') || ty.ends_with('u') || ty.contains("<u32>") => format!("{number}u"),
        _ if ty.starts_with('i') || ty.ends_with('i') || ty.contains("<i32>") => number.to_string(),
        _ => format!("{:?}", number as f32),
    };
    let listed = numbers.iter().map(literal).collect::<Vec<String>>().join(", ");
    let value = if numbers.len() == 1 { listed } else { format!("{ty}({listed})") };
    match file.dialect {
        Dialect::Glsl => format!("const {ty} {name} = {value};"),
        Dialect::Hlsl => format!("static const {ty} {name} = {value};"),
        Dialect::Wgsl => format!("const {name}: {ty} = {value};"),
    }
}

/// The tokens of each use, with the name of the block's instance if it has one.
fn uses(file: &File, uniform: &str) -> Vec<std::ops::Range<usize>> {
    let (outline, path): (_, Vec<&str>) = (file.outline, uniform.split('.').collect());
    let mut all: Vec<std::ops::Range<usize>> = Vec::new();
    for at in outline.functions.iter().flat_map(|function| function.body.clone()) {
        let is_path = path
            .iter()
            .enumerate()
            .all(|(step, name)| outline.is(at + 2 * step, name) && (step == 0 || outline.is(at + 2 * step - 1, ".")));
        let start = if is_path && outline.is(at - 1, ".") { at - 2 } else { at };
        if is_path && file.is_variable(start) && file.declaration(&outline.tokens[start].text, start).is_none() {
            all.push(start..at + 2 * path.len() - 1);
        }
    }
    all
}

/// `None` where the name could mean something else too, or several files use it.
pub fn splices(source: &Source, Uniform { name: uniform, numbers }: &Uniform) -> Option<Vec<Splice>> {
    let [ty] = &source.outer_types(uniform.rsplit('.').next()?)[..] else { return None };
    let name = constant_name(source, uniform);
    let using: Vec<(&File, Vec<std::ops::Range<usize>>)> =
        source.files.iter().map(|file| (file, uses(file, uniform))).filter(|(_, uses)| !uses.is_empty()).collect();
    let [(file, uses)] = &using[..] else { return None };
    let outline = file.outline;
    // One spelling throughout, so that no member of another structure of the same type is taken for it.
    if uses.iter().any(|own| file.text(own) != file.text(&uses[0])) {
        return None;
    }
    // After the last declaration before the first function, and so before that function's comment.
    let before = (0..outline.functions[0].body.start).rfind(|&at| outline.tokens[at].is_any(&[";", "}"]));
    let line = definition(file, &name, ty, numbers);
    let (at, new) = match before {
        Some(last) => (file.end_with_comment(last + 1), format!("\n{line}")),
        None => (outline.tokens[0].offset, format!("{line}\n")),
    };
    let mut all = vec![Splice { file: outline.file.clone(), range: at..at, new }];
    all.extend(uses.iter().filter_map(|own| outline.splice(own, name.clone())));
    Some(all)
}
