//! An output as a file, in the form that the file's name asks for.

use std::io::Cursor;
use std::path::Path;

use exr::prelude::WritableImage;
use image::{ImageBuffer, Rgba, RgbaImage};

use super::outputs::{BufferOutput, ImageOutput};
use crate::error::{Result, failure, usage_error};
use crate::shader::pixel_format::PixelFormat;

fn ending(file: &Path) -> String {
    file.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

impl ImageOutput {
    pub fn as_file(&self, file: &Path) -> Result<Vec<u8>> {
        let ([width, height], format) = (self.size, self.written.format);
        let (numbers, channels) = (format.decode(&self.bytes), format.channels() as usize);
        let pixel = |x: usize, y: usize| -> [f32; 4] {
            match numbers[(y * width as usize + x) * channels..][..channels] {
                [grey] => [grey, grey, grey, 1.0],
                ref own => std::array::from_fn(|index| own.get(index).copied().unwrap_or(f64::from(index == 3))),
            }
            .map(|number| number as f32)
        };
        let mut out = Cursor::new(Vec::new());
        let written = match ending(file).as_str() {
            "npy" => return Ok(npy(&[height as usize, width as usize, channels], &numbers)),
            "exr" => {
                let channels = exr::image::SpecificChannels::rgba(|exr::math::Vec2(x, y)| {
                    <(f32, f32, f32, f32)>::from(pixel(x, y))
                });
                let image = exr::image::Image::from_channels((width as usize, height as usize), channels);
                image.write().to_buffered(&mut out).map_err(|error| error.to_string())
            }
            "png" if [PixelFormat::Srgb8, PixelFormat::RGBA8].contains(&format) => {
                let image = RgbaImage::from_raw(width, height, self.bytes.clone()).expect("it has all its pixels");
                image.write_to(&mut out, image::ImageFormat::Png).map_err(|error| error.to_string())
            }
            "png" => {
                // Integers are shown as levels of 255, and an alpha that is not stored as opaque.
                let scale = |channel: usize| {
                    if format.integer().is_some() && (channel < 3 || channels == 4) { 257.0 } else { 65535.0 }
                };
                let deep = |x: u32, y: u32| {
                    let own = pixel(x as usize, y as usize);
                    Rgba(std::array::from_fn(|channel| (own[channel] * scale(channel)).round() as u16))
                };
                ImageBuffer::from_fn(width, height, deep)
                    .write_to(&mut out, image::ImageFormat::Png)
                    .map_err(|error| error.to_string())
            }
            _ => return Ok(self.bytes.clone()),
        };
        written.map_err(|error| failure!("{}: cannot encode it: {error}", file.display()))?;
        Ok(out.into_inner())
    }
}

impl BufferOutput {
    pub fn as_file(&self, file: &Path) -> Result<Vec<u8>> {
        match ending(file).as_str() {
            "npy" => {
                let (mut numbers, elements): (Vec<f64>, u64) = (Vec::new(), self.elements());
                self.layout.for_each_number(0, elements, &mut |offset, number| {
                    numbers.push(number.decode(&self.bytes[offset as usize..][..number.bytes as usize]));
                });
                let has_rows = self.layout.bytes(0) == 0 && numbers.len() > elements as usize;
                let rows = [elements as usize, numbers.len() / elements.max(1) as usize];
                Ok(if has_rows { npy(&rows, &numbers) } else { npy(&[numbers.len()], &numbers) })
            }
            "exr" | "png" => {
                Err(usage_error!("{}: '{}' is a buffer; save it as .npy or .bin", file.display(), self.name))
            }
            _ => Ok(self.bytes.clone()),
        }
    }
}

/// NumPy's format, with floats of 32 bits unless those would change an integer.
fn npy(shape: &[usize], numbers: &[f64]) -> Vec<u8> {
    let needs_64_bits = numbers.iter().any(|&number| number.fract() == 0.0 && f64::from(number as f32) != number);
    let shape: String = shape.iter().map(|side| format!("{side}, ")).collect();
    let kind = if needs_64_bits { "<f8" } else { "<f4" };
    // The data starts at byte 128.
    let header = format!("{:117}\n", format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}"));
    let mut bytes = [b"\x93NUMPY\x01\x00".as_slice(), &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    for &number in numbers {
        if needs_64_bits { bytes.extend(number.to_le_bytes()) } else { bytes.extend((number as f32).to_le_bytes()) }
    }
    bytes
}
