//! Descriptor sets and push constants. Reflection gives each binding's place, and what fills it.

use std::rc::Rc;

use ash::vk::{Format, FormatFeatureFlags};

use super::builder::DrawingBuilder;
use crate::effect::param::Value;
use crate::error::{Result, usage_error};
use crate::gpu::{Bound, DescriptorSet, Image};
use crate::render::blocks::{UniformBlock, UniformValues, uniform_buffer};
use crate::render::built_in_values::Subject;
use crate::render::drawing::Step;
use crate::render::needs::{Group, Needs};
use crate::render::plan::{Planned, Role};
use crate::render::textures::{TextureUsed, Wanted};
use crate::render::uniforms::MaterialBlock;
use crate::scene::material::{Sampling, Wrap};
use crate::scene::mesh::Numbering;
use crate::shader::description::{Binding, Member, Resource, Source};
use crate::shader::interface::MapKind;

impl DrawingBuilder<'_> {
    /// The sets of each of a pass's draws. Draws that bind the same things share a set. One for each
    /// material stays within any device's limits, however many materials there are.
    pub fn sets(&mut self, step: &Step, needs: &Needs, groups: &[Group]) -> Result<Vec<Vec<Rc<DescriptorSet>>>> {
        let mut of_draws: Vec<Vec<Rc<DescriptorSet>>> = vec![Vec::new(); groups.len()];
        for (index, places) in
            step.layout.sets.iter().enumerate().filter(|(_, places)| !places.is_empty() && !groups.is_empty())
        {
            let bindings: Vec<&Binding> =
                places.iter().filter_map(|place| step.pass.program.binding_at(index, place.binding)).collect();
            let by_draw =
                bindings.iter().any(|binding| binding.varies_by_draw() || binding.source == Source::VertexMarks);
            let by_material =
                bindings.iter().any(|binding| matches!(binding.source, Source::Material | Source::Map(_)));
            let key = |draw: usize| if by_draw { draw } else { usize::from(by_material) * groups[draw].part.material };
            // Each set is filled for the first draw that has it.
            let (mut keys, mut firsts): (Numbering<usize>, Vec<usize>) = Default::default();
            let numbers: Vec<usize> = (0..groups.len()).map(|draw| keys.number(key(draw)) as usize).collect();
            for (draw, &number) in numbers.iter().enumerate() {
                firsts.extend((number == firsts.len()).then_some(draw));
            }
            let mut contents: Vec<Vec<Bound>> = vec![Vec::new(); firsts.len()];
            for binding in bindings {
                let bound = self.bound(step, needs, binding, groups, &firsts)?;
                contents.iter_mut().zip(bound).for_each(|(set, bound)| set.push(bound));
            }
            let sets = step.layout.create_sets(index, contents)?;
            of_draws.iter_mut().zip(numbers).for_each(|(own, number)| own.push(sets[number].clone()));
        }
        Ok(of_draws)
    }

    pub fn push_constants(&self, step: &Step, groups: &[Group]) -> Option<UniformValues> {
        let pushed = step.pass.program.stages().into_iter().flat_map(|shader| &shader.push_constants);
        let members: Vec<Member> = pushed.flat_map(Binding::param_members).cloned().collect();
        let (bytes, size) = (step.layout.push_bytes as usize, step.colors[0].image.spec.size);
        (bytes > 0).then(|| UniformValues::new(&step.pass.variant, members, self.subjects(groups), bytes, size))
    }

    /// What fills the binding for each of these `draws`.
    fn bound(
        &mut self,
        step: &Step,
        needs: &Needs,
        binding: &Binding,
        groups: &[Group],
        draws: &[usize],
    ) -> Result<Vec<Bound>> {
        let materials = draws.iter().map(|&draw| groups[draw].part.material);
        let same = |bound: Bound| vec![bound; draws.len()];
        match (&binding.resource, binding.source) {
            (_, Source::Frame) => {
                Ok(same(Bound::Block { buffer: self.frame_buffer.clone(), offset: 0, size: self.frame_buffer.size }))
            }
            (_, Source::Material) => Ok(materials.map(|material| self.materials[material].clone()).collect()),
            (&Resource::Block { size, .. }, _) => {
                let size = size.next_multiple_of(16) as usize;
                let UniformBlock { buffer, values } = self.param_block(step, binding, size, groups)?;
                let offset = |draw: usize| if binding.varies_by_draw() { (draw * values.stride) as u64 } else { 0 };
                Ok(draws
                    .iter()
                    .map(|&draw| Bound::Block { buffer: buffer.clone(), offset: offset(draw), size: size as u64 })
                    .collect())
            }
            (Resource::Storage, source) => {
                let each = self.counters(step, needs, source, groups)?;
                Ok(draws.iter().map(|&draw| each[draw].clone()).collect())
            }
            (Resource::Sampler, _) => Ok(same(Bound::Sampler(self.resources.sampler(Sampling::default())?))),
            _ => materials.map(|material| self.texture(step, needs, binding, material)).collect(),
        }
    }

    fn texture(&mut self, step: &Step, needs: &Needs, binding: &Binding, material: usize) -> Result<Bound> {
        let (image, sampling) = match step.samples.iter().find(|image| image.name == binding.name) {
            Some(drawn) => (drawn.clone(), self.target_sampling(drawn.spec.format, step.pass.role)),
            None => {
                let (image, sampling) = self.uploaded_texture(&step.pass, needs, binding, material)?;
                let used = TextureUsed::new(&binding.name, &image);
                if !self.textures.contains(&used) {
                    self.textures.push(used);
                }
                (image, sampling)
            }
        };
        if self.texture_sizes.iter().all(|(name, _)| *name != binding.name) {
            self.texture_sizes.push((binding.name.clone(), image.spec.size));
        }
        Ok(Bound::Texture(image, self.resources.sampler(sampling)?))
    }

    /// Not every device can filter 32-bit floats, so none is asked to.
    fn target_sampling(&self, format: Format, role: Role) -> Sampling {
        let filters =
            self.resources.device.format_features(format).contains(FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR);
        let is_depth = format == self.resources.device.adapter.depth_format();
        let nearest = !filters || is_depth || format == Format::R32_SFLOAT || role == Role::Composite;
        Sampling { wrap: [Wrap::Clamp; 2], nearest_magnified: nearest, nearest_minified: nearest, no_mipmaps: true }
    }

    fn uploaded_texture(
        &mut self,
        pass: &Planned,
        needs: &Needs,
        binding: &Binding,
        material: usize,
    ) -> Result<(Rc<Image>, Sampling)> {
        let (scene, effect, resources) = (self.scene, &pass.variant.effect, &mut *self.resources);
        let kind = if let Source::Map(kind) = binding.source { kind } else { MapKind::Albedo };
        let wanted = Wanted {
            is_cube: matches!(binding.resource, Resource::Texture { cube: true, .. }),
            ..needs.wanted_file(kind, self.srgb)
        };
        let declared = effect.declared.textures.iter().position(|texture| texture.name == binding.name);
        let image = match (declared, pass.variant.setting(&binding.name), binding.source) {
            (Some(index), ..) => resources.textures.declared(&mut resources.uploader, scene, effect, index, wanted)?,
            (_, Some((_, Value::File(path))), _) => {
                resources.textures.file(&mut resources.uploader, scene, effect, path, wanted)?
            }
            _ if wanted.is_cube => resources.textures.sky(&mut resources.uploader, wanted)?,
            (.., Source::Map(kind)) => {
                let Some(map) = needs.map(kind, &scene.materials[material]) else {
                    return Ok((resources.textures.stand_in(&mut resources.uploader, kind)?, Sampling::default()));
                };
                return Ok((
                    resources.textures.map(
                        &mut resources.uploader,
                        scene,
                        &map.texture,
                        needs.wanted(kind, self.srgb),
                    )?,
                    map.sampling,
                ));
            }
            _ => {
                return Err(usage_error!(
                    "{}: no pass draws '{}' with these parameters; check each `when`",
                    pass.variant,
                    binding.name
                ));
            }
        };
        Ok((image, Sampling::default()))
    }

    /// Passes that declare the same block share it, unless it depends on what they draw.
    fn param_block(&mut self, step: &Step, binding: &Binding, bytes: usize, groups: &[Group]) -> Result<&UniformBlock> {
        let (variant, members, size) = (&step.pass.variant, binding.param_members(), step.colors[0].image.spec.size);
        let is_same = |UniformBlock { values, .. }: &UniformBlock| {
            values.variant.has_effect_of(variant) && values.members == members && values.size == size
        };
        if let Some(index) = self.param_blocks.iter().position(is_same).filter(|_| !binding.varies_by_draw()) {
            return Ok(&self.param_blocks[index]);
        }
        let (groups, stride) = match binding.varies_by_draw() {
            true => (groups, bytes.next_multiple_of(self.resources.device.adapter.uniform_alignment.max(1) as usize)),
            false => (&groups[..groups.len().min(1)], bytes),
        };
        let values = UniformValues::new(variant, members.to_vec(), self.subjects(groups), stride, size);
        let buffer = uniform_buffer(&self.resources.device, &binding.name, values.bytes.len())?;
        Ok(self.param_blocks.push_mut(UniformBlock { buffer, values }))
    }

    fn subjects(&self, groups: &[Group]) -> Vec<Subject> {
        let subject = |group: &Group| Subject {
            place: group.part.instances[group.instances.start],
            color: MaterialBlock::color(&self.scene.materials[group.part.material], self.srgb),
        };
        groups.iter().map(subject).collect()
    }
}
