//! Descriptor sets. Reflection gives each binding's place, and its name decides what is bound.

use std::rc::Rc;

use ash::vk;

use super::blocks::{Block, uniform_buffer};
use super::needs::Needs;
use super::plan::{Planned, Role};
use super::preparation::Preparation;
use super::uniforms::write_params;
use crate::effect::Program;
use crate::effect::interface::{ALBEDO_MAP, FRAME_BLOCK, MATERIAL_BLOCK, NORMAL_MAP};
use crate::effect::reflect::{Binding, Resource};
use crate::error::Result;
use crate::gpu::{Bound, Buffer, DescriptorSet, Layout, SetBinding};
use crate::scene::material::{Map, Sampling};
use crate::scene::mesh::Numbering;

pub fn set_layouts(program: &Program) -> Vec<Vec<SetBinding>> {
    let mut sets: Vec<Vec<SetBinding>> = Vec::new();
    for (shader, stage) in
        program.stages().into_iter().zip([vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT])
    {
        for Binding { name, set, binding, resource } in &shader.bindings {
            sets.resize(sets.len().max(*set as usize + 1), Vec::new());
            let set = &mut sets[*set as usize];
            let kind = if *resource == Resource::Texture {
                vk::DescriptorType::COMBINED_IMAGE_SAMPLER
            } else {
                vk::DescriptorType::UNIFORM_BUFFER
            };
            match set.binary_search_by_key(binding, |known| known.binding) {
                Ok(known) => set[known].stages |= stage,
                Err(place) => {
                    set.insert(place, SetBinding { name: name.clone(), binding: *binding, kind, stages: stage })
                }
            }
        }
    }
    sets
}

impl Preparation<'_> {
    pub fn layout(&mut self, pass: &Planned) -> Result<Rc<Layout>> {
        let make = || Layout::new(&self.resources.device, &pass.debug_name(), set_layouts(&pass.program));
        self.resources.layouts.get_or_make(&pass.program, (), make)
    }

    /// The sets of each of a pass's draws, given each one's material. Draws that bind the same things share a
    /// set. One for each material stays within any device's limits, however many materials there are.
    pub fn sets(
        &mut self,
        pass: &Planned,
        needs: &Needs,
        layout: &Rc<Layout>,
        materials: &[usize],
    ) -> Result<Vec<Vec<Rc<DescriptorSet>>>> {
        let mut of_draws: Vec<Vec<Rc<DescriptorSet>>> = vec![Vec::new(); materials.len()];
        for (index, places) in layout.sets.iter().enumerate().filter(|(_, places)| !places.is_empty()) {
            let bindings: Vec<&Binding> =
                places.iter().filter_map(|place| pass.program.binding_at(index, place.binding)).collect();
            let by_material = bindings
                .iter()
                .any(|binding| [MATERIAL_BLOCK, ALBEDO_MAP, NORMAL_MAP].contains(&binding.name.as_str()));
            let mut distinct: Numbering<usize> = Numbering::default();
            let numbers: Vec<u32> =
                materials.iter().map(|&material| distinct.number(if by_material { material } else { 0 })).collect();
            let contents =
                |material: usize| bindings.iter().map(|binding| self.bound(pass, needs, binding, material)).collect();
            let sets =
                layout.create_sets(index, distinct.into_keys().into_iter().map(contents).collect::<Result<_>>()?)?;
            of_draws.iter_mut().zip(numbers).for_each(|(own, number)| own.push(sets[number as usize].clone()));
        }
        Ok(of_draws)
    }

    fn bound(&mut self, pass: &Planned, needs: &Needs, binding: &Binding, material: usize) -> Result<Bound> {
        let whole = |buffer: Rc<Buffer>| Bound::Block { offset: 0, size: buffer.size, buffer };
        let own_texture = pass.variant.effect.declared.textures.iter().position(|texture| texture.name == binding.name);
        let scene = self.scene;
        match (&binding.resource, binding.name.as_str(), own_texture) {
            (Resource::Block { .. }, FRAME_BLOCK, _) => Ok(whole(self.frame_buffer.clone())),
            (Resource::Block { .. }, MATERIAL_BLOCK, _) => Ok(self.materials[material].clone()),
            (&Resource::Block { size, .. }, ..) => self.param_block(pass, binding, size).map(whole),
            _ if pass.role == Role::Composite => {
                let unfiltered = Sampling {
                    nearest_magnified: true,
                    nearest_minified: true,
                    no_mipmaps: true,
                    ..Sampling::default()
                };
                Ok(Bound::Texture(
                    self.targets.sums()?.swap_remove(binding.binding as usize),
                    self.resources.sampler(unfiltered)?,
                ))
            }
            (_, _, Some(index)) => {
                let image = self.resources.effect_texture(scene, &pass.variant.effect, index, self.srgb)?;
                Ok(Bound::Texture(image, self.resources.sampler(Sampling::default())?))
            }
            (_, NORMAL_MAP, _) => self.map(pass, needs.relief(&scene.materials[material]), true),
            _ => self.map(pass, needs.albedo(&scene.materials[material]), false),
        }
    }

    fn map(&mut self, pass: &Planned, map: Option<&Map>, relief: bool) -> Result<Bound> {
        let Some(Map { texture, sampling }) = map else {
            return Ok(Bound::Texture(self.resources.stand_in(relief)?, self.resources.sampler(Sampling::default())?));
        };
        let (image, opaque) = self.resources.texture(self.scene, texture, self.srgb)?;
        if relief && opaque && pass.variant.has_param("bump") {
            self.scene.warn(
                "its normal map has no height in its alpha, so parallax sees a flat field; SceneOptions::height_map gives one"
                    .to_owned(),
            );
        }
        Ok(Bound::Texture(image, self.resources.sampler(*sampling)?))
    }

    /// Passes that declare the same block share it.
    fn param_block(&mut self, pass: &Planned, binding: &Binding, size: u32) -> Result<Rc<Buffer>> {
        let (effect, members) = (&pass.variant.effect, binding.param_members());
        if let Some(block) = self.param_blocks.iter().find(|block| block.is_of(effect) && block.members == members) {
            return Ok(block.buffer.clone());
        }
        let mut bytes: Vec<u8> = vec![0; size.next_multiple_of(16) as usize];
        write_params(&mut bytes, members, &pass.variant, self.srgb);
        let buffer = uniform_buffer(&self.resources.device, &binding.name, bytes.len())?;
        self.param_blocks.push(Block {
            buffer: buffer.clone(),
            bytes,
            members: members.to_vec(),
            effect: effect.clone(),
        });
        Ok(buffer)
    }
}
