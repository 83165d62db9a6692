//! The checks of `render`, `bench`, `tune` and `app`.

use glam::DVec3;

use super::runner::Runner;
use crate::app::results::AppResult;
use crate::bench::doctor::Check;
use crate::bench::results::Ratio;
use crate::error::{Result, failure};
use crate::stats::Verdict;
use crate::tune::results::Tuning;

fn in_words(found: Ratio) -> String {
    format!("{}, at {:.3}", found.verdict.name(), found.ratio.unwrap_or(f64::NAN))
}

fn is_near(found: Option<f64>, expected: f64, tolerance: f64) -> bool {
    found.is_some_and(|found| (found / expected - 1.0).abs() <= tolerance)
}

/// A sphere that is seen without perspective has the normal (x, y, z) at each pixel, and the viewer along z.
pub fn images(runner: &Runner) -> Result<Vec<Check>> {
    const SIDE: u32 = 128;
    const MOST_LEVELS: f64 = 3.0;
    type Formula = fn(DVec3) -> DVec3;
    let formulas: [(&str, Formula); 3] = [
        ("normals", |normal| 0.5 * normal + 0.5),
        ("rim", |normal| DVec3::splat(1.0 - normal.z)),
        ("silhouette:faces=front", |normal| DVec3::splat((0.3 / normal.z).min(1.0))),
    ];
    let mut worst: f64 = 0.0;
    for (effect, formula) in formulas {
        let flags = format!(
            "render sphere:segments=256 --orbit 0,0 --ortho 2 --size {SIDE}x{SIDE} --msaa 1 --no-srgb --background 0,0,0 -o - -e"
        );
        let image = image::load_from_memory(&runner.output(&flags, &[effect])?).map_err(|error| failure!("{error}"))?;
        for (x, y, pixel) in image.to_rgb8().enumerate_pixels() {
            let [x, y] = [x, SIDE - 1 - y].map(|along| (2.0 * f64::from(along) + 1.0) / f64::from(SIDE) - 1.0);
            // Near the outline, the sphere's triangles show.
            if x.hypot(y) < 0.85 {
                let expected = 255.0 * formula(DVec3::new(x, y, (1.0 - x * x - y * y).sqrt()));
                worst = worst.max((DVec3::from(pixel.0.map(f64::from)) - expected).abs().max_element());
            }
        }
    }
    let expected = format!("three effects within {MOST_LEVELS} levels of their formulas");
    Ok(vec![Check::new("images", worst <= MOST_LEVELS, expected, format!("within {worst:.1}"))])
}

pub fn small_differences(runner: &Runner) -> Result<Vec<Check>> {
    let turns = [100, 103, 100].map(|turns| format!("burn:iterations={turns}"));
    let timed =
        runner.bench(&format!("{} --max-time 15", runner.scene(400)?), &turns.each_ref().map(String::as_str))?;
    let [more, same] = [1, 2].map(|case| timed.cases[case].vs_reference);
    Ok(vec![
        Check::new("bench: 3% more work", more.verdict == Verdict::Slower, "slower", in_words(more)),
        Check::new("bench: equal work", same.verdict == Verdict::Same, "same", in_words(same)),
    ])
}

pub fn cold_cache(runner: &Runner) -> Result<Vec<Check>> {
    let shader = runner.write("chase.comp", include_str!("../../assets/doctor/chase.comp"))?;
    let timed = runner.bench("--sweep cache=warm,cold --max-time 4", &[&format!("{shader}:groups=1")])?;
    let cold = timed.cases[1].vs_reference;
    Ok(vec![Check::new("cold cache", cold.verdict == Verdict::Slower, "slower than a warm one", in_words(cold))])
}

pub fn tuning(runner: &Runner) -> Result<Vec<Check>> {
    const TOLERANCE: f64 = 0.25;
    let (slow, fast, scene) = (runner.turning(100)?, runner.path("tuned.frag"), runner.scene(100)?);
    let tuning: Tuning = runner.json(&format!("tune {scene} --max-time 15 --json"), &["-e", &slow, "-o", &fast])?;
    let Some(claimed) = tuning.best.map(|best| best.speedup.ratio) else {
        return Ok(vec![Check::new("tune", false, "a gain", "none")]);
    };
    let afresh = runner.bench(&format!("{scene} --max-time 2"), &[&fast, &slow])?.cases[1].vs_reference.ratio;
    let (expected, found) =
        (format!("a gain of {:.2}, as `bench` finds it", afresh.unwrap_or(f64::NAN)), format!("{claimed:.2}"));
    Ok(vec![Check::new("tune", is_near(afresh, claimed, TOLERANCE), expected, found)])
}

/// normlab draws a turntable under its own layer, which swaps in a shader with half the turns.
pub fn in_a_program(runner: &Runner) -> Result<Vec<Check>> {
    const SCENE: &str = "plane --orbit 0,0 --size 256x256 --msaa 1";
    const TOLERANCE: f64 = 0.15;
    let turns = runner.turns_when_small()?;
    let (whole, half, image) = (runner.turning(turns)?, runner.turning(turns / 2)?, runner.path("turntable.png"));
    let measure = |flags: &[&str], frames: &str| -> Result<AppResult> {
        let program = runner.program.display().to_string();
        let host = ["--", &program, "render", "-e", &whole, "-o", &image, "--frames", frames]
            .into_iter()
            .chain(SCENE.split(' '));
        runner.json("app --json --skip 0", &flags.iter().copied().chain(host).collect::<Vec<&str>>())
    };
    let costliest = measure(&[], "8")?.shaders.into_iter().next().ok_or_else(|| failure!("it found no shader"))?;
    let swapped = measure(&["--swap", &format!("{}={half}", costliest.id)], "120")?.swaps[0].in_its_passes;
    let expected = runner.bench(&format!("{SCENE} --max-time 2"), &[&whole, &half])?.cases[1]
        .vs_reference
        .ratio
        .unwrap_or(f64::NAN);
    let passed = swapped.verdict == Verdict::Faster && is_near(swapped.ratio, expected, TOLERANCE);
    Ok(vec![Check::new("app", passed, format!("faster, at {expected:.3} as in `bench`"), in_words(swapped))])
}
