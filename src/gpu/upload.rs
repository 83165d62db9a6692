//! Carries meshes and textures to device-local memory, through one small staging buffer.

use std::rc::Rc;

use ash::vk;

use super::transfer::{Rows, Texel};
use super::{Buffer, Commands, Device, Image, ImageSpec, ImageState, Indices, Place};
use crate::error::Result;

const STAGING_BYTES: u64 = 4 << 20;

pub struct Uploader {
    commands: Commands,
    /// It exists only from an upload until [`Self::finish`].
    staging: Option<Rc<Buffer>>,
    used: u64,
}

/// Where bytes wait to be copied.
struct Staged {
    buffer: Rc<Buffer>,
    offset: u64,
}

impl Uploader {
    pub fn new(device: &Rc<Device>) -> Result<Self> {
        Ok(Self { commands: Commands::new(device, "upload")?, staging: None, used: 0 })
    }

    /// The buffer is ready after [`Self::finish`].
    pub fn buffer(&mut self, name: &str, usage: vk::BufferUsageFlags, bytes: &[u8]) -> Result<Rc<Buffer>> {
        let usage = usage | vk::BufferUsageFlags::TRANSFER_DST;
        let buffer = Buffer::new(&self.commands.device, name, bytes.len() as u64, usage, Place::Device)?;
        for (piece, dst_offset) in bytes.chunks(STAGING_BYTES as usize).zip((0..).step_by(STAGING_BYTES as usize)) {
            let staged = self.stage(piece)?;
            let copy = vk::BufferCopy { src_offset: staged.offset, dst_offset, size: piece.len() as u64 };
            self.commands.copy_to_buffer(&staged.buffer, &buffer, copy);
        }
        Ok(buffer)
    }

    pub fn indices(&mut self, indices: &[u32]) -> Result<Indices> {
        Indices::stored_by(indices, |bytes| self.buffer("indices", vk::BufferUsageFlags::INDEX_BUFFER, bytes))
    }

    /// A 2D texture with these mip levels. It is ready to sample after [`Self::finish`].
    pub fn image(&mut self, name: &str, format: vk::Format, size: [u32; 2], levels: Vec<&[u8]>) -> Result<Rc<Image>> {
        let spec =
            ImageSpec { levels: levels.len() as u32, ..ImageSpec::new(size, format, vk::ImageUsageFlags::SAMPLED) };
        self.image_as(name, spec, &[levels])
    }

    /// `faces` has the mip levels of each face, layer or slice. With none, the image holds zeros.
    pub fn image_as(&mut self, name: &str, spec: ImageSpec, faces: &[Vec<&[u8]>]) -> Result<Rc<Image>> {
        let spec = ImageSpec { usage: spec.usage | vk::ImageUsageFlags::TRANSFER_DST, ..spec };
        let (image, texel, size) = (Image::new(&self.commands.device, name, spec)?, Texel::of(spec.format), spec.size);
        self.begin()?;
        if faces.is_empty() || faces[0].len() < spec.levels as usize {
            self.commands.clear_image(&image);
            self.commands.transition(&image, ImageState::CopyTarget, "the clear must finish before the copies");
        } else {
            self.commands.discard(&image, ImageState::CopyTarget);
        }
        for (levels, layer) in faces.iter().zip(0..) {
            for (bytes, level) in levels.iter().zip(0..) {
                let [width, height] = size.map(|side| (side >> level).max(1));
                let texel_rows = STAGING_BYTES / texel.row_bytes(width);
                let step = texel_rows as u32 * texel.side;
                for (piece, first) in
                    bytes.chunks((texel_rows * texel.row_bytes(width)) as usize).zip((0..).step_by(step as usize))
                {
                    let staged = self.stage(piece)?;
                    self.commands.copy_to_image(
                        &staged.buffer,
                        staged.offset,
                        &image,
                        Rows { layer, level, rows: first..height.min(first + step) },
                    );
                }
            }
        }
        self.commands.transition(
            &image,
            ImageState::Sampled,
            "the copies must finish before a shader reads the texture",
        );
        Ok(image)
    }

    /// Waits for every upload, and frees the staging buffer.
    pub fn finish(&mut self) -> Result<()> {
        let sent = self.send();
        self.staging = None;
        sent
    }

    fn begin(&mut self) -> Result<()> {
        if self.commands.is_recording() { Ok(()) } else { self.commands.begin() }
    }

    /// A full staging buffer is sent off first.
    fn stage(&mut self, bytes: &[u8]) -> Result<Staged> {
        if self.used + bytes.len() as u64 > STAGING_BYTES {
            self.send()?;
        }
        self.begin()?;
        let usage = vk::BufferUsageFlags::TRANSFER_SRC;
        let buffer = match self.staging.take() {
            Some(buffer) => buffer,
            None => Buffer::new(&self.commands.device, "staging", STAGING_BYTES, usage, Place::Upload)?,
        };
        let offset = self.used;
        // SAFETY: only these commands read the staging buffer, and they are recording, not pending.
        unsafe { buffer.write(offset, bytes) };
        self.used = (offset + bytes.len() as u64).next_multiple_of(16);
        self.staging = Some(buffer.clone());
        Ok(Staged { buffer, offset })
    }

    fn send(&mut self) -> Result<()> {
        self.used = 0;
        if self.commands.is_recording() {
            self.commands.full_barrier("the copies must be visible to all that comes later");
            self.commands.submit()?;
            self.commands.wait()?;
        }
        Ok(())
    }
}
