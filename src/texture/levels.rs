//! A texture's mip levels, as a file stores them and as the GPU takes them.

use image::{DynamicImage, ImageBuffer, Rgba};

pub type Rgba16Image = ImageBuffer<Rgba<u16>, Vec<u16>>;

/// The BC formats pack 4 by 4 pixels in a block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Rgba8,
    Rgba16,
    Bc1,
    Bc2,
    Bc3,
    /// Red alone.
    Bc4,
    /// Red and green.
    Bc5,
    Bc7,
}

impl Encoding {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The channels that a shader can read from it.
    pub fn channels(self) -> usize {
        match self {
            Self::Bc4 => 1,
            Self::Bc5 => 2,
            _ => 4,
        }
    }
}

/// Each level is half the one before.
pub struct Levels {
    pub encoding: Encoding,
    /// Of the first.
    pub size: [u32; 2],
    pub bytes: Vec<Vec<u8>>,
}

pub fn level_size(size: [u32; 2], level: usize) -> [u32; 2] {
    size.map(|side| side.checked_shr(level as u32).unwrap_or(0).max(1))
}

/// How many levels lead down to one pixel.
pub fn most_levels([width, height]: [u32; 2]) -> u32 {
    width.max(height).max(1).ilog2() + 1
}

/// What a file holds.
#[derive(Default)]
pub struct Stored {
    /// Each of its levels, decoded. There is at least one.
    pub images: Vec<DynamicImage>,
    /// The same levels, where they are in blocks that a GPU may take as they are.
    pub blocks: Option<Levels>,
    /// It had blocks, which its file's metadata made useless.
    pub lost_blocks: bool,
    /// Its file says that it has two channels: the first as grey, and the second in alpha.
    pub has_second_in_alpha: bool,
}

impl Stored {
    pub fn plain(image: DynamicImage) -> Self {
        Self { images: vec![image], ..Self::default() }
    }

    /// With each level changed.
    pub fn changed(self, change: impl Fn(DynamicImage) -> DynamicImage) -> Self {
        let lost_blocks = self.lost_blocks || self.blocks.is_some();
        Self { images: self.images.into_iter().map(change).collect(), blocks: None, lost_blocks, ..self }
    }

    /// Each letter of `swizzle` is `r`, `g`, `b`, `a`, `0` or `1`, and says where that channel comes from.
    pub fn swizzled(self, swizzle: [u8; 4]) -> Self {
        let swizzle_all = |image: DynamicImage| {
            let mut floats = image.to_rgba32f();
            for pixel in floats.pixels_mut() {
                let channel = |letter: u8| {
                    b"rgba"
                        .iter()
                        .position(|&name| name == letter)
                        .map_or(f32::from(letter == b'1'), |index| pixel[index])
                };
                pixel.0 = swizzle.map(channel);
            }
            let floats = DynamicImage::from(floats);
            match image.color().bytes_per_pixel() / image.color().channel_count() {
                1 => floats.into_rgba8().into(),
                2 => floats.into_rgba16().into(),
                _ => floats,
            }
        };
        Self { has_second_in_alpha: false, ..self.changed(swizzle_all) }
    }

    /// Two channels are x and y in a normal map, and brightness and opacity elsewhere.
    pub fn into_normal_map(self) -> Self {
        if self.has_second_in_alpha { self.swizzled(*b"ra01") } else { self }
    }

    pub fn has_over_8_bits(&self) -> bool {
        let color = self.images[0].color();
        color.bytes_per_pixel() > color.channel_count()
    }

    /// Floats, as in EXR, hold linear light.
    pub fn has_floats(&self) -> bool {
        is_float(&self.images[0])
    }
}

pub fn is_float(image: &DynamicImage) -> bool {
    matches!(image, DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_))
}

pub struct Prepared {
    pub levels: Levels,
    /// What was done that a user would not expect.
    pub notes: Vec<String>,
}
