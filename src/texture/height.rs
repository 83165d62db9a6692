//! Normals from a height, and a height from normals.

use std::f32::consts::TAU;
use std::sync::Arc;

use glam::Vec3;
use image::imageops::{FilterType, resize};
use image::{ImageBuffer, Luma, Rgba};
use rayon::prelude::*;
use rustfft::algorithm::{BluesteinsAlgorithm, Radix4};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftDirection};

use super::layout::{slope, unsigned};
use super::levels::Rgba16Image;

pub type Heights = ImageBuffer<Luma<u16>, Vec<u16>>;

/// Halfway up, where parallax shifts nothing.
pub fn level() -> Heights {
    Heights::from_pixel(1, 1, Luma([unsigned(0.0)]))
}

/// How steeply the height in alpha rises to the right and up the image, per texture unit.
pub fn height_slope(image: &Rgba16Image, x: u32, y: u32) -> [f32; 2] {
    let (width, height) = image.dimensions();
    let at = |x: u32, y: u32| f32::from(image[(x % width, y % height)][3]) / 65535.0;
    [
        (at(x + 1, y) - at(x + width - 1, y)) * width as f32 / 2.0,
        (at(x, y + height - 1) - at(x, y + 1)) * height as f32 / 2.0,
    ]
}

pub fn normals_from_height(image: &Rgba16Image) -> Rgba16Image {
    /// The default depth of the parallax height field.
    const DEPTH: f32 = 0.04;
    Rgba16Image::from_fn(image.width(), image.height(), |x, y| {
        let [right, up] = height_slope(image, x, y);
        let normal = Vec3::new(-DEPTH * right, -DEPTH * up, 1.0).normalize();
        Rgba([unsigned(normal.x), unsigned(normal.y), unsigned(normal.z), image[(x, y)][3]])
    })
}

/// The height whose slopes are nearest the map's (Frankot and Chellappa, 1988). A Fourier series tiles by
/// nature. Its longest waves are damped (Bhat and others, 2008), or the islands of an atlas would drift apart.
pub fn height_from_normals(image: &Rgba16Image) -> Heights {
    const LONGEST_SIDE: u32 = 2048;
    /// Waves that fit the image this many times keep half their height.
    const DAMPED_WAVES: f32 = 2.0;
    /// Slopes that vary by less are the rounding of a flat map.
    const LEAST_SLOPE: f32 = 0.01;
    let longest = image.width().max(image.height());
    if longest > LONGEST_SIDE {
        let [width, height] = [image.width(), image.height()].map(|side| side.div_ceil(longest.div_ceil(LONGEST_SIDE)));
        return height_from_normals(&resize(image, width, height, FilterType::Triangle));
    }
    let (width, height) = (image.width() as usize, image.height() as usize);
    // One complex number holds both slopes: to the right, and down the rows.
    let pixels = image.as_chunks::<4>().0.par_iter();
    let mut field: Vec<Complex32> =
        pixels.map(|&pixel| slope(&Rgba(pixel))).map(|s| Complex32::new(s.x, -s.y)).collect();
    field = transform(field, width, FftDirection::Forward);
    let power: f64 = field[1..].iter().map(|wave| f64::from(wave.norm_sqr())).sum();
    if power.sqrt() / (field.len() as f64) < f64::from(LEAST_SLOPE) {
        return level();
    }

    let frequency = |index: usize, count: usize| TAU * (index as f32 / count as f32 - f32::from(2 * index > count));
    let damping = (TAU * DAMPED_WAVES / longest as f32).powi(2);
    field.par_chunks_mut(height).enumerate().for_each(|(x, column)| {
        for (y, wave) in column.iter_mut().enumerate() {
            // Taking both slopes of a wave multiplies it by this, so dividing gives it back.
            let derivative = Complex32::I * Complex32::new(frequency(x, width), frequency(y, height));
            *wave *= derivative.conj() / (derivative.norm_sqr() + damping);
        }
    });
    // The imaginary part is the curl, which no height can have.
    let heights: Vec<f32> = transform(field, height, FftDirection::Inverse).iter().map(|value| value.re).collect();
    Heights::from_raw(image.width(), image.height(), spread(&heights)).expect("there is a height for each pixel")
}

/// Two algorithms cover every length. rustfft's planner has dozens more, which are slow to compile.
fn plan(length: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    if length.is_power_of_two() {
        return Arc::new(Radix4::new(length, direction));
    }
    Arc::new(BluesteinsAlgorithm::new(length, plan((2 * length).next_power_of_two(), direction)))
}

/// In two dimensions. Rows of `width` numbers come back as columns.
fn transform(mut rows: Vec<Complex32>, width: usize, direction: FftDirection) -> Vec<Complex32> {
    /// Columns that are gathered together, so that each cache line is read once.
    const BAND: usize = 16;
    let height = rows.len() / width;
    let (across, down) = (plan(width, direction), plan(height, direction));
    rows.par_chunks_mut(BAND * width).for_each(|band| across.process(band));
    let mut columns: Vec<Complex32> = vec![Complex32::ZERO; rows.len()];
    columns.par_chunks_mut(BAND * height).enumerate().for_each(|(index, band)| {
        for (y, row) in rows.chunks(width).enumerate() {
            for (column, &value) in band.chunks_mut(height).zip(&row[index * BAND..]) {
                column[y] = value;
            }
        }
        down.process(band);
    });
    columns
}

/// Over the whole range, with the median halfway up, so that flat parts and their seams stay where they are.
fn spread(heights: &[f32]) -> Vec<u16> {
    let mut sorted: Vec<f32> = heights.to_vec();
    let (lower, &mut middle, _) = sorted.select_nth_unstable_by(heights.len() / 2, f32::total_cmp);
    let median = 0.5 * (middle + lower.iter().copied().reduce(f32::max).unwrap_or(middle));
    let reach = |sign: f32| heights.iter().fold(f32::MIN_POSITIVE, |most, height| most.max(sign * (height - median)));
    let (up, down) = (reach(1.0), reach(-1.0));
    // Stretched without limit, the faint moat around a lone bump would be as deep as the bump is high.
    let (up, down) = (up.max(0.5 * down), down.max(0.5 * up));
    heights.iter().map(|&height| unsigned((height - median) / if height > median { up } else { down })).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn map(size: [u32; 2], normal: impl Fn(f32, f32) -> Vec3) -> Rgba16Image {
        Rgba16Image::from_fn(size[0], size[1], |x, y| {
            Rgba(normal(x as f32, y as f32).normalize().extend(1.0).to_array().map(unsigned))
        })
    }

    #[test]
    fn waves_come_back_the_right_way_up_at_any_size() {
        let rate = TAU / 20.0;
        let found = height_from_normals(&map([100, 60], |x, y| Vec3::new(-(rate * x).cos(), (rate * y).cos(), 2.0)));
        for (x, y, height) in found.enumerate_pixels() {
            let expected = 0.5 + 0.25 * ((rate * x as f32).sin() + (rate * y as f32).sin());
            assert!((f32::from(height[0]) / 65535.0 - expected).abs() < 0.01, "{x}, {y}");
        }
    }

    #[test]
    fn a_flat_or_evenly_tilted_map_is_level_and_so_is_the_ground_far_from_a_bump() {
        for normal in [Vec3::Z, Vec3::new(0.6, 0.0, 0.8)] {
            assert_eq!(height_from_normals(&map([7, 5], |_, _| normal)), level());
        }
        let bump = |x: f32, y: f32| {
            Vec3::new(x - 32.0, 32.0 - y, 0.0) * (-((x - 32.0).powi(2) + (y - 32.0).powi(2)) / 30.0).exp() * 0.3
                + Vec3::Z
        };
        let found = height_from_normals(&map([128, 128], bump));
        assert_eq!(found[(32, 32)][0], u16::MAX);
        assert!(found[(96, 96)][0].abs_diff(32768) < 700);
    }
}
