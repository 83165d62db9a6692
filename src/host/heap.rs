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

/// For a short run over a large model, in which faulting in fresh pages would be a third of the time.
/// The heap grows once and all threads share it, so the driver reuses what loading has freed.
/// A page that is never touched takes no memory.
///
/// It does not ask for huge pages. A virtual machine may hand its free ones back to its host, and fetching
/// them again nearly doubles the time of such a run.
pub fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the thresholds are set under the allocator's own lock, and the block is freed unused.
    unsafe {
        const BYTES: usize = 1 << 30;
        const DEFAULT_MMAP_MAX: i32 = 65_536;
        // Where addresses are rationed, the driver and the threads' stacks need them more.
        let mut addresses = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        if libc::getrlimit(libc::RLIMIT_AS, &mut addresses) != 0 || addresses.rlim_cur != libc::RLIM_INFINITY {
            return;
        }
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_TRIM_THRESHOLD, i32::MAX);
        // A block with a mapping of its own would go back to the kernel when it is freed.
        libc::mallopt(libc::M_MMAP_MAX, 0);
        // The optimiser would remove a block that nothing uses.
        libc::free(std::hint::black_box(libc::malloc(BYTES)));
        libc::mallopt(libc::M_MMAP_MAX, DEFAULT_MMAP_MAX);
    }
}
