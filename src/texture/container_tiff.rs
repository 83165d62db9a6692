//! TIFF files. `image` refuses the grey floats, half floats and signed numbers that heights come in.

use std::io::Cursor;

use image::{DynamicImage, ImageBuffer, Rgba, Rgba32FImage};
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::{ColorType, TiffError};

use super::levels::Stored;
use crate::error::{Error, Result, failure};
use crate::limits;

/// Either byte order, and BigTIFF.
pub const SIGNATURES: [&[u8]; 4] = [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"];

const REMEDY: &str = "save it again, as grey or RGB with 8, 16 or 32 bits";

fn unreadable(reason: TiffError) -> Error {
    failure!("cannot read this TIFF file ({reason}); {REMEDY}").caused_by(reason)
}

fn open(bytes: &[u8]) -> Result<Decoder<Cursor<&[u8]>>> {
    let mut room = Limits::default();
    room.decoding_buffer_size = usize::try_from(8 * limits::TEXTURE_PIXELS.most).unwrap_or(usize::MAX);
    room.intermediate_buffer_size = room.decoding_buffer_size;
    Ok(Decoder::new(Cursor::new(bytes)).map_err(unreadable)?.with_limits(room))
}

pub fn size(bytes: &[u8]) -> Result<[u32; 2]> {
    Ok(open(bytes)?.dimensions().map_err(unreadable)?.into())
}

pub fn read(bytes: &[u8]) -> Result<Stored> {
    let mut decoder = open(bytes)?;
    let (width, height) = decoder.dimensions().map_err(unreadable)?;
    let color = decoder.colortype().map_err(unreadable)?;
    let unknown = || failure!("normlab does not read this TIFF file's pixels, {color:?}; {REMEDY}");
    let to_rgba = converter(color).ok_or_else(unknown)?;
    let mut samples = DecodingResult::U8(Vec::new());
    let layout = decoder.read_image_to_buffer(&mut samples).map_err(unreadable)?;
    if samples.as_buffer(0).byte_len() < layout.complete_len {
        return Err(unreadable(TiffError::LimitsExceeded));
    }

    let is_grey = matches!(color, ColorType::Gray(_));
    let sample: Box<dyn Fn(usize) -> f32> = match (&samples, color.bit_depth()) {
        (DecodingResult::U8(all), 1) if is_grey => Box::new(|index| bit(all, width as usize, index)),
        (DecodingResult::U8(all), 8) => Box::new(|index| f32::from(all[index]) / 255.0),
        (DecodingResult::U16(all), 16) => Box::new(|index| f32::from(all[index]) / 65535.0),
        (DecodingResult::U32(all), 32) => Box::new(|index| all[index] as f32 / u32::MAX as f32),
        // Elevations, in any unit.
        (DecodingResult::I16(all), 16) if is_grey => Box::new(|index| f32::from(all[index])),
        (DecodingResult::I32(all), 32) if is_grey => Box::new(|index| all[index] as f32),
        (DecodingResult::F16(all), 16) => Box::new(|index| all[index].to_f32()),
        (DecodingResult::F32(all), 32) => Box::new(|index| all[index]),
        (DecodingResult::F64(all), 64) => Box::new(|index| all[index] as f32),
        _ => return Err(unknown()),
    };
    let (channels, area) = (usize::from(color.num_samples()), width as usize * height as usize);
    let pixel = |x: u32, y: u32| {
        let place = y as usize * width as usize + x as usize;
        let mut stored: [f32; 4] = [1.0; 4];
        for (channel, value) in stored.iter_mut().enumerate().take(channels) {
            *value = sample(if layout.planes > 1 { channel * area + place } else { place * channels + channel });
        }
        to_rgba(stored)
    };
    let image: DynamicImage = match samples {
        DecodingResult::U8(_) => {
            ImageBuffer::from_fn(width, height, |x, y| Rgba(pixel(x, y).map(|part| (255.0 * part + 0.5) as u8))).into()
        }
        DecodingResult::U16(_) | DecodingResult::U32(_) => {
            ImageBuffer::from_fn(width, height, |x, y| Rgba(pixel(x, y).map(|part| (65535.0 * part + 0.5) as u16)))
                .into()
        }
        _ => {
            limits::FLOAT_TEXTURE_PIXELS.check(area)?;
            Rgba32FImage::from_fn(width, height, |x, y| Rgba(pixel(x, y))).into()
        }
    };
    Ok(Stored::plain(image))
}

/// Each row starts a new byte.
fn bit(rows: &[u8], width: usize, index: usize) -> f32 {
    let (x, y) = (index % width, index / width);
    f32::from(rows[y * width.div_ceil(8) + x / 8] >> (7 - x % 8) & 1)
}

/// Takes a pixel's samples, with 1 for those that it lacks.
type ToRgba = fn([f32; 4]) -> [f32; 4];

fn converter(color: ColorType) -> Option<ToRgba> {
    Some(match color {
        ColorType::RGB(_) | ColorType::RGBA(_) => |rgba| rgba,
        ColorType::Gray(_) | ColorType::GrayA(_) | ColorType::Multiband { num_samples: 2, .. } => {
            |[grey, alpha, ..]| [grey, grey, grey, alpha]
        }
        ColorType::CMYK(_) => |[c, m, y, k]| [(1.0 - c) * (1.0 - k), (1.0 - m) * (1.0 - k), (1.0 - y) * (1.0 - k), 1.0],
        // As JPEG stores colour.
        ColorType::YCbCr(8) => |[luma, blue, red, _]| {
            let (blue, red) = (blue - 128.0 / 255.0, red - 128.0 / 255.0);
            [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue, 1.0]
        },
        _ => return None,
    })
}
