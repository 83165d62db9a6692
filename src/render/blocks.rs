//! The bytes of an effect's own uniforms. Each number goes where reflection says.

use std::rc::Rc;

use ash::vk::BufferUsageFlags as Usage;

use super::built_in_values::{BuiltInValues, Sizes, Subject};
use crate::color::srgb_to_linear;
use crate::effect::Variant;
use crate::effect::param::{ParamType, Value, position_of};
use crate::error::Result;
use crate::gpu::{Buffer, Device, Place};
use crate::shader::description::Member;

/// A copy of the members for each subject, `stride` bytes apart.
pub struct UniformValues {
    pub bytes: Vec<u8>,
    pub stride: usize,
    pub sizes: Sizes,
    /// The variant that it was made for, which may be that of the normal lines.
    pub variant: Variant,
    pub members: Vec<Member>,
    /// For each member, the index of its parameter.
    params: Vec<Option<usize>>,
    subjects: Vec<Subject>,
}

/// A uniform block.
pub struct UniformBlock {
    pub buffer: Rc<Buffer>,
    pub values: UniformValues,
}

impl UniformValues {
    pub fn new(variant: &Variant, members: Vec<Member>, subjects: Vec<Subject>, stride: usize, size: [u32; 2]) -> Self {
        let params = members.iter().map(|member| position_of(variant.effect.params(), &member.name)).collect();
        Self {
            bytes: vec![0; stride * subjects.len()],
            stride,
            sizes: Sizes { target: size, ..Sizes::default() },
            variant: variant.clone(),
            members,
            params,
            subjects,
        }
    }

    pub fn of_draw(&self, draw: usize) -> &[u8] {
        &self.bytes[draw * self.stride..][..self.stride]
    }

    /// Takes its numbers from `variant`, if that is of its own effect.
    pub fn write(&mut self, variant: &Variant, built_ins: &BuiltInValues, srgb: bool) {
        let variant = if variant.has_effect_of(&self.variant) { variant } else { &self.variant };
        for (copy, subject) in self.bytes.chunks_mut(self.stride).zip(&self.subjects) {
            for (member, &param) in self.members.iter().zip(&self.params) {
                let mut write = |numbers: &[f64]| {
                    for (&number, index) in numbers.iter().zip(0..member.ty.count() as u32) {
                        let offset = (member.offset + member.ty.offset_of(index)) as usize;
                        copy[offset..][..4].copy_from_slice(&member.ty.encode(number).to_ne_bytes());
                    }
                };
                match (
                    param.map(|index| (&variant.effect.params()[index].ty, &variant.values[index])),
                    &member.built_in,
                ) {
                    (Some((ParamType::Color, Value::Numbers(rgb))), _) if srgb => {
                        write(&[0, 1, 2].map(|channel| srgb_to_linear(rgb[channel] as f32).into()));
                    }
                    (Some((_, Value::Numbers(numbers))), _) => write(numbers),
                    (Some((_, &Value::Choice(index))), _) => write(&[index as f64]),
                    (_, Some(built_in)) => write(&built_ins.numbers(built_in, &member.ty, subject, &self.sizes)),
                    _ => {}
                }
            }
        }
    }
}

pub fn uniform_buffer(device: &Rc<Device>, name: &str, size: usize) -> Result<Rc<Buffer>> {
    Buffer::new(device, name, size as u64, Usage::UNIFORM_BUFFER | Usage::TRANSFER_DST, Place::Device)
}
