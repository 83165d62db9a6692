//! Reading files, and text however an editor saved it.

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result, failure};
use crate::limits::Limit;

/// Checks that `path` is a regular file within `limit`. A device or pipe could block for ever.
fn check_file(path: &Path, limit: Limit) -> Result<()> {
    let metadata = std::fs::metadata(path).map_err(|error| unreadable(path, error))?;
    if !metadata.is_file() {
        let what = if metadata.is_dir() { "a folder, not a file" } else { "not a regular file" };
        return Err(failure!("{}: this is {what}", path.display()));
    }
    limit.check(metadata.len()).map_err(|error| error.at(path.display()))
}

pub fn unreadable(path: &Path, error: std::io::Error) -> Error {
    let reason = match error.kind() {
        // On Windows, a wildcard that has matched nothing is an invalid name.
        std::io::ErrorKind::NotFound | std::io::ErrorKind::InvalidFilename => "no such file; check the path".to_owned(),
        _ => format!("cannot read it: {error}"),
    };
    failure!("{}: {reason}", path.display()).caused_by(error)
}

pub fn open_file(path: &Path, limit: Limit) -> Result<File> {
    check_file(path, limit)?;
    File::open(path).map_err(|error| unreadable(path, error))
}

pub fn read_file(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    use std::io::Read;
    let file = open_file(path, limit)?;
    let read = || -> std::io::Result<Vec<u8>> {
        // Files of the kernel claim to be regular and empty, and may never end.
        let length = file.metadata()?.len();
        let mut bytes: Vec<u8> = Vec::new();
        bytes.try_reserve_exact(length as usize)?;
        (&file).take(length).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    read().map_err(|error| unreadable(path, error))
}

/// A file whose words are shown to people. Its lines end in `\n`, and a legacy code page is guessed.
pub fn read_text(path: &Path, limit: Limit) -> Result<String> {
    let bytes = read_file(path, limit)?;
    Ok(decode_or(&bytes, guess_encoding).replace("\r\n", "\n").replace('\r', "\n"))
}

/// For a model, whose names must match from one file to the next, as two guesses might not. What is
/// not Unicode is read as Windows-1252, which loses no byte.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    decode_or(bytes, |_| WINDOWS_1252)
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let (letters, strays) = bytes.utf8_chunks().fold((0, 0), |(letters, strays): (usize, usize), chunk| {
        (letters + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), strays + chunk.invalid().len())
    });
    // Text in a code page is seldom valid UTF-8 by chance.
    if letters > 2 * strays {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
}

/// UTF-8, UTF-16 or UTF-32, or else what `legacy` says.
fn decode_or(bytes: &[u8], legacy: fn(&[u8]) -> &'static Encoding) -> Cow<'_, str> {
    let utf32 = |word: fn([u8; 4]) -> u32| -> Cow<'_, str> {
        let words = bytes[4..].as_chunks::<4>().0.iter();
        words.map(|&bytes| char::from_u32(word(bytes)).unwrap_or('\u{fffd}')).collect()
    };
    let (encoding, mark): (&Encoding, usize) = match (bytes, Encoding::for_bom(bytes)) {
        ([0xff, 0xfe, 0, 0, ..], _) => return utf32(u32::from_le_bytes),
        ([0, 0, 0xfe, 0xff, ..], _) => return utf32(u32::from_be_bytes),
        (_, Some(marked)) => marked,
        ([1..=127, 0, 1..=127, 0, ..], _) => (UTF_16LE, 0),
        ([0, 1..=127, 0, 1..=127, ..], _) => (UTF_16BE, 0),
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => return Cow::Borrowed(text),
            Err(_) => (legacy(bytes), 0),
        },
    };
    encoding.decode_without_bom_handling(&bytes[mark..]).0
}

/// Text from a file, made safe for a terminal: control characters become `?`.
pub fn printable(text: &str) -> String {
    text.replace(is_unprintable, "?")
}

pub fn is_unprintable(c: char) -> bool {
    let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    reorders || (c.is_control() && c != '\n')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "v 1 é\n";
        let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
            format!("{mark}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        for bytes in [
            text.as_bytes().to_vec(),
            format!("\u{feff}{text}").into_bytes(),
            b"v 1 \xe9\n".to_vec(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            utf16("", u16::to_be_bytes),
            format!("\u{feff}{text}").chars().flat_map(|c| (c as u32).to_le_bytes()).collect(),
        ] {
            assert_eq!(decode_text(&bytes), text);
        }
    }

    #[test]
    fn a_code_page_is_recognised_and_a_stray_byte_spoils_only_itself() {
        use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251};
        // The second byte of 表 is a backslash.
        for (encoding, words) in [
            (WINDOWS_1252, "Größe der Fläche"),
            (WINDOWS_1251, "Полосы света и тени"),
            (SHIFT_JIS, "表面の光と影"),
            (GBK, "光和影的条纹"),
            (EUC_KR, "빛과 그림자의 줄무늬"),
        ] {
            let text = format!("summary = \"{words}\"");
            assert_eq!(decode_or(&encoding.encode(&text).0, guess_encoding), text);
        }
        assert_eq!(decode_or(&["Größe ä".as_bytes(), b"\xe9"].concat(), guess_encoding), "Größe ä\u{fffd}");
    }

    #[test]
    fn control_sequences_do_not_reach_the_terminal() {
        assert_eq!(printable("a\x1b[2J\u{9b}\r\u{202e}é\n"), "a?[2J???é\n");
    }
}
