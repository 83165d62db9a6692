//! `tune`'s exact edits, and its advice. Debian 12's lavapipe runs both sides of a branch unless one has a loop, so the
//! work here is in loops, and is many times the rest.

use serde_json::{Value, json};

use crate::support::{Lab, share_differing};

const FLAGS: &str = "plane --orbit 0,0 --size 160x96 --max-time 240 --exact --json";

/// The tuning, once its edits are seen to be exact, to pay, and to leave the image alone at other values.
fn tuned(lab: &Lab, file: &str, source: &str, settings: [&str; 2], flags: &str) -> (Value, String) {
    lab.write(file, source);
    let tuning = lab.ok(&format!("tune {FLAGS} -e {file}{} -o new-{file} {flags}", settings[0])).json();
    assert!(tuning["best"]["speedup"]["ci_low"].as_f64() > Some(1.3), "{tuning}");
    assert!(tuning["best"]["edits"].as_array().unwrap().iter().all(|edit| edit["exact"] == true));
    assert!(tuning["written"]["diff"].as_str().unwrap().contains("@@ exact\n"));
    let [old, new] = ["", "new-"]
        .map(|prefix| lab.render(&format!("plane --size 160x96 --time 7 -e {prefix}{file}{}", settings[1])));
    assert_eq!(share_differing(&old, &new, 1), 0.0);
    (tuning, lab.read(&format!("new-{file}")))
}

#[test]
fn work_under_a_mask_is_skipped_in_each_language() {
    let lab = Lab::new();
    let glsl = "uniform float edge;\r\nfloat slow(float x) { for (int i = 0; i < 200; i++) x = sin(x + 1.0); return x; }\r
void mainImage(out vec4 o, vec2 f) {\r\n  float moss = slow(f.x); // dear\r\n  float mask = step(f.y, edge);\r\n  o = vec4(mix(0.5, moss, mask));\r\n}\r\n";
    let (tuning, text) = tuned(&lab, "a.glsl", glsl, [":edge=12", ":edge=70"], "--export-html a.html");
    let expected = "  float moss = 0.0;\r\n  float mask = step(f.y, edge);\r\n  if (mask > 0.0) {\r\n    moss = slow(f.x); // dear\r\n  }\r\n  o =";
    assert!(text.contains(expected), "{text}");
    assert_eq!(tuning["best"]["edits"][0]["line"], 4);
    assert!(lab.read("a.html").contains("exact: skipped where its weight is zero"));

    let hlsl = "float slow(float x) { for (int i = 0; i < 200; i++) x = sin(x + 1.0); return x; }
float4 main(float4 p : SV_Position) : SV_Target {\n    return 0.5 + saturate(12.0 - p.y) * slow(p.x);\n}\n";
    assert!(tuned(&lab, "a.hlsl", hlsl, ["", ""], "").1.contains("if (12.0 - p.y > 0.0)"));
    let slang = hlsl.replace("float4 main", "[shader(\"fragment\")]\nfloat4 main");
    assert!(tuned(&lab, "a.slang", &slang, ["", ""], "").1.contains("slowValue = slow(p.x);"));
    let wgsl = "fn slow(start: f32) -> f32 { var x = start; for (var i = 0; i < 200; i++) { x = sin(x + 1.0); } return x; }
@fragment fn main(@builtin(position) p: vec4f) -> @location(0) vec4f {\n    let a = slow(p.x);\n    return vec4f(0.5 + step(p.y, 12.0) * a);\n}\n";
    assert!(tuned(&lab, "a.wgsl", wgsl, ["", ""], "").1.contains("var a = 0.0;"));
}

#[test]
fn a_ray_ends_once_no_light_gets_through() {
    let source = "uniform float fog;\nvoid mainImage(out vec4 o, vec2 f) {\n    float through = 1.0, sum = 0.0;
    for (int i = 0; i < 300; i++) {\n        float density = clamp(fog * (1.5 + sin(f.x + float(i))), 0.0, 1.0);
        sum += through * density * cos(f.y + float(i));\n        through *= 1.0 - density;\n    }\n    o = vec4(sum);\n}\n";
    let (_, text) = tuned(&Lab::new(), "a.glsl", source, [":fog=0.6", ":fog=0.01"], "");
    assert!(
        text.contains("i++) {\n        if (through == 0.0) {\n            break;\n        }\n        float density"),
        "{text}"
    );
}

#[test]
fn a_uniform_becomes_a_constant_only_when_it_is_named() {
    let lab = Lab::new();
    let source =
        "uniform bool fine; uniform float tint, unset;\nvoid mainImage(out vec4 o, vec2 f) {\n    float x = f.x;
    for (int i = 0; i < 200; i++) x = sin(x + 1.0);\n    o = vec4(tint * (fine ? x : fract(f.y / 9.0)) + unset);\n}\n";
    lab.write("a.glsl", source);
    let advised = lab.ok(&format!("tune {FLAGS} -e a.glsl:fine=false:tint=0.7 -o b.glsl")).json();
    assert_eq!((&advised["best"], &advised["constants"][0]["uniforms"]), (&Value::Null, &json!(["fine"])), "{advised}");
    assert!(!lab.path("b.glsl").exists() && advised["constants"][0]["speedup"]["ci_low"].as_f64() > Some(1.3));
    let (_, text) = tuned(&lab, "a.glsl", source, [":fine=false:tint=0.7", ":fine=false:tint=0.2"], "--fixed fine");
    assert!(text.contains("const bool FINE = false;") && text.contains("tint * (FINE ? x"), "{text}");
    lab.run("tune -e a.glsl -o c.glsl --fixed fien").ends(2, &["--fixed", "did you mean 'fine'"]);
    lab.run("tune -e a.glsl -o c.glsl --fixed unset").ends(2, &["add :unset=VALUE"]);
}

#[test]
fn work_on_uniforms_alone_is_named_with_its_share_and_exact_leaves_slack_alone() {
    let lab = Lab::new();
    let source = "float slow(float x, int turns) { for (int i = 0; i < turns; i++) x = cos(x); return x; }
void mainImage(out vec4 o, vec2 f) {\n    float sun = slow(iTime, 300);\n    o = vec4(sun * slow(f.x, 100));\n}\n";
    lab.write("a.glsl", source);
    let tuning = lab.ok(&format!("tune {FLAGS} -e a.glsl -o b.glsl")).json();
    let [work] = &tuning["uniform_work"].as_array().unwrap()[..] else { panic!("{tuning}") };
    assert!(work["line"] == 3 && work["time"]["share"].as_f64() > Some(0.4), "{work}");
    assert_eq!(tuning["best"], Value::Null);
}
