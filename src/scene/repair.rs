//! Mends what would draw as black specks or not at all, and counts what it mended.

use glam::{DAffine3, Vec2, Vec3};

use super::mesh::{Mesh, PerCorner, extent};
use super::normals::{DEFAULT_ANGLE, smooth_normals};
use super::{Piece, tangents};

#[derive(Debug, Clone, Copy, Default)]
pub struct Repairs {
    pub lost_triangles: usize,
    pub lost_instances: usize,
    pub broken_normals: usize,
    pub long_normals: usize,
    pub broken_uvs: usize,
    pub broken_tangents: usize,
}

impl std::ops::Add for Repairs {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            lost_triangles: self.lost_triangles + other.lost_triangles,
            lost_instances: self.lost_instances + other.lost_instances,
            broken_normals: self.broken_normals + other.broken_normals,
            long_normals: self.long_normals + other.long_normals,
            broken_uvs: self.broken_uvs + other.broken_uvs,
            broken_tangents: self.broken_tangents + other.broken_tangents,
        }
    }
}

impl Repairs {
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        [
            (self.lost_triangles, "triangles have a NaN or infinite position, and are left out"),
            (self.lost_instances, "instances have a zero scale or a NaN transform, and are left out"),
            (self.broken_normals, "normals are zero or NaN, and are computed from their triangles"),
            (self.broken_uvs, "UVs are NaN or infinite, and are set to 0"),
            (self.broken_tangents, "tangents are zero, NaN or along their normal, and are generated again"),
        ]
        .into_iter()
        .filter(|&(count, _)| count > 0)
        .map(|(count, what)| format!("{count} {what}"))
    }
}

pub fn repair(piece: &mut Piece) -> Repairs {
    let (mesh, instances) = (&mut piece.mesh, &mut piece.instances);
    let mut repairs =
        Repairs { lost_triangles: mesh.triangle_count(), lost_instances: instances.len(), ..Repairs::default() };
    if !mesh.positions.iter().all(|position| position.is_finite()) {
        let finite = mesh.triangles().iter().filter(|&&triangle| mesh.corners(triangle).iter().all(|p| p.is_finite()));
        mesh.indices = finite.flatten().copied().collect();
    }
    mesh.drop_unused_vertices();
    instances.retain(keeps_area);
    repairs.lost_triangles -= mesh.triangle_count();
    repairs.lost_instances -= instances.len();

    for normal in &mut mesh.normals {
        let length = normal.length();
        repairs.broken_normals += usize::from(!length.is_normal());
        repairs.long_normals += usize::from(length.is_normal() && (length - 1.0).abs() > 0.02);
        *normal = if length.is_normal() { *normal / length } else { Vec3::ZERO };
    }
    if repairs.broken_normals > 0 {
        replace_zero_normals(mesh);
    }
    let sets = [
        &mut mesh.uvs,
        &mut mesh.normal_uvs,
        &mut mesh.metal_rough_uvs,
        &mut mesh.occlusion_uvs,
        &mut mesh.emission_uvs,
    ];
    for uv in sets.into_iter().flatten().filter(|uv| !uv.is_finite()) {
        *uv = Vec2::ZERO;
        repairs.broken_uvs += 1;
    }
    mesh.colors.iter_mut().filter(|color| !color.is_finite()).for_each(|color| *color = glam::Vec4::ONE);
    if mesh.uvs.is_empty() {
        mesh.tangents = Vec::new();
    }
    repairs.broken_tangents =
        mesh.tangents.iter().zip(&mesh.normals).filter(|&(&t, &n)| !tangents::is_usable(t, n)).count();
    if repairs.broken_tangents > 0 {
        replace_broken_tangents(mesh);
    }
    move_to_origin(piece);
    repairs
}

/// A scale of zero along one axis still leaves a flat shape to draw.
fn keeps_area(instance: &DAffine3) -> bool {
    let m = instance.matrix3;
    let areas = [m.x_axis.cross(m.y_axis), m.y_axis.cross(m.z_axis), m.z_axis.cross(m.x_axis)];
    instance.is_finite() && areas.iter().any(|area| area.length_squared() > 0.0)
}

fn replace_zero_normals(mesh: &mut Mesh) {
    let PerCorner { mut values, mut ids } = smooth_normals(&mesh.positions, &mesh.indices, DEFAULT_ANGLE, &[]);
    for (id, &vertex) in ids.iter_mut().zip(&mesh.indices) {
        if mesh.normals[vertex as usize] != Vec3::ZERO {
            *id = values.len() as u32 + vertex;
        }
    }
    values.append(&mut mesh.normals);
    mesh.normals = mesh.split_for(&PerCorner { values, ids });
}

/// The sound ones stay as supplied: a normal map was baked for them.
fn replace_broken_tangents(mesh: &mut Mesh) {
    let mut generated = Mesh { tangents: Vec::new(), ..mesh.clone() };
    tangents::generate_tangents(&mut generated);
    for (&vertex, &copy) in mesh.indices.iter().zip(&generated.indices) {
        let tangent = &mut mesh.tangents[vertex as usize];
        if !tangents::is_usable(*tangent, mesh.normals[vertex as usize]) {
            *tangent = generated.tangents[copy as usize];
        }
    }
}

/// A 32-bit matrix times a far position would round away the mesh's detail.
fn move_to_origin(piece: &mut Piece) {
    let (min, max) = extent(&piece.mesh.positions);
    let center = 0.5 * min + 0.5 * max;
    if center.abs().max_element() > 16.0 * (max - min).max_element() && piece.mesh.moving_skin().is_none() {
        piece.mesh.positions.iter_mut().for_each(|position| *position -= center);
        piece.instances.iter_mut().for_each(|instance| *instance *= DAffine3::from_translation(center.as_dvec3()));
    }
}
