//! An indexed triangle mesh, and the ways to split, trim and sort its vertices.

use super::motion::Skin;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use glam::{Vec2, Vec3, Vec4};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Each stream is empty or as long as `positions`. Front faces run anticlockwise.
#[derive(Debug, Clone, Default)]
pub struct Mesh {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    /// As in glTF: (0, 0) is an image's top left.
    pub uvs: Vec<Vec2>,
    /// Where the normal map has UVs of its own.
    pub normal_uvs: Vec<Vec2>,
    /// The same for the maps of a physically based material.
    pub metal_rough_uvs: Vec<Vec2>,
    pub occlusion_uvs: Vec<Vec2>,
    pub emission_uvs: Vec<Vec2>,
    pub colors: Vec<Vec4>,
    pub tangents: Vec<Vec4>,
    /// Only a stitched mesh has these three.
    pub pushes: Vec<Vec3>,
    pub corner_uvs: Vec<Vec2>,
    pub edge_uvs: Vec<Vec4>,
    /// Under a skin: which of that one's vertices each is.
    pub origins: Vec<u32>,
    pub skin: Option<Arc<Skin>>,
    pub indices: Vec<u32>,
}

/// A value for each triangle corner: corner `i` has `values[ids[i]]`.
pub struct PerCorner<T> {
    pub values: Vec<T>,
    pub ids: Vec<u32>,
}

const UNSET: u32 = u32::MAX;

macro_rules! each_stream {
    ($apply:ident) => {
        $apply!(positions);
        $apply!(normals);
        $apply!(uvs);
        $apply!(normal_uvs);
        $apply!(metal_rough_uvs);
        $apply!(occlusion_uvs);
        $apply!(emission_uvs);
        $apply!(colors);
        $apply!(tangents);
        $apply!(origins);
    };
}

impl Mesh {
    pub fn triangle_count(&self) -> usize {
        self.indices.len() / 3
    }

    pub fn triangles(&self) -> &[[u32; 3]] {
        self.indices.as_chunks().0
    }

    pub fn corners(&self, triangle: [u32; 3]) -> [Vec3; 3] {
        triangle.map(|vertex| self.positions[vertex as usize])
    }

    pub fn set_skin(&mut self, skin: Arc<Skin>) {
        (self.origins, self.skin) = ((0..self.positions.len() as u32).collect(), Some(skin));
    }

    pub fn moving_skin(&self) -> Option<&Arc<Skin>> {
        self.skin.as_ref().filter(|skin| skin.is_moving)
    }

    /// Joints that mirror most of a triangle turn it over, as a node that mirrors does.
    pub fn turn_over(&mut self, is_mirrored: impl Fn(u32) -> bool) {
        for triangle in self.indices.as_chunks_mut::<3>().0 {
            if triangle.iter().filter(|&&vertex| is_mirrored(vertex)).count() >= 2 {
                triangle.swap(1, 2);
            }
        }
    }

    pub fn normal_map_uvs(&self) -> &[Vec2] {
        self.or_main_uvs(&self.normal_uvs)
    }

    pub fn or_main_uvs<'a>(&'a self, own: &'a [Vec2]) -> &'a [Vec2] {
        if own.is_empty() { &self.uvs } else { own }
    }

    pub fn bitangents(&self) -> Vec<Vec3> {
        let pairs = self.normals.iter().zip(&self.tangents);
        pairs.map(|(normal, tangent)| normal.cross(tangent.truncate()).normalize_or_zero() * tangent.w).collect()
    }

    /// Copies each vertex whose corners disagree, and returns the values as a stream.
    pub fn split_for<T: Copy + Default>(&mut self, corners: &PerCorner<T>) -> Vec<T> {
        let count = self.positions.len();
        let mut vertex_ids: Vec<u32> = vec![UNSET; count];
        let mut copies: Numbering<(u32, u32)> = Numbering::default();
        for (vertex, &id) in self.indices.iter_mut().zip(&corners.ids) {
            let kept = &mut vertex_ids[*vertex as usize];
            if *kept == UNSET {
                *kept = id;
            } else if *kept != id {
                *vertex = count as u32 + copies.number((*vertex, id));
            }
        }
        let copies = copies.into_keys();
        macro_rules! extend {
            ($stream:ident) => {
                if !self.$stream.is_empty() {
                    self.$stream.reserve_exact(copies.len());
                    copies.iter().for_each(|&(from, _)| self.$stream.push(self.$stream[from as usize]));
                }
            };
        }
        each_stream!(extend);
        let ids = vertex_ids.into_iter().chain(copies.iter().map(|&(_, id)| id));
        ids.map(|id| corners.values.get(id as usize).copied().unwrap_or_default()).collect()
    }

    /// A mesh of these indices alone, with its vertices in order of first use.
    pub fn subset(&self, mut indices: Vec<u32>) -> Self {
        let used = renumber(&mut indices, self.positions.len());
        Self { indices, ..self.gathered(&used) }
    }

    /// These vertices, and no triangles.
    pub fn gathered(&self, used: &[u32]) -> Self {
        let mut subset = Self { skin: self.skin.clone(), ..Self::default() };
        macro_rules! gather {
            ($stream:ident) => {
                if !self.$stream.is_empty() {
                    subset.$stream = used.iter().map(|&vertex| self.$stream[vertex as usize]).collect();
                }
            };
        }
        each_stream!(gather);
        subset
    }

    pub fn drop_unused_vertices(&mut self) {
        let mut used: Vec<bool> = vec![false; self.positions.len()];
        self.indices.iter().for_each(|&vertex| used[vertex as usize] = true);
        if used.contains(&false) {
            let indices = std::mem::take(&mut self.indices);
            *self = self.subset(indices);
        }
    }

    /// Sorts triangles so that shaded vertices are reused, and vertices so that they are read in order.
    pub fn reorder(&mut self) {
        *self = self.subset(meshopt::optimize_vertex_cache(&self.indices, self.positions.len()));
    }
}

/// Numbers the vertices from 0 in order of first use, and returns their old numbers.
pub fn renumber(indices: &mut [u32], vertex_count: usize) -> Vec<u32> {
    // A table over all vertices would make many small subsets of a large mesh quadratic.
    if indices.len() < vertex_count / 16 {
        let mut numbering: Numbering<u32> = Numbering::default();
        indices.iter_mut().for_each(|vertex| *vertex = numbering.number(*vertex));
        return numbering.into_keys();
    }
    let mut numbers: Vec<u32> = vec![UNSET; vertex_count];
    let mut used: Vec<u32> = Vec::new();
    for vertex in indices {
        let number = &mut numbers[*vertex as usize];
        if *number == UNSET {
            *number = used.len() as u32;
            used.push(*vertex);
        }
        *vertex = *number;
    }
    used
}

/// The corners of the box around the finite points.
pub fn extent(positions: &[Vec3]) -> (Vec3, Vec3) {
    let finite = positions.iter().filter(|position| position.is_finite());
    finite.fold((Vec3::MAX, Vec3::MIN), |(min, max), &position| (min.min(position), max.max(position)))
}

/// The unit normal, or zero for a triangle with no area. In 64 bits, no model's unit underflows.
pub fn face_normal([a, b, c]: [Vec3; 3]) -> Vec3 {
    (b - a).as_dvec3().cross((c - a).as_dvec3()).normalize_or_zero().as_vec3()
}

/// Gives equal keys the same number, counting from 0.
pub struct Numbering<K> {
    /// Places in `keys`. A table this small stays in the processor's cache.
    numbers: HashTable<u32>,
    keys: Vec<K>,
}

impl<K> Default for Numbering<K> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<K> Numbering<K> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { numbers: HashTable::with_capacity(capacity), keys: Vec::with_capacity(capacity) }
    }

    #[inline(always)]
    pub fn number(&mut self, key: K) -> u32
    where
        K: Hash + Eq,
    {
        let (keys, hash) = (&mut self.keys, FxBuildHasher.hash_one(&key));
        if let Some(&known) = self.numbers.find(hash, |&number| keys[number as usize] == key) {
            return known;
        }
        let number = keys.len() as u32;
        keys.push(key);
        self.numbers.insert_unique(hash, number, |&number| FxBuildHasher.hash_one(&keys[number as usize]));
        number
    }

    pub fn into_keys(self) -> Vec<K> {
        self.keys
    }
}
