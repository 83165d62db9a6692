//! One effect on one scene, with all that its frames need. `prepare.rs` makes it, and `frame.rs` records it.

use std::ffi::CStr;
use std::rc::Rc;

use glam::{DVec3, Vec4};

use super::blocks::{UniformBlock, UniformValues};
use super::built_in_values::BuiltInValues;
use super::needs::is_srgb;
use super::plan::Planned;
use super::targets::Targets;
use super::textures::TextureUsed;
use super::uniforms::{FrameBlock, decoded};
use crate::effect::Variant;
use crate::error::Result;
use crate::gpu::{Attachment, Buffer, DescriptorSet, Image, Indices, Layout, Load, Pipeline};
use crate::scene::camera::{Camera, is_outside};
use crate::scene::{Bounds, Light, View};
use crate::shader::description::Source;

/// It can be recorded any number of times.
pub struct Drawing {
    pub(super) steps: Vec<Step>,
    pub(super) frame_buffer: Rc<Buffer>,
    pub(super) frame_block: FrameBlock,
    pub(super) param_blocks: Vec<UniformBlock>,
    /// By the name of each sampler.
    pub(super) texture_sizes: Vec<(String, [u32; 2])>,
    pub textures: Vec<TextureUsed>,
    pub(super) counters: Vec<CounterBuffer>,
    pub(super) output: Rc<Image>,
    pub(super) _targets: Rc<Targets>,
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

/// One pass.
pub struct Step {
    pub name: Rc<CStr>,
    pub pass: Planned,
    /// What an earlier pass drew and this one reads.
    pub samples: Vec<Rc<Image>>,
    pub colors: Vec<Attachment>,
    pub depth: Option<Attachment>,
    /// Its depth runs the other way from that of the pass whose depth it shares.
    pub flips_depth: bool,
    /// For a profile: the scissor test lets one pixel through, which leaves the cost of the vertices.
    pub is_scissored: bool,
    pub layout: Rc<Layout>,
    /// A copy for each draw.
    pub push_constants: Option<UniformValues>,
    pub draws: Vec<Draw>,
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
        fixed(view) == fixed(&self.view) && variant.differs_only_in_uniforms(&self.variant)
    }

    /// Takes on new numbers: parameters, camera, light, time and background.
    pub fn update(&mut self, variant: &Variant, view: &View) -> Result<()> {
        let srgb = self.is_srgb();
        let projection = Camera::new(view, &self.bounds)?.project(view, &self.bounds);
        self.frame_block = FrameBlock::new(view, &projection);
        let built_ins =
            BuiltInValues { view, bounds: &self.bounds, projection: &projection, texture_sizes: &self.texture_sizes };
        let pushed = self.steps.iter_mut().flat_map(|step| &mut step.push_constants);
        for values in self.param_blocks.iter_mut().map(|block| &mut block.values).chain(pushed) {
            values.write(variant, &built_ins, srgb);
        }
        let background = view.background.map_or(Vec4::ZERO, |rgb| DVec3::from(rgb).as_vec3().extend(1.0));
        if let Some(first) = self.steps.iter_mut().find(|step| step.pass.target().is_none()) {
            first.colors[0].load = Load::Clear(if srgb { decoded(background) } else { background }.into());
        }
        self.view = view.clone();
        Ok(())
    }

    /// Where the frame ends up. The next drawing of the same size overwrites it.
    pub fn output(&self) -> &Rc<Image> {
        &self.output
    }

    pub fn scissor_to_one_pixel(&mut self) {
        self.steps.iter_mut().for_each(|step| step.is_scissored = true);
    }

    pub fn spec(&self) -> &Variant {
        &self.variant
    }

    /// Each pass, with the size of what it draws to.
    pub fn passes(&self) -> impl Iterator<Item = (&Planned, [u32; 2])> {
        self.steps.iter().map(|step| (&step.pass, step.colors[0].image.spec.size))
    }

    /// Whether its passes touch the same images as `other`'s, so that a frame has the same barriers.
    pub fn has_barriers_of(&self, other: &Self) -> bool {
        let images = |step: &Step| -> Vec<*const Image> {
            let targets =
                step.colors.iter().chain(&step.depth).flat_map(|target| target.resolve.iter().chain([&target.image]));
            targets.chain(&step.samples).map(Rc::as_ptr).collect()
        };
        self.steps.iter().map(images).eq(other.steps.iter().map(images))
    }

    pub fn pass_names(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().map(|step| step.pass.name())
    }

    pub(super) fn is_srgb(&self) -> bool {
        is_srgb(&self.variant, &self.view)
    }

    pub(super) fn is_transparent(&self) -> bool {
        self.view.background.is_none()
    }
}
