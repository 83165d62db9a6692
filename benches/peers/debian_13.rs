//! Runs programs on the libraries and the lavapipe of the Debian 13 root that `scripts/setup.sh` makes.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;

use crate::Result;

pub struct Root {
    pub path: PathBuf,
    libraries: PathBuf,
    linker: PathBuf,
}

impl Root {
    pub fn find() -> Result<Self> {
        let path = PathBuf::from(std::env::var_os("NORMLAB_ROOT").ok_or("NORMLAB_ROOT is not set; run scripts/peers")?);
        let libraries = path.join(format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH));
        let linker =
            libraries.read_dir()?.flatten().find(|file| file.file_name().to_string_lossy().starts_with("ld-linux"));
        Ok(Self { linker: linker.ok_or("NORMLAB_ROOT has no dynamic linker")?.path(), path, libraries })
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(&self.linker);
        command.env("VK_ICD_FILENAMES", self.path.join("usr/share/vulkan/icd.d/lvp_icd.json"));
        command.arg("--library-path").arg(&self.libraries).arg(program);
        command
    }

    pub fn vkmark(&self) -> Command {
        let mut command = self.command(self.path.join("usr/bin/vkmark"));
        command.args(["--winsys", "headless", "--winsys-dir"]).arg(self.libraries.join("vkmark"));
        command.arg("--data-dir").arg(self.path.join("usr/share/vkmark"));
        command
    }
}
