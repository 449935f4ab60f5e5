//! The parts of a result that are asked for: derivatives by params, and intervals.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::Values;
use super::result::null_as_nan;

/// Something for each of some names, in order. In JSON this is an object.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Named<T>(IndexMap<String, T>);

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self(IndexMap::new())
    }
}

impl<T> Named<T> {
    pub(crate) fn insert(&mut self, name: &str, entry: T) {
        self.0.insert(name.to_owned(), entry);
    }

    /// The entry with this name, such as `cost['a']`.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.0.get(name)
    }

    /// Every name with its entry.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, entry)| (name.as_str(), entry))
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// The derivatives of a solution by one param. One that does not exist is NaN, and a warning says why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sensitivity {
    /// That of the optimal objective.
    #[serde(deserialize_with = "null_as_nan")]
    pub objective: f64,
    /// That of every variable.
    pub variables: Values,
    /// That of every constraint's dual.
    pub duals: Values,
    /// Constraints that are tight with a dual of 0. If there are any, these derivatives hold only as the param rises.
    pub one_sided: Vec<String>,
}

/// Where a fitted variable lies, with a confidence of 95%. An end that does not exist is infinite, or `null` in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interval {
    /// Its lower end.
    #[serde(deserialize_with = "null_as_nan")]
    pub lower: f64,
    /// Its upper end.
    #[serde(deserialize_with = "null_as_nan")]
    pub upper: f64,
}
