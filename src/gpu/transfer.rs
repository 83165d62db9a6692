//! The commands that copy.

use std::ops::Range;
use std::rc::Rc;

use ash::vk;

use super::{Buffer, Commands, Image, ImageState, Scope};

/// A format's smallest piece: a pixel, or a compressed block of 4 by 4.
#[derive(Clone, Copy)]
pub(super) struct Texel {
    pub side: u32,
    pub bytes: u32,
}

impl Texel {
    pub fn of(format: vk::Format) -> Self {
        use vk::Format as F;
        let is_block = (F::BC1_RGB_UNORM_BLOCK.as_raw()..=F::BC7_SRGB_BLOCK.as_raw()).contains(&format.as_raw());
        let bytes: u32 = match format {
            F::R8_UNORM => 1,
            F::R16_UNORM => 2,
            F::R8G8B8A8_UNORM | F::R8G8B8A8_SRGB => 4,
            F::R16G16B16A16_UNORM
            | F::R16G16B16A16_SFLOAT
            | F::BC1_RGBA_UNORM_BLOCK
            | F::BC1_RGBA_SRGB_BLOCK
            | F::BC4_UNORM_BLOCK => 8,
            _ if is_block => 16,
            _ => panic!("no image of {format:?} is copied"),
        };
        Self { side: if is_block { 4 } else { 1 }, bytes }
    }

    /// Of one row of pixels or of blocks.
    pub fn row_bytes(self, width: u32) -> u64 {
        u64::from(width.div_ceil(self.side) * self.bytes)
    }
}

impl Image {
    /// What its first level takes in a buffer.
    pub fn copied_bytes(&self) -> u64 {
        let (texel, [width, height]) = (Texel::of(self.spec.format), self.spec.size);
        texel.row_bytes(width) * u64::from(height.div_ceil(texel.side))
    }
}

/// Some rows of pixels of one layer and mip level.
pub(super) struct Rows {
    pub layer: u32,
    pub level: u32,
    pub rows: Range<u32>,
}

/// They are packed tightly in the buffer, from `offset` on.
fn region(image: &Image, Rows { layer, level, rows }: Rows, buffer: &Buffer, offset: u64) -> vk::BufferImageCopy {
    let ([width, height], texel) = (image.spec.size.map(|side| (side >> level).max(1)), Texel::of(image.spec.format));
    let bytes = texel.row_bytes(width) * u64::from((rows.end - rows.start).div_ceil(texel.side));
    assert!(layer < image.spec.layers() && rows.end <= height && offset + bytes <= buffer.size);
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).mip_level(level);
    vk::BufferImageCopy::default()
        .buffer_offset(offset)
        .image_subresource(layers.base_array_layer(layer).layer_count(1))
        .image_offset(vk::Offset3D::default().y(rows.start as i32))
        .image_extent(vk::Extent3D { width, height: rows.end - rows.start, depth: 1 })
}

impl Commands {
    /// The bytes travel inside the command buffer, so frames in flight need no copies of the block.
    pub fn update_buffer(&mut self, block: &Rc<Buffer>, bytes: &[u8]) {
        const MOST_BYTES: usize = 65536;
        assert!(bytes.len() as u64 <= block.size && bytes.len().is_multiple_of(4));
        self.hold(block);
        for (piece, offset) in bytes.chunks(MOST_BYTES).zip((0..).step_by(MOST_BYTES)) {
            // SAFETY: the block is held, and the piece fits both it and the command's limit.
            unsafe { self.device.raw.cmd_update_buffer(self.outside_rendering(), block.handle.raw, offset, piece) };
            let detail = format_args!("'{}', {} bytes", block.name, piece.len());
            self.explain("vkCmdUpdateBuffer", detail, "before the first timestamp, so it is not timed");
        }
    }

    /// Writes zeros over the whole buffer.
    pub fn fill_buffer(&mut self, buffer: &Rc<Buffer>, why: &'static str) {
        self.hold(buffer);
        // SAFETY: the buffer is held.
        unsafe { self.device.raw.cmd_fill_buffer(self.outside_rendering(), buffer.handle.raw, 0, vk::WHOLE_SIZE, 0) };
        self.explain("vkCmdFillBuffer", format_args!("'{}'", buffer.name), why);
    }

    pub(super) fn copy_to_buffer(&mut self, from: &Rc<Buffer>, to: &Rc<Buffer>, copy: vk::BufferCopy) {
        assert!(copy.src_offset + copy.size <= from.size && copy.dst_offset + copy.size <= to.size);
        self.hold(from);
        self.hold(to);
        // SAFETY: both buffers are held, and the ranges are inside them.
        unsafe { self.device.raw.cmd_copy_buffer(self.outside_rendering(), from.handle.raw, to.handle.raw, &[copy]) };
        self.explain("vkCmdCopyBuffer", format_args!("to '{}'", to.name), "");
    }

    pub(super) fn copy_to_image(&mut self, from: &Rc<Buffer>, offset: u64, to: &Rc<Image>, rows: Rows) {
        let regions = [region(to, rows, from, offset)];
        self.hold(from);
        self.hold(to);
        let (buffer, layout) = (self.outside_rendering(), ImageState::CopyTarget.layout());
        // SAFETY: both are held, `region` has checked the range, and the image is a copy target.
        unsafe { self.device.raw.cmd_copy_buffer_to_image(buffer, from.handle.raw, to.raw, layout, &regions) };
        self.explain("vkCmdCopyBufferToImage", format_args!("to '{}'", to.name), "");
    }

    /// Copies an image to where the host can read it after the fence.
    pub fn read_back(&mut self, from: &Rc<Image>, to: &Rc<Buffer>) {
        let regions = [region(from, Rows { layer: 0, level: 0, rows: 0..from.spec.size[1] }, to, 0)];
        // Vulkan needs none here. Debian 12's validation layer sees a hazard without it.
        self.full_barrier("no earlier command may still be using the memory that the copy writes");
        self.transition(from, ImageState::CopySource, "drawing must finish before the copy reads the image");
        self.hold(to);
        let (buffer, layout) = (self.outside_rendering(), ImageState::CopySource.layout());
        // SAFETY: both are held, `region` has checked the range, and the image is a copy source.
        unsafe { self.device.raw.cmd_copy_image_to_buffer(buffer, from.raw, layout, to.handle.raw, &regions) };
        self.explain("vkCmdCopyImageToBuffer", format_args!("'{}' to '{}'", from.name, to.name), "");
        self.barrier(
            Scope::TRANSFER_WRITES,
            Scope::HOST_READS,
            "a fence alone does not make the GPU's writes visible to the host",
        );
    }

    /// Copies what shaders have stored to where the host can read it after the fence.
    pub fn read_back_buffer(&mut self, from: &Rc<Buffer>, to: &Rc<Buffer>) {
        self.barrier(
            Scope::SHADER_WRITES,
            Scope::of(ImageState::CopySource),
            "the shaders' stores must be visible to the copy",
        );
        self.copy_to_buffer(from, to, vk::BufferCopy::default().size(from.size));
        self.barrier(
            Scope::TRANSFER_WRITES,
            Scope::HOST_READS,
            "a fence alone does not make the GPU's writes visible to the host",
        );
    }

    /// Copies the bytes as they are, between images of one size.
    pub fn copy_image(&mut self, from: &Rc<Image>, to: &Rc<Image>) {
        assert_eq!(from.spec.size, to.spec.size);
        self.transition(from, ImageState::CopySource, "drawing must finish before the copy reads the image");
        self.discard(to, ImageState::CopyTarget);
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
        let extent = vk::Extent3D { width: to.spec.size[0], height: to.spec.size[1], depth: 1 };
        let regions = [vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers).extent(extent)];
        let (source, target) = (ImageState::CopySource.layout(), ImageState::CopyTarget.layout());
        // SAFETY: the barriers above hold both images, and have put them in these layouts.
        unsafe { self.device.raw.cmd_copy_image(self.outside_rendering(), from.raw, source, to.raw, target, &regions) };
        self.explain("vkCmdCopyImage", format_args!("'{}' to '{}'", from.name, to.name), "");
    }
}
