//! Frames that read earlier frames: `keep` in `effect.toml`, and a Shadertoy's JSON.

use serde_json::{Value, json};

use crate::support::{Lab, assert_near};

const SMALL: &str = "--size 8x8";

fn tab(kind: &str, id: u32, code: &str, inputs: Value) -> Value {
    let code =
        if kind == "common" { code.to_owned() } else { format!("void mainImage(out vec4 c, vec2 p) {{\n{code}\n}}") };
    json!({ "type": kind, "code": code, "inputs": inputs, "outputs": [{ "id": id, "channel": 0 }] })
}

fn buffer(channel: u32, id: u32) -> Value {
    json!({ "channel": channel, "ctype": "buffer", "id": id, "sampler": { "filter": "nearest", "wrap": "clamp" } })
}

fn write_toy(lab: &Lab, tabs: &[Value]) {
    lab.write("toy.json", json!({ "Shader": { "renderpass": tabs } }).to_string());
}

/// Buffer A adds 2 levels to itself in each frame, and keeps what Buffer B last held. Buffer B copies this frame's A.
pub fn write_counter(lab: &Lab) {
    let read = |channel: u32| format!("texelFetch(iChannel{channel}, ivec2(p), 0)");
    let (own, other) = (read(0), read(1));
    write_toy(
        lab,
        &[
            tab("image", 37, &format!("c = vec4({own}.rg, iFrame, 255) / 255.0;"), json!([buffer(0, 257)])),
            tab("buffer", 258, &format!("c = {own};"), json!([buffer(0, 257)])),
            tab(
                "buffer",
                257,
                &format!("c = vec4({own}.r + STEP, {other}.r, 0, 0);"),
                json!([buffer(0, 257), buffer(1, 258)]),
            ),
            tab("common", 0, "#define STEP 2.0", json!([])),
            json!({ "type": "sound", "code": "vec2 mainSound(int s, float t) { return vec2(0); }" }),
        ],
    );
}

#[test]
fn buffers_run_from_a_to_d_and_each_channel_gives_the_latest_image() {
    for lab in Lab::both() {
        write_counter(&lab);
        lab.run(&format!("render -e toy.json {SMALL} -o a.png")).ends(0, &["sound pass is left out"]);
        assert_eq!(lab.open("a.png").get_pixel(3, 3).0, [120, 118, 59, 255]);
        assert_eq!(lab.render(&format!("-e toy.json {SMALL} --frames 5")).get_pixel(3, 3).0, [10, 8, 4, 255]);
        assert_eq!(lab.render(&format!("-e toy.json:STEP=3.0 {SMALL} --frames 1")).get_pixel(3, 3).0, [3, 0, 0, 255]);
        lab.write("common.glsl", "#define Main void mainImage(out vec4 c, vec2 p) {");
        lab.write("tab.glsl", "Main c = vec4(0.2); }");
        assert_near(lab.render(&format!("-e tab.glsl:common=common.glsl {SMALL}")).get_pixel(3, 3), [51; 3]);
        lab.ok("new own --from toy.json");
        assert_eq!(lab.render(&format!("-e own {SMALL} --frames 5")).get_pixel(3, 3).0, [10, 8, 4, 255]);
        lab.ok(&format!("bench -e toy.json {SMALL} --frames 3 --samples 3 --warmup 1"));
    }
}

#[test]
fn a_channel_has_its_own_filter_wrap_and_flip() {
    let lab = Lab::new();
    // Red on the right, and green at the top.
    image::RgbImage::from_fn(2, 2, |x, y| image::Rgb([200 * x as u8, 200 - 200 * y as u8, 0]))
        .save(lab.path("m.png"))
        .unwrap();
    for (filter, wrap, flip, at, expected) in [
        ("nearest", "clamp", "true", "1.2, 0.6", [200, 200, 0]),
        ("nearest", "repeat", "false", "1.2, 0.6", [0, 0, 0]),
        ("linear", "clamp", "true", "0.5, 0.375", [100, 50, 0]),
        ("mipmap", "repeat", "true", "9.0 * p", [100, 100, 0]),
    ] {
        let sampler = json!({ "filter": filter, "wrap": wrap, "vflip": flip, "srgb": "false" });
        let input = json!({ "channel": 2, "ctype": "texture", "src": "/media/a/m.png", "sampler": sampler });
        write_toy(&lab, &[tab("image", 37, &format!("c = texture(iChannel2, vec2({at}));"), json!([input]))]);
        assert_near(lab.render(&format!("-e toy.json {SMALL}")).get_pixel(3, 3), expected);
    }
}

#[test]
fn a_buffer_has_mipmaps_and_missing_media_get_stand_ins_of_their_kind() {
    for lab in Lab::both() {
        let mut mipmapped = buffer(0, 257);
        mipmapped["sampler"]["filter"] = "mipmap".into();
        let left = tab("buffer", 257, "c = vec4(p.x < 2.0);", json!([]));
        write_toy(&lab, &[left, tab("image", 37, "c = textureLod(iChannel0, vec2(0.9), 3.0);", json!([mipmapped]))]);
        assert_near(lab.render(&format!("-e toy.json {SMALL} --frames 2")).get_pixel(3, 3), [64; 3]);

        let inputs = ["cubemap", "volume", "keyboard"].into_iter().zip(0..);
        let inputs =
            inputs.map(|(kind, channel)| json!({ "channel": channel, "ctype": kind, "src": format!("/{kind}.png") }));
        let code = "c = vec4(texture(iChannel0, vec3(p, 1)).b > 0.0, texture(iChannel1, vec3(p, 0.3)).r > 0.0, texture(iChannel2, p).r, 1);";
        write_toy(&lab, &[tab("image", 37, code, inputs.collect())]);
        lab.run(&format!("render -e toy.json {SMALL} -o a.png")).ends(0, &["cubemap.png", "volume.png", "stand-in"]);
        assert_near(lab.open("a.png").get_pixel(3, 3), [255, 255, 0]);
    }
}

#[test]
fn errors_and_profiles_name_the_tab_and_an_export_runs() {
    let lab = Lab::new();
    write_counter(&lab);
    let profile = lab.ok(&format!("profile --counts-only -e toy.json {SMALL} --frames 2"));
    assert!(profile.text().contains("Buffer A.glsl:2"), "{}", profile.text());
    lab.write("toy.json", lab.read("toy.json").replace("+ STEP", "+ STOP"));
    lab.run("render -e toy.json -o a.png").ends(1, &["Buffer A.glsl:2", "STOP"]);
    write_toy(&lab, &[tab("cubemap", 41, "", json!([]))]);
    lab.run("render -e toy.json -o a.png").ends(1, &["toy.json", "cube-map pass"]);
    lab.write("toy.json", "{\"Error\": \"Shader not found\"}");
    lab.run("render -e toy.json -o a.png").ends(1, &["toy.json", "renderpass"]);
    lab.copy_fixtures("inputs/shaders");
    assert_near(lab.render(&format!("-e export.json {SMALL}")).get_pixel(3, 3), [128; 3]);
}

#[test]
fn a_compute_pass_and_a_drawn_pass_keep_their_targets() {
    let pass = |keys: &str| format!("[[pass]]\n{keys}\n");
    for lab in Lab::both() {
        let manifest = [
            "format = 1\nsummary = \"Counts frames.\"\n".to_owned(),
            pass("name = \"a\"\ncompute = \"a.comp\"\ntarget = \"stored\"\nkeep = true"),
            pass(
                "name = \"b\"\ngeometry = \"fullscreen\"\nfragment = \"b.frag\"\ntarget = \"drawn\"\nformat = \"r32f\"\nkeep = true",
            ),
            pass("name = \"c\"\ngeometry = \"fullscreen\"\nfragment = \"c.frag\""),
        ];
        lab.write("own/effect.toml", manifest.concat());
        lab.write(
            "own/a.comp",
            "#version 450\nlayout(local_size_x = 4, local_size_y = 4) in;\nlayout(set = 1, binding = 1, r32f) uniform image2D stored;
             void main() { ivec2 p = ivec2(gl_GlobalInvocationID); imageStore(stored, p, imageLoad(stored, p) + 1.0); }",
        );
        let fragment = |color: &str| {
            format!(
                "#version 450\nlayout(set = 1, binding = 1) uniform sampler2D stored;\nlayout(set = 1, binding = 2) uniform sampler2D drawn;
                 layout(location = 0) out vec4 c;\nvoid main() {{ float a = texture(stored, vec2(0.5)).r, b = texture(drawn, vec2(0.5)).r; c = {color}; }}"
            )
        };
        lab.write("own/b.frag", fragment("vec4(a + b)"));
        // After four frames a is 4, and b is 1 + 2 + 3 + 4.
        lab.write("own/c.frag", fragment("vec4(a == 4.0, b == 10.0, 0, 1)"));
        assert_near(lab.render(&format!("-e own {SMALL} --frames 4")).get_pixel(3, 3), [255, 255, 0]);
    }
}
