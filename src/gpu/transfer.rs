//! The commands that copy.

use std::ops::Range;
use std::rc::Rc;

use ash::vk;

use super::{Buffer, Commands, Image, Scope, State};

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

    pub(super) fn copy_to_buffer(&mut self, from: &Rc<Buffer>, to: &Rc<Buffer>, copy: vk::BufferCopy) {
        assert!(copy.src_offset + copy.size <= from.size && copy.dst_offset + copy.size <= to.size);
        self.hold(from);
        self.hold(to);
        // SAFETY: both buffers are held, and the ranges are inside them.
        unsafe { self.device.raw.cmd_copy_buffer(self.outside_rendering(), from.handle.raw, to.handle.raw, &[copy]) };
        self.explain("vkCmdCopyBuffer", format_args!("to '{}'", to.name), "");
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
        let (buffer, layout) = (self.outside_rendering(), State::CopyTarget.layout());
        // SAFETY: both are held, `region` has checked the range, and the image is a copy target.
        unsafe { self.device.raw.cmd_copy_buffer_to_image(buffer, from.handle.raw, to.raw, layout, &regions) };
        self.explain("vkCmdCopyBufferToImage", format_args!("to '{}'", to.name), "");
    }

    /// Copies a picture to where the host can read it after the fence.
    pub fn read_back(&mut self, from: &Rc<Image>, to: &Rc<Buffer>) {
        let regions = [region(from, 0, 0..from.spec.size[1], to, 0)];
        // Vulkan needs none here. Debian 12's validation layer sees a hazard without it.
        self.full_barrier("no earlier command may still be using the memory that the copy writes");
        self.transition(from, State::CopySource, "drawing must finish before the copy reads the picture");
        self.hold(to);
        let (buffer, layout) = (self.outside_rendering(), State::CopySource.layout());
        // SAFETY: both are held, `region` has checked the range, and the image is a copy source.
        unsafe { self.device.raw.cmd_copy_image_to_buffer(buffer, from.raw, layout, to.handle.raw, &regions) };
        self.explain("vkCmdCopyImageToBuffer", format_args!("'{}' to '{}'", from.name, to.name), "");
        self.barrier(
            Scope::TRANSFER_WRITES,
            Scope::HOST_READS,
            "a fence alone does not make the GPU's writes visible to the host",
        );
    }

    /// Copies the bytes as they are, between images of one size.
    pub fn copy_image(&mut self, from: &Rc<Image>, to: &Rc<Image>) {
        assert_eq!(from.spec.size, to.spec.size);
        self.transition(from, State::CopySource, "drawing must finish before the copy reads the picture");
        self.discard(to, State::CopyTarget);
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
        let extent = vk::Extent3D { width: to.spec.size[0], height: to.spec.size[1], depth: 1 };
        let regions = [vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers).extent(extent)];
        let (source, target) = (State::CopySource.layout(), State::CopyTarget.layout());
        // SAFETY: the barriers above hold both images, and have put them in these layouts.
        unsafe { self.device.raw.cmd_copy_image(self.outside_rendering(), from.raw, source, to.raw, target, &regions) };
        self.explain("vkCmdCopyImage", format_args!("'{}' to '{}'", from.name, to.name), "");
    }
}
