//! A command buffer with its fence: begin, record, submit, wait. Barriers are here too;
//! `drawing.rs`, `transfer.rs` and `query.rs` hold the other commands.

use std::any::Any;
use std::ffi::CStr;
use std::rc::Rc;

use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::call::call;
use super::handle::Owned;
use super::{Buffer, Device, Image, Place, State};
use crate::error::{ErrorKind, Result, failure};

/// One recorded command, for `normlab explain`.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Logged {
    pub command: &'static str,
    pub detail: String,
    pub why: &'static str,
}

pub struct Commands {
    /// Set it to `Some` to have each command written down as it is recorded.
    pub log: Option<Vec<Logged>>,
    pub(super) device: Rc<Device>,
    raw: vk::CommandBuffer,
    pool: Owned<vk::CommandPool>,
    fence: Owned<vk::Fence>,
    recording: bool,
    pending: bool,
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
        let progress = Buffer::new(device, "progress", 4, vk::BufferUsageFlags::TRANSFER_DST, Place::Readback)?;
        let (held, passes) = Default::default();
        Ok(Self {
            log: None,
            device: device.clone(),
            raw,
            pool,
            fence,
            recording: false,
            pending: false,
            held,
            progress,
            passes,
        })
    }

    pub fn is_recording(&self) -> bool {
        self.recording
    }

    /// Waits for the last submission, and starts afresh.
    pub fn begin(&mut self) -> Result<()> {
        self.wait()?;
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the pool's one buffer is not pending.
        call("record commands", || unsafe {
            self.device.raw.reset_command_pool(self.pool.raw, vk::CommandPoolResetFlags::empty())?;
            self.device.raw.begin_command_buffer(self.raw, &info)
        })?;
        self.held.clear();
        self.passes.clear();
        self.progress.write(0, &[0; 4]);
        self.recording = true;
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
        assert!(std::mem::take(&mut self.recording), "commands are begun before they are submitted");
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.raw)];
        let submit = vk::SubmitInfo2::default()
            .command_buffer_infos(&buffers)
            .wait_semaphore_infos(waits)
            .signal_semaphore_infos(signals);
        let device = &self.device;
        // SAFETY: the buffer is recording and the fence is not pending. `Rc` keeps the queue on one thread.
        call("run commands", || unsafe {
            device.raw.end_command_buffer(self.raw)?;
            // Only now: a fence that is reset and then not submitted would never signal.
            device.raw.reset_fences(&[self.fence.raw])?;
            device.raw.queue_submit2(device.queue, &[submit], self.fence.raw)
        })?;
        self.pending = true;
        Ok(())
    }

    /// Waits for the last submission, for no longer than the device's timeout.
    pub fn wait(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.pending) {
            return Ok(());
        }
        let device = &self.device;
        let timeout = if device.hung.get() { 0 } else { device.timeout.as_nanos().try_into().unwrap_or(u64::MAX) };
        // SAFETY: the fence has been submitted.
        let waited = unsafe { device.raw.wait_for_fences(&[self.fence.raw], true, timeout) };
        device.hung.set(device.hung.get() || waited.is_err_and(|result| result != vk::Result::ERROR_DEVICE_LOST));
        self.held.clear();
        let outcome = match waited {
            Err(vk::Result::TIMEOUT) => Err(failure!(
                "the GPU did not finish within {:?}; look for a loop that never ends, or raise --gpu-timeout",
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

    /// Records one command with `issue`, and logs it if a log is kept.
    #[inline]
    pub(super) fn record(
        &mut self,
        command: &'static str,
        detail: impl FnOnce() -> String,
        why: &'static str,
        issue: impl FnOnce(&ash::Device, vk::CommandBuffer),
    ) {
        assert!(self.recording, "commands are begun before they are recorded");
        issue(&self.device.raw, self.raw);
        if let Some(log) = &mut self.log {
            log.push(Logged { command, detail: detail(), why });
        }
    }

    pub(super) fn hold<T: Any>(&mut self, resource: &Rc<T>) {
        self.held.push(resource.clone());
    }

    /// Runs `record` under a debug label, after noting that the pass has begun.
    pub(super) fn labelled(&mut self, name: &Rc<CStr>, record: impl FnOnce(&mut Self)) {
        let (device, progress) = (self.device.clone(), self.progress.handle.raw);
        let label = vk::DebugUtilsLabelEXT::default().label_name(name);
        let why = "names the pass for tools such as RenderDoc";
        self.record(
            "vkCmdBeginDebugUtilsLabelEXT",
            || name.to_string_lossy().into_owned(),
            why,
            |_, buffer| {
                // SAFETY: the buffer is recording, and the extension is enabled.
                device.debug.iter().for_each(|debug| unsafe { debug.cmd_begin_debug_utils_label(buffer, &label) });
            },
        );
        self.full_barrier("earlier work must finish and be visible before this pass, and not count toward it");
        self.passes.push(name.clone());
        let begun = self.passes.len() as u32;
        // SAFETY: the buffer is recording, and `progress` is a transfer target that `self` holds.
        self.record(
            "vkCmdFillBuffer",
            || format!("progress = {begun}"),
            "if the GPU hangs, this tells in which pass",
            |raw, buffer| unsafe {
                raw.cmd_fill_buffer(buffer, progress, 0, 4, begun);
            },
        );
        record(self);
        self.record("vkCmdEndDebugUtilsLabelEXT", String::new, "", |_, buffer| {
            // SAFETY: this closes the label above.
            device.debug.iter().for_each(|debug| unsafe { debug.cmd_end_debug_utils_label(buffer) });
        });
    }

    /// Everything before it finishes and is visible before anything after it starts.
    pub fn full_barrier(&mut self, why: &'static str) {
        self.memory_barrier(
            (Stage::ALL_COMMANDS, Access::MEMORY_WRITE),
            (Stage::ALL_COMMANDS, Access::MEMORY_READ | Access::MEMORY_WRITE),
            why,
        );
    }

    pub(super) fn memory_barrier(&mut self, from: (Stage, Access), to: (Stage, Access), why: &'static str) {
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(from.0)
            .src_access_mask(from.1)
            .dst_stage_mask(to.0)
            .dst_access_mask(to.1)];
        let info = vk::DependencyInfo::default().memory_barriers(&barriers);
        // SAFETY: the buffer is recording, outside a rendering scope.
        self.record(
            "vkCmdPipelineBarrier2",
            || format!("{:?} -> {:?}", from.0, to.0),
            why,
            |raw, buffer| unsafe {
                raw.cmd_pipeline_barrier2(buffer, &info);
            },
        );
    }

    /// Moves an image to `state`, keeping its contents.
    pub fn transition(&mut self, image: &Rc<Image>, state: State, why: &'static str) {
        self.image_barrier(image, image.state.get().usage().0, state, why);
    }

    /// Moves an image to `state`, and lets the driver forget its contents.
    pub fn discard(&mut self, image: &Rc<Image>, state: State) {
        let why = "it is about to be overwritten, so the driver need not keep or unpack what it holds";
        self.image_barrier(image, vk::ImageLayout::UNDEFINED, state, why);
    }

    fn image_barrier(&mut self, image: &Rc<Image>, old_layout: vk::ImageLayout, state: State, why: &'static str) {
        let ((_, from_stage, from_access), (layout, stage, access)) =
            (image.state.replace(state).usage(), state.usage());
        let barriers = [vk::ImageMemoryBarrier2::default()
            .src_stage_mask(from_stage)
            .src_access_mask(from_access)
            .dst_stage_mask(stage)
            .dst_access_mask(access)
            .old_layout(old_layout)
            .new_layout(layout)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .image(image.raw)
            .subresource_range(image.spec.whole())];
        let info = vk::DependencyInfo::default().image_memory_barriers(&barriers);
        self.hold(image);
        // SAFETY: the buffer is recording, outside a rendering scope, and the image is held.
        self.record(
            "vkCmdPipelineBarrier2",
            || format!("'{}': {old_layout:?} -> {layout:?}", image.name),
            why,
            |raw, buffer| unsafe {
                raw.cmd_pipeline_barrier2(buffer, &info);
            },
        );
    }
}

impl Drop for Commands {
    fn drop(&mut self) {
        // On failure the device is lost or marked as hung, and either makes dropping the rest sound.
        let _ = self.wait();
    }
}
