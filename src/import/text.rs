//! Numbers and places in the text formats.

use std::io::Read;

use crate::error::{Error, Result, failure};
use crate::input::decode;

/// Reads a decimal comma too, and the `1.#QNAN` of old Windows programs.
#[inline]
pub fn number(word: &[u8]) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| unusual_number(&String::from_utf8_lossy(word)))
}

#[cold]
fn unusual_number(word: &str) -> Option<f64> {
    if word.contains(".#") || word.to_lowercase().contains("nan(") {
        return Some(f64::NAN);
    }
    let before_comment = word.split('#').next()?;
    fast_float2::parse(before_comment.trim_end_matches(',').replace(',', ".")).ok()
}

pub fn required_number(word: Option<&[u8]>) -> Result<f64> {
    word.and_then(number).ok_or_else(|| not_a_number(word))
}

#[cold]
pub fn not_a_number(word: Option<&[u8]>) -> Error {
    match word {
        None => {
            failure!("a number is missing; the file may be cut off, so export or download it again")
        }
        Some(word) if word.contains(&b',') => {
            failure!("'{}' is not a number; put spaces between numbers, not commas", excerpt(word))
        }
        Some(word) => failure!("'{}' is not a number; mend this line, or export the model again", excerpt(word)),
    }
}

pub fn excerpt(word: impl AsRef<[u8]>) -> String {
    String::from_utf8_lossy(word.as_ref()).chars().take(40).collect()
}

/// "line 12", for a `part` that is a slice of `text`.
pub fn line_of<T: AsRef<[u8]> + ?Sized>(text: &T, part: &T) -> String {
    let (text, part) = (text.as_ref(), part.as_ref());
    let before = &text[..part.as_ptr().addr().saturating_sub(text.as_ptr().addr()).min(text.len())];
    let ends = memchr::memchr2_iter(b'\n', b'\r', before).count() - memchr::memmem::find_iter(before, b"\r\n").count();
    format!("line {}", ends + 1)
}

/// Some programs count colours to 255 where the format says 1.
pub fn scale_byte_colors(colors: &mut [glam::Vec4]) {
    if colors.iter().any(|color| color.max_element() > 2.0) {
        colors.iter_mut().for_each(|color| *color = (color.truncate() / 255.0).extend(1.0));
    }
}

pub const POINTS_AND_LINES: &str = "it has points or lines, which are not drawn";

/// A file with no byte order mark stays as it is. So its names match those of other files, whatever their code page.
pub fn without_mark(bytes: Vec<u8>) -> Vec<u8> {
    if encoding_rs::Encoding::for_bom(&bytes).is_some() { decode(&bytes).into_owned().into_bytes() } else { bytes }
}

pub fn read_all(mut content: impl Read, length: u64) -> Result<Vec<u8>> {
    let mut bytes: Vec<u8> = Vec::new();
    bytes.try_reserve_exact(length as usize).map_err(|_| failure!("there is not enough memory for {length} bytes"))?;
    content.read_to_end(&mut bytes).map_err(|error| failure!("cannot read it: {error}").caused_by(error))?;
    Ok(bytes)
}
