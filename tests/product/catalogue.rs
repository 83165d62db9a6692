//! Tests of every effect that the program lists, so a new folder is covered unasked.

use serde_json::Value;

use crate::support::{Lab, share_differing};

const SCENE: &str = "torus:segments=16 --size 128x128 --rotate 50,0,20 --scale 1,1.4,0.8 --time 0.2";

fn effects() -> Vec<Value> {
    Lab::new().ok("effects --json").json().as_array().unwrap().clone()
}

/// Skinning shows only on a model that moves.
fn scene(effect: &Value) -> &'static str {
    if effect["name"] == "skin" { "arm --animation 0 --size 128x128 --time 1" } else { SCENE }
}

fn presets(effect: &Value) -> Vec<&str> {
    effect["presets"].as_array().unwrap().iter().map(|preset| preset.as_str().unwrap()).collect()
}

#[test]
fn every_preset_is_clean_and_the_two_drivers_agree() {
    for effect in effects() {
        let mut specs = presets(&effect);
        specs.extend(effect["best"].as_str().filter(|best| !specs.contains(best)));
        // A smooth albedo, since drivers are free to filter a fine one differently.
        // SwiftShader has no tessellation.
        let labs = if effect["name"] == "displace" { [Lab::new(), Lab::new()] } else { Lab::both() };
        let [lavapipe, swiftshader] = labs.map(|lab| {
            crate::support::oracle::write_textures(&lab);
            lab.render_each(&format!("{SCENE} --normal-lines"), &specs);
            lab.render_each(&format!("{SCENE} --msaa 1 {}", crate::support::oracle::TEXTURES), &specs)
        });
        for ((a, b), spec) in lavapipe.iter().zip(&swiftshader).zip(specs) {
            assert!(share_differing(a, b, 8) < 0.02, "{spec}: {}", share_differing(a, b, 8));
            assert!(a.pixels().filter(|pixel| *pixel != &a[(0, 0)]).count() > 500, "{spec} draws nothing");
        }
    }
}

fn other_values(param: &Value) -> Vec<String> {
    let shifted = |value: &Value| {
        let (value, least, most) =
            (value.as_f64().unwrap(), param["range"][0].as_f64().unwrap(), param["range"][1].as_f64().unwrap());
        if param["type"] == "integer" { (value / 4.0).ceil() } else { (0.5 * value + 0.13).clamp(least, most) }
            .to_string()
    };
    match (&param["values"], &param["default"]) {
        (Value::Array(values), _) => values.iter().map(|value| value.as_str().unwrap().to_owned()).collect(),
        _ if param["type"] == "color" => vec!["0.1,0.9,0.3".to_owned()],
        (_, Value::Array(numbers)) => vec![numbers.iter().map(shifted).collect::<Vec<_>>().join(",")],
        (_, number) => vec![shifted(number)],
    }
}

#[test]
fn every_parameter_changes_the_image_in_some_preset() {
    let lab = Lab::new();
    for effect in effects() {
        let mut unproven: Vec<&Value> = effect["params"].as_array().unwrap().iter().collect();
        // This one chooses between ways to the same image, which `compute` tests.
        unproven.retain(|param| effect["name"] != "height-normals" || param["name"] != "by");
        for preset in presets(&effect) {
            let changes = |param: &Value| -> Vec<String> {
                other_values(param)
                    .iter()
                    .map(|value| format!("{preset}:{}={value}", param["name"].as_str().unwrap()))
                    .collect()
            };
            let specs: Vec<String> =
                unproven.iter().flat_map(|param| changes(param)).chain([preset.to_owned()]).collect();
            let images = lab.render_each(scene(&effect), &specs);
            let differs = |spec: &String| {
                share_differing(
                    &images[specs.iter().position(|other| other == spec).unwrap()],
                    &images[specs.len() - 1],
                    3,
                ) > 0.001
            };
            unproven.retain(|param| !changes(param).iter().any(differs));
            if unproven.is_empty() {
                break;
            }
        }
        assert!(unproven.is_empty(), "{}: {unproven:?}", effect["name"]);
    }
}

#[test]
fn a_copy_of_each_built_in_draws_the_same_image() {
    let lab = Lab::new();
    for effect in effects() {
        let (name, preset) = (effect["name"].as_str().unwrap(), *presets(&effect).last().unwrap());
        lab.ok(&format!("new my-{name} --from {name}"));
        let images = lab.render_each(SCENE, &[preset, &format!("my-{preset}")]);
        assert!(images[0] == images[1], "{name}");
    }
}

#[test]
fn the_standard_set_has_every_effect_that_any_device_can_run_and_starts_with_flat() {
    for lab in Lab::both() {
        let results = lab.ok("bench cube --size 32x32 --samples 1 --warmup 0 --export-json -").json();
        let timed: Vec<&Value> = results["cases"].as_array().unwrap().iter().map(|case| &case["effect"]).collect();
        assert_eq!(timed[0], "flat");
        assert!(effects().iter().all(|effect| timed.contains(&&effect["name"]) != (effect["name"] == "displace")));
    }
}
