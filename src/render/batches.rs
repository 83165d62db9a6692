//! The commands of one sample. On a GPU a frame is too short to time by itself, so a sample has many.
//!
//! Each function records spans: runs of commands between two timestamps. The caller has begun the timer.

use std::ffi::{CStr, CString};
use std::rc::Rc;

use super::drawing::{Drawing, Step};
use crate::gpu::{Buffer, Commands, PassTimer};

/// One span with nothing in it.
pub fn empty_pass(commands: &mut Commands, timer: &mut PassTimer) {
    span(&[], commands, timer, |_| ());
}

/// One span of `count` frames, each of which ends after its first `passes`. A pass cannot be repeated by
/// itself, since it would meet its own depth, so its time is what it adds to those before it.
pub fn frames(drawing: &Drawing, passes: usize, count: u32, commands: &mut Commands, timer: &mut PassTimer) {
    drawing.update_uniforms(commands);
    kept_apart(&drawing.steps[..passes], count, commands, timer, |step, commands| step.run(&drawing.images, commands));
}

/// A span for each of `count` such frames. Before each, its state is put back, and writing any `evictor` pushes all
/// else out of the caches.
pub fn frames_apart(
    drawing: &Drawing,
    passes: usize,
    count: u32,
    evictor: Option<&Rc<Buffer>>,
    commands: &mut Commands,
    timer: &mut PassTimer,
) {
    drawing.update_uniforms(commands);
    for _ in 0..count {
        drawing.state.restore(commands);
        if let Some(evictor) = evictor {
            commands.full_barrier("for timing only: the frame before must finish, or it would refill the caches");
            commands.fill_buffer(evictor, "for timing only: it evicts the caches");
        }
        kept_apart(&drawing.steps[..passes], 1, commands, timer, |step, commands| step.run(&drawing.images, commands));
    }
}

/// One span of `count` frames that have the drawing's barriers and passes, but draw nothing.
pub fn barriers(drawing: &Drawing, count: u32, commands: &mut Commands, timer: &mut PassTimer) {
    drawing.state.restore(commands);
    kept_apart(&drawing.steps, count, commands, timer, |step, commands| {
        step.wait_for_images(&drawing.images, commands);
        step.render_next_to_nothing(commands);
    });
}

/// One span of `count` frames that follow each other as a game's do. Each of the `drawings` has its own render
/// targets, so their frames need not wait for each other. Some drivers stall at every barrier, whichever image
/// it names. So the drawings go through each pass together, and its barriers stand side by side.
pub fn overlapped(drawings: &[Drawing], count: u32, commands: &mut Commands, timer: &mut PassTimer) {
    drawings.iter().for_each(|drawing| drawing.update_uniforms(commands));
    span(&drawings[0].steps, commands, timer, |commands| {
        for first in (0..count as usize).step_by(drawings.len()) {
            let together = &drawings[..drawings.len().min(count as usize - first)];
            for pass in 0..drawings[0].steps.len() {
                together.iter().for_each(|drawing| drawing.steps[pass].wait_for_images(&drawing.images, commands));
                together.iter().for_each(|drawing| drawing.steps[pass].render(&drawing.images, commands));
            }
        }
    });
}

/// Each pass gets the one full barrier that it has between the timestamps of a single frame.
fn kept_apart(
    steps: &[Step],
    count: u32,
    commands: &mut Commands,
    timer: &mut PassTimer,
    record: impl Fn(&Step, &mut Commands),
) {
    span(steps, commands, timer, |commands| {
        for (index, step) in (0..count).flat_map(|_| steps).enumerate() {
            if index > 0 {
                commands.full_barrier("for timing only: passes must not overlap");
            }
            record(step, commands);
        }
    });
}

/// To the timer, the whole span is one pass. So the mark for a hang stays outside the timestamps.
fn span(steps: &[Step], commands: &mut Commands, timer: &mut PassTimer, record: impl FnOnce(&mut Commands)) {
    let names: Vec<&str> = steps.iter().map(|step| step.pass.plan.name()).collect();
    let name: Rc<CStr> = CString::new(names.join("' or '")).unwrap_or_default().into();
    timer.pass(commands, &name, record);
}
