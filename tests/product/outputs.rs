//! Every output of a shader is attached, can be saved, and is compared.

use crate::support::{Lab, assert_near};

const PLANE: &str = "plane --orbit 0,0 --ortho 1 --size 16x8";
const THREE: &str = "#version 450
layout(location = 0) out vec4 albedo; layout(location = 1) out vec4 normal; layout(location = 3) out uvec2 id;
void main() { albedo = vec4(0.2, 0.4, 0.6, 1); normal = vec4(-2.5, 40, gl_FragCoord.y, 0.5); id = uvec2(70000, 7); gl_FragDepth = 0.25; }";

#[track_caller]
fn assert_pixel(lab: &Lab, file: &str, expected: &[f32], tolerance: f32) {
    let (shape, numbers) = lab.read_npy(file);
    assert_eq!(shape, [8, 16, expected.len()]);
    let found = &numbers[(2 * 16 + 8) * expected.len()..][..expected.len()];
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{file}: {found:?}");
}

#[test]
fn each_colour_and_the_depth_can_be_dumped_in_its_format() {
    for lab in Lab::both() {
        lab.write("a.frag", THREE);
        let dumps = "--dump albedo=a.npy --dump normal=n.npy --dump 3=i.npy";
        lab.ok(&format!("render {PLANE} -e a.frag {dumps} --dump depth=d.npy -o a.png"));
        assert_pixel(&lab, "a.npy", &[0.2, 0.4, 0.6, 1.0], 0.005);
        assert_pixel(&lab, "n.npy", &[-2.5, 40.0, 2.5, 0.5], 0.0);
        assert_pixel(&lab, "i.npy", &[70000.0, 7.0], 0.0);
        assert_pixel(&lab, "d.npy", &[0.25], 1e-4);
        lab.ok(&format!("render {PLANE} -e a.frag:formats=rgb10a2,rg11b10f,rgba8,r32ui {dumps} --msaa 4 -o b.png"));
        assert_pixel(&lab, "a.npy", &[0.2, 0.4, 0.6, 1.0], 0.001);
        assert_pixel(&lab, "n.npy", &[0.0, 40.0, 2.5], 0.0);
        assert_pixel(&lab, "i.npy", &[70000.0], 0.0);
        ["a.png", "b.png"].iter().for_each(|file| assert_near(&lab.open(file)[(8, 4)], [124, 170, 203]));
    }
}

#[test]
fn every_language_keeps_its_second_colour() {
    let lab = Lab::new();
    let structure = "struct O { float4 a : SV_Target0; float2 b : SV_Target1; };";
    let body = "O main() { O o; o.a = 1; o.b = float2(3, -4); return o; }";
    lab.write("a.fs", "void main() { gl_FragData[0] = vec4(1); gl_FragData[1] = vec4(3, -4, 0, 0); }");
    lab.write("b.fs", "#version 330\nout vec4 o[2]; void main() { o[0] = vec4(1); o[1] = vec4(3, -4, 0, 0); }");
    lab.write("c.hlsl", format!("{structure} {body}"));
    lab.write("d.slang", format!("{structure} [shader(\"fragment\")] {body}"));
    lab.write("e.wgsl", "struct O { @location(0) a: vec4f, @location(1) b: vec2f } @fragment fn main() -> O { return O(vec4f(1), vec2f(3, -4)); }");
    for (file, name) in [("a.fs", "1"), ("b.fs", "o[1]"), ("c.hlsl", "b"), ("d.slang", "b"), ("e.wgsl", "b")] {
        lab.ok(&format!("render {PLANE} -e {file}:formats=rgba8,rg16f --dump {name}=b.npy"));
        assert_pixel(&lab, "b.npy", &[3.0, -4.0], 0.0);
    }
}

#[test]
fn a_dumped_g_buffer_and_a_folders_targets_both_reach_a_lighting_pass() {
    let lab = Lab::new();
    lab.write("g.frag", THREE);
    let light = "#version 450
        layout(binding = 0) uniform sampler2D gNormal; layout(binding = 1) uniform usampler2D gId; layout(location = 0) out vec4 o;
        void main() { ivec2 at = ivec2(8, 2); vec4 n = texelFetch(gNormal, at, 0); o = vec4(-n.x / 5.0, n.z / 10.0, texelFetch(gId, at, 0).x == 70000u, 1); }";
    lab.write("l.frag", light);
    let passes = "[[pass]]\nname = 'g'\nfragment = 'g.frag'\ntargets = ['gAlbedo', 'gNormal', 'gId']\nformats = ['rgba8', 'rgba16f', 'rg32ui']
        [[pass]]\nname = 'l'\nfragment = 'l.frag'\ngeometry = 'fullscreen'";
    lab.write("effect.toml", format!("format = 1\nadapt = true\n{passes}"));
    assert_near(&lab.render(&format!("{PLANE} -e . --no-srgb"))[(8, 4)], [128, 64, 255]);
    lab.ok(&format!("render {PLANE} -e . --dump gNormal=n.exr --dump gAlbedo=a.png"));
    assert_near(&lab.open("a.png")[(8, 4)], [51, 102, 153]);
    assert_near(&lab.render(&format!("{PLANE} -e l.frag:gNormal=n.exr:gId=a.png --no-srgb"))[(8, 4)], [128, 64, 0]);
}

#[test]
fn a_format_that_cannot_work_is_refused_by_name() {
    let lab = Lab::new();
    lab.write("a.frag", THREE);
    for (more, status, words) in [
        (":formats=rgba8,rgb16f", 2, &["no format 'rgb16f'", "did you mean"][..]),
        (":formats=rgba8,rgba8ui", 2, &["rgba8ui does not hold", "'normal'"]),
        (":formats=r8,r8,r8,r8ui,r8", 2, &["5 formats for 4"]),
        (":blend=alpha", 1, &["cannot blend rg32ui"]),
        (" --dump normals=n.npy", 2, &["did you mean 'normal'"]),
        (" --dump depth=n.npy --msaa 4", 2, &["--msaa 1"]),
    ] {
        lab.run(&format!("render {PLANE} -o a.png -e a.frag{more}")).ends(status, words);
    }
}

#[test]
fn the_work_for_a_later_output_is_counted_and_gated() {
    let lab = Lab::new().with_engine();
    for name in ["gbuffer", "gbuffer_heavy"] {
        let ran = lab.ok(&format!("profile cube -e {name}.frag:vertex=mesh.vert --size 32x32 --counts-only --json"));
        let stage = &ran.json()["cases"][0]["stages"][1];
        let each = stage["texture_reads"].as_u64().unwrap() / stage["invocations"].as_u64().unwrap();
        assert_eq!(each, if name == "gbuffer" { 7 } else { 67 });
        lab.write(&format!("{name}.json"), ran.stdout);
    }
    lab.run("compare gbuffer.json gbuffer_heavy.json").ends(3, &[]);
}

/// What differs between the first effect and each of the others.
fn differences(lab: &Lab, line: &str) -> Vec<String> {
    let results = lab.ok(&format!("bench {line} --quality --samples 3 --export-json -")).json();
    let described = |case: &serde_json::Value| {
        let names: Vec<&str> =
            case["difference"]["differs_in"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect();
        assert_eq!(case["difference"]["visible"], !names.is_empty(), "{}", case["name"]);
        names.join(", ")
    };
    results["cases"].as_array().unwrap()[1..].iter().map(described).collect()
}

#[test]
fn quality_compares_all_that_a_fragment_shader_writes() {
    let lab = Lab::new();
    let shader = "#version 450
        #define GLOW 4.0\n#define ALPHA 0.5\n#define NORMAL 0.5\n#define DEPTH 0.5\n#define UNDER -1.0\n#define LATE 0.0
        layout(binding = 0) uniform U { float time; }; layout(location = 0) out vec4 color; layout(location = 1) out vec2 normal;
        void main() { color = vec4(GLOW, UNDER, time > 12.0 ? LATE : 0.0, ALPHA); normal = vec2(NORMAL); gl_FragDepth = DEPTH; }";
    lab.write("a.frag", shader);
    let edits =
        ["GLOW=2", "ALPHA=0.4", "NORMAL=0.51", "DEPTH=0.501", "UNDER=-0.5", "LATE=1", "NORMAL=0.5001", "GLOW=4.01"];
    let specs: String = edits.iter().map(|edit| format!(" -e a.frag:{edit}")).collect();
    let expected = [
        "its colour at an exposure of 0.25",
        "the alpha of color",
        "normal",
        "depth",
        "its colour at an exposure of -1",
        "its colour after 13.9 s",
        "",
        "",
    ];
    assert_eq!(differences(&lab, &format!("{PLANE} -e a.frag{specs}")), expected);
}

#[test]
fn quality_tells_a_wrong_sum_from_one_in_another_order() {
    let lab = Lab::new().with_engine();
    let reordered = lab.read("reduce.comp").replace("s[t] += s[t + k]", "s[t] += s[2u * k - 1u - t]");
    lab.write("reordered.comp", reordered);
    assert_eq!(differences(&lab, "-e reduce.comp -e reduce_wrong.comp -e reordered.comp --size 8x8"), ["Out", ""]);
}
