//! A model as an importer returns it, before it is repaired and measured.

use std::collections::BTreeMap;
use std::path::PathBuf;

use glam::DAffine3;

use super::file_camera::FileCamera;
use super::material::Material;
use super::mesh::Mesh;
use super::motion::{Animation, AnimationName};

/// A mesh as an importer found it, with the index of its material and each place where it stands.
pub struct Piece {
    pub mesh: Mesh,
    pub material: usize,
    pub instances: Vec<DAffine3>,
}

impl Piece {
    /// One piece for each material in use. `materials` has one entry a triangle, or none for all 0.
    pub fn by_material(mesh: Mesh, materials: &[usize], place: DAffine3) -> Vec<Self> {
        let piece = |(material, mesh): (usize, Mesh)| Self { mesh, material, instances: vec![place] };
        let first = materials.first().copied().unwrap_or(0);
        if materials.iter().all(|&material| material == first) {
            return vec![piece((first, mesh))];
        }
        let mut indices: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for (triangle, &material) in mesh.triangles().iter().zip(materials) {
            indices.entry(material).or_default().extend(triangle);
        }
        indices.into_iter().map(|(material, indices)| piece((material, mesh.subset(indices)))).collect()
    }
}

/// What an importer returns.
#[derive(Default)]
pub struct Model {
    pub pieces: Vec<Piece>,
    pub materials: Vec<Material>,
    pub cameras: Vec<FileCamera>,
    pub animations: Vec<AnimationName>,
    /// The one that is played.
    pub animation: Option<Animation>,
    pub warnings: Vec<String>,
    /// Every file that the model is made from, or would be if it existed.
    pub files: Vec<PathBuf>,
}

impl Model {
    pub fn single(mesh: Mesh, material: Material, place: DAffine3) -> Self {
        let pieces = vec![Piece { mesh, material: 0, instances: vec![place] }];
        Self { pieces, materials: vec![material], ..Self::default() }
    }
}
