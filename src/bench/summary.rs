//! Describes a case, and says what is wrong with a run's figures.

use super::clocks::Clocks;
use super::results::{CaseResult, PassResult, Results};
use crate::render::{CacheState, Case, Drawing};
use crate::stats::{self, Verdict};

/// All that is known of a case before it is drawn.
pub fn describe(case: &Case, drawing: &Drawing) -> CaseResult {
    let Case { scene, variant, view, cache } = case;
    CaseResult {
        name: variant.to_string(),
        effect: variant.effect.name.to_string(),
        params: variant.to_json(),
        source_compiler: variant.effect.source_compiler(),
        model: case.model_name(),
        triangles: drawing.triangles,
        size: view.size,
        msaa: view.msaa,
        cache: *cache,
        passes: drawing
            .pass_names()
            .zip(drawing.draw_calls().zip(drawing.invocations()))
            .map(|(name, (calls, invocations))| PassResult {
                name: name.to_owned(),
                invocations,
                draw_calls: Some(calls),
                ..PassResult::default()
            })
            .collect(),
        pipeline_creation_ns: Some(drawing.pipeline_time().as_nanos() as f64),
        memory_bytes: Some(drawing.memory().iter().map(|allocated| allocated.bytes).sum()),
        draw_calls: Some(drawing.draw_calls().sum()),
        textures: drawing.textures.clone(),
        reordered: scene.options.reorder,
        scene: scene.options.clone(),
        view: view.clone(),
        ..CaseResult::default()
    }
}

/// `settled` is whether the warm-up ended because the times had stopped falling.
pub fn warnings(results: &Results, settled: bool) -> Vec<String> {
    const MOST_NOISE: f64 = 0.1;
    const LEAST_BUSY: f64 = 0.9;
    const NEAR_WINDOWS_RESET_NS: f64 = 1e9;
    let formats_vary =
        results.cases.iter().any(|case| case.view.texture_format != results.cases[0].view.texture_format);
    let is_gpu = !results.device.is_software();
    let most_drift: f64 = if is_gpu { 0.03 } else { 0.1 };
    // Below this, a step of the timer or the timestamps' own cost is over 1% of a sample.
    let shortest: f64 = (100.0 * results.timer.map_or(0.0, |timer| timer.step_ns)).max(10_000.0);
    let labels = results.labels();
    let about = |applies: &dyn Fn(&CaseResult) -> bool, what: &str| {
        let names: Vec<&str> = results
            .cases
            .iter()
            .zip(&labels)
            .filter(|(case, _)| applies(case))
            .map(|(_, label)| label.as_str())
            .collect();
        match names.len() {
            0 => None,
            1..=3 => Some(format!("{}: {what}", names.join("; "))),
            count => Some(format!("{count} cases: {what}")),
        }
    };
    let dropped: usize = results.cases.iter().map(|case| case.gpu_ns.dropped_rounds.len()).sum();
    let drift = results.calibration.as_ref().and_then(|calibration| stats::drift(&calibration.gpu_ns.samples));
    let drift =
        drift.filter(|drift| matches!(drift.verdict(most_drift), Verdict::Faster | Verdict::Slower)).map(|drift| {
            let change = format!("times drifted by {:+.0}% during the run", 100.0 * (drift.value - 1.0));
            let cause = results
                .clocks
                .as_ref()
                .and_then(Clocks::cause_of_drift)
                .map_or(", as under throttling".to_owned(), |cause| format!(": {cause}"));
            format!("{change}{cause}; the ratios still hold, but fix the GPU's clocks for the times")
        });
    [
        results.partial.then(|| "sampling was cut short, so this result is partial".to_owned()),
        results
            .settings
            .validation
            .then(|| "validation is on, which distorts the times; leave out --validate".to_owned()),
        (dropped > 0).then(|| {
            format!("{dropped} samples had invalid timestamps and were dropped; `normlab doctor` checks this driver")
        }),
        drift,
        (formats_vary && results.cases.iter().all(|case| case.cache == CacheState::Warm)).then(|| {
            "these are warm-cache times, and a large cache holds any of these textures, which hides what compression saves; add --cache cold".to_owned()
        }),
        about(
            &|case| cfg!(windows) && is_gpu && case.gpu_ns.p95 > Some(NEAR_WINDOWS_RESET_NS),
            "a frame takes over a second, and Windows resets a GPU that it cannot interrupt for 2 s; give a smaller --size",
        ),
        about(
            &|case| case.compiler.iter().any(|stage| !stage.compiled.spills().is_empty()),
            "the compiler ran out of registers and spilled them, which is slow; `normlab profile` has the figures",
        ),
        (is_gpu && !settled).then(|| "the times were still falling when the warm-up ended; fix the GPU's clocks, or give a longer --warmup".to_owned()),
        results.gpu_busy.filter(|&busy| is_gpu && busy < LEAST_BUSY).map(|busy| {
            format!(
                "the GPU was busy only {:.0}% of the time, so it may have run below its full clock; close other programs, and leave out --queue-depth",
                100.0 * busy
            )
        }),
        about(
            &|case| stats::noise(&case.gpu_ns.samples).is_some_and(|noise| noise > MOST_NOISE),
            "heavy noise; close other programs, or raise --max-time",
        ),
        about(
            &|case| case.gpu_ns.median.is_some_and(|median| median * f64::from(case.frames_per_sample.unwrap_or(1)) < shortest),
            "too short for the timer; give a larger --size or model",
        ),
    ]
    .into_iter()
    .flatten()
    .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::results::{Calibration, Times};

    fn warnings_for(time_of_round: impl Fn(usize) -> Option<f64>) -> String {
        let gpu_ns = Times::new(&(0..90).map(time_of_round).collect::<Vec<_>>());
        let cases = vec![CaseResult { name: "rim".to_owned(), gpu_ns: gpu_ns.clone(), ..Default::default() }];
        warnings(
            &Results { cases, calibration: Some(Calibration { gpu_ns, ..Default::default() }), ..Default::default() },
            true,
        )
        .join("\n")
    }

    #[test]
    fn a_gpu_that_stood_idle_or_never_settled_is_warned_of_and_a_software_driver_is_not() {
        let mut results = Results { gpu_busy: Some(0.4), ..Default::default() };
        let found = warnings(&results, false);
        assert!(found[0].contains("still falling") && found[1].contains("busy only 40%"));
        results.device.kind = "cpu".to_owned();
        assert!(warnings(&results, false).is_empty());
    }

    #[test]
    fn a_spill_is_warned_of() {
        let spilling = |count: u32| {
            let case = serde_json::json!({ "name": "a", "compiler": [{ "statistics": { "VGPRs": 256, "Spilled VGPRs": count } }] });
            warnings(&serde_json::from_value(serde_json::json!({ "cases": [case] })).unwrap(), true).join("")
        };
        assert!(spilling(0).is_empty() && spilling(3).starts_with("a: the compiler ran out of registers"));
    }

    #[test]
    fn each_fault_has_its_warning_and_a_steady_run_has_none() {
        assert_eq!(warnings_for(|round| Some(1e6 + (round % 3) as f64 * 1e4)), "");
        assert!(warnings_for(|round| Some(if round < 60 { 1e6 } else { 1.3e6 })).starts_with("times drifted by +30%"));
        assert!(warnings_for(|round| Some(1e6 + (round % 3) as f64 * 5e5)).starts_with("rim: heavy noise"));
        assert!(warnings_for(|_| Some(3000.0)).starts_with("rim: too short"));
        assert!(warnings_for(|round| (round % 30 > 0).then_some(1e6)).starts_with("3 samples had invalid"));
    }
}
