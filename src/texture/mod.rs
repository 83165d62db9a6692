//! Textures, which are decoded only when an effect reads them.

mod blocks;
mod container_dds;
mod container_exr;
mod container_ktx2;
mod container_tiff;
mod convert;
pub mod exact;
pub mod height;
pub mod layout;
mod levels;
pub mod mipmaps;
mod mix;
mod packing;
mod relief;
mod request;
mod source;
pub mod stack;

use std::sync::{Mutex, PoisonError};

use image::imageops::{FilterType, resize};
use image::{DynamicImage, GrayImage, Pixel, RgbaImage};

use crate::color::linear_to_srgb;
use crate::error::Result;
use crate::flags::HEIGHT_MAP;
use layout::NormalLayout;
use levels::Stored;
pub use levels::{Encoding, Levels, Prepared, level_size, most_levels};
use packing::pack;
pub use relief::{Relief, ReliefMap};
pub use request::{Abilities, TextureFormat, TextureRequest};
pub use source::ImageSource;

pub struct Texture {
    pub source: ImageSource,
    /// A second image, whose brightness replaces the alpha channel.
    pub alpha: Option<ImageSource>,
    pub relief: Option<Relief>,
    /// Made ahead of need.
    ready: Mutex<Option<(TextureRequest, Result<Prepared>)>>,
}

impl Texture {
    pub fn plain(source: ImageSource, alpha: Option<ImageSource>) -> Self {
        Self { source, alpha, relief: None, ready: Mutex::default() }
    }

    /// A normal map with the height in its alpha. A grey `source` is a height map, and gives both.
    pub fn relief(source: ImageSource, height: Option<ImageSource>, relief: Relief) -> Self {
        Self { relief: Some(relief), ..Self::plain(source, height) }
    }

    pub fn is_required(&self) -> bool {
        self.source.required || self.alpha.as_ref().is_some_and(|alpha| alpha.required)
    }

    pub fn is_relief(&self) -> bool {
        self.relief.is_some()
    }

    /// Does the work of [`Self::take`] early, on the calling thread.
    pub fn prepare_ahead(&self, request: TextureRequest) {
        let prepared = self.take(request);
        *self.ready.lock().unwrap_or_else(PoisonError::into_inner) = Some((request, prepared));
    }

    /// The levels are not kept: the GPU has its copy.
    pub fn take(&self, request: TextureRequest) -> Result<Prepared> {
        let ready =
            self.ready.lock().unwrap_or_else(PoisonError::into_inner).take_if(|(made_for, _)| *made_for == request);
        match (ready, self.relief) {
            (Some((_, prepared)), _) => prepared,
            (None, Some(relief)) => self.prepare_relief(relief, request),
            (None, None) => self.prepare_colors(request),
        }
    }

    /// With no height made up for it.
    pub fn surface(&self) -> Result<ReliefMap> {
        let height = self.alpha.as_ref().map(ImageSource::decode).transpose()?;
        Ok(self.surface_of(&self.source.decode()?.into_normal_map(), height.as_ref(), height.is_some()))
    }

    fn surface_of(&self, map: &Stored, height: Option<&Stored>, reads_height: bool) -> ReliefMap {
        let (height, is_own_height) =
            (height.map(|height| &height.images[0]), self.alpha.as_ref() == Some(&self.source));
        self.relief.unwrap_or_default().surface(&map.images[0], height, is_own_height, reads_height)
    }

    fn prepare_relief(&self, relief: Relief, request: TextureRequest) -> Result<Prepared> {
        let reads_height = request.height_only || request.channels == 4;
        let (map, height) =
            (self.source.decode()?.into_normal_map(), self.alpha.as_ref().map(ImageSource::decode).transpose()?);
        let mut surface = self.surface_of(&map, height.as_ref(), reads_height);
        let mut notes: Vec<String> = Vec::new();
        match surface.layout {
            NormalLayout::Xy => notes.push("it has two channels, so z is rebuilt".into()),
            NormalLayout::XInAlpha => notes.push("it has x in alpha, so z is rebuilt and alpha is no height".into()),
            NormalLayout::YInAlpha => notes.push("it has x as grey and y in alpha, so z is rebuilt".into()),
            NormalLayout::Xyz | NormalLayout::Height => {}
        }
        if reads_height && surface.lacks_height {
            notes.push(format!(
                "it has no height, so one is integrated from its normals; {HEIGHT_MAP} gives your own, or none"
            ));
        }
        let is_deep =
            map.has_over_8_bits() || height.as_ref().is_some_and(|height| reads_height && height.has_over_8_bits());
        let (stored, is_right) = if request.height_only {
            surface.image.pixels_mut().for_each(|pixel| pixel.0 = [pixel[3]; 4]);
            let is_right = height.is_some() && request.channels == 1 && !relief.invert_height && !relief.is_level;
            (height.unwrap_or(map), is_right)
        } else {
            let has_channels = surface.layout == NormalLayout::Xyz
                || (request.channels <= 2
                    && map.blocks.as_ref().is_some_and(|blocks| blocks.encoding == Encoding::Bc5)
                    && request.keeps_blocks());
            let is_right = surface.normals_are_stored && has_channels && (surface.height_is_stored || !reads_height);
            (map, is_right)
        };
        let changed = (!is_right || stored.has_floats()).then(|| surface.image.into());
        pack(stored, changed, is_deep, request, notes)
    }

    fn prepare_colors(&self, request: TextureRequest) -> Result<Prepared> {
        let stored = self.source.decode()?;
        let mut changed: Option<RgbaImage> = None;
        if stored.has_floats() && request.srgb {
            let mut floats = stored.images[0].to_rgba32f();
            floats.pixels_mut().for_each(|pixel| pixel.apply_without_alpha(linear_to_srgb));
            changed = Some(DynamicImage::from(floats).into_rgba8());
        }
        if let Some(alpha) = &self.alpha {
            replace_alpha(changed.get_or_insert_with(|| convert::rgba8(stored.images[0].clone())), opacity(alpha)?);
        }
        pack(stored, changed.map(DynamicImage::from), false, request, Vec::new())
    }
}

/// The alpha channel if it is in use, or else the brightness.
pub fn opacity(mask: &ImageSource) -> Result<GrayImage> {
    let both = mask.decode()?.images.swap_remove(0).into_luma_alpha8();
    let index = usize::from(both.pixels().any(|pixel| pixel[1] < 255));
    Ok(GrayImage::from_fn(both.width(), both.height(), |x, y| image::Luma([both[(x, y)][index]])))
}

/// The smaller image is enlarged, so neither loses detail.
fn replace_alpha(image: &mut RgbaImage, mut alpha: GrayImage) {
    if alpha.len() > image.len() / 4 {
        *image = resize(image, alpha.width(), alpha.height(), FilterType::Triangle);
    } else if alpha.dimensions() != image.dimensions() {
        alpha = resize(&alpha, image.width(), image.height(), FilterType::Triangle);
    }
    image.pixels_mut().zip(alpha.iter()).for_each(|(pixel, &alpha)| pixel[3] = alpha);
}
