//! Reading files.

use std::fs::File;
use std::path::Path;

use crate::encoding::decode_guessing;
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
    Ok(decode_guessing(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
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
    fn control_sequences_do_not_reach_the_terminal() {
        assert_eq!(printable("a\x1b[2J\u{9b}\r\u{202e}é\n"), "a?[2J???é\n");
    }
}
