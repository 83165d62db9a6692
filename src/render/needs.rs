//! What a pass's shaders read from a scene. Nothing else is computed, decoded or uploaded.

use std::ops::Range;
use std::sync::Arc;

use glam::Vec4;
use rayon::prelude::*;

use super::plan::{Planned, plan};
use super::textures::{TEXTURES_AT_ONCE, Wanted};
use crate::effect::Variant;
use crate::effect::declaration::Geometry;
use crate::error::Result;
use crate::flags::NORMAL_MAP;
use crate::limits;
use crate::scene::material::{Map, Material, brick_albedo};
use crate::scene::{Form, Part, Scene, View};
use crate::shader::description::{Binding, Resource, Source, Stage, TextureShape};
use crate::shader::interface;
use crate::shader::interface::{MapKind, Stream};
use crate::shader::spirv::channels::channels_read;
use crate::texture::{Abilities, Texture, TextureRequest};

pub struct Needs<'a> {
    scene: &'a Scene,
    pass: &'a Planned,
    maps: Vec<MapKind>,
    /// How many channels the shaders read of the normal map, and of the height map.
    relief_channels: [usize; 2],
    /// What all of its textures have in common.
    request: TextureRequest,
    uses_spare_relief: bool,
    uses_spare_albedo: bool,
}

/// The instances of a part that one draw call takes.
pub struct Group<'a> {
    pub part: &'a Part,
    pub part_index: usize,
    /// Among the part's own.
    pub instances: Range<usize>,
    /// The first one's place among all of the scene's.
    pub first_in_scene: usize,
    /// Mirrored instances need a pipeline with the other winding.
    pub is_mirrored: bool,
}

/// Whether colours are decoded and the result is encoded.
pub fn is_srgb(variant: &Variant, view: &View) -> bool {
    view.srgb && !variant.is_data()
}

fn is_brick(material: &Material) -> bool {
    material.albedo.as_ref().is_some_and(|map| Arc::ptr_eq(&map.texture, &brick_albedo().texture))
}

/// A shader that can rebuild z needs no more than x and y.
fn channels(pass: &Planned, kind: MapKind) -> usize {
    let mut most: usize = 1;
    for shader in pass.program.stages() {
        for binding in shader.bindings.iter().filter(|binding| binding.source == Source::Map(kind)) {
            let read = channels_read(&shader.module(), binding);
            let rebuilds_z =
                kind == MapKind::Normal && read == 3 && shader.uses_constant(interface::NORMAL_MAP_LACKS_Z);
            most = most.max(if rebuilds_z { 2 } else { read });
        }
    }
    most
}

impl<'a> Needs<'a> {
    pub fn new(scene: &'a Scene, pass: &'a Planned, view: &View, device: Abilities) -> Self {
        // A sampler that a parameter gives a file, and a cube map, take nothing from the model.
        let is_the_models = |binding: &&Binding| {
            let has_own_stand_in = matches!(
                binding.resource,
                Resource::Texture { shape: TextureShape::Cube | TextureShape::CubeArray | TextureShape::Volume, .. }
                    | Resource::Texture { is_depth: true, .. }
            );
            !has_own_stand_in && pass.file_for(&binding.name).is_none()
        };
        let is_read = |kind: &MapKind| {
            pass.program.bindings().filter(is_the_models).any(|binding| binding.source == Source::Map(*kind))
        };
        let maps: Vec<MapKind> = MapKind::ALL.into_iter().filter(is_read).collect();
        let reads_relief = maps.contains(&MapKind::Normal) || maps.contains(&MapKind::Height);
        // A shader that asks whether there is a normal map can do without one.
        let takes_bricks =
            !pass.program.last().uses_constant(MapKind::Normal.constant()) || scene.materials.iter().all(is_brick);
        let uses_spare_relief = takes_bricks
            && reads_relief
            && scene.parts.iter().all(|part| scene.materials[part.material].normal.is_none());
        let uses_spare_albedo = uses_spare_relief && scene.parts.iter().all(|part| part.mesh.colors.is_empty());
        let request = TextureRequest {
            format: view.texture_format,
            bottom_up: pass.declared().orientation.reads_bottom_up,
            device,
            ..TextureRequest::PLAIN
        };
        let relief_channels = [MapKind::Normal, MapKind::Height].map(|kind| channels(pass, kind));
        Self { scene, pass, maps, relief_channels, request, uses_spare_relief, uses_spare_albedo }
    }

    fn parts(&self) -> impl Iterator<Item = &'a Part> + use<'a> {
        let (scene, pass) = (self.scene, self.pass);
        let most = if pass.geometry() == Geometry::Fullscreen { 1 } else { usize::MAX };
        scene.parts.iter().filter(move |part| pass.draws(&scene.materials[part.material])).take(most)
    }

    /// One for all the instances of a part, and a second if some of them are mirrored. Where a uniform holds
    /// the model matrix, each instance is its own. They are in order of material.
    pub fn groups(&self) -> Result<Vec<Group<'a>>> {
        let one_by_one = self.pass.program.varies_by_draw();
        let mut groups: Vec<Group> = Vec::new();
        let mut before: usize = 0;
        for (part_index, part) in self.scene.parts.iter().enumerate() {
            let (plain, all) = (part.unmirrored_instances(), part.instances.len());
            let is_drawn = self.pass.draws(&self.scene.materials[part.material]);
            for (run, is_mirrored) in [(0..plain, false), (plain..all, true)].into_iter().filter(|_| is_drawn) {
                let most = if one_by_one { 1 } else { run.len().max(1) };
                groups.extend(run.step_by(most).map(|first| Group {
                    part,
                    part_index,
                    instances: first..first + most,
                    first_in_scene: before + first,
                    is_mirrored,
                }));
            }
            before += all;
        }
        if self.pass.geometry() == Geometry::Fullscreen {
            groups.truncate(1);
        } else if one_by_one {
            limits::SINGLE_DRAWS.check(groups.len()).map_err(|error| error.at(&self.scene.name))?;
        }
        groups.sort_by_key(|group| group.part.material);
        Ok(groups)
    }

    pub fn map(&self, kind: MapKind, material: &'a Material) -> Option<&'a Map> {
        let map = match kind {
            MapKind::Albedo => {
                material.albedo.as_ref().or((self.uses_spare_albedo && material.color == Vec4::ONE).then(brick_albedo))
            }
            MapKind::Normal | MapKind::Height => {
                material.normal.as_ref().or(self.uses_spare_relief.then_some(&self.scene.spare_relief))
            }
            MapKind::MetalRough => material.physical.metal_rough_map.as_ref(),
            MapKind::Occlusion => material.physical.occlusion_map.as_ref(),
            MapKind::Emission => material.physical.emission_map.as_ref(),
        };
        map.filter(|_| self.maps.contains(&kind))
    }

    /// The form in which the pass reads a texture of this kind.
    pub fn wanted(&self, kind: MapKind, srgb: bool) -> Wanted {
        let request = match kind {
            MapKind::Albedo | MapKind::Emission => TextureRequest { srgb, ..self.request },
            MapKind::MetalRough | MapKind::Occlusion => self.request,
            MapKind::Normal => TextureRequest { channels: self.relief_channels[0], ..self.request },
            MapKind::Height => TextureRequest { channels: self.relief_channels[1], height_only: true, ..self.request },
        };
        Wanted::flat(kind, request)
    }

    /// The same for an image that is not the material's.
    pub fn wanted_file(&self, kind: MapKind, srgb: bool) -> Wanted {
        let wanted = self.wanted(kind, srgb);
        Wanted { request: TextureRequest { channels: 4, ..wanted.request }, ..wanted }
    }

    pub fn form(&self, part: &Part) -> Form {
        let program = &self.pass.program;
        let reads = |stream: Stream| program.attributes().iter().any(|input| input.stream == Some(stream));
        // A shader that asks whether there is a map is taken to read its UVs and tangents only if so.
        let skips = |kind: MapKind| {
            program.stage(Stage::Vertex).is_some_and(|vertex| vertex.uses_constant(kind.constant()))
                && self.map(kind, &self.scene.materials[part.material]).is_none()
        };
        let maps_normals = !skips(MapKind::Normal);
        match self.pass.geometry() {
            Geometry::Hull => Form::Hull,
            Geometry::Stitched => Form::Stitched,
            _ if maps_normals && (reads(Stream::Tangent) || reads(Stream::Bitangent)) => Form::WithTangents,
            _ if (maps_normals && reads(Stream::NormalUv)) || (reads(Stream::Uv) && !skips(MapKind::Albedo)) => {
                Form::WithUvs
            }
            _ => Form::AsLoaded,
        }
    }

    /// Each texture once.
    pub fn textures(&self, srgb: bool) -> Vec<(&'a Arc<Texture>, Wanted)> {
        let mut textures: Vec<(&Arc<Texture>, Wanted)> = Vec::new();
        for &kind in &self.maps {
            let maps = self.parts().filter_map(|part| self.map(kind, &self.scene.materials[part.material]));
            textures.extend(maps.map(|map| (&map.texture, self.wanted(kind, srgb))));
        }
        textures.sort_by_key(|(texture, wanted)| (&texture.source.name, Arc::as_ptr(texture), wanted.kind as u8));
        textures.dedup_by_key(|(texture, wanted)| (Arc::as_ptr(texture), *wanted));
        textures
    }

    /// Makes the meshes in parallel, and says what stands in for what the model lacks.
    pub fn make_meshes(&self) {
        let parts: Vec<&Part> = self.parts().collect();
        parts.par_iter().for_each(|part| {
            // Asking now has the part find out whether it is solid, and it keeps the answer.
            rayon::join(|| part.form(self.form(part)), || self.pass.cull(part, &self.scene.materials[part.material]));
        });
        if parts.iter().any(|part| !part.has_uvs() && matches!(self.form(part), Form::WithUvs | Form::WithTangents)) {
            self.scene.warn("it has no UVs, so they are projected from the sides of a box".to_owned());
        }
        if self.uses_spare_relief && !self.scene.materials.iter().all(is_brick) {
            self.scene.warn(format!("it has no normal map, so the bricks stand in; {NORMAL_MAP} gives your own"));
        }
    }
}

/// Does the host's share of preparing a drawing. It needs no device, so it can run on another
/// thread while the device starts.
pub fn work_ahead(scene: &Scene, variant: &Variant, view: &View) {
    let passes = if variant.uses_model() { plan(scene, variant, view) } else { Vec::new() };
    crate::progress::report("tangents and textures", 0.85);
    for pass in &passes {
        let needs = Needs::new(scene, pass, view, Abilities::ALL);
        let textures = needs.textures(is_srgb(variant, view));
        let decode = |(texture, wanted): &(&Arc<Texture>, Wanted)| texture.prepare_ahead(wanted.request);
        rayon::join(|| needs.make_meshes(), || textures.par_iter().take(TEXTURES_AT_ONCE).for_each(decode));
    }
}
