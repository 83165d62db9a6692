//! The shader that is tuned: its texts, its variants with edits, and the files that are written for them.

use std::path::Path;

use tempfile::TempDir;

use super::edit::{Edit, Texts, apply};
use super::results::{LineEdit, Speedup};
use super::saving::with_edits;
use crate::effect::param::{ParamType, Value};
use crate::effect::scaffold::{self, EffectFile, EffectFiles};
use crate::effect::{Variant, catalogue};
use crate::error::{Result, failure, usage_error};
use crate::input::decode;
use crate::output::{check_outputs, write_file};
use crate::shader::revision::Revision;
use crate::shader::text::constants::constants;

const MANIFEST: &str = "effect.toml";

pub struct Original {
    pub variant: Variant,
    /// With the user's own `:NAME=VALUE` constants written in.
    pub texts: Texts,
    files: EffectFiles,
    /// Holds the files of an effect that has none of its own to edit, such as a built-in one.
    unpacked: Option<TempDir>,
}

pub fn temporary_folder() -> Result<TempDir> {
    tempfile::tempdir().map_err(|error| failure!("cannot make a temporary folder: {error}").caused_by(error))
}

impl Original {
    pub fn new(spec: &str) -> Result<Self> {
        let (name, settings) = catalogue::name_and_settings(spec);
        let mut variant = Variant::parse(spec)?;
        let mut files = scaffold::files_of(spec)?;
        let unpacked = files.root.is_none().then(temporary_folder).transpose()?;
        if let Some(folder) = &unpacked {
            scaffold::write_files(folder.path(), &files.files)?;
            let spec = folder.path().display().to_string();
            (variant, files) =
                (Variant::parse(&spec)?.with(&settings).map_err(|error| error.at(name))?, scaffold::files_of(&spec)?);
        }
        let mut texts = variant.effect.sources.texts.clone();
        for (file, text) in &mut texts {
            for constant in constants(text, file).iter().rev() {
                variant
                    .effect
                    .revision
                    .settings
                    .get(&constant.name)
                    .map_or(Ok(()), |value| constant.set(text, value))?;
            }
        }
        Ok(Self { variant, texts, files, unpacked })
    }

    pub fn edited(&self, edits: &[&Edit]) -> Result<Variant> {
        let mut variant = self.variant.clone();
        if edits.iter().any(|edit| matches!(edit, Edit::Text(_))) {
            variant = variant
                .revised(Revision { settings: self.key_settings().collect(), texts: apply(&self.texts, edits) })?;
        }
        edits.iter().try_fold(variant, |variant, edit| match edit {
            Edit::Setting { name, value } => variant.with(&format!("{name}={value}")),
            Edit::Text(_) => Ok(variant),
        })
    }

    /// Those such as `blend`, which no text holds.
    fn key_settings(&self) -> impl Iterator<Item = (String, String)> {
        let effect = &self.variant.effect;
        effect.revision.settings.clone().into_iter().filter(|(key, _)| effect.sources.keys.contains(key))
    }

    fn is_one_file(&self) -> bool {
        self.variant.effect.declared.is_lone_file
            && self.files.files.iter().filter(|file| !file.place.ends_with(MANIFEST)).count() == 1
    }

    /// Finds a bad `-o` before the work.
    pub fn check_outputs(&self, output: &Path, reports: &[&Path]) -> Result<()> {
        if self.is_one_file() {
            return check_outputs(reports.iter().chain([&output]));
        } else if catalogue::names_an_effect_file(output) && output.extension().is_some() {
            return Err(usage_error!(
                "{}: this shader has several files; name a new folder for them",
                output.display()
            ));
        }
        check_outputs(reports)?;
        scaffold::check_new_folder(output)
    }

    /// As the user knows it.
    fn shown_name(&self, file: &str) -> String {
        let place = self.files.place_of(Path::new(file)).filter(|_| self.unpacked.is_some());
        place.map_or(file.to_owned(), |place| place.display().to_string())
    }

    /// The text of `effect.toml` with the variant's values as its defaults, as far as it declares them.
    fn manifest(&self, variant: &Variant) -> Option<String> {
        let file = self
            .files
            .files
            .iter()
            .find(|file| file.place.ends_with(MANIFEST) && !self.variant.effect.declared.is_lone_file)?;
        let mut text = decode(&file.bytes).replace("\r\n", "\n");
        for (param, value) in variant.settings().filter(|(param, value)| param.default != **value) {
            let written = match (&param.ty, value) {
                (ParamType::Integer | ParamType::Number | ParamType::Bool, _) => param.show(value),
                (_, Value::File(_) | Value::Auto) => continue,
                _ => format!("\"{}\"", param.show(value)),
            };
            text = with_default(&text, &param.name, &written).unwrap_or(text);
        }
        Some(text)
    }

    /// Writes the edited shader, and gives the spec that runs it as it was judged.
    pub fn write(&self, edits: &[&Edit], variant: &Variant, output: &Path) -> Result<String> {
        let mut files: Vec<EffectFile> = self.files.files.clone();
        for (name, edited) in apply(&self.texts, edits) {
            let place = self.files.place_of(Path::new(&name));
            for file in files.iter_mut().filter(|file| Some(&file.place) == place.as_ref()) {
                file.bytes = with_edits(&file.bytes, &self.variant.effect.sources.texts[&name], edited.split('\n'));
            }
        }
        if let Some(manifest) = self.manifest(variant) {
            files
                .iter_mut()
                .filter(|file| file.place.ends_with(MANIFEST))
                .for_each(|file| file.bytes = manifest.clone().into());
        }
        let in_output =
            |file: &str| output.join(self.files.place_of(Path::new(file)).unwrap_or_default()).display().to_string();
        let pass = &self.variant.effect.passes[0];
        let mut spec = output.display().to_string();
        if self.is_one_file() {
            write_file(output, &files[0].bytes)?;
        } else {
            scaffold::write_files(output, &files)?;
            if self.variant.effect.declared.is_lone_file {
                spec = in_output(&pass.program.last().file);
                spec.extend(
                    pass.declared
                        .vertex
                        .as_ref()
                        .map(|_| format!(":vertex={}", in_output(&pass.program.stages()[0].file))),
                );
            } else if !spec.contains(['/', '\\']) {
                spec.insert_str(0, "./");
            }
        }
        for (key, value) in self.key_settings() {
            spec += &format!(":{key}={}", if key == "common" { in_output(&value) } else { value });
        }
        let defaults = Variant::parse(&spec)?;
        let differing = variant
            .settings()
            .filter(|(param, value)| defaults.setting(&param.name).is_some_and(|(_, default)| default != *value));
        Ok(differing.fold(spec, |spec, (param, value)| format!("{spec}:{}={}", param.name, param.show(value))))
    }

    /// The lines that the last of the `edits` changes.
    pub fn describe_last(&self, edits: &[&Edit], reason: &str, gain: Speedup) -> Vec<LineEdit> {
        let Some((last, earlier)) = edits.split_last() else { return Vec::new() };
        let entry = |file: String, line: usize, before: String, after: String| LineEdit {
            file,
            line: line as u32,
            before,
            after,
            reason: reason.to_owned(),
            gain,
        };
        if let Edit::Setting { name, value } = last {
            let old = self.variant.setting(name).map(|(param, value)| param.show(value)).unwrap_or_default();
            let line = self.manifest(&self.variant).and_then(|text| Some(name_line(&text, name)? + 1));
            let file = line.map_or(self.shown_name(&self.variant.effect.name), |_| MANIFEST.to_owned());
            return vec![entry(file, line.unwrap_or(0), format!("{name}={old}"), format!("{name}={value}"))];
        }
        let (before, after) = (apply(&self.texts, earlier), apply(&self.texts, edits));
        let mut all: Vec<LineEdit> = Vec::new();
        for ((file, old), new) in before.iter().zip(after.values()) {
            let changed = old.lines().zip(new.lines()).enumerate().filter(|(_, (old, new))| old != new);
            all.extend(changed.map(|(index, (old, new))| {
                entry(self.shown_name(file), index + 1, old.trim().to_owned(), new.trim().to_owned())
            }));
        }
        all
    }

    pub fn diff(&self, edits: &[&Edit], variant: &Variant) -> String {
        let one = |name: &str, old: &str, new: &str| {
            let mut options = diffy::DiffOptions::new();
            options.set_context_len(1).set_original_filename(name.to_owned()).set_modified_filename(name.to_owned());
            if old == new { String::new() } else { options.create_patch(old, new).to_string() }
        };
        let manifests = self.manifest(&self.variant).zip(self.manifest(variant));
        let mut diff: String = manifests.map_or(String::new(), |(old, new)| one(MANIFEST, &old, &new));
        for ((file, old), new) in self.texts.iter().zip(apply(&self.texts, edits).values()) {
            diff += &one(&self.shown_name(file), old, new);
        }
        diff
    }
}

fn key_and_value(line: &str) -> Option<(&str, &str)> {
    line.split_once('=').map(|(key, rest)| (key.trim(), rest.split(" #").next().unwrap_or(rest).trim()))
}

/// The index of the line that names this `[[param]]`.
fn name_line(manifest: &str, name: &str) -> Option<usize> {
    let mut table: &str = "";
    manifest.lines().position(|line| {
        table = if line.trim_start().starts_with('[') { line.trim() } else { table };
        table.starts_with("[[param]]")
            && key_and_value(line).is_some_and(|(key, value)| key == "name" && value.trim_matches(['"', '\'']) == name)
    })
}

/// It edits lines, so that comments stay.
fn with_default(manifest: &str, name: &str, value: &str) -> Option<String> {
    let (named, mut lines): (usize, Vec<String>) =
        (name_line(manifest, name)?, manifest.split('\n').map(str::to_owned).collect());
    let is_heading = |index: &usize| lines[*index].trim_start().starts_with('[');
    let mut table = (0..named).rfind(is_heading)?..(named..lines.len()).find(is_heading).unwrap_or(lines.len());
    match table.find(|&index| key_and_value(&lines[index]).is_some_and(|(key, _)| key == "default")) {
        Some(index) => lines[index] = lines[index].replacen(key_and_value(&lines[index])?.1, value, 1),
        None => lines.insert(named + 1, format!("default = {value}")),
    }
    Some(lines.join("\n"))
}
