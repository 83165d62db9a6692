//! DDS files. Of an array, a cube or a volume, the first image is read.

use std::borrow::Cow;
use std::io::Cursor;

use dds::header::ParseOptions;
use dds::{Decoder, Format};

use super::blocks::{byte_count, decode};
use super::levels::{Stored, level_size, most_levels};
use crate::error::{Result, failure};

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

fn open(bytes: &[u8]) -> Result<Decoder<Cursor<Cow<'_, [u8]>>>> {
    // Many exporters get a flag or a count wrong, and the file's length shows what they meant.
    Decoder::new_with_options(
        Cursor::new(with_grey_flagged(bytes)),
        &ParseOptions::new_permissive(Some(bytes.len() as u64)),
    )
    .map_err(|error| failure!("cannot read this DDS file ({error}); save it again, as BC1 to BC7 or uncompressed"))
}

pub fn size(bytes: &[u8]) -> Result<[u32; 2]> {
    open(bytes).map(|file| [file.header().width(), file.header().height()])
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
