//! The bytes that shaders read of a model that moves. The structures mirror `internal/pose.comp` and `joints.glsl`.

use std::rc::Rc;

use bytemuck::{Pod, Zeroable, cast_slice};
use glam::{DMat3, DMat4, DQuat, DVec3, Vec3, Vec4};

use super::plan::Planned;
use crate::gpu::Buffer;
use crate::scene::mesh::Mesh;
use crate::scene::motion::{Pose, Skin};
use crate::shader::description::PoseData;
use crate::shader::interface::Stream;
use crate::shader::storage::BufferLayout;
use std::mem::offset_of;
use std::sync::Arc;

#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct PoseVertex {
    pub position: [f32; 3],
    first_influence: u32,
    pub normal: [f32; 3],
    first_shift: u32,
    pub tangent: [f32; 4],
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct PoseInfluence {
    joint: u32,
    weight: f32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct PoseShift {
    position: [f32; 3],
    target: u32,
    normal_and_tangent: [[f32; 4]; 2],
}

/// All the vertices that the pose pass moves, one mesh after another.
#[derive(Default)]
pub struct RestData {
    pub vertices: Vec<PoseVertex>,
    pub influences: Vec<PoseInfluence>,
    pub shifts: Vec<PoseShift>,
}

/// Where a part's own joints and morph weights start, among all of the scene's.
#[derive(Clone, Copy)]
pub struct Firsts {
    /// `None` where its shader does the skinning.
    pub joint: Option<u32>,
    pub target: u32,
}

impl RestData {
    /// `along` is the stream that takes the place of the tangents.
    pub fn add(&mut self, mesh: &Mesh, skin: &Skin, along: Stream, firsts: Firsts) {
        let directions: Vec<Vec4> = match along {
            Stream::Bitangent => mesh.bitangents().iter().map(|bitangent| bitangent.extend(1.0)).collect(),
            Stream::Push => mesh.pushes.iter().map(|push| push.extend(0.0)).collect(),
            _ => mesh.tangents.clone(),
        };
        for (index, &origin) in mesh.origins.iter().enumerate() {
            self.vertices.push(PoseVertex {
                position: mesh.positions[index].into(),
                normal: mesh.normals[index].into(),
                tangent: directions.get(index).copied().unwrap_or_default().into(),
                ..self.end()
            });
            if let Some(first) = firsts.joint {
                let own = skin.influences_of(origin).iter();
                self.influences.extend(own.map(|own| PoseInfluence { joint: first + own.joint, weight: own.weight }));
            }
            for shift in skin.shifts_of(origin) {
                let tangent = if along == Stream::Tangent { shift.tangent } else { Vec3::ZERO };
                self.shifts.push(PoseShift {
                    position: shift.position.into(),
                    target: firsts.target + shift.target,
                    normal_and_tangent: [shift.normal, tangent].map(|vector| vector.extend(0.0).into()),
                });
            }
        }
    }

    /// A vertex that only says where the last one's influences and shifts end.
    pub fn end(&self) -> PoseVertex {
        PoseVertex {
            first_influence: self.influences.len() as u32,
            first_shift: self.shifts.len() as u32,
            ..PoseVertex::default()
        }
    }
}

/// What the pose pass reads and writes.
#[derive(Default)]
pub struct Posing {
    pub rest: RestData,
    /// Each with its first vertex.
    pub runs: Vec<(Run, usize)>,
    pub result: Option<Rc<Buffer>>,
}

/// One form of a mesh, as some pass needs it.
#[derive(PartialEq)]
pub struct Run {
    mesh: *const Mesh,
    pub is_skinned: bool,
    pub along: Stream,
}

impl Run {
    /// `None` for a stream that does not move.
    pub fn of(pass: &Planned, mesh: &Arc<Mesh>, stream: Stream) -> Option<Self> {
        let along = match stream {
            Stream::Position | Stream::Normal | Stream::Tangent => Stream::Tangent,
            Stream::Bitangent | Stream::Push => stream,
            _ => return None,
        };
        pass.poses(mesh).then(|| Self { mesh: Arc::as_ptr(mesh), is_skinned: !pass.program.skins(), along })
    }
}

impl Posing {
    pub fn vertices(&self) -> u32 {
        self.rest.vertices.len() as u32
    }

    /// The buffer and the offset at which the pose pass leaves this stream, if it moves.
    pub fn stream(&self, pass: &Planned, mesh: &Arc<Mesh>, stream: Stream) -> Option<(Rc<Buffer>, u64)> {
        let wanted = Run::of(pass, mesh, stream)?;
        let &(_, first) = self.runs.iter().find(|(run, _)| *run == wanted)?;
        let member = match stream {
            Stream::Position => offset_of!(PoseVertex, position),
            Stream::Normal => offset_of!(PoseVertex, normal),
            _ => offset_of!(PoseVertex, tangent),
        };
        Some((self.result.clone()?, (first * size_of::<PoseVertex>() + member) as u64))
    }
}

/// A storage buffer whose numbers change with the time.
pub struct PoseBuffer {
    pub buffer: Rc<Buffer>,
    pub bytes: Vec<u8>,
    pub data: PoseData,
    pub layout: BufferLayout,
    pub ranges: Vec<JointRange>,
}

/// The joints of one part, in a buffer that a vertex shader reads.
pub struct JointRange {
    pub part: usize,
    pub offset: u64,
    pub joints: u64,
}

impl PoseBuffer {
    /// `poses` has one for each part. A joint that none of them has stays at rest.
    pub fn write(&mut self, poses: &[Pose]) {
        let all: Vec<f32> = match self.data {
            PoseData::AllJoints => {
                poses.iter().flat_map(|pose| &pose.joints).flat_map(|joint| joint.as_mat4().to_cols_array()).collect()
            }
            PoseData::AllWeights => poses.iter().flat_map(|pose| &pose.weights).map(|&weight| weight as f32).collect(),
            _ => Vec::new(),
        };
        self.bytes[..size_of_val(&all[..])].copy_from_slice(cast_slice(&all));
        for &JointRange { part, offset, joints } in &self.ranges {
            let own = poses.get(part).into_iter().flat_map(|pose| pose.joints.iter().copied());
            let mut numbers =
                own.chain(std::iter::repeat(DMat4::IDENTITY)).flat_map(|joint| in_memory(joint, self.data));
            self.layout.for_each_number(offset, joints, &mut |at, number| {
                number.encode(numbers.next().unwrap_or_default(), &mut self.bytes[at as usize..]);
            });
        }
    }
}

fn in_memory(joint: DMat4, data: PoseData) -> Vec<f64> {
    let PoseData::Matrices { by_rows, is_affine } = data else { return dual_quaternion(joint) };
    let (kept_rows, mut numbers): (usize, Vec<f64>) = (if is_affine { 3 } else { 4 }, Vec::new());
    if by_rows {
        (0..kept_rows).for_each(|row| numbers.extend(joint.row(row).to_array()));
    } else {
        (0..4).for_each(|column| numbers.extend(&joint.col(column).to_array()[..kept_rows]));
    }
    numbers
}

/// The rotation is the nearest one, by Higham's iteration. A mirroring goes with the stretch.
fn dual_quaternion(joint: DMat4) -> Vec<f64> {
    let linear = DMat3::from_mat4(joint);
    let mut rotation = linear * linear.determinant().cbrt().recip();
    for _ in 0..12 {
        rotation = (rotation + rotation.inverse().transpose()) * 0.5;
    }
    let real = if rotation.is_finite() { DQuat::from_mat3(&rotation).normalize() } else { DQuat::IDENTITY };
    let translation: DVec3 = joint.w_axis.truncate();
    let dual = DQuat::from_vec4(translation.extend(0.0)) * real * 0.5;
    let stretch = DMat3::from_quat(real).transpose() * linear;
    [&real.to_array()[..], &dual.to_array(), &stretch.to_cols_array()].concat()
}

/// The joints or the weights of each vertex, as one shader takes them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SkinStream {
    pub stream: Stream,
    /// How many it has room for, in all its attributes.
    pub slots: usize,
    pub as_integers: bool,
}

pub fn skin_stream(mesh: &Mesh, SkinStream { stream, slots, as_integers }: SkinStream) -> Vec<[u32; 4]> {
    let (Stream::Joints(set) | Stream::Weights(set)) = stream else { return Vec::new() };
    let vertex = |index: usize| {
        let all = mesh.skin.as_ref().map_or(&[][..], |skin| skin.influences_of(mesh.origins[index]));
        let kept = &all[..all.len().min(slots)];
        let sum: f32 = kept.iter().map(|own| own.weight).sum();
        // They stay in the file's order where that fits.
        let is_in_place = kept.iter().all(|own| own.slot < slots);
        let at = |slot: usize| if is_in_place { kept.iter().find(|own| own.slot == slot) } else { kept.get(slot) };
        std::array::from_fn(|lane| match (stream, at(4 * set + lane)) {
            (Stream::Joints(_), Some(own)) if as_integers => own.joint,
            (Stream::Joints(_), Some(own)) => (own.joint as f32).to_bits(),
            (_, Some(own)) => (own.weight / sum).to_bits(),
            (Stream::Weights(0), None) if lane == 0 && kept.is_empty() => 1f32.to_bits(),
            (_, None) => 0,
        })
    };
    (0..mesh.positions.len()).map(vertex).collect()
}
