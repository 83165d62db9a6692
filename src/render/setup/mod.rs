//! Creates all that a frame needs, so that recording one creates nothing.

mod builder;
pub mod counters;
mod descriptors;
mod pipelines;
mod posing;
mod samplers;
mod storage;
mod vertex_input;

use std::ffi::{CStr, CString};
use std::rc::Rc;

use super::describe::describe;
use super::description::AttachmentUse;
use super::drawing::{Drawing, Rendering, Step, Work};
use super::layouts::layout_of;
use super::needs::{Needs, is_srgb};
use super::outputs::written_images;
use super::plan::{Planned, Role, plan};
use super::resources::Resources;
use super::targets::{Reading, TargetOptions};
use crate::effect::Variant;
use crate::error::{Result, usage_error};
use crate::gpu::Attachment;
use crate::scene::motion::Pose;
use crate::scene::{Scene, View};
use crate::shader::description::{Binding, Shader};
use crate::shader::pixel_format::PixelFormat;
use crate::shader::program::Program;
use crate::shader::spirv::texture_arrays;
use ash::vk;
use builder::{DrawingBuilder, Site};
use std::sync::Arc;

/// How a drawing that is made for measuring differs from an ordinary one.
#[derive(Default)]
pub struct Overrides<'a> {
    pub targets: TargetOptions,
    pub rewrite: Option<Rewrite<'a>>,
    /// The frame is known to stay inside its buffers and images, so it needs no robust access.
    pub stays_inside: bool,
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
    let mut passes = passes(resources, scene, variant, view)?;
    if let Some(rewrite) = overrides.rewrite {
        passes.iter_mut().enumerate().for_each(|(index, pass)| rewrite(index, pass));
    }
    if passes.iter().all(|pass| pass.target().is_some() || pass.role == Role::Pose) {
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
    let output = match (overrides.targets.reading, srgb) {
        (Reading::Unclamped, _) => PixelFormat::RGBA16F,
        (_, true) => PixelFormat::Srgb8,
        (_, false) => PixelFormat::RGBA8,
    };
    let frame = describe(&passes, view, output, overrides.targets.reading != Reading::Image)?;
    let mut builder = DrawingBuilder::new(resources, scene, view, srgb, &frame, overrides.targets.set, &passes)?;
    builder.stays_inside = overrides.stays_inside;
    builder.create_buffers()?;
    builder.gather_poses()?;
    let steps: Vec<Step> = (0..passes.len()).map(|index| builder.step(index)).collect::<Result<_>>()?;
    let DrawingBuilder { images, frame_buffer, param_blocks, state, textures, counters, poses, pose_buffers, .. } =
        builder;
    let mut drawing = Drawing {
        steps,
        frame_buffer,
        frame_block: bytemuck::Zeroable::zeroed(),
        state,
        motion: scene.motion.clone(),
        pose_buffers,
        mirrored_joints: poses.iter().map(Pose::mirrored_joints).collect(),
        ending: frame.ending,
        written: written_images(&frame),
        background: [0.0; 4],
        frame: 0,
        seconds_ahead: 0.0,
        textures,
        counters,
        param_blocks,
        output: images[frame.output].clone(),
        images,
        bounds: scene.bounds,
        variant: variant.clone(),
        view: view.clone(),
        triangles: if variant.draws_triangles() { scene.triangles() } else { 1 },
    };
    drawing.update(variant, view)?;
    Ok(drawing)
}

/// Each with the program that this device runs.
pub fn passes(resources: &mut Resources, scene: &Scene, variant: &Variant, view: &View) -> Result<Vec<Planned>> {
    let mut passes = plan(scene, variant, view);
    for pass in &mut passes {
        pass.program = fit_to_device(resources, pass)?;
    }
    Ok(passes)
}

/// Not every device lets neighbouring pixels take different textures of an array. While those are all the same, it
/// need not.
fn fit_to_device(resources: &mut Resources, pass: &Planned) -> Result<Arc<Program>> {
    let is_able =
        resources.device.adapter.shader_features.v12.shader_sampled_image_array_non_uniform_indexing == vk::TRUE;
    let has_own_files = |binding: &Binding| {
        (0..binding.count).any(|index| pass.file_for(&format!("{}[{index}]", binding.name)).is_some())
    };
    let arrays: Vec<&Binding> = pass.program.bindings().filter(|binding| binding.count > 1).collect();
    if is_able || arrays.is_empty() || arrays.into_iter().any(has_own_files) {
        return Ok(pass.program.clone());
    }
    let fitted = |shader: &Shader| {
        let mut module = shader.module();
        if texture_arrays::has_varying_indices(&module) {
            texture_arrays::read_first_elements(&mut module);
        }
        Shader { spirv: module.words(), ..shader.clone() }
    };
    resources.programs.get_or_make(&pass.program, (), || Ok(Arc::new(pass.program.map(fitted))))
}

impl DrawingBuilder<'_> {
    fn step(&mut self, index: usize) -> Result<Step> {
        let (pass, described) = (&self.passes[index], &self.frame.passes[index]);
        let needs = Needs::new(self.scene, pass, self.view, self.resources.textures.abilities);
        needs.make_meshes();
        let resources = &mut *self.resources;
        resources.textures.load(&mut resources.uploader, self.scene, needs.textures(self.srgb))?;
        let make_layout = || layout_of(&resources.device, &pass.debug_name(), &pass.program);
        let layout = resources.layouts.get_or_make(&pass.program, (), make_layout)?;
        let groups = needs.groups()?;
        let (first_block, site) =
            (self.param_blocks.len(), Site { index, pass, described, needs: &needs, groups: &groups, layout: &layout });
        posing::check_uniform_joints(&site)?;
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
        let name: Rc<CStr> = CString::new(pass.name()).unwrap_or_default().into();
        Ok(Step { name, pass: described.clone(), layout, push_constants, work })
    }

    fn rendering(&mut self, site: &Site) -> Result<Rendering> {
        let attachment = |used: AttachmentUse| Attachment {
            image: self.images[used.image].clone(),
            load: used.load,
            store: used.store,
            resolve: used.resolve.map(|image| self.images[image].clone()),
        };
        Ok(Rendering {
            colors: site.described.colors.iter().map(|color| attachment(color.attachment)).collect(),
            depth: site.described.depth.map(|depth| attachment(depth.attachment)),
            draws: self.draws(site)?,
        })
    }
}
