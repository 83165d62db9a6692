//! Some instructions of a shader, in a form that outlasts changes to the others.

use std::collections::HashSet;

use crate::shader::spirv::{Id, Instruction};

#[derive(Debug, Clone, Default)]
pub struct Selected {
    pub results: HashSet<Id>,
    /// These have no result to be known by.
    stores: HashSet<Instruction>,
}

impl Selected {
    pub fn has(&self, found: &Instruction) -> bool {
        found.result().map_or_else(|| self.stores.contains(found), |result| self.results.contains(&result))
    }
}

impl<'a> FromIterator<&'a Instruction> for Selected {
    fn from_iter<I: IntoIterator<Item = &'a Instruction>>(all: I) -> Self {
        let mut selected = Self::default();
        for found in all {
            match found.result() {
                Some(result) => selected.results.insert(result),
                None => selected.stores.insert(found.clone()),
            };
        }
        selected
    }
}
