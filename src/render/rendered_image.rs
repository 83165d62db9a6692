//! A finished image, and PNG.

use std::borrow::Borrow;
use std::path::Path;

use image::RgbaImage;

use crate::color::{linear_to_srgb, srgb_to_linear, to_byte};
use crate::error::{Result, failure};
use crate::output::replace_file;

/// A rendered image: 8-bit RGBA with straight alpha, top row first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RenderedImage(pub(crate) RgbaImage);

impl RenderedImage {
    pub(crate) const FRAMES_A_SECOND: u16 = 30;

    /// Blending and resolving leave a target with premultiplied alpha.
    pub(super) fn from_target([width, height]: [u32; 2], mut pixels: Vec<u8>, transparent: bool, srgb: bool) -> Self {
        for [rgb @ .., alpha] in pixels.as_chunks_mut::<4>().0 {
            if !transparent {
                *alpha = 255;
            } else if (1..255).contains(alpha) {
                let coverage = f32::from(*alpha) / 255.0;
                let straight = |value: f32| {
                    if srgb { linear_to_srgb(srgb_to_linear(value) / coverage) } else { value / coverage }
                };
                *rgb = rgb.map(|byte| to_byte(straight(f32::from(byte) / 255.0)));
            }
        }
        Self(RgbaImage::from_raw(width, height, pixels).expect("the readback has the image's size"))
    }

    /// This image up to `share` of the width, and `right` from there on.
    pub(crate) fn split_with(mut self, right: &Self, share: f64) -> Self {
        let first = (share * f64::from(self.0.width())).round() as u32;
        self.0.enumerate_pixels_mut().filter(|(x, ..)| *x >= first).for_each(|(x, y, pixel)| *pixel = right.0[(x, y)]);
        self
    }

    /// Width and height in pixels.
    pub fn size(&self) -> [u32; 2] {
        self.0.dimensions().into()
    }

    /// Four bytes a pixel.
    pub fn rgba(&self) -> &[u8] {
        &self.0
    }

    /// Writes a PNG file. An earlier file is replaced whole, or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        replace_file(path.as_ref(), &self.png()?)
    }

    pub(crate) fn png(&self) -> Result<Vec<u8>> {
        encode_png(1, |_| Ok(self))
    }
}

/// More than one frame makes an animated PNG that loops.
pub fn encode_png<P: Borrow<RenderedImage>>(frames: u32, mut frame: impl FnMut(u32) -> Result<P>) -> Result<Vec<u8>> {
    let failed = |error: png::EncodingError| failure!("cannot encode the image: {error}");
    let first = frame(0)?;
    let ([width, height], mut bytes): ([u32; 2], Vec<u8>) = (first.borrow().size(), Vec::new());
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    if frames > 1 {
        encoder.set_animated(frames, 0).map_err(failed)?;
        encoder.set_frame_delay(1, RenderedImage::FRAMES_A_SECOND).map_err(failed)?;
    }
    let mut writer = encoder.write_header().map_err(failed)?;
    writer.write_image_data(first.borrow().rgba()).map_err(failed)?;
    (1..frames).try_for_each(|index| writer.write_image_data(frame(index)?.borrow().rgba()).map_err(failed))?;
    writer.finish().map_err(failed)?;
    Ok(bytes)
}
