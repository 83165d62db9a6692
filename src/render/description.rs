//! A frame as plain data: its images, and what each pass does with them. It knows no Vulkan.
//!
//! `describe.rs` works it out, `setup` makes the Vulkan objects for it, and `frame.rs` takes its barriers from it.

use std::collections::BTreeMap;
use std::ops::Index;

use super::plan::Planned;
use crate::gpu::{Blending, Load};
use crate::shader::pixel_format::PixelFormat;

#[derive(Default)]
pub struct FrameDescription {
    pub images: Images<ImageDescription>,
    pub passes: Vec<PassDescription>,
    /// The image that is shown or saved.
    pub output: ImageId,
    pub ending: Ending,
    pub kept: Vec<KeptImage>,
    /// Its images are copied, stored to or kept, so no other frame may draw to them.
    pub has_own_images: bool,
    /// All that it writes is copied to the host afterwards.
    pub is_read_back: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ImageId(pub(super) usize);

/// One `T` for each image of a frame.
pub struct Images<T>(pub Vec<T>);

#[derive(Debug, Clone)]
pub struct ImageDescription {
    pub name: String,
    pub kind: ImageKind,
    pub format: PixelFormat,
    pub size: [u32; 2],
    pub samples: u32,
    pub levels: u32,
    /// Some pass binds it as a storage image.
    pub is_storage: bool,
    /// The file that it holds before the first frame.
    pub contents: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ImageKind {
    Output,
    /// What the passes draw to in place of the output, where they name a format.
    Shown,
    /// The multisampled twin of an image that is drawn with the output, or of a sum.
    Samples,
    /// The summed colours or weights of translucent surfaces.
    Sum,
    /// A render target that a pass names, for later passes to read.
    Target,
    Depth,
    TargetDepth,
    /// A storage image that some pass writes.
    Stored,
    /// A target or a storage image as the last frame left it.
    Saved,
    /// A step on the way from a storage image of integers to the output.
    Integers,
}

#[derive(Clone)]
pub struct PassDescription {
    pub plan: Planned,
    /// Of what it draws or stores to.
    pub size: [u32; 2],
    /// By the locations of the fragment shader's outputs. A compute pass has none.
    pub colors: Vec<ColorUse>,
    pub depth: Option<DepthUse>,
    /// The image behind each binding that some pass writes, by the binding's name.
    pub bound: BTreeMap<String, ImageId>,
    /// Those of them that this frame writes, and that need a barrier: as textures, and as storage images.
    pub sampled: Vec<ImageId>,
    pub stored: Vec<ImageId>,
    /// It uses a storage buffer that some pass writes.
    pub shares_buffers: bool,
    /// The pass before it has written the vertices.
    pub follows_pose: bool,
    /// What it writes and then makes the mip levels of.
    pub mipmapped: Vec<ImageId>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AttachmentUse {
    pub image: ImageId,
    pub load: Load,
    /// False where nothing reads it afterwards.
    pub store: bool,
    pub resolve: Option<ImageId>,
}

#[derive(Clone, Copy)]
pub struct ColorUse {
    pub attachment: AttachmentUse,
    pub blending: Blending,
}

#[derive(Clone, Copy)]
pub struct DepthUse {
    pub attachment: AttachmentUse,
    pub is_written: bool,
    /// Nearer is less, as in the first pass to use this depth. normlab's own depth is reversed.
    pub is_forward: bool,
    /// This pass's depth runs the other way, so the viewport turns it round.
    pub is_flipped: bool,
}

/// An image that the next frame reads. After a frame, each is saved in turn.
#[derive(Clone, Copy)]
pub struct KeptImage {
    pub working: ImageId,
    pub saved: ImageId,
    /// Where the frame changes it in place: the copy that each repeat must start from.
    pub start: Option<ImageId>,
}

/// How the output gets its image.
#[derive(Clone, Copy, Default)]
pub enum Ending {
    Drawn,
    /// From a storage image, or from a colour that has a format of its own.
    Converted {
        stored: ImageId,
        integers: Option<ImageId>,
    },
    /// The passes write only buffers, so it is cleared.
    #[default]
    Blank,
}

impl PassDescription {
    pub fn attachments(&self) -> impl Iterator<Item = &AttachmentUse> {
        self.colors.iter().map(|color| &color.attachment).chain(self.depth.iter().map(|depth| &depth.attachment))
    }

    /// All that it draws or resolves to.
    pub fn drawn(&self) -> impl Iterator<Item = ImageId> {
        self.attachments().flat_map(|attachment| attachment.resolve.into_iter().chain([attachment.image]))
    }
}

impl<T> Default for Images<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Index<ImageId> for Images<T> {
    type Output = T;

    fn index(&self, id: ImageId) -> &T {
        &self.0[id.0]
    }
}
