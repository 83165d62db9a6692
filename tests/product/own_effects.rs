//! Effects that users write, and each mistake that is caught before Vulkan sees it.

use crate::support::oracle::{Setup, Shape};
use crate::support::{Lab, assert_near, project};

const FRONT: &str = "plane --eye 0,0,3 --ortho 2 --size 16x16 --no-srgb";
const PASS: &str = "format = 1\n[[pass]]\nname = \"shade\"\nfragment = \"a.frag\"\n";

fn fragment(declarations: &str, color: &str) -> String {
    format!(
        "#version 450\n{declarations}\nlayout(location = 0) out vec4 out_color;\nvoid main() {{ out_color = {color}; }}\n"
    )
}

#[test]
fn a_new_effect_with_a_parameter_and_a_texture_renders_explains_and_is_timed() {
    for lab in Lab::both() {
        lab.ok("new fx");
        lab.run("new fx").ends(1, &["already exists"]);
        lab.render_each("--size 32x32", &["fx", "fx:edge=soft:stripes=3"]);
        let added = "[[param]]\nname = \"gain\"\ntype = \"number\"\ndefault = 1\n[[texture]]\nname = \"pattern\"\nfile = \"pattern.png\"\n";
        lab.write("fx/effect.toml", lab.read("fx/effect.toml") + added);
        let shader = lab
            .read("fx/shade.frag")
            .replace("float stripes;", "float stripes; float gain;")
            .replace("params.color * shade * shade", "params.gain * texture(pattern, v_uv).rgb");
        lab.write(
            "fx/shade.frag",
            shader.replace("void main", "layout(set = 3, binding = 0) uniform sampler2D pattern;\nvoid main"),
        );
        image::RgbImage::from_pixel(2, 2, image::Rgb([200, 100, 50])).save(lab.path("fx/pattern.png")).unwrap();

        assert_near(&lab.render(&format!("{FRONT} -e fx:gain=0.5"))[(8, 8)], [100, 50, 25]);
        let explained = lab.ok("explain fx:gain=0.5 --size 16x16");
        assert!(
            explained.text().contains("offset  16: float gain = 0.5") && explained.text().contains("pattern"),
            "{}",
            explained.text()
        );
        let results = lab.ok("bench cube -e fx --sweep gain=1,2 --size 16x16 --samples 2 --export-json -").json();
        assert_eq!(results["cases"][1]["params"]["gain"], 2.0);
    }
}

#[test]
fn an_effect_of_format_1_draws_the_same_however_it_was_saved() {
    let (lab, fixture) = (Lab::new(), project("tests/fixtures/effect-1"));
    let ways: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace('\n', "\r").chars().map(|letter| letter as u8).collect(),
    ];
    for way in ways {
        lab.write("fx/pattern.png", std::fs::read(fixture.join("pattern.png")).unwrap());
        for file in ["effect.toml", "base.frag", "glow.frag"] {
            lab.write(&format!("fx/{file}"), way(&std::fs::read_to_string(fixture.join(file)).unwrap()));
        }
        let images = lab.render_each(FRONT, &["fx", "fx:glow=true"]);
        assert_near(&images[0][(8, 8)], [200, 50, 0]);
        assert_near(&images[1][(8, 8)], [200, 50, 102]);
    }
}

#[test]
fn a_lone_fragment_shader_uses_as_little_as_it_likes() {
    for lab in Lab::both() {
        lab.write("bare.frag", fragment("", "vec4(0.2, 0.4, 0.6, 1.0)"));
        lab.write(
            "unused.frag",
            fragment("layout(location = 0) in vec3 normal; layout(location = 2) in vec2 uv;", "vec4(normal, 1.0)"),
        );
        lab.write(
            "param.frag",
            fragment("layout(set = 1, binding = 0) uniform P { float k; };", "vec4(k, 0.0, 0.0, 1.0)"),
        );
        for (spec, color) in
            [("bare.frag", [51, 102, 153]), ("unused.frag", [0, 0, 255]), ("./param.frag:k=0.4", [102, 0, 0])]
        {
            assert_near(&lab.render(&format!("{FRONT} -e {spec}"))[(8, 8)], color);
        }
    }
}

#[test]
fn a_surface_needs_only_its_position_function() {
    let (lab, setup) = (Lab::new(), Setup { shape: Shape::Sphere, ..Setup::PLAIN });
    let page = std::fs::read_to_string(project("docs/writing-effects.md")).unwrap();
    let (_, section) = page.split_once("## A new surface").unwrap();
    let block =
        |language: &str| section.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap();
    lab.write("egg/effect.toml", block("toml"));
    lab.write("egg/egg.vert", block("glsl"));
    // The egg in the manual is the unit sphere, stretched along Y.
    let stretched = Setup { scale: glam::dvec3(1.0, 1.3, 1.0), ..setup };
    for image in lab.render_each(&setup.flags(), &["egg:show=normals", "egg:show=normals:normals=analytic"]) {
        assert!(stretched.agreement(&image, |hits| hits[0].n * 0.5 + 0.5) > 0.99);
    }
}

#[test]
fn each_mistake_has_its_message() {
    let plain = fragment("", "vec4(1.0)");
    let number = format!("{PASS}[[param]]\nname = \"gain\"\ntype = \"number\"\n");
    let cases: Vec<(String, String, Vec<&str>)> = vec![
        (PASS.into(), fragment("", "oops"), vec!["fx/a.frag:4", "oops"]),
        (PASS.into(), fragment("#include \"bad.glsl\"", "vec4(1.0)"), vec!["fx/bad.glsl:3", "missing"]),
        (PASS.into(), fragment("#include \"gone.glsl\"", "vec4(1.0)"), vec!["fx/a.frag:2", "gone.glsl"]),
        (PASS.into(), fragment("#include \"one.glsl\"", "vec4(1.0)"), vec!["include cycle", "one.glsl"]),
        (format!("{PASS}blned = \"add\"\n"), plain.clone(), vec!["effect.toml", "line 5", "blned"]),
        (PASS.replace("format = 1", "format = 2"), plain.clone(), vec!["format 2", "update normlab"]),
        (PASS.replace("format = 1", "format\u{a0}= \"1\""), plain.clone(), vec!["not a whole number"]),
        (PASS.replace("format = 1", ""), plain.clone(), vec!["format = 1"]),
        (PASS.replace("a.frag", "gone.frag"), plain.clone(), vec!["gone.frag", "no such file"]),
        (number.clone(), plain.clone(), vec!["no shader has the parameter 'gain'"]),
        (
            number,
            fragment("layout(set = 1, binding = 0) uniform P { vec4 gain; };", "gain"),
            vec!["does not fit", "float gain"],
        ),
        (
            PASS.into(),
            fragment("layout(set = 1, binding = 0) uniform P { vec4 tint; };", "tint"),
            vec!["tint", "is not a parameter"],
        ),
        (
            PASS.into(),
            fragment("layout(location = 9) in vec4 extra;", "extra"),
            vec!["no stage supplies the input 'extra'"],
        ),
        (PASS.into(), fragment("layout(location = 0) in vec4 normal;", "normal"), vec!["make the types match"]),
        (
            PASS.into(),
            fragment("layout(set = 1, binding = 0) uniform sampler2D wood;", "texture(wood, vec2(0))"),
            vec!["nothing supplies the texture 'wood'"],
        ),
        (
            PASS.into(),
            fragment("layout(set = 1, binding = 0) uniform samplerCube sky;", "texture(sky, vec3(1))"),
            vec!["nothing supplies the texture 'sky'"],
        ),
        (
            PASS.into(),
            fragment("layout(set = 6, binding = 0) uniform sampler2D albedo_map;", "texture(albedo_map, vec2(0))"),
            vec!["sets 0 to 3"],
        ),
        (PASS.into(), fragment("layout(push_constant) uniform P { vec4 pushed; };", "pushed"), vec!["push constants"]),
        (PASS.into(), "#version 450\nvoid main() {}\n".into(), vec!["no vec4 output"]),
    ];
    let mut lab = Lab::new();
    // With no driver, a mistake that got as far as Vulkan would give another message.
    lab.driver = "/nonexistent.json".into();
    lab.write("fx/bad.glsl", "\n\nfloat broken = missing;\n");
    lab.write("fx/one.glsl", "#include \"two.glsl\"\n");
    lab.write("fx/two.glsl", "#include \"./one.glsl\"\n");
    for (manifest, shader, words) in cases {
        lab.write("fx/effect.toml", manifest);
        lab.write("fx/a.frag", shader);
        lab.run("render -e fx -o a.png").ends(1, &words);
    }
}

#[test]
fn a_shader_that_never_ends_is_named_after_a_bounded_wait() {
    for lab in Lab::both() {
        let endless = "vec4 spin() { vec4 v = gl_FragCoord; while (v.x > -5.0) { v = sin(v) + 0.5; } return v; }";
        lab.write("fx/a.frag", fragment(endless, "spin()"));
        lab.write("fx/effect.toml", PASS.replace("shade", "endless"));
        lab.run("bench plane -e fx --size 2048x2048 --gpu-timeout 1").ends(1, &["pass 'endless'", "did not finish"]);
    }
}
