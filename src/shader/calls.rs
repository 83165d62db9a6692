//! Which function calls which, in source text or in SPIR-V.

use std::collections::{BTreeMap, BTreeSet};

/// `F` stands for a function. Each has its callees, once for every call.
pub struct CallGraph<F>(BTreeMap<F, Vec<F>>);

impl<F: Copy + Ord> FromIterator<(F, Vec<F>)> for CallGraph<F> {
    fn from_iter<I: IntoIterator<Item = (F, Vec<F>)>>(callers: I) -> Self {
        Self(callers.into_iter().collect())
    }
}

impl<F: Copy + Ord> CallGraph<F> {
    pub fn callees(&self, caller: F) -> &[F] {
        self.0.get(&caller).map_or(&[], Vec::as_slice)
    }

    /// `root` and all that it calls, the nearest first.
    pub fn reached_from(&self, root: F) -> Vec<F> {
        let (mut reached, mut seen): (Vec<F>, BTreeSet<F>) = (vec![root], BTreeSet::from([root]));
        let mut next: usize = 0;
        while let Some(&caller) = reached.get(next) {
            reached.extend(self.callees(caller).iter().filter(|&&callee| seen.insert(callee)));
            next += 1;
        }
        reached
    }

    /// The shortest chain of calls that starts with `from` and ends with `to`.
    pub fn path(&self, from: F, to: F) -> Option<Vec<F>> {
        let reached = self.reached_from(from);
        let mut path: Vec<F> = vec![to];
        while path[0] != from {
            path.insert(0, *reached.iter().find(|&&caller| self.callees(caller).contains(&path[0]))?);
        }
        Some(path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_ends_and_the_shortest_chain_wins() {
        let graph: CallGraph<u32> =
            [(0, vec![1, 3]), (1, vec![2, 0]), (2, vec![4]), (3, vec![4])].into_iter().collect();
        assert_eq!(graph.reached_from(0), [0, 1, 3, 2, 4]);
        assert_eq!([graph.path(0, 4), graph.path(2, 2), graph.path(3, 0)], [Some(vec![0, 3, 4]), Some(vec![2]), None]);
    }
}
