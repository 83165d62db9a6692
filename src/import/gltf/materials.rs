//! glTF's materials, textures and samplers.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::buffers::{Buffers, decode_data_uri, locate_uri};
use super::document::{self, TextureUse, item};
use super::glossy;
use crate::error::{Result, failure};
use crate::scene::Model;
use crate::scene::material::{Alpha, Map, Material, Physical, Sampling, Wrap};
use crate::texture::{ImageSource, Relief, Texture};

/// The document's materials, and then the default one.
pub fn read(buffers: &Buffers, path: &Path, model: &mut Model) -> Vec<Material> {
    let mut maps = Maps { buffers, path, model, textures: HashMap::new() };
    let default = document::Material { name: Some("default".to_owned()), ..document::Material::default() };
    let all = buffers.document.materials.iter().chain([&default]).enumerate();
    let materials: Vec<Material> = all.map(|(index, written)| maps.material(index, written)).collect();
    let document = buffers.document;
    let others = document.materials.iter().flat_map(|material| material.extensions.others.keys());
    // One that is required has had its note.
    let dropped: BTreeSet<&str> =
        others.filter(|name| !document.extensions_required.contains(name)).map(String::as_str).collect();
    if !dropped.is_empty() {
        model
            .warnings
            .push(format!("its materials use {}, which normlab does not draw", Vec::from_iter(dropped).join(", ")));
    }
    materials
}

struct Maps<'a, 'file> {
    buffers: &'a Buffers<'file>,
    path: &'a Path,
    model: &'a mut Model,
    /// By image, and whether it is a normal map.
    textures: HashMap<(usize, bool), Arc<Texture>>,
}

impl Maps<'_, '_> {
    fn material(&mut self, index: usize, written: &document::Material) -> Material {
        let mut material = Material {
            name: written.name.clone().unwrap_or_else(|| format!("material {index}")),
            color: written.base().and_then(|base| base.base_color_factor).map_or(Vec4::ONE, Vec4::from),
            encoded: false,
            alpha: match written.alpha_mode.as_str() {
                "MASK" => Alpha::Mask(written.alpha_cutoff.unwrap_or(0.5).max(0.0)),
                "BLEND" => Alpha::Blend,
                _ => Alpha::Opaque,
            },
            two_sided: written.double_sided,
            albedo: self.map_or_warning(written.albedo_texture(), false),
            normal: self.map_or_warning(written.normal_texture.as_ref(), true),
            normal_scale: written.normal_texture.as_ref().and_then(|texture| texture.scale).unwrap_or(1.0),
            physical: self.physical(written),
        };
        if let Some(terms) = written.glossy() {
            glossy::convert(&mut material, terms, self.map_or_warning(written.specular_texture(), false));
        }
        material
    }

    fn physical(&mut self, written: &document::Material) -> Physical {
        let base = written.pbr_metallic_roughness.as_ref();
        let emission = written.emissive_factor.first_chunk().map_or(Vec3::ZERO, |&rgb| rgb.into());
        Physical {
            metallic: base.and_then(|base| base.metallic_factor).unwrap_or(1.0),
            roughness: base.and_then(|base| base.roughness_factor).unwrap_or(1.0),
            metal_rough_map: self.map_or_warning(written.metal_rough_texture(), false),
            occlusion_strength: written.occlusion_texture.as_ref().and_then(|map| map.strength).unwrap_or(1.0),
            occlusion_map: self.map_or_warning(written.occlusion_texture.as_ref(), false),
            emission: emission * written.extensions.glow.emissive_strength.unwrap_or(1.0),
            emission_map: self.map_or_warning(written.emissive_texture.as_ref(), false),
        }
    }

    fn map_or_warning(&mut self, used: Option<&TextureUse>, relief: bool) -> Option<Map> {
        let index = used?.index;
        self.map(index, relief).map_err(|error| self.model.warnings.push(format!("texture {index}: {error}"))).ok()
    }

    fn map(&mut self, index: usize, relief: bool) -> Result<Map> {
        let document = self.buffers.document;
        let written = item(&document.textures, index, "texture")?;
        let image = written
            .extensions
            .basis
            .source
            .or(written.extensions.webp.source)
            .or(written.source)
            .or(written.extensions.dds.source);
        let image = image
            .ok_or_else(|| failure!("it has no image that normlab reads; export it with PNG, JPEG, WebP or KTX2"))?;
        if !self.textures.contains_key(&(image, relief)) {
            let source = self.source(image)?;
            let texture =
                if relief { Texture::relief(source, None, Relief::default()) } else { Texture::plain(source, None) };
            self.textures.insert((image, relief), Arc::new(texture));
        }
        let sampler = written.sampler.map(|index| item(&document.samplers, index, "sampler")).transpose()?;
        Ok(Map {
            texture: self.textures[&(image, relief)].clone(),
            sampling: sampler.map(sampling).unwrap_or_default(),
        })
    }

    fn source(&mut self, index: usize) -> Result<ImageSource> {
        let image = item(&self.buffers.document.images, index, "image")?;
        let name = image.name.clone().unwrap_or_else(|| format!("image {index}"));
        match (&image.uri, image.buffer_view) {
            (_, Some(view)) => {
                let (bytes, _) = self.buffers.view(view)?;
                // Many images may name the same bytes, and each takes a copy.
                self.buffers.spend(bytes.len())?;
                Ok(ImageSource::embedded(&name, bytes.to_vec()))
            }
            (Some(uri), _) if uri.starts_with("data:") => Ok(ImageSource::embedded(&name, decode_data_uri(uri)?)),
            (Some(uri), _) => locate_uri(self.path, uri, self.model).map(ImageSource::file),
            (None, None) => Err(failure!("image {index} has no data; export the model again")),
        }
    }
}

/// glTF keeps OpenGL's numbers.
fn sampling(sampler: &document::Sampler) -> Sampling {
    const NEAREST: u32 = 9728;
    const LINEAR: u32 = 9729;
    const NEAREST_MIPMAP_NEAREST: u32 = 9984;
    const NEAREST_MIPMAP_LINEAR: u32 = 9986;
    const CLAMP_TO_EDGE: u32 = 33071;
    const MIRRORED_REPEAT: u32 = 33648;
    Sampling {
        wrap: [sampler.wrap_s, sampler.wrap_t].map(|wrap| match wrap {
            CLAMP_TO_EDGE => Wrap::Clamp,
            MIRRORED_REPEAT => Wrap::Mirror,
            _ => Wrap::Repeat,
        }),
        nearest_magnified: sampler.mag_filter == NEAREST,
        nearest_minified: matches!(sampler.min_filter, NEAREST | NEAREST_MIPMAP_NEAREST | NEAREST_MIPMAP_LINEAR),
        no_mipmaps: matches!(sampler.min_filter, NEAREST | LINEAR),
        no_anisotropy: false,
    }
}
