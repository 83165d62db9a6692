//! Reads the timestamps of each submission once the GPU has finished it, and never waits for that.
//!
//! A query's own availability cannot tell: until the GPU reaches its reset, it still holds an earlier frame's value.
//! So each submission has a fence of the layer's.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;

use crate::pipe::Pipe;
use crate::protocol::{Event, Submission};
use crate::queries::{BLOCK, Query};
use crate::recorder::{Recording, Reset};

/// Beyond this many, a program that never lets the GPU catch up would have the layer's memory grow.
const MOST_WAITING: usize = 4096;

#[derive(Default)]
pub struct Submissions {
    /// In the program's order. Each goes to normlab when all before it have.
    waiting: VecDeque<Waiting>,
    has_gap: bool,
    queues: Vec<vk::Queue>,
    free_fences: Vec<vk::Fence>,
    all_fences: Vec<vk::Fence>,
}

struct Waiting {
    event: Event,
    /// Empty once the timestamps have been read.
    unread: Vec<Arc<Recording>>,
    /// `None` for an event that is no submission.
    fence: Option<vk::Fence>,
    programs_fence: vk::Fence,
}

fn with_inner(recordings: &[Arc<Recording>]) -> impl Iterator<Item = &Arc<Recording>> {
    recordings.iter().flat_map(|recording| recording.inner.iter().chain([recording]))
}

unsafe fn read_queries(device: &ash::Device, recordings: &[Arc<Recording>]) -> Option<HashMap<Query, u64>> {
    let mut ticks: HashMap<Query, u64> = HashMap::new();
    for block in with_inner(recordings).flat_map(|recording| recording.written.chunks(BLOCK as usize)) {
        let mut values: Vec<u64> = vec![0; block.len()];
        device
            .get_query_pool_results(block[0].pool, block[0].index, &mut values, vk::QueryResultFlags::TYPE_64)
            .ok()?;
        ticks.extend(block.iter().copied().zip(values));
    }
    Some(ticks)
}

impl Waiting {
    unsafe fn read(&mut self, device: &ash::Device, is_finished: bool) {
        let recordings = std::mem::take(&mut self.unread);
        let (Event::Submission(submission), [_, ..]) = (&mut self.event, &recordings[..]) else { return };
        let ticks = if is_finished { read_queries(device, &recordings) } else { None };
        submission.is_lost |= ticks.is_none();
        // A command buffer that ran twice has only the timestamps of its last run.
        let mut ticks = ticks.unwrap_or_default();
        for (step, query) in recordings.iter().flat_map(|recording| &recording.steps).rev() {
            submission.steps.push((step.clone(), query.and_then(|query| ticks.remove(&query))));
        }
        submission.steps.reverse();
    }
}

impl Submissions {
    /// Comes before these are submitted, which overwrites the timestamps of any earlier submission of them.
    pub unsafe fn prepare(&mut self, device: &ash::Device, recordings: &[Arc<Recording>]) {
        for recording in with_inner(recordings) {
            if recording.submissions.load(Ordering::Relaxed) > 0 {
                for earlier in &mut self.waiting {
                    if with_inner(&earlier.unread).any(|other| Arc::ptr_eq(other, recording)) {
                        earlier.read(device, !recording.is_simultaneous);
                    }
                }
            }
            for block in recording.blocks.iter().filter(|_| recording.reset == Reset::ByHost) {
                device.reset_query_pool(block.first.pool, block.first.index, BLOCK);
            }
        }
    }

    pub unsafe fn take_fence(&mut self, device: &ash::Device) -> Option<vk::Fence> {
        if self.waiting.len() >= MOST_WAITING {
            self.has_gap = true;
            return None;
        }
        let create = || device.create_fence(&vk::FenceCreateInfo::default(), None).ok();
        self.free_fences.pop().or_else(|| Some(*self.all_fences.push_mut(create()?)))
    }

    pub fn add(&mut self, queue: vk::Queue, unread: Vec<Arc<Recording>>, fence: vk::Fence, programs_fence: vk::Fence) {
        if !self.queues.contains(&queue) {
            self.queues.push(queue);
        }
        let mut submission = Submission {
            queue: self.queues.iter().take_while(|&&known| known != queue).count() as u32,
            is_lost: std::mem::take(&mut self.has_gap),
            ..Submission::default()
        };
        for recording in with_inner(&unread) {
            let earlier = recording.submissions.fetch_add(1, Ordering::Relaxed);
            submission.is_replayed |= earlier > 0 && recording.turn.is_some();
            submission.turns.extend(recording.turn);
        }
        let event = Event::Submission(submission);
        self.waiting.push_back(Waiting { event, unread, fence: Some(fence), programs_fence });
    }

    /// For an event that must not overtake the submissions before it.
    pub fn add_event(&mut self, event: Event) {
        if self.waiting.len() < 2 * MOST_WAITING {
            self.waiting.push_back(Waiting {
                event,
                unread: Vec::new(),
                fence: None,
                programs_fence: vk::Fence::null(),
            });
        }
    }

    /// `signalled` are fences that the program has just waited for. The layer's own may follow a moment later.
    pub unsafe fn collect(&mut self, device: &ash::Device, pipe: &Pipe, signalled: &[vk::Fence]) {
        for waiting in self.waiting.iter_mut().filter(|waiting| signalled.contains(&waiting.programs_fence)) {
            waiting.read(device, true);
        }
        while let Some(first) = self.waiting.front_mut() {
            if let Some(fence) = first.fence {
                if device.get_fence_status(fence) != Ok(true) {
                    return;
                }
                first.read(device, true);
                if device.reset_fences(&[fence]).is_ok() {
                    self.free_fences.push(fence);
                }
            }
            pipe.tell(&first.event);
            self.waiting.pop_front();
        }
    }

    /// The device must be idle.
    pub unsafe fn destroy(&mut self, device: &ash::Device) {
        for fence in self.all_fences.drain(..) {
            device.destroy_fence(fence, None);
        }
    }
}
