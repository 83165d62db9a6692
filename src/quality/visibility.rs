//! Whether two images look the same. FLIP (Andersson and others, 2020) gives each pixel an error from 0 to 1.
//! The mean error finds a change all over, and that of the worst small region finds a change in one place.

use image::RgbImage;
use nv_flip::{FlipImageFloat, FlipImageRgb8};

/// A mean error from this on is visible. A grey that is off by one level of 255 gives up to 0.03.
pub const VISIBLE_MEAN: f64 = 0.05;
/// So is this much in the worst region. `docs/quality.md` has the pairs that it was calibrated on.
pub const VISIBLE_WORST: f64 = 0.12;
/// In pixels. FLIP spreads a thin line's error over about half of this.
pub const REGION_SIDE: u32 = 8;

/// A square of `REGION_SIDE` pixels.
#[derive(Debug, Clone, Copy, Default)]
pub struct Region {
    /// Its top left pixel.
    pub corner: [u32; 2],
    /// The mean over its pixels.
    pub error: f64,
}

pub fn flip_map(truth: &RgbImage, image: &RgbImage) -> FlipImageFloat {
    let [truth, image] = [truth, image].map(|image| FlipImageRgb8::with_data(image.width(), image.height(), image));
    nv_flip::flip(truth, image, nv_flip::DEFAULT_PIXELS_PER_DEGREE)
}

/// Every position is tried, so that a change cannot hide across the border of two regions.
pub fn worst_region(errors: &[f32], [width, height]: [u32; 2]) -> Region {
    let (across, down) = (REGION_SIDE.min(width) as usize, REGION_SIDE.min(height) as usize);
    let row_sums = |row: &[f32]| row.windows(across).map(|window| window.iter().sum()).collect::<Vec<f32>>();
    let sums: Vec<Vec<f32>> = errors.chunks(width as usize).map(row_sums).collect();
    let mut worst = Region::default();
    for (rows, y) in sums.windows(down).zip(0..) {
        for x in 0..rows[0].len() {
            let error = f64::from(rows.iter().map(|row| row[x]).sum::<f32>()) / (across * down) as f64;
            if error > worst.error {
                worst = Region { corner: [x as u32, y], error };
            }
        }
    }
    worst
}
