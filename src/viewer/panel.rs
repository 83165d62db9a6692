//! The panel. Its controls come from the effects' declarations.

use std::path::PathBuf;

use egui::{ComboBox, Grid, RichText, Slider, SliderClamping, Ui};

use super::command::Kind;
use super::display::Display;
use super::state::{Action, State};
use super::timings::{self, SIDE_COLORS, Timings};
use crate::color::to_byte;
use crate::effect::param::{Param, ParamType, Value};
use crate::effect::{Setting, Variant};
use crate::gpu::DeviceKind;
use crate::input::printable;
use crate::report::units::{self, or_nothing};
use crate::scene::normals::DEFAULT_ANGLE;
use crate::scene::{motion, shapes};

const WIDTH: f32 = 264.0;
const CONTROL_WIDTH: f32 = 150.0;

pub fn show(ui: &mut Ui, state: &mut State, display: &mut Display) {
    if !state.shows_panel {
        return;
    }
    egui::Panel::left("panel").exact_size(WIDTH).resizable(false).show(ui, |ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Wrap);
        let spacing = ui.spacing_mut();
        (spacing.slider_width, spacing.button_padding, spacing.interact_size.y) = (96.0, egui::vec2(4.0, 1.0), 18.0);
        ui.add_space(6.0);
        cost(ui, state, display);
        ui.separator();
        actions(ui, state);
        ui.separator();
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            effect(ui, state);
            ui.separator();
            scene(ui, state, display);
        });
    });
}

fn cost(ui: &mut Ui, state: &mut State, display: &Display) {
    let (adapter, [width, height]) = (display.adapter(), state.shown.view.size);
    ui.strong(format!("Live GPU time at {width}x{height}"))
        .on_hover_text("Single frames on a nearly idle GPU, which may run at a low clock");
    ui.add(egui::Label::new(RichText::new(&adapter.name).small()).truncate());
    if adapter.kind == DeviceKind::Cpu {
        ui.small("A software driver: these are the CPU's times.");
    }
    if adapter.timestamp_bits() == 0 {
        ui.label("This device has no timestamps.");
        return;
    }
    for (side, color) in display.sides.iter().zip(SIDE_COLORS) {
        ui.horizontal(|ui| {
            ui.label(RichText::new(side.timings.total()).size(17.0).color(color));
            ui.add(egui::Label::new(side.timings.passes().collect::<Vec<String>>().join(", ")).wrap());
        });
    }
    if let [left, right] = &display.sides[..] {
        ui.label(format!(
            "Right over left: {}",
            or_nothing(right.timings.over(&left.timings), |ratio| format!("{ratio:.2}x"))
        ));
    }
    timings::plot(ui, &display.sides.iter().map(|side| &side.timings).collect::<Vec<&Timings>>());
    measurement(ui, state);
}

fn measurement(ui: &mut Ui, state: &mut State) {
    let Some(results) = state.measurement() else {
        if ui.button("Measure (M)").on_hover_text("Times this as bench does, with the GPU kept busy").clicked() {
            state.start_measuring();
        }
        return;
    };
    for (case, color) in results.cases.iter().zip(SIDE_COLORS) {
        let text =
            format!("Measured: {} {}", or_nothing(case.gpu_ns.median, units::time), units::interval(&case.gpu_ns));
        ui.label(RichText::new(text).color(color));
    }
    if let [_, right] = &results.cases[..] {
        ui.label(format!("{}, {}", units::ratio(&right.vs_reference), right.vs_reference.verdict.name()));
    }
    for warning in &results.warnings {
        ui.label(RichText::new(warning).color(ui.visuals().warn_fg_color));
    }
}

fn actions(ui: &mut Ui, state: &mut State) {
    let buttons = [
        ("Screenshot", "Saves the image, and prints its path (S)", Action::Screenshot),
        ("Copy render", "Copies the command that draws this image (C)", Action::Copy(Kind::Render)),
        ("Copy bench", "Copies the command that times this image (B)", Action::Copy(Kind::Bench)),
    ];
    ui.horizontal(|ui| {
        for (label, help, request) in buttons {
            if ui.button(label).on_hover_text(help).clicked() {
                state.requests.push(request);
            }
        }
    });
}

/// A labelled row with a list to choose from. Returns the index that was picked.
fn choice<S: AsRef<str>>(ui: &mut Ui, label: &str, help: &str, current: &str, choices: &[S]) -> Option<usize> {
    ui.label(label).on_hover_text(help);
    let mut picked: Option<usize> = None;
    ui.allocate_ui(egui::vec2(CONTROL_WIDTH, ui.spacing().interact_size.y), |ui| {
        ComboBox::from_id_salt((label, help))
            .width(CONTROL_WIDTH)
            .height(400.0)
            .truncate()
            .selected_text(printable(current))
            .show_ui(ui, |ui| {
                for (index, name) in choices.iter().enumerate() {
                    if ui.selectable_label(name.as_ref() == current, printable(name.as_ref())).clicked() {
                        picked = Some(index);
                    }
                }
            });
    });
    ui.end_row();
    picked
}

fn rows(ui: &mut Ui, id: &str, add: impl FnOnce(&mut Ui)) {
    Grid::new(id).num_columns(2).min_col_width(86.0).show(ui, add);
}

fn effect(ui: &mut Ui, state: &mut State) {
    ui.horizontal(|ui| {
        let mut split = state.shown.sides.len() == 2;
        if ui.checkbox(&mut split, "Side by side").on_hover_text("Compares two effects in one image").changed() {
            state.shown.sides = vec![state.shown.sides[state.active].clone(); 1 + usize::from(split)];
            state.active = usize::from(split);
        }
        for (side, name) in ["Left", "Right"].into_iter().enumerate().filter(|_| split) {
            ui.radio_value(&mut state.active, side, RichText::new(name).color(SIDE_COLORS[side]));
        }
    });
    let variant = state.shown.sides[state.active].clone();
    rows(ui, "effect", |ui| {
        let names: Vec<String> = state.effects.iter().map(|effect| effect.name.to_string()).collect();
        if let Some(index) =
            choice(ui, "Effect", "The arrow keys step through these", &variant.effect.name.to_string(), &names)
        {
            state.choose(Variant::new(state.effects[index].clone()));
        }
        let presets = variant.presets().unwrap_or_default();
        let name = |settings: &Vec<Setting>| {
            if settings.is_empty() { "defaults".to_owned() } else { Setting::joined(settings) }
        };
        let names: Vec<String> = variant.effect.declared.presets.iter().map(name).collect();
        let current =
            presets.iter().position(|preset| preset.values == variant.values).map_or("your own", |index| &names[index]);
        if let Some(preset) = choice(ui, "Preset", "Instructive settings of this effect", current, &names)
            .and_then(|index| presets.get(index))
        {
            state.choose(preset.clone());
        }
    });
    ui.label(RichText::new(printable(&variant.effect.declared.summary)).italics());
    rows(ui, "parameters", |ui| {
        let side = &mut state.shown.sides[state.active];
        let all = side.effect.params().iter().zip(&mut side.values);
        let has_control = |(param, value): &(&Param, &mut Value)| {
            !matches!(param.ty, ParamType::Matrix { .. }) && (!param.is_override() || **value != Value::Auto)
        };
        all.filter(has_control).for_each(|(param, value)| parameter(ui, param, value));
    });
}

fn parameter(ui: &mut Ui, param: &Param, value: &mut Value) {
    if let (ParamType::Choice(choices), Value::Choice(index)) = (&param.ty, &mut *value) {
        *index = choice(ui, &param.name, &param.help, &choices[*index], choices).unwrap_or(*index);
        return;
    }
    ui.label(&param.name).on_hover_text(&param.help);
    match value {
        Value::Choice(index) => {
            let mut on = *index == 1;
            ui.checkbox(&mut on, "");
            *index = on.into();
        }
        Value::Numbers(numbers) if param.ty == ParamType::Color => {
            let mut bytes: [u8; 3] = std::array::from_fn(|channel| to_byte(numbers[channel] as f32));
            if ui.color_edit_button_srgb(&mut bytes).changed() {
                *numbers = bytes.map(|byte| (f64::from(byte) / 0.255).round() / 1000.0).to_vec();
            }
        }
        Value::Numbers(numbers) => {
            ui.vertical(|ui| numbers.iter_mut().for_each(|number| slider(ui, param, number)));
        }
        Value::File(_) | Value::Auto => {
            ui.label(printable(&param.show(value)));
        }
    }
    ui.end_row();
}

/// A typed number may leave the slider's range, but not the parameter's.
fn slider(ui: &mut Ui, param: &Param, number: &mut f64) {
    let (mut edited, whole) = (*number, param.ty == ParamType::Integer);
    let slider = Slider::new(&mut edited, param.slider[0]..=param.slider[1]).clamping(SliderClamping::Never);
    if ui.add(if whole { slider.integer() } else { slider }).changed() && edited.is_finite() {
        let [least, most] = if whole { [param.range[0].ceil(), param.range[1].floor()] } else { param.range };
        *number = if whole { edited.round() } else { edited }.max(least).min(most);
    }
}

fn scene(ui: &mut Ui, state: &mut State, display: &mut Display) {
    rows(ui, "scene", |ui| {
        if state.shown.has_model() {
            model(ui, state, display);
        }
        let modes = &display.swapchain.present_modes;
        let names: Vec<String> = modes.iter().map(|mode| format!("{mode:?}")).collect();
        if let Some(index) =
            choice(ui, "Present mode", "FIFO waits for the display", &format!("{:?}", display.present_mode), &names)
        {
            display.present_mode = modes[index];
        }
    });
    ui.horizontal(|ui| {
        let is_still = state.shown.has_model() && state.shown.scene.as_ref().is_none_or(|scene| scene.motion.is_none());
        ui.checkbox(&mut state.turning, if is_still { "Turn (Space)" } else { "Run (Space)" });
        if state.shown.has_model() {
            ui.checkbox(&mut state.shown.view.normal_lines, "Normal lines (N)");
        }
    });
    let model = format!("{}: ", state.shown.model.display());
    for warning in state.effect_warnings.iter().chain(&state.warnings) {
        ui.separator();
        // The title has the model's name, and the terminal its path.
        let text = RichText::new(warning.strip_prefix(&model).unwrap_or(warning));
        ui.label(text.color(ui.visuals().warn_fg_color));
    }
}

fn animation(ui: &mut Ui, state: &mut State) {
    const AT_REST: &str = "at rest";
    let Some(scene) = state.shown.scene.clone().filter(|scene| !scene.animations.is_empty()) else { return };
    let names: Vec<&str> = [AT_REST].into_iter().chain(scene.animations.iter().map(|own| own.name.as_str())).collect();
    let playing = scene.options.animation.as_ref().and_then(|wanted| motion::choose(&scene.animations, wanted).ok());
    if let Some(index) =
        choice(ui, "Animation", "Space plays it", playing.map_or(AT_REST, |index| names[index + 1]), &names)
    {
        state.options.animation = (index > 0).then(|| names[index].to_owned());
        state.load(state.shown.model.clone());
    }
    if let Some(length) = scene.motion.as_ref().map(|motion| motion.animation.seconds).filter(|&length| length > 0.0) {
        let mut time = state.shown.view.time.rem_euclid(length);
        ui.label("Time");
        // Its very end is its start again.
        if ui
            .add(Slider::new(&mut time, 0.0..=0.9999 * length).custom_formatter(|time, _| format!("{time:.2}")))
            .changed()
        {
            (state.shown.view.time, state.turning) = (time, false);
        }
        ui.end_row();
    }
}

fn model(ui: &mut Ui, state: &mut State, display: &Display) {
    let models: Vec<PathBuf> = shapes::NAMES.iter().map(PathBuf::from).chain(state.opened.clone()).collect();
    let name = |model: &PathBuf| model.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let names: Vec<String> = models.iter().map(name).collect();
    if let Some(index) = choice(ui, "Model", "Drop a file on the window to open it", &name(&state.shown.model), &names)
    {
        state.load(models[index].clone());
    }
    animation(ui, state);
    let counts = display.adapter().msaa_choices();
    let names: Vec<String> = counts.iter().map(u32::to_string).collect();
    if let Some(index) = choice(ui, "MSAA", "Samples per pixel", &state.shown.view.msaa.to_string(), &names) {
        state.shown.view.msaa = counts[index];
    }
    smoothing(ui, state);
}

/// The model is loaded anew, so that waits until the slider is let go.
fn smoothing(ui: &mut Ui, state: &mut State) {
    let (mut on, mut angle) =
        (state.options.smooth_angle.is_some(), state.options.smooth_angle.unwrap_or(DEFAULT_ANGLE));
    let toggled = ui
        .checkbox(&mut on, "Smooth")
        .on_hover_text("Recomputes the normals; edges sharper than this stay hard")
        .changed();
    let slider = ui.add_enabled(on, Slider::new(&mut angle, 0.0..=180.0).max_decimals(0).suffix("°"));
    ui.end_row();
    if toggled || slider.changed() {
        state.options.smooth_angle = on.then_some(angle);
    }
    if toggled || slider.drag_stopped() || (slider.changed() && !slider.dragged()) {
        state.load(state.shown.model.clone());
    }
}
