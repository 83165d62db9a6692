//! Passes that read what earlier passes drew.

use crate::support::{Lab, assert_near};

const FRONT: &str = "plane --eye 0,0,3 --ortho 4 --size 32x32 --no-srgb";

fn pass(name: &str, rest: &str) -> String {
    format!("[[pass]]\nname = \"{name}\"\nfragment = \"{name}.frag\"\n{rest}\n")
}

fn shader(samplers: &[&str], color: &str) -> String {
    let declared = samplers
        .iter()
        .enumerate()
        .map(|(index, name)| format!("layout(set = 1, binding = {index}) uniform sampler2D {name};\n"));
    format!(
        "#version 450\n{}layout(location = 2) in vec2 uv;\nlayout(location = 0) out vec4 c;\nvoid main() {{ c = {color}; }}\n",
        declared.collect::<String>()
    )
}

#[test]
fn a_target_keeps_its_formats_precision_its_size_and_its_depth() {
    for (format, red, blue) in
        [("rgba8", 0, 255), ("rg8", 0, 0), ("rg16", 128, 0), ("rgba16f", 128, 255), ("r32f", 128, 0)]
    {
        for lab in Lab::both() {
            let passes = [
                pass("first", &format!("target = \"kept\"\nformat = \"{format}\"")),
                pass("second", "geometry = \"fullscreen\"\ntarget = \"small\"\nscale = 0.5"),
                pass("third", "geometry = \"fullscreen\""),
            ];
            lab.write("fx/effect.toml", format!("format = 1\n{}", passes.concat()));
            lab.write("fx/first.frag", shader(&[], "vec4(0.001, uv.y, 1, 1)"));
            lab.write(
                "fx/second.frag",
                shader(
                    &["kept", "kept_depth"],
                    "vec4(500 * texture(kept, uv).r, texture(kept_depth, uv).r, texture(kept, uv).b, 1)",
                ),
            );
            lab.write(
                "fx/third.frag",
                shader(&["small"], "textureSize(small, 0) == ivec2(16) ? texture(small, uv) : vec4(1)"),
            );
            let image = lab.render(&format!("{FRONT} -e fx"));
            // An orthographic camera has the model at half its depth.
            assert_near(&image[(16, 16)], [red, 128, blue]);
            assert_near(&image[(1, 1)], [0, 0, 0]);
        }
    }
}

#[test]
fn opengl_passes_read_each_other_upright_and_each_has_a_time() {
    for lab in Lab::both() {
        lab.write(
            "fx/effect.toml",
            format!("format = 1\nadapt = true\n{}{}", pass("a", "target = \"iChannel0\""), pass("b", "")),
        );
        lab.write("fx/a.frag", "void mainImage(out vec4 c, vec2 p) { c.rg = p / iResolution.xy; }");
        lab.write("fx/b.frag", "void mainImage(out vec4 c, vec2 p) { c = texture(iChannel0, p / iResolution.xy); }");
        assert_near(&lab.render("-e fx --size 8x8")[(1, 1)], [48, 207, 0]);
        let results = lab.ok("bench -e fx --size 8x8 --samples 2 --export-json -").json();
        assert_eq!([0, 1].map(|pass| &results["cases"][0]["passes"][pass]["name"]), ["a", "b"]);
    }
}

#[test]
fn a_target_that_is_not_there_yet_is_refused() {
    let lab = Lab::new();
    lab.write("fx/a.frag", shader(&["later"], "texture(later, uv)"));
    lab.write("fx/b.frag", shader(&[], "vec4(1)"));
    let off = "[[param]]\nname = \"on\"\ntype = \"bool\"\n";
    for (passes, status, words) in [
        (pass("a", "") + &pass("b", "target = \"later\""), 1, "feedback"),
        (pass("a", "target = \"later\"") + &pass("b", ""), 1, "feedback"),
        (pass("b", "target = \"later\""), 1, "none draws the image"),
        (pass("b", "scale = 2"), 1, "go with a `target`"),
        (pass("b", "target = \"later\"\nwhen = \"on=true\"") + &pass("a", "") + off, 2, "no pass draws 'later'"),
    ] {
        lab.write("fx/effect.toml", format!("format = 1\n{passes}"));
        lab.run("render cube -e fx --size 8x8 -o a.png").ends(status, &[words]);
    }
}
