//! WGSL, Slang and Shader Model 6.

use crate::support::{Lab, Ran, assert_near, share_differing};

const TORUS: &str = "torus --size 96x64 --msaa 1";
const PLANE: &str = "plane --orbit 0,0 --ortho 1 --size 16x16 --msaa 1";

const WGSL: &str = "struct Camera { viewProjection: mat4x4f }
@group(0) @binding(0) var<uniform> camera: Camera;
@group(0) @binding(1) var<uniform> model: mat4x4f;
struct Out { @builtin(position) at: vec4f, @location(0) n: vec3f }
@vertex fn vs(@location(0) position: vec3f, @location(1) normal: vec3f) -> Out {
    return Out(camera.viewProjection * model * vec4f(position, 1), normal);
}
@fragment fn fs(in: Out) -> @location(0) vec4f {
    return vec4f(in.n * 0.5 + 0.5, 1);
}
@fragment fn red() -> @location(0) vec4f { return vec4f(1, 0, 0, 1); }
";

const SLANG: &str = "import lib.to_color;
struct Camera { float4x4 viewProjection; float4x4 model; }
ConstantBuffer<Camera> camera;
struct Out { float4 at : SV_Position; float3 n; }
[shader(\"vertex\")] Out vs(float3 position : POSITION, float3 normal : NORMAL) {
    return { mul(camera.viewProjection, mul(camera.model, float4(position, 1))), normal };
}
[shader(\"fragment\")] float4 fs(Out input) {
    return float4(color(input.n), 1);
}
[shader(\"fragment\")] float4 red() { return float4(1, 0, 0, 1); }
";

/// Its stages list their varyings in different orders, so only the semantics can link them.
const MODEL_6: &str = "float4x4 mvp; float half_way = 0.5;
struct Out { float4 at : SV_Position; float3 spare : TEXCOORD0; float3 n : TEXCOORD1; };
Out vs(float3 p : POSITION, float3 n : NORMAL) { Out o; o.at = mul(float4(p, 1), mvp); o.spare = p; o.n = n; return o; }
float4 fs(float3 turned : TEXCOORD1) : SV_Target {
    return float4(select(turned > 9, 0.0, turned * 0.5 + half_way), 1);
}
";

fn lab_with_shaders(lab: Lab) -> Lab {
    lab.copy_fixtures("inputs/shaders");
    lab.write("w.wgsl", WGSL);
    lab.write("s.slang", SLANG);
    lab.write(
        "lib/to-color.slang",
        "static const float HALF = 0.5;\npublic float3 color(float3 n) {\n    return n * HALF + HALF;\n}",
    );
    lab.write("h.hlsl", MODEL_6);
    lab
}

#[test]
fn each_draws_what_the_same_glsl_does() {
    for lab in Lab::both().map(lab_with_shaders) {
        let expected = lab.render(&format!("{TORUS} -e no_view.fs"));
        for file in ["w.wgsl", "s.slang", "h.hlsl", "plain.slang"] {
            assert!(share_differing(&lab.render(&format!("{TORUS} -e {file}")), &expected, 2) < 0.002, "{file}");
        }
    }
}

#[test]
fn an_entry_point_is_chosen_by_name() {
    let lab = lab_with_shaders(Lab::new());
    for file in ["w.wgsl", "s.slang"] {
        lab.run(&format!("effects {file}")).ends(0, &["fs, red", ":entry=NAME"]);
        assert_near(&lab.render(&format!("{PLANE} -e {file}:entry=red"))[(8, 8)], [255, 0, 0]);
        lab.run(&format!("effects {file}:entry=blue")).ends(2, &["no entry point 'blue'"]);
    }
}

#[test]
fn lines_are_the_users_own_in_errors_and_in_profiles_and_results_name_the_compiler() {
    let lab = lab_with_shaders(Lab::new());
    for (file, compiler, costly, line, word) in [
        ("w.wgsl", "naga", "w.wgsl", 9, "in.n"),
        ("s.slang", "slangc", "lib/to-color.slang", 3, "n *"),
        ("h.hlsl", "slangc", "h.hlsl", 5, "turned >"),
    ] {
        let profile = lab.ok(&format!("profile {PLANE} -e {file} --counts-only --json")).json();
        let lines = profile["cases"][0]["stages"][1]["lines"].as_array().unwrap();
        let found = lines.iter().find(|found| found["file"] == costly && found["line"] == line);
        assert!(found.is_some_and(|found| found["source"].as_str().unwrap().contains(word)), "{lines:?}");
        let results = lab.ok(&format!("bench {PLANE} -e {file} --samples 1 --export-json -")).json();
        let recorded = &results["cases"][0]["source_compiler"];
        assert!(
            recorded["name"] == compiler && recorded["version"].as_str().unwrap().starts_with(char::is_numeric),
            "{recorded}"
        );
        lab.write(costly, lab.read(costly).replace(word, &format!("oops + {word}")));
        lab.run(&format!("effects {file}")).ends(1, &[&format!(" {costly}:{line}"), "oops"]);
    }
}

#[test]
fn a_wgsl_triangle_with_no_matrix_points_up() {
    let lab = Lab::new();
    lab.write(
        "a.wgsl",
        "@vertex fn vs(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        var at = array(vec2f(0, 1), vec2f(-1, -1), vec2f(1, -1)); return vec4f(at[i], 0, 1); }
        @fragment fn fs() -> @location(0) vec4f { return vec4f(1); }",
    );
    let image = lab.render("-e a.wgsl --size 16x16 --background 0,0,0");
    assert_eq!([image[(2, 1)][0], image[(2, 14)][0]], [0, 255]);
}

#[test]
fn without_another_compiler_old_hlsl_draws_and_the_rest_says_how_to_get_one() {
    let lab = lab_with_shaders(Lab::new());
    let run = |file: &str| {
        let mut command = lab.command(&format!("effects {file}"));
        Ran::from(command.env("PATH", "").env_remove("VULKAN_SDK").env_remove("NORMLAB_SLANGC").output().unwrap())
    };
    run("both.hlsl").ends(0, &[]);
    run("select.hlsl").ends(1, &["select.hlsl:1", "Shader Model 6", "NORMLAB_SLANGC"]);
    run("plain.slang").ends(1, &["plain.slang", "slangc", "Vulkan SDK"]);
}

/// No dxc can be installed here, so a script stands in for it, and hands its arguments to slangc.
#[test]
#[cfg(unix)]
fn dxc_is_preferred_for_hlsl_where_it_is_named() {
    use std::os::unix::fs::PermissionsExt;
    let lab = lab_with_shaders(Lab::new());
    lab.write("dxc", "#!/bin/sh\n[ $1 = --version ] && echo 1.8 && exit\n[ \"$2 $5 $6 $9\" = '-spirv -T ps_6_2 -Fo' ] && ${NORMLAB_SLANGC:-slangc} $1 -target spirv -O0 -entry $8 -stage fragment -o ${10}");
    std::fs::set_permissions(lab.path("dxc"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = lab.command(&format!("bench {PLANE} -e select.hlsl --samples 1 --export-json -"));
    let results = Ran::from(command.env("NORMLAB_DXC", lab.path("dxc")).output().unwrap()).ends(0, &[]).json();
    assert_eq!(results["cases"][0]["source_compiler"], serde_json::json!({ "name": "dxc", "version": "1.8" }));
}

#[test]
fn a_video_frame_is_a_texture_and_a_primitive_has_its_index() {
    let lab = Lab::new();
    image::RgbImage::from_pixel(2, 2, image::Rgb([0, 200, 0])).save(lab.path("t.png")).unwrap();
    lab.write("a.wgsl", "enable primitive_index;\n@group(0) @binding(0) var video: texture_external;
        @fragment fn f(@builtin(primitive_index) i: u32) -> @location(0) vec4f { return textureLoad(video, vec2(0, 0), 0) + vec4f(f32(i), 0, 0, 0); }");
    let drawn = lab.render(&format!("{PLANE} -e a.wgsl:video=t.png"));
    assert!([[0, 200, 0, 255], [255, 200, 0, 255]].iter().all(|color| drawn.pixels().any(|pixel| pixel.0 == *color)));
}
