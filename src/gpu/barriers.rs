//! Barriers. Each says: this work must finish, and its writes be visible, before that work starts.

use std::rc::Rc;

use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::{BarrierMasks, Commands, Image, ImageSpec, ImageState};

/// One side of a barrier: which stages, and what they do to memory.
#[derive(Debug, Clone, Copy)]
pub struct Scope {
    pub stages: Stage,
    pub access: Access,
}

impl Scope {
    const SHADERS: Stage = Stage::from_raw(
        Stage::PRE_RASTERIZATION_SHADERS.as_raw() | Stage::FRAGMENT_SHADER.as_raw() | Stage::COMPUTE_SHADER.as_raw(),
    );
    pub const UNIFORM_READS: Self = Self { stages: Self::SHADERS, access: Access::UNIFORM_READ };
    pub const SHADER_WRITES: Self = Self { stages: Self::SHADERS, access: Access::SHADER_STORAGE_WRITE };
    pub const STORAGE: Self = Self {
        stages: Self::SHADERS,
        access: Access::from_raw(Access::SHADER_READ.as_raw() | Access::SHADER_WRITE.as_raw()),
    };
    pub const VERTEX_READS: Self =
        Self { stages: Stage::VERTEX_ATTRIBUTE_INPUT, access: Access::VERTEX_ATTRIBUTE_READ };
    pub const TRANSFER_WRITES: Self = Self { stages: Stage::ALL_TRANSFER, access: Access::TRANSFER_WRITE };
    pub const HOST_READS: Self = Self { stages: Stage::HOST, access: Access::HOST_READ };

    pub fn and(self, other: Self) -> Self {
        Self { stages: self.stages | other.stages, access: self.access | other.access }
    }

    pub(super) fn of(state: ImageState) -> Self {
        let (stages, access) = match state {
            ImageState::Unused => (Stage::NONE, Access::NONE),
            ImageState::CopyTarget => (Stage::ALL_TRANSFER, Access::TRANSFER_WRITE),
            ImageState::CopySource => (Stage::ALL_TRANSFER, Access::TRANSFER_READ),
            ImageState::ColorTarget => {
                (Stage::COLOR_ATTACHMENT_OUTPUT, Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE)
            }
            ImageState::DepthTarget => (
                Stage::EARLY_FRAGMENT_TESTS | Stage::LATE_FRAGMENT_TESTS,
                Access::DEPTH_STENCIL_ATTACHMENT_READ | Access::DEPTH_STENCIL_ATTACHMENT_WRITE,
            ),
            ImageState::Sampled => (Self::SHADERS, Access::SHADER_READ),
            ImageState::Storage => (Self::SHADERS, Self::STORAGE.access),

            // The stage at which a frame waits for the display's semaphore.
            ImageState::Presented => (Stage::COLOR_ATTACHMENT_OUTPUT, Access::NONE),
        };
        Self { stages, access }
    }

    /// Every use that an image was made for. Any of them may have been the frame before's last.
    fn any_use(spec: &ImageSpec) -> Self {
        use vk::ImageUsageFlags as Usage;
        let uses = [
            (Usage::TRANSFER_DST, ImageState::CopyTarget),
            (Usage::TRANSFER_SRC, ImageState::CopySource),
            (Usage::COLOR_ATTACHMENT, ImageState::ColorTarget),
            (Usage::DEPTH_STENCIL_ATTACHMENT, ImageState::DepthTarget),
            (Usage::SAMPLED, ImageState::Sampled),
            (Usage::STORAGE, ImageState::Storage),
        ];
        let possible = uses.into_iter().filter(|(usage, _)| spec.usage.contains(*usage));
        possible.map(|(_, state)| Self::of(state)).fold(Self::of(ImageState::Unused), Self::and)
    }
}

impl Commands {
    /// For buffers. Drivers make no use of knowing which buffer it is.
    pub fn barrier(&mut self, from: Scope, to: Scope, why: &'static str) {
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(from.stages)
            .src_access_mask(from.access)
            .dst_stage_mask(to.stages)
            .dst_access_mask(to.access)];
        let info = vk::DependencyInfo::default().memory_barriers(&barriers);
        // SAFETY: `barriers` outlives the call.
        unsafe { self.device.raw.cmd_pipeline_barrier2(self.outside_rendering(), &info) };
        self.explain("vkCmdPipelineBarrier2", "all memory", why);
        self.explain_masks(from, to);
    }

    /// Completes the last entry in the log.
    fn explain_masks(&mut self, from: Scope, to: Scope) {
        let Some(entry) = self.log.as_mut().and_then(|log| log.last_mut()) else { return };
        let names = |mask: String| if mask.is_empty() { "NONE".to_owned() } else { mask };
        entry.masks = Some(BarrierMasks {
            src_stages: names(format!("{:?}", from.stages)),
            src_access: names(format!("{:?}", from.access)),
            dst_stages: names(format!("{:?}", to.stages)),
            dst_access: names(format!("{:?}", to.access)),
        });
    }

    /// Drains the GPU: everything before it finishes before anything after it starts. That is for
    /// measuring and for one-off copies, never for a frame of a game.
    pub fn full_barrier(&mut self, why: &'static str) {
        let from = Scope { stages: Stage::ALL_COMMANDS, access: Access::MEMORY_WRITE };
        let to = Scope { stages: Stage::ALL_COMMANDS, access: Access::MEMORY_READ | Access::MEMORY_WRITE };
        self.barrier(from, to, why);
    }

    /// Moves an image to `state`, keeping its contents.
    pub fn transition(&mut self, image: &Rc<Image>, state: ImageState, why: &'static str) {
        let before = image.state.get();
        // A storage image outlasts a frame, and recorded commands may be submitted in any order.
        let from = if state == ImageState::Storage { Scope::any_use(&image.spec) } else { Scope::of(before) };
        self.image_barrier(image, image.spec.whole(), from, image.spec.layout(before), state, why);
    }

    /// Moves an image to `state`, and lets the driver forget its contents. It is right whatever came
    /// before, so commands that start with it can be submitted again in any order.
    pub fn discard(&mut self, image: &Rc<Image>, state: ImageState) {
        let why = "it is about to be overwritten, so the driver need not keep or unpack what it holds";
        self.image_barrier(
            image,
            image.spec.whole(),
            Scope::any_use(&image.spec),
            vk::ImageLayout::UNDEFINED,
            state,
            why,
        );
    }

    /// Makes one mip level of a copy target a copy source. The caller does so for every level in turn.
    pub(super) fn finish_level(&mut self, image: &Rc<Image>, level: u32) {
        let range = image.spec.whole().base_mip_level(level).level_count(1);
        let (from, old) = (Scope::of(ImageState::CopyTarget), ImageState::CopyTarget.layout());
        self.image_barrier(
            image,
            range,
            from,
            old,
            ImageState::CopySource,
            "a mip level must be finished before it is read",
        );
    }

    fn image_barrier(
        &mut self,
        image: &Rc<Image>,
        range: vk::ImageSubresourceRange,
        from: Scope,
        old: vk::ImageLayout,
        state: ImageState,
        why: &'static str,
    ) {
        let (to, new) = (Scope::of(state), image.spec.layout(state));
        let barriers = [vk::ImageMemoryBarrier2::default()
            .src_stage_mask(from.stages)
            .src_access_mask(from.access)
            .dst_stage_mask(to.stages)
            .dst_access_mask(to.access)
            .old_layout(old)
            .new_layout(new)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .image(image.raw)
            .subresource_range(range)];
        let info = vk::DependencyInfo::default().image_memory_barriers(&barriers);
        self.hold(image);
        image.state.set(state);
        // SAFETY: `barriers` outlives the call, and the image is held.
        unsafe { self.device.raw.cmd_pipeline_barrier2(self.outside_rendering(), &info) };
        self.explain("vkCmdPipelineBarrier2", format_args!("'{}': {old:?} -> {new:?}", image.name), why);
        self.explain_masks(from, to);
    }
}
