//! The layer's end of the pipe to normlab. Once anything goes wrong with it, it stays closed.

use std::io;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::de::DeserializeOwned;

use crate::lock;
use crate::protocol::{self, Event, PIPE_VARIABLE};

#[cfg(unix)]
type Stream = std::os::unix::net::UnixStream;
#[cfg(windows)]
type Stream = std::fs::File;

pub struct Pipe {
    stream: Mutex<Option<Stream>>,
    is_open: AtomicBool,
}

#[cfg(unix)]
fn connect(path: &std::ffi::OsStr) -> io::Result<Stream> {
    let stream = Stream::connect(path)?;
    // The program must go on even if normlab has stopped reading.
    stream.set_write_timeout(Some(std::time::Duration::from_secs(5)))?;
    Ok(stream)
}

#[cfg(windows)]
fn connect(path: &std::ffi::OsStr) -> io::Result<Stream> {
    Stream::options().read(true).write(true).open(path)
}

impl Pipe {
    pub fn open() -> Self {
        let stream = std::env::var_os(PIPE_VARIABLE).and_then(|path| connect(&path).ok());
        Self { is_open: AtomicBool::new(stream.is_some()), stream: Mutex::new(stream) }
    }

    pub fn is_open(&self) -> bool {
        self.is_open.load(Ordering::Relaxed)
    }

    pub fn close(&self) {
        self.is_open.store(false, Ordering::Relaxed);
        *lock(&self.stream) = None;
    }

    pub fn tell(&self, event: &Event) {
        self.talk(|stream| protocol::send(stream, event));
    }

    pub fn ask<T: DeserializeOwned>(&self, event: &Event) -> Option<T> {
        self.talk(|stream| protocol::send(stream, event).and_then(|()| protocol::receive(stream)))
    }

    fn talk<T>(&self, exchange: impl FnOnce(&mut Stream) -> io::Result<T>) -> Option<T> {
        let outcome = exchange(lock(&self.stream).as_mut()?);
        outcome.inspect_err(|_| self.close()).ok()
    }
}
