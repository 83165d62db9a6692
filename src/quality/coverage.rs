//! Which pixels a case draws on.

use crate::color::to_byte;
use crate::error::Result;
use crate::render::{Case, Drawing, RenderedImage, Renderer};
use crate::scene::View;

/// For each pixel of the `image` that `drawing` has drawn. Alpha would not tell, since many shaders write none.
/// So the frame is drawn again on another background: a pixel is covered unless it shows both.
pub fn covered_pixels(
    renderer: &mut Renderer,
    drawing: &mut Drawing,
    case: &Case,
    image: &RenderedImage,
) -> Result<Vec<bool>> {
    let opposite = case.view.background.unwrap_or_default().map(|channel| if channel < 0.5 { 1.0 } else { 0.0 });
    drawing.update(&case.variant, &View { background: Some(opposite), ..case.view.clone() })?;
    let again = renderer.outputs(drawing)?.image;
    drawing.update(&case.variant, &case.view)?;
    let bytes = |rgb: [f64; 3]| rgb.map(|channel| to_byte(channel as f32));
    let (first, second) = (bytes(case.view.background.unwrap_or_default()), bytes(opposite));
    // The background's way through sRGB may change it by a level.
    let shows = |pixel: &image::Rgba<u8>, background: [u8; 3]| {
        (0..3).all(|channel| pixel[channel].abs_diff(background[channel]) <= 1)
    };
    Ok(image.0.pixels().zip(again.0.pixels()).map(|(a, b)| !(shows(a, first) && shows(b, second))).collect())
}
