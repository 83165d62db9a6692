//! Each pixel's cost as a colour, with a legend.

use glam::{Mat3, Vec3};
use image::{Rgba, RgbaImage};

use super::sheet::{PAPER, sheet, write_centered};
use crate::color::{linear_to_srgb, to_byte};
use crate::error::Result;
use crate::profile::heat::{Heat, Measure};
use crate::profile::results::CaseProfile;
use crate::render::RenderedImage;

/// From dark blue through red to pale yellow, for a `share` from 0 to 1. Its lightness rises evenly in Oklab
/// (Ottosson, 2020), so equal steps look equal, in grey and to the colour-blind too.
pub fn ramp(share: f32) -> Rgba<u8> {
    const TO_CONES: Mat3 = Mat3::from_cols_array(&[
        1.0,
        1.0,
        1.0,
        0.396_337_8,
        -0.105_561_35,
        -0.089_484_18,
        0.215_803_76,
        -0.063_854_17,
        -1.291_485_5,
    ]);
    const TO_RGB: Mat3 = Mat3::from_cols_array(&[
        4.076_741_7,
        -1.268_438,
        -0.004_196_086,
        -3.307_711_6,
        2.609_757_4,
        -0.703_418_6,
        0.230_969_94,
        -0.341_319_4,
        1.707_614_7,
    ]);
    let share = share.clamp(0.0, 1.0);
    let (chroma, hue) = (0.08 + 0.09 * (std::f32::consts::PI * share).sin(), (275.0 + 190.0 * share).to_radians());
    let cones = TO_CONES * Vec3::new(0.22 + 0.74 * share, chroma * hue.cos(), chroma * hue.sin());
    let linear = (TO_RGB * (cones * cones * cones)).clamp(Vec3::ZERO, Vec3::ONE);
    Rgba(linear.map(linear_to_srgb).extend(1.0).to_array().map(to_byte))
}

pub fn highest(heat: &Heat, measure: Measure) -> f32 {
    heat.values(measure).fold(0.0, f32::max)
}

/// A pixel that nothing was counted in is black.
pub fn colors(heat: &Heat, measure: Measure, top: f32) -> RgbaImage {
    let table: [Rgba<u8>; 256] = std::array::from_fn(|step| ramp(step as f32 / 255.0));
    let mut image = RgbaImage::from_pixel(heat.size[0], heat.size[1], Rgba([0, 0, 0, 255]));
    for (pixel, value) in image.pixels_mut().zip(heat.values(measure)).filter(|(_, value)| *value > 0.0) {
        *pixel = table[usize::from(to_byte(value / top))];
    }
    image
}

/// The cases side by side on one scale.
pub fn heatmap(cases: &[CaseProfile], measure: Measure) -> Result<RenderedImage> {
    let top = cases.iter().map(|case| highest(&case.heat, measure)).fold(1.0, f32::max);
    let cells: Vec<(String, RenderedImage)> =
        cases.iter().map(|case| (case.name.clone(), RenderedImage(colors(&case.heat, measure, top)))).collect();
    let maps = sheet(&cells, None)?.0;
    let (width, text_height) = (maps.width(), (maps.width() as f32 / 45.0).clamp(11.0, 26.0));
    let line = (1.3 * text_height) as u32;
    let mut whole = RgbaImage::from_pixel(width, maps.height() + 4 * line, Rgba(PAPER));
    image::imageops::replace(&mut whole, &maps, 0, 0);
    let (left, length) = (width / 8, width * 3 / 4);
    for (x, y) in (0..length).flat_map(|x| (0..line).map(move |y| (x, y))) {
        whole[(left + x, maps.height() + line / 2 + y)] = ramp(x as f32 / length as f32);
    }
    let baseline = |lines: f32| maps.height() as f32 + lines * line as f32;
    let ticks: u8 = if width < 300 { 1 } else { 4 };
    for share in (0..=ticks).map(|tick| f32::from(tick) / f32::from(ticks)) {
        let figure = if top < 20.0 {
            format!("{}", (100.0 * share * top).round() / 100.0)
        } else {
            format!("{:.0}", share * top)
        };
        write_centered(&mut whole, text_height, &figure, [left as f32 + share * length as f32, baseline(2.4)]);
    }
    write_centered(&mut whole, text_height, measure.unit(), [0.5 * width as f32, baseline(3.5)]);
    Ok(RenderedImage(whole))
}

#[cfg(test)]
mod tests {
    use crate::color::srgb_to_linear;

    #[test]
    fn the_scale_gets_lighter_at_every_step() {
        let luminance = |step: u8| {
            let [r, g, b, _] =
                super::ramp(f32::from(step) / 32.0).0.map(|byte| srgb_to_linear(f32::from(byte) / 255.0));
            0.2126 * r + 0.7152 * g + 0.0722 * b
        };
        assert!(
            (0..32).all(|step| luminance(step) < luminance(step + 1)) && luminance(0) < 0.02 && luminance(32) > 0.85
        );
    }
}
