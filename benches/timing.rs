//! Measures how far `compare` can be trusted between separate runs: `cargo bench --bench timing`.
//! `normlab doctor --full` checks what one run measures.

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

/// Changes the shader under one name, as a commit would.
fn main() -> Result<()> {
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
    if found == RUNS && false_alarms <= 1 { Ok(()) } else { Err("missed the target".into()) }
}
