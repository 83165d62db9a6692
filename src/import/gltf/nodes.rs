//! Walks the node hierarchy, and gathers the places where each mesh stands.

use glam::{DAffine3, DMat4, DQuat, DVec3, Mat4};

use super::buffers::Buffers;
use super::document::{Document, Instancing, Node, item};
use crate::error::{Result, failure};
use crate::limits;
use crate::scene::FileCamera;
use crate::scene::motion::{self, Animation, Joint};
use rustc_hash::FxHashMap;

/// A mesh in one pose, and all its instances.
pub struct Usage {
    pub mesh: usize,
    pub weights: Vec<f32>,
    /// Its skin's, or the node that moves it.
    pub joints: Vec<Joint>,
    /// The matrices of a skin's joints at rest. Empty unless the mesh is skinned.
    pub rest_pose: Vec<Mat4>,
    /// The mesh's node, if the animation moves or morphs it.
    pub moving_node: Option<usize>,
    pub instances: Vec<DAffine3>,
}

pub struct Hierarchy<'a> {
    document: &'a Document,
    parents: Vec<Option<usize>>,
    roots: Vec<usize>,
}

impl<'a> Hierarchy<'a> {
    pub fn new(document: &'a Document) -> Result<Self> {
        let mut parents: Vec<Option<usize>> = vec![None; document.nodes.len()];
        for (parent, node) in document.nodes.iter().enumerate() {
            for &child in &node.children {
                item(&document.nodes, child, "node")?;
                parents[child] = Some(parent);
            }
        }
        let roots: Vec<usize> = if document.scenes.is_empty() {
            (0..parents.len()).filter(|&node| parents[node].is_none()).collect()
        } else {
            item(&document.scenes, document.scene.unwrap_or(0), "scene")?.nodes.clone()
        };
        // Shared nodes multiply, so the walk is sized before it is made.
        let mut sizes: Vec<Size> = vec![Size::Unknown; parents.len()];
        let visits = roots
            .iter()
            .try_fold(0, |sum: u64, &root| Ok(sum.saturating_add(size(document, root, 1, &mut sizes)?.0)))?;
        limits::INSTANCES.check(visits)?;
        Ok(Self { document, parents, roots })
    }

    pub fn usages(&self, buffers: &Buffers, animation: Option<&Animation>) -> Result<Vec<Usage>> {
        let document = self.document;
        let usage = |mesh: usize, weights: Option<&Vec<f32>>| -> Result<Usage> {
            let weights = weights.unwrap_or(&item(&document.meshes, mesh, "mesh")?.weights).clone();
            Ok(Usage {
                mesh,
                weights,
                joints: Vec::new(),
                rest_pose: Vec::new(),
                moving_node: None,
                instances: Vec::new(),
            })
        };
        if document.nodes.is_empty() {
            return (0..document.meshes.len())
                .map(|mesh| Ok(Usage { instances: vec![DAffine3::IDENTITY], ..usage(mesh, None)? }))
                .collect();
        }
        let mut usages: Vec<Usage> = Vec::new();
        type MeshSkinAndWeights<'a> = (usize, Option<usize>, Option<&'a [u32]>);
        let mut still: FxHashMap<MeshSkinAndWeights, usize> = FxHashMap::default();
        let (moved, morphed) = animation.map_or(Default::default(), |own| (own.moved_nodes(), own.at(0.0).weights));
        let moves = |node: usize| moved.get(node) == Some(&true);
        let mut instances: usize = 0;
        let mut pending: Vec<(usize, DAffine3)> =
            self.roots.iter().rev().map(|&root| (root, DAffine3::IDENTITY)).collect();
        while let Some((index, parent)) = pending.pop() {
            let node = &document.nodes[index];
            let place = parent * local(node);
            pending.extend(node.children.iter().rev().map(|&child| (child, place)));
            let Some(mesh) = node.mesh else { continue };
            // A skinned mesh goes where its joints are, wherever its own node is.
            let place = if node.skin.is_some() { DAffine3::IDENTITY } else { place };
            let copies = node
                .extensions
                .instancing
                .as_ref()
                .map_or(Ok(vec![DAffine3::IDENTITY]), |copies| copies.read(buffers))?;
            instances += copies.len();
            limits::INSTANCES.check(instances)?;
            let placed = copies.iter().map(|&copy| place * copy);
            let key = (mesh, node.skin, node.weights.as_deref().map(bytemuck::cast_slice));
            let is_carried = node.skin.is_none() && moves(index);
            if let Some(&known) = still.get(&key).filter(|_| !is_carried && !morphed.contains_key(&index)) {
                usages[known].instances.extend(placed);
                continue;
            }
            let joints = node.skin.map(|skin| self.joints(buffers, skin)).transpose()?.unwrap_or_default();
            let is_moving = is_carried || morphed.contains_key(&index) || joints.iter().any(|joint| moves(joint.node));
            let moving_node = is_moving.then_some(index);
            if is_carried {
                for copy in copies {
                    let joints = vec![Joint { node: index, inverse_bind: copy.into() }];
                    usages.push(Usage {
                        joints,
                        moving_node,
                        instances: vec![DAffine3::IDENTITY],
                        ..usage(mesh, node.weights.as_ref())?
                    });
                }
                continue;
            }
            if !is_moving {
                still.insert(key, usages.len());
            }
            let at_rest = |joint: &Joint| (DMat4::from(self.place_of(joint.node)) * joint.inverse_bind).as_mat4();
            let rest_pose = joints.iter().map(at_rest).collect();
            usages.push(Usage {
                joints,
                rest_pose,
                moving_node,
                instances: placed.collect(),
                ..usage(mesh, node.weights.as_ref())?
            });
        }
        Ok(usages)
    }

    /// For an animation to start from.
    pub fn nodes(&self) -> Vec<motion::Node> {
        let node = |(node, &parent): (&Node, &Option<usize>)| {
            let matrix = node.matrix.is_some().then(|| local(node));
            let own = (
                node.scale.unwrap_or([1.0; 3]).into(),
                quaternion(node.rotation.unwrap_or_default().into()),
                node.translation.into(),
            );
            let (scale, rotation, translation) = matrix.map_or(own, |matrix| matrix.to_scale_rotation_translation());
            motion::Node { parent, scale, rotation, translation, matrix }
        };
        self.document.nodes.iter().zip(&self.parents).map(node).collect()
    }

    fn place_of(&self, node: usize) -> DAffine3 {
        let ancestry =
            std::iter::successors(Some(node), |&node| self.parents[node]).take(limits::NODE_DEPTH.most as usize);
        ancestry.fold(DAffine3::IDENTITY, |below, node| local(&self.document.nodes[node]) * below)
    }

    /// One for each node that has a camera, under the camera's name or else the node's.
    pub fn cameras(&self) -> Vec<FileCamera> {
        let camera = |(at, node): (usize, &Node)| {
            let index = node.camera?;
            let written = self.document.cameras.get(index)?;
            let lens = written.perspective.as_ref().or(written.orthographic.as_ref())?;
            Some(FileCamera {
                name: written.name.clone().or(node.name.clone()).unwrap_or_else(|| index.to_string()),
                index,
                place: self.place_of(at),
                fov: written.perspective.as_ref().map(|lens| lens.yfov.to_degrees()),
                ortho: written.perspective.is_none().then_some(2.0 * lens.ymag.abs()),
                near: lens.znear,
            })
        };
        let mut all: Vec<FileCamera> = self.document.nodes.iter().enumerate().filter_map(camera).collect();
        all.sort_by_key(|camera| camera.index);
        all
    }

    fn joints(&self, buffers: &Buffers, skin: usize) -> Result<Vec<Joint>> {
        let skin = item(&self.document.skins, skin, "skin")?;
        limits::JOINTS.check(skin.joints.len())?;
        let all = super::accessor::Selection { count: skin.joints.len(), only: None };
        let inverse_binds: Vec<[f32; 16]> =
            skin.inverse_bind_matrices.map_or(Ok(Vec::new()), |index| buffers.floats(index, all))?;
        let joint = |(index, &node): (usize, &usize)| -> Result<Joint> {
            item(&self.document.nodes, node, "node")?;
            let inverse_bind = inverse_binds.get(index).map_or(Mat4::IDENTITY, Mat4::from_cols_array);
            Ok(Joint { node, inverse_bind: inverse_bind.as_dmat4() })
        };
        skin.joints.iter().enumerate().map(joint).collect()
    }
}

#[derive(Clone, Copy)]
enum Size {
    Unknown,
    BeingMeasured,
    Known(u64, u64),
}

/// How many visits a walk from `node` makes, and how many levels it has.
fn size(document: &Document, node: usize, depth: u64, sizes: &mut [Size]) -> Result<(u64, u64)> {
    limits::NODE_DEPTH.check(depth)?;
    match *item(sizes, node, "node")? {
        Size::Known(visits, levels) => limits::NODE_DEPTH.check(depth - 1 + levels).map(|()| (visits, levels)),
        Size::BeingMeasured => {
            Err(failure!("node {node} is its own ancestor, so the nodes form a cycle; export it again"))
        }
        Size::Unknown => {
            sizes[node] = Size::BeingMeasured;
            let (mut visits, mut levels): (u64, u64) = (1, 1);
            for &child in &document.nodes[node].children {
                let below = size(document, child, depth + 1, sizes)?;
                (visits, levels) = (visits.saturating_add(below.0), levels.max(below.1 + 1));
            }
            sizes[node] = Size::Known(visits, levels);
            Ok((visits, levels))
        }
    }
}

fn quaternion(numbers: glam::DVec4) -> DQuat {
    DQuat::from_vec4(numbers.normalize_or(glam::DVec4::W))
}

fn placed(scale: DVec3, rotation: glam::DVec4, translation: DVec3) -> DAffine3 {
    DAffine3::from_scale_rotation_translation(scale, quaternion(rotation), translation)
}

fn local(node: &Node) -> DAffine3 {
    match &node.matrix {
        Some(matrix) => DAffine3::from_mat4(DMat4::from_cols_array(matrix)),
        None => placed(
            node.scale.unwrap_or([1.0; 3]).into(),
            node.rotation.unwrap_or_default().into(),
            node.translation.into(),
        ),
    }
}

impl Instancing {
    fn read(&self, buffers: &Buffers) -> Result<Vec<DAffine3>> {
        let Some(&any) = self.attributes.values().next() else {
            return Ok(vec![DAffine3::IDENTITY]);
        };
        let all = buffers.whole(any)?;
        limits::INSTANCES.check(all.count)?;
        let triples = |name: &str| {
            self.attributes.get(name).map_or(Ok(Vec::new()), |&index| buffers.floats::<3, glam::Vec3>(index, all))
        };
        let (scales, translations) = (triples("SCALE")?, triples("TRANSLATION")?);
        let rotations: Vec<glam::Vec4> =
            self.attributes.get("ROTATION").map_or(Ok(Vec::new()), |&index| buffers.floats(index, all))?;
        let copy = |i: usize| {
            let scale = scales.get(i).map_or(DVec3::ONE, |scale| scale.as_dvec3());
            placed(
                scale,
                rotations.get(i).copied().unwrap_or_default().as_dvec4(),
                translations.get(i).copied().unwrap_or_default().as_dvec3(),
            )
        };
        Ok((0..all.count).map(copy).collect())
    }
}
