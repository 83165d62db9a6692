//! Reads Vulkan's handles, arrays and `pNext` chains.

use std::ffi::{CStr, c_char, c_void};

use ash::vk::{self, Handle};

/// An instance, a device, a queue or a command buffer is a pointer to a pointer that the loader owns. That one is the
/// same for a device and all that is made from it, and so for an instance and its physical devices.
pub unsafe fn dispatch_key(handle: impl Handle) -> usize {
    *(handle.as_raw() as *const usize)
}

/// Where the count is 0, the pointer may be anything.
pub unsafe fn array<'a, T>(first: *const T, count: u32) -> &'a [T] {
    if count == 0 { &[] } else { std::slice::from_raw_parts(first, count as usize) }
}

pub unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() { String::new() } else { CStr::from_ptr(pointer).to_string_lossy().into_owned() }
}

/// Every structure starts with its type and a pointer to the next one.
pub unsafe fn links(first: *const c_void) -> impl Iterator<Item = *const vk::BaseInStructure<'static>> {
    let present = |link: *const vk::BaseInStructure<'static>| (!link.is_null()).then_some(link);
    std::iter::successors(present(first.cast()), move |&link| present((*link).p_next))
}

pub unsafe fn find<'a, T: vk::TaggedStructure>(first: *const c_void) -> Option<&'a T> {
    links(first).find(|&link| (*link).s_type == T::STRUCTURE_TYPE).map(|link| &*link.cast())
}
