//! Turns a Vulkan result into an error that says what was being done, and what to do about it.

use std::fmt::Display;

use ash::prelude::VkResult;
use ash::vk;

use crate::error::{Error, ErrorKind, Result, failure};
use crate::flags::{DEVICE, GPU_TIMEOUT, MSAA, SIZE};

/// Every call that creates, allocates or submits goes through here, so a test can fail each in turn.
pub fn call<T>(doing: impl Display, run: impl FnOnce() -> VkResult<T>) -> Result<T> {
    #[cfg(test)]
    faults::next().map_err(|result| explain(&doing, result))?;
    run().map_err(|result| explain(&doing, result))
}

pub fn explain(doing: impl Display, result: vk::Result) -> Error {
    let error = match result {
        vk::Result::ERROR_DEVICE_LOST => {
            let cause = match cfg!(windows) {
                true => {
                    format!(
                        "Windows resets a GPU that it cannot interrupt for 2 s, whatever {GPU_TIMEOUT} says; try a smaller {SIZE}"
                    )
                }
                false => "a shader may have run too long, or the driver was reset".to_owned(),
            };
            failure!("the GPU was lost, and cannot {doing}; {cause}").with_kind(ErrorKind::DeviceLost)
        }
        vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
            failure!("there is not enough memory to {doing}; try a smaller {SIZE}, {MSAA} or model")
        }
        _ => failure!("the driver cannot {doing}: {result:?}; try a newer driver, or another {DEVICE}"),
    };
    error.caused_by(result)
}

#[cfg(test)]
pub mod faults {
    use super::*;
    use std::cell::Cell;

    thread_local! {
        static PLAN: Cell<Option<(u32, vk::Result)>> = const { Cell::new(None) };
    }

    /// Lets `calls` calls on this thread pass, and fails the next with `result`.
    pub fn fail_after(calls: u32, result: vk::Result) {
        PLAN.set(Some((calls, result)));
    }

    /// Whether the planned fault has happened. It is called off if not.
    pub fn struck() -> bool {
        PLAN.take().is_none()
    }

    pub(super) fn next() -> VkResult<()> {
        match PLAN.take() {
            Some((0, result)) => return Err(result),
            plan => PLAN.set(plan.map(|(calls, result)| (calls - 1, result))),
        }
        Ok(())
    }
}
