//! The walk over a source and all the files that it brings in.

use std::path::PathBuf;

use shaderc::ResolvedInclude;

use super::text::size;
use super::text::tokens::{Token, lex, lines};
use crate::error::Result;
use crate::limits;

/// Gives the files that a line of this source brings in. One that is not found is for the compiler to report.
pub type Resolver<'a> = &'a dyn Fn(&ResolvedInclude, &[Token]) -> Vec<ResolvedInclude>;

#[derive(Default)]
pub struct Included {
    /// The source, and then each other file once.
    pub files: Vec<ResolvedInclude>,
    /// Each file's stand before the line that brings it in.
    pub tokens: Vec<Token>,
    seen: Vec<PathBuf>,
}

impl Included {
    pub fn walk(source: &ResolvedInclude, resolve: Resolver) -> Self {
        let mut all = Self::default();
        all.add(source, resolve);
        all
    }

    fn add(&mut self, source: &ResolvedInclude, resolve: Resolver) {
        let file = identity(&source.resolved_name);
        if self.seen.contains(&file) || limits::INCLUDES.check(self.seen.len()).is_err() {
            return;
        }
        self.seen.push(file);
        self.files.push(source.clone());
        for line in lines(&lex(&source.content, &source.resolved_name)) {
            for found in resolve(source, line) {
                self.add(&found, resolve);
            }
            self.tokens.extend_from_slice(line);
        }
    }

    /// Holds the text to the limits that keep a compiler alive.
    pub fn check_size(&self) -> Result<()> {
        size::check(&self.tokens).map_err(|error| error.with_remedy("make it smaller, or use a loop"))
    }
}

/// The same for every way to spell a file's path.
pub fn identity(name: &str) -> PathBuf {
    std::fs::canonicalize(name).unwrap_or_else(|_| PathBuf::from(name))
}
