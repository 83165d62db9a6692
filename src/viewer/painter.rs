//! Draws egui's triangles to the window. The effects' images are among its textures.

use std::collections::HashMap;
use std::rc::Rc;

use ash::vk::{self, BufferUsageFlags as Usage, Format};
use bytemuck::{Pod, Zeroable, cast_slice};
use egui::epaint::{ImageData, Primitive};
use egui::{ClippedPrimitive, TextureId, TexturesDelta};
use image::RgbaImage;

use crate::effect::catalogue;
use crate::error::Result;
use crate::gpu::{
    Attachment, Blending, Bound, Buffer, ColorState, Commands, ConstantValue, DescriptorSet, Device, Flips, Image,
    ImageSpec, ImageState, Indices, Layout, Load, Pipeline, PipelineState, SamplerSpec, StageCode, Swapchain,
    TextureSampler, Uploader, VertexAttribute, VertexBinding,
};
use crate::render::{layout_of, stage_flag};
use crate::shader::description::Shader;

/// For the left and the right side.
pub const HEAT_MAPS: [TextureId; 2] = [TextureId::User(2), TextureId::User(3)];

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Vertex {
    position: [f32; 2],
    uv: [f32; 2],
    color: [u8; 4],
}

impl Vertex {
    fn new(vertex: &egui::epaint::Vertex, screen: egui::Vec2) -> Self {
        let position = [0, 1].map(|axis| 2.0 * vertex.pos[axis] / screen[axis] - 1.0);
        Self { position, uv: vertex.uv.into(), color: vertex.color.to_array() }
    }
}

/// One draw call.
struct PanelMesh {
    set: Rc<DescriptorSet>,
    scissor: vk::Rect2D,
    indices: std::ops::Range<u32>,
}

pub struct Painter {
    /// One for each frame in flight.
    slots: Vec<Commands>,
    sets: HashMap<TextureId, Rc<DescriptorSet>>,
    /// egui sends patches. A patched texture is uploaded anew, as a frame in flight may read the old one.
    pixels: HashMap<TextureId, RgbaImage>,
    uploader: Uploader,
    pipeline: Rc<Pipeline>,
    layout: Rc<Layout>,
    sampler: Rc<TextureSampler>,
    device: Rc<Device>,
}

impl Painter {
    pub fn new(device: &Rc<Device>, swapchain: &Swapchain, frames_in_flight: usize) -> Result<Self> {
        let program = &catalogue::PANEL;
        let layout = layout_of(device, "panel", program)?;
        let attributes =
            [(0, Format::R32G32_SFLOAT, 0), (1, Format::R32G32_SFLOAT, 8), (2, Format::R8G8B8A8_UNORM, 16)];
        let attributes =
            attributes.map(|(location, format, offset)| VertexAttribute { location, format, offset }).to_vec();
        let state = PipelineState {
            constants: vec![ConstantValue {
                stage: vk::ShaderStageFlags::FRAGMENT,
                id: 0,
                value: swapchain.encodes_srgb().into(),
            }],
            vertex_bindings: vec![VertexBinding {
                stride: size_of::<Vertex>() as u32,
                rate: vk::VertexInputRate::VERTEX,
                attributes,
            }],
            colors: vec![ColorState { format: swapchain.format.format, blending: Blending::Premultiplied }],
            samples: vk::SampleCountFlags::TYPE_1,
            ..PipelineState::default()
        };
        let code = |shader: &Shader| StageCode { stage: stage_flag(shader.stage), spirv: shader.stripped() };
        let stages: Vec<StageCode> = program.stages().iter().map(code).collect();
        Ok(Self {
            slots: (0..frames_in_flight).map(|_| Commands::new(device, "panel")).collect::<Result<_>>()?,
            sets: HashMap::new(),
            pixels: HashMap::new(),
            uploader: Uploader::new(device)?,
            pipeline: Pipeline::new("panel", &layout, &stages, state)?,
            layout,
            sampler: TextureSampler::new(device, SamplerSpec::clamped(vk::Filter::LINEAR))?,
            device: device.clone(),
        })
    }

    pub fn commands(&mut self, slot: usize) -> &mut Commands {
        &mut self.slots[slot]
    }

    fn register(&mut self, id: TextureId, image: Rc<Image>) -> Result<()> {
        let set = self.layout.create_sets(0, vec![vec![Bound::Texture(image, self.sampler.clone())]])?.remove(0);
        self.sets.insert(id, set);
        Ok(())
    }

    /// The image that egui knows as `TextureId::User(side)`. It is UNORM, so its bytes are shown as they are.
    pub fn copy_for(&mut self, side: usize, size: [u32; 2]) -> Result<Rc<Image>> {
        let spec = ImageSpec::new(
            size,
            Format::R8G8B8A8_UNORM,
            vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST,
        );
        let image = Image::new(&self.device, "shown image", spec)?;
        self.register(TextureId::User(side as u64), image.clone()).map(|()| image)
    }

    pub fn upload(&mut self, id: TextureId, pixels: &RgbaImage) -> Result<()> {
        let image =
            self.uploader.image("panel", Format::R8G8B8A8_UNORM, pixels.dimensions().into(), vec![pixels.as_raw()])?;
        self.uploader.finish()?;
        self.register(id, image)
    }

    pub fn update_textures(&mut self, mut delta: TexturesDelta) -> Result<()> {
        let freed = std::mem::take(&mut delta.free);
        for (id, patches) in std::mem::take(&mut delta.set) {
            let mut whole = self.pixels.remove(&id).unwrap_or_default();
            for patch in patches {
                let ImageData::Color(colors) = &patch.image;
                let [width, height] = colors.resolution().map(|side| side as u32);
                let part = RgbaImage::from_fn(width, height, |x, y| colors[(x as usize, y as usize)].to_array().into());
                match patch.pos {
                    Some([x, y]) => image::imageops::replace(&mut whole, &part, x as i64, y as i64),
                    None => whole = part,
                }
            }
            self.upload(id, &whole)?;
            self.pixels.insert(id, whole);
        }
        self.sets.retain(|id, _| !freed.contains(id));
        self.pixels.retain(|id, _| !freed.contains(id));
        Ok(())
    }

    /// Records the slot's commands, and leaves them to be submitted with the window's image. The `screen`, in
    /// points, fills the image, which need not have the window's size in pixels.
    pub fn paint(
        &mut self,
        slot: usize,
        target: &Rc<Image>,
        primitives: &[ClippedPrimitive],
        screen: egui::Vec2,
    ) -> Result<()> {
        let (mut vertices, mut indices): (Vec<Vertex>, Vec<u32>) = Default::default();
        let mut pieces: Vec<PanelMesh> = Vec::new();
        for ClippedPrimitive { clip_rect, primitive } in primitives {
            let Primitive::Mesh(mesh) = primitive else { continue };
            let (Some(set), Some(scissor)) =
                (self.sets.get(&mesh.texture_id), scissor(*clip_rect, screen, target.spec.size))
            else {
                continue;
            };
            let first = indices.len() as u32;
            indices.extend(mesh.indices.iter().map(|index| index + vertices.len() as u32));
            vertices.extend(mesh.vertices.iter().map(|vertex| Vertex::new(vertex, screen)));
            pieces.push(PanelMesh { set: set.clone(), scissor, indices: first..indices.len() as u32 });
        }
        let vertices = Buffer::filled(&self.device, "panel", Usage::VERTEX_BUFFER, cast_slice(&vertices))?;
        let indices = Indices::filled(&self.device, "panel", &indices)?;

        let commands = &mut self.slots[slot];
        commands.begin()?;
        commands.discard(target, ImageState::ColorTarget);
        let window =
            Attachment { image: target.clone(), load: Load::Clear([0.0, 0.0, 0.0, 1.0]), store: true, resolve: None };
        commands.begin_rendering(&[window], None, Flips::default());
        commands.bind_pipeline(&self.pipeline);
        commands.bind_indices(&indices);
        commands.bind_vertices(0, &vertices, 0);
        for piece in pieces {
            commands.set_scissor(piece.scissor);
            commands.bind_set(&piece.set);
            commands.draw_indexed(piece.indices, 1);
        }
        commands.end_rendering();
        Ok(())
    }
}

/// `None` if it leaves no pixel.
fn scissor(clip: egui::Rect, screen: egui::Vec2, image: [u32; 2]) -> Option<vk::Rect2D> {
    let pixel = |corner: egui::Pos2| {
        [0, 1].map(|axis| ((corner[axis] / screen[axis]).clamp(0.0, 1.0) * image[axis] as f32).round() as u32)
    };
    let ([x, y], [right, bottom]) = (pixel(clip.min), pixel(clip.max));
    (right > x && bottom > y).then(|| vk::Rect2D {
        offset: vk::Offset2D { x: x as i32, y: y as i32 },
        extent: vk::Extent2D { width: right - x, height: bottom - y },
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use egui::{Rect, pos2, vec2};

    /// As on macOS, after a move to a display of another scale.
    #[test]
    fn the_panel_fills_an_image_of_any_size() {
        let screen = vec2(800.0, 600.0);
        let corner = egui::epaint::Vertex { pos: pos2(800.0, 150.0), ..Default::default() };
        assert_eq!(Vertex::new(&corner, screen).position, [1.0, -0.5]);
        let area = |image| {
            let found = scissor(Rect::from_min_max(pos2(400.0, 300.0), pos2(900.0, 450.0)), screen, image).unwrap();
            (found.offset.x, found.offset.y, found.extent.width, found.extent.height)
        };
        assert_eq!([area([1600, 1200]), area([400, 600])], [(800, 600, 800, 300), (200, 300, 200, 150)]);
    }
}
