//! Tests of the program as users run it. Whatever draws runs under the validation layer, and any
//! message from that fails it.

mod animation;
// Wine's own Vulkan loader takes no layers of Windows.
#[cfg(not(windows))]
mod app;
mod as_typed;
mod bad_input;
mod benchmark;
mod catalogue;
mod commands;
mod compute;
mod culling;
mod difference;
mod docs;
mod estimates;
mod exact;
mod example;
mod exports;
mod feedback;
mod foreign;
mod foreign_faults;
mod formats;
mod formulas;
mod gltf;
mod guesses;
mod inputs;
mod kept_files;
mod languages;
mod layout;
mod lines;
mod mapping;
mod masked;
#[cfg(target_os = "linux")]
mod model_gpu;
mod ordinary_files;
mod outputs;
mod own_effects;
mod profile;
mod profile_time;
#[cfg(target_os = "linux")]
mod real_drivers;
mod samples;
mod semantics;
mod stages;
mod stored_textures;
mod support;
mod surfaces;
mod targets;
mod techniques;
mod textures;
mod tiles_and_outlines;
mod tune;
mod validity;
mod values;
#[cfg(target_os = "linux")]
mod viewer;
#[cfg(windows)]
mod windows;
