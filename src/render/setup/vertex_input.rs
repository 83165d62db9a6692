//! Where a vertex shader's inputs come from: a buffer for each, and one for the instances' matrices.

use std::sync::Arc;

use ash::vk::{Format, VertexInputRate as Rate};

use crate::effect::declaration::Geometry;
use crate::error::Result;
use crate::gpu::{VertexAttribute, VertexBinding};
use crate::render::drawing::VertexBuffer;
use crate::render::plan::Planned;
use crate::render::pose::{PoseVertex, Posing, SkinStream};
use crate::render::resources::Resources;
use crate::render::uniforms::InstanceData;
use crate::scene::Scene;
use crate::scene::mesh::Mesh;
use crate::shader::description::ValueType;
use crate::shader::interface::{INSTANCE_LOCATIONS, Stream};

/// The pipeline has the bindings, and the draw has a buffer for each.
#[derive(Default)]
pub struct VertexInput {
    pub bindings: Vec<VertexBinding>,
    pub buffers: Vec<VertexBuffer>,
}

impl VertexInput {
    pub fn of_mesh(
        resources: &mut Resources,
        posing: &Posing,
        pass: &Planned,
        mesh: &Arc<Mesh>,
        decode_colors: bool,
    ) -> Result<Self> {
        // Per-vertex geometry makes each of the model's vertices an instance.
        let rate = if pass.geometry() == Geometry::PerVertex { Rate::INSTANCE } else { Rate::VERTEX };
        let mut input = Self::default();
        for slot in pass.program.attributes() {
            let Some(stream) = slot.stream else { continue };
            let format = match slot.ty {
                ValueType::Int(_) => Format::R32G32B32A32_SINT,
                ValueType::Uint(_) => Format::R32G32B32A32_UINT,
                _ => floats(stream.components()),
            };
            let (buffer, offset, stride) = if let Some((buffer, offset)) = posing.stream(pass, mesh, stream) {
                (buffer, offset, size_of::<PoseVertex>() as u32)
            } else if matches!(stream, Stream::Joints(_) | Stream::Weights(_)) {
                let weights =
                    pass.program.attributes().iter().filter(|own| matches!(own.stream, Some(Stream::Weights(_))));
                let slots: usize = weights.map(|own| own.ty.count()).sum();
                (
                    resources.skin_stream(
                        mesh,
                        SkinStream { stream, slots: slots.max(1), as_integers: format != floats(4) },
                    )?,
                    0,
                    16,
                )
            } else {
                let (buffer, stride) = resources.stream(mesh, stream, decode_colors)?;
                (buffer, 0, stride)
            };
            let attributes = vec![VertexAttribute { location: slot.location, format, offset: 0 }];
            input.bindings.push(VertexBinding { stride, rate, attributes });
            input.buffers.push(VertexBuffer { buffer, offset });
        }
        Ok(input)
    }

    /// Returns whether the shader reads them.
    pub fn add_matrices(
        &mut self,
        resources: &mut Resources,
        pass: &Planned,
        scene: &Scene,
        first: usize,
    ) -> Result<bool> {
        let vector = |location: u32| VertexAttribute {
            location,
            format: floats(4),
            offset: (location - INSTANCE_LOCATIONS.start) * size_of::<[f32; 4]>() as u32,
        };
        let locations =
            pass.program.attributes().iter().filter(|input| input.stream.is_none()).map(|input| input.location);
        let attributes: Vec<VertexAttribute> = locations.map(vector).collect();
        if attributes.is_empty() {
            return Ok(false);
        }
        // Under per-vertex geometry they stand still, and are bound anew for each real instance.
        let stride = if pass.geometry() == Geometry::PerVertex { 0 } else { size_of::<InstanceData>() as u32 };
        self.bindings.push(VertexBinding { stride, rate: Rate::INSTANCE, attributes });
        self.buffers.push(VertexBuffer {
            buffer: resources.instances(scene)?,
            offset: (first * size_of::<InstanceData>()) as u64,
        });
        Ok(true)
    }
}

fn floats(count: u32) -> Format {
    match count {
        1 => Format::R32_SFLOAT,
        2 => Format::R32G32_SFLOAT,
        3 => Format::R32G32B32_SFLOAT,
        _ => Format::R32G32B32A32_SFLOAT,
    }
}
