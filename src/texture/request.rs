//! The form in which a pass wants a texture.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, usage_error};

/// How textures are kept on the GPU.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TextureFormat {
    /// As each file has it.
    #[default]
    File,
    /// Decoded, with 8 bits a channel.
    Rgba8,
    /// In compressed blocks.
    Bc,
}

impl TextureFormat {
    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl FromStr for TextureFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found =
            [Self::File, Self::Rgba8, Self::Bc].into_iter().find(|format| text.eq_ignore_ascii_case(&format.name()));
        found.ok_or_else(|| usage_error!("'{text}' is not a texture format; use file, rgba8 or bc"))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct TextureRequest {
    pub srgb: bool,
    pub format: TextureFormat,
    /// How many channels the shaders read, from red on. Only those need be right.
    pub channels: usize,
    /// Of a normal map, the height alone, in every channel.
    pub height_only: bool,
    /// The first row is the bottom one.
    pub bottom_up: bool,
    pub device: Abilities,
}

/// The formats that Vulkan does not ask of every device.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Abilities {
    pub blocks: bool,
    pub rgba16: bool,
}

impl Abilities {
    /// As on any desktop GPU.
    pub const ALL: Self = Self { blocks: true, rgba16: true };
}

impl TextureRequest {
    /// Whether a file's blocks may go to the GPU as they are.
    pub fn keeps_blocks(&self) -> bool {
        self.format != TextureFormat::Rgba8 && self.device.blocks && !self.bottom_up
    }

    pub const PLAIN: Self = Self {
        srgb: false,
        format: TextureFormat::Rgba8,
        channels: 4,
        height_only: false,
        bottom_up: false,
        device: Abilities::ALL,
    };
}
