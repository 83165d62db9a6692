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

/// For a short run over a large model, in which faulting in small pages would be a third of the time.
/// The heap grows once, into huge pages, and all threads share it, so the driver reuses what loading has freed.
/// A page that is never touched takes no memory.
pub fn use_huge_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the thresholds are set under the allocator's own lock. The advice changes no content, and is
    // for whole pages inside a block that is ours until it is freed.
    unsafe {
        const BYTES: usize = 1 << 30;
        const HUGE_PAGE: usize = 2 << 20;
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
        let block = libc::malloc(BYTES);
        libc::mallopt(libc::M_MMAP_MAX, DEFAULT_MMAP_MAX);
        if !block.is_null() {
            libc::madvise(block.byte_add(block.align_offset(HUGE_PAGE)), BYTES - HUGE_PAGE, libc::MADV_HUGEPAGE);
            libc::free(block);
        }
    }
}
