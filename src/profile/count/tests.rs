//! What needs the instrumented image, or a lesser device. `tests/product/profile.rs` has the counts.

use super::*;
use crate::testing::validating;
use crate::{DeviceOptions, Scene, Variant, View};

fn case(variant: Variant) -> Case {
    Case::new(
        &Arc::new(Scene::load("torus:segments=8", &Default::default()).unwrap()),
        variant,
        &View { size: [24, 24], msaa: 1, ..View::default() },
    )
}

#[test]
fn every_preset_and_every_form_draws_the_same_image_while_it_is_counted() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let presets =
        catalogue::built_ins().unwrap().into_iter().flat_map(|effect| Variant::new(effect).presets().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let holes = "#version 330\nin vec3 normal; out vec4 c; void cut() { if (normal.y > .3) discard; } void main() { cut(); c = vec4(normal, 1); }";
    std::fs::write(folder.path().join("holes.fs"), holes).unwrap();
    let forms = ["fixed.frag", "core.fs", "three.frag", "both.hlsl", "toy.glsl", "swapped.frag"]
        .map(|file| format!("tests/fixtures/inputs/shaders/{file}"));
    let others = [format!("{}/holes.fs", folder.path().display()), "tests/fixtures/seeds/spirv:k[1]=1".to_owned()];
    for variant in presets.chain(forms.iter().chain(&others).map(|spec| Variant::parse(spec).unwrap())) {
        let case = case(variant);
        let (profile, counted) = Profiler::default().count(&mut renderer, &case).unwrap();
        let plain = renderer.render(&case.scene, &case.variant, &case.view).unwrap();
        assert!(counted == plain && profile.total().operations > 0, "{}", case.variant);
    }
    renderer.close().unwrap();
}

#[test]
fn the_copies_of_an_inlined_function_share_their_counters() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let mut profiler = Profiler::default();
    profiler.count(&mut renderer, &case(Variant::parse("surface").unwrap())).unwrap();
    // Its vertex shader has about 150 lines, which inlining turns into over 1,000 basic blocks.
    let counters = profiler.known[0].blocks[0].as_ref().unwrap().len();
    assert!(counters < 150, "{counters}");
    drop(profiler);
    renderer.close().unwrap();
}

#[test]
fn a_device_that_cannot_store_from_a_stage_gives_the_rest() {
    let mut renderer =
        Renderer::new(&DeviceOptions { pretend: |adapter| adapter.stores[0] = false, ..validating() }).unwrap();
    let mut profiler = Profiler::default();
    let (profile, _) = profiler.count(&mut renderer, &case(Variant::parse("rim").unwrap())).unwrap();
    assert!(profile.stages[0].operations.is_none() && profile.stages[1].operations > Some(0));
    assert!(profiler.warnings[0].contains("cannot store from a vertex shader"));
    drop(profiler);
    renderer.close().unwrap();
}
