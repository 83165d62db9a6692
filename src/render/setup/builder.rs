//! What the passes of one drawing have in common while it is being made.

use std::collections::BTreeMap;
use std::rc::Rc;

use ash::vk::BufferUsageFlags as Usage;

use crate::error::Result;
use crate::gpu::{Bound, Buffer, Image, Layout};
use crate::render::Planned;
use crate::render::blocks::{UniformBlock, uniform_buffer};
use crate::render::description::{FrameDescription, Images, KeptImage, PassDescription};
use crate::render::drawing::CounterBuffer;
use crate::render::needs::{Group, Needs};
use crate::render::pose::{PoseBuffer, Posing};
use crate::render::resources::Resources;
use crate::render::state::{Carried, FrameState};
use crate::render::textures::TextureUsed;
use crate::render::uniforms::{FrameBlock, MaterialBlock};
use crate::scene::motion::Pose;
use crate::scene::{Scene, View};

pub struct DrawingBuilder<'a> {
    pub resources: &'a mut Resources,
    pub scene: &'a Scene,
    pub view: &'a View,
    pub srgb: bool,
    pub stays_inside: bool,
    pub frame: &'a FrameDescription,
    pub images: Images<Rc<Image>>,
    pub frame_buffer: Rc<Buffer>,
    pub param_blocks: Vec<UniformBlock>,
    /// Of the pass that is being made.
    pub texture_sizes: BTreeMap<String, [u32; 2]>,
    /// Of each part at the view's time, if the model moves.
    pub poses: Vec<Pose>,
    pub posing: Posing,
    pub pose_buffers: Vec<PoseBuffer>,
    pub state: FrameState,
    pub passes: &'a [Planned],
    pub textures: Vec<TextureUsed>,
    pub counters: Vec<CounterBuffer>,
    /// Each material's block.
    pub materials: Vec<Bound>,
}

/// The pass that is being made.
pub struct Site<'a> {
    pub index: usize,
    pub pass: &'a Planned,
    pub described: &'a PassDescription,
    pub needs: &'a Needs<'a>,
    /// One for each draw call.
    pub groups: &'a [Group<'a>],
    pub layout: &'a Rc<Layout>,
}

impl<'a> DrawingBuilder<'a> {
    pub fn new(
        resources: &'a mut Resources,
        scene: &'a Scene,
        view: &'a View,
        srgb: bool,
        frame: &'a FrameDescription,
        set: usize,
        passes: &'a [Planned],
    ) -> Result<Self> {
        let images = resources.targets.images(&resources.device, &mut resources.uploader, frame, set)?;
        let carried = |&KeptImage { working, saved, start }: &KeptImage| Carried {
            working: images[working].clone(),
            saved: images[saved].clone(),
            start: start.map(|start| images[start].clone()),
        };
        Ok(Self {
            state: FrameState { carried_images: frame.kept.iter().map(carried).collect(), ..FrameState::default() },
            images,
            frame,
            frame_buffer: uniform_buffer(&resources.device, "Frame", size_of::<FrameBlock>())?,
            materials: material_blocks(resources, scene, srgb)?,
            stays_inside: false,
            poses: scene.motion.as_ref().map_or(Vec::new(), |motion| motion.at(view.time)),
            posing: Posing::default(),
            pose_buffers: Vec::new(),
            param_blocks: Vec::new(),
            counters: Vec::new(),
            textures: Vec::new(),
            texture_sizes: BTreeMap::new(),
            passes,
            resources,
            scene,
            view,
            srgb,
        })
    }
}

/// They share one buffer, each at an offset that the device allows.
fn material_blocks(resources: &mut Resources, scene: &Scene, srgb: bool) -> Result<Vec<Bound>> {
    let stride =
        size_of::<MaterialBlock>().next_multiple_of(resources.device.adapter.uniform_alignment.max(1) as usize);
    let mut bytes: Vec<u8> = vec![0; stride * scene.materials.len()];
    for (slot, material) in bytes.chunks_mut(stride).zip(&scene.materials) {
        slot[..size_of::<MaterialBlock>()].copy_from_slice(bytemuck::bytes_of(&MaterialBlock::new(material, srgb)));
    }
    let buffer = resources.uploader.buffer("Material", Usage::UNIFORM_BUFFER, &bytes)?;
    let size = size_of::<MaterialBlock>() as u64;
    let block = |index: usize| Bound::Block { buffer: buffer.clone(), offset: (index * stride) as u64, size };
    Ok((0..scene.materials.len()).map(block).collect())
}
