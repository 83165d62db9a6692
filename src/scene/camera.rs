//! Turns a view into matrices.
//!
//! Shaders work in a space where the model fits the unit sphere. The step there from the model's
//! own units is taken here in 64 bits, so a model far from the origin loses no detail.

use glam::{DAffine3, DMat3, DMat4, DVec3, DVec4};

use super::{Bounds, Light, View};
use crate::error::{Result, usage_error};
use crate::flags::{EYE, TARGET};

/// The most that the near plane stands from an eye near the model, in the model's radii.
const NEAR: f64 = 0.01;
const DEFAULT_ORBIT: [f64; 2] = [25.0, 20.0];
pub const FRAMING_MARGIN: f64 = 1.06;

/// A camera in the model's own units.
#[derive(Debug, Clone, Copy)]
pub struct Camera {
    pub eye: DVec3,
    pub target: DVec3,
    /// In degrees.
    pub roll: f64,
}

/// What shaders need to know of the camera and the light. `frame.glsl` describes each field.
pub struct Projection {
    pub view_projection: DMat4,
    pub view: DMat4,
    pub eye: DVec4,
    pub light: DVec4,
    pub pixel: f64,
    pub nearness: [f64; 2],
}

pub fn to_unit_sphere(bounds: &Bounds) -> DAffine3 {
    DAffine3::from_scale(DVec3::splat(1.0 / bounds.radius)) * DAffine3::from_translation(-bounds.center())
}

/// Turns `offset` around the Y axis and raises it, by angles in degrees.
pub fn orbited(offset: DVec3, [around, above]: [f64; 2]) -> DVec3 {
    let azimuth = offset.x.atan2(offset.z) + around.to_radians();
    let elevation = offset.y.atan2(offset.x.hypot(offset.z)) + above.to_radians();
    offset.length() * DVec3::new(azimuth.sin() * elevation.cos(), elevation.sin(), azimuth.cos() * elevation.cos())
}

impl Camera {
    pub fn new(view: &View, bounds: &Bounds) -> Result<Self> {
        let target = view.target.map_or(bounds.center(), DVec3::from);
        let offset = match (view.eye, view.orbit) {
            (Some(eye), None) => DVec3::from(eye) - target,
            (Some(eye), Some(orbit)) => orbited(DVec3::from(eye) - target, orbit),
            (None, orbit) => {
                let narrowest = ((0.5 * view.fov).to_radians().tan() * aspect(view).min(1.0)).atan();
                orbited(DVec3::Z * FRAMING_MARGIN * bounds.radius / narrowest.sin(), orbit.unwrap_or(DEFAULT_ORBIT))
            }
        };
        match offset.length() / bounds.radius {
            ..1e-9 => Err(usage_error!("the eye is on its target, so it looks nowhere; move {EYE} or {TARGET}")),
            1e-9..1e15 => Ok(Self { eye: target + offset, target, roll: view.roll }),
            _ => Err(usage_error!("the eye is too far away to see the model; move {EYE}")),
        }
    }

    /// Its columns point right, up and backward.
    pub fn axes(&self) -> DMat3 {
        let back = (self.eye - self.target).normalize();
        // Straight above or below, any right will do, and rounding must not pick it.
        let right = if back.x.hypot(back.z) < 1e-20 { DVec3::X } else { DVec3::Y.cross(back).normalize() };
        DMat3::from_cols(right, back.cross(right), back) * DMat3::from_rotation_z(self.roll.to_radians())
    }

    pub fn project(&self, view: &View, bounds: &Bounds) -> Projection {
        // The turntable turns the camera and the light the other way, which looks the same.
        let turn = DMat3::from_rotation_y(-view.turn.to_radians());
        let place = |point: DVec3| turn * (point - bounds.center()) / bounds.radius;
        let (eye, axes) = (place(self.eye), turn * self.axes());
        let to_view = DMat4::from_mat3(axes.transpose()) * DMat4::from_translation(-eye);
        let depth = eye.dot(axes.z_axis);
        let half_height = view.ortho.map_or((0.5 * view.fov).to_radians().tan(), |height| 0.5 * height / bounds.radius);

        // Vulkan's y runs down. Depth runs from 1 near to 0 far, where floats are densest. The
        // planes stand well clear of the model, since a vertex shader may move it.
        let (z, w) = if view.ortho.is_some() {
            let (near, far) = (depth - 32.0, depth + 32.0);
            (DVec4::new(0.0, 0.0, 1.0, far) / (far - near), DVec4::W)
        } else {
            let close = NEAR * (self.eye.distance(self.target) / bounds.radius).min(1.0);
            let (near, far) = ((depth - 200.0).max(close), depth.max(0.0) + 200.0);
            (DVec4::new(0.0, 0.0, near, near * far) / (far - near), DVec4::NEG_Z)
        };
        let projection =
            DMat4::from_cols(DVec4::X / (half_height * aspect(view)), DVec4::NEG_Y / half_height, z, w).transpose();
        let depth_at = |distance: f64| {
            let point = DVec4::new(0.0, 0.0, if view.ortho.is_some() { -distance } else { -distance.max(0.1) }, 1.0);
            z.dot(point) / w.dot(point)
        };
        let (front, back) = (depth_at(depth - 1.0), depth_at(depth + 1.0));
        let nearness = 1.0 / (front - back).max(1e-12);

        let light = match (view.light, view.light_in_view_space) {
            (Light::Direction(toward), in_view) => {
                (if in_view { axes } else { turn } * DVec3::from(toward).normalize_or(DVec3::Z)).extend(0.0)
            }
            (Light::Position(at), true) => (eye + axes * DVec3::from(at) / bounds.radius).extend(1.0),
            (Light::Position(at), false) => place(at.into()).extend(1.0),
        };
        Projection {
            view_projection: projection * to_view,
            view: to_view,
            eye: if view.ortho.is_some() { axes.z_axis.extend(0.0) } else { eye.extend(1.0) },
            light,
            pixel: 2.0 * half_height / f64::from(view.size[1]),
            nearness: [nearness, -back * nearness],
        }
    }
}

/// Whether the view sees the model from outside, with the near plane cutting into none of it.
pub fn is_outside(view: &View, bounds: &Bounds) -> bool {
    let half_height = (0.5 * view.fov).to_radians().tan();
    let to_near_corner = NEAR * DVec3::new(half_height * aspect(view), half_height, 1.0).length();
    let is_clear = |camera: Camera| camera.eye.distance(bounds.center()) / bounds.radius > 1.0 + to_near_corner;
    view.ortho.is_some() || Camera::new(view, bounds).is_ok_and(is_clear)
}

fn aspect(view: &View) -> f64 {
    f64::from(view.size[0]) / f64::from(view.size[1])
}
