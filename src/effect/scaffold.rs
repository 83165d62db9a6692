//! Writes a new effect folder for a user to start from.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::declaration::Geometry;
use super::{Effect, catalogue};
use crate::error::{Result, failure};
use crate::input::read_file;
use crate::limits;
use crate::shader::description::Stage;

const TEMPLATE: [(&str, &str); 2] = [
    ("effect.toml", include_str!("../../assets/new-effect/effect.toml")),
    ("shade.frag", include_str!("../../assets/new-effect/shade.frag")),
];

/// Each file's place in the folder, and its bytes.
type NewFiles = Vec<(PathBuf, Vec<u8>)>;

/// Copies the built-in effect or the shader `from`, or the commented template. Never replaces a file.
pub fn write_effect(folder: &Path, from: Option<&str>) -> Result<()> {
    let texts = |files: Vec<(&str, &str)>| files.into_iter().map(|(file, text)| (file.into(), text.into())).collect();
    let files: NewFiles = match from {
        Some(name) if catalogue::built_in(name).is_err() && name.contains(['/', '\\', '.']) => copy_of_shader(name)?,
        Some(name) => {
            let sources = &catalogue::bundle().sources[&catalogue::built_in(name)?.name];
            texts(sources.iter().map(|(file, text)| (file.as_str(), text.as_str())).collect())
        }
        None => texts(TEMPLATE.to_vec()),
    };
    if folder.exists() && folder.read_dir().map_or(true, |mut entries| entries.next().is_some()) {
        return Err(failure!("{}: this already exists; name a new or an empty folder", folder.display()));
    }
    let write = |(file, bytes): &(PathBuf, Vec<u8>)| {
        let path = folder.join(file);
        std::fs::create_dir_all(path.parent().unwrap_or(folder))?;
        std::fs::File::create_new(path)?.write_all(bytes)
    };
    files
        .iter()
        .try_for_each(write)
        .map_err(|error| failure!("{}: cannot write the effect: {error}", folder.display()).caused_by(error))
}

/// Its files unchanged, with all that they include in the same places, and an `effect.toml`.
fn copy_of_shader(spec: &str) -> Result<NewFiles> {
    let (name, settings) = catalogue::name_and_settings(spec);
    let mut read: Vec<PathBuf> = Vec::new();
    let effect = catalogue::find(&name, &settings, &mut read)?;
    let real = |path: &Path| std::fs::canonicalize(path).ok();
    let mut read: Vec<PathBuf> = read.iter().filter_map(|path| real(path)).collect();
    read.sort();
    read.dedup();
    let holds_all = |folder: &&Path| read.iter().all(|path| path.starts_with(folder));
    let root = read.first().and_then(|first| first.ancestors().skip(1).find(holds_all)).unwrap_or(Path::new(""));
    let inside = |path: &Path| path.strip_prefix(root).unwrap_or(path).to_owned();
    let mut files: NewFiles =
        read.iter().map(|path| Ok((inside(path), read_file(path, limits::FILE_BYTES)?))).collect::<Result<_>>()?;
    if files.iter().all(|(file, _)| !file.ends_with("effect.toml")) {
        let place =
            |shader: &str| real(Path::new(shader)).map(|path| inside(&path).to_string_lossy().replace('\\', "/"));
        files.push(("effect.toml".into(), manifest(&effect, place).into()));
    }
    Ok(files)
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
        let is_named = shader.stage == Stage::Fragment || pass.declared.vertex.is_some();
        if let Some(file) = place(&shader.file).filter(|_| is_named) {
            text += &format!("{} = {}\n", shader.stage.name(), toml::Value::from(file));
        }
    }
    text + if pass.declared.geometry == Geometry::Fullscreen {
        "geometry = \"fullscreen\"\n"
    } else {
        "# blend = \"alpha\"\n"
    }
}
