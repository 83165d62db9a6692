//! The files that `compare` and `report` read.

use std::path::Path;

use crate::app::results::AppResult;
use crate::bench::Results;
use crate::error::Result;
use crate::input::read_text;
use crate::limits;
use crate::profile::results::Profile;

pub enum Saved {
    /// One run, or the several that `report` has put together.
    Benchmarks(Vec<Results>),
    Profile(Profile),
    App(Box<AppResult>),
}

impl Saved {
    pub fn load(path: &Path) -> Result<Self> {
        let text = read_text(path, limits::FILE_BYTES)?;
        let parse = || {
            if let Some(profile) = Profile::parse(&text)? {
                return Ok(Self::Profile(profile));
            } else if let Some(result) = AppResult::parse(&text)? {
                return Ok(Self::App(Box::new(result)));
            }
            Results::parse(&text).map(Self::Benchmarks)
        };
        parse().map_err(|error| error.at(path.display()))
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Benchmarks(_) => "a benchmark",
            Self::Profile(_) => "a profile",
            Self::App(_) => "a result of `app`",
        }
    }
}
