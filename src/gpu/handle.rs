//! Ownership of one Vulkan object.

use std::rc::Rc;

use ash::prelude::VkResult;
use ash::vk;

use super::Device;
use super::call::call;
use crate::error::Result;

pub trait Destroy: vk::Handle + Copy {
    /// # Safety
    /// The object belongs to `device`, the GPU is done with it, and it is not used again.
    unsafe fn destroy(self, device: &Device);
}

macro_rules! destroyed_by {
    ($($handle:ident: $destroy:ident,)*) => {$(
        impl Destroy for vk::$handle {
            unsafe fn destroy(self, device: &Device) {
                // SAFETY: the caller's promise is all that Vulkan asks.
                unsafe { device.raw.$destroy(self, None) }
            }
        }
    )*};
}

destroyed_by! {
    Buffer: destroy_buffer,
    BufferView: destroy_buffer_view,
    CommandPool: destroy_command_pool,
    DescriptorPool: destroy_descriptor_pool,
    DescriptorSetLayout: destroy_descriptor_set_layout,
    Fence: destroy_fence,
    Image: destroy_image,
    ImageView: destroy_image_view,
    Pipeline: destroy_pipeline,
    PipelineLayout: destroy_pipeline_layout,
    QueryPool: destroy_query_pool,
    Sampler: destroy_sampler,
    Semaphore: destroy_semaphore,
    ShaderModule: destroy_shader_module,
}

/// Holds the device alive, and destroys the object when dropped.
pub struct Owned<H: Destroy> {
    pub(super) device: Rc<Device>,
    pub(super) raw: H,
}

impl Device {
    pub(super) fn own<H: Destroy>(
        self: &Rc<Self>,
        name: &str,
        create: impl FnOnce(&ash::Device) -> VkResult<H>,
    ) -> Result<Owned<H>> {
        let raw = call(format_args!("create '{name}'"), || create(&self.raw))?;
        self.name(raw, name);
        self.live_objects.update(|count| count + 1);
        Ok(Owned { device: self.clone(), raw })
    }
}

impl<H: Destroy> Drop for Owned<H> {
    fn drop(&mut self) {
        self.device.live_objects.update(|count| count - 1);
        if !self.device.hung.get() {
            // SAFETY: `Commands` holds each object that it uses until its fence has signalled.
            unsafe { self.raw.destroy(&self.device) };
        }
    }
}
