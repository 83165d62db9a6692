//! The host's heap. It has the only `unsafe` outside `gpu`: calls to the C allocator.

#![allow(unsafe_code)]

#[cfg(test)]
pub mod counting;
mod heap;

pub use heap::{keep_freed_memory, use_huge_pages};

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: counting::CountingAllocator = counting::CountingAllocator;
