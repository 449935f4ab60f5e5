//! What a change makes stale.

use std::sync::Arc;

use super::entity::{Cache, Depth};
use super::{Catalog, EntityId};

impl Catalog {
    /// It rises with every change.
    #[inline]
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn has_changed_since(&self, id: EntityId, revision: u64) -> bool {
        self.entities[id].changed_in > revision
    }

    /// Whether anything has been declared, deleted, dropped or restored since that revision.
    pub fn is_reshaped_since(&self, revision: u64) -> bool {
        self.reshaped_in > revision
    }

    pub fn reshaped(&mut self) {
        self.revision += 1;
        self.reshaped_in = self.revision;
    }

    /// Clears everything that was computed from the entity.
    pub fn changed(&mut self, id: EntityId) {
        self.revision += 1;
        self.entities[id].changed_in = self.revision;
        let mut stale = std::mem::take(&mut self.entities[id].watchers);
        while let Some((id, depth)) = stale.pop() {
            let entity = &mut self.entities[id];
            let domain = entity.cache.domain.take().filter(|_| depth == Depth::Values);
            entity.cache = Cache { domain, ..Cache::default() };
            stale.append(&mut entity.watchers);
        }
    }

    /// Like [`Self::changed`], and what the entity has computed for itself goes too.
    pub fn changed_itself(&mut self, id: EntityId) {
        let cache = &mut self.entities[id].cache;
        (cache.values, cache.sets) = Default::default();
        self.changed(id);
    }

    /// To be called before a value is put into the entity's cache.
    #[inline]
    pub fn watch_inputs(&mut self, id: EntityId) {
        if !std::mem::replace(&mut self.entities[id].cache.is_watching, true) {
            self.watch(id, Depth::Values);
        }
    }

    /// The same for its domain.
    pub fn watch_domain(&mut self, id: EntityId) {
        self.watch(id, Depth::Domain);
    }

    fn watch(&mut self, id: EntityId, depth: Depth) {
        let declaration = Arc::clone(&self.entities[id].declaration);
        let (in_domain, in_values) = declaration.uses.split_at(declaration.domain_uses);
        for &name in if depth == Depth::Domain { in_domain } else { in_values } {
            let Some(input) = self.find(name) else { continue };
            let watchers = &mut self.entities[input].watchers;
            // An input that never changes would otherwise collect the same watchers again and again.
            if watchers.len() == watchers.capacity() && watchers.len() >= 64 {
                watchers.sort_unstable_by_key(|&(id, depth)| (id, depth as u8));
                watchers.dedup();
                watchers.reserve(watchers.len());
            }
            watchers.push((id, depth));
        }
    }
}
