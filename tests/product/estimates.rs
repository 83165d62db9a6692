//! The weighted cost, against counts that follow from the source, and the estimates that follow from it.

use serde_json::{Value, json};

use crate::support::Lab;

const PIXELS: u64 = 64 * 32;

/// A Shadertoy with this body, in which `x` varies from pixel to pixel and `y` is the result.
fn profile(lab: &Lab, body: &str) -> Value {
    let shader = format!(
        "float wave(float a) {{ return sin(a); }}\nvoid mainImage(out vec4 o, vec2 f) {{ float x = f.x, y = f.y; {body} o = vec4(y); }}"
    );
    lab.write("a.glsl", shader);
    lab.ok("profile -e a.glsl --counts-only --size 64x32 --json").json()
}

#[test]
fn a_subgroup_pays_for_its_busiest_lane_and_for_nothing_that_a_compiler_takes_away() {
    for lab in Lab::both() {
        let special = |body: &str| profile(&lab, body)["cases"][0]["stages"][1]["work"]["special"].as_u64().unwrap();
        let base = special("");
        for (body, eighths_a_pixel) in [
            ("y = sin(x);", 8),
            ("y = pow(x, y) / x;", 24),
            ("y /= 3.0;", 0),
            // One tile in each row of eight takes the first branch, and one lane of every tile the second.
            ("if (x < 8.0) y = sin(x);", 1),
            ("if (fract(x / 8.0) < 0.1) y = sin(x);", 8 + 8),
            ("for (float i = 0.0; i < mod(x, 8.0); i++) y = sin(y);", 8 + 64),
            ("float unused = sin(x);", 0),
            ("y += sin(2.0) * wave(3.0);", 0),
            ("for (int i = 0; i < 5; i++) y = y * y + sin(x) + cos(iTime);", 16),
            ("for (int i = 0; i < 5; i++) y = y * y + wave(iTime);", 8),
            ("for (int i = 0; i < 5; i++) y = wave(y);", 40),
            ("y = wave(x) + wave(y);", 16),
        ] {
            assert_eq!(8 * (special(body) - base), eighths_a_pixel * PIXELS, "{body}");
        }
    }
}

#[test]
fn a_sum_that_becomes_a_power_is_a_regression() {
    let lab = Lab::new();
    for (file, body) in [("sum.json", "y = x + y;"), ("power.json", "y = pow(x, y);")] {
        lab.write(file, profile(&lab, body).to_string());
    }
    let compared = &lab.run("compare sum.json power.json --json").ends(3, &[]).json()["cases"][0];
    assert_eq!(compared["old_operations"], compared["new_operations"]);
    let [old, new] = ["old_weighted_cost", "new_weighted_cost"].map(|key| compared[key].as_u64().unwrap());
    assert_eq!(new - old, 2 * 6 * PIXELS);
}

#[test]
fn an_estimate_is_a_range_and_says_what_it_covers() {
    let lab = Lab::new();
    let estimates = |body: &str| profile(&lab, body)["cases"][0]["estimates"].clone();
    let [light, heavy, heavier] =
        [1, 400, 800].map(|turns| estimates(&format!("for (int i = 0; i < {turns}; i++) y = sin(y);")));
    assert_eq!([&light[0]["gpu"], &light[1]["gpu"]], ["RTX 3060", "RX 6600 XT"]);
    let ns = |estimate: &Value, key: &str| estimate[key].as_f64().unwrap();
    // The table's floor is about 17 µs, for 384 times as many pixels.
    assert!((384.0 * ns(&light[0], "ns") / 17e3 - 1.0).abs() < 0.05, "{light}");
    assert!((ns(&heavier[0], "ns") / ns(&heavy[0], "ns") - 2.0).abs() < 0.1, "{heavy} {heavier}");
    for estimate in heavy.as_array().unwrap() {
        assert!(ns(estimate, "low_ns") < ns(estimate, "ns") && ns(estimate, "ns") < ns(estimate, "high_ns"));
        assert_eq!(estimate["is_whole_frame"], true);
    }
    assert!(lab.ok("profile -e a.glsl --counts-only --size 64x32").text().contains("An estimate for a frame: "));
    assert_eq!(estimates("y = texture(iChannel0, f).x;")[0]["is_whole_frame"], false);
    assert!(lab.ok("profile -e toon --counts-only --size 64x32").text().contains("arithmetic alone"));
    lab.write("b.comp", "#version 450\nlayout(binding = 0) buffer B { float v[]; };\nvoid main() { v[0] = 1.0; }");
    assert_eq!(lab.ok("profile -e b.comp --counts-only --json").json()["cases"][0]["estimates"], json!([]));
    assert!(lab.ok("bench -e flat --size 16x16 --samples 2").text().contains("profile --counts-only"));
}
