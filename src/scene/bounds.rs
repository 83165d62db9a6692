//! The box and the sphere around a model.

use glam::{BVec3, DVec3, Vec3};

use super::Piece;
use super::motion::{Motion, Pose};
use crate::error::{Result, failure};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
    /// Of the sphere around the box's centre that holds every vertex.
    pub radius: f64,
}

/// Past this many placed vertices, each mesh stands in with the corners of its own box.
const EXACT_VERTICES: usize = 30_000_000;

impl Bounds {
    pub fn around_origin(radius: f64) -> Self {
        Self { min: DVec3::splat(-radius), max: DVec3::splat(radius), radius }
    }

    pub fn center(&self) -> DVec3 {
        0.5 * (self.min + self.max)
    }

    /// Around the whole of any `motion`.
    pub(super) fn of(pieces: &[Piece], motion: Option<&Motion>) -> Result<Self> {
        if pieces.is_empty() {
            return Ok(Self { radius: 1.0, ..Self::around_origin(0.0) });
        }
        let placed: usize = pieces.iter().map(|piece| piece.mesh.positions.len() * piece.instances.len()).sum();
        let count = (EXACT_VERTICES / 4 / placed).clamp(8, 96);
        let poses: Vec<Vec<Pose>> = motion.map_or(Vec::new(), |motion| {
            motion.animation.telling_times(count).into_iter().map(|time| motion.at(time)).collect()
        });
        let (mut min, mut max) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        each_point(pieces, &poses, placed <= EXACT_VERTICES, |point| (min, max) = (min.min(point), max.max(point)));
        let center = 0.5 * (min + max);
        let mut squared: f64 = 0.0;
        each_point(pieces, &poses, placed <= EXACT_VERTICES, |point| {
            squared = squared.max(point.distance_squared(center))
        });
        if !(squared.is_finite() && center.is_finite()) {
            return Err(failure!("the model's transforms make it endlessly large; check their scales"));
        }
        Ok(Self { min, max, radius: if squared > 0.0 { squared.sqrt() } else { 1.0 } })
    }
}

/// `poses` has those of all the pieces, at each of some times.
fn each_point(pieces: &[Piece], poses: &[Vec<Pose>], exact: bool, mut visit: impl FnMut(DVec3)) {
    for (index, piece) in pieces.iter().enumerate() {
        if let Some(skin) = piece.mesh.moving_skin() {
            for pose in poses.iter().map(|all| &all[index]) {
                for (&rest, &origin) in piece.mesh.positions.iter().zip(&piece.mesh.origins) {
                    let point = skin.position(origin, rest, pose).as_dvec3();
                    piece.instances.iter().for_each(|instance| visit(instance.transform_point3(point)));
                }
            }
            continue;
        }
        let corners: Option<[Vec3; 8]> = (!exact).then(|| {
            let (min, max) = super::mesh::extent(&piece.mesh.positions);
            std::array::from_fn(|i| Vec3::select(BVec3::new(i & 1 == 0, i & 2 == 0, i & 4 == 0), min, max))
        });
        let points: &[Vec3] = corners.as_ref().map_or(&piece.mesh.positions, |corners| corners);
        for instance in &piece.instances {
            points.iter().for_each(|point| visit(instance.transform_point3(point.as_dvec3())));
        }
    }
}
