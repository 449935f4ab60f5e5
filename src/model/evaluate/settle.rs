//! Makes an entity ready for use: finds its domain, and checks the data that waited for that.

use std::sync::Arc;

use super::Evaluator;
use super::machine::Part;
use super::set_algebra::is_interval;
use crate::model::catalog::{EntityId, GivenSet, Listed, SparseMatrix, Supply, plainly_allows};
use crate::model::data::{Found, Placer};
use crate::model::values::{Key, Set, Store};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Kind, counted};
use crate::tables::{Selection, Table};

impl Evaluator<'_> {
    /// Makes the entity's domain known and its data checked.
    #[inline]
    pub fn prepare(&mut self, id: EntityId) -> Result<()> {
        let entity = &self.catalog.entities[id];
        if entity.cache.domain.is_some() && entity.pending.is_empty() { Ok(()) } else { self.prepare_anew(id) }
    }

    #[cold]
    fn prepare_anew(&mut self, id: EntityId) -> Result<()> {
        if self.catalog.entities[id].cache.domain.is_none() {
            let domain = match self.catalog.entities[id].declaration.indexing {
                None => Set::Unit,
                Some(_) => self.within(id, &[], Part::Domain, |model, declaration| {
                    declaration.indexing.as_ref().map_or(Ok(Set::Unit), |indexing| model.members(indexing))
                })?,
            };
            self.catalog.watch_domain(id);
            self.catalog.entities[id].cache.domain = Some(domain);
        }
        self.settle(id)
    }

    pub fn domain(&mut self, id: EntityId) -> Result<Set> {
        self.prepare(id)?;
        Ok(self.catalog.known_domain(id).clone())
    }

    /// The position of an entry in the entity's domain.
    #[inline]
    pub fn locate(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<usize> {
        self.prepare(id)?;
        let domain = self.catalog.known_domain(id);
        domain.position(key).ok_or_else(|| self.catalog.no_such_entry(id, key, domain, span))
    }

    /// Checks waiting data against the entity's domain and restrictions, and makes it the entity's own.
    fn settle(&mut self, id: EntityId) -> Result<()> {
        let entity = &mut self.catalog.entities[id];
        if entity.pending.is_empty() {
            return Ok(());
        }
        let before = (std::mem::take(&mut entity.pending), entity.given.clone(), entity.given_sets.clone());
        let settled = self.entry_set(id).and_then(|domain| {
            before.0.iter().try_for_each(|supply| match &**supply {
                Supply::Values(listed) => self.settle_values(id, &domain, listed),
                Supply::Sparse(matrix) => self.settle_sparse(id, &domain, matrix),
                Supply::Sets(listed) => self.settle_sets(id, listed),
                &Supply::Default(value, span) => self.check_value(id, &[], value, span),
                Supply::Table(table, selection) => self.settle_table(id, &domain, table, selection),
                Supply::Numbers(values, columns) => self.settle_numbers(id, &domain, values, *columns),
            })
        });
        let entity = &mut self.catalog.entities[id];
        settled.inspect_err(|_| (entity.pending, entity.given, entity.given_sets) = before)
    }

    fn settle_table(&mut self, id: EntityId, domain: &Set, table: &Table, selection: &Selection) -> Result<()> {
        let declaration = &self.catalog.entities[id].declaration;
        let supersets = match (declaration.kind, declaration.arity()) {
            (Kind::Set, 0) => self.within(id, &[], Part::Restrictions, |model, declaration| {
                let listable = declaration.restrictions.iter().filter(|link| !is_interval(&link.operand));
                listable.map(|link| model.set(&link.operand)).collect()
            })?,
            _ => Vec::new(),
        };
        let Found { values, sets } = Placer::new(self.catalog, id, domain, &supersets, selection).place(table)?;
        let given = &mut self.catalog.entities[id].given;
        if values.len() >= (domain.len() / 8).max(1) {
            let mut flat = vec![Atom::MISSING; domain.len()];
            values.iter().for_each(|&(position, value, _)| flat[position] = value);
            *given = Store::over(domain.clone(), flat);
        } else {
            values.iter().for_each(|&(position, value, _)| given.set(&domain.member(position), value, domain));
        }
        self.check_values(id, domain, values.iter().map(|&(position, value, _)| (position, value)), &|nth| {
            values[nth].2
        })?;
        sets.iter().try_for_each(|(key, given)| self.settle_set(id, key, given))
    }

    fn settle_sets(&mut self, id: EntityId, listed: &Listed<GivenSet>) -> Result<()> {
        listed.values.iter().enumerate().try_for_each(|(at, given)| match listed.keys.member(at) {
            key if !listed.replaces && self.catalog.entities[id].given_sets.get(key).is_some() => {
                Err(self.catalog.already_given(id, key, given.span))
            }
            key => self.settle_set(id, key, given),
        })
    }

    fn settle_values(&mut self, id: EntityId, domain: &Set, listed: &Listed<(Atom, Span)>) -> Result<()> {
        let entries =
            || listed.values.iter().enumerate().map(|(at, &(value, span))| (listed.keys.member(at), value, span));
        for (key, value, span) in entries() {
            if !domain.contains(key) {
                return Err(self.catalog.no_such_entry(id, key, domain, span));
            }
            if !listed.replaces && self.catalog.entities[id].given.get(key).is_some() {
                return Err(self.catalog.already_given(id, key, span));
            }
            self.catalog.entities[id].given.set(key, value, domain);
        }
        // A restriction may compare an entry with the others, so all are in place first.
        entries().try_for_each(|(key, value, span)| self.check_value(id, key, value, span))
    }

    fn settle_set(&mut self, id: EntityId, key: &[Atom], given: &GivenSet) -> Result<()> {
        self.locate(id, key, given.span)?;
        let set =
            self.admit_set(id, key, given.members.clone(), &|at| given.places.get(at).copied().unwrap_or(given.span))?;
        self.catalog.keep_set(id, key, set);
        Ok(())
    }

    fn settle_sparse(
        &mut self,
        id: EntityId,
        domain: &Set,
        SparseMatrix { shape, entries }: &SparseMatrix,
    ) -> Result<()> {
        let (name, span) = (self.catalog.name_of(id), self.catalog.entities[id].declaration.name_span);
        if !domain.factors().iter().map(Set::len).eq(*shape) {
            let over = domain.describe(&self.catalog.names.symbols);
            return Err(Error::at(
                span,
                format!("{name} is indexed over {over}, but is given {} by {} values", shape[0], shape[1]),
            ));
        }
        let mut listed = Listed::<(Atom, Span)>::new(domain.dimension());
        for &(row, column, value) in entries {
            if row >= shape[0] || column >= shape[1] || value.is_nan() {
                return Err(Error::at(
                    span,
                    format!("{name} is given {value} in row {row} and column {column}, counted from 0"),
                ));
            }
            match listed.keys.insert(&domain.member(row * shape[1] + column)) {
                Some(at) => listed.values[at].0 = Atom::number(listed.values[at].0.to_f64() + value),
                None => listed.values.push((Atom::number(value), span)),
            }
        }
        self.catalog.entities[id].data_default = Atom::number(0.0);
        self.settle_values(id, domain, &listed)
    }

    fn settle_numbers(&mut self, id: EntityId, domain: &Set, values: &[Atom], columns: Option<usize>) -> Result<()> {
        let (name, span) = (self.catalog.name_of(id), self.catalog.entities[id].declaration.name_span);
        let width = domain.factors().last().map(Set::len);
        if values.len() != domain.len() || columns.is_some() && columns != width {
            let shape = if domain.dimension() == 0 {
                "is a scalar".to_owned()
            } else {
                format!("is indexed over {}", domain.describe(&self.catalog.names.symbols))
            };
            let rows = columns.map_or(String::new(), |columns| format!(" in rows of {columns}"));
            return Err(Error::at(
                span,
                format!("{name} {shape}, but is given {}{rows}", counted(values.len(), "value")),
            ));
        }
        if let Some(position) = values.iter().position(|value| value.to_f64().is_nan()) {
            return Err(Error::at(
                span,
                format!("{} is given NaN", self.catalog.entry_name(id, &domain.member(position))),
            ));
        }
        self.catalog.entities[id].given = Store::over(domain.clone(), values.to_vec());
        self.check_values(id, domain, values.iter().copied().enumerate(), &|_| span)
    }

    /// Checks values by their position in the domain. `place` tells where the nth of them was given.
    fn check_values(
        &mut self,
        id: EntityId,
        domain: &Set,
        values: impl Iterator<Item = (usize, Atom)>,
        place: &dyn Fn(usize) -> Span,
    ) -> Result<()> {
        let declaration = Arc::clone(&self.catalog.entities[id].declaration);
        for (nth, (position, value)) in values.enumerate() {
            if !plainly_allows(&declaration, value) {
                let key: Key = domain.member(position);
                self.check_value(id, &key, value, place(nth))?;
            }
        }
        Ok(())
    }
}
