//! Text from bytes, however an editor saved it.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// For words that are shown to people. The code page of what is not Unicode is guessed.
pub fn decode_guessing(bytes: &[u8]) -> Cow<'_, str> {
    decode_or(bytes, guess_encoding)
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
            assert_eq!(decode_guessing(&encoding.encode(&text).0), text);
        }
        assert_eq!(decode_guessing(&["Größe ä".as_bytes(), b"\xe9"].concat()), "Größe ä\u{fffd}");
    }
}
