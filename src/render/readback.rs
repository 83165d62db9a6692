//! Brings what a frame has written to the host.

use std::rc::Rc;

use ash::vk::{BufferUsageFlags, Format};

use super::outputs::{BufferOutput, ImageOutput, Light, Purpose, WrittenImage};
use super::plan::Planned;
use super::{Case, Drawing, Outputs, Overrides, Reading, RenderedImage, Renderer, TargetOptions};
use crate::error::Result;
use crate::gpu::{Buffer, Image, Place};
use crate::shader::description::{Resource, Source};
use crate::shader::pixel_format::PixelFormat;

impl Renderer {
    pub(crate) fn prepare_to_read(&mut self, case: &Case, reading: Reading) -> Result<Drawing> {
        let overrides = Overrides { targets: TargetOptions { set: 0, reading }, ..Overrides::default() };
        self.prepare_with(&case.scene, &case.variant, &case.view, overrides)
    }

    /// Prepares and draws a case, and reads back all that it has written.
    pub(crate) fn outputs_of(&mut self, case: &Case, reading: Reading) -> Result<Outputs> {
        let drawing = self.prepare_to_read(case, reading)?;
        self.outputs(&drawing)
    }

    /// Draws a frame, and reads back all that the drawing allows.
    pub(crate) fn outputs(&mut self, drawing: &Drawing) -> Result<Outputs> {
        self.slot.commands.begin()?;
        drawing.record(&mut self.slot.commands);
        let (output, is_srgb) = (drawing.output(), drawing.is_srgb());
        let mut pixels = self.finish_with_readback(output)?;
        let mut light: Option<Light> = None;
        if output.spec.format == Format::R16G16B16A16_SFLOAT {
            pixels = light.insert(Light::new(&pixels, is_srgb)).exposed(1.0);
        }
        let image = RenderedImage::from_target(output.spec.size, pixels, drawing.is_transparent(), is_srgb);
        let images = drawing.written.iter().map(|written| self.read_image(drawing, written)).collect::<Result<_>>()?;
        let buffers = drawing.state.buffers.iter().map(|buffer| self.read_storage(drawing, buffer));
        Ok(Outputs { image, images, buffers: buffers.collect::<Result<_>>()?, light })
    }

    fn read_image(&mut self, drawing: &Drawing, written: &WrittenImage) -> Result<ImageOutput> {
        let image = &drawing.images[written.image];
        self.slot.commands.begin()?;
        let mut bytes = self.finish_with_readback(image)?;
        if written.format == PixelFormat::Depth {
            bytes = depth_as_floats(bytes, image.spec.format);
        }
        if written.is_bottom_up {
            bytes = bytes.rchunks(bytes.len() / image.spec.size[1] as usize).flatten().copied().collect();
        }
        Ok(ImageOutput { written: written.clone(), size: image.spec.size, bytes })
    }

    fn read_storage(&mut self, drawing: &Drawing, buffer: &Rc<Buffer>) -> Result<BufferOutput> {
        let mut uses: Vec<&Resource> = Vec::new();
        for (Planned { program, .. }, _) in drawing.passes() {
            let own = program.bindings().filter(|binding| binding.name == buffer.name);
            uses.extend(own.map(|binding| &binding.resource).max_by_key(|used| writes(used)));
        }
        let Some(Resource::StorageBuffer { layout, .. }) = uses.first() else { unreachable!("a pass has declared it") };
        let purpose = match uses.iter().rposition(|used| writes(used)) {
            None => Purpose::Input,
            Some(last) if last + 1 < uses.len() => Purpose::PassedOn,
            Some(_) => Purpose::Data,
        };
        Ok(BufferOutput {
            name: buffer.name.clone(),
            layout: layout.clone(),
            purpose,
            bytes: self.read_buffer(buffer)?,
        })
    }

    /// What an instrumented pass has counted in one of its buffers, once its image has been drawn.
    pub(crate) fn counts(&mut self, drawing: &Drawing, step: usize, source: Source) -> Result<Vec<u32>> {
        let Some(counters) = drawing.counters.iter().find(|found| (found.step, found.source) == (step, source)) else {
            return Ok(Vec::new());
        };
        Ok(bytemuck::pod_collect_to_vec(&self.read_buffer(&counters.buffer)?))
    }

    pub(super) fn read_buffer(&mut self, buffer: &Rc<Buffer>) -> Result<Vec<u8>> {
        let readback =
            Buffer::new(&self.device, "readback", buffer.size, BufferUsageFlags::TRANSFER_DST, Place::Readback)?;
        self.slot.commands.begin()?;
        self.slot.commands.read_back_buffer(buffer, &readback);
        self.slot.commands.submit()?;
        self.slot.commands.wait()?;
        Ok(readback.read())
    }

    /// Ends the commands that are being recorded with a copy of the image.
    pub(super) fn finish_with_readback(&mut self, image: &Rc<Image>) -> Result<Vec<u8>> {
        let size = image.copied_bytes();
        let readback = match self.readback.take().filter(|buffer| buffer.size == size) {
            Some(buffer) => buffer,
            None => Buffer::new(&self.device, "readback", size, BufferUsageFlags::TRANSFER_DST, Place::Readback)?,
        };
        self.slot.commands.read_back(image, &readback);
        self.slot.commands.submit()?;
        self.slot.commands.wait()?;
        Ok(self.readback.insert(readback).read())
    }
}

fn writes(resource: &Resource) -> bool {
    resource.access().is_some_and(|access| access.writes)
}

fn depth_as_floats(bytes: Vec<u8>, format: Format) -> Vec<u8> {
    let (width, most): (usize, u32) = match format {
        Format::D16_UNORM => (2, 0xffff),
        Format::X8_D24_UNORM_PACK32 => (4, 0xff_ffff),
        _ => return bytes,
    };
    let whole = |one: &[u8]| one.iter().rev().fold(0, |word: u32, &byte| word << 8 | u32::from(byte));
    bytes.chunks(width).flat_map(|one| ((whole(one) & most) as f32 / most as f32).to_le_bytes()).collect()
}
