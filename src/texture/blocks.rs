//! Decodes the pixel formats of DDS and KTX2, and compresses images into blocks.

use dds::{
    ColorFormat, CompressionQuality, DecodeOptions, EncodeOptions, Format, ImageView, ImageViewMut, PixelInfo,
    Precision, Size,
};
use image::{DynamicImage, ImageBuffer, RgbaImage};

use super::levels::{Encoding, Levels, Stored, level_size};
use crate::error::{Result, failure};

const BLOCKS: [(Encoding, Format); 6] = [
    (Encoding::Bc1, Format::BC1_UNORM),
    (Encoding::Bc2, Format::BC2_UNORM),
    (Encoding::Bc3, Format::BC3_UNORM),
    (Encoding::Bc4, Format::BC4_UNORM),
    (Encoding::Bc5, Format::BC5_UNORM),
    (Encoding::Bc7, Format::BC7_UNORM),
];

pub fn byte_count(format: Format, [width, height]: [u32; 2]) -> usize {
    PixelInfo::from(format).surface_bytes(Size::new(width, height)).unwrap_or(u64::MAX) as usize
}

/// `bytes` has each level's, with the largest first.
pub fn decode(format: Format, size: [u32; 2], bytes: Vec<Vec<u8>>) -> Result<Stored> {
    let levels = bytes.iter().enumerate();
    let images =
        levels.map(|(level, bytes)| decode_level(format, level_size(size, level), bytes)).collect::<Result<_>>()?;
    let encoding = BLOCKS.iter().find(|(_, known)| *known == format).map(|(encoding, _)| *encoding);
    Ok(Stored { images, blocks: encoding.map(|encoding| Levels { encoding, size, bytes }), ..Stored::default() })
}

pub fn decode_level(format: Format, [width, height]: [u32; 2], bytes: &[u8]) -> Result<DynamicImage> {
    let damaged = || failure!("its level of {width}x{height} is cut off or damaged; save it again");
    if bytes.len() != byte_count(format, [width, height]) {
        return Err(damaged());
    }
    let fill = |pixels: &mut [u8], color: ColorFormat| {
        let view = ImageViewMut::new(pixels, Size::new(width, height), color).ok_or_else(damaged)?;
        dds::decode(&mut std::io::Cursor::new(bytes), view, format, &DecodeOptions::default())
            .map_err(|error| damaged().caused_by(error))
    };
    Ok(match format.precision() {
        Precision::U8 => {
            let mut image = ImageBuffer::new(width, height);
            fill(&mut image, ColorFormat::RGBA_U8)?;
            // These decode with a grey blue, and a gentle map would pass for a height.
            if matches!(format, Format::BC5_UNORM | Format::BC5_SNORM | Format::R8G8_SNORM) {
                image.pixels_mut().for_each(|pixel: &mut image::Rgba<u8>| pixel[2] = 0);
            }
            DynamicImage::ImageRgba8(image)
        }
        Precision::U16 => {
            let mut image = ImageBuffer::new(width, height);
            fill(bytemuck::cast_slice_mut::<u16, u8>(&mut image), ColorFormat::RGBA_U16)?;
            DynamicImage::ImageRgba16(image)
        }
        Precision::F32 => {
            crate::limits::FLOAT_TEXTURE_PIXELS.check(u64::from(width) * u64::from(height))?;
            let mut image = ImageBuffer::new(width, height);
            fill(bytemuck::cast_slice_mut::<f32, u8>(&mut image), ColorFormat::RGBA_F32)?;
            DynamicImage::ImageRgba32F(image)
        }
    })
}

/// Into the format that an engine would pick for this many `channels`.
pub fn compress(images: &[RgbaImage], channels: usize) -> Result<Levels> {
    let (encoding, format) = match channels {
        1 => (Encoding::Bc4, Format::BC4_UNORM),
        2 => (Encoding::Bc5, Format::BC5_UNORM),
        _ => (Encoding::Bc7, Format::BC7_UNORM),
    };
    let mut options = EncodeOptions::default();
    options.quality = CompressionQuality::Fast;
    let level = |image: &RgbaImage| -> Result<Vec<u8>> {
        let view = ImageView::new(image, Size::new(image.width(), image.height()), ColorFormat::RGBA_U8);
        let mut bytes: Vec<u8> = Vec::new();
        dds::encode(&mut bytes, view.expect("an image has all its pixels"), format, None, &options)
            .map_err(|error| failure!("cannot compress it ({error}); use --texture-format rgba8"))?;
        Ok(bytes)
    };
    Ok(Levels {
        encoding,
        size: images[0].dimensions().into(),
        bytes: images.iter().map(level).collect::<Result<_>>()?,
    })
}
