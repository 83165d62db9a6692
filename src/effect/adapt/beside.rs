//! Finds the vertex shader that is named after a fragment shader.

use std::path::{Path, PathBuf};

const PAIRS: [(&str, &str); 7] = [
    ("frag", "vert"),
    ("fragment", "vertex"),
    ("fs", "vs"),
    ("fsh", "vsh"),
    ("ps", "vs"),
    ("pixel", "vertex"),
    ("f", "v"),
];

pub fn vertex_beside(folder: &Path, file: &str) -> Option<String> {
    candidates(file).into_iter().find(|name| folder.join(name).is_file())
}

/// The geometry and tessellation shaders that are named after it.
pub fn other_stages_beside(path: &Path) -> Vec<PathBuf> {
    let endings = ["gs", "geom", "gsh", "tcs", "tes", "tesc", "tese"];
    endings.iter().map(|ending| path.with_extension(ending)).filter(|other| other != path && other.is_file()).collect()
}

/// The name with one word changed, starting from the last.
fn candidates(file: &str) -> Vec<String> {
    let words = words(file);
    let changed = |index: usize| {
        let vertex = vertex_word(words[index])?;
        Some([words[..index].concat(), vertex, words[index + 1..].concat()].concat())
    };
    (0..words.len()).rev().filter_map(changed).collect()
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
fn vertex_word(word: &str) -> Option<String> {
    let stem = word.strip_suffix("shader").unwrap_or(word);
    let (_, vertex) = PAIRS.iter().find(|(fragment, _)| stem.eq_ignore_ascii_case(fragment))?;
    let capitals = if stem.chars().all(char::is_uppercase) {
        vertex.len()
    } else {
        usize::from(stem.starts_with(char::is_uppercase))
    };
    Some([&vertex[..capitals].to_uppercase(), &vertex[capitals..], &word[stem.len()..]].concat())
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
            assert_eq!(candidates(fragment), [vertex]);
        }
        assert!(candidates("maps.glsl").is_empty());
    }
}
