//! Runs normlab's commands on the device at hand, with work of a size that suits it.

use std::cell::OnceCell;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde::de::DeserializeOwned;

use crate::bench::Results;
use crate::error::{Result, failure};
use crate::output::temporary_unwritable;
use crate::temporary::TemporaryFolder;

const TURNS: &str = include_str!("../../assets/doctor/turns.frag");

pub struct Runner {
    pub program: PathBuf,
    device_flags: Vec<String>,
    pub is_software: bool,
    folder: TemporaryFolder,
    /// What one turn of `turns.frag` takes for one pixel.
    turn_ns: OnceCell<f64>,
}

impl Runner {
    pub fn new(device_flags: Vec<String>, is_software: bool) -> Result<Self> {
        let program = std::env::current_exe().map_err(|error| failure!("cannot find normlab itself: {error}"))?;
        let folder = TemporaryFolder::new().map_err(temporary_unwritable)?;
        Ok(Self { program, device_flags, is_software, folder, turn_ns: OnceCell::new() })
    }

    pub fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    /// Gives the file's path.
    pub fn write(&self, name: &str, text: &str) -> Result<String> {
        std::fs::write(self.path(name), text).map_err(temporary_unwritable)?;
        Ok(self.path(name))
    }

    /// A shader whose time is nearly all in a loop of so many turns.
    pub fn turning(&self, turns: u32) -> Result<String> {
        self.write(&format!("turns-{turns}.frag"), &TURNS.replace("TURNS 100", &format!("TURNS {turns}")))
    }

    /// Gives the command's standard output. No word of `plain` has a space in it.
    pub fn output(&self, plain: &str, more: &[&str]) -> Result<Vec<u8>> {
        let mut command = Command::new(&self.program);
        command.args(plain.split(' ')).args(more).args(&self.device_flags).stdin(Stdio::null());
        let output = command.output().map_err(|error| failure!("cannot start normlab again: {error}"))?;
        if !output.status.success() {
            return Err(failure!("{}, after: {}", output.status, String::from_utf8_lossy(&output.stderr).trim()));
        }
        Ok(output.stdout)
    }

    pub fn json<T: DeserializeOwned>(&self, plain: &str, more: &[&str]) -> Result<T> {
        serde_json::from_slice(&self.output(plain, more)?).map_err(|error| failure!("its JSON is damaged: {error}"))
    }

    pub fn bench(&self, flags: &str, effects: &[&str]) -> Result<Results> {
        let effects: Vec<&str> = effects.iter().flat_map(|effect| ["-e", effect]).collect();
        self.json(&format!("bench {flags} --export-json -"), &effects)
    }

    /// How many turns of all pixels together make a frame that is long enough to time well, and no longer.
    fn turns_in_a_frame(&self) -> Result<f64> {
        if self.turn_ns.get().is_none() {
            let timed = self.bench("plane --size 512x512 --max-time 1", &[&self.turning(50)?])?;
            let frame_ns = timed.cases[0].gpu_ns.median.ok_or_else(|| failure!("a frame got no time"))?;
            self.turn_ns.get_or_init(|| frame_ns / (512.0 * 512.0 * 50.0));
        }
        Ok(self.turn_ns.get().map_or(0.0, |turn_ns| if self.is_software { 5e6 } else { 500e3 } / turn_ns))
    }

    /// The flags for a full-screen shader with about as much work in a pixel as so many turns have.
    pub fn scene(&self, turns: u32) -> Result<String> {
        let side = (self.turns_in_a_frame()? / f64::from(turns)).sqrt().clamp(128.0, 2048.0) as u32;
        Ok(format!("plane --orbit 0,0 --ortho 1 --size {side}x{side}"))
    }

    /// The turns that suit an image of 256x256.
    pub fn turns_when_small(&self) -> Result<u32> {
        Ok((self.turns_in_a_frame()? / (256.0 * 256.0)).clamp(64.0, 8192.0) as u32)
    }
}
