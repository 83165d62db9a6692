//! The heat map that stands in for each side's image.

use egui::{Align2, Color32, FontId, Rect, Ui, pos2, vec2};

use super::shown::Shown;
use crate::effect::Variant;
use crate::error::Result;
use crate::profile::Profiler;
use crate::profile::heat::Measure;
use crate::render::{Case, Renderer};
use crate::report::heatmap::{colors, highest, ramp};

#[derive(Default)]
pub struct HeatMaps {
    profiler: Profiler,
    /// What the images on the GPU are of, and the value at the top of their scale.
    drawn: Option<(Shown, Measure, f32)>,
}

/// The order in which the key steps through them.
pub fn next(measure: Option<Measure>) -> Option<Measure> {
    match measure {
        None => Some(Measure::Operations),
        Some(Measure::Operations) => Some(Measure::TextureReads),
        Some(Measure::TextureReads) => Some(Measure::Overdraw),
        Some(Measure::Overdraw) => None,
    }
}

impl HeatMaps {
    /// An image for each side, on one scale. None if nothing has changed since the last call.
    pub fn update(
        &mut self,
        renderer: &mut Renderer,
        shown: &Shown,
        measure: Measure,
    ) -> Result<Vec<image::RgbaImage>> {
        let Some(scene) = shown
            .scene
            .as_ref()
            .filter(|_| self.drawn.as_ref().is_none_or(|(last, kind, _)| !last.draws_as(shown) || *kind != measure))
        else {
            return Ok(Vec::new());
        };
        let count = |side: &Variant| self.profiler.heat(renderer, &Case::new(scene, side.clone(), &shown.view));
        let all = shown.sides.iter().map(count).collect::<Result<Vec<_>>>()?;
        let top = all.iter().map(|heat| highest(heat, measure)).fold(1.0, f32::max);
        self.drawn = Some((shown.clone(), measure, top));
        Ok(all.iter().map(|heat| colors(heat, measure, top)).collect())
    }

    pub fn legend(&self, ui: &Ui, area: Rect) {
        const STEPS: u8 = 64;
        let Some((_, measure, top)) = &self.drawn else { return };
        let bar = Rect::from_center_size(pos2(area.center().x, area.bottom() - 78.0), vec2(0.5 * area.width(), 12.0));
        let (painter, font) = (ui.painter_at(area), FontId::proportional(13.0));
        painter.rect_filled(bar.expand(8.0).with_max_y(bar.bottom() + 24.0), 4.0, Color32::from_black_alpha(200));
        for share in (0..STEPS).map(|step| f32::from(step) / f32::from(STEPS)) {
            let [r, g, b, _] = ramp(share).0;
            painter.rect_filled(bar.with_min_x(bar.left() + share * bar.width()), 0.0, Color32::from_rgb(r, g, b));
        }
        for (align, text) in [
            (Align2::LEFT_TOP, "0".to_owned()),
            (Align2::CENTER_TOP, measure.unit().to_owned()),
            (Align2::RIGHT_TOP, format!("{top:.0}")),
        ] {
            painter.text(
                pos2(align.pos_in_rect(&bar).x, bar.bottom() + 4.0),
                align,
                text,
                font.clone(),
                Color32::WHITE,
            );
        }
    }
}
