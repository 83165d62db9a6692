//! Runs `bench` on a Vulkan layer that models a fast GPU with known times: `cargo bench --bench model_gpu`.
//! `NORMLAB_MODEL_GPU` names the layer's `run` script, and an argument after `--` the runs of each profile.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const PROFILES: [&str; 10] = [
    "coarse-timer",
    "coarse-timer step=8192",
    "slow-ramp",
    "slow-ramp lag=1200 ramp=300",
    "starved",
    "starved submit=250 busy=0.95",
    "shared",
    "shared preempt-hz=360 preempt=600 heat=0.3",
    "lossy",
    "lossy lost=0.6",
];

/// The layer prices a draw by a constant in its shader: 7006 costs 6 µs. The frame then takes 13.5 µs.
const SHADERS: [(&str, f64); 3] = [("old.frag", 7006.0), ("same.frag", 7006.0), ("heavier.frag", 7006.2025)];
const CASES: &str = "-e old.frag -e same.frag -e heavier.frag";
const STANDARD_RUNS: usize = 5;

struct Run {
    cases: Vec<Value>,
    seconds: f64,
}

fn bench(profile: &str, flags: &str) -> Result<Run> {
    let script = std::env::var("NORMLAB_MODEL_GPU").unwrap_or("../shared/model-gpu/run".to_owned());
    let started = Instant::now();
    let output = Command::new(std::path::absolute(script)?)
        .args(profile.split(' '))
        .args(["--", env!("CARGO_BIN_EXE_normlab"), "bench", "--export-json", "-"])
        .args(flags.split_whitespace())
        .current_dir(env!("CARGO_TARGET_TMPDIR"))
        .output()?;
    let results: Value = serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8_lossy(&output.stderr))?;
    Ok(Run {
        cases: results["cases"].as_array().cloned().unwrap_or_default(),
        seconds: started.elapsed().as_secs_f64(),
    })
}

fn figure(case: &Value, group: &str, key: &str) -> f64 {
    case[group][key].as_f64().unwrap_or(f64::INFINITY)
}

/// The largest error of a median, in percent.
fn worst_error(run: &Run, truth: &Run) -> f64 {
    let error =
        |(found, truth): (&Value, &Value)| figure(found, "gpu_ns", "median") / figure(truth, "gpu_ns", "median") - 1.0;
    100.0 * run.cases.iter().zip(&truth.cases).map(error).map(f64::abs).fold(0.0, f64::max)
}

fn three_cases(profile: &str, truth: &Run, runs: usize) -> Result<bool> {
    let all: Vec<Run> =
        (1..=runs).map(|seed| bench(&format!("{profile} seed={seed}"), CASES)).collect::<Result<_>>()?;
    let ratio = figure(&truth.cases[2], "vs_reference", "ratio");
    let holds = |run: &&Run| {
        (figure(&run.cases[2], "vs_reference", "ci_low")..=figure(&run.cases[2], "vs_reference", "ci_high"))
            .contains(&ratio)
    };
    let is_right = |run: &&Run| {
        run.cases[1]["vs_reference"]["verdict"] == "same" && run.cases[2]["vs_reference"]["verdict"] == "slower"
    };
    let (held, right) = (all.iter().filter(holds).count(), all.iter().filter(is_right).count());
    let error = all.iter().map(|run| worst_error(run, truth)).fold(0.0, f64::max);
    let seconds = all.iter().map(|run| run.seconds).fold(0.0, f64::max);
    println!(
        "{profile}: off by {error:.2}% at most; of {runs} runs, {right} had both verdicts and {held} held the ratio; {seconds:.1} s at most"
    );
    Ok(error <= 1.5 && right == runs && 10 * held >= 9 * runs && seconds <= 4.0)
}

fn standard_set(profile: &str, truth: &Run) -> Result<bool> {
    let all: Vec<Run> =
        (1..=STANDARD_RUNS).map(|seed| bench(&format!("{profile} seed={seed}"), "")).collect::<Result<_>>()?;
    let width = |case: &Value| 100.0 * (figure(case, "gpu_ns", "ci_high") / figure(case, "gpu_ns", "median") - 1.0);
    let error = all.iter().map(|run| worst_error(run, truth)).fold(0.0, f64::max);
    let widest = all.iter().flat_map(|run| &run.cases).map(width).fold(0.0, f64::max);
    let seconds = all.iter().map(|run| run.seconds).fold(0.0, f64::max);
    println!("  the standard set: off by {error:.2}%, to ±{widest:.2}%, in {seconds:.1} s, each at most");
    Ok(error <= 1.5 && widest <= 0.5 && seconds <= 10.0)
}

fn main() -> Result<()> {
    let runs: usize = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(20);
    for (file, price) in SHADERS {
        let shader = format!(
            "#version 450\nlayout(location = 0) out vec4 c;\nvoid main() {{ c = vec4(sin(gl_FragCoord.x + {price:.4})); }}\n"
        );
        std::fs::write(std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(file), shader)?;
    }
    let (three, standard) = (bench("ideal", CASES)?, bench("ideal", "")?);
    let mut missed: Vec<&str> = Vec::new();
    for profile in PROFILES {
        if !(three_cases(profile, &three, runs)? & standard_set(profile, &standard)?) {
            missed.push(profile);
        }
    }
    if missed.is_empty() { Ok(()) } else { Err(format!("missed a target on {missed:?}").into()) }
}
