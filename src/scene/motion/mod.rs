//! A model that moves: an animation places its nodes, and each mesh's skin follows those.

mod animation;
mod skin;

use std::sync::Arc;

pub use animation::{Animation, AnimationName, Channel, Interpolation, Node, Property, choose};
pub use skin::{Influence, Joint, Pose, Shift, Skin};

pub struct Motion {
    pub animation: Animation,
    /// For each part of the scene, if it moves.
    pub skins: Vec<Option<Arc<Skin>>>,
}

impl Motion {
    /// One for each part. That of a part that stands still is empty.
    pub fn at(&self, seconds: f64) -> Vec<Pose> {
        let nodes = self.animation.at(seconds);
        self.skins.iter().map(|skin| skin.as_ref().map_or(Pose::default(), |skin| skin.pose(&nodes))).collect()
    }
}
