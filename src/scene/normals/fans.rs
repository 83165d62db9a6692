//! The normals at points with hard edges, which part a point's triangles into fans.

use glam::Vec3;
use rayon::prelude::*;

use super::surface::{Face, SmoothingMesh};
use crate::scene::forest::Forest;
use crate::scene::mesh::PerCorner;

/// Gives each corner at a creased point the normal of its fan. `normals` comes with each corner's point as its id.
pub fn split_creased(surface: &SmoothingMesh, is_creased: &[bool], normals: &mut PerCorner<Vec3>) {
    const POINTS_A_TASK: usize = 4096;
    let points: &[u32] = &normals.ids;
    let by_point = CornersByPoint::new(points, is_creased);
    let task = |first: usize| -> Fans {
        let mut fans = Fans::default();
        for point in first..(first + POINTS_A_TASK).min(is_creased.len()) {
            fans.add_point(surface, points, by_point.at(point));
        }
        fans
    };
    let tasks: Vec<Fans> = (0..is_creased.len()).into_par_iter().step_by(POINTS_A_TASK).map(task).collect();
    let mut corners = by_point.corners.iter();
    for fans in tasks {
        for (fan, &corner) in fans.of_corner.iter().zip(&mut corners) {
            normals.ids[corner as usize] = normals.values.len() as u32 + fan;
        }
        normals.values.extend(fans.normals);
    }
}

/// The creased points' corners, after a counting sort.
struct CornersByPoint {
    starts: Vec<u32>,
    corners: Vec<u32>,
}

impl CornersByPoint {
    fn new(points: &[u32], is_creased: &[bool]) -> Self {
        let creased = (0..points.len()).filter(|&corner| is_creased[points[corner] as usize]);
        let mut starts: Vec<u32> = vec![0; is_creased.len() + 1];
        creased.clone().for_each(|corner| starts[points[corner] as usize] += 1);
        (1..starts.len()).for_each(|point| starts[point] += starts[point - 1]);
        let mut corners: Vec<u32> = vec![0; starts[is_creased.len()] as usize];
        for corner in creased.rev() {
            let start = &mut starts[points[corner] as usize];
            *start -= 1;
            corners[*start as usize] = corner as u32;
        }
        Self { starts, corners }
    }

    fn at(&self, point: usize) -> &[u32] {
        &self.corners[self.starts[point] as usize..self.starts[point + 1] as usize]
    }
}

#[derive(Clone, Copy)]
struct Corner {
    face: Face,
    angle: f32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    far_point: u32,
    /// Among the corners of the point that it starts from.
    corner: u32,
}

#[derive(Default)]
struct Fans {
    normals: Vec<Vec3>,
    of_corner: Vec<u32>,
    /// Scratch, for one point: its corners, their edges, and which corners are joined.
    corners: Vec<Corner>,
    edges: Vec<Edge>,
    forest: Forest,
}

impl Fans {
    fn add_point(&mut self, surface: &SmoothingMesh, points: &[u32], corners: &[u32]) {
        self.corners.clear();
        self.corners.extend(corners.iter().map(|&corner| {
            let triangle = surface.triangle(corner as usize / 3);
            Corner { face: triangle.face, angle: triangle.angles[corner as usize % 3] }
        }));
        let Some(&first) = self.corners.first() else { return };
        self.forest.0.clear();
        if self.corners.iter().all(|corner| first.face.joins(corner.face, surface.all_smooth_above)) {
            self.forest.0.resize(corners.len(), 0);
        } else {
            self.join_across_edges(surface, points, corners);
        }
        let (first_fan, first_corner) = (self.normals.len(), self.of_corner.len());
        for (index, corner) in self.corners.iter().enumerate() {
            // A root is the lowest index of its tree, so it has been seen already.
            let root = self.forest.root(index as u32) as usize;
            let fan = if root == index { self.normals.len() as u32 } else { self.of_corner[first_corner + root] };
            if root == index {
                self.normals.push(Vec3::ZERO);
            }
            self.of_corner.push(fan);
            self.normals[fan as usize] += corner.face.normal * corner.angle;
        }
        self.normals[first_fan..].iter_mut().for_each(|sum| *sum = first.face.normalize_or_own(*sum));
    }

    fn join_across_edges(&mut self, surface: &SmoothingMesh, points: &[u32], corners: &[u32]) {
        /// More faces than this on one edge are compared with the nearest few only.
        const REACH: usize = 4;
        self.forest.0.extend(0..corners.len() as u32);
        self.edges.clear();
        for (index, &corner) in corners.iter().enumerate() {
            if self.corners[index].face.normal != Vec3::ZERO {
                let far_point = |step: u32| points[(corner / 3 * 3 + (corner + step) % 3) as usize];
                self.edges.extend([1, 2].map(|step| Edge { far_point: far_point(step), corner: index as u32 }));
            }
        }
        self.edges.sort_unstable();
        let face = |edge: &Edge| self.corners[edge.corner as usize].face;
        for (index, edge) in self.edges.iter().enumerate() {
            for other in self.edges[index + 1..].iter().take(REACH - 1) {
                if edge.far_point == other.far_point && face(edge).joins(face(other), surface.smooth_above) {
                    self.forest.join(edge.corner, other.corner);
                }
            }
        }
    }
}
