//! An encoded image, in a file or inside a model, and its decoding.

use glam::Vec4;
use std::hash::{Hash, Hasher};
use std::io::Cursor;
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use image::{ImageFormat, ImageReader};

use super::exact::ExactTexture;
use super::levels::Stored;
use super::mix::{Formula, mix};
use super::{container_dds, container_exr, container_ktx2, container_tiff, convert};
use crate::error::{Error, Result, failure};
use crate::input::read_file;
use crate::limits;

/// An encoded image.
#[derive(Clone)]
pub struct ImageSource {
    pub name: String,
    content: Content,
    /// The user named it, so a fault in it is an error and not a warning.
    pub(super) required: bool,
}

#[derive(Clone)]
enum Content {
    File(PathBuf),
    Bytes(Arc<Vec<u8>>),
    Mixed(Arc<Mixed>),
}

struct Mixed {
    sources: [Option<ImageSource>; 2],
    formula: Box<Formula>,
}

impl ImageSource {
    pub fn file(path: PathBuf) -> Self {
        Self { name: path.display().to_string(), content: Content::File(path), required: false }
    }

    pub fn embedded(name: &str, bytes: Vec<u8>) -> Self {
        Self { name: name.to_owned(), content: Content::Bytes(Arc::new(bytes)), required: false }
    }

    /// It has the larger size of the two, and their names.
    pub fn mixed(
        sources: [Option<Self>; 2],
        formula: impl Fn([Vec4; 2]) -> Vec4 + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        let name = sources.iter().flatten().map(|source| source.name.as_str()).collect::<Vec<&str>>().join(" and ");
        Self { name, content: Content::Mixed(Arc::new(Mixed { sources, formula: Box::new(formula) })), required: false }
    }

    pub fn required(self) -> Self {
        Self { required: true, ..self }
    }

    pub fn chosen_by_user(path: &Path) -> Result<Self> {
        let source = Self::file(path.to_owned()).required();
        source.size()?;
        Ok(source)
    }

    fn identity(&self) -> (&str, Option<usize>) {
        let address = match &self.content {
            Content::File(_) => None,
            Content::Bytes(bytes) => Some(Arc::as_ptr(bytes).addr()),
            Content::Mixed(mixed) => Some(Arc::as_ptr(mixed).addr()),
        };
        (&self.name, address)
    }

    pub fn size(&self) -> Result<[u32; 2]> {
        match &self.content {
            Content::File(path) => self.checked_size(&read_file(path, limits::FILE_BYTES)?),
            Content::Bytes(bytes) => self.checked_size(bytes),
            Content::Mixed(mixed) => {
                let sizes: Vec<[u32; 2]> = mixed.sources.iter().flatten().map(Self::size).collect::<Result<_>>()?;
                Ok(sizes.into_iter().max_by_key(|[width, height]| width * height).unwrap_or([1, 1]))
            }
        }
    }

    fn checked_size(&self, bytes: &[u8]) -> Result<[u32; 2]> {
        let [width, height] = match container(bytes) {
            Some(container) => (container.size)(bytes).map_err(|error| error.at(&self.name))?,
            None => reader(bytes).into_dimensions().map_err(|error| self.unreadable(bytes, error))?.into(),
        };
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

    pub fn decode(&self) -> Result<Stored> {
        match &self.content {
            Content::File(path) => self.decode_bytes(&read_file(path, limits::FILE_BYTES)?),
            Content::Bytes(bytes) => self.decode_bytes(bytes),
            Content::Mixed(mixed) => {
                let pixels =
                    |source: &Self| source.decode().map(|mut stored| convert::rgba8(stored.images.swap_remove(0)));
                let [first, second] = mixed.sources.each_ref().map(|source| source.as_ref().map(pixels).transpose());
                Ok(Stored::plain(mix([first?, second?], self.size()?, &*mixed.formula).into()))
            }
        }
    }

    /// `None` unless it is a DDS or KTX2 file, and for one flat image in a format that no GPU takes.
    pub fn exact(&self) -> Result<Option<ExactTexture>> {
        let bytes = self.bytes()?;
        self.checked_size(&bytes)?;
        container(&bytes).map_or(Ok(None), |container| (container.exact)(&bytes)).map_err(|error| error.at(&self.name))
    }

    /// Whether it is a DDS, KTX2, EXR or TIFF file.
    pub fn is_container(&self) -> Result<bool> {
        Ok(container(&self.bytes()?).is_some())
    }

    fn bytes(&self) -> Result<Vec<u8>> {
        match &self.content {
            Content::File(path) => read_file(path, limits::FILE_BYTES),
            Content::Bytes(bytes) => Ok(bytes.to_vec()),
            Content::Mixed(_) => Ok(Vec::new()),
        }
    }

    fn decode_bytes(&self, bytes: &[u8]) -> Result<Stored> {
        self.checked_size(bytes)?;
        match container(bytes) {
            Some(container) => (container.read)(bytes).map_err(|error| error.at(&self.name)),
            None => reader(bytes).decode().map(Stored::plain).map_err(|error| self.unreadable(bytes, error)),
        }
    }

    fn unreadable(&self, bytes: &[u8], error: image::ImageError) -> Error {
        let reason = if image::guess_format(bytes).is_ok() { format!(" ({error})") } else { String::new() };
        failure!(
            "{}: cannot read this image{reason}; save it as PNG, JPEG, TGA, BMP, WebP, TIFF, EXR, DDS or KTX2",
            self.name
        )
        .caused_by(error)
    }
}

impl PartialEq for ImageSource {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for ImageSource {}

impl Hash for ImageSource {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// A format that `image` does not read, or not all of.
struct Container {
    size: fn(&[u8]) -> Result<[u32; 2]>,
    read: fn(&[u8]) -> Result<Stored>,
    exact: fn(&[u8]) -> Result<Option<ExactTexture>>,
}

fn container(bytes: &[u8]) -> Option<Container> {
    if bytes.starts_with(container_dds::SIGNATURE) {
        Some(Container { size: container_dds::size, read: container_dds::read, exact: container_dds::exact })
    } else if bytes.starts_with(container_ktx2::SIGNATURE) {
        Some(Container { size: container_ktx2::size, read: container_ktx2::read, exact: container_ktx2::exact })
    } else if bytes.starts_with(container_exr::SIGNATURE) {
        Some(Container { size: container_exr::size, read: container_exr::read, exact: |_| Ok(None) })
    } else if container_tiff::SIGNATURES.iter().any(|signature| bytes.starts_with(signature)) {
        Some(Container { size: container_tiff::size, read: container_tiff::read, exact: |_| Ok(None) })
    } else {
        None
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
