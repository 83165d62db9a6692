//! Puts edits into a file's own bytes, so that its encoding, its line endings and its comments stay as they are.

use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, UTF_16BE};

/// A character that the file and its text share one for one, whatever the encoding. In some code pages the byte of a
/// backslash is half of a letter.
fn is_anchor(letter: char) -> bool {
    letter.is_ascii() && letter != '\\'
}

/// The two texts in pieces that stand for each other: single lines, or runs of lines of which one text has more.
pub fn paired_lines<'a>(mut old: &'a str, mut new: &'a str) -> Vec<[&'a str; 2]> {
    let count = |text: &str| text.matches('\n').count();
    // How many lines of each text make the next piece.
    let mut runs: Vec<[usize; 2]> = vec![[1, 1]; count(old) + 1];
    if count(old) != count(new) {
        let patch = diffy::DiffOptions::new().set_context_len(count(old) + 1).create_patch(old, new);
        let is_changed = |line: &diffy::Line<str>| !matches!(line, diffy::Line::Context(_));
        runs.clear();
        for run in patch.hunks().iter().flat_map(|hunk| hunk.lines().chunk_by(|a, b| is_changed(a) && is_changed(b))) {
            let of_old = run.iter().filter(|line| !matches!(line, diffy::Line::Insert(_))).count();
            let of_new = run.iter().filter(|line| !matches!(line, diffy::Line::Delete(_))).count();
            runs.extend(if of_old == of_new { vec![[1, 1]; of_old] } else { vec![[of_old, of_new]] });
        }
    }
    let take = |text: &mut &'a str, lines: usize| {
        let piece;
        (piece, *text) = text.split_at(text.split_inclusive('\n').take(lines).map(str::len).sum());
        piece
    };
    runs.into_iter().map(|[of_old, of_new]| [take(&mut old, of_old), take(&mut new, of_new)]).collect()
}

/// `read` is the text of the file with these `bytes`.
pub fn with_edits(bytes: &[u8], read: &str, edited: &str) -> Vec<u8> {
    let file = File::new(bytes);
    let after = |anchors: usize| anchors.checked_sub(1).map_or(file.mark_length, |last| file.anchors[last].end);
    let (mut saved, mut copied, mut anchors_before): (Vec<u8>, usize, usize) = Default::default();
    for [old, new] in paired_lines(read, edited) {
        if old != new {
            let (head, tail) = unchanged_ends(old, new);
            // The anchors on either side of the change give its place in the file.
            let first = anchors_before + old[..head].matches(is_anchor).count();
            let next = anchors_before + old[..old.len() - tail].matches(is_anchor).count();
            saved.extend(&bytes[copied..after(first)]);
            saved.extend(file.encode(&new[head..new.len() - tail].replace('\n', file.line_end)));
            let ends_line = tail == 0 && (old.is_empty() || old.ends_with('\n'));
            copied =
                if ends_line { after(next) } else { file.anchors.get(next).map_or(bytes.len(), |anchor| anchor.start) };
        }
        anchors_before += old.matches(is_anchor).count();
    }
    saved.extend(&bytes[copied..]);
    saved
}

/// How many bytes the two lines share at their start, up to an anchor, and at their end, from an anchor on.
fn unchanged_ends(old: &str, new: &str) -> (usize, usize) {
    let same = old.bytes().zip(new.bytes()).take_while(|(a, b)| a == b).count();
    let head = old[..old.floor_char_boundary(same)].trim_end_matches(|letter| !is_anchor(letter)).len();
    let same = old[head..].bytes().rev().zip(new[head..].bytes().rev()).take_while(|(a, b)| a == b).count();
    let tail = old[old.ceil_char_boundary(old.len() - same)..].trim_start_matches(|letter| !is_anchor(letter)).len();
    (head, tail)
}

struct File {
    encoding: &'static Encoding,
    mark_length: usize,
    line_end: &'static str,
    /// The bytes of each anchor. The end of a line is one anchor, however it is written.
    anchors: Vec<Range<usize>>,
}

impl File {
    fn new(bytes: &[u8]) -> Self {
        let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
        let mut file = Self { encoding, mark_length, line_end: "\n", anchors: Vec::new() };
        let width: usize = if encoding == UTF_8 { 1 } else { 2 };
        let mut before = ' ';
        for (unit, start) in bytes[mark_length..].chunks_exact(width).zip((mark_length..).step_by(width)) {
            let letter = encoding.decode_without_bom_handling(unit).0.chars().next().unwrap_or_default();
            match (before, letter, file.anchors.last_mut()) {
                ('\r', '\n', Some(last)) => (last.end, file.line_end) = (start + width, "\r\n"),
                _ if is_anchor(letter) => file.anchors.push(start..start + width),
                _ => {}
            }
            if letter == '\r' {
                file.line_end = "\r";
            }
            before = letter;
        }
        file
    }

    fn encode(&self, text: &str) -> Vec<u8> {
        if self.encoding == UTF_8 {
            return text.into();
        }
        text.encode_utf16()
            .flat_map(if self.encoding == UTF_16BE { u16::to_be_bytes } else { u16::to_le_bytes })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::input::plain_text;

    const WAYS: [fn(&str) -> Vec<u8>; 7] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| encoding_rs::SHIFT_JIS.encode(text).0.into(),
        |text| encoding_rs::GBK.encode(text).0.into(),
    ];

    #[test]
    fn the_saved_file_is_the_edited_text_as_the_same_editor_would_have_saved_it() {
        let old = "64; // の表\n/* 光 */ a = 64; // 表\n  b();\nc = 1 + d";
        let new = "8; // の表\n/* 光 */ a = 128; // 表\n  // b();\nc = 1";
        for way in WAYS {
            let edited = plain_text(&way(new));
            assert_eq!(with_edits(&way(old), &plain_text(&way(old)), &edited), way(new));
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn any_edit_reads_back(lines in prop::collection::vec([r"[ab \\é表\n]{1,5}"; 2], 1..5), way in 0..5usize) {
            let [old, new] = [0, 1].map(|side| lines.iter().map(|pair| pair[side].clone() + "\n表\n").collect::<String>() + &lines[0][side]);
            prop_assert_eq!(with_edits(&WAYS[way](&old), &old, &new), WAYS[way](&new));
        }
    }
}
