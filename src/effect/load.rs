//! Compiles a user's effect from its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bundle::bundle;
use super::folder::{compile_folder, read_declaration};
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

fn compile(name: &str, revision: Revision, read: &mut Vec<PathBuf>) -> Result<Effect> {
    let (path, vertex) = name.split_once(VERTEX_KEY).map_or((name, None), |(path, vertex)| (path, Some(vertex)));
    let (path, mut compiler) = (Path::new(path), Compiler::new(&bundle().includes, read)?);
    compiler.revision = revision;
    let folder = match path.parent() {
        Some(folder) if path.ends_with("effect.toml") => Some(Path::new(".").join(folder)),
        _ => path.is_dir().then(|| path.to_owned()),
    };
    let effect = match folder {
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
