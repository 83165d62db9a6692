//! Runs `bench` on a Vulkan layer that models a fast GPU: `cargo bench --bench model_gpu`. An argument after
//! `--` gives the number of runs of each profile. The true times come from the layer's price list, which is in
//! `docs/model-gpu.md`, and never from a measurement.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const PROFILES: [&str; 14] = [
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
    "few-pools",
    "few-pools pools=2 pool-size=1024",
    "cold-start",
    "cold-start switch=100",
];

const BARRIER_NS: f64 = 1500.0;
const CLEAR_NS: f64 = 3000.0;
const VERTEX_NS: f64 = 0.02;
/// Of `burn`.
const TURN_NS: f64 = 500.0;

/// The layer prices a draw by a constant in its shader: 7006 costs 6 µs.
const SHADERS: [(&str, f64); 3] = [("old.frag", 7006.0), ("same.frag", 7006.0), ("heavier.frag", 7006.2025)];
const CASES: &str = "-e old.frag -e same.frag -e heavier.frag";
const MOST_STANDARD_RUNS: usize = 5;

struct Run {
    cases: Vec<Value>,
    seconds: f64,
}

fn bench(profile: &str, flags: &str) -> Result<Run> {
    let started = Instant::now();
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/model-gpu/run"))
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

/// A frame of a priced shader has three barriers and a clear, which with a draw of 6 µs makes 13.5 µs.
fn listed_ns((_, constant): (&str, f64)) -> f64 {
    3.0 * BARRIER_NS + CLEAR_NS + 1000.0 * (constant - 7000.0)
}

/// Adds up the prices of the commands that `explain` lists between each pass's timestamps.
fn priced_ns(case: &Value) -> Result<f64> {
    let spec = case["name"].as_str().unwrap_or_default();
    let output =
        Command::new(env!("CARGO_BIN_EXE_normlab")).args(["explain", spec, "--msaa", "1", "--json"]).output()?;
    let frame: Value = serde_json::from_slice(&output.stdout)?;
    let numbers = |text: &Value| -> Vec<f64> {
        text.as_str().unwrap_or_default().split([' ', '(']).filter_map(|word| word.parse().ok()).collect()
    };
    let (mut timestamps, mut total): (usize, f64) = (0, 0.0);
    for command in frame["commands"].as_array().into_iter().flatten() {
        let detail = &command["detail"];
        match command["command"].as_str().unwrap_or_default() {
            "vkCmdWriteTimestamp2" => timestamps += 1,
            _ if timestamps % 2 == 0 => {}
            "vkCmdPipelineBarrier2" => total += BARRIER_NS,
            "vkCmdBeginRendering"
                if detail.to_string().split(')').next().is_some_and(|color| color.contains("CLEAR")) =>
            {
                total += CLEAR_NS
            }
            "vkCmdDraw" if let Some(turns) = case["params"]["iterations"].as_f64() => total += TURN_NS * turns,
            "vkCmdDispatch" => total += numbers(&frame["passes"][timestamps / 2]["shaders"][0])[0],
            // A nanosecond for each byte of the fragment shader, and then the vertices of all instances.
            "vkCmdDraw" | "vkCmdDrawIndexed" => {
                total += numbers(&frame["passes"][timestamps / 2]["shaders"][1])[0];
                total += VERTEX_NS * numbers(detail).iter().product::<f64>();
            }
            _ => {}
        }
    }
    Ok(total)
}

/// The largest error of a median, in percent.
fn worst_error(run: &Run, true_ns: &[f64]) -> f64 {
    let error = |(case, true_ns): (&Value, &f64)| (figure(case, "gpu_ns", "median") / true_ns - 1.0).abs();
    100.0 * run.cases.iter().zip(true_ns).map(error).fold(0.0, f64::max)
}

fn three_cases(profile: &str, true_ns: &[f64], runs: usize) -> Result<bool> {
    let all: Vec<Run> =
        (1..=runs).map(|seed| bench(&format!("{profile} seed={seed}"), CASES)).collect::<Result<_>>()?;
    let ratio = true_ns[2] / true_ns[0];
    let holds = |run: &&Run| {
        (figure(&run.cases[2], "vs_reference", "ci_low")..=figure(&run.cases[2], "vs_reference", "ci_high"))
            .contains(&ratio)
    };
    let is_right = |run: &&Run| {
        run.cases[1]["vs_reference"]["verdict"] == "same" && run.cases[2]["vs_reference"]["verdict"] == "slower"
    };
    let (held, right) = (all.iter().filter(holds).count(), all.iter().filter(is_right).count());
    let error = all.iter().map(|run| worst_error(run, true_ns)).fold(0.0, f64::max);
    let seconds = all.iter().map(|run| run.seconds).fold(0.0, f64::max);
    println!(
        "{profile}: off by {error:.2}% at most; of {runs} runs, {right} had both verdicts and {held} held the ratio; {seconds:.1} s at most"
    );
    Ok(error <= 1.5 && right == runs && 10 * held >= 9 * runs && seconds <= 4.0)
}

fn standard_set(profile: &str, true_ns: &[f64], runs: usize) -> Result<bool> {
    let all: Vec<Run> = (1..=runs.min(MOST_STANDARD_RUNS))
        .map(|seed| bench(&format!("{profile} seed={seed}"), ""))
        .collect::<Result<_>>()?;
    let width = |case: &Value| 100.0 * (figure(case, "gpu_ns", "ci_high") / figure(case, "gpu_ns", "median") - 1.0);
    let error = all.iter().map(|run| worst_error(run, true_ns)).fold(0.0, f64::max);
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
    let three = SHADERS.map(listed_ns);
    let standard: Vec<f64> = bench("ideal", "--samples 1")?.cases.iter().map(priced_ns).collect::<Result<_>>()?;
    let mut missed: Vec<&str> = Vec::new();
    for profile in PROFILES {
        if !(three_cases(profile, &three, runs)? & standard_set(profile, &standard, runs)?) {
            missed.push(profile);
        }
    }
    if missed.is_empty() { Ok(()) } else { Err(format!("missed a target on {missed:?}").into()) }
}
