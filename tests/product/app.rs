//! `normlab app`, with the program in `support/host.rs`. The validation layer lies below normlab's, so it sees the
//! calls of both.

use std::process::Command;

use serde_json::Value;

use crate::support::{Lab, Ran, host, project};

const SCREEN: &str = "#version 450
void main() { gl_Position = vec4(gl_VertexIndex == 1 ? 3.0 : -1.0, gl_VertexIndex == 2 ? 3.0 : -1.0, 0.0, 1.0); }";
const HEAD: &str =
    "#version 450\nlayout(push_constant) uniform P { float frame; };\nlayout(location = 0) out vec4 color;\n";
/// Line 7 has nearly all of the work.
const LOOP: &str = "void main() {
    float x = gl_FragCoord.x + frame, y = gl_FragCoord.y;
    for (int i = 0; i < 24; i++)
        y += sin(y) * cos(x + y) + exp2(sin(x * y)) * cos(sin(y + 1.0));
    float tint = sin(x) * cos(x);
    color = vec4(fract(y), tint, 0.0, 1.0);
}";

fn compile(lab: &Lab, name: &str, source: &str, flags: &str) {
    use shaderc::ShaderKind::{Compute, Fragment, Vertex};
    lab.write(name, source);
    let mut options = shaderc::CompileOptions::new().unwrap();
    if flags == "-g" {
        options.set_generate_debug_info();
    }
    let kind = match name.rsplit('.').next().unwrap() {
        "vert" => Vertex,
        "comp" => Compute,
        _ => Fragment,
    };
    let compiled = shaderc::Compiler::new().unwrap().compile_into_spirv(source, kind, name, "main", Some(&options));
    lab.write(&format!("{name}.spv"), compiled.unwrap().as_binary_u8());
}

/// A draw with it costs this many µs on the model GPU, at the host's size.
fn priced(microseconds: u32) -> String {
    format!("{HEAD}void main() {{ color = 0.3 * sin(gl_FragCoord.xyxy + frame + {}.0); }}", 7000 + 16 * microseconds)
}

fn with_host(lab: Lab) -> Lab {
    compile(&lab, "screen.vert", SCREEN, "-g");
    compile(&lab, "work.comp", "#version 450\nshared float s;\nvoid main() { s = sin(s + 7008.0); }", "-g");
    for (name, microseconds) in [("first.frag", 10), ("second.frag", 20), ("third.frag", 5)] {
        compile(&lab, name, &priced(microseconds), "-g");
    }
    lab
}

fn validated(mut command: Command, words: &str) -> Command {
    command.env("HOST", words).env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
    command.env("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT");
    command
}

fn command(lab: &Lab, flags: &str, words: &str) -> Command {
    validated(lab.command(&format!("app {flags} -- {}", host::command_line())), words)
}

#[track_caller]
fn run(mut command: Command) -> Ran {
    let ran = Ran::from(command.output().unwrap());
    assert!(!ran.stderr.contains("Validation ") && !ran.text().contains("Validation "), "{}{}", ran.stderr, ran.text());
    ran
}

fn app(lab: &Lab, flags: &str, words: &str) -> Ran {
    run(command(lab, flags, words))
}

fn column<'a>(list: &'a Value, key: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|entry| entry.pointer(key).unwrap_or(&Value::Null)).collect()
}

fn shader<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["shaders"].as_array().unwrap().iter().find(|shader| shader["name"] == name).unwrap()
}

fn id(lab: &Lab, name: &str) -> String {
    shader(&app(lab, "--json", "3").ends(0, &[]).json(), name)["id"].as_str().unwrap().to_owned()
}

#[test]
fn the_image_is_the_same_and_validation_finds_nothing_however_the_program_records() {
    let image = |text: &str| text.split("image ").nth(1).unwrap().lines().next().unwrap().to_owned();
    for lab in Lab::both().map(with_host) {
        for way in ["labels", "secondary", "secondary no-host-reset", "suspend", "once", "once simultaneous", "busy"] {
            let words = format!("6 image {way}");
            let line = shlex::split(&host::command_line()).unwrap();
            let mut alone = lab.tool(&line[0]);
            alone.args(&line[1..]);
            let measured = app(&lab, "--json --skip 0", &words).ends(0, &[]);
            assert_eq!(image(&measured.stderr), image(run(validated(alone, &words)).text()), "{way}");
            let result = measured.json();
            assert_eq!(column(&result["passes"], "/kind"), ["copy", "dispatch", "draw", "draw"], "{way}");
            assert_eq!(result["frames"], 6, "{way}: five that are not the first, and the one that reads the image");
        }
    }
}

#[test]
fn passes_have_the_programs_labels_or_else_their_targets() {
    let result = app(&with_host(Lab::new()), "--json", "4 labels").ends(0, &["within the warm-up"]).json();
    assert_eq!(column(&result["passes"], "/name"), ["copies", "simulate", "320x180 r8g8b8a8_unorm", "<scene>"]);
    let mut ids: Vec<&str> = column(&result["passes"][3]["shaders"], "").iter().filter_map(|id| id.as_str()).collect();
    let mut expected =
        ["screen.vert", "second.frag", "third.frag"].map(|name| shader(&result, name)["id"].as_str().unwrap());
    ids.sort();
    expected.sort();
    assert_eq!(ids, expected);
    assert_eq!(shader(&result, "screen.vert")["time"], Value::Null);
}

#[test]
fn a_swap_takes_source_or_spirv_and_finds_less_work() {
    let lab = with_host(Lab::new());
    compile(&lab, "second.frag", &format!("{HEAD}{LOOP}"), "-g");
    compile(&lab, "short.frag", &format!("{HEAD}{}", LOOP.replace("24", "4")), "");
    lab.write("work.hlsl", "[numthreads(1, 1, 1)] void work() {}");
    let (second, work) = (id(&lab, "second.frag"), id(&lab, "work.comp"));
    let flags = format!("--swap {second}=short.frag --swap {}=short.frag.spv --swap {work}=work.hlsl", &second[..6]);
    for words in ["", "secondary"] {
        let result = app(&lab, &format!("--json --skip 8 --frames 160 {flags}"), words).ends(0, &[]).json();
        assert_eq!(column(&result["swaps"], "/id"), [&*second, &second, &work]);
        assert_eq!(column(&result["swaps"], "/verdict")[..2], ["faster", "faster"], "{}", result["swaps"]);
    }
}

#[test]
fn a_shader_that_does_not_fit_is_refused_with_the_difference() {
    let lab = with_host(Lab::new());
    let (second, work) = (id(&lab, "second.frag"), id(&lab, "work.comp"));
    let with =
        |declaration: &str, value: &str| format!("{HEAD}{declaration}\nvoid main() {{ color = vec4({value}); }}");
    for (target, source, difference) in [
        (&second, with("layout(binding = 2) uniform sampler2D t;", "texture(t, vec2(0))"), "it uses set 0, binding 2"),
        (&second, with("layout(location = 1) in vec4 v;", "v"), "it uses the input at location 1"),
        (
            &second,
            with("", "frame").replace("float frame", "int frame"),
            "has int at byte 0, and the program's has float",
        ),
        (&second, with("", "more").replace("frame;", "frame, more;"), "at byte 4, and the program's has nothing"),
        (&second, with("", "1").replace("vec4", "uvec4"), "is uint4, and in the program's it is float4"),
        (&second, with("", "double(frame) * 2.0"), "the capability Float64"),
        (&second, "#version 450\nvoid main() {}".to_owned(), "it lacks the output at location 0"),
        (&second, with("", "nothing"), "mine.glsl:5"),
        (&work, "#version 450\nlayout(local_size_x = 8) in;\nvoid main() {}".to_owned(), "workgroups are [8, 1, 1]"),
    ] {
        lab.write("mine.glsl", source);
        app(&lab, &format!("--swap {target}=mine.glsl"), "").ends(1, &[&format!("shader {target}"), difference]);
    }
    app(&lab, &format!("--swap {second}=first.frag"), "once").ends(1, &["records the commands", "normlab compare"]);
    app(&lab, "--swap 000000=first.frag", "5").ends(1, &["shader 000000: no frame"]);
    app(&lab, &format!("--swap {second}=gone.frag"), "").ends(1, &["gone.frag"]);
    app(&lab, "--lines first.frag", "").ends(2, &["not a shader's id"]);
    app(&lab, &format!("--swap {second}=first.frag --export-html first.frag"), "").ends(2, &["also an input"]);
}

#[test]
fn lines_are_found_from_either_form_of_debug_information_and_else_functions() {
    let lab = with_host(Lab::new());
    let measure = |id: &str, warnings: &[&str]| {
        let result = app(&lab, &format!("--json --skip 10 --frames 120 --lines {id}"), "").ends(0, warnings).json();
        let all = result["shaders"].as_array().unwrap();
        all.iter().find(|shader| shader["id"] == id).unwrap()["lines"][0].clone()
    };
    compile(&lab, "second.frag", &format!("{HEAD}{LOOP}"), "-g");
    let with_op_line = measure(&id(&lab, "second.frag"), &[]);
    lab.write("second.frag.spv", std::fs::read(project("tests/fixtures/debug-info/loop.frag.spv")).unwrap());
    let with_debug_info = measure(&id(&lab, "loop.frag"), &[]);
    for top in [with_op_line, with_debug_info] {
        assert_eq!(top["line"], 7, "{top}");
        assert!(top["source"].as_str().unwrap().starts_with("y += sin(y)"), "{top}");
        assert!(top["time"]["ci_low"].as_f64().unwrap() > 0.0, "{top}");
    }

    let body = LOOP.replace("void main()", "void shade()");
    compile(&lab, "second.frag", &format!("{HEAD}{body}\nvoid main() {{ shade(); }}"), "");
    let result = app(&lab, "--json", "3").json();
    let nameless = result["shaders"].as_array().unwrap().iter().find(|shader| shader["name"].is_null()).unwrap();
    assert_eq!(measure(nameless["id"].as_str().unwrap(), &["no line numbers", "-g"])["function"], "shade");
}

#[test]
fn profile_reads_that_debug_information_too() {
    let lab = Lab::new();
    lab.copy_fixtures("debug-info");
    let profile = lab.ok("profile -e loop.frag.spv --counts-only --size 8x8 --json").json();
    let lines = profile["cases"][0]["stages"][1]["lines"].as_array().unwrap();
    assert_eq!(lines.iter().max_by_key(|line| line["operations"].as_u64()).unwrap()["line"], 7);
}

#[test]
fn shaders_are_saved_as_the_program_gave_them_with_their_source() {
    let lab = with_host(Lab::new());
    let result = app(&lab, "--json --save-shaders saved", "3").ends(0, &[]).json();
    let id = shader(&result, "third.frag")["id"].as_str().unwrap();
    assert_eq!(
        std::fs::read(lab.path(&format!("saved/{id}.spv"))).unwrap(),
        std::fs::read(lab.path("third.frag.spv")).unwrap()
    );
    assert_eq!(lab.read(&format!("saved/{id}.frag")), lab.read("third.frag"));
    app(&lab, "--save-shaders saved", "3").ends(1, &["already exists"]);
}

#[test]
fn a_limit_ends_the_program_and_what_was_measured_outlives_a_crash() {
    let lab = with_host(Lab::new());
    assert_eq!(app(&lab, "--json --frames 7", "").ends(0, &[]).json()["frames"], 7);
    assert!(app(&lab, "--json --skip 0 --max-time 4", "").ends(0, &[]).json()["frames"].as_u64() > Some(0));
    assert_eq!(app(&lab, "--json --skip 2", "9 crash").ends(1, &["failed", "before that"]).json()["frames"], 7);
    app(&lab, "--skip 50", "9").ends(1, &["none of its 9 frames"]);
}

#[test]
fn a_program_without_vulkan_and_a_missing_one_get_a_message() {
    let (lab, program) = (Lab::new(), shlex::try_quote(crate::support::PROGRAM).unwrap());
    let ran = lab.run(&format!("app -- {program} --version")).ends(1, &["does not seem to use Vulkan", "normlab 0."]);
    assert_eq!(ran.text(), "");
    lab.run("app -- ./nothing").ends(1, &["cannot start ./nothing"]);
}

#[test]
fn a_stored_result_is_reported_exported_and_compared() {
    let lab = Lab::new();
    let stored = std::fs::read_to_string(project("tests/fixtures/app-1.json")).unwrap();
    let mut result: Value = serde_json::from_str(&stored).unwrap();
    lab.write("old.json", &stored);
    let table = lab.ok("report old.json --export-json again.json --export-html a.html --export-trace a.trace");
    assert_eq!(serde_json::from_str::<Value>(&lab.read("again.json")).unwrap(), result);
    assert!(table.text().contains("<scene>") && table.text().contains("faster"), "{}", table.text());
    assert!(lab.read("a.html").contains("title='&lt;scene&gt;: 25.0 µs'") && !lab.read("a.html").contains("<scene>"));
    let trace: Value = serde_json::from_str(&lab.read("a.trace")).unwrap();
    let slices = trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["name"] == "simulate");
    assert_eq!(slices.map(|slice| slice["dur"].as_f64().unwrap().round()).collect::<Vec<f64>>(), [8.0; 5]);

    for key in ["median", "ci_low", "ci_high"] {
        result["passes"][1]["gpu_ns"][key] = (1.5 * result["passes"][1]["gpu_ns"][key].as_f64().unwrap()).into();
    }
    lab.write("new.json", result.to_string());
    let compared = lab.run("compare old.json new.json --json").ends(3, &["1 of 4"]).json();
    assert_eq!(column(&compared["cases"], "/verdict"), ["same", "slower", "same", "same"]);
    lab.write("profile.json", std::fs::read(project("tests/fixtures/profile-1.json")).unwrap());
    lab.run("compare old.json profile.json").ends(1, &["two of a kind"]);
}

#[cfg(target_os = "linux")]
mod on_linux {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    use super::*;
    use crate::model_gpu::on_model;

    /// A fill of 230 kB, two barriers, a dispatch, a clear and three draws, in ns.
    const PASSES: [f64; 4] = [460.8, 8_000.0, 10_187.5, 25_000.0];
    const FRAME: f64 = 46_648.3;

    fn modelled(lab: &Lab, profile: &str, flags: &str, words: &str) -> Ran {
        let mut command =
            on_model(lab, &format!("{profile} cache=0"), &format!("app --json {flags} -- {}", host::command_line()));
        command.env("HOST", words);
        run(command)
    }

    #[track_caller]
    fn assert_within(found: &Value, expected: f64, tolerance: f64) {
        assert!(
            found.as_f64().is_some_and(|found| (found / expected - 1.0).abs() <= tolerance),
            "{found} is not {expected}"
        );
    }

    #[test]
    fn intervals_hold_the_price_when_the_timer_moves_in_long_steps() {
        let lab = with_host(Lab::new());
        for profile in ["coarse-timer", "coarse-timer step=2048", "coarse-timer step=4096"] {
            let result = modelled(&lab, profile, "--skip 4 --frames 200", "").ends(0, &[]).json();
            // The first pass is shorter than a step.
            let passes = column(&result["passes"], "/gpu_ns").into_iter().zip(PASSES).skip(1);
            for (times, price) in passes.chain([(&result["gpu_ns"], FRAME)]) {
                let [low, high] = ["ci_low", "ci_high"].map(|end| times[end].as_f64().unwrap());
                assert!((low..=high).contains(&price), "{profile}: {price} is not in {low} to {high}");
            }
        }
    }

    #[test]
    fn times_and_shares_match_the_price_list() {
        let lab = with_host(Lab::new());
        for (profile, words) in [
            ("ideal", ""),
            ("ideal", "secondary"),
            ("ideal", "suspend"),
            ("ideal", "once simultaneous"),
            ("ideal queue-flags=4", ""),
            ("ideal bits=20", ""),
            ("ideal lost=0.2", ""),
            ("ideal lost=0.2 stale=1", ""),
        ] {
            let result = modelled(&lab, profile, "--skip 2 --frames 100", words).ends(0, &[]).json();
            println!("{profile} {words}");
            assert_within(&result["gpu_ns"]["median"], FRAME, 0.001);
            for (pass, price) in result["passes"].as_array().unwrap().iter().zip(PASSES) {
                assert_within(&pass["gpu_ns"]["median"], price, 0.003);
                assert_within(&pass["share"], price / FRAME, 0.003);
            }
            for (name, price) in [("work.comp", 8e3), ("first.frag", 10e3), ("second.frag", 20e3), ("third.frag", 5e3)]
            {
                assert_within(&shader(&result, name)["time"]["share"], price / FRAME, 0.003);
            }
        }
    }

    #[test]
    fn a_pass_that_comes_and_goes_shifts_no_other_and_many_pipeline_changes_fit() {
        let lab = with_host(Lab::new());
        let result = modelled(&lab, "ideal", "--skip 4 --frames 100", "sometimes").ends(0, &[]).json();
        assert_eq!(column(&result["passes"], "/presence"), [1.0, 1.0, 0.25, 1.0]);
        assert_within(&result["passes"][2]["share"], 0.25 * PASSES[2] / (FRAME - 0.75 * PASSES[2]), 0.003);
        assert_within(&result["passes"][3]["gpu_ns"]["median"], PASSES[3], 0.003);
        let result = modelled(&lab, "ideal", "--skip 4 --frames 40", "busy").ends(0, &[]).json();
        assert_within(&shader(&result, "third.frag")["time"]["share"], 500e3 / (FRAME + 99.0 * PASSES[3]), 0.003);
    }

    #[test]
    fn what_has_no_timestamps_is_not_measured_and_never_zero() {
        let lab = with_host(Lab::new());
        let result =
            modelled(&lab, "ideal", "--skip 2", "20 secondary no-host-reset").ends(0, &["not be divided"]).json();
        assert_eq!(shader(&result, "second.frag")["time"], Value::Null);
        assert_within(&result["passes"][3]["gpu_ns"]["median"], PASSES[3], 0.003);
        modelled(&lab, "ideal bits=0", "", "20").ends(1, &["no frame had usable timestamps"]);
    }

    #[test]
    fn swap_ratios_match_the_price_list_while_the_clock_hops() {
        let lab = with_host(Lab::new());
        let second = id(&lab, "second.frag");
        lab.write("half.frag", priced(10));
        let flags = format!("--skip 6 --frames 900 --swap {second}=half.frag --swap {second}=second.frag");
        let result = modelled(&lab, "hopping hop=0.3 hop-ms=10", &flags, "").ends(0, &[]).json();
        assert_eq!(column(&result["swaps"], "/verdict"), ["faster", "same"]);
        assert_within(&result["swaps"][0]["ratio"], 1.0 - 10e3 / FRAME, 0.005);
        assert_within(&result["swaps"][0]["in_its_passes"]["ratio"], 0.6, 0.005);
        assert_within(&result["swaps"][1]["ratio"], 1.0, 0.005);
    }

    #[test]
    fn the_program_goes_on_when_normlab_dies() {
        let lab = with_host(Lab::new());
        let flags = format!("--swap {}=first.frag", id(&lab, "second.frag"));
        let mut command = command(&lab, &flags, "300 progress secondary image");
        let mut normlab = command.env("TMPDIR", lab.path("")).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(normlab.stderr.take().unwrap()).lines().map(Result::unwrap);
        lines.find(|line| line.contains("frame 20")).unwrap();
        normlab.kill().unwrap();
        normlab.wait().unwrap();
        let rest: String = lines.collect();
        assert!(rest.contains("test result: ok") && !rest.contains("Validation "), "{rest}");
    }

    #[test]
    fn the_programs_memory_stays_flat() {
        let ran = modelled(&with_host(Lab::new()), "ideal", "", "20000 progress secondary").ends(0, &[]);
        let kilobytes = |frame: &str| -> u64 {
            ran.stderr.split(frame).nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
        };
        assert!(kilobytes("frame 19980: ") < kilobytes("frame 2000: ") + 500, "{}", ran.stderr);
    }

    #[test]
    fn the_viewer_is_measured_by_its_presents_through_a_launcher() {
        let lab = Lab::new();
        let (_server, display) = crate::support::window::x_server(&lab);
        lab.write("a.frag", format!("{HEAD}{LOOP}"));
        let viewer = format!("{} view cube -e a.frag --size 256x192 & sleep 1", crate::support::PROGRAM);
        let mut command = validated(lab.command(&format!("app --json --skip 1 --frames 5 -- sh -c '{viewer}'")), "");
        command.env("DISPLAY", display);
        let result = run(command).ends(0, &[]).json();
        assert_eq!((&result["presents"], &result["frames"]), (&true.into(), &5.into()));
    }
}
