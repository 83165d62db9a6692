//! The images that a frame draws into, and what each pass does with them.

use std::cell::RefCell;
use std::rc::Rc;

use ash::vk::{self, Format, FormatFeatureFlags as Feature, ImageUsageFlags as Usage};

use super::plan::{Planned, Role};
use crate::effect::declaration::{Depth, Target, TargetFormat};
use crate::error::{Result, failure};
use crate::gpu::{Attachment, Device, Image, ImageSpec, Load};
use crate::shader::interface::DEPTH_SUFFIX;
use crate::texture::most_levels;

/// Which render targets a drawing gets, beyond what its view says.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TargetOptions {
    /// Drawings with different numbers share no render target, so that their frames can overlap.
    pub set: usize,
    /// The output holds linear light in floats, so that nothing is cut off at white.
    pub unclamped: bool,
}

/// One set of render targets. Drawings of the same size, MSAA and options share it, which is safe because each
/// frame clears what it draws to, after a barrier.
pub struct Targets {
    device: Rc<Device>,
    pub size: [u32; 2],
    pub samples: vk::SampleCountFlags,
    pub options: TargetOptions,
    /// `Some` for a set that one drawing has to itself, whose images may be copied. It names the targets that are
    /// also read as storage images.
    own: Option<Vec<String>>,
    images: RefCell<Vec<Rc<Image>>>,
}

/// The summed colours and weights of translucent surfaces. `composite.frag` has the same names.
const SUMS: [(&str, Format, [f32; 4]); 2] =
    [("color_sum", Format::R16G16B16A16_SFLOAT, [0.0, 0.0, 0.0, 1.0]), ("weight_sum", Format::R16_SFLOAT, [0.0; 4])];

pub struct Attachments {
    pub colors: Vec<Attachment>,
    pub depth: Option<Attachment>,
    /// That of the first pass to use this depth.
    pub forward_depth: bool,
}

impl Targets {
    pub fn new(
        device: &Rc<Device>,
        size: [u32; 2],
        samples: vk::SampleCountFlags,
        options: TargetOptions,
        own: Option<Vec<String>>,
    ) -> Self {
        Self { device: device.clone(), size, samples, options, own, images: RefCell::default() }
    }

    /// An image is made when a pass first asks for it.
    fn image(&self, name: &str, spec: ImageSpec) -> Result<Rc<Image>> {
        let mut images = self.images.borrow_mut();
        if let Some(image) = images.iter().find(|image| image.spec == spec && image.name == name) {
            return Ok(image.clone());
        }
        let image = Image::new(&self.device, name, spec)?;
        images.push(image.clone());
        Ok(image)
    }

    /// An sRGB image encodes as it is written, and so blends and resolves in linear light.
    pub fn output(&self, srgb: bool) -> Result<Rc<Image>> {
        let format = match (self.options.unclamped, srgb) {
            (true, _) => Format::R16G16B16A16_SFLOAT,
            (false, true) => Format::R8G8B8A8_SRGB,
            (false, false) => Format::R8G8B8A8_UNORM,
        };
        self.image(
            "output",
            ImageSpec::new(self.size, format, Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | self.copying()),
        )
    }

    fn copying(&self) -> Usage {
        if self.own.is_some() { Usage::TRANSFER_SRC | Usage::TRANSFER_DST } else { Usage::empty() }
    }

    pub fn size_of(&self, target: &Target) -> Result<[u32; 2]> {
        let size = self.size.map(|side| ((f64::from(side) * target.scale).round() as u32).max(1));
        match size.iter().any(|&side| side > self.device.adapter.max_image_side) {
            true => Err(failure!("the target '{}' is too large for this device; give it a smaller scale", target.name)),
            false => Ok(size),
        }
    }

    pub fn sums(&self) -> Result<Vec<Rc<Image>>> {
        SUMS.iter()
            .map(|&(name, format, _)| {
                self.image(name, ImageSpec::new(self.size, format, Usage::COLOR_ATTACHMENT | Usage::SAMPLED))
            })
            .collect()
    }

    /// A named target has one sample a pixel, since the mean of several normals or depths is none of them.
    pub fn named(&self, target: &Target) -> Result<Rc<Image>> {
        let (name, format, size) = (&target.name, format_of(target.format), self.size_of(target)?);
        let (mut needs, mut usage) =
            (Feature::COLOR_ATTACHMENT | Feature::SAMPLED_IMAGE, Usage::COLOR_ATTACHMENT | Usage::SAMPLED);
        if self.own.as_ref().is_some_and(|stored| stored.contains(name)) {
            (needs, usage) = (needs | Feature::STORAGE_IMAGE, usage | Usage::STORAGE);
        }
        if !self.device.format_features(format).contains(needs) {
            return Err(failure!("this device cannot draw to {format:?}; give the target '{name}' another format"));
        }
        let levels = if target.has_mipmaps { most_levels(size) } else { 1 };
        self.image(name, ImageSpec { levels, ..ImageSpec::new(size, format, usage | self.copying()) })
    }

    fn depth(&self, target: Option<&Target>) -> Result<Rc<Image>> {
        let spec = ImageSpec::new(self.size, self.device.adapter.depth_format(), Usage::DEPTH_STENCIL_ATTACHMENT);
        let Some(target) = target else { return self.image("depth", ImageSpec { samples: self.samples, ..spec }) };
        let spec = ImageSpec { size: self.size_of(target)?, usage: spec.usage | Usage::SAMPLED, ..spec };
        self.image(&format!("{}{DEPTH_SUFFIX}", target.name), spec)
    }

    /// The target, or the target's depth, that one of the `earlier` passes has drawn under this name.
    pub fn drawn(&self, earlier: &[Planned], name: &str) -> Result<Option<Rc<Image>>> {
        let first = |name: &str| {
            earlier
                .iter()
                .filter(|pass| !pass.program.dispatches())
                .filter_map(Planned::target)
                .find(|target| target.name == name)
        };
        let has_depth = |target: &&Target| {
            earlier
                .iter()
                .any(|pass| pass.depth() != Depth::None && pass.target().is_some_and(|own| own.name == target.name))
        };
        match (first(name), name.strip_suffix(DEPTH_SUFFIX).and_then(first).filter(has_depth)) {
            (Some(target), _) => self.named(target).map(Some),
            (None, Some(target)) => self.depth(Some(target)).map(Some),
            (None, None) => Ok(None),
        }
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
    pub fn attachments(&self, passes: &[Planned], index: usize, srgb: bool) -> Result<Attachments> {
        let pass = &passes[index];
        let before: Vec<&Planned> = passes[..index].iter().filter(|other| other.shares_target_with(pass)).collect();
        let after: Vec<&Planned> = passes[index + 1..].iter().filter(|other| other.shares_target_with(pass)).collect();
        // The first pass to name a target gives it its format and scale.
        let target = before.first().unwrap_or(&pass).target();
        let load = if before.is_empty() { Load::Clear([0.0; 4]) } else { Load::Keep };
        let colors: Vec<Attachment> = match target {
            _ if pass.role == Role::Translucent => {
                let sums = self.sums()?.into_iter().zip(SUMS);
                sums.map(|(sum, (.., clear))| self.color(sum, Load::Clear(clear), true)).collect::<Result<_>>()?
            }
            Some(target) => vec![Attachment { image: self.named(target)?, load, store: true, resolve: None }],
            None => vec![self.color(self.output(srgb)?, load, after.is_empty())?],
        };
        let has_depth = |pass: &&Planned| pass.depth() != Depth::None;
        let earlier = before.into_iter().find(has_depth);
        let forward_depth = earlier.unwrap_or(pass).declared().conventions.forward_depth;
        if !has_depth(&pass) {
            return Ok(Attachments { colors, depth: None, forward_depth });
        }
        let image = self.depth(target)?;
        let is_read = passes[index + 1..]
            .iter()
            .any(|later| later.program.bindings().any(|binding| later.definition().image_name(binding) == image.name));
        let far: f32 = if forward_depth { 1.0 } else { 0.0 };
        let load = if earlier.is_some() { Load::Keep } else { Load::Clear([far; 4]) };
        let depth = Attachment { image, load, store: is_read || after.iter().any(has_depth), resolve: None };
        Ok(Attachments { colors, depth: Some(depth), forward_depth })
    }
}

pub fn format_of(format: TargetFormat) -> Format {
    match format {
        TargetFormat::Rgba8 => Format::R8G8B8A8_UNORM,
        TargetFormat::Rg8 => Format::R8G8_UNORM,
        TargetFormat::Rg16 => Format::R16G16_UNORM,
        TargetFormat::Rgba16f => Format::R16G16B16A16_SFLOAT,
        TargetFormat::R32f => Format::R32_SFLOAT,
        TargetFormat::Rgba32f => Format::R32G32B32A32_SFLOAT,
    }
}
