//! One frame, top to bottom. Nothing here creates or allocates.

use std::ffi::CStr;
use std::rc::Rc;
use std::sync::Arc;

use ash::vk;
use glam::{DVec3, Vec4};

use super::bindings::Sets;
use super::needs::is_srgb;
use super::plan::Planned;
use super::targets::Targets;
use super::uniforms::{FrameBlock, Instance, decoded, write_params};
use crate::effect::reflect::Member;
use crate::effect::{Effect, Variant};
use crate::error::Result;
use crate::gpu::{Attachment, Buffer, Commands, Image, Layout, Load, PassTimer, Pipeline, State};
use crate::scene::camera::is_outside;
use crate::scene::{Bounds, Light, View};

/// One effect on one scene, ready to be recorded any number of times.
pub struct Drawing {
    pub(super) steps: Vec<Step>,
    pub(super) frame: (Rc<Buffer>, FrameBlock),
    pub(super) param_blocks: Vec<Block>,
    pub(super) picture: Rc<Image>,
    pub(super) _targets: Rc<Targets>,
    /// The variant that it was prepared for. Its numbers may have changed since.
    pub(super) variant: Variant,
    pub(super) view: View,
    pub bounds: Bounds,
    pub triangles: u64,
}

/// A uniform block of parameters.
pub struct Block {
    pub buffer: Rc<Buffer>,
    pub bytes: Vec<u8>,
    pub members: Vec<Member>,
    pub effect: Arc<Effect>,
}

pub struct Step {
    pub name: Rc<CStr>,
    pub pass: Planned,
    /// What an earlier pass drew and this one reads.
    pub samples: Vec<Rc<Image>>,
    pub colors: Vec<Attachment>,
    pub depth: Option<Attachment>,
    pub layout: Rc<Layout>,
    pub sets: Sets,
    pub draws: Vec<Draw>,
}

pub struct Draw {
    pub pipeline: Rc<Pipeline>,
    pub material: usize,
    /// With their offsets, in order of binding. The instances' matrices come last.
    pub buffers: Vec<(Rc<Buffer>, u64)>,
    pub call: Call,
}

pub enum Call {
    Indexed { indices: (Rc<Buffer>, vk::IndexType), count: u32, instances: u32 },
    Plain { vertices: u32, instances: u32 },
    EachInstance { vertices: u32, points: u32, instances: u32 },
}

impl Drawing {
    pub fn record(&self, commands: &mut Commands, timer: &mut PassTimer) {
        let params = self.param_blocks.iter().map(|block| (&block.buffer, block.bytes.as_slice()));
        commands.update_blocks(params.chain([(&self.frame.0, bytemuck::bytes_of(&self.frame.1))]));
        timer.begin_frame(commands, self.steps.len());
        for step in &self.steps {
            timer.pass(commands, &step.name, |commands| {
                for image in &step.samples {
                    commands.transition(image, State::Sampled, "the pass before drew it, and this one reads it");
                }
                commands.render(&step.colors, step.depth.as_ref(), |commands| step.record_draws(commands));
            });
        }
    }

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
        self.frame.1 = FrameBlock::new(view, &self.bounds)?;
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

impl Block {
    pub fn is_of(&self, effect: &Arc<Effect>) -> bool {
        Arc::ptr_eq(&self.effect, effect)
    }
}

impl Step {
    fn record_draws(&self, commands: &mut Commands) {
        let mut last: Option<&Draw> = None;
        for draw in &self.draws {
            if last.is_none_or(|last| !Rc::ptr_eq(&last.pipeline, &draw.pipeline)) {
                commands.bind_pipeline(&draw.pipeline);
            }
            if last.is_none() {
                self.sets.shared.iter().for_each(|set| commands.bind_set(set));
            }
            if last.is_none_or(|last| last.material != draw.material) {
                self.sets.by_material[&draw.material].iter().for_each(|set| commands.bind_set(set));
            }
            for ((buffer, offset), binding) in draw.buffers.iter().zip(0..) {
                commands.bind_vertices(binding, buffer, *offset);
            }
            match draw.call {
                Call::Plain { vertices, instances } => commands.draw(vertices, instances),
                Call::Indexed { ref indices, count, instances } => {
                    commands.bind_indices(&indices.0, indices.1);
                    commands.draw_indexed(0..count, 0, instances);
                }
                Call::EachInstance { vertices, points, instances } => {
                    let (binding, (matrices, first)) = (draw.buffers.len() - 1, &draw.buffers[draw.buffers.len() - 1]);
                    commands.draw(vertices, points);
                    for instance in 1..u64::from(instances) {
                        commands.bind_vertices(
                            binding as u32,
                            matrices,
                            first + instance * size_of::<Instance>() as u64,
                        );
                        commands.draw(vertices, points);
                    }
                }
            }
            last = Some(draw);
        }
    }
}
