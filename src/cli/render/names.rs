//! The names of the files that `render` writes.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use crate::effect::Variant;
use crate::error::{Result, usage_error};
use crate::input::is_unprintable;

pub struct Names {
    pattern: PathBuf,
    models: Vec<String>,
    effects: Vec<String>,
    digits: usize,
}

impl Names {
    pub fn new(pattern: &Path, models: &[PathBuf], variants: &[Variant], frames: u32, sheet: bool) -> Result<Self> {
        let text = pattern.to_string_lossy();
        for (field, count, what) in [("{model}", models.len(), "models"), ("{effect}", variants.len(), "effects")] {
            if count > 1 && !sheet && !text.contains(field) {
                return Err(usage_error!("several {what} need {field} in the output's name, or --sheet for one image"));
            } else if count > 1 && sheet && text.contains(field) {
                return Err(usage_error!(
                    "--sheet writes one image of all {what}; take {field} out of the output's name"
                ));
            }
        }
        let extension = pattern.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if ["jpg", "jpeg", "gif", "webp", "bmp", "tga", "tif", "tiff", "exr", "mp4"].contains(&extension.as_str()) {
            return Err(usage_error!("{text}: normlab writes PNG; end the name in .png"));
        }
        let model = |model: &PathBuf| {
            if model.is_file() {
                stem(model)
            } else {
                model.file_name().unwrap_or_default().to_string_lossy().into_owned()
            }
        };
        let effect = |variant: &Variant| {
            let mut spec = variant.spec();
            spec.name.source = stem(spec.name.path());
            spec.to_string()
        };
        Ok(Self {
            pattern: pattern.to_owned(),
            models: distinct(models.iter().map(model)),
            effects: distinct(variants.iter().map(effect)),
            digits: (frames - 1).to_string().len().max(3),
        })
    }

    pub fn model(&self, index: usize) -> &str {
        &self.models[index]
    }

    pub fn numbers_frames(&self) -> bool {
        self.pattern.to_string_lossy().contains("{frame}")
    }

    /// Each once: a sheet or an animation has one file for many images.
    pub fn all_paths(&self, frames: u32) -> BTreeSet<PathBuf> {
        let mut all: BTreeSet<PathBuf> = BTreeSet::new();
        for model in 0..self.models.len() {
            for effect in 0..self.effects.len() {
                all.extend((0..frames).map(|frame| self.path(model, effect, frame)));
            }
        }
        all
    }

    pub fn path(&self, model: usize, effect: usize, frame: u32) -> PathBuf {
        let Some(pattern) = self.pattern.to_str() else { return self.pattern.clone() };
        let frame = format!("{frame:0digits$}", digits = self.digits);
        pattern
            .replace("{model}", &self.models[model])
            .replace("{effect}", &self.effects[effect])
            .replace("{frame}", &frame)
            .into()
    }
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Names that are safe on any file system, cannot leave their folder, and differ even where case does not count.
fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    const LONGEST_BYTES: usize = 100;
    let mut taken: HashSet<String> = HashSet::new();
    let claim = |name: String| {
        let safe = name.replace(|c: char| is_unprintable(c) || "/\\:*?\"<>|{}\n".contains(c), "_");
        let safe = safe[..safe.floor_char_boundary(LONGEST_BYTES)].trim_matches(['.', ' ']);
        let safe = if safe.is_empty() || safe == "-" { "_" } else { safe };
        let mut numbered =
            (1..).map(|number: u32| if number == 1 { safe.to_owned() } else { format!("{safe}-{number}") });
        numbered.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default()
    };
    names.map(claim).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_cannot_steer_the_path_or_collide() {
        let names = ["..", "../a", "Cube", "cube", "rim:color=1,0,0", "{effect}\x1b"].map(str::to_owned);
        assert_eq!(super::distinct(names.into_iter()), ["_", "_a", "Cube", "cube-2", "rim_color=1,0,0", "_effect__"]);
    }
}
