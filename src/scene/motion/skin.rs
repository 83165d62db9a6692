//! How the vertices of a mesh follow the joints, and its morph targets.

use glam::{DMat4, Mat4, Vec3};

use super::animation::PosedNodes;

#[derive(Debug, Clone, Copy)]
pub struct Joint {
    pub node: usize,
    /// From the mesh's space to the joint's own.
    pub inverse_bind: DMat4,
}

#[derive(Debug, Clone, Copy)]
pub struct Influence {
    pub joint: u32,
    pub weight: f32,
    /// Its place among the vertex's, in the file.
    pub slot: usize,
}

/// What a morph target adds to a vertex.
#[derive(Debug, Clone, Copy)]
pub struct Shift {
    pub target: u32,
    pub position: Vec3,
    pub normal: Vec3,
    pub tangent: Vec3,
}

/// Its vertices are those of the file. [`Mesh::origins`](crate::scene::mesh::Mesh::origins) leads to them.
#[derive(Debug, Default)]
pub struct Skin {
    /// A mesh on a node that moves has that node as its one joint.
    pub joints: Vec<Joint>,
    /// Of each vertex, with the largest first. They add up to 1, unless there are none.
    pub influences: Vec<Vec<Influence>>,
    pub shifts: Vec<Vec<Shift>>,
    /// Of the morph targets, where the animation sets none for `node`.
    pub weights: Vec<f64>,
    pub node: usize,
    /// Otherwise its rest pose is already in the mesh.
    pub is_moving: bool,
}

/// One skin at one time.
#[derive(Debug, Clone, Default)]
pub struct Pose {
    pub joints: Vec<DMat4>,
    pub weights: Vec<f64>,
}

impl Skin {
    pub(super) fn pose(&self, nodes: &PosedNodes) -> Pose {
        let mut weights = nodes.weights.get(&self.node).unwrap_or(&self.weights).clone();
        weights.resize(self.weights.len(), 0.0);
        let joints = self.joints.iter().map(|joint| DMat4::from(nodes.places[joint.node]) * joint.inverse_bind);
        Pose { joints: joints.collect(), weights }
    }

    pub fn influences_of(&self, vertex: u32) -> &[Influence] {
        self.influences.get(vertex as usize).map_or(&[], Vec::as_slice)
    }

    pub fn shifts_of(&self, vertex: u32) -> &[Shift] {
        self.shifts.get(vertex as usize).map_or(&[], Vec::as_slice)
    }

    /// The blend of a vertex's joints.
    pub fn matrix(&self, vertex: u32, pose: &Pose) -> Mat4 {
        let weighted = |own: &Influence| pose.joints[own.joint as usize] * f64::from(own.weight);
        self.influences_of(vertex).iter().map(weighted).reduce(|a, b| a + b).map_or(Mat4::IDENTITY, |sum| sum.as_mat4())
    }

    /// As `internal/pose.comp` works it out.
    pub fn position(&self, vertex: u32, rest: Vec3, pose: &Pose) -> Vec3 {
        let shifts =
            self.shifts_of(vertex).iter().map(|shift| shift.position * pose.weights[shift.target as usize] as f32);
        self.matrix(vertex, pose).transform_point3(rest + shifts.sum::<Vec3>())
    }
}

impl Pose {
    /// For each joint, whether it turns its triangles over.
    pub fn mirrored_joints(&self) -> Vec<bool> {
        self.joints.iter().map(|joint| joint.determinant() < 0.0).collect()
    }
}
