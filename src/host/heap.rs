//! The host's heap, which the driver shares.

/// A driver that allocates for each frame frees it all at the frame's end. By default glibc then hands
/// the pages back to the kernel, and the next frame's time includes faulting them in again.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this only sets thresholds, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_TRIM_THRESHOLD, 32 << 20);
        // Setting that one stops glibc from raising this one, above which a block has pages of its own.
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}
