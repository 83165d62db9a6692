//! Puts a normal map and its height into one image, whatever form they came in.

use glam::Vec4;
use image::imageops::{FilterType, resize};
use image::{DynamicImage, Luma, Pixel};

use super::convert;
use super::height::{Heights, height_from_normals, level, normals_from_height};
use super::layout::NormalLayout;
use super::levels::{Rgba16Image, is_float};

/// What is known of a normal map beside its pixels.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Relief {
    pub flip_green: bool,
    pub invert_height: bool,
    /// The height is 0.5 everywhere.
    pub is_level: bool,
    /// It was named as a bump map, so it may be an image of anything.
    pub is_bump: bool,
}

/// x, y, z and height.
pub struct ReliefMap {
    pub image: Rgba16Image,
    pub layout: NormalLayout,
    /// No file gave a height.
    pub lacks_height: bool,
    /// Whether the file's own pixels would do for a shader that reads no height, and for one that does.
    pub normals_are_stored: bool,
    pub height_is_stored: bool,
}

impl Relief {
    /// `height` comes from a file of its own. A missing one is made only if it `is_read`.
    pub fn surface(
        self,
        map: &DynamicImage,
        height: Option<&DynamicImage>,
        is_own_height: bool,
        is_read: bool,
    ) -> ReliefMap {
        let mut image = to_16_bits(map);
        let layout = if is_own_height { NormalLayout::Height } else { NormalLayout::of(&image, self.is_bump) };
        layout.to_xyz(&mut image);
        let brightness = height.or((layout == NormalLayout::Height).then_some(map));
        // Block compression leaves an opaque image's alpha a little short.
        let lacks_height = brightness.is_none() && image.pixels().all(|pixel| pixel[3] >= 250 * 257);
        if let Some(brightness) = brightness.filter(|_| is_read || layout == NormalLayout::Height) {
            replace_height(&mut image, heights(brightness));
        }
        for pixel in image.pixels_mut() {
            pixel[1] = if self.flip_green { !pixel[1] } else { pixel[1] };
            pixel[3] = if self.invert_height && !lacks_height { !pixel[3] } else { pixel[3] };
        }
        if layout == NormalLayout::Height {
            image = normals_from_height(&image);
        }
        if is_read && (self.is_level || lacks_height) {
            let made = if self.is_level { level() } else { height_from_normals(&image) };
            replace_height(&mut image, made);
        }
        ReliefMap {
            image,
            layout,
            lacks_height: lacks_height && !self.is_level,
            normals_are_stored: matches!(layout, NormalLayout::Xyz | NormalLayout::Xy) && !self.flip_green,
            height_is_stored: !(lacks_height || height.is_some() || self.invert_height || self.is_level),
        }
    }
}

/// A normal map of floats may run from −1 to 1.
fn to_16_bits(map: &DynamicImage) -> Rgba16Image {
    if !is_float(map) {
        return convert::rgba16(map);
    }
    let mut floats = map.to_rgba32f();
    if floats.pixels().any(|pixel| pixel[0].min(pixel[1]) < -0.02) {
        floats.pixels_mut().for_each(|pixel| pixel.apply_without_alpha(|value| 0.5 * value + 0.5));
    }
    DynamicImage::from(floats).into_rgba16()
}

/// Floats that do not fit 0 to 1 are scaled so that they do.
fn heights(map: &DynamicImage) -> Heights {
    if !is_float(map) {
        return map.to_luma16();
    }
    let floats = map.to_rgba32f();
    let brightness = |x: u32, y: u32| Vec4::from(floats[(x, y)].0).dot(Vec4::new(0.2126, 0.7152, 0.0722, 0.0));
    let all = || floats.enumerate_pixels().map(|(x, y, _)| brightness(x, y)).filter(|value| value.is_finite());
    let (least, most) = (all().fold(0.0, f32::min), all().fold(1.0, f32::max));
    Heights::from_fn(map.width(), map.height(), |x, y| {
        Luma([(65535.0 * (brightness(x, y) - least) / (most - least) + 0.5) as u16])
    })
}

/// The smaller image is enlarged, so neither loses detail.
fn replace_height(image: &mut Rgba16Image, mut heights: Heights) {
    if heights.len() > image.len() / 4 {
        *image = resize(image, heights.width(), heights.height(), FilterType::Triangle);
    } else if heights.len() > 1 && heights.dimensions() != image.dimensions() {
        heights = resize(&heights, image.width(), image.height(), FilterType::Triangle);
    }
    image.pixels_mut().zip(heights.iter().cycle()).for_each(|(pixel, &height)| pixel[3] = height);
}
