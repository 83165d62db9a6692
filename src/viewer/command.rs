//! The command line that reproduces what is on screen.

use std::path::Path;

use super::shown::Shown;
use crate::output::shell_word;
use crate::scene::{Light, SceneOptions, View};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Render,
    Bench,
}

fn list(numbers: &[f64]) -> String {
    numbers.iter().map(f64::to_string).collect::<Vec<String>>().join(",")
}

/// A name that starts with a dash would read as a flag.
fn path(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.starts_with('-') { format!("./{text}") } else { text.into_owned() }
}

/// Numbers are written in full, so that the image is the same to the last pixel.
pub fn line(kind: Kind, shown: &Shown) -> String {
    let mut words: Vec<String> = vec![
        "normlab".to_owned(),
        if kind == Kind::Render { "render" } else { "bench" }.to_owned(),
        path(&shown.model),
    ];
    words.extend(shown.sides.iter().flat_map(|side| ["-e".to_owned(), side.canonical().to_string()]));
    let default = SceneOptions::default();
    let options = shown.scene.as_ref().map_or(&default, |scene| &scene.options);
    let own = [
        ("--split", (kind == Kind::Render && shown.sides.len() == 2).then(|| shown.divider.to_string())),
        ("-o", (kind == Kind::Render).then(|| "normlab.png".to_owned())),
    ];
    let switches = [
        ("--flip-green", options.flip_green),
        ("--invert-height", options.invert_height),
        ("--keep-back-faces", options.keep_back_faces),
        ("--no-srgb", !shown.view.srgb),
        ("--normal-lines", shown.view.normal_lines),
        ("--reorder", options.reorder && kind == Kind::Render),
        ("--no-reorder", !options.reorder && kind == Kind::Bench),
    ];
    words.extend(switches.into_iter().filter(|(_, on)| *on).map(|(flag, _)| flag.to_owned()));
    let valued = view_flags(&shown.view).into_iter().chain(scene_flags(options)).chain(own);
    words.extend(valued.filter_map(|(flag, value)| Some([flag.to_owned(), value?])).flatten());
    words.iter().map(|word| shell_word(word)).collect::<Vec<String>>().join(" ")
}

fn view_flags(view: &View) -> Vec<(&'static str, Option<String>)> {
    let default = View::default();
    let unless = |value: f64, default: f64| (value != default).then(|| value.to_string());
    let (Light::Direction(light) | Light::Position(light)) = view.light;
    vec![
        ("--size", Some(format!("{}x{}", view.size[0], view.size[1]))),
        ("--msaa", Some(view.msaa.to_string())),
        ("--eye", view.eye.map(|eye| list(&eye))),
        ("--target", view.target.map(|target| list(&target))),
        ("--orbit", view.orbit.map(|orbit| list(&orbit))),
        ("--roll", unless(view.roll, 0.0)),
        ("--fov", unless(view.fov, default.fov)),
        ("--ortho", view.ortho.map(|height| height.to_string())),
        (
            if matches!(view.light, Light::Position(_)) { "--light-pos" } else { "--light-dir" },
            (view.light != default.light).then(|| list(&light)),
        ),
        ("--light-space", view.light_in_view_space.then(|| "view".to_owned())),
        (
            "--background",
            (view.background != default.background)
                .then(|| view.background.map_or("transparent".to_owned(), |color| list(&color))),
        ),
        ("--time", unless(view.time, 0.0)),
        ("--turn", unless(view.turn, 0.0)),
    ]
}

fn scene_flags(options: &SceneOptions) -> Vec<(&'static str, Option<String>)> {
    vec![
        ("--up", options.z_up.then(|| "z".to_owned())),
        ("--scale", (options.scale != [1.0; 3]).then(|| list(&options.scale))),
        ("--rotate", (options.rotate != [0.0; 3]).then(|| list(&options.rotate))),
        ("--smooth-angle", options.smooth_angle.map(|angle| angle.to_string())),
        ("--animation", options.animation.clone()),
        ("--albedo", options.albedo.as_deref().map(path)),
        ("--normal-map", options.normal_map.as_deref().map(path)),
        ("--height-map", options.height_map.as_deref().map(path)),
    ]
}
