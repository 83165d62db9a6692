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

pub struct Memory {
    device: Rc<Device>,
    pub allocation: Allocation,
}

impl Memory {
    /// `linear` is true for a buffer, which must keep its distance from optimally tiled images.
    pub fn new(
        device: &Rc<Device>,
        name: &str,
        needs: vk::MemoryRequirements,
        place: Place,
        linear: bool,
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
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        };
        let allocation = call(format_args!("hold '{name}' ({} MiB)", needs.size.div_ceil(1 << 20)), || {
            let allocation =
                device.allocator.borrow_mut().as_mut().and_then(|allocator| allocator.allocate(&request).ok());
            allocation.ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        })?;
        Ok(Self { device: device.clone(), allocation })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(allocator) = self.device.allocator.borrow_mut().as_mut().filter(|_| !self.device.hung.get()) {
            // It fails only for an allocation that is not this allocator's.
            let _ = allocator.free(std::mem::take(&mut self.allocation));
        }
    }
}
