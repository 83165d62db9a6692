//! Small changes to a shader's text or settings. None adds or removes a line.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::order;

/// Texts by the names of their files.
pub type Texts = BTreeMap<String, String>;

/// New text for some bytes of a file, as it was before any edit.
#[derive(Debug, Clone, PartialEq)]
pub struct Splice {
    pub file: String,
    pub range: Range<usize>,
    pub new: String,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Edit {
    /// Several splices where they only make sense together, such as a loop's count and the divisor of its sum.
    Text(Vec<Splice>),
    Setting {
        name: String,
        value: String,
    },
}

impl Splice {
    fn holds(&self, other: &Self) -> bool {
        self.file == other.file && self.range.start <= other.range.start && other.range.end <= self.range.end
    }

    fn meets(&self, other: &Self) -> bool {
        self.file == other.file && self.range.start < other.range.end && other.range.start < self.range.end
    }
}

impl Edit {
    pub fn splices(&self) -> &[Splice] {
        if let Self::Text(splices) = self { splices } else { &[] }
    }

    pub fn conflicts_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Setting { name, .. }, Self::Setting { name: other, .. }) => name == other,
            _ => self.splices().iter().any(|own| other.splices().iter().any(|other| own.meets(other))),
        }
    }

    /// Whether it takes away all the code that `other` has changed.
    pub fn swallows(&self, other: &Self) -> bool {
        let is_inside = |inner: &Splice| self.splices().iter().any(|own| own.holds(inner) && own.range != inner.range);
        !other.splices().is_empty() && other.splices().iter().all(is_inside)
    }
}

/// The `edits` must not conflict.
pub fn apply(texts: &Texts, edits: &[&Edit]) -> Texts {
    let mut splices: Vec<&Splice> = edits.iter().flat_map(|edit| edit.splices()).collect();
    order::sort_by_key(&mut splices, |splice| std::cmp::Reverse(splice.range.start));
    let mut edited = texts.clone();
    for Splice { file, range, new } in splices {
        let Some(text) = edited.get_mut(file) else { continue };
        let lost_lines = text[range.clone()].matches('\n').count().saturating_sub(new.matches('\n').count());
        text.replace_range(range.clone(), &format!("{new}{}", "\n".repeat(lost_lines)));
    }
    edited
}

/// The bytes of a file that read as `read`, changed to read as `edited`. Lines that are the same keep their bytes,
/// whatever their encoding and their endings. A file in UTF-16 becomes UTF-8.
pub fn saved_like(bytes: &[u8], read: &str, edited: &str) -> Vec<u8> {
    let raw_lines: Vec<&[u8]> = bytes.split(|&byte| byte == b'\n').collect();
    if read == edited {
        return bytes.to_vec();
    } else if bytes.contains(&0) || [read, edited].iter().any(|text| text.split('\n').count() != raw_lines.len()) {
        return edited.into();
    }
    let line = |((raw, old), new): ((&[u8], &str), &str)| {
        let mark: &[u8] = if raw.starts_with("\u{feff}".as_bytes()) { &raw[..3] } else { &[] };
        let ending: &[u8] = if raw.ends_with(b"\r") { b"\r" } else { b"" };
        // A comment in a code page stays in it.
        let code_length = old.find("//").filter(|&at| old[..at].is_ascii() && new.ends_with(&old[at..]));
        match code_length.and_then(|at| Some((new.len() - (old.len() - at), raw.get(mark.len() + at..)?))) {
            _ if old == new => raw.to_vec(),
            Some((length, comment)) => [mark, &new.as_bytes()[..length], comment].concat(),
            None => [mark, new.as_bytes(), ending].concat(),
        }
    };
    raw_lines.into_iter().zip(read.split('\n')).zip(edited.split('\n')).map(line).collect::<Vec<Vec<u8>>>().join(&b'\n')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_keeps_its_mark_its_line_endings_and_its_code_page() {
        assert_eq!(
            saved_like(b"\xef\xbb\xbfa = 9;\r\nb;\r\n", "a = 9;\nb;\n", "a = 4;\nb;\n"),
            b"\xef\xbb\xbfa = 4;\r\nb;\r\n"
        );
        assert_eq!(
            saved_like(b"// \xe9\na = 64; // \xe9", "// é\na = 64; // é", "// é\na = 4; // é"),
            b"// \xe9\na = 4; // \xe9"
        );
    }
}
