//! Turns samples into a case's figures, and says what is wrong with them.

use super::Case;
use super::frames::Samples;
use super::results::{CaseResult, GRID, NO_MODEL, PassResult, Ratio, Results, Times};
use super::statistics::{self, Estimate, LEAST_DIFFERENCE, Verdict};
use crate::render::Drawing;

/// All that is known of a case before it is drawn.
pub fn describe(Case { scene, variant, view }: &Case, drawing: &Drawing) -> CaseResult {
    CaseResult {
        name: variant.to_string(),
        effect: variant.effect.name.clone(),
        params: variant
            .settings()
            .map(|(param, value)| (param.name.clone(), crate::effect::to_json(param, value)))
            .collect(),
        model: match variant.grid() {
            _ if variant.uses_model() => scene.name.clone(),
            Some(_) => GRID.to_owned(),
            None => NO_MODEL.to_owned(),
        },
        triangles: drawing.triangles,
        size: view.size,
        msaa: view.msaa,
        passes: drawing
            .pass_names()
            .map(|name| PassResult { name: name.to_owned(), gpu_ns: Times::default() })
            .collect(),
        pipeline_creation_ns: Some(drawing.pipeline_time().as_nanos() as f64),
        memory_bytes: Some(drawing.memory().iter().map(|allocated| allocated.bytes).sum()),
        draw_calls: Some(drawing.draw_calls()),
        reordered: scene.options.reorder,
        scene: scene.options.clone(),
        view: view.clone(),
        ..CaseResult::default()
    }
}

pub fn add_times(result: &mut CaseResult, own: &Samples, reference: &Samples, flat: Option<&Samples>) {
    [result.gpu_ns, result.wall_ns, result.record_ns] =
        [&own.gpu, &own.wall, &own.record].map(|rounds| Times::new(rounds));
    result.passes.iter_mut().zip(&own.passes).for_each(|(pass, rounds)| pass.gpu_ns = Times::new(rounds));
    let itself = std::ptr::eq(own, reference).then_some(Estimate { value: 1.0, spread: Some(0.0) });
    result.vs_reference = Ratio::new(itself.or_else(|| statistics::ratio(&own.gpu, &reference.gpu)), LEAST_DIFFERENCE);
    result.above_flat_ns =
        flat.and_then(|flat| statistics::median(&statistics::paired(&own.gpu, &flat.gpu, |a, b| a - b)));
}

pub fn warnings(results: &Results) -> Vec<String> {
    const MOST_NOISE: f64 = 0.1;
    const MOST_DRIFT: f64 = 0.1;
    // Below this, a tick or the stamps' own cost is over 1% of the time.
    let shortest: f64 = (100.0 * results.device.timestamp_period_ns.unwrap_or(0.0)).max(10_000.0);
    let labels = results.labels();
    let about = |applies: &dyn Fn(&Times) -> bool, what: &str| {
        let names: Vec<&str> = results
            .cases
            .iter()
            .zip(&labels)
            .filter(|(case, _)| applies(&case.gpu_ns))
            .map(|(_, label)| label.as_str())
            .collect();
        match names.len() {
            0 => None,
            1..=3 => Some(format!("{}: {what}", names.join("; "))),
            count => Some(format!("{count} cases: {what}")),
        }
    };
    let dropped: usize = results.cases.iter().map(|case| case.gpu_ns.dropped_rounds.len()).sum();
    let drift = results.calibration.as_ref().and_then(|calibration| statistics::drift(&calibration.gpu_ns.samples));
    let drift = drift.filter(|drift| matches!(drift.verdict(MOST_DRIFT), Verdict::Faster | Verdict::Slower)).map(|drift| {
        format!(
            "times drifted by {:+.0}% during the run, as under throttling; the ratios still hold, but fix the GPU's clocks for the times",
            100.0 * (drift.value - 1.0)
        )
    });
    [
        results.partial.then(|| "sampling was cut short, so this result is partial".to_owned()),
        results
            .settings
            .validation
            .then(|| "validation is on, which distorts the times; leave out --validate".to_owned()),
        (dropped > 0).then(|| {
            format!("{dropped} frames had invalid timestamps and were dropped; `normlab doctor` checks this driver")
        }),
        drift,
        about(
            &|times| statistics::noise(&times.samples).is_some_and(|noise| noise > MOST_NOISE),
            "heavy noise; close other programs, or raise --max-time",
        ),
        about(
            &|times| times.median.is_some_and(|median| median < shortest),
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
    use crate::bench::results::Calibration;

    fn warnings_for(time_of_round: impl Fn(usize) -> Option<f64>) -> String {
        let gpu_ns = Times::new(&(0..90).map(time_of_round).collect::<Vec<_>>());
        let cases = vec![CaseResult { name: "rim".to_owned(), gpu_ns: gpu_ns.clone(), ..Default::default() }];
        warnings(&Results {
            cases,
            calibration: Some(Calibration { gpu_ns, ..Default::default() }),
            ..Default::default()
        })
        .join("\n")
    }

    #[test]
    fn each_fault_has_its_warning_and_a_steady_run_has_none() {
        assert_eq!(warnings_for(|round| Some(1e6 + (round % 3) as f64 * 1e4)), "");
        assert!(warnings_for(|round| Some(if round < 60 { 1e6 } else { 1.3e6 })).starts_with("times drifted by +30%"));
        assert!(warnings_for(|round| Some(1e6 + (round % 3) as f64 * 5e5)).starts_with("rim: heavy noise"));
        assert!(warnings_for(|_| Some(3000.0)).starts_with("rim: too short"));
        assert!(warnings_for(|round| (round % 30 > 0).then_some(1e6)).starts_with("3 frames had invalid"));
    }
}
