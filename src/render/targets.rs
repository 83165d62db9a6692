//! Creates the images that a frame's description lists.

use std::rc::{Rc, Weak};

use ash::vk::{Format, FormatFeatureFlags as Feature, ImageUsageFlags as Usage};

use super::contents::{image_texels, vulkan_format};
use super::description::{Ending, FrameDescription, ImageDescription, ImageKind, Images};
use crate::error::{Result, failure, usage_error};
use crate::flags::{MSAA, SIZE};
use crate::gpu::{Device, Image, ImageSpec, Uploader};
use crate::shader::pixel_format::PixelFormat;
use crate::texture::{ImageSource, Texture, TextureRequest};

/// Which render targets a drawing gets, beyond what its view says.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TargetOptions {
    /// Drawings with different numbers share no render target, so that their frames can overlap.
    pub set: usize,
    pub reading: Reading,
}

/// What the host can read after a frame, beside its storage buffers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Reading {
    #[default]
    Image,
    /// Every image that the passes write, and the depth.
    Everything,
    /// The same, and the output holds floats, so that nothing is cut off at white.
    Unclamped,
}

/// The render targets that drawings share, each with the number of its set. Sharing is safe because each frame clears
/// what it draws to, after a barrier.
#[derive(Default)]
pub struct Targets(Vec<(usize, Weak<Image>)>);

impl Targets {
    pub fn images(
        &mut self,
        device: &Rc<Device>,
        uploader: &mut Uploader,
        frame: &FrameDescription,
        set: usize,
    ) -> Result<Images<Rc<Image>>> {
        let mut images: Vec<Rc<Image>> = Vec::new();
        for image in &frame.images.0 {
            let spec = spec_of(device, image, frame)?;
            images.push(match image.kind {
                ImageKind::Stored | ImageKind::Saved => filled(uploader, image, spec)?,
                _ if frame.has_own_images => Image::new(device, &image.name, spec)?,
                _ => self.shared(device, set, &image.name, spec)?,
            });
        }
        Ok(Images(images))
    }

    fn shared(&mut self, device: &Rc<Device>, set: usize, name: &str, spec: ImageSpec) -> Result<Rc<Image>> {
        self.0.retain(|(_, image)| image.strong_count() > 0);
        let mut of_set = self.0.iter().filter(|(own, _)| *own == set).filter_map(|(_, image)| image.upgrade());
        if let Some(image) = of_set.find(|image| image.spec == spec && image.name == name) {
            return Ok(image);
        }
        let image = Image::new(device, name, spec)?;
        self.0.push((set, Rc::downgrade(&image)));
        Ok(image)
    }
}

/// With its file, or else with zeros.
fn filled(uploader: &mut Uploader, image: &ImageDescription, spec: ImageSpec) -> Result<Rc<Image>> {
    let (Some(path), PixelFormat::Plain(format)) = (&image.contents, image.format) else {
        return uploader.image_as(&image.name, spec, &[]);
    };
    let texture = Texture::plain(ImageSource::file(path.into()), None);
    let (_, bytes) = image_texels(&texture, TextureRequest::PLAIN, format, Some(image.size))?;
    uploader.image_as(&image.name, spec, &[vec![&bytes]])
}

fn spec_of(device: &Device, image: &ImageDescription, frame: &FrameDescription) -> Result<ImageSpec> {
    let format = match image.format {
        PixelFormat::Srgb8 => Format::R8G8B8A8_SRGB,
        PixelFormat::Plain(texels) => vulkan_format(texels),
        PixelFormat::Rgb10a2 => Format::A2B10G10R10_UNORM_PACK32,
        PixelFormat::Rg11b10f => Format::B10G11R11_UFLOAT_PACK32,
        PixelFormat::Depth => device.adapter.depth_format(),
    };
    // An image gets only the uses that it needs, since each may keep a driver from compressing it.
    let copies = if frame.has_own_images { Usage::TRANSFER_SRC | Usage::TRANSFER_DST } else { Usage::empty() };
    let storage = if image.is_storage { Usage::STORAGE } else { Usage::empty() };
    let converted = if matches!(frame.ending, Ending::Drawn) { copies } else { Usage::TRANSFER_DST };
    let usage = match image.kind {
        ImageKind::Output => Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | converted,
        ImageKind::Shown => Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC,
        ImageKind::Samples => Usage::COLOR_ATTACHMENT,
        ImageKind::Sum => Usage::COLOR_ATTACHMENT | Usage::SAMPLED,
        ImageKind::Target => Usage::COLOR_ATTACHMENT | Usage::SAMPLED | storage | copies,
        ImageKind::Depth => Usage::DEPTH_STENCIL_ATTACHMENT,
        ImageKind::TargetDepth => Usage::DEPTH_STENCIL_ATTACHMENT | Usage::SAMPLED,
        ImageKind::Stored | ImageKind::Saved => Usage::SAMPLED | storage | copies,
        ImageKind::Integers => Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST,
    };
    let usage = if frame.is_read_back { usage | Usage::TRANSFER_SRC } else { usage };
    let samples = device.adapter.samples(image.samples)?;
    let spec = ImageSpec { levels: image.levels, samples, ..ImageSpec::new(image.size, format, usage) };
    check_spec(device, &image.name, &spec)?;
    Ok(spec)
}

/// Whether this device can make such an image.
pub fn check_spec(device: &Device, name: &str, spec: &ImageSpec) -> Result<()> {
    let ImageSpec { size, format, usage, samples, .. } = spec;
    let (adapter, features) = (&device.adapter, device.format_features(*format));
    if size[0].max(size[1]) > adapter.max_image_side {
        Err(usage_error!(
            "'{name}' would be {}x{}, and {} has a limit of {} pixels a side; give a smaller {SIZE}, scale or file",
            size[0],
            size[1],
            adapter.name,
            adapter.max_image_side
        ))
    } else if usage.contains(Usage::COLOR_ATTACHMENT) && !features.contains(Feature::COLOR_ATTACHMENT) {
        Err(failure!("this device cannot draw to {format:?}; give the target '{name}' another format"))
    } else if samples.as_raw() > 1 && !device.sample_counts(*format, *usage).contains(*samples) {
        Err(usage_error!(
            "this device cannot draw to {format:?} with {} samples; give another {MSAA} or format",
            samples.as_raw()
        ))
    } else if usage.contains(Usage::STORAGE) && !features.contains(Feature::STORAGE_IMAGE) {
        Err(failure!("this device has no storage images of {format:?}; give '{name}' another format"))
    } else {
        Ok(())
    }
}
