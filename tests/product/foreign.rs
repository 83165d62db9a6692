//! Shaders that were written for other programs, each form against a formula.

use glam::{DVec2, DVec3, dvec2, dvec3};
use image::RgbaImage;

use crate::support::gltf::Gltf;
use crate::support::oracle::{Formula, Hit, Setup, Shape, TEXTURES, albedo, height, map_normal, write_textures};
use crate::support::{Lab, assert_near};

/// Turned and stretched, and larger than the unit sphere, so that a wrong matrix or unit shows.
const BENT: Setup =
    Setup { scale: dvec3(1.3, 0.7, 0.9), rotate: dvec3(-20.0, 25.0, 40.0), srgb: false, ..Setup::PLAIN };

fn rim(hits: &[Hit]) -> DVec3 {
    DVec3::splat(1.0 - hits[0].n.dot(hits[0].v).clamp(0.0, 1.0))
}

/// Each channel has another part of the scene in it.
fn mixed(hits: &[Hit]) -> DVec3 {
    dvec3(0.5 + 0.5 * hits[0].n.x, 0.5 + 0.3 * hits[0].position.y, hits[0].n.dot(hits[0].l).max(0.0))
}

#[track_caller]
fn check(setup: Setup, files: &[(&str, &str)], flags: &str, cases: &[(&str, Formula)]) {
    for lab in Lab::both() {
        write_textures(&lab);
        lab.copy_fixtures("inputs/shaders");
        for (name, text) in files {
            lab.write(name.trim_end_matches(".spv"), text);
            if let Some(source) = name.strip_suffix(".spv") {
                lab.compile(
                    source,
                    if source.starts_with("dx") { &source[3..] } else { "main" },
                    source.starts_with("dx"),
                );
            }
        }
        for (spec, formula) in cases {
            let share = setup.agreement(&lab.render(&format!("{} {flags} -e '{spec}'", setup.flags())), formula);
            assert!(share >= 0.99, "{spec}: {share:.3} of pixels agree on {:?}", lab.driver);
        }
    }
}

/// `expected` is given each pixel's centre, from the bottom left, over the size.
#[track_caller]
fn check_screen(image: &RgbaImage, expected: impl Fn(DVec2) -> DVec3) {
    let size = dvec2(image.width().into(), image.height().into());
    for (x, y, pixel) in image.enumerate_pixels() {
        let at = dvec2(f64::from(x) + 0.5, size.y - f64::from(y) - 0.5) / size;
        assert_near(pixel, (expected(at) * 255.0).to_array().map(|value| value.round() as u8));
    }
}

#[test]
fn each_small_case_gives_its_image() {
    let normals: Formula = &|hits| hits[0].n * 0.5 + 0.5;
    let cases: [(&str, Formula); 5] =
        [("fixed.frag", &rim), ("core.fs", &rim), ("three.frag", &rim), ("both.hlsl", &rim), ("swapped.frag", normals)];
    check(BENT, &[], "", &cases);
    // Mirrored, and with no --no-srgb: these forms have no sRGB step of their own.
    check(Setup::all(Shape::Sphere)[1], &[], "", &cases[..4]);
    for lab in Lab::both() {
        lab.copy_fixtures("inputs/shaders");
        check_screen(&lab.render("-e toy.glsl --size 40x24 --time 2.25"), |at| at.extend(0.25));
    }
}

#[test]
fn a_shadertoy_and_a_canvas_shader_get_their_inputs_upright() {
    let toy = "
        float round(float x) { return floor(x + .5); }
        vec2 inverse(vec2 z) { return z.yx; }
        struct Ray { vec3 at; };
        void shade(out vec3 c, vec2 uv) { c += texture(iChannel0, uv).rgb; }
        void mainImage(out vec4 o, in vec2 p) {
            vec2 uv = inverse(p.yx) / iResolution.xy * inverse(mat2(1))[0][0];
            Ray ray; float sums[2];
            vec3 c; shade(c, uv);
            for (int i; i < 2; i++) for (float j; j < 2.; j++) sums[i] += .05;
            bool inputs = iChannelResolution[0].xy == vec2(256) && iMouse == vec4(0) && iFrame == 0 && iDate == vec4(0, 0, 0, 3) && iGlobalTime == iTime;
            bool sky = texture(iChannel1, vec3(0, 1, 0)).b > texture(iChannel1, vec3(0, -1, 0)).b + .3;
            o.rgb = vec3(c.xy, inputs && sky ? sums[0] + sums[1] + ray.at.x + round(.2) : 1.);
        }";
    let canvas = "#ifdef GL_ES\nprecision mediump float;\n#endif
        uniform vec2 u_resolution, u_mouse; uniform float u_time; uniform sampler2D u_tex0; varying vec2 v_texcoord;
        void main() { gl_FragColor = vec4(gl_FragCoord.y / u_resolution.y, texture2D(u_tex0, v_texcoord).g, u_time / 10. + u_mouse.x, 1.); }";
    for lab in Lab::both() {
        write_textures(&lab);
        lab.write("toy.glsl", toy);
        lab.write("canvas.frag", canvas);
        let upright = |at: DVec2| albedo(dvec2(at.x, 1.0 - at.y));
        check_screen(&lab.render("-e toy.glsl:iChannel0=albedo.png --size 96x64 --time 3"), |at| {
            upright(at).with_z(0.2)
        });
        check_screen(&lab.render("-e canvas.frag --albedo albedo.png --size 96x64 --time 3"), |at| {
            dvec3(at.y, upright(at).y, 0.3)
        });
        assert_eq!(lab.ok("effects canvas.frag --json").json()[0]["form"], "glslViewer");
    }
}

#[test]
fn old_glsl_gets_the_fixed_pipeline() {
    let files = [
        ("lit.vert", "varying vec3 n; void main() {
            n = gl_NormalMatrix * gl_Normal; gl_TexCoord[0] = gl_TextureMatrix[0] * gl_MultiTexCoord0; gl_FrontColor = gl_Color;
            gl_Position = gl_ProjectionMatrix * gl_ModelViewMatrix * gl_Vertex; }"),
        ("lit.frag", "varying vec3 n; uniform sampler2D texture; /* uniform float decoy; */ // varying float lure;
            void main() { float sample = max(dot(normalize(n), normalize(gl_LightSource[0].position.xyz)), 0.), half = .5;
            gl_FragData[0] = texture2D(texture, gl_TexCoord[0].st) * gl_Color * gl_FrontMaterial.diffuse * gl_LightSource[0].diffuse * sample * (half + half); }"),
        ("es.vsh", "attribute highp vec4 a_position; attribute vec3 a_normal; uniform mat4 u_mvpMatrix; uniform mat3 u_normalMatrix; varying mat3 v_frame;
            void main() { v_frame = mat3(u_normalMatrix * a_normal, vec3(0), vec3(0, 0, 1)); gl_Position = u_mvpMatrix * a_position; }"),
        ("es.fsh", "#version 100\n#extension GL_OES_standard_derivatives : enable\n#if defined(GL_ES) && __VERSION__ == 100\nprecision lowp float;\n#define K .5\n#endif
            varying mat3 v_frame; void main() { gl_FragColor = vec4(normalize(v_frame[0]) * K + K * v_frame[2].z, 1.); }"),
    ];
    let lit: Formula = &|hits| albedo(hits[0].uv) * hits[0].n.dot(hits[0].l).max(0.0);
    check(
        BENT,
        &files,
        TEXTURES,
        &[("lit.frag", lit), ("es.fsh", &|hits| BENT.axes().transpose() * hits[0].n * 0.5 + 0.5)],
    );
}

#[test]
fn modern_glsl_gets_loose_uniforms_blocks_and_other_programs_names() {
    let files = [
        ("common.glsl", "struct Light { vec3 color; float gains[2]; };\nconst int LIGHTS = 2;\n"),
        ("ray.vs", "#version 330\nin vec3 vertexNormal; in vec3 vertexPosition; uniform mat4 mvp, matModel, matNormal; out vec3 fragNormal, unread; out vec3 fragPosition;
            void main() { unread = vec3(1); fragPosition = vec3(matModel * vec4(vertexPosition, 1)); fragNormal = vec3(matNormal * vec4(vertexNormal, 0)); gl_Position = mvp * vec4(vertexPosition, 1); }"),
        ("ray.fs", "#version 330\nfloat early() { return 1.; }\n#include \"common.glsl\"
            in vec3 fragPosition; in vec3 fragNormal; out vec4 finalColor; uniform vec3 lightPos; uniform vec4 colDiffuse;
            uniform Light lights[LIGHTS]; uniform float weights[] = float[](.25, 1. / 4.), unit = 2. * .5; uniform bool on = true; uniform mat2 turn;
            void main() { vec3 n = normalize(fragNormal);
            finalColor = colDiffuse * vec4((weights[0] + weights[1]) * (n.x + unit), .5 + lights[1].gains[1] * fragPosition.y, max(dot(n, normalize(lightPos - fragPosition)), 0.), 1);
            if (!on || turn != mat2(1) || lights[0].color != vec3(1, 2, 3)) finalColor = vec4(early()); }"),
        ("maps.fs", "#version 300 es\nprecision highp float;\nstruct Material { sampler2D diffuse; float k; }; uniform Material material; uniform sampler2D normalMap, heightMap;
            in vec2 TexCoords; layout(location = 0) out vec4 c; layout(location = 1) out vec4 bright;
            float read(Material m) { return texture(m.diffuse, TexCoords).r * m.k; }
            void main() { c = vec4(read(material), texture(normalMap, TexCoords).g, texture(heightMap, TexCoords).r, 1); bright = c; }"),
        ("both.glsl", "#shader vertex\n#version 410 core\nlayout(location = 0) in vec3 whatever; layout(location = 3) out vec3 a;
            layout(std140) uniform Camera { mat4 projection; mat4 view; }; uniform mat4 u_Model;
            void main() { a = (u_Model * vec4(whatever, 1)).xyz; gl_Position = projection * view * vec4(a, 1); }
            #shader fragment\n#version 410 core\nlayout(location = 3) in vec3 b; out vec3 c; void main() { c = .5 + .3 * b; }"),
    ];
    let maps: Formula = &|hits| dvec3(albedo(hits[0].uv).x, 0.5 + 0.5 * map_normal(hits[0].uv).y, height(hits[0].uv));
    let settings = "lights[1].gains[1]=0.3:lights[0].color=1,2,3";
    check(
        BENT,
        &files,
        TEXTURES,
        &[
            (&format!("ray.fs:{settings}"), &mixed),
            (&format!("ray.fs:on=false:{settings}:vertex=ray.vs"), &|_| DVec3::ONE),
            ("maps.fs:material.k=1", maps),
            ("both.glsl", &|hits| 0.5 + 0.3 * hits[0].position),
        ],
    );
}

#[test]
fn vulkan_glsl_hlsl_and_spirv_get_push_constants_samplers_and_constants() {
    let vertex = "#version 450\nlayout(location = 0) in vec3 inNormal; layout(location = 5) in vec3 inPos; layout(location = 1) in vec2 inUV;
        layout(set = 5, binding = 9) uniform Frame { mat4 projection; layout(row_major) mat4 view; } frame; layout(push_constant) uniform P { mat4 model; } pushed;
        layout(location = 0) out vec2 a; layout(location = 1) out vec3 b; layout(location = 2) out vec3 c; layout(location = 3) out vec3 unread;
        void main() { a = inUV; b = transpose(inverse(mat3(pushed.model))) * inNormal; unread = c = (pushed.model * vec4(inPos, 1)).xyz; gl_Position = frame.projection * frame.view * vec4(c, 1); }";
    let fragment = "#version 450\nlayout(location = 0) in vec2 a; layout(location = 1) in vec3 b; layout(location = 2) in vec3 c; layout(location = 0) out vec4 o;
        layout(constant_id = 7) const float SLOPE = 0.1; layout(push_constant) uniform P { layout(offset = 64) vec3 lightDir; float gain; };
        layout(binding = 0) uniform texture2D images[2]; layout(binding = 1) uniform sampler smooth_; layout(binding = 2) uniform samplerCube sky;
        void main() { vec3 n = normalize(b);
        o = vec4(.5 + .5 * n.x, .5 + SLOPE * c.y, max(dot(n, lightDir), 0), 1) * gain * texture(sampler2D(images[1], smooth_), a).b * 2 * texture(sky, n).a; }";
    let rows = "float4x4 A : WORLDVIEWPROJECTION < string UIName = \"a\"; >; float4x4 World; float4x4 WorldInverseTranspose; float3 LightDirection; float2 Slope = { 0, 0.3f };
        texture Wood; sampler2D Grain = sampler_state { Texture = <Wood>; };
        struct V { float4 clip : POSITION; float3 p : TEXCOORD1; float3 n : TEXCOORD2; float2 uv : TEXCOORD0; };
        V Place(float2 t : TEXCOORD, float4 p : POSITION, float3 n : NORMAL) { V o; o.clip = mul(p, A); o.p = mul(p, World).xyz; o.n = mul(n, (float3x3)WorldInverseTranspose); o.uv = t; return o; }
        float4 Shade(float2 uv : TEXCOORD0, float3 m : TEXCOORD2, float3 p : TEXCOORD1) : COLOR { float3 n = normalize(m);
        return float4(.5 + .5 * n.x, .5 + Slope.y * p.y, saturate(dot(n, LightDirection)), 1) * 2 * tex2D(Grain, uv).b; }
        technique T { pass P { VertexShader = compile vs_3_0 Place(); PixelShader = compile ps_3_0 Shade(); } }";
    let dx = "struct U { float4x4 projection; float4x4 view; float4x4 model; }; cbuffer ubo : register(b0) { U ubo; }
        Texture2D t : register(t0); SamplerState s : register(s0);
        struct V { float4 clip : SV_Position; float3 p : TEXCOORD1; };
        V vert(float3 position : POSITION) { V o; o.p = mul(ubo.model, float4(position, 1)).xyz; o.clip = mul(ubo.projection, mul(ubo.view, float4(o.p, 1))); return o; }
        float4 frag(V i) : SV_Target { return float4(.5 + .3 * i.p, 1) * 2 * t.Sample(s, float2(0, 0)).b; }";
    let files = [
        ("vk.vert.spv", vertex),
        ("vk.frag.spv", fragment),
        ("rows.fx", rows),
        ("dx.vert.spv", dx),
        ("dx.frag.spv", dx),
    ];
    check(
        BENT,
        &files,
        TEXTURES,
        &[
            ("vk.frag:SLOPE=0.3:gain=1", &mixed),
            ("vk.frag.spv:SLOPE=0.3:gain=1", &mixed),
            ("rows.fx", &mixed),
            ("dx.frag.spv", &|hits| 0.5 + 0.3 * hits[0].position),
        ],
    );
}

#[test]
fn members_of_one_name_or_of_none_are_kept_apart() {
    let vertex = "#version 450\nlayout(location = 0) in vec3 position; layout(location = 0) out float x;
        layout(binding = 0) uniform A { mat4 mvp; }; layout(binding = 1) uniform B { float k; } early;
        void main() { x = early.k; gl_Position = mvp * vec4(position, 1); }";
    let fragment = "#version 450\nlayout(location = 0) in float x; layout(location = 0) out vec4 c;
        layout(set = 1, binding = 0) uniform C { vec2 k; } left; layout(set = 1, binding = 1) uniform D { vec2 k; } right;
        void main() { c = vec4(x, left.k.x, right.k.y, 1); }";
    let expected: Formula = &|_| dvec3(0.2, 0.4, 0.8);
    let files = [("a.vert.spv", vertex), ("a.frag.spv", fragment)];
    check(BENT, &files, "", &[("a.frag:early.k=0.2:left.k=0.4:right.k=0.8", expected)]);

    let lab = Lab::new();
    let drop_names = |opcodes: &[u32]| {
        for (file, source) in files {
            let name = file.trim_end_matches(".spv");
            lab.write(name, source.replace("mat4 mvp; }", "mat4 m; } mvp").replace("mvp *", "mvp.m *"));
            lab.compile(name, "main", false);
            lab.write(file, without_opcodes(&std::fs::read(lab.path(file)).unwrap(), opcodes));
        }
    };
    let (name, member_name) = (5, 6);
    // As naga writes a uniform that is no structure.
    drop_names(&[member_name]);
    let image = lab.render(&format!("{} -e a.frag.spv:early=0.2:left=0.4:right=0.8", BENT.flags()));
    assert!(BENT.agreement(&image, expected) >= 0.99);
    drop_names(&[name, member_name]);
    let places = "set0_binding1.member0=0.2:set1_binding0.member0=0.4:set1_binding1.member0=0.8";
    lab.run(&format!("render plane -e a.frag.spv:{places} --size 8x8 -o a.png")).ends(0, &["no names", "-g"]);
}

fn without_opcodes(spirv: &[u8], opcodes: &[u32]) -> Vec<u8> {
    let (mut kept, mut rest) = (spirv[..20].to_vec(), &spirv[20..]);
    while let Some(&first) = rest.first_chunk() {
        let word = u32::from_le_bytes(first);
        let instruction = rest.split_off(..4 * (word >> 16) as usize).unwrap();
        if !opcodes.contains(&(word & 0xffff)) {
            kept.extend(instruction);
        }
    }
    kept
}

#[test]
fn each_instance_gets_its_own_matrix_and_depth_runs_as_in_opengl() {
    let mut gltf = Gltf::square();
    gltf.json["nodes"] =
        serde_json::json!([{ "mesh": 0, "translation": [-50.5, 0, 1] }, { "mesh": 0, "translation": [-49.5, 0, 0] }]);
    gltf.json["scenes"][0]["nodes"] = serde_json::json!([0, 1]);
    for lab in Lab::both() {
        lab.write("two.glb", gltf.glb());
        lab.write(
            "a.vs",
            "#version 330\nin vec3 aPos; uniform mat4 model, view, projection; out float z; out vec4 clip;
            void main() { z = model[3].z; clip = gl_Position = projection * view * model * vec4(aPos, 1); }",
        );
        lab.write("a.fs", "#version 330\nin float z; in vec4 clip; out vec4 c; uniform bool turned = false;
            void main() { c = vec4(z, abs(gl_FragCoord.z - (.5 + .5 * clip.z / clip.w)) < 1e-4, clip.w / 10., 1); gl_FragDepth = turned ? 1. - gl_FragCoord.z : gl_FragCoord.z; }");
        let images = ["a.fs", "a.fs:turned=true"]
            .map(|spec| lab.render(&format!("two.glb -e {spec} --eye -50,0,6 --target -50,0,0 --size 64x64 --msaa 1")));
        assert_near(&images[0][(32, 32)], [255, 255, 128]);
        assert_near(&images[0][(48, 32)], [0, 255, 153]);
        assert_near(&images[1][(32, 32)], [0, 255, 153]);
        // The lines have normlab's reversed depth, and must still stand in front of their squares.
        let lined = lab.render("two.glb -e a.fs --orbit 40,0 --size 200x200 --msaa 1 --normal-lines");
        assert!(lined.pixels().filter(|pixel| pixel[2] == 255).count() > 20);
    }
}

#[test]
fn every_form_is_listed_explained_timed_and_made_a_folder() {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/shaders");
    let forms = [
        ("fixed.frag", "GLSL 1.20"),
        ("core.fs", "GLSL 3.30"),
        ("three.frag", "three.js"),
        ("both.hlsl", "HLSL"),
        ("toy.glsl", "Shadertoy"),
        ("swapped.frag", "Vulkan GLSL"),
    ];
    for (file, form) in forms {
        assert_eq!(lab.ok(&format!("effects {file} --json")).json()[0]["form"], form);
        assert!(lab.ok(&format!("explain {file} --size 8x8")).text().contains("vkCmdDraw"));
        lab.ok(&format!("new of-{file} --from {file}"));
        let images = [file, &format!("of-{file}")].map(|spec| lab.render(&format!("cube -e {spec} --size 32x32")));
        assert!(images[0] == images[1], "{file}");
    }
    let listed = lab.ok("effects core.fs");
    assert!(
        listed.text().lines().any(|line| line.starts_with("viewPos") && line.ends_with("the eye's position")),
        "{}",
        listed.text()
    );
    let effects: String = forms.map(|(file, _)| format!(" -e {file}")).concat();
    let results = lab.ok(&format!("bench cube {effects} --size 16x16 --samples 2 --export-json -")).json();
    assert_eq!(results["cases"][0]["params"], serde_json::json!({ "power": 1.0 }));
}
