//! The one error type. Its message names the file, the place and the remedy.

use std::fmt::Display;
use std::sync::Arc;

/// Whose fault an [`Error`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name or a value that the caller gave is wrong.
    UsageError,
    /// A file, the system or the driver let the request down.
    Failed,
    /// The GPU was lost or stopped answering. The renderer cannot be used again.
    DeviceLost,
}

/// A failure that some caller answers in a way of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fault {
    OverLimit,
    /// A shader uses a name that it does not declare.
    UnknownName,
}

/// What went wrong, in words meant for the user.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    pub(crate) fault: Option<Fault>,
    message: String,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}

// A caller may hold an error across `catch_unwind`. The source is only ever read.
impl std::panic::UnwindSafe for Error {}
impl std::panic::RefUnwindSafe for Error {}

/// A result whose error is normlab's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: std::fmt::Arguments) -> Self {
        Self { kind, fault: None, message: message.to_string(), source: None }
    }

    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Puts the place in front of the message.
    pub(crate) fn at(mut self, place: impl Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    pub(crate) fn with_remedy(mut self, remedy: impl Display) -> Self {
        self.message = format!("{}; {remedy}", self.message);
        self
    }

    pub(crate) fn caused_by(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.source = Some(Arc::new(source));
        self
    }

    pub(crate) fn with_fault(mut self, fault: Fault) -> Self {
        self.fault = Some(fault);
        self
    }

    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.kind = kind;
        self
    }
}

macro_rules! failure {
    ($($text:tt)*) => { $crate::error::Error::new($crate::error::ErrorKind::Failed, format_args!($($text)*)) };
}
macro_rules! usage_error {
    ($($text:tt)*) => { $crate::error::Error::new($crate::error::ErrorKind::UsageError, format_args!($($text)*)) };
}
pub(crate) use failure;
pub(crate) use usage_error;

/// How to get a program or a library on this system: from this package of Debian's, or else from the Vulkan SDK.
pub(crate) fn how_to_install(package: &str) -> String {
    match cfg!(target_os = "linux") {
        true => format!("on Debian: apt install {package}"),
        false => "it comes with the Vulkan SDK, from https://vulkan.lunarg.com".to_owned(),
    }
}

/// "did you mean 'rim'? Valid: flat, rim", for a name that is not among `valid`.
pub(crate) fn suggest<S: AsRef<str>>(given: &str, valid: impl IntoIterator<Item = S>) -> String {
    const MOST_LISTED: usize = 60;
    let valid: Vec<String> = valid.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let likeness = |name: &String| strsim::jaro_winkler(&given.to_lowercase(), &name.to_lowercase());
    match valid.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if valid.len() > MOST_LISTED => format!("did you mean '{nearest}'?"),
        Some(nearest) => format!("did you mean '{nearest}'? Valid: {}", valid.join(", ")),
        None => "there are none to choose from".to_owned(),
    }
}
