//! Draws egui's triangles to the window. The effects' pictures are among its textures.

use std::collections::HashMap;
use std::rc::Rc;

use ash::vk::{self, BufferUsageFlags as Usage, Format};
use bytemuck::{Pod, Zeroable, cast_slice};
use egui::epaint::{ImageData, Primitive};
use egui::{ClippedPrimitive, TextureId, TexturesDelta};
use image::RgbaImage;

use super::display::FRAMES_IN_FLIGHT;
use crate::effect::catalogue;
use crate::error::Result;
use crate::gpu::{
    Attachment, Blending, Bound, Buffer, Commands, DescriptorSet, Device, Image, ImageSpec, Layout, Load, Pipeline,
    PipelineState, Place, Sampler, SamplerSpec, Swapchain, Uploader, VertexAttribute, VertexBinding,
};
use crate::render::set_layouts;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Vertex {
    position: [f32; 2],
    uv: [f32; 2],
    color: [u8; 4],
}

pub struct Painter {
    /// For each frame in flight: its commands, and its vertices and indices.
    slots: Vec<(Commands, Option<Rc<Buffer>>)>,
    sets: HashMap<TextureId, Rc<DescriptorSet>>,
    /// egui sends patches. A patched texture is uploaded anew, as a frame in flight may read the old one.
    pixels: HashMap<TextureId, RgbaImage>,
    uploader: Uploader,
    pipeline: Rc<Pipeline>,
    layout: Rc<Layout>,
    sampler: Rc<Sampler>,
    device: Rc<Device>,
}

impl Painter {
    pub fn new(device: &Rc<Device>, swapchain: &Swapchain) -> Result<Self> {
        let program = &catalogue::bundle().panel;
        let layout = Layout::new(device, "panel", set_layouts(program))?;
        let attributes =
            [(0, Format::R32G32_SFLOAT, 0), (1, Format::R32G32_SFLOAT, 8), (2, Format::R8G8B8A8_UNORM, 16)];
        let attributes =
            attributes.map(|(location, format, offset)| VertexAttribute { location, format, offset }).to_vec();
        let state = PipelineState {
            constants: [Vec::new(), vec![[0, swapchain.encodes_srgb().into()]]],
            vertex_bindings: vec![VertexBinding {
                stride: size_of::<Vertex>() as u32,
                rate: vk::VertexInputRate::VERTEX,
                attributes,
            }],
            blending: Blending::Premultiplied,
            color_formats: vec![swapchain.format.format],
            samples: vk::SampleCountFlags::TYPE_1,
            ..PipelineState::default()
        };
        Ok(Self {
            slots: (0..FRAMES_IN_FLIGHT).map(|_| Ok((Commands::new(device, "panel")?, None))).collect::<Result<_>>()?,
            sets: HashMap::new(),
            pixels: HashMap::new(),
            uploader: Uploader::new(device)?,
            pipeline: Pipeline::new("panel", &layout, program.stages().map(|shader| shader.spirv.as_slice()), state)?,
            layout,
            sampler: Sampler::new(device, SamplerSpec::clamped(vk::Filter::LINEAR))?,
            device: device.clone(),
        })
    }

    pub fn commands(&mut self, slot: usize) -> &mut Commands {
        &mut self.slots[slot].0
    }

    fn register(&mut self, id: TextureId, image: Rc<Image>) -> Result<()> {
        let set = self.layout.create_sets(0, vec![vec![Bound::Texture(image, self.sampler.clone())]])?.remove(0);
        self.sets.insert(id, set);
        Ok(())
    }

    /// The image that egui knows as `TextureId::User(side)`. It is UNORM, so its bytes are shown as they are.
    pub fn picture_for(&mut self, side: usize, size: [u32; 2]) -> Result<Rc<Image>> {
        let spec = ImageSpec::new(
            size,
            Format::R8G8B8A8_UNORM,
            vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST,
        );
        let image = Image::new(&self.device, "shown picture", spec)?;
        self.register(TextureId::User(side as u64), image.clone()).map(|()| image)
    }

    pub fn update_textures(&mut self, delta: &mut TexturesDelta) -> Result<()> {
        let (changed, freed) = (std::mem::take(&mut delta.set), std::mem::take(&mut delta.free));
        for (id, patches) in changed {
            let whole = self.pixels.entry(id).or_default();
            for patch in patches {
                let ImageData::Color(colors) = &patch.image;
                let [width, height] = colors.size.map(|side| side as u32);
                let part = RgbaImage::from_fn(width, height, |x, y| colors[(x as usize, y as usize)].to_array().into());
                match patch.pos {
                    Some([x, y]) => image::imageops::replace(whole, &part, x as i64, y as i64),
                    None => *whole = part,
                }
            }
            let image =
                self.uploader.image("panel", Format::R8G8B8A8_UNORM, whole.dimensions().into(), &[whole.as_raw()])?;
            self.uploader.finish()?;
            self.register(id, image)?;
        }
        self.sets.retain(|id, _| !freed.contains(id));
        self.pixels.retain(|id, _| !freed.contains(id));
        Ok(())
    }

    /// Records the slot's commands, and leaves them to be submitted with the window's image.
    pub fn paint(
        &mut self,
        slot: usize,
        target: &Rc<Image>,
        primitives: &[ClippedPrimitive],
        pixels_per_point: f32,
    ) -> Result<()> {
        let size = target.spec.size.map(|side| side as f32);
        let meshes = || {
            primitives.iter().filter_map(|found| {
                if let Primitive::Mesh(mesh) = &found.primitive { Some((found.clip_rect, mesh)) } else { None }
            })
        };
        let vertex = |vertex: &egui::epaint::Vertex| Vertex {
            position: [0, 1].map(|axis| 2.0 * vertex.pos[axis] * pixels_per_point / size[axis] - 1.0),
            uv: vertex.uv.into(),
            color: vertex.color.to_array(),
        };
        let vertices: Vec<Vertex> = meshes().flat_map(|(_, mesh)| &mesh.vertices).map(vertex).collect();
        let indices: Vec<u32> = meshes().flat_map(|(_, mesh)| &mesh.indices).copied().collect();

        let (commands, kept) = &mut self.slots[slot];
        commands.begin()?;
        let (start, room) =
            (size_of_val(&indices[..]) as u64, (size_of_val(&indices[..]) + size_of_val(&vertices[..]) + 4) as u64);
        let buffer = match kept.take().filter(|buffer| buffer.size >= room) {
            Some(buffer) => buffer,
            None => {
                Buffer::new(&self.device, "panel", 2 * room, Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER, Place::Upload)?
            }
        };
        buffer.write(0, cast_slice(&indices));
        buffer.write(start, cast_slice(&vertices));
        let window =
            Attachment { image: target.clone(), load: Load::Clear([0.0, 0.0, 0.0, 1.0]), store: true, resolve: None };
        commands.render(&[window], None, |commands| {
            commands.bind_pipeline(&self.pipeline);
            commands.bind_indices(&buffer, vk::IndexType::UINT32);
            commands.bind_vertices(0, &buffer, start);
            let (mut first_index, mut first_vertex): (u32, i32) = (0, 0);
            for (clip, mesh) in meshes() {
                let pixel = |corner: egui::Pos2| {
                    [0, 1].map(|axis| (corner[axis] * pixels_per_point).round().clamp(0.0, size[axis]) as u32)
                };
                let ([x, y], [right, bottom]) = (pixel(clip.min), pixel(clip.max));
                let end = first_index + mesh.indices.len() as u32;
                if let Some(set) = self.sets.get(&mesh.texture_id).filter(|_| right > x && bottom > y) {
                    commands.set_scissor(vk::Rect2D {
                        offset: vk::Offset2D { x: x as i32, y: y as i32 },
                        extent: vk::Extent2D { width: right - x, height: bottom - y },
                    });
                    commands.bind_set(set);
                    commands.draw_indexed(first_index..end, first_vertex, 1);
                }
                (first_index, first_vertex) = (end, first_vertex + mesh.vertices.len() as i32);
            }
        });
        *kept = Some(buffer);
        Ok(())
    }
}
