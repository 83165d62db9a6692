//! The draw calls of a pass, or its dispatch, each with its pipeline, descriptor sets and vertex buffers.

use std::rc::Rc;
use std::sync::Arc;

use ash::vk::{CompareOp, CullModeFlags, Format, FrontFace};

use super::builder::{DrawingBuilder, Site};
use super::vertex_input::VertexInput;
use crate::effect::declaration::{Cull, Geometry, Groups};
use crate::effect::param::Value;
use crate::error::{Result, failure, usage_error};
use crate::gpu::{Blending, ColorState, ConstantValue, DeviceKind, Pipeline, PipelineState};
use crate::render::description::{AttachmentUse, ColorUse, PassDescription};
use crate::render::drawing::{Call, Dispatch, Draw};
use crate::render::layouts::{stage_codes, stage_flag};
use crate::render::needs::{Group, Needs};
use crate::render::plan::{Planned, Role};
use crate::scene::material::Material;
use crate::scene::mesh::{Mesh, Numbering};
use crate::scene::{Form, Light, Part};
use crate::shader::description::Resource;
use crate::shader::interface::MapKind;
use crate::shader::spirv::bounds::clamp_indices;
use crate::shader::spirv::workgroup;
use crate::shader::{description, interface};
use ash::vk::{FormatFeatureFlags, TessellationDomainOrigin};

impl DrawingBuilder<'_> {
    pub fn draws(&mut self, site: &Site) -> Result<Vec<Draw>> {
        self.check_colors(site.described).map_err(|error| error.at(&site.pass.program.last().file))?;
        let mut draws: Vec<Draw> = Vec::new();
        for (subject, sets) in self.sets(site)?.into_iter().enumerate() {
            draws.push(Draw { subject, sets, ..self.draw(site, &site.groups[subject])? });
        }
        // By pipeline and then by material, in an order that is the same on every run.
        let mut pipelines: Numbering<*const Pipeline> = Numbering::default();
        draws.sort_by_cached_key(|draw| pipelines.number(Rc::as_ptr(&draw.pipeline)));
        Ok(draws)
    }

    fn check_colors(&self, PassDescription { colors, plan, .. }: &PassDescription) -> Result<()> {
        let device = &self.resources.device;
        let most = device.adapter.limits.max_color_attachments as usize;
        if colors.len() > most {
            return Err(failure!("it has {} colour outputs, and this device takes {most}; write fewer", colors.len()));
        }
        for (index, ColorUse { attachment, blending }) in colors.iter().enumerate() {
            let features = device.format_features(self.images[attachment.image].spec.format);
            let format = self.frame.images[attachment.image].format;
            if *blending != Blending::Off && !features.contains(FormatFeatureFlags::COLOR_ATTACHMENT_BLEND) {
                return Err(failure!("this device cannot blend {format}; use another format, or no blending"));
            }
            let kind = format.output_kind();
            if plan.declared().colors.get(index).is_some_and(|color| color.kind != kind) {
                return Err(failure!(
                    "an earlier pass has made its target {format}, which does not hold what it writes; give both one format"
                ));
            }
        }
        Ok(())
    }

    fn draw(&mut self, site: &Site, group: &Group) -> Result<Draw> {
        let (pass, needs, part) = (site.pass, site.needs, group.part);
        let (material, form) = (&self.scene.materials[part.material], needs.form(part));
        let mesh = part.form(form);
        let mut input = VertexInput::of_mesh(
            self.resources,
            &self.posing,
            pass,
            mesh,
            self.srgb && material.encoded && form != Form::Hull,
        )?;
        let reads_matrices = input.add_matrices(self.resources, pass, self.scene, group.first_in_scene)?;
        let cull = pass.cull(part, material);
        let lacks_z = self.normal_map_lacks_z(needs, material)?;
        let state = PipelineState {
            constants: self.constants(site, part, cull, lacks_z),
            vertex_bindings: input.bindings,
            cull: match cull {
                Cull::Back => CullModeFlags::BACK,
                Cull::Front => CullModeFlags::FRONT,
                _ => CullModeFlags::NONE,
            },
            front_face: if group.is_mirrored != pass.declared().orientation.draws_bottom_up {
                FrontFace::CLOCKWISE
            } else {
                FrontFace::COUNTER_CLOCKWISE
            },
            ..self.pass_state(site.described)
        };
        let call = self.call(pass, &self.wound_for_pose(mesh, group), group.instances.len() as u32, reads_matrices)?;
        Ok(Draw { pipeline: self.pipeline(site, state)?, subject: 0, sets: Vec::new(), vertices: input.buffers, call })
    }

    pub fn dispatch(&mut self, site: &Site) -> Result<Dispatch> {
        let (pass, shader) = (site.pass, site.pass.program.last());
        let constants = self.constants(site, site.groups[0].part, Cull::None, false);
        let group_size = workgroup::size(&shader.module(), |id| {
            constants.iter().find(|constant| constant.id == id).map(|constant| constant.value)
        });
        let invocations: u64 = group_size.into_iter().map(u64::from).product();
        let (limits, file) = (self.resources.device.adapter.limits, &shader.file);
        if !(1..=limits.max_compute_work_group_invocations.into()).contains(&invocations)
            || (0..3).any(|axis| group_size[axis] > limits.max_compute_work_group_size[axis])
        {
            let (most, sides) = (limits.max_compute_work_group_invocations, limits.max_compute_work_group_size);
            return Err(failure!(
                "{file}: its workgroup is {group_size:?}, and this device's limit is {most} invocations within {sides:?}; make it smaller"
            ));
        }
        let groups = match (pass.variant.effect.declared.groups, pass.declared().groups) {
            _ if pass.role == Role::Pose => [self.posing.vertices().div_ceil(group_size[0]), 1, 1],
            (Some(Groups::Count(count)), _) | (None, Some(count)) => count,
            (Some(Groups::EachTakes(each)), _) => self.groups_to_cover(site, group_size, each),
            (None, None) => self.groups_to_cover(site, group_size, [1; 3]),
        };
        if (0..3).any(|axis| groups[axis] > limits.max_compute_work_group_count[axis]) {
            let most = limits.max_compute_work_group_count;
            return Err(usage_error!(
                "{file}: {groups:?} workgroups are over this device's limit of {most:?}; give fewer :groups= or :elements="
            ));
        }
        let pipeline = self.pipeline(site, PipelineState { constants, ..PipelineState::default() })?;
        Ok(Dispatch { pipeline, sets: self.sets(site)?.remove(0), groups, group_size })
    }

    /// In the first open array of the pass's storage buffers.
    pub fn elements(&self, pass: &Planned) -> Option<u32> {
        pass.program.bindings().find_map(|binding| {
            let Resource::StorageBuffer { layout, .. } = &binding.resource else { return None };
            let buffer = self.state.buffers.iter().find(|buffer| buffer.name == binding.name)?;
            Some((buffer.size.saturating_sub(layout.bytes(0)) / layout.open_stride()?) as u32)
        })
    }

    /// The pixels of the image, or else the elements of the first open array. `each` invocation takes so many.
    fn groups_to_cover(&self, site: &Site, [x, y, z]: [u32; 3], each: [u32; 3]) -> [u32; 3] {
        let [width, height] = site.described.size;
        match (site.pass.program.first_written_image(), self.elements(site.pass)) {
            (Some(_), _) => [width.div_ceil(each[0]).div_ceil(x), height.div_ceil(each[1]).div_ceil(y), 1],
            (None, Some(elements)) => [elements.div_ceil(each[0]).div_ceil(each[1]).div_ceil(x * y * z), 1, 1],
            (None, None) => [1; 3],
        }
    }

    fn normal_map_lacks_z(&mut self, needs: &Needs, material: &Material) -> Result<bool> {
        let Some(map) = needs.map(MapKind::Normal, material) else { return Ok(false) };
        let (resources, wanted) = (&mut *self.resources, needs.wanted(MapKind::Normal, self.srgb));
        let image = resources.textures.map(&mut resources.uploader, self.scene, &map.texture, wanted)?;
        Ok(image.spec.format == Format::BC5_UNORM_BLOCK)
    }

    fn call(&mut self, pass: &Planned, mesh: &Arc<Mesh>, instances: u32, reads_matrices: bool) -> Result<Call> {
        let (vertices, points) = (pass.declared().vertices, mesh.positions.len() as u32);
        Ok(match pass.geometry() {
            Geometry::Fullscreen => {
                Call::Plain { vertices: if pass.role == Role::Main { vertices } else { 3 }, instances: 1 }
            }
            Geometry::Generated => Call::Plain { vertices, instances },
            Geometry::PerVertex if reads_matrices => Call::EachInstance { vertices, points, instances },
            Geometry::PerVertex => Call::Plain { vertices, instances: points },
            Geometry::Model | Geometry::Hull | Geometry::Stitched => {
                Call::Indexed { indices: self.resources.indices(mesh, pass.topology())?, instances }
            }
        })
    }

    /// A constant that neither the scene nor a parameter sets keeps the value that the shader gives it.
    fn constants(&self, site: &Site, part: &Part, cull: Cull, lacks_z: bool) -> Vec<ConstantValue> {
        let Site { pass, needs, .. } = *site;
        let material = &self.scene.materials[part.material];
        let value = |constant: &description::Constant| -> Option<u32> {
            Some(match constant.name.as_str() {
                name if let Some(kind) = MapKind::ALL.into_iter().find(|kind| kind.constant() == name) => {
                    needs.map(kind, material).is_some().into()
                }
                interface::HAS_VERTEX_COLORS => (!part.mesh.colors.is_empty()).into(),
                interface::NORMAL_MAP_LACKS_Z => lacks_z.into(),
                interface::ALPHA_MASK => material.is_masked().into(),
                interface::TWO_SIDED => (cull != Cull::Back).into(),
                interface::POINT_LIGHT => matches!(self.view.light, Light::Position(_)).into(),
                name => match pass.variant.setting(name)?.1 {
                    Value::Choice(choice) => *choice as u32,
                    Value::Numbers(numbers) => constant.ty.encode(numbers[0]),
                    Value::File(_) | Value::Auto => return None,
                },
            })
        };
        let mut all: Vec<ConstantValue> = Vec::new();
        for shader in pass.program.stages() {
            for constant in shader.constants.iter().filter(|constant| constant.used) {
                if let Some(value) = value(constant) {
                    all.push(ConstantValue { stage: stage_flag(shader.stage), id: constant.id, value });
                }
            }
        }
        all
    }

    /// The state that all of a pass's pipelines share.
    fn pass_state(&self, PassDescription { plan, colors, depth, .. }: &PassDescription) -> PipelineState {
        let spec = |used: AttachmentUse| self.images[used.image].spec;
        let color = |color: &ColorUse| ColorState { format: spec(color.attachment).format, blending: color.blending };
        PipelineState {
            topology: plan.topology(),
            domain_origin: if plan.declared().orientation.tessellates_bottom_up {
                TessellationDomainOrigin::LOWER_LEFT
            } else {
                TessellationDomainOrigin::UPPER_LEFT
            },
            depth_compare: depth
                .map(|depth| if depth.is_forward { CompareOp::LESS_OR_EQUAL } else { CompareOp::GREATER_OR_EQUAL }),
            depth_write: depth.is_some_and(|depth| depth.is_written),
            depth_format: depth.map_or(Format::UNDEFINED, |depth| spec(depth.attachment).format),
            colors: colors.iter().map(color).collect(),
            samples: spec(colors[0].attachment).samples,
            ..PipelineState::default()
        }
    }

    fn pipeline(&mut self, site: &Site, state: PipelineState) -> Result<Rc<Pipeline>> {
        let pass = site.pass;
        let state = PipelineState {
            is_robust: !self.stays_inside
                && pass.role != Role::Pose
                && pass.program.stages().iter().any(|shader| shader.has_storage()),
            ..state
        };
        let is_software = self.resources.device.adapter.kind == DeviceKind::Cpu;
        let make = || {
            let mut stages = stage_codes(pass, &state);
            for stage in stages.iter_mut().filter(|_| is_software) {
                stage.spirv = clamp_indices(std::mem::take(&mut stage.spirv));
            }
            Pipeline::new(&pass.debug_name(), site.layout, &stages, state.clone())
        };
        self.resources.pipelines.get_or_make(&pass.program, state.clone(), make)
    }
}
