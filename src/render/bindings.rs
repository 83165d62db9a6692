//! Descriptor sets. Reflection gives each binding's place, and its name decides what is bound.

use std::collections::BTreeMap;
use std::rc::Rc;

use ash::vk;

use super::frame::Block;
use super::needs::Needs;
use super::plan::{Planned, Role};
use super::prepare::{Preparation, uniform_block};
use super::uniforms::{MaterialBlock, write_params};
use crate::effect::Program;
use crate::effect::interface::{ALBEDO_MAP, FRAME_BLOCK, MATERIAL_BLOCK, NORMAL_MAP};
use crate::effect::reflect::{Binding, Resource};
use crate::error::Result;
use crate::gpu::{Bound, Buffer, DescriptorSet, Layout, SetBinding};
use crate::scene::material::{Map, Sampling};

#[derive(Default)]
pub struct Sets {
    /// Bound once a pass.
    pub shared: Vec<Rc<DescriptorSet>>,
    /// A set for each material stays within any device's limits, however many materials there are.
    pub by_material: BTreeMap<usize, Vec<Rc<DescriptorSet>>>,
}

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
        let make = || Layout::new(&self.resources.device, &pass.debug_name(), set_layouts(pass.program()));
        self.resources.layouts.get_or_make(&pass.variant.effect, pass.key(), make)
    }

    pub fn sets(&mut self, pass: &Planned, needs: &Needs, layout: &Rc<Layout>) -> Result<Sets> {
        let mut sets = Sets {
            by_material: needs.parts().map(|(_, part)| (part.material, Vec::new())).collect(),
            ..Sets::default()
        };
        for (index, bindings) in layout.sets.iter().enumerate().filter(|(_, bindings)| !bindings.is_empty()) {
            let reflected = |binding: &SetBinding| {
                pass.program().bindings().find(|found| (found.set as usize, found.binding) == (index, binding.binding))
            };
            let mut contents = |material: usize| -> Result<Vec<Bound>> {
                bindings
                    .iter()
                    .filter_map(reflected)
                    .map(|binding| self.bound(pass, needs, binding, material))
                    .collect()
            };
            if bindings.iter().any(|binding| [MATERIAL_BLOCK, ALBEDO_MAP, NORMAL_MAP].contains(&binding.name.as_str()))
            {
                let all: Vec<Vec<Bound>> = sets.by_material.keys().copied().map(contents).collect::<Result<_>>()?;
                sets.by_material.values_mut().zip(layout.create_sets(index, all)?).for_each(|(own, set)| own.push(set));
            } else {
                sets.shared.extend(layout.create_sets(index, vec![contents(0)?])?);
            }
        }
        Ok(sets)
    }

    fn bound(&mut self, pass: &Planned, needs: &Needs, binding: &Binding, material: usize) -> Result<Bound> {
        let whole = |buffer: Rc<Buffer>| Bound::Block { offset: 0, size: buffer.size, buffer };
        let own_texture = pass.variant.effect.declared.textures.iter().position(|texture| texture.name == binding.name);
        let scene = self.scene;
        match (&binding.resource, binding.name.as_str(), own_texture) {
            (Resource::Block { .. }, FRAME_BLOCK, _) => Ok(whole(self.frame_block.clone())),
            (Resource::Block { .. }, MATERIAL_BLOCK, _) => {
                let (buffer, stride) = self.materials.clone();
                Ok(Bound::Block { buffer, offset: stride * material as u64, size: size_of::<MaterialBlock>() as u64 })
            }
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
                "its normal map has no height in its alpha, so parallax sees a flat field; --height-map gives one"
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
        let buffer = uniform_block(self.resources, &binding.name, bytes.len())?;
        self.param_blocks.push(Block {
            buffer: buffer.clone(),
            bytes,
            members: members.to_vec(),
            effect: effect.clone(),
        });
        Ok(buffer)
    }
}
