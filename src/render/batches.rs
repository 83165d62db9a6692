//! Many frames between one pair of timestamps, for a GPU on which one frame is too short to time.

use std::ffi::{CStr, CString};
use std::rc::Rc;

use super::drawing::{Drawing, Step};
use crate::gpu::{Commands, PassTimer};

pub fn empty_pass(commands: &mut Commands, timer: &mut PassTimer) {
    timed(&[], commands, timer, |_| ());
}

/// Frames that end after their first `passes`. A pass cannot be repeated by itself, since it would meet
/// its own depth, so its time is what it adds to those before it.
pub fn frames(drawing: &Drawing, passes: usize, count: u32, commands: &mut Commands, timer: &mut PassTimer) {
    drawing.update_uniforms(commands);
    kept_apart(&drawing.steps[..passes], count, commands, timer, Step::render);
}

pub fn barriers(drawing: &Drawing, count: u32, commands: &mut Commands, timer: &mut PassTimer) {
    kept_apart(&drawing.steps, count, commands, timer, |_, _| ());
}

/// As a game's frames follow each other: each has targets that the last few did not use, so it need not
/// wait for them. The drawings' first barriers stand together, since some drivers stall at every barrier.
pub fn overlapped(drawings: &[Drawing], count: u32, commands: &mut Commands, timer: &mut PassTimer) {
    drawings.iter().for_each(|drawing| drawing.update_uniforms(commands));
    timed(&drawings[0].steps, commands, timer, |commands| {
        for first in (0..count as usize).step_by(drawings.len()) {
            let drawings = &drawings[..drawings.len().min(count as usize - first)];
            drawings.iter().for_each(|drawing| drawing.steps[0].wait_for_images(commands));
            for drawing in drawings {
                drawing.steps[0].render(commands);
                for step in &drawing.steps[1..] {
                    step.wait_for_images(commands);
                    step.render(commands);
                }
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
    render: fn(&Step, &mut Commands),
) {
    timed(steps, commands, timer, |commands| {
        for (index, step) in (0..count).flat_map(|_| steps).enumerate() {
            if index > 0 {
                commands.full_barrier("for timing only: passes must not overlap");
            }
            step.wait_for_images(commands);
            render(step, commands);
        }
    });
}

/// To the timer, the whole batch is one pass. So the mark for a hang stays outside the timestamps.
fn timed(steps: &[Step], commands: &mut Commands, timer: &mut PassTimer, record: impl FnOnce(&mut Commands)) {
    let names: Vec<&str> = steps.iter().map(|step| step.pass.name()).collect();
    let name: Rc<CStr> = CString::new(names.join("' or '")).unwrap_or_default().into();
    timer.begin_frame(commands, 1);
    timer.pass(commands, &name, record);
}
