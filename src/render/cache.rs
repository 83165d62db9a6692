//! GPU objects that live as long as the mesh, texture or effect that they were made from.

use std::any::Any;
use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;

use crate::error::Result;

/// The weak pointer keeps its owner's address from being reused, so the address can be the key.
pub struct Cache<K, V>(FxHashMap<(usize, K), (Weak<dyn Any>, V)>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    pub fn has<O>(&self, owner: &Arc<O>, key: K) -> bool {
        self.0.contains_key(&(Arc::as_ptr(owner).addr(), key))
    }

    pub fn get_or_make<O: Any>(&mut self, owner: &Arc<O>, key: K, make: impl FnOnce() -> Result<V>) -> Result<V> {
        Ok(match self.0.entry((Arc::as_ptr(owner).addr(), key)) {
            Entry::Occupied(entry) => entry.get().1.clone(),
            Entry::Vacant(entry) => entry.insert((Arc::<O>::downgrade(owner), make()?)).1.clone(),
        })
    }

    pub fn drop_unused(&mut self) {
        self.0.retain(|_, (owner, _)| owner.strong_count() > 0);
    }
}
