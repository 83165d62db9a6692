//! A buffer with its memory.

use std::cell::RefCell;
use std::rc::Rc;

use ash::vk;

use super::Device;
use super::call::call;
use super::handle::Owned;
use super::memory::{Memory, Place};
use crate::error::Result;

pub struct Buffer {
    pub name: String,
    pub size: u64,
    pub(super) handle: Owned<vk::Buffer>,
    memory: RefCell<Memory>,
}

impl Buffer {
    pub fn new(
        device: &Rc<Device>,
        name: &str,
        size: u64,
        usage: vk::BufferUsageFlags,
        place: Place,
    ) -> Result<Rc<Self>> {
        // Vulkan has no empty buffer.
        let size = size.max(4);
        let info = vk::BufferCreateInfo::default().size(size).usage(usage);
        // SAFETY: `info` points to nothing.
        let handle = device.own(name, |raw| unsafe { raw.create_buffer(&info, None) })?;
        // SAFETY: the buffer is this device's.
        let needs = unsafe { device.raw.get_buffer_memory_requirements(handle.raw) };
        let memory = Memory::new(device, name, needs, place, true)?;
        let allocation = &memory.allocation;
        // SAFETY: the memory meets the buffer's requirements, and lives as long as it does.
        call("bind memory", || unsafe {
            device.raw.bind_buffer_memory(handle.raw, allocation.memory(), allocation.offset())
        })?;
        Ok(Rc::new(Self { name: name.to_owned(), size, handle, memory: RefCell::new(memory) }))
    }

    /// For a buffer in host memory, at a range that no pending command reads.
    pub fn write(&self, offset: u64, bytes: &[u8]) {
        let mut memory = self.memory.borrow_mut();
        let mapped = memory.allocation.mapped_slice_mut().expect("the buffer is in host memory");
        mapped[offset as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    /// For a buffer in host memory, after the fence of the commands that wrote it.
    pub fn read(&self) -> Vec<u8> {
        self.memory.borrow().allocation.mapped_slice().expect("the buffer is in host memory")[..self.size as usize]
            .to_vec()
    }

    /// The first word, while the GPU may still be writing it.
    pub(super) fn peek(&self) -> Option<u32> {
        let pointer = self.memory.borrow().allocation.mapped_ptr()?;
        // SAFETY: the mapping is alive, aligned and at least four bytes long.
        Some(unsafe { pointer.cast::<u32>().read_volatile() })
    }
}
