//! How an effect's text differs from its files, and what was found in that text.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::text::constants::SourceConstant;
use std::sync::Arc;

/// Texts by the names of their files.
pub type Texts = BTreeMap<String, String>;

/// Changes that need the shaders compiled again. No file is ever written for them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Revision {
    /// New values of the shaders' own constants, and of each [`Key`], by name.
    pub settings: BTreeMap<String, String>,
    /// Text that is read in place of the file of this name.
    pub texts: Texts,
    pub run: RunInputs,
    /// What the run's values file says of the constants and keys. The `settings` win over it.
    pub from_values: BTreeMap<String, String>,
}

/// What holds for each effect of a run, and stays out of their names.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct RunInputs {
    pub values: Arc<Values>,
    pub preprocessor: Preprocessor,
}

/// Settings as a tree, in which arrays and structures nest.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Values {
    /// The paths in the tree count from this file's folder.
    pub file: PathBuf,
    pub tree: serde_json::Map<String, serde_json::Value>,
}

/// What `-D` and `-I` give.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Preprocessor {
    pub defines: BTreeMap<String, String>,
    pub include_folders: Vec<PathBuf>,
}

/// A setting that is neither a parameter nor a constant, and that changes how an effect is compiled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Blend,
    Cull,
    Depth,
    Entry,
    Common,
    Groups,
    Elements,
    Formats,
}

impl Key {
    pub const STATES: [Self; 3] = [Self::Blend, Self::Cull, Self::Depth];

    /// Those that a `[[pass]]` has too.
    pub const OF_A_PASS: [Self; 5] = [Self::Blend, Self::Cull, Self::Depth, Self::Common, Self::Formats];

    pub fn name(self) -> &'static str {
        match self {
            Self::Blend => "blend",
            Self::Cull => "cull",
            Self::Depth => "depth",
            Self::Entry => "entry",
            Self::Common => "common",
            Self::Groups => "groups",
            Self::Elements => "elements",
            Self::Formats => "formats",
        }
    }
}

/// What compiling an effect has read.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    /// Every file on disk that was looked for.
    pub files: Vec<PathBuf>,
    /// Each of the user's files by its name, before any constant is set.
    pub texts: Texts,
    pub constants: Vec<SourceConstant>,
    /// The other keys of a revision that the effect takes.
    pub keys: Vec<Key>,
    /// The run's, with those of `effect.toml`.
    pub preprocessor: Preprocessor,
    /// The names of the uniform blocks, each of which can be given as a file.
    pub blocks: Vec<String>,
    /// The keys of the run's values that mean nothing to this effect.
    pub unknown_values: Vec<String>,
    /// The entry points that were compiled.
    pub entries: Vec<String>,
    /// What was read otherwise than it is written, or was chosen for the user.
    pub notes: Vec<String>,
    /// `None` for shaderc and for SPIR-V files, whose modules name their maker.
    pub compiler: Option<SourceCompiler>,
}

/// The program that turned the source into SPIR-V.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SourceCompiler {
    pub name: String,
    pub version: String,
}

impl SourceCompiler {
    /// From the word of a module's header, as Khronos' registry numbers the tools.
    pub fn of_generator(word: u32) -> Self {
        let name = match word >> 16 {
            8 => "glslang".to_owned(),
            13 => "shaderc".to_owned(),
            14 => "dxc".to_owned(),
            28 => "naga".to_owned(),
            40 => "slangc".to_owned(),
            other => format!("tool {other}"),
        };
        Self { name, version: format!("SPIR-V generator {}", word & 0xffff) }
    }
}

impl Sources {
    /// The names that a revision may set.
    pub fn settable(&self) -> impl Iterator<Item = &str> {
        let constants = self.constants.iter().map(|constant| &constant.name);
        let named = constants.chain(self.preprocessor.defines.keys()).chain(&self.blocks).map(String::as_str);
        named.chain(self.keys.iter().map(|key| key.name()))
    }
}
