//! Tessellation and geometry shaders, and the effect `displace`.

use image::RgbaImage;
use serde_json::json;

use crate::support::{Lab, assert_near, share_differing};

const PLANE: &str = "plane --orbit 0,0 --ortho 4 --size 64x64 --msaa 1 --no-srgb --background 0,0,0";

/// Each program halves the plane as it tessellates it, and its geometry shader then moves it up by 1. Its green is
/// handed through every stage.
const OPENGL: &str = "#shader vertex\n#version 410
in vec3 aPos; out float green; void main() { gl_Position = vec4(aPos, 1); green = 0.6; }
#shader tess_control\n#version 410
layout(vertices = 3) out; in float green[]; out float kept[]; uniform float level;
void main() { gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position; kept[gl_InvocationID] = green[gl_InvocationID];
    barrier(); gl_TessLevelOuter[gl_InvocationID] = level; gl_TessLevelInner[0] = level; }
#shader tess_evaluation\n#version 410
layout(triangles, ccw) in; in float kept[]; out Data { float green; } data;
void main() { vec3 t = gl_TessCoord; data.green = kept[1];
    gl_Position = vec4(0.5, 0.5, 1, 1) * (t.x * gl_in[0].gl_Position + t.y * gl_in[1].gl_Position + t.z * gl_in[2].gl_Position); }
#shader geometry\n#version 410
layout(triangles) in; layout(triangle_strip, max_vertices = 3) out; in Data { float green; } data[]; out float shade; uniform mat4 mvp;
void main() { for (int i = 0; i < 3; i++) { gl_Position = mvp * (gl_in[i].gl_Position + vec4(0, 1, 0, 0)); shade = data[i].green; EmitVertex(); } }
#shader fragment\n#version 410
in float shade; out vec4 o; void main() { o = vec4(1, shade, 0, 1); }";

const HLSL: &str = r#"float4x4 mvp; float level;
struct Point { float3 at : PLACE; float green : GREEN; };
struct Levels { float outer[3] : SV_TessFactor; float inner : SV_InsideTessFactor; };
struct Pixel { float4 at : SV_Position; float green : GREEN; };
Point vs(float3 at : POSITION) { Point p; p.at = at; p.green = 0.6; return p; }
Levels levels(InputPatch<Point, 3> patch) { Levels l; l.outer[0] = level; l.outer[1] = level; l.outer[2] = level; l.inner = level; return l; }
[domain("tri")] [partitioning("integer")] [outputtopology("triangle_cw")] [outputcontrolpoints(3)] [patchconstantfunc("levels")]
Point hs(InputPatch<Point, 3> patch, uint id : SV_OutputControlPointID) { return patch[id]; }
[domain("tri")]
Point ds(Levels l, float3 t : SV_DomainLocation, const OutputPatch<Point, 3> patch) {
    Point p; p.at = 0.5 * (t.x * patch[0].at + t.y * patch[1].at + t.z * patch[2].at); p.green = patch[1].green; return p; }
[maxvertexcount(3)]
void gs(triangle Point points[3], inout TriangleStream<Pixel> stream) {
    for (int i = 0; i < 3; i++) { Pixel p; p.at = mul(mvp, float4(points[i].at + float3(0, 1, 0), 1)); p.green = points[i].green; stream.Append(p); } }
float4 ps(Pixel p) : SV_Target { return float4(1, p.green, 0, 1); }"#;

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("a.glsl", OPENGL);
    lab
}

#[track_caller]
fn assert_is_small_and_raised(image: &RgbaImage) {
    for (x, y, pixel) in image.enumerate_pixels() {
        assert_near(pixel, if (24..40).contains(&x) && (8..24).contains(&y) { [255, 153, 0] } else { [0; 3] });
    }
}

#[test]
fn all_five_stages_run_in_each_language_and_keep_the_winding() {
    let lab = lab();
    lab.write("a.hlsl", HLSL);
    lab.write("a.slang", HLSL.replace("float4x4 mvp; float level;", "uniform float4x4 mvp; uniform float level;"));
    // Vulkan's GLSL, in files that are named after each other.
    let sections = OPENGL
        .replace("410", "450")
        .replace("ccw", "cw")
        .replace("uniform float level;", "layout(push_constant) uniform P { float level; };");
    let mut sections = sections.replace("uniform mat4 mvp;", "layout(binding = 0) uniform C { mat4 mvp; };");
    for port in ["in vec", "in float", "in Data", "out float", "out Data", "out vec"] {
        sections = sections.replace(port, &format!("layout(location = 0) {port}"));
    }
    for (section, ending) in sections.split("#shader").skip(1).zip(["vert", "tesc", "tese", "geom", "frag"]) {
        lab.write(&format!("b.{ending}"), section.split_once('\n').unwrap().1);
    }
    lab.ok("new folder --from b.frag");
    for effect in ["a.glsl:cull=back", "a.hlsl:cull=back", "a.slang:cull=back", "b.frag:cull=back", "./folder"] {
        assert_is_small_and_raised(&lab.render(&format!("{PLANE} -e {effect}:level=3")));
    }
}

#[test]
fn a_patch_of_four_covers_its_triangle_in_either_order() {
    let lab = Lab::new();
    for (low, high) in [(2, 3), (3, 2)] {
        let corner = |index: usize| format!("gl_in[{index}].gl_Position");
        let blend =
            format!("mix(mix({}, {}, t.x), mix({}, {}, t.x), t.y)", corner(0), corner(1), corner(low), corner(high));
        let text = OPENGL
            .replace("vertices = 3) out; in float", "vertices = 4) out; in float")
            .replace("triangles, ccw", "quads");
        let text = text.replace("gl_TessLevelInner[0] = level;", "gl_TessLevelInner[gl_InvocationID / 2] = level;");
        lab.write(
            "a.glsl",
            text.replace(
                "(t.x * gl_in[0].gl_Position + t.y * gl_in[1].gl_Position + t.z * gl_in[2].gl_Position)",
                &blend,
            ),
        );
        assert_is_small_and_raised(&lab.render(&format!("{PLANE} -e a.glsl:level=1")));
    }
}

#[test]
fn profile_counts_each_stage_and_a_guessed_level_earns_no_verdict() {
    let lab = lab();
    let profile = lab.ok(&format!("profile {PLANE} -e a.glsl:level=2 -e a.glsl --counts-only --json")).json();
    let stages = profile["cases"][0]["stages"].as_array().unwrap();
    let invocations = |name: &str| &stages.iter().find(|stage| stage["stage"] == name).unwrap()["invocations"];
    // At level 2, each of the two triangles becomes six.
    assert_eq!(["vertex", "tess-control", "geometry", "fragment"].map(invocations), [4, 6, 12, 256]);
    assert!(profile["cases"][0]["incomplete"].is_null());
    assert_eq!(profile["cases"][1]["incomplete"]["inputs"], json!(["level"]));
    assert!(lab.ok("explain a.glsl").text().contains("patches of 3 control points"));
}

#[test]
fn tune_cuts_the_slack_in_a_tessellation_shader() {
    let lab = Lab::new();
    let slack = "float x = t.x; for (int i = 0; i < 900; i++) x = 0.5 * cos(x); data.green = x;";
    lab.write("a.glsl", OPENGL.replace("data.green = kept[1];", slack));
    let tuning = lab.ok(&format!("tune {PLANE} -e a.glsl:level=16 -o b.glsl --max-time 240 --json")).json();
    assert!(tuning["best"]["speedup"]["ratio"].as_f64() > Some(2.0) && !lab.read("b.glsl").contains("900"), "{tuning}");
}

#[test]
fn what_cannot_run_is_refused_by_name() {
    let [lab, swiftshader] = Lab::both();
    swiftshader.run("render -e displace -o a.png").ends(1, &["Tessellation", "tess-control", "lacks"]);
    for (old, new, said) in [
        ("#shader tess_control", "#shader other", "both tessellation stages"),
        ("#shader vertex", "#shader other", ":vertex=FILE"),
        ("EmitVertex();", "", "emits no vertex"),
        ("triangles, ccw", "isolines", "makes lines"),
        ("EmitVertex();", "gl_Layer = i; EmitVertex();", "layer"),
    ] {
        lab.write("a.glsl", OPENGL.replace(old, new));
        lab.run("render -e a.glsl -o a.png").ends(1, &["a.glsl", said]);
    }
    lab.write("a.glsl", OPENGL.replace("EmitVertex();", "if (shade > 1.0) EmitVertex();"));
    lab.run("bench -e a.glsl:level=1 --size 16x16 --samples 1 --warmup 0").ends(0, &["no pixel"]);
}

fn with_heights(height: impl Fn(u32, u32) -> u8) -> Lab {
    let lab = Lab::new();
    image::GrayImage::from_fn(64, 64, |x, y| image::Luma([height(x, y)])).save(lab.path("h.png")).unwrap();
    RgbaImage::from_pixel(1, 1, image::Rgba([255; 4])).save(lab.path("white.png")).unwrap();
    lab
}

#[test]
fn displace_moves_the_surface_by_its_height_and_lights_the_new_slope() {
    // The plane is 2 wide, so this ramp rises by 1 across it.
    let lab = with_heights(|x, _| (4 * x + 2) as u8);
    let flags =
        "plane --height-map h.png --albedo white.png --ortho 2 --size 64x64 --msaa 1 --no-srgb --light-dir -1,0,0";
    for normals in ["height", "faces"] {
        let image =
            lab.render(&format!("{flags} --orbit 0,0 -e displace:bump=0.5:levels=fixed:level=8:normals={normals}"));
        let lit = (255.0 * 0.5 / 1.25f64.sqrt()).round() as i32;
        assert!((i32::from(image[(29, 35)][0]) - lit).abs() <= 3, "{normals}: {:?}", image[(29, 35)]);
    }
    // A cube of side 2 whose faces all rise by 0.5 · 0.25 · 2.
    let lab = with_heights(|_, _| 255);
    let image = lab.render("cube --height-map h.png --orbit 0,0 --ortho 4 --size 64x64 --msaa 1 --background transparent -e displace:bump=0.25");
    assert_eq!(image.pixels().filter(|pixel| pixel[3] > 0).count(), 40 * 40);
}

#[test]
fn displace_opens_no_crack_at_a_seam_or_between_levels() {
    let lab = with_heights(|x, y| ((x * 37 + y * y * 11) % 256) as u8);
    for model in ["cube --orbit 45,35", "sphere:segments=8 --orbit 180,40"] {
        let image = lab.render(&format!(
            "{model} --height-map h.png --size 400x400 --msaa 1 --background transparent -e displace:edge-pixels=9"
        ));
        let inner = image::imageops::crop_imm(&image, 130, 130, 140, 140).to_image();
        assert_eq!(inner.pixels().filter(|pixel| pixel[3] == 0).count(), 0, "{model}");
    }
}

#[test]
fn displace_shares_the_ground_truth_of_parallax_and_draws_about_the_same() {
    let lab = Lab::new();
    let flags = "plane --orbit 30,0 --ortho 1.2 --size 96x96";
    let results = lab
        .ok(&format!("bench {flags} -e parallax -e displace --quality --samples 1 --warmup 0 --export-json -"))
        .json();
    assert_eq!(results["cases"][0]["difference"]["against"], results["cases"][1]["difference"]["against"]);
    let images = lab.render_each(
        flags,
        &["parallax:method=occlusion:steps=128", "displace:normals=map:edge-pixels=1", "normal-map"],
    );
    assert!(share_differing(&images[0], &images[1], 30) < 0.6 * share_differing(&images[0], &images[2], 30));
}
