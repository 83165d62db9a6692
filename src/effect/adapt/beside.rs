//! Finds the shaders that are named after a fragment shader.

use std::path::Path;

use crate::shader::description::Stage;

/// The words for the stages, in their order, in each way of naming files.
const NAMES: [[&str; 5]; 8] = [
    ["vert", "tesc", "tese", "geom", "frag"],
    ["vs", "tcs", "tes", "gs", "fs"],
    ["vsh", "tcsh", "tesh", "gsh", "fsh"],
    ["vs", "tesc", "tese", "geom", "fs"],
    ["vs", "hs", "ds", "gs", "ps"],
    ["vertex", "control", "evaluation", "geometry", "fragment"],
    ["vertex", "hull", "domain", "geometry", "pixel"],
    ["v", "tc", "te", "g", "f"],
];

pub fn stage_beside(folder: &Path, file: &str, stage: Stage) -> Option<String> {
    candidates(file, stage).into_iter().find(|name| folder.join(name).is_file())
}

/// The name with one word changed, starting from the last.
fn candidates(file: &str, stage: Stage) -> Vec<String> {
    let (words, mut all): (Vec<&str>, Vec<String>) = (words(file), Vec::new());
    for index in (0..words.len()).rev() {
        for word in NAMES.iter().filter_map(|names| other_word(words[index], names, stage)) {
            all.push([words[..index].concat(), word, words[index + 1..].concat()].concat());
        }
    }
    all.dedup();
    all
}

/// `toonFS.glsl` is `toon`, `FS`, `.` and `glsl`.
fn words(file: &str) -> Vec<&str> {
    let mut words: Vec<&str> = Vec::new();
    let (mut start, mut before): (usize, char) = (0, '.');
    for (at, letter) in file.char_indices() {
        if !before.is_alphabetic() || !letter.is_alphabetic() || (before.is_lowercase() && letter.is_uppercase()) {
            words.push(&file[start..at]);
            start = at;
        }
        before = letter;
    }
    words.push(&file[start..]);
    words
}

/// In the same letter case.
fn other_word(word: &str, names: &[&str; 5], stage: Stage) -> Option<String> {
    let stem = word.strip_suffix("shader").unwrap_or(word);
    let other = stem.eq_ignore_ascii_case(names[Stage::Fragment as usize]).then_some(names[stage as usize])?;
    let capitals = if stem.chars().all(char::is_uppercase) {
        other.len()
    } else {
        usize::from(stem.starts_with(char::is_uppercase))
    };
    Some([&other[..capitals].to_uppercase(), &other[capitals..], &word[stem.len()..]].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_word_is_changed() {
        for (fragment, vertex) in [
            ("fan.frag", "fan.vert"),
            ("a.frag.spv", "a.vert.spv"),
            ("a_fragment.glsl", "a_vertex.glsl"),
            ("wine0FS.glsl", "wine0VS.glsl"),
            ("ToonPixelShader.hlsl", "ToonVertexShader.hlsl"),
            ("été.fragmentshader", "été.vertexshader"),
            ("toon.f.glsl", "toon.v.glsl"),
        ] {
            assert_eq!(candidates(fragment, Stage::Vertex), [vertex]);
        }
        assert!(candidates("maps.glsl", Stage::Vertex).is_empty());
        assert_eq!(candidates("FurPS.hlsl", Stage::Geometry), ["FurGS.hlsl"]);
    }
}
