//! What one frame leaves for the next.
//!
//! Each such image or buffer exists twice. Passes write the working copy, and the saved one stays as the last frame
//! left it. So a frame can be timed again and again, and only `carry_over` moves on to the next.

use std::rc::Rc;

use crate::gpu::{Buffer, Commands, Image, ImageState, Scope};

pub struct Carried<T> {
    pub working: Rc<T>,
    pub saved: Rc<T>,
    /// Where the frame changes it in place: the copy that each repeat must start from.
    pub start: Option<Rc<T>>,
}

#[derive(Default)]
pub struct FrameState {
    /// Every storage buffer, under the name that the passes have for it.
    pub buffers: Vec<Rc<Buffer>>,
    pub carried_buffers: Vec<Carried<Buffer>>,
    pub carried_images: Vec<Carried<Image>>,
}

impl FrameState {
    pub fn needs_restoring(&self) -> bool {
        self.carried_buffers.iter().any(|found| found.start.is_some())
            || self.carried_images.iter().any(|found| found.start.is_some())
    }

    /// It comes before a frame, outside its timestamps.
    pub fn restore(&self, commands: &mut Commands) {
        if self.needs_restoring() {
            let buffers = self.carried_buffers.iter().filter_map(|found| Some([found.start.as_ref()?, &found.working]));
            let images = self.carried_images.iter().filter_map(|found| Some([found.start.as_ref()?, &found.working]));
            copy(buffers, images, commands, "not timed: each repeat of the frame starts from the same state");
        }
    }

    /// Makes what the last frame wrote the start of the next.
    pub fn carry_over(&self, commands: &mut Commands) {
        let buffers = self.carried_buffers.iter().map(|found| [&found.working, &found.saved]);
        let images = self.carried_images.iter().map(|found| [&found.working, &found.saved]);
        copy(buffers, images, commands, "the frame must finish before its results are saved");
    }

    /// `other` is the state of the same effect at the same size.
    pub fn copy_from(&self, other: &Self, commands: &mut Commands) {
        let buffers =
            other.carried_buffers.iter().zip(&self.carried_buffers).map(|(from, to)| [&from.saved, &to.saved]);
        let images = other.carried_images.iter().zip(&self.carried_images).map(|(from, to)| [&from.saved, &to.saved]);
        copy(buffers, images, commands, "the earlier frames must finish");
    }
}

/// Between frames every image rests ready to be read, so recorded frames can be submitted in any order.
fn copy<'a>(
    buffers: impl Iterator<Item = [&'a Rc<Buffer>; 2]>,
    images: impl Iterator<Item = [&'a Rc<Image>; 2]>,
    commands: &mut Commands,
    why: &'static str,
) {
    commands.full_barrier(why);
    buffers.for_each(|[from, to]| commands.copy_buffer(from, to));
    for [from, to] in images {
        commands.copy_image(from, to);
        [from, to].into_iter().for_each(|image| {
            commands.transition(image, ImageState::Sampled, "the copy must finish before a pass uses it")
        });
    }
    commands.barrier(Scope::TRANSFER_WRITES, Scope::STORAGE, "the shaders must see the copies");
}
