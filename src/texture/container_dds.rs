//! DDS files. `read` takes the first image of an array, a cube or a volume, and `exact` takes them all.

use std::borrow::Cow;
use std::io::Cursor;

use ash::vk;
use dds::header::{Header, ParseOptions};
use dds::{Decoder, Format};

use super::blocks::{byte_count, decode};
use super::exact::ExactTexture;
use super::levels::{Stored, level_size, most_levels};
use crate::error::{Error, Result, failure};
use crate::gpu::{ImageShape, Texel};

pub const SIGNATURE: &[u8] = b"DDS ";

const PIXEL_FLAGS: usize = 80;
const RGB: u32 = 0x40;
const LUMINANCE: u32 = 0x20000;

/// The header's flags, four-letter code, bits for each pixel, and masks of red, green and blue.
fn pixel_format(bytes: &[u8]) -> Vec<u32> {
    bytes
        .get(PIXEL_FLAGS..)
        .unwrap_or_default()
        .as_chunks()
        .0
        .iter()
        .take(6)
        .map(|&word| u32::from_le_bytes(word))
        .collect()
}

/// Some exporters flag a grey image as RGB, with only a red mask or three equal ones.
fn with_grey_flagged(bytes: &[u8]) -> Cow<'_, [u8]> {
    match pixel_format(bytes)[..] {
        [flags, code, bits @ (8 | 16), red, green, blue]
            if flags & (RGB | LUMINANCE) != 0 && green == blue && (green == 0 || green == red) =>
        {
            let mended = [flags & !RGB | LUMINANCE, code, bits, red, 0, 0].map(u32::to_le_bytes);
            [&bytes[..PIXEL_FLAGS], mended.as_flattened(), &bytes[PIXEL_FLAGS + 24..]].concat().into()
        }
        _ => bytes.into(),
    }
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    failure!("cannot read this DDS file ({error}); save it again, as BC1 to BC7 or uncompressed")
}

/// Many exporters get a flag or a count wrong, and the file's length shows what they meant.
fn permissive(bytes: &[u8]) -> ParseOptions {
    ParseOptions::new_permissive(Some(bytes.len() as u64))
}

fn open(bytes: &[u8]) -> Result<Decoder<Cursor<Cow<'_, [u8]>>>> {
    Decoder::new_with_options(Cursor::new(with_grey_flagged(bytes)), &permissive(bytes)).map_err(unreadable)
}

/// Also gives what follows it.
fn header(mut bytes: &[u8]) -> Result<(Header, &[u8])> {
    let options = permissive(bytes);
    Ok((Header::read(&mut bytes, &options).map_err(unreadable)?, bytes))
}

pub fn size(bytes: &[u8]) -> Result<[u32; 2]> {
    header(&with_grey_flagged(bytes)).map(|(header, _)| [header.width(), header.height()])
}

pub fn read(bytes: &[u8]) -> Result<Stored> {
    let (file, size) = (open(bytes)?, size(bytes)?);
    let (format, header) = (file.format(), file.header());
    // The decoder takes grey with alpha for red and green.
    let is_grey_with_alpha = format == Format::R8G8_UNORM
        && pixel_format(&with_grey_flagged(bytes)).first().is_some_and(|flags| flags & LUMINANCE != 0);
    let count = if header.is_volume() { 1 } else { header.mipmap_count().get().min(most_levels(size)) };
    let mut rest = &bytes[file.into_reader().position() as usize..];
    let mut levels: Vec<Vec<u8>> = Vec::new();
    for level in 0..count as usize {
        let stored = rest.split_off(..byte_count(format, level_size(size, level)));
        levels.push(
            stored.ok_or_else(|| failure!("it is cut off in level {level}; save or download it again"))?.to_vec(),
        );
    }
    let stored = decode(format, size, levels)?;
    Ok(if is_grey_with_alpha { Stored { has_second_in_alpha: true, ..stored.swizzled(*b"rrrg") } } else { stored })
}

pub fn exact(bytes: &[u8]) -> Result<Option<ExactTexture>> {
    let mended = with_grey_flagged(bytes);
    let (header, mut rest) = header(&mended)?;
    let is_grey = header.dx9().is_some() && pixel_format(&mended).first().is_some_and(|flags| flags & LUMINANCE != 0);
    let native = header.to_dx10().and_then(|own| vulkan_format(own.dxgi_format.into())).filter(|_| !is_grey);
    let (size, count) = ([header.width(), header.height()], header.array_size().max(1));
    let shape = match header.depth().filter(|_| header.is_volume()) {
        Some(depth) => ImageShape::Volume(depth.max(1)),
        None if header.is_cube_map() => ImageShape::CubeArray(count),
        None if count > 1 => ImageShape::Array(count),
        None if native.is_none() => return Ok(None),
        None => ImageShape::Flat,
    };
    let level_bytes = |level: usize| -> Result<usize> {
        match native.and_then(Texel::known) {
            Some(texel) => Ok(texel.image_bytes(level_size(size, level)) as usize),
            None => Ok(byte_count(Format::from_header(&header).map_err(unreadable)?, level_size(size, level))),
        }
    };
    let mut images: Vec<Vec<Vec<u8>>> = Vec::new();
    // Each layer has all its levels in a row, but each level of a volume has all its slices.
    for layer in 0..shape.layers() as usize {
        for level in 0..header.mipmap_count().get().min(most_levels(size)) as usize {
            for slice in 0..(shape.slices() >> level).max(1) as usize {
                let stored = rest.split_off(..level_bytes(level)?);
                let stored =
                    stored.ok_or_else(|| failure!("it is cut off in level {level}; save or download it again"))?;
                images.resize(images.len().max(layer + slice + 1), Vec::new());
                images[layer + slice].push(stored.to_vec());
            }
        }
    }
    let states_color_space = header.dx10().is_some();
    let texture = ExactTexture { format: native.unwrap_or_default(), states_color_space, size, shape, images };
    match native {
        Some(_) => Ok(Some(texture)),
        None => {
            let mut decoded = texture.decoded_from(Format::from_header(&header).map_err(unreadable)?)?;
            decoded.set_srgb(header.is_srgb());
            Ok(Some(decoded))
        }
    }
}

/// From the number of a `DXGI_FORMAT`. A typeless depth, as a frame debugger saves one, counts as its plain form.
fn vulkan_format(dxgi: u32) -> Option<vk::Format> {
    use vk::Format as F;
    Some(match dxgi {
        2 => F::R32G32B32A32_SFLOAT,
        3 => F::R32G32B32A32_UINT,
        4 => F::R32G32B32A32_SINT,
        10 => F::R16G16B16A16_SFLOAT,
        11 => F::R16G16B16A16_UNORM,
        12 => F::R16G16B16A16_UINT,
        13 => F::R16G16B16A16_SNORM,
        14 => F::R16G16B16A16_SINT,
        16 => F::R32G32_SFLOAT,
        17 => F::R32G32_UINT,
        18 => F::R32G32_SINT,
        24 => F::A2B10G10R10_UNORM_PACK32,
        26 => F::B10G11R11_UFLOAT_PACK32,
        28 => F::R8G8B8A8_UNORM,
        29 => F::R8G8B8A8_SRGB,
        30 => F::R8G8B8A8_UINT,
        31 => F::R8G8B8A8_SNORM,
        32 => F::R8G8B8A8_SINT,
        34 => F::R16G16_SFLOAT,
        35 => F::R16G16_UNORM,
        36 => F::R16G16_UINT,
        37 => F::R16G16_SNORM,
        38 => F::R16G16_SINT,
        39..=41 => F::R32_SFLOAT,
        42 => F::R32_UINT,
        43 => F::R32_SINT,
        49 => F::R8G8_UNORM,
        50 => F::R8G8_UINT,
        51 => F::R8G8_SNORM,
        52 => F::R8G8_SINT,
        54 => F::R16_SFLOAT,
        53 | 55 | 56 => F::R16_UNORM,
        57 => F::R16_UINT,
        58 => F::R16_SNORM,
        59 => F::R16_SINT,
        61 => F::R8_UNORM,
        62 => F::R8_UINT,
        63 => F::R8_SNORM,
        64 => F::R8_SINT,
        67 => F::E5B9G9R9_UFLOAT_PACK32,
        71 => F::BC1_RGBA_UNORM_BLOCK,
        72 => F::BC1_RGBA_SRGB_BLOCK,
        74 => F::BC2_UNORM_BLOCK,
        75 => F::BC2_SRGB_BLOCK,
        77 => F::BC3_UNORM_BLOCK,
        78 => F::BC3_SRGB_BLOCK,
        80 => F::BC4_UNORM_BLOCK,
        81 => F::BC4_SNORM_BLOCK,
        83 => F::BC5_UNORM_BLOCK,
        84 => F::BC5_SNORM_BLOCK,
        87 => F::B8G8R8A8_UNORM,
        91 => F::B8G8R8A8_SRGB,
        95 => F::BC6H_UFLOAT_BLOCK,
        96 => F::BC6H_SFLOAT_BLOCK,
        98 => F::BC7_UNORM_BLOCK,
        99 => F::BC7_SRGB_BLOCK,
        _ => return None,
    })
}
