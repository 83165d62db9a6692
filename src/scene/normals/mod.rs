//! Vertex normals for a mesh that has none.
//!
//! The triangles around a point fall into fans, which hard edges separate. Each fan gets the mean
//! of its face normals, weighted by corner angle, so the way a face was triangulated does not matter.
//!
//! Most points have one fan, and one walk over the triangles finds their normals. `fans.rs` has the rest.

mod fans;
mod surface;

use glam::Vec3;

use super::mesh::{Mesh, PerCorner};
use super::weld::weld;
pub use surface::{BY_ANGLE, FLAT};
use surface::{Face, SmoothingMesh, Triangle};

/// Keeps a chamfer of 45° hard, and makes a cylinder of ten sides round.
pub const DEFAULT_ANGLE: f32 = 40.0;

impl Mesh {
    /// Recomputes the normals if `asked` for, and makes them with the format's angle if there are none.
    pub fn ensure_normals(&mut self, asked: Option<f32>, format_angle: f32) {
        if asked.is_none() && !self.normals.is_empty() {
            return;
        }
        self.normals = Vec::new();
        self.tangents = Vec::new();
        let surface = SmoothingMesh::new(&self.positions, &self.indices, asked.unwrap_or(format_angle), &[]);
        let means = Means::new(&surface);
        self.normals =
            if means.is_creased.contains(&true) { self.split_for(&means.per_corner(&surface)) } else { means.normals };
    }
}

/// `groups` holds each triangle's smoothing group, or is empty for all [`BY_ANGLE`].
pub fn smooth_normals(positions: &[Vec3], indices: &[u32], degrees: f32, groups: &[u32]) -> PerCorner<Vec3> {
    let surface = SmoothingMesh::new(positions, indices, degrees, groups);
    Means::new(&surface).per_corner(&surface)
}

/// What the triangles at one vertex add up to.
#[derive(Clone, Copy, Default)]
struct Sum {
    normal: Vec3,
    first_face: Face,
    is_used: bool,
    is_creased: bool,
}

fn sum_by_vertex(surface: &SmoothingMesh) -> Vec<Sum> {
    let mut sums: Vec<Sum> = vec![Sum::default(); surface.positions.len()];
    for (index, vertices) in surface.indices.as_chunks::<3>().0.iter().enumerate() {
        let Triangle { face, angles } = surface.triangle(index);
        for corner in 0..3 {
            let sum = &mut sums[vertices[corner] as usize];
            if !sum.is_used {
                (sum.first_face, sum.is_used) = (face, true);
            }
            sum.normal += face.normal * angles[corner];
            sum.is_creased |= !sum.first_face.joins(face, surface.all_smooth_above);
        }
    }
    sums
}

/// For each point, the mean over all of its faces, and whether it may have more than one fan.
/// Where none may, points and vertices are the same.
struct Means {
    normals: Vec<Vec3>,
    is_creased: Vec<bool>,
    point_of_vertex: Vec<u32>,
}

impl Means {
    fn new(surface: &SmoothingMesh) -> Self {
        let (sums, welded) = rayon::join(|| sum_by_vertex(surface), || weld(surface.positions));
        let mut normals: Vec<Vec3> = Vec::with_capacity(welded.point_count);
        let mut is_creased: Vec<bool> = Vec::with_capacity(welded.point_count);
        for (sum, &point) in sums.iter().zip(&welded.points) {
            if point as usize == normals.len() {
                normals.push(sum.first_face.normalize_or_own(sum.normal));
                is_creased.push(sum.is_creased);
            } else {
                // On a seam, no one vertex has seen all of the point's faces.
                is_creased[point as usize] = true;
            }
        }
        Self { normals, is_creased, point_of_vertex: welded.points }
    }

    fn per_corner(self, surface: &SmoothingMesh) -> PerCorner<Vec3> {
        let ids: Vec<u32> = surface.indices.iter().map(|&vertex| self.point_of_vertex[vertex as usize]).collect();
        let mut normals = PerCorner { values: self.normals, ids };
        fans::split_creased(surface, &self.is_creased, &mut normals);
        normals
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::shapes;
    use proptest::prelude::*;

    #[test]
    fn a_cube_is_hard_at_30_and_round_at_100_in_any_unit() {
        for size in [1e-12, 1.0, 1e12] {
            let mut cube = shapes::cube();
            cube.positions.iter_mut().for_each(|position| *position *= size);
            cube.ensure_normals(Some(30.0), 0.0);
            assert!(cube.normals.iter().all(|normal| (normal.abs().max_element() - 1.0).abs() < 1e-6));
            cube.ensure_normals(Some(100.0), 0.0);
            for (position, normal) in cube.positions.iter().zip(&cube.normals) {
                assert!(normal.distance(position.signum() / 3f32.sqrt()) < 2e-4, "{normal}");
            }
        }
    }

    #[test]
    fn smoothing_groups_overrule_the_angle() {
        let positions = [Vec3::ZERO, Vec3::Y, Vec3::NEG_X, Vec3::NEG_Z];
        let at_the_fold = |groups: &[u32]| {
            let smooth = smooth_normals(&positions, &[0, 1, 2, 1, 0, 3], 40.0, groups);
            smooth.values[smooth.ids[0] as usize]
        };
        assert!(at_the_fold(&[1, 1]).distance(Vec3::new(1.0, 0.0, 1.0).normalize()) < 1e-4);
        for apart in [[1, 2], [FLAT, FLAT], [BY_ANGLE, BY_ANGLE]] {
            assert!(at_the_fold(&apart).distance(Vec3::Z) < 1e-6);
        }
    }

    #[test]
    fn a_seam_changes_no_normal() {
        let mut whole = shapes::built_in("torus:segments=12", false).unwrap().unwrap().pieces.remove(0).mesh;
        let points = weld(&whole.positions).points;
        let first_vertex = |vertex: &u32| points.iter().position(|&point| point == points[*vertex as usize]).unwrap();
        whole.indices = whole.indices.iter().map(|vertex| first_vertex(vertex) as u32).collect();
        whole.drop_unused_vertices();
        let positions: Vec<Vec3> = whole.triangles().iter().flat_map(|&triangle| whole.corners(triangle)).collect();
        let soup = Mesh { indices: (0..positions.len() as u32).collect(), positions, ..Mesh::default() };
        for angle in [0.0, 40.0, 180.0] {
            let [a, b] = [&whole, &soup].map(|mesh| {
                let mut mesh = mesh.clone();
                mesh.ensure_normals(Some(angle), 0.0);
                mesh.indices.iter().map(|&vertex| mesh.normals[vertex as usize]).collect::<Vec<Vec3>>()
            });
            assert_eq!(a, b, "{angle}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn any_mesh_keeps_its_triangles_and_gets_unit_normals(mesh in crate::testing::any_mesh(), angle in 0.0..180.0f32) {
            let mut smooth = mesh.clone();
            smooth.ensure_normals(Some(angle), 0.0);
            for (&before, &after) in mesh.triangles().iter().zip(smooth.triangles()) {
                prop_assert_eq!(mesh.corners(before), smooth.corners(after));
                prop_assert!(after.iter().all(|&vertex| smooth.normals[vertex as usize].is_normalized()));
            }
        }
    }
}
