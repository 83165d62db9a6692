//! Which values of some shaders need which others, and the walks up and down that graph.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Id;

/// A result or a variable of the shader with this index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value {
    pub shader: usize,
    pub id: Id,
}

/// The indices that lead into structures and arrays. `None` is any element of an array.
pub type Path = Vec<Option<u32>>;

/// The path to what is known about a value apart from its contents, such as an image's size.
pub const ABOUT: [Option<u32>; 1] = [Some(u32::MAX)];

/// One number, vector or matrix of a value. So a light's colour is not taken to depend on its position.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Part {
    pub value: Value,
    pub path: Path,
}

/// Where the part that is needed lies, seen from the one that needs it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Beside,
    InCallee,
    InCaller,
}

type Edges = FxHashMap<Part, Vec<(Part, Link)>>;

#[derive(Default)]
pub struct Graph {
    needs: Edges,
    feeds: Edges,
    parts: BTreeSet<Part>,
    pub globals: FxHashSet<Value>,
}

impl Graph {
    pub fn add(&mut self, user: Part, needed: Part, link: Link) {
        self.parts.extend([user.clone(), needed.clone()]);
        self.needs.entry(user.clone()).or_default().push((needed.clone(), link));
        self.feeds.entry(needed).or_default().push((user, link));
    }

    pub fn parts_of(&self, value: Value) -> impl Iterator<Item = &Part> {
        self.parts.range(Part { value, path: Path::new() }..).take_while(move |part| part.value == value)
    }

    /// Has all of one variable need all of another, as a stage's input does the output before it.
    pub fn join(&mut self, user: Value, needed: Value) {
        let [users, all_needed] = [user, needed].map(|value| self.parts_of(value).cloned().collect::<Vec<Part>>());
        for user in users {
            let twin = all_needed.iter().find(|needed| needed.path == user.path);
            for needed in twin.map_or(&all_needed[..], std::slice::from_ref) {
                self.add(user.clone(), needed.clone(), Link::Beside);
            }
        }
    }

    pub fn needs_directly(&self, user: Value, needed: &Part) -> bool {
        self.feeds.get(needed).is_some_and(|users| users.iter().any(|(part, _)| part.value == user))
    }

    /// These values, and all that they need.
    pub fn upstream(&self, values: impl IntoIterator<Item = Value>) -> FxHashSet<&Part> {
        self.walk(values.into_iter().flat_map(|value| self.parts_of(value)), &self.needs, Link::InCallee)
    }

    /// The values of these parts, and all that need them.
    pub fn downstream<'a>(&'a self, parts: impl IntoIterator<Item = &'a Part>) -> FxHashSet<Value> {
        self.walk(parts, &self.feeds, Link::InCaller).into_iter().map(|part| part.value).collect()
    }

    /// A walk that has gone `inward` through one call must not come out at another, or all users of a helper would
    /// depend on each other. A call's result needs its arguments directly (Horwitz, Reps and Binkley, 1990).
    fn walk<'a>(
        &self,
        starts: impl IntoIterator<Item = &'a Part>,
        edges: &'a Edges,
        inward: Link,
    ) -> FxHashSet<&'a Part> {
        let mut waiting: Vec<(&Part, bool)> = starts.into_iter().map(|part| (part, false)).collect();
        let mut seen: FxHashSet<(&Part, bool)> = FxHashSet::default();
        while let Some((part, is_inside)) = waiting.pop() {
            let is_inside = is_inside && !self.globals.contains(&part.value);
            if !seen.insert((part, is_inside)) {
                continue;
            }
            for (next, link) in edges.get(part).into_iter().flatten() {
                if *link == Link::Beside || *link == inward || !is_inside {
                    waiting.push((next, is_inside || *link == inward));
                }
            }
        }
        seen.into_iter().map(|(part, _)| part).collect()
    }
}
