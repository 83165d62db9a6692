//! A scene and an effect become passes. There is one renderer, and it knows no window: `bench`,
//! `render` and `view` all call it, so what is timed is what is seen.
//!
//! [`Renderer::prepare`] describes a frame as plain data, and creates all that it needs. `frame.rs` then records it.

pub mod batches;
mod blocks;
mod built_in_values;
mod cache;
mod case;
pub mod compiler_report;
mod contents;
mod describe;
mod description;
mod drawing;
pub mod dump;
pub mod explain;
mod frame;
mod layouts;
mod needs;
pub mod outputs;
mod plan;
mod pose;
mod readback;
mod rendered_image;
mod resources;
mod setup;
mod state;
mod stored_textures;
mod targets;
pub mod textures;
mod timed;
mod uniforms;

use std::rc::Rc;
use std::sync::{Arc, Weak};
use std::time::Duration;

use crate::effect::Variant;
use crate::error::Result;
use crate::gpu::{Buffer, Commands, Device, DeviceOptions, Invocations, PassTimer, Statistics, TimestampPools};
use crate::patience::Wait;
use crate::scene::{Part, Scene, View};
pub use case::{CacheState, Case, GRID, NO_MODEL};
pub use drawing::Drawing;
pub use layouts::{can_store, layout_of, stage_flag};
pub use needs::{is_srgb, work_ahead};
pub use outputs::Outputs;
pub use plan::{Planned, Role};
pub use rendered_image::{RenderedImage, encode_png};
use resources::Resources;
pub use setup::Overrides;
pub use setup::counters::WORDS_A_PIXEL;
pub use targets::{Reading, TargetOptions};

/// A GPU, and what has been put on it. Meshes, textures and pipelines stay there for as long as
/// their scene or effect lives.
pub struct Renderer {
    slot: FrameSlot,
    readback: Option<Rc<Buffer>>,
    /// The last effect that was run through its earlier frames for the sake of a rewritten copy.
    history: Option<History>,
    resources: Resources,
    pub(crate) timestamp_pools: Rc<TimestampPools>,
    pub(crate) device: Rc<Device>,
}

struct History {
    drawing: Drawing,
    parts: Weak<Vec<Part>>,
}

/// What one frame in flight needs of its own.
struct FrameSlot {
    pub commands: Commands,
    pub timer: PassTimer,
}

impl FrameSlot {
    pub fn record(&mut self, drawing: &Drawing) -> Result<()> {
        self.commands.begin()?;
        drawing.record_timed(&mut self.commands, &mut self.timer);
        Ok(())
    }
}

impl Renderer {
    /// Opens a GPU. It needs no window.
    pub fn new(options: &DeviceOptions) -> Result<Self> {
        Self::on(Device::new(options, None)?)
    }

    pub(crate) fn on(device: Rc<Device>) -> Result<Self> {
        let timestamp_pools = TimestampPools::new(&device);
        let slot = FrameSlot {
            commands: Commands::new(&device, "frame")?,
            timer: PassTimer::new(&timestamp_pools, PassTimer::MOST_PASSES)?,
        };
        Ok(Self { slot, readback: None, history: None, resources: Resources::new(&device)?, timestamp_pools, device })
    }

    /// The GPU's name.
    pub fn device_name(&self) -> &str {
        &self.device.adapter.name
    }

    /// Draws one image.
    pub fn render(&mut self, scene: &Scene, variant: &Variant, view: &View) -> Result<RenderedImage> {
        let drawing = self.prepare(scene, variant, view)?;
        self.draw(&drawing)
    }

    pub(crate) fn prepare(&mut self, scene: &Scene, variant: &Variant, view: &View) -> Result<Drawing> {
        self.prepare_with(scene, variant, view, Overrides::default())
    }

    /// Those that a drawing of the case would have. It compiles nothing.
    pub(crate) fn passes_of(&mut self, Case { scene, variant, view, .. }: &Case) -> Result<Vec<Planned>> {
        let grid = variant.grid().map(|(radius, segments)| scene.grid(radius, segments)).transpose()?;
        setup::passes(&mut self.resources, grid.as_ref().unwrap_or(scene), variant, view)
    }

    pub(crate) fn prepare_with(
        &mut self,
        scene: &Scene,
        variant: &Variant,
        view: &View,
        overrides: Overrides,
    ) -> Result<Drawing> {
        self.resources.drop_unused();
        let is_rewritten = overrides.rewrite.is_some() || overrides.stays_inside;
        let drawing = setup::prepare(&mut self.resources, scene, variant, view, overrides);
        // After a failure, some of what is cached may never have been filled.
        let mut drawing =
            self.resources.uploader.finish().and(drawing).inspect_err(|_| self.resources.forget_uploads())?;
        let last = view.frames.unwrap_or(if variant.reads_earlier_frames() { 60 } else { 1 }) - 1;
        if last > 0 && variant.has_state() {
            match is_rewritten {
                true => self.take_state_of_original(&drawing, scene, variant, view)?,
                false => self.run_earlier_frames(&mut drawing, last)?,
            }
        }
        drawing.go_to_frame(last, variant, view).map(|()| drawing)
    }

    /// Each has a submission of its own, so that none is long enough to look like a hang.
    fn run_earlier_frames(&mut self, drawing: &mut Drawing, count: u32) -> Result<()> {
        let (variant, view) = (drawing.variant.clone(), drawing.view.clone());
        let mut wait = Wait::new("running the earlier frames");
        for frame in 0..count {
            wait.is_over(Duration::MAX);
            drawing.go_to_frame(frame, &variant, &view)?;
            self.slot.record(drawing)?;
            drawing.carry_over(&mut self.slot.commands);
            self.slot.commands.submit()?;
        }
        self.slot.commands.wait()
    }

    /// A rewritten shader would count the earlier frames too, or leave other data behind. And only the last frame is
    /// known to stay inside its buffers.
    fn take_state_of_original(
        &mut self,
        drawing: &Drawing,
        scene: &Scene,
        variant: &Variant,
        view: &View,
    ) -> Result<()> {
        let is_it = |History { drawing, parts }: &History| {
            parts.as_ptr() == Arc::as_ptr(&scene.parts)
                && drawing.view == *view
                && drawing.variant.has_effect_of(variant)
                && drawing.variant.values == variant.values
        };
        let history = match self.history.take().filter(is_it) {
            Some(history) => history,
            None => History { drawing: self.prepare(scene, variant, view)?, parts: Arc::downgrade(&scene.parts) },
        };
        self.slot.commands.begin()?;
        drawing.state.copy_from(&self.history.insert(history).drawing.state, &mut self.slot.commands);
        self.slot.commands.submit()?;
        self.slot.commands.wait()
    }

    pub(crate) fn draw(&mut self, drawing: &Drawing) -> Result<RenderedImage> {
        self.slot.record(drawing)?;
        self.finish_with_image(drawing)
    }

    /// The same, with the shaders' invocations where the device counts them.
    pub(crate) fn draw_counting(&mut self, drawing: &Drawing) -> Result<(RenderedImage, Option<Invocations>)> {
        let Some(statistics) = Statistics::new(&self.device)? else { return Ok((self.draw(drawing)?, None)) };
        let FrameSlot { commands, timer } = &mut self.slot;
        commands.begin()?;
        statistics.around(commands, |commands| drawing.record_timed(commands, timer));
        Ok((self.finish_with_image(drawing)?, statistics.read()?))
    }

    fn finish_with_image(&mut self, drawing: &Drawing) -> Result<RenderedImage> {
        let pixels = self.finish_with_readback(drawing.output())?;
        Ok(RenderedImage::from_target(drawing.output().spec.size, pixels, drawing.is_transparent(), drawing.is_srgb()))
    }

    /// Frees the GPU. Dropping does that too, but only this reports what the validation layer said.
    pub fn close(self) -> Result<()> {
        let device = self.device.clone();
        drop(self);
        device.close()
    }
}

#[cfg(test)]
mod tests;
