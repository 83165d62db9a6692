//! Picks a texture's encoding on the GPU, and makes its levels.

use image::{DynamicImage, RgbaImage};

use super::levels::{Encoding, Levels, Prepared, Rgba16Image, Stored};
use super::mipmaps::{deep_mip_chain, mip_chain};
use super::request::{TextureFormat, TextureRequest};
use super::{blocks, convert};
use crate::error::Result;

/// `changed` takes the place of the stored images where they would not do. `is_deep` asks for 16 bits.
pub fn pack(
    stored: Stored,
    changed: Option<DynamicImage>,
    is_deep: bool,
    request: TextureRequest,
    mut notes: Vec<String>,
) -> Result<Prepared> {
    let Stored { images, blocks, lost_blocks, .. } = stored;
    let wants_blocks = request.format == TextureFormat::Bc
        || (request.format == TextureFormat::File && (blocks.is_some() || lost_blocks));
    let fits = |blocks: &Levels| {
        // BC4 and BC5 have no sRGB form.
        let holds_all =
            blocks.encoding.channels() == 4 || (blocks.encoding.channels() >= request.channels && !request.srgb);
        holds_all && changed.is_none() && request.keeps_blocks()
    };
    if wants_blocks && !request.device.blocks {
        notes.push("this device has no BC formats, so it is decoded, and its times are not an engine's".into());
    } else if let Some(levels) = blocks.filter(|blocks| wants_blocks && fits(blocks)) {
        return Ok(Prepared { levels, notes });
    } else if wants_blocks && request.format == TextureFormat::File {
        notes.push(
            "its blocks do not hold what the shader reads, so it is decoded; --texture-format bc compresses it again"
                .into(),
        );
    }

    let mut images: Vec<DynamicImage> = changed.map_or(images, |changed| vec![changed]);
    if request.bottom_up {
        images.iter_mut().for_each(|image| *image = image.flipv());
    }
    let size: [u32; 2] = [images[0].width(), images[0].height()];
    if is_deep && request.format == TextureFormat::File && request.device.rgba16 {
        let mut levels: Vec<Rgba16Image> = images.into_iter().map(DynamicImage::into_rgba16).collect();
        if levels.len() == 1 {
            levels = deep_mip_chain(levels.remove(0));
        }
        let bytes = levels.iter().map(|level| bytemuck::cast_slice(level).to_vec()).collect();
        return Ok(Prepared { levels: Levels { encoding: Encoding::Rgba16, size, bytes }, notes });
    }
    let mut levels: Vec<RgbaImage> = images.into_iter().map(convert::rgba8).collect();
    if levels.len() == 1 {
        levels = mip_chain(levels.remove(0), request.srgb);
    }
    let levels = if request.format == TextureFormat::Bc && request.device.blocks {
        blocks::compress(&levels, if request.srgb { 4 } else { request.channels })?
    } else {
        Levels { encoding: Encoding::Rgba8, size, bytes: levels.into_iter().map(RgbaImage::into_raw).collect() }
    };
    Ok(Prepared { levels, notes })
}
