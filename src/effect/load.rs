//! Compiles a user's effect from its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bundle::bundle;
use super::declaration::Declaration;
use super::folder::{compile_folder, read_declaration};
use super::shadertoy::{self, Unpacked};
use super::{Effect, adapt};
use crate::error::{Result, failure, usage_error};
use crate::shader::compiler::Compiler;
use crate::shader::revision::Revision;
use crate::{limits, patience};

/// A lone file's vertex shader is part of its name.
pub const VERTEX_KEY: &str = ":vertex=";

/// `read` receives each file that was looked at, on failure too, so that a caller can watch them.
pub fn load(name: &str, revision: Revision, read: &mut Vec<PathBuf>) -> Result<Arc<Effect>> {
    let own_name = name.to_owned();
    let work = move || {
        let mut read: Vec<PathBuf> = Vec::new();
        (compile(&own_name, revision, &mut read), read)
    };
    let (effect, files) =
        patience::within(limits::COMPILE_TIME, &format!("compiling {name}"), work).map_err(|error| {
            read.push(name.split(VERTEX_KEY).next().unwrap_or(name).into());
            failure!("{error}; make the shader smaller")
        })?;
    read.extend(files);
    effect.map(Arc::new)
}

/// Its tabs are named as files inside the JSON, and its media lie beside that.
fn compile_shadertoy(path: &Path, name: &str, compiler: &mut Compiler) -> Result<Effect> {
    compiler.note_read(path);
    let Unpacked { manifest, tabs, notes } = shadertoy::unpack(path)?;
    notes.into_iter().for_each(|note| compiler.note(note));
    let mut declared = Declaration::parse(&manifest, compiler.includes()).map_err(|error| error.at(path.display()))?;
    let inside = |tab: &String| Path::new(path.file_name().unwrap_or_default()).join(tab).display().to_string();
    let folder = path.parent().unwrap_or(Path::new(""));
    compiler.embedded = tabs.into_iter().map(|(tab, text)| (folder.join(inside(&tab)), text)).collect();
    for pass in &mut declared.passes {
        (pass.shader, pass.common) = (inside(&pass.shader), pass.common.as_ref().map(inside));
    }
    adapt::adapt(folder, name, Declaration { is_shadertoy: true, ..declared }, compiler)
}

fn compile(name: &str, revision: Revision, read: &mut Vec<PathBuf>) -> Result<Effect> {
    let (path, vertex) = name.split_once(VERTEX_KEY).map_or((name, None), |(path, vertex)| (path, Some(vertex)));
    let (path, mut compiler) = (Path::new(path), Compiler::new(&bundle().includes, read)?);
    compiler.revision = revision;
    let folder = match path.parent() {
        Some(folder) if path.ends_with("effect.toml") => Some(Path::new(".").join(folder)),
        _ => path.is_dir().then(|| path.to_owned()),
    };
    let effect = match folder {
        None if shadertoy::is_shadertoy(path) => compile_shadertoy(path, name, &mut compiler)?,
        None => adapt::lone_file(path, vertex, name, &mut compiler)?,
        Some(folder) => match read_declaration(&folder, &compiler)? {
            declared if declared.adapt => adapt::adapt(&folder, name, declared, &mut compiler)?,
            declared => compile_folder(&folder, name, declared, &mut compiler)?,
        },
    };
    let (sources, mut revision) = (compiler.sources.take(), compiler.revision);
    let is_param = |key: &String| effect.params().iter().any(|param| param.name == *key);
    revision.settings.retain(|key, _| sources.settable().any(|known| known == key) && !is_param(key));
    let named = revision.settings.get("entry").filter(|_| sources.keys.iter().any(|key| key == "entry"));
    match named
        .iter()
        .flat_map(|names| names.split(','))
        .find(|name| !sources.entries.iter().any(|entry| entry == name))
    {
        Some(unknown) => {
            Err(usage_error!("it has no entry point '{unknown}'; without :entry=, a note names those that it has"))
        }
        None => Ok(Effect { revision, sources, ..effect }),
    }
}
