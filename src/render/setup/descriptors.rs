//! Descriptor sets and push constants. Reflection gives each binding's place, and what fills it.

use std::rc::Rc;

use super::builder::{DrawingBuilder, Site};
use super::storage::buffer_usage;
use crate::error::Result;
use crate::gpu::{Bound, BufferView, DescriptorSet};
use crate::render::blocks::{UniformBlock, UniformValues, uniform_buffer};
use crate::render::built_in_values::Subject;
use crate::render::contents::vulkan_format;
use crate::render::needs::Group;
use crate::render::uniforms::MaterialBlock;
use crate::scene::mesh::Numbering;
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::{Binding, Member, Resource, Source};

impl DrawingBuilder<'_> {
    /// The sets of each of a pass's draws. Draws that bind the same things share a set. One for each
    /// material stays within any device's limits, however many materials there are.
    pub fn sets(&mut self, site: &Site) -> Result<Vec<Vec<Rc<DescriptorSet>>>> {
        let groups = site.groups;
        let mut of_draws: Vec<Vec<Rc<DescriptorSet>>> = vec![Vec::new(); groups.len()];
        for (index, places) in
            site.layout.sets.iter().enumerate().filter(|(_, places)| !places.is_empty() && !groups.is_empty())
        {
            let bindings: Vec<&Binding> =
                places.iter().filter_map(|place| site.pass.program.binding_at(index, place.binding)).collect();
            let by_draw = bindings.iter().any(|binding| {
                binding.varies_by_draw() || matches!(binding.source, Source::VertexMarks | Source::Pose(_))
            });
            let by_material =
                bindings.iter().any(|binding| matches!(binding.source, Source::Material | Source::Map(_)));
            let key = |draw: usize| if by_draw { draw } else { usize::from(by_material) * groups[draw].part.material };
            // Each set is filled for the first draw that has it.
            let (mut keys, mut firsts): (Numbering<usize>, Vec<usize>) = Default::default();
            let numbers: Vec<usize> = (0..groups.len()).map(|draw| keys.number(key(draw)) as usize).collect();
            for (draw, &number) in numbers.iter().enumerate() {
                if number == firsts.len() {
                    firsts.push(draw);
                }
            }
            let mut contents: Vec<Vec<Bound>> = vec![Vec::new(); firsts.len()];
            for binding in bindings {
                let bound = self.bound(site, binding, &firsts)?;
                contents.iter_mut().zip(bound).for_each(|(set, bound)| set.push(bound));
            }
            let sets = site.layout.create_sets(index, contents)?;
            of_draws.iter_mut().zip(numbers).for_each(|(own, number)| own.push(sets[number].clone()));
        }
        Ok(of_draws)
    }

    pub fn push_constants(&self, site: &Site) -> Option<UniformValues> {
        let pushed = site.pass.program.stages().iter().flat_map(|shader| &shader.push_constants);
        let members: Vec<Member> = pushed.flat_map(Binding::param_members).cloned().collect();
        let (bytes, size) = (site.layout.push_bytes as usize, site.described.size);
        (bytes > 0).then(|| UniformValues::new(&site.pass.variant, members, self.subjects(site.groups), bytes, size))
    }

    /// What fills the binding for each of these `draws`.
    fn bound(&mut self, site: &Site, binding: &Binding, draws: &[usize]) -> Result<Vec<Bound>> {
        let materials = draws.iter().map(|&draw| site.groups[draw].part.material);
        let same = |bound: Bound| vec![bound; draws.len()];
        match (&binding.resource, binding.source) {
            (_, Source::Frame) => {
                Ok(same(Bound::Block { buffer: self.frame_buffer.clone(), offset: 0, size: self.frame_buffer.size }))
            }
            (_, Source::Material) => Ok(materials.map(|material| self.materials[material].clone()).collect()),
            (&Resource::Block { size, .. }, _) => {
                let size = size.next_multiple_of(16) as usize;
                let UniformBlock { buffer, values } = self.param_block(site, binding, size)?;
                let offset = |draw: usize| if binding.varies_by_draw() { (draw * values.stride) as u64 } else { 0 };
                Ok(draws
                    .iter()
                    .map(|&draw| Bound::Block { buffer: buffer.clone(), offset: offset(draw), size: size as u64 })
                    .collect())
            }
            (Resource::Counters, source) => {
                let each = self.counters(site, source)?;
                Ok(draws.iter().map(|&draw| each[draw].clone()).collect())
            }
            (Resource::StorageBuffer { layout, .. }, Source::Pose(data))
                if site.pass.file_for(&binding.name).is_none() =>
            {
                self.pose_data(site, data, layout, draws)
            }
            (Resource::StorageBuffer { texels, layout, .. }, _) => {
                let buffer = self
                    .state
                    .buffers
                    .iter()
                    .find(|buffer| buffer.name == binding.name)
                    .expect("each has been created");
                Ok(same(match *texels {
                    None => Bound::Block { buffer: buffer.clone(), offset: 0, size: buffer.size },
                    Some(own) => Bound::Texels(BufferView::new(
                        buffer,
                        vulkan_format(own.format),
                        buffer.size / layout.bytes(1),
                        buffer_usage(*texels),
                    )?),
                }))
            }
            (&Resource::StorageImage { format, .. }, _) => {
                Ok(same(Bound::StorageImage(self.storage_image(site, binding, format)?)))
            }
            (&Resource::Sampler { compares }, _) => {
                Ok(same(Bound::Sampler(self.lone_sampler(site.pass, binding, compares)?)))
            }
            _ => materials.map(|material| self.textures(site, binding, material)).collect(),
        }
    }

    /// Passes that declare the same block share it, unless it depends on what they draw.
    fn param_block(&mut self, site: &Site, binding: &Binding, bytes: usize) -> Result<&UniformBlock> {
        let groups = site.groups;
        let (variant, members, size) = (&site.pass.variant, binding.param_members(), site.described.size);
        let reads_sizes = members
            .iter()
            .any(|member| matches!(member.built_in, Some(BuiltInUniform::TextureSize(_) | BuiltInUniform::Elements)));
        let is_same = |UniformBlock { values, .. }: &UniformBlock| {
            values.variant.has_effect_of(variant) && values.members == members && values.sizes.target == size
        };
        if let Some(index) =
            self.param_blocks.iter().position(is_same).filter(|_| !binding.varies_by_draw() && !reads_sizes)
        {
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
            part: group.part_index,
            place: group.part.instances[group.instances.start],
            color: MaterialBlock::color(&self.scene.materials[group.part.material], self.srgb),
        };
        groups.iter().map(subject).collect()
    }
}
