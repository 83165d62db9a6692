//! Fits the figures in `src/profile/estimate.rs`: `cargo bench --bench estimates -- TIMES.csv SHADERS`.
//!
//! The table has the columns `id`, `rtx_3060_us` and `rx_6600_xt_us`, and the folder has `ID.json` for each Shadertoy.
//! `docs/estimates.md` says where both come from. The counts are kept in `target/tmp/estimates`; delete that to count
//! again, which takes about 12 minutes on two cores.

use std::error::Error;
use std::path::Path;
use std::process::Command;

use rayon::prelude::*;
use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const GPUS: [&str; 2] = ["RTX 3060", "RX 6600 XT"];
const PIXELS: f64 = 1024.0 * 768.0;
const LONG_US: f64 = 100.0;
/// Each shader is judged by a fit to the other parts.
const PARTS: usize = 4;

#[derive(Clone, Copy)]
struct Shader {
    /// Simple and special operations and branches, for each pixel.
    counts: [f64; 3],
    us: f64,
}

/// The floor, the three prices and the exponent.
type Model = [f64; 5];

fn predict([floor, simple, special, branch, exponent]: Model, [a, b, c]: [f64; 3]) -> f64 {
    (simple * a + special * b + branch * c).powf(exponent).max(floor)
}

/// As the authors drew it: `iTime` and `iFrame` are 1.
fn count(shaders: &Path, id: &str) -> Option<[f64; 3]> {
    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("estimates/{id}.json"));
    if !kept.exists() {
        let flags = "profile --counts-only --json --size 1024x768 --time 0.983333 --frames 2 -e";
        let mut command = Command::new(env!("CARGO_BIN_EXE_normlab"));
        let output = command.args(flags.split(' ')).arg(shaders.join(format!("{id}.json"))).output().ok()?;
        std::fs::write(&kept, output.stdout).ok()?;
    }
    let profile: Value = serde_json::from_slice(&std::fs::read(kept).ok()?).ok()?;
    let work = &profile["cases"][0]["stages"][1]["work"];
    Some([work["simple"].as_f64()?, work["special"].as_f64()?, work["branch"].as_f64()?].map(|count| count / PIXELS))
}

/// A pattern search. The loss grows only linearly with a large error, so that a few strange shaders move little.
fn fit(shaders: &[Shader]) -> Model {
    let loss =
        |model: Model| shaders.iter().map(|one| (predict(model, one.counts) / one.us).ln().hypot(0.1)).sum::<f64>();
    let (mut best, mut step): (Model, f64) = ([20.0, 0.1, 0.5, 0.5, 1.0], 0.5);
    while step > 1e-4 {
        let moved = |index: usize, factor: f64| {
            let mut model = best;
            model[index] *= factor;
            // The prices follow the exponent, so that the time of a usual shader stays.
            if index == 4 {
                model[1..4]
                    .iter_mut()
                    .for_each(|price| *price *= 300f64.powf(1.0 / (best[4] * factor) - 1.0 / best[4]));
            }
            (loss(model), model)
        };
        let tries = (0..best.len()).flat_map(|index| [moved(index, 1.0 + step), moved(index, 1.0 / (1.0 + step))]);
        match tries.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(found, _)| *found < loss(best)) {
            Some((_, better)) => best = better,
            None => step /= 2.0,
        }
    }
    best
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64).round() as usize]
}

/// Each pair is an estimate and the real time.
fn accuracy(pairs: &[(f64, f64)]) -> String {
    let error = quantile(pairs.iter().map(|(estimate, real)| (estimate / real - 1.0).abs()).collect(), 0.5);
    let within = pairs.iter().filter(|(estimate, real)| (estimate / real).log2().abs() <= 1.0).count();
    format!(
        "median error {:.0}%, {:.1}% within a factor of two",
        100.0 * error,
        100.0 * within as f64 / pairs.len() as f64
    )
}

fn judge(gpu: &str, shaders: &[Shader]) {
    let mut unseen: Vec<(f64, f64)> = Vec::new();
    for part in 0..PARTS {
        let others: Vec<Shader> =
            (0..shaders.len()).filter(|index| index % PARTS != part).map(|index| shaders[index]).collect();
        let model = fit(&others);
        unseen.extend(shaders.iter().skip(part).step_by(PARTS).map(|one| (predict(model, one.counts), one.us)));
    }
    let long: Vec<(f64, f64)> = unseen.iter().copied().filter(|&(_, real)| real > LONG_US).collect();
    let close =
        long.iter().flat_map(|a| long.iter().map(move |b| (a, b))).filter(|(a, b)| (1.2..=2.0).contains(&(a.1 / b.1)));
    let picks: Vec<bool> = close.map(|(slower, faster)| slower.0 > faster.0).collect();
    let right = 100.0 * picks.iter().filter(|&&is_right| is_right).count() as f64 / picks.len() as f64;
    let ranges = [false, true].map(|is_long| {
        let own = unseen.iter().filter(|(estimate, _)| (*estimate >= LONG_US) == is_long);
        [0.05, 0.95].map(|share| quantile(own.clone().map(|(estimate, real)| real / estimate).collect(), share))
    });
    let [floor, prices @ .., exponent] = fit(shaders);
    println!("{gpu}, {} shaders: {}", unseen.len(), accuracy(&unseen));
    println!(
        "  the {} over {LONG_US} µs: {}; the slower of a close pair is picked in {right:.0}%",
        long.len(),
        accuracy(&long)
    );
    println!("  floor_us: {floor:.1}, prices: {prices:.4?}, exponent: {exponent:.3}, ranges: {ranges:.2?}");
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let [table, folder] = &words[..] else { return Err("give the table of times, and the folder of shaders".into()) };
    std::fs::create_dir_all(Path::new(env!("CARGO_TARGET_TMPDIR")).join("estimates"))?;
    let rows: Vec<(String, f64, f64)> = csv::Reader::from_path(table)?.deserialize().collect::<csv::Result<_>>()?;
    let counted: Vec<([f64; 3], [f64; 2])> = rows
        .par_iter()
        .filter_map(|(id, first, second)| Some((count(folder.as_ref(), id)?, [*first, *second])))
        .collect();
    println!("{} of {} shaders were counted", counted.len(), rows.len());
    for (index, gpu) in GPUS.into_iter().enumerate() {
        judge(
            gpu,
            &counted.iter().map(|&(counts, times)| Shader { counts, us: times[index] }).collect::<Vec<Shader>>(),
        );
    }
    Ok(())
}
