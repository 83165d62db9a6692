//! The cameras that a model's file has.

use glam::{DAffine3, DVec3};
use serde::Serialize;

use super::camera::Camera;
use super::{Bounds, View};
use crate::error::{Result, suggest, usage_error};
use crate::flags::CAMERA;

#[derive(Debug, Clone, Serialize)]
pub struct FileCamera {
    pub name: String,
    /// Its index in the file's own list.
    pub index: usize,
    /// It looks down its −Z, with its +Y up.
    #[serde(skip)]
    pub place: DAffine3,
    /// The vertical field of view in degrees, or else the height of an orthographic view.
    pub fov: Option<f64>,
    pub ortho: Option<f64>,
    /// The distance of its near plane.
    pub near: f64,
}

/// By its name, or else its index.
pub fn choose(cameras: &[FileCamera], given: &str) -> Result<FileCamera> {
    let by_index = || cameras.iter().find(|camera| given.parse() == Ok(camera.index));
    match cameras.iter().find(|camera| camera.name == given).or_else(by_index) {
        Some(camera) => Ok(camera.clone()),
        None if cameras.is_empty() => Err(usage_error!("it has no cameras; leave out {CAMERA}")),
        None => Err(usage_error!(
            "it has no camera '{given}'; {}",
            suggest(given, cameras.iter().map(|camera| &camera.name))
        )),
    }
}

impl FileCamera {
    pub fn aim(&self, view: &View, bounds: &Bounds) -> View {
        let (eye, forward) = (self.place.translation, -self.place.z_axis.normalize_or(DVec3::Z));
        // A view's near plane stands a hundredth of the way to its target.
        let to_center = forward.dot(bounds.center() - eye).max(0.01 * bounds.radius);
        let target = eye + forward * (100.0 * self.near).clamp(1e-6 * bounds.radius, to_center);
        let level = Camera { eye, target, roll: 0.0 }.axes();
        let roll = f64::atan2(-self.place.y_axis.dot(level.x_axis), self.place.y_axis.dot(level.y_axis)).to_degrees();
        View {
            eye: Some(eye.into()),
            target: Some(target.into()),
            roll: view.roll + (roll * 1e6).round() / 1e6,
            fov: self.fov.unwrap_or(view.fov),
            ortho: self.ortho,
            ..view.clone()
        }
    }
}
