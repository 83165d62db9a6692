//! No gate passes a case whose work was decided by a guess.

use serde_json::{Value, json};

use crate::support::Lab;

const UBER: &str = "uber.frag:vertex=mesh.vert";

#[test]
fn neither_gate_passes_until_the_values_are_given() {
    let lab = Lab::new().with_engine();
    let line = format!(
        "bench cube -e {UBER} -e {UBER}:PCF_RADIUS=8 --size 32x32 --samples 3 --quality --fail-above 5 --export-json a.json"
    );
    let ran = lab.run(&line).ends(1, &["lightCount, flags", "--toml", "--values"]);
    assert!(!ran.text().contains("  the same") && !ran.text().contains("fastest"), "{}", ran.text());
    let saved: Value = serde_json::from_str(&lab.read("a.json")).unwrap();
    assert_eq!(saved["cases"][1]["vs_reference"]["verdict"], "incomplete");
    assert!(
        saved["cases"][1]["incomplete"]["lines"]
            .as_array()
            .unwrap()
            .contains(&json!({"file": "uber.frag", "line": 33}))
    );
    lab.run("compare a.json a.json").ends(1, &["flags"]);

    for (values, status) in [("", 1), ("--values scene.toml", 3)] {
        for (file, more) in [("old", ""), ("new", ":PCF_RADIUS=8")] {
            let ran = lab.ok(&format!("profile cube -e {UBER}{more} {values} --size 32x32 --counts-only --json"));
            lab.write(&format!("{file}.json"), ran.stdout);
        }
        lab.run("compare old.json new.json").ends(status, &[]);
    }
}

#[test]
fn a_guess_that_steers_a_loop_is_named_first() {
    let lab = Lab::new().with_engine();
    assert!(lab.ok("render -e lights.fs --size 8x8 -o a.png").stderr.contains("by their names, numLights, "));
    let template = lab.ok(&format!("effects {UBER} --toml"));
    assert_eq!(
        template.text().lines().find(|line| line.contains('=') && !line.starts_with('#')),
        Some("lightCount = 1")
    );
}

#[test]
fn lines_that_never_ran_are_listed() {
    let lab = Lab::new().with_engine();
    let ran = lab
        .ok(&format!("profile cube -e {UBER}:enableDetail=1:flags=31 --values scene.toml --size 32x32 --counts-only"));
    assert!(ran.text().contains("These lines never ran: uber.frag:60."), "{}", ran.text());
}

#[test]
fn only_the_guesses_that_decide_on_work_are_at_fault() {
    let lab = Lab::new();
    let head = "#version 330\nin vec2 uv; out vec4 o; uniform float a, b; uniform int n; uniform sampler2D ssao;
        struct L { float on; float size; }; uniform L lamps[4];
        float twice(float x) { return 2.0 * x; }\nfloat lit(L lamp) { if (lamp.on > 0.0) return sin(uv.x); return lamp.size; }
        void main() { o = vec4(uv, a, b);\n";
    let cases: [(&str, &str, &[&str]); 12] = [
        ("if (a > 0.0) o = sin(o);", "", &["a"]),
        ("if (a > 0.0) o = sin(o);", ":a=0", &[]),
        ("if (uv.x > a + 0.5) o = sin(o); else o = cos(o);", "", &[]),
        ("if (a == 0.0) for (int i = 0; i < 4; i++) o = sin(o);", "", &[]),
        ("for (int i = 0; i < 9; i++) { o = sin(o); if (i > n) break; }", "", &["n"]),
        ("int count = 2; if (a > 0.0) count = 64; for (int i = 0; i < count; i++) o = sin(o);", "", &["a"]),
        ("o.x = twice(a); if (twice(b) > 1.0) o = sin(o);", ":b=0", &[]),
        ("switch (n) { case 1: o = sin(o); break; default: o = cos(o); }", "", &["n"]),
        ("if (uv.x < a - 1.0) discard;", "", &["a"]),
        ("if (texture(ssao, uv).a < 0.5) o = sin(o);", "", &["ssao"]),
        ("for (int i = 0; i < 4; i++) o += lit(lamps[i]);", "", &["lamps[0].on"]),
        ("for (int i = 0; i < 4; i++) o += lit(lamps[i]);", ":lamps[0].on=0", &[]),
    ];
    let mut specs = String::new();
    for (index, (body, settings, _)) in cases.iter().enumerate() {
        lab.write(&format!("{index}.fs"), format!("{head}{body} }}"));
        specs += &format!(" -e {index}.fs{settings}");
    }
    // A guess of the vertex shader's, which reaches a branch through a varying.
    lab.write("v.vs", "#version 330\nin vec3 position; uniform mat4 mvp; uniform float wet; out float w; void main() { w = wet; gl_Position = mvp * vec4(position, 1); }");
    lab.write(
        "v.fs",
        "#version 330\nin float w; out vec4 o; void main() { o = vec4(1); if (w > 0.0) o = sin(gl_FragCoord); }",
    );
    let profile = lab.ok(&format!("profile plane{specs} -e v.fs --size 16x16 --counts-only --json")).json();
    let expected = cases.iter().map(|(.., inputs)| *inputs).chain([&["wet"][..]]);
    for (case, inputs) in profile["cases"].as_array().unwrap().iter().zip(expected) {
        assert_eq!(
            case["incomplete"]["inputs"],
            if inputs.is_empty() { Value::Null } else { json!(inputs) },
            "{}",
            case["name"]
        );
    }
}

#[test]
fn memory_accesses_are_counted_and_gated() {
    let lab = Lab::new().with_engine();
    lab.write(
        "more.comp",
        lab.read("atomics.comp").replace("atomicAdd(bins[k], v);", "atomicAdd(bins[k], v); atomicMax(bins[k], v);"),
    );
    for name in ["atomics", "more"] {
        lab.write(
            &format!("{name}.json"),
            lab.ok(&format!("profile -e {name}.comp:elements=128 --counts-only --json")).stdout,
        );
    }
    let saved: Value = serde_json::from_str(&lab.read("atomics.json")).unwrap();
    assert_eq!(
        ["loads", "stores", "atomics"].map(|key| saved["cases"][0]["stages"][0][key].as_u64().unwrap()),
        [128, 128, 128 * 64]
    );
    lab.run("compare atomics.json more.json").ends(3, &[]);
}

#[test]
fn a_full_screen_pass_has_no_use_for_the_models_maps() {
    let lab = Lab::new();
    let head = "#version 330\nuniform sampler2D normalMap; out vec4 o;";
    lab.write("surface.fs", format!("{head} in vec2 uv; void main() {{ o = texture(normalMap, uv); }}"));
    lab.write("screen.fs", format!("{head} void main() {{ o = texture(normalMap, gl_FragCoord.xy); }}"));
    assert_eq!(lab.ok("effects surface.fs").stderr, "");
    lab.run("effects screen.fs").ends(0, &["normalMap has a stand-in texture"]);
}
