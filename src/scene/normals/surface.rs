//! The triangles of a mesh, as smoothing sees them.

use std::f32::consts::{FRAC_PI_4, PI};

use glam::{DVec3, Vec3, Vec3A};

/// Smoothing groups. In any other group, all neighbours of the same group are smoothed together.
pub const BY_ANGLE: u32 = 0;

pub const FLAT: u32 = u32::MAX;

/// Rounding off a fold this slight moves the shading of each side by about one level in 255.
const UNSEEN_DEGREES: f32 = 0.5;

pub struct SmoothingMesh<'a> {
    pub positions: &'a [Vec3],
    pub indices: &'a [u32],
    groups: &'a [u32],
    /// The cosine of the smoothing angle.
    pub smooth_above: f32,
    /// Faces this close to one face are all within the smoothing angle of each other, or nearly flat.
    pub all_smooth_above: f32,
}

#[derive(Clone, Copy, Default)]
pub struct Face {
    /// Zero for a triangle with no area.
    pub normal: Vec3,
    pub group: u32,
}

pub struct Triangle {
    pub face: Face,
    /// At each of its corners. None is quite zero, so that the thinnest sliver still gives a direction.
    pub angles: [f32; 3],
}

impl<'a> SmoothingMesh<'a> {
    pub fn new(positions: &'a [Vec3], indices: &'a [u32], degrees: f32, groups: &'a [u32]) -> Self {
        let smooth_above = degrees.to_radians().cos() - 1e-5;
        let all_smooth_above = (0.5 * degrees).max(UNSEEN_DEGREES).to_radians().cos();
        Self { positions, indices, groups, smooth_above, all_smooth_above }
    }

    #[inline(always)]
    pub fn triangle(&self, index: usize) -> Triangle {
        let position = |corner: usize| self.positions[self.indices[3 * index + corner] as usize];
        let (a, b, c) = (position(0), position(1), position(2));
        // In 64 bits, no model's unit underflows.
        let (ab, bc, ca) = ((b - a).as_dvec3(), (c - b).as_dvec3(), (a - c).as_dvec3());
        let across = ca.cross(ab);
        let per_area = across.length_recip();
        let group = self.groups.get(index).copied().unwrap_or(BY_ANGLE);
        if !per_area.is_normal() {
            return Triangle { face: Face { normal: Vec3::ZERO, group }, angles: [0.0; 3] };
        }
        // Any two of its edges have the same cross product, and the dot over the cross is a cotangent.
        let cotangents = -per_area * DVec3::new(ca.dot(ab), ab.dot(bc), bc.dot(ca));
        let angles = arccot(cotangents.as_vec3a()).max(Vec3A::splat(1e-6));
        Triangle { face: Face { normal: (per_area * across).as_vec3(), group }, angles: angles.to_array() }
    }
}

impl Face {
    /// Whether the two are smoothed together, where the cosine between them must be `above` this.
    #[inline]
    pub fn joins(self, other: Self, above: f32) -> bool {
        // In a group, only a face folded flat onto its neighbour stays apart: the two would cancel.
        let above = if self.group == BY_ANGLE { above } else { -0.999 };
        self.group == other.group && self.group != FLAT && self.normal.dot(other.normal) >= above
    }

    /// Only triangles with no area are left without a direction, and they are never seen.
    #[inline]
    pub fn normalize_or_own(self, sum: Vec3) -> Vec3 {
        sum.try_normalize().or_else(|| self.normal.try_normalize()).unwrap_or(Vec3::Z)
    }
}

/// From 0 to π, three at once. Abramowitz and Stegun 4.4.47: within 2e-5, and many times faster than `atan2`.
#[inline(always)]
fn arccot(cotangents: Vec3A) -> Vec3A {
    // The tangent of 45° less the acute angle, which lies in the series' range of −1 to 1.
    let t = 1.0 - 2.0 / (cotangents.abs() + 1.0);
    let t2 = t * t;
    let acute =
        FRAC_PI_4 - t * (0.999_866 + t2 * (-0.330_299_5 + t2 * (0.180_141 + t2 * (-0.085_133 + t2 * 0.020_835_1))));
    Vec3A::select(cotangents.cmplt(Vec3A::ZERO), PI - acute, acute)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_weighs_as_its_angle() {
        for degrees in [0.001, 1.0, 30.0, 45.0, 89.0, 90.0, 120.0, 179.9f32] {
            let angle = degrees.to_radians();
            let positions = [Vec3::ZERO, Vec3::X, Vec3::new(angle.cos(), angle.sin(), 0.0)];
            let triangle = SmoothingMesh::new(&positions, &[0, 1, 2], 0.0, &[]).triangle(0);
            let expected = Vec3::new(angle, 0.5 * (PI - angle), 0.5 * (PI - angle));
            assert!(Vec3::from(triangle.angles).abs_diff_eq(expected, 5e-5), "{degrees}: {:?}", triangle.angles);
            assert_eq!(triangle.face.normal, Vec3::Z);
        }
    }
}
