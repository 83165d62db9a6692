//! Carries meshes and textures to device-local memory, through one small staging buffer.

use std::rc::Rc;

use ash::vk;

use super::transfer::PIXEL_BYTES;
use super::{Buffer, Commands, Device, Image, ImageSpec, Indices, Place, State};
use crate::error::Result;

const STAGING_BYTES: u64 = 4 << 20;

pub struct Uploader {
    commands: Commands,
    staging: Rc<Buffer>,
    used: u64,
}

impl Uploader {
    pub fn new(device: &Rc<Device>) -> Result<Self> {
        let staging = Buffer::new(device, "staging", STAGING_BYTES, vk::BufferUsageFlags::TRANSFER_SRC, Place::Upload)?;
        Ok(Self { commands: Commands::new(device, "upload")?, staging, used: 0 })
    }

    /// The buffer is ready after [`Self::finish`].
    pub fn buffer(&mut self, name: &str, usage: vk::BufferUsageFlags, bytes: &[u8]) -> Result<Rc<Buffer>> {
        let usage = usage | vk::BufferUsageFlags::TRANSFER_DST;
        let buffer = Buffer::new(&self.commands.device, name, bytes.len() as u64, usage, Place::Device)?;
        for (piece, dst_offset) in bytes.chunks(STAGING_BYTES as usize).zip((0..).step_by(STAGING_BYTES as usize)) {
            let copy = vk::BufferCopy { src_offset: self.stage(piece)?, dst_offset, size: piece.len() as u64 };
            self.commands.copy_to_buffer(&self.staging, &buffer, copy);
        }
        Ok(buffer)
    }

    pub fn indices(&mut self, indices: &[u32]) -> Result<Indices> {
        Indices::stored_by(indices, |bytes| self.buffer("indices", vk::BufferUsageFlags::INDEX_BUFFER, bytes))
    }

    /// `levels` are the mip levels' pixels. The image is ready to sample after [`Self::finish`].
    pub fn image(&mut self, name: &str, format: vk::Format, size: [u32; 2], levels: &[&[u8]]) -> Result<Rc<Image>> {
        let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
        let spec = ImageSpec { levels: levels.len() as u32, ..ImageSpec::new(size, format, usage) };
        let image = Image::new(&self.commands.device, name, spec)?;
        self.stage(&[])?;
        self.commands.discard(&image, State::CopyTarget);
        for (pixels, level) in levels.iter().zip(0..) {
            let row_bytes = PIXEL_BYTES as usize * (size[0] >> level).max(1) as usize;
            let rows_a_piece = STAGING_BYTES as usize / row_bytes;
            for (piece, first_row) in pixels.chunks(rows_a_piece * row_bytes).zip((0..).step_by(rows_a_piece)) {
                let offset = self.stage(piece)?;
                self.commands.copy_to_image(
                    &self.staging,
                    offset,
                    &image,
                    level,
                    first_row..first_row + (piece.len() / row_bytes) as u32,
                );
            }
        }
        self.commands.transition(&image, State::Sampled, "the copies must finish before a shader reads the texture");
        Ok(image)
    }

    /// Returns where the bytes are. A full staging buffer is sent off first.
    fn stage(&mut self, bytes: &[u8]) -> Result<u64> {
        if self.used + bytes.len() as u64 > STAGING_BYTES {
            self.finish()?;
        }
        if !self.commands.is_recording() {
            self.commands.begin()?;
        }
        let offset = self.used;
        // SAFETY: only these commands read the staging buffer, and they are recording, not pending.
        unsafe { self.staging.write(offset, bytes) };
        self.used = (offset + bytes.len() as u64).next_multiple_of(16);
        Ok(offset)
    }

    pub fn finish(&mut self) -> Result<()> {
        self.used = 0;
        if self.commands.is_recording() {
            self.commands.full_barrier("the copies must be visible to all that comes later");
            self.commands.submit()?;
            self.commands.wait()?;
        }
        Ok(())
    }
}
