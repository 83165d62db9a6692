//! The commands that draw.

use std::ops::Range;
use std::rc::Rc;

use ash::vk;

use super::{Bound, Buffer, Commands, DescriptorSet, Image, Pipeline, State};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Load {
    /// To this colour, or to its first number for depth.
    Clear([f32; 4]),
    Keep,
}

pub struct Attachment {
    pub image: Rc<Image>,
    pub load: Load,
    /// False where nothing reads it afterwards, which saves a tiling GPU the write.
    pub store: bool,
    /// Receives the mean of each pixel's samples.
    pub resolve: Option<Rc<Image>>,
}

impl Attachment {
    fn state(&self) -> State {
        if self.image.spec.is_depth() { State::DepthTarget } else { State::ColorTarget }
    }

    fn info(&self) -> vk::RenderingAttachmentInfo<'static> {
        let layout = self.state().usage().0;
        let mut info = vk::RenderingAttachmentInfo::default()
            .image_view(self.image.view.raw)
            .image_layout(layout)
            .store_op(if self.store { vk::AttachmentStoreOp::STORE } else { vk::AttachmentStoreOp::DONT_CARE });
        if let Load::Clear(float32) = self.load {
            info.load_op = vk::AttachmentLoadOp::CLEAR;
            info.clear_value = match self.state() {
                State::DepthTarget => {
                    vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: float32[0], stencil: 0 } }
                }
                _ => vk::ClearValue { color: vk::ClearColorValue { float32 } },
            };
        }
        if let Some(resolve) = &self.resolve {
            info = info
                .resolve_mode(vk::ResolveModeFlags::AVERAGE)
                .resolve_image_view(resolve.view.raw)
                .resolve_image_layout(layout);
        }
        info
    }

    fn describe(&self) -> String {
        let (info, name) = (self.info(), &self.image.name);
        let resolve = self.resolve.as_ref().map_or(String::new(), |resolve| format!(", resolve to '{}'", resolve.name));
        format!("'{name}' ({:?}, {:?}{resolve})", info.load_op, info.store_op)
    }
}

impl Commands {
    /// Runs `draw` in a rendering scope over the whole of the attachments, after the barriers that they need.
    pub fn render(&mut self, colors: &[Attachment], depth: Option<&Attachment>, draw: impl FnOnce(&mut Self)) {
        for attachment in colors.iter().chain(depth) {
            match attachment.load {
                Load::Clear(_) => self.discard(&attachment.image, attachment.state()),
                // An earlier pass left it in this state, and the barrier between passes did the rest.
                Load::Keep => self.hold(&attachment.image),
            }
            attachment.resolve.iter().for_each(|resolve| self.discard(resolve, State::ColorTarget));
        }
        let [width, height] = colors[0].image.spec.size;
        let color_infos: [vk::RenderingAttachmentInfo; 2] =
            std::array::from_fn(|i| colors.get(i).map(Attachment::info).unwrap_or_default());
        let depth_info = depth.map(Attachment::info);
        let area = vk::Rect2D::from(vk::Extent2D { width, height });
        let mut info = vk::RenderingInfo::default()
            .render_area(area)
            .layer_count(1)
            .color_attachments(&color_infos[..colors.len()]);
        if let Some(depth_info) = &depth_info {
            info = info.depth_attachment(depth_info);
        }
        let detail = || colors.iter().chain(depth).map(Attachment::describe).collect::<Vec<String>>().join(", ");
        // SAFETY: the attachments are held, of one size, and in the layouts named.
        self.record("vkCmdBeginRendering", detail, "clears or loads the attachments", |raw, buffer| unsafe {
            raw.cmd_begin_rendering(buffer, &info);
        });
        let viewport = vk::Viewport::default().width(width as f32).height(height as f32).max_depth(1.0);
        // SAFETY: the viewport is the size of an image of this device.
        self.record(
            "vkCmdSetViewport",
            || format!("{width}x{height}"),
            "dynamic, so a new size needs no new pipeline",
            |raw, buffer| unsafe {
                raw.cmd_set_viewport(buffer, 0, &[viewport]);
            },
        );
        self.set_scissor(area);
        draw(self);
        // SAFETY: this closes the scope above.
        self.record("vkCmdEndRendering", String::new, "stores and resolves the attachments", |raw, buffer| unsafe {
            raw.cmd_end_rendering(buffer);
        });
    }

    pub fn set_scissor(&mut self, area: vk::Rect2D) {
        assert!(area.offset.x >= 0 && area.offset.y >= 0);
        // SAFETY: the offset is not negative.
        self.record(
            "vkCmdSetScissor",
            || format!("{}x{}", area.extent.width, area.extent.height),
            "",
            |raw, buffer| unsafe {
                raw.cmd_set_scissor(buffer, 0, &[area]);
            },
        );
    }

    pub fn bind_pipeline(&mut self, pipeline: &Rc<Pipeline>) {
        self.hold(pipeline);
        // SAFETY: the pipeline is held.
        self.record(
            "vkCmdBindPipeline",
            || format!("'{}'", pipeline.name),
            "",
            |raw, buffer| unsafe {
                raw.cmd_bind_pipeline(buffer, vk::PipelineBindPoint::GRAPHICS, pipeline.handle.raw);
            },
        );
    }

    pub fn bind_set(&mut self, set: &Rc<DescriptorSet>) {
        self.hold(set);
        let detail = || {
            format!("set {}: {}", set.index, set.bound.iter().map(Bound::describe).collect::<Vec<String>>().join(", "))
        };
        // SAFETY: the set is held, and was made from this layout at this index.
        self.record("vkCmdBindDescriptorSets", detail, "", |raw, buffer| unsafe {
            raw.cmd_bind_descriptor_sets(
                buffer,
                vk::PipelineBindPoint::GRAPHICS,
                set.layout.handle.raw,
                set.index,
                &[set.raw],
                &[],
            );
        });
    }

    pub fn bind_vertices(&mut self, binding: u32, vertices: &Rc<Buffer>, offset: u64) {
        assert!(offset < vertices.size);
        self.hold(vertices);
        // SAFETY: the buffer is held, and the offset is inside it.
        self.record(
            "vkCmdBindVertexBuffers",
            || format!("binding {binding}: '{}' + {offset}", vertices.name),
            "",
            |raw, buffer| unsafe {
                raw.cmd_bind_vertex_buffers(buffer, binding, &[vertices.handle.raw], &[offset]);
            },
        );
    }

    pub fn bind_indices(&mut self, indices: &Rc<Buffer>, kind: vk::IndexType) {
        self.hold(indices);
        // SAFETY: the buffer is held.
        self.record(
            "vkCmdBindIndexBuffer",
            || format!("'{}', {kind:?}", indices.name),
            "",
            |raw, buffer| unsafe {
                raw.cmd_bind_index_buffer(buffer, indices.handle.raw, 0, kind);
            },
        );
    }

    pub fn draw(&mut self, vertices: u32, instances: u32) {
        // SAFETY: the caller has bound what the pipeline reads, in buffers that cover these counts.
        self.record(
            "vkCmdDraw",
            || format!("{vertices} vertices, {instances} instances"),
            "",
            |raw, buffer| unsafe {
                raw.cmd_draw(buffer, vertices, instances, 0, 0);
            },
        );
    }

    pub fn draw_indexed(&mut self, indices: Range<u32>, first_vertex: i32, instances: u32) {
        let count = indices.end - indices.start;
        // SAFETY: as in `draw`; the importers have checked each index against its mesh.
        self.record(
            "vkCmdDrawIndexed",
            || format!("{count} indices, {instances} instances"),
            "",
            |raw, buffer| unsafe {
                raw.cmd_draw_indexed(buffer, count, instances, indices.start, first_vertex, 0);
            },
        );
    }
}

impl Bound {
    pub fn describe(&self) -> String {
        match self {
            Self::Block { buffer, offset, size } => {
                format!("'{}' bytes {offset}..{}", buffer.name, offset + size)
            }
            Self::Texture(image, _) => format!("'{}'", image.name),
        }
    }
}
