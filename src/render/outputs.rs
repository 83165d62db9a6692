//! What a frame has written. Whatever compares or saves a frame's results reads them here.

use std::sync::LazyLock;

use half::f16;

use super::RenderedImage;
use super::description::{FrameDescription, ImageId, ImageKind, PassDescription};
use super::plan::Role;
use crate::color::{linear_to_srgb, to_byte};
use crate::effect::catalogue;
use crate::effect::declaration::Geometry;
use crate::shader::pixel_format::PixelFormat;
use crate::shader::storage::BufferLayout;

pub struct Outputs {
    pub image: RenderedImage,
    /// Only of a drawing that was prepared to be read back.
    pub images: Vec<ImageOutput>,
    pub buffers: Vec<BufferOutput>,
    /// The same pixels as `image`, before they are cut off at white. Only of an unclamped drawing.
    pub light: Option<Light>,
}

/// Its alpha is premultiplied.
pub struct Light {
    pub pixels: Vec<[f16; 4]>,
    /// It is linear, and is encoded to be shown.
    pub is_srgb: bool,
}

/// A colour output, a storage image or a depth, after the frame.
pub struct ImageOutput {
    pub written: WrittenImage,
    pub size: [u32; 2],
    /// The top row comes first.
    pub bytes: Vec<u8>,
}

/// A storage buffer after the frame.
pub struct BufferOutput {
    pub name: String,
    pub layout: BufferLayout,
    pub purpose: Purpose,
    pub bytes: Vec<u8>,
}

#[derive(Clone)]
pub struct WrittenImage {
    pub name: String,
    /// Of a colour output, in its shader.
    pub location: Option<u32>,
    pub format: PixelFormat,
    /// How many of the format's channels the shader writes. The others hold anything.
    pub channels: u32,
    pub purpose: Purpose,
    /// It is the first colour, which becomes the image.
    pub is_shown: bool,
    /// Triangles have drawn it, so rounding can move an edge by a pixel.
    pub is_drawn: bool,
    pub(super) image: ImageId,
    pub(super) is_bottom_up: bool,
}

/// What becomes of an output, which decides how it is compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It is looked at. A user's own shader may put anything into its alpha.
    Color {
        has_alpha: bool,
    },
    Data,
    Depth,
    /// Another pass of the effect reads it.
    PassedOn,
    /// No pass writes it.
    Input,
}

impl Light {
    pub fn new(bytes: &[u8], is_srgb: bool) -> Self {
        let halves: Vec<[u16; 4]> = bytemuck::pod_collect_to_vec(bytes);
        Self { pixels: halves.into_iter().map(|pixel| pixel.map(f16::from_bits)).collect(), is_srgb }
    }

    /// What a target of 8 bits would hold, were each colour this many times as bright.
    pub fn exposed(&self, exposure: f32) -> Vec<u8> {
        static ENCODED: LazyLock<Vec<u8>> = LazyLock::new(|| {
            (0..=u16::MAX).map(|bits| to_byte(linear_to_srgb(f16::from_bits(bits).to_f32().clamp(0.0, 1.0)))).collect()
        });
        let encoded: &[u8] = &ENCODED;
        let byte = |color: f16| match color.to_f32() * exposure {
            value if self.is_srgb => encoded[usize::from(f16::from_f32(value).to_bits())],
            value => to_byte(value),
        };
        self.pixels.iter().flat_map(|&[r, g, b, alpha]| [byte(r), byte(g), byte(b), to_byte(alpha.to_f32())]).collect()
    }
}

impl BufferOutput {
    /// The length of its open array.
    pub fn elements(&self) -> u64 {
        let rest = (self.bytes.len() as u64).saturating_sub(self.layout.bytes(0));
        self.layout.open_stride().map_or(0, |stride| rest / stride)
    }
}

/// Each image that the frame leaves behind, once.
pub(super) fn written_images(frame: &FrameDescription) -> Vec<WrittenImage> {
    let mut all: Vec<WrittenImage> = Vec::new();
    for (index, pass) in frame.passes.iter().enumerate().filter(|_| frame.is_read_back) {
        let colors = pass.colors.iter().map(|color| color.attachment.resolve.unwrap_or(color.attachment.image));
        let others = pass.depth.iter().map(|depth| depth.attachment.image).chain(pass.stored.iter().copied());
        let places = colors.enumerate().map(|(place, image)| (Some(place), image));
        for (place, image) in places.chain(others.map(|image| (None, image))) {
            if all.iter().all(|known| known.image != image) {
                all.extend(describe(frame, index, image, place));
            }
        }
    }
    all
}

/// `place` is the image's among the colours of the pass with this `index`.
fn describe(frame: &FrameDescription, index: usize, image: ImageId, place: Option<usize>) -> Option<WrittenImage> {
    let (plan, described) = (&frame.passes[index].plan, &frame.images[image]);
    // Under MSAA, only the last pass to draw the output resolves it.
    let writer = frame.passes.iter().find(|pass| pass.plan.role == Role::Main && pass.plan.draws_to_target_of(plan));
    let declared = writer.filter(|_| place == Some(0)).map_or(plan.declared(), |first| first.plan.declared());
    let color = place.and_then(|place| declared.colors.get(place));
    let has_alpha = !catalogue::is_built_in(&plan.variant.effect.name);
    let reads_it = |(other, pass): (usize, &PassDescription)| {
        let saved = frame.kept.iter().filter(|kept| kept.working == image).map(|kept| kept.saved);
        other != index && saved.chain([image]).any(|image| pass.bound.values().any(|&bound| bound == image))
    };
    let channels = color.map_or(4, |color| color.channels).min(described.format.channels());
    let purpose = match described.kind {
        _ if described.samples > 1 => return None,
        ImageKind::Samples | ImageKind::Sum | ImageKind::Saved | ImageKind::Integers => return None,
        _ if frame.passes.iter().enumerate().any(reads_it) => Purpose::PassedOn,
        ImageKind::Depth | ImageKind::TargetDepth => Purpose::Depth,
        ImageKind::Output | ImageKind::Shown => match color {
            Some(color) if has_alpha && (color.holds_data() || described.format.channels() < 3) => Purpose::Data,
            _ => Purpose::Color { has_alpha: has_alpha && channels == 4 && color.is_some() },
        },
        ImageKind::Stored if is_picture(frame, index, image) => {
            Purpose::Color { has_alpha: has_alpha && channels == 4 }
        }
        ImageKind::Stored | ImageKind::Target => Purpose::Data,
    };
    let has_own_name = plan.target().is_some() && !described.name.contains(' ');
    Some(WrittenImage {
        name: color.filter(|_| !has_own_name).map_or(&described.name, |color| &color.name).clone(),
        location: color.filter(|_| plan.target().is_none()).map(|color| color.location),
        format: described.format,
        channels,
        purpose,
        is_shown: matches!(described.kind, ImageKind::Output | ImageKind::Shown),
        is_drawn: plan.geometry() != Geometry::Fullscreen,
        image,
        is_bottom_up: declared.orientation.draws_bottom_up,
    })
}

/// Whether a storage image is the one that is shown, and holds colours. Floats may be anything.
fn is_picture(frame: &FrameDescription, index: usize, image: ImageId) -> bool {
    let (plan, described) = (&frame.passes[index].plan, &frame.images[image]);
    let is_shown =
        plan.target().is_none() && plan.program.first_written_image().is_some_and(|first| first.name == described.name);
    is_shown && (described.format == PixelFormat::RGBA8 || !plan.variant.is_data())
}
