//! Values for the uniforms of lights and materials that nothing sets. At zero they would draw black, and the time of a
//! black image may mean little.

use super::names::words;
use crate::shader::description::ValueType;

/// By a name's last word, or its last two.
const NUMBERS: [(f64, &[&str]); 9] = [
    (
        1.0,
        &[
            "intensity",
            "brightness",
            "exposure",
            "opacity",
            "scale",
            "alpha",
            "ao",
            "constant",
            "diffuse",
            "specular",
            "kd",
            "ks",
            "lightpower",
            "numlights",
            "lightcount",
            "arealights",
        ],
    ),
    (0.1, &["ambient", "ka", "near", "nearplane", "heightscale"]),
    (0.5, &["roughness", "specularstrength"]),
    (32.0, &["shininess", "specularpower", "specularexponent"]),
    (2.2, &["gamma"]),
    (4.0, &["tesslevel", "tessellationlevel", "tessfactor", "tessellationfactor", "levelinner", "levelouter"]),
    (100.0, &["far", "farplane"]),
    // The cosines of a spotlight's two cones.
    (0.8, &["outercutoff"]),
    (0.9, &["lightcutoff"]),
];
const COLORS: [(f64, &[&str]); 3] = [
    (0.0, &["emission", "emissive", "fog", "background", "clear"]),
    (0.1, &["ambient", "ka"]),
    (
        1.0,
        &[
            "color",
            "colour",
            "colors",
            "colours",
            "tint",
            "albedo",
            "diffuse",
            "specular",
            "intensity",
            "radiance",
            "kd",
            "ks",
        ],
    ),
];

/// What each of the uniform's numbers starts at. `None` leaves it at zero.
pub fn start(name: &str, ty: &ValueType) -> Option<Vec<f64>> {
    let mut words = words(name);
    // In an array of lights the first is the key light, so that their sum is not plain white.
    let is_later_light = name.to_lowercase().contains("light") && name.contains('[') && !name.contains("[0]");
    words.retain(|word| word.parse::<u32>().is_err());
    let endings: Vec<String> =
        (1..=3).rev().filter_map(|count| Some(words[words.len().checked_sub(count)?..].concat())).collect();
    match *ty {
        ValueType::Float(count @ (3 | 4)) => {
            let (level, _) =
                COLORS.iter().find(|(_, names)| words.iter().any(|word| names.contains(&word.as_str())))?;
            let level = if is_later_light { 0.1 * level } else { *level };
            Some([level, level, level, 1.0][..count as usize].to_vec()).filter(|_| level > 0.0)
        }
        ValueType::Float(2) if words.last()? == "scale" => Some(vec![1.0; 2]),
        ValueType::Float(1)
            if words.iter().any(|word| word.starts_with("light"))
                && ["radius", "range"].contains(&endings.last()?.as_str()) =>
        {
            Some(vec![1e6])
        }
        ValueType::Float(1) | ValueType::Int(1) | ValueType::Uint(1) => {
            let (value, _) =
                endings.iter().find_map(|ending| NUMBERS.iter().find(|(_, names)| names.contains(&ending.as_str())))?;
            Some(vec![*value]).filter(|_| *ty == ValueType::Float(1) || value.fract() == 0.0)
        }
        _ => None,
    }
}
