//! The host's heap, which the driver shares.

/// A driver that allocates for each frame frees it all at the frame's end. By default glibc then hands
/// the pages back to the kernel, and the next frame's time includes faulting them in again.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this only sets a threshold, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_TRIM_THRESHOLD, 32 << 20);
    }
}
