//! How an effect's text differs from its files, and what was found in that text.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::text::constants::SourceConstant;

/// Texts by the names of their files.
pub type Texts = BTreeMap<String, String>;

/// Changes that need the shaders compiled again. No file is ever written for them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Revision {
    /// New values of the shaders' own constants, and of each [`Key`], by name.
    pub settings: BTreeMap<String, String>,
    /// Text that is read in place of the file of this name.
    pub texts: Texts,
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
}

impl Key {
    pub const STATES: [Self; 3] = [Self::Blend, Self::Cull, Self::Depth];

    pub fn name(self) -> &'static str {
        match self {
            Self::Blend => "blend",
            Self::Cull => "cull",
            Self::Depth => "depth",
            Self::Entry => "entry",
            Self::Common => "common",
            Self::Groups => "groups",
            Self::Elements => "elements",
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
        self.constants.iter().map(|constant| constant.name.as_str()).chain(self.keys.iter().map(|key| key.name()))
    }
}
