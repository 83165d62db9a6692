//! What the unit tests share.

use std::cell::RefCell;
use std::ffi::CStr;

use glam::{Vec2, Vec3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::DeviceOptions;
use crate::scene::mesh::Mesh;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// Points on a coarse lattice, so that shared, degenerate and folded triangles are common.
pub fn any_mesh() -> impl Strategy<Value = Mesh> {
    let vertices = prop::collection::vec(prop::array::uniform5(-2..3i8), 12);
    let triangles = prop::collection::vec(prop::array::uniform3(0..12u32), 1..20);
    (vertices, triangles, -6..7i32).prop_map(|(vertices, triangles, power)| Mesh {
        positions: vertices
            .iter()
            .map(|v| Vec3::new(v[0].into(), v[1].into(), v[2].into()) * 10f32.powi(power))
            .collect(),
        uvs: vertices.iter().map(|v| Vec2::new(v[3].into(), v[4].into())).collect(),
        indices: triangles.concat(),
        ..Mesh::default()
    })
}

pub fn validating() -> DeviceOptions {
    DeviceOptions { validate: true, ..DeviceOptions::default() }
}

thread_local! {
    static MESSAGES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Keeps messages even of a device that never finished opening.
pub fn note_validation_message(text: &CStr) {
    MESSAGES.with_borrow_mut(|all| all.push(text.to_string_lossy().into_owned()));
}

pub fn take_validation_messages() -> Vec<String> {
    MESSAGES.take()
}
