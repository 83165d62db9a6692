//! Vulkan.
//!
//! Three rules keep it sound. Every object holds the device alive and is destroyed by `Drop`.
//! `Drop` does not wait for the GPU, so [`Commands`] holds whatever it has recorded until its fence
//! has signalled. And a command checks that what it reads is bound and large enough. The barriers
//! between commands are the caller's to get right, and the tests check them under the validation layer.

#![allow(unsafe_code)]

mod adapter;
mod barriers;
mod bound_state;
mod buffer;
mod call;
mod choose;
mod commands;
mod descriptor;
mod device;
mod draw_commands;
mod executable;
mod features;
mod handle;
mod image;
mod instance;
mod loader;
mod memory;
mod pipeline;
mod query;
mod surface;
mod surface_choice;
#[cfg(debug_assertions)]
mod surface_faults;
mod swapchain;
mod ticks;
mod timer;
mod transfer;
mod upload;

pub use adapter::{Adapter, DeviceKind};
pub use barriers::Scope;
pub use buffer::{Buffer, BufferView, Indices};
#[cfg(test)]
pub use call::faults;
pub use choose::Wish;
pub use commands::{BarrierMasks, Commands, Logged};
pub use descriptor::{Bound, DescriptorSet, Layout, SetBinding};
pub use device::{Device, DeviceOptions, list_adapters};
pub use draw_commands::{Attachment, Flips, Load};
pub use executable::{Executable, executables};
pub use image::{Image, ImageShape, ImageSpec, ImageState, SamplerSpec, TextureSampler};
pub use memory::{Place, Placement};
pub use pipeline::{
    Blending, ColorState, ConstantValue, Pipeline, PipelineState, StageCode, Topology, VertexAttribute, VertexBinding,
};
pub use query::{Invocations, Statistics, TimestampPools};
pub use surface::Window;
pub use swapchain::Swapchain;
pub use ticks::Clock;
pub use timer::PassTimer;
pub use transfer::Texel;
pub use upload::Uploader;
