//! Waiting for a compiler, which may be slow and cannot be interrupted.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use crate::error::{Result, failure};

/// Compilers recurse over expressions. Only the pages that they touch take memory.
const STACK_BYTES: usize = 128 << 20;
/// How much a compiler may add to the program's memory, where the system tells.
const MOST_GROWTH_BYTES: u64 = 3 << 30;

static ON_SLOW: OnceLock<fn(&str, Duration)> = OnceLock::new();
static HAS_GIVEN_UP: AtomicBool = AtomicBool::new(false);

/// Has `tell` called every few seconds while some work is slow, with what that is and how long it has taken.
pub fn report_slow_work_to(tell: fn(&str, Duration)) {
    ON_SLOW.get_or_init(|| tell);
}

/// Whether a thread that was given up, of a compiler or a software driver, may still be at work.
pub fn has_given_up() -> bool {
    HAS_GIVEN_UP.load(Ordering::Relaxed)
}

/// Times one wait, and reports it while it is slow.
pub struct Wait<'a> {
    doing: &'a str,
    started: Instant,
    next_report: Duration,
}

impl<'a> Wait<'a> {
    pub fn new(doing: &'a str) -> Self {
        Self { doing, started: Instant::now(), next_report: Duration::from_secs(3) }
    }

    /// Call it now and then.
    pub fn is_over(&mut self, limit: Duration) -> bool {
        let waited = self.started.elapsed();
        if waited >= self.next_report && waited < limit {
            self.next_report += Duration::from_secs(5);
            ON_SLOW.get().inspect(|tell| tell(self.doing, waited));
        }
        HAS_GIVEN_UP.fetch_or(waited >= limit, Ordering::Relaxed);
        waited >= limit
    }
}

/// Runs `work` on a thread of its own. If it takes too long or too much memory, the thread is left to itself,
/// so all that it uses must then stay alive.
pub fn within<T: Send + 'static>(limit: Duration, doing: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let (sender, receiver) = std::sync::mpsc::channel::<T>();
    let thread = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || drop(sender.send(work())))
        .map_err(|error| failure!("cannot start a thread for {doing}: {error}").caused_by(error))?;
    let (mut wait, mut first_resident): (Wait, Option<u64>) = (Wait::new(doing), None);
    let reason = loop {
        match receiver.recv_timeout(Duration::from_millis(50)) {
            Ok(done) => return Ok(done),
            Err(RecvTimeoutError::Disconnected) => match thread.join() {
                Err(panic) => std::panic::resume_unwind(panic),
                Ok(()) => unreachable!("the thread sends before it ends"),
            },
            Err(RecvTimeoutError::Timeout) => {}
        }
        let resident = resident_bytes().unwrap_or(0);
        if resident > *first_resident.get_or_insert(resident) + MOST_GROWTH_BYTES {
            break format!("went over the limit of {} GiB of memory", MOST_GROWTH_BYTES >> 30);
        } else if wait.is_over(limit) {
            break format!("timed out after {} s", limit.as_secs_f64());
        }
    };
    HAS_GIVEN_UP.store(true, Ordering::Relaxed);
    Err(failure!("{doing} {reason}"))
}

fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}
