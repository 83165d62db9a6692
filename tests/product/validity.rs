//! Times that mean nothing, and gates that must not be fooled.

use serde_json::Value;

use crate::support::Lab;

fn bench(lab: &Lab, flags: &str) -> Value {
    lab.ok(&format!("bench {flags} --size 32x32 --samples 1 --warmup 0 --export-json -")).json()
}

/// The names of the cases that have a warning with these words.
fn warned<'a>(results: &'a Value, words: &str) -> Vec<&'a str> {
    let warnings = results["warnings"].as_array().unwrap().iter().map(|warning| warning.as_str().unwrap());
    warnings.filter(|warning| warning.contains(words)).map(|warning| warning.split(": ").next().unwrap()).collect()
}

#[test]
fn the_covered_share_is_that_of_the_geometry_whatever_its_colour_and_alpha() {
    let lab = Lab::new();
    lab.write("clear.fs", "#version 330\nin vec3 normal; out vec4 c; void main() { c = vec4(normal.xy, 0, 0); }");
    lab.write(
        "gone.fs",
        "#version 330\nin vec3 normal; out vec4 c; void main() { c = vec4(1); if (normal.z > 0.) discard; }",
    );
    for background in ["0,0,0", "transparent", "0.16,0.17,0.2"] {
        let results = bench(
            &lab,
            &format!(
                "plane --orbit 0,0 --ortho 4 -e flat:color=0,0,0 -e clear.fs -e burn -e gone.fs --background {background}"
            ),
        );
        assert_eq!(
            [0, 1, 2, 3].map(|case| results["cases"][case]["covered_share"].as_f64().unwrap()),
            [0.25, 0.25, 1.0, 0.0]
        );
        assert_eq!(warned(&results, "covers no pixel"), ["gone.fs"]);
    }
    assert!(
        lab.ok("bench plane --orbit 0,0 --ortho 4 -e flat --size 32x32 --samples 1")
            .text()
            .contains("warm cache, 25% of the image covered")
    );
}

#[test]
fn an_output_that_is_all_nan_and_a_stand_in_texture_are_warned_of() {
    for lab in Lab::both() {
        lab.copy_fixtures("inputs/shaders");
        lab.write("nan.glsl", "void mainImage(out vec4 o, vec2 p) { o = vec4(sqrt(iTime - p.x)); }");
        lab.write("black.glsl", "void mainImage(out vec4 o, vec2 p) { o = vec4(iTime * p.x); }");
        lab.ok("render --size 64x4 -o keys.png");
        let results = bench(&lab, "-e nan.glsl -e black.glsl -e keyboard.glsl");
        assert_eq!(
            [warned(&results, "NaN"), warned(&results, "iChannel0 has a stand-in")],
            [["nan.glsl"], ["keyboard.glsl"]]
        );
        assert_eq!(warned(&bench(&lab, "-e keyboard.glsl:iChannel0=keys.png"), "stand-in"), [""; 0]);
    }
}

#[test]
fn loops_that_the_driver_cuts_short_are_warned_of() {
    let [lavapipe, swiftshader] = Lab::both();
    let flags = "torus -e nested.frag:n=800 -e nested.frag:n=200";
    for (lab, expected) in [(&lavapipe, &["nested.frag:n=800"][..]), (&swiftshader, &[])] {
        lab.copy_fixtures("inputs/shaders");
        assert_eq!(warned(&bench(lab, flags), "65,535 turns"), expected);
    }
    lavapipe.run("render torus -e endless.frag --size 16x16 -o a.png").ends(0, &["65,535 turns"]);
}

#[test]
fn a_gate_passes_equal_shaders_at_every_size_and_fails_a_slower_one() {
    let (lab, flags) = (Lab::new(), "--sweep size=16x16,96x96 --samples 30 --fail-above 100");
    lab.ok(&format!("bench -e burn:iterations=300 -e burn:iterations=300 {flags}"));
    lab.run(&format!("bench -e burn:iterations=1 -e burn:iterations=1000 {flags}"))
        .ends(3, &["of the time of burn:iterations=1, 96x96"]);
}

#[test]
fn compare_finds_a_shader_under_its_absolute_path() {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/shaders");
    let absolute = lab.path("toy.glsl").display().to_string();
    for (file, shader) in [("old", "toy.glsl"), ("new", &absolute)] {
        lab.write(&format!("{file}.json"), bench(&lab, &format!("'{shader}' -e flat")).to_string());
    }
    assert_eq!(lab.ok("compare old.json new.json --json").json()["cases"][0]["name"], absolute);
}

#[test]
fn cold_frames_are_clean_and_a_warm_sweep_of_formats_points_to_them() {
    for lab in Lab::both() {
        let results = bench(&lab, "cube -e toon:outline=2 --cache cold");
        assert!(results["cases"][0]["passes"][1]["gpu_ns"]["samples"][0].is_f64());
        assert_eq!(warned(&results, "--cache cold"), [""; 0]);
    }
    assert_eq!(warned(&bench(&Lab::new(), "cube -e phong --sweep texture-format=file,rgba8"), "--cache cold").len(), 1);
    Lab::new().run("bench cube -e flat --cache cold --overlap").ends(2, &["--overlap"]);
}
