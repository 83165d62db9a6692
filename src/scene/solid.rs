//! Whether a mesh is the closed skin of a solid, so that its back faces cannot be seen from outside.

use glam::DVec3;
use rayon::prelude::*;

use super::crossing::may_cross_itself;
use super::forest::Forest;
use super::mesh::Mesh;
use super::weld::weld;

/// Looking for triangles that cross takes too long in a larger mesh.
const MOST_SEARCHED: usize = 200_000;

/// True only if that is proved: the mesh has no open edge, and no part of it is inside out.
pub fn is_solid(mesh: &Mesh) -> bool {
    // Welding is the costly step, and a mesh with no seams does without it.
    if is_closed(mesh, |vertex| vertex) {
        return faces_outward(mesh, |vertex| vertex);
    }
    let points = weld(&mesh.positions).points;
    let point = |vertex: u32| points[vertex as usize];
    is_closed(mesh, point) && faces_outward(mesh, point)
}

/// The mesh is closed. A shell that has been pushed through itself has a lobe that is inside out.
fn faces_outward(mesh: &Mesh, point: impl Fn(u32) -> u32 + Sync) -> bool {
    faces_away_from_its_centre(mesh)
        || (mesh.triangles().len() <= MOST_SEARCHED && shells_face_outward(mesh, point) && !may_cross_itself(mesh))
}

/// Then it is made of pyramids that all stand the right way out, as a sphere or a box is.
fn faces_away_from_its_centre(mesh: &Mesh) -> bool {
    let centre = mesh.positions.par_iter().map(|position| position.as_dvec3()).reduce(|| DVec3::ZERO, |a, b| a + b)
        / mesh.positions.len() as f64;
    mesh.triangles().par_iter().all(|triangle| {
        let [a, b, c] = triangle.map(|vertex| mesh.positions[vertex as usize].as_dvec3());
        (a - centre).dot((b - a).cross(c - a)) >= 0.0
    })
}

/// Each edge adds a hash of its ends, and the same edge run backward takes that away again.
fn is_closed(mesh: &Mesh, point: impl Fn(u32) -> u32 + Sync) -> bool {
    let hash = |from: u32, to: u32| fastrand::Rng::with_seed(u64::from(from) << 32 | u64::from(to)).u64(..);
    let edge = |from: u32, to: u32| hash(from, to).wrapping_sub(hash(to, from));
    let edges = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(&point);
        edge(a, b).wrapping_add(edge(b, c)).wrapping_add(edge(c, a))
    };
    mesh.triangles().par_iter().map(edges).reduce(|| 0, u64::wrapping_add) == 0
}

/// A closed shell that faces outward has a positive volume.
fn shells_face_outward(mesh: &Mesh, point: impl Fn(u32) -> u32 + Sync) -> bool {
    let find_shells = || {
        let mut shells = Forest((0..mesh.positions.len() as u32).collect());
        for &[a, b, c] in mesh.triangles() {
            shells.join(point(a), point(b));
            shells.join(point(a), point(c));
        }
        shells
    };
    // Each triangle's share goes to one of its points, so that it need not wait for the shells.
    let find_shares = || {
        let mut shares: Vec<Option<f64>> = vec![None; mesh.positions.len()];
        for &[a, b, c] in mesh.triangles() {
            let position = |vertex: u32| mesh.positions[vertex as usize].as_dvec3();
            let share = position(a).dot((position(b) - position(a)).cross(position(c) - position(a)));
            *shares[point(a) as usize].get_or_insert(0.0) += share;
        }
        shares
    };
    let (mut shells, mut volumes) = rayon::join(find_shells, find_shares);
    for point in 0..volumes.len() {
        if let Some(share) = volumes[point].take() {
            *volumes[shells.root(point as u32) as usize].get_or_insert(0.0) += share;
        }
    }
    volumes.into_iter().flatten().all(|volume| volume > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::shapes;

    #[test]
    fn a_hole_a_turned_face_or_an_inside_out_shell_is_no_solid() {
        let changed = |change: fn(&mut Mesh)| {
            let mut cube = shapes::cube();
            change(&mut cube);
            is_solid(&cube)
        };
        fn add_copy(mesh: &mut Mesh, scale: f32) {
            let (count, copy) = (mesh.positions.len() as u32, mesh.clone());
            mesh.positions.extend(copy.positions.iter().map(|&position| scale * position + 5.0));
            mesh.indices.extend(copy.indices.iter().map(|vertex| vertex + count));
        }
        assert!(changed(|_| ()));
        assert!(changed(|cube| cube.indices = cube.indices.iter().map(|&vertex| first_at(cube, vertex)).collect()));
        assert!(changed(|cube| add_copy(cube, 0.1)));
        assert!(!changed(|cube| add_copy(cube, -0.1)));
        assert!(!changed(|cube| cube.indices.truncate(33)));
        assert!(!changed(|cube| cube.indices.swap(0, 1)));
        assert!(!changed(|cube| cube.indices.reverse()));
    }

    #[test]
    fn a_shell_that_is_pushed_through_itself_is_no_solid() {
        // A ring of 24 by 12 squares, with one vertex moved along the ring's radius.
        let ring = |push: f32| {
            let mut mesh = Mesh::default();
            for (around, across) in (0..24u32).flat_map(|around| (0..12u32).map(move |across| (around, across))) {
                let [u, v] = [around as f32 / 24.0, across as f32 / 12.0].map(|share| share * std::f32::consts::TAU);
                let radius = 3.0 + v.cos() + if (around, across) == (5, 0) { push } else { 0.0 };
                mesh.positions.push(glam::vec3(radius * u.cos(), radius * u.sin(), v.sin()));
                let at = |i: u32, j: u32| (around + i) % 24 * 12 + (across + j) % 12;
                mesh.indices.extend([at(0, 0), at(1, 0), at(1, 1), at(0, 0), at(1, 1), at(0, 1)]);
            }
            is_solid(&mesh)
        };
        assert_eq!([0.0, 1.0, -1.0, -2.2, -3.5].map(ring), [true, true, true, false, false]);
    }

    fn first_at(mesh: &Mesh, vertex: u32) -> u32 {
        mesh.positions.iter().position(|&position| position == mesh.positions[vertex as usize]).unwrap() as u32
    }
}
