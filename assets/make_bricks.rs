//! Draws the default textures: `cargo run --example make-bricks`.
//!
//! The normals are the slopes of the height in the same file, so normal mapping and parallax agree.

use glam::{Vec2, Vec3};
use image::{Rgb, RgbImage, Rgba, RgbaImage};

const SIZE: u32 = 512;
const BRICKS: Vec2 = Vec2::new(3.0, 6.0);
/// In texture units: half the mortar's width, the width of a brick's bevel, and the relief's depth.
const JOINT: f32 = 0.007;
const BEVEL: f32 = 0.022;
const DEPTH: f32 = 0.025;

fn random(x: i32, y: i32, seed: u64) -> f32 {
    fastrand::Rng::with_seed(seed << 40 ^ (x as u64) << 20 ^ y as u64).f32()
}

fn smoothstep(from: f32, to: f32, value: f32) -> f32 {
    let t = ((value - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Value noise in -0.5..0.5 that repeats with the texture.
fn noise(uv: Vec2, cells: i32) -> f32 {
    let at = uv * cells as f32;
    let (cell, inside) = (at.floor().as_ivec2(), (at - at.floor()).map(|t| smoothstep(0.0, 1.0, t)));
    let corner = |x: i32, y: i32| random((cell.x + x).rem_euclid(cells), (cell.y + y).rem_euclid(cells), cells as u64);
    let row = |y: i32| corner(0, y) * (1.0 - inside.x) + corner(1, y) * inside.x;
    row(0) * (1.0 - inside.y) + row(1) * inside.y - 0.5
}

/// The height and the sRGB colour.
fn wall(uv: Vec2) -> (f32, Vec3) {
    let row = (uv.y * BRICKS.y).floor();
    let at = uv * BRICKS + Vec2::new(0.5 * row + 0.25, 0.0);
    let trait_of_brick =
        |seed: u64| random(at.x.floor().rem_euclid(BRICKS.x) as i32, row.rem_euclid(BRICKS.y) as i32, seed);
    let to_edges = (0.5 - (at - at.floor() - 0.5).abs()) / BRICKS;
    let rounded = Vec2::splat(JOINT + BEVEL) - to_edges;
    let inside = BEVEL - rounded.max(Vec2::ZERO).length() + 0.006 * noise(uv, 24);
    let rise = smoothstep(0.0, BEVEL, inside);
    let height = 0.1 + rise * (0.68 + 0.14 * trait_of_brick(1) + 0.1 * noise(uv, 16)) + 0.03 * noise(uv, 64);

    let clay = Vec3::new(0.66, 0.3, 0.21).lerp(Vec3::new(0.85, 0.52, 0.34), trait_of_brick(2));
    let color = Vec3::new(0.74, 0.72, 0.67).lerp(clay, smoothstep(0.0, 0.005, inside));
    (height, color * (1.0 + 0.14 * noise(uv, 12) + 0.1 * noise(uv, 96)))
}

fn main() -> image::ImageResult<()> {
    let texel = 1.0 / SIZE as f32;
    let uv = |x: u32, y: u32| (Vec2::new(x as f32, y as f32) + 0.5) * texel;
    let byte = |value: f32| (value * 255.0).round() as u8;
    RgbImage::from_fn(SIZE, SIZE, |x, y| Rgb(wall(uv(x, y)).1.to_array().map(byte)))
        .save("assets/bricks-albedo.png")?;
    let relief = RgbaImage::from_fn(SIZE, SIZE, |x, y| {
        let slope =
            |along: Vec2| DEPTH * (wall(uv(x, y) + along * texel).0 - wall(uv(x, y) - along * texel).0) / (2.0 * texel);
        // Green points up the image, and v runs down it.
        let normal = Vec3::new(-slope(Vec2::X), slope(Vec2::Y), 1.0).normalize();
        Rgba((normal * 0.5 + 0.5).extend(wall(uv(x, y)).0).to_array().map(byte))
    });
    relief.save("assets/bricks-normal.png")
}
