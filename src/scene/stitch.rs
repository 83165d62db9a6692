//! The mesh of a pass that displaces its surface. `include/stitched.glsl` says what a shader gets.

use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::mesh::Mesh;
use super::weld::{Welded, weld};

/// The tip of a cone may have thousands.
const MOST_NORMALS: usize = 256;

/// What the triangles around one position add up to.
#[derive(Clone, Default)]
struct Point {
    normals: Vec<Vec3>,
    area: f32,
    uv_area: f32,
    uv: Option<Vec2>,
}

impl Point {
    /// At a hard edge it is longer, as a mitre is, so that each face still moves by the whole height.
    fn push(&self) -> Vec3 {
        let direction = self.normals.iter().sum::<Vec3>().normalize_or_zero();
        let share = self.normals.iter().map(|normal| normal.dot(direction)).sum::<f32>() / self.normals.len() as f32;
        let length = (self.area / self.uv_area).sqrt();
        if length.is_finite() { direction * length / share.max(0.5) } else { Vec3::ZERO }
    }
}

/// Each corner is a vertex of its own. The first triangle to have a corner or an edge owns its UVs.
pub fn stitched(model: &Mesh) -> Mesh {
    let Welded { points: numbers, point_count } = weld(&model.positions);
    let (uvs, mut points) = (model.normal_map_uvs(), vec![Point::default(); point_count]);
    let mut edges: FxHashMap<[u32; 2], Vec4> = FxHashMap::default();
    let mut mesh = model.gathered(&model.indices);
    for &triangle in model.triangles() {
        let ([a, b, c], own_uvs) = (model.corners(triangle), triangle.map(|vertex| uvs[vertex as usize]));
        for corner in 0..3 {
            let next = (corner + 1) % 3;
            let [from, to] = [corner, next].map(|end| numbers[triangle[end] as usize]);
            let point = &mut points[from as usize];
            point.area += (b - a).cross(c - a).length();
            point.uv_area += (own_uvs[1] - own_uvs[0]).perp_dot(own_uvs[2] - own_uvs[0]).abs();
            let normal = model.normals[triangle[corner] as usize];
            if point.normals.len() < MOST_NORMALS && !point.normals.contains(&normal) {
                point.normals.push(normal);
            }
            mesh.corner_uvs.push(*point.uv.get_or_insert(own_uvs[corner]));
            edges.entry([to, from]).or_insert((own_uvs[next], own_uvs[corner]).into());
            mesh.edge_uvs.push(*edges.entry([from, to]).or_insert((own_uvs[corner], own_uvs[next]).into()));
        }
    }
    let pushes: Vec<Vec3> = points.iter().map(Point::push).collect();
    mesh.pushes = model.indices.iter().map(|&vertex| pushes[numbers[vertex as usize] as usize]).collect();
    mesh.indices = (0..model.indices.len() as u32).collect();
    mesh
}
