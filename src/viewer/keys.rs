//! What each key does.

use winit::event::KeyEvent;
use winit::keyboard::{Key, KeyCode, NamedKey, PhysicalKey};

use super::command::Kind;
use super::state::{Action, State};
use super::{heat, mouse};
use crate::effect::Variant;
use crate::effect::param::Value;

pub const HELP: [(&str, &str); 16] = [
    ("Drag", "orbit"),
    ("Shift-drag, middle drag", "pan"),
    ("Right drag, Ctrl-drag", "move the light"),
    ("Wheel", "zoom"),
    ("F, double click", "frame the model"),
    ("Arrows", "previous and next effect"),
    ("1, 2", "lower and raise the parallax bump"),
    ("Space", "start and stop the turntable and the clock"),
    ("N", "normal lines"),
    ("M", "measure, as bench does"),
    ("O", "heat map of operations, texture reads or overdraw"),
    ("S", "save a screenshot"),
    ("C, B", "copy as a render or a bench command"),
    ("P", "hide and show the panel"),
    ("H", "this help"),
    ("Escape", "quit"),
];

pub fn press(event: &KeyEvent, state: &mut State) {
    const BUMP_STEP: f64 = 0.01;
    if !event.state.is_pressed() {
        return;
    }
    // The top row has no plain digits on some layouts.
    match (event.logical_key.as_ref(), event.physical_key) {
        (Key::Character("1"), _) | (_, PhysicalKey::Code(KeyCode::Digit1)) => change_bump(state, -BUMP_STEP),
        (Key::Character("2"), _) | (_, PhysicalKey::Code(KeyCode::Digit2)) => change_bump(state, BUMP_STEP),
        (Key::Named(NamedKey::ArrowLeft | NamedKey::ArrowUp), _) => step_effect(state, -1),
        (Key::Named(NamedKey::ArrowRight | NamedKey::ArrowDown), _) => step_effect(state, 1),
        _ if event.repeat => {}
        (Key::Named(NamedKey::Escape), _) => state.quit = true,
        (Key::Named(NamedKey::Space), _) => state.turning ^= true,
        (Key::Character("n" | "N"), _) => state.shown.view.normal_lines ^= true,
        (Key::Character("h" | "H" | "?"), _) => state.shows_help ^= true,
        (Key::Character("p" | "P"), _) => state.shows_panel ^= true,
        (Key::Character("m" | "M"), _) => state.start_measuring(),
        (Key::Character("o" | "O"), _) => state.heat = heat::next(state.heat),
        (Key::Character("s" | "S"), _) => state.requests.push(Action::Screenshot),
        (Key::Character("c" | "C"), _) => state.requests.push(Action::Copy(Kind::Render)),
        (Key::Character("b" | "B"), _) => state.requests.push(Action::Copy(Kind::Bench)),
        (Key::Character("f" | "F"), _) if let Some(bounds) = state.shown.bounds() => {
            mouse::frame(&mut state.shown.view, &bounds)
        }
        _ => {}
    }
}

fn step_effect(state: &mut State, step: isize) {
    let now =
        state.effects.iter().position(|effect| effect.name == state.shown.sides[state.active].effect.name).unwrap_or(0);
    let next = (now as isize + step).rem_euclid(state.effects.len() as isize);
    state.choose(Variant::new(state.effects[next as usize].clone()));
}

fn change_bump(state: &mut State, step: f64) {
    let mut news = "1 and 2 change the bump of parallax".to_owned();
    for side in &mut state.shown.sides {
        let Some((_, Value::Numbers(numbers))) = side.setting("bump") else { continue };
        let setting = format!("bump={}", ((numbers[0] + step) * 1e6).round() / 1e6);
        if let Ok(changed) = side.with(&setting) {
            (*side, news) = (changed, setting);
        }
    }
    state.tell(news);
}
