//! The mesh of an outline pass. `toon/outline.vert` explains how it is used.

use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::mesh::{Mesh, face_normal};
use super::normals::smooth_normals;
use super::weld::{Welded, weld};

/// Across a softer edge, a shared normal thins the outline by less than 3%.
const CREASE_DEGREES: f32 = 25.0;

/// The model with normals of its own, welded by position, and a fin along each hard or open edge.
pub fn hull(model: &Mesh) -> Mesh {
    let Welded { points, point_count } = weld(&model.positions);
    let mut positions: Vec<Vec3> = vec![Vec3::ZERO; point_count];
    points.iter().zip(&model.positions).for_each(|(&point, &position)| positions[point as usize] = position);
    let welded: Vec<u32> = model.indices.iter().map(|&vertex| points[vertex as usize]).collect();
    // A fin belongs to no vertex, so it could not follow a skin. There every edge is taken as soft.
    let is_moving = model.moving_skin().is_some();
    let smooth = smooth_normals(&positions, &welded, if is_moving { 180.0 } else { CREASE_DEGREES }, &[]);
    let mut hull = Mesh { positions, indices: welded.clone(), ..Mesh::default() };
    if is_moving {
        (hull.skin, hull.origins) = (model.skin.clone(), vec![0; point_count]);
        points.iter().zip(&model.origins).for_each(|(&point, &origin)| hull.origins[point as usize] = origin);
    }
    hull.normals = hull.split_for(&smooth);
    let count = hull.positions.len();
    (hull.uvs, hull.colors, hull.tangents) =
        (vec![Vec2::ZERO; count], vec![Vec4::ZERO; count], vec![Vec4::ZERO; count]);

    if is_moving {
        return hull;
    }

    // An edge is named by the corner that it starts from.
    let next = |corner: usize| corner / 3 * 3 + (corner + 1) % 3;
    let faces: Vec<Vec3> = hull.triangles().iter().map(|&triangle| face_normal(hull.corners(triangle))).collect();
    let mut edges: Vec<(u32, u32, u32)> = (0..welded.len())
        .filter(|corner| faces[corner / 3] != Vec3::ZERO)
        .map(|corner| {
            (welded[corner].min(welded[next(corner)]), welded[corner].max(welded[next(corner)]), corner as u32)
        })
        .collect();
    edges.par_sort_unstable();
    for sharing in edges.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let position = |hull: &Mesh, corner: usize| hull.positions[welded[corner] as usize];
        let mut fin = |corner: usize, other_normal: Vec3| {
            let (from, to) = (position(&hull, corner), position(&hull, next(corner)));
            add_fin(&mut hull, from, to, faces[corner / 3], other_normal);
        };
        match *sharing {
            [(.., a), (.., b)] if welded[a as usize] != welded[b as usize] => {
                let (a, b) = (a as usize, b as usize);
                if smooth.ids[a] != smooth.ids[next(b)] || smooth.ids[b] != smooth.ids[next(a)] {
                    fin(a, faces[b / 3]);
                }
            }
            // An open edge, or one whose faces disagree on which side is out.
            _ => sharing.iter().for_each(|&(.., corner)| fin(corner as usize, -faces[corner as usize / 3])),
        }
    }
    hull
}

/// A strip along the edge with a quarter circle at each end. It unfolds facing away from the viewer.
fn add_fin(hull: &mut Mesh, from: Vec3, to: Vec3, normal: Vec3, other_normal: Vec3) {
    const COS_30: f32 = 0.866_025_4;
    const END: [[f32; 2]; 5] = [[0.0, 0.0], [1.0, 0.0], [COS_30, 0.5], [0.5, COS_30], [0.0, 1.0]];
    const TRIANGLES: [[u32; 3]; 8] =
        [[0, 1, 2], [0, 2, 3], [0, 3, 4], [5, 0, 4], [5, 4, 9], [5, 9, 8], [5, 8, 7], [5, 7, 6]];
    let concave = normal.cross(other_normal).dot((to - from).normalize_or_zero()) < -1e-3;
    if concave {
        return;
    }
    let first = hull.positions.len() as u32;
    hull.indices.extend(TRIANGLES.as_flattened().iter().map(|vertex| first + vertex));
    for end in [1.0, -1.0] {
        for [along, across] in END {
            hull.positions.push(0.5 * (from + to));
            hull.normals.push(normal);
            hull.colors.push(other_normal.extend(0.0));
            hull.tangents.push((0.5 * (to - from)).extend(end));
            hull.uvs.push(Vec2::new(along * end, across));
        }
    }
}
