//! A file's animations. Only the one that is played is read whole.

use super::accessor::Selection;
use super::buffers::Buffers;
use super::document::{self, item};
use crate::error::{Result, failure};
use crate::scene::motion::{Animation, AnimationName, Channel, Interpolation, Node, Property};

pub fn names(buffers: &Buffers) -> Vec<AnimationName> {
    let last_time = |sampler: &document::Keys| -> Option<f64> {
        let all = buffers.whole(sampler.input).ok()?;
        let last = Selection { only: Some(&[all.count.checked_sub(1)? as u32]), ..all };
        Some(buffers.floats::<1, [f32; 1]>(sampler.input, last).ok()?[0][0].into())
    };
    let name = |(index, animation): (usize, &document::Animation)| AnimationName {
        name: animation.name.clone().filter(|name| !name.is_empty()).unwrap_or_else(|| index.to_string()),
        seconds: animation.samplers.iter().filter_map(last_time).fold(0.0, f64::max),
    };
    buffers.document.animations.iter().enumerate().map(name).collect()
}

pub fn read(buffers: &Buffers, index: usize, nodes: Vec<Node>, warnings: &mut Vec<String>) -> Result<Animation> {
    let (written, mut channels) = (&buffers.document.animations[index], Vec::new());
    for (number, document::Channel { sampler, target }) in written.channels.iter().enumerate() {
        let property = match target.path.as_str() {
            "translation" => Some(Property::Translation),
            "rotation" => Some(Property::Rotation),
            "scale" => Some(Property::Scale),
            "weights" => Some(Property::Weights),
            _ => None,
        };
        let Some((node, property)) = target.node.zip(property) else {
            warnings.push("its animation changes more than nodes and morph targets, and that is left out".to_owned());
            continue;
        };
        let read = || {
            let keys = item(&written.samplers, *sampler, "sampler")?;
            item(&nodes, node, "node")?;
            channel(buffers, keys, node, property)
        };
        channels.push(read().map_err(|error| error.at(format!("animation {index}, channel {number}")))?);
    }
    Ok(Animation::new(nodes, channels))
}

fn numbers<const N: usize>(buffers: &Buffers, accessor: usize) -> Result<Vec<f64>> {
    let elements: Vec<[f32; N]> = buffers.floats(accessor, buffers.whole(accessor)?)?;
    if !elements.as_flattened().iter().all(|number| number.is_finite()) {
        return Err(failure!("accessor {accessor} has a NaN or an infinite number; export it again"));
    }
    Ok(elements.as_flattened().iter().map(|&number| number.into()).collect())
}

fn channel(buffers: &Buffers, keys: &document::Keys, node: usize, property: Property) -> Result<Channel> {
    let (interpolation, parts) = match keys.interpolation.as_str() {
        "STEP" => (Interpolation::Step, 1),
        "" | "LINEAR" => (Interpolation::Linear, 1),
        "CUBICSPLINE" => (Interpolation::Cubic, 3),
        other => return Err(failure!("'{other}' is no interpolation; export it again")),
    };
    let times = numbers::<1>(buffers, keys.input)?;
    if times.is_empty() || !times.is_sorted() {
        return Err(failure!("its keys' times are missing or out of order; export it again"));
    }
    let (values, width) = match property {
        Property::Translation | Property::Scale => (numbers::<3>(buffers, keys.output)?, Some(3)),
        Property::Rotation => (numbers::<4>(buffers, keys.output)?, Some(4)),
        Property::Weights => (numbers::<1>(buffers, keys.output)?, None),
    };
    let wanted = parts * times.len();
    if values.len() != wanted * width.unwrap_or((values.len() / wanted).max(1)) {
        return Err(failure!("it has {} numbers for {} keys; export it again", values.len(), times.len()));
    }
    Ok(Channel { node, property, interpolation, times, values })
}
