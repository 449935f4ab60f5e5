//! The values of declared names: given, computed on demand and remembered, or traced as variables of a graph.

use std::sync::Arc;

use super::expression::set_as_value;
use super::machine::Part;
use super::{Evaluator, Role, Value};
use crate::graph::Expr;
use crate::model::catalog::{EntityId, plainly_allows};
use crate::model::values::limits::{MOST_ENTRIES, at_most};
use crate::model::values::{Array, Entries, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Expression, Form, Kind, Reference, Suffix};

impl Evaluator<'_> {
    #[inline]
    pub fn reference(&mut self, reference: &Reference, span: Span) -> Result<Value> {
        let id = self.catalog.entity_named(reference.name, span)?;
        if reference.subscripts.is_empty() {
            return self.whole(id, reference.suffix, span);
        }
        let key = self.key(&reference.subscripts)?;
        self.entry(id, &key, reference.suffix, span)
    }

    #[inline]
    pub fn entry(&mut self, id: EntityId, key: &[Atom], suffix: Option<Suffix>, span: Span) -> Result<Value> {
        let entity = &self.catalog.entities[id];
        match (entity.kind(), suffix) {
            (Kind::Param | Kind::Variable, None) if entity.declaration.indexing.is_none() && !key.is_empty() => {
                self.entry_of_vector(id, key, span)
            }
            (Kind::Variable, None) if self.traces_variables() => self.traced_variable(id, key, span),
            (Kind::Param, None) if self.role(id) != Role::Folded => self.traced_param(id, key, span),
            (Kind::Param | Kind::Variable, None) => self.stored(id, key, span),
            (Kind::Set, _) => Err(set_as_value(span)),
            _ => self.with_suffix(id, key, suffix, span),
        }
    }

    /// An entry of a name that has no indexing but is defined as a vector.
    fn entry_of_vector(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Value> {
        let Value::Array(array) = self.entry(id, &[], None, span)? else {
            return Err(self.catalog.no_such_entry(id, key, &Set::Unit, span));
        };
        let position =
            array.shape.position(key).ok_or_else(|| self.catalog.no_such_entry(id, key, &array.shape, span))?;
        Ok(Value::Scalar(array.entry(position)))
    }

    /// The value of a param or the present value of a variable; for a constraint, its dual.
    #[inline]
    pub fn stored(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Value> {
        let position = self.locate(id, key, span)?;
        let (entity, domain) = (&self.catalog.entities[id], self.catalog.known_domain(id));
        match entity.given.get_at(key, domain, position).or_else(|| entity.cache.values.get_at(key, domain, position)) {
            Some(&atom) => Ok(atom.into()),
            None => self.compute(id, key, span),
        }
    }

    #[inline(never)]
    fn compute(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Value> {
        let entity = &self.catalog.entities[id];
        if let Some(constant) = self.fallback(id) {
            return Ok(constant.into());
        }
        if entity.declaration.definition.is_none() && entity.declaration.default.is_none() {
            return Err(self.lacking(id, key, span));
        }
        let (value, written) = self.within(id, key, Part::Value, |model, declaration| {
            let formula =
                declaration.definition.as_ref().or(declaration.default.as_ref()).expect("one of them is there");
            model.own_entry(id, key, formula).map(|value| (value, formula.span))
        })?;
        self.catalog.watch_inputs(id);
        if !matches!(value, Value::Array(_)) {
            let atom = self.as_atom(&value, written)?;
            let cache = &mut self.catalog.entities[id].cache;
            cache.values.set(key, atom, cache.domain.as_ref().unwrap_or(&Set::Unit));
            self.check_value(id, key, atom, written)?;
        }
        Ok(value)
    }

    #[cold]
    fn lacking(&mut self, id: EntityId, key: &[Atom], span: Span) -> Error {
        self.machine.lacks_data = true;
        self.catalog.no_value(id, key, span)
    }

    /// The value of every entry without data, if that is one constant which needs no check.
    pub(super) fn fallback(&self, id: EntityId) -> Option<Atom> {
        let entity = &self.catalog.entities[id];
        let declaration = &*entity.declaration;
        let is_variable = declaration.kind == Kind::Variable;
        match (&declaration.definition, &declaration.default) {
            _ if !entity.data_default.is_missing() => Some(entity.data_default),
            (None, None) if is_variable => Some(Atom::number(0.0)),
            (Some(Expression { form: Form::Constant(atom), .. }), _)
            | (None, Some(Expression { form: Form::Constant(atom), .. })) => {
                Some(*atom).filter(|&atom| plainly_allows(declaration, atom))
            }
            _ => None,
        }
    }

    /// Evaluates part of a declaration inside its frame. If that gives a vector, each entry takes its own element.
    #[inline]
    pub fn own_entry(&mut self, id: EntityId, key: &[Atom], formula: &Expression) -> Result<Value> {
        if self.catalog.entities[id].declaration.has_arrays {
            self.own_element(id, key, formula)
        } else {
            self.evaluate(formula)
        }
    }

    fn own_element(&mut self, id: EntityId, key: &[Atom], formula: &Expression) -> Result<Value> {
        let array = match self.remembered_arrays().get(&formula.span) {
            Some(array) => Arc::clone(array),
            None => match self.evaluate(formula)? {
                Value::Array(array) if !formula.mentions(0..key.len()) => {
                    let shape =
                        if key.is_empty() { array.shape.clone() } else { self.catalog.known_domain(id).clone() };
                    let array = self.aligned(&array, &shape, formula.span)?;
                    self.remembered_arrays().insert(formula.span, Arc::clone(&array));
                    array
                }
                vector @ Value::Array(_) => return Err(self.not_a_number(&vector, formula.span)),
                scalar => return Ok(scalar),
            },
        };
        Ok(match array.shape.position(key) {
            Some(position) => Value::Scalar(array.entry(position)),
            None => Value::Array(array),
        })
    }

    /// A name without subscripts: a scalar, or all its entries.
    #[inline]
    pub fn whole(&mut self, id: EntityId, suffix: Option<Suffix>, span: Span) -> Result<Value> {
        let declaration = &self.catalog.entities[id].declaration;
        match declaration.kind {
            Kind::Param | Kind::Variable if declaration.indexing.is_none() => self.entry(id, &[], suffix, span),
            Kind::Set => Err(set_as_value(span)),
            _ => self.all_entries(id, suffix, span),
        }
    }

    #[inline(never)]
    fn all_entries(&mut self, id: EntityId, suffix: Option<Suffix>, span: Span) -> Result<Value> {
        let shape = self.entry_set(id)?;
        if shape.dimension() == 0 {
            return self.entry(id, &[], suffix, span);
        }
        let is_param =
            self.catalog.entities[id].kind() == Kind::Param && suffix.is_none() && self.role(id) == Role::Folded;
        if let Some(entries) = is_param.then(|| self.stored_entries(id, &shape)).flatten() {
            self.spend(shape.len().min(MOST_ENTRIES) / 16, span)?;
            return Ok(Array { shape, entries }.into());
        }
        at_most(shape.len(), MOST_ENTRIES, "entries", span)?;
        let mut terms = Vec::with_capacity(shape.len());
        for key in shape.members() {
            self.spend(1, span)?;
            let value = self.entry(id, &key, suffix, span)?;
            terms.push(self.as_scalar(&value, span)?);
        }
        Ok(Array::new(shape, terms).into())
    }

    /// A param's numbers straight from its data, if nothing has to be computed.
    fn stored_entries(&self, id: EntityId, shape: &Set) -> Option<Entries> {
        let (given, fallback) = (&self.catalog.entities[id].given, self.fallback(id));
        if let Some(atoms) = given.flat(shape) {
            let fill = fallback.unwrap_or(Atom::MISSING);
            let numbers: Vec<f64> =
                atoms.iter().map(|&atom| if atom.is_missing() { fill } else { atom }.to_f64()).collect();
            return (!numbers.iter().any(|number| number.is_nan())).then_some(Entries::Numbers(numbers));
        }
        let [rows, columns] = shape.factors() else { return None };
        if fallback != Some(Atom::number(0.0)) || rows.len().max(columns.len()) > MOST_ENTRIES {
            return None;
        }
        let inside = given.entries().filter_map(|(key, atom)| Some((shape.position(&key)?, atom)));
        let entries = inside
            .map(|(at, atom)| Some(((at / columns.len()) as u32, (at % columns.len()) as u32, atom.as_number()?)));
        entries.collect::<Option<_>>().map(Entries::Sparse)
    }

    pub fn set_reference(&mut self, reference: &Reference, span: Span) -> Result<Set> {
        let id = self.catalog.entity_named(reference.name, span)?;
        if self.catalog.entities[id].kind() != Kind::Set {
            let (name, noun) = (self.catalog.name_of(id), self.catalog.entities[id].kind().noun());
            return Err(Error::at(span, format!("expected a set, but {name} is a {noun}")));
        }
        let key = self.key(&reference.subscripts)?;
        self.stored_set(id, &key, span)
    }

    pub fn stored_set(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Set> {
        self.locate(id, key, span)?;
        let entity = &self.catalog.entities[id];
        if let Some(Some(set)) = entity.given_sets.get(key).or_else(|| entity.cache.sets.get(key)) {
            return Ok(set.clone());
        }
        let declaration = Arc::clone(&entity.declaration);
        let Some(formula) = declaration.definition.as_ref().or(declaration.default.as_ref()) else {
            return Err(self.lacking(id, key, span));
        };
        let set = self.within(id, key, Part::Value, |model, _| model.set(formula))?;
        let set = self.admit_set(id, key, set, &|_| formula.span)?;
        self.catalog.watch_inputs(id);
        let cache = &mut self.catalog.entities[id].cache;
        cache.sets.set(key, Some(set.clone()), cache.domain.as_ref().unwrap_or(&Set::Unit));
        Ok(set)
    }

    /// An objective's expression, or a defined variable's.
    pub fn formula(&mut self, id: EntityId, key: &[Atom]) -> Result<Value> {
        self.within(id, key, Part::Formula, |model, declaration| {
            let own = match &declaration.definition {
                Some(formula) if declaration.kind != Kind::Objective => return model.own_entry(id, key, formula),
                Some(formula) => model.scalar(formula)?,
                None => Expr::constant(0.0),
            };
            let span = declaration.name_span;
            let later =
                if declaration.awaits_columns() { Expr::constant(0.0) } else { model.terms_to_come(id, key, span)? };
            Ok(Value::Scalar(if later == Expr::constant(0.0) { own } else { model.graph.sum(&[own, later], span) }))
        })
    }
}
