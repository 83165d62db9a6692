//! Faults that the tests of the window ask for. A release build has none of this.

use std::sync::atomic::{AtomicU32, Ordering};

use ash::vk;

use super::surface_choice;

/// `NORMLAB_SURFACE=srgb` passes over UNORM formats, to try the path of a surface that has none.
pub fn is_allowed(format: vk::Format) -> bool {
    surface_choice::encodes_srgb(format) || std::env::var_os("NORMLAB_SURFACE").is_none_or(|kind| kind != "srgb")
}

/// `NORMLAB_SURFACE=fail:1,3` fails the first and the third swapchain, to try the paths that recover.
pub fn injected_fault() -> ash::prelude::VkResult<()> {
    static MADE: AtomicU32 = AtomicU32::new(0);
    let number = (MADE.fetch_add(1, Ordering::Relaxed) + 1).to_string();
    let plan = std::env::var("NORMLAB_SURFACE").unwrap_or_default();
    let fails = plan.strip_prefix("fail:").is_some_and(|list| list.split(',').any(|listed| listed == number));
    if fails { Err(vk::Result::ERROR_INITIALIZATION_FAILED) } else { Ok(()) }
}
