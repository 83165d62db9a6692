//! The part of the window that shows the image, and what is laid over it.

use std::time::Duration;

use egui::{Align2, Color32, PointerButton, Rect, Response, RichText, Sense, TextureId, Ui, Vec2, pos2, vec2};
use glam::DVec2;

use super::display::Display;
use super::painter::HEAT_MAPS;
use super::shown::Shown;
use super::state::State;
use super::timings::SIDE_COLORS;
use super::{keys, mouse};
use crate::input::printable;
use crate::shader::built_in_uniform::BuiltInUniform;

pub fn show(ui: &mut Ui, state: &mut State, display: &Display) {
    egui::CentralPanel::no_frame().show(ui, |ui| {
        let (area, scale) = (ui.max_rect(), ui.pixels_per_point());
        // The image has the window's size, so that it is what `render --size` draws. It is
        // moved aside by whole pixels to stand in the middle of what the panel leaves.
        let [width, height] = state.shown.view.size.map(|side| side as f32 / scale);
        let image = Rect::from_min_size(pos2((0.5 * area.left() * scale).round() / scale, 0.0), vec2(width, height));
        let response = ui.interact(area, ui.scope_id().with("stage"), Sense::CLICK | Sense::DRAG);
        pass_mouse_on(ui, &response, image, &mut state.shown);
        if state.shown.has_model() {
            follow_mouse(ui, &response, &mut state.shown);
        }

        let whole = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
        let sides = display.sides.len().min(state.shown.sides.len());
        let divide = if sides == 2 { divider(ui, area, image, &mut state.shown.divider) } else { area.right() };
        for (side, part) in [area.with_max_x(divide), area.with_min_x(divide)].into_iter().enumerate().take(sides) {
            let texture = if state.heat.is_some() { HEAT_MAPS[side] } else { TextureId::User(side as u64) };
            ui.painter_at(part).image(texture, image, whole, Color32::WHITE);
            let label = format!(
                "{}   {}",
                printable(&state.shown.sides[side].canonical().to_string()),
                display.sides[side].timings.total()
            );
            caption(ui, part, [Align2::LEFT_TOP, Align2::RIGHT_TOP][side], &label, SIDE_COLORS[side]);
        }
        if sides == 2 {
            ui.painter().vline(divide, area.y_range(), (2.0, Color32::WHITE));
            ui.painter().circle(pos2(divide, area.center().y), 8.0, Color32::DARK_GRAY, (2.0, Color32::WHITE));
        }
        if state.heat.is_some() {
            display.heat.legend(ui, area);
        }
        let news = state.news.as_ref().filter(|(_, since)| since.elapsed() < Duration::from_secs(3));
        let hint = match state.shown.has_model() {
            true => "Drag: orbit    Right drag: light    Wheel: zoom    Arrows: effect    H: all keys",
            false => "Space: run or pause    Arrows: effect    H: all keys",
        };
        caption(
            ui,
            area,
            Align2::CENTER_BOTTOM,
            news.map_or(hint, |(news, _)| news),
            if news.is_some() { Color32::WHITE } else { Color32::LIGHT_GRAY },
        );
        notices(ui, area, state);
    });
}

/// Gives the pointer to a shader that reads it, as Shadertoy and glslViewer do.
fn pass_mouse_on(ui: &Ui, response: &Response, image: Rect, shown: &mut Shown) {
    let reads = |built_in: &BuiltInUniform| shown.sides.iter().any(|side| side.reads(built_in));
    let pixel = |at: egui::Pos2| {
        [at.x - image.left(), image.bottom() - at.y].map(|points| (points * ui.pixels_per_point()).floor())
    };
    let input = &mut shown.view.input;
    if let Some(at) = response.hover_pos().filter(|_| reads(&BuiltInUniform::Pointer)) {
        input.pointer = pixel(at);
    }
    let is_down = response.is_pointer_button_down_on() && reads(&BuiltInUniform::Drag);
    let [x, y, from_x, from_y] = input.drag;
    input.drag = match response
        .interact_pointer_pos()
        .zip(ui.input(|input| input.pointer.press_origin()))
        .filter(|_| is_down)
    {
        // The last number is positive only in the frame of the click.
        Some((at, from)) => {
            [pixel(at)[0], pixel(at)[1], pixel(from)[0], if from_x > 0.0 { -pixel(from)[1] } else { pixel(from)[1] }]
        }
        None => [x, y, -from_x.abs(), -from_y.abs()],
    };
}

fn follow_mouse(ui: &Ui, response: &Response, shown: &mut Shown) {
    let Some(bounds) = shown.bounds() else { return };
    let (modifiers, zoom) =
        ui.input(|input| (input.modifiers, (-0.003 * input.smooth_scroll_delta.y).exp() / input.zoom_delta()));
    let drag = DVec2::new(response.drag_delta().x.into(), response.drag_delta().y.into())
        / f64::from(response.rect.height().max(1.0));
    let view = &mut shown.view;
    match () {
        () if response.double_clicked() => mouse::frame(view, &bounds),
        () if response.contains_pointer() && zoom != 1.0 => mouse::zoom(view, &bounds, zoom.into()),
        () if drag == DVec2::ZERO => {}
        () if response.dragged_by(PointerButton::Secondary) || modifiers.command => {
            mouse::move_light(view, &bounds, drag)
        }
        () if response.dragged_by(PointerButton::Middle) || modifiers.shift => mouse::pan(view, &bounds, drag),
        () => mouse::orbit(view, &bounds, drag),
    }
}

/// Returns where it stands.
fn divider(ui: &Ui, area: Rect, image: Rect, share: &mut f64) -> f32 {
    let place = |share: f64| (image.left() + share as f32 * image.width()).max(area.left()).min(area.right());
    let grip = Rect::from_center_size(pos2(place(*share), area.center().y), vec2(20.0, area.height()));
    let response = ui
        .interact(grip, ui.scope_id().with("divider"), Sense::DRAG)
        .on_hover_cursor(egui::CursorIcon::ResizeHorizontal);
    if let Some(pointer) = response.interact_pointer_pos() {
        *share = (1000.0 * f64::from((pointer.x - image.left()) / image.width())).round().clamp(0.0, 1000.0) / 1000.0;
    }
    place(*share)
}

fn caption(ui: &Ui, within: Rect, corner: Align2, text: &str, color: Color32) {
    let painter = ui.painter_at(within);
    let galley =
        painter.layout(text.to_owned(), egui::FontId::proportional(14.0), color, (within.width() - 24.0).max(40.0));
    let place = corner.align_size_within_rect(galley.size(), within.shrink(12.0));
    // Opaque, so that the divider does not show through the words.
    painter.rect_filled(place.expand(4.0), 4.0, Color32::from_gray(20));
    painter.galley(place.min, galley, color);
}

fn notices(ui: &Ui, area: Rect, state: &mut State) {
    let notice = |title: &'static str, pivot: Align2, offset: Vec2| {
        let window =
            egui::Window::new(title).collapsible(false).resizable(false).max_width((area.width() - 50.0).max(100.0));
        window.pivot(pivot).fixed_pos(pivot.pos_in_rect(&area) + offset)
    };
    if let Some(loading) = &state.loading {
        notice("Loading", Align2::CENTER_CENTER, Vec2::ZERO).title_bar(false).show(ui.ctx(), |ui| {
            ui.horizontal(|ui| {
                ui.spinner();
                let (name, seconds) = (
                    loading.model.file_name().unwrap_or_default().display(),
                    loading.started.elapsed().unwrap_or_default().as_secs_f32(),
                );
                ui.label(printable(&format!("Loading {name}, {seconds:.1} s")));
            });
        });
    }
    if let Some(error) = &state.error {
        let mut open = true;
        notice("Error", Align2::CENTER_TOP, vec2(0.0, 44.0)).open(&mut open).show(ui.ctx(), |ui| {
            ui.add(egui::Label::new(RichText::new(error).monospace().color(Color32::LIGHT_RED)).wrap());
            ui.label("The last good image stays.");
        });
        state.error.take_if(|_| !open);
    }
    notice("Keys", Align2::CENTER_CENTER, Vec2::ZERO).open(&mut state.shows_help).show(ui.ctx(), |ui| {
        egui::Grid::new("keys").striped(true).show(ui, |ui| {
            for (key, action) in keys::HELP {
                ui.strong(key);
                ui.label(action);
                ui.end_row();
            }
        });
        ui.label("Drop a model or an effect on the window to open it.");
    });
}
