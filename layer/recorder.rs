//! Follows one command buffer as the program records it, and puts timestamps around its passes.
//!
//! Every timestamp is taken at the bottom of the pipeline, when all earlier commands have finished. So the passes of
//! a queue divide its time among them, even where the GPU overlaps them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};

use ash::vk;

use crate::pipelines::Pipeline;
use crate::protocol::{Step, Turn, Work};
use crate::queries::{BLOCK, Block, Query, Stock};
use crate::targets::Beginning;

/// What a command buffer holds, as far as the layer cares.
#[derive(Default)]
pub struct Recording {
    pub steps: Vec<(Step, Option<Query>)>,
    pub blocks: Vec<Block>,
    /// The queries of those that it writes, in order.
    pub written: Vec<Query>,
    pub reset: Reset,
    /// It may be submitted again while the GPU still runs it.
    pub is_simultaneous: bool,
    /// The secondary command buffers that it executes. Their steps are among its own.
    pub inner: Vec<Arc<Recording>>,
    /// Set if it uses a pipeline that has variants.
    pub turn: Option<Turn>,
    /// It starts by resuming a render pass, or ends by suspending one.
    resumes: bool,
    suspends: bool,
    pub submissions: AtomicU32,
}

/// A query must be reset before each use.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Reset {
    /// By a command, which cannot stand inside a render pass, or go to a queue that only copies.
    ByCommand,
    /// Before each submission.
    ByHost,
    /// So the command buffer gets no timestamps.
    #[default]
    Never,
}

/// What all the recorders of a device share.
pub struct Shared {
    pub device: ash::Device,
    pub stock: Stock,
    pub is_software: bool,
    /// The most changes of pipeline that one render pass has had.
    pub most_changes: AtomicUsize,
}

#[derive(Default)]
enum Open {
    #[default]
    Nothing,
    /// Copies, or dispatches with one pipeline, with no barrier between them.
    Run(Work, Option<u64>),
    RenderPass(RenderPass),
    /// A render pass waits to be resumed, and no command may come before that.
    Suspended,
}

#[derive(Default)]
struct RenderPass {
    is_multiview: bool,
    flags: vk::RenderingFlags,
    has_drawn_with_bound: bool,
    has_drawn: bool,
}

pub struct Recorder {
    shared: Arc<Shared>,
    commands: vk::CommandBuffer,
    pub recording: Recording,
    pub turn: Turn,
    is_detailed: bool,
    is_primary: bool,
    may_reset_on_host: bool,
    has_started: bool,
    /// Queries that are ready to be written.
    spare: VecDeque<Query>,
    open: Open,
    graphics: Option<u64>,
    compute: Option<u64>,
    pub has_bound: bool,
}

/// How a recording starts.
pub struct Start {
    pub reset: Reset,
    pub is_simultaneous: bool,
    pub may_reset_on_host: bool,
    pub is_primary: bool,
    /// It lies wholly inside a render pass of a primary command buffer.
    pub continues_pass: bool,
    pub turn: Turn,
    pub is_detailed: bool,
}

impl Recorder {
    pub fn new(shared: Arc<Shared>, commands: vk::CommandBuffer, start: Start) -> Self {
        let Start { reset, is_simultaneous, may_reset_on_host, is_primary, continues_pass, turn, is_detailed } = start;
        Self {
            shared,
            commands,
            recording: Recording { reset, is_simultaneous, ..Recording::default() },
            turn,
            is_detailed,
            is_primary,
            may_reset_on_host,
            has_started: false,
            spare: VecDeque::new(),
            open: if continues_pass { Open::RenderPass(RenderPass::default()) } else { Open::Nothing },
            graphics: None,
            compute: None,
            has_bound: false,
        }
    }

    unsafe fn reserve(&mut self, count: usize) {
        let may_reset = match self.recording.reset {
            Reset::ByCommand => !matches!(self.open, Open::RenderPass(_) | Open::Suspended),
            Reset::ByHost => true,
            Reset::Never => false,
        };
        while may_reset && self.spare.len() < count {
            let Some(block) = self.shared.stock.borrow(&self.shared.device) else { return };
            let Query { pool, index } = self.recording.blocks.push_mut(block).first;
            if self.recording.reset == Reset::ByCommand {
                self.shared.device.cmd_reset_query_pool(self.commands, pool, index, BLOCK);
            }
            self.spare.extend((index..index + BLOCK).map(|index| Query { pool, index }));
        }
    }

    fn note(&mut self, step: Step) {
        self.recording.steps.push((step, None));
    }

    /// Notes a step with a timestamp, where one may be written.
    unsafe fn stamp(&mut self, step: Step) {
        let may_write = match &self.open {
            Open::RenderPass(RenderPass { is_multiview, flags, .. }) => {
                self.is_detailed
                    && !is_multiview
                    && !flags.contains(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS)
            }
            Open::Suspended => false,
            Open::Nothing | Open::Run(..) => true,
        };
        if !may_write {
            return self.note(step);
        }
        let query = self.write_timestamp();
        // lavapipe takes a timestamp along with the work that follows, so that work would count as the work before.
        // A barrier sends it off alone, and so does another timestamp, where no barrier may stand.
        if self.shared.is_software && query.is_some() {
            if matches!(self.open, Open::RenderPass(_)) {
                self.write_timestamp();
            } else {
                let (all, flags) = (vk::PipelineStageFlags::ALL_COMMANDS, vk::DependencyFlags::empty());
                self.shared.device.cmd_pipeline_barrier(self.commands, all, all, flags, &[], &[], &[]);
            }
        }
        self.recording.steps.push((step, query));
    }

    unsafe fn write_timestamp(&mut self) -> Option<Query> {
        self.reserve(1);
        let query @ Query { pool, index } = self.spare.pop_front()?;
        self.shared.device.cmd_write_timestamp(self.commands, vk::PipelineStageFlags::BOTTOM_OF_PIPE, pool, index);
        self.recording.written.push(query);
        Some(query)
    }

    /// Comes before a barrier, and before any new work. The first timestamp waits for this, since a command buffer
    /// that resumes a render pass may have nothing before that.
    pub unsafe fn end_run(&mut self) {
        if matches!(self.open, Open::RenderPass(_) | Open::Suspended) {
            return;
        }
        if self.is_primary && !std::mem::replace(&mut self.has_started, true) {
            self.stamp(Step::Start);
        }
        if matches!(self.open, Open::Run(..)) {
            self.stamp(Step::EndPass);
            self.open = Open::Nothing;
        }
    }

    /// `None` ends the innermost label.
    pub unsafe fn label(&mut self, name: Option<String>) {
        if matches!(self.open, Open::Run(..)) {
            self.end_run();
        }
        self.note(name.map_or(Step::EndLabel, Step::Label));
    }

    /// Returns the variant to bind in the pipeline's place, if this turn has one.
    pub fn bind(&mut self, point: vk::PipelineBindPoint, pipeline: Option<&Pipeline>) -> Option<vk::Pipeline> {
        let number = pipeline.map(|pipeline| pipeline.number);
        if point == vk::PipelineBindPoint::COMPUTE {
            self.compute = number;
        } else if point == vk::PipelineBindPoint::GRAPHICS
            && std::mem::replace(&mut self.graphics, number) != number
            && let Open::RenderPass(pass) = &mut self.open
        {
            pass.has_drawn_with_bound = false;
        }
        self.has_bound = true;
        let variants = &pipeline.filter(|pipeline| !pipeline.variants.is_empty())?.variants;
        self.recording.turn = Some(self.turn);
        variants.get(&self.turn.variant).copied()
    }

    pub fn bind_shader_objects(&mut self, stages: &[vk::ShaderStageFlags]) {
        for &stage in stages {
            let is_compute = stage == vk::ShaderStageFlags::COMPUTE;
            self.bind(if is_compute { vk::PipelineBindPoint::COMPUTE } else { vk::PipelineBindPoint::GRAPHICS }, None);
        }
    }

    unsafe fn continue_run(&mut self, work: Work, pipeline: Option<u64>) {
        if matches!(&self.open, Open::Run(open, bound) if (open, *bound) == (&work, pipeline)) {
            return;
        }
        self.end_run();
        self.stamp(Step::BeginPass(work.clone()));
        if work == Work::Dispatch {
            self.note(Step::Pipeline(pipeline));
        }
        self.open = Open::Run(work, pipeline);
    }

    pub unsafe fn copy(&mut self) {
        self.continue_run(Work::Copy, None);
    }

    pub unsafe fn dispatch(&mut self) {
        self.continue_run(Work::Dispatch, self.compute);
    }

    /// It is timed as a dispatch whose shaders are not known.
    pub unsafe fn trace_rays(&mut self) {
        self.continue_run(Work::Dispatch, None);
    }

    pub unsafe fn begin_pass(&mut self, Beginning { work, is_multiview, flags }: Beginning) {
        const LEAST_CHANGES: usize = 30;
        if flags.contains(vk::RenderingFlags::RESUMING) {
            self.recording.resumes |= !matches!(self.open, Open::Suspended);
            if self.may_reset_on_host && self.recording.reset == Reset::ByCommand && self.recording.blocks.is_empty() {
                self.recording.reset = Reset::ByHost;
            }
        } else {
            self.end_run();
            if self.is_detailed {
                self.reserve(2 * self.shared.most_changes.load(Ordering::Relaxed).max(LEAST_CHANGES) + 2);
            }
            self.stamp(Step::BeginPass(work));
        }
        self.open = Open::RenderPass(RenderPass { is_multiview, flags, ..RenderPass::default() });
    }

    pub unsafe fn draw(&mut self) {
        if let Open::RenderPass(pass) = &mut self.open
            && !std::mem::replace(&mut pass.has_drawn_with_bound, true)
        {
            pass.has_drawn = true;
            self.stamp(Step::Pipeline(self.graphics));
        }
    }

    /// Comes before a subpass ends, so that its resolves and stores count for no shader.
    pub unsafe fn end_draws(&mut self) {
        if let Open::RenderPass(pass) = &mut self.open
            && std::mem::take(&mut pass.has_drawn)
        {
            pass.has_drawn_with_bound = false;
            self.stamp(Step::EndDraws);
            let inside = self.recording.steps.iter().rev().take_while(|(step, _)| !matches!(step, Step::BeginPass(_)));
            self.shared.most_changes.fetch_max(inside.count(), Ordering::Relaxed);
        }
    }

    pub unsafe fn next_subpass(&mut self, contents: vk::SubpassContents) {
        self.end_draws();
        if let Open::RenderPass(pass) = &mut self.open {
            pass.flags = match contents {
                vk::SubpassContents::INLINE => vk::RenderingFlags::empty(),
                _ => vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS,
            };
        }
    }

    /// Comes after the command that ends the pass.
    pub unsafe fn end_pass(&mut self) {
        match std::mem::take(&mut self.open) {
            Open::RenderPass(pass) if pass.flags.contains(vk::RenderingFlags::SUSPENDING) => {
                self.open = Open::Suspended
            }
            _ => self.stamp(Step::EndPass),
        }
    }

    pub unsafe fn execute(&mut self, secondary: &Arc<Recording>) {
        if !secondary.resumes {
            self.end_run();
        }
        self.end_draws();
        if !matches!(self.open, Open::RenderPass(_)) {
            self.open = if secondary.suspends { Open::Suspended } else { Open::Nothing };
        }
        self.recording.steps.extend_from_slice(&secondary.steps);
        self.recording.inner.extend(secondary.inner.iter().chain([secondary]).cloned());
    }

    pub unsafe fn finish(mut self) -> Recording {
        self.end_draws();
        if matches!(self.open, Open::Run(..)) {
            self.end_run();
        }
        if self.is_primary && self.has_started {
            self.stamp(Step::Finish);
        }
        Recording { suspends: matches!(self.open, Open::Suspended), ..self.recording }
    }
}
