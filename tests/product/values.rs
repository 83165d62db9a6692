//! A shader's real inputs: values files, raw blocks, macros and include folders.

use crate::support::{Lab, assert_near};

const PLANE: &str = "plane --orbit 0,0 --ortho 1 --size 8x8 --no-srgb";
const LIGHTS: &str = "#version 450
#define GAIN 1.0
struct Light { vec3 color; float weights[2]; };
layout(set = 0, binding = 0) uniform Scene { Light lights[3]; mat2 turn; bool isOn; float far; } scene;
layout(push_constant) uniform Push { uint flags; float blue; } pc;
layout(location = 0) out vec4 o;
void main() {
    vec2 turned = scene.turn * vec2(scene.lights[1].color.r, scene.lights[2].weights[1]);
    o = vec4(GAIN * turned, scene.isOn && pc.flags == 19u && scene.far > 1e29 ? pc.blue : 0.0, 1);
}";
const TOML: &str = include_str!("../fixtures/values-1.toml");

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("a.frag", LIGHTS);
    lab.write("v.toml", TOML);
    lab
}

#[test]
fn values_nest_in_either_format_and_a_spec_wins_over_them() {
    let lab = lab();
    let json = r#"{"Push": {"flags": 19, "blue": 0.6}, "scene": {"isOn": true, "far": 1e30, "turn": [0, 1, 1, 0]},
        "lights[1].color": "0.2,0,0", "lights[2]": {"weights": [0, 0.4]}, "GAIN": 2}"#;
    lab.write("v.json", format!("\u{feff}{json}"));
    assert_near(&lab.render(&format!("{PLANE} -e a.frag --values v.toml"))[(4, 4)], [102, 51, 153]);
    assert_near(&lab.render(&format!("{PLANE} -e a.frag --values v.json"))[(4, 4)], [204, 102, 153]);
    assert_near(&lab.render(&format!("{PLANE} -e a.frag:blue=0.2:GAIN=0.5 --values v.json"))[(4, 4)], [51, 26, 51]);
}

#[test]
fn the_template_gives_the_same_image_and_leaves_no_guess() {
    let lab = lab();
    lab.write("again.toml", lab.ok("effects a.frag --values v.toml --toml").stdout);
    let ran = lab.ok(&format!("render {PLANE} -e a.frag --values again.toml -o a.png"));
    assert_eq!(ran.stderr, "");
    assert_near(&lab.open("a.png")[(4, 4)], [102, 51, 153]);

    let lights = "struct L { vec3 position; float power; }; uniform L lights[2];";
    lab.write(
        "b.glsl",
        format!("{lights} void mainImage(out vec4 o, vec2 f) {{ o = vec4(lights[1].position, lights[1].power); }}"),
    );
    lab.write("b.toml", lab.ok("effects b.glsl --toml").stdout);
    assert!(lab.read("b.toml").contains(r#"{ position = "auto", power = 0.0 }"#), "{}", lab.read("b.toml"));
    assert_eq!(lab.ok("effects b.glsl --values b.toml").stderr, "");
}

#[test]
fn a_result_records_the_values_under_a_short_name_and_compare_says_where_they_differ() {
    let lab = lab();
    lab.write("w.toml", TOML.replace("0.6", "0.8") + "\n");
    for (file, more) in [("v", ""), ("w", "-D NEW=3")] {
        let line = format!("{PLANE} -e a.frag -e flat --values {file}.toml {more}");
        lab.ok(&format!("bench {line} --samples 3 --export-json {file}.json"));
        lab.write(&format!("p{file}.json"), lab.ok(&format!("profile {line} --counts-only --json")).stdout);
    }
    let saved: serde_json::Value = serde_json::from_str(&lab.read("v.json")).unwrap();
    assert_eq!((&saved["cases"][0]["name"], &saved["cases"][0]["params"]["blue"]), (&"a.frag".into(), &0.6.into()));
    for pair in ["v.json w.json", "pv.json pw.json"] {
        let ran = lab.run(&format!("compare {pair}"));
        assert!(
            ran.text().contains("blue differs: 0.6, then 0.8") && ran.text().contains("NEW differs: not set, then 3"),
            "{}",
            ran.text()
        );
    }
}

#[test]
fn paths_count_from_the_values_file_and_a_block_takes_raw_bytes() {
    let lab = lab();
    lab.write("capture/push.bin", bytemuck::bytes_of(&[19, 0.8f32.to_bits()]));
    lab.write("capture/v.toml", format!("pc = 'push.bin'\n{}", TOML.replace("flags = 0x13\nblue = 0.6\n", "")));
    for spec in ["a.frag --values capture/v.toml", "a.frag:Push=capture/push.bin --values v.toml"] {
        assert_near(&lab.render(&format!("{PLANE} -e {spec}"))[(4, 4)], [102, 51, 204]);
    }
    assert_near(
        &lab.render(&format!("{PLANE} -e a.frag:blue=0.4:pc=capture/push.bin --values v.toml"))[(4, 4)],
        [102, 51, 102],
    );
    lab.ok("new copy --from a.frag --values capture/v.toml");
    assert_near(&lab.render(&format!("{PLANE} -e ./copy"))[(4, 4)], [102, 51, 204]);
}

#[test]
fn bad_values_are_named_with_their_remedy() {
    let lab = lab();
    lab.write("short.bin", [0; 20]);
    lab.run("render -e a.frag:Scene=short.bin -o a.png").ends(2, &["short.bin", "20 bytes", "has 184"]);
    for (text, status, words) in [
        ("flgs = 1", 2, &["v.toml", "'flgs'", "did you mean 'flags'"][..]),
        ("[[lights]]\ncolour = 1", 2, &["'lights[0].colour'", "did you mean 'lights[0].color'"]),
        ("lights = [{}, {}, {}, {color = 1}]", 2, &["'lights[3].color'"]),
        ("turn = [1, 2, 3]", 1, &["v.toml", "turn", "4 numbers"]),
        ("flags = 1\nblue = ", 1, &["v.toml", "line 2"]),
    ] {
        lab.write("v.toml", text);
        lab.run("render -e a.frag -e rim --values v.toml -o {effect}.png").ends(status, words);
    }
    lab.write("v.toml", TOML);
    lab.run("render -e a.frag --values v.toml -o v.toml").ends(2, &["v.toml"]);
}

#[test]
fn macros_and_include_folders_reach_every_compiler() {
    let lab = Lab::new();
    lab.write("common/lib/red.h", "#define RED (LEVEL * 0.2)\n");
    let head = "#include \"lib/red.h\"\n#ifndef ON\n#error it is off\n#endif\n";
    lab.write(
        "a.frag",
        format!("#version 450\n{head}layout(location = 0) out vec4 o; void main() {{ o = vec4(RED, ON, 0, 1); }}"),
    );
    lab.write("b.fs", format!("#version 330\n{head}out vec4 o; void main() {{ o = vec4(RED, ON, 0, 1); }}"));
    let pixel = "float4 main() : SV_Target { return float4(RED, ON, 0, 1); }";
    lab.write("c.hlsl", format!("{}{pixel}", head.replace("\"lib/red.h\"", "<lib/red.h>")));
    lab.write("d.slang", format!("{head}[shader(\"fragment\")] {pixel}"));
    for file in ["a.frag", "b.fs", "c.hlsl", "d.slang"] {
        assert_near(&lab.render(&format!("{PLANE} -e {file} -D ON -DLEVEL=2 -I common"))[(4, 4)], [102, 255, 0]);
    }
    let swept = lab
        .ok(&format!(
            "bench {PLANE} -e a.frag -D ON -D LEVEL=1 -I common --sweep LEVEL=1,4 --quality --samples 3 --export-json -"
        ))
        .json();
    assert_eq!(swept["cases"][1]["name"], "a.frag:LEVEL=4");
    assert_eq!(swept["cases"][1]["difference"]["max_levels"], 153);
    lab.ok("new copy --from a.frag -D ON -D LEVEL=3 -I common");
    assert_near(&lab.render(&format!("{PLANE} -e ./copy"))[(4, 4)], [153, 255, 0]);
    lab.run("render -e a.frag -D ON -o a.png").ends(1, &["lib/red.h", "-I DIR"]);
    lab.run("render -e a.frag -I nowhere -o a.png").ends(2, &["nowhere", "no such folder"]);
}

#[test]
fn workgroups_follow_the_work_of_each_invocation() {
    let lab = Lab::new();
    lab.write("a.comp", "#version 450\nlayout(local_size_x_id = 0) in; layout(binding = 0) buffer B { uint b[]; }; void main() { b[0] = 1u; }");
    let ran = lab
        .ok("bench -e a.comp:elements=4000:groups=4/invocation --sweep local_size_x=32,64 --samples 3 --export-json -")
        .json();
    assert_eq!(
        [0, 1].map(|case| ran["cases"][case]["passes"][0]["invocations"].as_u64()),
        [Some(32 * 32), Some(16 * 64)]
    );
}

#[test]
fn effects_folds_an_array_into_one_row() {
    let lab = Lab::new().with_engine();
    let ran = lab.ok("effects lights.fs");
    assert!(ran.text().contains("lights[].color (32)") && ran.text().lines().count() < 20, "{}", ran.text());
}
