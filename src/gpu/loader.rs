//! Finds the Vulkan loader.

use std::path::PathBuf;

use crate::error::{Result, failure, how_to_install};

/// macOS searches none of these by itself, and a script that starts with `/usr/bin/env` loses
/// `DYLD_LIBRARY_PATH`, which is how the SDK points to its own.
fn other_places(os: &str, sdk: Option<PathBuf>) -> Vec<PathBuf> {
    let prefixes = sdk.into_iter().chain(["/usr/local", "/opt/homebrew"].map(PathBuf::from));
    prefixes.filter(|_| os == "macos").map(|prefix| prefix.join("lib/libvulkan.1.dylib")).collect()
}

pub fn load() -> Result<ash::Entry> {
    let elsewhere = other_places(std::env::consts::OS, std::env::var_os("VULKAN_SDK").map(PathBuf::from));
    // SAFETY: the system's Vulkan loader is trusted, and the entry outlives all that comes from it.
    let loaded = unsafe {
        ash::Entry::load()
            .or_else(|error| elsewhere.iter().find_map(|path| ash::Entry::load_from(path).ok()).ok_or(error))
    };
    loaded.map_err(|error| {
        match cfg!(windows) {
            true => failure!("cannot load Vulkan ({error}); install the newest driver from your GPU's maker"),
            false => {
                failure!("cannot load Vulkan ({error}); install the Vulkan loader ({})", how_to_install("libvulkan1"))
            }
        }
        .caused_by(error)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn macos_looks_in_the_sdk_and_where_its_installer_and_homebrew_put_the_loader() {
        let expected =
            ["/sdk/macOS", "/usr/local", "/opt/homebrew"].map(|prefix| format!("{prefix}/lib/libvulkan.1.dylib"));
        assert_eq!(other_places("macos", Some("/sdk/macOS".into())), expected.map(PathBuf::from));
        assert!(other_places("linux", Some("/sdk".into())).is_empty());
    }
}
