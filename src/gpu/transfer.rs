//! The commands that copy.

use std::ops::Range;
use std::rc::Rc;

use ash::vk;

use super::{Buffer, Commands, Image, ImageState, Scope};

/// A format's smallest piece: a pixel, or a compressed block of 4 by 4.
#[derive(Clone, Copy)]
pub struct Texel {
    pub side: u32,
    pub bytes: u32,
}

impl Texel {
    pub(super) fn of(format: vk::Format) -> Self {
        Self::known(format).unwrap_or_else(|| panic!("no image of {format:?} is copied"))
    }

    /// `None` for a format that normlab has no images of.
    pub fn known(format: vk::Format) -> Option<Self> {
        // By Vulkan's numbers: 8 bits a channel, packed, 16 bits, 32 bits, packed floats and depths, and BC1 to BC7.
        let (side, bytes): (u32, u32) = match format.as_raw() {
            9..=15 => (1, 1),
            16..=22 | 70..=76 | 124 => (1, 2),
            37..=50 | 64 | 77..=83 | 98..=100 | 122 | 123 | 125 | 126 => (1, 4),
            91..=97 | 101..=103 => (1, 8),
            107..=109 => (1, 16),
            131..=134 | 139 | 140 => (4, 8),
            135..=138 | 141..=146 => (4, 16),
            _ => return None,
        };
        Some(Self { side, bytes })
    }

    pub fn image_bytes(self, [width, height]: [u32; 2]) -> u64 {
        self.row_bytes(width) * u64::from(height.div_ceil(self.side))
    }

    /// Of one row of pixels or of blocks.
    pub fn row_bytes(self, width: u32) -> u64 {
        u64::from(width.div_ceil(self.side)) * u64::from(self.bytes)
    }
}

impl Image {
    /// What its first level takes in a buffer.
    pub fn copied_bytes(&self) -> u64 {
        Texel::of(self.spec.format).image_bytes(self.spec.size)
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
    // A volume has slices where other images have layers.
    let (layer, slice) = if image.spec.shape.slices() > 1 { (0, layer) } else { (layer, 0) };
    assert!(
        layer < image.spec.shape.layers()
            && slice < image.spec.shape.slices()
            && rows.end <= height
            && offset + bytes <= buffer.size
    );
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(image.spec.whole().aspect_mask).mip_level(level);
    vk::BufferImageCopy::default()
        .buffer_offset(offset)
        .image_subresource(layers.base_array_layer(layer).layer_count(1))
        .image_offset(vk::Offset3D::default().y(rows.start as i32).z(slice as i32))
        .image_extent(vk::Extent3D { width, height: rows.end - rows.start, depth: 1 })
}

/// A mip level of a flat image, and its far corner.
fn whole_level(image: &Image, level: u32) -> (vk::ImageSubresourceLayers, vk::Offset3D) {
    let [x, y] = image.spec.size.map(|side| (side >> level).max(1) as i32);
    (
        vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).mip_level(level).layer_count(1),
        vk::Offset3D { x, y, z: 1 },
    )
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

    /// The caller has placed the barriers.
    pub fn copy_buffer(&mut self, from: &Rc<Buffer>, to: &Rc<Buffer>) {
        self.copy_to_buffer(from, to, vk::BufferCopy::default().size(from.size));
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
            Scope::SHADER_WRITES.and(Scope::TRANSFER_WRITES),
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

    /// Copies the bytes of every mip level as they are, between images of one size.
    pub fn copy_image(&mut self, from: &Rc<Image>, to: &Rc<Image>) {
        const MOST_LEVELS: usize = 16;
        assert_eq!((from.spec.size, from.spec.levels), (to.spec.size, to.spec.levels));
        self.transition(from, ImageState::CopySource, "drawing must finish before the copy reads the image");
        self.discard(to, ImageState::CopyTarget);
        let regions: [vk::ImageCopy; MOST_LEVELS] = std::array::from_fn(|level| {
            let (layers, vk::Offset3D { x, y, .. }) = whole_level(from, level as u32);
            vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers).extent(vk::Extent3D {
                width: x as u32,
                height: y as u32,
                depth: 1,
            })
        });
        let (source, target) = (ImageState::CopySource.layout(), ImageState::CopyTarget.layout());
        let regions = &regions[..from.spec.levels as usize];
        // SAFETY: the barriers above hold both images, and have put them in these layouts.
        unsafe { self.device.raw.cmd_copy_image(self.outside_rendering(), from.raw, source, to.raw, target, regions) };
        self.explain("vkCmdCopyImage", format_args!("'{}' to '{}'", from.name, to.name), "");
    }

    /// Converts the texels to another format, of integers if the first is of integers.
    pub fn convert_image(&mut self, from: &Rc<Image>, to: &Rc<Image>) {
        self.transition(from, ImageState::CopySource, "the pass must finish before the blit reads its image");
        self.discard(to, ImageState::CopyTarget);
        self.blit([from, to], [0, 0], vk::Filter::NEAREST, "a blit converts between formats, which a copy does not");
    }

    /// Makes each mip level from the one before.
    pub fn make_mipmaps(&mut self, image: &Rc<Image>) {
        let filters = self
            .device
            .format_features(image.spec.format)
            .contains(vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR);
        self.transition(image, ImageState::CopyTarget, "the pass must finish before its image is shrunk");
        self.finish_level(image, 0);
        for level in 1..image.spec.levels {
            self.blit(
                [image, image],
                [level - 1, level],
                if filters { vk::Filter::LINEAR } else { vk::Filter::NEAREST },
                "it makes the next mip level",
            );
            self.finish_level(image, level);
        }
    }

    fn blit(&mut self, [from, to]: [&Image; 2], levels: [u32; 2], filter: vk::Filter, why: &'static str) {
        let ((source, source_end), (target, target_end)) = (whole_level(from, levels[0]), whole_level(to, levels[1]));
        let start = vk::Offset3D::default();
        let regions = [vk::ImageBlit {
            src_subresource: source,
            src_offsets: [start, source_end],
            dst_subresource: target,
            dst_offsets: [start, target_end],
        }];
        let [from_layout, to_layout] = [ImageState::CopySource, ImageState::CopyTarget].map(ImageState::layout);
        // SAFETY: the callers' barriers hold both images, and have put them in these layouts.
        unsafe {
            self.device.raw.cmd_blit_image(
                self.outside_rendering(),
                from.raw,
                from_layout,
                to.raw,
                to_layout,
                &regions,
                filter,
            )
        };
        self.explain("vkCmdBlitImage", format_args!("'{}' to '{}', level {}", from.name, to.name, levels[1]), why);
    }

    /// Sets every texel to zero.
    pub fn clear_image(&mut self, image: &Rc<Image>) {
        self.discard(image, ImageState::CopyTarget);
        let (layout, zero) = (ImageState::CopyTarget.layout(), vk::ClearColorValue::default());
        // SAFETY: the barrier above holds the image, and has put it in this layout.
        unsafe {
            self.device.raw.cmd_clear_color_image(
                self.outside_rendering(),
                image.raw,
                layout,
                &zero,
                &[image.spec.whole()],
            )
        };
        self.explain("vkCmdClearColorImage", format_args!("'{}'", image.name), "");
    }
}
