//! The commands that draw and dispatch.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use ash::vk;

use super::{Buffer, Commands, DescriptorSet, Image, ImageState, Indices, Layout, Pipeline};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Load {
    /// To this colour, or to its first number for depth.
    Clear([f32; 4]),
    Keep,
}

/// What the viewport turns round, at no cost to the shaders.
#[derive(Clone, Copy, Default)]
pub struct Flips {
    /// A y of 1 in clip space is the top.
    pub y: bool,
    /// A shader's depth of z is tested and stored as 1 − z.
    pub depth: bool,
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
    fn info(&self) -> vk::RenderingAttachmentInfo<'static> {
        let layout = self.image.spec.layout(self.image.spec.drawn_state());
        let mut info = vk::RenderingAttachmentInfo::default()
            .image_view(self.image.written_view())
            .image_layout(layout)
            .store_op(if self.store { vk::AttachmentStoreOp::STORE } else { vk::AttachmentStoreOp::DONT_CARE });
        if let Load::Clear(float32) = self.load {
            info.load_op = vk::AttachmentLoadOp::CLEAR;
            info.clear_value = match self.image.spec.drawn_state() {
                ImageState::DepthTarget => {
                    vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: float32[0], stencil: 0 } }
                }
                _ => vk::ClearValue { color: vk::ClearColorValue { float32 } },
            };
        }
        if let Some(resolve) = &self.resolve {
            // The mean of two IDs is neither of them.
            let mode = if resolve.spec.is_integer() {
                vk::ResolveModeFlags::SAMPLE_ZERO
            } else {
                vk::ResolveModeFlags::AVERAGE
            };
            info = info.resolve_mode(mode).resolve_image_view(resolve.view.raw).resolve_image_layout(layout);
        }
        info
    }
}

impl fmt::Display for Attachment {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let info = self.info();
        write!(out, "'{}' ({:?}, {:?}", self.image.name, info.load_op, info.store_op)?;
        match &self.resolve {
            Some(resolve) => write!(out, ", resolve to '{}')", resolve.name),
            None => write!(out, ")"),
        }
    }
}

/// With commas between. Nothing is formatted until it is shown.
fn listed(items: impl Iterator<Item = impl fmt::Display> + Clone) -> impl fmt::Display {
    fmt::from_fn(move |out| {
        items
            .clone()
            .enumerate()
            .try_for_each(|(index, item)| write!(out, "{}{item}", if index > 0 { ", " } else { "" }))
    })
}

impl Commands {
    /// Opens a rendering scope over the whole of the attachments. Barriers have put them in their states.
    pub fn begin_rendering(&mut self, colors: &[Attachment], depth: Option<&Attachment>, flips: Flips) {
        let [width, height] = colors[0].image.spec.size;
        let area = vk::Rect2D::from(vk::Extent2D { width, height });
        self.open_scope(colors, depth, area, Attachment::info);
        let [min_depth, max_depth]: [f32; 2] = if flips.depth { [1.0, 0.0] } else { [0.0, 1.0] };
        let [y, height]: [f32; 2] = if flips.y { [height as f32, -(height as f32)] } else { [0.0, height as f32] };
        self.set_viewport(vk::Viewport { x: 0.0, y, width: width as f32, height, min_depth, max_depth });
        self.set_scissor(area);
    }

    /// The least work that a pass can do. With none at all, some drivers would merge the barriers around it.
    pub fn clear_one_pixel(&mut self, colors: &[Attachment], depth: Option<&Attachment>) {
        let area = vk::Rect2D::from(vk::Extent2D { width: 1, height: 1 });
        self.open_scope(colors, depth, area, |attachment| attachment.info().load_op(vk::AttachmentLoadOp::CLEAR));
        self.end_rendering();
    }

    fn open_scope(
        &mut self,
        colors: &[Attachment],
        depth: Option<&Attachment>,
        area: vk::Rect2D,
        describe: fn(&Attachment) -> vk::RenderingAttachmentInfo<'static>,
    ) {
        /// No device offers more.
        const MOST_COLORS: usize = 8;
        let attachments = colors.iter().chain(depth);
        for attachment in attachments.clone() {
            for image in attachment.resolve.iter().chain([&attachment.image]) {
                assert!(image.state.get() == image.spec.drawn_state() && image.spec.size == colors[0].image.spec.size);
                self.hold(image);
            }
        }
        let mut color_infos = [vk::RenderingAttachmentInfo::default(); MOST_COLORS];
        color_infos.iter_mut().zip(colors).for_each(|(info, color)| *info = describe(color));
        let depth_info = depth.map(describe);
        let mut info = vk::RenderingInfo::default()
            .render_area(area)
            .layer_count(1)
            .color_attachments(&color_infos[..colors.len()]);
        if let Some(depth_info) = &depth_info {
            info = info.depth_attachment(depth_info);
        }
        // SAFETY: the attachments are held, of one size, and in the layouts named.
        unsafe { self.device.raw.cmd_begin_rendering(self.outside_rendering(), &info) };
        self.explain("vkCmdBeginRendering", listed(attachments), "clears or loads the attachments");
        self.bound.is_rendering = true;
    }

    pub fn end_rendering(&mut self) {
        assert!(std::mem::take(&mut self.bound.is_rendering), "rendering is begun before it is ended");
        // SAFETY: a rendering scope is open.
        unsafe { self.device.raw.cmd_end_rendering(self.buffer()) };
        self.explain("vkCmdEndRendering", "", "stores and resolves the attachments");
    }

    fn set_viewport(&mut self, viewport: vk::Viewport) {
        // SAFETY: the viewport is the size of an image of this device.
        unsafe { self.device.raw.cmd_set_viewport(self.buffer(), 0, &[viewport]) };
        let size = format_args!("{}x{}", viewport.width, viewport.height);
        self.explain("vkCmdSetViewport", size, "dynamic, so a new size needs no new pipeline");
    }

    pub fn set_scissor(&mut self, area: vk::Rect2D) {
        assert!(area.offset.x >= 0 && area.offset.y >= 0);
        // SAFETY: the offset is not negative.
        unsafe { self.device.raw.cmd_set_scissor(self.buffer(), 0, &[area]) };
        let size = format_args!("{}x{}", area.extent.width, area.extent.height);
        self.explain("vkCmdSetScissor", size, "Vulkan's scissor test is always on");
    }

    pub fn bind_pipeline(&mut self, pipeline: &Rc<Pipeline>) {
        self.hold(pipeline);
        self.bound.pipeline = Some(pipeline.clone());
        // SAFETY: the pipeline is held.
        unsafe { self.device.raw.cmd_bind_pipeline(self.buffer(), pipeline.bind_point, pipeline.handle.raw) };
        self.explain(
            "vkCmdBindPipeline",
            format_args!("'{}'", pipeline.name),
            "the shaders and all fixed state, at once",
        );
    }

    /// It is for the pipeline that is bound.
    pub fn bind_set(&mut self, set: &Rc<DescriptorSet>) {
        self.hold(set);
        self.bound.sets[set.index as usize] = Some(set.layout.clone());
        let (layout, point) =
            (set.layout.handle.raw, self.bound.pipeline.as_ref().expect("a set follows its pipeline").bind_point);
        // SAFETY: the set is held, and was made from this layout at this index.
        unsafe { self.device.raw.cmd_bind_descriptor_sets(self.buffer(), point, layout, set.index, &[set.raw], &[]) };
        self.explain("vkCmdBindDescriptorSets", format_args!("set {}: {}", set.index, listed(set.bound.iter())), "");
    }

    /// They belong to the pipeline that is bound.
    pub fn push_constants(&mut self, bytes: &[u8]) {
        let layout = &self.bound.pipeline.as_ref().expect("push constants follow their pipeline").layout;
        assert_eq!(bytes.len(), layout.push_bytes as usize);
        // SAFETY: the pipeline holds the layout, whose one range is this.
        unsafe { self.device.raw.cmd_push_constants(self.buffer(), layout.handle.raw, Layout::PUSH_STAGES, 0, bytes) };
        self.explain(
            "vkCmdPushConstants",
            format_args!("{} bytes", bytes.len()),
            "they travel in the command buffer, and need no set",
        );
    }

    pub fn bind_vertices(&mut self, binding: u32, vertices: &Rc<Buffer>, offset: u64) {
        assert!(offset < vertices.size);
        self.hold(vertices);
        self.bound.vertex_bytes[binding as usize] = vertices.size - offset;
        // SAFETY: the buffer is held, and the offset is inside it.
        unsafe { self.device.raw.cmd_bind_vertex_buffers(self.buffer(), binding, &[vertices.handle.raw], &[offset]) };
        self.explain("vkCmdBindVertexBuffers", format_args!("binding {binding}: '{}' + {offset}", vertices.name), "");
    }

    pub fn bind_indices(&mut self, indices: &Indices) {
        self.hold(&indices.buffer);
        self.bound.indices = Some(indices.clone());
        // SAFETY: the buffer is held.
        unsafe { self.device.raw.cmd_bind_index_buffer(self.buffer(), indices.buffer.handle.raw, 0, indices.kind) };
        self.explain("vkCmdBindIndexBuffer", format_args!("'{}', {:?}", indices.buffer.name, indices.kind), "");
    }

    pub fn draw(&mut self, vertices: u32, instances: u32) {
        self.bound.check_draw(vertices, instances);
        // SAFETY: all that the pipeline reads is bound, in buffers that cover these counts.
        unsafe { self.device.raw.cmd_draw(self.buffer(), vertices, instances, 0, 0) };
        self.explain("vkCmdDraw", format_args!("{vertices} vertices, {instances} instances"), "");
    }

    pub fn dispatch(&mut self, [x, y, z]: [u32; 3]) {
        let most = self.device.adapter.limits.max_compute_work_group_count;
        assert!(x <= most[0] && y <= most[1] && z <= most[2], "a dispatch is within the device's limits");
        self.bound.check_sets(vk::PipelineBindPoint::COMPUTE);
        // SAFETY: a compute pipeline is bound, with all that it reads.
        unsafe { self.device.raw.cmd_dispatch(self.outside_rendering(), x, y, z) };
        self.explain(
            "vkCmdDispatch",
            format_args!("{x} x {y} x {z} workgroups"),
            "it needs no rendering scope and no attachments",
        );
    }

    pub fn draw_indexed(&mut self, range: Range<u32>, instances: u32) {
        let indices = self.bound.indices.as_ref().expect("an indexed draw has indices");
        assert!(range.end <= indices.count, "a draw stays inside its indices");
        self.bound.check_draw(indices.vertices, instances);
        let count = range.len() as u32;
        // SAFETY: all that the pipeline reads is bound, in buffers that cover the highest index.
        unsafe { self.device.raw.cmd_draw_indexed(self.buffer(), count, instances, range.start, 0, 0) };
        self.explain("vkCmdDrawIndexed", format_args!("{count} indices, {instances} instances"), "");
    }
}
