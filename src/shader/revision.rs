//! How an effect's text differs from its files, and what was found in that text.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::text::constants::SourceConstant;

/// Changes that need the shaders compiled again. No file is ever written for them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Revision {
    /// New values of the shaders' own constants, and of keys such as `blend` and `entry`.
    pub settings: BTreeMap<String, String>,
    /// Text that is read in place of the file of this name.
    pub texts: BTreeMap<String, String>,
}

/// What compiling an effect has read.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sources {
    /// Each of the user's files by its name, before any constant is set.
    pub texts: BTreeMap<String, String>,
    pub constants: Vec<SourceConstant>,
    /// The other keys of a revision that the effect takes.
    pub keys: Vec<String>,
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
    pub fn settable(&self) -> impl Iterator<Item = &String> {
        self.constants.iter().map(|constant| &constant.name).chain(&self.keys)
    }
}
