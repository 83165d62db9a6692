//! `profile`: counts against what the shaders must do.

use serde_json::{Value, json};

use crate::support::gltf::Gltf;
use crate::support::{Lab, project};

const FRONT: &str = "--eye 0,0,3 --target 0,0,0 --ortho 4 --size 32x32";

fn line<'a>(stage: &'a Value, file: &str, number: u32) -> &'a Value {
    let is_it = |line: &&Value| line["file"].as_str().unwrap().ends_with(file) && line["line"] == number;
    stage["lines"].as_array().unwrap().iter().find(is_it).unwrap_or_else(|| panic!("no {file}:{number} in {stage}"))
}

/// Two squares of 16 pixels a side, which share half of them. The nearer is drawn first.
fn two_squares() -> Vec<u8> {
    let mut gltf = Gltf::square();
    gltf.json["nodes"] =
        json!([{ "mesh": 0, "translation": [-0.5, 0, 0.5] }, { "mesh": 0, "translation": [0.5, 0, 0] }]);
    gltf.json["scenes"][0]["nodes"] = json!([0, 1]);
    gltf.glb()
}

#[test]
fn a_loop_whose_length_follows_the_pixel_has_its_reads_on_its_line() {
    let body = "vec4 sum = vec4(0);\nfor (int i = 0; i < int(gl_FragCoord.x); i++)\n    sum += texture(albedo_map, vec2(i) / 9.);\nc = twice(sum);\n}";
    for lab in Lab::both() {
        lab.write("lib.glsl", "\nvec4 twice(vec4 v) { return v + v; }\n");
        lab.write("own.frag", format!("#version 450\n#include <material.glsl>\n#include \"lib.glsl\"\nlayout(location = 0) out vec4 c; void main() {{\n{body}"));
        lab.write("old.fs", format!("#version 330\nuniform sampler2D albedo_map; in vec2 uv;\n#include \"lib.glsl\"\nout vec4 c; void main() {{ c.xy = uv;\n{body}"));
        let profile = lab.ok(&format!("profile --counts-only plane -e own.frag -e old.fs {FRONT} --json")).json();
        for case in profile["cases"].as_array().unwrap() {
            // The square covers the columns from 8 to 23, and its diagonal runs through pixels' quads.
            let (vertex, fragment, reads) = (&case["stages"][0], &case["stages"][1], 16 * (8..24).sum::<u64>());
            assert_eq!([&vertex["invocations"], &fragment["invocations"], &fragment["texture_reads"]], [4, 256, reads]);
            let hot = line(fragment, case["name"].as_str().unwrap(), 7);
            assert!(
                hot["texture_reads"] == reads && hot["source"].as_str().unwrap().starts_with("sum += texture"),
                "{hot}"
            );
            assert_eq!(
                [&line(fragment, "lib.glsl", 2)["operations"], &fragment["compiler"]],
                [&json!(4 * 256), &Value::Null]
            );
        }
    }
}

#[test]
fn a_line_of_an_inlined_function_has_the_reads_of_every_call() {
    for lab in Lab::both() {
        lab.write(
            "own.frag",
            "#version 450\n#include <material.glsl>\nlayout(location = 0) out vec4 c;
            vec4 past(float column) { if (gl_FragCoord.x < column) return vec4(0);
                return textureLod(albedo_map, vec2(column / 32.), 0.); }
            void main() { c = past(10.) + past(16.) + past(21.); }",
        );
        let profile = lab.ok(&format!("profile --counts-only plane -e own.frag {FRONT} --json")).json();
        // The square has 16 rows, and ends before column 24.
        assert_eq!(line(&profile["cases"][0]["stages"][1], "own.frag", 5)["texture_reads"], 16 * (14 + 8 + 3));
    }
}

#[test]
fn burn_is_exactly_linear_and_every_driver_counts_the_same() {
    let [lavapipe, swiftshader] = Lab::both().map(|lab| {
        let profile = lab.ok("profile --counts-only sphere -e burn:iterations=0 -e burn:iterations=10 -e burn:iterations=30 -e rim --size 31x17 --json").json();
        assert_eq!(profile["cases"][3]["stages"][0]["invocations"], lab.ok("inspect sphere --json").json()["vertices"]);
        [0, 1, 2].map(|case| profile["cases"][case]["stages"][1]["operations"].as_u64().unwrap())
    });
    // A turn has two products, a sine and a sum for each of two numbers, and the loop's sum and test.
    assert_eq!([lavapipe[1] - lavapipe[0], lavapipe[2] - lavapipe[0]], [10, 30].map(|turns| turns * 10 * 31 * 17));
    assert_eq!(lavapipe, swiftshader);
}

#[test]
fn a_count_goes_on_past_32_bits() {
    let lab = Lab::new();
    lab.write("a.glsl", "void mainImage(out vec4 c, vec2 p) {\nfor (int i = 0; i < 50000; i++) {\nc.x += p.x;\n} }");
    let profile = lab.ok("profile --counts-only -e a.glsl --size 300x300 --json --gpu-timeout 300").json();
    assert_eq!(line(&profile["cases"][0]["stages"][1], "a.glsl", 3)["operations"], 50_000u64 * 300 * 300);
}

#[test]
fn overdraw_counts_what_blends_and_not_what_the_depth_test_rejects() {
    for lab in Lab::both() {
        lab.write("two.glb", two_squares());
        lab.write(
            "holes.fs",
            "#version 330\nin vec2 uv; out vec4 c; void main() { if (uv.x < .5) discard; c = vec4(1); }",
        );
        let ran = lab.ok(&format!(
            "profile --counts-only two.glb -e phong:alpha=0.5 -e phong -e holes.fs {FRONT} --json --heat overdraw --heatmap heat.png"
        ));
        let cases = ran.json()["cases"].clone();
        assert_eq!([0, 1, 2].map(|case| cases[case]["overdraw"].as_f64().unwrap()), [4.0 / 3.0, 1.0, 4.0 / 3.0]);
        assert!(
            ran.stderr.contains("holes.fs: pass 'shade' discards") && !ran.stderr.contains("phong:"),
            "{}",
            ran.stderr
        );
        let heat = lab.open("heat.png");
        let lightness = [2, 8, 16].map(|x| heat[(x, 16)].0[..3].iter().map(|&byte| u32::from(byte)).sum::<u32>());
        assert!(lightness[0] == 0 && lightness[0] < lightness[1] && lightness[1] < lightness[2], "{lightness:?}");
    }
}

#[test]
fn spirv_with_no_lines_is_counted_by_function() {
    let lab = Lab::new();
    lab.write("a.frag", "#version 450\nlayout(location = 0) out vec4 c; vec4 wave(vec4 v) { return sin(v); } void main() { c = wave(gl_FragCoord); }");
    lab.compile("a.frag", "main", false);
    let profile = lab.ok(&format!("profile --counts-only plane -e a.frag.spv {FRONT} --json")).json();
    let lines = &profile["cases"][0]["stages"][1]["lines"];
    assert!(lines[0]["function"] == "wave" && lines[0]["operations"] == 4 * 256 && lines[1].is_null(), "{lines}");
}

#[test]
fn compare_takes_two_profiles_and_one_of_schema_1_opens() {
    let lab = Lab::new();
    for (file, turns) in [("old.json", 100), ("same.json", 100), ("new.json", 110)] {
        lab.write(
            "a.glsl",
            format!("void mainImage(out vec4 c, vec2 p) {{ for (int i; i < {turns}; i++) c.xy += p; }}"),
        );
        lab.write(file, lab.ok("profile --counts-only -e a.glsl --size 8x8 --json").stdout);
    }
    assert!(lab.ok("compare old.json same.json --threshold 0 --strict").text().contains("counts, not time"));
    lab.run("compare old.json new.json").ends(3, &["regression"]);
    lab.ok("compare old.json new.json --threshold 10");
    let [profile, result] =
        ["profile", "result"].map(|kind| project(&format!("tests/fixtures/{kind}-1.json")).display().to_string());
    let saved: Value = serde_json::from_str(&std::fs::read_to_string(&profile).unwrap()).unwrap();
    let total: u64 =
        saved["cases"][0]["stages"].as_array().unwrap().iter().map(|stage| stage["operations"].as_u64().unwrap()).sum();
    assert_eq!(lab.ok(&format!("compare '{profile}' '{profile}' --json")).json()["cases"][0]["old_operations"], total);
    lab.run(&format!("compare '{profile}' '{result}'")).ends(1, &["two of a kind"]);
}

#[test]
#[cfg(target_os = "linux")]
fn amds_compiler_answers_with_no_gpu_and_a_wrong_chip_gets_a_message() {
    let lab = Lab::new();
    let profile = lab
        .ok("profile --counts-only cube -e flat -e parallax:method=occlusion --size 8x8 --for navi21 --isa --json")
        .json();
    let [flat, parallax] = [0, 1].map(|case| &profile["cases"][case]["stages"][1]["compiler"]);
    assert!(
        ["VGPRs", "Instructions"]
            .iter()
            .all(|name| parallax["statistics"][name].as_u64() > flat["statistics"][name].as_u64()),
        "{parallax}"
    );
    assert!(
        parallax["isa"].as_str().unwrap().contains("image_sample")
            && parallax["device"].as_str().unwrap().contains("NAVI21")
    );
    lab.run("profile --counts-only cube -e flat --size 8x8 --for rtx4090").ends(2, &["'rtx4090'", "navi21"]);
}

#[test]
fn the_report_has_the_source_as_text_beside_the_heat_map() {
    let lab = Lab::new();
    lab.write("a.glsl", "// <script>alert(1)</script>\nvoid mainImage(out vec4 c, vec2 p) { c.xy = sin(p); }");
    lab.ok("profile --counts-only -e a.glsl --size 64x64 --export-html a.html");
    let page = lab.read("a.html");
    assert!(
        page.contains("&lt;script&gt;")
            && !page.contains("<script")
            && page.contains("c.xy = sin(p);")
            && page.contains("data:image/png")
    );
    lab.run("profile --counts-only -e a.glsl --heatmap a.glsl").ends(2, &["also an input"]);
}
