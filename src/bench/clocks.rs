//! The GPU's clocks, temperature and power while a benchmark samples.

use std::collections::BTreeSet;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::host::sensors::{DeviceIdentity, SensorReading, Sensors};
use crate::stats::{median, quantile};

const READ_EVERY: Duration = Duration::from_millis(50);
/// Clocks that are nearer than this share count as the same.
const SAME_WITHIN: f64 = 0.01;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Clocks {
    pub source: String,
    pub core_mhz: Option<Spread>,
    pub memory_mhz: Option<Spread>,
    pub temperature_c: Option<Spread>,
    pub power_w: Option<Spread>,
    /// Each reason for throttling that was seen at any time. `None` where the source does not tell.
    pub throttled: Option<BTreeSet<String>>,
    pub readings: Vec<TimedReading>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Spread {
    pub min: f64,
    pub median: f64,
    pub max: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TimedReading {
    /// Since sampling began.
    pub seconds: f64,
    #[serde(flatten)]
    pub values: SensorReading,
}

/// Reads the sensors on a thread of its own, since one reading can take longer than the queued work.
pub struct Monitor {
    started: Instant,
    /// The thread ends when this is dropped.
    running: Sender<()>,
    thread: JoinHandle<Option<Clocks>>,
}

impl Monitor {
    pub fn start(device: DeviceIdentity) -> Self {
        let (started, (running, stopped)) = (Instant::now(), mpsc::channel::<()>());
        let watch = move || {
            let mut sensors = Sensors::open(&device)?;
            let mut readings: Vec<TimedReading> = Vec::new();
            while stopped.recv_timeout(READ_EVERY) == Err(RecvTimeoutError::Timeout) {
                readings.push(TimedReading { seconds: started.elapsed().as_secs_f64(), values: sensors.read() });
            }
            Some(Clocks { source: sensors.source().to_owned(), readings, ..Clocks::default() })
        };
        Self { started, running, thread: std::thread::spawn(watch) }
    }

    /// What was read from `since` on, which leaves out the warm-up. `None` if that is nothing.
    pub fn finish(self, since: Instant) -> Option<Clocks> {
        drop(self.running);
        let Clocks { source, mut readings, .. } = self.thread.join().ok()??;
        readings.iter_mut().for_each(|reading| reading.seconds -= (since - self.started).as_secs_f64());
        readings.retain(|reading| reading.seconds >= 0.0 && reading.values != SensorReading::default());
        (!readings.is_empty()).then(|| Clocks::new(source, readings))
    }
}

impl Clocks {
    fn new(source: String, readings: Vec<TimedReading>) -> Self {
        let spread = |figure: fn(&SensorReading) -> Option<f64>| {
            let values: Vec<f64> = readings.iter().filter_map(|reading| figure(&reading.values)).collect();
            Some(Spread { min: quantile(&values, 0.0)?, median: median(&values)?, max: quantile(&values, 1.0)? })
        };
        let reasons = || readings.iter().filter_map(|reading| reading.values.throttled.clone());
        Self {
            source,
            core_mhz: spread(|values| values.core_mhz),
            memory_mhz: spread(|values| values.memory_mhz),
            temperature_c: spread(|values| values.temperature_c),
            power_w: spread(|values| values.power_w),
            throttled: reasons().next().map(|_| reasons().flatten().collect()),
            readings,
        }
    }

    fn throttling(&self) -> Option<String> {
        let reasons: Vec<&str> = self.throttled.iter().flatten().map(String::as_str).collect();
        (!reasons.is_empty()).then(|| format!("throttled by {}", reasons.join(" and ")))
    }

    /// A line for a table's heading.
    pub fn in_words(&self) -> String {
        let figure = |name: &str, spread: Option<Spread>, unit: &str| {
            let Spread { min, max, .. } = spread?;
            Some(if max - min < 1.0 {
                format!("{name}{max:.0} {unit}")
            } else {
                format!("{name}{min:.0} to {max:.0} {unit}")
            })
        };
        let parts = [
            figure("core ", self.core_mhz, "MHz"),
            figure("memory ", self.memory_mhz, "MHz"),
            figure("", self.temperature_c, "°C"),
            figure("", self.power_w, "W"),
            self.throttling(),
        ];
        format!("Clocks: {} (from {})", parts.into_iter().flatten().collect::<Vec<String>>().join(", "), self.source)
    }

    /// Why the times drifted, as far as the sensors tell.
    pub fn cause_of_drift(&self) -> Option<String> {
        let clocks: Vec<f64> = self.readings.iter().filter_map(|reading| reading.values.core_mhz).collect();
        let third = clocks.len() / 3;
        let (first, last) = (median(&clocks[..third])?, median(&clocks[clocks.len() - third..])?);
        let clock = match (last / first - 1.0).abs() < SAME_WITHIN {
            true => format!("the core clock stayed at {first:.0} MHz"),
            false => format!("the core clock went from {first:.0} to {last:.0} MHz"),
        };
        Some(self.throttling().map_or(clock.clone(), |throttling| format!("{clock}, {throttling}")))
    }

    /// A note for each clock that differs from an `old` run's. `None` unless both know their core clock.
    pub fn changes_since(&self, old: &Self) -> Option<Vec<String>> {
        old.core_mhz.and(self.core_mhz)?;
        let change = |name: &str, old: Option<Spread>, new: Option<Spread>| {
            let (old, new) = (old?.median, new?.median);
            ((new / old - 1.0).abs() >= SAME_WITHIN)
                .then(|| format!("the GPU's {name} clock differs: {old:.0} MHz, then {new:.0} MHz"))
        };
        let changes = [change("core", old.core_mhz, self.core_mhz), change("memory", old.memory_mhz, self.memory_mhz)];
        Some(changes.into_iter().flatten().collect())
    }
}
