//! Ctrl-C, and the system's request to end.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::temporary;

static CAN_END_EARLY: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on, the first Ctrl-C only asks the work to end early, and the second ends the program.
pub fn let_work_end_early() {
    CAN_END_EARLY.store(true, Ordering::Relaxed);
}

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

fn ctrl_c_ends_the_program() -> bool {
    !CAN_END_EARLY.load(Ordering::Relaxed) || INTERRUPTED.swap(true, Ordering::Relaxed)
}

/// Without its handler, a signal still stops the run.
#[cfg(unix)]
pub fn watch() {
    use signal_hook::consts::{SIGINT, SIGTERM};
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else { return };
    std::thread::spawn(move || {
        for signal in &mut signals {
            if signal == SIGTERM || ctrl_c_ends_the_program() {
                temporary::remove_all();
                // A shell's loop stops only if the program has died of the signal.
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    });
}

#[cfg(not(unix))]
pub fn watch() {
    let _ = ctrlc::set_handler(|| {
        if ctrl_c_ends_the_program() {
            temporary::remove_all();
            crate::host::exit_at_once(super::status::Status::Interrupted as i32);
        }
    });
}
