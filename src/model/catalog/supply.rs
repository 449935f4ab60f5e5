//! Data on its way to an entity. It is held until first needed, when the sets that index it are known.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Catalog, EntityId, Manner, Origin};
use crate::formats::Label;
use crate::model::values::{List, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Kind};
use crate::tables::{Selection, Table};

#[derive(Clone, Debug)]
pub enum Supply {
    /// From data statements.
    Values(Listed<(Atom, Span)>),
    Sets(Listed<GivenSet>),
    /// The `default` of a data statement, which only waits for its check.
    Default(Atom, Span),
    Table(Table, Selection),
    /// From a program: all values in order, and the number of columns if they are a matrix.
    Numbers(Vec<Atom>, Option<usize>),
    Sparse(Arc<SparseMatrix>),
}

#[derive(Clone, Debug)]
pub struct Listed<T> {
    pub keys: List,
    pub values: Vec<T>,
    /// Whether it may take the place of values that the entity has.
    pub replaces: bool,
}

impl<T> Listed<T> {
    pub fn new(arity: usize) -> Self {
        Self { keys: List::new(arity), values: Vec::new(), replaces: false }
    }
}

#[derive(Clone, Debug)]
pub struct GivenSet {
    pub members: Set,
    pub span: Span,
    /// Where each member is written.
    pub places: Vec<Span>,
}

/// What a program gives a param or a set.
#[derive(Clone, Debug)]
pub(crate) enum Given<'a> {
    /// All values in the order of the indexing, and the number of columns if they are a matrix.
    Numbers(Cow<'a, [f64]>, Option<usize>),
    Sparse(Arc<SparseMatrix>),
    /// Subscripts with their value.
    Entries(Vec<(Vec<Label>, Label)>),
    Members(Vec<Vec<Label>>),
}

#[derive(Debug)]
pub(crate) struct SparseMatrix {
    pub shape: [usize; 2],
    /// Row, column and value, counted from 0. Those in one place add up.
    pub entries: Vec<(usize, usize, f64)>,
}

impl Catalog {
    pub fn replace_data(&mut self, id: EntityId, supply: Supply) {
        let numbers_rows = matches!(&supply, Supply::Table(_, selection) if selection.numbers_rows);
        self.tables.renew(self.entities[id].declaration.name, numbers_rows);
        self.entities[id].forget_data();
        self.entities[id].pending = vec![Arc::new(supply)];
        self.changed_itself(id);
    }

    /// Whether data from a file is for this entity to take. It is passed over where the command line overrides it.
    pub fn takes_data(&mut self, id: EntityId, span: Span) -> Result<bool> {
        let (entity, name) = (&self.entities[id], self.name_of(id));
        match entity.kind() {
            _ if entity.origin == Origin::Override && self.manner != Manner::Typed => Ok(false),
            Kind::Objective => Err(Error::at(span, format!("{name} is an objective, so it takes no data"))),
            Kind::Set | Kind::Param | Kind::Variable if entity.declaration.definition.is_some() => {
                Err(Error::at(span, format!("{name} is defined in its declaration, so it takes no data"))
                    .with_help("declare it with `default` in place of `:=` or `=`, or remove this"))
            }
            _ => Ok(true),
        }
    }

    pub fn keep_set(&mut self, id: EntityId, key: &[Atom], set: Set) {
        let domain = self.known_domain(id).clone();
        self.entities[id].given_sets.set(key, Some(set), &domain);
    }

    /// A table replaces all earlier data of its name.
    pub fn supply_table(&mut self, id: EntityId, table: Table, selection: Selection, span: Span) -> Result<()> {
        if self.takes_data(id, span)? {
            self.takes_tables(id, span)?;
            self.replace_data(id, Supply::Table(table, selection));
        }
        Ok(())
    }

    pub fn takes_tables(&self, id: EntityId, span: Span) -> Result<()> {
        let entity = &self.entities[id];
        if matches!(entity.kind(), Kind::Set | Kind::Param) || entity.is_decision() {
            return Ok(());
        }
        Err(Error::at(
            span,
            format!("{} cannot be loaded: only params, sets and starts of variables can", self.name_of(id)),
        ))
    }
}
