//! The machine around the GPU: its heap, other processes, and the GPU's sensors. It has the only `unsafe` outside `gpu`.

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

/// Asks a process to end, as closing its window or its terminal would.
#[cfg(unix)]
pub fn ask_to_end(process: u32) {
    // An id of 0 or less would stand for a whole group.
    if let Ok(id @ 1..) = libc::pid_t::try_from(process) {
        // SAFETY: it takes no pointer.
        unsafe { libc::kill(id, libc::SIGTERM) };
    }
}

/// A program with no window cannot be asked, so it is ended as an unhandled signal would end it.
#[cfg(windows)]
pub fn ask_to_end(process: u32) {
    let run = |flags: &[&str]| {
        let output = std::process::Command::new("taskkill").args(flags).args(["/PID", &process.to_string()]).output();
        output.is_ok_and(|output| output.status.success())
    };
    let _ = run(&[]) || run(&["/F"]);
}
