//! Numbers that can be read by name or as a vector.

use std::fmt;
use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use hashbrown::HashTable;
use nalgebra::DVector;
use rustc_hash::FxBuildHasher;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::instance::Labels;
use crate::source::Span;

/// One number for each variable or each constraint, in the order of declaration.
///
/// Names are written as AMPL prints them: `x`, `x[3]`, `ship['Oslo',2]`. In JSON this is an object.
#[derive(Clone, Default)]
pub struct Values {
    names: Arc<Names>,
    numbers: Vec<f64>,
}

#[derive(Default)]
struct Names {
    labels: Labels,
    /// Built at the first look-up, which most results never see.
    positions: OnceLock<HashTable<usize>>,
}

impl Names {
    fn position(&self, name: &str) -> Option<usize> {
        let positions = self.positions.get_or_init(|| {
            let hash = |&position: &usize| FxBuildHasher.hash_one(self.labels.name(position));
            let mut table = HashTable::with_capacity(self.labels.names().len());
            (0..self.labels.names().len())
                .for_each(|position| _ = table.insert_unique(hash(&position), position, hash));
            table
        });
        positions.find(FxBuildHasher.hash_one(name), |&position| self.labels.name(position) == name).copied()
    }
}

impl Values {
    pub(crate) fn new(labels: Labels, numbers: Vec<f64>) -> Self {
        Self { names: Arc::new(Names { labels, positions: OnceLock::new() }), numbers: Vec::new() }
            .with_numbers(numbers)
    }

    /// Other numbers under the same names. Those that a failed solve could not compute are NaN.
    pub(crate) fn with_numbers(&self, mut numbers: Vec<f64>) -> Self {
        numbers.resize(self.names.labels.names().len(), f64::NAN);
        // Adding 0 turns -0 into 0.
        numbers.iter_mut().for_each(|number| *number += 0.0);
        Self { names: Arc::clone(&self.names), numbers }
    }

    /// The number with this name, such as `x[3]`.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.names.position(name).map(|position| self.numbers[position])
    }

    /// As [`Self::get`], but with no search if the name stands at `position`, as it does when a model is solved again.
    pub(crate) fn get_near(&self, position: usize, name: &str) -> Option<f64> {
        let in_place = self.numbers.get(position).filter(|_| self.names.labels.name(position) == name);
        in_place.copied().or_else(|| self.get(name))
    }

    /// All entries of an indexed name, such as `x`, in index order. A name without an index gives one entry.
    pub fn vector(&self, name: &str) -> Option<DVector<f64>> {
        let is_member =
            |entry: &str| entry.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['));
        let entries: Vec<f64> = self.iter().filter(|(entry, _)| is_member(entry)).map(|(_, number)| number).collect();
        (!entries.is_empty()).then(|| DVector::from_vec(entries))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.numbers.is_empty()
    }

    /// Every number.
    pub fn as_slice(&self) -> &[f64] {
        &self.numbers
    }

    /// Every name with its number.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, f64)> {
        self.names.labels.names().zip(self.numbers.iter().copied())
    }
}

impl fmt::Debug for Values {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_map().entries(self.iter()).finish()
    }
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Serialize for Values {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries)
    }
}

struct Entries;

impl<'de> Visitor<'de> for Entries {
    type Value = Values;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object from names to numbers")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Values, A::Error> {
        let (mut labels, mut numbers) = (Labels::default(), Vec::new());
        while let Some((name, number)) = entries.next_entry::<String, Option<f64>>()? {
            labels.push(&name, Span::NONE);
            numbers.push(number.unwrap_or(f64::NAN));
        }
        Ok(Values::new(labels, numbers))
    }
}
