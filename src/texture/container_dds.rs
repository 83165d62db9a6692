//! DDS files. Of an array, a cube or a volume, the first image is read.

use std::io::Cursor;

use dds::Decoder;
use dds::header::ParseOptions;

use super::blocks::{byte_count, decode};
use super::levels::{Stored, level_size, most_levels};
use crate::error::{Result, failure};

pub const SIGNATURE: &[u8] = b"DDS ";

fn open(bytes: &[u8]) -> Result<Decoder<Cursor<&[u8]>>> {
    // Many exporters get a flag or a count wrong, and the file's length shows what they meant.
    Decoder::new_with_options(Cursor::new(bytes), &ParseOptions::new_permissive(Some(bytes.len() as u64)))
        .map_err(|error| failure!("cannot read this DDS file ({error}); save it again, as BC1 to BC7 or uncompressed"))
}

pub fn size(bytes: &[u8]) -> Result<[u32; 2]> {
    open(bytes).map(|file| [file.header().width(), file.header().height()])
}

pub fn read(bytes: &[u8]) -> Result<Stored> {
    let (file, size) = (open(bytes)?, size(bytes)?);
    let (format, header) = (file.format(), file.header());
    let count = if header.is_volume() { 1 } else { header.mipmap_count().get().min(most_levels(size)) };
    let mut rest = &bytes[file.into_reader().position() as usize..];
    let mut levels: Vec<Vec<u8>> = Vec::new();
    for level in 0..count as usize {
        let stored = rest.split_off(..byte_count(format, level_size(size, level)));
        levels.push(
            stored.ok_or_else(|| failure!("it is cut off in level {level}; save or download it again"))?.to_vec(),
        );
    }
    decode(format, size, levels)
}
