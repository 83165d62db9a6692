//! Fits a texture, as its file has it, to the sampler that reads it.

use std::rc::Rc;

use ash::vk::{Format, FormatFeatureFlags, ImageUsageFlags};

use image::Pixel;

use super::contents::vulkan_format;
use crate::color::srgb_to_linear;
use crate::error::{Result, failure};
use crate::gpu::{Device, Image, ImageShape, ImageSpec, Uploader};
use crate::scene::sky;
use crate::shader::description::TextureShape;
use crate::shader::interface::MapKind;
use crate::shader::pixel_format::PixelFormat;
use crate::texture::exact::ExactTexture;
use crate::texture::{ImageSource, TextureFormat, TextureRequest, stack};

/// What a sampler needs of a texture.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Wanted {
    pub kind: MapKind,
    pub request: TextureRequest,
    pub shape: TextureShape,
    pub is_depth: bool,
    /// The effect has said whether it is sRGB, whatever the file says.
    pub overrules_color_space: bool,
}

impl Wanted {
    pub fn flat(kind: MapKind, request: TextureRequest) -> Self {
        Self { kind, request, shape: TextureShape::Flat, is_depth: false, overrules_color_space: false }
    }

    /// Whether it is made from plain pixels, and not taken as its file has it.
    pub fn is_stacked(self) -> bool {
        self.shape != TextureShape::Flat || self.is_depth
    }
}

/// `None` for a picture of 8 bits that must be decoded, or cut into layers, to be read so.
pub fn fitted(device: &Device, source: &ImageSource, wanted: Wanted) -> Result<Option<ExactTexture>> {
    if !source.is_container()? {
        return Ok(None);
    }
    let found = match source.exact()?.and_then(|texture| as_stored(device, texture, wanted)) {
        Some(texture) => Some(texture),
        None => from_deep_image(source, wanted)?,
    };
    match found {
        Some(texture) if wanted.is_depth => as_depth(texture).map(Some).map_err(|error| error.at(&source.name)),
        found => Ok(found),
    }
}

fn as_stored(device: &Device, mut texture: ExactTexture, wanted: Wanted) -> Option<ExactTexture> {
    if wanted.overrules_color_space || !texture.states_color_space {
        texture.set_srgb(wanted.request.srgb && !wanted.is_depth);
    }
    let is_there = device.format_features(texture.format).contains(FormatFeatureFlags::SAMPLED_IMAGE);
    let is_repacked = wanted.request.format != TextureFormat::File && texture.is_ordinary() && !wanted.is_depth;
    let ([width, height], count) = (texture.size, texture.images.len() as u32);
    if texture.shape == ImageShape::Flat {
        let is_strip = wanted.shape != TextureShape::Flat && height > width && height.is_multiple_of(width);
        if !is_there || is_repacked || is_strip {
            return None;
        }
    }
    if matches!(wanted.shape, TextureShape::Cube | TextureShape::CubeArray) && count < 6 {
        return None;
    }
    let shape = image_shape(wanted.shape, count);
    texture.images.truncate((shape.layers() * shape.slices()) as usize);
    // A volume's mip levels halve its depth, and those of layers do not.
    if matches!(shape, ImageShape::Volume(_)) != matches!(texture.shape, ImageShape::Volume(_)) {
        texture.images.iter_mut().for_each(|levels| levels.truncate(1));
    }
    texture.shape = shape;
    if wanted.request.bottom_up { texture.turned_over() } else { Some(texture) }
}

/// One image of more than 8 bits. A cube's faces are cut from a panorama, and other layers from a strip.
fn from_deep_image(source: &ImageSource, wanted: Wanted) -> Result<Option<ExactTexture>> {
    let stored = source.decode()?;
    if !stored.has_over_8_bits() {
        return Ok(None);
    }
    let (mut image, is_whole) = (stored.images[0].to_rgba32f(), !stored.has_floats());
    // No format of 16 bits decodes sRGB.
    if is_whole && wanted.request.srgb && !wanted.is_depth {
        image.pixels_mut().for_each(|pixel| pixel.apply_without_alpha(srgb_to_linear));
    }
    if wanted.request.bottom_up {
        image::imageops::flip_vertical_in_place(&mut image);
    }
    let layers = match wanted.shape {
        TextureShape::Flat => vec![image],
        TextureShape::Cube | TextureShape::CubeArray => sky::from_panorama(&image).into(),
        TextureShape::Array | TextureShape::Volume => stack::slices(&image),
    };
    let shape = image_shape(wanted.shape, layers.len() as u32);
    Ok(Some(ExactTexture::of_floats(layers, shape, is_whole)))
}

/// Of so many layers, faces or slices.
pub fn image_shape(shape: TextureShape, count: u32) -> ImageShape {
    match shape {
        TextureShape::Flat => ImageShape::Flat,
        TextureShape::Cube => ImageShape::Cube,
        TextureShape::CubeArray => ImageShape::CubeArray(count / 6),
        TextureShape::Array => ImageShape::Array(count),
        TextureShape::Volume => ImageShape::Volume(count),
    }
}

/// The first level of its red channel, as a depth that can be compared with.
fn as_depth(mut texture: ExactTexture) -> Result<ExactTexture> {
    texture.set_srgb(false);
    texture.images.iter_mut().for_each(|levels| levels.truncate(1));
    match texture.format {
        Format::R16_UNORM | Format::D16_UNORM => return Ok(ExactTexture { format: Format::D16_UNORM, ..texture }),
        Format::D32_SFLOAT => texture.format = Format::R32_SFLOAT,
        _ => {}
    }
    let is_it =
        |format: &PixelFormat| matches!(*format, PixelFormat::Plain(own) if vulkan_format(own) == texture.format);
    let Some(format) = PixelFormat::all().into_iter().find(is_it) else {
        return Err(failure!(
            "{:?} cannot be a shadow map; save it as one channel of 16 bits or of floats",
            texture.format
        ));
    };
    for level in texture.images.iter_mut().flatten() {
        let reds = format.decode(level).into_iter().step_by(format.channels() as usize);
        *level = reds.flat_map(|depth| (depth as f32).clamp(0.0, 1.0).to_le_bytes()).collect();
    }
    Ok(ExactTexture { format: Format::D32_SFLOAT, ..texture })
}

pub fn upload(uploader: &mut Uploader, device: &Device, name: &str, texture: &ExactTexture) -> Result<Rc<Image>> {
    let (ExactTexture { format, size, shape, images, .. }, limits) = (texture, &device.adapter.limits);
    let (most_side, most_count) = match shape {
        ImageShape::Flat | ImageShape::Array(_) => (limits.max_image_dimension2_d, limits.max_image_array_layers),
        ImageShape::Cube | ImageShape::CubeArray(_) => (limits.max_image_dimension_cube, limits.max_image_array_layers),
        ImageShape::Volume(_) => (limits.max_image_dimension3_d, limits.max_image_dimension3_d),
    };
    if matches!(shape, ImageShape::Cube | ImageShape::CubeArray(_)) && size[0] != size[1] {
        return Err(failure!("{name}: a cube's six faces must be squares of one size"));
    } else if size[0].max(size[1]) > most_side || images.len() as u32 > most_count {
        return Err(failure!(
            "{name} is over this device's limit of {most_count} layers of {most_side} pixels a side; save it smaller"
        ));
    } else if !device.format_features(*format).contains(FormatFeatureFlags::SAMPLED_IMAGE) {
        return Err(failure!("{name}: this device has no textures of {format:?}; save it in another format"));
    }
    let spec = ImageSpec {
        shape: *shape,
        levels: images[0].len() as u32,
        ..ImageSpec::new(*size, *format, ImageUsageFlags::SAMPLED)
    };
    let images: Vec<Vec<&[u8]>> = images.iter().map(|levels| levels.iter().map(Vec::as_slice).collect()).collect();
    uploader.image_as(name, spec, &images)
}
