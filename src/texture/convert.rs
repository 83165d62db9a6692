//! Turns decoded pixels into RGBA. The usual cases are plain loops here, since a quick build leaves `image` unoptimised.

use image::{DynamicImage, RgbImage, RgbaImage};

use super::levels::Rgba16Image;

pub fn rgba8(image: DynamicImage) -> RgbaImage {
    match image {
        DynamicImage::ImageRgb8(rgb) => opaque(&rgb),
        DynamicImage::ImageRgba16(deep) => {
            let samples: Vec<u8> = deep.iter().map(|&sample| ((u32::from(sample) + 128) / 257) as u8).collect();
            RgbaImage::from_raw(deep.width(), deep.height(), samples).expect("it has as many samples as before")
        }
        other => other.into_rgba8(),
    }
}

pub fn rgba16(image: &DynamicImage) -> Rgba16Image {
    let deepened = |rgba: &RgbaImage| {
        let samples: Vec<u16> = rgba.iter().map(|&byte| 257 * u16::from(byte)).collect();
        Rgba16Image::from_raw(rgba.width(), rgba.height(), samples).expect("it has as many samples as before")
    };
    match image {
        DynamicImage::ImageRgb8(rgb) => deepened(&opaque(rgb)),
        DynamicImage::ImageRgba8(rgba) => deepened(rgba),
        other => other.to_rgba16(),
    }
}

fn opaque(rgb: &RgbImage) -> RgbaImage {
    let pixels: Vec<[u8; 4]> = rgb.as_chunks::<3>().0.iter().map(|&[r, g, b]| [r, g, b, 255]).collect();
    RgbaImage::from_raw(rgb.width(), rgb.height(), pixels.into_flattened()).expect("it has as many pixels as before")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_is_converted_as_the_image_crate_does_it() {
        let deep =
            Rgba16Image::from_fn(256, 256, |x, y| [x + 256 * y, y, !x, 771 * x].map(|value| value as u16).into());
        let deep = DynamicImage::from(deep);
        for image in [deep.to_rgb8().into(), deep.to_rgba8().into(), deep.to_luma8().into(), deep] {
            assert_eq!(rgba16(&image), image.to_rgba16());
            assert_eq!(rgba8(image.clone()), image.to_rgba8());
        }
    }
}
