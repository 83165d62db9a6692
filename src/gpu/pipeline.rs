//! Graphics and compute pipelines.

use std::rc::Rc;
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk::{self, BlendFactor as Factor};

use super::handle::Owned;
use super::{Device, Layout};
use crate::error::{Error, Result, failure};
use crate::flags::GPU_TIMEOUT;
use crate::patience;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Blending {
    #[default]
    Off,
    /// The shader gives straight alpha; the target holds premultiplied alpha.
    Alpha,
    Premultiplied,
    Add,
    /// Sums colours, and multiplies up 1 − alpha. One state serves both targets, so it needs no
    /// `independentBlend`.
    Weighted,
}

impl Blending {
    /// Source and destination factors for colour, then for alpha.
    pub fn factors(self) -> [Factor; 4] {
        let rest = Factor::ONE_MINUS_SRC_ALPHA;
        match self {
            Self::Off => [Factor::ONE, Factor::ZERO, Factor::ONE, Factor::ZERO],
            Self::Alpha => [Factor::SRC_ALPHA, rest, Factor::ONE, rest],
            Self::Premultiplied => [Factor::ONE, rest, Factor::ONE, rest],
            Self::Add => [Factor::ONE; 4],
            Self::Weighted => [Factor::ONE, Factor::ONE, Factor::ZERO, rest],
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct VertexAttribute {
    pub location: u32,
    pub format: vk::Format,
    pub offset: u32,
}

/// Its binding number is its place in [`PipelineState::vertex_bindings`].
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct VertexBinding {
    pub stride: u32,
    pub rate: vk::VertexInputRate,
    pub attributes: Vec<VertexAttribute>,
}

impl VertexBinding {
    /// How many bytes a draw of this many vertices or instances reads.
    pub(super) fn bytes_for(&self, elements: u32) -> u64 {
        let end = |attribute: &VertexAttribute| {
            let bytes: u32 = match attribute.format {
                vk::Format::R32_SFLOAT | vk::Format::R8G8B8A8_UNORM => 4,
                vk::Format::R32G32_SFLOAT => 8,
                vk::Format::R32G32B32_SFLOAT => 12,
                _ => 16,
            };
            attribute.offset + bytes
        };
        let last = self.attributes.iter().map(end).max().unwrap_or(0);
        u64::from(elements).checked_sub(1).map_or(0, |before| before * u64::from(self.stride) + u64::from(last))
    }
}

/// Attachments that blend differently need the device's `independentBlend`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ColorState {
    pub format: vk::Format,
    pub blending: Blending,
}

/// How vertices are put together.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Topology {
    #[default]
    Triangles,
    /// Each vertex after the second makes a triangle.
    Strip,
    Lines,
    Points,
    /// For the tessellator, with this many control points each.
    Patches(u32),
}

impl std::fmt::Display for Topology {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Triangles => write!(out, "triangles"),
            Self::Strip => write!(out, "a strip of triangles"),
            Self::Lines => write!(out, "lines"),
            Self::Points => write!(out, "points"),
            Self::Patches(points) => write!(out, "patches of {points} control points"),
        }
    }
}

/// A shader that `effect::check` has passed.
pub struct StageCode {
    pub stage: vk::ShaderStageFlags,
    pub spirv: Vec<u32>,
}

/// A specialization constant of 32 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ConstantValue {
    pub stage: vk::ShaderStageFlags,
    pub id: u32,
    pub value: u32,
}

/// A stage as Vulkan takes it: its module, its constants' values in a row, and where each one is.
struct SpecializedStage {
    stage: vk::ShaderStageFlags,
    module: vk::ShaderModule,
    values: Vec<u32>,
    entries: Vec<vk::SpecializationMapEntry>,
}

impl SpecializedStage {
    fn new(stage: vk::ShaderStageFlags, module: vk::ShaderModule, constants: &[ConstantValue]) -> Self {
        let mut own = Self { stage, module, values: Vec::new(), entries: Vec::new() };
        for constant in constants.iter().filter(|constant| constant.stage == stage) {
            let offset = size_of_val(&own.values[..]) as u32;
            own.entries.push(vk::SpecializationMapEntry { constant_id: constant.id, offset, size: size_of::<u32>() });
            own.values.push(constant.value);
        }
        own
    }

    fn specialization(&self) -> vk::SpecializationInfo<'_> {
        vk::SpecializationInfo::default().map_entries(&self.entries).data(bytemuck::cast_slice(&self.values))
    }

    fn info<'a>(&self, specialization: &'a vk::SpecializationInfo) -> vk::PipelineShaderStageCreateInfo<'a> {
        vk::PipelineShaderStageCreateInfo::default()
            .stage(self.stage)
            .module(self.module)
            .name(c"main")
            .specialization_info(specialization)
    }
}

/// All that tells one pipeline from another with the same shaders. Viewport and scissor are dynamic.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct PipelineState {
    pub constants: Vec<ConstantValue>,
    /// An index past the end of a storage buffer does no harm, where the device can see to that.
    pub is_robust: bool,
    /// A compute pipeline has none of the state from here on.
    pub vertex_bindings: Vec<VertexBinding>,
    pub topology: Topology,
    pub domain_origin: vk::TessellationDomainOrigin,
    pub cull: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    /// `None` where there is no depth test.
    pub depth_compare: Option<vk::CompareOp>,
    pub depth_write: bool,
    pub colors: Vec<ColorState>,
    pub depth_format: vk::Format,
    pub samples: vk::SampleCountFlags,
}

pub struct Pipeline {
    pub name: String,
    pub state: PipelineState,
    pub creation_time: Duration,
    pub(super) bind_point: vk::PipelineBindPoint,
    pub(super) handle: Owned<vk::Pipeline>,
    pub(super) layout: Rc<Layout>,
}

impl Pipeline {
    pub fn new(name: &str, layout: &Rc<Layout>, stages: &[StageCode], state: PipelineState) -> Result<Rc<Self>> {
        Self::with_flags(name, layout, stages, state, vk::PipelineCreateFlags::empty())
    }

    pub(super) fn with_flags(
        name: &str,
        layout: &Rc<Layout>,
        stages: &[StageCode],
        state: PipelineState,
        flags: vk::PipelineCreateFlags,
    ) -> Result<Rc<Self>> {
        let started = Instant::now();
        let device = &layout.handle.device;
        let (mut modules, mut specialized): (Vec<Owned<vk::ShaderModule>>, Vec<SpecializedStage>) = Default::default();
        for StageCode { stage, spirv } in stages {
            let module = modules.push_mut(shader_module(device, name, spirv)?);
            specialized.push(SpecializedStage::new(*stage, module.raw, &state.constants));
        }
        let is_compute = stages.iter().any(|code| code.stage == vk::ShaderStageFlags::COMPUTE);
        let (raw, raw_layout, own_state) = (device.raw.clone(), layout.handle.raw, state.clone());
        let is_robust = state.is_robust && device.adapter.shader_features.has_pipeline_robustness;
        let create = move || {
            let robustness = is_robust.then(|| {
                let buffers = vk::PipelineRobustnessBufferBehaviorEXT::ROBUST_BUFFER_ACCESS;
                let images = vk::PipelineRobustnessImageBehaviorEXT::ROBUST_IMAGE_ACCESS;
                vk::PipelineRobustnessCreateInfoEXT::default().storage_buffers(buffers).images(images)
            });
            if is_compute {
                create_compute(&raw, raw_layout, &specialized[0], flags, robustness)
            } else {
                create_graphics(&raw, raw_layout, &specialized, &own_state, flags, robustness)
            }
        };
        let mut given_up: Option<Error> = None;
        let handle = device.own(name, |_| {
            let limit = device.timeout.max(Duration::from_secs(2));
            patience::within(limit, &format!("compiling '{name}' in the driver"), create).unwrap_or_else(|error| {
                given_up = Some(error);
                Err(vk::Result::TIMEOUT)
            })
        });
        if let Some(error) = given_up {
            // The driver is still reading them.
            std::mem::forget((modules, layout.clone()));
            device.is_still_compiling.set(true);
            return Err(failure!(
                "{error}; shorten its nested loops, which a driver may unroll, or raise {GPU_TIMEOUT}"
            ));
        }
        let handle = handle?;
        Ok(Rc::new(Self {
            name: name.to_owned(),
            state,
            bind_point: if is_compute { vk::PipelineBindPoint::COMPUTE } else { vk::PipelineBindPoint::GRAPHICS },
            creation_time: started.elapsed(),
            handle,
            layout: layout.clone(),
        }))
    }
}

/// This is where a driver compiles the shaders.
fn create_graphics(
    device: &ash::Device,
    layout: vk::PipelineLayout,
    stages: &[SpecializedStage],
    state: &PipelineState,
    flags: vk::PipelineCreateFlags,
    mut robustness: Option<vk::PipelineRobustnessCreateInfoEXT>,
) -> VkResult<vk::Pipeline> {
    let specializations: Vec<vk::SpecializationInfo> = stages.iter().map(SpecializedStage::specialization).collect();
    let stages: Vec<vk::PipelineShaderStageCreateInfo> =
        stages.iter().zip(&specializations).map(|(stage, specialization)| stage.info(specialization)).collect();

    let (bindings, attributes) = vertex_descriptions(&state.vertex_bindings);
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&bindings)
        .vertex_attribute_descriptions(&attributes);
    let topology = match state.topology {
        Topology::Triangles => vk::PrimitiveTopology::TRIANGLE_LIST,
        Topology::Strip => vk::PrimitiveTopology::TRIANGLE_STRIP,
        Topology::Lines => vk::PrimitiveTopology::LINE_LIST,
        Topology::Points => vk::PrimitiveTopology::POINT_LIST,
        Topology::Patches(_) => vk::PrimitiveTopology::PATCH_LIST,
    };
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
    let raster = vk::PipelineRasterizationStateCreateInfo::default()
        .cull_mode(state.cull)
        .front_face(state.front_face)
        .line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(state.samples);
    let depth = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(state.depth_compare.is_some())
        .depth_write_enable(state.depth_write)
        .depth_compare_op(state.depth_compare.unwrap_or(vk::CompareOp::ALWAYS));
    let blends: Vec<vk::PipelineColorBlendAttachmentState> =
        state.colors.iter().map(|color| blend_state(color.blending)).collect();
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default()
        .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
    let color_formats: Vec<vk::Format> = state.colors.iter().map(|color| color.format).collect();
    let mut formats = vk::PipelineRenderingCreateInfo::default()
        .color_attachment_formats(&color_formats)
        .depth_attachment_format(state.depth_format);
    let mut origin = vk::PipelineTessellationDomainOriginStateCreateInfo::default().domain_origin(state.domain_origin);
    let mut tessellation = vk::PipelineTessellationStateCreateInfo::default().push_next(&mut origin);
    let mut info = vk::GraphicsPipelineCreateInfo::default()
        .flags(flags)
        .stages(&stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&raster)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(layout)
        .push_next(&mut formats);
    if let Topology::Patches(points) = state.topology {
        tessellation.patch_control_points = points;
        info = info.tessellation_state(&tessellation);
    }
    let info = robustness.as_mut().map_or(info, |robustness| info.push_next(robustness));
    // SAFETY: all that `info` points to outlives the call, and the layout was reflected from these shaders.
    let created = unsafe { device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) };
    created.map(|pipelines| pipelines[0]).map_err(|(_, result)| result)
}

/// With no rasteriser to set up, it is only a shader and a layout.
fn create_compute(
    device: &ash::Device,
    layout: vk::PipelineLayout,
    stage: &SpecializedStage,
    flags: vk::PipelineCreateFlags,
    mut robustness: Option<vk::PipelineRobustnessCreateInfoEXT>,
) -> VkResult<vk::Pipeline> {
    let specialization = stage.specialization();
    let info = vk::ComputePipelineCreateInfo::default().flags(flags).stage(stage.info(&specialization)).layout(layout);
    let info = robustness.as_mut().map_or(info, |robustness| info.push_next(robustness));
    // SAFETY: all that `info` points to outlives the call, and the layout was reflected from this shader.
    let created = unsafe { device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) };
    created.map(|pipelines| pipelines[0]).map_err(|(_, result)| result)
}

fn shader_module(device: &Rc<Device>, name: &str, spirv: &[u32]) -> Result<Owned<vk::ShaderModule>> {
    // SAFETY: the code is shaderc's output, or has passed the SPIR-V validator.
    device
        .own(name, |raw| unsafe { raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(spirv), None) })
}

fn vertex_descriptions(
    all: &[VertexBinding],
) -> (Vec<vk::VertexInputBindingDescription>, Vec<vk::VertexInputAttributeDescription>) {
    let (mut bindings, mut attributes): (
        Vec<vk::VertexInputBindingDescription>,
        Vec<vk::VertexInputAttributeDescription>,
    ) = Default::default();
    for (source, binding) in all.iter().zip(0..) {
        bindings.push(vk::VertexInputBindingDescription { binding, stride: source.stride, input_rate: source.rate });
        for &VertexAttribute { location, format, offset } in &source.attributes {
            attributes.push(vk::VertexInputAttributeDescription { location, binding, format, offset });
        }
    }
    (bindings, attributes)
}

fn blend_state(blending: Blending) -> vk::PipelineColorBlendAttachmentState {
    let [source, destination, source_alpha, destination_alpha] = blending.factors();
    vk::PipelineColorBlendAttachmentState::default()
        .blend_enable(blending != Blending::Off)
        .src_color_blend_factor(source)
        .dst_color_blend_factor(destination)
        .src_alpha_blend_factor(source_alpha)
        .dst_alpha_blend_factor(destination_alpha)
        .color_write_mask(vk::ColorComponentFlags::RGBA)
}
