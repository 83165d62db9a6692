//! One glTF primitive becomes a mesh, with its skin. Unless it moves, its default morph and its rest pose are applied.

use glam::{Mat2, Mat3, Mat4, Vec2, Vec3, Vec4};

use super::accessor::Selection;
use super::buffers::Buffers;
use super::document::{Attributes, Material, Primitive, TextureUse, item};
use super::nodes::Usage;
use crate::error::{Result, failure};
use crate::limits;
use crate::scene::mesh::{Mesh, face_normal};
use crate::scene::motion::{Influence, Pose, Shift, Skin};
use std::collections::BTreeSet;
use std::sync::Arc;

pub const TRIANGLES: u32 = 4;
const STRIP: u32 = 5;
const FAN: u32 = 6;

pub fn has_triangles(primitive: &Primitive) -> bool {
    matches!(primitive.mode, None | Some(TRIANGLES | STRIP | FAN)) && primitive.attributes.contains_key("POSITION")
}

pub fn read(buffers: &Buffers, primitive: &Primitive, usage: &Usage, warnings: &mut Vec<String>) -> Result<Mesh> {
    let (vertices, indices) = Vertices::open(buffers, primitive)?;
    let plain = Material::default();
    let material =
        primitive.material.map_or(Ok(&plain), |index| item(&buffers.document.materials, index, "material"))?;
    let normal = material.normal_texture.as_ref();
    let others = [
        normal,
        material.metal_rough_texture(),
        material.occlusion_texture.as_ref(),
        material.emissive_texture.as_ref(),
    ];
    let main = material.albedo_texture().or(material.specular_texture()).or(others.into_iter().flatten().next());
    let mut mesh = Mesh {
        positions: vertices.read("POSITION")?,
        normals: vertices.optional("NORMAL", warnings)?,
        tangents: vertices.optional("TANGENT", warnings)?,
        colors: vertices.optional("COLOR_0", warnings)?,
        uvs: vertices.uvs(main, warnings)?,
        indices,
        ..Mesh::default()
    };
    let placing = |texture: &TextureUse| (texture.uv_set(), texture.uv_transform());
    let sets = [&mut mesh.normal_uvs, &mut mesh.metal_rough_uvs, &mut mesh.occlusion_uvs, &mut mesh.emission_uvs];
    for (set, texture) in sets.into_iter().zip(others) {
        if texture.is_some() && texture.map(placing) != main.map(placing) && !mesh.uvs.is_empty() {
            *set = vertices.uvs(texture, warnings)?;
        }
    }
    let mut skin = Skin { joints: usage.joints.clone(), ..Skin::default() };
    if !usage.rest_pose.is_empty() {
        skin.influences = vertices.influences(mesh.positions.len(), usage.joints.len(), warnings)?;
    } else if !usage.joints.is_empty() {
        skin.influences = vec![vec![Influence { joint: 0, weight: 1.0, slot: 0 }]; mesh.positions.len()];
    }
    if let Some(node) = usage.moving_node {
        (skin.node, skin.is_moving, skin.shifts) = (node, true, vertices.shifts(mesh.positions.len())?);
        skin.weights = (0..primitive.targets.len())
            .map(|target| usage.weights.get(target).map_or(0.0, |&own| own.into()))
            .collect();
    } else {
        vertices.morph(&mut mesh, &usage.weights)?;
        apply_rest_pose(&mut mesh, &skin, &usage.rest_pose);
    }
    if skin.is_moving || !skin.joints.is_empty() {
        mesh.set_skin(Arc::new(skin));
    }
    if let Some(normal) = normal {
        turn_tangents(&mut mesh, normal.uv_transform().matrix2);
    }
    Ok(mesh)
}

/// Supplied tangents follow the UVs as they are stored, so they must turn and mirror with the texture.
fn turn_tangents(mesh: &mut Mesh, transform: Mat2) {
    if transform == Mat2::IDENTITY || transform.determinant() == 0.0 {
        return;
    }
    // The new u, in the old UVs. v runs against the bitangent.
    let along = transform.inverse().x_axis.normalize_or(Vec2::X);
    for (tangent, normal) in mesh.tangents.iter_mut().zip(&mesh.normals) {
        let bitangent = normal.normalize_or_zero().cross(tangent.truncate()) * tangent.w;
        *tangent =
            (along.x * tangent.truncate() - along.y * bitangent).extend(tangent.w * transform.determinant().signum());
    }
}

struct Vertices<'a, 'file> {
    buffers: &'a Buffers<'file>,
    primitive: &'a Primitive,
    draco: Option<draco_core::Mesh>,
    count: usize,
    /// Where many primitives share one large array: the part that this one uses.
    only: Option<Vec<u32>>,
}

impl<'a, 'file> Vertices<'a, 'file> {
    /// Also returns the triangles' indices.
    fn open(buffers: &'a Buffers<'file>, primitive: &'a Primitive) -> Result<(Self, Vec<u32>)> {
        let position = primitive.attributes["POSITION"];
        let stated = buffers.accessor(position)?.count;
        let mut vertices = Self { buffers, primitive, draco: None, count: stated, only: None };
        let mut indices: Vec<u32> = if let Some(packed) = &primitive.extensions.draco {
            let corners =
                primitive.indices.map_or(Ok(stated), |index| buffers.accessor(index).map(|accessor| accessor.count))?;
            buffers.spend(4 * corners + 12 * stated * packed.attributes.len())?;
            let mesh = super::compression::decode_draco(buffers.view(packed.buffer_view)?.0, stated, corners)?;
            let indices = mesh.faces().iter().flatten().map(|point| point.0).collect();
            (vertices.count, vertices.draco) = (mesh.num_points(), Some(mesh));
            indices
        } else {
            // This proves that the count has data behind it.
            buffers.floats::<3, Vec3>(position, Selection { only: Some(&[]), ..buffers.whole(position)? })?;
            let listed =
                primitive.indices.map_or_else(|| Ok((0..stated as u32).collect()), |index| buffers.indices(index))?;
            as_triangles(listed, primitive.mode.unwrap_or(TRIANGLES))
        };
        if let Some(index) = indices.iter().find(|&&index| index as usize >= vertices.count) {
            return Err(failure!(
                "the index {index} is out of range, as there are {} vertices; export it again",
                vertices.count
            ));
        }
        if indices.len() < vertices.count && vertices.draco.is_none() {
            let mut used = indices.clone();
            used.sort_unstable();
            used.dedup();
            indices.iter_mut().for_each(|index| *index = used.partition_point(|vertex| vertex < index) as u32);
            vertices.only = Some(used);
        }
        Ok((vertices, indices))
    }

    fn selection(&self) -> Selection<'_> {
        Selection { count: self.count, only: self.only.as_deref() }
    }

    /// Empty if the primitive has no such attribute.
    fn read<const N: usize, T: From<[f32; N]> + Clone>(&self, name: &str) -> Result<Vec<T>> {
        let Some(&index) = self.primitive.attributes.get(name) else { return Ok(Vec::new()) };
        let id = self.primitive.extensions.draco.as_ref().and_then(|packed| packed.attributes.get(name));
        let Some((mesh, &id)) = self.draco.as_ref().zip(id) else {
            return self.buffers.floats(index, self.selection()).map_err(|error| error.at(name));
        };
        let attribute =
            mesh.attribute_by_unique_id(id).ok_or_else(|| failure!("its Draco data lacks {name}; export it again"))?;
        let accessor = self.buffers.accessor(index)?;
        let value = |stored: &[f32; N], i: usize| {
            if i < accessor.components() { accessor.value(stored[i].into()) } else { 1.0 }
        };
        let stored = attribute.read_f32s(self.count, N);
        Ok(stored.as_chunks::<N>().0.iter().map(|stored| std::array::from_fn(|i| value(stored, i)).into()).collect())
    }

    /// One of the wrong shape or length costs only itself.
    fn optional<const N: usize, T: From<[f32; N]> + Clone>(
        &self,
        name: &str,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<T>> {
        let Some(&index) = self.primitive.attributes.get(name) else { return Ok(Vec::new()) };
        let accessor = self.buffers.accessor(index)?;
        let (count, shape) = (accessor.count, &accessor.shape);
        if !accessor.can_give(N) || (count < self.count && self.draco.is_none()) {
            warnings.push(format!(
                "{name} has {count} of {shape} for {} vertices, so it is left out; export it again",
                self.count
            ));
            return Ok(Vec::new());
        }
        if accessor.components() > N {
            warnings.push(format!("{name} is {shape}, so only its first {N} numbers are read"));
        }
        self.read(name)
    }

    /// The UV set that a texture asks for, with its transform applied.
    fn uvs(&self, texture: Option<&TextureUse>, warnings: &mut Vec<String>) -> Result<Vec<Vec2>> {
        let mut uvs: Vec<Vec2> =
            self.optional(&format!("TEXCOORD_{}", texture.map_or(0, TextureUse::uv_set)), warnings)?;
        if let Some(moved) = texture.map(TextureUse::uv_transform) {
            uvs.iter_mut().for_each(|uv| *uv = moved.transform_point2(*uv));
        }
        Ok(uvs)
    }

    /// What a morph target adds to the positions, the normals and the tangents. Each is empty if it adds nothing.
    fn target(&self, target: &Attributes) -> Result<[Vec<Vec3>; 3]> {
        let shifts =
            |name: &str| target.get(name).map_or(Ok(Vec::new()), |&index| self.buffers.floats(index, self.selection()));
        Ok([shifts("POSITION")?, shifts("NORMAL")?, shifts("TANGENT")?])
    }

    fn morph(&self, mesh: &mut Mesh, weights: &[f32]) -> Result<()> {
        for (target, &weight) in self.primitive.targets.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
            let [positions, normals, tangents] = self.target(target)?;
            mesh.positions.iter_mut().zip(positions).for_each(|(position, shift)| *position += weight * shift);
            mesh.normals.iter_mut().zip(normals).for_each(|(normal, shift)| *normal += weight * shift);
            mesh.tangents.iter_mut().zip(tangents).for_each(|(tangent, shift)| *tangent += weight * shift.extend(0.0));
        }
        Ok(())
    }

    /// Most targets move few of the `count` vertices, and only those are kept.
    fn shifts(&self, count: usize) -> Result<Vec<Vec<Shift>>> {
        limits::MORPH_TARGETS.check(self.primitive.targets.len())?;
        limits::MORPH_SHIFTS.check(count * self.primitive.targets.len())?;
        let mut all: Vec<Vec<Shift>> = vec![Vec::new(); count];
        for (written, target) in self.primitive.targets.iter().zip(0..) {
            let streams = self.target(written)?;
            for (vertex, own) in all.iter_mut().enumerate() {
                let shifts = streams
                    .each_ref()
                    .map(|stream| stream.get(vertex).copied().filter(|shift| shift.is_finite()).unwrap_or_default());
                if shifts != [Vec3::ZERO; 3] {
                    own.push(Shift { target, position: shifts[0], normal: shifts[1], tangent: shifts[2] });
                }
            }
        }
        Ok(all)
    }

    fn influences(&self, count: usize, joints: usize, warnings: &mut Vec<String>) -> Result<Vec<Vec<Influence>>> {
        let mut all: Vec<Vec<Influence>> = vec![Vec::new(); count];
        for set in (0..).take_while(|set| self.primitive.attributes.contains_key(&format!("JOINTS_{set}"))) {
            let indices: Vec<[f32; 4]> = self.read(&format!("JOINTS_{set}"))?;
            let weights: Vec<[f32; 4]> = self.read(&format!("WEIGHTS_{set}"))?;
            for ((own, indices), weights) in all.iter_mut().zip(indices).zip(weights) {
                let lanes = indices.into_iter().zip(weights).zip(4 * set..);
                for ((joint, weight), slot) in lanes.filter(|&((_, weight), _)| weight > 0.0 && weight.is_normal()) {
                    if joint as usize >= joints {
                        return Err(failure!(
                            "joint {joint} is out of range, as its skin has {joints}; export it again"
                        ));
                    }
                    own.push(Influence { joint: joint as u32, weight, slot });
                }
            }
        }
        for own in &mut all {
            // Quantising leaves the sum a little off 1.
            let sum: f32 = own.iter().map(|influence| influence.weight).sum();
            own.iter_mut().for_each(|influence| influence.weight /= sum);
            own.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        }
        let loose = all.iter().filter(|own| own.is_empty()).count();
        if loose > 0 {
            warnings.push(format!("{loose} vertices have weights that sum to zero, so no joint moves them; weight them, and export it again"));
        }
        Ok(all)
    }
}

/// For a mesh with no normals of its own. glTF asks for flat ones in each morph target too, so each corner becomes a
/// vertex.
pub fn morph_flat_normals(mesh: &mut Mesh) {
    let Some(old) = mesh.moving_skin().filter(|skin| !skin.weights.is_empty()).cloned() else { return };
    *mesh = Mesh { indices: (0..mesh.indices.len() as u32).collect(), ..mesh.gathered(&mesh.indices) };
    let mut shifts: Vec<Vec<Shift>> = Vec::new();
    for &triangle in mesh.triangles() {
        let (rest, own) = (mesh.corners(triangle), triangle.map(|corner| old.shifts_of(mesh.origins[corner as usize])));
        let mut corners: [Vec<Shift>; 3] = Default::default();
        for target in own.iter().copied().flatten().map(|shift| shift.target).collect::<BTreeSet<u32>>() {
            let moves = own
                .map(|all| all.iter().find(|shift| shift.target == target).map_or(Vec3::ZERO, |shift| shift.position));
            let normal = face_normal([0, 1, 2].map(|corner| rest[corner] + moves[corner])) - face_normal(rest);
            for (corner, position) in corners.iter_mut().zip(moves) {
                corner.push(Shift { target, position, normal, tangent: Vec3::ZERO });
            }
        }
        shifts.extend(corners);
    }
    let influences = mesh.origins.iter().map(|&origin| old.influences_of(origin).to_vec()).collect();
    mesh.set_skin(Arc::new(Skin {
        influences,
        shifts,
        joints: old.joints.clone(),
        weights: old.weights.clone(),
        ..*old
    }));
}

fn apply_rest_pose(mesh: &mut Mesh, skin: &Skin, joints: &[Mat4]) {
    let pose = Pose { joints: joints.iter().map(Mat4::as_dmat4).collect(), weights: Vec::new() };
    let blends: Vec<Mat4> = (0..skin.influences.len() as u32).map(|vertex| skin.matrix(vertex, &pose)).collect();
    if !blends.is_empty() {
        mesh.turn_over(|vertex| blends[vertex as usize].determinant() < 0.0);
    }
    for (vertex, blend) in blends.into_iter().enumerate() {
        let linear = Mat3::from_mat4(blend);
        mesh.positions[vertex] = blend.transform_point3(mesh.positions[vertex]);
        if let Some(normal) = mesh.normals.get_mut(vertex) {
            *normal = (linear.as_dmat3().inverse().transpose() * normal.as_dvec3()).normalize_or_zero().as_vec3();
        }
        if let Some(tangent) = mesh.tangents.get_mut(vertex) {
            let along = (linear * tangent.truncate()).normalize_or_zero();
            *tangent = Vec4::from((along, tangent.w * linear.determinant().signum()));
        }
    }
}

fn as_triangles(mut listed: Vec<u32>, mode: u32) -> Vec<u32> {
    let windows = listed.array_windows::<3>();
    match mode {
        STRIP => {
            windows.enumerate().flat_map(|(i, &[a, b, c])| if i % 2 == 0 { [a, b, c] } else { [a, c, b] }).collect()
        }
        FAN => windows.flat_map(|&[_, b, c]| [b, c, listed[0]]).collect(),
        _ => {
            listed.truncate(listed.len() / 3 * 3);
            listed
        }
    }
}
