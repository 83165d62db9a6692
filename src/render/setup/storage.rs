//! Creates the storage buffers and images of a drawing, and a saved copy of whatever one frame leaves for the next.

use std::rc::Rc;

use ash::vk::{BufferUsageFlags, FormatFeatureFlags, ImageUsageFlags as Usage};
use image::imageops::FilterType;

use super::builder::DrawingBuilder;
use crate::effect::{Pass, reads_last_frame};
use crate::error::{Result, failure, usage_error};
use crate::gpu::{Image, ImageSpec};
use crate::limits;
use crate::render::contents::{self, vulkan_format};
use crate::render::needs::Needs;
use crate::render::plan::Planned;
use crate::render::state::Carried;
use crate::render::targets::format_of;
use crate::shader::description::{Binding, Resource, Source};
use crate::shader::storage::{Access, BufferLayout, StorageFormat};
use crate::texture::{ImageSource, Texture, TextureRequest, most_levels, stack};

impl<'a> DrawingBuilder<'a> {
    /// What each pass does with the storage buffer or image of this name, in order.
    pub fn accesses(&self, name: &str) -> Vec<Access> {
        let of_pass = |pass: &'a Planned| {
            let named = pass.program.bindings().filter(move |binding| pass.definition().image_name(binding) == name);
            named.filter_map(|binding| binding.resource.access())
        };
        self.passes.iter().flat_map(of_pass).collect()
    }

    /// Whether a frame reads what it held, and then changes it.
    fn is_changed_in_place(&self, name: &str) -> bool {
        let accesses = self.accesses(name);
        let last_write = accesses.iter().rposition(|access| access.writes);
        last_write.is_some_and(|last| accesses[..=last].iter().any(|access| access.reads()))
    }

    pub fn create_state(&mut self) -> Result<()> {
        let passes = self.passes;
        let bindings = || passes.iter().flat_map(|pass| pass.program.bindings().map(move |binding| (pass, binding)));
        let mut elements = passes[0].variant.effect.declared.elements.map(u64::from);
        // Those with files come first, since the others take their length.
        for has_file in [true, false] {
            for (pass, binding) in
                bindings().filter(|(pass, binding)| pass.file_for(&binding.name).is_some() == has_file)
            {
                if let Resource::StorageBuffer { layout, access, .. } = &binding.resource
                    && self.state.buffers.iter().all(|known| known.name != binding.name)
                {
                    self.create_buffer(pass, &binding.name, layout, *access, &mut elements)?;
                }
            }
        }
        for (pass, binding) in bindings().filter(|(_, binding)| binding.resource.is_written_image()) {
            self.create_written_image(pass, binding)?;
        }
        let definitions: Vec<&Pass> = passes.iter().map(Planned::definition).collect();
        for (index, pass) in passes.iter().enumerate() {
            for binding in pass.program.bindings().filter(|binding| reads_last_frame(&definitions, index, binding)) {
                self.keep(pass.definition().image_name(binding))?;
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
        let is_restored = self.is_changed_in_place(name);
        let mut upload = |name: &str| {
            self.resources.uploader.buffer(
                name,
                BufferUsageFlags::STORAGE_BUFFER | BufferUsageFlags::TRANSFER_SRC,
                &bytes,
            )
        };
        let working = self.state.buffers.push_mut(upload(name)?).clone();
        if is_restored {
            self.state.carried_buffers.push(Carried {
                working,
                saved: upload(&format!("{name}, as the last frame left it"))?,
                is_restored,
            });
        }
        Ok(())
    }

    fn create_written_image(&mut self, pass: &Planned, binding: &Binding) -> Result<()> {
        let name = pass.definition().image_name(binding);
        let Resource::StorageImage { format, .. } = binding.resource else { return Ok(()) };
        if self.state.images.iter().any(|known| known.name == name) {
            return Ok(());
        } else if self
            .passes
            .iter()
            .any(|other| !other.program.dispatches() && other.target().is_some_and(|target| target.name == name))
        {
            return Err(failure!("'{name}' is both drawn to and stored to; give one of them another name"));
        }
        let size = pass.target().map_or(Ok(self.view.size), |target| self.targets.size_of(target))?;
        let own_target = pass.target().filter(|target| target.name == name);
        let chosen = own_target
            .filter(|_| !format.is_declared && !format.number.is_integer())
            .map(|target| format_of(target.format));
        let spec = ImageSpec::new(
            size,
            chosen.unwrap_or(vulkan_format(format)),
            Usage::STORAGE | Usage::SAMPLED | Usage::TRANSFER_SRC,
        );
        let spec = ImageSpec {
            levels: if own_target.is_some_and(|target| target.has_mipmaps) { most_levels(size) } else { 1 },
            ..spec
        };
        let file = pass.file_for(&binding.name).filter(|_| chosen.is_none());
        let first = file.map(|path| {
            texels(&Texture::plain(ImageSource::file(path.into()), None), TextureRequest::PLAIN, format, Some(size))
        });
        let first = first.transpose()?.map(|(_, bytes)| bytes);
        let working = self.upload_storage(name, spec, first.as_deref())?;
        self.state.images.push(working.clone());
        if self.is_changed_in_place(name) {
            let saved = self.upload_storage(&format!("{name}, as the last frame left it"), spec, first.as_deref())?;
            self.state.carried_images.push(Carried { working, saved, is_restored: true });
        }
        Ok(())
    }

    fn upload_storage(&mut self, name: &str, spec: ImageSpec, bytes: Option<&[u8]>) -> Result<Rc<Image>> {
        if !self.resources.device.format_features(spec.format).contains(FormatFeatureFlags::STORAGE_IMAGE) {
            return Err(failure!(
                "this device has no storage images of {:?}; give '{name}' another format",
                spec.format
            ));
        }
        self.resources.uploader.image_as(name, spec, bytes.map(|bytes| vec![bytes]).as_slice())
    }

    /// Makes the copy that holds an image as the last frame left it. It starts at zero.
    fn keep(&mut self, name: &str) -> Result<()> {
        if self.state.carried_images.iter().any(|known| known.working.name == name) {
            return Ok(());
        }
        let drawer = self
            .passes
            .iter()
            .find(|pass| !pass.program.dispatches() && pass.target().is_some_and(|target| target.name == name));
        let working =
            match (self.state.images.iter().find(|image| image.name == name), drawer.and_then(Planned::target)) {
                (Some(stored), _) => stored.clone(),
                (None, Some(target)) => self.targets.named(target)?,
                (None, None) => {
                    return Err(failure!(
                        "'{name}' is a depth, which is not kept for the next frame; draw it to a target of r32f"
                    ));
                }
            };
        let spec = ImageSpec { usage: working.spec.usage & !Usage::COLOR_ATTACHMENT, ..working.spec };
        let saved = self.resources.uploader.image_as(&format!("{name}, as the last frame left it"), spec, &[])?;
        // A discarded fragment leaves what the last frame drew.
        let is_restored = drawer.is_some_and(|pass| {
            pass.declared().keep && !pass.variant.draws_triangles() && pass.program.last().makes_holes()
        });
        self.state.carried_images.push(Carried { working, saved, is_restored });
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
                (Some(source), _) => texels(&Texture::plain(source, None), TextureRequest::PLAIN, format, None)?,
                (None, Source::Map(kind))
                    if let Some(map) = self
                        .scene
                        .parts
                        .first()
                        .and_then(|part| needs.map(kind, &self.scene.materials[part.material])) =>
                {
                    texels(&map.texture, needs.wanted(kind, false).request, format, Some(self.view.size))?
                }
                _ => (
                    self.view.size,
                    contents::texels(
                        format,
                        std::iter::repeat_n([1.0; 4], (self.view.size[0] * self.view.size[1]) as usize),
                    ),
                ),
            };
        if size[0].max(size[1]) > self.resources.device.adapter.max_image_side {
            return Err(failure!("the file of '{name}' is too large for this device; save it smaller"));
        }
        self.upload_storage(
            name,
            ImageSpec::new(size, vulkan_format(format), Usage::STORAGE | Usage::SAMPLED),
            Some(&bytes),
        )
    }
}

/// The texture's size, or else `size`, and its texels in this format.
fn texels(
    texture: &Texture,
    request: TextureRequest,
    format: StorageFormat,
    size: Option<[u32; 2]>,
) -> Result<([u32; 2], Vec<u8>)> {
    let mut image = match texture.is_relief() {
        true => image::DynamicImage::from(stack::pixels(texture, request)?).into_rgba32f(),
        false => texture.source.decode()?.images.swap_remove(0).into_rgba32f(),
    };
    if let Some([width, height]) = size.filter(|&size| image.dimensions() != size.into()) {
        image = image::imageops::resize(&image, width, height, FilterType::Triangle);
    }
    Ok((image.dimensions().into(), contents::texels(format, image.pixels().map(|pixel| pixel.0))))
}
