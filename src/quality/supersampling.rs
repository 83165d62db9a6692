//! A case's image, and its `error`: how far it is from its effect's best variant, supersampled.

use std::sync::Arc;

use glam::Vec4;
use image::{RgbImage, RgbaImage};
use nv_flip::FlipPool;

use super::thumbnail::over_grey;
use super::visibility::flip_map;
use crate::color::{linear_to_srgb, to_byte};
use crate::error::Result;
use crate::render::{Case, Reading, RenderedImage, Renderer, is_srgb};
use crate::scene::View;
use crate::texture::mipmaps::shrink;

/// Keeps the last ideal image, since variants of one effect tend to follow each other.
#[derive(Default)]
pub struct Judge(Option<(Case, RgbImage)>);

impl Judge {
    /// The mean FLIP error (Andersson and others, 2020): 0 for the same image, and at most 1.
    pub fn error(&mut self, renderer: &mut Renderer, case: &Case, image: &RenderedImage) -> Result<f64> {
        let best = Case { variant: case.variant.best()?, view: View { msaa: 4, ..case.view.clone() }, ..case.clone() };
        let is_best = |(last, _): &(Case, RgbImage)| {
            Arc::ptr_eq(&last.scene, &best.scene)
                && last.view == best.view
                && last.variant.canonical() == best.variant.canonical()
        };
        let ideal = match self.0.take().filter(is_best) {
            Some((_, ideal)) => ideal,
            None => supersampled(renderer, &best)?,
        };
        let error = flip(&ideal, &over_grey(&image.0));
        self.0 = Some((best, ideal));
        Ok(error)
    }
}

/// `view`, as many times as large as is affordable.
fn enlarged(renderer: &Renderer, view: &View) -> View {
    const MOST_PIXELS: u64 = 4 << 20;
    let [width, height] = view.size;
    let side = renderer.device.adapter.max_image_side.min(crate::limits::IMAGE_SIDE.most as u32);
    let affordable = if 16 * u64::from(width) * u64::from(height) <= MOST_PIXELS { 4 } else { 2 };
    let factor: u32 = affordable.min(side / width.max(height)).max(1);
    View { size: [factor * width, factor * height], supersampling: factor, ..view.clone() }
}

fn supersampled(renderer: &mut Renderer, Case { scene, variant, view, .. }: &Case) -> Result<RgbImage> {
    let image = renderer.render(scene, variant, &enlarged(renderer, view))?;
    let opaque: RgbaImage = image::buffer::ConvertBuffer::convert(&over_grey(&image.0));
    Ok(over_grey(&shrink(&opaque, view.size, is_srgb(variant, view))))
}

/// The mean is taken before white cuts anything off, or a highlight that is finer than a pixel would lose its light.
pub fn supersampled_light(renderer: &mut Renderer, case: &Case) -> Result<RgbImage> {
    let Case { variant, view, .. } = case;
    let large = enlarged(renderer, &View { background: view.background.or(Some([128.0 / 255.0; 3])), ..view.clone() });
    let outputs = renderer.outputs_of(&Case { view: large.clone(), ..case.clone() }, Reading::Unclamped)?;
    let (light, factor) = (outputs.light.map_or(Vec::new(), |light| light.pixels), large.supersampling);
    let encode = |value: f32| to_byte(if is_srgb(variant, view) { linear_to_srgb(value.min(1.0)) } else { value });
    Ok(RgbImage::from_fn(view.size[0], view.size[1], |x, y| {
        let at = |sample: u32| {
            light[((y * factor + sample / factor) * large.size[0] + x * factor + sample % factor) as usize]
        };
        let mean = (0..factor * factor).map(|sample| Vec4::from(at(sample).map(f32::from))).sum::<Vec4>()
            / (factor * factor) as f32;
        image::Rgb(mean.truncate().to_array().map(encode))
    }))
}

fn flip(ideal: &RgbImage, image: &RgbImage) -> f64 {
    FlipPool::from_image(&flip_map(ideal, image)).mean().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_grows_with_the_difference_and_sees_hue() {
        let error = |rgb| {
            flip(&RgbImage::from_pixel(16, 16, image::Rgb([128; 3])), &RgbImage::from_pixel(16, 16, image::Rgb(rgb)))
        };
        assert!(error([128; 3]) < 1e-6);
        assert!(error([135; 3]) > 0.01 && error([200; 3]) > 2.0 * error([135; 3]));
        assert!(error([200, 95, 128]) > 0.3);
    }
}
