//! The Vulkan layer that `normlab app` puts into a program. `docs/layer.md` is a tour of it.
//!
//! It writes timestamps around the program's passes, makes variants of its pipelines, and tells normlab of both
//! through a local pipe. All statistics, and all work on SPIR-V, happen in normlab's own process.
//!
//! An `unsafe fn` here has one condition throughout: its arguments are those of a Vulkan call that keeps to the
//! specification, and it runs within that call.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

mod chain;
mod device;
mod hooks;
mod loader;
mod pipe;
mod pipelines;
#[path = "../src/app/protocol.rs"]
mod protocol;
mod queries;
mod recorder;
mod schedule;
mod submissions;
mod targets;

use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

// A panic turns the layer off, and the program's calls must still get through. So a poisoned lock is taken anyway.

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn read<T>(shared: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    shared.read().unwrap_or_else(PoisonError::into_inner)
}

fn write<T>(shared: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    shared.write().unwrap_or_else(PoisonError::into_inner)
}
