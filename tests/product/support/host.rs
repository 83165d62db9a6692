//! A small Vulkan program for `normlab app` to measure. It is this test program itself, run with one ignored test.
//!
//! Each frame is one submission: a fill, a dispatch of `work.comp`, a dynamic rendering with `first.frag`, and a render
//! pass object that blends `second.frag` and `third.frag` over that. Words in the variable `HOST` change how.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

use std::ffi::CStr;
use std::hash::{DefaultHasher, Hash, Hasher};

use ash::vk;

/// A sixteenth of the 1280x720 at which the model GPU's prices hold.
const SIZE: vk::Extent2D = vk::Extent2D { width: 320, height: 180 };
const AREA: vk::Rect2D = vk::Rect2D { offset: vk::Offset2D { x: 0, y: 0 }, extent: SIZE };
const BYTES: u64 = 320 * 180 * 4;
const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;
const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;
const WHOLE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: COLOR,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

pub fn command_line() -> String {
    let program = std::env::current_exe().unwrap();
    format!("{} --exact support::host::run --ignored --nocapture", shlex::try_quote(program.to_str().unwrap()).unwrap())
}

fn has(word: &str) -> bool {
    std::env::var("HOST").unwrap().split(' ').any(|given| given == word)
}

#[test]
#[ignore = "it is a program for other tests to run"]
fn run() {
    let Ok(words) = std::env::var("HOST") else { return };
    let frames = words.split(' ').find_map(|word| word.parse().ok()).unwrap_or(u32::MAX);
    // SAFETY: the tests run this under the validation layer.
    unsafe { Host::new().draw(frames) }
}

#[derive(Default)]
struct Objects {
    queue: vk::Queue,
    pool: vk::CommandPool,
    image: vk::Image,
    view: vk::ImageView,
    buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    render_pass: vk::RenderPass,
    framebuffer: vk::Framebuffer,
    layout: vk::PipelineLayout,
    drawing: [vk::Pipeline; 3],
    computing: vk::Pipeline,
}

struct Host {
    _entry: ash::Entry,
    device: ash::Device,
    labels: ash::ext::debug_utils::Device,
    made: Objects,
}

impl Host {
    unsafe fn new() -> Self {
        let entry = ash::Entry::load().unwrap();
        let program = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let extensions = [ash::ext::debug_utils::NAME.as_ptr()];
        let info = vk::InstanceCreateInfo::default().application_info(&program).enabled_extension_names(&extensions);
        let instance = entry.create_instance(&info, None).unwrap();
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut old = vk::PhysicalDeviceVulkan12Features::default();
        let mut new = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).synchronization2(true);
        let mut info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).push_next(&mut new);
        if has("no-host-reset") {
            info = info.push_next(&mut old);
        }
        let device = instance.create_device(instance.enumerate_physical_devices().unwrap()[0], &info, None).unwrap();
        let labels = ash::ext::debug_utils::Device::new(&instance, &device);
        let mut host = Self { _entry: entry, device, labels, made: Objects::default() };
        host.make_targets();
        host.make_pipelines();
        host
    }

    /// Both software drivers have one type of memory, which the host can read.
    unsafe fn make_targets(&mut self) {
        let Self { device, made, .. } = self;
        made.queue = device.get_device_queue(0, 0);
        made.pool = device.create_command_pool(&Default::default(), None).unwrap();
        let allocate =
            |bytes| device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(bytes), None).unwrap();
        let info = vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(FORMAT).extent(SIZE.into());
        let info = info.mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1);
        let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;
        made.image = device.create_image(&info.usage(usage), None).unwrap();
        device
            .bind_image_memory(made.image, allocate(device.get_image_memory_requirements(made.image).size), 0)
            .unwrap();
        let info = vk::ImageViewCreateInfo::default().image(made.image).view_type(vk::ImageViewType::TYPE_2D);
        made.view = device.create_image_view(&info.format(FORMAT).subresource_range(WHOLE), None).unwrap();
        let info = vk::BufferCreateInfo::default().size(BYTES).usage(vk::BufferUsageFlags::TRANSFER_DST);
        made.buffer = device.create_buffer(&info, None).unwrap();
        made.memory = allocate(device.get_buffer_memory_requirements(made.buffer).size);
        device.bind_buffer_memory(made.buffer, made.memory, 0).unwrap();

        let target = vk::AttachmentDescription::default().format(FORMAT).samples(vk::SampleCountFlags::TYPE_1);
        let (targets, colors) =
            ([target.initial_layout(LAYOUT).final_layout(LAYOUT)], [vk::AttachmentReference::default().layout(LAYOUT)]);
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
        let info = vk::RenderPassCreateInfo::default().attachments(&targets).subpasses(&subpasses);
        made.render_pass = device.create_render_pass(&info, None).unwrap();
        let views = [made.view];
        let info = vk::FramebufferCreateInfo::default().render_pass(made.render_pass).attachments(&views);
        made.framebuffer =
            device.create_framebuffer(&info.width(SIZE.width).height(SIZE.height).layers(1), None).unwrap();
    }

    /// Each module is destroyed as soon as its pipeline exists.
    unsafe fn make_pipelines(&mut self) {
        let Self { device, made, .. } = self;
        let constants = [vk::PushConstantRange::default().stage_flags(vk::ShaderStageFlags::FRAGMENT).size(4)];
        made.layout = device
            .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&constants), None)
            .unwrap();
        let stage = |file: &str, stage| {
            let code: Vec<u32> = bytemuck::pod_collect_to_vec(&std::fs::read(format!("{file}.spv")).unwrap());
            let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None).unwrap();
            vk::PipelineShaderStageCreateInfo::default().module(module).stage(stage).name(c"main")
        };
        let info = vk::ComputePipelineCreateInfo::default()
            .layout(made.layout)
            .stage(stage("work.comp", vk::ShaderStageFlags::COMPUTE));
        made.computing = device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None).unwrap()[0];

        let viewports = [vk::Viewport::default().width(SIZE.width as f32).height(SIZE.height as f32)];
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissor_count(1);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&[vk::DynamicState::SCISSOR]);
        let input = vk::PipelineVertexInputStateCreateInfo::default();
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples =
            vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let adding = vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA);
        let adding = [adding
            .blend_enable(true)
            .src_color_blend_factor(vk::BlendFactor::ONE)
            .dst_color_blend_factor(vk::BlendFactor::ONE)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&adding);
        made.drawing = ["first.frag", "second.frag", "third.frag"].map(|file| {
            let stages =
                [stage("screen.vert", vk::ShaderStageFlags::VERTEX), stage(file, vk::ShaderStageFlags::FRAGMENT)];
            let mut rendering = vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&[FORMAT]);
            let info =
                vk::GraphicsPipelineCreateInfo::default().stages(&stages).layout(made.layout).dynamic_state(&dynamic);
            let info = info.viewport_state(&viewport).vertex_input_state(&input).input_assembly_state(&assembly);
            let info = info.rasterization_state(&raster).multisample_state(&samples).color_blend_state(&blend);
            let info =
                if file == "first.frag" { info.push_next(&mut rendering) } else { info.render_pass(made.render_pass) };
            let pipeline = device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None).unwrap()[0];
            stages.iter().for_each(|stage| device.destroy_shader_module(stage.module, None));
            pipeline
        });
    }

    unsafe fn recorded(
        &self,
        level: vk::CommandBufferLevel,
        begin: vk::CommandBufferBeginInfo,
        record: impl FnOnce(vk::CommandBuffer),
    ) -> vk::CommandBuffer {
        let info =
            vk::CommandBufferAllocateInfo::default().command_pool(self.made.pool).level(level).command_buffer_count(1);
        let commands = self.device.allocate_command_buffers(&info).unwrap()[0];
        self.device.begin_command_buffer(commands, &begin).unwrap();
        record(commands);
        self.device.end_command_buffer(commands).unwrap();
        commands
    }

    unsafe fn primary(&self, record: impl FnOnce(vk::CommandBuffer)) -> vk::CommandBuffer {
        let mut begin = vk::CommandBufferBeginInfo::default();
        if has("simultaneous") {
            begin.flags = vk::CommandBufferUsageFlags::SIMULTANEOUS_USE;
        }
        self.recorded(vk::CommandBufferLevel::PRIMARY, begin, record)
    }

    /// Under the word `secondary`, the commands go through a secondary command buffer, which is added to `inner`.
    unsafe fn within(
        &self,
        commands: vk::CommandBuffer,
        pass: vk::RenderPass,
        inner: &mut Vec<vk::CommandBuffer>,
        record: impl FnOnce(vk::CommandBuffer),
    ) {
        if !has("secondary") {
            return record(commands);
        }
        let inherited = vk::CommandBufferInheritanceInfo::default().render_pass(pass);
        let mut begin = vk::CommandBufferBeginInfo::default().inheritance_info(&inherited);
        if pass != vk::RenderPass::null() {
            begin.flags = vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE;
        }
        self.device.cmd_execute_commands(
            commands,
            &[*inner.push_mut(self.recorded(vk::CommandBufferLevel::SECONDARY, begin, record))],
        );
    }

    unsafe fn barrier(&self, commands: vk::CommandBuffer, from: vk::ImageLayout) {
        let (stages, access) =
            (vk::PipelineStageFlags2::ALL_COMMANDS, vk::AccessFlags2::MEMORY_WRITE | vk::AccessFlags2::MEMORY_READ);
        let all = [vk::MemoryBarrier2::default()
            .src_stage_mask(stages)
            .dst_stage_mask(stages)
            .src_access_mask(access)
            .dst_access_mask(access)];
        let image = vk::ImageMemoryBarrier2::default()
            .src_stage_mask(stages)
            .dst_stage_mask(stages)
            .src_access_mask(access)
            .dst_access_mask(access);
        let image = [image.image(self.made.image).subresource_range(WHOLE).old_layout(from).new_layout(LAYOUT)];
        self.device.cmd_pipeline_barrier2(
            commands,
            &vk::DependencyInfo::default().memory_barriers(&all).image_memory_barriers(&image),
        );
    }

    unsafe fn label(&self, commands: vk::CommandBuffer, name: Option<&CStr>) {
        match name {
            _ if !has("labels") => {}
            Some(name) => {
                self.labels.cmd_begin_debug_utils_label(commands, &vk::DebugUtilsLabelEXT::default().label_name(name))
            }
            None => self.labels.cmd_end_debug_utils_label(commands),
        }
    }

    unsafe fn bind(&self, commands: vk::CommandBuffer, pipeline: usize, frame: u32) {
        self.device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, self.made.drawing[pipeline]);
        self.device.cmd_set_scissor(commands, 0, &[AREA]);
        self.device.cmd_push_constants(
            commands,
            self.made.layout,
            vk::ShaderStageFlags::FRAGMENT,
            0,
            &(frame as f32).to_le_bytes(),
        );
    }

    /// Its pipeline is bound before the pass begins, unless the pass is resumed.
    unsafe fn first_pass(&self, commands: vk::CommandBuffer, flags: vk::RenderingFlags, frame: u32) {
        let target = vk::RenderingAttachmentInfo::default().image_view(self.made.view).image_layout(LAYOUT);
        let targets = [target.load_op(vk::AttachmentLoadOp::CLEAR)];
        let info =
            vk::RenderingInfo::default().render_area(AREA).layer_count(1).color_attachments(&targets).flags(flags);
        self.bind(commands, 0, frame);
        self.device.cmd_begin_rendering(commands, &info);
        if flags != vk::RenderingFlags::SUSPENDING {
            self.device.cmd_draw(commands, 3, 1, 0, 0);
        }
        self.device.cmd_end_rendering(commands);
    }

    /// The primary command buffers, and the secondary ones.
    unsafe fn record(&self, frame: u32) -> ([vk::CommandBuffer; 2], Vec<vk::CommandBuffer>) {
        let (Self { device, made, .. }, mut inner) = (self, Vec::new());
        let has_first = !has("sometimes") || frame.is_multiple_of(4);
        let early = self.primary(|commands| {
            device.cmd_fill_buffer(commands, made.buffer, 0, BYTES, 0);
            self.barrier(commands, vk::ImageLayout::UNDEFINED);
            self.label(commands, Some(c"simulate"));
            self.within(commands, vk::RenderPass::null(), &mut inner, |commands| {
                device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::COMPUTE, made.computing);
                device.cmd_dispatch(commands, 1, 1, 1);
            });
            self.label(commands, None);
            if has("suspend") {
                self.first_pass(commands, vk::RenderingFlags::SUSPENDING, frame);
            }
        });
        let late = self.primary(|commands| {
            if has_first {
                self.first_pass(
                    commands,
                    if has("suspend") { vk::RenderingFlags::RESUMING } else { Default::default() },
                    frame,
                );
            }
            self.barrier(commands, LAYOUT);
            self.label(commands, Some(c"<scene>"));
            let info = vk::RenderPassBeginInfo::default().render_pass(made.render_pass).framebuffer(made.framebuffer);
            device.cmd_begin_render_pass(
                commands,
                &info.render_area(AREA),
                vk::SubpassContents::from_raw(has("secondary").into()),
            );
            self.within(commands, made.render_pass, &mut inner, |commands| {
                for _ in 0..if has("busy") { 100 } else { 1 } {
                    for pipeline in [1, 2] {
                        self.bind(commands, pipeline, frame);
                        device.cmd_draw(commands, 3, 1, 0, 0);
                    }
                }
            });
            device.cmd_end_render_pass(commands);
            self.label(commands, None);
        });
        ([early, late], inner)
    }

    unsafe fn submit(&self, buffers: &[vk::CommandBuffer], fence: vk::Fence) {
        self.device
            .queue_submit(self.made.queue, &[vk::SubmitInfo::default().command_buffers(buffers)], fence)
            .unwrap();
        self.device.wait_for_fences(&[fence], true, u64::MAX).unwrap();
        self.device.reset_fences(&[fence]).unwrap();
    }

    /// It ends as many programs do, without destroying its device.
    unsafe fn draw(&self, frames: u32) {
        let Self { device, made, .. } = self;
        let fence = device.create_fence(&Default::default(), None).unwrap();
        let once = has("once").then(|| self.record(0));
        for frame in 0..frames {
            let (buffers, inner) = once.clone().unwrap_or_else(|| self.record(frame));
            self.submit(&buffers, fence);
            if once.is_none() {
                device.free_command_buffers(made.pool, &[&buffers[..], &inner].concat());
            }
            if has("progress") && frame.is_multiple_of(20) {
                let status = std::fs::read_to_string("/proc/self/status").unwrap();
                let memory = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap().trim();
                println!("frame {frame}: {memory}");
            }
        }
        if has("crash") {
            std::process::abort();
        } else if has("image") {
            let layers = vk::ImageSubresourceLayers::default().aspect_mask(COLOR).layer_count(1);
            let region = vk::BufferImageCopy::default().image_subresource(layers).image_extent(SIZE.into());
            let reading = self.primary(|commands| {
                self.barrier(commands, LAYOUT);
                device.cmd_copy_image_to_buffer(commands, made.image, LAYOUT, made.buffer, &[region]);
            });
            self.submit(&[reading], fence);
            let pixels = device.map_memory(made.memory, 0, BYTES, Default::default()).unwrap();
            let mut hasher = DefaultHasher::new();
            std::slice::from_raw_parts(pixels.cast::<u8>(), BYTES as usize).hash(&mut hasher);
            println!("image {:x}", hasher.finish());
        }
    }
}
