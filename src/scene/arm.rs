//! The built-in model `arm`: a limb with an elbow, which bends, then twists, and then stretches.

use std::sync::Arc;

use glam::{DMat4, DQuat, DVec3};

use super::model::Model;
use super::motion::{Animation, AnimationName, Channel, Influence, Interpolation, Joint, Node, Property, Skin};

/// `model` is a limb along X, from −1 to 1. Its elbow is at the origin.
pub fn add_skin(model: &mut Model, is_moving: bool) {
    /// How far the elbow's weight reaches to each side.
    const BLEND: f32 = 0.35;
    let mesh = &mut model.pieces[0].mesh;
    let influences = |x: f32| {
        let t = (0.5 + 0.5 * x / BLEND).clamp(0.0, 1.0);
        let elbow = t * t * (3.0 - 2.0 * t);
        let mut both =
            vec![Influence { joint: 0, weight: 1.0 - elbow, slot: 0 }, Influence { joint: 1, weight: elbow, slot: 1 }];
        both.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        both.retain(|influence| influence.weight > 0.0);
        both
    };
    mesh.set_skin(Arc::new(Skin {
        joints: [0, 1].map(|node| Joint { node, inverse_bind: DMat4::IDENTITY }).into(),
        influences: mesh.positions.iter().map(|position| influences(position.x)).collect(),
        is_moving,
        ..Skin::default()
    }));
    let animation = animation();
    model.animations = vec![AnimationName { name: "flex".to_owned(), seconds: animation.seconds }];
    model.animation = is_moving.then_some(animation);
}

/// It is most bent at 1 s, most twisted at 3 s, and most stretched at 5 s.
fn animation() -> Animation {
    let node = |parent: Option<usize>| Node {
        parent,
        scale: DVec3::ONE,
        rotation: DQuat::IDENTITY,
        translation: DVec3::ZERO,
        matrix: None,
    };
    let channel = |property: Property, times: &[f64], values: &[f64]| Channel {
        node: 1,
        property,
        interpolation: Interpolation::Linear,
        times: times.to_vec(),
        values: values.to_vec(),
    };
    let (rest, bent, twisted) =
        (DQuat::IDENTITY, DQuat::from_rotation_z(100f64.to_radians()), DQuat::from_rotation_x(160f64.to_radians()));
    let rotations = [rest, bent, rest, twisted, rest].map(|rotation| rotation.to_array());
    let scales: [[f64; 3]; 3] = [[1.0; 3], [1.2, 2.0, 0.5], [1.0; 3]];
    let channels = vec![
        channel(Property::Rotation, &[0.0, 1.0, 2.0, 3.0, 4.0], rotations.as_flattened()),
        channel(Property::Scale, &[4.0, 5.0, 6.0], scales.as_flattened()),
    ];
    Animation::new(vec![node(None), node(Some(0))], channels)
}
