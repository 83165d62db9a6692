//! An explicit Vulkan renderer and shader profiler, for your own shaders and for the techniques that are built on
//! surface normals.
//!
//! Load a [`Scene`], pick a [`Variant`] of an effect, then [`Renderer::render`] it or
//! [`benchmark`] it. No window is needed.
//!
//! ```
//! use normlab::{DeviceOptions, Renderer, Scene, SceneOptions, Variant, View};
//!
//! let scene = Scene::load("knot", &SceneOptions::default())?;
//! let mut renderer = Renderer::new(&DeviceOptions::default())?;
//! let image = renderer.render(&scene, &Variant::parse("toon:outline=2")?, &View::default())?;
//! assert_eq!(image.size(), [1280, 720]);
//! # Ok::<(), normlab::Error>(())
//! ```

// Much of the renderer is there for the window alone.
#![cfg_attr(not(feature = "viewer"), allow(dead_code, unused_imports))]

mod app;
mod bench;
mod cli;
mod color;
mod effect;
mod error;
mod flags;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod gpu;
mod host;
mod import;
mod input;
mod limits;
mod output;
mod patience;
mod profile;
mod progress;
mod quality;
mod reach;
mod render;
mod report;
mod scene;
mod self_check;
mod shader;
mod stats;
mod temporary;
#[cfg(test)]
mod testing;
mod texture;
mod tune;
#[cfg(feature = "viewer")]
mod viewer;

pub use bench::{BenchOptions, Results, benchmark};
pub use cli::run_command_line;
pub use effect::Variant;
pub use error::{Error, ErrorKind, Result};
pub use gpu::DeviceOptions;
pub use render::{Case, RenderedImage, Renderer};
pub use scene::{Light, Scene, SceneOptions, View};
pub use texture::TextureFormat;
