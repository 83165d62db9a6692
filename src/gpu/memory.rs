//! Device memory, cut from large blocks by gpu-allocator.

use std::rc::Rc;

use ash::vk;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};

use super::Device;
use super::call::call;
use crate::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// Fast for the GPU. The host may be unable to reach it.
    Device,
    /// The host writes it.
    Upload,
    /// The host reads it.
    Readback,
}

/// The memory that a buffer or an image got.
#[derive(Debug, Clone, Copy, Default)]
pub struct Placement {
    pub bytes: u64,
    pub flags: vk::MemoryPropertyFlags,
    /// It has an allocation of the driver's to itself.
    pub dedicated: bool,
}

pub struct Memory {
    device: Rc<Device>,
    pub allocation: Allocation,
    pub placement: Placement,
}

struct AllocationRequest<'a> {
    name: &'a str,
    needs: vk::MemoryRequirements,
    place: Place,
    /// True for a buffer, which must keep its distance from optimally tiled images.
    linear: bool,
    scheme: AllocationScheme,
}

impl Memory {
    /// Allocates it and binds it. It must outlive every use of the buffer.
    pub fn for_buffer(device: &Rc<Device>, name: &str, buffer: vk::Buffer, place: Place) -> Result<Self> {
        // SAFETY: the buffer is this device's.
        let needs = unsafe { device.raw.get_buffer_memory_requirements(buffer) };
        let scheme = AllocationScheme::GpuAllocatorManaged;
        let memory = Self::allocate(device, AllocationRequest { name, needs, place, linear: true, scheme })?;
        let allocation = &memory.allocation;
        // SAFETY: the memory meets the buffer's requirements.
        call("bind memory", || unsafe {
            device.raw.bind_buffer_memory(buffer, allocation.memory(), allocation.offset())
        })?;
        Ok(memory)
    }

    /// A render target gets memory of its own: in a shared block, NVIDIA's may lose its compression.
    pub fn for_image(device: &Rc<Device>, name: &str, image: vk::Image, is_target: bool) -> Result<Self> {
        let mut wishes = vk::MemoryDedicatedRequirements::default();
        let mut chain = vk::MemoryRequirements2::default().push_next(&mut wishes);
        let info = vk::ImageMemoryRequirementsInfo2::default().image(image);
        // SAFETY: the image is this device's.
        unsafe { device.raw.get_image_memory_requirements2(&info, &mut chain) };
        let needs = chain.memory_requirements;
        // Where a driver only prefers it for a texture, it is not given: allocations may be as few as 4,096.
        let scheme = if is_target || wishes.requires_dedicated_allocation == vk::TRUE {
            AllocationScheme::DedicatedImage(image)
        } else {
            AllocationScheme::GpuAllocatorManaged
        };
        let memory =
            Self::allocate(device, AllocationRequest { name, needs, place: Place::Device, linear: false, scheme })?;
        let allocation = &memory.allocation;
        // SAFETY: the memory meets the image's requirements.
        call("bind memory", || unsafe {
            device.raw.bind_image_memory(image, allocation.memory(), allocation.offset())
        })?;
        Ok(memory)
    }

    fn allocate(
        device: &Rc<Device>,
        AllocationRequest { name, needs, place, linear, scheme }: AllocationRequest,
    ) -> Result<Self> {
        let chosen = device.adapter.memory_type(needs.memory_type_bits, place);
        let request = AllocationCreateDesc {
            name,
            requirements: needs.memory_type_bits(chosen.map_or(0, |index| 1 << index)),
            location: match place {
                Place::Device => MemoryLocation::GpuOnly,
                Place::Upload => MemoryLocation::CpuToGpu,
                Place::Readback => MemoryLocation::GpuToCpu,
            },
            linear,
            allocation_scheme: scheme,
        };
        let allocation = call(format_args!("hold '{name}' ({} MiB)", needs.size.div_ceil(1 << 20)), || {
            let allocation =
                device.allocator.borrow_mut().as_mut().and_then(|allocator| allocator.allocate(&request).ok());
            allocation.ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        })?;
        let placement = Placement {
            bytes: needs.size,
            flags: allocation.memory_properties(),
            dedicated: allocation.is_dedicated(),
        };
        device.live_bytes.update(|bytes| bytes + placement.bytes);
        Ok(Self { device: device.clone(), allocation, placement })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.device.live_bytes.update(|bytes| bytes - self.placement.bytes);
        if let Some(allocator) = self.device.allocator.borrow_mut().as_mut().filter(|_| !self.device.hung.get()) {
            // It fails only for an allocation that is not this allocator's.
            let _ = allocator.free(std::mem::take(&mut self.allocation));
        }
    }
}
