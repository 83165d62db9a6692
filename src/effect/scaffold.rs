//! Writes a new effect folder for a user to start from.

use std::collections::{BTreeMap, BTreeSet};

use std::path::{Component, Path, PathBuf};

use super::declaration::Geometry;
use super::defaults::with_defaults;
use super::load::load;
use super::param::Value;
use super::saving::with_edits;
use super::shadertoy::{self, Unpacked};
use super::{Effect, Setting, Spec, Variant, catalogue};
use crate::error::{Result, failure};
use crate::input::{plain_text, read_file};
use crate::limits;
use crate::output::write_folder;
use crate::scene::sky::cube_faces;
use crate::shader::revision::{Key, Revision, RunInputs, Texts};
use std::sync::Arc;

const TEMPLATE: [(&str, &str); 2] = [
    ("effect.toml", include_str!("../../assets/new-effect/effect.toml")),
    ("shade.frag", include_str!("../../assets/new-effect/shade.frag")),
];

pub const MANIFEST: &str = "effect.toml";

/// All that an effect is made of, with an `effect.toml` if it had none.
#[derive(Clone)]
pub struct EffectFiles {
    /// The folder on disk that holds them all. `None` if they have been made up, as a built-in effect's are.
    pub root: Option<PathBuf>,
    /// By their places inside the effect's folder.
    pub files: BTreeMap<PathBuf, Vec<u8>>,
}

impl EffectFiles {
    fn of_texts<'a>(texts: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let file = |(place, text): (&str, &str)| (place.into(), text.into());
        Self { root: None, files: texts.into_iter().map(file).collect() }
    }

    /// Puts each `edited` text in place of the one that was `read`.
    pub fn edit(&mut self, read: &Texts, edited: &Texts) {
        for (name, text) in edited {
            if let Some(bytes) = self.place_of(Path::new(name)).and_then(|place| self.files.get_mut(&place)) {
                *bytes = with_edits(bytes, &read[name], text);
            }
        }
    }

    /// The place and the text of its `effect.toml`.
    pub fn manifest(&self) -> Option<(PathBuf, String)> {
        self.files
            .iter()
            .find(|(place, _)| place.ends_with(MANIFEST))
            .map(|(place, bytes)| (place.clone(), plain_text(bytes)))
    }

    /// `edit` says what becomes of each line.
    pub fn edit_manifest(&mut self, edit: impl FnOnce(&str) -> Vec<String>) {
        if let Some((place, text)) = self.manifest() {
            let bytes = with_edits(&self.files[&place], &text, &edit(&text).join("\n"));
            self.files.insert(place, bytes);
        }
    }

    /// Copies a file in beside `effect.toml`, and gives its name there.
    fn adopt(&mut self, path: &Path) -> Result<String> {
        let folder = self.manifest().map(|(place, _)| place.with_file_name("")).unwrap_or_default();
        let (bytes, name) = (read_file(path, limits::FILE_BYTES)?, path.file_name().unwrap_or_default());
        let mut name = name.to_string_lossy().into_owned();
        while self.files.get(&folder.join(&name)).is_some_and(|other| *other != bytes) {
            name.insert(0, '_');
        }
        let faces = cube_faces(path);
        for (face, place) in faces.iter().zip(cube_faces(&folder.join(&name))) {
            if face == path || faces.iter().all(|face| face.is_file()) {
                self.files.insert(place, read_file(face, limits::FILE_BYTES)?);
            }
        }
        Ok(name)
    }

    /// Of a file that the compiler has read. Where they lie on several drives, each drive becomes a folder.
    pub fn place_of(&self, path: &Path) -> Option<PathBuf> {
        let Some(root) = &self.root else { return path.file_name().map(PathBuf::from) };
        let name = |part: Component| match part {
            Component::Prefix(drive) => Some(drive.as_os_str().to_string_lossy().replace(['\\', '?', ':'], "").into()),
            Component::Normal(name) => Some(name.to_owned()),
            _ => None,
        };
        Some(std::fs::canonicalize(path).ok()?.strip_prefix(root).ok()?.components().filter_map(name).collect())
    }
}

/// Copies the built-in effect or the shader `from`, or the commented template. Never replaces a file.
pub fn write_effect(folder: &Path, from: Option<&Spec>) -> Result<()> {
    let all = match from {
        Some(spec) => files_with_settings(&Variant::from_source(spec)?)?,
        None => EffectFiles::of_texts(TEMPLATE),
    };
    write_folder(folder, &all.files)
}

/// Constants go into the source, and the other settings become defaults in `effect.toml`.
fn files_with_settings(variant: &Variant) -> Result<EffectFiles> {
    catalogue::check_values(std::slice::from_ref(variant))?;
    let effect = &variant.effect;
    let mut all = files_of(effect)?;
    all.edit(&effect.sources.texts, &effect.texts_with_constants()?);
    let mut settings: Vec<Setting> = effect.key_settings().collect();
    settings.retain(|setting| [Key::Entry, Key::Groups, Key::Elements].iter().any(|key| key.name() == setting.key));
    // A values file and a block's file have become the parameters' defaults, so those are held against the plain ones.
    let run = RunInputs { values: Arc::default(), ..effect.revision.run.clone() };
    let mut of_source = effect.source_settings();
    of_source.retain(|key, _| !effect.sources.blocks.contains(key));
    let plain = Variant::new(load(
        &effect.name,
        Revision { settings: of_source, run, ..Revision::default() },
        &mut Vec::new(),
    )?);
    for (param, value) in variant.given_beyond(&plain) {
        settings.push(match value {
            Value::File(path) => Setting::new(&param.name, &all.adopt(path.as_ref())?),
            _ => param.setting(value),
        });
    }
    all.edit_manifest(|text| with_defaults(text, &settings));
    Ok(all)
}

/// Its files unchanged, with all that they include in the same places.
pub fn files_of(effect: &Effect) -> Result<EffectFiles> {
    let read = &effect.sources.files;
    if let Some((_, sources)) = catalogue::built_in_folder(&effect.name) {
        return Ok(EffectFiles::of_texts(sources.iter().map(|(file, text)| (file.as_str(), text.as_str()))));
    } else if effect.declared.is_shadertoy {
        let Unpacked { manifest, mut tabs, .. } = shadertoy::unpack(effect.name.path())?;
        tabs.insert("effect.toml".to_owned(), manifest.to_toml());
        let mut all = EffectFiles::of_texts(tabs.iter().map(|(tab, text)| (tab.as_str(), text.as_str())));
        let beside = read.iter().filter(|path| *path != effect.name.path());
        let media: BTreeSet<PathBuf> = beside.flat_map(|path| cube_faces(path)).filter(|path| path.is_file()).collect();
        for path in media {
            all.files.insert(path.file_name().unwrap_or_default().into(), read_file(&path, limits::FILE_BYTES)?);
        }
        return Ok(all);
    }
    let read: BTreeSet<PathBuf> = read.iter().filter_map(|path| std::fs::canonicalize(path).ok()).collect();
    let searched =
        effect.sources.preprocessor.include_folders.iter().filter_map(|path| std::fs::canonicalize(path).ok());
    let searched: Vec<PathBuf> = searched.filter(|folder| read.iter().any(|path| path.starts_with(folder))).collect();
    let holds_all = |folder: &&Path| read.iter().chain(&searched).all(|path| path.starts_with(folder));
    let root = read.first().and_then(|first| first.ancestors().skip(1).find(holds_all)).unwrap_or(Path::new(""));
    let mut all = EffectFiles { root: Some(root.to_owned()), files: BTreeMap::new() };
    for path in &read {
        let place = all.place_of(path).ok_or_else(|| failure!("{}: it has gone; try again", path.display()))?;
        all.files.insert(place, read_file(path, limits::FILE_BYTES)?);
    }
    if effect.declared.is_lone_file {
        let place =
            |shader: &str| all.place_of(Path::new(shader)).map(|path| path.to_string_lossy().replace('\\', "/"));
        let bytes = manifest(effect, place).into();
        all.files.insert(MANIFEST.into(), bytes);
    }
    Ok(all)
}

fn manifest(effect: &Effect, place: impl Fn(&str) -> Option<String>) -> String {
    let pass = &effect.passes[0];
    let mut text = format!(
        "format = 1\n# The shaders may have any form that a lone file may, and their uniforms are parameters unasked.\nadapt = true\nsummary = {}\n",
        toml::Value::from(effect.declared.summary.as_str())
    );
    let folders = effect.sources.preprocessor.include_folders.iter();
    let folders: Vec<String> = folders.filter_map(|folder| place(&folder.to_string_lossy())).collect();
    if !folders.is_empty() {
        text += &format!("include-dirs = {}\n", toml::Value::from(folders));
    }
    let settings = effect.source_settings();
    let mut defines = settings.clone();
    defines.retain(|name, _| effect.sources.preprocessor.defines.contains_key(name));
    if !defines.is_empty() {
        text += &format!("defines = {}\n", toml::Value::from(defines));
    }
    text += "\n# To give a uniform a default and a slider, declare it:\n# [[param]]\n# name = \"gain\"\n# type = \"number\"\n# default = 1\n# range = [0, 4]\n";
    text += "\n[[pass]]\nname = \"shade\"\n";
    for shader in pass.program.stages() {
        let is_named = pass.declared.files.contains_key(&shader.stage);
        if let Some(file) = place(&shader.file).filter(|_| is_named) {
            text += &format!("{} = {}\n", shader.stage.key(), toml::Value::from(file));
        }
    }
    for &key in &effect.sources.keys {
        let value: toml::Value = match (key, settings.get(key.name())) {
            (Key::Common, Some(file)) => place(file).unwrap_or(file.clone()).into(),
            (Key::Blend | Key::Cull | Key::Depth, Some(value)) => value.to_lowercase().into(),
            (Key::Formats, Some(value)) => value.split(',').collect::<Vec<&str>>().into(),
            _ => continue,
        };
        text += &format!("{} = {value}\n", key.name());
    }
    match pass.declared.geometry {
        _ if pass.program.dispatches() => text,
        Geometry::Fullscreen => text + "geometry = \"fullscreen\"\n",
        _ if pass.declared.chose_blend => text,
        _ => text + "# blend = \"alpha\"\n",
    }
}
