//! A whole Vulkan program in one file: it draws a normal-mapped cube off-screen, times it with timestamps,
//! and saves the image. Run it with `cargo run --example cube -- cube.bmp`.
//!
//! It uses none of normlab's code, and reads from top to bottom. `docs/frame.md` is a guide to it.
//! It needs Vulkan 1.3. After an error it exits, and leaves the cleaning up to the operating system.

// Every Vulkan call is unsafe, because the driver trusts its arguments. The validation layer checks them:
// set VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation to turn it on.
#![allow(unsafe_code)]

use std::f32::consts::TAU;

use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};
use glam::{Mat3, Mat4, Vec3};
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The size of the image, and of the normal map too.
const SIZE: vk::Extent2D = vk::Extent2D { width: 512, height: 512 };
const IMAGE_BYTES: usize = (4 * SIZE.width * SIZE.height) as usize;
/// The GPU encodes what is written to an sRGB format, so the shader can work in linear light.
const COLOR_FORMAT: vk::Format = vk::Format::B8G8R8A8_SRGB;
/// The one depth format that every device must have.
const DEPTH_FORMAT: vk::Format = vk::Format::D16_UNORM;

const VERTEX_SHADER: &str = "#version 450
layout(set = 0, binding = 0) uniform Matrices { mat4 view_projection, model, normal_matrix; };
layout(location = 0) in vec3 in_position;
layout(location = 1) in vec3 in_normal;
layout(location = 2) in vec3 in_tangent;
layout(location = 3) in vec2 in_uv;
layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec3 v_tangent;
layout(location = 2) out vec2 v_uv;

void main() {
    // A tangent lies in the surface, so it moves with the model. A normal must stay at right angles to
    // the surface, and under an uneven scale only the inverse-transpose of the model matrix keeps it so.
    v_tangent = mat3(model) * in_tangent;
    v_normal = mat3(normal_matrix) * in_normal;
    v_uv = in_uv;
    gl_Position = view_projection * model * vec4(in_position, 1.0);
}";

const FRAGMENT_SHADER: &str = "#version 450
layout(set = 0, binding = 1) uniform sampler2D normal_map;
layout(location = 0) in vec3 v_normal;
layout(location = 1) in vec3 v_tangent;
layout(location = 2) in vec2 v_uv;
layout(location = 0) out vec4 out_color;

void main() {
    // The TBN matrix has the tangent, the bitangent and the normal as its columns. It takes a normal
    // from the map's tangent space, where +Z points out of the surface, to world space.
    vec3 n = normalize(v_normal);
    vec3 t = normalize(v_tangent);
    mat3 tbn = mat3(t, cross(n, t), n);
    vec3 normal = normalize(tbn * (2.0 * texture(normal_map, v_uv).xyz - 1.0));

    float diffuse = max(dot(normal, normalize(vec3(0.4, 0.7, 0.6))), 0.0);
    out_color = vec4(vec3(0.8, 0.45, 0.2) * (0.05 + diffuse), 1.0);
}";

fn main() -> Result<()> {
    let path = std::env::args().nth(1).unwrap_or("cube.bmp".to_owned());
    let mut gpu = open_gpu()?;
    let resources = create_resources(&mut gpu)?;
    let pipeline = create_pipeline(&gpu, &resources)?;
    upload_normal_map(&gpu, &resources)?;

    // A query pool holds values that the GPU writes: here a timestamp before the frame, and one after it.
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(2);
    // SAFETY: `info` points to nothing.
    let timestamps = unsafe { gpu.device.create_query_pool(&info, None)? };
    // A driver may finish compiling the shaders at their first draw, so one frame's time would mislead.
    let mut nanoseconds: Vec<f64> = Vec::new();
    for _ in 0..21 {
        run(&gpu, |commands| record_frame(&gpu.device, commands, &resources, &pipeline, timestamps))?;
        nanoseconds.push(read_time(&gpu, timestamps)?);
    }
    nanoseconds.sort_by(f64::total_cmp);
    println!("The median frame took {:.1} µs on the GPU.", nanoseconds[nanoseconds.len() / 2] / 1e3);

    save_image(&gpu, &resources, &path)?;
    destroy(gpu, resources, pipeline, timestamps)
}

// ---- 1. The device ----

struct Gpu {
    /// The loader: the system's library that finds the drivers. It must outlive all that comes from it.
    _entry: ash::Entry,
    instance: ash::Instance,
    device: ash::Device,
    queue: vk::Queue,
    command_pool: vk::CommandPool,
    allocator: Allocator,
    /// A timestamp counts ticks of this many nanoseconds, in a counter of this many bits.
    tick_ns: f64,
    timestamp_bits: u32,
}

fn open_gpu() -> Result<Gpu> {
    // SAFETY: each structure outlives the call that takes it, and each handle is used with its own parent.
    unsafe {
        // The instance is this program's connection to the loader. MoltenVK on macOS is listed only if the
        // instance enables VK_KHR_portability_enumeration, which src/gpu/instance.rs shows how to do.
        let entry = ash::Entry::load()?;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;

        // A physical device is a GPU. We can only ask it questions.
        let has_1_3 = |&physical: &vk::PhysicalDevice| {
            instance.get_physical_device_properties(physical).api_version >= vk::API_VERSION_1_3
        };
        let physical =
            instance.enumerate_physical_devices()?.into_iter().find(has_1_3).ok_or("no GPU has Vulkan 1.3")?;

        // Work reaches the GPU through a queue. A queue family is a group of queues with the same abilities.
        let families = instance.get_physical_device_queue_family_properties(physical);
        let family = families
            .iter()
            .position(|family| family.queue_flags.contains(vk::QueueFlags::GRAPHICS) && family.timestamp_valid_bits > 0)
            .ok_or("no queue can both draw and write timestamps")? as u32;

        // The logical device is the GPU opened for our use, with the queues and features that we ask for.
        let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
        let mut features = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).synchronization2(true);
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).push_next(&mut features);
        let device = instance.create_device(physical, &info, None)?;

        // Command buffers come from a pool, which belongs to one queue family.
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
        let command_pool = device.create_command_pool(&info, None)?;

        // A driver may allow as few as 4,096 allocations, so programs take large blocks and divide them.
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.clone(),
            device: device.clone(),
            physical_device: physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: Default::default(),
        })?;
        Ok(Gpu {
            queue: device.get_device_queue(family, 0),
            tick_ns: instance.get_physical_device_properties(physical).limits.timestamp_period.into(),
            timestamp_bits: families[family as usize].timestamp_valid_bits,
            _entry: entry,
            instance,
            device,
            command_pool,
            allocator,
        })
    }
}

// ---- 2. Buffers and images ----

/// A buffer is a row of bytes. It is created without memory, and we bind some to it.
struct Buffer {
    handle: vk::Buffer,
    memory: Allocation,
}

/// An image has a format, and the driver chooses how its texels lie in memory. It is used through a view.
struct Image {
    handle: vk::Image,
    view: vk::ImageView,
    whole: vk::ImageSubresourceRange,
    memory: Allocation,
}

struct Resources {
    vertices: Buffer,
    matrices: Buffer,
    /// The host cannot write an image's own layout. Texels go both ways through this staging buffer.
    staging: Buffer,
    normal_map: Image,
    /// A render target is an image that a frame draws into.
    color_target: Image,
    depth_target: Image,
}

fn create_resources(gpu: &mut Gpu) -> Result<Resources> {
    use vk::{BufferUsageFlags as BufferUse, ImageUsageFlags as ImageUse};
    let bytes = |floats: Vec<f32>| -> Vec<u8> { floats.into_iter().flat_map(f32::to_ne_bytes).collect() };
    Ok(Resources {
        vertices: create_buffer(gpu, BufferUse::VERTEX_BUFFER, &bytes(cube_vertices()))?,
        matrices: create_buffer(gpu, BufferUse::UNIFORM_BUFFER, &bytes(matrices()))?,
        staging: create_buffer(gpu, BufferUse::TRANSFER_SRC | BufferUse::TRANSFER_DST, &normal_map_texels())?,
        // A normal map holds directions and not colours, so its format must not be an sRGB one.
        normal_map: create_image(gpu, vk::Format::R8G8B8A8_UNORM, ImageUse::TRANSFER_DST | ImageUse::SAMPLED)?,
        color_target: create_image(gpu, COLOR_FORMAT, ImageUse::COLOR_ATTACHMENT | ImageUse::TRANSFER_SRC)?,
        depth_target: create_image(gpu, DEPTH_FORMAT, ImageUse::DEPTH_STENCIL_ATTACHMENT)?,
    })
}

/// The buffer is in memory that the host can write. A large mesh would be copied on to the GPU's own memory.
fn create_buffer(gpu: &mut Gpu, usage: vk::BufferUsageFlags, content: &[u8]) -> Result<Buffer> {
    // SAFETY: the memory meets the buffer's requirements, and nothing uses the buffer yet.
    unsafe {
        let info = vk::BufferCreateInfo::default().size(content.len() as u64).usage(usage);
        let handle = gpu.device.create_buffer(&info, None)?;
        let mut memory = gpu.allocator.allocate(&AllocationCreateDesc {
            name: "buffer",
            requirements: gpu.device.get_buffer_memory_requirements(handle),
            location: MemoryLocation::CpuToGpu,
            linear: true,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        })?;
        gpu.device.bind_buffer_memory(handle, memory.memory(), memory.offset())?;
        memory.mapped_slice_mut().ok_or("the memory is not mapped")?[..content.len()].copy_from_slice(content);
        Ok(Buffer { handle, memory })
    }
}

fn create_image(gpu: &mut Gpu, format: vk::Format, usage: vk::ImageUsageFlags) -> Result<Image> {
    let aspect = if format == DEPTH_FORMAT { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR };
    let whole = vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(1).layer_count(1);
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(format)
        .extent(SIZE.into())
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(usage);
    // SAFETY: the memory meets the image's requirements, and is bound before the view is created.
    unsafe {
        let handle = gpu.device.create_image(&info, None)?;
        let memory = gpu.allocator.allocate(&AllocationCreateDesc {
            name: "image",
            requirements: gpu.device.get_image_memory_requirements(handle),
            location: MemoryLocation::GpuOnly,
            linear: false,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        })?;
        gpu.device.bind_image_memory(handle, memory.memory(), memory.offset())?;
        let info = vk::ImageViewCreateInfo::default().image(handle).view_type(vk::ImageViewType::TYPE_2D);
        let view = gpu.device.create_image_view(&info.format(format).subresource_range(whole), None)?;
        Ok(Image { handle, view, whole, memory })
    }
}

/// Two triangles for each face. A vertex is 11 floats: its position, normal, tangent and UV.
fn cube_vertices() -> Vec<f32> {
    let mut floats: Vec<f32> = Vec::new();
    for normal in [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z] {
        // The tangent is the direction in which u grows, and the bitangent the one in which v grows.
        let tangent = if normal.y == 0.0 { Vec3::Y.cross(normal) } else { Vec3::X };
        let bitangent = normal.cross(tangent);
        for [u, v] in [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0]] {
            let position = normal + (2.0 * u - 1.0) * tangent + (2.0 * v - 1.0) * bitangent;
            floats.extend([position, normal, tangent].iter().flat_map(Vec3::to_array).chain([u, v]));
        }
    }
    floats
}

/// The three matrices of the vertex shader's uniform block, column by column.
fn matrices() -> Vec<f32> {
    // The cube is turned and then squashed, which is when its normals need a matrix of their own.
    let model = Mat4::from_scale(Vec3::new(1.0, 0.8, 1.0)) * Mat4::from_rotation_x(0.5) * Mat4::from_rotation_y(0.6);
    let normal_matrix = Mat4::from_mat3(Mat3::from_mat4(model).inverse().transpose());
    // The camera is at z = 6, and looks along −Z. In Vulkan's clip space y runs down and depth from 0 to 1,
    // unlike in OpenGL's, and this projection is made for that.
    let view = Mat4::from_translation(Vec3::new(0.0, 0.0, -6.0));
    let projection = glam::camera::rh::proj::vulkan::perspective(35f32.to_radians(), 1.0, 1.0, 10.0);
    [projection * view, model, normal_matrix].iter().flat_map(Mat4::to_cols_array).collect()
}

/// The normals of a quilted surface, with four bumps along u and three along v. Each is stored as n / 2 + 0.5.
fn normal_map_texels() -> Vec<u8> {
    let mut texels: Vec<u8> = Vec::new();
    for y in 0..SIZE.height {
        for x in 0..SIZE.width {
            let (u, v) = ((x as f32 + 0.5) / SIZE.width as f32, (y as f32 + 0.5) / SIZE.height as f32);
            let normal = Vec3::new(-0.5 * (4.0 * TAU * u).sin(), -0.5 * (3.0 * TAU * v).sin(), 1.0).normalize();
            texels.extend((0.5 * normal + 0.5).extend(1.0).to_array().map(|value| (255.0 * value).round() as u8));
        }
    }
    texels
}

// ---- 3. The descriptor set and the pipeline ----

struct Pipeline {
    sampler: vk::Sampler,
    set_layout: vk::DescriptorSetLayout,
    descriptor_pool: vk::DescriptorPool,
    set: vk::DescriptorSet,
    layout: vk::PipelineLayout,
    handle: vk::Pipeline,
}

fn create_pipeline(gpu: &Gpu, resources: &Resources) -> Result<Pipeline> {
    use vk::DescriptorType as Kind;
    let device = &gpu.device;
    // SAFETY: each structure outlives the call that takes it, and the layouts match what the shaders declare.
    unsafe {
        // A sampler says how to filter and wrap. It is not tied to one image.
        let info = vk::SamplerCreateInfo::default().mag_filter(vk::Filter::LINEAR).min_filter(vk::Filter::LINEAR);
        let sampler = device.create_sampler(&info, None)?;

        // A descriptor points a shader to a buffer or an image. A set layout lists the descriptors of a set,
        // and a pipeline layout lists the set layouts that a pipeline uses.
        let binding = |number: u32| vk::DescriptorSetLayoutBinding::default().binding(number).descriptor_count(1);
        let bindings = [
            binding(0).descriptor_type(Kind::UNIFORM_BUFFER).stage_flags(vk::ShaderStageFlags::VERTEX),
            binding(1).descriptor_type(Kind::COMBINED_IMAGE_SAMPLER).stage_flags(vk::ShaderStageFlags::FRAGMENT),
        ];
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        let set_layouts = [device.create_descriptor_set_layout(&info, None)?];
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts);
        let layout = device.create_pipeline_layout(&info, None)?;

        // The set comes from a pool, and we write it once.
        let sizes = bindings.map(|binding| vk::DescriptorPoolSize { ty: binding.descriptor_type, descriptor_count: 1 });
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        let descriptor_pool = device.create_descriptor_pool(&info, None)?;
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(descriptor_pool).set_layouts(&set_layouts);
        let set = device.allocate_descriptor_sets(&info)?[0];
        let matrices = [vk::DescriptorBufferInfo::default().buffer(resources.matrices.handle).range(vk::WHOLE_SIZE)];
        let image_view = resources.normal_map.view;
        let map = [vk::DescriptorImageInfo { sampler, image_view, image_layout: Layout::SHADER_READ_ONLY_OPTIMAL }];
        let write = vk::WriteDescriptorSet::default().dst_set(set);
        let writes = [
            write.dst_binding(0).descriptor_type(Kind::UNIFORM_BUFFER).buffer_info(&matrices),
            write.dst_binding(1).descriptor_type(Kind::COMBINED_IMAGE_SAMPLER).image_info(&map),
        ];
        device.update_descriptor_sets(&writes, &[]);

        // A pipeline is the shaders and all the fixed-function state, compiled together ahead of the frame.
        let vertex = shader_module(device, VERTEX_SHADER, shaderc::ShaderKind::Vertex)?;
        let fragment = shader_module(device, FRAGMENT_SHADER, shaderc::ShaderKind::Fragment)?;
        let stage = vk::PipelineShaderStageCreateInfo::default().name(c"main");
        let stages = [
            stage.stage(vk::ShaderStageFlags::VERTEX).module(vertex),
            stage.stage(vk::ShaderStageFlags::FRAGMENT).module(fragment),
        ];
        let buffers = [vk::VertexInputBindingDescription::default().stride(11 * 4)];
        let attribute = |location: u32, format: vk::Format| {
            vk::VertexInputAttributeDescription::default().location(location).format(format).offset(12 * location)
        };
        let (vec3, vec2) = (vk::Format::R32G32B32_SFLOAT, vk::Format::R32G32_SFLOAT);
        let attributes = [attribute(0, vec3), attribute(1, vec3), attribute(2, vec3), attribute(3, vec2)];
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&buffers)
            .vertex_attribute_descriptions(&attributes);
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let viewports = [vk::Viewport::default().width(SIZE.width as f32).height(SIZE.height as f32).max_depth(1.0)];
        let scissors = [SIZE.into()];
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&scissors);
        let raster =
            vk::PipelineRasterizationStateCreateInfo::default().cull_mode(vk::CullModeFlags::BACK).line_width(1.0);
        let samples =
            vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(true)
            .depth_write_enable(true)
            .depth_compare_op(vk::CompareOp::LESS);
        let blends = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        // With dynamic rendering, a pipeline names only the formats that it draws to, and needs no VkRenderPass.
        let mut formats = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&[COLOR_FORMAT])
            .depth_attachment_format(DEPTH_FORMAT);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .multisample_state(&samples)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .layout(layout)
            .push_next(&mut formats);
        let created = device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None);
        device.destroy_shader_module(vertex, None);
        device.destroy_shader_module(fragment, None);
        let handle = created.map_err(|(_, error)| error)?[0];
        Ok(Pipeline { sampler, set_layout: set_layouts[0], descriptor_pool, set, layout, handle })
    }
}

/// A Vulkan driver does not read GLSL. It takes SPIR-V, a binary form, which shaderc compiles GLSL to.
fn shader_module(device: &ash::Device, source: &str, kind: shaderc::ShaderKind) -> Result<vk::ShaderModule> {
    let spirv = shaderc::Compiler::new()?.compile_into_spirv(source, kind, "cube.rs", "main", None)?;
    // SAFETY: shaderc's output is valid SPIR-V.
    Ok(unsafe { device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(spirv.as_binary()), None)? })
}

// ---- 4. Commands and barriers ----

/// Commands do not run when we call them. They are recorded into a command buffer, which we submit to the
/// queue. A fence then tells the host that the GPU has finished. A game would prepare its next frame meanwhile.
fn run(gpu: &Gpu, record: impl FnOnce(vk::CommandBuffer)) -> Result<()> {
    let device = &gpu.device;
    // SAFETY: the command buffer and the fence are freed only after the GPU has finished with them.
    unsafe {
        let info = vk::CommandBufferAllocateInfo::default().command_pool(gpu.command_pool).command_buffer_count(1);
        let commands = device.allocate_command_buffers(&info)?[0];
        device.begin_command_buffer(commands, &vk::CommandBufferBeginInfo::default())?;
        record(commands);
        device.end_command_buffer(commands)?;

        let fence = device.create_fence(&vk::FenceCreateInfo::default(), None)?;
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(commands)];
        device.queue_submit2(gpu.queue, &[vk::SubmitInfo2::default().command_buffer_infos(&buffers)], fence)?;
        device.wait_for_fences(&[fence], true, u64::MAX)?;
        device.destroy_fence(fence, None);
        device.free_command_buffers(gpu.command_pool, &[commands]);
    }
    Ok(())
}

/// One use of an image: the pipeline stages that touch it, what they do to it, and the layout that they need.
/// A layout is an arrangement of the texels that suits one use; a render target's may be compressed.
#[derive(Clone, Copy)]
struct Use {
    stages: Stage,
    access: Access,
    layout: Layout,
}

const UNUSED: Use = Use { stages: Stage::NONE, access: Access::NONE, layout: Layout::UNDEFINED };
const COPIED_TO: Use =
    Use { stages: Stage::COPY, access: Access::TRANSFER_WRITE, layout: Layout::TRANSFER_DST_OPTIMAL };
const COPIED_FROM: Use =
    Use { stages: Stage::COPY, access: Access::TRANSFER_READ, layout: Layout::TRANSFER_SRC_OPTIMAL };
const SAMPLED: Use =
    Use { stages: Stage::FRAGMENT_SHADER, access: Access::SHADER_READ, layout: Layout::SHADER_READ_ONLY_OPTIMAL };
const DRAWN_TO: Use = Use {
    stages: Stage::COLOR_ATTACHMENT_OUTPUT,
    access: Access::COLOR_ATTACHMENT_WRITE,
    layout: Layout::COLOR_ATTACHMENT_OPTIMAL,
};
const DEPTH_TESTED: Use = Use {
    stages: Stage::from_raw(Stage::EARLY_FRAGMENT_TESTS.as_raw() | Stage::LATE_FRAGMENT_TESTS.as_raw()),
    access: Access::from_raw(
        Access::DEPTH_STENCIL_ATTACHMENT_READ.as_raw() | Access::DEPTH_STENCIL_ATTACHMENT_WRITE.as_raw(),
    ),
    layout: Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
};

/// A GPU overlaps commands unless a barrier orders them. This one says: the use `before` must finish, and its
/// writes be visible, before the use `after` starts. It also moves the image to the new layout.
fn image_barrier(device: &ash::Device, commands: vk::CommandBuffer, image: &Image, before: Use, after: Use) {
    let barriers = [vk::ImageMemoryBarrier2::default()
        .src_stage_mask(before.stages)
        .src_access_mask(before.access)
        .old_layout(before.layout)
        .dst_stage_mask(after.stages)
        .dst_access_mask(after.access)
        .new_layout(after.layout)
        .image(image.handle)
        .subresource_range(image.whole)];
    // SAFETY: the command buffer is recording, and the image outlives its commands.
    unsafe { device.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().image_memory_barriers(&barriers)) };
}

/// The same for all memory, with no change of layout.
fn memory_barrier(device: &ash::Device, commands: vk::CommandBuffer, barrier: vk::MemoryBarrier2) {
    // SAFETY: the command buffer is recording.
    unsafe { device.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().memory_barriers(&[barrier])) };
}

/// All of an image, with its rows packed tightly in the buffer.
fn whole_copy() -> [vk::BufferImageCopy; 1] {
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
    [vk::BufferImageCopy::default().image_subresource(layers).image_extent(SIZE.into())]
}

fn upload_normal_map(gpu: &Gpu, Resources { staging, normal_map, .. }: &Resources) -> Result<()> {
    let device = &gpu.device;
    // SAFETY: the staging buffer holds the whole image, and the barrier gives the image the copy's layout.
    run(gpu, |commands| unsafe {
        image_barrier(device, commands, normal_map, UNUSED, COPIED_TO);
        device.cmd_copy_buffer_to_image(commands, staging.handle, normal_map.handle, COPIED_TO.layout, &whole_copy());
        image_barrier(device, commands, normal_map, COPIED_TO, SAMPLED);
    })
}

// ---- 5. A frame, and its time ----

fn record_frame(
    device: &ash::Device,
    commands: vk::CommandBuffer,
    Resources { vertices, color_target, depth_target, .. }: &Resources,
    pipeline: &Pipeline,
    timestamps: vk::QueryPool,
) {
    // An attachment is a render target in use. Each says whether to clear it first, and whether to keep it after.
    let cleared = vk::RenderingAttachmentInfo::default().load_op(vk::AttachmentLoadOp::CLEAR);
    let colors = [cleared
        .image_view(color_target.view)
        .image_layout(DRAWN_TO.layout)
        .clear_value(vk::ClearValue { color: vk::ClearColorValue { float32: [0.0, 0.0, 0.0, 1.0] } })
        .store_op(vk::AttachmentStoreOp::STORE)];
    let depth = cleared
        .image_view(depth_target.view)
        .image_layout(DEPTH_TESTED.layout)
        .clear_value(vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 } })
        .store_op(vk::AttachmentStoreOp::DONT_CARE);
    let rendering = vk::RenderingInfo::default().render_area(SIZE.into()).layer_count(1);
    let graphics = vk::PipelineBindPoint::GRAPHICS;
    let drain = vk::MemoryBarrier2::default().src_stage_mask(Stage::ALL_COMMANDS).dst_stage_mask(Stage::ALL_COMMANDS);
    // SAFETY: all that the commands use outlives them, and the vertex buffer holds 36 vertices.
    unsafe {
        // A timestamp waits for earlier commands, but does not hold back later ones. The barrier does that.
        // It is there for the measurement alone, and a game's frame has no such barrier.
        device.cmd_reset_query_pool(commands, timestamps, 0, 2);
        device.cmd_write_timestamp2(commands, Stage::ALL_COMMANDS, timestamps, 0);
        memory_barrier(device, commands, drain);

        // The old layout UNDEFINED lets the driver discard what the last frame drew.
        image_barrier(device, commands, color_target, Use { layout: Layout::UNDEFINED, ..DRAWN_TO }, DRAWN_TO);
        image_barrier(device, commands, depth_target, Use { layout: Layout::UNDEFINED, ..DEPTH_TESTED }, DEPTH_TESTED);
        device.cmd_begin_rendering(commands, &rendering.color_attachments(&colors).depth_attachment(&depth));
        device.cmd_bind_pipeline(commands, graphics, pipeline.handle);
        device.cmd_bind_descriptor_sets(commands, graphics, pipeline.layout, 0, &[pipeline.set], &[]);
        device.cmd_bind_vertex_buffers(commands, 0, &[vertices.handle], &[0]);
        device.cmd_draw(commands, 36, 1, 0, 0);
        device.cmd_end_rendering(commands);

        device.cmd_write_timestamp2(commands, Stage::ALL_COMMANDS, timestamps, 1);
    }
}

/// The nanoseconds between the two timestamps of the frame that has just finished.
fn read_time(gpu: &Gpu, timestamps: vk::QueryPool) -> Result<f64> {
    let mut ticks: [u64; 2] = [0; 2];
    let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
    // SAFETY: the frame has written both queries, and `ticks` has room for them.
    unsafe { gpu.device.get_query_pool_results(timestamps, 0, &mut ticks, flags)? };
    // The counter may have fewer than 64 bits, and may wrap between the two.
    let elapsed = ticks[1].wrapping_sub(ticks[0]) & (u64::MAX >> (64 - gpu.timestamp_bits));
    Ok(elapsed as f64 * gpu.tick_ns)
}

// ---- 6. Reading the image back, and cleaning up ----

fn save_image(gpu: &Gpu, Resources { staging, color_target, .. }: &Resources, path: &str) -> Result<()> {
    let device = &gpu.device;
    // A fence says that the copy has finished. Only a barrier makes its writes visible to the host.
    let to_host = vk::MemoryBarrier2::default()
        .src_stage_mask(Stage::COPY)
        .src_access_mask(Access::TRANSFER_WRITE)
        .dst_stage_mask(Stage::HOST)
        .dst_access_mask(Access::HOST_READ);
    // SAFETY: the staging buffer has room for the whole image, and the barrier gives the image the copy's layout.
    run(gpu, |commands| unsafe {
        image_barrier(device, commands, color_target, DRAWN_TO, COPIED_FROM);
        device.cmd_copy_image_to_buffer(
            commands,
            color_target.handle,
            COPIED_FROM.layout,
            staging.handle,
            &whole_copy(),
        );
        memory_barrier(device, commands, to_host);
    })?;
    let pixels = &staging.memory.mapped_slice().ok_or("the memory is not mapped")?[..IMAGE_BYTES];
    // A BMP file is a 54-byte header and then BGRA pixels. A negative height puts the top row first.
    let (width, height) = (SIZE.width as i32, SIZE.height as i32);
    let header: [i32; 13] = [54 + IMAGE_BYTES as i32, 0, 54, 40, width, -height, 32 << 16 | 1, 0, 0, 0, 0, 0, 0];
    Ok(std::fs::write(path, [b"BM", header.map(i32::to_le_bytes).as_flattened(), pixels].concat())?)
}

/// Vulkan frees nothing by itself. Each object goes before the one that it was created from.
fn destroy(mut gpu: Gpu, resources: Resources, pipeline: Pipeline, timestamps: vk::QueryPool) -> Result<()> {
    let device = &gpu.device;
    // SAFETY: `run` has waited for every command, so the GPU uses none of these any more.
    unsafe {
        device.destroy_query_pool(timestamps, None);
        device.destroy_pipeline(pipeline.handle, None);
        device.destroy_pipeline_layout(pipeline.layout, None);
        device.destroy_descriptor_pool(pipeline.descriptor_pool, None);
        device.destroy_descriptor_set_layout(pipeline.set_layout, None);
        device.destroy_sampler(pipeline.sampler, None);
        for image in [resources.normal_map, resources.color_target, resources.depth_target] {
            device.destroy_image_view(image.view, None);
            device.destroy_image(image.handle, None);
            gpu.allocator.free(image.memory)?;
        }
        for buffer in [resources.vertices, resources.matrices, resources.staging] {
            device.destroy_buffer(buffer.handle, None);
            gpu.allocator.free(buffer.memory)?;
        }
        drop(gpu.allocator);
        device.destroy_command_pool(gpu.command_pool, None);
        device.destroy_device(None);
        gpu.instance.destroy_instance(None);
    }
    Ok(())
}
