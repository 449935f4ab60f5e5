//! Enforces what declarations and `check` statements say of the data.

use std::sync::Arc;

use super::machine::Part;
use super::set_algebra::{is_interval, mismatch};
use super::{Evaluator, Value};
use crate::model::catalog::{EntityId, broken_type, plainly_allows};
use crate::model::values::limits::{MOST_ENTRIES, at_most};
use crate::model::values::{Key, List, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Expression, Form, Kind, Link, Operator, Order, Precedence, Values};

impl Evaluator<'_> {
    /// Checks one value of a param, or that a variable's is a number. `span` is where the value was given.
    pub fn check_value(&mut self, id: EntityId, key: &[Atom], value: Atom, span: Span) -> Result<()> {
        let declaration = &self.catalog.entities[id].declaration;
        if plainly_allows(declaration, value) {
            return Ok(());
        }
        let values = if declaration.kind == Kind::Param { declaration.values } else { Values::Real };
        let requirement = match broken_type(values, value) {
            Some(requirement) => Some(requirement.to_owned()),
            None => self.within(id, key, Part::Restrictions, |model, declaration| {
                let mut broken =
                    declaration.restrictions.iter().map(|link| model.broken_restriction(id, key, value, link));
                broken.find_map(Result::transpose).transpose()
            })?,
        };
        requirement.map_or(Ok(()), |requirement| Err(self.catalog.wrong_value(id, key, value, &requirement, span)))
    }

    fn broken_restriction(&mut self, id: EntityId, key: &[Atom], value: Atom, link: &Link) -> Result<Option<String>> {
        let written = |model: &Self| model.catalog.sources.text(link.operand.span).unwrap_or_default().to_owned();
        let Operator::Compare(relation) = link.operator else {
            return Ok((!self.contains(&link.operand, &[value])?).then(|| format!("in {}", written(self))));
        };
        let (bound, span) = (self.own_entry(id, key, &link.operand)?, link.operand.span);
        if self.compare(relation, &value.into(), &bound, span)?.coefficient != 0.0 {
            return Ok(None);
        }
        let shown = self.catalog.names.symbols.quoted(self.as_atom(&bound, span)?);
        Ok(Some(match link.operand.form {
            Form::Constant(_) => format!("{} {shown}", relation.sign()),
            _ => format!("{} {}, which is {shown}", relation.sign(), written(self)),
        }))
    }

    /// Checks the members of a set against its declaration, and puts them in its declared order.
    /// `place` tells where the member at a position was given.
    pub fn admit_set(&mut self, id: EntityId, key: &[Atom], set: Set, place: &dyn Fn(usize) -> Span) -> Result<Set> {
        let declaration = Arc::clone(&self.catalog.entities[id].declaration);
        if set.len() == 0 {
            return Ok(List::new(declaration.dimension).into());
        }
        if set.dimension() != declaration.dimension {
            return Err(mismatch(declaration.dimension, set.dimension(), place(0)).with_help(format!(
                "declare {} with `dimen {}`",
                self.catalog.name_of(id),
                set.dimension()
            )));
        }
        let order = declaration.order.as_deref();
        let supersets = declaration.restrictions.iter().map(|link| &link.operand);
        for superset in supersets.chain(order.and_then(|order| order.by.as_ref())) {
            let outside = self.within(id, key, Part::Restrictions, |model, _| model.first_outside(&set, superset))?;
            if let Some(position) = outside {
                let (member, name) =
                    (self.catalog.names.symbols.member(&set.member(position)), self.catalog.entry_name(id, key));
                let superset = self.catalog.sources.text(superset.span).unwrap_or_default();
                return Err(Error::at(
                    place(position),
                    format!("{member} cannot be in {name}, since it is not in {superset}"),
                ));
            }
        }
        match order {
            Some(Order { by: Some(by), reversed, .. }) => {
                self.within(id, key, Part::Restrictions, |model, _| model.ordered_by(&set, by, *reversed))
            }
            _ => Ok(set),
        }
    }

    fn ordered_by(&mut self, set: &Set, by: &Expression, reversed: bool) -> Result<Set> {
        at_most(set.len(), MOST_ENTRIES / 8, "members to sort", by.span)?;
        let mut members: Vec<Key> = set.members().collect();
        if is_interval(by) {
            members.sort_by(|a, b| self.catalog.names.symbols.compare(a[0], b[0]));
        } else {
            let superset = self.set(by)?;
            members.sort_by_cached_key(|member| superset.position(member));
        }
        if reversed {
            members.reverse();
        }
        let mut list = List::new(set.dimension());
        members.iter().for_each(|member| list.push(member));
        Ok(list.into())
    }

    /// Checks all data, also what nothing uses, and runs the `check` statements.
    pub fn check_all(&mut self) -> Result<()> {
        self.check_columns()?;
        for id in 0..self.catalog.entities.len() {
            let entity = &self.catalog.entities[id];
            let declaration = &entity.declaration;
            let is_restricted = !declaration.restrictions.is_empty() || declaration.values != Values::Real;
            let depends_on_others = declaration.uses.len() > declaration.domain_uses;
            let result = match declaration.kind {
                _ if !entity.pending.is_empty() => self.prepare(id),
                Kind::Param | Kind::Set if is_restricted && (depends_on_others || declaration.definition.is_some()) => {
                    self.check_again(id)
                }
                _ => Ok(()),
            };
            self.unless_data_lacks(result)?;
        }
        self.catalog.checks.clone().iter().try_for_each(|check| self.run_check(check))
    }

    /// What cannot be checked for lack of data is reported when, and if, something needs it.
    pub fn unless_data_lacks(&mut self, result: Result<()>) -> Result<()> {
        if !std::mem::take(&mut self.machine.lacks_data) {
            return result;
        }
        self.machine.forget_error();
        Ok(())
    }

    /// A restriction may mention params that have changed since the value was given.
    fn check_again(&mut self, id: EntityId) -> Result<()> {
        let (domain, entity) = (self.domain(id)?, self.catalog.entities[id].clone());
        let span = entity.declaration.name_span;
        for (key, &value) in entity.given.entries().filter(|(key, _)| domain.contains(key)) {
            self.check_value(id, &key, value, span)?;
        }
        for (key, set) in entity.given_sets.entries().filter(|(key, _)| domain.contains(key)) {
            set.clone().map(|set| self.admit_set(id, &key, set, &|_| span)).transpose()?;
        }
        if entity.declaration.definition.is_some() && domain.len() <= MOST_ENTRIES {
            for key in domain.members() {
                match entity.kind() {
                    Kind::Set => _ = self.stored_set(id, &key, span)?,
                    _ => _ = self.stored(id, &key, span)?,
                }
            }
        }
        Ok(())
    }

    fn run_check(&mut self, check: &Declaration) -> Result<()> {
        let Some(condition) = &check.definition else { return Ok(()) };
        let mut test = |model: &mut Evaluator<'_>| match model.holds(condition)? {
            true => Ok(true),
            false => Err(Error::at(condition.span, format!("this check fails{}", model.compared_values(condition)?))),
        };
        self.apart(|model| model.for_each_or_once(check.indexing.as_deref(), &mut test))
    }

    /// `: 7 <= 5 is false`, if the condition is a comparison.
    fn compared_values(&mut self, condition: &Expression) -> Result<String> {
        let Form::Chain(Precedence::Comparison, links) = &condition.form else { return Ok(String::new()) };
        let mut text = String::from(":");
        for Link { operator, operand } in links {
            let value: Value = self.evaluate(operand)?;
            let sign = if let Operator::Compare(relation) = operator {
                format!(" {}", relation.sign())
            } else {
                String::new()
            };
            text += &format!("{sign} {}", self.catalog.names.symbols.quoted(self.as_atom(&value, operand.span)?));
        }
        Ok(text + " is false")
    }
}
