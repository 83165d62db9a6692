//! The built-in effects, as `build.rs` compiled them, and the search for a user's own.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use super::compiler::{Bundle, compile_effect};
use super::{Effect, Variant, split_spec};
use crate::error::{Result, suggest, wrong_call};

static BUNDLE: LazyLock<Bundle> = LazyLock::new(|| {
    postcard::from_bytes(include_bytes!(concat!(env!("OUT_DIR"), "/shaders.bundle")))
        .expect("build.rs wrote the bundle with the same types")
});

pub fn bundle() -> &'static Bundle {
    &BUNDLE
}

pub fn built_in(name: &str) -> Result<&'static Arc<Effect>> {
    let effects = &bundle().effects;
    effects
        .iter()
        .find(|effect| effect.name == name)
        .ok_or_else(|| wrong_call!("no effect '{name}'; {}", suggest(name, effects.iter().map(|effect| &effect.name))))
}

/// A built-in's name wins over a folder of the same name; `./rim` means the folder.
pub fn find(name: &str, read: &mut Vec<PathBuf>) -> Result<Arc<Effect>> {
    let path = Path::new(name);
    let looks_like_path = name.contains(['/', '\\', '.']) || path.join("effect.toml").exists();
    match built_in(name) {
        Ok(effect) => Ok(effect.clone()),
        Err(_) if looks_like_path => {
            let folder =
                path.parent().filter(|_| path.ends_with("effect.toml")).map(|folder| Path::new(".").join(folder));
            compile_effect(folder.as_deref().unwrap_or(path), name, &bundle().includes, read).map(Arc::new)
        }
        Err(unknown) => Err(unknown),
    }
}

/// An effect that several specs name is compiled once.
pub fn parse_all(specs: &[String]) -> Result<Vec<Variant>> {
    let mut variants: Vec<Variant> = Vec::new();
    for (name, settings) in specs.iter().map(|spec| split_spec(spec)) {
        let known = variants.iter().map(|variant| variant.effect.clone()).find(|effect| effect.name == name);
        variants.push(Variant::new(known.map_or_else(|| find(name, &mut Vec::new()), Ok)?).with(settings)?);
    }
    Ok(variants)
}

/// What `bench` times when no effect is named.
pub fn standard_set() -> Result<Vec<Variant>> {
    let variants = |effect: &'static Arc<Effect>| {
        effect.declared.standard.iter().map(|settings| Variant::new(effect.clone()).with(settings))
    };
    bundle().effects.iter().flat_map(variants).collect()
}
