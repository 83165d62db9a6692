//! Checks a driver's timestamps against workloads whose cost is known.

use std::time::Duration;

use serde::Serialize;

use super::gpu_queue::GpuQueue;
use super::results::DeviceInfo;
use super::timekeeper::{Batch, Goal, Method, Probe, Queue, Series, Timekeeper, Timeline, Work, probe};
use crate::effect::Variant;
use crate::error::Result;
use crate::gpu::DeviceKind;
use crate::render::{Drawing, Renderer};
use crate::scene::{Scene, SceneOptions, View};
use crate::stats::{Estimate, median};

/// Three passes of `burn`, out of order, so that time that leaks forward or back shows.
const LOADS: [u32; 3] = [8, 32, 16];
const ROUNDS: usize = 25;

/// One round: the three passes in one submission, and each in its own.
#[derive(Debug, Clone, Copy)]
struct Round {
    together: [f64; 3],
    wall: f64,
    alone: [f64; 3],
}

#[derive(Debug, Serialize)]
pub struct Check {
    pub name: String,
    pub passed: bool,
    pub expected: String,
    pub found: String,
}

impl Check {
    pub fn new(name: impl Into<String>, passed: bool, expected: impl Into<String>, found: impl Into<String>) -> Self {
        Self { name: name.into(), passed, expected: expected.into(), found: found.into() }
    }
}

#[derive(Debug, Serialize)]
pub struct Diagnosis {
    pub device: DeviceInfo,
    /// Whether the checks of the timer have passed.
    pub trusted: bool,
    pub checks: Vec<Check>,
    /// Each with the reason.
    pub not_checked: Vec<String>,
    /// The timer's real step.
    pub resolution_ns: Option<f64>,
    /// What a pass with nothing in it reads as.
    pub floor_ns: Option<f64>,
}

/// Runs drawings one submission at a time.
struct Stopwatch<'a> {
    queue: GpuQueue<'a>,
    timeline: Timeline,
}

struct Timed {
    /// `None` if the timestamps were invalid.
    gpu: Option<Vec<f64>>,
    wall: f64,
}

impl<'a> Stopwatch<'a> {
    fn new(renderer: &Renderer, drawings: &'a [Drawing]) -> Self {
        Self { queue: GpuQueue::new(renderer, drawings), timeline: Timeline::default() }
    }

    fn once(&mut self, drawing: usize, count: usize) -> Result<Timed> {
        let started = self.queue.now();
        self.queue.submit(Batch::single(Work::EachPass { drawing, count }))?;
        let reading = self.queue.collect()?;
        let wall = (self.queue.now() - started).saturating_sub(reading.recording).as_nanos() as f64;
        let gpu = self.timeline.add(self.queue.clock(), &reading.ticks).filter(|times| !times.contains(&0.0));
        Ok(Timed { gpu, wall })
    }

    /// A driver that loses some timestamps is still of use, so it gets more tries.
    fn until_valid(&mut self, drawing: usize, count: usize) -> Result<Option<(Vec<f64>, f64)>> {
        const TRIES: usize = 8;
        for _ in 0..TRIES {
            if let Timed { gpu: Some(times), wall } = self.once(drawing, count)? {
                return Ok(Some((times, wall)));
            }
        }
        Ok(None)
    }

    fn round(&mut self) -> Result<Option<Round>> {
        let Some((together, wall)) = self.until_valid(0, LOADS.len())? else { return Ok(None) };
        let mut round = Round { together: [together[0], together[1], together[2]], wall, alone: [0.0; 3] };
        for drawing in 0..LOADS.len() {
            let Some((alone, _)) = self.until_valid(drawing, 1)? else { return Ok(None) };
            round.alone[drawing] = alone[0];
        }
        Ok(Some(round))
    }
}

pub fn examine(renderer: &mut Renderer) -> Result<Diagnosis> {
    const ROUNDS_TO_GIVE_UP: usize = 4;
    let device = renderer.device.clone();
    device.adapter.require_timestamps()?;
    let is_software = device.adapter.kind == DeviceKind::Cpu;
    let probe = probe(&mut GpuQueue::new(renderer, &[]))?;
    let drawings = long_passes(renderer, is_software)?;
    let mut stopwatch = Stopwatch::new(renderer, &drawings);
    let mut rounds: Vec<Option<Round>> = Vec::new();
    while rounds.len() < ROUNDS && (rounds.len() < ROUNDS_TO_GIVE_UP || rounds.iter().any(Option::is_some)) {
        rounds.push(stopwatch.round()?);
    }
    let mut checks = judge(&rounds);
    checks.extend(sample_small_work(renderer, &probe, is_software)?);
    Ok(Diagnosis {
        device: DeviceInfo::new(&device.adapter),
        trusted: checks.iter().all(|check| check.passed),
        checks,
        not_checked: Vec::new(),
        resolution_ns: Some(probe.step_ns),
        floor_ns: probe.floor_ns,
    })
}

fn burn(renderer: &mut Renderer, side: u32, iterations: &[u32]) -> Result<Vec<Drawing>> {
    let scene = Scene::load("plane", &SceneOptions::default())?;
    let view = View { size: [side; 2], msaa: 1, ..View::default() };
    iterations
        .iter()
        .map(|count| renderer.prepare(&scene, &Variant::parse(&format!("burn:iterations={count}"))?, &view))
        .collect()
}

/// Doubles the work until the host's own delays are small beside it. The host clock decides, since
/// the timestamps are what is in doubt.
fn long_passes(renderer: &mut Renderer, is_software: bool) -> Result<Vec<Drawing>> {
    const ENOUGH: Duration = Duration::from_millis(40);
    const MOST_SCALE: u32 = 1024;
    let mut scale: u32 = 1;
    loop {
        let drawings = burn(renderer, if is_software { 256 } else { 1024 }, &LOADS.map(|load| load * scale))?;
        let mut stopwatch = Stopwatch::new(renderer, &drawings);
        let wall = stopwatch.once(0, LOADS.len())?.wall.min(stopwatch.once(0, LOADS.len())?.wall);
        if wall >= ENOUGH.as_nanos() as f64 || scale == MOST_SCALE {
            return Ok(drawings);
        }
        scale *= 2;
    }
}

/// `bench`'s own timekeeper, on frames as short as the ones that it will meet.
fn sample_small_work(renderer: &mut Renderer, probe: &Probe, is_software: bool) -> Result<[Check; 3]> {
    const MAX_TIME: Duration = Duration::from_secs(3);
    let (side, turns): (u32, u32) = if is_software { (128, 100) } else { (256, 400) };
    let drawings = burn(renderer, side, &[turns, turns, turns + turns / 50, 2 * turns])?;
    let frames = |drawing: usize| Series::new(Work::Frames { drawing, passes: 1 });
    let series: Vec<Series> =
        (0..drawings.len()).map(frames).chain([Series { length: 2.0, frames: 2, ..frames(0) }]).collect();
    let goal =
        Goal { samples: None, warmup: None, precision: 0.004, cases: series.len(), reference: 0, max_time: MAX_TIME };
    let method = Method::for_device(&renderer.device.adapter, probe, MAX_TIME);
    let (mut queue, mut watch) = (GpuQueue::new(renderer, &drawings), |_, _| true);
    let mut timekeeper = Timekeeper::new(&mut queue, series, probe, method, 1, &mut watch);
    timekeeper.run(&goal)?;
    let [same, more, double, longer] = [1, 2, 3, 4].map(|series| timekeeper.series[series].over(&timekeeper.series[0]));
    // The clear and the barriers do not grow with the turns, so twice the turns show what 2% more should add.
    let expected = double.map_or(f64::NAN, |double| 1.0 + 0.02 * (double.value - 1.0));
    let counts = [4, 0].map(|series| timekeeper.series[series].frames);
    Ok([
        agrees("same work", "small work against itself".to_owned(), same, 1.0, 0.005),
        agrees("2% more", "2% more turns of its loop".to_owned(), more, expected, 0.005),
        agrees("batch length", format!("a frame in batches of {} against {}", counts[0], counts[1]), longer, 1.0, 0.02),
    ])
}

/// It passes if the interval is of some use, and comes within `tolerance` of the ratio that is `expected`.
fn agrees(name: &'static str, what: String, found: Option<Estimate>, expected: f64, tolerance: f64) -> Check {
    const WIDEST: f64 = 0.2;
    let wanted = format!("{expected:.3} for {what}");
    let Some((value, (low, high))) = found.and_then(|found| Some((found.value, found.low().zip(found.high())?))) else {
        return Check::new(name, false, wanted, "no time");
    };
    let passed = (low - tolerance..=high + tolerance).contains(&expected) && high - low < WIDEST;
    Check::new(name, passed, wanted, format!("{value:.3} ({low:.3} to {high:.3})"))
}

fn judge(all: &[Option<Round>]) -> Vec<Check> {
    const TOLERANCE: f64 = 0.15;
    let rounds: Vec<Round> = all.iter().flatten().copied().collect();
    let typical =
        |figure: &dyn Fn(&Round) -> f64| median(&rounds.iter().map(figure).collect::<Vec<f64>>()).unwrap_or(f64::NAN);
    let near_one = |ratio: f64| (ratio - 1.0).abs() <= TOLERANCE;
    // A clear and a store add a little to each pass, so the times need not be quite in proportion.
    let growth = typical(&|round| round.together[1] / round.together[0]);
    let on_line = typical(&|&Round { together: [least, most, middle], .. }| middle / (least + (most - least) / 3.0));
    let leaks = [0, 1, 2].map(|pass| typical(&|round| round.together[pass] / round.alone[pass]));
    let of_wall = typical(&|round| round.together.iter().sum::<f64>() / round.wall);
    vec![
        Check::new(
            "valid stamps",
            2 * rounds.len() > all.len(),
            "in most rounds",
            format!("in {} of {}", rounds.len(), all.len()),
        ),
        Check::new(
            "linear",
            (2.5..=4.0 * (1.0 + TOLERANCE)).contains(&growth) && near_one(on_line),
            "up to 4 for 4 times the work, on one line",
            format!("{growth:.2}, and {:+.1}% off it", 100.0 * (on_line - 1.0)),
        ),
        Check::new(
            "no leak",
            leaks.into_iter().all(near_one),
            "1 for passes in a row against each alone",
            format!("{:.2}, {:.2} and {:.2}", leaks[0], leaks[1], leaks[2]),
        ),
        Check::new("host clock", near_one(of_wall), "100% of the wall time", format!("{:.1}%", 100.0 * of_wall)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRUE: [f64; 3] = [12.5, 41.9, 22.6];

    fn failed(together: [f64; 3], wall: f64, alone: [f64; 3]) -> Vec<String> {
        judge(&[Some(Round { together, wall, alone })])
            .iter()
            .filter(|check| !check.passed)
            .map(|check| check.name.clone())
            .collect()
    }

    /// The rows of the table of timestamp placements in `docs/benchmarking.md`.
    #[test]
    fn only_the_sound_placement_of_timestamps_passes() {
        assert_eq!(failed([52.9, 21.8, 0.16], 75.0, TRUE), ["linear", "no leak"]);
        assert_eq!(failed([12.1, 0.17, 0.14], 78.0, TRUE), ["linear", "no leak", "host clock"]);
        assert_eq!(failed([12.1, 0.16, 0.11], 77.0, TRUE), ["linear", "no leak", "host clock"]);
        assert_eq!(failed(TRUE, 77.0, TRUE), [""; 0]);
    }

    #[test]
    fn a_ratio_fails_if_it_is_surely_wrong_useless_or_missing() {
        let passes = |value, spread| agrees("", String::new(), Some(Estimate { value, spread }), 1.02, 0.005).passed;
        let cases = [(1.019, Some(0.001)), (1.0, Some(0.03)), (1.0, Some(0.001)), (1.02, Some(0.5)), (1.02, None)];
        assert_eq!(cases.map(|(value, spread)| passes(value, spread)), [true, true, false, false, false]);
    }

    #[test]
    fn a_wrong_period_a_stuck_timer_and_no_timestamps_fail() {
        let in_ticks = TRUE.map(|time| time / 52.083);
        assert_eq!(failed(in_ticks, 77.0, in_ticks), ["host clock"]);
        assert_eq!(failed([25.0; 3], 77.0, [25.0; 3]), ["linear"]);
        assert!(judge(&[None, None]).iter().all(|check| !check.passed));
    }
}
