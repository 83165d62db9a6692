//! The shaders of one pass together.

use super::built_in_uniform::BuiltInUniform;
use super::description::{Binding, Member, Shader, Slot, Source, Stage};
use super::interface::{MapKind, Stream};
use super::spirv::primitives;
use crate::error::{Result, failure};
use crate::gpu::Topology;

/// The shaders of one pass, in the order in which they run. Each says which stage it is.
#[derive(Debug, Clone)]
pub struct Program(Vec<Shader>);

impl Program {
    pub fn new(mut stages: Vec<Shader>) -> Self {
        stages.sort_by_key(|shader| shader.stage);
        Self(stages)
    }

    pub fn stages(&self) -> &[Shader] {
        &self.0
    }

    pub fn stage(&self, stage: Stage) -> Option<&Shader> {
        self.0.iter().find(|shader| shader.stage == stage)
    }

    /// A copy with each stage changed.
    pub fn map(&self, change: impl FnMut(&Shader) -> Shader) -> Self {
        Self(self.0.iter().map(change).collect())
    }

    pub fn dispatches(&self) -> bool {
        self.stage(Stage::Compute).is_some()
    }

    /// What its stages take from the mesh.
    pub fn topology(&self) -> Result<Topology> {
        let geometry = self.stage(Stage::Geometry);
        let wanted =
            geometry.map(|shader| primitives::geometry_input(&shader.module()).map_err(|error| error.at(&shader.file)));
        let wanted = wanted.transpose()?;
        match [Stage::TessControl, Stage::TessEval].map(|stage| self.stage(stage)) {
            [None, None] => Ok(wanted.unwrap_or_default()),
            [Some(control), Some(evaluation)] => {
                let [first, second] = [control, evaluation].map(Shader::module);
                let made = primitives::tessellated(&first, &second);
                if wanted.is_some_and(|wanted| wanted != made) {
                    return Err(failure!(
                        "{}: it makes {made}, so the geometry shader must take those",
                        evaluation.file
                    ));
                }
                primitives::patches(&first, &second).map_err(|error| error.at(&control.file))
            }
            [Some(lone), None] | [None, Some(lone)] => {
                Err(failure!("{}: Vulkan needs both tessellation stages; give tess-control and tess-eval", lone.file))
            }
        }
    }

    /// Whether it does its own skinning, with the joints that normlab supplies.
    pub fn skins(&self) -> bool {
        let is_joint = |member: &Member| matches!(member.built_in, Some(BuiltInUniform::Joint { .. }));
        let has_joints = |binding: &Binding| {
            matches!(binding.source, Source::Pose(_)) || binding.param_members().iter().any(is_joint)
        };
        self.attributes().iter().any(|input| input.stream == Some(Stream::Joints(0)))
            && self.stages().iter().flat_map(Shader::resources).any(has_joints)
    }

    /// What it reads from vertex buffers.
    pub fn attributes(&self) -> &[Slot] {
        self.stage(Stage::Vertex).map_or(&[], |vertex| &vertex.inputs)
    }

    /// The storage image that a compute pass's target, or the output, stands for.
    pub fn first_written_image(&self) -> Option<&Binding> {
        self.bindings().find(|binding| binding.resource.is_written_image()).filter(|_| self.dispatches())
    }

    /// The stage that writes its results.
    pub fn last(&self) -> &Shader {
        &self.0[self.0.len() - 1]
    }

    /// One that two stages use comes twice.
    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        self.stages().iter().flat_map(|shader| &shader.bindings)
    }

    pub fn reads(&self, kind: MapKind) -> bool {
        self.bindings().any(|binding| binding.source == Source::Map(kind))
    }

    /// Whether a uniform depends on the instance or the material, so that instances cannot share a draw.
    pub fn varies_by_draw(&self) -> bool {
        self.stages().iter().flat_map(Shader::resources).any(Binding::varies_by_draw)
    }

    /// Set 0 has no binding from this one on.
    pub fn first_free_binding(&self) -> u32 {
        self.bindings().filter(|binding| binding.set == 0).map(|binding| binding.binding + 1).max().unwrap_or(0)
    }

    pub fn binding_at(&self, set: usize, binding: u32) -> Option<&Binding> {
        self.bindings().find(|found| found.set as usize == set && found.binding == binding)
    }
}
