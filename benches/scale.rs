//! Measures how `profile` and `tune` bear large shaders: `cargo bench --bench scale`.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FUNCTIONS: usize = 500;
/// As a multiple of the time to draw the shader once.
const MOST_FOR_COUNTING: f64 = 4.0;
const MAX_TIME: f64 = 3.0;

/// Of a whole run, which starts with no shader in the driver's cache.
fn seconds(line: &str) -> Result<f64> {
    let start = Instant::now();
    let output = Command::new(env!("CARGO_BIN_EXE_normlab"))
        .args(line.split(' '))
        .args(["--size", "64x64"])
        .env("MESA_SHADER_CACHE_DISABLE", "true")
        .current_dir(env!("CARGO_TARGET_TMPDIR"))
        .output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(start.elapsed().as_secs_f64())
}

/// `body` gives the statements of the function of each number, and `called` are those that `mainImage` calls.
fn shader(count: usize, body: fn(usize) -> String, called: std::ops::Range<usize>) -> String {
    let functions: String =
        (0..count).map(|index| format!("float f{index}(float x) {{\n{}\n}}\n", body(index))).collect();
    let calls: String = called.map(|index| format!("x = f{index}(x);\n")).collect();
    format!("{functions}void mainImage(out vec4 o, vec2 p) {{\nfloat x = p.x / iResolution.x;\n{calls}o = vec4(x);\n}}")
}

fn main() -> Result<()> {
    let plain = |index: usize| format!("return sin(x * 1.{index}) + 0.1;");
    let nested = |index: usize| match index {
        0 => "return sin(x);".to_owned(),
        _ => format!("return sin(f{}(x) * 1.{index}) + 0.1;", index - 1),
    };
    let branching = |index: usize| format!("if (x > 0.{index}) x = cos(x);\nreturn sin(x * 1.{index}) + 0.1;");
    let shaders = [
        ("plain", shader(FUNCTIONS, plain, 0..FUNCTIONS)),
        ("nested", shader(FUNCTIONS, nested, FUNCTIONS - 1..FUNCTIONS)),
        ("branching", shader(FUNCTIONS, branching, 0..FUNCTIONS)),
    ];
    let mut missed: Vec<&str> = Vec::new();
    println!("{FUNCTIONS} functions   draw   count   with --max-time {MAX_TIME}: profile   tune");
    for (name, text) in shaders {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        std::fs::write(folder.join("large.glsl"), text)?;
        let draw = seconds("render -e large.glsl -o large.png")?;
        let count = seconds("profile -e large.glsl --counts-only")?;
        let profile = seconds(&format!("profile -e large.glsl --max-time {MAX_TIME}"))?;
        let tune = seconds(&format!("tune -e large.glsl -o tuned.glsl --max-time {MAX_TIME}"))?;
        println!("{name:13} {draw:4.1} s  {count:4.1} s  {profile:26.1} s {tune:4.1} s");
        // One compile may be under way when the time is up, and that of the counters is the longest.
        if count > MOST_FOR_COUNTING * draw || profile.max(tune) > MAX_TIME + count {
            missed.push(name);
        }
    }
    if missed.is_empty() { Ok(()) } else { Err(format!("missed a target with {missed:?}").into()) }
}
