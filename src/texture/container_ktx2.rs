//! KTX2 files: plain, zstd and Basis Universal. `read` takes the first image of an array, a cube or a volume, and
//! `exact` takes them all.

use std::io::Read;

use ash::vk;
use basisu::{DecodeFlags, TargetFormat, Transcoder};
use dds::Format;
use image::RgbaImage;
use ktx2::{Header, LevelIndex, SupercompressionScheme};

use super::blocks::{byte_count, decode};
use super::exact::ExactTexture;
use super::levels::{Encoding, Levels, Stored, level_size, most_levels};
use crate::error::{Error, Result, failure};
use crate::gpu::{ImageShape, Texel};
use crate::limits;

pub const SIGNATURE: &[u8] = b"\xabKTX 20\xbb";

/// No device takes more layers or slices.
const MOST_IMAGES: u64 = 16_384;

fn damaged(reason: impl std::fmt::Debug) -> Error {
    failure!("this KTX2 file is cut off or damaged ({reason:?}); save or download it again")
}

/// `ktx2::Reader` would parse the description of the pixels too, which is not needed, and can overflow there.
fn header(bytes: &[u8]) -> Result<Header> {
    Header::from_bytes(bytes.first_chunk().ok_or_else(|| damaged("it has no header"))?).map_err(damaged)
}

pub fn size(bytes: &[u8]) -> Result<[u32; 2]> {
    header(bytes).map(|header| [header.pixel_width, header.pixel_height.max(1)])
}

pub fn read(bytes: &[u8]) -> Result<Stored> {
    let header = header(bytes)?;
    let mut stored = Stored { has_second_in_alpha: has_second_in_alpha(bytes, &header), ..read_levels(bytes)? };
    // Its letters say where x and y run: right or left, and down or up.
    let orientation = metadata(bytes, &header, "KTXorientation").unwrap_or_default();
    if orientation.contains(&b'l') {
        stored = stored.changed(|image| image.fliph());
    }
    if orientation.contains(&b'u') {
        stored = stored.changed(|image| image.flipv());
    }
    Ok(match metadata(bytes, &header, "KTXswizzle").and_then(<[u8]>::first_chunk) {
        None | Some(b"rgba") => stored,
        Some(b"rgb1") if stored.images[0].to_rgba8().pixels().all(|pixel| pixel[3] == 255) => stored,
        Some(&swizzle) => stored.swizzled(swizzle),
    })
}

/// Each entry is its length, a key that ends with a NUL, its value, and padding to four bytes.
fn metadata<'a>(bytes: &'a [u8], header: &Header, key: &str) -> Option<&'a [u8]> {
    let mut rest = bytes.get(header.index.kvd_byte_offset as usize..)?.get(..header.index.kvd_byte_length as usize)?;
    loop {
        let (length, after) = rest.split_first_chunk()?;
        let length = u32::from_le_bytes(*length) as usize;
        if let Some([0, value @ ..]) = after.get(..length)?.strip_prefix(key.as_bytes()) {
            return Some(value);
        }
        rest = after.get(length.next_multiple_of(4)..)?;
    }
}

/// From the colour model and the channels of the file's description of its pixels.
fn has_second_in_alpha(bytes: &[u8], header: &Header) -> bool {
    const ETC1S: u8 = 163;
    const ETC1S_RRR: u8 = 3;
    const ETC1S_GGG: u8 = 4;
    const UASTC: u8 = 166;
    const UASTC_RRRG: u8 = 5;
    let description = bytes
        .get(header.index.dfd_byte_offset as usize..)
        .and_then(|rest| rest.get(..header.index.dfd_byte_length as usize))
        .unwrap_or_default();
    let channel = |sample: usize| description.get(31 + 16 * sample).map(|byte| byte & 15);
    matches!(
        (description.get(12), channel(0), channel(1)),
        (Some(&UASTC), Some(UASTC_RRRG), _) | (Some(&ETC1S), Some(ETC1S_RRR), Some(ETC1S_GGG))
    )
}

/// Where each of its levels lies.
fn level_places(bytes: &[u8], header: &Header) -> Result<Vec<LevelIndex>> {
    let count = header.level_count.clamp(1, most_levels(size(bytes)?)) as usize;
    let entries =
        bytes[Header::LENGTH..].as_chunks().0.get(..count).ok_or_else(|| damaged("it has no list of levels"))?;
    Ok(entries.iter().map(LevelIndex::from_bytes).collect())
}

/// At most the first `length` bytes of a level.
fn unpack(bytes: &[u8], header: &Header, place: &LevelIndex, length: u64) -> Result<Vec<u8>> {
    let data = bytes.get(place.byte_offset as usize..place.byte_offset.saturating_add(place.byte_length) as usize);
    let data = data.ok_or_else(|| damaged("a level lies past its end"))?;
    let stored: Box<dyn Read> = match header.supercompression_scheme {
        None => Box::new(data),
        Some(SupercompressionScheme::Zstandard) => {
            Box::new(ruzstd::decoding::StreamingDecoder::new(data).map_err(damaged)?)
        }
        Some(other) => return Err(failure!("normlab does not unpack {other:?}; save it with zstd, or with none")),
    };
    let mut unpacked: Vec<u8> = Vec::new();
    stored.take(length).read_to_end(&mut unpacked).map_err(damaged)?;
    Ok(unpacked)
}

pub fn exact(bytes: &[u8]) -> Result<Option<ExactTexture>> {
    let (header, size) = (header(bytes)?, size(bytes)?);
    let shape = match header {
        Header { pixel_depth: 1.., .. } => ImageShape::Volume(header.pixel_depth),
        Header { face_count: 6, .. } => ImageShape::CubeArray(header.layer_count.max(1)),
        Header { layer_count: 1.., .. } => ImageShape::Array(header.layer_count),
        _ => ImageShape::Flat,
    };
    let native = header.format.map(|format| vk::Format::from_raw(format.value() as i32));
    let texel = native.and_then(Texel::known);
    let orientation = metadata(bytes, &header, "KTXorientation").unwrap_or_default();
    let is_swizzled = metadata(bytes, &header, "KTXswizzle").is_some_and(|letters| !letters.starts_with(b"rgb"));
    let needs_decoding = (native.is_some() && texel.is_none()) || is_swizzled || orientation.contains(&b'l');
    if shape == ImageShape::Flat && (needs_decoding || has_second_in_alpha(bytes, &header)) {
        return Ok(None);
    }
    let mut texture = ExactTexture {
        format: native.unwrap_or(vk::Format::BC7_UNORM_BLOCK),
        states_color_space: true,
        size,
        shape,
        images: Vec::new(),
    };
    match (header.format, texel) {
        (None, _) => texture.images = transcode_all(bytes, header)?,
        (Some(_), Some(texel)) => texture.images = all_images(bytes, &header, shape, &|size| texel.image_bytes(size))?,
        (Some(format), None) => {
            let format = pixel_format(format).ok_or_else(|| unknown_format(format))?;
            texture.images = all_images(bytes, &header, shape, &|size| byte_count(format, size) as u64)?;
            texture = texture.decoded_from(format)?;
        }
    }
    if texel.is_none() {
        const TRANSFER_FUNCTION: usize = 14;
        const SRGB: u8 = 2;
        texture.set_srgb(bytes.get(header.index.dfd_byte_offset as usize + TRANSFER_FUNCTION) == Some(&SRGB));
    }
    Ok(if shape == ImageShape::Flat && orientation.contains(&b'u') { texture.turned_over() } else { Some(texture) })
}

/// Each level has all its layers, faces or slices in a row.
fn all_images(
    bytes: &[u8],
    header: &Header,
    shape: ImageShape,
    image_bytes: &dyn Fn([u32; 2]) -> u64,
) -> Result<Vec<Vec<Vec<u8>>>> {
    let mut images: Vec<Vec<Vec<u8>>> = Vec::new();
    for (level, place) in level_places(bytes, header)?.iter().enumerate() {
        let each = image_bytes(level_size(size(bytes)?, level));
        let count = u64::from(shape.layers()) * u64::from((shape.slices() >> level).max(1));
        limits::DECODED_BYTES.check(each.saturating_mul(count))?;
        let unpacked = unpack(bytes, header, place, each * count)?;
        if unpacked.len() as u64 != each * count || count > MOST_IMAGES {
            return Err(damaged("a level does not hold the images that it lists"));
        }
        images.resize(images.len().max(count as usize), Vec::new());
        images.iter_mut().zip(unpacked.chunks(each as usize)).for_each(|(levels, own)| levels.push(own.to_vec()));
    }
    Ok(images)
}

/// As BC7.
fn transcode_all(bytes: &[u8], header: Header) -> Result<Vec<Vec<Vec<u8>>>> {
    let (places, plain) = (level_places(bytes, &header)?, without_metadata(bytes, header));
    check_for_transcoder(&header, &places, bytes.len() as u64)?;
    let (file, faces) = (Transcoder::new(&plain).map_err(damaged)?, header.face_count.max(1));
    let mut images: Vec<Vec<Vec<u8>>> = Vec::new();
    for index in 0..header.layer_count.max(1) * faces {
        let levels = images.push_mut(Vec::new());
        for level in 0..places.len() {
            let blocks = file.transcode_image(
                level as u32,
                index / faces,
                index % faces,
                TargetFormat::Bc7Rgba,
                DecodeFlags::NONE,
            );
            if levels.push_mut(blocks.map_err(damaged)?).len()
                != byte_count(Format::BC7_UNORM, level_size(size(bytes)?, level))
            {
                return Err(damaged("a level has the wrong size"));
            }
        }
    }
    Ok(images)
}

fn unknown_format(format: ktx2::Format) -> Error {
    failure!("normlab does not read {format:?}; save it as Basis Universal, as BC1 to BC7, or uncompressed")
}

fn read_levels(bytes: &[u8]) -> Result<Stored> {
    let (header, size) = (header(bytes)?, size(bytes)?);
    let places = level_places(bytes, &header)?;
    let Some(format) = header.format else {
        check_for_transcoder(&header, &places, bytes.len() as u64)?;
        return transcode(&without_metadata(bytes, header), size, places.len());
    };
    let format = pixel_format(format).ok_or_else(|| unknown_format(format))?;
    let level = |(index, place): (usize, &LevelIndex)| {
        unpack(bytes, &header, place, byte_count(format, level_size(size, index)) as u64)
    };
    decode(format, size, places.iter().enumerate().map(level).collect::<Result<_>>()?)
}

/// The transcoder trusts these numbers: it adds them up, and makes room for them.
fn check_for_transcoder(header: &Header, places: &[LevelIndex], length: u64) -> Result<()> {
    let is_inside = |start: u64, bytes: u64| start.saturating_add(bytes) <= length;
    if !is_inside(header.index.sgd_byte_offset, header.index.sgd_byte_length)
        || !places.iter().all(|level| is_inside(level.byte_offset, level.byte_length))
    {
        return Err(damaged("a part lies past its end"));
    }
    // Vulkan promises 256 layers, and desktop GPUs take 2048.
    if header.layer_count > 2048 || header.face_count > 6 || header.level_count as usize > places.len() {
        return Err(damaged("it lists too many images"));
    }
    let images = u64::from(header.layer_count.max(1) * header.face_count.max(1));
    let blocks = u64::from(header.pixel_width.div_ceil(4)) * u64::from(header.pixel_height.max(1).div_ceil(4));
    let most = (16 * blocks * images).min(limits::DECODED_BYTES.most);
    if places.iter().any(|level| level.uncompressed_byte_length > most) {
        return Err(damaged("a level is larger than its pixels"));
    }
    Ok(())
}

/// The transcoder needs none for a first image, and reads past the end of an entry that is not padded.
fn without_metadata(bytes: &[u8], mut header: Header) -> Vec<u8> {
    (header.index.kvd_byte_offset, header.index.kvd_byte_length) = (0, 0);
    [&header.as_bytes(), &bytes[Header::LENGTH..]].concat()
}

/// Basis Universal is no GPU's format. A desktop engine turns it into BC7.
fn transcode(bytes: &[u8], size: [u32; 2], count: usize) -> Result<Stored> {
    let file = Transcoder::new(bytes).map_err(damaged)?;
    let (mut images, mut blocks) = (Vec::new(), Vec::new());
    for level in 0..count {
        let to = |format: TargetFormat| file.transcode(level as u32, format, DecodeFlags::NONE).map_err(damaged);
        let (pixels, packed) = rayon::join(|| to(TargetFormat::Rgba32), || to(TargetFormat::Bc7Rgba));
        let ([width, height], packed) = (level_size(size, level), packed?);
        let is_whole = packed.len() == byte_count(Format::BC7_UNORM, [width, height]);
        let image = RgbaImage::from_raw(width, height, pixels?).filter(|_| is_whole);
        images.push(image.ok_or_else(|| damaged("a level has the wrong size"))?.into());
        blocks.push(packed);
    }
    Ok(Stored { images, blocks: Some(Levels { encoding: Encoding::Bc7, size, bytes: blocks }), ..Stored::default() })
}

/// Whether it is sRGB goes by the texture's use, as in glTF.
fn pixel_format(format: ktx2::Format) -> Option<Format> {
    use ktx2::Format as K;
    Some(match format {
        K::R8_UNORM | K::R8_SRGB => Format::R8_UNORM,
        K::R8G8_UNORM | K::R8G8_SRGB => Format::R8G8_UNORM,
        K::R8G8_SNORM => Format::R8G8_SNORM,
        K::R8G8B8_UNORM | K::R8G8B8_SRGB => Format::R8G8B8_UNORM,
        K::R8G8B8A8_UNORM | K::R8G8B8A8_SRGB => Format::R8G8B8A8_UNORM,
        K::B8G8R8A8_UNORM | K::B8G8R8A8_SRGB => Format::B8G8R8A8_UNORM,
        K::R16_UNORM => Format::R16_UNORM,
        K::R16G16_UNORM => Format::R16G16_UNORM,
        K::R16G16B16A16_UNORM => Format::R16G16B16A16_UNORM,
        K::R16_SFLOAT => Format::R16_FLOAT,
        K::R16G16B16A16_SFLOAT => Format::R16G16B16A16_FLOAT,
        K::R32_SFLOAT => Format::R32_FLOAT,
        K::R32G32B32_SFLOAT => Format::R32G32B32_FLOAT,
        K::R32G32B32A32_SFLOAT => Format::R32G32B32A32_FLOAT,
        K::BC1_RGB_UNORM_BLOCK | K::BC1_RGB_SRGB_BLOCK | K::BC1_RGBA_UNORM_BLOCK | K::BC1_RGBA_SRGB_BLOCK => {
            Format::BC1_UNORM
        }
        K::BC2_UNORM_BLOCK | K::BC2_SRGB_BLOCK => Format::BC2_UNORM,
        K::BC3_UNORM_BLOCK | K::BC3_SRGB_BLOCK => Format::BC3_UNORM,
        K::BC4_UNORM_BLOCK => Format::BC4_UNORM,
        K::BC4_SNORM_BLOCK => Format::BC4_SNORM,
        K::BC5_UNORM_BLOCK => Format::BC5_UNORM,
        K::BC5_SNORM_BLOCK => Format::BC5_SNORM,
        K::BC6H_UFLOAT_BLOCK => Format::BC6H_UF16,
        K::BC6H_SFLOAT_BLOCK => Format::BC6H_SF16,
        K::BC7_UNORM_BLOCK | K::BC7_SRGB_BLOCK => Format::BC7_UNORM,
        _ => return None,
    })
}
