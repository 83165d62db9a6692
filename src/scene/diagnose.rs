//! Looks for what makes normals look wrong, and names the remedy.

use std::sync::Arc;

use glam::Vec3;

use super::Scene;
use super::mesh::{Mesh, face_normal};
use crate::texture::height::height_slope;
use crate::texture::{ReliefMap, Texture, TextureRequest, layout};

pub fn diagnose(scene: &Scene) -> Vec<String> {
    let meshes = || scene.parts.iter().map(|part| &*part.mesh);
    let triangles = |is_faulty: fn(&Mesh, [u32; 3]) -> bool| -> usize {
        meshes().map(|mesh| mesh.triangles().iter().filter(|&&triangle| is_faulty(mesh, triangle)).count()).sum()
    };
    let mapped = scene.parts.iter().filter(|part| scene.materials[part.material].normal.is_some());
    let counted = [
        (scene.repairs.long_normals, "normals are not of unit length; they are normalised"),
        (
            triangles(|mesh, triangle| face_normal(mesh.corners(triangle)) == Vec3::ZERO),
            "triangles are degenerate: they have no area",
        ),
        (
            triangles(is_against_winding),
            "triangles have normals against their winding; --smooth-angle 40 recomputes them",
        ),
        (meshes().filter(|mesh| mesh.uvs.is_empty()).count(), "meshes have no UVs; effects with textures project some"),
        (
            triangles(has_degenerate_uvs),
            "triangles have degenerate UVs, so their tangents are arbitrary; unwrap them again",
        ),
        (
            mapped.filter(|part| part.mesh.tangents.is_empty()).count(),
            "meshes have a normal map but no tangents; MikkTSpace ones are generated, which is right if it was baked for those",
        ),
        (
            scene.parts.iter().map(|part| part.instances.len() - part.unmirrored_instances()).sum(),
            "instances have a mirrored transform; their winding and their tangents' sign are flipped to match",
        ),
    ];
    let mut findings: Vec<String> =
        counted.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect();
    for texture in textures(scene) {
        let faults = match texture.is_relief() {
            true => texture.surface().map(|surface| relief_faults(&surface).collect()),
            false => texture.take(TextureRequest::PLAIN).map(|_| Vec::new()),
        };
        match faults {
            Ok(faults) => findings.extend(faults.iter().map(|fault| format!("{}: {fault}", texture.source.name))),
            Err(error) => findings.push(error.to_string()),
        }
    }
    findings
}

/// Each texture once.
pub fn textures(scene: &Scene) -> Vec<&Arc<Texture>> {
    let mut seen: rustc_hash::FxHashSet<*const Texture> = Default::default();
    let maps = scene.materials.iter().flat_map(|material| material.albedo.iter().chain(&material.normal));
    maps.map(|map| &map.texture).filter(|texture| seen.insert(Arc::as_ptr(texture))).collect()
}

fn is_against_winding(mesh: &Mesh, triangle: [u32; 3]) -> bool {
    let shading: Vec3 = triangle.iter().map(|&vertex| mesh.normals[vertex as usize]).sum();
    face_normal(mesh.corners(triangle)).dot(shading) < -0.1
}

fn has_degenerate_uvs(mesh: &Mesh, triangle: [u32; 3]) -> bool {
    let uvs = mesh.normal_map_uvs();
    !uvs.is_empty() && face_normal(mesh.corners(triangle)) != Vec3::ZERO && {
        let [a, b, c] = triangle.map(|vertex| uvs[vertex as usize]);
        (b - a).perp_dot(c - a) == 0.0
    }
}

/// Pearson's correlation, for quantities whose mean is 0.
#[derive(Default)]
struct Agreement([f64; 3]);

impl Agreement {
    fn add(&mut self, a: f32, b: f32) {
        let (a, b) = (f64::from(a), f64::from(b));
        self.0 = [self.0[0] + a * b, self.0[1] + a * a, self.0[2] + b * b];
    }

    fn is_opposed(&self) -> bool {
        self.0[0] < -0.15 * (self.0[1] * self.0[2]).sqrt()
    }
}

/// The slopes of a real surface have no curl: the rightward slope changes up the image as the
/// upward slope changes to the right. Flipping green turns that agreement into its opposite.
fn relief_faults(ReliefMap { image, lacks_height, .. }: &ReliefMap) -> impl Iterator<Item = &'static str> + use<> {
    let slope = |x: u32, y: u32| layout::slope(&image[(x, y)]);
    let (mut curl, mut height) = (Agreement::default(), Agreement::default());
    for y in 1..image.height().saturating_sub(1) {
        for x in 1..image.width().saturating_sub(1) {
            curl.add(slope(x, y - 1).x - slope(x, y + 1).x, slope(x + 1, y).y - slope(x - 1, y).y);
            // Red means the same in every convention, so it can judge the height.
            height.add(slope(x, y).x, height_slope(image, x, y)[0]);
        }
    }
    [
        (curl.is_opposed(), "the green channel looks inverted, as in a DirectX normal map; try --flip-green"),
        (height.is_opposed(), "the height looks inverted, with white for deep; try --invert-height"),
        (*lacks_height, "it has no height, so parallax integrates one from its normals; --height-map gives your own"),
    ]
    .into_iter()
    .filter_map(|(found, fault)| found.then_some(fault))
}
