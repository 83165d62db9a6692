//! The exit statuses.

/// How a command ended that has already said what there is to say.
#[derive(Clone, Copy)]
pub enum Status {
    Done = 0,
    Failed = 1,
    UsageError = 2,
    Regression = 3,
    Interrupted = 130,
}
