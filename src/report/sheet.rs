//! Several images in one, each with a label.

use ab_glyph::{Font, FontRef, ScaleFont};
use image::{Rgba, RgbaImage};

use crate::error::{Result, usage_error};
use crate::input::printable;
use crate::limits;
use crate::render::RenderedImage;

pub const PAPER: [u8; 4] = [22, 24, 29, 255];
const INK: f32 = 235.0;

/// `columns` defaults to what makes the sheet about as wide as a screen is for its height.
pub fn sheet(cells: &[(String, RenderedImage)], columns: Option<u32>) -> Result<RenderedImage> {
    let ([width, height], count) = (cells[0].1.size(), cells.len() as u32);
    let waste = |columns: &u32| {
        let rows = count.div_ceil(*columns);
        let shape = (f64::from(columns * width) / f64::from(rows * height) / 2.0).ln().abs();
        (1000.0 * (shape + 0.4 * f64::from(rows * columns - count))) as u64
    };
    let columns = columns.or_else(|| (1..=count).min_by_key(waste)).unwrap_or(1).min(count);
    let text_height = (width as f32 / 22.0).clamp(11.0, 30.0);
    let font = font();
    let per_line = (width as f32 / font.as_scaled(text_height).h_advance(font.glyph_id('m')) - 1.0).max(1.0) as usize;
    let labels: Vec<Vec<String>> = cells.iter().map(|(label, _)| wrap(&printable(label), per_line)).collect();
    let band = ((labels.iter().map(Vec::len).max().unwrap_or(1) as f32 + 0.6) * text_height) as u32;

    let size = [u64::from(columns) * u64::from(width), u64::from(count.div_ceil(columns)) * u64::from(height + band)];
    limits::TEXTURE_PIXELS
        .check(size[0] * size[1])
        .map_err(|error| usage_error!("the sheet is too large: {error}; give a smaller --size"))?;
    let mut sheet = RgbaImage::from_pixel(size[0] as u32, size[1] as u32, Rgba(PAPER));
    for (((_, image), lines), index) in cells.iter().zip(&labels).zip(0..) {
        let (left, top) = (index % columns * width, index / columns * (height + band));
        image::imageops::replace(&mut sheet, &image.0, left.into(), top.into());
        for (line, number) in lines.iter().zip(0u8..) {
            let baseline = (top + height) as f32 + (f32::from(number) + 1.05) * text_height;
            write_centered(&mut sheet, text_height, line, [left as f32 + 0.5 * width as f32, baseline]);
        }
    }
    Ok(RenderedImage(sheet))
}

/// Breaks before a colon or after a space where it can.
fn wrap(label: &str, per_line: usize) -> Vec<String> {
    const MOST_LINES: usize = 4;
    let mut lines: Vec<String> = vec![String::new()];
    for word in label.replace(':', "\n:").replace(' ', " \n").split('\n') {
        for piece in word.chars().collect::<Vec<char>>().chunks(per_line) {
            match lines.last_mut().filter(|line| line.chars().count() + piece.len() <= per_line) {
                Some(line) => line.extend(piece),
                None => lines.push(piece.iter().collect()),
            }
        }
    }
    lines.truncate(MOST_LINES);
    lines
}

fn font() -> FontRef<'static> {
    FontRef::try_from_slice(epaint_default_fonts::HACK_REGULAR).expect("the font is built in")
}

pub fn write_centered(sheet: &mut RgbaImage, height: f32, line: &str, [center, baseline]: [f32; 2]) {
    let font = font();
    let advance = font.as_scaled(height).h_advance(font.glyph_id('m'));
    let left = center - 0.5 * advance * line.chars().count() as f32;
    for (index, letter) in line.chars().enumerate() {
        let glyph =
            font.glyph_id(letter).with_scale_and_position(height, (left + advance * index as f32, baseline.round()));
        let Some(outline) = font.outline_glyph(glyph) else { continue };
        let corner = outline.px_bounds().min;
        outline.draw(|x, y, coverage| {
            if let Some(pixel) = sheet.get_pixel_mut_checked(corner.x as u32 + x, corner.y as u32 + y) {
                pixel.0[..3]
                    .iter_mut()
                    .for_each(|channel| *channel += ((INK - f32::from(*channel)) * coverage.min(1.0)) as u8);
            }
        });
    }
}
