//! Vertex normals for a mesh that has none.
//!
//! The triangles around a point fall into fans, which hard edges separate. Each fan gets the mean
//! of its face normals, weighted by corner angle, so the way a face was triangulated does not matter.

use glam::Vec3;
use rayon::prelude::*;

use super::forest::Forest;
use super::mesh::{Mesh, Numbering, PerCorner, extent, face_normal};

/// Keeps a chamfer of 45° hard, and makes a cylinder of ten sides round.
pub const DEFAULT_ANGLE: f32 = 40.0;

/// Smoothing groups. In any other group, all neighbours of the same group are smoothed together.
pub const BY_ANGLE: u32 = 0;
pub const FLAT: u32 = u32::MAX;

impl Mesh {
    /// Recomputes the normals if `asked` for, and makes them with the format's angle if there are none.
    pub fn ensure_normals(&mut self, asked: Option<f32>, format_angle: f32) {
        if asked.is_some() || self.normals.is_empty() {
            self.normals = Vec::new();
            self.tangents = Vec::new();
            let smooth = smooth_normals(&self.positions, &self.indices, asked.unwrap_or(format_angle), &[]);
            self.normals = self.split_for(&smooth);
        }
    }
}

/// The same number for positions that agree to a millionth of the mesh's size, and how many there are.
pub fn weld(positions: &[Vec3]) -> (Vec<u32>, usize) {
    const HALF_CELLS: f64 = (1 << 19) as f64;
    let (min, max) = extent(positions);
    let (min, max) = (min.as_dvec3(), max.as_dvec3());
    let (center, scale) = (0.5 * (min + max), 2.0 * HALF_CELLS / (max - min).max_element());
    let mut points: Numbering<u64> = Numbering::with_capacity(positions.len());
    let cell = |position: &Vec3| {
        let cell = ((position.as_dvec3() - center) * scale + (HALF_CELLS + 0.5)).as_ivec3().as_u64vec3();
        cell.x << 42 ^ cell.y << 21 ^ cell.z
    };
    // The cells come first, so that the processor can overlap the lookups.
    let cells: Vec<u64> = positions.iter().map(cell).collect();
    let numbers: Vec<u32> = cells.into_iter().map(|cell| points.number(cell)).collect();
    (numbers, points.into_keys().len())
}

/// `groups` holds each triangle's smoothing group, or is empty for all [`BY_ANGLE`].
pub fn smooth_normals(positions: &[Vec3], indices: &[u32], degrees: f32, groups: &[u32]) -> PerCorner<Vec3> {
    const POINTS_A_TASK: usize = 4096;
    let triangles: &[[u32; 3]] = indices.as_chunks().0;
    let sort = || {
        let (points, count) = weld(positions);
        (corners_by_point(indices, &points, count), points, count)
    };
    let face = |triangle: &[u32; 3]| Face::new(triangle.map(|vertex| positions[vertex as usize]));
    let (((starts, corners), points, point_count), faces): (_, Vec<Face>) =
        rayon::join(sort, || triangles.par_iter().map(face).collect());
    let radians = degrees.to_radians();
    let surface = Surface {
        indices,
        points: &points,
        faces: &faces,
        groups,
        smooth_above: radians.cos() - 1e-5,
        all_smooth_above: (0.5 * radians).cos(),
    };

    let task = |first: usize| -> Fans {
        let mut fans = Fans::default();
        for point in first..(first + POINTS_A_TASK).min(point_count) {
            fans.add_point(&surface, &corners[starts[point] as usize..starts[point + 1] as usize]);
        }
        fans
    };
    let tasks: Vec<Fans> = (0..point_count).into_par_iter().step_by(POINTS_A_TASK).map(task).collect();
    drop(faces);
    let mut smooth = PerCorner { values: Vec::with_capacity(point_count), ids: vec![0; indices.len()] };
    let mut corners = corners.iter();
    for fans in tasks {
        for (fan, &corner) in fans.of_corner.iter().zip(&mut corners) {
            smooth.ids[corner as usize] = smooth.values.len() as u32 + fan;
        }
        smooth.values.extend(fans.normals);
    }
    smooth
}

/// A counting sort: point `p` has `corners[starts[p]..starts[p + 1]]`.
fn corners_by_point(indices: &[u32], points: &[u32], point_count: usize) -> (Vec<u32>, Vec<u32>) {
    let mut starts: Vec<u32> = vec![0; point_count + 1];
    indices.iter().for_each(|&vertex| starts[points[vertex as usize] as usize] += 1);
    (1..starts.len()).for_each(|point| starts[point] += starts[point - 1]);
    let mut corners: Vec<u32> = vec![0; indices.len()];
    for (corner, &vertex) in indices.iter().enumerate().rev() {
        let start = &mut starts[points[vertex as usize] as usize];
        *start -= 1;
        corners[*start as usize] = corner as u32;
    }
    (starts, corners)
}

struct Face {
    normal: Vec3,
    angles: [f32; 3],
}

impl Face {
    fn new([a, b, c]: [Vec3; 3]) -> Self {
        let [ab, bc, ca] = [b - a, c - b, a - c].map(|edge| edge.as_dvec3().normalize_or_zero().as_vec3());
        Self { normal: face_normal([a, b, c]), angles: [arccos(-ca.dot(ab)), arccos(-ab.dot(bc)), arccos(-bc.dot(ca))] }
    }
}

struct Surface<'a> {
    indices: &'a [u32],
    points: &'a [u32],
    faces: &'a [Face],
    groups: &'a [u32],
    smooth_above: f32,
    /// Faces this close to one face are all within the smoothing angle of each other.
    all_smooth_above: f32,
}

impl Surface<'_> {
    fn face(&self, corner: u32) -> Vec3 {
        self.faces[corner as usize / 3].normal
    }

    fn group(&self, corner: u32) -> u32 {
        self.groups.get(corner as usize / 3).copied().unwrap_or(BY_ANGLE)
    }

    /// The vertices at the far ends of a corner's two edges.
    fn neighbours(&self, corner: u32) -> [usize; 2] {
        [1, 2].map(|step| self.indices[(corner / 3 * 3 + (corner + step) % 3) as usize] as usize)
    }

    fn angle(&self, corner: u32) -> f32 {
        self.faces[corner as usize / 3].angles[corner as usize % 3]
    }

    fn joins(&self, a: u32, b: u32, above: f32) -> bool {
        // In a group, only a face folded flat onto its neighbour stays apart: the two would cancel.
        let above = if self.group(a) == BY_ANGLE { above } else { -0.999 };
        self.group(a) == self.group(b) && self.group(a) != FLAT && self.face(a).dot(self.face(b)) >= above
    }
}

/// Abramowitz and Stegun 4.4.45: within 7e-5, and several times faster than `acos`.
fn arccos(cosine: f32) -> f32 {
    let x = cosine.abs().min(1.0);
    let angle = (1.0 - x).sqrt() * (1.570_728_8 + x * (-0.212_114_4 + x * (0.074_261 - x * 0.018_729_3)));
    if cosine < 0.0 { std::f32::consts::PI - angle } else { angle }
}

#[derive(Default)]
struct Fans {
    normals: Vec<Vec3>,
    of_corner: Vec<u32>,
    /// Scratch: which of one point's corners are joined, and (far point, corner) for its edges.
    forest: Forest,
    edges: Vec<(u32, u32)>,
}

impl Fans {
    fn add_point(&mut self, surface: &Surface, corners: &[u32]) {
        let Some(&first) = corners.first() else { return };
        self.forest.0.clear();
        if corners.iter().all(|&corner| surface.joins(first, corner, surface.all_smooth_above)) {
            self.forest.0.resize(corners.len(), 0);
        } else {
            self.join_across_edges(surface, corners);
        }
        let (first_fan, first_corner) = (self.normals.len(), self.of_corner.len());
        for (index, &corner) in corners.iter().enumerate() {
            // A root is the lowest index of its tree, so it has been seen already.
            let root = self.forest.root(index as u32) as usize;
            let fan = if root == index { self.normals.len() as u32 } else { self.of_corner[first_corner + root] };
            if root == index {
                self.normals.push(Vec3::ZERO);
            }
            self.of_corner.push(fan);
            self.normals[fan as usize] += surface.face(corner) * (surface.angle(corner) + 1e-6);
        }
        // Only triangles with no area are left without a direction, and they are never seen.
        let unit = |sum: Vec3| sum.try_normalize().or(surface.face(first).try_normalize()).unwrap_or(Vec3::Z);
        self.normals[first_fan..].iter_mut().for_each(|normal| *normal = unit(*normal));
    }

    fn join_across_edges(&mut self, surface: &Surface, corners: &[u32]) {
        /// More faces than this on one edge are compared with the nearest few only.
        const REACH: usize = 4;
        self.forest.0.extend(0..corners.len() as u32);
        self.edges.clear();
        for (index, &corner) in corners.iter().enumerate() {
            if surface.face(corner) != Vec3::ZERO {
                self.edges.extend(surface.neighbours(corner).map(|vertex| (surface.points[vertex], index as u32)));
            }
        }
        self.edges.sort_unstable();
        for i in 0..self.edges.len() {
            for j in i + 1..self.edges.len().min(i + REACH) {
                let ((far, a), (other_far, b)) = (self.edges[i], self.edges[j]);
                if far == other_far && surface.joins(corners[a as usize], corners[b as usize], surface.smooth_above) {
                    self.forest.join(a, b);
                }
            }
        }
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
    fn minus_zero_welds_with_zero() {
        assert_eq!(weld(&[Vec3::new(-0.0, 1.0, 0.0), Vec3::new(0.0, 1.0, -0.0), -Vec3::Y]), (vec![0, 0, 1], 2));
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
