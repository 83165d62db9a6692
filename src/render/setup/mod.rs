//! Creates all that a frame needs, so that recording one creates nothing.

mod builder;
pub mod counters;
mod descriptors;
mod pipelines;
mod vertex_input;

use std::collections::BTreeSet;
use std::ffi::CString;
use std::rc::Rc;

use super::drawing::{Drawing, Step};
use super::layouts::layout_of;
use super::needs::{Needs, is_srgb};
use super::plan::{Planned, Role, plan};
use super::resources::Resources;
use super::targets::{Attachments, TargetOptions};
use crate::effect::Variant;
use crate::effect::param::Value;
use crate::error::{Result, usage_error};
use crate::gpu::Image;
use crate::scene::{Scene, View};
use crate::texture::ImageSource;
use builder::DrawingBuilder;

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
    let mut builder = DrawingBuilder::new(resources, scene, view, srgb, overrides.targets)?;
    let steps: Vec<Step> = (0..passes.len()).map(|index| builder.step(&passes, index)).collect::<Result<_>>()?;
    for (param, value) in variant.settings() {
        if let (Value::File(path), false) = (value, builder.texture_sizes.iter().any(|(name, _)| *name == param.name)) {
            builder.texture_sizes.push((param.name.clone(), ImageSource::file(path.into()).size()?));
        }
    }
    let DrawingBuilder { targets, frame_buffer, param_blocks, texture_sizes, textures, counters, .. } = builder;
    let mut drawing = Drawing {
        steps,
        frame_buffer,
        frame_block: bytemuck::Zeroable::zeroed(),
        texture_sizes,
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
    fn step(&mut self, passes: &[Planned], index: usize) -> Result<Step> {
        let pass = &passes[index];
        let needs = Needs::new(self.scene, pass, self.view, self.resources.textures.abilities);
        needs.make_meshes();
        let resources = &mut *self.resources;
        resources.textures.load(&mut resources.uploader, self.scene, needs.textures(self.srgb))?;
        let Attachments { colors, depth, forward_depth } = self.targets.attachments(passes, index, self.srgb)?;
        let make_layout = || layout_of(&resources.device, &pass.debug_name(), &pass.program);
        let mut step = Step {
            name: CString::new(pass.name()).unwrap_or_default().into(),
            pass: pass.clone(),
            layout: resources.layouts.get_or_make(&pass.program, (), make_layout)?,
            samples: self.drawn_and_read(passes, index)?,
            colors,
            depth,
            flips_depth: forward_depth != pass.declared().conventions.forward_depth,
            is_scissored: false,
            push_constants: None,
            draws: Vec::new(),
        };
        let groups = needs.groups()?;
        step.push_constants = self.push_constants(&step, &groups);
        step.draws = self.draws(&step, &needs, &groups)?;
        self.steps_made += 1;
        Ok(step)
    }

    /// What earlier passes have drawn, and the one at `index` reads.
    fn drawn_and_read(&self, passes: &[Planned], index: usize) -> Result<Vec<Rc<Image>>> {
        if passes[index].role == Role::Composite {
            return self.targets.sums();
        }
        let names: BTreeSet<&str> = passes[index].program.bindings().map(|binding| binding.name.as_str()).collect();
        names.into_iter().filter_map(|name| self.targets.drawn(&passes[..index], name).transpose()).collect()
    }
}
