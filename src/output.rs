//! Writing results. An earlier file is replaced whole, or not at all.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result, failure, usage_error};
use crate::input::{is_input, is_unprintable, printable};
use crate::temporary::TemporaryFolder;

pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

fn unwritable(path: &Path, error: std::io::Error) -> Error {
    let remedy = match error.kind() {
        std::io::ErrorKind::NotFound => "its folder does not exist; create it first".to_owned(),
        std::io::ErrorKind::StorageFull => "the disk is full; free some space".to_owned(),
        _ if cfg!(windows) && error.raw_os_error() == Some(32) => {
            "another program has it open; close it there".to_owned()
        }
        _ => format!("{error}; choose another name or place"),
    };
    failure!("{}: cannot write it: {remedy}", path.display()).caused_by(error)
}

/// The error for a temporary folder, or a file in it.
pub fn temporary_unwritable(error: std::io::Error) -> Error {
    failure!("cannot write a temporary file: {error}").caused_by(error)
}

/// Windows turns the name of a device, such as NUL or CON, into `\\.\NUL`.
fn is_windows_device(path: &Path) -> bool {
    let is_device =
        |whole: PathBuf| whole.to_str().is_some_and(|text| text.starts_with(r"\\.\") && !text.contains(':'));
    std::path::absolute(path).is_ok_and(is_device)
}

/// The file that is to be replaced, behind any link; `None` for a device or a pipe.
fn replaceable(path: &Path) -> Option<PathBuf> {
    match std::fs::metadata(path) {
        _ if is_windows_device(path) => None,
        Ok(metadata) if !metadata.is_file() => None,
        _ => Some(std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())),
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Does all but the last step of a replacement, and leaves nothing behind.
fn try_replacing(file: &Path) -> std::io::Result<()> {
    TemporaryFolder::inside(folder_of(file))?;
    if file.symlink_metadata().is_err() {
        // The system may not allow the name.
        std::fs::File::create_new(file)?;
        std::fs::remove_file(file)?;
    } else if cfg!(windows) {
        // Windows replaces no file that is read-only, or that a program such as a spreadsheet has open.
        std::fs::File::options().write(true).open(file)?;
    }
    Ok(())
}

/// Finds a bad path before the work, and not after it. `paths` are all that a command will write.
pub fn check_outputs(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    let mut taken: BTreeSet<PathBuf> = BTreeSet::new();
    for path in paths {
        let path = path.as_ref();
        refuse_input(path)?;
        check_writable(path)?;
        if is_stdout(path) && !taken.insert(path.to_owned()) {
            return Err(usage_error!("two outputs would both go to standard output; give one of them a file"));
        }
        take(path, &mut taken)?;
    }
    Ok(())
}

fn take(path: &Path, taken: &mut BTreeSet<PathBuf>) -> Result<()> {
    if !is_stdout(path) && replaceable(path).is_some_and(|file| !taken.insert(identity(&file))) {
        return Err(usage_error!("{}: two outputs would both go there; give each its own file", path.display()));
    }
    Ok(())
}

fn record_output(path: &Path) -> Result<()> {
    static WRITTEN: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    take(path, &mut WRITTEN.lock().unwrap_or_else(PoisonError::into_inner))
}

/// The same for every way to spell the path of a file, which need not exist yet.
fn identity(file: &Path) -> PathBuf {
    let folder = std::fs::canonicalize(folder_of(file)).unwrap_or_default();
    let name = file.file_name().unwrap_or_default();
    folder.join(if cfg!(target_os = "linux") { name.to_owned() } else { name.to_string_lossy().to_lowercase().into() })
}

fn refuse_input(path: &Path) -> Result<()> {
    if !is_stdout(path) && is_input(path) {
        return Err(usage_error!("{}: this is also an input, and would be lost; name another file", path.display()));
    }
    Ok(())
}

fn check_writable(path: &Path) -> Result<()> {
    if path.is_dir() || path.as_os_str().is_empty() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(failure!("{}: this is a folder; name a file", path.display()));
    }
    let file = replaceable(path).filter(|_| !is_stdout(path));
    file.map_or(Ok(()), |file| try_replacing(&file)).map_err(|error| unwritable(path, error))
}

/// A command's output. It never replaces a file that the command has read or written.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    refuse_input(path)?;
    record_output(path)?;
    replace_file(path, bytes)
}

pub fn check_new_folder(folder: &Path) -> Result<()> {
    if folder.exists() && folder.read_dir().map_or(true, |mut entries| entries.next().is_some()) {
        return Err(failure!("{}: this already exists; name a new or an empty folder", folder.display()));
    }
    Ok(())
}

/// The folder appears with all of its `files`, or not at all. Their paths lie inside it.
pub fn write_folder(folder: &Path, files: &BTreeMap<PathBuf, Vec<u8>>) -> Result<()> {
    check_new_folder(folder)?;
    let write = || -> std::io::Result<()> {
        let parent = if folder.exists() { folder } else { folder_of(folder) };
        std::fs::create_dir_all(parent)?;
        let staging = TemporaryFolder::inside(parent)?;
        for (place, bytes) in files {
            let path = staging.path().join(place);
            std::fs::create_dir_all(folder_of(&path))?;
            std::fs::write(path, bytes)?;
        }
        if !folder.exists() {
            return std::fs::rename(staging.path(), folder);
        }
        // An empty folder stays, since a shell may be in it.
        for entry in staging.path().read_dir()? {
            let name = entry?.file_name();
            std::fs::rename(staging.path().join(&name), folder.join(name))?;
        }
        Ok(())
    };
    write().map_err(|error| unwritable(folder, error))?;
    files.keys().try_for_each(|place| record_output(&folder.join(place)))
}

/// `-` is standard output.
pub fn replace_file(path: &Path, bytes: &[u8]) -> Result<()> {
    if is_stdout(path) {
        return write_stdout(bytes);
    }
    let write = || -> std::io::Result<()> {
        let Some(file) = replaceable(path) else {
            return std::fs::File::options().write(true).open(path)?.write_all(bytes);
        };
        let staging = TemporaryFolder::inside(folder_of(&file))?;
        let staged = staging.path().join("new");
        std::fs::write(&staged, bytes)?;
        if let Ok(earlier) = std::fs::metadata(&file) {
            std::fs::set_permissions(&staged, earlier.permissions())?;
        }
        std::fs::rename(staged, file)
    };
    write().map_err(|error| unwritable(path, error))
}

/// One argument of a command that is printed for the user to paste. On Windows it suits both cmd and PowerShell.
pub fn shell_word(word: &str) -> String {
    let plain = if cfg!(windows) { "-_.:=/+\\" } else { "-_.,:=/+" };
    match word.chars().all(|c| c.is_alphanumeric() || plain.contains(c)) {
        true => word.to_owned(),
        false if cfg!(windows) => format!("\"{word}\""),
        false => shlex::try_quote(word).unwrap_or_default().into_owned(),
    }
}

pub fn to_json(value: &impl serde::Serialize) -> String {
    let json = serde_json::to_string_pretty(value).expect("every map here has text for keys");
    // serde_json leaves the control characters above ASCII as they are, and a terminal obeys them.
    let escaped = |c: char| if is_unprintable(c) { format!("\\u{:04x}", c as u32) } else { c.to_string() };
    if json.contains(is_unprintable) { json.chars().map(escaped).collect::<String>() + "\n" } else { json + "\n" }
}

/// A line on standard error. If that is closed, there is nowhere left to complain.
pub fn say(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{}", printable(&message.to_string()));
}

/// A reader that has had enough, as `head` does, is no fault.
pub fn write_stdout(bytes: &[u8]) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(unwritable(Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}
