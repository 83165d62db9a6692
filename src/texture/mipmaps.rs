//! Smaller copies of an image. They are made on the host, so that every driver samples the same ones.

use std::sync::LazyLock;

use glam::Vec4;
use image::{ImageBuffer, Rgba, Rgba32FImage, RgbaImage};
use rayon::prelude::*;

use crate::color::{linear_to_srgb, srgb_to_linear, to_byte};

/// Fine enough that each byte survives the round trip.
const LINEAR_STEPS: usize = 8191;
static DECODE: LazyLock<[f32; 256]> = LazyLock::new(|| std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0)));
static ENCODE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    (0..=LINEAR_STEPS).map(|step| to_byte(linear_to_srgb(step as f32 / LINEAR_STEPS as f32))).collect()
});

/// `image`, then each half of the one before, down to one pixel.
pub fn mip_chain(image: RgbaImage, srgb: bool) -> Vec<RgbaImage> {
    let mut levels: Vec<RgbaImage> = vec![image];
    while let Some(last) = levels.last().filter(|last| last.dimensions() != (1, 1)) {
        levels.push(shrink(last, [(last.width() / 2).max(1), (last.height() / 2).max(1)], srgb));
    }
    levels
}

/// The same for data of 16 bits.
pub fn deep_mip_chain(image: ImageBuffer<Rgba<u16>, Vec<u16>>) -> Vec<ImageBuffer<Rgba<u16>, Vec<u16>>> {
    let mut levels = vec![image];
    while let Some(last) = levels.last().filter(|last| last.dimensions() != (1, 1)) {
        levels.push(image::imageops::thumbnail(last, (last.width() / 2).max(1), (last.height() / 2).max(1)));
    }
    levels
}

/// The same for floats, which `image` would cut off at 1.
pub fn float_mip_chain(image: Rgba32FImage) -> Vec<Rgba32FImage> {
    let mut levels = vec![image];
    while let Some(last) = levels.last().filter(|last| last.dimensions() != (1, 1)) {
        let (width, height) = last.dimensions();
        let at = |x: u32, y: u32| Vec4::from(last[(x.min(width - 1), y.min(height - 1))].0);
        let mean = |x: u32, y: u32| (at(x, y) + at(x + 1, y) + at(x, y + 1) + at(x + 1, y + 1)) / 4.0;
        levels.push(Rgba32FImage::from_fn((width / 2).max(1), (height / 2).max(1), |x, y| {
            Rgba(mean(2 * x, 2 * y).into())
        }));
    }
    levels
}

/// Each new pixel is the mean of those it covers, taken in linear light if `srgb`.
pub fn shrink(image: &RgbaImage, [width, height]: [u32; 2], srgb: bool) -> RgbaImage {
    let (decode, encode): (&[f32; 256], &[u8]) = (&DECODE, &ENCODE);
    let covered = |index: usize, new: u32, old: u32| {
        index * old as usize / new as usize..((index + 1) * old as usize).div_ceil(new as usize)
    };
    let columns: Vec<std::ops::Range<usize>> = (0..width as usize).map(|x| covered(x, width, image.width())).collect();
    let source: &[[u8; 4]] = image.as_chunks().0;
    let mut small = RgbaImage::new(width, height);
    small.par_chunks_mut(4 * width as usize).with_min_len(16).enumerate().for_each(|(y, row)| {
        let rows = covered(y, height, image.height());
        for (pixel, columns) in row.as_chunks_mut::<4>().0.iter_mut().zip(&columns) {
            let mut sum = Vec4::ZERO;
            for row in rows.clone() {
                for &[r, g, b, a] in &source[row * image.width() as usize..][columns.clone()] {
                    let channel = |byte: u8| if srgb { decode[usize::from(byte)] } else { f32::from(byte) };
                    sum += Vec4::new(channel(r), channel(g), channel(b), f32::from(a));
                }
            }
            let mean = sum / (rows.len() * columns.len()) as f32;
            let byte = |value: f32| {
                if srgb { encode[(value * LINEAR_STEPS as f32 + 0.5) as usize] } else { (value + 0.5) as u8 }
            };
            *pixel = [byte(mean.x), byte(mean.y), byte(mean.z), (mean.w + 0.5) as u8];
        }
    });
    small
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn black_and_white_average_in_linear_light() {
        let stripes = RgbaImage::from_fn(2, 2, |x, _| image::Rgba([255 * x as u8; 4]));
        assert_eq!(mip_chain(stripes.clone(), true)[1][(0, 0)].0, [188, 188, 188, 128]);
        assert_eq!(mip_chain(stripes, false)[1][(0, 0)].0, [128; 4]);
    }

    #[test]
    fn one_colour_stays_itself_at_any_size() {
        for byte in 0..=255 {
            let levels = mip_chain(RgbaImage::from_pixel(7, 3, image::Rgba([byte; 4])), true);
            assert_eq!(levels.iter().map(RgbaImage::dimensions).collect::<Vec<_>>(), [(7, 3), (3, 1), (1, 1)]);
            assert_eq!(levels[2][(0, 0)].0, [byte; 4]);
        }
    }
}
