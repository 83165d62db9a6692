//! A buffer with its memory.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use ash::vk;

use super::Device;
use super::handle::Owned;
use super::memory::{Memory, Place, Placement};
use crate::error::{Result, failure};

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
        let memory = RefCell::new(Memory::for_buffer(device, name, handle.raw, place)?);
        Ok(Rc::new(Self { name: name.to_owned(), size, handle, memory }))
    }

    /// In host memory, for what is drawn only once.
    pub fn filled(device: &Rc<Device>, name: &str, usage: vk::BufferUsageFlags, bytes: &[u8]) -> Result<Rc<Self>> {
        let buffer = Self::new(device, name, bytes.len() as u64, usage, Place::Upload)?;
        // SAFETY: the buffer is new, so no command uses it.
        unsafe { buffer.write(0, bytes) };
        Ok(buffer)
    }

    pub fn placement(&self) -> Placement {
        self.memory.borrow().placement
    }

    /// For a buffer in host memory.
    ///
    /// # Safety
    /// No pending command uses these bytes.
    pub(super) unsafe fn write(&self, offset: u64, bytes: &[u8]) {
        let mut memory = self.memory.borrow_mut();
        let mapped = memory.allocation.mapped_slice_mut().expect("the buffer is in host memory");
        mapped[offset as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    /// For a buffer in host memory. Pending commands would hold it too, so a sole owner has none to fear.
    pub fn read(self: &Rc<Self>) -> Vec<u8> {
        assert_eq!(Rc::strong_count(self), 1, "a buffer is read after the fence of the commands that wrote it");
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

/// A buffer whose elements have a format, as an image's texels do.
pub struct BufferView {
    pub(super) handle: Owned<vk::BufferView>,
    pub buffer: Rc<Buffer>,
}

impl BufferView {
    /// The buffer was made for `usage`, and holds `count` texels.
    pub fn new(buffer: &Rc<Buffer>, format: vk::Format, count: u64, usage: vk::BufferUsageFlags) -> Result<Rc<Self>> {
        let (device, name) = (&buffer.handle.device, &buffer.name);
        let needed = match usage {
            vk::BufferUsageFlags::STORAGE_TEXEL_BUFFER => vk::FormatFeatureFlags::STORAGE_TEXEL_BUFFER,
            _ => vk::FormatFeatureFlags::UNIFORM_TEXEL_BUFFER,
        };
        // SAFETY: this only reads, and the physical device is the instance's.
        let offered = unsafe { device.instance.raw.get_physical_device_format_properties(device.physical, format) };
        let most = device.adapter.limits.max_texel_buffer_elements;
        if !offered.buffer_features.contains(needed) {
            return Err(failure!("this device has no typed buffers of {format:?}; make '{name}' a structured buffer"));
        } else if count > most.into() {
            return Err(failure!("'{name}' has {count} elements, and this device's limit is {most}; give it fewer"));
        }
        let info = vk::BufferViewCreateInfo::default().buffer(buffer.handle.raw).format(format).range(vk::WHOLE_SIZE);
        // SAFETY: the buffer has memory, and the view holds it alive.
        let handle = device.own(name, |raw| unsafe { raw.create_buffer_view(&info, None) })?;
        Ok(Rc::new(Self { handle, buffer: buffer.clone() }))
    }
}

/// An index buffer that knows how far it reaches, so that a draw can be checked.
#[derive(Clone)]
pub struct Indices {
    pub(super) buffer: Rc<Buffer>,
    pub(super) kind: vk::IndexType,
    pub(super) count: u32,
    /// The highest index, and one.
    pub(super) vertices: u32,
}

impl Indices {
    /// In host memory, for what is drawn only once.
    pub fn filled(device: &Rc<Device>, name: &str, indices: &[u32]) -> Result<Self> {
        Self::stored_by(indices, |bytes| Buffer::filled(device, name, vk::BufferUsageFlags::INDEX_BUFFER, bytes))
    }

    /// They have 16 bits where they fit. 0xffff is left out: Metal always takes it to restart the primitive.
    pub(super) fn stored_by(indices: &[u32], store: impl FnOnce(&[u8]) -> Result<Rc<Buffer>>) -> Result<Self> {
        let vertices = indices.iter().copied().fold(0, u32::max).saturating_add(1);
        let (kind, bytes): (vk::IndexType, Cow<[u8]>) = if vertices <= 0xffff {
            (vk::IndexType::UINT16, indices.iter().flat_map(|&index| (index as u16).to_ne_bytes()).collect())
        } else {
            (vk::IndexType::UINT32, bytemuck::cast_slice(indices).into())
        };
        Ok(Self { buffer: store(&bytes)?, kind, count: indices.len() as u32, vertices })
    }

    pub fn buffer(&self) -> &Rc<Buffer> {
        &self.buffer
    }

    pub fn count(&self) -> u32 {
        self.count
    }
}
