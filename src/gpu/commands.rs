//! A command buffer with its fence: begin, record, submit, wait. The commands themselves are in
//! `barriers.rs`, `draw_commands.rs`, `transfer.rs` and `query.rs`.

use std::any::Any;
use std::ffi::CStr;
use std::fmt::Display;
use std::rc::Rc;
use std::time::Duration;

use ash::vk;

use super::bound_state::BoundState;
use super::call::call;
use super::handle::Owned;
use super::{Buffer, Device, Place};
use crate::error::{ErrorKind, Result, failure};
use crate::flags::GPU_TIMEOUT;
use crate::patience::Wait;

/// One recorded command, for `normlab explain`.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Logged {
    pub command: &'static str,
    pub detail: String,
    pub why: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub masks: Option<BarrierMasks>,
}

/// Both sides of a barrier, under Vulkan's names.
#[derive(Debug, Clone, serde::Serialize)]
pub struct BarrierMasks {
    pub src_stages: String,
    pub src_access: String,
    pub dst_stages: String,
    pub dst_access: String,
}

pub struct Commands {
    /// Set it to `Some` to have each command written down as it is recorded.
    pub log: Option<Vec<Logged>>,
    pub(super) device: Rc<Device>,
    pub(super) bound: BoundState,
    raw: vk::CommandBuffer,
    pool: Owned<vk::CommandPool>,
    fence: Owned<vk::Fence>,
    recording: bool,
    pending: bool,
    /// It stays as it was recorded after a submission, and holds on to what it uses.
    reusable: bool,
    /// All that the commands use. Its room is kept, so a steady frame allocates nothing.
    held: Vec<Rc<dyn Any>>,
    /// The GPU writes here how many of `passes` it has begun, so that a hang can be named.
    progress: Rc<Buffer>,
    passes: Vec<Rc<CStr>>,
}

impl Commands {
    pub fn new(device: &Rc<Device>, name: &str) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.queue_family);
        // SAFETY: the device has a queue of this family.
        let pool = device.own(name, |raw| unsafe { raw.create_command_pool(&info, None) })?;
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool.raw).command_buffer_count(1);
        // SAFETY: the pool is this device's, and frees the buffer when it goes.
        let raw = call("create a command buffer", || unsafe { device.raw.allocate_command_buffers(&info) })?[0];
        device.name(raw, name);
        // SAFETY: the default fence is valid.
        let fence = device.own(name, |raw| unsafe { raw.create_fence(&vk::FenceCreateInfo::default(), None) })?;
        Ok(Self {
            log: None,
            device: device.clone(),
            bound: BoundState::default(),
            raw,
            pool,
            fence,
            recording: false,
            pending: false,
            reusable: false,
            held: Vec::new(),
            progress: Buffer::new(device, "progress", 4, vk::BufferUsageFlags::TRANSFER_DST, Place::Readback)?,
            passes: Vec::new(),
        })
    }

    pub fn is_recording(&self) -> bool {
        self.recording
    }

    /// Waits for the last submission, and starts afresh.
    pub fn begin(&mut self) -> Result<()> {
        self.begin_with(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT)
    }

    /// The same, for commands that are submitted again after each wait.
    pub fn begin_reusable(&mut self) -> Result<()> {
        self.begin_with(vk::CommandBufferUsageFlags::empty())
    }

    fn begin_with(&mut self, flags: vk::CommandBufferUsageFlags) -> Result<()> {
        self.wait()?;
        (self.recording, self.reusable) = (false, false);
        let info = vk::CommandBufferBeginInfo::default().flags(flags);
        // SAFETY: the pool's one buffer is not pending.
        call("record commands", || unsafe {
            self.device.raw.reset_command_pool(self.pool.raw, vk::CommandPoolResetFlags::empty())?;
            self.device.raw.begin_command_buffer(self.raw, &info)
        })?;
        self.held.clear();
        self.passes.clear();
        self.bound = BoundState::default();
        // SAFETY: only these commands use the buffer, and they are not pending.
        unsafe { self.progress.write(0, &[0; 4]) };
        (self.recording, self.reusable) = (true, flags.is_empty());
        Ok(())
    }

    pub fn submit(&mut self) -> Result<()> {
        self.submit_between(&[], &[])
    }

    pub(super) fn submit_between(
        &mut self,
        waits: &[vk::SemaphoreSubmitInfo],
        signals: &[vk::SemaphoreSubmitInfo],
    ) -> Result<()> {
        assert!(
            !self.pending && !self.bound.is_rendering && (self.recording || self.reusable),
            "there are commands to submit"
        );
        let (is_new, reusable) = (std::mem::take(&mut self.recording), std::mem::take(&mut self.reusable));
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.raw)];
        let submit = vk::SubmitInfo2::default()
            .command_buffer_infos(&buffers)
            .wait_semaphore_infos(waits)
            .signal_semaphore_infos(signals);
        let device = &self.device;
        // SAFETY: the buffer is recording or reusable, and the fence is not pending. `Rc` keeps the queue on one thread.
        call("run commands", || unsafe {
            if is_new {
                device.raw.end_command_buffer(self.raw)?;
            }
            // Only now: a fence that is reset and then not submitted would never signal.
            device.raw.reset_fences(&[self.fence.raw])?;
            device.raw.queue_submit2(device.queue, &[submit], self.fence.raw)
        })?;
        (self.pending, self.reusable) = (true, reusable);
        Ok(())
    }

    /// Waits for the last submission, for no longer than the device's timeout.
    pub fn wait(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.pending) {
            return Ok(());
        }
        let device = &self.device;
        let limit = if device.hung.get() { Duration::ZERO } else { device.timeout };
        let (mut wait, slice) =
            (Wait::new("waiting for the GPU"), limit.min(Duration::from_millis(250)).as_nanos() as u64);
        let waited = loop {
            // SAFETY: the fence has been submitted.
            match unsafe { device.raw.wait_for_fences(&[self.fence.raw], true, slice) } {
                Err(vk::Result::TIMEOUT) if !wait.is_over(limit) => {}
                waited => break waited,
            }
        };
        device.hung.set(device.hung.get() || waited.is_err_and(|result| result != vk::Result::ERROR_DEVICE_LOST));
        if !self.reusable {
            self.held.clear();
        }
        let outcome = match waited {
            Err(vk::Result::TIMEOUT) => Err(failure!(
                "the GPU did not finish within {:?}; look for a loop that never ends, or raise {GPU_TIMEOUT}",
                device.timeout
            )
            .with_kind(ErrorKind::DeviceLost)),
            _ => call("finish a frame", || waited),
        };
        outcome.map_err(|error| {
            match self.progress.peek().and_then(|begun| self.passes.get(begun.saturating_sub(1) as usize)) {
                Some(pass) => error.at(format!("pass '{}'", pass.to_string_lossy())),
                None => error,
            }
        })
    }

    /// The handle that a `vkCmd` call takes.
    pub(super) fn buffer(&self) -> vk::CommandBuffer {
        assert!(self.recording, "commands are begun before they are recorded");
        self.raw
    }

    /// The same, for a command that Vulkan forbids in a rendering scope.
    pub(super) fn outside_rendering(&self) -> vk::CommandBuffer {
        assert!(!self.bound.is_rendering, "this command cannot be in a rendering scope");
        self.buffer()
    }

    /// Follows each `vkCmd` call, with its reason. It formats nothing unless a log is kept.
    pub(super) fn explain(&mut self, command: &'static str, detail: impl Display, why: &'static str) {
        if let Some(log) = &mut self.log {
            log.push(Logged { command, detail: detail.to_string(), why, masks: None });
        }
    }

    pub(super) fn hold<T: Any>(&mut self, resource: &Rc<T>) {
        self.held.push(resource.clone());
    }

    pub fn begin_label(&mut self, name: &CStr) {
        let Some(debug) = &self.device.debug else { return };
        let label = vk::DebugUtilsLabelEXT::default().label_name(name);
        // SAFETY: the extension is enabled.
        unsafe { debug.cmd_begin_debug_utils_label(self.buffer(), &label) };
        self.explain(
            "vkCmdBeginDebugUtilsLabelEXT",
            name.to_string_lossy(),
            "names the pass for tools such as RenderDoc",
        );
    }

    pub fn end_label(&mut self) {
        let Some(debug) = &self.device.debug else { return };
        // SAFETY: the extension is enabled.
        unsafe { debug.cmd_end_debug_utils_label(self.buffer()) };
        self.explain("vkCmdEndDebugUtilsLabelEXT", "", "");
    }

    /// Has the GPU note that it has come as far as this pass.
    pub(super) fn mark_progress(&mut self, pass: &Rc<CStr>) {
        self.passes.push(pass.clone());
        let begun = self.passes.len() as u32;
        // SAFETY: `progress` is a transfer target of four bytes, which `self` holds.
        unsafe { self.device.raw.cmd_fill_buffer(self.outside_rendering(), self.progress.handle.raw, 0, 4, begun) };
        self.explain(
            "vkCmdFillBuffer",
            format_args!("progress = {begun}"),
            "if the GPU hangs, this tells in which pass",
        );
    }
}

impl Drop for Commands {
    fn drop(&mut self) {
        // On failure the device is lost or marked as hung, and either makes dropping the rest sound.
        let _ = self.wait();
    }
}

#[cfg(test)]
mod tests {
    /// `normlab explain` is only as true as this.
    #[test]
    fn each_vulkan_command_is_followed_by_its_own_entry_in_the_log() {
        let mut commands = 0;
        for file in std::fs::read_dir("src/gpu").unwrap() {
            let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
            for after in code.split(".cmd_").skip(1) {
                let called = after.split('(').next().unwrap().replace('_', "");
                let logged = after.split("\"vkCmd").skip(1).map(|rest| rest.split('"').next().unwrap());
                assert_eq!(
                    logged.map(|name| name.trim_end_matches("EXT").to_lowercase()).collect::<Vec<_>>(),
                    [called]
                );
                commands += 1;
            }
        }
        assert!(commands > 20, "{commands}");
    }
}
