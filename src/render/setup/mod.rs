//! Creates all that a frame needs, so that recording one creates nothing.

mod builder;
pub mod counters;
mod descriptors;
mod pipelines;
mod samplers;
mod storage;
mod vertex_input;

use std::ffi::CString;
use std::rc::Rc;

use ash::vk::ImageUsageFlags as Usage;

use super::contents::vulkan_format;
use super::drawing::{Drawing, Ending, Rendering, Step, Work};
use super::layouts::layout_of;
use super::needs::{Needs, is_srgb};
use super::plan::{Planned, Role, plan};
use super::resources::Resources;
use super::targets::{Attachments, TargetOptions};
use crate::effect::Variant;
use crate::error::{Result, usage_error};
use crate::gpu::{Attachment, Image, ImageSpec, Load};
use crate::scene::{Scene, View};
use crate::shader::description::Binding;
use crate::shader::description::Resource;
use crate::shader::storage::{Number, StorageFormat};
use builder::{DrawingBuilder, Site};

/// How a drawing that is made for measuring differs from an ordinary one.
#[derive(Default)]
pub struct Overrides<'a> {
    pub targets: TargetOptions,
    pub rewrite: Option<Rewrite<'a>>,
}

/// Is given each pass with its index, and may give it another program.
type Rewrite<'a> = &'a mut dyn FnMut(usize, &mut Planned);

pub fn prepare(
    resources: &mut Resources,
    model: &Scene,
    variant: &Variant,
    view: &View,
    overrides: Overrides,
) -> Result<Drawing> {
    view.check()?;
    let grid = variant.grid().map(|(radius, segments)| model.grid(radius, segments)).transpose()?;
    let scene = grid.as_ref().unwrap_or(model);
    let mut passes = plan(scene, variant, view);
    if let Some(rewrite) = overrides.rewrite {
        passes.iter_mut().enumerate().for_each(|(index, pass)| rewrite(index, pass));
    }
    if passes.iter().all(|pass| pass.target().is_some()) {
        return Err(usage_error!(
            "{variant}: no pass draws the image with these parameters; check each `when` in its effect.toml"
        ));
    }
    if passes.iter().filter(|pass| pass.role == Role::Composite).count() > 1 {
        return Err(usage_error!(
            "{variant}: two passes have blend = \"weighted\" with these parameters; check each `when`"
        ));
    }
    let srgb = is_srgb(variant, view);
    let mut builder = DrawingBuilder::new(resources, scene, view, srgb, overrides.targets, &passes)?;
    builder.create_state()?;
    let steps: Vec<Step> = (0..passes.len()).map(|index| builder.step(index)).collect::<Result<_>>()?;
    let ending = builder.ending()?;
    let DrawingBuilder { targets, frame_buffer, param_blocks, state, textures, counters, .. } = builder;
    let mut drawing = Drawing {
        steps,
        frame_buffer,
        frame_block: bytemuck::Zeroable::zeroed(),
        state,
        ending,
        frame: 0,
        seconds_ahead: 0.0,
        textures,
        counters,
        param_blocks,
        output: targets.output(srgb)?,
        _targets: targets,
        bounds: scene.bounds,
        variant: variant.clone(),
        view: view.clone(),
        triangles: if variant.draws_triangles() { scene.triangles() } else { 1 },
    };
    drawing.update(variant, view)?;
    Ok(drawing)
}

impl DrawingBuilder<'_> {
    fn step(&mut self, index: usize) -> Result<Step> {
        let (passes, pass) = (self.passes, &self.passes[index]);
        let needs = Needs::new(self.scene, pass, self.view, self.resources.textures.abilities);
        needs.make_meshes();
        let resources = &mut *self.resources;
        resources.textures.load(&mut resources.uploader, self.scene, needs.textures(self.srgb))?;
        let make_layout = || layout_of(&resources.device, &pass.debug_name(), &pass.program);
        let layout = resources.layouts.get_or_make(&pass.program, (), make_layout)?;
        let size = pass.target().map_or(Ok(self.view.size), |own| {
            // The first pass to name a target gives it its scale.
            self.targets
                .size_of(passes.iter().filter_map(Planned::target).find(|first| first.name == own.name).unwrap_or(own))
        })?;
        let groups = needs.groups()?;
        let (first_block, site) =
            (self.param_blocks.len(), Site { pass, needs: &needs, groups: &groups, layout: &layout, size });
        self.texture_sizes = self.unread_sizes(pass)?;
        let work = match pass.program.dispatches() {
            true => Work::Dispatch(self.dispatch(&site)?),
            false => Work::Draw(self.rendering(&site)?),
        };
        let (mut push_constants, elements) = (self.push_constants(&site), self.elements(pass).unwrap_or(0));
        for values in
            self.param_blocks[first_block..].iter_mut().map(|block| &mut block.values).chain(&mut push_constants)
        {
            values.sizes.textures = self.texture_sizes.clone();
            values.sizes.elements = elements;
        }
        let mut step = Step {
            name: CString::new(pass.name()).unwrap_or_default().into(),
            pass: pass.clone(),
            samples: Vec::new(),
            stores: Vec::new(),
            shares_buffers: false,
            mipmapped: None,
            is_scissored: false,
            size,
            layout,
            push_constants,
            work,
        };
        self.find_shared(&mut step)?;
        self.steps_made += 1;
        Ok(step)
    }

    fn rendering(&mut self, site: &Site) -> Result<Rendering> {
        let Attachments { mut colors, depth, forward_depth } =
            self.targets.attachments(self.passes, self.steps_made, self.srgb)?;
        if self
            .state
            .carried_images
            .iter()
            .any(|carried| carried.is_restored && Rc::ptr_eq(&carried.working, &colors[0].image))
        {
            colors[0].load = Load::Keep;
        }
        let flips_depth = forward_depth != site.pass.declared().conventions.forward_depth;
        let rendering = Rendering { colors, depth, flips_depth, draws: Vec::new() };
        Ok(Rendering { draws: self.draws(site, &rendering)?, ..rendering })
    }

    /// Notes what the step has in common with other passes, and so needs a barrier for.
    fn find_shared(&self, step: &mut Step) -> Result<()> {
        let pass = &self.passes[self.steps_made];
        if pass.role == Role::Composite {
            step.samples = self.targets.sums()?;
        }
        for binding in pass.program.bindings().filter(|_| pass.role != Role::Composite) {
            let is_saved =
                |image: &Rc<Image>| self.state.carried_images.iter().any(|carried| Rc::ptr_eq(&carried.saved, image));
            let list = match binding.resource {
                Resource::StorageImage { .. } => &mut step.stores,
                Resource::Texture { .. } => &mut step.samples,
                _ => {
                    step.shares_buffers |= binding.resource.access().is_some()
                        && self.accesses(&binding.name).iter().any(|access| access.writes);
                    continue;
                }
            };
            let image = self.written_image(pass, binding)?.filter(|image| !is_saved(image));
            list.extend(image.filter(|image| list.iter().all(|known| !Rc::ptr_eq(known, image))));
        }
        let stored = step.stores.iter().filter(|_| pass.program.dispatches());
        let is_target = |image: &&Rc<Image>| pass.target().is_some_and(|target| target.name == image.name);
        let written = step.attachments().map(|attachment| &attachment.image).chain(stored);
        let mipmapped = written.filter(is_target).find(|image| image.spec.levels > 1).cloned();
        step.mipmapped = mipmapped;
        Ok(())
    }

    /// The last pass with no target that makes an image gives the output.
    fn ending(&self) -> Result<Ending> {
        for pass in self.passes.iter().rev().filter(|pass| pass.target().is_none()) {
            if !pass.program.dispatches() {
                return Ok(Ending::Drawn);
            }
            let Some(Binding { name, resource: Resource::StorageImage { format, .. }, .. }) =
                pass.program.first_written_image()
            else {
                continue;
            };
            let mut images: Vec<Rc<Image>> =
                self.state.images.iter().filter(|image| image.name == *name).cloned().collect();
            if format.number.is_integer() && self.targets.options.unclamped {
                break;
            } else if format.number.is_integer() {
                let bytes = vulkan_format(StorageFormat {
                    channels: 4,
                    number: Number { bytes: 1, ..format.number },
                    ..*format
                });
                let spec =
                    ImageSpec::new(self.view.size, bytes, Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::SAMPLED);
                images.push(Image::new(&self.resources.device, "output as integers", spec)?);
            }
            return Ok(Ending::Converted(images));
        }
        Ok(Ending::Blank(Attachment {
            image: self.targets.output(self.srgb)?,
            load: Load::Keep,
            store: true,
            resolve: None,
        }))
    }
}
