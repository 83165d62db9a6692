//! Whether any two triangles of a mesh cross, found through a tree of boxes.

use glam::{DVec3, Vec3};

use super::mesh::Mesh;

type Triangle = [Vec3; 3];

struct Node {
    least: Vec3,
    most: Vec3,
    content: Content,
}

enum Content {
    One(Triangle),
    Halves(Box<[Node; 2]>),
}

/// It gives up, with true, on a mesh whose boxes mostly overlap, such as a fan of long slivers.
pub fn may_cross_itself(mesh: &Mesh) -> bool {
    let corners = |triangle: &[u32; 3]| triangle.map(|vertex| mesh.positions[vertex as usize]);
    let mut triangles: Vec<Triangle> = mesh.triangles().iter().map(corners).collect();
    let mut steps_left: usize = 100_000 + 400 * triangles.len();
    !triangles.is_empty() && Node::new(&mut triangles).crosses_itself(&mut steps_left)
}

impl Node {
    fn new(triangles: &mut [Triangle]) -> Self {
        let corners = || triangles.as_flattened().iter().copied();
        let (least, most) = (corners().fold(Vec3::MAX, Vec3::min), corners().fold(Vec3::MIN, Vec3::max));
        if let [one] = *triangles {
            return Self { least, most, content: Content::One(one) };
        }
        let (axis, middle) = ((most - least).max_position(), triangles.len() / 2);
        let place = |[a, b, c]: &Triangle| a[axis] + b[axis] + c[axis];
        triangles.select_nth_unstable_by(middle, |a, b| place(a).total_cmp(&place(b)));
        let (lower, upper) = triangles.split_at_mut(middle);
        Self { least, most, content: Content::Halves(Box::new([Self::new(lower), Self::new(upper)])) }
    }

    fn crosses_itself(&self, steps_left: &mut usize) -> bool {
        let Content::Halves(halves) = &self.content else { return false };
        halves.iter().any(|half| half.crosses_itself(steps_left)) || halves[0].crosses(&halves[1], steps_left)
    }

    fn crosses(&self, other: &Self, steps_left: &mut usize) -> bool {
        if self.least.cmpgt(other.most).any() || other.least.cmpgt(self.most).any() {
            return false;
        } else if *steps_left == 0 {
            return true;
        }
        *steps_left -= 1;
        match (&self.content, &other.content) {
            (Content::One(a), Content::One(b)) => has_edge_through(a, b) || has_edge_through(b, a),
            (Content::Halves(halves), _) => halves.iter().any(|half| other.crosses(half, steps_left)),
            (_, Content::Halves(halves)) => halves.iter().any(|half| self.crosses(half, steps_left)),
        }
    }
}

/// Touching counts, except at a corner that the two share.
fn has_edge_through(triangle: &Triangle, other: &Triangle) -> bool {
    let volume = |a: DVec3, b: DVec3, c: DVec3, d: DVec3| (b - a).cross(c - a).dot(d - a);
    let [a, b, c] = other.map(|corner| corner.as_dvec3());
    (0..3).any(|edge| {
        let ends = [triangle[edge], triangle[(edge + 1) % 3]];
        if ends.iter().any(|end| other.contains(end)) {
            return false;
        }
        let [from, to] = ends.map(|end| end.as_dvec3());
        let [start, end] = [from, to].map(|point| volume(a, b, c, point));
        let sides = || [(a, b), (b, c), (c, a)].map(|(first, second)| volume(from, to, first, second));
        start * end <= 0.0
            && start != end
            && (sides().iter().all(|&side| side >= 0.0) || sides().iter().all(|&side| side <= 0.0))
    })
}
