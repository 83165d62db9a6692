//! Small changes to a shader's text or settings. None removes a line, and only the exact ones add any.

use std::ops::Range;

pub use crate::shader::revision::Texts;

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
    splices.sort_by_key(|splice| std::cmp::Reverse(splice.range.start));
    let mut edited = texts.clone();
    for Splice { file, range, new } in splices {
        let Some(text) = edited.get_mut(file) else { continue };
        let lost_lines = text[range.clone()].matches('\n').count().saturating_sub(new.matches('\n').count());
        text.replace_range(range.clone(), &format!("{new}{}", "\n".repeat(lost_lines)));
    }
    edited
}
