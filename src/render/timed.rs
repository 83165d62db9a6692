//! Drawings that are to be timed.
//!
//! Robust access makes an index past the end of a buffer harmless. It costs time, so games leave it off. Every repeat
//! of a frame starts from the same data, so one checked run shows whether the frame can safely do without it.

use std::sync::Arc;

use super::Renderer;
use super::drawing::Drawing;
use super::layouts::can_store;
use super::plan::Planned;
use super::setup::Overrides;
use crate::effect::Variant;
use crate::error::Result;
use crate::scene::{Scene, View};
use crate::shader::description::{Shader, Source};
use crate::shader::spirv::overruns;

impl Renderer {
    /// Without robust access, unless the frame needs it.
    pub(crate) fn prepare_timed(
        &mut self,
        scene: &Scene,
        variant: &Variant,
        view: &View,
        mut overrides: Overrides,
    ) -> Result<Drawing> {
        if !variant.active_passes(false).flat_map(|(_, pass)| pass.program.stages()).any(Shader::has_storage) {
            return self.prepare_with(scene, variant, view, overrides);
        }
        let (device, mut stays_inside) = (self.device.clone(), true);
        let mut add_checks = |index: usize, pass: &mut Planned| {
            overrides.rewrite.iter_mut().for_each(|rewrite| rewrite(index, pass));
            let free = pass.program.first_free_binding();
            pass.program = Arc::new(pass.program.map(|shader| {
                let (stage, binding) = (shader.stage, free + shader.stage as u32);
                let can_check = shader.has_storage() && can_store(&device.adapter, stage);
                let Some(module) = can_check.then(|| overruns::reporting(shader.module(), binding)).flatten() else {
                    stays_inside &= !shader.has_storage();
                    return shader.clone();
                };
                shader.rewritten(&module, binding, &[Source::Totals { stage, counters: 1 }])
            }));
        };
        let checking = self.prepare_with(
            scene,
            variant,
            view,
            Overrides { rewrite: Some(&mut add_checks), ..Overrides::default() },
        )?;
        self.draw(&checking)?;
        for report in &checking.counters {
            stays_inside &= self.read_buffer(&report.buffer)?.iter().all(|&byte| byte == 0);
        }
        drop(checking);
        self.prepare_with(scene, variant, view, Overrides { stays_inside, ..overrides })
    }
}
