//! The bytes behind a glTF document: its buffers and their views.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use super::document::{Document, item};
use crate::error::{Result, failure};
use crate::import::locate::locate;
use crate::input::read_file;
use crate::limits;
use crate::scene::Model;

enum Origin<'a> {
    Chunk(&'a [u8]),
    Data(&'a str),
    File(PathBuf),
}

/// A buffer is read at its first use, so one that only animations need may be missing.
pub struct Buffers<'a> {
    pub document: &'a Document,
    origins: Vec<Result<Origin<'a>>>,
    loaded: Vec<OnceLock<Result<Cow<'a, [u8]>>>>,
    decompressed: Vec<OnceLock<Result<Vec<u8>>>>,
    decompressed_bytes: AtomicU64,
}

impl<'a> Buffers<'a> {
    pub fn open(document: &'a Document, chunk: Option<&'a [u8]>, path: &Path, model: &mut Model) -> Self {
        let origin = |(index, buffer): (usize, &'a super::document::Buffer)| match (&buffer.uri, chunk) {
            (Some(uri), _) if uri.starts_with("data:") => Ok(Origin::Data(uri)),
            (Some(uri), _) => locate_uri(path, uri, model).map(Origin::File),
            (None, Some(chunk)) if index == 0 => Ok(Origin::Chunk(chunk)),
            (None, _) => Err(failure!("it has no data; export the model again")),
        };
        Self {
            document,
            origins: document.buffers.iter().enumerate().map(origin).collect(),
            loaded: document.buffers.iter().map(|_| OnceLock::new()).collect(),
            decompressed: document.buffer_views.iter().map(|_| OnceLock::new()).collect(),
            decompressed_bytes: AtomicU64::new(0),
        }
    }

    fn range(&self, buffer: usize, offset: usize, length: usize) -> Result<&[u8]> {
        let load = || match self.origins[buffer].as_ref().map_err(Clone::clone)? {
            Origin::Chunk(bytes) => Ok(Cow::Borrowed(*bytes)),
            Origin::Data(uri) => decode_data_uri(uri).map(Cow::Owned),
            Origin::File(path) => read_file(path, limits::FILE_BYTES).map(Cow::Owned),
        };
        let loaded = item(&self.loaded, buffer, "buffer")?.get_or_init(load);
        let bytes = loaded.as_ref().map_err(|error| error.clone().at(format!("buffer {buffer}")))?;
        bytes.get(offset..offset.saturating_add(length)).ok_or_else(|| {
            failure!("buffer {buffer} has only {} bytes; it is cut off, so export or download it again", bytes.len())
        })
    }

    /// A view's bytes, and its stride: 0 where elements are packed.
    pub fn view(&self, index: usize) -> Result<(&[u8], usize)> {
        let view = item(&self.document.buffer_views, index, "buffer view")?;
        let Some(packed) = &view.extensions.meshopt else {
            return Ok((self.range(view.buffer, view.byte_offset, view.byte_length)?, view.byte_stride));
        };
        let decompress = || {
            self.spend(packed.count.saturating_mul(packed.byte_stride))?;
            super::compression::decode_meshopt(
                self.range(packed.buffer, packed.byte_offset, packed.byte_length)?,
                packed,
            )
        };
        let bytes = self.decompressed[index].get_or_init(decompress).as_ref();
        Ok((bytes.map_err(|error| error.clone().at(format!("buffer view {index}")))?, view.byte_stride))
    }

    /// Counts bytes that are about to be decompressed against the limit for the whole file.
    pub fn spend(&self, bytes: usize) -> Result<()> {
        limits::DECODED_BYTES.check(bytes)?;
        limits::DECODED_BYTES.check(self.decompressed_bytes.fetch_add(bytes as u64, Ordering::Relaxed) + bytes as u64)
    }
}

/// A URI should be percent-encoded, but a name with a `%` of its own often is not.
pub fn locate_uri(path: &Path, uri: &str, model: &mut Model) -> Result<PathBuf> {
    let decoded: Vec<u8> = percent_encoding::percent_decode_str(uri).collect();
    locate(path, &decoded, model).or_else(|error| locate(path, uri.as_bytes(), model).map_err(|_| error))
}

pub fn decode_data_uri(uri: &str) -> Result<Vec<u8>> {
    let lenient = GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true);
    let (kind, data) = uri.split_once(',').unwrap_or((uri, ""));
    let mut data: Vec<u8> = percent_encoding::percent_decode_str(data).collect();
    if !kind.ends_with(";base64") {
        return Ok(data);
    }
    data.retain(|byte| !byte.is_ascii_whitespace());
    let decoded = GeneralPurpose::new(&base64::alphabet::STANDARD, lenient).decode(data);
    decoded.map_err(|error| failure!("its embedded data is damaged ({error}); export the model again"))
}
