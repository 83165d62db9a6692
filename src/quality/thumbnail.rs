//! Small JPEG copies of images, which results and reports embed.

use base64::Engine;
use image::{RgbImage, RgbaImage};

use crate::render::Picture;
use crate::texture::mipmaps::shrink;

/// Neither FLIP nor JPEG knows alpha.
pub fn over_grey(picture: &RgbaImage) -> RgbImage {
    RgbImage::from_fn(picture.width(), picture.height(), |x, y| {
        let [rgb @ .., alpha] = picture[(x, y)].0.map(u32::from);
        image::Rgb(rgb.map(|channel| ((channel * alpha + 128 * (255 - alpha)) / 255) as u8))
    })
}

/// A data URI that is small enough for every result to carry.
pub fn thumbnail(picture: &Picture) -> Option<String> {
    const LONGEST_SIDE: u32 = 400;
    let longest = picture.size().into_iter().fold(LONGEST_SIDE, u32::max);
    let small = shrink(&picture.0, picture.size().map(|side| (side * LONGEST_SIDE / longest).max(1)), true);
    jpeg_uri(&over_grey(&small), 85)
}

pub fn jpeg_uri(picture: &RgbImage, quality: u8) -> Option<String> {
    let mut jpeg: Vec<u8> = Vec::new();
    image::codecs::jpeg::JpegEncoder::new_with_quality(&mut jpeg, quality).encode_image(picture).ok()?;
    Some(format!("data:image/jpeg;base64,{}", base64::engine::general_purpose::STANDARD.encode(jpeg)))
}
