//! A texture just as a DDS, KTX2, EXR or TIFF file has it, for a user's own shader: with its format, its layers and its
//! mip levels. The rest of this folder turns files into what the built-in effects read.

use ash::vk::Format;
use half::f16;
use image::{DynamicImage, Rgba32FImage};

use super::blocks::decode_level;
use super::levels::{is_float, level_size};
use super::mipmaps::float_mip_chain;
use crate::error::Result;
use crate::gpu::{ImageShape, Texel};

/// Each format that has an sRGB form, with that form.
const SRGB_TWINS: [[Format; 2]; 9] = [
    [Format::R8_UNORM, Format::R8_SRGB],
    [Format::R8G8_UNORM, Format::R8G8_SRGB],
    [Format::R8G8B8A8_UNORM, Format::R8G8B8A8_SRGB],
    [Format::B8G8R8A8_UNORM, Format::B8G8R8A8_SRGB],
    [Format::BC1_RGB_UNORM_BLOCK, Format::BC1_RGB_SRGB_BLOCK],
    [Format::BC1_RGBA_UNORM_BLOCK, Format::BC1_RGBA_SRGB_BLOCK],
    [Format::BC2_UNORM_BLOCK, Format::BC2_SRGB_BLOCK],
    [Format::BC3_UNORM_BLOCK, Format::BC3_SRGB_BLOCK],
    [Format::BC7_UNORM_BLOCK, Format::BC7_SRGB_BLOCK],
];

pub struct ExactTexture {
    pub format: Format,
    /// An old DDS file does not.
    pub states_color_space: bool,
    pub size: [u32; 2],
    pub shape: ImageShape,
    /// The mip levels of each layer, face or slice. A volume's later slices have fewer.
    pub images: Vec<Vec<Vec<u8>>>,
}

impl ExactTexture {
    /// With mip levels made for each of the `layers`. Floats take 16 bits where that changes none of them.
    pub fn of_floats(layers: Vec<Rgba32FImage>, shape: ImageShape, are_whole_numbers: bool) -> Self {
        let is_half = |&number: &f32| number.is_nan() || f16::from_f32(number).to_f32() == number;
        let format = if are_whole_numbers {
            Format::R16G16B16A16_UNORM
        } else if layers.iter().all(|layer| layer.iter().all(is_half)) {
            Format::R16G16B16A16_SFLOAT
        } else {
            Format::R32G32B32A32_SFLOAT
        };
        let bytes = |level: &Rgba32FImage| -> Vec<u8> {
            match format {
                Format::R16G16B16A16_UNORM => {
                    level.iter().flat_map(|number| ((number * 65535.0).round() as u16).to_le_bytes()).collect()
                }
                Format::R16G16B16A16_SFLOAT => {
                    level.iter().flat_map(|&number| f16::from_f32(number).to_le_bytes()).collect()
                }
                _ => bytemuck::cast_slice(level).to_vec(),
            }
        };
        let size: [u32; 2] = layers[0].dimensions().into();
        let levels = |layer: Rgba32FImage| match shape {
            ImageShape::Volume(_) => vec![bytes(&layer)],
            _ => float_mip_chain(layer).iter().map(bytes).collect(),
        };
        Self { format, states_color_space: true, size, shape, images: layers.into_iter().map(levels).collect() }
    }

    /// For images in a `format` that no GPU takes.
    pub(super) fn decoded_from(mut self, format: dds::Format) -> Result<Self> {
        for levels in &mut self.images {
            for (level, bytes) in levels.iter_mut().enumerate() {
                (self.format, *bytes) = match decode_level(format, level_size(self.size, level), bytes)? {
                    DynamicImage::ImageRgba8(image) => (Format::R8G8B8A8_UNORM, image.into_raw()),
                    image if is_float(&image) => (Format::R32G32B32A32_SFLOAT, image.into_bytes()),
                    image => (Format::R16G16B16A16_UNORM, image.into_bytes()),
                };
            }
        }
        Ok(self)
    }

    /// Whether it holds colours of 8 bits, which may be decoded or compressed at no loss of range.
    pub fn is_ordinary(&self) -> bool {
        SRGB_TWINS.as_flattened().contains(&self.format)
            || [Format::BC4_UNORM_BLOCK, Format::BC5_UNORM_BLOCK].contains(&self.format)
    }

    pub fn set_srgb(&mut self, is_srgb: bool) {
        if let Some(twins) = SRGB_TWINS.iter().find(|twins| twins.contains(&self.format)) {
            self.format = twins[usize::from(is_srgb)];
        }
    }

    /// `None` for blocks, whose rows cannot be taken apart.
    pub fn turned_over(mut self) -> Option<Self> {
        let texel = Texel::known(self.format).filter(|texel| texel.side == 1)?;
        for levels in &mut self.images {
            for (level, bytes) in levels.iter_mut().enumerate() {
                let row = texel.row_bytes(level_size(self.size, level)[0]);
                *bytes = bytes.rchunks(row as usize).flatten().copied().collect();
            }
        }
        Some(self)
    }
}
