//! Cuts polygons into triangles, and keeps far coordinates exact.

use glam::{DAffine3, DVec3, Vec3};

/// Emits n − 2 triangles of corner numbers, wound as the polygon is.
#[inline]
pub fn triangulate(corners: usize, position: impl Fn(usize) -> Vec3, mut emit: impl FnMut([usize; 3])) {
    if corners == 3 {
        return emit([0, 1, 2]);
    }
    let point = |corner: usize| (position(corner % corners) - position(0)).as_dvec3();
    let normal: DVec3 = (1..corners).map(|corner| point(corner).cross(point(corner + 1))).sum();
    let faces_out = |[a, b, c]: [usize; 3]| (point(b) - point(a)).cross(point(c) - point(a)).dot(normal) >= 0.0;
    let fan = (2..corners).map(|corner| [0, corner - 1, corner]);
    let Some(unit) = normal.try_normalize().filter(|_| !fan.clone().all(faces_out)) else {
        return fan.for_each(emit);
    };
    let (x, y) = unit.any_orthonormal_pair();
    let mut ears: Vec<u32> = Vec::new();
    earcut::Earcut::new().earcut(
        (0..corners).map(|corner| [point(corner).dot(x), point(corner).dot(y)]),
        &[],
        &mut ears,
    );
    let ears = ears.as_chunks::<3>().0.iter().map(|ear| ear.map(|corner| corner as usize));
    let wound = ears.map(|[a, b, c]| if faces_out([a, b, c]) { [a, b, c] } else { [a, c, b] });
    // Corners in a straight line give no ear, and the count is kept with empty triangles.
    wound.chain(std::iter::repeat([0; 3])).take(corners - 2).for_each(emit);
}

/// 32-bit positions around the vertex `anchor`, and the transform that puts them back.
pub fn around_anchor<'a>(positions: impl Iterator<Item = &'a DVec3>, anchor: Option<DVec3>) -> (Vec<Vec3>, DAffine3) {
    let origin = anchor.filter(|anchor| anchor.is_finite()).unwrap_or_default();
    (positions.map(|position| (position - origin).as_vec3()).collect(), DAffine3::from_translation(origin))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn the_triangles_of_a_star_cover_it_once(radii in prop::collection::vec(0.1..1.0f32, 4..20), tilt in 0.0..6.0f32) {
            let step = std::f32::consts::TAU / radii.len() as f32;
            let turn = glam::Quat::from_rotation_x(tilt);
            let at = |i: usize| turn * (glam::Vec2::from_angle(step * i as f32) * radii[i % radii.len()]).extend(0.0);
            let mut areas = Vec::new();
            triangulate(radii.len(), at, |[a, b, c]| areas.push((at(b) - at(a)).cross(at(c) - at(a)).dot(turn * Vec3::Z)));
            let whole: f32 = (0..radii.len()).map(|i| at(i).cross(at(i + 1)).length()).sum();
            prop_assert_eq!(areas.len(), radii.len() - 2);
            prop_assert!(areas.iter().all(|&area| area > -1e-5) && (areas.iter().sum::<f32>() - whole).abs() < 1e-4);
        }
    }
}
