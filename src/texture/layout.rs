//! Tells from its pixels how an image stores a surface. No file says so reliably.

use glam::{Vec2, Vec3, Vec4};
use image::Rgba;
use rayon::prelude::*;

use super::levels::Rgba16Image;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NormalLayout {
    Xyz,
    /// Blue is empty, as in BC5.
    Xy,
    /// Red is empty, as in DXT5nm.
    XInAlpha,
    /// x is grey.
    YInAlpha,
    /// It is no normal map, and its brightness is a height.
    Height,
}

/// Each channel from −1 to 1.
pub fn signed(pixel: &Rgba<u16>) -> Vec4 {
    Vec4::from(pixel.0.map(f32::from)) / 32767.5 - 1.0
}

pub fn unsigned(value: f32) -> u16 {
    (value * 32767.5 + 32768.0) as u16
}

impl NormalLayout {
    /// A bump map may be any image, even the colour texture.
    pub fn of(image: &Rgba16Image, is_bump: bool) -> Self {
        /// What JPEG or block compression may add to a channel: 12 levels of 255.
        const NOISE: f32 = 24.1 / 255.0;
        let (mut least, mut most, mut is_grey) = (Vec4::ONE, Vec4::NEG_ONE, true);
        let (mut sum, mut unit_normals) = (glam::DVec4::ZERO, 0);
        for pixel in image.pixels().map(signed) {
            (least, most, sum) = (least.min(pixel), most.max(pixel), sum + pixel.as_dvec4());
            is_grey &= (pixel.x - pixel.z).abs() <= NOISE && (pixel.y - pixel.z).abs() <= NOISE;
            unit_normals += usize::from(pixel.z > 0.2 && (0.7..2.2).contains(&pixel.truncate().length_squared()));
        }
        let count = image.pixels().len();
        let mean = (sum / count as f64).as_vec4();
        let is_level = |x: f32| !is_bump || Vec2::new(x, mean.y).length() < 0.2;
        let lacks_red = most.x < NOISE - 1.0 || least.x > 1.0 - NOISE;
        let lacks_blue = most.z - least.z <= NOISE && most.z <= NOISE;
        match () {
            // The slopes of a surface cancel out, where a height map's mask is mostly opaque.
            () if is_grey && most.w - least.w > NOISE && Vec2::new(mean.x, mean.w).length() < 0.3 => Self::YInAlpha,
            () if is_grey => Self::Height,
            () if lacks_red && least.w < 1.0 - NOISE && is_level(mean.w) => Self::XInAlpha,
            () if lacks_blue && is_level(mean.x) => Self::Xy,
            () if is_bump && 10 * unit_normals < 7 * count => Self::Height,
            () => Self::Xyz,
        }
    }

    /// Leaves x, y and z in red, green and blue. An alpha that was no height becomes opaque.
    pub fn to_xyz(self, image: &mut Rgba16Image) {
        if matches!(self, Self::Xy | Self::XInAlpha | Self::YInAlpha) {
            image.as_chunks_mut::<4>().0.par_iter_mut().for_each(|pixel| {
                if self == Self::XInAlpha {
                    (pixel[0], pixel[3]) = (pixel[3], u16::MAX);
                } else if self == Self::YInAlpha {
                    (pixel[1], pixel[3]) = (pixel[3], u16::MAX);
                }
                let xy = signed(&Rgba(*pixel)).truncate().truncate();
                pixel[2] = unsigned((1.0 - xy.length_squared()).max(0.0).sqrt());
            });
        }
    }
}

/// Height over distance, to the right and up the image.
pub fn slope(pixel: &Rgba<u16>) -> Vec2 {
    let Vec3 { x, y, z } = signed(pixel).truncate();
    // A wall would otherwise be endlessly high.
    -Vec2::new(x, y) / z.max(0.3)
}
