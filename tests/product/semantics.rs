//! Each shader runs as its own language, or the site that it was written for, says.

use image::RgbaImage;

use crate::support::{Lab, Ran, assert_near, share_differing};

const PLANE: &str = "plane --size 32x32 --msaa 1";
const CENTRE: (u32, u32) = (16, 16);

fn lab() -> Lab {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/semantics");
    lab
}

#[derive(Clone, Copy, Debug)]
enum Compiler {
    /// No other is installed.
    Shaderc,
    Slangc,
}

const BOTH: [Compiler; 2] = [Compiler::Shaderc, Compiler::Slangc];

/// Runs `render -e SPEC`. For slangc, the file gets a function that shaderc refuses.
fn run_hlsl(lab: &Lab, compiler: Compiler, spec: &str) -> Ran {
    let file = spec.split([':', ' ']).next().unwrap();
    let mut command = match compiler {
        Compiler::Shaderc => lab.command(&format!("render -e {spec}")),
        Compiler::Slangc => {
            lab.write(&format!("six-{file}"), lab.read(file) + "\nfloat six(bool b) { return select(b, 1.0, 0.0); }\n");
            lab.command(&format!("render -e six-{spec}"))
        }
    };
    if let Compiler::Shaderc = compiler {
        command.env("PATH", "").env_remove("VULKAN_SDK").env_remove("NORMLAB_SLANGC");
    }
    Ran::from(command.output().unwrap()).ends(0, &[])
}

fn draw_hlsl(lab: &Lab, compiler: Compiler, spec: &str) -> RgbaImage {
    image::load_from_memory(&run_hlsl(lab, compiler, &format!("{spec} {PLANE} -o -")).stdout).unwrap().into_rgba8()
}

fn floats(ran: Ran) -> Vec<f32> {
    bytemuck::pod_collect_to_vec(&ran.stdout)
}

fn count_to(last: u16) -> Vec<u8> {
    (1..=last).flat_map(|number| f32::from(number).to_le_bytes()).collect()
}

#[test]
fn clip_space_has_y_up_in_hlsl_slang_and_wgsl() {
    let lab = lab();
    lab.write("a.slang", lab.read("triangle_uv.hlsl"));
    // A matrix that the user gives, or that has nothing to do with the camera, changes nothing.
    lab.write(
        "a.wgsl",
        "struct V { @builtin(position) at: vec4f, @location(0) uv: vec2f }
        @group(0) @binding(0) var<uniform> warp: mat4x4f;
        @vertex fn v(@builtin(vertex_index) i: u32) -> V { let uv = vec2f(f32(i & 1) * 2, f32(i & 2));
            return V(warp * vec4f(2 * uv.x - 1, 1 - 2 * uv.y, 0, 1), uv); }
        @fragment fn f(v: V) -> @location(0) vec4f { return vec4f(v.uv, 0, 1); }",
    );
    let mut images = BOTH.map(|compiler| draw_hlsl(&lab, compiler, "triangle_uv.hlsl")).to_vec();
    images.extend(["a.slang", "a.wgsl"].map(|file| lab.render(&format!("{PLANE} -e {file}"))));
    for image in images {
        assert_near(&image[(0, 0)], [4, 4, 0]);
        assert_near(&image[(0, 31)], [4, 251, 0]);
    }
}

#[test]
fn hlsl_gives_direct3ds_results_with_either_compiler() {
    let lab = lab();
    let shader = |globals: &str, color: &str| {
        format!(
            "{globals}\nfloat4 main(float4 p : SV_Position) : SV_Target {{ float one = p.x > 0; int i = int(one);\nreturn float4({color}, 1); }}"
        )
    };
    let matrix =
        "struct S { float2x2 m[2]; }; S make() { S s; s.m[0] = s.m[1] = float2x2(0.2, 0.4, 0.6, 0.8); return s; }";
    for (file, text) in [
        ("remainder.hlsl", shader("", "0.6 + -1.4 * one % 1.0, 0.8 + 0.2 * (-5 * i % 3), 0.2 * (5 * i % -2 + 2)")),
        ("folded.hlsl", shader("", "0.6 + fmod(-1.4, 1.0), 0.8 + 0.2 * (-5 % 3), fmod(float2(1.6, 0), -one).x")),
        (
            "literal.hlsl",
            shader(
                "static const float F = fmod(-1.4, 1.0); static const int N = 7 % 4;",
                "0.6 + F, 5.4 % 1, 0.2 * (N % 5u)",
            ),
        ),
        (
            "known.hlsl",
            shader(
                "int rest(int a) { float table[5 % 3]; a %= 3; return a; }",
                "0.6 + 0.2 * rest(-5), 0.8 + 0.2 * (int2(-5, i) % 3).x, 0.6",
            ),
        ),
        (
            "stored.hlsl",
            shader(
                "float3 f(float k) { float2x2 m = 0; m._11_22 = float2(0.2, 0.4) * k; m._12 += 0.6; return m._11_22_12; }",
                "f(one)",
            ),
        ),
        (
            "initial.hlsl",
            shader("float A = 0.1; float2 B = float2(A, 2 * A) * 2; float C[2] = { 0, sqrt(0.36) };", "B, C[1]"),
        ),
        (
            "swizzles.hlsl",
            shader(matrix, "make().m[i]._11_12.x, (make().m[0]._m00_m01)[1], make().m[1]._21_22_11.zx.y"),
        ),
        (
            "version.hlsl",
            shader(
                "#if __HLSL_VERSION >= 2016 && __SHADER_TARGET_STAGE == __SHADER_STAGE_PIXEL\n#define G 0.4\n#endif",
                "0.2, G, 0.6",
            ),
        ),
        ("half.hlsl", shader("", "0.2, 0.4, 0.6 * (half(4096 * one) + half(one) - half(4096 * one))")),
    ] {
        lab.write(file, text);
        for compiler in BOTH {
            println!("{file} {compiler:?}");
            assert_near(&draw_hlsl(&lab, compiler, file)[CENTRE], [51, 102, 153]);
        }
    }
    lab.write(
        "w.hlsl",
        "float4 v(uint i : SV_VertexID) : SV_Position { return 4 * float4(i == 1 ? 3 : -1, i == 2 ? 3 : -1, 0, 1); }
        float4 f(float4 p : SV_Position) : SV_Target { return float4(p.w / 5, 0, 0, 1); }",
    );
    for (file, color) in [
        ("fmod_negative.hlsl", [64, 191, 0]),
        ("global_const.hlsl", [64, 128, 0]),
        ("matrix_swizzle.hlsl", [64, 128, 191]),
        ("w.hlsl", [204, 0, 0]),
    ] {
        for compiler in BOTH {
            println!("{file} {compiler:?}");
            assert_near(&draw_hlsl(&lab, compiler, file)[CENTRE], color);
        }
    }
}

#[test]
fn older_apis_have_whole_numbers_at_the_pixels_centres() {
    let lab = lab();
    lab.write(
        "a.fx",
        "float4 main(float2 p : VPOS, float face : VFACE) : COLOR { return float4(p - 15.6, 0.5 + 0.1 * face, 1); }",
    );
    for compiler in BOTH {
        assert_near(&draw_hlsl(&lab, compiler, "a.fx")[CENTRE], [102, 102, 153]);
    }
    lab.write("a.fs", "#version 330\nlayout(pixel_center_integer) in vec4 gl_FragCoord; out vec4 c; void main() { c = vec4(gl_FragCoord.xy - vec2(15.6, 14.6), 0.6, 1); }");
    assert_near(&lab.render(&format!("{PLANE} -e a.fs"))[CENTRE], [102, 102, 153]);
}

#[test]
fn a_samplers_own_addressing_and_filter_count() {
    let lab = lab();
    image::RgbImage::from_fn(2, 1, |x, _| image::Rgb([[255, 0, 0], [0, 0, 255]][x as usize]))
        .save(lab.path("t.png"))
        .unwrap();
    let old = |states: &str, u: f32| {
        format!("texture t; sampler other = sampler_state {{ AddressU = Wrap; }}; sampler2D s = sampler_state {{ Texture = <t>; {states} }};
        float4 read(sampler2D from, float u) {{ return tex2D(from, float2(u, 0.5)); }}
        float4 main(float2 uv : TEXCOORD0) : COLOR0 {{ return read(s, {u}) + 1e-4 * tex2D(other, uv); }}")
    };
    let new = "Texture2D s; SamplerState state { Filter = MIN_MAG_MIP_POINT; AddressU = MIRROR; };
        float4 main(float2 uv : TEXCOORD0) : SV_Target { return s.Sample(state, float2(1.4, 0.5)); }";
    for (text, color) in [
        (old("AddressU = Clamp;", 1.2), [0, 0, 255]),
        (old("", 1.4), [255, 0, 0]),
        (old("AddressU = Border;", 1.2), [0, 0, 0]),
        (old("MinFilter = Linear; MagFilter = Linear;", 0.5), [128, 0, 128]),
        (new.to_owned(), [0, 0, 255]),
    ] {
        lab.write("a.fx", &text);
        println!("{text}");
        assert_near(&draw_hlsl(&lab, Compiler::Shaderc, "a.fx:s=t.png")[CENTRE], color);
    }
    assert_near(&lab.render(&format!("{PLANE} -e sampler_state.fx:pictureSampler=red_blue.png"))[CENTRE], [0, 0, 255]);
}

#[test]
fn hlsl_buffers_are_packed_as_in_direct3d_with_either_compiler() {
    let lab = lab();
    lab.write("numbers.bin", count_to(32));
    let reading = |declarations: &str, value: &str| {
        format!(
            "{declarations}\nRWStructuredBuffer<float> o;\n[numthreads(1, 1, 1)] void main(uint3 id : SV_DispatchThreadID) {{ o[id.x] = {value}; }}"
        )
    };
    let record = "struct R { float a; float3x3 m; float2 b[2]; float2 c; }; StructuredBuffer<R> r;";
    for (text, first_two) in [
        (reading(record, "r[id.x].m[0][1]"), [5.0, 21.0]),
        (reading(&format!("#pragma pack_matrix(row_major)\n{record}"), "r[id.x].m[0][1]"), [3.0, 19.0]),
        (reading(record, "r[id.x].b[1].y + r[id.x].c.x"), [29.0, 61.0]),
        (reading("Buffer<float2> r;", "r[id.x].y"), [2.0, 4.0]),
        (reading("Buffer<float> r;", "r.Load(id.x)"), [1.0, 2.0]),
        (reading("ByteAddressBuffer r;", "asfloat(r.Load3(4 * id.x)).z"), [3.0, 4.0]),
    ] {
        lab.write("a.hlsl", &text);
        for compiler in BOTH {
            let found = floats(run_hlsl(&lab, compiler, "a.hlsl:r=numbers.bin:groups=2 --dump o=-"));
            assert_eq!(found[..2], first_two, "{compiler:?}: {text}");
        }
    }
    for compiler in BOTH {
        let run = |spec: &str| run_hlsl(&lab, compiler, spec);
        assert_eq!(
            floats(run("structured_float3.hlsl:points=one_to_twelve.bin --dump sums=-")),
            [6.0, 15.0, 24.0, 33.0]
        );
        let halves: Vec<f32> = (1..=12u8).map(|number| f32::from(number) / 2.0).collect();
        assert_eq!(floats(run("typed_buffer.hlsl:colors=one_to_twelve.bin --dump halved=-")), halves);
        let doubled = run("byte_address.hlsl:source=one_to_four_uint.bin --dump doubled=-");
        assert_eq!(bytemuck::pod_collect_to_vec::<u8, u32>(&doubled.stdout), [2, 4, 6, 8]);
    }
    assert_eq!(
        floats(lab.ok("render -e pack_matrix.hlsl:items=one_to_sixteen.bin --dump rows=-")),
        [1.0, 2.0, 3.0, 4.0]
    );
}

#[test]
fn hlsls_16_bit_types_have_16_bits_or_are_refused() {
    let lab = lab();
    lab.write(
        "a.hlsl",
        "RWStructuredBuffer<float> o; [numthreads(1, 1, 1)] void main(uint3 id : SV_DispatchThreadID) {
        o[id.x] = uint16_t(65535 + id.x) + uint16_t(3); }",
    );
    assert_eq!(floats(lab.ok("render -e a.hlsl:elements=1 --dump o=-")), [2.0]);
    let mut alone = lab.command("effects a.hlsl");
    alone.env("PATH", "").env_remove("VULKAN_SDK").env_remove("NORMLAB_SLANGC");
    Ran::from(alone.output().unwrap()).ends(1, &["16-bit", "slangc"]);
}

#[test]
#[cfg(unix)]
fn a_dxc_that_cannot_write_spirv_is_passed_over() {
    use std::os::unix::fs::PermissionsExt;
    let lab = lab();
    lab.write("kits/dxc", "#!/bin/sh\necho 'dxc failed : SPIR-V CodeGen not available.'; exit 1");
    std::fs::set_permissions(lab.path("kits/dxc"), std::fs::Permissions::from_mode(0o755)).unwrap();
    lab.write("a.hlsl", "float4 main() : SV_Target { return oops; }");
    let mut command = lab.command("effects a.hlsl");
    command.env("PATH", lab.path("kits")).env_remove("VULKAN_SDK").env_remove("NORMLAB_SLANGC");
    Ran::from(command.output().unwrap()).ends(1, &["a.hlsl:1", "oops"]);
}

#[test]
fn a_buffers_file_may_have_the_layouts_padding_or_lack_it() {
    let lab = lab();
    assert_eq!(
        floats(lab.ok("render -e vec3_array.comp:points=vec3_array.npy --dump sums=-")),
        [6.0, 15.0, 24.0, 33.0]
    );
    let npy = |shape: &str, last: u16| {
        let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({shape}), }}\n");
        [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), &count_to(last)].concat()
    };
    for (shape, sums) in [("3, 4", &[6.0, 18.0, 30.0][..]), ("2, 2, 3", &[6.0, 15.0, 24.0, 33.0])] {
        lab.write("a.npy", npy(shape, 12));
        assert_eq!(floats(lab.ok("render -e vec3_array.comp:points=a.npy --dump sums=-")), sums);
    }
    let totals = floats(lab.ok("render -e padded_struct.wgsl:totals=one_to_sixteen.bin --dump totals=-"));
    assert_eq!((totals.len(), totals[8]), (16, 10.0));
}

#[test]
fn a_specialization_constant_sets_the_workgroups_size() {
    let lab = lab();
    let widths = |spec: &str| floats(lab.ok(&format!("render -e {spec}:elements=12 --dump values=-")));
    assert_eq!(widths("local_size_id.comp:WIDTH=6"), [6.0; 12]);
    assert_eq!(widths("local_size_id.comp"), [4.0; 12]);
    lab.write("open.comp", lab.read("local_size_id.comp").replace("layout(constant_id = 0) const uint WIDTH = 4;", ""));
    assert_eq!(widths("open.comp"), [64.0; 12]);
    assert_eq!(widths("open.comp:local_size_x=3"), [3.0; 12]);
    lab.run("effects open.comp").ends(0, &["64 x 1 x 1", ":local_size_x="]);
}

#[test]
fn a_shadertoys_buffers_alternate_and_run_in_their_listed_order() {
    let lab = lab();
    lab.ok("new copy --from toy_discard.json");
    for (spec, frames, color) in [
        ("toy_discard.json", 3, [255, 0, 0]),
        ("toy_discard.json", 4, [0, 255, 0]),
        ("copy", 5, [255, 0, 0]),
        ("toy_order.json", 2, [128, 0, 0]),
    ] {
        assert_near(&lab.render(&format!("{PLANE} -e {spec} --frames {frames}"))[CENTRE], color);
    }
}

#[test]
fn a_flipped_cube_swaps_its_top_and_bottom_and_a_volume_has_mip_levels() {
    let lab = lab();
    for (face, name) in ["c", "c_1", "c_2", "c_3", "c_4", "c_5"].into_iter().enumerate() {
        image::RgbImage::from_pixel(2, 2, image::Rgb([40 * face as u8; 3]))
            .save(lab.path(&format!("{name}.png")))
            .unwrap();
    }
    // Two slices, a black one and a white one.
    image::RgbImage::from_fn(2, 4, |_, y| image::Rgb([if y < 2 { 0 } else { 255 }; 3]))
        .save(lab.path("v.png"))
        .unwrap();
    let toy = serde_json::json!({ "renderpass": [{ "type": "image", "inputs": [
        { "channel": 0, "ctype": "cubemap", "src": "c.png", "sampler": { "vflip": "true" } },
        { "channel": 1, "ctype": "volume", "src": "v.png", "sampler": { "filter": "mipmap" } }],
        "code": "void mainImage(out vec4 c, vec2 p) { vec3 at = vec3(0.25);
            c = vec4(texture(iChannel0, vec3(0, 1, 0)).r, textureLod(iChannel1, at, 0.).r, textureLod(iChannel1, at, 1.).r, 1); }" }] });
    lab.write("a.json", toy.to_string());
    assert_near(&lab.render(&format!("{PLANE} -e a.json"))[CENTRE], [120, 0, 128]);
}

#[test]
fn corners_from_the_index_cover_the_image_once() {
    let lab = lab();
    assert!(lab.render(&format!("{PLANE} -e strip_quad.frag")).pixels().all(|pixel| pixel.0 == [0, 255, 0, 255]));
    let glsl = |uv: &str| {
        format!(
            "#version 330\n#ifdef VERTEX\nvoid main() {{ int i = gl_VertexID; gl_Position = vec4(2. * {uv} - 1., 0, 1); }}\n#else\nout vec4 c; void main() {{ c = vec4(0.2); }}\n#endif"
        )
    };
    for (file, text) in [
        ("strip.glsl", glsl("vec2(i % 2, i / 2)")),
        ("list.glsl", glsl("vec2((0x32 >> i) & 1, (0x2c >> i) & 1)")),
        ("large.glsl", glsl("vec2(i == 1 ? 2 : 0, i == 2 ? 2 : 0)")),
        ("a.hlsl", "float4 v(uint i : SV_VertexID) : SV_Position { return float4(i & 1 ? 1 : -1, i < 2 ? 1 : -1, 0, 1); }\nfloat4 f() : SV_Target { return 0.2; }".to_owned()),
        ("a.wgsl", "@vertex fn v(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f { return vec4f(vec2f(f32(i % 2), f32(i / 2)) * 2 - 1, 0, 1); }\n@fragment fn f() -> @location(0) vec4f { return vec4f(0.2); }".to_owned()),
    ] {
        lab.write(file, text);
        let image = lab.render(&format!("{PLANE} -e {file}:blend=add --background 0,0,0"));
        assert!(image.pixels().all(|pixel| pixel[0] == 51), "{file}");
    }
}

#[test]
fn a_lone_shader_reads_the_frame_before_the_right_way_up() {
    let lab = lab();
    assert_near(&lab.render(&format!("{PLANE} -e previous_frame.frag --frames 4"))[CENTRE], [128, 0, 0]);
    // Each frame moves the image up by a row, and lights the bottom one.
    lab.write("a.frag", "uniform sampler2D backbuffer; uniform vec2 resolution; void main() {
        gl_FragColor = gl_FragCoord.y < 1. ? vec4(1) : texture2D(backbuffer, (gl_FragCoord.xy - vec2(0, 1)) / resolution); }");
    lab.ok("new copy --from a.frag");
    for spec in ["a.frag", "copy"] {
        let image = lab.render(&format!("{PLANE} -e {spec} --frames 3"));
        assert_eq!([28, 29, 31].map(|y| image[(5, y)][0]), [0, 255, 255]);
    }
}

#[test]
fn a_line_directive_does_not_part_a_line_from_its_text() {
    let profile = lab().ok("profile plane -e line_directive.frag --size 32x32 --counts-only --json").json();
    let lines = profile["cases"][0]["stages"][1]["lines"].as_array().unwrap();
    for (line, start) in [(7, "return sin("), (11, "return fract(")] {
        assert!(
            lines.iter().any(|found| found["line"] == line && found["source"].as_str().unwrap().starts_with(start)),
            "{lines:?}"
        );
    }
}

#[test]
fn a_wgsl_matrix_of_two_rows_is_one_parameter() {
    let lab = lab();
    lab.write(
        "alone.wgsl",
        lab.read("two_row_matrix.wgsl").replace("params: Params", "warp: mat3x2f").replace("params.", ""),
    );
    for file in ["two_row_matrix.wgsl", "alone.wgsl"] {
        assert_near(&lab.render(&format!("{PLANE} -e {file}"))[CENTRE], [64, 128, 0]);
        assert_near(&lab.render(&format!("{PLANE} -e {file}:warp=0,1,1,0,0.25,0.125"))[CENTRE], [191, 96, 0]);
    }
}

#[test]
fn compute_toys_declarations_are_supplied() {
    let lab = lab();
    assert_near(&lab.render(&format!("{PLANE} -e compute_toy.wgsl"))[CENTRE], [255, 0, 0]);
    assert_near(&lab.render(&format!("{PLANE} -e compute_toy.wgsl --time 2"))[CENTRE], [0, 255, 0]);
    lab.write(
        "a.wgsl",
        "@compute @workgroup_size(8, 8) fn main_image(@builtin(global_invocation_id) id: uint3) {
        let edge = textureSampleLevel(channel0, nearest, float2(1.2, 0.5), 0).b;
        textureStore(screen, id.xy, float4(custom.gain, float(mouse.pos.x + mouse.click), edge, 1)); }",
    );
    // The site shows linear light through sRGB.
    assert_near(&lab.render(&format!("{PLANE} -e a.wgsl:gain=0.5:channel0=red_blue.png"))[CENTRE], [188, 0, 255]);
}

#[test]
fn a_mesh_that_is_pushed_through_itself_keeps_its_back_faces() {
    let (lab, line) = (lab(), "pushed_through.obj -e phong --orbit 20,-10 --size 128x128 --msaa 1");
    assert!(lab.render(line) == lab.render(&format!("{line} --keep-back-faces")));
}

#[test]
fn a_grey_map_whose_alpha_varies_holds_x_and_y() {
    let lab = lab();
    let [in_alpha, plain] = ["normals_y_in_alpha.png", "normals_plain.png"]
        .map(|map| lab.render(&format!("{PLANE} -e normal-map --normal-map {map}")));
    assert_eq!(share_differing(&in_alpha, &plain, 2), 0.0);
}

#[test]
fn only_a_shader_that_overruns_is_timed_with_robust_access() {
    let start = "#version 450\nlayout(local_size_x = 8) in;\nbuffer B { uint few[2]; uint data[]; };\n\
        layout(r32ui) uniform uimage2D image; layout(r32ui) uniform uimageBuffer texels;\nvoid main() { uint i = gl_GlobalInvocationID.x;";
    for lab in Lab::both() {
        for (body, overruns) in [
            ("data[i] += few[i & 1];", false),
            ("data[i + 1] = 1;", true),
            ("data[i] = few[i & 3];", true),
            ("data[i] = data[16];", true),
            ("imageAtomicAdd(image, ivec2(i, 3), 1);", false),
            ("imageStore(image, ivec2(i, 4), uvec4(1));", true),
            ("imageStore(texels, int(i), uvec4(1));", false),
            ("imageStore(texels, int(i) - 1, uvec4(1));", true),
        ] {
            lab.write("a.comp", format!("{start} {body} }}"));
            let elements = if body.starts_with("data") { ":elements=16" } else { "" };
            let ran = lab.ok(&format!("bench -e a.comp:groups=2{elements} --size 16x4 --samples 1 --warmup 0"));
            assert_eq!(ran.stderr.contains("robust access"), overruns, "{body}");
        }
        lab.write(
            "a.wgsl",
            "@group(0) @binding(0) var<storage, read_write> data: array<vec2f>;
            @compute @workgroup_size(8) fn f(@builtin(global_invocation_id) id: vec3u) { data[id.x].y += 1; }",
        );
        for (elements, overruns) in [(16, false), (15, true)] {
            let ran = lab.ok(&format!("bench -e a.wgsl:elements={elements} --samples 1 --warmup 0"));
            assert_eq!(ran.stderr.contains("robust access"), overruns);
        }
    }
}

#[test]
fn work_on_16_and_64_bit_numbers_gets_its_share_of_the_time() {
    let lab = Lab::new();
    for ty in ["double", "float16_t", "int64_t", "uint16_t"] {
        let text = format!(
            "#version 450\n#extension GL_EXT_shader_explicit_arithmetic_types : require\n#pragma use_vulkan_memory_model\n\
            #extension GL_KHR_memory_scope_semantics : require\n\
            layout(local_size_x = 64) in; buffer B {{ float data[]; }}; void main() {{ {ty} x = {ty}(9 * data[gl_GlobalInvocationID.x]), y = x;\n\
            for (int i = 0; i < 400; i++) {{\ny = (y * y + x) / (x * x + {ty}(3)) + y / (x + {ty}(7));\n}} data[gl_GlobalInvocationID.x] = float(y); }}"
        );
        lab.write("a.comp", text);
        let profile = lab.ok("profile -e a.comp:elements=4096 --max-time 30 --json").json();
        let lines = profile["cases"][0]["stages"][0]["lines"].as_array().unwrap();
        let busy = lines.iter().find(|line| line["line"] == 7).unwrap_or_else(|| panic!("{lines:?}"));
        // The line is nearly all of the work, so its experiment must show a gain beyond doubt.
        assert!(busy["time"]["ci_low"].as_f64() > Some(0.0), "{ty}: {busy}");
    }
}
