//! Writes a new effect folder for a user to start from.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Component;
use std::path::{Path, PathBuf};

use super::declaration::Geometry;
use super::shadertoy::{self, Unpacked};
use super::{Effect, Spec, Variant, catalogue};
use crate::error::{Result, failure};
use crate::input::read_file;
use crate::limits;
use crate::scene::sky::cube_faces;
use crate::shader::revision::Key;

const TEMPLATE: [(&str, &str); 2] = [
    ("effect.toml", include_str!("../../assets/new-effect/effect.toml")),
    ("shade.frag", include_str!("../../assets/new-effect/shade.frag")),
];

#[derive(Clone)]
pub struct EffectFile {
    /// Inside the effect's folder.
    pub place: PathBuf,
    pub bytes: Vec<u8>,
}

/// All that an effect is made of, with an `effect.toml` last if it had none.
pub struct EffectFiles {
    /// The folder on disk that holds them all. `None` if they have been made up, as a built-in effect's are.
    pub root: Option<PathBuf>,
    pub files: Vec<EffectFile>,
}

impl EffectFiles {
    fn of_texts<'a>(texts: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let file = |(place, text): (&str, &str)| EffectFile { place: place.into(), bytes: text.into() };
        Self { root: None, files: texts.into_iter().map(file).collect() }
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
        Some(spec) => files_of(&Variant::of(spec)?.effect)?,
        None => EffectFiles::of_texts(TEMPLATE),
    };
    write_files(folder, &all.files)
}

pub fn check_new_folder(folder: &Path) -> Result<()> {
    if folder.exists() && folder.read_dir().map_or(true, |mut entries| entries.next().is_some()) {
        return Err(failure!("{}: this already exists; name a new or an empty folder", folder.display()));
    }
    Ok(())
}

pub fn write_files(folder: &Path, files: &[EffectFile]) -> Result<()> {
    check_new_folder(folder)?;
    let write = |EffectFile { place, bytes }: &EffectFile| {
        let path = folder.join(place);
        std::fs::create_dir_all(path.parent().unwrap_or(folder))?;
        std::fs::File::create_new(path)?.write_all(bytes)
    };
    files
        .iter()
        .try_for_each(write)
        .map_err(|error| failure!("{}: cannot write the effect: {error}", folder.display()).caused_by(error))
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
            all.files.push(EffectFile {
                place: path.file_name().unwrap_or_default().into(),
                bytes: read_file(&path, limits::FILE_BYTES)?,
            });
        }
        return Ok(all);
    }
    let read: BTreeSet<PathBuf> = read.iter().filter_map(|path| std::fs::canonicalize(path).ok()).collect();
    let holds_all = |folder: &&Path| read.iter().all(|path| path.starts_with(folder));
    let root = read.first().and_then(|first| first.ancestors().skip(1).find(holds_all)).unwrap_or(Path::new(""));
    let mut all = EffectFiles { root: Some(root.to_owned()), files: Vec::new() };
    for path in &read {
        let place = all.place_of(path).ok_or_else(|| failure!("{}: it has gone; try again", path.display()))?;
        all.files.push(EffectFile { place, bytes: read_file(path, limits::FILE_BYTES)? });
    }
    if effect.declared.is_lone_file {
        let place =
            |shader: &str| all.place_of(Path::new(shader)).map(|path| path.to_string_lossy().replace('\\', "/"));
        let bytes = manifest(effect, place).into();
        all.files.push(EffectFile { place: "effect.toml".into(), bytes });
    }
    Ok(all)
}

fn manifest(effect: &Effect, place: impl Fn(&str) -> Option<String>) -> String {
    let pass = &effect.passes[0];
    let mut text = format!(
        "format = 1\n# The shaders may have any form that a lone file may, and their uniforms are parameters unasked.\nadapt = true\nsummary = {}\n",
        toml::Value::from(effect.declared.summary.as_str())
    );
    text += "\n# To give a uniform a default and a slider, declare it:\n# [[param]]\n# name = \"gain\"\n# type = \"number\"\n# default = 1\n# range = [0, 4]\n";
    text += "\n[[pass]]\nname = \"shade\"\n";
    for shader in pass.program.stages() {
        let is_named = pass.declared.files.contains_key(&shader.stage);
        if let Some(file) = place(&shader.file).filter(|_| is_named) {
            text += &format!("{} = {}\n", shader.stage.name(), toml::Value::from(file));
        }
    }
    for &key in &effect.sources.keys {
        let value = match (key, effect.revision.settings.get(key.name())) {
            (Key::Common, Some(file)) => place(file).unwrap_or(file.clone()),
            (Key::Blend | Key::Cull | Key::Depth, Some(value)) => value.to_lowercase(),
            _ => continue,
        };
        text += &format!("{} = {}\n", key.name(), toml::Value::from(value));
    }
    match pass.declared.geometry {
        _ if pass.program.dispatches() => text,
        Geometry::Fullscreen => text + "geometry = \"fullscreen\"\n",
        _ if pass.declared.chose_blend => text,
        _ => text + "# blend = \"alpha\"\n",
    }
}
