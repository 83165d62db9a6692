//! One run of the program, from its start to its end or a limit.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Child, ExitStatus};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use interprocess::local_socket::prelude::*;

use super::experiments::Experiments;
use super::history::Limits;
use super::launch::Layer;
use super::results::AppResult;
use super::session::{Session, lock, serve};
use super::summary::summarise;
use super::swap::Swap;
use crate::error::{Error, Result, failure};
use crate::input::record_input;
use crate::shader::compiler::Compiler;

const POLL: Duration = Duration::from_millis(10);

#[derive(Default)]
pub struct Options {
    /// The program and its arguments.
    pub words: Vec<OsString>,
    pub limits: Limits,
    pub max_time: Option<Duration>,
    pub swaps: Vec<Swap>,
    pub lines: Option<String>,
    pub saves_shaders: bool,
}

impl Options {
    /// Finds a bad file before the program starts, and keeps any output from replacing one.
    pub fn read_inputs(&self) -> Result<()> {
        self.words.iter().for_each(|word| record_input(word.as_ref()));
        self.swaps.iter().try_for_each(|swap| swap.read(&Compiler::default()).map(drop))
    }
}

pub struct Outcome {
    /// `None` if no frame was measured.
    pub result: Option<AppResult>,
    pub shader_files: BTreeMap<PathBuf, Vec<u8>>,
    /// What was asked for and is not in the result.
    pub failure: Option<Error>,
}

/// `watch` is told what is going on, and returns false to stop.
pub fn run(options: &Options, watch: &mut dyn FnMut(&str) -> bool) -> Result<Outcome> {
    let experiments = Experiments::new(&options.swaps, options.lines.as_deref());
    let session = Arc::new(Mutex::new(Session { limits: options.limits, experiments, ..Session::default() }));
    let layer = Layer::unpack()?;
    let (listener, shared) = (layer.listen()?, session.clone());
    std::thread::spawn(move || {
        while let Ok(pipe) = listener.accept() {
            let (session, process) = (shared.clone(), pipe.peer_creds().ok().and_then(|peer| peer.pid()));
            std::thread::spawn(move || serve(&session, pipe, process.and_then(|id| u32::try_from(id).ok())));
        }
    });
    let mut child = layer.start(&options.words)?;
    let status = follow(&mut child, &session, options.max_time, watch);
    let has_ended = end(&mut child, &session);

    let session = lock(&session);
    let program = options.words[0].display();
    let (mut result, shortfall) = match summarise(&session, &program.to_string()) {
        Ok((result, shortfall)) => (Some(result), shortfall),
        Err(error) => (None, Some(error)),
    };
    if let Some(result) = result.as_mut().filter(|_| !has_ended) {
        result.warnings.push(format!("{program} was asked to end, and still runs"));
    }
    let death = status.filter(|status| !status.success()).map(|status| match (&mut result, &shortfall) {
        (None, Some(reason)) => failure!("{program} failed ({status}); {reason}"),
        _ => failure!("{program} failed ({status}); the result has what was measured before that"),
    });
    let shader_files = if options.saves_shaders { session.shaders.files() } else { BTreeMap::new() };
    Ok(Outcome { result, shader_files, failure: session.refusal.clone().or(death).or(shortfall) })
}

/// Gives the program's status if it has ended by itself.
fn follow(
    child: &mut Child,
    session: &Mutex<Session>,
    max_time: Option<Duration>,
    watch: &mut dyn FnMut(&str) -> bool,
) -> Option<ExitStatus> {
    /// A launcher may end before the program that it starts has made a device.
    const FOR_LAUNCHERS: Duration = Duration::from_secs(2);
    let (started, mut ended): (Instant, Option<(ExitStatus, Instant)>) = (Instant::now(), None);
    loop {
        ended = ended.or_else(|| Some((child.try_wait().ok()??, Instant::now())));
        std::thread::sleep(POLL);
        let session = lock(session);
        let history = session.main_device().map(|device| &device.history);
        let doing = match history {
            None => "waiting for Vulkan".to_owned(),
            Some(history) if history.is_measuring => format!("{} frames measured", history.measured),
            Some(history) => format!("warming up, frame {}", history.seen),
        };
        if !watch(&doing) {
            return None;
        }
        let is_at_limit = session.refusal.is_some()
            || history.is_some_and(|history| history.is_full())
            || max_time.is_some_and(|most| started.elapsed() >= most);
        let is_gone = ended.is_some_and(|(_, when)| history.is_some() || when.elapsed() >= FOR_LAUNCHERS)
            && session.devices.iter().all(|device| !device.is_connected);
        if is_at_limit || is_gone {
            return ended.map(|(status, _)| status);
        }
    }
}

/// Asks the program to end, and those of its children that use Vulkan. Returns false if it does not.
fn end(child: &mut Child, session: &Mutex<Session>) -> bool {
    const PATIENCE: Duration = Duration::from_secs(5);
    let mut session = lock(session);
    session.is_over = true;
    let connected = session.devices.iter().filter(|device| device.is_connected);
    let mut processes: BTreeSet<u32> = connected.filter_map(|device| device.process).collect();
    drop(session);
    if let Ok(None) = child.try_wait() {
        processes.insert(child.id());
    }
    processes.into_iter().for_each(crate::host::ask_to_end);
    let asked = Instant::now();
    while let Ok(None) = child.try_wait() {
        if asked.elapsed() >= PATIENCE {
            return false;
        }
        std::thread::sleep(POLL);
    }
    true
}
