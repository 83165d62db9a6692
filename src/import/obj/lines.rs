//! The statements of an OBJ or MTL file.

use std::borrow::Cow;

/// A keyword and what follows it. `keyword` is a slice of the file, so it can name its line.
pub struct Statement<'a> {
    pub keyword: &'a str,
    pub rest: Cow<'a, str>,
}

impl Statement<'_> {
    #[inline]
    pub fn is(&self, keyword: &str) -> bool {
        self.keyword.eq_ignore_ascii_case(keyword)
    }

    /// The words before any comment.
    #[inline]
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.rest.split_ascii_whitespace().take_while(|word| !word.starts_with('#'))
    }
}

#[inline]
fn take_line<'a>(text: &mut &'a str) -> &'a str {
    let (line, rest) = text.split_at(memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len()));
    *text = rest.strip_prefix("\r\n").or(rest.get(1..)).unwrap_or("");
    line.trim_ascii()
}

/// In Shift-JIS, Big5 and GBK, the second byte of a letter may be that of a backslash.
#[inline]
fn is_continued(line: &str) -> bool {
    line.strip_suffix('\\').is_some_and(|before| before.chars().next_back().is_none_or(|last| last.is_ascii()))
}

/// Skips comments and blank lines, and joins a line that ends in a backslash to the next.
pub fn statements(mut text: &str) -> impl Iterator<Item = Statement<'_>> {
    std::iter::from_fn(move || {
        let line = loop {
            match (text.is_empty(), take_line(&mut text).trim_start_matches('\u{feff}')) {
                (true, _) => return None,
                (_, line) if line.is_empty() || line.starts_with('#') => {}
                (_, line) => break line,
            }
        };
        let end = line.bytes().position(|byte| byte.is_ascii_whitespace() || byte == b'\\').unwrap_or(line.len());
        let mut rest: Cow<'_, str> = Cow::Borrowed(line[end..].trim_ascii_start());
        while is_continued(&rest) {
            let joined = rest.to_mut();
            joined.pop();
            joined.push(' ');
            joined.push_str(take_line(&mut text));
        }
        Some(Statement { keyword: &line[..end], rest })
    })
}

/// Pieces of about `size` bytes that each hold whole statements.
pub fn chunks(mut text: &str, size: usize) -> Vec<&str> {
    let mut chunks: Vec<&str> = Vec::new();
    while !text.is_empty() {
        let mut rest = &text[text.ceil_char_boundary(size)..];
        take_line(&mut rest);
        while take_line(&mut rest).ends_with('\\') {}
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
            prop_assert_eq!(chunks(&text, size).into_iter().flat_map(read).collect::<Vec<_>>(), read(&text).collect::<Vec<_>>());
        }
    }
}
