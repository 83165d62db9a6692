//! Reading files. Each is recorded, so that no output can replace it.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result, failure};
use crate::limits::Limit;

/// By their canonical paths.
static INPUTS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// Opening a file does this. Call it for a file that an input names, and that may be opened late or never.
pub fn record_input(path: &Path) {
    if let Ok(file) = std::fs::canonicalize(path) {
        INPUTS.lock().unwrap_or_else(PoisonError::into_inner).insert(file);
    }
}

pub fn is_input(path: &Path) -> bool {
    std::fs::canonicalize(path).is_ok_and(|file| INPUTS.lock().unwrap_or_else(PoisonError::into_inner).contains(&file))
}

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
        _ if path.to_str().is_some_and(|name| name.contains(char::REPLACEMENT_CHARACTER)) => {
            "this name is not in UTF-8; save the file that names it as UTF-8".to_owned()
        }
        // On Windows, a wildcard that has matched nothing is an invalid name.
        std::io::ErrorKind::NotFound | std::io::ErrorKind::InvalidFilename => "no such file; check the path".to_owned(),
        _ => format!("cannot read it: {error}"),
    };
    failure!("{}: {reason}", path.display()).caused_by(error)
}

pub fn open_file(path: &Path, limit: Limit) -> Result<File> {
    check_file(path, limit)?;
    record_input(path);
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

/// UTF-8, or UTF-16 with a byte order mark. Any other byte becomes U+FFFD.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

pub fn read_text(path: &Path, limit: Limit) -> Result<String> {
    Ok(plain_text(&read_file(path, limit)?))
}

/// JSON that normlab has saved, of the `kind` that `is_of_kind` tells. `None` for any other text.
pub fn parse_saved<T: serde::de::DeserializeOwned>(
    text: &str,
    kind: &str,
    schema: u64,
    is_of_kind: fn(&serde_json::Value) -> bool,
) -> Result<Option<T>> {
    let Some(json) = serde_json::from_str(text).ok().filter(is_of_kind) else { return Ok(None) };
    if json["schema"] != schema {
        return Err(failure!(
            "this is a {kind} of schema {}, and this normlab reads schema {schema}; update normlab",
            json["schema"]
        ));
    }
    serde_json::from_str(text)
        .map_err(|error| failure!("this {kind} is damaged ({error}); --json writes one").caused_by(error))
}

/// Its lines end in `\n`.
pub fn plain_text(bytes: &[u8]) -> String {
    let mut text = decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    // In Shift-JIS, Big5 and GBK, a letter may end in the byte of a backslash. That would join a comment to the next line.
    if text.contains(char::REPLACEMENT_CHARACTER) {
        let mut before = ' ';
        text.retain(|letter| std::mem::replace(&mut before, letter).is_ascii() || letter != '\\');
    }
    text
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
    fn utf_8_and_utf_16_give_the_same_text_and_a_code_page_spoils_only_its_own_letters() {
        let marked = "\u{feff}a // é\r\nb\rc";
        let utf_16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        for bytes in [marked[3..].into(), marked.into(), utf_16(u16::to_le_bytes), utf_16(u16::to_be_bytes)] {
            assert_eq!(plain_text(&bytes), "a // é\nb\nc");
        }
        assert_eq!(plain_text(b"a // \xe9\n#define A \\\n1"), "a // \u{fffd}\n#define A \\\n1");
        for comment in ["表", "の表", "可能"] {
            let bytes = [b"// ", &*encoding_rs::SHIFT_JIS.encode(comment).0, b"\na"].concat();
            assert!(bytes.ends_with(b"\\\na") && !plain_text(&bytes).contains('\\'), "{comment}");
        }
    }

    #[test]
    fn control_sequences_do_not_reach_the_terminal() {
        assert_eq!(printable("a\x1b[2J\u{9b}\r\u{202e}é\n"), "a?[2J???é\n");
    }
}
