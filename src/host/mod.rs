//! The machine around the GPU: its heap, and the GPU's sensors. It has the only `unsafe` outside `gpu`.

#![allow(unsafe_code)]

#[cfg(test)]
pub mod counting;
mod heap;
pub mod sensors;

pub use heap::{keep_freed_memory, use_huge_pages};

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: counting::CountingAllocator = counting::CountingAllocator;
