//! Cube maps: the built-in sky, and a panorama on six faces.

use std::f32::consts::{PI, TAU};
use std::path::{Path, PathBuf};

use glam::{Vec3, vec3};
use image::{ImageBuffer, Pixel, Rgba, RgbaImage};

use crate::color::to_byte;

/// In Vulkan's order: +X, −X, +Y, −Y, +Z, −Z.
fn faces<P: Pixel>(side: u32, color: impl Fn(Vec3) -> P) -> [ImageBuffer<P, Vec<P::Subpixel>>; 6] {
    std::array::from_fn(|face| {
        ImageBuffer::from_fn(side, side, |x, y| {
            let [s, t] = [x, y].map(|at| (2 * at + 1) as f32 / side as f32 - 1.0);
            let toward = [
                vec3(1.0, -t, -s),
                vec3(-1.0, -t, s),
                vec3(s, 1.0, t),
                vec3(s, -1.0, -t),
                vec3(s, -t, 1.0),
                vec3(-s, -t, -1.0),
            ];
            color(toward[face].normalize())
        })
    })
}

/// Blue above, pale at the horizon and brown below, with bands of cloud that show a reflection's shape.
pub fn built_in() -> [RgbaImage; 6] {
    faces(256, |toward| {
        let (horizon, far) =
            (vec3(0.86, 0.88, 0.9), if toward.y > 0.0 { vec3(0.25, 0.47, 0.85) } else { vec3(0.3, 0.25, 0.2) });
        let cloud = ((7.0 * toward.x).sin() * (9.0 * toward.z).cos()).max(0.0) * 0.5 * toward.y.max(0.0).sqrt();
        let color = horizon.lerp(far, toward.y.abs().powf(0.4)).lerp(Vec3::ONE, cloud);
        Rgba(color.extend(1.0).to_array().map(to_byte))
    })
}

/// The image goes once around, with −Z in its middle, and from straight up to straight down.
pub fn from_panorama<P: Pixel>(panorama: &ImageBuffer<P, Vec<P::Subpixel>>) -> [ImageBuffer<P, Vec<P::Subpixel>>; 6] {
    faces((panorama.width() / 4).clamp(1, 2048), |toward| {
        let (u, v) = (0.5 + toward.x.atan2(-toward.z) / TAU, toward.y.acos() / PI);
        image::imageops::sample_bilinear(panorama, u.clamp(0.0, 1.0), v.clamp(0.0, 1.0)).unwrap_or(panorama[(0, 0)])
    })
}

/// The files of a cube map as Shadertoy names them: `a.jpg`, and then `a_1.jpg` to `a_5.jpg`.
pub fn cube_faces(first: &Path) -> [PathBuf; 6] {
    let (stem, ending) =
        (first.file_stem().unwrap_or_default().display(), first.extension().unwrap_or_default().display());
    std::array::from_fn(|face| {
        if face == 0 { first.to_owned() } else { first.with_file_name(format!("{stem}_{face}.{ending}")) }
    })
}
