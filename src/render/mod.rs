//! A scene and an effect become passes. There is one renderer, and it knows no window: `bench`,
//! `render` and `view` all call it, so what is timed is what is seen.
//!
//! [`Renderer::prepare`] creates all that a frame needs. `frame.rs` then records it.

pub mod batches;
mod blocks;
mod built_in_values;
mod cache;
mod case;
pub mod compiler_report;
mod drawing;
pub mod explain;
mod frame;
mod layouts;
mod needs;
mod plan;
mod rendered_image;
mod resources;
mod setup;
mod targets;
pub mod textures;
mod uniforms;

use std::rc::Rc;

use ash::vk;

use crate::effect::Variant;
use crate::error::Result;
use crate::gpu::{
    Buffer, Commands, Device, DeviceOptions, Image, Invocations, PassTimer, Place, Statistics, TimestampPools,
};
use crate::scene::{Scene, View};
use crate::shader::description::Source;
pub use case::{CacheState, Case, GRID, NO_MODEL};
pub use drawing::Drawing;
pub use layouts::layout_of;
pub use needs::{is_srgb, work_ahead};
pub use plan::{Planned, Role};
pub use rendered_image::{RenderedImage, encode_png};
use resources::Resources;
pub use setup::Overrides;
pub use setup::counters::WORDS_A_PIXEL;
pub use targets::TargetOptions;

/// A GPU, and what has been put on it. Meshes, textures and pipelines stay there for as long as
/// their scene or effect lives.
pub struct Renderer {
    slot: FrameSlot,
    readback: Option<Rc<Buffer>>,
    resources: Resources,
    pub(crate) timestamp_pools: Rc<TimestampPools>,
    pub(crate) device: Rc<Device>,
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
        Ok(Self { slot, readback: None, resources: Resources::new(&device)?, timestamp_pools, device })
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

    pub(crate) fn prepare_with(
        &mut self,
        scene: &Scene,
        variant: &Variant,
        view: &View,
        overrides: Overrides,
    ) -> Result<Drawing> {
        self.resources.drop_unused();
        let drawing = setup::prepare(&mut self.resources, scene, variant, view, overrides);
        // After a failure, some of what is cached may never have been filled.
        self.resources.uploader.finish().and(drawing).inspect_err(|_| self.resources.forget_uploads())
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

    /// The light in each pixel, before it is encoded or cut off at white. Its alpha is premultiplied.
    pub(crate) fn light(&mut self, scene: &Scene, variant: &Variant, view: &View) -> Result<Vec<[f32; 4]>> {
        let targets = TargetOptions { unclamped: true, ..TargetOptions::default() };
        let drawing = self.prepare_with(scene, variant, view, Overrides { targets, rewrite: None })?;
        self.slot.commands.begin()?;
        drawing.record(&mut self.slot.commands);
        let halves: Vec<[u16; 4]> = bytemuck::pod_collect_to_vec(&self.finish_with_readback(drawing.output())?);
        Ok(halves.into_iter().map(|pixel| pixel.map(|bits| half::f16::from_bits(bits).to_f32())).collect())
    }

    /// What an instrumented pass has counted in one of its buffers, once its image has been drawn.
    pub(crate) fn counts(&mut self, drawing: &Drawing, step: usize, source: Source) -> Result<Vec<u32>> {
        let Some(counters) = drawing.counters.iter().find(|found| (found.step, found.source) == (step, source)) else {
            return Ok(Vec::new());
        };
        let readback = Buffer::new(
            &self.device,
            "readback",
            counters.buffer.size,
            vk::BufferUsageFlags::TRANSFER_DST,
            Place::Readback,
        )?;
        self.slot.commands.begin()?;
        self.slot.commands.read_back_buffer(&counters.buffer, &readback);
        self.slot.commands.submit()?;
        self.slot.commands.wait()?;
        Ok(bytemuck::pod_collect_to_vec(&readback.read()))
    }

    fn finish_with_readback(&mut self, image: &Rc<Image>) -> Result<Vec<u8>> {
        let size = image.copied_bytes();
        let readback = match self.readback.take().filter(|buffer| buffer.size == size) {
            Some(buffer) => buffer,
            None => Buffer::new(&self.device, "readback", size, vk::BufferUsageFlags::TRANSFER_DST, Place::Readback)?,
        };
        self.slot.commands.read_back(image, &readback);
        self.slot.commands.submit()?;
        self.slot.commands.wait()?;
        Ok(self.readback.insert(readback).read())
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
