//! The shader that is tuned: its texts, its variants with edits, and the files that are written for them.

use std::path::Path;

use super::edit::{Edit, Texts, apply};
use super::off_limits::Entries;
use super::results::{LineEdit, Speedup};
use crate::effect::Effect;
use crate::effect::defaults::{name_line, with_defaults};
use crate::effect::param::{Param, Value};
use crate::effect::saving::paired_lines;
use crate::shader::compiler::Compiler;
use crate::shader::description::Stage;
use crate::shader::language::{ShaderFile, entries};
use shaderc::ResolvedInclude;

use crate::effect::scaffold::{self, EffectFiles, MANIFEST};
use crate::effect::{EffectName, Setting, Spec, Variant, catalogue};
use crate::error::{Result, usage_error};

use crate::output::{check_new_folder, check_outputs, write_file, write_folder};
use crate::shader::revision::{Key, Revision};

#[derive(Clone)]
pub struct Original {
    pub variant: Variant,
    /// With the exact edits that have been kept.
    pub texts: Texts,
    pub entries: Entries,
    files: EffectFiles,
}

impl Original {
    pub fn new(spec: &Spec) -> Result<Self> {
        let variant = Variant::from_source(spec)?;
        catalogue::check_values(std::slice::from_ref(&variant))?;
        let (effect, texts) = (&variant.effect, variant.effect.sources.texts.clone());
        Ok(Self { files: scaffold::files_of(effect)?, entries: entries_of(effect), texts, variant })
    }

    pub fn edited(&self, edits: &[&Edit]) -> Result<Variant> {
        let mut variant = self.variant.clone();
        if edits.iter().any(|edit| matches!(edit, Edit::Text(_))) {
            variant = variant
                .revised(Revision { texts: apply(&self.texts, edits), ..self.variant.effect.revision.clone() })?;
        }
        edits.iter().try_fold(variant, |variant, edit| match edit {
            Edit::Setting { name, value } => variant.with_settings(&[Setting::new(name, value)]),
            Edit::Text(_) => Ok(variant),
        })
    }

    /// Apart from the `effect.toml` that is made up for it.
    fn is_one_file(&self) -> bool {
        self.variant.effect.declared.is_lone_file && self.files.files.len() == 2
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
        if reports.iter().any(|report| report.components().eq(output.components())) {
            return Err(usage_error!("{}: two outputs would both go there; give each its own name", output.display()));
        }
        check_outputs(reports)?;
        check_new_folder(output)
    }

    /// As the user knows it.
    fn shown_name(&self, file: &str) -> String {
        let place = self.files.place_of(Path::new(file)).filter(|_| self.files.root.is_none());
        place.map_or(file.to_owned(), |place| place.display().to_string())
    }

    /// The text of its `effect.toml`, unless it is a lone file.
    fn manifest(&self) -> Option<String> {
        self.files.manifest().filter(|_| !self.variant.effect.declared.is_lone_file).map(|(_, text)| text)
    }

    /// The settings that the search has changed. The user's own stay in the spec.
    fn new_defaults(&self, variant: &Variant) -> Vec<Setting> {
        let is_new =
            |(param, value): &(&Param, &Value)| self.variant.setting(&param.name).is_none_or(|(_, old)| old != *value);
        variant.settings().filter(is_new).map(|(param, value)| param.setting(value)).collect()
    }

    /// Writes the edited shader, and gives the spec that runs it as it was judged.
    pub fn write(&self, edits: &[&Edit], variant: &Variant, output: &Path) -> Result<Spec> {
        let (mut files, effect) = (self.files.clone(), &self.variant.effect);
        files.edit(&effect.sources.texts, &apply(&self.texts, edits));
        if !effect.declared.is_lone_file {
            files.edit_manifest(|text| with_defaults(text, &self.new_defaults(variant)));
        }
        let in_output =
            |file: &str| output.join(self.files.place_of(Path::new(file)).unwrap_or_default()).display().to_string();
        let mut name = EffectName::new(&output.display().to_string());
        if self.is_one_file() {
            files.files.remove(Path::new(MANIFEST));
            write_file(output, &files.files.into_values().next().unwrap_or_default())?;
        } else {
            write_folder(output, &files.files)?;
            // Only its `effect.toml` can have it take the edited copies of what the include folders hold.
            if effect.declared.is_lone_file && effect.sources.preprocessor.include_folders.is_empty() {
                name.source = in_output(&effect.name.source);
                name.stages = effect.name.stages.iter().map(|(&stage, file)| (stage, in_output(file))).collect();
            } else if !name.source.contains(['/', '\\']) {
                name.source.insert_str(0, "./");
            }
        }
        let is_folder = name.path().is_dir();
        let mut spec = Spec { run: effect.revision.run.clone(), ..Spec::new(name, Vec::new()) };
        for (key, value) in &variant.effect.revision.settings {
            let is_in_manifest = is_folder && Key::OF_A_PASS.iter().any(|own| own.name() == key);
            if !is_in_manifest {
                spec.settings
                    .push(Setting::new(key, &if key == Key::Common.name() { in_output(value) } else { value.clone() }));
            }
        }
        let written = Variant::of(&spec)?;
        for (param, value) in variant.settings().filter(|(param, value)| param.default != **value) {
            if written.setting(&param.name).is_some_and(|(_, default)| default != value) {
                spec.settings.push(param.setting(value));
            }
        }
        Ok(spec)
    }

    /// The number that a line of the texts had before any exact edit.
    pub fn line_as_read(&self, file: &str, line: u32) -> u32 {
        let (Some(read), Some(now)) = (self.variant.effect.sources.texts.get(file), self.texts.get(file)) else {
            return line;
        };
        let (mut old_line, mut new_line): (u32, u32) = (1, 1);
        for [old, new] in paired_lines(read, now) {
            let [of_old, of_new] = [old, new].map(|piece| piece.lines().count() as u32);
            if line < new_line + of_new {
                let text = new.lines().nth((line - new_line) as usize).map(str::trim);
                return old_line + old.lines().position(|own| Some(own.trim()) == text).unwrap_or(0) as u32;
            }
            (old_line, new_line) = (old_line + of_old, new_line + of_new);
        }
        old_line
    }

    /// The lines that an exact edit is about to change, as one entry.
    pub fn describe_exact(&self, edit: &Edit, reason: &str, gain: Speedup) -> LineEdit {
        let (file, after) = (&edit.splices()[0].file, apply(&self.texts, &[edit]));
        let pieces = paired_lines(&self.texts[file], &after[file]);
        let line = 1 + pieces
            .iter()
            .take_while(|[old, new]| old == new)
            .map(|[old, _]| old.lines().count() as u32)
            .sum::<u32>();
        let changed = |side: usize| {
            let lines = pieces.iter().filter(|[old, new]| old != new).flat_map(|piece| piece[side].lines());
            lines.map(str::trim).collect::<Vec<&str>>().join("\n")
        };
        LineEdit {
            file: self.shown_name(file),
            line: self.line_as_read(file, line),
            before: changed(0),
            after: changed(1),
            reason: reason.to_owned(),
            exact: true,
            gain,
        }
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
            exact: false,
            gain,
        };
        if let Edit::Setting { name, value } = last {
            let old = self.variant.setting(name).map(|(param, value)| param.show(value));
            let old = old.or_else(|| self.variant.effect.source_settings().remove(name)).unwrap_or_default();
            let line = self.manifest().and_then(|text| Some(name_line(text.lines(), name)? + 1));
            let file = line.map_or(self.variant.effect.name.to_string(), |_| MANIFEST.to_owned());
            return vec![entry(file, line.unwrap_or(0), format!("{name}={old}"), format!("{name}={value}"))];
        }
        let (before, after) = (apply(&self.texts, earlier), apply(&self.texts, edits));
        let mut all: Vec<LineEdit> = Vec::new();
        for ((file, old), new) in before.iter().zip(after.values()) {
            let changed = old.lines().zip(new.lines()).enumerate().filter(|(_, (old, new))| old != new);
            all.extend(changed.map(|(index, (old, new))| {
                entry(
                    self.shown_name(file),
                    self.line_as_read(file, index as u32 + 1) as usize,
                    old.trim().to_owned(),
                    new.trim().to_owned(),
                )
            }));
        }
        all
    }

    pub fn diff(&self, edits: &[&Edit], variant: &Variant) -> String {
        let mut diff = String::new();
        if let Some(old) = self.manifest() {
            diff += &file_diff(MANIFEST, &old, &old, &with_defaults(&old, &self.new_defaults(variant)).join("\n"));
        }
        for ((file, old), new) in self.variant.effect.sources.texts.iter().zip(apply(&self.texts, edits).values()) {
            diff += &file_diff(&self.shown_name(file), old, &self.texts[file], new);
        }
        diff
    }
}

/// A hunk is marked if all that it changes is so already in the text with the `exact` edits alone.
fn file_diff(name: &str, old: &str, exact: &str, new: &str) -> String {
    let patch = |new: &str| {
        let mut options = diffy::DiffOptions::new();
        options.set_context_len(1).set_original_filename(name.to_owned()).set_modified_filename(name.to_owned());
        if old == new { String::new() } else { options.create_patch(old, new).to_string() }
    };
    let (whole, of_exact) = (patch(new), patch(exact));
    let is_exact = |line: &str| !line.starts_with(['+', '-']) || of_exact.lines().any(|own| own == line);
    let mut hunks: Vec<String> = whole.split("\n@@ ").map(str::to_owned).collect();
    for hunk in hunks.iter_mut().skip(1).filter(|hunk| hunk.lines().skip(1).all(is_exact)) {
        *hunk = hunk.replacen("@@\n", "@@ exact\n", 1);
    }
    hunks.join("\n@@ ")
}

fn entries_of(effect: &Effect) -> Entries {
    let compiler = Compiler { revision: effect.revision.clone(), ..Compiler::default() };
    compiler.sources.borrow_mut().preprocessor = effect.sources.preprocessor.clone();
    let running = [effect.sources.entries.clone(), vec!["main".to_owned(), "mainImage".to_owned()]].concat();
    let mut others: Vec<String> = ["mainVR", "mainSound", "mainCubemap"].map(str::to_owned).into();
    for (name, text) in &effect.sources.texts {
        let file = ShaderFile::of_text(ResolvedInclude { resolved_name: name.clone(), content: text.clone() });
        others.extend(Stage::ALL.into_iter().flat_map(|stage| entries(&compiler, &file, stage)));
    }
    others.retain(|name| !running.contains(name));
    Entries { running, others }
}
