//! The GPU times of a side's last frames, and their plot.

use std::collections::VecDeque;

use egui::{Align2, Color32, FontId, Pos2, Sense, Ui, vec2};

use crate::report::units::{or_nothing, time};
use crate::stats::{median, quantile};

const KEPT: usize = 120;
/// The figures are the median of this many frames, so that they can be read.
const STEADYING: usize = 20;
pub const SIDE_COLORS: [Color32; 2] = [Color32::from_rgb(110, 175, 255), Color32::from_rgb(255, 180, 70)];

pub struct Timings {
    passes: Vec<(String, VecDeque<f64>)>,
    totals: VecDeque<f64>,
}

fn recent(times: &VecDeque<f64>) -> Option<f64> {
    median(&times.iter().rev().take(STEADYING).copied().collect::<Vec<f64>>())
}

impl Timings {
    pub fn new<'a>(passes: impl Iterator<Item = &'a str>) -> Self {
        Self { passes: passes.map(|name| (name.to_owned(), VecDeque::new())).collect(), totals: VecDeque::new() }
    }

    pub fn add(&mut self, passes: &[f64]) {
        let series = self.passes.iter_mut().map(|(_, times)| times).zip(passes.iter().copied());
        for (times, time) in series.chain([(&mut self.totals, passes.iter().sum())]) {
            times.drain(..(times.len() + 1).saturating_sub(KEPT));
            times.push_back(time);
        }
    }

    pub fn total(&self) -> String {
        or_nothing(recent(&self.totals), time)
    }

    /// This side's time over the other's, frame by frame.
    pub fn over(&self, other: &Self) -> Option<f64> {
        let pairs = self.totals.iter().rev().zip(other.totals.iter().rev()).take(STEADYING);
        median(&pairs.map(|(own, other)| own / other).collect::<Vec<f64>>()).filter(|ratio| ratio.is_finite())
    }

    pub fn passes(&self) -> impl Iterator<Item = String> {
        self.passes.iter().map(|(name, times)| format!("{name} {}", or_nothing(recent(times), time)))
    }
}

/// All sides on one scale, from zero.
pub fn plot(ui: &mut Ui, sides: &[&Timings]) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 52.0), Sense::hover());
    let area = response.rect;
    painter.rect_filled(area, 3.0, ui.visuals().extreme_bg_color);
    // A first frame, in which the driver compiles, should not set the scale.
    let high = |side: &&Timings| quantile(&side.totals.iter().copied().collect::<Vec<f64>>(), 0.8);
    let Some(top) = sides.iter().filter_map(high).reduce(f64::max).map(|high| 1.6 * high) else {
        return;
    };
    for (side, color) in sides.iter().zip(SIDE_COLORS) {
        let point = |(age, time): (usize, &f64)| {
            area.lerp_inside(vec2(1.0 - age as f32 / (KEPT - 1) as f32, 1.0 - (time / top).min(1.0) as f32))
        };
        painter.line(side.totals.iter().rev().enumerate().map(point).collect::<Vec<Pos2>>(), (1.5, color));
    }
    painter.text(
        area.left_top() + vec2(4.0, 2.0),
        Align2::LEFT_TOP,
        time(top),
        FontId::proportional(10.0),
        ui.visuals().weak_text_color(),
    );
}
