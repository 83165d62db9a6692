//! The uniform blocks that a frame fills.

use std::rc::Rc;
use std::sync::Arc;

use ash::vk::BufferUsageFlags as Usage;

use crate::effect::Effect;
use crate::effect::reflect::Member;
use crate::error::Result;
use crate::gpu::{Buffer, Device, Place};

/// A uniform block of parameters.
pub struct Block {
    pub buffer: Rc<Buffer>,
    pub bytes: Vec<u8>,
    pub members: Vec<Member>,
    pub effect: Arc<Effect>,
}

impl Block {
    pub fn is_of(&self, effect: &Arc<Effect>) -> bool {
        Arc::ptr_eq(&self.effect, effect)
    }
}

pub fn uniform_buffer(device: &Rc<Device>, name: &str, size: usize) -> Result<Rc<Buffer>> {
    Buffer::new(device, name, size as u64, Usage::UNIFORM_BUFFER | Usage::TRANSFER_DST, Place::Device)
}
