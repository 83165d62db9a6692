//! Checks a driver's timestamps against workloads whose cost is known.

use std::ffi::CStr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::results::DeviceInfo;
use super::statistics::median;
use crate::effect::Variant;
use crate::error::Result;
use crate::gpu::{Commands, DeviceKind, PassTimer};
use crate::render::{Drawing, Renderer};
use crate::scene::{Scene, SceneOptions, View};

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
    pub name: &'static str,
    pub passed: bool,
    pub finding: String,
}

#[derive(Debug, Serialize)]
pub struct Diagnosis {
    pub device: DeviceInfo,
    pub trusted: bool,
    pub checks: Vec<Check>,
    /// The smallest step between two different readings.
    pub resolution_ns: Option<f64>,
    /// What a pass with nothing in it reads as.
    pub floor_ns: Option<f64>,
}

struct Probe {
    commands: Commands,
    timers: Vec<PassTimer>,
}

impl Probe {
    /// Each drawing's GPU time, if all stamps are valid, and the wall time of them all.
    fn time<const N: usize>(&mut self, drawings: [&Drawing; N]) -> Result<(Option<[f64; N]>, f64)> {
        self.commands.begin()?;
        drawings
            .iter()
            .zip(&mut self.timers)
            .for_each(|(drawing, timer)| drawing.record_timed(&mut self.commands, timer));
        let started = Instant::now();
        self.commands.submit()?;
        self.commands.wait()?;
        let wall = started.elapsed().as_nanos() as f64;
        let times: Option<Vec<f64>> = self.timers[..N]
            .iter_mut()
            .map(|timer| Ok(timer.read()?.map(|passes| passes[0])))
            .collect::<Result<_>>()?;
        Ok((times.and_then(|times| times.try_into().ok()), wall))
    }

    fn round(&mut self, drawings: &[Drawing; 3]) -> Result<Option<Round>> {
        let (together, wall) = self.time(drawings.each_ref())?;
        let mut alone = |index: usize| self.time([&drawings[index]]).map(|(time, _)| time);
        let (Some(together), Some([a]), Some([b]), Some([c])) = (together, alone(0)?, alone(1)?, alone(2)?) else {
            return Ok(None);
        };
        Ok(Some(Round { together, wall, alone: [a, b, c] }))
    }

    fn empty_pass(&mut self) -> Result<Option<f64>> {
        self.commands.begin()?;
        self.timers[0].begin_frame(&mut self.commands, 1);
        self.timers[0].pass(&mut self.commands, &Rc::<CStr>::from(c"empty"), |_| ());
        self.commands.submit()?;
        self.commands.wait()?;
        Ok(self.timers[0].read()?.map(|passes| passes[0]))
    }
}

pub fn examine(renderer: &mut Renderer) -> Result<Diagnosis> {
    let device = renderer.device.clone();
    device.adapter.require_timestamps()?;
    let timers = LOADS.iter().map(|_| PassTimer::new(&device)).collect::<Result<_>>()?;
    let mut probe = Probe { commands: Commands::new(&device, "doctor")?, timers };
    let drawings = workloads(renderer, &mut probe)?;
    let rounds: Vec<Option<Round>> = (0..ROUNDS).map(|_| probe.round(&drawings)).collect::<Result<_>>()?;
    let empty: Vec<Option<f64>> = (0..200).map(|_| probe.empty_pass()).collect::<Result<_>>()?;
    let empty: Vec<f64> = empty.into_iter().flatten().collect();

    let mut readings: Vec<f64> =
        rounds.iter().flatten().flat_map(|round| round.together).chain(empty.iter().copied()).collect();
    readings.sort_by(f64::total_cmp);
    let steps = readings.array_windows().map(|[a, b]| b - a).filter(|&step| step > 0.0);
    let checks = judge(&rounds);
    Ok(Diagnosis {
        device: DeviceInfo::new(&device.adapter),
        trusted: checks.iter().all(|check| check.passed),
        checks,
        resolution_ns: steps.min_by(f64::total_cmp),
        floor_ns: median(&empty),
    })
}

/// Doubles the work until the host's own delays are small beside it. The host clock decides, since
/// the stamps are what is in doubt.
fn workloads(renderer: &mut Renderer, probe: &mut Probe) -> Result<[Drawing; 3]> {
    const ENOUGH: Duration = Duration::from_millis(40);
    const MOST_SCALE: u32 = 1024;
    let scene = Scene::load("plane", &SceneOptions::default())?;
    let side: u32 = if renderer.device.adapter.kind == DeviceKind::Cpu { 256 } else { 1024 };
    let view = View { size: [side; 2], msaa: 1, ..View::default() };
    let mut scale: u32 = 1;
    loop {
        let mut prepare =
            |load: u32| renderer.prepare(&scene, &Variant::parse(&format!("burn:iterations={}", load * scale))?, &view);
        let drawings = [prepare(LOADS[0])?, prepare(LOADS[1])?, prepare(LOADS[2])?];
        let wall = probe.time(drawings.each_ref())?.1.min(probe.time(drawings.each_ref())?.1);
        if wall >= ENOUGH.as_nanos() as f64 || scale == MOST_SCALE {
            return Ok(drawings);
        }
        scale *= 2;
    }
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
        Check {
            name: "valid stamps",
            passed: 2 * rounds.len() > all.len(),
            finding: format!("{} of {} rounds", rounds.len(), all.len()),
        },
        Check {
            name: "linear",
            passed: (2.5..=4.0 * (1.0 + TOLERANCE)).contains(&growth) && near_one(on_line),
            finding: format!(
                "4 times the work reads as {growth:.2} times; twice the work is {:+.1}% off that line",
                100.0 * (on_line - 1.0)
            ),
        },
        Check {
            name: "no leak",
            passed: leaks.into_iter().all(near_one),
            finding: format!(
                "three passes in a row read as {:.2}, {:.2} and {:.2} of their times alone",
                leaks[0], leaks[1], leaks[2]
            ),
        },
        Check {
            name: "host clock",
            passed: near_one(of_wall),
            finding: format!("the passes add up to {:.1}% of the wall time", 100.0 * of_wall),
        },
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRUE: [f64; 3] = [12.5, 41.9, 22.6];

    fn failed(together: [f64; 3], wall: f64, alone: [f64; 3]) -> Vec<&'static str> {
        judge(&[Some(Round { together, wall, alone })])
            .iter()
            .filter(|check| !check.passed)
            .map(|check| check.name)
            .collect()
    }

    /// The rows of the table of stamp placements in `docs/benchmarking.md`.
    #[test]
    fn only_the_sound_placement_of_stamps_passes() {
        assert_eq!(failed([52.9, 21.8, 0.16], 75.0, TRUE), ["linear", "no leak"]);
        assert_eq!(failed([12.1, 0.17, 0.14], 78.0, TRUE), ["linear", "no leak", "host clock"]);
        assert_eq!(failed([12.1, 0.16, 0.11], 77.0, TRUE), ["linear", "no leak", "host clock"]);
        assert_eq!(failed(TRUE, 77.0, TRUE), [""; 0]);
    }

    #[test]
    fn a_wrong_period_a_stuck_timer_and_no_stamps_fail() {
        let in_ticks = TRUE.map(|time| time / 52.083);
        assert_eq!(failed(in_ticks, 77.0, in_ticks), ["host clock"]);
        assert_eq!(failed([25.0; 3], 77.0, [25.0; 3]), ["linear"]);
        assert!(judge(&[None, None]).iter().all(|check| !check.passed));
    }
}
