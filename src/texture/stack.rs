//! Volumes and arrays, which are stacks of images of one size.

use std::path::Path;

use image::{ImageBuffer, Pixel, RgbaImage};

use super::{Abilities, ImageSource, Texture, TextureRequest};
use crate::error::{Result, failure};
use crate::input::read_file;
use crate::limits;

/// The first level of a texture, in 8 bits.
pub fn pixels(texture: &Texture, request: TextureRequest) -> Result<RgbaImage> {
    let device = Abilities { blocks: false, rgba16: false };
    let mut levels =
        texture.take(TextureRequest { format: TextureRequest::PLAIN.format, channels: 4, device, ..request })?.levels;
    Ok(RgbaImage::from_raw(levels.size[0], levels.size[1], levels.bytes.swap_remove(0)).expect("it asked for RGBA8"))
}

/// A Shadertoy's `.bin` volume, or an image that has its square slices one under another.
pub fn read(path: &Path) -> Result<Vec<RgbaImage>> {
    let bytes = read_file(path, limits::FILE_BYTES)?;
    match bytes.strip_prefix(b"BIN\0") {
        Some(rest) => volume(rest).ok_or_else(|| {
            failure!("{}: this is not a whole volume of 8-bit texels; download it again", path.display())
        }),
        None => Ok(slices(&pixels(&Texture::plain(ImageSource::file(path.into()), None), TextureRequest::PLAIN)?)),
    }
}

/// An image whose height is no multiple of its width is one slice.
pub fn slices<P: Pixel + 'static>(strip: &ImageBuffer<P, Vec<P::Subpixel>>) -> Vec<ImageBuffer<P, Vec<P::Subpixel>>> {
    let (width, height) = strip.dimensions();
    let side = if height.is_multiple_of(width) { width } else { height };
    (0..height / side).map(|slice| image::imageops::crop_imm(strip, 0, slice * side, width, side).to_image()).collect()
}

/// Three sides of 32 bits, a byte of channels, three bytes that say it is plain, and the texels.
fn volume(bytes: &[u8]) -> Option<Vec<RgbaImage>> {
    let (header, texels) = bytes.split_first_chunk::<16>()?;
    let [width, height, depth] = [0, 1, 2].map(|axis| u32::from_le_bytes(header.as_chunks().0[axis]) as usize);
    let channels = usize::from(header[12]);
    let slice_bytes = width.checked_mul(height)?.checked_mul(channels).filter(|&count| count > 0 && channels <= 4)?;
    (depth > 0 && slice_bytes.checked_mul(depth)? == texels.len()).then_some(())?;
    let texel = |own: &[u8]| {
        std::array::from_fn::<u8, 4, _>(|channel| {
            own.get(channel).copied().unwrap_or(if channel == 3 { 255 } else { 0 })
        })
    };
    texels
        .chunks(slice_bytes)
        .map(|slice| RgbaImage::from_raw(width as u32, height as u32, slice.chunks(channels).flat_map(texel).collect()))
        .collect()
}

/// Each of the `slices` has its own mip levels. A volume's halve its depth too, so later slices keep fewer.
pub fn volume_levels(slices: &[Vec<Vec<u8>>]) -> Vec<Vec<Vec<u8>>> {
    let mut all: Vec<Vec<Vec<u8>>> = vec![Vec::new(); slices.len()];
    for level in 0..slices[0].len() {
        let depth = (slices.len() >> level).max(1);
        for (levels, merged) in all.iter_mut().zip(slices.chunks(slices.len() / depth)).take(depth) {
            let sum = |byte: usize| merged.iter().map(|slice| usize::from(slice[level][byte])).sum::<usize>();
            levels.push(
                (0..merged[0][level].len()).map(|byte| ((sum(byte) + merged.len() / 2) / merged.len()) as u8).collect(),
            );
        }
    }
    all
}

/// The stand-in for a volume.
pub fn noise() -> Vec<RgbaImage> {
    const SIDE: u32 = 32;
    let mut random = fastrand::Rng::with_seed(1);
    (0..SIDE).map(|_| RgbaImage::from_fn(SIDE, SIDE, |_, _| image::Rgba(random.u32(..).to_le_bytes()))).collect()
}
