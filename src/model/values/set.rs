//! Ordered sets of tuples. Ranges and products are never written out.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::syntax::{Atom, Symbols};

/// A member of a set, or the subscripts of an entry.
pub type Key = SmallVec<[Atom; 4]>;

#[derive(Clone, Debug)]
pub enum Set {
    /// The domain of a scalar: one member with no components.
    Unit,
    Range {
        first: f64,
        step: f64,
        count: usize,
    },
    List(Arc<List>),
    Product(Arc<Product>),
}

#[derive(Debug)]
pub struct Product {
    factors: Vec<Set>,
    dimension: usize,
    /// Saturates, and then only membership can be asked.
    count: usize,
}

impl Set {
    pub fn product(mut factors: Vec<Set>) -> Set {
        factors.retain(|factor| !matches!(factor, Set::Unit));
        if factors.len() <= 1 {
            return factors.pop().unwrap_or(Set::Unit);
        }
        let count = factors.iter().fold(1, |count: usize, factor| count.saturating_mul(factor.len()));
        Set::Product(Arc::new(Product { dimension: factors.iter().map(Set::dimension).sum(), count, factors }))
    }

    pub fn counting(count: usize) -> Set {
        Set::Range { first: 1.0, step: 1.0, count }
    }

    pub fn len(&self) -> usize {
        match self {
            Set::Unit => 1,
            Set::Range { count, .. } => *count,
            Set::List(list) => list.len(),
            Set::Product(product) => product.count,
        }
    }

    pub fn dimension(&self) -> usize {
        match self {
            Set::Unit => 0,
            Set::Range { .. } => 1,
            Set::List(list) => list.dimension,
            Set::Product(product) => product.dimension,
        }
    }

    /// The sets that it is the product of.
    pub fn factors(&self) -> &[Set] {
        match self {
            Set::Unit => &[],
            Set::Product(product) => &product.factors,
            _ => std::slice::from_ref(self),
        }
    }

    #[inline]
    pub fn position(&self, key: &[Atom]) -> Option<usize> {
        match (self, key) {
            (&Set::Range { first, step, count }, &[atom]) => {
                let index = ((atom.to_f64() - first) / step + 0.5) as i64;
                ((index as usize) < count && first + index as f64 * step == atom.to_f64()).then_some(index as usize)
            }
            (Set::Unit, []) => Some(0),
            (Set::List(list), _) => list.position(key),
            (Set::Product(product), _) => product.position(key),
            _ => None,
        }
    }

    pub fn contains(&self, key: &[Atom]) -> bool {
        self.position(key).is_some()
    }

    #[inline]
    pub fn write_member(&self, index: usize, key: &mut [Atom]) {
        match self {
            Set::Unit => {}
            Set::Range { first, step, .. } => key[0] = Atom::number(first + index as f64 * step),
            Set::List(list) => key.copy_from_slice(list.member(index)),
            Set::Product(product) => product.write_member(index, key),
        }
    }

    pub fn member(&self, index: usize) -> Key {
        let mut key = Key::from_elem(Atom::MISSING, self.dimension());
        self.write_member(index, &mut key);
        key
    }

    pub fn members(&self) -> impl Iterator<Item = Key> + '_ {
        (0..self.len()).map(|index| self.member(index))
    }

    /// Whether the two are known to be equal without looking at their members.
    #[inline]
    pub fn is_same(&self, other: &Set) -> bool {
        match (self, other) {
            (Set::Unit, Set::Unit) => true,
            (Set::Range { first: a, step: b, count: c }, Set::Range { first, step, count }) => {
                (a, b, c) == (first, step, count)
            }
            (Set::List(a), Set::List(b)) => Arc::ptr_eq(a, b),
            (Set::Product(a), Set::Product(b)) => Arc::ptr_eq(a, b) || a.has_same_factors(b),
            _ => false,
        }
    }

    /// The other components of the members whose components in `mask` are `values`.
    pub fn slice(&self, mask: u32, values: &[Atom]) -> Set {
        let free = self.dimension() - values.len();
        match self {
            _ if mask == 0 => self.clone(),
            _ if free == 0 && self.contains(values) => Set::Unit,
            Set::List(list) if free > 0 => list.slice(mask, values).into(),
            Set::Product(product) if free > 0 => {
                let (mut mask, mut values, mut factors) = (mask, values, Vec::new());
                for factor in &product.factors {
                    let own = mask & ((1 << factor.dimension()) - 1);
                    let (taken, rest) = values.split_at(own.count_ones() as usize);
                    factors.push(factor.slice(own, taken));
                    (mask, values) = (mask >> factor.dimension(), rest);
                }
                Set::product(factors)
            }
            _ => List::new(free).into(),
        }
    }

    pub fn into_list(self) -> List {
        match self {
            Set::List(list) => Arc::unwrap_or_clone(list),
            _ => {
                let mut list = List::new(self.dimension());
                self.members().for_each(|member| list.push(&member));
                list
            }
        }
    }

    /// A short description for messages: `1..3`, `{'a', 'b'}` or `{1..2, 1..3}`.
    pub fn describe(&self, symbols: &Symbols) -> String {
        const SHOWN: usize = 5;
        let member = |index| symbols.member(&self.member(index));
        match self {
            _ if self.len() == 0 => "{}".to_owned(),
            Set::Range { step: 1.0, count, .. } => format!("{}..{}", member(0), member(count - 1)),
            Set::Range { step, count, .. } => format!("{}..{} by {step}", member(0), member(count - 1)),
            Set::Product(product) => {
                let factors: Vec<String> = product.factors.iter().map(|factor| factor.describe(symbols)).collect();
                format!("{{{}}}", factors.join(", "))
            }
            _ => {
                let shown: Vec<String> = (0..self.len().min(SHOWN)).map(member).collect();
                let more =
                    if self.len() > SHOWN { format!(", and {} more", self.len() - SHOWN) } else { String::new() };
                format!("{{{}{more}}}", shown.join(", "))
            }
        }
    }
}

impl Product {
    fn position(&self, mut key: &[Atom]) -> Option<usize> {
        let mut position: usize = 0;
        for factor in &self.factors {
            let (own, rest) = key.split_at_checked(factor.dimension())?;
            position = position.wrapping_mul(factor.len()).wrapping_add(factor.position(own)?);
            key = rest;
        }
        key.is_empty().then_some(position)
    }

    fn write_member(&self, mut index: usize, key: &mut [Atom]) {
        let mut end = key.len();
        for factor in self.factors.iter().rev() {
            let start = end - factor.dimension();
            factor.write_member(index % factor.len(), &mut key[start..end]);
            (index, end) = (index / factor.len(), start);
        }
    }

    fn has_same_factors(&self, other: &Product) -> bool {
        self.factors.len() == other.factors.len() && self.factors.iter().zip(&other.factors).all(|(a, b)| a.is_same(b))
    }
}

impl From<List> for Set {
    fn from(list: List) -> Set {
        Set::List(Arc::new(list))
    }
}

/// Members in the order of their arrival. Its indices are built when they are first needed.
#[derive(Debug)]
pub struct List {
    dimension: usize,
    count: usize,
    atoms: Vec<Atom>,
    index: OnceLock<HashTable<u32>>,
    slices: Mutex<Vec<SliceIndex>>,
}

/// The members grouped by their components in `mask`.
#[derive(Debug)]
struct SliceIndex {
    mask: u32,
    groups: List,
    first: Vec<u32>,
    next: Vec<u32>,
}

const NO_MEMBER: u32 = u32::MAX;

fn hash(key: &[Atom]) -> u64 {
    // Whole numbers differ only in their high bits, which a multiplicative hash does not spread downward.
    key.iter().fold(0, |hash: u64, atom| {
        let bits = atom.to_f64().to_bits();
        FxBuildHasher.hash_one((hash ^ bits ^ (bits >> 32)).rotate_left(5))
    })
}

fn components(member: &[Atom], mask: u32) -> impl Iterator<Item = Atom> + '_ {
    member.iter().enumerate().filter(move |(at, _)| mask >> at & 1 == 1).map(|(_, &atom)| atom)
}

impl Clone for List {
    fn clone(&self) -> List {
        List { atoms: self.atoms.clone(), index: self.index.clone(), slices: Mutex::default(), ..*self }
    }
}

impl List {
    pub fn new(dimension: usize) -> List {
        List { dimension, count: 0, atoms: Vec::new(), index: OnceLock::new(), slices: Mutex::default() }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn member(&self, index: usize) -> &[Atom] {
        &self.atoms[index * self.dimension..(index + 1) * self.dimension]
    }

    pub fn position(&self, key: &[Atom]) -> Option<usize> {
        /// Up to here a scan beats hashing.
        const SHORT: usize = 8;
        if self.count <= SHORT {
            return (0..self.count).find(|&index| self.member(index) == key);
        }
        let index = self.index.get_or_init(|| {
            let mut index = HashTable::with_capacity(self.count);
            let rehash = |&at: &u32| hash(self.member(at as usize));
            (0..self.count as u32).for_each(|at| _ = index.insert_unique(rehash(&at), at, rehash));
            index
        });
        index.find(hash(key), |&at| self.member(at as usize) == key).map(|&at| at as usize)
    }

    /// Adds a member that is known to be new.
    pub fn push(&mut self, key: &[Atom]) {
        self.atoms.extend_from_slice(key);
        if let Some(index) = self.index.get_mut() {
            let rehash = |&at: &u32| hash(&self.atoms[at as usize * self.dimension..][..self.dimension]);
            index.insert_unique(hash(key), self.count as u32, rehash);
        }
        self.slices.get_mut().unwrap_or_else(PoisonError::into_inner).clear();
        self.count += 1;
    }

    /// Adds a member, or returns the position that it already has.
    pub fn insert(&mut self, key: &[Atom]) -> Option<usize> {
        let known = self.position(key);
        if known.is_none() {
            self.push(key);
        }
        known
    }

    fn slice(&self, mask: u32, values: &[Atom]) -> List {
        let mut slices = self.slices.lock().unwrap_or_else(PoisonError::into_inner);
        let at = slices.iter().position(|index| index.mask == mask).unwrap_or_else(|| {
            slices.push(self.group_by(mask));
            slices.len() - 1
        });
        let (index, mut slice) = (&slices[at], List::new(self.dimension - values.len()));
        let mut member = index.groups.position(values).map_or(NO_MEMBER, |group| index.first[group]);
        while member != NO_MEMBER {
            slice.atoms.extend(components(self.member(member as usize), !mask));
            slice.count += 1;
            member = index.next[member as usize];
        }
        slice
    }

    fn group_by(&self, mask: u32) -> SliceIndex {
        let (mut groups, mut first) = (List::new(mask.count_ones() as usize), Vec::new());
        let mut next = vec![NO_MEMBER; self.count];
        for member in (0..self.count).rev() {
            match groups.insert(&components(self.member(member), mask).collect::<Key>()) {
                Some(group) => next[member] = std::mem::replace(&mut first[group], member as u32),
                None => first.push(member as u32),
            }
        }
        SliceIndex { mask, groups, first, next }
    }
}
