//! Suffixes such as `.lb` and `.dual`, and the built-in names that describe the model and its last solve.

use super::tracing::rows::Sides;
use super::{Evaluator, Value};
use crate::model::catalog::{Entity, EntityId};
use crate::model::values::limits::{MOST_ENTRIES, at_most};
use crate::model::values::{Array, Key, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Builtin, Expression, Kind, Suffix, Symbol};

impl Evaluator<'_> {
    /// An entry with a suffix, or of an objective or a constraint. The bare name of a constraint means its dual.
    pub fn with_suffix(&mut self, id: EntityId, key: &[Atom], suffix: Option<Suffix>, span: Span) -> Result<Value> {
        let entries = self.entry_set(id)?;
        if !entries.contains(key) {
            return Err(self.catalog.no_such_entry(id, key, &entries, span));
        }
        let entity = &self.catalog.entities[id];
        match (entity.kind(), suffix) {
            (Kind::Objective, None) => self.formula(id, key),
            (Kind::Objective, Some(Suffix::Value)) => self.untraced(|model| model.formula(id, key)),
            (Kind::Objective, Some(Suffix::Result)) => self.builtin(Builtin::SolveResult, &[], None, span),
            (Kind::Variable, Some(Suffix::Value)) => self.stored(id, key, span),
            (Kind::Param, _) => {
                Err(Error::at(span, format!("{} is a param, so it has no suffixes", self.catalog.name_of(id))))
            }
            (_, Some(Suffix::Declared(name))) => self.declared_suffix(id, key, name),
            (_, Some(Suffix::Status)) => {
                let word = status_word(entity, key);
                Ok(Value::Text(self.catalog.names.symbols.intern(word)))
            }
            (_, Some(Suffix::BasisStatus)) => Ok(Value::Text(self.catalog.names.symbols.intern("none"))),
            (Kind::Constraint, None) => self.multiplier(id, key).map(Value::number),
            (Kind::Variable | Kind::Constraint, Some(suffix)) if suffix != Suffix::Result => {
                self.sided_suffix(id, key, suffix, span).map(Value::number)
            }
            (kind, _) => Err(Error::at(
                span,
                format!("this suffix does not apply to the {} {}", kind.noun(), self.catalog.name_of(id)),
            )),
        }
    }

    pub fn declared_suffix(&mut self, id: EntityId, key: &[Atom], name: Symbol) -> Result<Value> {
        let entity = &self.catalog.entities[id];
        let store = entity.suffixes.iter().find(|(known, _)| *known == name);
        if let Some(&given) = store.and_then(|(_, store)| store.get(key)) {
            return Ok(given.into());
        }
        let Some(phrase) = entity.declaration.suffixes.iter().position(|(known, _)| *known == name) else {
            return Ok(Value::number(0.0));
        };
        self.within(id, &key[..entity.declaration.arity()], super::machine::Part::Restrictions, |model, declaration| {
            model.evaluate(&declaration.suffixes[phrase].1)
        })
    }

    /// The dual of a row or the reduced cost of a variable.
    pub fn multiplier(&mut self, id: EntityId, key: &[Atom]) -> Result<f64> {
        let entity = &self.catalog.entities[id];
        let store = if entity.kind() == Kind::Variable { &entity.reduced_costs } else { &entity.given };
        match (store.get(key), &entity.declaration.default, entity.kind()) {
            (Some(atom), ..) => Ok(atom.to_f64()),
            (None, Some(_), Kind::Constraint) => {
                let member = &key[..entity.declaration.arity()];
                self.within(id, member, super::machine::Part::Value, |model, declaration| {
                    declaration.default.as_ref().map_or(Ok(0.0), |start| model.number(start))
                })
            }
            _ => Ok(0.0),
        }
    }

    fn sided_suffix(&mut self, id: EntityId, key: &[Atom], suffix: Suffix, span: Span) -> Result<f64> {
        if suffix == Suffix::Dual {
            return self.multiplier(id, key);
        }
        let Sides { lower, body, upper } = match (self.catalog.entities[id].kind(), suffix) {
            (Kind::Constraint, _) => self.row_values(id, key, span)?,
            _ => {
                let (lower, upper) = self.bounds(id, key)?;
                // A start may be written in terms of the bounds, so these must not need the value.
                let is_bound = matches!(suffix, Suffix::Lower | Suffix::Upper);
                let value = if is_bound { Value::number(0.0) } else { self.stored(id, key, span)? };
                Sides { lower, body: self.as_number(&value, span)?, upper }
            }
        };
        Ok(match suffix {
            Suffix::Lower => lower,
            Suffix::Upper => upper,
            Suffix::LowerSlack => body - lower,
            Suffix::UpperSlack => upper - body,
            Suffix::Slack => (body - lower).min(upper - body),
            Suffix::LowerDual | Suffix::UpperDual
                if (body - lower <= upper - body) == (suffix == Suffix::LowerDual) =>
            {
                self.multiplier(id, key)?
            }
            Suffix::LowerDual | Suffix::UpperDual => 0.0,
            _ => body,
        })
    }

    pub fn builtin(
        &mut self,
        builtin: Builtin,
        subscripts: &[Expression],
        suffix: Option<Suffix>,
        span: Span,
    ) -> Result<Value> {
        if let (Builtin::ToCome, Some(row)) = (builtin, self.owner()) {
            let key = self.key(subscripts)?;
            return self.terms_to_come(row, &key, span).map(Value::Scalar);
        }
        let last = &self.catalog.last_solve;
        Ok(match (builtin, subscripts) {
            (Builtin::Entry(kind), []) => {
                let count = self.count_entries(kind)?;
                at_most(count, MOST_ENTRIES, "entries", span)?;
                let terms = (1..=count).map(|number| {
                    let (id, key) = self.numbered_entry(kind, number as i64, span)?;
                    let value = self.entry(id, &key, suffix, span)?;
                    self.as_scalar(&value, span)
                });
                Array::new(Set::counting(count), terms.collect::<Result<_>>()?).into()
            }
            (Builtin::Entry(kind) | Builtin::EntryName(kind), [number]) => {
                let number = self.whole_number(number)?;
                self.numbered_value(builtin, kind, number, suffix, span)?
            }
            (Builtin::EntryName(_), _) | (_, [_, ..]) => {
                return Err(Error::at(span, "this has the wrong number of subscripts"));
            }
            (Builtin::Count(kind), _) => Value::number(self.count_entries(kind)? as f64),
            (Builtin::SolveResult, _) => Value::Text(self.catalog.names.symbols.intern(last.result_word())),
            (Builtin::SolveMessage, _) => Value::Text(self.catalog.names.symbols.intern(&last.message)),
            (Builtin::SolveResultNumber, _) => Value::number(last.code.map_or(-1.0, f64::from)),
            (Builtin::SolveExitCode, _) => Value::number(last.code.map_or(-1.0, |_| 0.0)),
            (Builtin::SolveTime, _) => Value::number(last.seconds),
            (Builtin::TotalSolveTime, _) => Value::number(last.total_seconds),
            _ => Value::number(self.catalog.seconds_outside_solves()),
        })
    }

    /// `_var[number]` or `_varname[number]`, and their like.
    pub fn numbered_value(
        &mut self,
        builtin: Builtin,
        kind: Kind,
        number: i64,
        suffix: Option<Suffix>,
        span: Span,
    ) -> Result<Value> {
        let (id, key) = self.numbered_entry(kind, number, span)?;
        match builtin {
            Builtin::EntryName(_) => self.new_text(&self.catalog.entry_name(id, &key), span),
            _ => self.entry(id, &key, suffix, span),
        }
    }

    /// Each entity of a kind, with the number of entries up to its end.
    fn numbering(&mut self, kind: Kind) -> Result<&[(EntityId, usize)]> {
        if self.results().numbering.as_ref().is_none_or(|known| known.0 != kind) {
            let (mut ends, mut count) = (Vec::new(), 0_usize);
            for id in 0..self.catalog.entities.len() {
                if self.catalog.entities[id].kind() == kind {
                    count = count.saturating_add(self.entry_set(id)?.len());
                    ends.push((id, count));
                }
            }
            self.results().numbering = Some((kind, ends));
        }
        Ok(self.results().numbering.as_ref().map_or(&[], |known| &known.1))
    }

    pub fn count_entries(&mut self, kind: Kind) -> Result<usize> {
        Ok(self.numbering(kind)?.last().map_or(0, |last| last.1))
    }

    /// The entry with this number, counted from 1 through all entities of a kind.
    pub fn numbered_entry(&mut self, kind: Kind, number: i64, span: Span) -> Result<(EntityId, Key)> {
        let ends = self.numbering(kind)?;
        let found = ends.get(ends.partition_point(|&(_, end)| (end as i64) < number)).filter(|_| number >= 1);
        let &(id, end) =
            found.ok_or_else(|| Error::at(span, format!("there is no {} number {number}", kind.noun())))?;
        let entries = self.entry_set(id)?;
        Ok((id, entries.member(entries.len() + number as usize - 1 - end)))
    }
}

fn status_word(entity: &Entity, key: &[Atom]) -> &'static str {
    match entity.kind() {
        Kind::Variable if !entity.is_decision() => "sub",
        Kind::Variable if entity.holds(key) => "fix",
        _ if entity.holds(key) => "drop",
        _ => "in",
    }
}
