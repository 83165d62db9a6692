//! One effect on one scene, with all that its frames need. `setup` makes it, and `frame.rs` records it.

use std::ffi::CStr;
use std::rc::Rc;

use glam::{DVec3, Vec4};

use super::blocks::{UniformBlock, UniformValues};
use super::built_in_values::{BuiltInValues, FRAMES_A_SECOND};
use super::description::{Ending, Images, PassDescription};
use super::needs::is_srgb;
use super::outputs::WrittenImage;
use super::plan::{Planned, Role};
use super::pose::PoseBuffer;
use super::state::FrameState;
use super::textures::TextureUsed;
use super::uniforms::{FrameBlock, decoded};
use crate::effect::Variant;
use crate::error::Result;
use crate::gpu::{Attachment, Buffer, Commands, DescriptorSet, Image, Indices, Layout, Load, Pipeline};
use crate::scene::camera::{Camera, is_outside};
use crate::scene::motion::{Motion, Pose};
use crate::scene::{Bounds, Input, Light, View};
use crate::shader::description::Source;
use std::sync::Arc;

/// It can be recorded any number of times.
pub struct Drawing {
    pub(super) steps: Vec<Step>,
    pub(super) frame_buffer: Rc<Buffer>,
    pub(super) frame_block: FrameBlock,
    pub(super) param_blocks: Vec<UniformBlock>,
    pub(super) motion: Option<Arc<Motion>>,
    pub(super) pose_buffers: Vec<PoseBuffer>,
    /// Of each part. Its triangles are wound for these.
    pub(super) mirrored_joints: Vec<Vec<bool>>,
    pub(super) state: FrameState,
    pub(super) ending: Ending,
    /// Empty unless it was prepared to be read back.
    pub(super) written: Vec<WrittenImage>,
    /// How many frames have come before this one.
    pub(super) frame: u32,
    /// How far those have moved the clock on from the view's time.
    pub(super) seconds_ahead: f64,
    pub textures: Vec<TextureUsed>,
    pub(super) counters: Vec<CounterBuffer>,
    pub(super) output: Rc<Image>,
    pub(super) images: Images<Rc<Image>>,
    /// What the output is cleared to.
    pub(super) background: [f32; 4],
    /// The variant that it was prepared for. Its numbers may have changed since.
    pub(super) variant: Variant,
    pub(super) view: View,
    pub bounds: Bounds,
    pub triangles: u64,
}

/// A buffer that an instrumented pass counts in.
pub struct CounterBuffer {
    pub step: usize,
    pub source: Source,
    pub buffer: Rc<Buffer>,
}

/// One pass, with its Vulkan objects.
pub struct Step {
    pub name: Rc<CStr>,
    pub pass: PassDescription,
    pub layout: Rc<Layout>,
    /// A copy for each draw.
    pub push_constants: Option<UniformValues>,
    pub work: Work,
}

pub enum Work {
    Draw(Rendering),
    Dispatch(Dispatch),
}

/// The draws of one rendering scope.
pub struct Rendering {
    pub colors: Vec<Attachment>,
    pub depth: Option<Attachment>,
    pub draws: Vec<Draw>,
}

pub struct Dispatch {
    pub pipeline: Rc<Pipeline>,
    pub sets: Vec<Rc<DescriptorSet>>,
    pub groups: [u32; 3],
    pub group_size: [u32; 3],
}

impl Step {
    pub fn draws(&self) -> &[Draw] {
        if let Work::Draw(rendering) = &self.work { &rendering.draws } else { &[] }
    }

    /// The pipeline and the sets of each draw, or of the dispatch.
    pub fn calls(&self) -> Vec<(&Rc<Pipeline>, &[Rc<DescriptorSet>])> {
        match &self.work {
            Work::Draw(rendering) => rendering.draws.iter().map(|draw| (&draw.pipeline, &draw.sets[..])).collect(),
            Work::Dispatch(dispatch) => vec![(&dispatch.pipeline, &dispatch.sets)],
        }
    }
}

pub struct Draw {
    /// Its place among the copies of the values that vary by draw.
    pub subject: usize,
    pub pipeline: Rc<Pipeline>,
    /// One for each of the layout's sets that is not empty.
    pub sets: Vec<Rc<DescriptorSet>>,
    /// In order of binding. The instances' matrices come last.
    pub vertices: Vec<VertexBuffer>,
    pub call: Call,
}

pub struct VertexBuffer {
    pub buffer: Rc<Buffer>,
    pub offset: u64,
}

pub enum Call {
    Indexed {
        indices: Indices,
        instances: u32,
    },
    Plain {
        vertices: u32,
        instances: u32,
    },
    /// One call for each real instance, in which each of the model's `points` is an instance.
    EachInstance {
        vertices: u32,
        points: u32,
        instances: u32,
    },
}

impl Drawing {
    /// Whether [`Self::update`] can get there, with the pipelines and targets that this has.
    pub fn fits(&self, variant: &Variant, view: &View) -> bool {
        let fixed = |view: &View| {
            let (is_point_light, outside) = (matches!(view.light, Light::Position(_)), is_outside(view, &self.bounds));
            (view.size, view.msaa, view.srgb, view.normal_lines, is_point_light, outside)
        };
        let is_wound = self.poses(view).iter().map(Pose::mirrored_joints).eq(self.mirrored_joints.iter().cloned());
        fixed(view) == fixed(&self.view) && is_wound && variant.differs_only_in_uniforms(&self.variant)
    }

    fn poses(&self, view: &View) -> Vec<Pose> {
        self.motion.as_ref().map_or(Vec::new(), |motion| motion.at(view.time))
    }

    /// Takes on new numbers: parameters, camera, light, time and background.
    pub fn update(&mut self, variant: &Variant, view: &View) -> Result<()> {
        self.view = view.clone();
        let input = Input { frame: view.input.frame + self.frame, ..view.input };
        let (view, srgb) = (&View { time: view.time + self.seconds_ahead, input, ..view.clone() }, self.is_srgb());
        let projection = Camera::new(view, &self.bounds)?.project(view, &self.bounds);
        self.frame_block = FrameBlock::new(view, &projection);
        let poses = self.poses(view);
        self.pose_buffers.iter_mut().for_each(|buffer| buffer.write(&poses));
        let built_ins = BuiltInValues { view, bounds: &self.bounds, projection: &projection, poses: &poses };
        let pushed = self.steps.iter_mut().flat_map(|step| &mut step.push_constants);
        for values in self.param_blocks.iter_mut().map(|block| &mut block.values).chain(pushed) {
            values.write(variant, &built_ins, srgb);
        }
        let background = view.background.map_or(Vec4::ZERO, |rgb| DVec3::from(rgb).as_vec3().extend(1.0));
        self.background = if srgb { decoded(background) } else { background }.into();
        for step in self.steps.iter_mut().filter(|step| step.pass.plan.target().is_none()) {
            if let Work::Draw(rendering) = &mut step.work {
                let first = &mut rendering.colors[0];
                first.load = Load::Clear(if first.image.spec.is_integer() { [0.0; 4] } else { self.background });
                break;
            }
        }
        Ok(())
    }

    /// Gives it the number and the time of this frame. Its state must have been carried that far.
    pub(super) fn go_to_frame(&mut self, frame: u32, variant: &Variant, view: &View) -> Result<()> {
        (self.frame, self.seconds_ahead) = (frame, f64::from(frame) / FRAMES_A_SECOND);
        self.update(variant, view)
    }

    /// For a caller that runs the clock itself. `carry_over` must come before the next frame is recorded.
    pub fn count_frame(&mut self) {
        self.frame += 1;
    }

    pub fn carry_over(&self, commands: &mut Commands) {
        self.state.carry_over(commands);
    }

    /// Whether each timed repeat needs its state put back first.
    pub fn needs_restoring(&self) -> bool {
        self.state.needs_restoring()
    }

    /// For a drawing that is timed.
    pub fn robust_access_warning(&self) -> Option<&'static str> {
        let is_robust = self.steps.iter().flat_map(Step::calls).any(|(pipeline, _)| pipeline.state.is_robust);
        is_robust.then_some("it may go past the end of a storage buffer or image, so it is timed with robust access, which a game leaves off; check its indices")
    }

    /// Of each pass that dispatches.
    pub fn invocations(&self) -> impl Iterator<Item = Option<u64>> {
        self.steps.iter().map(|step| match &step.work {
            Work::Dispatch(dispatch) if step.pass.plan.role != Role::Pose => {
                Some(dispatch.groups.into_iter().chain(dispatch.group_size).map(u64::from).product())
            }
            _ => None,
        })
    }

    /// Where the frame ends up. The next drawing of the same size overwrites it.
    pub fn output(&self) -> &Rc<Image> {
        &self.output
    }

    pub fn spec(&self) -> &Variant {
        &self.variant
    }

    /// Each pass, with the size of what it draws to.
    pub fn passes(&self) -> impl Iterator<Item = (&Planned, [u32; 2])> {
        self.steps.iter().map(|step| (&step.pass.plan, step.pass.size))
    }

    /// Whether its passes touch the same images as `other`'s, so that a frame has the same barriers.
    pub fn has_barriers_of(&self, other: &Self) -> bool {
        self.touched_images() == other.touched_images()
    }

    fn touched_images(&self) -> Vec<Vec<*const Image>> {
        let touched = |Step { pass, .. }: &Step| {
            let all = pass.drawn().chain(pass.sampled.iter().chain(&pass.stored).copied());
            all.map(|image| Rc::as_ptr(&self.images[image])).collect()
        };
        self.steps.iter().map(touched).collect()
    }

    pub fn pass_names(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().map(|step| step.pass.plan.name())
    }

    pub(super) fn is_srgb(&self) -> bool {
        is_srgb(&self.variant, &self.view)
    }

    pub(super) fn is_transparent(&self) -> bool {
        self.view.background.is_none()
    }
}
