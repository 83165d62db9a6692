//! Which image each texture of a pass reads, and through which sampler.

use std::collections::BTreeMap;
use std::rc::Rc;

use ash::vk::{CompareOp, Format, FormatFeatureFlags};

use super::builder::{DrawingBuilder, Site};
use crate::effect::sampler::{self, Filter, SamplerDeclaration};
use crate::error::{Result, failure, usage_error};
use crate::gpu::{Bound, Image, TextureSampler};
use crate::render::contents::vulkan_format;
use crate::render::description::ImageId;
use crate::render::needs::Needs;
use crate::render::plan::{Planned, Role};
use crate::render::textures::{TextureUsed, Wanted};
use crate::scene::material::{Sampling, Wrap, brick_albedo};
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::{Binding, Resource, Shader, Source, TextureShape};
use crate::shader::interface::{DEPTH_SUFFIX, MapKind};
use crate::shader::pixel_format::PixelFormat;
use crate::shader::storage::StorageFormat;
use crate::texture::ImageSource;

const SHADOW_SAMPLING: Sampling = Sampling {
    wrap: [Wrap::Clamp; 2],
    nearest_magnified: false,
    nearest_minified: false,
    no_mipmaps: true,
    no_anisotropy: true,
};

/// With whatever the pass's own `[[pass.sampler]]` says.
fn as_declared(mut sampling: Sampling, declared: Option<&SamplerDeclaration>) -> Sampling {
    if let Some(filter) = declared.and_then(|declared| declared.filter) {
        let nearest = filter == Filter::Nearest;
        sampling = Sampling {
            nearest_magnified: nearest,
            nearest_minified: nearest,
            no_mipmaps: filter != Filter::Mipmap,
            no_anisotropy: true,
            ..sampling
        };
    }
    let chosen = declared.map_or([None; 2], |declared| [declared.wrap, declared.wrap_v.or(declared.wrap)]);
    for (wrap, chosen) in sampling.wrap.iter_mut().zip(chosen) {
        *wrap = match chosen {
            None => *wrap,
            Some(sampler::Wrap::Clamp) => Wrap::Clamp,
            Some(sampler::Wrap::Repeat) => Wrap::Repeat,
            Some(sampler::Wrap::Mirror) => Wrap::Mirror,
            Some(sampler::Wrap::Border) => Wrap::Border,
        };
    }
    sampling
}

impl DrawingBuilder<'_> {
    /// The image of this binding, if some pass writes it.
    fn written_image(&self, site: &Site, binding: &Binding) -> Option<Rc<Image>> {
        site.described.bound.get(&binding.name).map(|&image| self.images[image].clone())
    }

    pub fn storage_image(&mut self, site: &Site, binding: &Binding, format: StorageFormat) -> Result<Rc<Image>> {
        let image = match self.written_image(site, binding) {
            Some(image)
                if image.spec.is_depth() || (format.is_declared && image.spec.format != vulkan_format(format)) =>
            {
                return Err(failure!(
                    "{}: '{}' is {:?}; declare it so, or read it through a sampler",
                    site.pass.program.last().file,
                    binding.name,
                    image.spec.format
                ));
            }
            Some(image) => image,
            None => self.read_only_image(site.pass, site.needs, binding, format)?,
        };
        self.texture_sizes.insert(binding.name.clone(), image.spec.size);
        Ok(image)
    }

    /// A file of integers as it is stored, or else the levels of any image.
    fn integer_texture(&mut self, site: &Site, binding: &Binding, format: StorageFormat) -> Result<Rc<Image>> {
        if let Some(path) = site.pass.file_for(&binding.name) {
            let (resources, wanted) = (&mut *self.resources, site.needs.wanted_file(MapKind::Albedo, false));
            let image = resources.textures.file(
                &mut resources.uploader,
                self.scene,
                &site.pass.variant.effect,
                path,
                wanted,
            )?;
            let has_its_sign = |other: PixelFormat| matches!(other, PixelFormat::Plain(own) if own.number.kind == format.number.kind && vulkan_format(own) == image.spec.format);
            if image.spec.is_integer() && !PixelFormat::all().into_iter().any(has_its_sign) {
                return Err(failure!(
                    "{path}: '{}' cannot read {:?}; save it with the other sign",
                    binding.name,
                    image.spec.format
                ));
            } else if image.spec.is_integer() {
                return Ok(image);
            }
        }
        self.read_only_image(site.pass, site.needs, binding, format)
    }

    /// An element of an array may have a file of its own.
    pub fn textures(&mut self, site: &Site, binding: &Binding, material: usize) -> Result<Bound> {
        let element = |index: u32| Binding { name: format!("{}[{index}]", binding.name), ..binding.clone() };
        let has_file = |element: &Binding| site.pass.file_for(&element.name).is_some();
        if !(0..binding.count).any(|index| binding.count > 1 && has_file(&element(index))) {
            return self.texture(site, binding, material);
        }
        let mut all: Vec<Bound> = Vec::new();
        for element in (0..binding.count).map(element) {
            all.push(self.texture(site, if has_file(&element) { &element } else { binding }, material)?);
        }
        Ok(Bound::Elements(all))
    }

    fn texture(&mut self, site: &Site, binding: &Binding, material: usize) -> Result<Bound> {
        let (pass, declared) = (site.pass, site.pass.declared().sampler(&binding.name));
        let Resource::Texture { shape, is_depth, compares, integers, .. } = binding.resource else {
            unreachable!("the caller has seen to the rest")
        };
        let (image, sampling) = match self.written_image(site, binding) {
            written if let Some(format) = integers => {
                let holds_floats = |&image: &ImageId| self.frame.images[image].format.integer().is_none();
                if site.described.bound.get(&binding.name).is_some_and(holds_floats) {
                    return Err(failure!(
                        "{}: '{}' holds floats; read it through a sampler2D",
                        pass.program.last().file,
                        binding.name
                    ));
                }
                // Integers cannot be filtered.
                let nearest = Sampling {
                    nearest_magnified: true,
                    nearest_minified: true,
                    no_mipmaps: true,
                    no_anisotropy: true,
                    ..Sampling::default()
                };
                (written.map_or_else(|| self.integer_texture(site, binding, format), Ok)?, nearest)
            }
            Some(image) if shape != TextureShape::Flat || (compares && !image.spec.is_depth()) => {
                return Err(failure!(
                    "{}: '{}' is a target; read it through a sampler2D",
                    pass.program.last().file,
                    binding.name
                ));
            }
            Some(image) => {
                let sampling = self.target_sampling(&image, pass.role, declared);
                (image, sampling)
            }
            None => {
                let (image, sampling) = self.uploaded_texture(
                    pass,
                    site.needs,
                    binding,
                    Wanted { shape, is_depth, ..site.needs.wanted_file(kind_of(binding), self.srgb) },
                    material,
                )?;
                if image.spec.is_integer() {
                    return Err(failure!(
                        "{}: it holds integers, and '{}' reads floats; use a usampler2D",
                        image.name,
                        binding.name
                    ));
                }
                let used = TextureUsed::new(&binding.name, &image);
                if !self.textures.contains(&used) {
                    self.textures.push(used);
                }
                let sampling =
                    self.as_able(as_declared(if is_depth { SHADOW_SAMPLING } else { sampling }, declared), &image);
                (image, sampling)
            }
        };
        self.texture_sizes.entry(binding.name.clone()).or_insert(image.spec.size);
        let sampler = match compares {
            true => self.resources.sampler(SHADOW_SAMPLING, Some(self.shadow_test(pass)))?,
            false => self.resources.sampler(sampling, None)?,
        };
        Ok(Bound::Texture(image, sampler))
    }

    pub fn lone_sampler(&mut self, pass: &Planned, binding: &Binding, compares: bool) -> Result<Rc<TextureSampler>> {
        let sampling = if compares { SHADOW_SAMPLING } else { Sampling::default() };
        self.resources.sampler(
            as_declared(sampling, pass.declared().sampler(&binding.name)),
            compares.then(|| self.shadow_test(pass)),
        )
    }

    /// A place is lit where it is no further than the map's depth, whichever way that runs.
    fn shadow_test(&self, pass: &Planned) -> CompareOp {
        let reads_depth_of = |other: &&Planned| {
            let is_it = |binding: &Binding| {
                other.target().is_some_and(|target| {
                    pass.definition().image_name(binding).strip_suffix(DEPTH_SUFFIX) == Some(&target.name)
                })
            };
            pass.program.bindings().any(is_it)
        };
        match self.passes.iter().find(reads_depth_of) {
            Some(caster) if !caster.declared().orientation.forward_depth => CompareOp::GREATER_OR_EQUAL,
            _ => CompareOp::LESS_OR_EQUAL,
        }
    }

    /// Not every device can filter 32-bit floats, so `r32f` is filtered only where a sampler asks for it.
    fn target_sampling(&self, image: &Image, role: Role, declared: Option<&SamplerDeclaration>) -> Sampling {
        let format = image.spec.format;
        let nearest = image.spec.is_depth() || format == Format::R32_SFLOAT || role == Role::Composite;
        let wanted = as_declared(
            Sampling { nearest_magnified: nearest, nearest_minified: nearest, ..SHADOW_SAMPLING },
            declared,
        );
        self.as_able(wanted, image)
    }

    /// With no filtering where the device has none for this image.
    fn as_able(&self, wanted: Sampling, image: &Image) -> Sampling {
        let format = image.spec.format;
        if self.resources.device.format_features(format).contains(FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR) {
            return wanted;
        } else if !wanted.nearest_magnified && format == Format::R32G32B32A32_SFLOAT {
            self.scene.warn(format!(
                "this device cannot filter 32-bit floats, so '{}' is read at its nearest texel",
                image.name
            ));
        }
        Sampling { nearest_magnified: true, nearest_minified: true, no_mipmaps: true, ..wanted }
    }

    fn uploaded_texture(
        &mut self,
        pass: &Planned,
        needs: &Needs,
        binding: &Binding,
        mut wanted: Wanted,
        material: usize,
    ) -> Result<(Rc<Image>, Sampling)> {
        let (scene, effect, resources) = (self.scene, &pass.variant.effect, &mut *self.resources);
        let (textures, uploader) = (&mut resources.textures, &mut resources.uploader);
        let sampler = pass.declared().sampler(&binding.name);
        wanted.request.bottom_up = sampler
            .and_then(|sampler| sampler.flip)
            .unwrap_or(wanted.request.bottom_up && wanted.shape == TextureShape::Flat);
        wanted.overrules_color_space = sampler.is_some_and(|sampler| sampler.srgb.is_some());
        wanted.request.srgb = sampler.and_then(|sampler| sampler.srgb).unwrap_or(wanted.request.srgb);
        let declared = effect.declared.textures.iter().position(|texture| texture.name == binding.name);
        let image = match (declared, pass.file_for(&binding.name), binding.source) {
            (Some(index), ..) => textures.declared(uploader, scene, effect, index, wanted)?,
            (_, Some(path), _) => textures.file(uploader, scene, effect, path, wanted)?,
            _ if let Some(size) = sampler.and_then(|sampler| sampler.zeros).filter(|_| !wanted.is_stacked()) => {
                let size = size.map(|side| side.clamp(1, 4096));
                uploader.image("zeros", Format::R8_UNORM, size, vec![&vec![0; (size[0] * size[1]) as usize]])?
            }
            _ if wanted.is_depth || wanted.shape.is_cube() || wanted.shape == TextureShape::Volume => {
                textures.built_in(uploader, wanted)?
            }
            (.., Source::Map(kind)) => match needs.map(kind, &scene.materials[material]) {
                Some(map) => {
                    return Ok((
                        textures.map(
                            uploader,
                            scene,
                            &map.texture,
                            Wanted { shape: wanted.shape, ..needs.wanted(kind, self.srgb) },
                        )?,
                        map.sampling,
                    ));
                }
                None if wanted.is_stacked() => textures.built_in(uploader, wanted)?,
                None => textures.stand_in(uploader, kind)?,
            },
            _ if sampler.is_some_and(|sampler| sampler.target.is_none()) => {
                textures.map(uploader, scene, &brick_albedo().texture, wanted)?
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

    /// The sizes that a pass asks for of textures whose texels it does not read.
    pub fn unread_sizes(&self, pass: &Planned) -> Result<BTreeMap<String, [u32; 2]>> {
        let mut sizes: BTreeMap<String, [u32; 2]> = BTreeMap::new();
        for member in pass.program.stages().iter().flat_map(Shader::param_members) {
            let Some(BuiltInUniform::TextureSize(name)) = &member.built_in else { continue };
            if pass.program.bindings().all(|binding| binding.name != *name) {
                let of_file = pass.file_for(name).map(|path| ImageSource::file(path.into()).size()).transpose()?;
                sizes.extend(
                    of_file
                        .or(pass.declared().sampler(name).and_then(|sampler| sampler.zeros))
                        .map(|size| (name.clone(), size)),
                );
            }
        }
        Ok(sizes)
    }
}

fn kind_of(binding: &Binding) -> MapKind {
    if let Source::Map(kind) = binding.source { kind } else { MapKind::Albedo }
}
