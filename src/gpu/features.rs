//! The optional features that a user's shader may need. All that a device offers are enabled, since none costs time
//! where it is not used.

use ash::vk::{self, SubgroupFeatureFlags as Subgroup};
use spirv::Capability;

#[derive(Debug, Clone, Copy, Default)]
pub struct ShaderFeatures {
    pub core: vk::PhysicalDeviceFeatures,
    pub v11: vk::PhysicalDeviceVulkan11Features<'static>,
    pub v12: vk::PhysicalDeviceVulkan12Features<'static>,
    pub subgroup_operations: Subgroup,
    pub subgroup_stages: vk::ShaderStageFlags,
    /// A single pipeline can have its buffer accesses checked.
    pub has_pipeline_robustness: bool,
}

impl ShaderFeatures {
    /// The device has Vulkan 1.2 or later.
    pub(super) fn of(instance: &ash::Instance, physical: vk::PhysicalDevice, has_pipeline_robustness: bool) -> Self {
        let (mut v11, mut v12) =
            (vk::PhysicalDeviceVulkan11Features::default(), vk::PhysicalDeviceVulkan12Features::default());
        let mut features = vk::PhysicalDeviceFeatures2::default().push_next(&mut v11).push_next(&mut v12);
        let mut subgroup = vk::PhysicalDeviceSubgroupProperties::default();
        // SAFETY: these only read, and each chained structure is core in 1.2.
        unsafe {
            instance.get_physical_device_features2(physical, &mut features);
            instance.get_physical_device_properties2(
                physical,
                &mut vk::PhysicalDeviceProperties2::default().push_next(&mut subgroup),
            );
        }
        let core = features.features;
        Self {
            core: vk::PhysicalDeviceFeatures {
                shader_float64: core.shader_float64,
                shader_int64: core.shader_int64,
                shader_int16: core.shader_int16,
                shader_clip_distance: core.shader_clip_distance,
                shader_cull_distance: core.shader_cull_distance,
                shader_image_gather_extended: core.shader_image_gather_extended,
                shader_storage_image_extended_formats: core.shader_storage_image_extended_formats,
                shader_storage_image_read_without_format: core.shader_storage_image_read_without_format,
                shader_storage_image_write_without_format: core.shader_storage_image_write_without_format,
                sample_rate_shading: core.sample_rate_shading,
                geometry_shader: core.geometry_shader,
                tessellation_shader: core.tessellation_shader,
                image_cube_array: core.image_cube_array,
                shader_sampled_image_array_dynamic_indexing: core.shader_sampled_image_array_dynamic_indexing,
                ..Default::default()
            },
            v11: vk::PhysicalDeviceVulkan11Features {
                storage_buffer16_bit_access: v11.storage_buffer16_bit_access,
                uniform_and_storage_buffer16_bit_access: v11.uniform_and_storage_buffer16_bit_access,
                storage_input_output16: v11.storage_input_output16,
                shader_draw_parameters: v11.shader_draw_parameters,
                ..Default::default()
            },
            v12: vk::PhysicalDeviceVulkan12Features {
                shader_float16: v12.shader_float16,
                shader_int8: v12.shader_int8,
                shader_sampled_image_array_non_uniform_indexing: v12.shader_sampled_image_array_non_uniform_indexing,
                storage_buffer8_bit_access: v12.storage_buffer8_bit_access,
                uniform_and_storage_buffer8_bit_access: v12.uniform_and_storage_buffer8_bit_access,
                shader_subgroup_extended_types: v12.shader_subgroup_extended_types,
                subgroup_broadcast_dynamic_id: v12.subgroup_broadcast_dynamic_id,
                scalar_block_layout: v12.scalar_block_layout,
                uniform_buffer_standard_layout: v12.uniform_buffer_standard_layout,
                vulkan_memory_model: v12.vulkan_memory_model,
                vulkan_memory_model_device_scope: v12.vulkan_memory_model_device_scope,
                ..Default::default()
            },
            subgroup_operations: subgroup.supported_operations,
            subgroup_stages: subgroup.supported_stages,
            has_pipeline_robustness,
        }
    }

    /// `None` for a capability that normlab enables on no device.
    pub fn has(&self, capability: Capability, stage: vk::ShaderStageFlags) -> Option<bool> {
        let Self { core, v11, v12, .. } = self;
        let subgroup = |operations: Subgroup| {
            (self.subgroup_operations.contains(operations) && self.subgroup_stages.contains(stage)).into()
        };
        let feature: vk::Bool32 = match capability {
            Capability::Float64 => core.shader_float64,
            // A fragment shader needs it to read its primitive's index.
            Capability::Geometry => core.geometry_shader,
            Capability::Tessellation => core.tessellation_shader,
            Capability::SampledCubeArray => core.image_cube_array,
            Capability::SampledImageArrayDynamicIndexing => core.shader_sampled_image_array_dynamic_indexing,
            Capability::ShaderNonUniform | Capability::SampledImageArrayNonUniformIndexing => {
                v12.shader_sampled_image_array_non_uniform_indexing
            }
            Capability::Int64 => core.shader_int64,
            Capability::Int16 => core.shader_int16,
            Capability::Float16 => v12.shader_float16,
            Capability::Int8 => v12.shader_int8,
            Capability::ClipDistance => core.shader_clip_distance,
            Capability::CullDistance => core.shader_cull_distance,
            Capability::ImageGatherExtended => core.shader_image_gather_extended,
            Capability::StorageImageReadWithoutFormat => core.shader_storage_image_read_without_format,
            Capability::StorageImageWriteWithoutFormat => core.shader_storage_image_write_without_format,
            Capability::SampleRateShading | Capability::InterpolationFunction => core.sample_rate_shading,
            Capability::StorageBuffer16BitAccess => v11.storage_buffer16_bit_access,
            Capability::UniformAndStorageBuffer16BitAccess => v11.uniform_and_storage_buffer16_bit_access,
            Capability::StorageInputOutput16 => v11.storage_input_output16,
            Capability::StorageBuffer8BitAccess => v12.storage_buffer8_bit_access,
            Capability::UniformAndStorageBuffer8BitAccess => v12.uniform_and_storage_buffer8_bit_access,
            Capability::DrawParameters => v11.shader_draw_parameters,
            Capability::VulkanMemoryModel => v12.vulkan_memory_model,
            Capability::VulkanMemoryModelDeviceScope => v12.vulkan_memory_model_device_scope,
            Capability::GroupNonUniform => subgroup(Subgroup::BASIC),
            Capability::GroupNonUniformVote => subgroup(Subgroup::VOTE),
            Capability::GroupNonUniformArithmetic => subgroup(Subgroup::ARITHMETIC),
            Capability::GroupNonUniformBallot => subgroup(Subgroup::BALLOT),
            Capability::GroupNonUniformShuffle => subgroup(Subgroup::SHUFFLE),
            Capability::GroupNonUniformShuffleRelative => subgroup(Subgroup::SHUFFLE_RELATIVE),
            Capability::GroupNonUniformClustered => subgroup(Subgroup::CLUSTERED),
            Capability::GroupNonUniformQuad => subgroup(Subgroup::QUAD),
            _ => return None,
        };
        Some(feature == vk::TRUE)
    }
}
