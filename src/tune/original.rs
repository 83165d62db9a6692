//! The shader that is tuned: its texts, its variants with edits, and the files that are written for them.

use std::path::Path;

use super::defaults::{name_line, with_defaults};
use super::edit::{Edit, Texts, apply};
use super::results::{LineEdit, Speedup};
use super::saving::with_edits;

use crate::effect::scaffold::{self, EffectFile, EffectFiles};
use crate::effect::{EffectName, Setting, Spec, Variant, catalogue};
use crate::error::{Result, usage_error};
use crate::input::plain_text;
use crate::output::{check_outputs, write_file};
use crate::shader::revision::{Key, Revision};
use crate::shader::text::constants::constants;

const MANIFEST: &str = "effect.toml";

pub struct Original {
    pub variant: Variant,
    /// With the user's own `:NAME=VALUE` constants written in.
    pub texts: Texts,
    files: EffectFiles,
}

impl Original {
    pub fn new(spec: &Spec) -> Result<Self> {
        let variant = Variant::from_source(spec)?;
        let mut texts = variant.effect.sources.texts.clone();
        for (file, text) in &mut texts {
            for constant in constants(text, file).iter().rev() {
                if let Some(value) = variant.effect.revision.settings.get(&constant.name) {
                    constant.set(text, value)?;
                }
            }
        }
        Ok(Self { files: scaffold::files_of(&variant.effect)?, variant, texts })
    }

    pub fn edited(&self, edits: &[&Edit]) -> Result<Variant> {
        let mut variant = self.variant.clone();
        if edits.iter().any(|edit| matches!(edit, Edit::Text(_))) {
            variant = variant
                .revised(Revision { settings: self.key_settings().collect(), texts: apply(&self.texts, edits) })?;
        }
        edits.iter().try_fold(variant, |variant, edit| match edit {
            Edit::Setting { name, value } => variant.with_settings(&[Setting::new(name, value)]),
            Edit::Text(_) => Ok(variant),
        })
    }

    /// Those such as `blend`, which no text holds.
    fn key_settings(&self) -> impl Iterator<Item = (String, String)> {
        let effect = &self.variant.effect;
        effect
            .revision
            .settings
            .clone()
            .into_iter()
            .filter(|(key, _)| effect.sources.keys.iter().any(|known| known.name() == key))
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
        let place = self.files.place_of(Path::new(file)).filter(|_| self.files.root.is_none());
        place.map_or(file.to_owned(), |place| place.display().to_string())
    }

    /// The text of its `effect.toml`, if that declares its parameters.
    fn manifest(&self) -> Option<String> {
        let file = self.files.files.iter().find(|file| file.place.ends_with(MANIFEST))?;
        (!self.variant.effect.declared.is_lone_file).then(|| plain_text(&file.bytes))
    }

    fn edited_files(&self, edits: &[&Edit], variant: &Variant) -> Vec<EffectFile> {
        let mut files: Vec<EffectFile> = self.files.files.clone();
        for (name, edited) in apply(&self.texts, edits) {
            let place = self.files.place_of(Path::new(&name));
            if let Some(file) = files.iter_mut().find(|file| Some(&file.place) == place.as_ref()) {
                file.bytes = with_edits(&file.bytes, &self.variant.effect.sources.texts[&name], edited.split('\n'));
            }
        }
        if let Some(old) = self.manifest()
            && let Some(file) = files.iter_mut().find(|file| file.place.ends_with(MANIFEST))
        {
            file.bytes = with_edits(&file.bytes, &old, with_defaults(&old, variant).iter().map(String::as_str));
        }
        files
    }

    /// Writes the edited shader, and gives the spec that runs it as it was judged.
    pub fn write(&self, edits: &[&Edit], variant: &Variant, output: &Path) -> Result<Spec> {
        let (files, effect) = (self.edited_files(edits, variant), &self.variant.effect);
        let in_output =
            |file: &str| output.join(self.files.place_of(Path::new(file)).unwrap_or_default()).display().to_string();
        let mut name = EffectName::new(&output.display().to_string());
        if self.is_one_file() {
            write_file(output, &files[0].bytes)?;
        } else {
            scaffold::write_files(output, &files)?;
            if effect.declared.is_lone_file {
                name.source = in_output(&effect.name.source);
                name.stages = effect.name.stages.iter().map(|(&stage, file)| (stage, in_output(file))).collect();
            } else if !name.source.contains(['/', '\\']) {
                name.source.insert_str(0, "./");
            }
        }
        let mut spec = Spec { name, settings: Vec::new() };
        for (key, value) in self.key_settings() {
            let value = if key == Key::Common.name() { in_output(&value) } else { value };
            spec.settings.push(Setting { key, value });
        }
        let written = Variant::of(&spec)?;
        for (param, value) in variant.settings().filter(|(param, value)| param.default != **value) {
            if written.setting(&param.name).is_some_and(|(_, default)| default != value) {
                spec.settings.push(param.setting(value));
            }
        }
        Ok(spec)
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
            let line = self.manifest().and_then(|text| Some(name_line(text.lines(), name)? + 1));
            let file = line.map_or(self.variant.effect.name.to_string(), |_| MANIFEST.to_owned());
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
        let mut diff = String::new();
        if let Some(old) = self.manifest() {
            diff += &one(MANIFEST, &old, &with_defaults(&old, variant).join("\n"));
        }
        for ((file, old), new) in self.variant.effect.sources.texts.iter().zip(apply(&self.texts, edits).values()) {
            diff += &one(&self.shown_name(file), old, new);
        }
        diff
    }
}
