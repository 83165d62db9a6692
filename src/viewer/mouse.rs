//! Moves the camera and the light. Drags are in heights of the image, rightward and downward.

use glam::{DMat3, DVec2, DVec3};

use crate::scene::camera::{Camera, FRAMING_MARGIN, orbited};
use crate::scene::{Bounds, Light, View};

const DEGREES_A_HEIGHT: f64 = 220.0;

fn angles(offset: DVec3) -> [f64; 2] {
    [offset.x.atan2(offset.z), offset.y.atan2(offset.x.hypot(offset.z))].map(f64::to_degrees)
}

/// Runs `change` on the camera, which from then on no longer frames the model by itself.
fn place(view: &mut View, bounds: &Bounds, change: impl FnOnce(&mut Camera)) {
    if let Ok(mut camera) = Camera::new(view, bounds) {
        change(&mut camera);
        (view.eye, view.target, view.orbit) = (Some(camera.eye.into()), Some(camera.target.into()), None);
    }
}

pub fn pin(view: &mut View, bounds: &Bounds) {
    place(view, bounds, |_| ());
}

pub fn orbit(view: &mut View, bounds: &Bounds, drag: DVec2) {
    let Ok(camera) = Camera::new(view, bounds) else { return };
    let [around, above] = angles(camera.eye - camera.target);
    let turned = [around - DEGREES_A_HEIGHT * drag.x, (above + DEGREES_A_HEIGHT * drag.y).clamp(-89.0, 89.0)];
    match view.eye {
        None => view.orbit = Some(turned.map(|degrees| (100.0 * degrees).round() / 100.0)),
        Some(_) => place(view, bounds, |camera| {
            camera.eye = camera.target + orbited(DVec3::Z * camera.eye.distance(camera.target), turned)
        }),
    }
}

pub fn pan(view: &mut View, bounds: &Bounds, drag: DVec2) {
    let (ortho, slope) = (view.ortho, 2.0 * (0.5 * view.fov).to_radians().tan());
    place(view, bounds, |camera| {
        let shift = camera.axes()
            * DVec3::new(-drag.x, drag.y, 0.0)
            * ortho.unwrap_or(slope * camera.eye.distance(camera.target));
        (camera.eye, camera.target) = (camera.eye + shift, camera.target + shift);
    });
}

/// A factor below 1 comes closer.
pub fn zoom(view: &mut View, bounds: &Bounds, factor: f64) {
    let scaled = |length: f64| (length * factor).clamp(1e-3 * bounds.radius, 1e3 * bounds.radius);
    match &mut view.ortho {
        Some(height) => *height = scaled(*height),
        None => place(view, bounds, |camera| {
            camera.eye = camera.target + camera.axes().z_axis * scaled(camera.eye.distance(camera.target))
        }),
    }
}

/// Shows the whole model, from the direction that the camera has.
pub fn frame(view: &mut View, bounds: &Bounds) {
    if let (Some(_), Ok(camera)) = (view.eye, Camera::new(view, bounds)) {
        view.orbit = Some(angles(camera.eye - camera.target));
    }
    (view.eye, view.target, view.roll) = (None, None, 0.0);
    view.ortho = view.ortho.map(|_| 2.0 * FRAMING_MARGIN * bounds.radius);
}

/// Gives the camera and the light the same place beside `to` as they had beside `from`.
pub fn carry_over(view: &mut View, from: &Bounds, to: &Bounds) {
    let scale = to.radius / from.radius;
    let moved = |point: [f64; 3]| (to.center() + (DVec3::from(point) - from.center()) * scale).into();
    (view.eye, view.target, view.ortho) =
        (view.eye.map(moved), view.target.map(moved), view.ortho.map(|height| height * scale));
    if let Light::Position(at) = &mut view.light {
        *at = if view.light_in_view_space { at.map(|value| value * scale) } else { moved(*at) };
    }
}

/// Rolls the light around the model, the way that the pointer moves.
pub fn move_light(view: &mut View, bounds: &Bounds, drag: DVec2) {
    let Ok(camera) = Camera::new(view, bounds) else { return };
    let [x, y] = (drag * DEGREES_A_HEIGHT).to_array().map(f64::to_radians);
    let (on_screen, axes) = (DMat3::from_rotation_y(x) * DMat3::from_rotation_x(y), camera.axes());
    let (roll, center) = match view.light_in_view_space {
        true => (on_screen, axes.transpose() * (bounds.center() - camera.eye)),
        false => (axes * on_screen * axes.transpose(), bounds.center()),
    };
    view.light = match view.light {
        Light::Direction(toward) => Light::Direction((roll * DVec3::from(toward)).into()),
        Light::Position(at) => Light::Position((center + roll * (DVec3::from(at) - center)).into()),
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_model_and_the_light_follow_the_pointer() {
        let bounds = Bounds::around_origin(1.0);
        let front = View {
            eye: Some([0.0, 0.0, 5.0]),
            ortho: Some(4.0),
            light: Light::Direction([0.0, 0.0, 1.0]),
            ..View::default()
        };
        let after = |change: fn(&mut View, &Bounds, DVec2), drag: DVec2| {
            let mut view = front.clone();
            change(&mut view, &bounds, drag);
            view
        };
        let quarter = 90.0 / DEGREES_A_HEIGHT;
        assert!(
            DVec3::from(after(orbit, DVec2::X * quarter).eye.unwrap()).abs_diff_eq(DVec3::new(-5.0, 0.0, 0.0), 1e-9)
        );
        assert_eq!(after(pan, DVec2::new(0.5, 0.25)).target, Some([-2.0, 1.0, 0.0]));
        let Light::Direction(toward) = after(move_light, DVec2::Y * quarter).light else { panic!() };
        assert!(DVec3::from(toward).abs_diff_eq(DVec3::NEG_Y, 1e-9));
    }
}
