//! The statements of an OBJ or MTL file. They stay bytes, since the file does not say which code page its names are in.

use std::borrow::Cow;

/// A keyword and what follows it. `keyword` is a slice of the file, so it can name its line.
pub struct Statement<'a> {
    pub keyword: &'a [u8],
    pub rest: Cow<'a, [u8]>,
}

impl Statement<'_> {
    #[inline]
    pub fn is(&self, keyword: &str) -> bool {
        self.keyword.eq_ignore_ascii_case(keyword.as_bytes())
    }

    /// The words before any comment.
    #[inline]
    pub fn words(&self) -> impl Iterator<Item = &[u8]> {
        words(&self.rest).take_while(|word| !word.starts_with(b"#"))
    }
}

#[inline]
pub fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

#[inline]
fn take_line<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let (line, rest) = text.split_at(memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
    *text = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
    line.trim_ascii()
}

/// In Shift-JIS, Big5 and GBK, the second byte of a letter may be that of a backslash.
#[inline]
fn is_continued(line: &[u8]) -> bool {
    line.strip_suffix(b"\\").is_some_and(|before| before.last().is_none_or(u8::is_ascii))
}

/// Skips comments and blank lines, and joins a line that ends in a backslash to the next.
pub fn statements(mut text: &[u8]) -> impl Iterator<Item = Statement<'_>> {
    std::iter::from_fn(move || {
        let mut line: &[u8] = &[];
        while line.is_empty() || line.starts_with(b"#") {
            if text.is_empty() {
                return None;
            }
            line = take_line(&mut text);
            // Files that have been joined keep their byte order marks.
            line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        }
        let end = line.iter().position(|&byte| byte.is_ascii_whitespace() || byte == b'\\').unwrap_or(line.len());
        let mut rest: Cow<'_, [u8]> = Cow::Borrowed(line[end..].trim_ascii_start());
        while is_continued(&rest) {
            let joined = rest.to_mut();
            joined.pop();
            joined.push(b' ');
            joined.extend(take_line(&mut text));
        }
        Some(Statement { keyword: &line[..end], rest })
    })
}

/// Pieces of about `size` bytes that each hold whole statements.
pub fn chunks(mut text: &[u8], size: usize) -> Vec<&[u8]> {
    let mut chunks: Vec<&[u8]> = Vec::new();
    while !text.is_empty() {
        let mut rest = text.get(size..).unwrap_or_default();
        take_line(&mut rest);
        while take_line(&mut rest).ends_with(b"\\") {}
        chunks.push(&text[..text.len() - rest.len()]);
        text = rest;
    }
    chunks
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn chunks_never_split_a_statement(text in r"(v|é| |1|#|\\|\n|\r|\r\n){0,40}", size in 1..12usize) {
            let read = |text| statements(text).map(|statement| (statement.keyword, statement.rest));
            prop_assert_eq!(chunks(text.as_bytes(), size).into_iter().flat_map(read).collect::<Vec<_>>(), read(text.as_bytes()).collect::<Vec<_>>());
        }
    }
}
