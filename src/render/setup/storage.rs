//! Creates the storage buffers of a drawing, and the storage images that no pass writes.

use std::rc::Rc;

use ash::vk::{BufferUsageFlags, ImageUsageFlags as Usage};

use super::builder::DrawingBuilder;
use crate::error::{Result, usage_error};
use crate::gpu::{Image, ImageSpec};
use crate::limits;
use crate::render::contents::{self, image_texels, vulkan_format};
use crate::render::needs::Needs;
use crate::render::plan::{Planned, is_changed_in_place};
use crate::render::state::Carried;
use crate::render::targets::check_spec;
use crate::shader::description::{Binding, Resource, Source};
use crate::shader::storage::{Access, BufferLayout, StorageFormat, Texels};
use crate::texture::{ImageSource, Texture, TextureRequest};

pub fn buffer_usage(texels: Option<Texels>) -> BufferUsageFlags {
    match texels {
        None => BufferUsageFlags::STORAGE_BUFFER,
        Some(Texels { is_storage: true, .. }) => BufferUsageFlags::STORAGE_TEXEL_BUFFER,
        Some(Texels { is_storage: false, .. }) => BufferUsageFlags::UNIFORM_TEXEL_BUFFER,
    }
}

impl DrawingBuilder<'_> {
    pub fn create_buffers(&mut self) -> Result<()> {
        let passes = self.passes;
        let bindings = || passes.iter().flat_map(|pass| pass.program.bindings().map(move |binding| (pass, binding)));
        let mut elements = passes.iter().find_map(|pass| pass.variant.effect.declared.elements).map(u64::from);
        // Those with files come first, since the others take their length.
        for has_file in [true, false] {
            for (pass, binding) in
                bindings().filter(|(pass, binding)| pass.file_for(&binding.name).is_some() == has_file)
            {
                if let Resource::StorageBuffer { layout, access, texels, .. } = &binding.resource
                    && (has_file || !matches!(binding.source, Source::Pose(_)))
                    && self.state.buffers.iter().all(|known| known.name != binding.name)
                {
                    self.create_buffer(pass, &binding.name, layout, *access, buffer_usage(*texels), &mut elements)?;
                }
            }
        }
        Ok(())
    }

    fn create_buffer(
        &mut self,
        pass: &Planned,
        name: &str,
        layout: &BufferLayout,
        access: Access,
        usage: BufferUsageFlags,
        elements: &mut Option<u64>,
    ) -> Result<()> {
        let most = self.resources.device.adapter.storage_bytes.min(limits::BUFFER_BYTES.most);
        let too_large = |bytes: u64| {
            usage_error!("'{name}' would have {bytes} bytes, and the limit here is {most}; give fewer :elements=N")
        };
        let bytes = match pass.file_for(name) {
            Some(path) => contents::buffer_file(path.as_ref(), name, layout)?,
            None => {
                let pixels = u64::from(self.view.size[0]) * u64::from(self.view.size[1]);
                let usual = match pass.variant.makes_image() {
                    true if access.measures => 16,
                    true => pixels.min(most / layout.open_stride().unwrap_or(1)),
                    false => 1 << 14,
                };
                match (elements.unwrap_or(usual), access.loads) {
                    (count, _) if layout.bytes(count) > most => return Err(too_large(layout.bytes(count))),
                    (count, true) => contents::seeded(name, layout, count),
                    (count, false) => vec![0; layout.bytes(count) as usize],
                }
            }
        };
        if bytes.len() as u64 > most {
            return Err(too_large(bytes.len() as u64));
        } else if let Some(stride) = layout.open_stride().filter(|_| pass.file_for(name).is_some()) {
            elements.get_or_insert((bytes.len() as u64 - layout.bytes(0)) / stride);
        }
        let is_restored = is_changed_in_place(self.passes, name);
        let mut upload =
            |name: &str| self.resources.uploader.buffer(name, usage | BufferUsageFlags::TRANSFER_SRC, &bytes);
        let working = self.state.buffers.push_mut(upload(name)?).clone();
        if is_restored {
            let saved = upload(&format!("{name}, as the last frame left it"))?;
            self.state.carried_buffers.push(Carried { working, start: Some(saved.clone()), saved });
        }
        Ok(())
    }

    /// A storage image or a texture of integers that no pass writes: a file at its own size, or the model's map at the output's.
    pub fn read_only_image(
        &mut self,
        pass: &Planned,
        needs: &Needs,
        binding: &Binding,
        format: StorageFormat,
    ) -> Result<Rc<Image>> {
        let (effect, name) = (&pass.variant.effect, &binding.name);
        let declared = effect.declared.textures.iter().position(|texture| texture.name == *name);
        let source = declared.map(|index| ImageSource::embedded(name, effect.texture_files[index].clone()));
        let (size, bytes) =
            match (source.or(pass.file_for(name).map(|path| ImageSource::file(path.into()))), binding.source) {
                (Some(source), _) => image_texels(&Texture::plain(source, None), TextureRequest::PLAIN, format, None)?,
                (None, Source::Map(kind))
                    if let Some(map) = self
                        .scene
                        .parts
                        .first()
                        .and_then(|part| needs.map(kind, &self.scene.materials[part.material])) =>
                {
                    image_texels(&map.texture, needs.wanted(kind, false).request, format, Some(self.view.size))?
                }
                _ => (
                    self.view.size,
                    contents::texels(
                        format,
                        std::iter::repeat_n([1.0; 4], (self.view.size[0] * self.view.size[1]) as usize),
                    ),
                ),
            };
        let spec = ImageSpec::new(size, vulkan_format(format), Usage::STORAGE | Usage::SAMPLED);
        check_spec(&self.resources.device, name, &spec)?;
        self.resources.uploader.image_as(name, spec, &[vec![&bytes]])
    }
}
