//! Images, the named states that they move between, and samplers.

use std::any::Any;
use std::cell::Cell;
use std::rc::Rc;

use ash::vk::{self, ImageLayout};

use super::Device;
use super::handle::Owned;
use super::memory::{Memory, Placement};
use crate::error::Result;

/// What an image is being used for. A barrier is the step from one state to the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ImageState {
    Unused,
    CopyTarget,
    CopySource,
    ColorTarget,
    DepthTarget,
    Sampled,
    /// With the display.
    Presented,
}

impl ImageState {
    pub(super) fn layout(self) -> ImageLayout {
        match self {
            Self::Unused => ImageLayout::UNDEFINED,
            Self::CopyTarget => ImageLayout::TRANSFER_DST_OPTIMAL,
            Self::CopySource => ImageLayout::TRANSFER_SRC_OPTIMAL,
            Self::ColorTarget => ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
            Self::DepthTarget => ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
            Self::Sampled => ImageLayout::SHADER_READ_ONLY_OPTIMAL,
            Self::Presented => ImageLayout::PRESENT_SRC_KHR,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ImageSpec {
    pub size: [u32; 2],
    pub format: vk::Format,
    pub levels: u32,
    /// It has six layers, one for each face.
    pub is_cube: bool,
    pub samples: vk::SampleCountFlags,
    pub usage: vk::ImageUsageFlags,
}

impl ImageSpec {
    pub fn new(size: [u32; 2], format: vk::Format, usage: vk::ImageUsageFlags) -> Self {
        Self { size, format, levels: 1, is_cube: false, samples: vk::SampleCountFlags::TYPE_1, usage }
    }

    pub fn is_depth(&self) -> bool {
        self.usage.contains(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT)
    }

    pub fn layers(&self) -> u32 {
        if self.is_cube { 6 } else { 1 }
    }

    pub fn is_target(&self) -> bool {
        self.is_depth() || self.usage.contains(vk::ImageUsageFlags::COLOR_ATTACHMENT)
    }

    pub(super) fn whole(&self) -> vk::ImageSubresourceRange {
        let aspect = if self.is_depth() { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR };
        vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(self.levels).layer_count(self.layers())
    }
}

pub struct Image {
    pub name: String,
    pub spec: ImageSpec,
    pub placement: Placement,
    pub(super) raw: vk::Image,
    pub(super) view: Owned<vk::ImageView>,
    /// As of the last command recorded.
    pub(super) state: Cell<ImageState>,
    /// The image and its memory, or its swapchain. It is dropped after the view.
    _owner: Rc<dyn Any>,
}

impl Image {
    pub fn new(device: &Rc<Device>, name: &str, spec: ImageSpec) -> Result<Rc<Self>> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(spec.format)
            .extent(vk::Extent3D { width: spec.size[0], height: spec.size[1], depth: 1 })
            .mip_levels(spec.levels)
            .array_layers(spec.layers())
            .flags(if spec.is_cube { vk::ImageCreateFlags::CUBE_COMPATIBLE } else { vk::ImageCreateFlags::empty() })
            .samples(spec.samples)
            .usage(spec.usage);
        // SAFETY: `info` points to nothing.
        let handle = device.own(name, |raw| unsafe { raw.create_image(&info, None) })?;
        let memory = Memory::for_image(device, name, handle.raw, spec.is_target())?;
        let (raw, placement) = (handle.raw, memory.placement);
        Ok(Rc::new(Self { placement, ..Self::viewing(device, name, raw, spec, Rc::new((handle, memory)))? }))
    }

    pub(super) fn viewing(
        device: &Rc<Device>,
        name: &str,
        raw: vk::Image,
        spec: ImageSpec,
        owner: Rc<dyn Any>,
    ) -> Result<Self> {
        let info = vk::ImageViewCreateInfo::default()
            .image(raw)
            .view_type(if spec.is_cube { vk::ImageViewType::CUBE } else { vk::ImageViewType::TYPE_2D })
            .format(spec.format)
            .subresource_range(spec.whole());
        // SAFETY: the image has memory, and `owner` holds it alive for as long as the view.
        let view = device.own(name, |raw| unsafe { raw.create_image_view(&info, None) })?;
        Ok(Self {
            name: name.to_owned(),
            spec,
            placement: Placement::default(),
            raw,
            view,
            state: Cell::new(ImageState::Unused),
            _owner: owner,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct SamplerSpec {
    pub wrap: [vk::SamplerAddressMode; 2],
    pub magnify: vk::Filter,
    pub minify: vk::Filter,
    pub mipmaps: bool,
    pub anisotropy: u32,
}

impl SamplerSpec {
    pub fn clamped(filter: vk::Filter) -> Self {
        Self {
            wrap: [vk::SamplerAddressMode::CLAMP_TO_EDGE; 2],
            magnify: filter,
            minify: filter,
            mipmaps: false,
            anisotropy: 1,
        }
    }
}

pub struct TextureSampler {
    pub spec: SamplerSpec,
    pub(super) handle: Owned<vk::Sampler>,
}

impl TextureSampler {
    pub fn new(device: &Rc<Device>, mut spec: SamplerSpec) -> Result<Rc<Self>> {
        spec.anisotropy = spec.anisotropy.min(device.adapter.max_anisotropy as u32);
        let info = vk::SamplerCreateInfo::default()
            .address_mode_u(spec.wrap[0])
            .address_mode_v(spec.wrap[1])
            .mag_filter(spec.magnify)
            .min_filter(spec.minify)
            .mipmap_mode(if spec.mipmaps { vk::SamplerMipmapMode::LINEAR } else { vk::SamplerMipmapMode::NEAREST })
            // 0.25 stays on the first level, yet still tells minifying from magnifying.
            .max_lod(if spec.mipmaps { vk::LOD_CLAMP_NONE } else { 0.25 })
            .anisotropy_enable(spec.anisotropy > 1)
            .max_anisotropy(spec.anisotropy as f32);
        // SAFETY: `info` points to nothing.
        let handle = device.own("sampler", |raw| unsafe { raw.create_sampler(&info, None) })?;
        Ok(Rc::new(Self { spec, handle }))
    }
}
