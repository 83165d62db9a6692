//! Writes a new effect folder for a user to start from.

use std::path::Path;

use super::catalogue;
use crate::error::{Result, failure};

const TEMPLATE: [(&str, &str); 2] = [
    ("effect.toml", include_str!("../../assets/new-effect/effect.toml")),
    ("shade.frag", include_str!("../../assets/new-effect/shade.frag")),
];

/// Copies the built-in effect `from`, or the commented template. Never replaces a file.
pub fn write_effect(folder: &Path, from: Option<&str>) -> Result<()> {
    let files: Vec<(&str, &str)> = match from {
        Some(name) => {
            let sources = &catalogue::bundle().sources[&catalogue::built_in(name)?.name];
            sources.iter().map(|(file, text)| (file.as_str(), text.as_str())).collect()
        }
        None => TEMPLATE.to_vec(),
    };
    if folder.exists() && folder.read_dir().map_or(true, |mut entries| entries.next().is_some()) {
        return Err(failure!("{}: this already exists; name a new or an empty folder", folder.display()));
    }
    let write = || -> std::io::Result<()> {
        std::fs::create_dir_all(folder)?;
        files.iter().try_for_each(|(file, text)| {
            std::io::Write::write_all(&mut std::fs::File::create_new(folder.join(file))?, text.as_bytes())
        })
    };
    write().map_err(|error| failure!("{}: cannot write the effect: {error}", folder.display()).caused_by(error))
}
