//! A pipeline layout, from what reflection has found in a program.

use std::rc::Rc;

use ash::vk::{DescriptorType, ShaderStageFlags};

use crate::error::{Result, failure};
use crate::gpu::{Device, Layout, SetBinding};
use crate::shader::description::{Binding, Program, Resource};

pub fn layout_of(device: &Rc<Device>, name: &str, program: &Program) -> Result<Rc<Layout>> {
    let mut sets: Vec<Vec<SetBinding>> = Vec::new();
    let mut push_bytes: u32 = 0;
    for (shader, stages) in program.stages().into_iter().zip([ShaderStageFlags::VERTEX, ShaderStageFlags::FRAGMENT]) {
        for &Binding { ref name, set, binding, count, ref resource, .. } in shader.resources() {
            let kind = match *resource {
                Resource::Block { .. } => DescriptorType::UNIFORM_BUFFER,
                Resource::Texture { combined: true, .. } => DescriptorType::COMBINED_IMAGE_SAMPLER,
                Resource::Texture { combined: false, .. } => DescriptorType::SAMPLED_IMAGE,
                Resource::Sampler => DescriptorType::SAMPLER,
                Resource::Storage => DescriptorType::STORAGE_BUFFER,
                Resource::PushConstants { size, .. } => {
                    push_bytes = push_bytes.max(size);
                    continue;
                }
            };
            sets.resize(sets.len().max(set as usize + 1), Vec::new());
            let set = &mut sets[set as usize];
            match set.binary_search_by_key(&binding, |known| known.binding) {
                Ok(known) => set[known].stages |= stages,
                Err(place) => set.insert(place, SetBinding { name: name.clone(), binding, kind, count, stages }),
            }
        }
    }
    let (file, most) = (&program.fragment.file, device.adapter.push_constant_bytes);
    if push_bytes > most {
        return Err(failure!(
            "{file}: it has {push_bytes} bytes of push constants, and this device takes {most}; move some to a uniform block"
        ));
    }
    if device.adapter.api_version < ash::vk::API_VERSION_1_3
        && program.stages().iter().any(|shader| shader.needs_vulkan_1_3())
    {
        return Err(failure!("{file}: it needs Vulkan 1.3, which this device lacks; compile it for Vulkan 1.2"));
    }
    Layout::new(device, name, sets, push_bytes)
}
