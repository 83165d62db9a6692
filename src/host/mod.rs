//! The machine around the GPU: its heap, and the GPU's sensors. It has the only `unsafe` outside `gpu`.

#![allow(unsafe_code)]

#[cfg(test)]
pub mod counting;
mod heap;
pub mod sensors;

pub use heap::keep_freed_memory;

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: counting::CountingAllocator = counting::CountingAllocator;

/// Ends the program without the libraries' destructors, which would crash a thread that is still inside one.
pub fn exit_at_once(status: i32) -> ! {
    #[cfg(target_os = "linux")]
    // SAFETY: it never returns, and all output has been flushed as it was written.
    unsafe {
        libc::_exit(status)
    }
    #[cfg(not(target_os = "linux"))]
    std::process::exit(status)
}
