//! One effect on one scene, with all that its frames need. `prepare.rs` makes it, and `frame.rs` records it.

use std::ffi::CStr;
use std::rc::Rc;

use glam::{DVec3, Vec4};

use super::blocks::Block;
use super::needs::is_srgb;
use super::plan::Planned;
use super::targets::Targets;
use super::uniforms::{FrameBlock, decoded, write_params};
use crate::effect::Variant;
use crate::error::Result;
use crate::gpu::{Attachment, Buffer, DescriptorSet, Image, Indices, Layout, Load, Pipeline};
use crate::scene::camera::is_outside;
use crate::scene::{Bounds, Light, View};

/// It can be recorded any number of times.
pub struct Drawing {
    pub(super) steps: Vec<Step>,
    pub(super) frame_buffer: Rc<Buffer>,
    pub(super) frame_block: FrameBlock,
    pub(super) param_blocks: Vec<Block>,
    pub(super) picture: Rc<Image>,
    pub(super) _targets: Rc<Targets>,
    /// The variant that it was prepared for. Its numbers may have changed since.
    pub(super) variant: Variant,
    pub(super) view: View,
    pub bounds: Bounds,
    pub triangles: u64,
}

/// One pass.
pub struct Step {
    pub name: Rc<CStr>,
    pub pass: Planned,
    /// What an earlier pass drew and this one reads.
    pub samples: Vec<Rc<Image>>,
    pub colors: Vec<Attachment>,
    pub depth: Option<Attachment>,
    pub layout: Rc<Layout>,
    pub draws: Vec<Draw>,
}

pub struct Draw {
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
        self.frame_block = FrameBlock::new(view, &self.bounds)?;
        for block in self.param_blocks.iter_mut().filter(|block| block.is_of(&variant.effect)) {
            write_params(&mut block.bytes, &block.members, variant, srgb);
        }
        let background = view.background.map_or(Vec4::ZERO, |rgb| DVec3::from(rgb).as_vec3().extend(1.0));
        self.steps[0].colors[0].load = Load::Clear(if srgb { decoded(background) } else { background }.into());
        self.view = view.clone();
        Ok(())
    }

    /// Where the frame ends up. The next drawing of the same size overwrites it.
    pub fn picture(&self) -> &Rc<Image> {
        &self.picture
    }

    pub fn spec(&self) -> &Variant {
        &self.variant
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
