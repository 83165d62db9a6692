//! The draw calls of a pass, each with its pipeline and vertex buffers.

use std::rc::Rc;

use ash::vk::{self, CullModeFlags, Format, VertexInputRate as Rate};

use super::frame::{Call, Draw, Step};
use super::needs::Needs;
use super::plan::Role;
use super::prepare::Preparation;
use super::uniforms::Instance;
use crate::effect::declaration::{Blend, Cull, Depth, Geometry};
use crate::effect::interface::{self, INSTANCE_LOCATIONS, Stream};
use crate::effect::param::Value;
use crate::effect::reflect::Constant;
use crate::error::Result;
use crate::gpu::{Blending, Buffer, Pipeline, PipelineState, VertexAttribute, VertexBinding};
use crate::scene::{Form, Light, Part};

impl Preparation<'_> {
    /// One draw for all the instances of a part, and a second if some of them are mirrored.
    pub fn draws(&mut self, step: &Step, needs: &Needs) -> Result<Vec<Draw>> {
        let counts = self.scene.parts.iter().map(|part| part.instances.len());
        let firsts: Vec<usize> =
            counts.scan(0, |sum: &mut usize, count| Some(std::mem::replace(sum, *sum + count))).collect();
        let mut draws: Vec<Draw> = Vec::new();
        for (index, part) in needs.parts() {
            let (plain, all) = (part.unmirrored_instances(), part.instances.len());
            let groups = [(0..plain, vk::FrontFace::COUNTER_CLOCKWISE), (plain..all, vk::FrontFace::CLOCKWISE)];
            let most = if step.pass.geometry() == Geometry::Fullscreen { 1 } else { 2 };
            for (group, front_face) in groups.into_iter().filter(|(group, _)| !group.is_empty()).take(most) {
                draws.push(self.draw(
                    step,
                    needs,
                    part,
                    firsts[index] + group.start,
                    group.len() as u32,
                    front_face,
                )?);
            }
        }
        // Sorted by state, in an order that is the same on every run.
        let mut order: rustc_hash::FxHashMap<*const Pipeline, usize> = Default::default();
        for draw in &draws {
            let next = order.len();
            order.entry(Rc::as_ptr(&draw.pipeline)).or_insert(next);
        }
        draws.sort_by_key(|draw| (order[&Rc::as_ptr(&draw.pipeline)], draw.material));
        Ok(draws)
    }

    fn draw(
        &mut self,
        step: &Step,
        needs: &Needs,
        part: &Part,
        first: usize,
        instances: u32,
        front_face: vk::FrontFace,
    ) -> Result<Draw> {
        let (pass, material) = (&step.pass, &self.scene.materials[part.material]);
        let (geometry, inputs) = (pass.geometry(), &pass.program().vertex.inputs);
        let form = needs.form(part);
        let mesh = part.form(form);

        // Per-vertex geometry makes each of the model's vertices an instance. The matrices then
        // stand still, with a stride of 0, and are bound anew for each real instance.
        let per_vertex = geometry == Geometry::PerVertex;
        let mut buffers: Vec<(Rc<Buffer>, u64)> = Vec::new();
        let mut vertex_bindings: Vec<VertexBinding> = Vec::new();
        for (location, &stream) in
            inputs.iter().filter_map(|input| Some((input.location, Stream::ALL.get(input.location as usize)?)))
        {
            let (buffer, stride) =
                self.resources.stream(mesh, stream, self.srgb && material.encoded && form != Form::Hull)?;
            let attributes = vec![VertexAttribute { location, format: floats(stream.components()), offset: 0 }];
            vertex_bindings.push(VertexBinding {
                stride,
                rate: if per_vertex { Rate::INSTANCE } else { Rate::VERTEX },
                attributes,
            });
            buffers.push((buffer, 0));
        }
        let matrix_row = |location: u32| VertexAttribute {
            location,
            format: floats(4),
            offset: 16 * (location - INSTANCE_LOCATIONS.start),
        };
        let attributes: Vec<VertexAttribute> = inputs
            .iter()
            .map(|input| input.location)
            .filter(|location| INSTANCE_LOCATIONS.contains(location))
            .map(matrix_row)
            .collect();
        let reads_matrices = !attributes.is_empty();
        if reads_matrices {
            let stride = if per_vertex { 0 } else { size_of::<Instance>() as u32 };
            vertex_bindings.push(VertexBinding { stride, rate: Rate::INSTANCE, attributes });
            buffers.push((self.resources.instances(self.scene)?, (first * size_of::<Instance>()) as u64));
        }

        let vertices = pass.declared().vertices;
        let call = match geometry {
            Geometry::Fullscreen => Call::Plain { vertices: 3, instances: 1 },
            Geometry::Generated => Call::Plain { vertices, instances },
            Geometry::PerVertex if reads_matrices => {
                Call::EachInstance { vertices, points: mesh.positions.len() as u32, instances }
            }
            Geometry::PerVertex => Call::Plain { vertices, instances: mesh.positions.len() as u32 },
            Geometry::Model | Geometry::Hull => {
                Call::Indexed { indices: self.resources.indices(mesh)?, count: mesh.indices.len() as u32, instances }
            }
        };
        let cull = match pass.cull(part, material) {
            Cull::Back => CullModeFlags::BACK,
            Cull::Front => CullModeFlags::FRONT,
            _ => CullModeFlags::NONE,
        };
        let value = |constant: &Constant| -> Option<[u32; 2]> {
            let value: u32 = match constant.name.as_str() {
                interface::HAS_ALBEDO_MAP => needs.albedo(material).is_some().into(),
                interface::HAS_VERTEX_COLORS => (!part.mesh.colors.is_empty()).into(),
                interface::ALPHA_MASK => material.is_masked().into(),
                interface::TWO_SIDED => (cull != CullModeFlags::BACK).into(),
                interface::POINT_LIGHT => matches!(self.view.light, Light::Position(_)).into(),
                name if let (_, Value::Choice(choice)) = pass.variant.setting(name)? => *choice as u32,
                _ => return None,
            };
            constant.used.then_some([constant.id, value])
        };
        let constants = pass.program().stages().map(|shader| shader.constants.iter().filter_map(value).collect());
        let pipeline = self
            .pipeline(step, PipelineState { constants, vertex_bindings, cull, front_face, ..self.pass_state(step) })?;
        Ok(Draw { pipeline, material: part.material, buffers, call })
    }

    /// The state that all of a pass's pipelines share.
    fn pass_state(&self, step: &Step) -> PipelineState {
        PipelineState {
            depth_test: step.depth.is_some(),
            depth_write: step.pass.depth() == Depth::Write,
            blending: match (step.pass.role, step.pass.declared().blend) {
                (Role::Translucent, _) => Blending::Weighted,
                (Role::Composite, _) | (_, Blend::Alpha) => Blending::Alpha,
                (_, Blend::Add) => Blending::Add,
                (_, Blend::None | Blend::Weighted) => Blending::Off,
            },
            color_formats: step.colors.iter().map(|color| color.image.spec.format).collect(),
            depth_format: step.depth.as_ref().map_or(Format::UNDEFINED, |depth| depth.image.spec.format),
            samples: self.targets.samples,
            ..PipelineState::default()
        }
    }

    fn pipeline(&mut self, step: &Step, state: PipelineState) -> Result<Rc<Pipeline>> {
        let pass = &step.pass;
        let spirv = pass.program().stages().map(|shader| shader.spirv.as_slice());
        let key = (pass.key(), state.clone());
        self.resources
            .pipelines
            .get_or_make(&pass.variant.effect, key, || Pipeline::new(&pass.debug_name(), &step.layout, spirv, state))
    }
}

fn floats(count: u32) -> Format {
    [Format::R32_SFLOAT, Format::R32G32_SFLOAT, Format::R32G32B32_SFLOAT, Format::R32G32B32A32_SFLOAT]
        [count as usize - 1]
}
