//! Messages and progress on standard error, and results on standard output.

use std::fmt::Display;
use std::path::Path;

use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::signals;
use super::status::Status;
use crate::effect::Variant;
use crate::error::{Error, Result};
use crate::output::{is_stdout, say, write_stdout};
use crate::progress;
use crate::scene::Scene;

pub fn error(error: &Error) {
    say(format_args!("error: {error}"));
}

pub fn warn(warning: impl Display) {
    say(format_args!("warning: {warning}"));
}

pub fn warn_about(scene: &Scene) {
    scene.take_warnings().into_iter().for_each(warn);
}

pub fn warn_about_effects(variants: &[Variant]) {
    variants.iter().flat_map(Variant::warnings).for_each(warn);
}

pub fn print(result: impl Display) -> Result<Status> {
    write_stdout(result.to_string().as_bytes()).map(|()| Status::Done)
}

/// The same, but on standard error where one of the `exports` takes standard output.
pub fn print_beside(result: impl Display, exports: &[&Path]) -> Result<()> {
    if exports.iter().any(|path| is_stdout(path)) {
        say(result);
        return Ok(());
    }
    print(result).map(drop)
}

/// It draws nothing unless standard error is a terminal.
pub fn progress_bar(steps: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{msg:21} [{bar:40}] {elapsed}").unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(steps).with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear)
}

/// Runs `load` on the worker threads, and shows how far it has come once it has taken a while.
pub fn while_loading<T: Send, U>(load: impl FnOnce() -> T + Send, meanwhile: impl FnOnce() -> U) -> (U, T) {
    // No thread can start while `meanwhile` opens a driver's library, so wait here until all workers have started.
    rayon::broadcast(|_| ());
    let (running, ended) = std::sync::mpsc::channel::<()>();
    let mut loaded: Option<T> = None;
    let other = rayon::in_place_scope(|scope| {
        scope.spawn(|_| {
            let _dropped_at_the_end = running;
            loaded = Some(load());
        });
        let other = meanwhile();
        let mut bar: Option<ProgressBar> = None;
        while ended.recv_timeout(Duration::from_millis(if bar.is_some() { 100 } else { 500 }))
            == Err(RecvTimeoutError::Timeout)
        {
            let (bar, latest) = (bar.get_or_insert_with(|| progress_bar(1000)), progress::latest());
            bar.set_message(latest.doing);
            bar.set_position((1000.0 * latest.done) as u64);
        }
        other
    });
    (other, loaded.expect("a scope ends after its work"))
}

/// A watcher that shows what is going on, and how much of `max_time` has gone. It returns false after Ctrl-C.
pub fn watch_the_time(started: Instant, max_time: Duration) -> impl FnMut(&str) -> bool {
    signals::let_work_end_early();
    let bar = progress_bar(1000);
    move |doing| {
        bar.set_message(doing.to_owned());
        bar.set_position((1000.0 * started.elapsed().div_duration_f64(max_time)) as u64);
        !signals::is_interrupted()
    }
}

/// The same for work whose end is not known.
pub fn watch_with_no_end() -> impl FnMut(&str) -> bool {
    signals::let_work_end_early();
    let style = ProgressStyle::with_template("{msg}, {elapsed}").unwrap_or_else(|_| ProgressStyle::default_spinner());
    let line = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    move |doing| {
        line.set_message(doing.to_owned());
        !signals::is_interrupted()
    }
}
