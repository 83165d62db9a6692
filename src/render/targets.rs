//! The images that a frame draws into, and what each pass does with them.

use std::cell::RefCell;
use std::rc::Rc;

use ash::vk::{self, Format, ImageUsageFlags as Usage};

use super::plan::{Planned, Role};
use crate::effect::declaration::Depth;
use crate::error::Result;
use crate::gpu::{Attachment, Device, Image, ImageSpec, Load};

/// Drawings of one size and lane share their targets: each frame clears them, after a barrier.
pub struct Targets {
    device: Rc<Device>,
    pub size: [u32; 2],
    pub samples: vk::SampleCountFlags,
    pub lane: usize,
    images: RefCell<Vec<Rc<Image>>>,
}

/// The summed colours and weights of translucent surfaces. `composite.frag` has the same names.
const SUMS: [(&str, Format, [f32; 4]); 2] =
    [("color_sum", Format::R16G16B16A16_SFLOAT, [0.0, 0.0, 0.0, 1.0]), ("weight_sum", Format::R16_SFLOAT, [0.0; 4])];

impl Targets {
    pub fn new(device: &Rc<Device>, size: [u32; 2], samples: vk::SampleCountFlags, lane: usize) -> Self {
        Self { device: device.clone(), size, samples, lane, images: RefCell::default() }
    }

    /// An image is made when a pass first asks for it.
    fn image(&self, name: &str, spec: ImageSpec) -> Result<Rc<Image>> {
        let mut images = self.images.borrow_mut();
        if let Some(image) = images.iter().find(|image| image.spec == spec) {
            return Ok(image.clone());
        }
        let image = Image::new(&self.device, name, spec)?;
        images.push(image.clone());
        Ok(image)
    }

    /// An sRGB image encodes as it is written, and so blends and resolves in linear light.
    pub fn picture(&self, srgb: bool) -> Result<Rc<Image>> {
        let format = if srgb { Format::R8G8B8A8_SRGB } else { Format::R8G8B8A8_UNORM };
        self.image("picture", ImageSpec::new(self.size, format, Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC))
    }

    pub fn sums(&self) -> Result<Vec<Rc<Image>>> {
        SUMS.iter()
            .map(|&(name, format, _)| {
                self.image(name, ImageSpec::new(self.size, format, Usage::COLOR_ATTACHMENT | Usage::SAMPLED))
            })
            .collect()
    }

    /// Under MSAA a pass draws into a multisampled twin of `result`, and the last one resolves it.
    fn color(&self, result: Rc<Image>, load: Load, is_last: bool) -> Result<Attachment> {
        if self.samples == vk::SampleCountFlags::TYPE_1 {
            return Ok(Attachment { image: result, load, store: true, resolve: None });
        }
        let spec = ImageSpec { samples: self.samples, usage: Usage::COLOR_ATTACHMENT, ..result.spec };
        let image = self.image(&format!("{} samples", result.name), spec)?;
        Ok(Attachment { image, load, store: !is_last, resolve: is_last.then_some(result) })
    }

    /// The first pass to use an image clears it, and the last drops what nothing will read.
    pub fn attachments(
        &self,
        passes: &[Planned],
        index: usize,
        srgb: bool,
    ) -> Result<(Vec<Attachment>, Option<Attachment>)> {
        let (before, pass, after) = (&passes[..index], &passes[index], &passes[index + 1..]);
        let colors: Vec<Attachment> = if pass.role == Role::Translucent {
            self.sums()?
                .into_iter()
                .zip(SUMS)
                .map(|(sum, (.., clear))| self.color(sum, Load::Clear(clear), true))
                .collect::<Result<_>>()?
        } else {
            let load = if before.is_empty() { Load::Clear([0.0; 4]) } else { Load::Keep };
            vec![self.color(self.picture(srgb)?, load, after.is_empty())?]
        };
        let has_depth = |pass: &Planned| pass.depth() != Depth::None;
        let depth = || -> Result<Attachment> {
            let spec = ImageSpec::new(self.size, self.device.adapter.depth_format(), Usage::DEPTH_STENCIL_ATTACHMENT);
            Ok(Attachment {
                image: self.image("depth", ImageSpec { samples: self.samples, ..spec })?,
                load: if before.iter().any(has_depth) { Load::Keep } else { Load::Clear([0.0; 4]) },
                store: after.iter().any(has_depth),
                resolve: None,
            })
        };
        Ok((colors, has_depth(pass).then(depth).transpose()?))
    }
}
