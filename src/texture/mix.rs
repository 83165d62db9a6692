//! An image that is worked out from two others, where a file's maps are not those that the shaders read.

use std::panic::RefUnwindSafe;

use glam::Vec4;
use image::RgbaImage;
use image::imageops::{FilterType, resize};

use crate::color::to_byte;

/// From one pixel of each image. All channels run from 0 to 1, as they are stored.
pub type Formula = dyn Fn([Vec4; 2]) -> Vec4 + Send + Sync + RefUnwindSafe;

/// An image that is absent is white.
pub fn mix(images: [Option<RgbaImage>; 2], [width, height]: [u32; 2], formula: &Formula) -> RgbaImage {
    let sized = |image: RgbaImage| match image.dimensions() == (width, height) {
        true => image,
        false => resize(&image, width, height, FilterType::Triangle),
    };
    let images = images.map(|image| image.map(sized));
    RgbaImage::from_fn(width, height, |x, y| {
        let pixel = |image: &RgbaImage| Vec4::from(image[(x, y)].0.map(f32::from)) / 255.0;
        let pixels = images.each_ref().map(|image| image.as_ref().map_or(Vec4::ONE, pixel));
        formula(pixels).to_array().map(to_byte).into()
    })
}
