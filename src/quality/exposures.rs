//! A colour that passes 1 is cut off at white, and a later pass of an engine may bring it back. So it is looked at
//! under several exposures.

use image::{RgbImage, RgbaImage};

use super::thumbnail::over_grey;
use crate::render::Outputs;
use crate::render::outputs::Purpose;

/// Two images as they are seen at one exposure.
pub struct Exposed {
    pub exposure: f32,
    pub truth: RgbImage,
    pub own: RgbImage,
}

/// At 1, and then at ever less until nothing is cut off. A negative exposure shows what is under 0.
pub fn exposed(truth: &Outputs, own: &Outputs) -> Vec<Exposed> {
    let mut all = vec![Exposed { exposure: 1.0, truth: over_grey(&truth.image.0), own: over_grey(&own.image.0) }];
    let Some((a, b)) = truth.light.as_ref().zip(own.light.as_ref()).filter(|(a, b)| a.pixels != b.pixels) else {
        return all;
    };
    let channels = a.pixels.iter().chain(&b.pixels).flat_map(|pixel| &pixel[..3]).map(|channel| channel.to_f32());
    let (least, most) = channels
        .filter(|value| value.is_finite())
        .fold((0.0, 0.0), |(least, most): (f32, f32), value| (least.min(value), most.max(value)));
    // A Shadertoy or a built-in effect goes straight to the screen, where no negative number survives.
    let keeps_sign = truth.images.iter().any(|image| image.written.purpose == Purpose::Color { has_alpha: true });
    let negative =
        steps(-least).into_iter().chain([1.0]).map(|exposure| -exposure).filter(|_| keeps_sign && least < -0.01);
    let [width, height] = truth.image.size();
    for exposure in steps(most).into_iter().chain(negative) {
        let [truth, own] = [a, b]
            .map(|light| RgbaImage::from_raw(width, height, light.exposed(exposure)).expect("it has the image's size"));
        let [truth, own] = [truth, own].map(|image| image::DynamicImage::from(image).into_rgb8());
        all.push(Exposed { exposure, truth, own });
    }
    all
}

/// The exposures under 1 that lead down to one at which `peak` is not cut off: two stops apart, or more if there
/// would be many.
fn steps(peak: f32) -> Vec<f32> {
    const MOST_STEPS: f32 = 4.0;
    let stops = if peak > 1.02 { peak.log2() } else { 0.0 };
    let count = (stops / 2.0).ceil().min(MOST_STEPS);
    (1..=count as u32).map(|step| (-(stops * step as f32 / count).ceil()).exp2()).collect()
}
