//! Creates all that a frame needs, so that recording one creates nothing.

use std::ffi::CString;
use std::rc::Rc;

use ash::vk::BufferUsageFlags as Usage;

use super::frame::{Block, Drawing, Step};
use super::needs::{Needs, is_srgb};
use super::plan::{Planned, Role, plan};
use super::resources::Resources;
use super::targets::Targets;
use super::uniforms::{FrameBlock, MaterialBlock};
use crate::effect::Variant;
use crate::error::{Result, wrong_call};
use crate::gpu::{Buffer, Place};
use crate::scene::{Scene, View};

/// What the passes of one drawing have in common while it is being made.
pub struct Preparation<'a> {
    pub resources: &'a mut Resources,
    pub scene: &'a Scene,
    pub view: &'a View,
    pub srgb: bool,
    pub targets: Rc<Targets>,
    pub frame_block: Rc<Buffer>,
    pub param_blocks: Vec<Block>,
    /// Every material's block, each at a multiple of the stride.
    pub materials: (Rc<Buffer>, u64),
}

pub fn prepare(resources: &mut Resources, model: &Scene, variant: &Variant, view: &View) -> Result<Drawing> {
    view.check()?;
    let grid = variant.grid().map(|(radius, segments)| model.grid(radius, segments)).transpose()?;
    let scene = grid.as_ref().unwrap_or(model);
    let passes = plan(scene, variant, view);
    if passes.is_empty() {
        return Err(wrong_call!("{variant}: no pass runs with these parameters; check each `when` in its effect.toml"));
    }
    let srgb = is_srgb(variant, view);
    let mut preparation = Preparation {
        targets: resources.targets(view)?,
        frame_block: uniform_block(resources, "Frame", size_of::<FrameBlock>())?,
        materials: material_blocks(resources, scene, srgb)?,
        param_blocks: Vec::new(),
        resources,
        scene,
        view,
        srgb,
    };
    let steps: Vec<Step> = (0..passes.len()).map(|index| preparation.step(&passes, index)).collect::<Result<_>>()?;
    let Preparation { targets, frame_block, param_blocks, .. } = preparation;
    let mut drawing = Drawing {
        steps,
        frame: (frame_block, FrameBlock::new(view, &scene.bounds)?),
        param_blocks,
        picture: targets.picture(srgb)?,
        _targets: targets,
        bounds: scene.bounds,
        variant: variant.clone(),
        view: view.clone(),
        triangles: if variant.draws_triangles() { scene.triangles() } else { 1 },
    };
    drawing.update(variant, view)?;
    Ok(drawing)
}

pub fn uniform_block(resources: &Resources, name: &str, size: usize) -> Result<Rc<Buffer>> {
    Buffer::new(&resources.device, name, size as u64, Usage::UNIFORM_BUFFER | Usage::TRANSFER_DST, Place::Device)
}

fn material_blocks(resources: &mut Resources, scene: &Scene, srgb: bool) -> Result<(Rc<Buffer>, u64)> {
    let stride =
        size_of::<MaterialBlock>().next_multiple_of(resources.device.adapter.uniform_alignment.max(1) as usize);
    let mut bytes: Vec<u8> = vec![0; stride * scene.materials.len()];
    for (slot, material) in bytes.chunks_mut(stride).zip(&scene.materials) {
        slot[..size_of::<MaterialBlock>()].copy_from_slice(bytemuck::bytes_of(&MaterialBlock::new(material, srgb)));
    }
    Ok((resources.uploader.buffer("Material", Usage::UNIFORM_BUFFER, &bytes)?, stride as u64))
}

impl Preparation<'_> {
    fn step(&mut self, passes: &[Planned], index: usize) -> Result<Step> {
        let pass = &passes[index];
        let needs = Needs::new(self.scene, pass);
        needs.make_meshes();
        self.resources.load_textures(self.scene, needs.textures(), self.srgb)?;
        let (colors, depth) = self.targets.attachments(passes, index, self.srgb)?;
        let layout = self.layout(pass)?;
        let sets = self.sets(pass, &needs, &layout)?;
        let mut step = Step {
            name: CString::new(pass.name()).unwrap_or_default().into(),
            pass: pass.clone(),
            samples: if pass.role == Role::Composite { self.targets.sums()? } else { Vec::new() },
            colors,
            depth,
            layout,
            sets,
            draws: Vec::new(),
        };
        step.draws = self.draws(&step, &needs)?;
        Ok(step)
    }
}
