//! Measures how far normlab's own measurements can be trusted: `cargo bench --bench timing`.
//! Arguments after `--` pick some of `linear`, `resolve` and `compare`.

use std::error::Error;
use std::process::Command;

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const RUNS: usize = 20;

fn normlab(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_normlab"));
    command.args(line.split(' ')).current_dir(env!("CARGO_TARGET_TMPDIR"));
    command
}

fn bench(flags: &str) -> Result<Value> {
    let output = normlab(&format!("bench {flags} --export-json -")).output()?;
    serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8_lossy(&output.stderr).into())
}

fn linear() -> Result<bool> {
    let results = bench("-e burn --sweep iterations=64,128,256 --size 640x360 --max-time 15")?;
    println!("{}", results["device"]["name"]);
    let mut holds = true;
    for (index, work) in [1.0, 2.0, 4.0].into_iter().enumerate() {
        let case = &results["cases"][index];
        let [gpu, wall, ratio] =
            [&case["gpu_ns"]["median"], &case["wall_ns"]["median"], &case["vs_reference"]["ratio"]]
                .map(|figure| figure.as_f64().unwrap_or(f64::NAN));
        println!(
            "{}: {:.1} ms, {ratio:.3} times the first, {:.1}% of the wall time",
            case["name"],
            gpu / 1e6,
            100.0 * gpu / wall
        );
        holds &= (ratio / work - 1.0).abs() <= 0.1 && (gpu / wall - 1.0).abs() <= 0.1;
    }
    Ok(holds)
}

fn resolve() -> Result<bool> {
    let (mut found, mut false_alarms): (usize, usize) = (0, 0);
    for _ in 0..RUNS {
        let results =
            bench("-e burn:iterations=100 -e burn:iterations=103 -e burn:iterations=100 --size 256x256 --max-time 4")?;
        let verdict = |case: usize| &results["cases"][case]["vs_reference"]["verdict"];
        found += usize::from(verdict(1) == "slower");
        false_alarms += usize::from(verdict(2) == "slower" || verdict(2) == "faster");
    }
    println!(
        "Of {RUNS} runs, 3% more work was called slower in {found}, and the same work faster or slower in {false_alarms}"
    );
    Ok(found >= RUNS - 1 && false_alarms <= 1)
}

/// Changes the shader under one name, as a commit would.
fn compare() -> Result<bool> {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("load");
    normlab("new load --from burn").output()?;
    let shader = include_str!("../shaders/glsl/effects/burn/burn.frag");
    let run = |file: &str, turns: &str| -> Result<()> {
        std::fs::write(
            folder.join("burn.frag"),
            shader.replace("i < params.iterations", &format!("i < params.iterations * {turns}")),
        )?;
        let results = bench("-e load:iterations=100 --size 256x256 --max-time 3")?;
        Ok(std::fs::write(folder.join(file), results.to_string())?)
    };
    let regresses = |file: &str| {
        normlab(&format!("compare load/old.json load/{file}"))
            .output()
            .map(|output| usize::from(output.status.code() == Some(3)))
    };
    let (mut found, mut false_alarms): (usize, usize) = (0, 0);
    for _ in 0..RUNS {
        run("old.json", "1")?;
        run("same.json", "1")?;
        run("heavier.json", "6 / 5")?;
        (found, false_alarms) = (found + regresses("heavier.json")?, false_alarms + regresses("same.json")?);
    }
    println!(
        "Of {RUNS} pairs of runs, a 20% heavier shader was a regression in {found}, and an unchanged one in {false_alarms}"
    );
    Ok(found == RUNS && false_alarms <= 1)
}

fn main() -> Result<()> {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let mut missed: Vec<&str> = Vec::new();
    for (name, check) in [("linear", linear as fn() -> Result<bool>), ("resolve", resolve), ("compare", compare)] {
        if (wanted.is_empty() || wanted.iter().any(|word| word == name)) && !check()? {
            missed.push(name);
        }
    }
    if missed.is_empty() { Ok(()) } else { Err(format!("missed the target of {missed:?}").into()) }
}
