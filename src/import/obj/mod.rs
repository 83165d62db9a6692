//! Wavefront OBJ.

mod chunk;
mod lines;
mod mtl;

use std::path::Path;

use glam::{DAffine3, Vec3, Vec4};
use rayon::prelude::*;

use super::polygon::{around_anchor, triangulate};
use super::text::POINTS_AND_LINES;
use crate::error::Result;
use crate::import::text::without_mark;
use crate::limits;
use crate::scene::mesh::{Mesh, Numbering, PerCorner};
use crate::scene::normals::{BY_ANGLE, DEFAULT_ANGLE, smooth_normals};
use crate::scene::{Model, Piece};
use chunk::{ABSENT, Change, Chunk, Counts};
#[cfg(any(fuzzing, test))]
pub use mtl::parse_materials;

pub fn parse(bytes: Vec<u8>, path: &Path, smooth_angle: Option<f32>) -> Result<Model> {
    let chunks = read_chunks(&without_mark(bytes))?;
    let mut model = Model::default();
    let mut kinds: Vec<&str> = Vec::new();
    for (warning, place) in chunks.iter().flat_map(|chunk| &chunk.warnings) {
        if !kinds.contains(warning) {
            kinds.push(warning);
            model.warnings.push(format!("{place}: {warning}"));
        }
    }
    let libraries: Vec<Vec<u8>> = chunks.iter().flat_map(|chunk| chunk.libraries.clone()).collect();
    let (triangles, names) = Triangles::gather(chunks)?;
    if triangles.mesh.indices.is_empty() && !triangles.mesh.positions.is_empty() && kinds.is_empty() {
        model.warnings.push(POINTS_AND_LINES.to_owned());
    }
    let materials = mtl::materials(&names, &libraries, path, &mut model);
    model.pieces = triangles.into_pieces(names.len(), smooth_angle);
    for Piece { mesh, material, .. } in &mut model.pieces {
        let [albedo, normal] = materials[*material].uv_transforms;
        let moved = |by: glam::Affine2| mesh.uvs.iter().map(|&uv| by.transform_point2(uv)).collect();
        if albedo != normal && materials[*material].material.normal.is_some() {
            mesh.normal_uvs = moved(normal);
        }
        mesh.uvs = moved(albedo);
    }
    model.materials = materials.into_iter().map(|placed| placed.material).collect();
    Ok(model)
}

/// Negative indices need the counts before each chunk, so the file is counted first.
fn read_chunks(text: &[u8]) -> Result<Vec<Chunk>> {
    let parts = lines::chunks(text, (text.len() / 64).max(1 << 20));
    let counts: Vec<Counts> = parts.par_iter().map(|part| chunk::count(part)).collect();
    let mut total: Counts = [0; 3];
    let mut advance = |own: &Counts| {
        let after: Counts = std::array::from_fn(|i| total[i] + own[i]);
        std::mem::replace(&mut total, after)
    };
    let befores: Vec<Counts> = counts.iter().map(&mut advance).collect();
    total.iter().try_for_each(|&count| limits::VERTICES.check(count))?;
    let read: Vec<Result<Chunk>> =
        parts.par_iter().zip(befores).map(|(part, before)| Chunk::read(text, part, before, total)).collect();
    read.into_iter().collect()
}

/// The whole file as triangles. `mesh` has only positions, colours and indices so far. To save memory, each other
/// list stays empty unless the file has a use for it.
struct Triangles {
    mesh: Mesh,
    place: DAffine3,
    uvs: PerCorner<glam::Vec2>,
    normals: PerCorner<Vec3>,
    materials: Vec<usize>,
    groups: Vec<u32>,
}

impl Triangles {
    /// Also returns the materials' names, by index. The first is empty, for faces with none.
    fn gather(chunks: Vec<Chunk>) -> Result<(Self, Vec<Vec<u8>>)> {
        let count: usize = chunks.iter().map(|chunk| chunk.corner_positions().len() - 2 * chunk.polygons.len()).sum();
        limits::TRIANGLES.check(count)?;
        let all_positions = || chunks.iter().flat_map(|chunk| &chunk.positions);
        let anchor = chunks
            .iter()
            .find_map(|chunk| chunk.corner_positions().first())
            .and_then(|&index| all_positions().nth(index as usize));
        let (positions, place) = around_anchor(all_positions(), anchor.copied());
        let mut all = Self {
            mesh: Mesh {
                positions,
                colors: colors(&chunks),
                indices: Vec::with_capacity(3 * count),
                ..Mesh::default()
            },
            place,
            uvs: PerCorner {
                values: chunks.iter().flat_map(|chunk| chunk.uvs.iter().copied()).collect(),
                ids: Vec::new(),
            },
            normals: PerCorner {
                values: chunks.iter().flat_map(|chunk| chunk.normals.iter().copied()).collect(),
                ids: Vec::new(),
            },
            materials: Vec::new(),
            groups: Vec::new(),
        };
        if !all.uvs.values.is_empty() {
            all.uvs.ids.reserve_exact(3 * count);
        }
        if !all.normals.values.is_empty() {
            all.normals.ids.reserve_exact(3 * count);
        }
        let changes = || chunks.iter().flat_map(|chunk| &chunk.changes);
        let has_materials = changes().any(|(_, change)| matches!(change, Change::Material(_)));
        let has_groups = changes().any(|(_, change)| matches!(change, Change::Smoothing(_)));
        let mut names: Numbering<Vec<u8>> = Numbering::default();
        let (mut material, mut group) = (names.number(Vec::new()), BY_ANGLE);
        for chunk in chunks {
            let mut changes = chunk.changes.into_iter().peekable();
            let mut first: usize = 0;
            for polygon in 0..=chunk.polygons.len() {
                while let Some((_, change)) = changes.next_if(|&(before, _)| before == polygon) {
                    match change {
                        Change::Material(name) => material = names.number(name),
                        Change::Smoothing(number) => group = number,
                    }
                }
                let Some(&size) = chunk.polygons.get(polygon) else { break };
                let own = first..first + size as usize;
                first = own.end;
                all.add_polygon(chunk.corners.each_ref().map(|indices| indices.get(own.clone()).unwrap_or_default()));
                let so_far = all.mesh.indices.len() / 3;
                if has_materials {
                    all.materials.resize(so_far, material as usize);
                }
                if has_groups {
                    all.groups.resize(so_far, group);
                }
            }
        }
        Ok((all, names.into_keys()))
    }

    fn add_polygon(&mut self, [positions, uvs, normals]: [&[u32]; 3]) {
        let position = |corner: usize| self.mesh.positions[positions[corner] as usize];
        triangulate(positions.len(), position, |triangle| {
            self.mesh.indices.extend(triangle.map(|corner| positions[corner]));
            if !uvs.is_empty() {
                self.uvs.ids.extend(triangle.map(|corner| uvs[corner]));
            }
            if !normals.is_empty() {
                self.normals.ids.extend(triangle.map(|corner| normals[corner]));
            }
        });
    }

    fn into_pieces(self, material_count: usize, smooth_angle: Option<f32>) -> Vec<Piece> {
        let Self { mut mesh, place, uvs, mut normals, materials, groups } = self;
        if smooth_angle.is_some() || normals.ids.is_empty() && groups.is_empty() {
            mesh.ensure_normals(smooth_angle, DEFAULT_ANGLE);
        } else {
            normals.ids.resize(mesh.indices.len(), ABSENT);
            if normals.ids.contains(&ABSENT) {
                let computed = smooth_normals(&mesh.positions, &mesh.indices, DEFAULT_ANGLE, &groups);
                let absent = normals.ids.iter_mut().zip(computed.ids).filter(|(id, _)| **id == ABSENT);
                absent.for_each(|(id, computed)| *id = normals.values.len() as u32 + computed);
                normals.values.extend(computed.values);
            }
            mesh.normals = mesh.split_for(&normals);
        }
        let mut has_uvs: Vec<bool> = vec![false; material_count];
        for (triangle, ids) in uvs.ids.chunks(3).enumerate() {
            has_uvs[materials.get(triangle).copied().unwrap_or(0)] |= ids[0] != ABSENT;
        }
        if has_uvs.contains(&true) {
            mesh.uvs = mesh.split_for(&uvs);
        }
        let mut pieces = Piece::by_material(mesh, &materials, place);
        pieces.iter_mut().filter(|piece| !has_uvs[piece.material]).for_each(|piece| piece.mesh.uvs = Vec::new());
        pieces
    }
}

/// One colour a vertex, or none at all.
fn colors(chunks: &[Chunk]) -> Vec<Vec4> {
    if chunks.iter().all(|chunk| chunk.colors.is_empty()) {
        return Vec::new();
    }
    let padded = chunks
        .iter()
        .flat_map(|chunk| chunk.colors.iter().copied().chain(std::iter::repeat(Vec4::ONE)).take(chunk.positions.len()));
    let mut colors: Vec<Vec4> = padded.collect();
    super::text::scale_byte_colors(&mut colors);
    colors
}
