//! How a run's time is shared out, from how long a frame takes.

use std::time::Duration;

use super::judge::Judge;
use crate::error::Result;
use crate::render::Case;

/// Gives the time since the run began.
pub type Clock<'a> = &'a dyn Fn() -> Duration;

pub struct Plan {
    pub small_size: [u32; 2],
    pub small_moments: u32,
    /// Drawing both images of one moment at the user's size, and comparing them.
    pub large_moment: Duration,
    pub large_frame: Duration,
    /// What is kept back for the last timing.
    pub timing: Duration,
    pub end: Duration,
}

/// The same shape, with at most this many pixels.
pub fn shrunk([width, height]: [u32; 2], pixels: f64) -> [u32; 2] {
    let scale = (pixels / (f64::from(width) * f64::from(height))).sqrt().min(1.0);
    [width, height].map(|side| ((f64::from(side) * scale).round() as u32).max(1))
}

pub fn pixels([width, height]: [u32; 2]) -> f64 {
    f64::from(width) * f64::from(height)
}

impl Plan {
    pub fn new(judge: &mut dyn Judge, clock: Clock, case: &Case, max_time: Duration) -> Result<Self> {
        /// What FLIP takes for each pixel, with two cores or more.
        const FLIP_SECONDS: f64 = 0.8e-6;
        const SCREENING_SECONDS: f64 = 0.15;
        let mut seconds = |size: [u32; 2]| {
            let started = clock();
            judge.draw(&case.sized(size)).map(|_| (clock() - started).as_secs_f64())
        };
        let probe = shrunk(case.view.size, 256.0 * 144.0);
        // The first frame has the driver compile the shaders. The second shows what does not grow with the size.
        let (_, fixed, frame) = (seconds([8, 8])?, seconds([8, 8])?, seconds(probe)?);
        let large_frame = frame + (frame - fixed).max(0.0) * (pixels(case.view.size) / pixels(probe) - 1.0);
        let small_size = shrunk(probe, (pixels(probe) * SCREENING_SECONDS / (8.0 * frame)).max(128.0 * 72.0));
        let small_frame = frame * pixels(small_size) / pixels(probe);
        Ok(Self {
            small_size,
            small_moments: ((SCREENING_SECONDS / small_frame) as u32).clamp(8, 32),
            large_moment: Duration::from_secs_f64(1.7 * large_frame + FLIP_SECONDS * pixels(case.view.size)),
            large_frame: Duration::from_secs_f64(large_frame),
            timing: max_time.mul_f64(0.1).min(Duration::from_secs(6)),
            end: max_time.mul_f64(0.96),
        })
    }

    /// How many moments at the user's size fit into `time`.
    pub fn large_moments(&self, time: Duration) -> u32 {
        (time.div_duration_f64(self.large_moment) as u32).clamp(2, 16)
    }
}
