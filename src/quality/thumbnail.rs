//! Small JPEG copies of images, which results and reports embed.

use base64::Engine;
use image::{RgbImage, RgbaImage};

use crate::render::RenderedImage;
use crate::texture::mipmaps::shrink;

/// Neither FLIP nor JPEG knows alpha.
pub fn over_grey(image: &RgbaImage) -> RgbImage {
    RgbImage::from_fn(image.width(), image.height(), |x, y| {
        let [rgb @ .., alpha] = image[(x, y)].0.map(u32::from);
        image::Rgb(rgb.map(|channel| ((channel * alpha + 128 * (255 - alpha)) / 255) as u8))
    })
}

/// A data URI that is small enough for every result to carry.
pub fn thumbnail(image: &RenderedImage) -> Option<String> {
    const LONGEST_SIDE: u32 = 400;
    let longest = image.size().into_iter().fold(LONGEST_SIDE, u32::max);
    let small = shrink(&image.0, image.size().map(|side| (side * LONGEST_SIDE / longest).max(1)), true);
    jpeg_uri(&over_grey(&small), 85)
}

pub fn jpeg_uri(image: &RgbImage, quality: u8) -> Option<String> {
    let mut jpeg: Vec<u8> = Vec::new();
    image::codecs::jpeg::JpegEncoder::new_with_quality(&mut jpeg, quality).encode_image(image).ok()?;
    Some(format!("data:image/jpeg;base64,{}", base64::engine::general_purpose::STANDARD.encode(jpeg)))
}
