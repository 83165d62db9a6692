//! The commands that copy.

use std::ops::Range;
use std::rc::Rc;

use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::{Buffer, Commands, Image, State};

/// Every image that is copied has four bytes a pixel.
pub const PIXEL_BYTES: u64 = 4;

/// Rows of one mip level, packed tightly in a buffer from `offset` on.
fn region(image: &Image, level: u32, rows: Range<u32>, buffer: &Buffer, offset: u64) -> vk::BufferImageCopy {
    let [width, height] = image.spec.size.map(|side| (side >> level).max(1));
    assert!(rows.end <= height && offset + PIXEL_BYTES * u64::from(width) * rows.len() as u64 <= buffer.size);
    vk::BufferImageCopy::default()
        .buffer_offset(offset)
        .image_subresource(
            vk::ImageSubresourceLayers::default()
                .aspect_mask(vk::ImageAspectFlags::COLOR)
                .mip_level(level)
                .layer_count(1),
        )
        .image_offset(vk::Offset3D::default().y(rows.start as i32))
        .image_extent(vk::Extent3D { width, height: rows.end - rows.start, depth: 1 })
}

impl Commands {
    /// The bytes travel inside the command buffer, so frames in flight need no copies of the block.
    pub fn update_blocks<'a>(&mut self, blocks: impl Iterator<Item = (&'a Rc<Buffer>, &'a [u8])>) {
        self.full_barrier("the frame before may still be reading the uniform blocks");
        for (block, bytes) in blocks {
            assert!(bytes.len() as u64 <= block.size.min(65536) && bytes.len().is_multiple_of(4));
            self.hold(block);
            let detail = || format!("'{}', {} bytes", block.name, bytes.len());
            // SAFETY: the block is a held transfer target, and the length meets the command's limits.
            self.record(
                "vkCmdUpdateBuffer",
                detail,
                "before the first timestamp, so it is not timed",
                |raw, buffer| unsafe {
                    raw.cmd_update_buffer(buffer, block.handle.raw, 0, bytes);
                },
            );
        }
    }

    pub(super) fn copy_to_buffer(&mut self, from: &Rc<Buffer>, to: &Rc<Buffer>, copy: vk::BufferCopy) {
        assert!(copy.src_offset + copy.size <= from.size && copy.dst_offset + copy.size <= to.size);
        self.hold(from);
        self.hold(to);
        // SAFETY: both buffers are held, and the ranges are inside them.
        self.record(
            "vkCmdCopyBuffer",
            || format!("to '{}'", to.name),
            "",
            |raw, buffer| unsafe {
                raw.cmd_copy_buffer(buffer, from.handle.raw, to.handle.raw, &[copy]);
            },
        );
    }

    pub(super) fn copy_to_image(
        &mut self,
        from: &Rc<Buffer>,
        offset: u64,
        to: &Rc<Image>,
        level: u32,
        rows: Range<u32>,
    ) {
        let regions = [region(to, level, rows, from, offset)];
        self.hold(from);
        self.hold(to);
        // SAFETY: both are held, `region` has checked the range, and the image is a copy target.
        self.record(
            "vkCmdCopyBufferToImage",
            || format!("to '{}'", to.name),
            "",
            |raw, buffer| unsafe {
                raw.cmd_copy_buffer_to_image(buffer, from.handle.raw, to.raw, State::CopyTarget.usage().0, &regions);
            },
        );
    }

    /// Copies a picture to where the host can read it after the fence.
    pub fn read_back(&mut self, from: &Rc<Image>, to: &Rc<Buffer>) {
        let regions = [region(from, 0, 0..from.spec.size[1], to, 0)];
        self.full_barrier("no earlier command may still be using the memory that the copy writes");
        self.transition(from, State::CopySource, "drawing must finish before the copy reads the picture");
        self.hold(to);
        // SAFETY: both are held, `region` has checked the range, and the image is a copy source.
        self.record(
            "vkCmdCopyImageToBuffer",
            || format!("'{}' to '{}'", from.name, to.name),
            "",
            |raw, buffer| unsafe {
                raw.cmd_copy_image_to_buffer(buffer, from.raw, State::CopySource.usage().0, to.handle.raw, &regions);
            },
        );
        let why = "a fence alone does not make the GPU's writes visible to the host";
        self.memory_barrier((Stage::ALL_TRANSFER, Access::TRANSFER_WRITE), (Stage::HOST, Access::HOST_READ), why);
    }

    /// Copies the bytes as they are, between images of one size.
    pub fn copy_image(&mut self, from: &Rc<Image>, to: &Rc<Image>) {
        assert_eq!(from.spec.size, to.spec.size);
        self.transition(from, State::CopySource, "drawing must finish before the copy reads the picture");
        self.discard(to, State::CopyTarget);
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
        let extent = vk::Extent3D { width: to.spec.size[0], height: to.spec.size[1], depth: 1 };
        let regions = [vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers).extent(extent)];
        // SAFETY: the barriers above hold both images, and have put them in these layouts.
        self.record(
            "vkCmdCopyImage",
            || format!("'{}' to '{}'", from.name, to.name),
            "",
            |raw, buffer| unsafe {
                raw.cmd_copy_image(
                    buffer,
                    from.raw,
                    State::CopySource.usage().0,
                    to.raw,
                    State::CopyTarget.usage().0,
                    &regions,
                );
            },
        );
    }
}
