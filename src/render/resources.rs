//! Meshes, textures and pipelines on the GPU. Each is made once, and shared by all drawings.

use std::rc::Rc;
use std::sync::Arc;

use ash::vk::{self, BufferUsageFlags as Usage};
use bytemuck::cast_slice;
use glam::Vec4;

use super::cache::Cache;
use super::pose::{SkinStream, skin_stream};
use super::targets::Targets;
use super::textures::Textures;
use super::uniforms::{InstanceData, decoded};
use crate::error::Result;
use crate::gpu::Topology;
use crate::shader::program::Program;

use crate::gpu::{Buffer, Device, Indices, Layout, Pipeline, PipelineState, SamplerSpec, TextureSampler, Uploader};
use crate::scene::Scene;
use crate::scene::camera::to_unit_sphere;
use crate::scene::material::{Sampling, Wrap};
use crate::scene::mesh::Mesh;
use crate::shader::interface::Stream;

const ANISOTROPY: u32 = 8;

pub struct Resources {
    pub device: Rc<Device>,
    pub uploader: Uploader,
    /// These three are kept by their program.
    pub programs: Cache<(), Arc<Program>>,
    pub layouts: Cache<(), Rc<Layout>>,
    pub pipelines: Cache<PipelineState, Rc<Pipeline>>,
    pub textures: Textures,
    uploaded: Uploaded,
    samplers: Vec<(SamplerSpec, Rc<TextureSampler>)>,
    pub targets: Targets,
}

#[derive(Default)]
struct Uploaded {
    /// By the stream's address, and whether its colours were decoded.
    streams: Cache<(usize, bool), Rc<Buffer>>,
    skins: Cache<SkinStream, Rc<Buffer>>,
    indices: Cache<Topology, Indices>,
    instances: Cache<(), Rc<Buffer>>,
    ones: Option<Rc<Buffer>>,
}

impl Resources {
    pub fn new(device: &Rc<Device>) -> Result<Self> {
        let (programs, layouts, pipelines, uploaded, samplers, targets) = Default::default();
        Ok(Self {
            device: device.clone(),
            uploader: Uploader::new(device)?,
            textures: Textures::new(device),
            programs,
            layouts,
            pipelines,
            uploaded,
            samplers,
            targets,
        })
    }

    pub fn drop_unused(&mut self) {
        self.programs.drop_unused();
        self.layouts.drop_unused();
        self.pipelines.drop_unused();
        self.uploaded.streams.drop_unused();
        self.uploaded.skins.drop_unused();
        self.uploaded.indices.drop_unused();
        self.uploaded.instances.drop_unused();
        self.textures.drop_unused();
    }

    pub fn forget_uploads(&mut self) {
        (self.uploaded, self.textures) = (Uploaded::default(), Textures::new(&self.device));
    }

    /// The buffer and its stride. A stream that the mesh lacks is all ones, with a stride of 0.
    pub fn stream(&mut self, mesh: &Arc<Mesh>, stream: Stream, decode_colors: bool) -> Result<(Rc<Buffer>, u32)> {
        let name = stream.name();
        let bytes: &[u8] = match stream {
            Stream::Position => cast_slice(&mesh.positions),
            Stream::Normal => cast_slice(&mesh.normals),
            Stream::Uv => cast_slice(&mesh.uvs),
            Stream::Color => cast_slice(&mesh.colors),
            Stream::Tangent => cast_slice(&mesh.tangents),
            Stream::NormalUv => cast_slice(mesh.normal_map_uvs()),
            Stream::MetalRoughUv => cast_slice(mesh.or_main_uvs(&mesh.metal_rough_uvs)),
            Stream::OcclusionUv => cast_slice(mesh.or_main_uvs(&mesh.occlusion_uvs)),
            Stream::EmissionUv => cast_slice(mesh.or_main_uvs(&mesh.emission_uvs)),
            Stream::Push => cast_slice(&mesh.pushes),
            Stream::CornerUv => cast_slice(&mesh.corner_uvs),
            Stream::EdgeUvs => cast_slice(&mesh.edge_uvs),
            Stream::Joints(_) | Stream::Weights(_) => {
                unreachable!("those depend on the shader, and come from `skin_stream`")
            }
            Stream::Bitangent => {
                let upload = || self.uploader.buffer(name, Usage::VERTEX_BUFFER, cast_slice(&mesh.bitangents()));
                return Ok((self.uploaded.streams.get_or_make(mesh, (0, false), upload)?, 4 * stream.components()));
            }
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

    pub fn skin_stream(&mut self, mesh: &Arc<Mesh>, wanted: SkinStream) -> Result<Rc<Buffer>> {
        let upload =
            || self.uploader.buffer(wanted.stream.name(), Usage::VERTEX_BUFFER, cast_slice(&skin_stream(mesh, wanted)));
        self.uploaded.skins.get_or_make(mesh, wanted, upload)
    }

    /// Each triangle gives three lines, or one patch. A patch of four has the last corner twice, which leaves the same
    /// triangle whether a shader counts its corners round the edge or row by row.
    pub fn indices(&mut self, mesh: &Arc<Mesh>, topology: Topology) -> Result<Indices> {
        self.uploaded.indices.get_or_make(mesh, topology, || {
            let triangles = mesh.triangles().iter();
            let indices: Vec<u32> = match topology {
                Topology::Points => (0..mesh.positions.len() as u32).collect(),
                Topology::Lines => triangles.flat_map(|&[a, b, c]| [a, b, b, c, c, a]).collect(),
                Topology::Patches(4) => triangles.flat_map(|&[a, b, c]| [a, b, c, c]).collect(),
                Topology::Triangles | Topology::Strip | Topology::Patches(_) => {
                    return self.uploader.indices(&mesh.indices);
                }
            };
            self.uploader.indices(&indices)
        })
    }

    /// Every part's instances, one part after another.
    pub fn instances(&mut self, scene: &Scene) -> Result<Rc<Buffer>> {
        self.uploaded.instances.get_or_make(&scene.parts, (), || {
            let places = scene.parts.iter().flat_map(|part| &part.instances);
            let instances: Vec<InstanceData> =
                places.map(|&place| InstanceData::new(to_unit_sphere(&scene.bounds) * place)).collect();
            self.uploader.buffer("instances", Usage::VERTEX_BUFFER, cast_slice(&instances))
        })
    }

    pub fn sampler(&mut self, sampling: Sampling, compare: Option<vk::CompareOp>) -> Result<Rc<TextureSampler>> {
        let filter = |nearest: bool| if nearest { vk::Filter::NEAREST } else { vk::Filter::LINEAR };
        let smooth =
            !(sampling.nearest_magnified || sampling.nearest_minified || sampling.no_mipmaps || sampling.no_anisotropy);
        let spec = SamplerSpec {
            wrap: sampling.wrap.map(|wrap| match wrap {
                Wrap::Repeat => vk::SamplerAddressMode::REPEAT,
                Wrap::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
                Wrap::Border => vk::SamplerAddressMode::CLAMP_TO_BORDER,
                Wrap::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
            }),
            magnify: filter(sampling.nearest_magnified),
            minify: filter(sampling.nearest_minified),
            mipmaps: !sampling.no_mipmaps,
            anisotropy: if smooth { ANISOTROPY } else { 1 },
            compare,
        };
        if let Some((_, sampler)) = self.samplers.iter().find(|(known, _)| *known == spec) {
            return Ok(sampler.clone());
        }
        let sampler = TextureSampler::new(&self.device, spec)?;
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
