//! Under Wine, Vulkan's loader and layers are those of Linux. They do not see a Windows program's environment, and
//! `--validate` cannot turn one on. So `scripts/test-systems` turns the validation layer on for every program, and
//! points the loader and the layer to files under `/dev/stdin/`. A test then gives its own folder as standard input.

use std::path::Path;
use std::process::Command;

pub fn is_in_use() -> bool {
    std::env::var_os("NORMLAB_WINE").is_some()
}

pub fn choose_driver(command: &mut Command, folder: &Path, manifest: &Path) {
    std::fs::write(folder.join("driver.json"), std::fs::read(manifest).unwrap_or_default()).unwrap();
    let mut options = std::fs::File::options();
    // FILE_FLAG_BACKUP_SEMANTICS, which lets a folder be opened.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::custom_flags(&mut options, 0x0200_0000);
    command.stdin(options.read(true).open(folder).unwrap());
}

/// What the layer said to the last program, or `None` if that did not load it.
pub fn take_messages(folder: &Path) -> Option<String> {
    let log = folder.join("validation.log");
    let messages = std::fs::read_to_string(&log).ok()?;
    std::fs::remove_file(log).unwrap();
    Some(messages)
}
