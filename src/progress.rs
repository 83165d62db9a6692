//! How far loading has come. Loaders write it, and a terminal or a window may look.

use std::io::Read;
use std::sync::{Mutex, PoisonError};

#[derive(Clone, Copy)]
pub struct Progress {
    pub doing: &'static str,
    /// From 0 to 1. ProgressReader is measured, and each later stage starts at its usual place.
    pub done: f64,
}

static LATEST: Mutex<Progress> = Mutex::new(Progress { doing: "loading", done: 0.0 });

pub fn report(doing: &'static str, done: f64) {
    *LATEST.lock().unwrap_or_else(PoisonError::into_inner) = Progress { doing, done };
}

pub fn latest() -> Progress {
    *LATEST.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reports the share of a file that has been read.
pub struct ProgressReader<R> {
    content: R,
    read: u64,
    length: u64,
}

impl<R> ProgressReader<R> {
    pub fn new(content: R, length: u64) -> Self {
        Self { content, read: 0, length }
    }
}

impl<R: Read> Read for ProgressReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        const MOST_AT_ONCE: usize = 8 << 20;
        let room = buffer.len().min(MOST_AT_ONCE);
        let count = self.content.read(&mut buffer[..room])?;
        self.read += count as u64;
        report(
            if self.read < self.length { "reading" } else { "building the mesh" },
            0.4 * self.read as f64 / self.length.max(1) as f64,
        );
        Ok(count)
    }
}
