//! Whole runs against a model of a GPU, whose images and times are known.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use image::{Rgba, RgbaImage};

use super::judge::{Judge, Timing, Trial};
use super::masks::Masks;
use super::results::Tuning;
use super::*;
use crate::effect::param::Value;
use crate::error::Result;
use crate::profile::results::CaseProfile;
use crate::profile::uniform_work::UniformWork;
use crate::render::outputs::{BufferOutput, Light, Purpose};
use crate::render::{Case, Outputs, RenderedImage};
use crate::scene::{Scene, SceneOptions, View};
use crate::shader::storage::{BufferLayout, Number, NumberKind};
use crate::stats::Estimate;

const SIZE: [u32; 2] = [32, 16];
/// The search judges this many moments, from the first on.
const SEARCHED: u32 = 32;

/// What the model sees of a case: the effect's parameters, and whether the search has used this moment.
#[derive(Clone, Copy)]
struct Seen {
    a: f64,
    b: f64,
    is_new: bool,
}

/// A frame takes `a + b` nanoseconds, and every answer takes a millisecond.
struct Model<'a> {
    now: &'a Cell<Duration>,
    rules: Rules,
}

#[derive(Clone, Copy)]
struct Rules {
    looks_right: fn(Seen) -> bool,
    data: fn(Seen) -> u8,
    /// What it adds to the grey, in levels. It is too little to be seen.
    drift: fn(Seen) -> f64,
    /// The last timing finds no gain.
    is_fickle: bool,
    /// How long it takes to draw a wrong image at a new moment.
    stall: Duration,
}

const PLAIN: Rules = Rules {
    looks_right: |_| true,
    data: |_| 0,
    drift: |seen| (seen.a + seen.b) / 500.0,
    is_fickle: false,
    stall: Duration::ZERO,
};

fn seen(case: &Case) -> Seen {
    let number = |name: &str| match case.variant.setting(name) {
        Some((_, Value::Numbers(numbers))) => numbers[0],
        _ => unreachable!(),
    };
    let is_searched = |moment: u32| {
        (if moment % 4 == 2 { 300.0 } else { 10.0 } * (f64::from(moment) * 0.618_034).fract() - case.view.time).abs()
            < 1e-9
    };
    Seen { a: number("a"), b: number("b"), is_new: !(0..SEARCHED).any(is_searched) }
}

impl Judge for Model<'_> {
    fn count(&mut self, _: &Case) -> Result<CaseProfile> {
        Ok(Default::default())
    }

    fn uniform_work(&mut self, _: &Case, _: &CaseProfile, _: Duration) -> Result<Vec<UniformWork>> {
        Ok(Vec::new())
    }

    fn check(&mut self, _: &Case) -> Result<(CaseProfile, Vec<String>)> {
        Ok(Default::default())
    }

    fn masks(&mut self, _: &[Case]) -> Result<Masks> {
        Ok(Masks::default())
    }

    fn accepts(&mut self, _: &Case) -> Result<bool> {
        Ok(true)
    }

    fn draw(&mut self, case: &Case) -> Result<Outputs> {
        let (seen, [width, height]) = (seen(case), case.view.size);
        let looks_right = (self.rules.looks_right)(seen);
        let stall = if seen.is_new && !looks_right { self.rules.stall } else { Duration::ZERO };
        self.now.set(self.now.get() + Duration::from_millis(1) + stall);
        let grey = if looks_right { 100 } else { 200 };
        let light = half::f16::from_f64((f64::from(grey) + (self.rules.drift)(seen)) / 255.0);
        Ok(Outputs {
            image: RenderedImage(RgbaImage::from_pixel(width, height, Rgba([grey, grey, grey, 255]))),
            images: Vec::new(),
            light: Some(Light { pixels: vec![[light; 4]; (width * height) as usize], is_srgb: false }),
            buffers: vec![BufferOutput {
                name: "data".to_owned(),
                layout: BufferLayout::Number(Number { kind: NumberKind::Unsigned, bytes: 1 }),
                purpose: Purpose::Data,
                bytes: vec![(self.rules.data)(seen)],
            }],
        })
    }

    fn draw_with_coverage(&mut self, case: &Case) -> Result<(Outputs, Vec<bool>)> {
        Ok((self.draw(case)?, vec![true; (case.view.size[0] * case.view.size[1]) as usize]))
    }

    fn time(&mut self, old: &Case, new: &Case, trial: Trial) -> Result<Option<Timing>> {
        let [old_ns, new_ns] = [old, new].map(seen).map(|seen| seen.a + seen.b);
        let value = if trial.warms_up && self.rules.is_fickle { 1.0 } else { old_ns / new_ns };
        Ok(Some(Timing { speedup: Estimate { value, spread: Some(0.001) }, old_ns, new_ns }))
    }
}

/// The run, and the `a` and `b` of the folder that it wrote. Both start at 100, and step down through 80, 65, 50, 38,
/// 25, 16, 10, 6, 3, 2 and 1.
fn tuned(rules: Rules) -> (Tuning, Option<[f64; 2]>) {
    let folder = tempfile::tempdir().unwrap();
    let param = |name| format!("[[param]]\nname = '{name}'\ntype = 'integer'\ndefault = 100\n");
    let manifest = format!("format = 1\n{}{}[[pass]]\nname = 'p'\nfragment = 'a.frag'\n", param("a"), param("b"));
    let shader = "#version 450
        layout(set = 1, binding = 0) uniform Params { int a; int b; };
        layout(location = 0) out vec4 color;
        void main() { color = vec4(a, b, 0, 1); }";
    std::fs::write(folder.path().join("effect.toml"), manifest).unwrap();
    std::fs::write(folder.path().join("a.frag"), shader).unwrap();
    let original = Original::new(&folder.path().to_str().unwrap().into()).unwrap();
    let scene = Arc::new(Scene::load("cube", &SceneOptions::default()).unwrap());
    let case = Case::new(&scene, original.variant.clone(), &View { size: SIZE, ..View::default() });
    let (output, now) = (folder.path().join("fast"), Cell::default());
    let options = TuneOptions {
        output: &output,
        max_difference: 0.05,
        max_time: Duration::from_secs(60),
        only_exact: false,
        fixed: &[],
    };
    let tuning =
        tune(&mut Model { now: &now, rules }, &|| now.get(), &original, &case, &options, &mut |_| true).unwrap();
    let written = output.exists().then(|| {
        let Seen { a, b, .. } = seen(&case.with_variant(&crate::Variant::parse(output.to_str().unwrap()).unwrap()));
        [a, b]
    });
    (tuning, written)
}

#[test]
fn the_boldest_steps_that_look_right_are_confirmed_and_written() {
    let (tuning, written) = tuned(Rules { looks_right: |seen| seen.a >= 20.0 && seen.b >= 50.0, ..PLAIN });
    assert_eq!(written, Some([25.0, 50.0]));
    assert_eq!(tuning.best.unwrap().speedup.ratio, 200.0 / 75.0);
    assert_eq!(tuning.written.unwrap().confirmed_moments, 16);
}

#[test]
fn an_edit_that_fails_only_at_a_new_moment_is_made_milder_and_the_later_one_stays() {
    let (_, written) = tuned(Rules { looks_right: |seen| !seen.is_new || seen.a >= 60.0, ..PLAIN });
    // The retreat halves its way back through the steps: from 1 until it reaches 65.
    assert_eq!(written, Some([65.0, 1.0]));
}

#[test]
fn the_retreat_blames_the_later_edit_where_the_earlier_is_sound() {
    let (_, written) = tuned(Rules { looks_right: |seen| !seen.is_new || seen.b == 100.0, ..PLAIN });
    assert_eq!(written, Some([1.0, 100.0]));
}

#[test]
fn with_no_time_to_judge_them_again_the_later_edits_go_too() {
    let looks_right = |seen: Seen| !seen.is_new || seen.a >= 60.0;
    let (tuning, written) = tuned(Rules { looks_right, stall: Duration::from_secs(60), ..PLAIN });
    assert_eq!(written, None);
    assert_eq!(tuning.warnings, ["the edits that passed the search did not hold on other moments at the full size"]);
}

#[test]
fn a_gain_that_a_fresh_run_does_not_show_is_not_written() {
    let (tuning, written) = tuned(Rules { is_fickle: true, ..PLAIN });
    assert_eq!(written, None);
    assert_eq!(tuning.warnings, ["the gain that the search saw did not hold in a fresh run"]);
}

#[test]
fn an_edit_that_changes_a_storage_buffer_is_not_kept() {
    let (_, written) = tuned(Rules { data: |seen| seen.a as u8, ..PLAIN });
    assert_eq!(written, Some([100.0, 1.0]));
}

#[test]
fn an_edit_that_changes_nothing_at_all_is_not_kept() {
    let (_, written) = tuned(Rules { drift: |seen| seen.b / 250.0, ..PLAIN });
    assert_eq!(written, Some([100.0, 1.0]));
}
