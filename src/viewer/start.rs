//! How the window starts, or why it cannot.

use std::path::PathBuf;

use crate::effect::Spec;
use crate::error::{Error, failure};
use crate::gpu::DeviceOptions;
use crate::scene::{SceneOptions, View};
use crate::shader::revision::RunInputs;

/// What the command line asks for.
pub struct Start {
    pub model: PathBuf,
    pub specs: Vec<Spec>,
    pub run: RunInputs,
    pub frames: Option<u64>,
    pub view: View,
    pub options: SceneOptions,
    pub device: DeviceOptions,
}

pub fn no_window(reason: impl std::fmt::Display) -> Error {
    // winit starts its messages with a place in its own source.
    let reason = reason.to_string();
    let reason =
        reason.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": ")).map_or(reason.as_str(), |(_, rest)| rest);
    failure!("there is no display to open a window on ({reason}); `normlab render -o FILE` draws without one")
}
