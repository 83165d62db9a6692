//! Shaders as people really type them: with constants to set, names to guess, pasted characters, and no sense of size.

use crate::support::{Lab, assert_near, share_differing};

const SCENE: &str = "plane --orbit 0,0 --ortho 1 --size 16x16 --msaa 1 --time 1.5";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/shaders");
    lab
}

#[track_caller]
fn assert_draws(lab: &Lab, spec: &str, color: [u8; 3], notes: &[&str]) {
    lab.run(&format!("render {SCENE} -e '{spec}' -o a.png")).ends(0, notes);
    lab.open("a.png").pixels().for_each(|pixel| assert_near(pixel, color));
}

#[test]
fn each_draws_what_its_author_meant() {
    let lab = lab();
    image::RgbImage::new(51, 102).save(lab.path("small.png")).unwrap();
    for (spec, color, notes) in [
        ("names.fs", [128; 3], &[][..]),
        ("quad.frag", [0, 255, 0], &[]),
        ("geometry.fs", [0, 255, 0], &[]),
        ("common_tab.glsl:common=common_tab.common.glsl", [128; 3], &[]),
        ("channel_size_only.glsl:iChannel0=small.png", [51, 102, 0], &[]),
        ("own_distance.frag", [128; 3], &[]),
        ("en_dash.glsl", [128, 255, 0], &["en_dash.glsl:5", "en dash"]),
        ("nbsp.hlsl", [128, 255, 0], &["nbsp.hlsl:2", "non-breaking space"]),
        ("nbsp_vulkan.frag", [187, 255, 0], &["nbsp_vulkan.frag:4"]),
        ("see_through.frag", [255; 3], &["alpha is unused", ":blend=alpha"]),
    ] {
        assert_draws(&lab, spec, color, notes);
    }
    // Facing the eye, its alpha is 1 − 0.8.
    assert_near(&lab.render(&format!("{SCENE} -e see_through.frag:blend=alpha --background 0,0,0"))[(8, 8)], [51; 3]);
    assert_eq!(
        lab.render(&format!("{SCENE} -e geometry.fs:cull=front --background 0,0,1"))[(8, 8)].0,
        [0, 0, 255, 255]
    );
}

#[test]
fn a_light_is_the_scenes_and_colours_start_white() {
    // The plane faces +Z, and the cosine of the light's angle to that is 0.6.
    assert_near(&lab().render(&format!("{SCENE} -e lights.fs --light-dir 0.8,0,0.6"))[(8, 8)], [153; 3]);
}

#[test]
fn with_a_projection_and_no_view_the_model_matrix_holds_the_view() {
    let lab = lab();
    lab.write("whole.fs", lab.read("no_view.fs"));
    lab.write(
        "whole.vs",
        lab.read("no_view.vs")
            .replace("projection * model", "projection * view * model")
            .replace("mat4 ", "mat4 view, "),
    );
    let images = ["no_view.fs", "whole.fs"].map(|file| lab.render(&format!("torus --size 64x64 -e {file}")));
    assert!(share_differing(&images[0], &images[1], 2) < 0.002);
}

#[test]
fn a_strip_of_four_corners_covers_the_image() {
    let lab = lab();
    lab.write("quad.vert", "#version 450\nvec2 at[4] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(-1, 1), vec2(1, 1));\nvoid main() { gl_Position = vec4(at[gl_VertexIndex], 0, 1); }");
    assert_draws(&lab, "quad.frag", [0, 255, 0], &[]);
}

#[test]
fn a_constant_is_set_swept_and_listed_in_every_language_and_in_an_include() {
    let lab = Lab::new();
    lab.write("lib.glsl", "#define RED 1\n");
    lab.write("a.glsl", "#include \"lib.glsl\"\nconst float GREEN = 0.;\nvoid mainImage(out vec4 o, vec2 p) { o = vec4(float(RED) / 4., GREEN / 4., 0, 1); }");
    lab.write("a.hlsl", "#define RED 1\nstatic const float GREEN = 0;\nfloat4 main() : SV_Target { return float4(RED / 4., GREEN / 4, 0, 1); }");
    lab.write("a.slang", lab.read("a.hlsl"));
    lab.write("a.wgsl", "const RED = 1;\noverride GREEN: f32 = 0.;\n@fragment fn f() -> @location(0) vec4f { return vec4f(f32(RED) / 4., GREEN / 4., 0, 1); }");
    for file in ["a.glsl", "a.hlsl", "a.slang", "a.wgsl"] {
        let before = lab.read(file);
        assert_draws(&lab, &format!("{file}:RED=2:GREEN=3"), [128, 191, 0], &[]);
        let results = lab.ok(&format!("bench {SCENE} -e {file} --sweep RED=1,4 --samples 1 --export-json -")).json();
        assert_eq!([0, 1].map(|case| results["cases"][case]["params"]["RED"].as_i64()), [Some(1), Some(4)]);
        assert!(!results["warnings"].to_string().contains("changes no pixel"), "{file}");
        assert!(lab.ok(&format!("effects {file}")).text().contains("GREEN"));
        assert_eq!(lab.read(file), before);
    }
    lab.run("render -e a.glsl:REED=2 -o a.png").ends(2, &["did you mean 'RED'"]);
    lab.run("render -e a.glsl:RED=oops -o a.png").ends(2, &["RED=oops", "a.glsl:3"]);
}

#[test]
fn a_shaders_own_uniform_or_constant_wins_over_a_key() {
    let lab = Lab::new();
    lab.write(
        "a.frag",
        "uniform float blend; const float cull = 0.; void main() { gl_FragColor = vec4(blend, cull, 0, 1); }",
    );
    assert_draws(&lab, "a.frag:blend=0.5:cull=1", [128, 255, 0], &[]);
}

#[test]
fn an_effect_files_pass_gives_its_states_and_a_setting_overrules_them() {
    let lab = Lab::new();
    let shader = "float4 paint() : COLOR { return float4(1, 0, 0, 0.5); }\n";
    lab.write("9.fx", format!("{shader}technique T {{ pass P {{ AlphaBlendEnable = TRUE; DestBlend = InvSrcAlpha; PixelShader = compile ps_2_0 paint(); }} }}"));
    lab.write("10.fx", format!("{shader}BlendState B {{ BlendEnable[0] = TRUE; DestBlend = ONE; }};\ntechnique10 T {{ pass P {{ SetBlendState(B, float4(0, 0, 0, 0), 1); SetPixelShader(CompileShader(ps_4_0, paint())); }} }}"));
    for (spec, color) in [("9.fx", [128, 0, 128]), ("10.fx", [255, 0, 255]), ("9.fx:blend=none", [255, 0, 0])] {
        assert_near(&lab.render(&format!("{SCENE} -e {spec} --background 0,0,1"))[(8, 8)], color);
    }
}

#[test]
#[cfg(unix)]
fn any_file_name_works_and_errors_have_it() {
    let lab = lab();
    for name in ["my \"best\".frag", "back\\slash #1.frag", "a:b=c.frag", "noending"] {
        lab.write(name, "#include \"lib.glsl\"\nvoid main() { gl_FragColor = vec4(HALF); }");
        lab.write("lib.glsl", "#define HALF 0.5");
        assert_draws(&lab, name, [128; 3], &[]);
        lab.write(name, "\nvoid main() { gl_FragColor = oops; }");
        lab.run(&format!("effects '{name}'")).ends(1, &[&format!("{name}:2")]);
    }
}

#[test]
fn what_cannot_run_is_refused_by_name_before_a_driver_sees_it() {
    let mut lab = lab();
    lab.driver = "/nonexistent.json".into();
    lab.write("sum.frag", format!("void main() {{ gl_FragColor = vec4(0.{}); }}", " + gl_FragCoord.x".repeat(20_000)));
    lab.write(
        "sum.wgsl",
        format!("@fragment fn f() -> @location(0) vec4f {{ return vec4f(0.{}); }}", " + 1.".repeat(20_000)),
    );
    let calls: String =
        (1..40).map(|n| format!("float f{n}(float x) {{ return f{0}(x) + f{0}(x + 1.); }}\n", n - 1)).collect();
    lab.write("calls.frag", format!("#version 450\nfloat f0(float x) {{ return x; }}\n{calls}layout(location = 0) out vec4 c; void main() {{ c = vec4(f39(gl_FragCoord.x)); }}"));
    for (file, words) in [
        ("isf.fs", &["ISF"][..]),
        ("transition.glsl", &["gl-transitions"]),
        ("godot.gdshader", &["Godot"]),
        ("common_tab.glsl", &["common_tab.glsl:2", ":common="]),
        ("array1e8.frag", &["own arrays", "limit"]),
        ("macrodouble.frag", &["macros add", "limit"]),
        ("sum.frag", &["sum.frag:1", "operators", "limit"]),
        ("sum.wgsl", &["sum.wgsl:1", "operators", "limit"]),
        ("calls.frag", &["inlined", "limit"]),
    ] {
        lab.run(&format!("render -e {file} -o a.png")).ends(1, words);
    }
}

#[test]
fn what_is_just_within_the_limits_draws() {
    for lab in Lab::both() {
        lab.write(
            "sum.frag",
            format!(
                "uniform float k = 1e-4; void main() {{ gl_FragColor = vec4(vec3(0.{}), 1.); }}",
                " + k".repeat(5_000)
            ),
        );
        assert_draws(&lab, "sum.frag", [128; 3], &[]);
        lab.write("array.frag", "uniform int k = 9; void main() { float a[250]; a[k] = .5; gl_FragColor = vec4(vec3(a[k + int(gl_FragCoord.x) / 99]), 1.); }");
        assert_draws(&lab, "array.frag", [128; 3], &[]);
        // lavapipe takes half a minute to compile an array of a thousand, so this one is only read.
        lab.write("array.frag", lab.read("array.frag").replace("250", "65000"));
        lab.ok("effects array.frag");
    }
}

#[test]
fn a_slow_driver_shows_progress_and_ends_with_a_message() {
    let ran = lab().run("render -e nested_loops.glsl --size 16x16 --gpu-timeout 4 -o a.png");
    // A newer lavapipe compiles it at once.
    if ran.status != Some(0) {
        ran.ends(1, &["still compiling", "timed out", "--gpu-timeout"]);
    }
}
