//! What a pass's shaders read from a scene. Nothing else is computed, decoded or uploaded.

use std::ops::Range;
use std::sync::Arc;

use glam::Vec4;
use rayon::prelude::*;

use super::plan::{Planned, plan};
use crate::effect::Variant;
use crate::effect::declaration::Geometry;
use crate::effect::interface::{self, Stream};
use crate::scene::material::{Map, Material, brick_albedo};
use crate::scene::texture::Texture;
use crate::scene::{Form, Part, Scene, View};

/// Each texture takes several times its file's size until it is uploaded.
pub const TEXTURES_AT_ONCE: usize = 8;

pub struct Needs<'a> {
    scene: &'a Scene,
    pass: &'a Planned,
    reads_albedo: bool,
    reads_relief: bool,
    uses_spare_relief: bool,
    uses_spare_albedo: bool,
}

/// The instances of a part that one draw call takes.
pub struct Group<'a> {
    pub part: &'a Part,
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

impl<'a> Needs<'a> {
    pub fn new(scene: &'a Scene, pass: &'a Planned) -> Self {
        let reads = |name: &str| pass.program.bindings().any(|binding| binding.name == name);
        let reads_relief = reads(interface::NORMAL_MAP);
        let uses_spare_relief =
            reads_relief && scene.parts.iter().all(|part| scene.materials[part.material].normal.is_none());
        let uses_spare_albedo = uses_spare_relief && scene.parts.iter().all(|part| part.mesh.colors.is_empty());
        Self {
            scene,
            pass,
            reads_albedo: reads(interface::ALBEDO_MAP),
            reads_relief,
            uses_spare_relief,
            uses_spare_albedo,
        }
    }

    fn parts(&self) -> impl Iterator<Item = &'a Part> + use<'a> {
        let (scene, pass) = (self.scene, self.pass);
        let most = if pass.geometry() == Geometry::Fullscreen { 1 } else { usize::MAX };
        scene.parts.iter().filter(move |part| pass.draws(&scene.materials[part.material])).take(most)
    }

    /// One for all the instances of a part, and a second if some of them are mirrored.
    pub fn groups(&self) -> Vec<Group<'a>> {
        let mut groups: Vec<Group> = Vec::new();
        let mut before: usize = 0;
        for part in self.scene.parts.iter() {
            let (plain, all) = (part.unmirrored_instances(), part.instances.len());
            for (instances, is_mirrored) in [(0..plain, false), (plain..all, true)] {
                if !instances.is_empty() && self.pass.draws(&self.scene.materials[part.material]) {
                    groups.push(Group { part, first_in_scene: before + instances.start, instances, is_mirrored });
                }
            }
            before += all;
        }
        if self.pass.geometry() == Geometry::Fullscreen {
            groups.truncate(1);
        }
        groups
    }

    pub fn albedo(&self, material: &'a Material) -> Option<&'a Map> {
        let spare = (self.uses_spare_albedo && material.color == Vec4::ONE).then(brick_albedo);
        material.albedo.as_ref().or(spare).filter(|_| self.reads_albedo)
    }

    pub fn relief(&self, material: &'a Material) -> Option<&'a Map> {
        material
            .normal
            .as_ref()
            .or(self.uses_spare_relief.then_some(&self.scene.spare_relief))
            .filter(|_| self.reads_relief)
    }

    pub fn form(&self, part: &Part) -> Form {
        let program = &self.pass.program;
        let reads = |stream: Stream| program.vertex.inputs.iter().any(|input| input.location == stream as u32);
        // A shader that asks whether there is an albedo map is taken to read its UVs only if so.
        let skips_uvs = program.vertex.uses_constant(interface::HAS_ALBEDO_MAP)
            && self.albedo(&self.scene.materials[part.material]).is_none();
        match self.pass.geometry() {
            Geometry::Hull => Form::Hull,
            _ if reads(Stream::Tangent) => Form::WithTangents,
            _ if reads(Stream::NormalUv) || (reads(Stream::Uv) && !skips_uvs) => Form::WithUvs,
            _ => Form::AsLoaded,
        }
    }

    /// Each texture once.
    pub fn textures(&self) -> Vec<&'a Arc<Texture>> {
        let materials = self.parts().map(|part| &self.scene.materials[part.material]);
        let maps = materials.flat_map(|material| self.albedo(material).into_iter().chain(self.relief(material)));
        let mut textures: Vec<&Arc<Texture>> = maps.map(|map| &map.texture).collect();
        textures.sort_by_key(|texture| (&texture.source.name, Arc::as_ptr(texture)));
        textures.dedup_by_key(|texture| Arc::as_ptr(texture));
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
        let is_brick = |material: &Material| {
            material.albedo.as_ref().is_some_and(|map| Arc::ptr_eq(&map.texture, &brick_albedo().texture))
        };
        if self.uses_spare_relief && !self.scene.materials.iter().all(is_brick) {
            self.scene.warn(
                "it has no normal map, so the bricks stand in; SceneOptions::normal_map gives your own".to_owned(),
            );
        }
    }
}

/// Does the host's share of preparing a drawing. It needs no device, so it can run on another
/// thread while the device starts.
pub fn work_ahead(scene: &Scene, variant: &Variant, view: &View) {
    let passes = if variant.uses_model() { plan(scene, variant, view) } else { Vec::new() };
    for pass in &passes {
        let needs = Needs::new(scene, pass);
        let textures = needs.textures();
        let decode = |texture: &&Arc<Texture>| texture.decode_ahead(is_srgb(variant, view) && !texture.is_relief());
        rayon::join(|| needs.make_meshes(), || textures.par_iter().take(TEXTURES_AT_ONCE).for_each(decode));
    }
}
