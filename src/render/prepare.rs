//! Creates all that a frame needs, so that recording one creates nothing.

use std::ffi::CString;

use super::drawing::{Drawing, Step};
use super::needs::{Needs, is_srgb};
use super::plan::{Planned, Role, plan};
use super::preparation::Preparation;
use super::resources::Resources;
use super::uniforms::FrameBlock;
use crate::effect::Variant;
use crate::error::{Result, wrong_call};
use crate::scene::{Scene, View};

pub fn prepare(resources: &mut Resources, model: &Scene, variant: &Variant, view: &View) -> Result<Drawing> {
    view.check()?;
    let grid = variant.grid().map(|(radius, segments)| model.grid(radius, segments)).transpose()?;
    let scene = grid.as_ref().unwrap_or(model);
    let passes = plan(scene, variant, view);
    if passes.is_empty() {
        return Err(wrong_call!("{variant}: no pass runs with these parameters; check each `when` in its effect.toml"));
    }
    let srgb = is_srgb(variant, view);
    let mut preparation = Preparation::new(resources, scene, view, srgb)?;
    let steps: Vec<Step> = (0..passes.len()).map(|index| preparation.step(&passes, index)).collect::<Result<_>>()?;
    let Preparation { targets, frame_buffer, param_blocks, .. } = preparation;
    let mut drawing = Drawing {
        steps,
        frame_buffer,
        frame_block: FrameBlock::new(view, &scene.bounds)?,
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

impl Preparation<'_> {
    fn step(&mut self, passes: &[Planned], index: usize) -> Result<Step> {
        let pass = &passes[index];
        let needs = Needs::new(self.scene, pass);
        needs.make_meshes();
        self.resources.load_textures(self.scene, needs.textures(), self.srgb)?;
        let (colors, depth) = self.targets.attachments(passes, index, self.srgb)?;
        let layout = self.layout(pass)?;
        let mut step = Step {
            name: CString::new(pass.name()).unwrap_or_default().into(),
            pass: pass.clone(),
            samples: if pass.role == Role::Composite { self.targets.sums()? } else { Vec::new() },
            colors,
            depth,
            layout,
            draws: Vec::new(),
        };
        step.draws = self.draws(&step, &needs)?;
        Ok(step)
    }
}
