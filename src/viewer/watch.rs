//! Notices files that change. It polls by path, which also sees an editor that saves by renaming,
//! a file that does not exist yet, and a network drive.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

const INTERVAL: Duration = Duration::from_millis(150);

type FileVersion = Option<(SystemTime, Option<SystemTime>, u64)>;

fn version(path: &Path) -> FileVersion {
    let metadata = std::fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.created().ok(), metadata.len()))
}

pub struct Watch {
    files: Vec<(PathBuf, FileVersion)>,
    looked: Instant,
    changing: bool,
}

impl Watch {
    /// A file that was written since `read_at`, while it was being read, counts as changed.
    pub fn new(files: &[PathBuf], read_at: SystemTime) -> Self {
        let files: Vec<(PathBuf, FileVersion)> = files.iter().map(|path| (path.clone(), version(path))).collect();
        let changing = files
            .iter()
            .filter_map(|(_, version)| *version)
            .any(|(modified, ..)| (read_at..SystemTime::now()).contains(&modified));
        Self { files, looked: Instant::now(), changing }
    }

    /// True once, after a change, when the files have come to rest.
    pub fn has_changed(&mut self) -> bool {
        if self.looked.elapsed() < INTERVAL {
            return false;
        }
        self.looked = Instant::now();
        let mut moved = false;
        for (path, last) in &mut self.files {
            moved |= std::mem::replace(last, version(path)) != *last;
        }
        std::mem::replace(&mut self.changing, moved) && !moved
    }
}
