//! OpenEXR files. `image` reads only those with R, G and B, and a height map has one channel.

use std::collections::BTreeMap;
use std::io::Cursor;

use exr::block::UncompressedBlock;
use exr::block::chunk::{Chunk, CompressedBlock};
use exr::block::lines::LineRef;
use exr::block::reader::Reader;
use exr::compression::Compression;
use exr::math::Vec2;
use exr::meta::MetaData;
use exr::meta::attribute::SampleType;
use exr::meta::header::Header;
use half::f16;
use image::{Rgba, Rgba32FImage};

use super::levels::Stored;
use crate::error::{Error, Result, failure};
use crate::limits;

pub const SIGNATURE: &[u8] = b"v/1\x01";

fn unreadable(reason: exr::error::Error) -> Error {
    failure!("cannot read this EXR file ({reason}); save it again, with plain channels").caused_by(reason)
}

fn open(bytes: &[u8]) -> Result<Reader<Cursor<&[u8]>>> {
    exr::block::read(Cursor::new(bytes), false).map_err(unreadable)
}

fn sides(size: Vec2<usize>) -> [u32; 2] {
    [size.width(), size.height()].map(|side| u32::try_from(side).unwrap_or(u32::MAX))
}

pub fn size(bytes: &[u8]) -> Result<[u32; 2]> {
    Ok(sides(open(bytes)?.headers()[0].shared_attributes.display_window.size))
}

/// Of a file in several parts, the first is read.
pub fn read(bytes: &[u8]) -> Result<Stored> {
    let reader = open(bytes)?;
    let header = reader.headers()[0].clone();
    let window = header.shared_attributes.display_window;
    limits::FLOAT_TEXTURE_PIXELS.check(window.size.area())?;
    // The stored pixels may cover more than the image, or less, and each block has every channel.
    limits::FLOAT_TEXTURE_PIXELS.check(header.layer_size.area())?;
    limits::EXR_SAMPLES.check(header.layer_size.area().saturating_mul(header.channels.list.len()))?;
    let sources = choose_channels(&header)?;
    let [width, height] = sides(window.size);
    let mut image = Rgba32FImage::from_pixel(width, height, Rgba([0.0, 0.0, 0.0, 1.0]));
    let left = i64::from(header.own_attributes.layer_position.x()) - i64::from(window.position.x());
    let top = i64::from(header.own_attributes.layer_position.y()) - i64::from(window.position.y());

    let mut copy_line = |line: LineRef, part: usize| {
        let Vec2(first, row) = line.location.position;
        let samples = samples(&line, header.channels.list[line.location.channel].sample_type);
        for (column, sample) in (first..).zip(samples) {
            if let (Ok(x), Ok(y)) = (u32::try_from(left + column as i64), u32::try_from(top + row as i64))
                && let Some(pixel) = image.get_pixel_mut_checked(x, y)
            {
                pixel[part] = sample;
            }
        }
    };
    let meta_data = reader.meta_data().clone();
    let chunks = reader.filter_chunks(false, |_, _, block| block.layer == 0 && block.level == Vec2(0, 0));
    for chunk in chunks.map_err(unreadable)? {
        let block = chunk.and_then(|chunk| unpack(chunk, &meta_data)).map_err(unreadable)?;
        for line in block.lines(&header.channels) {
            (0..4).filter(|&part| sources[part] == Some(line.location.channel)).for_each(|part| copy_line(line, part));
        }
    }
    Ok(Stored::plain(image.into()))
}

fn unpack(chunk: Chunk, meta_data: &MetaData) -> exr::error::Result<UncompressedBlock> {
    let header = &meta_data.headers[0];
    let packed: &[u8] = match &chunk.compressed_block {
        CompressedBlock::ScanLine(block) if chunk.layer_index == 0 => &block.compressed_pixels_le,
        CompressedBlock::Tile(block) if chunk.layer_index == 0 => &block.compressed_pixels_le,
        _ => return Err(exr::error::Error::NotSupported("a deep or misplaced block".into())),
    };
    let size =
        header.get_absolute_block_pixel_coordinates(header.get_block_data_indices(&chunk.compressed_block)?)?.size;
    let is_plain = packed.len() == size.area() * header.channels.bytes_per_pixel;
    // A DWA block starts with 11 counts, and the decoder makes room for whatever they say.
    if matches!(header.compression, Compression::DWAA(_) | Compression::DWAB(_)) && !is_plain {
        let most = 4 * (size + Vec2(32, 32)).area() * header.channels.bytes_per_pixel;
        if packed.as_chunks().0.iter().take(11).any(|&count| u64::from_le_bytes(count) > most as u64) {
            return Err(exr::error::Error::Invalid("a block is larger than its pixels".into()));
        }
    }
    UncompressedBlock::decompress_chunk(chunk, meta_data, false)
}

fn samples(line: &LineRef, ty: SampleType) -> Vec<f32> {
    match ty {
        SampleType::F16 => line.read_samples().flatten().map(f16::to_f32).collect(),
        SampleType::F32 => line.read_samples().flatten().collect(),
        SampleType::U32 => line.read_samples().flatten().map(|whole: u32| whole as f32).collect(),
    }
}

/// The file's channel for each of red, green, blue and alpha.
fn choose_channels(header: &Header) -> Result<[Option<usize>; 4]> {
    // A channel is named as `R`, or with its layer as `Normal.X`.
    let mut layers: BTreeMap<String, BTreeMap<String, usize>> = BTreeMap::new();
    for (index, channel) in header.channels.list.iter().enumerate() {
        let full_name = channel.name.to_string();
        let (layer, name) = full_name.rsplit_once('.').unwrap_or(("", &full_name));
        layers.entry(layer.to_owned()).or_default().insert(name.to_uppercase(), index);
    }
    let only_layer = layers.values().next().filter(|_| layers.len() == 1);
    let Some(mut channels) = layers.get("").or(only_layer).cloned() else {
        return Err(failure!("this EXR file has the layers {}; save the one that you want alone", names(&layers)));
    };
    let alpha = if channels.len() > 1 { channels.remove("A") } else { None };
    let [r, g, b, x, y, z] = ["R", "G", "B", "X", "Y", "Z"].map(|name| channels.get(name).copied());
    if r.is_some() && g.is_some() {
        Ok([r, g, b, alpha])
    } else if x.is_some() && y.is_some() {
        Ok([x, y, z, alpha])
    } else if channels.len() == 1 {
        let grey = channels.into_values().next();
        Ok([grey, grey, grey, alpha])
    } else {
        Err(failure!("this EXR file has the channels {}; save it with R, G and B, or with one", names(&channels)))
    }
}

fn names<T>(named: &BTreeMap<String, T>) -> String {
    named.keys().cloned().collect::<Vec<String>>().join(", ")
}
