//! Starts a program with the layer turned on for it and its children, and asks it to end.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use interprocess::local_socket::{GenericFilePath, Listener, ListenerOptions, ToFsName};

use super::protocol::PIPE_VARIABLE;
use crate::error::{Result, failure};
use crate::output::temporary_unwritable;
use crate::temporary::TemporaryFolder;

/// `cargo install` installs no libraries, so the program holds this one. It is empty if it could not be built.
const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/layer.library"));
const NAME: &str = "VK_LAYER_NORMLAB_app";

/// The layer's files, and the pipe that it will connect to, in a folder that only this user can open.
pub struct Layer {
    folder: TemporaryFolder,
    pipe: PathBuf,
}

impl Layer {
    pub fn unpack() -> Result<Self> {
        if LIBRARY.is_empty() {
            return Err(failure!(
                "this normlab was built without its Vulkan layer; build it again, and see the warning"
            ));
        }
        let folder = TemporaryFolder::new().map_err(temporary_unwritable)?;
        let library = folder.path().join(format!("{DLL_PREFIX}normlab_layer{DLL_SUFFIX}"));
        let manifest = serde_json::json!({
            "file_format_version": "1.1.0",
            "layer": {
                "name": NAME,
                "type": "GLOBAL",
                "library_path": Path::new(".").join(library.file_name().unwrap_or_default()),
                "api_version": "1.4.0",
                "implementation_version": "1",
                "description": "Times a program's passes for normlab",
            },
        });
        std::fs::write(&library, LIBRARY).map_err(temporary_unwritable)?;
        std::fs::write(folder.path().join("layer.json"), manifest.to_string()).map_err(temporary_unwritable)?;
        let pipe = match folder.path().file_name() {
            Some(unique) if cfg!(windows) => Path::new(r"\\.\pipe\").join(unique),
            _ => folder.path().join("pipe"),
        };
        Ok(Self { folder, pipe })
    }

    pub fn listen(&self) -> Result<Listener> {
        let listen = || ListenerOptions::new().name(self.pipe.as_path().to_fs_name::<GenericFilePath>()?).create_sync();
        listen().map_err(|error| {
            failure!("cannot open the pipe {}: {error}; set TMPDIR to a short path", self.pipe.display())
                .caused_by(error)
        })
    }

    /// The program's own output goes to standard error, which leaves standard output to the result.
    pub fn start(&self, words: &[OsString]) -> Result<Child> {
        // Where `VK_LAYER_PATH` is set, the loader looks nowhere else. The first layer is the nearest to the program.
        let search = if std::env::var_os("VK_LAYER_PATH").is_some() { "VK_LAYER_PATH" } else { "VK_ADD_LAYER_PATH" };
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).stdout(std::io::stderr()).env(PIPE_VARIABLE, &self.pipe);
        for (variable, mut list) in [(search, OsString::from(self.folder.path())), ("VK_INSTANCE_LAYERS", NAME.into())]
        {
            if let Some(earlier) = std::env::var_os(variable).filter(|earlier| !earlier.is_empty()) {
                list.extend([if cfg!(windows) { ";" } else { ":" }.into(), earlier]);
            }
            command.env(variable, list);
        }
        command.spawn().map_err(|error| {
            failure!("cannot start {}: {error}; give the program's path after --", words[0].display()).caused_by(error)
        })
    }
}
