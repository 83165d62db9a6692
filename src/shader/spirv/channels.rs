//! Finds which channels a shader reads of a texture, so that no other is made or stored.

use super::{Decoration, Id, Instruction, Module, Op};
use crate::shader::description::Binding;

const ALL: usize = 4;

/// How many channels it reads, from red on. A use that is not understood counts as reading them all.
pub fn channels_read(module: &Module, texture: &Binding) -> usize {
    let is_it = |&id: &Id| {
        module.decoration(id, Decoration::DescriptorSet) == Some(&[texture.set])
            && module.decoration(id, Decoration::Binding) == Some(&[texture.binding])
    };
    let code = &module.code[module.first_function()..];
    let mut images: Vec<Id> = module.globals().iter().map(|global| global.id).filter(is_it).collect();
    let mut channels: usize = 0;
    for instruction in code {
        let takes_image = instruction.operands.get(2).is_some_and(|id| images.contains(id));
        match instruction.op() {
            Op::Load | Op::AccessChain | Op::SampledImage | Op::Image | Op::CopyObject if takes_image => {
                images.push(instruction.operands[1])
            }
            Op::ImageSampleImplicitLod | Op::ImageSampleExplicitLod | Op::ImageFetch if takes_image => {
                let texel = instruction.operands[1];
                channels = code.iter().map(|user| channels_used(user, texel)).fold(channels, usize::max);
            }
            Op::ImageQuerySize | Op::ImageQuerySizeLod | Op::ImageQueryLod | Op::ImageQueryLevels => {}
            _ if instruction.used_values().any(|id| images.contains(&id)) => return ALL,
            _ => {}
        }
    }
    if channels == 0 { ALL } else { channels }
}

fn channels_used(user: &Instruction, texel: Id) -> usize {
    match (user.op(), user.operands.as_slice()) {
        (Op::CompositeExtract, &[_, _, from, channel]) if from == texel => channel as usize + 1,
        (Op::VectorShuffle, &[_, _, first, second, ref picks @ ..]) if first == texel && second == texel => {
            picks.iter().map(|&pick| pick as usize % ALL + 1).max().unwrap_or(0)
        }
        _ if user.used_values().any(|id| id == texel) => ALL,
        _ => 0,
    }
}
