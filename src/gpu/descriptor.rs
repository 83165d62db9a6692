//! Descriptor set layouts, pipeline layouts and descriptor sets.

use std::fmt;
use std::rc::Rc;

use ash::vk;

use super::call::call;
use super::handle::Owned;
use super::{Buffer, BufferView, Device, Image, ImageState, TextureSampler};
use crate::error::Result;

#[derive(Debug, Clone)]
pub struct SetBinding {
    pub name: String,
    pub binding: u32,
    pub kind: vk::DescriptorType,
    pub count: u32,
    pub stages: vk::ShaderStageFlags,
}

/// A pipeline layout with its set layouts. A set that no shader uses has an empty one.
pub struct Layout {
    pub name: String,
    pub sets: Vec<Vec<SetBinding>>,
    /// All stages see the same push constants.
    pub push_bytes: u32,
    pub(super) handle: Owned<vk::PipelineLayout>,
    set_layouts: Vec<Owned<vk::DescriptorSetLayout>>,
}

#[derive(Clone)]
pub enum Bound {
    Block {
        buffer: Rc<Buffer>,
        offset: u64,
        size: u64,
    },
    Texture(Rc<Image>, Rc<TextureSampler>),
    Sampler(Rc<TextureSampler>),
    StorageImage(Rc<Image>),
    Texels(Rc<BufferView>),
    /// One for each element of an array. Anything else fills all of its elements.
    Elements(Vec<Bound>),
}

impl Bound {
    /// Itself, or its elements.
    pub fn each(&self) -> &[Self] {
        if let Self::Elements(all) = self { all } else { std::slice::from_ref(self) }
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Block { buffer, offset, size } => write!(out, "'{}' bytes {offset}..{}", buffer.name, offset + size),
            Self::Texture(image, _) | Self::StorageImage(image) => write!(out, "'{}'", image.name),
            Self::Texels(view) => write!(out, "a view of '{}'", view.buffer.name),
            Self::Sampler(_) => write!(out, "a sampler"),
            Self::Elements(all) => write!(out, "{} textures", all.len()),
        }
    }
}

/// It is written once, and holds alive all that it points to.
pub struct DescriptorSet {
    pub index: u32,
    /// One for each of the layout's bindings, in order.
    pub bound: Vec<Bound>,
    pub(super) raw: vk::DescriptorSet,
    pub(super) layout: Rc<Layout>,
    _pool: Rc<Owned<vk::DescriptorPool>>,
}

impl Layout {
    pub(super) const PUSH_STAGES: vk::ShaderStageFlags = vk::ShaderStageFlags::from_raw(
        vk::ShaderStageFlags::ALL_GRAPHICS.as_raw() | vk::ShaderStageFlags::COMPUTE.as_raw(),
    );

    pub fn new(device: &Rc<Device>, name: &str, sets: Vec<Vec<SetBinding>>, push_bytes: u32) -> Result<Rc<Self>> {
        assert!(push_bytes <= device.adapter.push_constant_bytes);
        let create = |(index, set): (usize, &Vec<SetBinding>)| {
            let describe = |binding: &SetBinding| {
                vk::DescriptorSetLayoutBinding::default()
                    .binding(binding.binding)
                    .descriptor_type(binding.kind)
                    .descriptor_count(binding.count)
                    .stage_flags(binding.stages)
            };
            let bindings: Vec<vk::DescriptorSetLayoutBinding> = set.iter().map(describe).collect();
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            // SAFETY: `bindings` outlives the call.
            device.own(&format!("{name}: set {index}"), |raw| unsafe { raw.create_descriptor_set_layout(&info, None) })
        };
        let set_layouts: Vec<Owned<vk::DescriptorSetLayout>> =
            sets.iter().enumerate().map(create).collect::<Result<_>>()?;
        let raw_layouts: Vec<vk::DescriptorSetLayout> = set_layouts.iter().map(|layout| layout.raw).collect();
        let pushed = (push_bytes > 0).then_some(vk::PushConstantRange {
            stage_flags: Self::PUSH_STAGES,
            offset: 0,
            size: push_bytes,
        });
        let info =
            vk::PipelineLayoutCreateInfo::default().set_layouts(&raw_layouts).push_constant_ranges(pushed.as_slice());
        // SAFETY: the set layouts are this device's, and live as long as the pipeline layout.
        let handle = device.own(name, |raw| unsafe { raw.create_pipeline_layout(&info, None) })?;
        Ok(Rc::new(Self { name: name.to_owned(), sets, push_bytes, handle, set_layouts }))
    }

    /// One set of the layout at `index` for each of `contents`, from a pool of just that size.
    pub fn create_sets(self: &Rc<Self>, index: usize, contents: Vec<Vec<Bound>>) -> Result<Vec<Rc<DescriptorSet>>> {
        if contents.is_empty() {
            return Ok(Vec::new());
        }
        let (device, bindings, count) = (&self.handle.device, &self.sets[index], contents.len() as u32);
        let name = format!("{}: set {index}", self.name);
        let sizes: Vec<vk::DescriptorPoolSize> = bindings
            .iter()
            .map(|binding| vk::DescriptorPoolSize { ty: binding.kind, descriptor_count: count * binding.count })
            .collect();
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(count).pool_sizes(&sizes);
        // SAFETY: `sizes` outlives the call.
        let pool = Rc::new(device.own(&name, |raw| unsafe { raw.create_descriptor_pool(&info, None) })?);
        let layouts = vec![self.set_layouts[index].raw; contents.len()];
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool.raw).set_layouts(&layouts);
        // SAFETY: the pool and the layouts are this device's, and the pool has room.
        let sets = call(format_args!("create '{name}'"), || unsafe { device.raw.allocate_descriptor_sets(&info) })?;
        let fill = |(raw, bound): (vk::DescriptorSet, Vec<Bound>)| {
            device.name(raw, &name);
            bindings.iter().zip(&bound).for_each(|(binding, bound)| write(device, raw, binding, 0, bound));
            Rc::new(DescriptorSet { index: index as u32, bound, raw, layout: self.clone(), _pool: pool.clone() })
        };
        Ok(sets.into_iter().zip(contents).map(fill).collect())
    }
}

fn write(device: &Device, set: vk::DescriptorSet, binding: &SetBinding, first: u32, bound: &Bound) {
    let write = vk::WriteDescriptorSet::default()
        .dst_set(set)
        .dst_binding(binding.binding)
        .dst_array_element(first)
        .descriptor_type(binding.kind);
    // SAFETY: the set is new, so no command uses it, and it will hold the resource alive.
    let update = |write: vk::WriteDescriptorSet| unsafe { device.raw.update_descriptor_sets(&[write], &[]) };
    match bound {
        Bound::Elements(all) => {
            assert_eq!(all.len(), binding.count as usize);
            let one = SetBinding { count: 1, ..binding.clone() };
            all.iter().zip(0..).for_each(|(element, index)| self::write(device, set, &one, index, element));
        }
        Bound::Block { buffer, offset, size } => {
            assert!([vk::DescriptorType::UNIFORM_BUFFER, vk::DescriptorType::STORAGE_BUFFER].contains(&binding.kind));
            assert!(offset + size <= buffer.size);
            update(write.buffer_info(&[vk::DescriptorBufferInfo {
                buffer: buffer.handle.raw,
                offset: *offset,
                range: *size,
            }]));
        }
        Bound::Texture(image, sampler) => {
            assert!(
                [vk::DescriptorType::COMBINED_IMAGE_SAMPLER, vk::DescriptorType::SAMPLED_IMAGE].contains(&binding.kind)
            );
            let (sampler, image_view, image_layout) =
                (sampler.handle.raw, image.view.raw, image.spec.layout(ImageState::Sampled));
            update(write.image_info(&vec![
                vk::DescriptorImageInfo { sampler, image_view, image_layout };
                binding.count as usize
            ]));
        }
        Bound::StorageImage(image) => {
            assert_eq!(binding.kind, vk::DescriptorType::STORAGE_IMAGE);
            let info = vk::DescriptorImageInfo::default()
                .image_view(image.written_view())
                .image_layout(ImageState::Storage.layout());
            update(write.image_info(&[info]));
        }
        Bound::Texels(view) => {
            assert!(
                [vk::DescriptorType::UNIFORM_TEXEL_BUFFER, vk::DescriptorType::STORAGE_TEXEL_BUFFER]
                    .contains(&binding.kind)
            );
            update(write.texel_buffer_view(&[view.handle.raw]));
        }
        Bound::Sampler(sampler) => {
            assert_eq!(binding.kind, vk::DescriptorType::SAMPLER);
            update(write.image_info(&vec![
                vk::DescriptorImageInfo::default().sampler(sampler.handle.raw);
                binding.count as usize
            ]));
        }
    }
}
