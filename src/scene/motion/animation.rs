//! Keyframes, as in glTF, and the places that they give the nodes at some time.

use glam::{DAffine3, DQuat, DVec3, DVec4};
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::error::{Result, suggest, usage_error};
use crate::flags::ANIMATION;
use crate::limits;

#[derive(Debug, Clone, Serialize)]
pub struct AnimationName {
    /// Its index, if the file gives it none.
    pub name: String,
    pub seconds: f64,
}

/// At rest, within its parent.
#[derive(Clone, Copy)]
pub struct Node {
    pub parent: Option<usize>,
    pub scale: DVec3,
    pub rotation: DQuat,
    pub translation: DVec3,
    /// In place of those three, for as long as no channel sets one.
    pub matrix: Option<DAffine3>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Property {
    Translation,
    Rotation,
    Scale,
    /// Of the morph targets of the node's mesh.
    Weights,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Interpolation {
    Step,
    Linear,
    /// Each key has a slope before its value, and one after it.
    Cubic,
}

pub struct Channel {
    pub node: usize,
    pub property: Property,
    pub interpolation: Interpolation,
    /// At least one, and in order.
    pub times: Vec<f64>,
    /// The same number for each key.
    pub values: Vec<f64>,
}

pub struct Animation {
    pub seconds: f64,
    nodes: Vec<Node>,
    /// Parents come before their children.
    order: Vec<usize>,
    channels: Vec<Channel>,
}

/// What an animation has made of the nodes.
pub struct PosedNodes {
    pub places: Vec<DAffine3>,
    pub weights: FxHashMap<usize, Vec<f64>>,
}

/// The index of the one that `wanted` names or numbers.
pub fn choose(all: &[AnimationName], wanted: &str) -> Result<usize> {
    let by_name = all.iter().position(|own| own.name == wanted);
    by_name.or(wanted.parse().ok().filter(|&index| index < all.len())).ok_or_else(|| match all {
        [] => usage_error!("it has no animation; leave out {ANIMATION}"),
        _ => usage_error!("it has no animation '{wanted}'; {}", suggest(wanted, all.iter().map(|own| &own.name))),
    })
}

impl Channel {
    /// Before the first key and after the last, it holds still.
    fn at(&self, time: f64) -> Vec<f64> {
        let parts: usize = if self.interpolation == Interpolation::Cubic { 3 } else { 1 };
        let width = self.values.len() / (parts * self.times.len());
        let part = |key: usize, part: usize| &self.values[(key * parts + part) * width..][..width];
        let next = self.times.partition_point(|&own| own <= time);
        let from = part(next.saturating_sub(1), parts / 2);
        if next == 0 || next == self.times.len() || self.interpolation == Interpolation::Step {
            return from.to_vec();
        }
        let (to, span) = (part(next, parts / 2), self.times[next] - self.times[next - 1]);
        let t = (time - self.times[next - 1]) / span;
        if self.interpolation == Interpolation::Cubic {
            let (leaving, arriving) = (part(next - 1, 2), part(next, 0));
            let hermite = |i: usize| {
                let ease = t * t * (3.0 - 2.0 * t);
                from[i] + ease * (to[i] - from[i]) + span * t * (t - 1.0) * ((t - 1.0) * leaving[i] + t * arriving[i])
            };
            (0..width).map(hermite).collect()
        } else if self.property == Property::Rotation {
            rotation(from).slerp(rotation(to), t).to_array().into()
        } else {
            from.iter().zip(to).map(|(from, to)| from + t * (to - from)).collect()
        }
    }
}

fn rotation(numbers: &[f64]) -> DQuat {
    DQuat::from_vec4(DVec4::from_slice(numbers).normalize_or(DVec4::W))
}

impl Node {
    pub fn local(&self) -> DAffine3 {
        self.matrix.unwrap_or(DAffine3::from_scale_rotation_translation(self.scale, self.rotation, self.translation))
    }
}

impl Animation {
    pub fn new(nodes: Vec<Node>, channels: Vec<Channel>) -> Self {
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        let ancestry = |node: usize| std::iter::successors(Some(node), |&node| nodes[node].parent);
        order.sort_by_cached_key(|&node| ancestry(node).take(limits::NODE_DEPTH.most as usize).count());
        let seconds = channels.iter().flat_map(|channel| &channel.times).fold(0.0, |last: f64, &time| last.max(time));
        Self { seconds, nodes, order, channels }
    }

    /// For each node, whether a channel moves it or one of its ancestors.
    pub fn moved_nodes(&self) -> Vec<bool> {
        let mut moved: Vec<bool> = vec![false; self.nodes.len()];
        for channel in self.channels.iter().filter(|channel| channel.property != Property::Weights) {
            moved[channel.node] = true;
        }
        for &node in &self.order {
            moved[node] |= self.nodes[node].parent.is_some_and(|parent| moved[parent]);
        }
        moved
    }

    /// It loops.
    pub fn at(&self, seconds: f64) -> PosedNodes {
        let time = if self.seconds > 0.0 { seconds.rem_euclid(self.seconds) } else { 0.0 };
        let (mut nodes, mut weights) = (self.nodes.clone(), FxHashMap::default());
        for channel in &self.channels {
            let (node, values) = (&mut nodes[channel.node], channel.at(time));
            match channel.property {
                Property::Translation => (node.translation, node.matrix) = (DVec3::from_slice(&values), None),
                Property::Rotation => (node.rotation, node.matrix) = (rotation(&values), None),
                Property::Scale => (node.scale, node.matrix) = (DVec3::from_slice(&values), None),
                Property::Weights => drop(weights.insert(channel.node, values)),
            }
        }
        let mut places: Vec<DAffine3> = vec![DAffine3::IDENTITY; nodes.len()];
        for &node in &self.order {
            places[node] = nodes[node].parent.map_or(DAffine3::IDENTITY, |parent| places[parent]) * nodes[node].local();
        }
        PosedNodes { places, weights }
    }

    /// About `count` times that show how far it reaches: keys, where motions turn round, and even steps between.
    pub fn telling_times(&self, count: usize) -> Vec<f64> {
        let mut keys: Vec<f64> = self.channels.iter().flat_map(|channel| channel.times.clone()).collect();
        keys.sort_by(f64::total_cmp);
        keys.dedup();
        let even = (0..count / 2).map(|step| self.seconds * step as f64 / (count / 2) as f64);
        let some_keys = keys.iter().copied().step_by(keys.len().div_ceil(count / 2).max(1));
        // At its very end it is back at its start.
        some_keys.chain(even).chain([self.seconds * (1.0 - 1e-9)]).collect()
    }
}
