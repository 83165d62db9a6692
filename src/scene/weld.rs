//! Finds the vertices that stand at one point.

use glam::Vec3;

use super::mesh::{Numbering, extent};

pub struct Welded {
    /// Each vertex's point. Points are numbered from 0, in order of their first vertex.
    pub points: Vec<u32>,
    pub point_count: usize,
}

/// Positions that agree to a millionth of the mesh's size are one point.
pub fn weld(positions: &[Vec3]) -> Welded {
    const HALF_CELLS: f64 = (1 << 19) as f64;
    let (min, max) = extent(positions);
    let (min, max) = (min.as_dvec3(), max.as_dvec3());
    let (center, scale) = (0.5 * (min + max), 2.0 * HALF_CELLS / (max - min).max_element());
    let cell = |position: &Vec3| {
        let cell = ((position.as_dvec3() - center) * scale + (HALF_CELLS + 0.5)).as_ivec3().as_u64vec3();
        cell.x << 42 ^ cell.y << 21 ^ cell.z
    };
    let mut numbering: Numbering<u64> = Numbering::with_capacity(positions.len());
    // The cells come first, so that the processor can overlap the lookups.
    let cells: Vec<u64> = positions.iter().map(cell).collect();
    let points: Vec<u32> = cells.iter().map(|&cell| numbering.number(cell)).collect();
    Welded { points, point_count: numbering.into_keys().len() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn minus_zero_welds_with_zero() {
        let welded = weld(&[Vec3::new(-0.0, 1.0, 0.0), Vec3::new(0.0, 1.0, -0.0), -Vec3::Y]);
        assert_eq!((welded.points, welded.point_count), (vec![0, 0, 1], 2));
    }
}
