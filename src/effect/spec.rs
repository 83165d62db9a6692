//! A spec, as `-e` takes it: `NAME:key=value:...`. This is the one place where its text is read.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use crate::shader::description::Stage;
use crate::shader::revision::RunInputs;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Spec {
    pub name: EffectName,
    pub settings: Vec<Setting>,
    pub run: RunInputs,
}

/// What tells one effect from another.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct EffectName {
    /// A built-in effect's name, or the path of a folder, a shader or a Shadertoy's JSON.
    pub source: String,
    /// The files of a lone shader's earlier stages, which `:vertex=` and the like give.
    pub stages: BTreeMap<Stage, String>,
}

/// The value is empty where none was given.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Setting {
    pub key: String,
    pub value: String,
}

impl Setting {
    pub fn new(key: &str, value: &str) -> Self {
        Self { key: key.trim().to_owned(), value: value.trim().to_owned() }
    }

    pub fn joined(settings: &[Self]) -> String {
        settings.iter().map(Self::to_string).collect::<Vec<String>>().join(":")
    }

    /// Reads `key=value:key=value`. A Windows path keeps the colon after its drive.
    pub fn parse_all(text: &str) -> Vec<Self> {
        let colons = text.match_indices(':').map(|(at, _)| at).filter(|at| !text[at + 1..].starts_with(['/', '\\']));
        let (mut all, mut start): (Vec<Self>, usize) = Default::default();
        for end in colons.chain([text.len()]) {
            if start < end {
                let (key, value) = text[start..end].split_once('=').unwrap_or((&text[start..end], ""));
                all.push(Self::new(key, value));
            }
            start = end + 1;
        }
        all
    }
}

impl EffectName {
    pub fn new(source: &str) -> Self {
        Self { source: source.to_owned(), stages: BTreeMap::new() }
    }

    pub fn path(&self) -> &Path {
        Path::new(&self.source)
    }

    fn is_lone_file(&self) -> bool {
        self.path().is_file() && !self.path().ends_with("effect.toml")
    }
}

impl Spec {
    /// It leaves every key among the settings. So two specs that were written alike compare alike, whichever of their
    /// files are here.
    pub fn as_written(text: &str) -> Self {
        let end = end_of_source(text);
        Self::new(EffectName::new(&text[..end]), Setting::parse_all(text.get(end + 1..).unwrap_or("")))
    }

    pub fn new(name: EffectName, settings: Vec<Setting>) -> Self {
        Self { name, settings, run: RunInputs::default() }
    }

    /// A lone shader takes its earlier stages from the values, unless it names its own.
    pub fn in_run(&self, run: &RunInputs) -> Self {
        let mut name = self.name.clone();
        for stage in Stage::EARLIER.into_iter().filter(|_| self.name.is_lone_file()) {
            if let Some(file) = run.values.tree.get(stage.key()).and_then(|file| file.as_str()) {
                name.stages.entry(stage).or_insert(run.values.path_of(file));
            }
        }
        Self { name, settings: self.settings.clone(), run: run.clone() }
    }
}

impl From<&str> for Spec {
    fn from(text: &str) -> Self {
        let Self { mut name, mut settings, .. } = Self::as_written(text);
        if name.is_lone_file() {
            for stage in Stage::EARLIER {
                for given in settings.extract_if(.., |setting| setting.key == stage.key()) {
                    name.stages.insert(stage, given.value);
                }
            }
        }
        Self::new(name, settings)
    }
}

/// A path may hold colons, as `C:\fx\a.frag` does.
fn end_of_source(text: &str) -> usize {
    let colons = || text.match_indices(':').map(|(at, _)| at);
    let ends_file = |&at: &usize| !cfg!(windows) && Path::new(&text[..at]).is_file();
    let starts_settings = |&at: &usize| {
        let setting = text[at + 1..].split(':').next().unwrap_or("");
        match setting.split_once('=') {
            Some((key, _)) => !key.contains(['/', '\\']),
            None => !setting.contains(['/', '\\', '.']),
        }
    };
    colons()
        .chain([text.len()])
        .skip(1)
        .find(ends_file)
        .or_else(|| colons().find(starts_settings))
        .unwrap_or(text.len())
}

impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}={}", self.key, self.value)
    }
}

impl fmt::Display for EffectName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.source)?;
        self.stages.iter().try_for_each(|(stage, file)| write!(out, ":{}={file}", stage.key()))
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.name)?;
        self.settings.iter().try_for_each(|setting| write!(out, ":{setting}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_windows_path_keeps_its_colon() {
        for (text, source, settings) in [
            (r"C:\fx\a.frag:k=1", r"C:\fx\a.frag", vec![("k", "1")]),
            ("C:/fx/a", "C:/fx/a", vec![]),
            ("a.fs:lights[0].color=1", "a.fs", vec![("lights[0].color", "1")]),
            (r"a.fs:map=C:\a.png:k=1", "a.fs", vec![("map", r"C:\a.png"), ("k", "1")]),
            ("rim:exponent=0.5:color=1,0,0", "rim", vec![("exponent", "0.5"), ("color", "1,0,0")]),
        ] {
            let settings = settings.iter().map(|(key, value)| Setting::new(key, value)).collect();
            assert_eq!(Spec::from(text), Spec::new(EffectName::new(source), settings));
            assert_eq!(Spec::from(text).to_string(), text);
        }
    }

    #[test]
    fn only_a_lone_file_has_its_vertex_shader_in_its_name() {
        let file = "tests/fixtures/inputs/shaders/core.fs";
        let spec = Spec::from(format!("{file}:k=1:vertex=a.vs").as_str());
        assert_eq!(spec.name.stages, BTreeMap::from([(Stage::Vertex, "a.vs".to_owned())]));
        assert_eq!(spec.settings, [Setting::new("k", "1")]);
        assert_eq!(Spec::from("toon:vertex=a.vs").name, EffectName::new("toon"));
    }
}
