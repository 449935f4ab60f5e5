//! Reads data statements and tables, and finds which entry each value is for. Nothing here evaluates an expression.

mod labelled;
mod layout;
mod sheet;
mod statement;
mod table;

use super::catalog::{Catalog, EntityId, GivenSet};
use super::values::{Key, Set};
use crate::source::{Result, Span};
use crate::syntax::Atom;
use crate::tables::Table;

pub use statement::DataReader;
pub use table::named_tables;

/// What a table gives one entity, not yet checked against its restrictions.
#[derive(Default)]
pub struct Found {
    /// Each with its position in the domain and its place in the file.
    pub values: Vec<(usize, Atom, Span)>,
    pub sets: Vec<(Key, GivenSet)>,
}

/// Fits a table to one entity.
pub struct Placer<'a> {
    catalog: &'a mut Catalog,
    id: EntityId,
    domain: &'a Set,
    /// The sets that a set is declared to lie within.
    supersets: &'a [Set],
    found: Found,
}

impl<'a> Placer<'a> {
    pub fn new(catalog: &'a mut Catalog, id: EntityId, domain: &'a Set, supersets: &'a [Set]) -> Self {
        Self { catalog, id, domain, supersets, found: Found::default() }
    }

    pub fn place(mut self, table: &Table) -> Result<Found> {
        self.read_table(self.id, self.domain, table).map(|()| self.found)
    }
}
