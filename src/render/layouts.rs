//! A pipeline layout, from what reflection has found in a program.

use std::rc::Rc;

use ash::vk::{DescriptorType, ShaderStageFlags};

use super::plan::Planned;
use crate::error::{Result, failure};
use crate::flags::DEVICE;
use crate::gpu::{Adapter, Device, Layout, PipelineState, SetBinding, StageCode};
use crate::shader::description::{Binding, Resource, Shader, Stage};
use crate::shader::program::Program;
use crate::shader::spirv::reflect::EVERYWHERE;
use crate::shader::spirv::size::type_sizes;
use crate::shader::spirv::{Capability, Op, StorageClass};

pub fn layout_of(device: &Rc<Device>, name: &str, program: &Program) -> Result<Rc<Layout>> {
    let mut sets: Vec<Vec<SetBinding>> = Vec::new();
    let mut push_bytes: u32 = 0;
    for shader in program.stages() {
        check_abilities(&device.adapter, shader).map_err(|error| error.at(&shader.file))?;
        let stages = stage_flag(shader.stage);
        for &Binding { ref name, set, binding, count, ref resource, .. } in shader.resources() {
            let kind = match *resource {
                Resource::Block { .. } => DescriptorType::UNIFORM_BUFFER,
                Resource::Texture { combined: true, .. } => DescriptorType::COMBINED_IMAGE_SAMPLER,
                Resource::Texture { combined: false, .. } => DescriptorType::SAMPLED_IMAGE,
                Resource::Sampler { .. } => DescriptorType::SAMPLER,
                Resource::StorageBuffer { texels: Some(texels), .. } if texels.is_storage => {
                    DescriptorType::STORAGE_TEXEL_BUFFER
                }
                Resource::StorageBuffer { texels: Some(_), .. } => DescriptorType::UNIFORM_TEXEL_BUFFER,
                Resource::Counters | Resource::StorageBuffer { .. } => DescriptorType::STORAGE_BUFFER,
                Resource::StorageImage { .. } => DescriptorType::STORAGE_IMAGE,
                Resource::PushConstants { size, .. } => {
                    push_bytes = push_bytes.max(size);
                    continue;
                }
            };
            sets.resize(sets.len().max(set as usize + 1), Vec::new());
            let set = &mut sets[set as usize];
            match set.binary_search_by_key(&binding, |known| known.binding) {
                Ok(known) => set[known].stages |= stages,
                Err(place) => set.insert(place, SetBinding { name: name.clone(), binding, kind, count, stages }),
            }
        }
    }
    let (file, most) = (&program.last().file, device.adapter.push_constant_bytes);
    if push_bytes > most {
        return Err(failure!(
            "{file}: it has {push_bytes} bytes of push constants, and this device takes {most}; move some to a uniform block"
        ));
    }
    if device.adapter.api_version < ash::vk::API_VERSION_1_3
        && program.stages().iter().any(|shader| shader.needs_vulkan_1_3())
    {
        return Err(failure!("{file}: it needs Vulkan 1.3, which this device lacks; compile it for Vulkan 1.2"));
    }
    Layout::new(device, name, sets, push_bytes)
}

/// A pass's shaders, for a pipeline with this state.
pub fn stage_codes(pass: &Planned, state: &PipelineState) -> Vec<StageCode> {
    let code = |shader: &Shader| StageCode {
        stage: stage_flag(shader.stage),
        spirv: pass.spirv(shader, state.samples.as_raw()),
    };
    pass.program.stages().iter().map(code).collect()
}

pub fn stage_flag(stage: Stage) -> ShaderStageFlags {
    match stage {
        Stage::Vertex => ShaderStageFlags::VERTEX,
        Stage::TessControl => ShaderStageFlags::TESSELLATION_CONTROL,
        Stage::TessEval => ShaderStageFlags::TESSELLATION_EVALUATION,
        Stage::Geometry => ShaderStageFlags::GEOMETRY,
        Stage::Fragment => ShaderStageFlags::FRAGMENT,
        Stage::Compute => ShaderStageFlags::COMPUTE,
    }
}

/// Whether this stage can store to a buffer or an image.
pub fn can_store(adapter: &Adapter, stage: Stage) -> bool {
    let [from_vertices, from_fragments] = adapter.stores;
    match stage {
        Stage::Vertex | Stage::TessControl | Stage::TessEval | Stage::Geometry => from_vertices,
        Stage::Fragment => from_fragments,
        Stage::Compute => true,
    }
}

/// Names the first thing that the shader needs and the device lacks.
fn check_abilities(adapter: &Adapter, shader: &Shader) -> Result<()> {
    let (module, device, stage) = (shader.module(), &adapter.name, shader.stage.name());
    for code in module.all(Op::Capability).map(|found| found.operands[0]) {
        let capability = Capability::from_u32(code);
        let name = capability.map_or(code.to_string(), |known| format!("{known:?}"));
        match capability.and_then(|known| {
            EVERYWHERE.contains(&known).then_some(true).or(adapter.shader_features.has(known, stage_flag(shader.stage)))
        }) {
            Some(true) => {}
            Some(false) => {
                return Err(failure!(
                    "it needs the capability {name} in a {stage} shader, which {device} lacks; do without it, or try another {DEVICE}"
                ));
            }
            None => return Err(failure!("it needs the unsupported capability {name}; do without it")),
        }
    }
    if shader.bindings.iter().any(|binding| binding.resource.access().is_some_and(|access| access.writes))
        && !can_store(adapter, shader.stage)
    {
        return Err(failure!("it stores from a {stage} shader, which {device} cannot; use a compute pass"));
    }
    let mut broadcasts = module.all(Op::GroupNonUniformBroadcast).chain(module.all(Op::GroupNonUniformQuadBroadcast));
    if adapter.shader_features.v12.subgroup_broadcast_dynamic_id == ash::vk::FALSE
        && broadcasts.any(|found| module.integer(found.operands[4]).is_none())
    {
        return Err(failure!("it broadcasts from a lane that is no constant, which {device} cannot; use a shuffle"));
    }
    let count = |is_it: fn(&Resource) -> bool| {
        shader
            .bindings
            .iter()
            .filter(|binding| is_it(&binding.resource))
            .map(|binding| u64::from(binding.count))
            .sum::<u64>()
    };
    let (limits, sizes) = (&adapter.limits, type_sizes(&module));
    let shared = module
        .globals()
        .into_iter()
        .filter(|global| global.class == StorageClass::Workgroup)
        .filter_map(|global| sizes.get(&global.ty));
    let amounts = [
        (
            "storage buffers",
            count(|found| matches!(found, Resource::StorageBuffer { .. } | Resource::Counters)),
            limits.max_per_stage_descriptor_storage_buffers,
        ),
        (
            "storage images",
            count(|found| matches!(found, Resource::StorageImage { .. })),
            limits.max_per_stage_descriptor_storage_images,
        ),
        (
            "textures",
            count(|found| matches!(found, Resource::Texture { .. })),
            limits.max_per_stage_descriptor_sampled_images,
        ),
        (
            "samplers",
            count(|found| matches!(found, Resource::Texture { combined: true, .. } | Resource::Sampler { .. })),
            limits.max_per_stage_descriptor_samplers,
        ),
        ("bytes of shared memory", shared.copied().fold(0, u64::saturating_add), limits.max_compute_shared_memory_size),
    ];
    match amounts.into_iter().find(|&(_, amount, most)| amount > most.into()) {
        Some((what, amount, most)) => {
            Err(failure!("it has {amount} {what}, and the limit of {device} is {most}; use fewer"))
        }
        None => Ok(()),
    }
}
