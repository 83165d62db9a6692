//! One mesh of a scene, and the forms of it that are made only when an effect asks.

use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DVec3};

use super::mesh::Mesh;
use super::{Bounds, Piece, hull, solid, stitch, tangents};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    AsLoaded,
    WithUvs,
    WithTangents,
    Hull,
    Stitched,
}

pub struct Part {
    pub mesh: Arc<Mesh>,
    pub material: usize,
    /// The mirrored ones come last: they need a pipeline with the other winding.
    pub instances: Vec<DAffine3>,
    /// For projected UVs: one repeat of the texture spans the scene's radius.
    repeats_per_unit: f32,
    with_uvs: OnceLock<Arc<Mesh>>,
    with_tangents: OnceLock<Arc<Mesh>>,
    hull: OnceLock<Arc<Mesh>>,
    stitched: OnceLock<Arc<Mesh>>,
    is_solid: OnceLock<bool>,
}

impl Part {
    pub(super) fn new(Piece { mesh, material, mut instances }: Piece, bounds: &Bounds) -> Self {
        instances.sort_by_key(is_mirrored);
        let scale = (instances[0].matrix3 * DVec3::ONE.normalize()).length();
        Self {
            mesh: Arc::new(mesh),
            material,
            instances,
            repeats_per_unit: (scale / bounds.radius) as f32,
            with_uvs: OnceLock::new(),
            with_tangents: OnceLock::new(),
            hull: OnceLock::new(),
            stitched: OnceLock::new(),
            is_solid: OnceLock::new(),
        }
    }

    pub fn unmirrored_instances(&self) -> usize {
        self.instances.partition_point(|instance| !is_mirrored(instance))
    }

    pub fn has_uvs(&self) -> bool {
        !self.mesh.uvs.is_empty()
    }

    pub fn is_solid(&self) -> bool {
        *self.is_solid.get_or_init(|| self.mesh.moving_skin().is_none() && solid::is_solid(&self.mesh))
    }

    pub fn form(&self, form: Form) -> &Arc<Mesh> {
        let changed = |from: &Mesh, change: &dyn Fn(&mut Mesh)| {
            let mut mesh = from.clone();
            change(&mut mesh);
            Arc::new(mesh)
        };
        match form {
            Form::WithUvs if !self.has_uvs() => self
                .with_uvs
                .get_or_init(|| changed(&self.mesh, &|mesh| tangents::project_uvs(mesh, self.repeats_per_unit))),
            Form::WithTangents if self.mesh.tangents.is_empty() => {
                self.with_tangents.get_or_init(|| changed(self.form(Form::WithUvs), &tangents::generate_tangents))
            }
            Form::Hull => self.hull.get_or_init(|| Arc::new(hull::hull(&self.mesh))),
            Form::Stitched => self.stitched.get_or_init(|| Arc::new(stitch::stitched(self.form(Form::WithTangents)))),
            _ => &self.mesh,
        }
    }
}

fn is_mirrored(instance: &DAffine3) -> bool {
    instance.matrix3.determinant() < 0.0
}
