//! The logical device, its one queue and its memory allocator.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_char};
use std::rc::Rc;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use ash::{ext, khr, vk};
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};

use super::adapter::Adapter;
use super::call::call;
use super::choose::Wish;
use super::instance::{Instance, Messages};
use super::surface::{Surface, Window};
use crate::error::{Result, failure};

/// Which GPU to use, and how.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// An index or a part of a name. By default: discrete, then integrated, then software.
    pub device: Option<String>,
    /// Turns on the validation layer, synchronization checks included.
    pub validate: bool,
    /// How long one frame, or the driver's compiler, may take before it is given up.
    pub timeout: Duration,
    /// Whether a device with timestamps is preferred even to a faster one with none.
    pub(crate) timed: bool,
    /// The indices of devices not to try again.
    pub(crate) failed: Vec<usize>,
    /// Opens AMD's compiler with no GPU behind it, which can make pipelines and nothing else.
    pub(crate) only_compiles: bool,
    /// Lets a test treat a device as a lesser one.
    #[cfg(test)]
    pub(crate) pretend: fn(&mut Adapter),
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self {
            device: None,
            validate: false,
            timeout: Duration::from_secs(30),
            timed: true,
            failed: Vec::new(),
            only_compiles: false,
            #[cfg(test)]
            pretend: |_| (),
        }
    }
}

pub struct Device {
    pub adapter: Adapter,
    /// Its place in the list of devices.
    pub index: usize,
    pub validates: bool,
    pub(super) raw: ash::Device,
    pub(super) physical: vk::PhysicalDevice,
    pub(super) queue: vk::Queue,
    pub(super) queue_family: u32,
    pub(super) debug: Option<ext::debug_utils::Device>,
    pub(super) allocator: RefCell<Option<Allocator>>,
    pub(super) timeout: Duration,
    /// The GPU is still at work past the timeout. Nothing may be destroyed under it, so all is leaked.
    pub(super) hung: Cell<bool>,
    /// A pipeline was given up, and what its compiler reads is leaked.
    pub(super) is_still_compiling: Cell<bool>,
    pub(super) live_objects: Cell<usize>,
    /// As asked for. The allocator's own count includes padding, which depends on the gap that it picks.
    pub(super) live_bytes: Cell<u64>,
    pub(super) surface: Option<Surface>,
    pub(super) instance: Rc<Instance>,
}

/// The Vulkan objects that are alive, and the device memory that they hold.
#[cfg(test)]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InUse {
    objects: usize,
    allocations: usize,
    pub bytes: u64,
}

pub fn list_adapters() -> Result<Vec<Adapter>> {
    let instance = Instance::new(vk::API_VERSION_1_3, false, &[])?;
    Ok(Adapter::list(&instance, None)?.into_iter().map(|(_, adapter)| adapter).collect())
}

impl Device {
    pub fn new(options: &DeviceOptions, window: Option<Arc<dyn Window>>) -> Result<Rc<Self>> {
        let window_extensions = window.as_deref().map_or(Ok(&[][..]), Surface::required_extensions)?;
        let instance = Rc::new(Instance::new(vk::API_VERSION_1_3, options.validate, window_extensions)?);
        let surface = window.map(|window| Surface::new(&instance, window)).transpose()?;
        let (physicals, mut adapters): (Vec<vk::PhysicalDevice>, Vec<Adapter>) =
            Adapter::list(&instance, surface.as_ref())?.into_iter().unzip();
        #[cfg(test)]
        adapters.iter_mut().for_each(options.pretend);
        let wish = Wish { named: options.device.as_deref(), timed: options.timed, failed: &options.failed };
        let index = match options.only_compiles {
            true => adapters.iter().position(Adapter::only_compiles).ok_or_else(|| {
                failure!("AMD's compiler was not found; it needs Linux, and Mesa 25 or earlier (on Debian: apt install mesa-vulkan-drivers)")
            })?,
            false => Adapter::choose(&adapters, wish)?,
        };
        let (physical, adapter) = (physicals[index], adapters.swap_remove(index));
        let queue_family = adapter.queue_family().unwrap_or(0) as u32;
        let raw = create_device(&instance.raw, physical, &adapter, queue_family, surface.is_some())?;
        let device = Self {
            // SAFETY: the device was made with one queue of this family.
            queue: unsafe { raw.get_device_queue(queue_family, 0) },
            debug: instance.has_debug_utils.then(|| ext::debug_utils::Device::new(&instance.raw, &raw)),
            allocator: RefCell::new(None),
            validates: options.validate,
            timeout: options.timeout,
            hung: Cell::new(false),
            is_still_compiling: Cell::new(false),
            live_objects: Cell::new(0),
            live_bytes: Cell::new(0),
            adapter,
            index,
            raw,
            physical,
            queue_family,
            surface,
            instance,
        };
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: device.instance.raw.clone(),
            device: device.raw.clone(),
            physical_device: physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            // Where all memory is the host's, the unused end of each block counts against the process.
            allocation_sizes: gpu_allocator::AllocationSizes::new(64 << 20, 4 << 20),
        });
        device.allocator.replace(Some(
            allocator.map_err(|error| failure!("cannot start the memory allocator: {error}").caused_by(error))?,
        ));
        Ok(Rc::new(device))
    }

    /// What images of this format can be used for.
    pub fn format_features(&self, format: vk::Format) -> vk::FormatFeatureFlags {
        // SAFETY: this only reads, and the physical device is the instance's.
        unsafe { self.instance.raw.get_physical_device_format_properties(self.physical, format) }
            .optimal_tiling_features
    }

    /// How many samples a pixel such an image may have.
    pub fn sample_counts(&self, format: vk::Format, usage: vk::ImageUsageFlags) -> vk::SampleCountFlags {
        let (ty, tiling, flags) = (vk::ImageType::TYPE_2D, vk::ImageTiling::OPTIMAL, vk::ImageCreateFlags::empty());
        // SAFETY: this only reads, and the physical device is the instance's.
        let found = unsafe {
            self.instance.raw.get_physical_device_image_format_properties(
                self.physical,
                format,
                ty,
                tiling,
                usage,
                flags,
            )
        };
        found.unwrap_or_default().sample_counts
    }

    /// Names an object for the validation layer and for tools such as RenderDoc.
    pub(super) fn name(&self, object: impl vk::Handle, name: &str) {
        if let Some(debug) = &self.debug {
            let name = CString::new(name).unwrap_or_default();
            let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(object).object_name(&name);
            // SAFETY: the object belongs to this device. A name is not worth failing for.
            let _ = unsafe { debug.set_debug_utils_object_name(&info) };
        }
    }

    #[cfg(test)]
    pub fn in_use(&self) -> InUse {
        let allocations = self.allocator.borrow().as_ref().map_or(0, |all| all.generate_report().allocations.len());
        InUse { objects: self.live_objects.get(), allocations, bytes: self.live_bytes.get() }
    }

    /// Destroys the device. It is an error if an object is still alive or the validation layer has spoken.
    pub fn close(self: Rc<Self>) -> Result<()> {
        let messages: Messages = self.instance.messages.clone();
        let leaked = Rc::try_unwrap(self)
            .err()
            .filter(|device| !device.is_still_compiling.get())
            .map(|device| device.live_objects.get());
        let messages = messages.lock().unwrap_or_else(PoisonError::into_inner);
        if !messages.is_empty() {
            return Err(failure!("the validation layer says:\n{}", messages.join("\n")));
        }
        leaked.map_or(Ok(()), |count| {
            Err(failure!("{count} Vulkan objects outlived the renderer; this is a bug in normlab"))
        })
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        let allocator = self.allocator.take();
        if self.hung.get() {
            return std::mem::forget((allocator, self.surface.take(), self.instance.clone()));
        }
        drop(allocator);
        // SAFETY: every object holds the device alive, so none is left, and `Commands` has waited for its work.
        unsafe { self.raw.destroy_device(None) };
    }
}

fn create_device(
    instance: &ash::Instance,
    physical: vk::PhysicalDevice,
    adapter: &Adapter,
    family: u32,
    presents: bool,
) -> Result<ash::Device> {
    let by_extension = adapter.api_version < vk::API_VERSION_1_3;
    let wanted = [
        (by_extension, khr::dynamic_rendering::NAME),
        (by_extension, khr::synchronization2::NAME),
        (presents, khr::swapchain::NAME),
        (adapter.shader_features.has_pipeline_robustness, ext::pipeline_robustness::NAME),
        (adapter.has_executable_properties, khr::pipeline_executable_properties::NAME),
        (adapter.has_portability_subset, khr::portability_subset::NAME),
    ];
    let extensions: Vec<*const c_char> = wanted
        .iter()
        .filter(|(wanted, _)| *wanted)
        .map(|(_, name)| *name)
        .chain(adapter.calibrated_timestamps)
        .map(CStr::as_ptr)
        .collect();
    // SAFETY: this only reads, and `physical` came from `instance`.
    let offered = unsafe { instance.get_physical_device_features(physical) };
    let features = vk::PhysicalDeviceFeatures {
        sampler_anisotropy: (adapter.max_anisotropy > 1.0).into(),
        pipeline_statistics_query: adapter.has_statistics.into(),
        texture_compression_bc: offered.texture_compression_bc,
        full_draw_index_uint32: offered.full_draw_index_uint32,
        shader_sampled_image_array_dynamic_indexing: offered.shader_sampled_image_array_dynamic_indexing,
        vertex_pipeline_stores_and_atomics: adapter.stores[0].into(),
        fragment_stores_and_atomics: adapter.stores[1].into(),
        // Not `robust_buffer_access`, which would cost every pipeline time that a game does not spend.
        ..adapter.shader_features.core
    };
    let (mut v11, mut v12) = (adapter.shader_features.v11, adapter.shader_features.v12);
    let mut robustness = vk::PhysicalDevicePipelineRobustnessFeaturesEXT::default().pipeline_robustness(true);
    let mut maintenance = vk::PhysicalDeviceMaintenance4Features::default().maintenance4(true);
    let mut demotion =
        vk::PhysicalDeviceShaderDemoteToHelperInvocationFeatures::default().shader_demote_to_helper_invocation(true);
    let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
    let mut synchronization = vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
    let mut portability = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&features)
        .push_next(&mut v11)
        .push_next(&mut v12)
        .push_next(&mut rendering)
        .push_next(&mut synchronization);
    let mut executables =
        vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
    if adapter.has_executable_properties {
        info = info.push_next(&mut executables);
    }
    if !by_extension {
        info = info.push_next(&mut demotion).push_next(&mut maintenance);
    }
    if adapter.shader_features.has_pipeline_robustness {
        info = info.push_next(&mut robustness);
    }
    if adapter.has_portability_subset {
        // A vertex binding with a stride of 0 needs one of these features.
        let mut chain = vk::PhysicalDeviceFeatures2::default().push_next(&mut portability);
        // SAFETY: the device has the extension that defines the chained structure.
        unsafe { instance.get_physical_device_features2(physical, &mut chain) };
        info = info.push_next(&mut portability);
    }
    // SAFETY: all that `info` points to outlives the call, and the adapter has all that it asks for.
    let device = call("open the device", || unsafe { instance.create_device(physical, &info, None) })?;
    Ok(if by_extension { with_extension_commands(instance, device.handle()) } else { device })
}

/// On Vulkan 1.2, `vkCmdBeginRendering` and its kin end in `KHR`. The rest of normlab need not know.
fn with_extension_commands(instance: &ash::Instance, device: vk::Device) -> ash::Device {
    // SAFETY: the device is alive, and a name that it lacks gives null.
    let find = |name: &CStr| unsafe { instance.get_device_proc_addr(device, name.as_ptr()) };
    let suffixed = |name: &CStr| find(&CString::new([name.to_bytes(), b"KHR"].concat()).ok()?);
    let load =
        |name: &CStr| suffixed(name).or_else(|| find(name)).map_or(std::ptr::null(), |command| command as *const _);
    // SAFETY: a promoted command has the same signature under both names.
    unsafe { ash::Device::load_with(load, device) }
}
