//! Textures, which are decoded only when an effect reads them.

use std::hash::{Hash, Hasher};
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use glam::Vec3;
use image::imageops::{FilterType, resize};
use image::{DynamicImage, GrayImage, ImageFormat, ImageReader, RgbaImage};

use super::mipmaps::mip_chain;
use crate::color::to_byte;
use crate::error::{Error, Result, failure};
use crate::input::read_file;
use crate::limits;

/// An encoded picture.
#[derive(Clone)]
pub struct Source {
    pub name: String,
    content: Content,
    /// The user named it, so a fault in it is an error and not a warning.
    required: bool,
}

#[derive(Clone)]
enum Content {
    File(PathBuf),
    Bytes(Arc<Vec<u8>>),
}

impl Source {
    pub fn file(path: PathBuf) -> Self {
        Self { name: path.display().to_string(), content: Content::File(path), required: false }
    }

    pub fn embedded(name: &str, bytes: Vec<u8>) -> Self {
        Self { name: name.to_owned(), content: Content::Bytes(Arc::new(bytes)), required: false }
    }

    pub fn required(self) -> Self {
        Self { required: true, ..self }
    }

    pub fn chosen_by_user(path: &Path) -> Result<Self> {
        let source = Self::file(path.to_owned()).required();
        source.size()?;
        Ok(source)
    }

    fn identity(&self) -> (&str, Option<*const Vec<u8>>) {
        (&self.name, if let Content::Bytes(bytes) = &self.content { Some(Arc::as_ptr(bytes)) } else { None })
    }

    fn bytes(&self) -> Result<Arc<Vec<u8>>> {
        match &self.content {
            Content::File(path) => read_file(path, limits::FILE_BYTES).map(Arc::new),
            Content::Bytes(bytes) => Ok(bytes.clone()),
        }
    }

    pub fn size(&self) -> Result<[u32; 2]> {
        self.checked_size(&self.bytes()?)
    }

    fn checked_size(&self, bytes: &[u8]) -> Result<[u32; 2]> {
        let (width, height) = reader(bytes).into_dimensions().map_err(|error| self.unreadable(bytes, error))?;
        limits::TEXTURE_PIXELS.check(u64::from(width) * u64::from(height)).map_err(|error| error.at(&self.name))?;
        // No format here packs a pixel this tightly, short of a lossless WebP of one colour.
        let plausible = u64::from(width) * u64::from(height) <= (1 << 24) + bytes.len() as u64 * 10_000;
        if width == 0 || height == 0 || !plausible {
            return Err(failure!(
                "{}: {} bytes cannot hold {width}x{height} pixels; save it again",
                self.name,
                bytes.len()
            ));
        }
        Ok([width, height])
    }

    pub fn decode(&self) -> Result<DynamicImage> {
        let bytes = self.bytes()?;
        self.checked_size(&bytes)?;
        reader(&bytes).decode().map_err(|error| self.unreadable(&bytes, error))
    }

    fn unreadable(&self, bytes: &[u8], error: image::ImageError) -> Error {
        let reason = if image::guess_format(bytes).is_ok() { format!(" ({error})") } else { String::new() };
        failure!("{}: cannot read this picture{reason}; save it as PNG, JPEG, TGA, BMP or WebP", self.name)
            .caused_by(error)
    }
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Source {}

impl Hash for Source {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// Goes by content, since names lie. TGA alone has no signature.
fn reader(bytes: &[u8]) -> ImageReader<Cursor<&[u8]>> {
    let format = image::guess_format(bytes).ok().filter(|&format| format != ImageFormat::Ico);
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format.unwrap_or(ImageFormat::Tga));
    let mut room = image::Limits::default();
    room.max_alloc = Some(8 * limits::TEXTURE_PIXELS.most);
    reader.limits(room);
    reader
}

#[derive(Clone, Copy)]
struct Relief {
    flip_green: bool,
    invert_height: bool,
}

pub struct Texture {
    pub source: Source,
    /// A second picture, whose brightness replaces the alpha channel.
    pub alpha: Option<Source>,
    relief: Option<Relief>,
    /// Decoded ahead of need, and whether it was filtered as sRGB.
    ready: Mutex<Option<(bool, Result<Vec<RgbaImage>>)>>,
}

impl Texture {
    pub fn plain(source: Source, alpha: Option<Source>) -> Self {
        Self { source, alpha, relief: None, ready: Mutex::default() }
    }

    /// A normal map with the height in its alpha. A grey `source` is a height map, and gives both.
    pub fn relief(source: Source, height: Option<Source>, flip_green: bool, invert_height: bool) -> Self {
        Self { relief: Some(Relief { flip_green, invert_height }), ..Self::plain(source, height) }
    }

    pub fn is_required(&self) -> bool {
        self.source.required || self.alpha.as_ref().is_some_and(|alpha| alpha.required)
    }

    /// What is drawn when this cannot be read: white, or a flat surface.
    pub fn stand_in(relief: bool) -> RgbaImage {
        RgbaImage::from_pixel(1, 1, image::Rgba(if relief { [128, 128, 255, 128] } else { [255; 4] }))
    }

    pub fn is_relief(&self) -> bool {
        self.relief.is_some()
    }

    /// Does the work of [`Self::take_levels`] early, on the calling thread.
    pub fn decode_ahead(&self, srgb: bool) {
        let levels = self.take_levels(srgb);
        *self.ready.lock().unwrap_or_else(PoisonError::into_inner) = Some((srgb, levels));
    }

    /// The mip levels, largest first. They are not kept: the GPU has its copy.
    pub fn take_levels(&self, srgb: bool) -> Result<Vec<RgbaImage>> {
        let ready = self.ready.lock().unwrap_or_else(PoisonError::into_inner).take();
        match ready {
            Some((filtered_as, levels)) if filtered_as == srgb => levels,
            _ => Ok(mip_chain(self.decode()?, srgb)),
        }
    }

    pub fn decode(&self) -> Result<RgbaImage> {
        let mut picture = self.source.decode()?.into_rgba8();
        let is_height_map = self.is_relief() && (self.alpha.as_ref() == Some(&self.source) || is_grey(&picture));
        if is_height_map {
            picture.pixels_mut().for_each(|pixel| pixel[3] = pixel[1]);
        }
        if let Some(alpha) = &self.alpha {
            let alpha = alpha.decode()?;
            let has_own_alpha = !self.is_relief() && alpha.color().has_alpha();
            replace_alpha(&mut picture, channel(alpha, has_own_alpha));
        }
        if let Some(Relief { flip_green, invert_height }) = self.relief {
            for pixel in picture.pixels_mut() {
                pixel[1] = if flip_green { 255 - pixel[1] } else { pixel[1] };
                pixel[3] = if invert_height { 255 - pixel[3] } else { pixel[3] };
            }
        }
        Ok(if is_height_map { normals_from_height(&picture) } else { picture })
    }
}

/// JPEG leaves a grey picture's channels slightly apart.
fn is_grey(picture: &RgbaImage) -> bool {
    picture.pixels().all(|pixel| pixel[0].abs_diff(pixel[2]) <= 12 && pixel[1].abs_diff(pixel[2]) <= 12)
}

/// The alpha channel if asked for and in use; else the brightness.
fn channel(picture: DynamicImage, prefer_alpha: bool) -> GrayImage {
    let both = picture.into_luma_alpha8();
    let index = usize::from(prefer_alpha && both.pixels().any(|pixel| pixel[1] < 255));
    GrayImage::from_fn(both.width(), both.height(), |x, y| image::Luma([both[(x, y)][index]]))
}

/// The smaller picture is enlarged, so neither loses detail.
fn replace_alpha(picture: &mut RgbaImage, mut alpha: GrayImage) {
    if alpha.len() > picture.len() / 4 {
        *picture = resize(picture, alpha.width(), alpha.height(), FilterType::Triangle);
    } else if alpha.dimensions() != picture.dimensions() {
        alpha = resize(&alpha, picture.width(), picture.height(), FilterType::Triangle);
    }
    picture.pixels_mut().zip(alpha.iter()).for_each(|(pixel, &alpha)| pixel[3] = alpha);
}

/// How steeply the height in alpha rises to the right and up the picture, per texture unit.
pub fn height_slope(picture: &RgbaImage, x: u32, y: u32) -> [f32; 2] {
    let (width, height) = picture.dimensions();
    let at = |x: u32, y: u32| f32::from(picture[(x % width, y % height)][3]) / 255.0;
    [
        (at(x + 1, y) - at(x + width - 1, y)) * width as f32 / 2.0,
        (at(x, y + height - 1) - at(x, y + 1)) * height as f32 / 2.0,
    ]
}

fn normals_from_height(picture: &RgbaImage) -> RgbaImage {
    /// The default depth of the parallax height field.
    const DEPTH: f32 = 0.04;
    RgbaImage::from_fn(picture.width(), picture.height(), |x, y| {
        let [right, up] = height_slope(picture, x, y);
        let encoded = Vec3::new(-DEPTH * right, -DEPTH * up, 1.0).normalize() * 0.5 + 0.5;
        image::Rgba([to_byte(encoded.x), to_byte(encoded.y), to_byte(encoded.z), picture[(x, y)][3]])
    })
}
