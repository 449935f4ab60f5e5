//! Values by subscript: a hash table while there are few, and a flat array over the domain once there are many.

use std::sync::Arc;

use super::set::{Key, List, Set};
use crate::syntax::Atom;

/// A value whose default means "none".
pub trait Slot: Clone + Default {
    fn is_vacant(&self) -> bool;
}

impl Slot for Atom {
    fn is_vacant(&self) -> bool {
        self.is_missing()
    }
}

impl<T: Clone> Slot for Option<T> {
    fn is_vacant(&self) -> bool {
        self.is_none()
    }
}

/// Clones share their values until one of them changes.
#[derive(Clone, Debug, Default)]
pub struct Store<T>(Option<Arc<Entries<T>>>);

#[derive(Clone, Debug)]
struct Entries<T> {
    keys: Set,
    values: Vec<T>,
    is_hashed: bool,
}

/// A hashed entry takes about this many times the memory of a flat one.
const HASHED_COST: usize = 8;

impl<T: Slot> Store<T> {
    /// One value for each member of `domain`, in its order.
    pub fn over(domain: Set, values: Vec<T>) -> Self {
        Store(Some(Arc::new(Entries { keys: domain, values, is_hashed: false })))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn get(&self, key: &[Atom]) -> Option<&T> {
        let entries = self.0.as_deref()?;
        Some(&entries.values[entries.keys.position(key)?]).filter(|value| !value.is_vacant())
    }

    /// Like [`Self::get`], for a caller that already knows the key's position in the domain.
    #[inline]
    pub fn get_at(&self, key: &[Atom], domain: &Set, position: usize) -> Option<&T> {
        match self.flat(domain) {
            Some(values) => Some(&values[position]).filter(|value| !value.is_vacant()),
            None => self.get(key),
        }
    }

    /// All slots in the order of `domain`, if that is how they are kept.
    #[inline]
    pub fn flat(&self, domain: &Set) -> Option<&[T]> {
        self.0.as_deref().filter(|entries| entries.keys.is_same(domain)).map(|entries| &entries.values[..])
    }

    pub fn entries(&self) -> impl Iterator<Item = (Key, &T)> {
        let slots =
            self.0.iter().flat_map(|entries| entries.values.iter().enumerate().map(move |slot| (entries, slot)));
        slots
            .filter(|(_, (_, value))| !value.is_vacant())
            .map(|(entries, (at, value))| (entries.keys.member(at), value))
    }

    /// Entries survive a change of the domain, so `key` need not have been in it before.
    pub fn set(&mut self, key: &[Atom], value: T, domain: &Set) {
        let fresh = || {
            Arc::new(match domain.len() {
                count @ ..=HASHED_COST => {
                    Entries { keys: domain.clone(), values: vec![T::default(); count], is_hashed: false }
                }
                _ => Entries { keys: List::new(key.len()).into(), values: Vec::new(), is_hashed: true },
            })
        };
        let entries = Arc::make_mut(self.0.get_or_insert_with(fresh));
        if let Some(position) = entries.keys.position(key) {
            entries.values[position] = value;
            return;
        }
        if !matches!(entries.keys, Set::List(_)) {
            entries.keys = entries.keys.clone().into_list().into();
        }
        if let Set::List(list) = &mut entries.keys {
            Arc::make_mut(list).push(key);
        }
        entries.values.push(value);
        // A store that outgrew its domain once stays hashed: a domain that keeps growing would lay it out each time.
        if entries.is_hashed && entries.values.len() >= domain.len() / HASHED_COST {
            entries.flatten(domain);
        }
    }
}

impl<T: Slot> Entries<T> {
    fn flatten(&mut self, domain: &Set) {
        self.is_hashed = false;
        let Some(positions) = self.keys.members().map(|key| domain.position(&key)).collect::<Option<Vec<usize>>>()
        else {
            return;
        };
        let old = std::mem::replace(&mut self.values, vec![T::default(); domain.len()]);
        positions.into_iter().zip(old).for_each(|(position, value)| self.values[position] = value);
        self.keys = domain.clone();
    }
}
