//! Meshes, textures and pipelines on the GPU. Each is made once, and shared by all drawings.

use std::rc::{Rc, Weak};
use std::sync::Arc;

use ash::vk::{self, BufferUsageFlags as Usage, Format};
use bytemuck::cast_slice;
use glam::Vec4;
use image::RgbaImage;
use rayon::prelude::*;

use super::cache::Cache;
use super::needs::TEXTURES_AT_ONCE;
use super::targets::Targets;
use super::uniforms::{Instance, decoded};
use crate::effect::Effect;
use crate::effect::interface::Stream;
use crate::error::{Result, wrong_call};
use crate::gpu::{Buffer, Device, Image, Indices, Layout, Pipeline, PipelineState, Sampler, SamplerSpec, Uploader};
use crate::scene::camera::to_unit_sphere;
use crate::scene::material::{Sampling, Wrap};
use crate::scene::mesh::Mesh;
use crate::scene::texture::{Source, Texture};
use crate::scene::{Scene, View};

const ANISOTROPY: u32 = 8;

pub struct Resources {
    pub device: Rc<Device>,
    pub uploader: Uploader,
    /// These two are kept by their program.
    pub layouts: Cache<(), Rc<Layout>>,
    pub pipelines: Cache<PipelineState, Rc<Pipeline>>,
    uploaded: Uploaded,
    samplers: Vec<(SamplerSpec, Rc<Sampler>)>,
    targets: Vec<Weak<Targets>>,
}

#[derive(Default)]
struct Uploaded {
    /// By the stream's address, and whether its colours were decoded.
    streams: Cache<(usize, bool), Rc<Buffer>>,
    indices: Cache<(), Indices>,
    instances: Cache<(), Rc<Buffer>>,
    /// With whether its alpha is 1 everywhere.
    textures: Cache<bool, (Rc<Image>, bool)>,
    effect_textures: Cache<(usize, bool), Rc<Image>>,
    stand_ins: [Option<Rc<Image>>; 2],
    ones: Option<Rc<Buffer>>,
}

impl Resources {
    pub fn new(device: &Rc<Device>) -> Result<Self> {
        let (layouts, pipelines, uploaded, samplers, targets) = Default::default();
        Ok(Self {
            device: device.clone(),
            uploader: Uploader::new(device)?,
            layouts,
            pipelines,
            uploaded,
            samplers,
            targets,
        })
    }

    pub fn drop_unused(&mut self) {
        self.layouts.drop_unused();
        self.pipelines.drop_unused();
        self.uploaded.streams.drop_unused();
        self.uploaded.indices.drop_unused();
        self.uploaded.instances.drop_unused();
        self.uploaded.textures.drop_unused();
        self.uploaded.effect_textures.drop_unused();
        self.targets.retain(|targets| targets.strong_count() > 0);
    }

    pub fn forget_uploads(&mut self) {
        self.uploaded = Uploaded::default();
    }

    pub fn targets(&mut self, view: &View) -> Result<Rc<Targets>> {
        let adapter = &self.device.adapter;
        let samples = adapter.samples(view.msaa)?;
        if view.size.iter().any(|&side| side > adapter.max_image_side) {
            return Err(wrong_call!(
                "{} has a limit of {} pixels a side; give a smaller View::size",
                adapter.name,
                adapter.max_image_side
            ));
        }
        let shared = self
            .targets
            .iter()
            .filter_map(Weak::upgrade)
            .find(|targets| (targets.size, targets.samples, targets.lane) == (view.size, samples, view.lane));
        Ok(shared.unwrap_or_else(|| {
            let targets = Rc::new(Targets::new(&self.device, view.size, samples, view.lane));
            self.targets.push(Rc::downgrade(&targets));
            targets
        }))
    }

    /// The buffer and its stride. A stream that the mesh lacks is all ones, with a stride of 0.
    pub fn stream(&mut self, mesh: &Arc<Mesh>, stream: Stream, decode_colors: bool) -> Result<(Rc<Buffer>, u32)> {
        let (name, bytes): (&str, &[u8]) = match stream {
            Stream::Position => ("positions", cast_slice(&mesh.positions)),
            Stream::Normal => ("normals", cast_slice(&mesh.normals)),
            Stream::Uv => ("uvs", cast_slice(&mesh.uvs)),
            Stream::Color => ("colors", cast_slice(&mesh.colors)),
            Stream::Tangent => ("tangents", cast_slice(&mesh.tangents)),
            Stream::NormalUv => ("uvs", cast_slice(mesh.normal_map_uvs())),
        };
        let uploader = &mut self.uploader;
        if bytes.is_empty() {
            return Ok((
                once(&mut self.uploaded.ones, || {
                    uploader.buffer("ones", Usage::VERTEX_BUFFER, cast_slice(&[Vec4::ONE]))
                })?,
                0,
            ));
        }
        let decode = decode_colors && stream == Stream::Color;
        let buffer = self.uploaded.streams.get_or_make(mesh, (bytes.as_ptr().addr(), decode), || {
            let linear: Vec<Vec4> =
                if decode { mesh.colors.iter().copied().map(decoded).collect() } else { Vec::new() };
            uploader.buffer(name, Usage::VERTEX_BUFFER, if decode { cast_slice(&linear) } else { bytes })
        })?;
        Ok((buffer, 4 * stream.components()))
    }

    pub fn indices(&mut self, mesh: &Arc<Mesh>) -> Result<Indices> {
        self.uploaded.indices.get_or_make(mesh, (), || self.uploader.indices(&mesh.indices))
    }

    /// Every part's instances, one part after another.
    pub fn instances(&mut self, scene: &Scene) -> Result<Rc<Buffer>> {
        self.uploaded.instances.get_or_make(&scene.parts, (), || {
            let places = scene.parts.iter().flat_map(|part| &part.instances);
            let instances: Vec<Instance> =
                places.map(|&place| Instance::new(to_unit_sphere(&scene.bounds) * place)).collect();
            self.uploader.buffer("instances", Usage::VERTEX_BUFFER, cast_slice(&instances))
        })
    }

    /// Decodes a few at a time in parallel, and uploads those before the next few.
    pub fn load_textures(&mut self, scene: &Scene, mut textures: Vec<&Arc<Texture>>, srgb: bool) -> Result<()> {
        let encoded = |texture: &Texture| srgb && !texture.is_relief();
        textures.retain(|texture| !self.uploaded.textures.has(texture, encoded(texture)));
        for batch in textures.chunks(TEXTURES_AT_ONCE) {
            batch.par_iter().for_each(|texture| texture.decode_ahead(encoded(texture)));
            batch.iter().try_for_each(|texture| self.texture(scene, texture, srgb).map(drop))?;
        }
        Ok(())
    }

    /// Also says whether the texture's alpha is 1 everywhere.
    pub fn texture(&mut self, scene: &Scene, texture: &Arc<Texture>, srgb: bool) -> Result<(Rc<Image>, bool)> {
        let encoded = srgb && !texture.is_relief();
        self.uploaded.textures.get_or_make(texture, encoded, || {
            let levels = match texture.take_levels(encoded) {
                Err(error) if !texture.is_required() => {
                    scene.warn(error.to_string());
                    vec![Texture::stand_in(texture.is_relief())]
                }
                levels => levels?,
            };
            let opaque = levels[0].pixels().all(|pixel| pixel[3] == 255);
            Ok((
                upload_levels(&mut self.uploader, &self.device, scene, &texture.source.name, &levels, encoded)?,
                opaque,
            ))
        })
    }

    pub fn effect_texture(
        &mut self,
        scene: &Scene,
        effect: &Arc<Effect>,
        index: usize,
        srgb: bool,
    ) -> Result<Rc<Image>> {
        let declared = &effect.declared.textures[index];
        let encoded = srgb && !declared.data;
        self.uploaded.effect_textures.get_or_make(effect, (index, encoded), || {
            let source = Source::embedded(&declared.file, effect.texture_files[index].clone());
            let levels = Texture::plain(source, None).take_levels(encoded).map_err(|error| error.at(&effect.name))?;
            upload_levels(&mut self.uploader, &self.device, scene, &declared.file, &levels, encoded)
        })
    }

    pub fn stand_in(&mut self, relief: bool) -> Result<Rc<Image>> {
        let name = if relief { "flat" } else { "white" };
        let upload = || self.uploader.image(name, Format::R8G8B8A8_UNORM, [1, 1], &[&Texture::stand_in(relief)]);
        once(&mut self.uploaded.stand_ins[usize::from(relief)], upload)
    }

    pub fn sampler(&mut self, sampling: Sampling) -> Result<Rc<Sampler>> {
        let filter = |nearest: bool| if nearest { vk::Filter::NEAREST } else { vk::Filter::LINEAR };
        let smooth = !(sampling.nearest_magnified || sampling.nearest_minified || sampling.no_mipmaps);
        let spec = SamplerSpec {
            wrap: sampling.wrap.map(|wrap| match wrap {
                Wrap::Repeat => vk::SamplerAddressMode::REPEAT,
                Wrap::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
                Wrap::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
            }),
            magnify: filter(sampling.nearest_magnified),
            minify: filter(sampling.nearest_minified),
            mipmaps: !sampling.no_mipmaps,
            anisotropy: if smooth { ANISOTROPY } else { 1 },
        };
        if let Some((_, sampler)) = self.samplers.iter().find(|(known, _)| *known == spec) {
            return Ok(sampler.clone());
        }
        let sampler = Sampler::new(&self.device, spec)?;
        self.samplers.push((spec, sampler.clone()));
        Ok(sampler)
    }
}

fn once<T: Clone>(slot: &mut Option<T>, make: impl FnOnce() -> Result<T>) -> Result<T> {
    Ok(match slot {
        Some(made) => made.clone(),
        None => slot.insert(make()?).clone(),
    })
}

/// Levels too large for the device are left out.
fn upload_levels(
    uploader: &mut Uploader,
    device: &Device,
    scene: &Scene,
    name: &str,
    levels: &[RgbaImage],
    srgb: bool,
) -> Result<Rc<Image>> {
    let most = device.adapter.max_image_side;
    let fitting = &levels[levels.partition_point(|level| level.width().max(level.height()) > most)..];
    let (width, height) = fitting[0].dimensions();
    if fitting.len() < levels.len() {
        scene.warn(format!(
            "{name} is over this device's limit of {most} pixels a side, and is scaled down to {width}x{height}"
        ));
    }
    let pixels: Vec<&[u8]> = fitting.iter().map(|level| level.as_raw().as_slice()).collect();
    uploader.image(name, if srgb { Format::R8G8B8A8_SRGB } else { Format::R8G8B8A8_UNORM }, [width, height], &pixels)
}
