//! Holds `profile`'s time by line against edits of the source: `cargo bench --bench lines`. In each shader here, a
//! comment `// without:` gives a line as it reads with its work taken out, and `bench` measures what that saves.

use std::error::Error;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SHADERS: [&str; 8] = [
    "arithmetic.glsl",
    "textures.glsl",
    "divergent.glsl",
    "dead.glsl",
    "constant.glsl",
    "marcher.glsl",
    "optimised.frag",
    "invariant.glsl",
];
const SCENE: &str = "plane --orbit 0,0 --ortho 1 --size 384x256";
const MARK: &str = "// without:";
/// In points of the frame's time.
const TOLERANCE: f64 = 15.0;

/// A line's percentages.
struct Row {
    line: usize,
    operations: f64,
    profiled: f64,
    saved: f64,
}

fn normlab(line: &str) -> Result<Value> {
    let output = Command::new(env!("CARGO_BIN_EXE_normlab"))
        .args(line.split(' '))
        .current_dir(env!("CARGO_TARGET_TMPDIR"))
        .output()?;
    serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8_lossy(&output.stderr).into())
}

fn percent(share: &Value) -> f64 {
    100.0 * share.as_f64().unwrap_or(f64::NAN)
}

/// Also gives the line that the profile puts first.
fn measure(name: &str) -> Result<(Vec<Row>, usize)> {
    let source = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/lines").join(name))?;
    let write = |file: &str, text: &str| std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(file), text);
    write(name, &source)?;
    let (mut marked, mut effects): (Vec<usize>, String) = (Vec::new(), format!("-e {name}"));
    for (text, line) in source.lines().zip(1..) {
        let Some((_, edited)) = text.split_once(MARK) else { continue };
        write(&format!("{line}-{name}"), &source.replace(text, edited))?;
        effects += &format!(" -e {line}-{name}");
        marked.push(line);
    }
    let timed = normlab(&format!("bench {SCENE} {effects} --max-time 4 --export-json -"))?;
    let profile = normlab(&format!("profile {SCENE} -e {name} --max-time 10 --json"))?;
    let stage = &profile["cases"][0]["stages"][1];
    let lines = stage["lines"].as_array().ok_or("the profile has no lines")?;
    let row = |(line, case): (usize, usize)| {
        let found = lines.iter().find(|found| found["line"] == line && found["file"] == name).unwrap_or(&Value::Null);
        Row {
            line,
            operations: 100.0 * percent(&found["operations"]) / percent(&stage["operations"]),
            profiled: percent(&found["time"]["share"]),
            saved: 100.0 - percent(&timed["cases"][case]["vs_reference"]["ratio"]),
        }
    };
    let share = |line: &Value| line["time"]["share"].as_f64().unwrap_or(0.0);
    let top = lines.iter().max_by(|a, b| share(a).total_cmp(&share(b))).and_then(|line| line["line"].as_u64());
    Ok((marked.into_iter().zip(1..).map(row).collect(), top.unwrap_or(0) as usize))
}

fn main() -> Result<()> {
    let mut missed: Vec<&str> = Vec::new();
    println!("| shader | line | operations | by `profile` | saved by editing |\n| --- | ---: | ---: | ---: | ---: |");
    for name in SHADERS {
        let (rows, top) = measure(name)?;
        for Row { line, operations, profiled, saved } in &rows {
            println!("| `{name}` | {line} | {operations:.0}% | {profiled:.0}% | {saved:.0}% |");
        }
        let has_top = rows.iter().max_by(|a, b| a.saved.total_cmp(&b.saved)).is_some_and(|row| row.line == top);
        if !has_top || !rows.iter().all(|row| (row.profiled - row.saved).abs() <= TOLERANCE) {
            missed.push(name);
        }
    }
    if missed.is_empty() { Ok(()) } else { Err(format!("missed the target on {missed:?}").into()) }
}
