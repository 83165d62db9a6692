//! What storage buffers and storage images hold before the first frame.

use std::path::Path;

use ash::vk::Format;
use image::imageops::FilterType;

use crate::error::{Result, failure};
use crate::input::read_file;
use crate::limits;
use crate::shader::storage::{BufferLayout, Number, NumberKind, StorageFormat, is_padded_length};
use crate::texture::{Texture, TextureRequest, stack};

/// Floats from 0 to 1, and integers from 0 to 15, which are harmless as a count or an index. They depend only on
/// the buffer's name and layout.
pub fn seeded(name: &str, layout: &BufferLayout, elements: u64) -> Vec<u8> {
    let mut random =
        fastrand::Rng::with_seed(name.bytes().fold(1, |seed: u64, byte| seed.wrapping_mul(31) + u64::from(byte)));
    let mut bytes: Vec<u8> = vec![0; layout.bytes(elements) as usize];
    layout.for_each_number(0, elements, &mut |offset, number| {
        let value = if number.is_integer() { f64::from(random.u8(0..16)) } else { f64::from(random.f32()) };
        bytes
            .get_mut(offset as usize..(offset + u64::from(number.bytes)) as usize)
            .into_iter()
            .for_each(|out| number.encode(value, out));
    });
    bytes
}

/// Raw bytes, or the numbers of a `.npy` file. They must fill the buffer exactly.
pub fn buffer_file(path: &Path, name: &str, layout: &BufferLayout) -> Result<Vec<u8>> {
    let mut bytes = read_file(path, limits::BUFFER_BYTES)?;
    if bytes.starts_with(b"\x93NUMPY") {
        bytes = from_npy(&bytes, layout).map_err(|error| error.at(path.display()))?;
    }
    let (length, fixed) = (bytes.len() as u64, layout.bytes(0));
    match layout.open_stride() {
        Some(stride) if length > fixed && (length - fixed).is_multiple_of(stride) => Ok(bytes),
        None if is_padded_length(length, fixed) => Ok(bytes),
        Some(stride) => Err(failure!(
            "{}: it has {length} bytes, and '{name}' takes {fixed} and then {stride} for each element; pad it as the shader's layout does",
            path.display()
        )),
        None => Err(failure!(
            "{}: it has {length} bytes, and '{name}' takes {fixed}; save it with the shader's layout",
            path.display()
        )),
    }
}

/// The file's numbers are converted to the buffer's, since NumPy saves 64 bits by default. They need not have its padding.
fn from_npy(file: &[u8], layout: &BufferLayout) -> Result<Vec<u8>> {
    let damaged = || failure!("its header is damaged; save it again with numpy.save");
    let start: usize = if file.get(6) == Some(&1) { 10 } else { 12 };
    let length =
        Number { kind: NumberKind::Unsigned, bytes: 4 }.decode(file.get(8..start).ok_or_else(damaged)?) as usize;
    let (header, data) = file[start..].split_at_checked(length).ok_or_else(damaged)?;
    let header = String::from_utf8_lossy(header).replace([' ', '\'', '"'], "");
    let descr = header.split_once("descr:").ok_or_else(damaged)?.1;
    let sides = header.split_once("shape:(").and_then(|(_, rest)| rest.split(')').next()).ok_or_else(damaged)?;
    let shape: Vec<u64> = sides.split(',').filter_map(|side| side.parse().ok()).collect();
    if shape.iter().try_fold(1u64, |count, &side| count.checked_mul(side.max(1))).is_none() {
        return Err(damaged());
    } else if header.contains("fortran_order:True") || descr.contains('>') {
        return Err(failure!(
            "it is in Fortran's order, or big-endian; save numpy.ascontiguousarray(a, dtype='<f4') or the like"
        ));
    } else if descr.starts_with('[') {
        let record = data.len() as u64 / shape.iter().product::<u64>().max(1);
        return match layout.open_stride().filter(|&stride| stride != record && layout.bytes(0) == 0) {
            Some(stride) => Err(failure!(
                "its records have {record} bytes, and the shader's have {stride}; give its dtype the shader's offsets and itemsize"
            )),
            None => Ok(data.to_vec()),
        };
    }
    let kind = match descr.get(1..2) {
        Some("f") => NumberKind::Float,
        Some("i") => NumberKind::Signed,
        Some("u" | "b") => NumberKind::Unsigned,
        _ => return Err(failure!("it does not hold plain numbers; save floats or integers")),
    };
    let bytes = descr[2..]
        .split([',', '}'])
        .next()
        .and_then(|bytes| bytes.parse().ok())
        .filter(|bytes| [1, 2, 4, 8].contains(bytes));
    let saved = Number { kind, bytes: bytes.ok_or_else(damaged)? };
    if let Some(elements) = unpadded_elements(layout, &shape, data.len() as u64 / u64::from(saved.bytes)) {
        limits::BUFFER_BYTES.check(layout.bytes(elements))?;
        let (mut spread, mut numbers) =
            (vec![0; layout.bytes(elements) as usize], data.chunks_exact(saved.bytes as usize));
        layout.for_each_number(0, elements, &mut |offset, number| {
            if let (Some(from), Some(to)) =
                (numbers.next(), spread.get_mut(offset as usize..(offset + u64::from(number.bytes)) as usize))
            {
                number.encode(saved.decode(from), to);
            }
        });
        return Ok(spread);
    }
    let mut wanted: Vec<Number> = Vec::new();
    layout.for_each_number(0, 1, &mut |_, number| {
        if !wanted.contains(&number) {
            wanted.push(number)
        }
    });
    match wanted[..] {
        [only] if only != saved => {
            let mut converted: Vec<u8> = vec![0; data.len() / saved.bytes as usize * only.bytes as usize];
            for (from, to) in data.chunks_exact(saved.bytes as usize).zip(converted.chunks_mut(only.bytes as usize)) {
                only.encode(saved.decode(from), to);
            }
            Ok(converted)
        }
        _ if wanted.iter().any(|number| number.bytes == saved.bytes) || saved.bytes == 1 => Ok(data.to_vec()),
        _ => Err(failure!(
            "its numbers have {} bits, and the buffer mixes other types; save a structured array",
            8 * saved.bytes
        )),
    }
}

/// The length of the open array, if a file of this `shape` has just the buffer's own numbers: `count` in all, and one
/// element to a row.
fn unpadded_elements(layout: &BufferLayout, shape: &[u64], count: u64) -> Option<u64> {
    let numbers = |elements: u64| {
        let mut numbers: u64 = 0;
        layout.for_each_number(0, elements, &mut |_, _| numbers += 1);
        numbers
    };
    if layout.bytes(1) > limits::BUFFER_BYTES.most {
        return None;
    }
    let (fixed, each) = (numbers(0), numbers(1) - numbers(0));
    if each == 0 {
        return (count == fixed).then_some(0);
    }
    let has_rows = (1..shape.len()).any(|first| shape[first..].iter().product::<u64>() == each);
    (has_rows && fixed == 0).then_some(count / each)
}

/// `colors` run from 0 to 1. A format of integers gets them as 0 to 255.
pub fn texels(format: StorageFormat, colors: impl Iterator<Item = [f32; 4]>) -> Vec<u8> {
    let (mut bytes, mut one): (Vec<u8>, [u8; 4]) = Default::default();
    for channel in colors.flat_map(|color| color.into_iter().take(format.channels as usize)) {
        format.number.encode(f64::from(channel) * if format.number.is_integer() { 255.0 } else { 1.0 }, &mut one);
        bytes.extend(&one[..format.number.bytes as usize]);
    }
    bytes
}

/// The texture's size, or else `size`, and its texels in this format.
pub fn image_texels(
    texture: &Texture,
    request: TextureRequest,
    format: StorageFormat,
    size: Option<[u32; 2]>,
) -> Result<([u32; 2], Vec<u8>)> {
    let mut image = match texture.is_relief() {
        true => image::DynamicImage::from(stack::pixels(texture, request)?).into_rgba32f(),
        false => texture.source.decode()?.images.swap_remove(0).into_rgba32f(),
    };
    if let Some([width, height]) = size.filter(|&size| image.dimensions() != size.into()) {
        image = image::imageops::resize(&image, width, height, FilterType::Triangle);
    }
    Ok((image.dimensions().into(), texels(format, image.pixels().map(|pixel| pixel.0))))
}

pub fn vulkan_format(StorageFormat { channels, number, .. }: StorageFormat) -> Format {
    // Vulkan numbers the formats of one size in a row: UNORM, SNORM, two that are scaled, UINT, SINT and SFLOAT.
    // Those of 32 bits start at UINT.
    let (first, skipped): (Format, i32) = match (number.bytes, channels) {
        (1, 1) => (Format::R8_UNORM, 0),
        (1, 2) => (Format::R8G8_UNORM, 0),
        (1, _) => (Format::R8G8B8A8_UNORM, 0),
        (2, 1) => (Format::R16_UNORM, 0),
        (2, 2) => (Format::R16G16_UNORM, 0),
        (2, _) => (Format::R16G16B16A16_UNORM, 0),
        (_, 1) => (Format::R32_UINT, 4),
        (_, 2) => (Format::R32G32_UINT, 4),
        (_, 3) => (Format::R32G32B32_UINT, 4),
        _ => (Format::R32G32B32A32_UINT, 4),
    };
    let place = match number.kind {
        NumberKind::Unorm => 0,
        NumberKind::Snorm => 1,
        NumberKind::Unsigned => 4,
        NumberKind::Signed => 5,
        NumberKind::Float => 6,
    };
    Format::from_raw(first.as_raw() + place - skipped)
}
