//! Whether a mesh is the closed skin of a solid, so that its back faces cannot be seen from outside.

use rayon::prelude::*;

use super::forest::Forest;
use super::mesh::Mesh;
use super::weld::weld;

/// True if the mesh has no open edge and each of its shells faces outward. This does not find a
/// shell that has been pushed through itself, and so has an inside-out lobe.
pub fn is_solid(mesh: &Mesh) -> bool {
    // Welding is the costly step, and a mesh with no seams does without it.
    if is_closed(mesh, |vertex| vertex) {
        return shells_face_outward(mesh, |vertex| vertex);
    }
    let points = weld(&mesh.positions).points;
    let point = |vertex: u32| points[vertex as usize];
    is_closed(mesh, point) && shells_face_outward(mesh, point)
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

    fn first_at(mesh: &Mesh, vertex: u32) -> u32 {
        mesh.positions.iter().position(|&position| position == mesh.positions[vertex as usize]).unwrap() as u32
    }
}
