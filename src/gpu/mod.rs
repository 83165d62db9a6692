//! Vulkan, and all of normlab's `unsafe`.
//!
//! Three rules keep it sound. Every object holds the device alive and is destroyed by `Drop`.
//! `Drop` does not wait for the GPU, so [`Commands`] holds whatever it has recorded until its fence
//! has signalled. And nothing here leaves the crate: the order of commands is the caller's to get
//! right, and the tests check that under the validation layer.

#![allow(unsafe_code)]

mod adapter;
mod buffer;
mod call;
mod choose;
mod commands;
mod descriptor;
mod device;
mod drawing;
mod handle;
mod heap;
mod image;
mod instance;
mod memory;
mod pipeline;
mod query;
mod surface;
mod surface_choice;
mod swapchain;
mod ticks;
mod transfer;
mod upload;

pub use adapter::{Adapter, DeviceKind};
pub use buffer::Buffer;
#[cfg(test)]
pub use call::faults;
pub use commands::{Commands, Logged};
pub use descriptor::{Bound, DescriptorSet, Layout, SetBinding};
pub use device::{Device, DeviceOptions, list_adapters};
pub use drawing::{Attachment, Load};
pub use heap::{keep_freed_memory, return_freed_memory};
pub use image::{Image, ImageSpec, Sampler, SamplerSpec, State};
pub use memory::Place;
pub use pipeline::{Blending, Pipeline, PipelineState, VertexAttribute, VertexBinding};
pub use query::{PassTimer, Statistics};
pub use swapchain::Swapchain;
pub use upload::Uploader;

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: counting::Counting = counting::Counting;
#[cfg(test)]
pub mod counting;
