//! Data on its way to an entity. It is held until first needed, when the sets that index it are known.

use std::sync::Arc;

use super::entity::{EntityId, Origin};
use super::set::{Key, List, Set};
use super::store::Store;
use super::{Interpreter, Manner};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Kind, counted};
use crate::tables::Table;

#[derive(Clone, Debug)]
pub(super) enum Supply {
    /// From data statements.
    Values(Listed<(Atom, Span)>),
    Sets(Listed<GivenSet>),
    Table(Table),
    /// From a program: all values in order, and the number of columns if they are a matrix.
    Numbers(Vec<Atom>, Option<usize>),
}

#[derive(Clone, Debug)]
pub(super) struct Listed<T> {
    pub keys: List,
    pub values: Vec<T>,
}

#[derive(Clone, Debug)]
pub(super) struct GivenSet {
    pub members: Set,
    pub span: Span,
    /// Where each member is written.
    pub places: Vec<Span>,
}

/// The values of a param, in the order of its indexing.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Numbers<'a> {
    Scalar(f64),
    Vector(&'a [f64]),
    /// Row by row.
    Matrix {
        columns: usize,
        values: &'a [f64],
    },
}

impl Interpreter {
    /// Replaces all values of a param, even of one that the model defines, or the start of a variable.
    pub fn set_param(&mut self, name: &str, numbers: Numbers<'_>) -> Result<()> {
        let (values, columns) = match &numbers {
            Numbers::Scalar(value) => (std::slice::from_ref(value), None),
            Numbers::Vector(values) => (*values, None),
            Numbers::Matrix { columns, values } => (*values, Some(*columns)),
        };
        self.entered(|model| {
            let id = model.entity_spelled(name, Span::NONE)?;
            if model.entities[id].kind() != Kind::Param && !model.entities[id].is_decision() {
                return Err(Error::new(format!("{name} is not a param")));
            }
            let before = model.entities[id].clone();
            model.replace_data(id, Supply::Numbers(values.iter().map(|&value| Atom::number(value)).collect(), columns));
            let checked = model.prepare(id);
            model.unless_data_lacks(checked).inspect_err(|_| {
                model.changed_itself(id);
                (model.entities[id].given, model.entities[id].pending) = (before.given, before.pending);
            })
        })
    }

    pub(super) fn replace_data(&mut self, id: EntityId, supply: Supply) {
        self.entities[id].forget_data();
        self.entities[id].pending = Some(Arc::new(supply));
        self.changed_itself(id);
    }

    /// Applies `--set` and `--load` to an entity that has just been declared.
    pub(super) fn apply_overrides(&mut self, id: EntityId) -> Result<()> {
        let (name, declaration) = (self.name_of(id), Arc::clone(&self.entities[id].declaration));
        let value = self.options.set.iter().rfind(|(wanted, _)| wanted == name).map(|&(_, value)| value);
        let path = self.options.load.iter().rfind(|(wanted, _)| wanted == name).map(|(_, path)| path.clone());
        let fail = |message: String| Err(Error::at(declaration.name_span, message));
        match (value, path) {
            (None, None) => return Ok(()),
            (Some(_), Some(_)) => return fail(format!("{name} is given by both --set and --load")),
            (Some(_), _) if declaration.kind != Kind::Param => {
                return fail(format!("--set is for params, but {name} is a {}", declaration.kind.noun()));
            }
            (Some(_), _) if declaration.arity() > 0 => {
                return fail(format!("{name} is indexed, so --set cannot give it; use --load {name}=FILE"));
            }
            (Some(value), _) => self.replace_data(id, Supply::Numbers(vec![Atom::number(value)], None)),
            (_, Some(path)) => {
                let table = self.read_table(&path, Span::NONE)?;
                self.takes_tables(id, declaration.name_span)?;
                self.replace_data(id, Supply::Table(table));
            }
        }
        self.entities[id].origin = Origin::Override;
        Ok(())
    }

    pub(super) fn refuse_unused_overrides(&mut self) -> Result<()> {
        let set = self.options.set.iter().map(|(name, _)| ("--set", name));
        for (flag, name) in set.chain(self.options.load.iter().map(|(name, _)| ("--load", name))) {
            if self.names.symbols.find(name).and_then(|name| self.find(name)).is_none() {
                let near = crate::syntax::nearest(name, self.names.declared());
                let hint = near.map_or(String::new(), |near| format!("; did you mean {near}?"));
                return Err(Error::new(format!("{flag} names {name}, which the model does not declare{hint}")));
            }
        }
        Ok(())
    }

    /// Whether data from a file is for this entity to take. It is passed over where the command line overrides it.
    pub(super) fn takes_data(&mut self, id: EntityId, span: Span) -> Result<bool> {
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

    /// Checks waiting data against the entity's domain and restrictions, and makes it the entity's own.
    pub(super) fn settle(&mut self, id: EntityId) -> Result<()> {
        let Some(supply) = self.entities[id].pending.take() else { return Ok(()) };
        let settled = self.entry_set(id).and_then(|domain| match &*supply {
            Supply::Values(listed) => self.settle_values(id, &domain, listed),
            Supply::Sets(listed) => listed
                .values
                .iter()
                .enumerate()
                .try_for_each(|(at, given)| self.settle_set(id, listed.keys.member(at), given)),
            Supply::Table(table) => self.settle_table(id, &domain, table),
            Supply::Numbers(values, columns) => self.settle_numbers(id, &domain, values, *columns),
        });
        settled.inspect_err(|_| self.entities[id].pending = Some(supply))
    }

    fn settle_values(&mut self, id: EntityId, domain: &Set, listed: &Listed<(Atom, Span)>) -> Result<()> {
        let entries =
            || listed.values.iter().enumerate().map(|(at, &(value, span))| (listed.keys.member(at), value, span));
        for (key, value, span) in entries() {
            if !domain.contains(key) {
                return Err(self.no_such_entry(id, key, domain, span));
            }
            self.entities[id].given.set(key, value, domain);
        }
        // A restriction may compare an entry with the others, so all are in place first.
        entries().try_for_each(|(key, value, span)| self.check_value(id, key, value, span))
    }

    pub(super) fn settle_set(&mut self, id: EntityId, key: &[Atom], given: &GivenSet) -> Result<()> {
        self.locate(id, key, given.span)?;
        let set =
            self.admit_set(id, key, given.members.clone(), &|at| given.places.get(at).copied().unwrap_or(given.span))?;
        self.keep_set(id, key, set);
        Ok(())
    }

    pub(super) fn keep_set(&mut self, id: EntityId, key: &[Atom], set: Set) {
        let domain = self.known_domain(id).clone();
        self.entities[id].given_sets.set(key, Some(set), &domain);
    }

    fn settle_numbers(&mut self, id: EntityId, domain: &Set, values: &[Atom], columns: Option<usize>) -> Result<()> {
        let (name, span) = (self.name_of(id), self.entities[id].declaration.name_span);
        let width = domain.factors().last().map(Set::len);
        if values.len() != domain.len() || columns.is_some() && columns != width {
            let shape = if domain.dimension() == 0 {
                "is a scalar".to_owned()
            } else {
                format!("is indexed over {}", domain.describe(&self.names.symbols))
            };
            let rows = columns.map_or(String::new(), |columns| format!(" in rows of {columns}"));
            return Err(Error::at(
                span,
                format!("{name} {shape}, but is given {}{rows}", counted(values.len(), "value")),
            ));
        }
        if let Some(position) = values.iter().position(|value| value.to_f64().is_nan()) {
            return Err(Error::at(span, format!("{} is given NaN", self.entry_name(id, &domain.member(position)))));
        }
        self.entities[id].given = Store::over(domain.clone(), values.to_vec());
        self.check_values(id, domain, values.iter().copied().enumerate(), &|_| span)
    }

    /// Checks values by their position in the domain. `place` tells where the nth of them was given.
    pub(super) fn check_values(
        &mut self,
        id: EntityId,
        domain: &Set,
        values: impl Iterator<Item = (usize, Atom)>,
        place: &dyn Fn(usize) -> Span,
    ) -> Result<()> {
        let declaration = Arc::clone(&self.entities[id].declaration);
        for (nth, (position, value)) in values.enumerate() {
            if !self.plainly_allows(&declaration, value) {
                let key: Key = domain.member(position);
                self.check_value(id, &key, value, place(nth))?;
            }
        }
        Ok(())
    }
}
