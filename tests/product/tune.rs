//! `tune` on shaders with slack planted in them, and with traps that must not be cut. The slack is many times the
//! rest of the work, so that no noise can hide it.

use serde_json::Value;

use crate::support::{Lab, project, share_differing};

const SCENE: &str = "--size 160x96 --max-time 240";

/// The loop has settled after ten turns, and `haze` is under a level of 255. The star and the late glow are dear too.
const TRAPS: &str = "#define TURNS 600 // plenty\r
float waves(vec2 p) {\r
    float s = 0.;\r
    for (float k = 1.; k < 9.; k++) s += sin(p.x * k + cos(p.y * k));\r
    return s;\r
}\r
void mainImage(out vec4 o, vec2 f) {\r
    vec2 p = f / iResolution.xy;\r
    float x = p.x;\r
    for (int i = 0; i < TURNS; i++) x = 0.5 * cos(x) * p.y;\r
    vec3 c = vec3(x);\r
    c += 1e-5 * (waves(p) + waves(2. * p) + waves(3. * p) + waves(4. * p)); // haze\r
    c += smoothstep(2.5, 1., distance(f, 0.7 * iResolution.xy)) * (1. + 0.01 * waves(5. * p)); // star\r
    c.r += step(3., iTime) * 0.05 * waves(6. * p); // late\r
    o = vec4(c, 1);\r
}\r
";

fn changed_lines(tuning: &Value) -> Vec<u64> {
    tuning["best"]["edits"]
        .as_array()
        .unwrap_or_else(|| panic!("{tuning}"))
        .iter()
        .map(|edit| edit["line"].as_u64().unwrap())
        .collect()
}

#[test]
fn slack_is_cut_and_a_small_star_and_a_late_term_survive() {
    let lab = Lab::new();
    lab.write("a.glsl", TRAPS);
    let tuning = lab.ok(&format!("tune -e a.glsl -o b.glsl {SCENE} --json --export-html a.html")).json();
    let (best, tuned) = (&tuning["best"], lab.read("b.glsl"));
    assert!(changed_lines(&tuning).contains(&1), "{tuned}");
    assert!(best["speedup"]["ci_low"].as_f64() > Some(2.0) && best["difference"]["visible"] == false, "{best}");
    assert_eq!(lab.read("a.glsl"), TRAPS);
    for (number, (old, new)) in (1..).zip(TRAPS.split('\n').zip(tuned.split('\n'))) {
        assert_eq!(old != new, changed_lines(&tuning).contains(&number), "line {number} of {tuned}");
    }
    assert!(tuned.contains("// plenty\r\n") && tuned.contains("// haze\r\n"));
    for time in [0.0, 7.7] {
        let [before, after] = ["a", "b"].map(|name| lab.render(&format!("-e {name}.glsl --size 160x96 --time {time}")));
        assert!(after[(112, 28)][1] == 255 && share_differing(&before, &after, 12) == 0.0, "{tuned}");
    }
    let report = lab.read("a.html");
    assert!(
        ["alt='before'", "alt='after'", "<del>-#define TURNS 600", "<svg"].iter().all(|part| report.contains(part))
    );
    let fixture: Value =
        serde_json::from_str(&std::fs::read_to_string(project("tests/fixtures/tune-1.json")).unwrap()).unwrap();
    assert_has_keys_of(&tuning, &fixture);
}

fn assert_has_keys_of(new: &Value, old: &Value) {
    match old {
        Value::Object(old) => old.iter().for_each(|(key, old)| assert_has_keys_of(new.get(key).expect(key), old)),
        Value::Array(old) => {
            new.as_array().unwrap().iter().zip(old).for_each(|(new, old)| assert_has_keys_of(new, old))
        }
        _ => assert_eq!(std::mem::discriminant(new), std::mem::discriminant(old)),
    }
}

#[test]
fn hlsl_and_wgsl_on_a_model_keep_what_only_the_far_side_shows() {
    let lab = Lab::new();
    lab.write("a.hlsl", "static const int TURNS = 500;\nfloat4 main(float3 n : NORMAL) : SV_Target {\n float x = n.x;\n for (int i = 0; i < TURNS; i++) x = 0.5 * cos(x) * n.y;\n x += saturate(-20 * n.z - 18) * (1 + 0.1 * sin(cos(sin(n.x))));\n return float4(x.xxx, 1); }");
    lab.write("a.wgsl", "override TURNS = 500;\n@fragment fn f(@location(0) n: vec3f) -> @location(0) vec4f {\n var x = n.x;\n for (var i = 0; i < TURNS; i++) { x = 0.5 * cos(x) * n.y; }\n x += saturate(-20 * n.z - 18) * (1 + 0.1 * sin(cos(sin(n.x))));\n return vec4f(x, x, x, 1); }");
    for ending in ["hlsl", "wgsl"] {
        let tuning = lab.ok(&format!("tune sphere:segments=16 -e a.{ending} -o b.{ending} {SCENE} --json")).json();
        assert!(changed_lines(&tuning).contains(&1), "{tuning}");
        let behind = lab.render(&format!("sphere:segments=16 -e b.{ending} --size 32x32 --orbit 180,0"));
        assert_eq!(behind[(16, 16)][0], 255, "{tuning}");
    }
}

#[test]
fn the_output_differs_from_the_input_by_the_diff_alone() {
    let lab = Lab::new();
    let text = "#define TURNS 600 // größer\r#define LEVEL 0.0\rvoid mainImage(out vec4 o, vec2 f) {\r float x = f.x;\r for (int i = 0; i < TURNS; i++) x = cos(x);\r o = vec4(x, LEVEL, 0, 1); }\r";
    let utf_16 = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    lab.write("Müller/wölk.glsl", utf_16(text));
    let tuning = lab.ok(&format!("tune -e Müller/wölk.glsl:LEVEL=0.5 -o b.glsl {SCENE} --json")).json();
    let diff = tuning["written"]["diff"].as_str().unwrap();
    assert!(!diff.contains("LEVEL 0.5") && diff.contains("-#define TURNS 600"), "{diff}");
    assert_eq!(tuning["written"]["spec"], "b.glsl:LEVEL=0.5");
    let patched = diffy::apply(&text.replace('\r', "\n"), &diffy::Patch::from_str(diff).unwrap()).unwrap();
    assert!(std::fs::read(lab.path("b.glsl")).unwrap() == utf_16(&patched.replace('\n', "\r")), "{diff}");
}

#[test]
fn a_built_in_becomes_a_folder_whose_defaults_are_the_tuned_settings() {
    let lab = Lab::new();
    let spec = "parallax:method=occlusion:steps=512";
    let tuning = lab.ok(&format!("tune plane -e {spec} -o fast --size 96x64 --max-time 30 --json")).json();
    assert_eq!(tuning["written"]["spec"], "./fast:method=occlusion", "{tuning}");
    let params = lab.ok("effects ./fast --json").json()[0]["params"].clone();
    let steps = params.as_array().unwrap().iter().find(|param| param["name"] == "steps").unwrap();
    assert!(steps["default"].as_f64().unwrap() < 512.0, "{tuning}");
    lab.run(&format!("tune -e {spec} -o fast")).ends(1, &["already exists"]);
}

#[test]
fn with_no_sure_gain_nothing_is_written_and_a_larger_difference_buys_one() {
    let lab = Lab::new();
    lab.write("a.glsl", "void mainImage(out vec4 o, vec2 f) {\n float x = 0.;\n for (int i = 0; i < 200; i++) x += 0.004 + 1e-4 * sin(f.x + x);\n o = vec4(x); }");
    let tuning = lab.ok(&format!("tune -e a.glsl -o b.glsl {SCENE} --max-difference 0 --json")).json();
    assert!(tuning["best"].is_null() && !lab.path("b.glsl").exists(), "{tuning}");
    let ran = lab.ok(&format!("tune -e a.glsl -o b.glsl {SCENE} --max-difference 0.9"));
    assert!(
        ran.text().contains("+++ a.glsl") && ran.text().contains("times as fast") && lab.path("b.glsl").exists(),
        "{}",
        ran.text()
    );
}

#[test]
fn an_input_is_never_overwritten() {
    let lab = Lab::new();
    lab.copy_fixtures("inputs/shaders");
    lab.run("tune -e ball.frag -o ./ball.frag").ends(2, &["also an input"]);
    lab.run("tune -e ball.frag -o b.frag --export-html ball.frag").ends(2, &["also an input"]);
    lab.run("tune -e core.fs -o new.fs").ends(2, &["several files", "folder"]);
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_keeps_the_best_so_far() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Stdio;
    let lab = Lab::new();
    // The loop is tried first. Each of these lines has enough of the work to be tried after it.
    let lines: String = (7..27).map(|n| format!("c += 0.01 * waves({n}. * p);\n")).collect();
    let late = TRAPS.lines().find(|line| line.contains("// late")).unwrap();
    lab.write("a.glsl", TRAPS.replace("600", "1200").replace(late, &lines));
    let mut terminal = lab.in_terminal("tune -e a.glsl -o b.glsl --size 160x96 --max-time 3000 --json", "out.json");
    let mut child = terminal.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();

    // The progress bar says when to press the key, so the machine's speed changes nothing.
    let (mut screen, mut shown) = (BufReader::new(child.stdout.take().unwrap()), Vec::new());
    while !String::from_utf8_lossy(&shown).contains("1 kept") {
        assert!(screen.read_until(b']', &mut shown).unwrap() > 0, "{}", String::from_utf8_lossy(&shown));
    }
    child.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    let stderr = std::io::read_to_string(screen).unwrap();
    let ran = crate::support::Ran { status: child.wait().unwrap().code(), stdout: lab.read("out.json").into(), stderr };

    let tuning = ran.ends(130, &[]).json();
    assert!(changed_lines(&tuning).contains(&1) && tuning["untried"].as_u64() > Some(0), "{tuning}");
    assert!(!lab.read("b.glsl").contains("1200"));
}
