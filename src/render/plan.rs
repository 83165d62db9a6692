//! Which passes a frame has.

use std::sync::Arc;

use crate::effect::declaration::{Blend, Cull, Depth, Geometry, PassDeclaration, Target};
use crate::effect::param::Value;
use crate::effect::{Pass, Variant, catalogue};
use crate::gpu::{Blending, Topology};
use crate::scene::camera::is_outside;
use crate::scene::material::{Alpha, Material};
use crate::scene::mesh::Mesh;
use crate::scene::motion::Skin;
use crate::scene::{Part, Scene, View};
use crate::shader::description::{Shader, Stage};
use crate::shader::program::Program;
use crate::shader::storage::Access;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// It morphs and skins the model for all the others.
    Pose,
    /// The pass as declared. If it is weighted, its opaque surfaces only.
    Main,
    Translucent,
    Composite,
}

#[derive(Clone)]
pub struct Planned {
    /// The frame's own variant, or the one that lends it the normal lines.
    pub variant: Variant,
    pub pass: usize,
    pub role: Role,
    pub program: Arc<Program>,
    /// Back faces of a closed mesh are hidden by its front ones.
    sees_outside: bool,
}

pub fn plan(scene: &Scene, variant: &Variant, view: &View) -> Vec<Planned> {
    // No material has a colour texture or a mask, and no mesh has colours.
    let is_bare = scene.parts.iter().all(|part| {
        let material = &scene.materials[part.material];
        material.albedo.is_none() && !material.is_masked() && part.mesh.colors.is_empty()
    });
    let sees_outside = !scene.options.keep_back_faces && is_outside(view, &scene.bounds);
    let main = |variant: &Variant, index: usize| {
        let pass = &variant.effect.passes[index];
        let program = pass.bare.as_ref().filter(|_| is_bare).unwrap_or(&pass.program).clone();
        Planned { variant: variant.clone(), pass: index, role: Role::Main, program, sees_outside }
    };
    let mut planned: Vec<Planned> = Vec::new();
    for (index, pass) in variant.active_passes(false) {
        planned.push(main(variant, index));
        let Some(weighted) = &pass.weighted else { continue };
        let translucent = Planned { role: Role::Translucent, program: weighted.clone(), ..main(variant, index) };
        if scene.parts.iter().any(|part| translucent.draws(&scene.materials[part.material])) {
            let program = catalogue::COMPOSITE.clone();
            planned.extend([translucent, Planned { role: Role::Composite, program, ..main(variant, index) }]);
        }
    }
    if view.normal_lines {
        let before = planned.len();
        planned.extend(variant.active_passes(true).map(|(pass, _)| main(variant, pass)));
        let has_lines = planned.len() > before || planned.iter().any(|pass| pass.geometry() == Geometry::PerVertex);
        if let (false, true, Ok(lines)) = (has_lines, variant.uses_model(), catalogue::built_in("normal-lines")) {
            let lines = Variant::new(lines);
            planned.extend(lines.active_passes(false).last().map(|(pass, _)| main(&lines, pass)));
        }
    }
    if planned.iter().any(|pass| scene.parts.iter().any(|part| pass.poses(&part.mesh))) {
        planned.insert(0, Planned { role: Role::Pose, ..main(&Variant::new(catalogue::POSE.clone()), 0) });
    }
    planned
}

/// What the passes do with the storage buffer or image of this name, in order.
pub fn accesses(passes: &[Planned], name: &str) -> Vec<Access> {
    let mut all: Vec<Access> = Vec::new();
    for pass in passes {
        let named = pass.program.bindings().filter(|binding| pass.definition().image_name(binding) == name);
        all.extend(named.filter_map(|binding| binding.resource.access()));
    }
    all
}

/// Whether a frame reads what it held, and then changes it.
pub fn is_changed_in_place(passes: &[Planned], name: &str) -> bool {
    let accesses = accesses(passes, name);
    let last_write = accesses.iter().rposition(|access| access.writes);
    last_write.is_some_and(|last| accesses[..=last].iter().any(|access| access.reads()))
}

impl Planned {
    pub fn definition(&self) -> &Pass {
        &self.variant.effect.passes[self.pass]
    }

    /// The file that a parameter gives this sampler or buffer.
    pub fn file_for(&self, name: &str) -> Option<&String> {
        let has_own =
            self.declared().sampler(name).is_some_and(|sampler| sampler.target.is_some() || sampler.zeros.is_some());
        match self.variant.setting(&self.definition().sampler_param(name)) {
            Some((_, Value::File(path))) if !has_own => Some(path),
            _ => None,
        }
    }

    pub fn declared(&self) -> &PassDeclaration {
        &self.definition().declared
    }

    /// The one name of its debug label, its timestamps and its row in reports.
    pub fn name(&self) -> &str {
        match self.role {
            Role::Pose | Role::Main => &self.declared().name,
            Role::Translucent => "translucent",
            Role::Composite => "composite",
        }
    }

    /// `None` where it draws toward the image.
    pub fn target(&self) -> Option<&Target> {
        self.declared().target.as_ref()
    }

    pub fn has_target(&self, name: &str) -> bool {
        self.target_named(name).is_some()
    }

    pub fn target_named(&self, name: &str) -> Option<&Target> {
        self.declared().targets().find(|target| target.name == name)
    }

    pub fn draws_to_target_of(&self, other: &Self) -> bool {
        !self.program.dispatches()
            && self.target().map(|target| &target.name) == other.target().map(|target| &target.name)
    }

    /// One of its shaders as a driver is given it, for this many samples a pixel.
    pub fn spirv(&self, shader: &Shader, samples: u32) -> Vec<u32> {
        let has_edges = samples > 1 && self.geometry() != Geometry::Fullscreen;
        if has_edges && shader.stage == Stage::Fragment { shader.stripped_with_centroids() } else { shader.stripped() }
    }

    pub fn blending(&self) -> Blending {
        match (self.role, self.declared().blend) {
            (Role::Translucent, _) => Blending::Weighted,
            (Role::Composite, _) | (_, Blend::Alpha) => Blending::Alpha,
            (_, Blend::Add) => Blending::Add,
            (_, Blend::None | Blend::Weighted) => Blending::Off,
        }
    }

    pub fn debug_name(&self) -> String {
        format!("{}/{}", self.variant.effect.name, self.name())
    }

    /// The faces of `part` that it leaves out: `Back`, `Front` or `None`.
    pub fn cull(&self, part: &Part, material: &Material) -> Cull {
        let is_opaque = self.role == Role::Main
            && matches!(self.declared().blend, Blend::None | Blend::Weighted)
            && self.depth() == Depth::Write
            && !material.is_masked();
        match self.declared().cull {
            _ if self.geometry() == Geometry::Fullscreen => Cull::None,
            Cull::Material | Cull::Hidden if !material.two_sided => Cull::Back,
            Cull::Hidden if is_opaque && self.sees_outside && part.is_solid() => Cull::Back,
            Cull::Material | Cull::Hidden => Cull::None,
            fixed => fixed,
        }
    }

    pub fn geometry(&self) -> Geometry {
        if self.role == Role::Composite { Geometry::Fullscreen } else { self.declared().geometry }
    }

    /// Whether it draws this mesh as the pose pass leaves it. A shader that skins needs that only for morph targets.
    pub fn poses(&self, mesh: &Mesh) -> bool {
        let is_needed = |skin: &Arc<Skin>| !skin.weights.is_empty() || !self.program.skins();
        mesh.moving_skin().is_some_and(is_needed)
            && self.program.attributes().iter().any(|input| input.stream.is_some())
    }

    pub fn topology(&self) -> Topology {
        match self.program.topology().expect("the effect has been checked") {
            Topology::Triangles if self.geometry() == Geometry::Fullscreen && self.declared().vertices == 4 => {
                Topology::Strip
            }
            own => own,
        }
    }

    pub fn depth(&self) -> Depth {
        match (self.role, self.declared().depth) {
            (Role::Composite, _) => Depth::None,
            (Role::Translucent, Depth::Write) => Depth::Test,
            (_, declared) => declared,
        }
    }

    pub fn draws(&self, material: &Material) -> bool {
        let weighted = self.variant.effect.passes[self.pass].weighted.is_some();
        let translucent =
            weighted && (material.alpha == Alpha::Blend || self.declared().translucent.holds(&self.variant.values));
        self.role == Role::Composite || translucent == (self.role == Role::Translucent)
    }
}
