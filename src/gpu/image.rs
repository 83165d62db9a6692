//! Images, the named states that they move between, and samplers.

use std::any::Any;
use std::cell::Cell;
use std::rc::Rc;

use ash::vk::{self, ImageLayout};

use super::Device;
use super::adapter::DEPTH_FORMATS;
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
    /// Shaders load from it and store to it.
    Storage,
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
            Self::Storage => ImageLayout::GENERAL,
            Self::Presented => ImageLayout::PRESENT_SRC_KHR,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ImageShape {
    Flat,
    /// Six layers, one for each face.
    Cube,
    /// With this many cubes.
    CubeArray(u32),
    /// With this many layers.
    Array(u32),
    /// With this many slices.
    Volume(u32),
}

impl ImageShape {
    pub fn layers(self) -> u32 {
        match self {
            Self::Flat | Self::Volume(_) => 1,
            Self::Cube => 6,
            Self::CubeArray(cubes) => cubes.saturating_mul(6),
            Self::Array(layers) => layers,
        }
    }

    pub fn slices(self) -> u32 {
        if let Self::Volume(slices) = self { slices } else { 1 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ImageSpec {
    pub size: [u32; 2],
    pub format: vk::Format,
    pub levels: u32,
    pub shape: ImageShape,
    pub samples: vk::SampleCountFlags,
    pub usage: vk::ImageUsageFlags,
}

impl ImageSpec {
    pub fn new(size: [u32; 2], format: vk::Format, usage: vk::ImageUsageFlags) -> Self {
        Self { size, format, levels: 1, shape: ImageShape::Flat, samples: vk::SampleCountFlags::TYPE_1, usage }
    }

    pub fn is_depth(&self) -> bool {
        DEPTH_FORMATS.contains(&self.format)
    }

    /// Vulkan numbers the formats of one size in a row, and UINT and SINT have the same places in each row.
    pub fn is_integer(&self) -> bool {
        match self.format.as_raw() {
            number @ 9..=57 => matches!((number - 9) % 7, 4 | 5),
            number @ 70..=97 => matches!((number - 70) % 7, 4 | 5),
            number @ 98..=109 => (number - 98) % 3 < 2,
            _ => false,
        }
    }

    /// The state that it must be in when rendering to it begins.
    pub fn drawn_state(&self) -> ImageState {
        if self.is_depth() { ImageState::DepthTarget } else { ImageState::ColorTarget }
    }

    /// For shaders, a storage image stays in the one layout that allows both sampling and storing.
    pub(super) fn layout(&self, state: ImageState) -> ImageLayout {
        let is_storage = self.usage.contains(vk::ImageUsageFlags::STORAGE) && state == ImageState::Sampled;
        if is_storage { ImageLayout::GENERAL } else { state.layout() }
    }

    pub fn is_target(&self) -> bool {
        self.usage.intersects(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT | vk::ImageUsageFlags::COLOR_ATTACHMENT)
    }

    pub(super) fn whole(&self) -> vk::ImageSubresourceRange {
        let aspect = if self.is_depth() { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR };
        vk::ImageSubresourceRange::default()
            .aspect_mask(aspect)
            .level_count(self.levels)
            .layer_count(self.shape.layers())
    }
}

pub struct Image {
    pub name: String,
    pub spec: ImageSpec,
    pub placement: Placement,
    pub(super) raw: vk::Image,
    pub(super) view: Owned<vk::ImageView>,
    /// What is written, where there are mip levels.
    first_level: Option<Owned<vk::ImageView>>,
    /// As of the last command recorded.
    pub(super) state: Cell<ImageState>,
    /// The image and its memory, or its swapchain. It is dropped after the view.
    _owner: Rc<dyn Any>,
}

impl Image {
    pub fn new(device: &Rc<Device>, name: &str, spec: ImageSpec) -> Result<Rc<Self>> {
        let info = vk::ImageCreateInfo::default()
            .image_type(if let ImageShape::Volume(_) = spec.shape {
                vk::ImageType::TYPE_3D
            } else {
                vk::ImageType::TYPE_2D
            })
            .format(spec.format)
            .extent(vk::Extent3D { width: spec.size[0], height: spec.size[1], depth: spec.shape.slices() })
            .mip_levels(spec.levels)
            .array_layers(spec.shape.layers())
            .flags(if matches!(spec.shape, ImageShape::Cube | ImageShape::CubeArray(_)) {
                vk::ImageCreateFlags::CUBE_COMPATIBLE
            } else {
                vk::ImageCreateFlags::empty()
            })
            .samples(spec.samples)
            .usage(spec.usage);
        // SAFETY: `info` points to nothing.
        let handle = device.own(name, |raw| unsafe { raw.create_image(&info, None) })?;
        let memory = Memory::for_image(device, name, handle.raw, spec.is_target())?;
        let (raw, placement) = (handle.raw, memory.placement);
        Ok(Rc::new(Self { placement, ..Self::viewing(device, name, raw, spec, Rc::new((handle, memory)))? }))
    }

    pub(super) fn written_view(&self) -> vk::ImageView {
        self.first_level.as_ref().unwrap_or(&self.view).raw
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
            .view_type(match spec.shape {
                ImageShape::Flat => vk::ImageViewType::TYPE_2D,
                ImageShape::Cube => vk::ImageViewType::CUBE,
                ImageShape::CubeArray(_) => vk::ImageViewType::CUBE_ARRAY,
                ImageShape::Array(_) => vk::ImageViewType::TYPE_2D_ARRAY,
                ImageShape::Volume(_) => vk::ImageViewType::TYPE_3D,
            })
            .format(spec.format)
            .subresource_range(spec.whole());
        // SAFETY: the image has memory, and `owner` holds it alive for as long as the view.
        let create = |info| device.own(name, |raw| unsafe { raw.create_image_view(&info, None) });
        let (view, first_level) = (create(info)?, info.subresource_range(spec.whole().level_count(1)));
        let first_level = (spec.levels > 1
            && spec.usage.intersects(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::STORAGE))
        .then(|| create(first_level))
        .transpose()?;
        Ok(Self {
            name: name.to_owned(),
            spec,
            placement: Placement::default(),
            raw,
            view,
            first_level,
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
    /// For a shadow map.
    pub compare: Option<vk::CompareOp>,
}

impl SamplerSpec {
    pub fn clamped(filter: vk::Filter) -> Self {
        Self {
            wrap: [vk::SamplerAddressMode::CLAMP_TO_EDGE; 2],
            magnify: filter,
            minify: filter,
            mipmaps: false,
            anisotropy: 1,
            compare: None,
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
            .address_mode_w(spec.wrap[1])
            .compare_enable(spec.compare.is_some())
            .compare_op(spec.compare.unwrap_or_default())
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
