//! What a physical device can do, as plain data, so that choices can be tested without one.

use std::ffi::CStr;

use ash::{ext, khr, vk};
use serde::Serialize;

use super::call::call;
use super::features::ShaderFeatures;
use super::instance::{Instance, lists};
use super::surface::Surface;
use crate::error::Result;
use crate::host::sensors::DeviceIdentity;

/// In order of preference.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DeviceKind {
    #[default]
    Discrete,
    Integrated,
    Virtual,
    Other,
    Cpu,
}

impl DeviceKind {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct QueueFamily {
    pub draws: bool,
    /// True where there is no window to present to.
    pub presents: bool,
    pub timestamp_bits: u32,
}

#[derive(Debug, Clone, Default)]
pub struct Adapter {
    pub name: String,
    pub kind: DeviceKind,
    pub driver: String,
    pub api_version: u32,
    /// Dynamic rendering and synchronization2, from the core or from extensions.
    pub has_baseline: bool,
    pub has_portability_subset: bool,
    pub has_statistics: bool,
    /// It is lavapipe, which ends a shader's loops after so many turns.
    pub limits_loops: bool,
    /// Whether the vertex and the fragment stage can store to a buffer.
    pub stores: [bool; 2],
    pub storage_bytes: u64,
    pub shader_features: ShaderFeatures,
    pub limits: vk::PhysicalDeviceLimits,
    /// It tells what its compiler has made of a pipeline.
    pub has_executable_properties: bool,
    /// The extension that puts all timestamps on one clock, under whichever name the device has for it.
    pub calibrated_timestamps: Option<&'static CStr>,
    pub identity: DeviceIdentity,
    pub queue_families: Vec<QueueFamily>,
    pub timestamp_period: f32,
    /// 1 where there is no anisotropic filtering.
    pub max_anisotropy: f32,
    pub max_image_side: u32,
    pub uniform_alignment: u64,
    pub push_constant_bytes: u32,
    /// Those that colour and depth attachments both have.
    pub sample_counts: vk::SampleCountFlags,
    pub depth_formats: Vec<vk::Format>,
    pub memory_types: Vec<vk::MemoryPropertyFlags>,
}

/// In order of preference. None has a stencil, which no effect needs and which AMD has in no 24-bit form.
pub const DEPTH_FORMATS: [vk::Format; 3] =
    [vk::Format::D32_SFLOAT, vk::Format::X8_D24_UNORM_PACK32, vk::Format::D16_UNORM];

impl Adapter {
    pub(super) fn list(instance: &Instance, surface: Option<&Surface>) -> Result<Vec<(vk::PhysicalDevice, Self)>> {
        // SAFETY: the instance is alive.
        let listed = call("list devices", || match unsafe { instance.raw.enumerate_physical_devices() } {
            // This is how the loader says that no driver found any hardware.
            Err(vk::Result::ERROR_INITIALIZATION_FAILED) => Ok(Vec::new()),
            other => other,
        })?;
        listed.into_iter().map(|physical| Ok((physical, Self::describe(&instance.raw, physical, surface)?))).collect()
    }

    fn describe(instance: &ash::Instance, physical: vk::PhysicalDevice, surface: Option<&Surface>) -> Result<Self> {
        // SAFETY: these only read, and `physical` came from `instance`.
        let (properties, features, memory, families) = unsafe {
            (
                instance.get_physical_device_properties(physical),
                instance.get_physical_device_features(physical),
                instance.get_physical_device_memory_properties(physical),
                instance.get_physical_device_queue_family_properties(physical),
            )
        };
        // SAFETY: as above.
        let extensions =
            call("list a device's extensions", || unsafe { instance.enumerate_device_extension_properties(physical) })?;
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut ids = vk::PhysicalDeviceIDProperties::default();
        let mut bus = vk::PhysicalDevicePCIBusInfoPropertiesEXT::default();
        let has_bus = lists(&extensions, ext::pci_bus_info::NAME);
        if properties.api_version >= vk::API_VERSION_1_2 {
            let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut driver).push_next(&mut ids);
            if has_bus {
                chain = chain.push_next(&mut bus);
            }
            // SAFETY: as above, and each chained structure is core in 1.2 or belongs to a listed extension.
            unsafe { instance.get_physical_device_properties2(physical, &mut chain) };
        }
        let holds_depth = |&format: &vk::Format| {
            // SAFETY: as above.
            let features =
                unsafe { instance.get_physical_device_format_properties(physical, format) }.optimal_tiling_features;
            features.contains(vk::FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT)
        };
        let family = |(family, index): (&vk::QueueFamilyProperties, u32)| QueueFamily {
            draws: family.queue_flags.contains(vk::QueueFlags::GRAPHICS),
            presents: surface.is_none_or(|surface| {
                lists(&extensions, khr::swapchain::NAME) && surface.is_served_by(physical, index)
            }),
            timestamp_bits: family.timestamp_valid_bits,
        };
        let text = |text: std::result::Result<&CStr, _>| text.unwrap_or_default().to_string_lossy().into_owned();
        let by_extension =
            lists(&extensions, khr::dynamic_rendering::NAME) && lists(&extensions, khr::synchronization2::NAME);
        // lavapipe's anisotropic filter ignores a shader's own gradients, and speckles a shifted lookup.
        let has_anisotropy = features.sampler_anisotropy == vk::TRUE && driver.driver_id != vk::DriverId::MESA_LLVMPIPE;
        let limits = properties.limits;
        Ok(Self {
            name: text(properties.device_name_as_c_str()),
            kind: match properties.device_type {
                vk::PhysicalDeviceType::DISCRETE_GPU => DeviceKind::Discrete,
                vk::PhysicalDeviceType::INTEGRATED_GPU => DeviceKind::Integrated,
                vk::PhysicalDeviceType::VIRTUAL_GPU => DeviceKind::Virtual,
                vk::PhysicalDeviceType::CPU => DeviceKind::Cpu,
                _ => DeviceKind::Other,
            },
            driver: match text(driver.driver_info_as_c_str()) {
                info if info.is_empty() => {
                    format!("{} {}", text(driver.driver_name_as_c_str()), version_text(properties.driver_version))
                }
                info => format!("{} {info}", text(driver.driver_name_as_c_str())),
            },
            api_version: properties.api_version,
            has_baseline: properties.api_version
                >= if by_extension { vk::API_VERSION_1_2 } else { vk::API_VERSION_1_3 },
            has_portability_subset: lists(&extensions, khr::portability_subset::NAME),
            limits_loops: driver.driver_id == vk::DriverId::MESA_LLVMPIPE,
            has_statistics: features.pipeline_statistics_query == vk::TRUE,
            stores: [features.vertex_pipeline_stores_and_atomics, features.fragment_stores_and_atomics]
                .map(|has| has == vk::TRUE),
            shader_features: match properties.api_version >= vk::API_VERSION_1_2 {
                true => ShaderFeatures::of(instance, physical, lists(&extensions, ext::pipeline_robustness::NAME)),
                false => ShaderFeatures::default(),
            },
            limits,
            storage_bytes: limits.max_storage_buffer_range.into(),
            has_executable_properties: lists(&extensions, khr::pipeline_executable_properties::NAME),
            calibrated_timestamps: [ext::calibrated_timestamps::NAME, khr::calibrated_timestamps::NAME]
                .into_iter()
                .find(|name| lists(&extensions, name)),
            identity: DeviceIdentity {
                uuid: ids.device_uuid,
                pci_address: has_bus.then(|| {
                    format!("{:04x}:{:02x}:{:02x}.{:x}", bus.pci_domain, bus.pci_bus, bus.pci_device, bus.pci_function)
                }),
            },
            queue_families: families.iter().zip(0..).map(family).collect(),
            timestamp_period: limits.timestamp_period,
            max_anisotropy: if has_anisotropy { limits.max_sampler_anisotropy } else { 1.0 },
            max_image_side: limits
                .max_image_dimension2_d
                .min(limits.max_framebuffer_width)
                .min(limits.max_framebuffer_height),
            push_constant_bytes: limits.max_push_constants_size,
            uniform_alignment: limits.min_uniform_buffer_offset_alignment,
            sample_counts: limits.framebuffer_color_sample_counts & limits.framebuffer_depth_sample_counts,
            depth_formats: DEPTH_FORMATS.into_iter().filter(holds_depth).collect(),
            memory_types: memory.memory_types_as_slice().iter().map(|memory| memory.property_flags).collect(),
        })
    }

    /// It is AMD's compiler with no GPU behind it, which `RADV_FORCE_FAMILY` brings about.
    pub fn only_compiles(&self) -> bool {
        self.name.starts_with("Null hardware")
    }

    pub fn vulkan_version(&self) -> String {
        version_text(self.api_version)
    }
}

fn version_text(version: u32) -> String {
    format!("{}.{}.{}", vk::api_version_major(version), vk::api_version_minor(version), vk::api_version_patch(version))
}
