//! `examples/cube.rs`, against rays traced to the same cube.

use std::f64::consts::TAU;
use std::path::Path;

use glam::{DMat3, DVec3};

use crate::support::{Lab, PROGRAM, Ran, wine};

const SIDE: u32 = 512;

/// The light on a pixel, by which the albedo is multiplied. `None` near an edge of the cube, where the rasteriser may pick either side.
fn traced(x: u32, y: u32) -> Option<f64> {
    let model =
        DMat3::from_diagonal(DVec3::new(1.0, 0.8, 1.0)) * DMat3::from_rotation_x(0.5) * DMat3::from_rotation_y(0.6);
    let across = |pixel: u32| (2.0 * (f64::from(pixel) + 0.5) / f64::from(SIDE) - 1.0) * 17.5f64.to_radians().tan();
    let (eye, ray) = (model.inverse() * DVec3::Z * 6.0, model.inverse() * DVec3::new(across(x), -across(y), -1.0));
    let faces = [DVec3::X, DVec3::NEG_X, DVec3::Y, DVec3::NEG_Y, DVec3::Z, DVec3::NEG_Z];
    for face in faces.into_iter().filter(|face| face.dot(ray) < 0.0) {
        let hit = eye + ray * (1.0 - face.dot(eye)) / face.dot(ray);
        let along_u = if face.y == 0.0 { DVec3::Y.cross(face) } else { DVec3::X };
        let along_v = face.cross(along_u);
        let reach = hit.dot(along_u).abs().max(hit.dot(along_v).abs());
        if (0.98..1.02).contains(&reach) {
            return None;
        } else if reach < 1.0 {
            // The normal comes from the moved surface itself, so no normal matrix is taken on trust.
            let (tangent, normal) =
                ((model * along_u).normalize(), (model * along_u).cross(model * along_v).normalize());
            let slope = |axis: DVec3, bumps: f64| -0.5 * (bumps * TAU * 0.5 * (hit.dot(axis) + 1.0)).sin();
            let mapped = slope(along_u, 4.0) * tangent + slope(along_v, 3.0) * normal.cross(tangent) + normal;
            return Some(0.05 + mapped.normalize().dot(DVec3::new(0.4, 0.7, 0.6).normalize()).max(0.0));
        }
    }
    Some(0.0)
}

#[test]
fn the_cube_is_clean_under_validation_and_follows_the_formula() {
    let example = Path::new(PROGRAM).with_file_name("examples").join(format!("cube{}", std::env::consts::EXE_SUFFIX));
    for lab in Lab::both() {
        let output = lab
            .tool(example.to_str().unwrap())
            .env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")
            .env("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT")
            .env("VK_LOADER_DEBUG", "layer")
            .output()
            .expect("`cargo test` builds the examples, unless --test is given; then run `cargo build --profile test --examples`");
        let ran = Ran::from(output).ends(0, &[]);
        match wine::is_in_use() {
            true => assert_eq!(lab.wine_messages().as_deref(), Some("")),
            false => assert!(ran.stderr.contains("Insert instance layer \"VK_LAYER_KHRONOS_validation")),
        }
        // The layer writes its messages to standard output.
        let time = ran
            .text()
            .trim()
            .strip_prefix("The median frame took ")
            .and_then(|rest| rest.strip_suffix(" µs on the GPU."));
        assert!(time.unwrap_or_else(|| panic!("{}", ran.text())).parse::<f64>().unwrap() > 0.0);

        let mut lit = 0;
        for (x, y, pixel) in lab.open("cube.bmp").enumerate_pixels() {
            let Some(expected) = traced(x, y) else { continue };
            for (byte, albedo) in pixel.0.into_iter().zip([0.8, 0.45, 0.2]) {
                let light = ((f64::from(byte) / 255.0 + 0.055) / 1.055).powf(2.4) / albedo;
                // The normal map and the image have 8 bits, and each may be off by 0.01.
                assert!((light - expected).abs() < 0.02, "at {x},{y}: {light} is not {expected}");
            }
            lit += u32::from(expected > 0.0);
        }
        assert!(lit > SIDE * SIDE / 4, "{lit}");
    }
}
