//! All that the layer keeps for one Vulkan device, and what it does with that in the program's calls.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, RwLock};

use ash::vk::{self, Handle};

use crate::chain::{self, array, dispatch_key};
use crate::pipe::Pipe;
use crate::pipelines::{Description, Pipelines};
use crate::protocol::{DeviceFacts, Event};
use crate::queries::Stock;
use crate::recorder::{Recorder, Recording, Reset, Shared, Start};
use crate::schedule::Schedule;
use crate::submissions::Submissions;
use crate::targets::Targets;
use crate::{lock, read, write};

/// Apple, Arm, Qualcomm, Imagination and Broadcom. They draw a pass tile by tile, so no draw has a time of its own.
const TILERS: [u32; 5] = [0x106b, 0x13b5, 0x5143, 0x1010, 0x14e4];

/// Each with its dispatch key.
static DEVICES: RwLock<Vec<(usize, Arc<Device>)>> = RwLock::new(Vec::new());

/// The functions of the next layer, or of the driver.
pub struct Next {
    pub proc_addr: vk::PFN_vkGetDeviceProcAddr,
    /// For the layer's own calls.
    pub device: ash::Device,
    /// One for each hook, in the order of their list.
    pub hooked: Vec<vk::PFN_vkVoidFunction>,
}

pub struct Device {
    pub next: Next,
    pub pipe: Pipe,
    pub pipelines: Pipelines,
    pub targets: Targets,
    families: Vec<vk::QueueFamilyProperties>,
    resets_on_host: bool,
    is_tiler: bool,
    /// Until it has a swapchain, each submission is a frame.
    pub presents: AtomicBool,
    shared: Arc<Shared>,
    pools: RwLock<HashMap<vk::CommandPool, Reset>>,
    buffers: RwLock<HashMap<vk::CommandBuffer, Mutex<CommandBuffer>>>,
    schedule: Mutex<Schedule>,
    submissions: Mutex<Submissions>,
}

struct CommandBuffer {
    pool: vk::CommandPool,
    is_primary: bool,
    recorder: Option<Recorder>,
    finished: Option<Arc<Recording>>,
}

impl Device {
    pub unsafe fn add(
        next: Next,
        properties: &vk::PhysicalDeviceProperties,
        families: Vec<vk::QueueFamilyProperties>,
        resets_on_host: bool,
    ) {
        let (pipe, is_software) = (Pipe::open(), properties.device_type == vk::PhysicalDeviceType::CPU);
        pipe.tell(&Event::Device(DeviceFacts {
            name: chain::text(properties.device_name.as_ptr()),
            is_software,
            api_version: properties.api_version,
            tick_ns: properties.limits.timestamp_period.into(),
            valid_bits: families.iter().map(|one| one.timestamp_valid_bits).filter(|&bits| bits > 0).min().unwrap_or(0),
        }));
        let shared = Shared {
            device: next.device.clone(),
            stock: Stock::default(),
            is_software,
            most_changes: AtomicUsize::new(0),
        };
        let device = Self {
            next,
            pipe,
            pipelines: Pipelines::default(),
            targets: Targets::default(),
            families,
            resets_on_host,
            is_tiler: TILERS.contains(&properties.vendor_id),
            presents: AtomicBool::new(false),
            shared: Arc::new(shared),
            pools: RwLock::default(),
            buffers: RwLock::default(),
            schedule: Mutex::new(Schedule::new()),
            submissions: Mutex::default(),
        };
        write(&DEVICES).push((dispatch_key(device.next.device.handle()), Arc::new(device)));
    }

    /// From the device itself, or from one of its queues or command buffers.
    pub unsafe fn of(handle: impl Handle) -> Arc<Self> {
        let key = dispatch_key(handle);
        read(&DEVICES).iter().find(|(known, _)| *known == key).expect("the layer sees every device made").1.clone()
    }

    /// The program's work has finished, so the one wait here is for the layer's last fence.
    pub unsafe fn remove(&self) {
        let device = &self.next.device;
        let _ = device.device_wait_idle();
        self.collect(&[]);
        lock(&self.submissions).destroy(device);
        self.shared.stock.destroy(device);
        write(&DEVICES).retain(|(_, other)| !std::ptr::eq(&**other, self));
    }

    /// Does some of the layer's own work. No panic may unwind into the program, so one turns the layer off.
    pub fn safely<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let outcome = catch_unwind(AssertUnwindSafe(work));
        if outcome.is_err() {
            self.pipe.tell(&Event::Fault);
            self.pipe.close();
        }
        outcome.ok()
    }

    /// The same, for a call that has succeeded. Returns that call's result.
    pub fn after(&self, result: vk::Result, work: impl FnOnce()) -> vk::Result {
        if result == vk::Result::SUCCESS {
            self.safely(work);
        }
        result
    }

    /// Where one of several pipelines fails, the others are still made.
    pub unsafe fn add_pipelines(&self, infos: &[impl Description], made: *const vk::Pipeline) {
        for (info, &handle) in infos.iter().zip(array(made, infos.len() as u32)).filter(|(_, made)| !made.is_null()) {
            if let Some(pipeline) = self.pipelines.add(&self.next.device, &self.pipe, handle, info) {
                pipeline.variants.keys().for_each(|&variant| lock(&self.schedule).add(variant));
            }
        }
    }

    pub unsafe fn remove_pipeline(&self, handle: vk::Pipeline) {
        if let Some(number) = self.pipelines.remove(&self.next.device, handle) {
            lock(&self.submissions).add_event(Event::PipelineGone(number));
        }
    }

    pub fn add_pool(&self, pool: vk::CommandPool, info: &vk::CommandPoolCreateInfo) {
        let family = self.families[info.queue_family_index as usize];
        let reset = if family.timestamp_valid_bits == 0 || info.flags.contains(vk::CommandPoolCreateFlags::PROTECTED) {
            Reset::Never
        } else if family.queue_flags.intersects(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE) {
            Reset::ByCommand
        } else {
            Reset::ByHost
        };
        write(&self.pools).insert(pool, reset);
    }

    pub fn remove_pool(&self, pool: vk::CommandPool) {
        write(&self.pools).remove(&pool);
        write(&self.buffers).retain(|_, buffer| lock(buffer).pool != pool);
    }

    pub unsafe fn add_buffers(&self, info: &vk::CommandBufferAllocateInfo, made: *const vk::CommandBuffer) {
        let is_primary = info.level == vk::CommandBufferLevel::PRIMARY;
        for &handle in array(made, info.command_buffer_count) {
            let buffer = CommandBuffer { pool: info.command_pool, is_primary, recorder: None, finished: None };
            write(&self.buffers).insert(handle, Mutex::new(buffer));
        }
    }

    pub fn remove_buffers(&self, handles: &[vk::CommandBuffer]) {
        for handle in handles {
            write(&self.buffers).remove(handle);
        }
    }

    pub unsafe fn begin(&self, commands: vk::CommandBuffer, info: &vk::CommandBufferBeginInfo) {
        let buffers = read(&self.buffers);
        let buffer = &mut *lock(&buffers[&commands]);
        let was_replayed = buffer.finished.take().is_some_and(|last| last.submissions.load(Ordering::Relaxed) > 1);
        buffer.recorder = None;
        if !self.pipe.is_open() {
            return;
        }
        let is_primary = buffer.is_primary;
        let is_simultaneous = info.flags.contains(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);
        let continues_pass = !is_primary && info.flags.contains(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE);
        let may_reset_on_host = self.resets_on_host && !is_simultaneous;
        let reset = match read(&self.pools)[&buffer.pool] {
            Reset::ByCommand if !continues_pass => Reset::ByCommand,
            Reset::ByCommand | Reset::ByHost if may_reset_on_host => Reset::ByHost,
            _ => Reset::Never,
        };
        let is_multiview = continues_pass && self.targets.inherits_multiview(&*info.p_inheritance_info);
        let schedule = lock(&self.schedule);
        let is_detailed = (schedule.is_detailed || was_replayed) && !self.is_tiler && !is_multiview;
        let start = Start {
            reset,
            is_simultaneous,
            may_reset_on_host,
            is_primary,
            continues_pass,
            turn: schedule.turn,
            is_detailed,
        };
        buffer.recorder = Some(Recorder::new(self.shared.clone(), commands, start));
    }

    /// Vulkan lets only one thread at a time use a command buffer, so its lock is never contested.
    pub fn record<T>(&self, commands: vk::CommandBuffer, note: impl FnOnce(&mut Recorder) -> T) -> Option<T> {
        self.safely(|| lock(read(&self.buffers).get(&commands)?).recorder.as_mut().map(note))?
    }

    pub unsafe fn end(&self, commands: vk::CommandBuffer) {
        let buffers = read(&self.buffers);
        let buffer = &mut *lock(&buffers[&commands]);
        let Some(recorder) = buffer.recorder.take() else { return };
        if recorder.has_bound {
            lock(&self.schedule).note_use(recorder.turn, recorder.recording.turn.is_some());
        }
        buffer.finished = Some(Arc::new(recorder.finish()));
    }

    pub fn recordings(&self, handles: impl Iterator<Item = vk::CommandBuffer>) -> Vec<Arc<Recording>> {
        let buffers = read(&self.buffers);
        handles.filter_map(|handle| lock(buffers.get(&handle)?).finished.clone()).collect()
    }

    /// `submit` makes the program's call, with the fence that it is given.
    pub unsafe fn submit(
        &self,
        queue: vk::Queue,
        handles: impl Iterator<Item = vk::CommandBuffer>,
        programs_fence: vk::Fence,
        submit: impl FnOnce(vk::Fence) -> vk::Result,
    ) -> vk::Result {
        let device = &self.next.device;
        let prepare = || {
            let (recordings, mut submissions) = (self.recordings(handles), lock(&self.submissions));
            submissions.collect(device, &self.pipe, &[]);
            submissions.prepare(device, &recordings);
            if recordings.is_empty() { None } else { Some((submissions.take_fence(device)?, recordings)) }
        };
        let Some((fence, recordings)) = self.safely(prepare).flatten() else { return submit(programs_fence) };
        let has_own_fence = !programs_fence.is_null();
        self.after(submit(if has_own_fence { programs_fence } else { fence }), || {
            // A submission takes one fence. An empty one signals when all before it on its queue has finished.
            if !has_own_fence || device.queue_submit(queue, &[], fence).is_ok() {
                lock(&self.submissions).add(queue, recordings, fence, programs_fence);
            }
            if !self.presents.load(Ordering::Relaxed) {
                lock(&self.schedule).end_frame();
            }
        })
    }

    pub fn add_event(&self, event: Event) {
        lock(&self.submissions).add_event(event);
    }

    pub fn present(&self) {
        self.add_event(Event::Present);
        lock(&self.schedule).end_frame();
    }

    /// Tells normlab of what has finished. The program has just waited for the fences that are `signalled`.
    pub unsafe fn collect(&self, signalled: &[vk::Fence]) {
        self.safely(|| lock(&self.submissions).collect(&self.next.device, &self.pipe, signalled));
    }
}
