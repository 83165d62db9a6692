//! Finds out whether a case's frame is the one that its author means. If not, its time means nothing.

use crate::error::Result;
use crate::render::{Case, Reading, RenderedImage, Renderer};

/// A warning for each reason to distrust the time of a case that drew this `image`, on these `covered` pixels.
pub fn warnings(renderer: &mut Renderer, case: &Case, image: &RenderedImage, covered: &[bool]) -> Result<Vec<String>> {
    const NO_PIXEL: &str = "it covers no pixel, so its time is that of an empty image; check the camera, and what `normlab effects` says its matrices hold";
    const ALL_NAN: &str = "every pixel that it draws is NaN, which can skip work or end loops early; look for a division by a uniform that is 0";
    let mut found: Vec<&str> = Vec::new();
    let mut drawn = image.0.pixels().zip(covered).filter(|(_, is_covered)| **is_covered).map(|(pixel, _)| pixel);
    match drawn.next() {
        _ if !case.variant.makes_image() => {}
        None => found.push(NO_PIXEL),
        // An 8-bit target stores NaN as 0, so only an image with a channel of zeros needs drawing again in floats.
        Some(first) if first.0[..3].contains(&0) || drawn.all(|pixel| pixel == first) => {
            found.extend(is_all_nan(renderer, case, covered)?.then_some(ALL_NAN))
        }
        Some(_) => {}
    }
    Ok(found.into_iter().map(|warning| format!("{}: {warning}", case.variant)).collect())
}

fn is_all_nan(renderer: &mut Renderer, case: &Case, covered: &[bool]) -> Result<bool> {
    let light = renderer.outputs_of(case, Reading::Unclamped)?.light.map_or(Vec::new(), |light| light.pixels);
    let mut drawn = light.iter().zip(covered).filter(|(_, is_covered)| **is_covered);
    Ok(drawn.all(|(pixel, _)| pixel[..3].iter().any(|channel| channel.is_nan())))
}
