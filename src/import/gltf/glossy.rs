//! Turns glTF's older specular-glossiness materials into the metallic-roughness ones that the shaders read.

use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::document::BaseColor;
use crate::color::{linear_to_srgb, srgb_to_linear};
use crate::scene::material::{Map, Material};
use crate::texture::{ImageSource, Texture};

/// What a surface that is no metal reflects head-on.
const DIELECTRIC: f32 = 0.04;

struct Metal {
    color: Vec3,
    metallic: f32,
}

/// Solves diffuse · (1 − specular) = base · 0.96 · (1 − m) and specular = 0.04 · (1 − m) + base · m for m,
/// with each colour's brightness.
fn as_metal(diffuse: Vec3, specular: Vec3) -> Metal {
    let brightness = |color: Vec3| (color * color).dot(Vec3::new(0.299, 0.587, 0.114)).sqrt();
    let matte = diffuse * (1.0 - specular.max_element()) / (1.0 - DIELECTRIC);
    let (b, c) = (brightness(matte) + brightness(specular) - 2.0 * DIELECTRIC, DIELECTRIC - brightness(specular));
    let root = (-b + (b * b - 4.0 * DIELECTRIC * c).max(0.0).sqrt()) / (2.0 * DIELECTRIC);
    let metallic = if c >= 0.0 { 0.0 } else { root.clamp(0.0, 1.0) };
    let from_diffuse = matte / (1.0 - metallic).max(1e-4);
    let from_specular = (specular - DIELECTRIC * (1.0 - metallic)) / metallic.max(1e-4);
    let color = if metallic == 0.0 { diffuse } else { from_diffuse.lerp(from_specular, metallic * metallic) };
    Metal { color: color.clamp(Vec3::ZERO, Vec3::ONE), metallic }
}

/// `material` has the diffuse colour and map as its own.
pub fn convert(material: &mut Material, written: &BaseColor, specular_map: Option<Map>) {
    // By the letter a missing specular colour is white, which would hide the diffuse one that the file does give.
    let unstated = if specular_map.is_some() { Vec3::ONE } else { Vec3::ZERO };
    let (diffuse, specular) = (material.color.truncate(), written.specular_factor.map_or(unstated, Vec3::from));
    let glossiness = written.glossiness_factor.unwrap_or(1.0);
    let plain = as_metal(diffuse, specular);
    let needs_maps = |_: &&Map| specular_map.is_some() || plain.metallic > 0.0;
    let Some(sampling) = material.albedo.as_ref().or(specular_map.as_ref()).filter(needs_maps).map(|map| map.sampling)
    else {
        material.color = plain.color.extend(material.color.w);
        (material.physical.metallic, material.physical.roughness) = (plain.metallic, 1.0 - glossiness);
        return;
    };
    let sources = [&material.albedo, &specular_map].map(|map| map.as_ref().map(|map| map.texture.source.clone()));
    let metal = move |pixels: [Vec4; 2]| {
        let [of_diffuse, of_specular] = pixels.map(|pixel| pixel.truncate().map(srgb_to_linear));
        as_metal(diffuse * of_diffuse, specular * of_specular)
    };
    let map = |source: ImageSource| Some(Map { texture: Arc::new(Texture::plain(source, None)), sampling });
    material.albedo = map(ImageSource::mixed(sources.clone(), move |pixels| {
        metal(pixels).color.map(linear_to_srgb).extend(pixels[0].w)
    }));
    material.physical.metal_rough_map = map(ImageSource::mixed(sources, move |pixels| {
        Vec4::new(0.0, 1.0 - glossiness * pixels[1].w, metal(pixels).metallic, 1.0)
    }));
    (material.color, material.physical.metallic, material.physical.roughness) =
        (Vec3::ONE.extend(material.color.w), 1.0, 1.0);
}
