//! The timekeeper against simulated GPUs whose true times are known.

use super::simulation::{IDEAL, Simulation, Traits};
use super::*;
use crate::stats::{LEAST_DIFFERENCE, Verdict};

/// A frame, the same again, and one that is 1.5% heavier.
const COSTS: [f64; 3] = [13_500.0, 13_500.0, 13_702.5];
const COARSE: Traits = Traits { step_ns: 4096.0, ..IDEAL };
const SLOW_RAMP: Traits = Traits { idle: 0.2, lag_ns: 600e6, busy: 0.3, noise: 0.005, ..IDEAL };
const STARVED: Traits = Traits { idle: 0.25, submit_ns: 300e3, stall_ns: 15e6, valid_bits: 36, noise: 0.005, ..IDEAL };

struct Outcome {
    series: Vec<Series>,
    busy_share: Option<f64>,
    seconds: f64,
}

fn measure(traits: Traits, costs: &[f64], seed: u64, change: fn(&mut Method)) -> Outcome {
    let mut gpu = Simulation::new(traits, costs, seed);
    let probe = probe(&mut gpu).unwrap();
    let mut method = Method::for_gpu(&probe);
    change(&mut method);
    let series = (0..costs.len()).map(|drawing| Series::new(Work::Frames { drawing, passes: 1 })).collect();
    let goal = Goal {
        samples: None,
        warmup: None,
        precision: 0.005,
        cases: costs.len(),
        reference: 0,
        max_time: Duration::from_secs(26),
    };
    let mut watch = |_, _| true;
    let mut timekeeper = Timekeeper::new(&mut gpu, series, &probe, method, seed, &mut watch);
    timekeeper.run(&goal).unwrap();
    let Timekeeper { series, busy_share, .. } = timekeeper;
    Outcome { series, busy_share, seconds: gpu.now().as_secs_f64() }
}

fn holds(found: Estimate, truth: f64) -> bool {
    (found.low().unwrap()..=found.high().unwrap()).contains(&truth)
}

fn error(outcome: &Outcome) -> f64 {
    (outcome.series[0].estimate().unwrap().value / COSTS[0] - 1.0).abs()
}

#[test]
fn every_kind_of_gpu_gives_true_times_verdicts_and_intervals() {
    for traits in [
        IDEAL,
        COARSE,
        SLOW_RAMP,
        Traits { lag_ns: 1600e6, ..SLOW_RAMP },
        STARVED,
        Traits { preempt_ns: 1.5e6, step_ns: 32.0, noise: 0.005, ..IDEAL },
        Traits { lost: 0.6, step_ns: 41.67, noise: 0.005, ..IDEAL },
    ] {
        let mut held = 0;
        for seed in 0..20 {
            let outcome = measure(traits, &COSTS, seed, |_| ());
            let [equal, heavier] = [1, 2].map(|case| outcome.series[case].over(&outcome.series[0]).unwrap());
            assert!(
                error(&outcome) < 0.005 && outcome.seconds < 4.0,
                "{traits:?}: {}, {} s",
                error(&outcome),
                outcome.seconds
            );
            assert_eq!([equal, heavier].map(|ratio| ratio.verdict(LEAST_DIFFERENCE)), [Verdict::Same, Verdict::Slower]);
            assert!(outcome.busy_share.unwrap() > 0.95, "{traits:?}");
            held += u32::from(holds(heavier, 1.015));
        }
        assert!(held >= 18, "{traits:?}: {held}");
    }
}

/// With thirty cases, what is rare for one happens to some case in every run.
#[test]
fn many_cases_reach_the_precision_soon() {
    for traits in [
        Traits { preempt_ns: 1.5e6, heat: 0.004, noise: 0.005, ..IDEAL },
        Traits { step_ns: 8192.0, noise: 0.005, ..IDEAL },
    ] {
        for seed in 0..20 {
            let outcome = measure(traits, &[COSTS[0]; 30], seed, |_| ());
            let widest = outcome.series.iter().map(|case| case.estimate().unwrap().spread.unwrap()).fold(0.0, f64::max);
            assert!(widest <= 0.005 && outcome.seconds < 6.0, "{traits:?}, {seed}: {widest}, {} s", outcome.seconds);
            assert!(error(&outcome) < 0.015, "{traits:?}, {seed}");
        }
    }
}

#[test]
fn a_gpu_that_keeps_slowing_is_left_once_the_ratios_are_known() {
    let outcome = measure(Traits { heat: 0.03, noise: 0.005, ..IDEAL }, &COSTS, 1, |_| ());
    assert!(outcome.seconds < 4.0 && holds(outcome.series[2].over(&outcome.series[0]).unwrap(), 1.015));
    assert!(outcome.series[0].estimate().unwrap().spread.unwrap() > 0.005, "the interval must show the drift");
}

/// Stops at the first look that allows it, with nothing in flight to change the intervals afterwards.
fn stop_at_once(method: &mut Method) {
    method.least_sampling = Duration::ZERO;
    method.queue_depth = 1;
}

#[test]
fn heat_does_not_excuse_a_wide_ratio() {
    let outcome = measure(Traits { heat: 0.1, noise: 0.1, ..IDEAL }, &COSTS, 1, stop_at_once);
    let spread = outcome.series[2].over(&outcome.series[0]).unwrap().spread.unwrap();
    assert!(spread <= 0.005, "{spread}");
}

#[test]
fn noise_is_not_taken_for_heat() {
    // A lone case's ratio to itself is exact, so only its time keeps the timekeeper going.
    let outcome = measure(Traits { noise: 0.1, ..IDEAL }, &COSTS[..1], 1, stop_at_once);
    let spread = outcome.series[0].estimate().unwrap().spread.unwrap();
    assert!(spread <= 0.005, "{spread}");
}

#[test]
fn an_interval_is_never_narrower_than_the_timers_step() {
    // Every batch is a whole number of steps and a little, so nearly all read the same, and all too short.
    let outcome = measure(COARSE, &[500.1 * 4096.0], 1, |method| method.batch_ns = 1.0);
    let found = outcome.series[0].estimate().unwrap();
    assert!(found.value == 500.0 * 4096.0 && holds(found, 500.9 * 4096.0), "{found:?}");
}

/// So the test above cannot pass by a simulation that is too kind.
#[test]
fn each_part_of_the_method_is_needed() {
    assert!(error(&measure(COARSE, &COSTS, 1, |method| method.batch_ns = 0.0)) > 0.05);
    assert!(error(&measure(STARVED, &COSTS, 1, |method| method.batch_ns = 0.0)) > 1.0);
    let hasty: fn(&mut Method) = |method| (method.least_warmup, method.least_sampling) = Default::default();
    assert!(error(&measure(SLOW_RAMP, &COSTS, 1, hasty)) > 1.0);
    assert!(measure(STARVED, &COSTS, 1, |method| method.queue_depth = 1).busy_share.unwrap() < 0.85);
}

#[test]
fn timestamps_that_stand_still_give_no_time_and_end_the_run_soon() {
    let outcome = measure(Traits { frozen: true, ..IDEAL }, &COSTS, 1, |_| ());
    assert!(outcome.series.iter().all(|series| series.gpu == [None; 3]) && outcome.seconds < 0.5);
}
