//! The buffers of the pose pass, and those of shaders that do their own skinning.

use std::rc::Rc;
use std::sync::Arc;

use ash::vk::BufferUsageFlags as Usage;
use bytemuck::cast_slice;

use super::builder::{DrawingBuilder, Site};
use crate::error::{Result, failure};
use crate::gpu::{Bound, Buffer, Place};
use crate::limits;
use crate::render::needs::{Group, Needs};
use crate::render::plan::Role;
use crate::render::pose::{Firsts, JointRange, PoseBuffer, Posing, Run};
use crate::scene::mesh::Mesh;
use crate::shader::built_in_uniform::BuiltInUniform;
use crate::shader::description::{PoseData, Shader};
use crate::shader::storage::BufferLayout;

/// The most that any device asks of a storage buffer's offset.
const ALIGNMENT: u64 = 256;

impl DrawingBuilder<'_> {
    /// Gathers each mesh that moves, in each form that a pass draws.
    pub fn gather_poses(&mut self) -> Result<()> {
        if self.passes[0].role != Role::Pose {
            return Ok(());
        }
        for pass in &self.passes[1..] {
            let needs = Needs::new(self.scene, pass, self.view, self.resources.textures.abilities);
            let (mut joint, mut target): (u32, u32) = (0, 0);
            for (part, pose) in self.scene.parts.iter().zip(&self.poses) {
                let streams = pass.program.attributes().iter().filter_map(|input| input.stream);
                for stream in streams.filter(|_| pass.draws(&self.scene.materials[part.material])) {
                    let (mesh, Posing { rest, runs, .. }) = (part.form(needs.form(part)), &mut self.posing);
                    let new = Run::of(pass, mesh, stream).filter(|run| runs.iter().all(|(known, _)| known != run));
                    if let Some((run, skin)) = new.zip(mesh.moving_skin()) {
                        let first = rest.vertices.len();
                        limits::POSED_VERTICES
                            .check(first + mesh.positions.len())
                            .map_err(|error| error.at(&self.scene.name))?;
                        rest.add(mesh, skin, run.along, Firsts { joint: run.is_skinned.then_some(joint), target });
                        runs.push((run, first));
                    }
                }
                (joint, target) = (joint + pose.joints.len() as u32, target + pose.weights.len() as u32);
            }
        }
        Ok(())
    }

    /// What fills such a binding for each of these `draws`.
    pub fn pose_data(
        &mut self,
        site: &Site,
        data: PoseData,
        layout: &BufferLayout,
        draws: &[usize],
    ) -> Result<Vec<Bound>> {
        let (name, rest) = (format!("{data:?}"), &self.posing.rest);
        let all_vertices = || [&rest.vertices[..], &[rest.end()]].concat();
        let mut upload = |bytes: &[u8]| {
            // No buffer may be empty.
            self.resources.uploader.buffer(
                &name,
                Usage::STORAGE_BUFFER,
                if bytes.is_empty() { &[0; 64] } else { bytes },
            )
        };
        let buffer = match data {
            PoseData::Rest => upload(cast_slice(&all_vertices()))?,
            PoseData::Influences => upload(cast_slice(&rest.influences))?,
            PoseData::Shifts => upload(cast_slice(&rest.shifts))?,
            PoseData::Result => {
                let (bytes, usage) =
                    (size_of_val(&rest.vertices[..]).max(4), Usage::STORAGE_BUFFER | Usage::VERTEX_BUFFER);
                self.posing
                    .result
                    .insert(Buffer::new(&self.resources.device, &name, bytes as u64, usage, Place::Device)?)
                    .clone()
            }
            PoseData::AllJoints | PoseData::AllWeights => {
                let counts = self
                    .poses
                    .iter()
                    .map(|pose| if data == PoseData::AllJoints { pose.joints.len() } else { pose.weights.len() });
                self.pose_buffer(data, layout, layout.bytes(counts.sum::<usize>().max(1) as u64), Vec::new())?
            }
            PoseData::Matrices { .. } | PoseData::DualQuaternions => {
                return self.joints_of_draws(site, data, layout, draws);
            }
        };
        if buffer.size > self.resources.device.adapter.storage_bytes {
            return Err(failure!("{}: it is too large for this device to pose; use a smaller model", self.scene.name));
        }
        Ok(vec![Bound::Block { offset: 0, size: buffer.size, buffer }; draws.len()])
    }

    fn joints_of_draws(
        &mut self,
        site: &Site,
        data: PoseData,
        layout: &BufferLayout,
        draws: &[usize],
    ) -> Result<Vec<Bound>> {
        let (mut ranges, mut end): (Vec<JointRange>, u64) = Default::default();
        for group in draws.iter().map(|&draw| &site.groups[draw]) {
            if let (PoseData::Matrices { is_affine, .. }, None) = (data, layout.open_stride()) {
                let mut numbers: usize = 0;
                layout.for_each_number(0, 0, &mut |_, _| numbers += 1);
                check_room(site, group, numbers / if is_affine { 12 } else { 16 })?;
            }
            let joints = joint_count(group) as u64;
            ranges.push(JointRange { part: group.part_index, offset: end, joints });
            end += layout.bytes(joints).next_multiple_of(ALIGNMENT);
        }
        let places: Vec<[u64; 2]> = ranges.iter().map(|range| [range.offset, layout.bytes(range.joints)]).collect();
        let buffer = self.pose_buffer(data, layout, end, ranges)?;
        Ok(places.into_iter().map(|[offset, size]| Bound::Block { buffer: buffer.clone(), offset, size }).collect())
    }

    fn pose_buffer(
        &mut self,
        data: PoseData,
        layout: &BufferLayout,
        bytes: u64,
        ranges: Vec<JointRange>,
    ) -> Result<Rc<Buffer>> {
        let usage = Usage::STORAGE_BUFFER | Usage::TRANSFER_DST;
        let buffer = Buffer::new(&self.resources.device, "the pose", bytes, usage, Place::Device)?;
        let (bytes, layout) = (vec![0; bytes as usize], layout.clone());
        Ok(self.pose_buffers.push_mut(PoseBuffer { buffer, bytes, data, layout, ranges }).buffer.clone())
    }

    /// The mesh with those triangles turned over that a mirrored joint has turned.
    pub fn wound_for_pose(&self, mesh: &Arc<Mesh>, group: &Group) -> Arc<Mesh> {
        let pose = self.poses.get(group.part_index).filter(|pose| pose.mirrored_joints().contains(&true));
        let Some((skin, pose)) = mesh.moving_skin().zip(pose) else { return mesh.clone() };
        let mut wound = Mesh::clone(mesh);
        wound.turn_over(|vertex| skin.matrix(mesh.origins[vertex as usize], pose).determinant() < 0.0);
        Arc::new(wound)
    }
}

fn joint_count(group: &Group) -> usize {
    group.part.mesh.skin.as_ref().map_or(1, |skin| skin.joints.len().max(1))
}

/// For joints that are an array of uniforms.
pub fn check_uniform_joints(site: &Site) -> Result<()> {
    let members = site.pass.program.stages().iter().flat_map(Shader::param_members);
    let last = members.filter_map(|member| match member.built_in {
        Some(BuiltInUniform::Joint { index, .. }) => Some(index),
        _ => None,
    });
    let Some(last) = last.max() else { return Ok(()) };
    site.groups.iter().try_for_each(|group| check_room(site, group, last + 1))
}

fn check_room(site: &Site, group: &Group, room: usize) -> Result<()> {
    let (file, joints) = (&site.pass.program.stages()[0].file, joint_count(group));
    if joints > room {
        return Err(failure!(
            "{file}: it has room for {room} joints, and the model has {joints}; make its array longer"
        ));
    }
    Ok(())
}
