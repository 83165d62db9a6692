//! Texture coordinates and tangents for a mesh that has none.

use bevy_mikktspace::{Geometry, TangentSpace};
use glam::{Vec2, Vec3, Vec4};

use super::mesh::{Mesh, Numbering, PerCorner, extent, face_normal};

/// Projects the texture onto each triangle from the side of a box that it faces most.
pub fn project_uvs(mesh: &mut Mesh, repeats_per_unit: f32) {
    let side = |&triangle: &[u32; 3]| -> [u32; 3] {
        let normal = face_normal(mesh.corners(triangle));
        let axis = normal.abs().max_position();
        [2 * axis as u32 + u32::from(normal[axis] < 0.0); 3]
    };
    let sides = PerCorner { values: (0..6).collect(), ids: mesh.triangles().iter().flat_map(side).collect() };
    let sides: Vec<usize> = mesh.split_for(&sides);
    let (min, _) = extent(&mesh.positions);
    let project = |(&position, side): (&Vec3, usize)| -> Vec2 {
        let (right, up) = super::shapes::BOX_SIDES[side];
        Vec2::new((position - min).dot(right), -(position - min).dot(up)) * repeats_per_unit
    };
    mesh.uvs = mesh.positions.iter().zip(sides).map(project).collect();
}

/// MikkTSpace, which is what baking tools assume. It works per corner; equal corners are welded again.
pub fn generate_tangents(mesh: &mut Mesh) {
    let (min, max) = extent(&mesh.positions);
    let size = (max - min).max_element().max(f32::MIN_POSITIVE);
    let mut corners = Corners { mesh, size, tangents: vec![Vec4::ZERO; mesh.indices.len()] };
    // On failure the tangents stay zero, and are replaced below.
    let _ = bevy_mikktspace::generate_tangents(&mut corners);
    let mut distinct: Numbering<[u32; 4]> = Numbering::default();
    let number = |(&tangent, &vertex): (&Vec4, &u32)| {
        let normal = mesh.normals[vertex as usize];
        let tangent = if is_usable(tangent, normal) { tangent } else { any_tangent(normal) };
        distinct.number((tangent + 0.0).to_array().map(f32::to_bits))
    };
    let ids: Vec<u32> = corners.tangents.iter().zip(&mesh.indices).map(number).collect();
    let values: Vec<Vec4> = distinct.into_keys().into_iter().map(|bits| bits.map(f32::from_bits).into()).collect();
    mesh.tangents = mesh.split_for(&PerCorner { values, ids });
}

pub fn is_usable(tangent: Vec4, normal: Vec3) -> bool {
    tangent.is_finite() && tangent.truncate().normalize_or_zero().cross(normal).length_squared() > 1e-6
}

/// For a vertex whose UVs give no direction.
pub fn any_tangent(normal: Vec3) -> Vec4 {
    normal.normalize_or(Vec3::Z).any_orthonormal_vector().extend(1.0)
}

struct Corners<'a> {
    mesh: &'a Mesh,
    size: f32,
    tangents: Vec<Vec4>,
}

impl Corners<'_> {
    fn vertex(&self, face: usize, corner: usize) -> usize {
        self.mesh.indices[3 * face + corner] as usize
    }
}

impl Geometry for Corners<'_> {
    fn num_faces(&self) -> usize {
        self.mesh.triangle_count()
    }

    fn num_vertices_of_face(&self, _: usize) -> usize {
        3
    }

    fn position(&self, face: usize, corner: usize) -> [f32; 3] {
        (self.mesh.positions[self.vertex(face, corner)] / self.size).into()
    }

    fn normal(&self, face: usize, corner: usize) -> [f32; 3] {
        self.mesh.normals[self.vertex(face, corner)].into()
    }

    /// MikkTSpace has v running up the image.
    fn tex_coord(&self, face: usize, corner: usize) -> [f32; 2] {
        let uv = self.mesh.normal_map_uvs()[self.vertex(face, corner)];
        [uv.x, -uv.y]
    }

    fn set_tangent(&mut self, space: Option<TangentSpace>, face: usize, corner: usize) {
        self.tangents[3 * face + corner] = space.map_or(Vec4::ZERO, |space| space.tangent_encoded().into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::shapes;
    use proptest::prelude::*;

    #[test]
    fn the_tangent_follows_u_and_the_bitangent_points_up_the_image() {
        for (mirror, expected) in [(1.0, Vec4::new(1.0, 0.0, 0.0, 1.0)), (-1.0, Vec4::new(-1.0, 0.0, 0.0, -1.0))] {
            let mut plane = shapes::plane();
            plane.tangents.clear();
            plane.uvs.iter_mut().for_each(|uv| uv.x *= mirror);
            generate_tangents(&mut plane);
            assert_eq!(plane.tangents, [expected; 4]);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn any_mesh_gets_tangents_across_its_normals(mut mesh in crate::testing::any_mesh(), project: bool) {
            mesh.drop_unused_vertices();
            mesh.ensure_normals(None, 40.0);
            if project {
                mesh.uvs.clear();
                project_uvs(&mut mesh, 1.0);
            }
            generate_tangents(&mut mesh);
            prop_assert_eq!(mesh.tangents.len(), mesh.positions.len());
            for (tangent, normal) in mesh.tangents.iter().zip(&mesh.normals) {
                prop_assert!(tangent.truncate().cross(*normal).length() > 1e-3 && tangent.w.abs() == 1.0);
            }
        }
    }
}
