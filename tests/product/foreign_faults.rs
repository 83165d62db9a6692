//! What is said of a foreign shader that cannot run, or that would time nothing.

use crate::support::Lab;

#[test]
fn a_message_names_the_users_file_and_line_and_the_way_round() {
    let mut lab = Lab::new();
    lab.driver = "/nonexistent.json".into();
    lab.write("lib.glsl", "\n\nfloat broken() { return missing; }\n");
    for (name, source, words) in [
        (
            "a.glsl",
            "// one\n/* two\n*/\nvoid mainImage(out vec4 c, vec2 p) {\n  c = oops; }",
            &["a.glsl:5", "oops"][..],
        ),
        ("a.fs", "#version 330\nout vec4 c;\nvoid main() { c = vec4(1); }\nuniform Nothing late;", &["a.fs:4"]),
        (
            "a.fs",
            "#version 330\nuniform float k;\n#include \"lib.glsl\"\nout vec4 c; void main() { c = vec4(k); }",
            &["lib.glsl:3", "missing"],
        ),
        ("a.frag", "uniform float sample;\nvoid main() {\ngl_FragColor = sample.oops; }", &["a.frag:3"]),
        ("a.frag", "void mainImage(vec2 p) {}", &["a.frag: error", "mainImage"]),
        ("a.hlsl", "float k;\n\nfloat4 main() : SV_Target {\n return oops; }", &["a.hlsl:4", "oops"]),
        (
            "a.frag",
            "varying float intensity; void main() { gl_FragColor = vec4(intensity); }",
            &["a.frag", "'intensity'", ":vertex=FILE"],
        ),
        ("a.frag", "\nuniform sampler2D u_buffer0; void main() {}", &["a.frag:2", "feedback", "target"]),
        ("a.glsl", "vec2 mainSound(int s, float t) { return vec2(0); }", &["a.glsl:1", "audio", "mainImage"]),
        ("a.glsl", "void main() {\ngl_Position = ftransform(); }", &["a.glsl:2", "is a vertex shader", ":vertex=FILE"]),
        ("a.frag", "\nuniform sampler2DRect t; void main() {}", &["a.frag:2", "rectangle", "sampler2D,"]),
        ("a.spv", "not SPIR-V at all, no", &["a.spv", "not SPIR-V"]),
    ] {
        lab.write(name, source);
        let ran = lab.run(&format!("render -e {name} -o a.png")).ends(1, words);
        assert!(!ran.stderr.contains("normlab_") && !ran.stderr.contains("<added>"), "{}", ran.stderr);
    }
}

#[test]
fn damaged_or_huge_spirv_never_reaches_a_driver() {
    let mut lab = Lab::new();
    lab.driver = "/nonexistent.json".into();
    lab.write("a.frag", "#version 450\nlayout(location = 0) out vec4 c; void main() { c = gl_FragCoord; }");
    lab.compile("a.frag", "main", false);
    let sound = std::fs::read(lab.path("a.frag.spv")).unwrap();
    let mut wrong_id = sound.clone();
    // The value of the last store.
    wrong_id[sound.len() - 12] = 99;
    for (bytes, words) in [
        (wrong_id, "not valid SPIR-V"),
        (sound[..sound.len() - 14].to_vec(), "cut short"),
        (sound.repeat(20_000), "over the limit"),
    ] {
        lab.write("b.spv", bytes);
        lab.run("render -e b.spv -o a.png").ends(1, &["b.spv", words]);
    }
    let big_endian: Vec<u8> = sound.chunks(4).flat_map(|word| word.iter().rev()).copied().collect();
    lab.write("b.spv", big_endian);
    lab.ok("effects b.spv");
}

#[test]
fn a_uniform_that_starts_at_zero_is_named_until_it_is_set() {
    let lab = Lab::new();
    lab.write("a.fs", "#version 330\nuniform int bands; uniform float unread, given = 1.; out vec4 c; void main() { c = vec4(float(bands) * given); }");
    lab.write("b.frag", "#version 450\nlayout(set = 1, binding = 0) uniform P { float k; }; layout(location = 0) out vec4 c; void main() { c = vec4(k); }");
    let results = lab.ok("bench cube -e a.fs -e b.frag --size 8x8 --samples 1 --export-json -").json();
    assert!(
        results["warnings"][0].as_str().unwrap().starts_with("a.fs: nothing sets bands. "),
        "{}",
        results["warnings"]
    );
    assert!(results["warnings"][1].as_str().unwrap().starts_with("b.frag: nothing sets k. "));
    lab.run("render cube -e a.fs --size 8x8 -o a.png").ends(0, &["nothing sets bands"]);
    assert!(!lab.ok("render cube -e a.fs:bands=0 --size 8x8 -o a.png").stderr.contains("nothing sets"));
}
