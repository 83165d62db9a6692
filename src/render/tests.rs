//! What needs a hand inside the renderer: injected faults, lesser devices and counted memory.
//! `scripts/test` runs these on each driver.

use std::sync::Arc;

use ash::vk;

use super::case::Case;
use super::*;
use crate::bench::{self, BenchOptions};
use crate::gpu::{Adapter, faults};
use crate::host::counting::{allocations_on_this_thread, live_bytes};
use crate::testing::{take_validation_messages, validating};
use crate::{ErrorKind, SceneOptions};

fn cube() -> Arc<Scene> {
    Arc::new(Scene::load("cube", &SceneOptions::default()).unwrap())
}

fn small() -> View {
    View { size: [16, 16], ..View::default() }
}

fn variant(spec: &str) -> Variant {
    Variant::parse(spec).unwrap()
}

fn pretending(pretend: fn(&mut Adapter)) -> Renderer {
    Renderer::new(&DeviceOptions { pretend, ..validating() }).unwrap()
}

#[test]
fn each_call_fails_in_turn_with_no_leak_and_no_message() {
    let cases = [Case::new(&cube(), variant("phong:alpha=0.5"), &small())];
    let options = BenchOptions { samples: Some(1), warmup: Some(0), queue_depth: Some(2), ..BenchOptions::default() };
    // One device serves most of the turns, which also shows that it works on after each fault.
    let mut device = (0..).find_map(|calls| {
        faults::fail_after(calls, vk::Result::ERROR_OUT_OF_HOST_MEMORY);
        let opened = Device::new(&validating(), None);
        assert_eq!(opened.is_err(), faults::struck());
        opened.ok()
    });
    for calls in 0.. {
        faults::fail_after(calls, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        let outcome = Renderer::on(device.clone().unwrap())
            .and_then(|mut renderer| bench::benchmark(&mut renderer, &cases, &options));
        let struck = faults::struck();
        assert_eq!(
            (device.as_ref().unwrap().in_use(), take_validation_messages()),
            (Default::default(), Vec::new()),
            "call {calls}"
        );
        match outcome {
            Err(error) => assert!(struck && error.to_string().contains("not enough memory"), "{error}"),
            Ok(_) => {
                assert!(!struck && calls > 100, "call {calls}");
                return device.take().unwrap().close().unwrap();
            }
        }
    }
}

#[test]
fn a_renderer_draws_the_right_image_after_a_failed_upload() {
    let (mut renderer, spec) = (Renderer::new(&validating()).unwrap(), variant("normal-map"));
    let expected = renderer.render(&cube(), &spec, &small()).unwrap();
    for calls in (0..60).step_by(3) {
        let scene = cube();
        faults::fail_after(calls, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        assert_eq!(renderer.render(&scene, &spec, &small()).is_err(), faults::struck());
        assert!(renderer.render(&scene, &spec, &small()).unwrap() == expected, "call {calls}");
    }
    renderer.close().unwrap();
}

#[test]
fn bench_keeps_its_samples_when_the_device_is_lost_and_names_the_pass() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let cases = [Case::new(&cube(), variant("flat"), &small())];
    let options = BenchOptions { samples: Some(20), warmup: Some(0), ..BenchOptions::default() };
    let (results, outcome) = bench::run(&mut renderer, &cases, &options, &mut |stage, done| {
        if stage == bench::Phase::Sampling && done == 0.5 {
            // Recording and submitting pass, and the wait fails.
            faults::fail_after(2, vk::Result::ERROR_DEVICE_LOST);
        }
        true
    })
    .unwrap();
    let error = outcome.unwrap_err();
    assert!(error.kind() == ErrorKind::DeviceLost && error.to_string().contains("pass '"), "{error}");
    assert_eq!((results.partial, results.cases[0].gpu_ns.samples.len()), (true, 10));
    renderer.close().unwrap();
}

#[test]
fn lesser_devices_draw_the_same_image() {
    let draw = |mut renderer: Renderer| {
        let image = renderer.render(&cube(), &variant("toon:outline=1"), &small()).unwrap();
        renderer.close().unwrap();
        image
    };
    let no_timestamps: fn(&mut Adapter) = |adapter| adapter.queue_families[0].timestamp_bits = 0;
    let expected = draw(pretending(|_| ()));
    for lesser in
        [no_timestamps, |adapter| adapter.api_version = vk::API_VERSION_1_2, |adapter| adapter.uniform_alignment = 256]
    {
        assert!(draw(pretending(lesser)) == expected);
    }
    let refusal = bench::benchmark(
        &mut pretending(no_timestamps),
        &[Case::new(&cube(), variant("flat"), &small())],
        &BenchOptions::default(),
    );
    assert!(refusal.unwrap_err().to_string().contains("has no GPU timestamps"));
}

#[test]
fn a_texture_too_large_for_the_device_is_scaled_down_with_a_warning() {
    let (mut renderer, scene) = (pretending(|adapter| adapter.max_image_side = 200), cube());
    let drawing = renderer.prepare(&scene, &variant("phong"), &small()).unwrap();
    assert!(drawing.memory().iter().any(|allocated| allocated.name.starts_with("bricks (128x128")));
    assert!(scene.take_warnings()[0].contains("scaled down to 128x128"));
    drop(drawing);
    renderer.close().unwrap();
}

#[test]
fn a_steady_frame_allocates_nothing_and_a_new_number_needs_no_pipeline() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let mut drawing = renderer.prepare(&cube(), &variant("parallax"), &small()).unwrap();
    let (changed, turned) = (variant("parallax:bump=0.1:steps=3"), View { turn: 30.0, ..small() });
    assert!(drawing.fits(&changed, &turned) && !drawing.fits(&variant("parallax:method=steep"), &turned));
    let frame = |_| {
        let before = allocations_on_this_thread();
        drawing.update(&changed, &turned).unwrap();
        renderer.slot.record(&drawing).unwrap();
        renderer.slot.commands.submit().unwrap();
        renderer.slot.commands.wait().unwrap();
        assert!(renderer.slot.timer.read().unwrap().is_some());
        (allocations_on_this_thread() - before, renderer.device.in_use())
    };
    let counts: [_; 5] = std::array::from_fn(frame);
    assert_eq!(counts[1..], [(0, counts[0].1); 4]);
    assert!(renderer.draw(&drawing).unwrap() == renderer.render(&cube(), &changed, &turned).unwrap());
    drop(drawing);
    renderer.close().unwrap();
}

#[test]
fn ten_thousand_frames_with_switches_and_reloads_leave_memory_flat() {
    // Shaders compile on threads of their own, so the whole process is counted, and no other test may share it.
    if std::env::var_os("NORMLAB_ALONE").is_none() {
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let output = alone.arg("ten_thousand_frames").env("NORMLAB_ALONE", "1").output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout);
        return assert!(said.contains("ok. 1 passed"), "{said}");
    }
    let mut renderer = Renderer::new(&validating()).unwrap();
    let mut cycle = || {
        let scene = cube();
        for (spec, side) in [
            ("tests/fixtures/effect-1:glow=true", 8),
            ("toon:outline=1", 9),
            ("phong:alpha=0.5", 8),
            ("surface:segments=2", 10),
        ] {
            let drawing =
                renderer.prepare(&scene, &variant(spec), &View { size: [side; 2], msaa: 1, ..small() }).unwrap();
            (0..125).for_each(|_| drop(renderer.draw(&drawing).unwrap()));
        }
        (renderer.device.in_use(), live_bytes())
    };
    let levels: [_; 20] = std::array::from_fn(|_| cycle());
    assert_eq!(levels[3].0, levels[19].0);
    assert!((levels[19].1 - levels[3].1).abs() < 16_000, "{levels:?}");
    renderer.close().unwrap();
}

#[test]
fn a_prepared_drawing_holds_only_the_memory_that_it_lists() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let drawing = renderer.prepare(&cube(), &variant("normal-map"), &small()).unwrap();
    let listed: u64 = drawing.memory().iter().map(|allocated| allocated.bytes).sum();
    // The rest is the few words in which the GPU notes its progress.
    let rest = renderer.device.in_use().bytes - listed;
    assert!(listed > 1 << 20 && rest < 16_000, "{listed} {rest}");
    drop(drawing);
    renderer.close().unwrap();
}

#[test]
fn a_drawing_does_not_follow_the_eye_into_the_model() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let from = |z| View { eye: Some([0.0, 0.0, z]), ..small() };
    let drawing = renderer.prepare(&cube(), &variant("phong"), &from(5.0)).unwrap();
    assert_eq!([3.0, 0.5].map(|z| drawing.fits(&variant("phong"), &from(z))), [true, false]);
}

#[test]
fn a_textured_model_keeps_its_texture_after_a_bare_one() {
    let (mut bare, phong) = (Scene::load("cube", &Default::default()).unwrap(), variant("phong"));
    bare.materials[0].albedo = None;
    let draw = |scenes: &[&Scene]| {
        let mut renderer = Renderer::new(&validating()).unwrap();
        let images: Vec<_> = scenes.iter().map(|scene| renderer.render(scene, &phong, &small()).unwrap()).collect();
        renderer.close().unwrap();
        images
    };
    let both = draw(&[&bare, &cube()]);
    assert!(both[0] != both[1] && both[1] == draw(&[&cube()])[0]);
}

#[test]
fn every_preset_is_clean_and_the_same_with_no_timer() {
    let (mut renderer, cube) = (Renderer::new(&validating()).unwrap(), cube());
    let arm =
        Scene::load("arm:segments=4", &SceneOptions { animation: Some("0".to_owned()), ..Default::default() }).unwrap();
    let can_tessellate = renderer.device.adapter.shader_features.core.tessellation_shader == ash::vk::TRUE;
    for effect in &crate::effect::catalogue::built_ins().unwrap() {
        let scene = match effect.name.source.as_str() {
            "displace" if !can_tessellate => continue,
            "rim" | "skin" => &arm,
            _ => &*cube,
        };
        let presets = Variant::new(effect.clone()).presets().unwrap();
        for (variant, msaa) in presets.iter().zip([4, 1].into_iter().cycle()) {
            let drawing = renderer.prepare(scene, variant, &View { msaa, normal_lines: true, ..small() }).unwrap();
            let timed = renderer.draw(&drawing).unwrap();
            // Twice in one command buffer, where the layer sees what one frame does to the next.
            renderer.slot.commands.begin().unwrap();
            drawing.record(&mut renderer.slot.commands);
            drawing.record(&mut renderer.slot.commands);
            let pixels = renderer.finish_with_readback(drawing.output()).unwrap();
            assert!(RenderedImage::from_target([16, 16], pixels, false, true) == timed, "{variant}");
        }
    }
    renderer.close().unwrap();
}

/// lavapipe and SwiftShader stand in for a GPU, so that real batches meet the validation layer.
#[test]
fn batches_are_clean_and_give_each_pass_its_time() {
    let mut renderer = pretending(|adapter| adapter.kind = crate::gpu::DeviceKind::Discrete);
    let cases = ["flat", "toon:outline=1", "phong:alpha=0.5"].map(|spec| Case::new(&cube(), variant(spec), &small()));
    let options = BenchOptions { samples: Some(6), warmup: Some(1), ..BenchOptions::default() };
    let results = bench::benchmark(&mut renderer, &cases, &options).unwrap();
    for case in &results.cases {
        assert!(case.wall_ns.samples.len() == 6 && case.above_flat.is_some());
        for round in 0..6 {
            let passes: f64 = case.passes.iter().map(|pass| pass.gpu_ns.samples[round]).sum();
            assert!((passes / case.gpu_ns.samples[round] - 1.0).abs() < 1e-9);
        }
    }
    renderer.close().unwrap();
}

#[test]
fn a_batch_has_no_mark_or_update_between_its_timestamps() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let drawing = renderer.prepare(&cube(), &variant("toon:outline=1"), &small()).unwrap();
    let FrameSlot { commands, timer } = &mut renderer.slot;
    commands.log = Some(Vec::new());
    commands.begin().unwrap();
    timer.begin_frame(commands, 1);
    batches::frames(&drawing, 2, 5, commands, timer);
    let log: Vec<&str> = commands.log.take().unwrap().iter().map(|logged| logged.command).collect();
    let timed = log.split(|command| *command == "vkCmdWriteTimestamp2").nth(1).unwrap();
    let count = |command: &str| timed.iter().filter(|found| **found == command).count();
    assert_eq!(["vkCmdDrawIndexed", "vkCmdFillBuffer", "vkCmdUpdateBuffer"].map(count), [10, 0, 0]);
}

#[test]
fn targets_have_memory_of_their_own() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let memory = renderer.prepare(&cube(), &variant("phong:alpha=0.5"), &small()).unwrap().memory();
    assert!(memory.iter().filter(|found| found.kind == "target").count() == 7);
    assert!(memory.iter().all(|found| found.dedicated == (found.kind == "target")));
    renderer.close().unwrap();
}

#[test]
fn a_draw_that_would_read_past_its_buffers_is_stopped() {
    let mut renderer = Renderer::new(&validating()).unwrap();
    let mut drawing = renderer.prepare(&cube(), &variant("flat"), &small()).unwrap();
    let mut records = |vertices, instances| {
        let drawing::Work::Draw(rendering) = &mut drawing.steps[0].work else { panic!("flat draws") };
        rendering.draws[0].call = drawing::Call::Plain { vertices, instances };
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| renderer.slot.record(&drawing))).is_ok()
    };
    assert_eq!([records(24, 1), records(25, 1), records(24, 2)], [true, false, false]);
}
