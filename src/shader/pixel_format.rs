//! The formats of render targets, by the names that `:formats=` and `effect.toml` have for them.

use std::fmt;
use std::str::FromStr;

use half::f16;
use serde::{Deserialize, Serialize};

use super::storage::{Number, NumberKind, StorageFormat};
use crate::color::srgb_to_linear;
use crate::error::{Error, Result, suggest, usage_error};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum PixelFormat {
    /// It encodes as it is written, and so blends and resolves in linear light.
    Srgb8,
    Plain(StorageFormat),
    Rgb10a2,
    Rg11b10f,
    /// Whichever the device is best at.
    Depth,
}

impl PixelFormat {
    pub const RGBA8: Self = Self::plain(4, NumberKind::Unorm, 1);
    pub const RGBA16F: Self = Self::plain(4, NumberKind::Float, 2);
    pub const R32F: Self = Self::plain(1, NumberKind::Float, 4);
    pub const RGBA32F: Self = Self::plain(4, NumberKind::Float, 4);

    pub const fn plain(channels: u32, kind: NumberKind, bytes: u32) -> Self {
        Self::Plain(StorageFormat { channels, number: Number { kind, bytes }, is_declared: true })
    }

    /// Each that has a name.
    pub fn all() -> Vec<Self> {
        use NumberKind::{Float, Signed, Snorm, Unorm, Unsigned};
        let mut all = vec![Self::Srgb8, Self::Rgb10a2, Self::Rg11b10f];
        let sizes: [(NumberKind, &[u32]); 5] =
            [(Unorm, &[1, 2]), (Snorm, &[1, 2]), (Float, &[2, 4]), (Unsigned, &[1, 2, 4]), (Signed, &[1, 2, 4])];
        for (kind, sizes) in sizes {
            for &bytes in sizes {
                all.extend([1, 2, 4].map(|channels| Self::plain(channels, kind, bytes)));
            }
        }
        all
    }

    pub fn channels(self) -> u32 {
        match self {
            Self::Plain(format) => format.channels,
            Self::Srgb8 | Self::Rgb10a2 => 4,
            Self::Rg11b10f => 3,
            Self::Depth => 1,
        }
    }

    /// How it stores them, if it holds integers.
    pub fn integer(self) -> Option<Number> {
        match self {
            Self::Plain(format) if format.number.is_integer() => Some(format.number),
            _ => None,
        }
    }

    /// The kind of number that a shader writes to it. Normalized formats take floats.
    pub fn output_kind(self) -> NumberKind {
        self.integer().map_or(NumberKind::Float, |number| number.kind)
    }

    /// Each channel of each pixel, as a shader would read it. A depth has been read back as a float.
    pub fn decode(self, bytes: &[u8]) -> Vec<f64> {
        let words = || bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
        match self {
            Self::Plain(StorageFormat { number, .. }) => {
                bytes.chunks_exact(number.bytes as usize).map(|one| number.decode(one)).collect()
            }
            Self::Depth => Self::R32F.decode(bytes),
            Self::Srgb8 => {
                let linear = |pixel: &[u8; 4]| {
                    let [r, g, b, alpha] = pixel.map(|byte| f32::from(byte) / 255.0);
                    [srgb_to_linear(r), srgb_to_linear(g), srgb_to_linear(b), alpha].map(f64::from)
                };
                bytes.as_chunks().0.iter().flat_map(linear).collect()
            }
            Self::Rgb10a2 => {
                let fields = [(0, 1023), (10, 1023), (20, 1023), (30, 3)];
                words()
                    .flat_map(|word| fields.map(|(shift, most)| f64::from(word >> shift & most) / f64::from(most)))
                    .collect()
            }
            // These are half floats with no sign, and a shorter fraction.
            Self::Rg11b10f => {
                let halves = |word: u32| [(word & 0x7ff) << 4, (word >> 11 & 0x7ff) << 4, (word >> 22) << 5];
                words().flat_map(halves).map(|bits| f16::from_bits(bits as u16).to_f64()).collect()
            }
        }
    }
}

impl fmt::Display for PixelFormat {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let StorageFormat { channels, number, .. } = match self {
            Self::Plain(format) => format,
            Self::Srgb8 => return out.write_str("srgba8"),
            Self::Rgb10a2 => return out.write_str("rgb10a2"),
            Self::Rg11b10f => return out.write_str("rg11b10f"),
            Self::Depth => return out.write_str("depth"),
        };
        let ending = match number.kind {
            NumberKind::Unorm => "",
            NumberKind::Snorm => "_snorm",
            NumberKind::Float => "f",
            NumberKind::Unsigned => "ui",
            NumberKind::Signed => "i",
        };
        write!(out, "{}{}{ending}", &"rgba"[..*channels as usize], 8 * number.bytes)
    }
}

impl FromStr for PixelFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::all().into_iter().find(|format| name.trim().eq_ignore_ascii_case(&format.to_string()));
        found.ok_or_else(|| {
            usage_error!("no format '{name}'; {}", suggest(name, Self::all().iter().map(Self::to_string)))
        })
    }
}

impl TryFrom<String> for PixelFormat {
    type Error = Error;

    fn try_from(name: String) -> Result<Self> {
        name.parse()
    }
}

impl From<PixelFormat> for String {
    fn from(format: PixelFormat) -> Self {
        format.to_string()
    }
}
