//! Aliasing hardly shows in a still image. It shows in motion, as an error that changes from frame to frame.

use image::RgbImage;

use crate::render::Case;
use crate::scene::View;

/// The case at the next few frames of slow motion. Empty if nothing in it can move.
pub fn next_frames(case: &Case) -> Vec<Case> {
    const FRAMES: u32 = 4;
    /// How far the model's rim moves in a frame, when it fills the image.
    const PIXELS: f64 = 0.4;
    const SECONDS: f64 = 1.0 / 600.0;
    let degrees = (2.0 * PIXELS / f64::from(case.view.size[1])).to_degrees();
    let frame = |number: u32| {
        let (turn, time) = (case.view.turn + degrees * f64::from(number), case.view.time + SECONDS * f64::from(number));
        Case { view: View { turn, time, ..case.view.clone() }, ..case.clone() }
    };
    let can_move = (case.variant.draws_triangles() || case.variant.moves()) && !case.variant.has_state();
    (1..=FRAMES).filter(|_| can_move).map(frame).collect()
}

/// The root mean square of how far each frame's error lies from the mean of its two neighbours', over the `covered`
/// pixels, where white is 1. An error that drifts evenly, as a blur does that moves with its edge, is no flicker.
pub fn flicker(truth: &[RgbImage], own: &[RgbImage], covered: &[bool]) -> f64 {
    let (mut squares, mut count): (f64, f64) = (0.0, 0.0);
    for frame in 1..truth.len() - 1 {
        let error = |frame: usize, at: usize| f64::from(own[frame].as_raw()[at]) - f64::from(truth[frame].as_raw()[at]);
        for at in (0..3 * covered.len()).filter(|at| covered[at / 3]) {
            squares += (error(frame, at) - 0.5 * (error(frame - 1, at) + error(frame + 1, at))).powi(2);
            count += 1.0;
        }
    }
    (squares / count.max(1.0)).sqrt() / 255.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_that_stands_still_or_drifts_is_no_flicker() {
        let frames = |levels: [u8; 3]| levels.map(|level| RgbImage::from_pixel(1, 1, image::Rgb([level; 3])));
        assert_eq!(flicker(&frames([0, 10, 20]), &frames([99, 129, 159]), &[true]), 0.0);
        assert_eq!(flicker(&frames([0, 10, 20]), &frames([51, 10, 71]), &[true]), 0.2);
    }
}
