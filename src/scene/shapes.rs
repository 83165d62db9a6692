//! The built-in models, with exact normals and tangents.

use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DVec3, Vec2, Vec3};

use super::material::{Material, brick_albedo};
use super::mesh::Mesh;
use super::{Model, arm};
use crate::error::{Result, suggest, usage_error};
use crate::limits;

pub const NAMES: [&str; 6] = ["knot", "sphere", "torus", "cube", "plane", "arm"];
pub const DEFAULT: &str = "knot";

/// (right, up) on a box's sides, seen from outside: +X, −X, +Y, −Y, +Z, −Z.
pub const BOX_SIDES: [(Vec3, Vec3); 6] = [
    (Vec3::NEG_Z, Vec3::Y),
    (Vec3::Z, Vec3::Y),
    (Vec3::X, Vec3::NEG_Z),
    (Vec3::X, Vec3::Z),
    (Vec3::X, Vec3::Y),
    (Vec3::NEG_X, Vec3::Y),
];

pub fn name_of(spec: &str) -> &str {
    spec.split(':').next().unwrap_or(spec)
}

pub fn takes_segments(spec: &str) -> bool {
    ["knot", "sphere", "torus", "arm"].contains(&name_of(spec))
}

/// `None` if `spec` names no built-in model.
pub fn built_in(spec: &str, is_animated: bool) -> Option<Result<Model>> {
    let name = name_of(spec);
    let model = |segments: Option<u32>| {
        let mesh = match name {
            "knot" => knot(segments.unwrap_or(256)),
            "sphere" => sphere(segments.unwrap_or(64)),
            "torus" => torus(segments.unwrap_or(64)),
            "arm" => limb(segments.unwrap_or(64)),
            "cube" => cube(),
            _ => plane(),
        };
        let mut model = brick_model(mesh, name == "plane");
        if name == "arm" {
            arm::add_skin(&mut model, is_animated);
        }
        model
    };
    NAMES.contains(&name).then(|| segments(spec).map(model).map_err(|error| error.at(name)))
}

fn segments(spec: &str) -> Result<Option<u32>> {
    let most = limits::SEGMENTS.most as u32;
    let parse =
        |setting: &str| match setting.split_once('=').unwrap_or((setting, "")) {
            _ if !takes_segments(spec) => Err(usage_error!("this model takes no settings; remove '{setting}'")),
            ("segments", value) => value.parse().ok().filter(|count| (3..=most).contains(count)).ok_or_else(|| {
                usage_error!("segments takes a whole number from 3 to the limit of {most}, not '{value}'")
            }),
            (key, _) => Err(usage_error!("no setting '{key}'; {}", suggest(key, ["segments"]))),
        };
    spec.split(':').skip(1).try_fold(None, |_, setting| parse(setting).map(Some))
}

fn brick_model(mesh: Mesh, two_sided: bool) -> Model {
    let material =
        Material { name: "bricks".to_owned(), albedo: Some(brick_albedo().clone()), two_sided, ..Material::default() };
    Model::single(mesh, material, DAffine3::IDENTITY)
}

/// The position is (u, v, 0).
pub fn grid(segments: u32) -> Model {
    let mut mesh = sheet([segments; 2], Vec2::ONE, |u, v| [DVec3::new(u, v, 0.0), DVec3::Z, DVec3::X]);
    // Here v runs up, not down, which turns the triangles over.
    mesh.indices.as_chunks_mut::<3>().0.iter_mut().for_each(|triangle| triangle.swap(1, 2));
    mesh.tangents.iter_mut().for_each(|tangent| tangent.w = -1.0);
    brick_model(mesh, true)
}

pub fn plane() -> Mesh {
    square(Vec3::ZERO, Vec3::X, Vec3::Y)
}

pub fn cube() -> Mesh {
    let mut cube = Mesh::default();
    for (right, up) in BOX_SIDES {
        let side = square(right.cross(up), right, up);
        cube.indices.extend(side.indices.iter().map(|vertex| vertex + cube.positions.len() as u32));
        cube.positions.extend(side.positions);
        cube.normals.extend(side.normals);
        cube.uvs.extend(side.uvs);
        cube.tangents.extend(side.tangents);
    }
    cube
}

fn square(center: Vec3, right: Vec3, up: Vec3) -> Mesh {
    let [center, right, up] = [center, right, up].map(Vec3::as_dvec3);
    sheet([1, 1], Vec2::ONE, |u, v| [center + right * (2.0 * u - 1.0) + up * (1.0 - 2.0 * v), right.cross(up), right])
}

/// Outward from the Y axis and onward around it. The seam is at the back, and closes exactly.
fn around_y(u: f64) -> (DVec3, DVec3) {
    let (sin, cos) = (TAU * (u.fract() - 0.5)).sin_cos();
    (DVec3::new(sin, 0.0, cos), DVec3::new(cos, 0.0, -sin))
}

fn sphere(segments: u32) -> Mesh {
    let mesh = sheet([segments, (segments / 2).max(2)], Vec2::ONE, |u, v| {
        let (outward, onward) = around_y(u);
        let normal = outward * (PI * v.min(1.0 - v)).sin() + DVec3::Y * (PI * v).cos();
        [normal, normal, onward]
    });
    without_empty_triangles(mesh)
}

/// A cylinder along X with round ends.
fn limb(segments: u32) -> Mesh {
    const RADIUS: f64 = 0.25;
    /// The share of v that each end takes.
    const END: f64 = 0.125;
    let mesh = sheet([segments.div_ceil(2).max(3), segments], Vec2::new(1.0, 1.5), |u, v| {
        let (outward, onward) = around_y(u);
        let from_pole = 0.5 * PI * (v.min(1.0 - v) / END).min(1.0);
        let normal = outward * from_pole.sin() + DVec3::Y * from_pole.cos() * (0.5 - v).signum();
        let center = DVec3::Y * (1.0 - RADIUS) * ((0.5 - v) / (0.5 - END)).clamp(-1.0, 1.0);
        [center + RADIUS * normal, normal, onward].map(|own| DVec3::new(own.y, -own.x, own.z))
    });
    without_empty_triangles(mesh)
}

fn without_empty_triangles(mut mesh: Mesh) -> Mesh {
    let has_area = |triangle: &&[u32; 3]| matches!(mesh.corners(**triangle), [a, b, c] if a != b && b != c && c != a);
    mesh.indices = mesh.triangles().iter().filter(has_area).flatten().copied().collect();
    mesh
}

fn torus(segments: u32) -> Mesh {
    tube([segments, (segments / 2).max(3)], Vec2::new(3.0, 1.0), 0.3, |u| {
        let (outward, onward) = around_y(u);
        [0.7 * outward, onward, outward]
    })
}

/// A trefoil: twice around a torus while winding three times through its hole.
fn knot(segments: u32) -> Mesh {
    tube([segments, (segments / 8).max(3)], Vec2::new(8.0, 1.0), 0.17, |u| {
        let (around, through) = (2.0 * TAU * u.fract(), 3.0 * TAU * u.fract());
        let (outward, onward) =
            (DVec3::new(around.sin(), around.cos(), 0.0), DVec3::new(around.cos(), -around.sin(), 0.0));
        let off_core = outward * through.cos() + DVec3::Z * through.sin();
        let winding = DVec3::Z * through.cos() - outward * through.sin();
        let along = 2.0 * (0.56 + 0.27 * through.cos()) * onward + 3.0 * 0.27 * winding;
        [0.56 * outward + 0.27 * off_core, along.normalize(), off_core]
    })
}

/// `path` gives the centre, the direction of travel and a direction across it.
fn tube(cells: [u32; 2], repeats: Vec2, radius: f64, path: impl Fn(f64) -> [DVec3; 3]) -> Mesh {
    let point = |u: f64, v: f64| {
        let [center, along, across] = path(u);
        let (sin, cos) = (TAU * (v.fract() - 0.5)).sin_cos();
        let normal = across * cos + along.cross(across) * sin;
        (center + radius * normal, normal)
    };
    sheet(cells, repeats, |u, v| {
        let (position, normal) = point(u, v);
        // The tube twists as it goes, so u does not run quite along the path.
        let tangent = point(u + 1e-6, v).0 - point(u - 1e-6, v).0;
        [position, normal, tangent.reject_from(normal).normalize()]
    })
}

/// `at` gives position, normal and tangent. From outside, u runs right and v down.
fn sheet([columns, rows]: [u32; 2], repeats: Vec2, at: impl Fn(f64, f64) -> [DVec3; 3]) -> Mesh {
    let mut mesh = Mesh::default();
    for row in 0..=rows {
        for column in 0..=columns {
            let (u, v) = (f64::from(column) / f64::from(columns), f64::from(row) / f64::from(rows));
            let [position, normal, tangent] = at(u, v).map(DVec3::as_vec3);
            let (here, below) = (mesh.positions.len() as u32, mesh.positions.len() as u32 + columns + 1);
            if row < rows && column < columns {
                mesh.indices.extend([here, below, below + 1, here, below + 1, here + 1]);
            }
            mesh.positions.push(position);
            mesh.normals.push(normal);
            mesh.tangents.push(tangent.extend(1.0));
            mesh.uvs.push(Vec2::new(u as f32, v as f32) * repeats);
        }
    }
    mesh
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::mesh::face_normal;
    use crate::scene::tangents::generate_tangents;

    #[test]
    fn normals_agree_with_the_winding_and_tangents_with_the_uvs() {
        for mesh in [knot(256), sphere(64), torus(64), cube(), plane(), grid(4).pieces.remove(0).mesh] {
            let mut generated = Mesh { tangents: Vec::new(), ..mesh.clone() };
            generate_tangents(&mut generated);
            for (&triangle, other) in mesh.triangles().iter().zip(generated.triangles()) {
                assert!(face_normal(mesh.corners(triangle)).dot(mesh.normals[triangle[0] as usize]) > 0.95);
                assert!(mesh.tangents[triangle[0] as usize].dot(generated.tangents[other[0] as usize]) > 1.9);
            }
        }
    }
}
