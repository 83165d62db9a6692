//! The numbers of a PLY file's body, from text or from bytes.

use super::header::{Element, Scalar};
use crate::error::{Error, Result, failure};
use crate::import::text::{number, required_number};

pub trait Values {
    fn next(&mut self, scalar: Scalar) -> Result<f64>;

    /// Whether there is more than a last line end or a comment.
    fn has_more(&mut self) -> bool;

    /// Reads one row. Property `i` gets `row[i]`: one number, or a list's numbers.
    #[inline]
    fn read_row(&mut self, element: &Element, row: &mut [Vec<f64>]) -> Result<()> {
        for (property, numbers) in element.properties.iter().zip(row) {
            numbers.clear();
            let length = property.list.map_or(Ok(1.0), |scalar| self.next(scalar))?;
            for _ in 0..length as u64 {
                numbers.push(self.next(property.scalar)?);
            }
        }
        self.end_row();
        Ok(())
    }

    fn end_row(&mut self) {}
}

pub struct Words<'a> {
    rest: &'a str,
    /// A row is a line, so what it has beyond its properties is skipped.
    by_lines: bool,
}

impl<'a> Words<'a> {
    /// A file with fewer lines than `rows` has several on a line, and is read word by word.
    pub fn new(text: &'a str, rows: u64) -> Self {
        let lines = text.split(['\n', '\r']).filter(|line| !line.trim_ascii().is_empty()).count();
        Self { rest: text, by_lines: lines as u64 >= rows }
    }

    #[inline]
    fn word(&mut self) -> Option<&'a str> {
        let text = self.rest.trim_ascii_start();
        let (word, rest) =
            text.split_at(text.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(text.len()));
        self.rest = rest;
        Some(word).filter(|word| !word.is_empty())
    }
}

impl Values for Words<'_> {
    #[inline]
    fn next(&mut self, _: Scalar) -> Result<f64> {
        required_number(self.word().map(str::as_bytes))
    }

    fn has_more(&mut self) -> bool {
        self.word().map(str::as_bytes).and_then(number).is_some()
    }

    fn end_row(&mut self) {
        if self.by_lines {
            self.rest = &self.rest[memchr::memchr2(b'\n', b'\r', self.rest.as_bytes()).unwrap_or(self.rest.len())..];
        }
    }
}

pub struct Bytes<'a, const BIG_ENDIAN: bool>(pub &'a [u8]);

impl<const BIG_ENDIAN: bool> Values for Bytes<'_, BIG_ENDIAN> {
    #[inline(always)]
    fn next(&mut self, scalar: Scalar) -> Result<f64> {
        macro_rules! read {
            ($type:ty) => {{
                let (&bytes, rest) = self.0.split_first_chunk().ok_or_else(cut_off)?;
                self.0 = rest;
                (if BIG_ENDIAN { <$type>::from_be_bytes(bytes) } else { <$type>::from_le_bytes(bytes) }) as f64
            }};
        }
        Ok(match scalar {
            Scalar::I8 => read!(i8),
            Scalar::U8 => read!(u8),
            Scalar::I16 => read!(i16),
            Scalar::U16 => read!(u16),
            Scalar::I32 => read!(i32),
            Scalar::U32 => read!(u32),
            Scalar::I64 => read!(i64),
            Scalar::U64 => read!(u64),
            Scalar::F32 => read!(f32),
            Scalar::F64 => read!(f64),
        })
    }

    fn has_more(&mut self) -> bool {
        self.0.len() > "\r\n".len()
    }
}

#[cold]
fn cut_off() -> Error {
    failure!("the file is cut off; export or download it again")
}
