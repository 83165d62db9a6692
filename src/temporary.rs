//! Temporary folders and other programs. Each is listed while it exists, so that a signal leaves none behind.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::patience::Wait;

struct Alive {
    folders: Vec<PathBuf>,
    programs: Vec<Child>,
}

fn alive() -> MutexGuard<'static, Alive> {
    static ALIVE: Mutex<Alive> = Mutex::new(Alive { folders: Vec::new(), programs: Vec::new() });
    ALIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// It is removed when it is dropped, with all that it holds.
pub struct TemporaryFolder(PathBuf);

impl TemporaryFolder {
    pub fn new() -> io::Result<Self> {
        Self::inside(&std::env::temp_dir())
    }

    pub fn inside(parent: &Path) -> io::Result<Self> {
        let mut alive = alive();
        let path = tempfile::Builder::new().prefix(".normlab-").tempdir_in(parent)?.keep();
        Ok(Self(alive.folders.push_mut(path).clone()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        let mut alive = alive();
        let _ = std::fs::remove_dir_all(&self.0);
        alive.folders.retain(|folder| *folder != self.0);
    }
}

/// Runs a program with its output going to the file `log`. `None` if it had to be stopped at the `limit`.
pub fn run(command: &mut Command, log: &Path, limit: Duration) -> io::Result<Option<ExitStatus>> {
    let log = std::fs::File::create(log)?;
    command.stdin(std::process::Stdio::null()).stdout(log.try_clone()?).stderr(log);
    let id = alive().programs.push_mut(command.spawn()?).id();
    let doing = format!("waiting for {}", Path::new(command.get_program()).file_stem().unwrap_or_default().display());
    let mut wait = Wait::new(&doing);
    loop {
        std::thread::sleep(Duration::from_millis(2));
        let is_over = wait.is_over(limit);
        let programs = &mut alive().programs;
        let index = programs.iter().position(|program| program.id() == id).expect("only this loop takes it out");
        let ended = programs[index].try_wait();
        if is_over || !matches!(ended, Ok(None)) {
            stop(&mut programs.remove(index));
            return ended;
        }
    }
}

fn stop(program: &mut Child) {
    let _ = program.kill();
    let _ = program.wait();
}

/// For a program that is about to end at once. Any thread that then wants a folder or a program waits for good.
pub fn remove_all() {
    let mut alive = alive();
    alive.programs.iter_mut().for_each(stop);
    for folder in &alive.folders {
        let _ = std::fs::remove_dir_all(folder);
    }
    std::mem::forget(alive);
}
