//! Evaluates set expressions, membership, and the functions of sets.

use super::{Evaluator, Value};
use crate::model::values::limits::{MOST_ENTRIES, MOST_STEPS, at_most};
use crate::model::values::{List, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{
    Atom, Builtin, Expression, Form, Indexing, Link, Operator, Precedence, Reduction, SetFunction, counted,
};

impl Evaluator<'_> {
    pub fn set(&mut self, expression: &Expression) -> Result<Set> {
        let span = expression.span;
        if self.machine.stack.is_low() {
            return self.deeper(span, |model| model.set(expression));
        }
        match &expression.form {
            Form::Reference(reference) => self.set_reference(reference, span),
            Form::Range(parts) => self.range(parts, span),
            Form::Indexing(indexing) => self.members(indexing),
            Form::Members(members) => {
                let mut list = None;
                members.iter().try_for_each(|member| self.add_member(&mut list, member))?;
                Ok(list.unwrap_or_else(|| List::new(1)).into())
            }
            Form::Chain(Precedence::Cross, links) => {
                links.iter().map(|link| self.set(&link.operand)).collect::<Result<_>>().map(Set::product)
            }
            Form::Chain(Precedence::Union | Precedence::Intersection, links) => {
                let first = self.set(&links[0].operand)?;
                links[1..].iter().try_fold(first, |left, link| self.operate(left, link.operator, &link.operand))
            }
            Form::Iterated(reduction @ (Reduction::SetOf | Reduction::Union | Reduction::Intersection), over, body) => {
                self.iterated_set(*reduction, over, body, span)
            }
            Form::If(parts) => match parts.get(if self.holds(&parts[0])? { 1 } else { 2 }) {
                Some(branch) => self.set(branch),
                None => Ok(List::new(1).into()),
            },
            Form::SetOfDummy(set) => {
                // The set's own dummies share slots with those that came into scope after it.
                let live = self.machine.dummies.split_off(self.machine.base);
                self.machine.dummies.extend_from_slice(&live);
                let set = self.set(set);
                self.machine.dummies[self.machine.base..][..live.len()].copy_from_slice(&live);
                set
            }
            Form::Interval { .. } | Form::Builtin(Builtin::Reals | Builtin::Integers | Builtin::Strings, ..) => {
                Err(Error::at(span, "an interval can be tested with `in`, but its members cannot be listed"))
            }
            _ => Err(Error::at(span, "expected a set here").with_help("a set of one member is written {member}")),
        }
    }

    fn range(&mut self, parts: &[Expression], span: Span) -> Result<Set> {
        /// Keeps the last member of `0..0.3 by 0.1`, which rounding puts a hair beyond the end.
        const SLACK: f64 = 4.0 * f64::EPSILON;
        let (first, last) = (self.number(&parts[0])?, self.number(&parts[1])?);
        let step = parts.get(2).map_or(Ok(1.0), |step| self.number(step))?;
        if step == 0.0 || !step.is_finite() || !first.is_finite() {
            return Err(Error::at(span, "a range needs a finite first member and a finite step other than 0"));
        }
        let steps = (last - first) / step;
        let count = (if step.fract() == 0.0 { steps } else { steps * (1.0 + SLACK) }).floor() + 1.0;
        Ok(Set::Range { first, step, count: count as usize })
    }

    fn add_member(&mut self, list: &mut Option<List>, member: &Expression) -> Result<()> {
        let key = self.tuple(member)?;
        let list = list.get_or_insert_with(|| List::new(key.len()));
        if list.len() > 0 && list.member(0).len() != key.len() {
            return Err(mismatch(list.member(0).len(), key.len(), member.span));
        }
        list.insert(&key);
        at_most(list.len(), MOST_ENTRIES / key.len(), "or more members", member.span)
    }

    fn iterated_set(&mut self, reduction: Reduction, over: &Indexing, body: &Expression, span: Span) -> Result<Set> {
        if reduction == Reduction::SetOf && over.condition.is_none() && over.items.iter().all(|item| !item.dependent) {
            let width = if let Form::Tuple(parts) = &body.form { parts.len().max(1) } else { 1 };
            at_most(self.members(over)?.len(), MOST_ENTRIES / width, "members to go through", over.span)?;
        }
        let (mut list, mut result) = (None, None);
        let operator = if reduction == Reduction::Union { Operator::Union } else { Operator::Intersection };
        self.for_each(over, &mut |model| {
            match result.take() {
                _ if reduction == Reduction::SetOf => model.add_member(&mut list, body)?,
                Some(so_far) => result = Some(model.operate(so_far, operator, body)?),
                None => result = Some(model.set(body)?),
            }
            Ok(true)
        })?;
        match result.or(list.map(Set::from)) {
            None if reduction == Reduction::Intersection => Err(Error::at(span, "this intersects no sets at all")),
            set => Ok(set.unwrap_or_else(|| List::new(1).into())),
        }
    }

    fn operate(&mut self, left: Set, operator: Operator, operand: &Expression) -> Result<Set> {
        if operator == Operator::Intersection && is_interval(operand) {
            return self.keep(&left, operand.span, |model, member| model.contains(operand, member));
        }
        let right = self.set(operand)?;
        self.operate_on(left, operator, right, operand.span)
    }

    pub fn operate_on(&mut self, left: Set, operator: Operator, right: Set, span: Span) -> Result<Set> {
        if left.len() > 0 && right.len() > 0 && left.dimension() != right.dimension() {
            return Err(mismatch(left.dimension(), right.dimension(), span));
        }
        match operator {
            Operator::Union if left.len() == 0 => Ok(right),
            Operator::Union => {
                let count = left.len().saturating_add(right.len());
                at_most(count, MOST_ENTRIES / left.dimension().max(1), "members", span)?;
                self.spend(right.len(), span)?;
                let mut list = left.into_list();
                right.members().for_each(|member| _ = list.insert(&member));
                Ok(list.into())
            }
            Operator::SymmetricDifference => {
                let only_right = self.operate_on(right.clone(), Operator::Difference, left.clone(), span)?;
                let only_left = self.operate_on(left, Operator::Difference, right, span)?;
                self.operate_on(only_left, Operator::Union, only_right, span)
            }
            _ => self.keep(&left, span, |_, member| Ok(right.contains(member) == (operator == Operator::Intersection))),
        }
    }

    fn keep(&mut self, set: &Set, span: Span, mut test: impl FnMut(&mut Self, &[Atom]) -> Result<bool>) -> Result<Set> {
        at_most(set.len(), MOST_ENTRIES / set.dimension().max(1), "members", span)?;
        self.spend(set.len(), span)?;
        let mut list = List::new(set.dimension());
        for member in set.members() {
            if test(self, &member)? {
                list.push(&member);
            }
        }
        Ok(list.into())
    }

    /// Tests membership without writing out unions, differences or intervals.
    pub fn contains(&mut self, set: &Expression, key: &[Atom]) -> Result<bool> {
        if self.machine.stack.is_low() {
            return self.deeper(set.span, |model| model.contains(set, key));
        }
        match (&set.form, key) {
            (Form::Chain(Precedence::Union | Precedence::Intersection, links), _) => {
                links.iter().try_fold(false, |is_in, Link { operator, operand }| match (operator, is_in) {
                    (Operator::Union, true) | (Operator::Difference | Operator::Intersection, false) => Ok(is_in),
                    (Operator::Difference | Operator::SymmetricDifference, true) => Ok(!self.contains(operand, key)?),
                    _ => self.contains(operand, key),
                })
            }
            (Form::Members(members), _) => {
                members.iter().try_fold(false, |is_in, member| Ok(is_in || self.tuple(member)?[..] == *key))
            }
            (Form::Interval { ends, open, integer }, &[atom]) => {
                let (low, value, high) = (self.number(&ends[0])?, atom.to_f64(), self.number(&ends[1])?);
                let is_inside =
                    (low < value || low == value && !open[0]) && (value < high || value == high && !open[1]);
                Ok(is_inside && (!integer || value.fract() == 0.0))
            }
            (Form::Builtin(Builtin::Reals, ..), &[atom]) => Ok(atom.as_number().is_some()),
            (Form::Builtin(Builtin::Integers, ..), &[atom]) => Ok(atom.to_f64().fract() == 0.0),
            (Form::Builtin(Builtin::Strings, ..), &[_]) => Ok(true),
            _ => match self.set(set)? {
                found if found.len() > 0 && found.dimension() != key.len() => {
                    Err(mismatch(found.dimension(), key.len(), set.span))
                }
                found => Ok(found.contains(key)),
            },
        }
    }

    /// The position of the first member of `set` that `superset` lacks.
    pub fn first_outside(&mut self, set: &Set, superset: &Expression) -> Result<Option<usize>> {
        at_most(set.len(), MOST_STEPS, "members to run through", superset.span)?;
        if set.len() == 0 {
            return Ok(None);
        }
        if is_interval(superset) {
            let mut outside = (0..set.len()).map(|at| Ok((!self.contains(superset, &set.member(at))?).then_some(at)));
            return outside.find_map(Result::transpose).transpose();
        }
        let superset = self.set(superset)?;
        Ok(set.members().position(|member| !superset.contains(&member)))
    }

    pub fn membership(&mut self, links: &[Link]) -> Result<bool> {
        let (left, right) = (&links[0].operand, &links[1].operand);
        if let Operator::In { negated } = links[1].operator {
            let key = self.tuple(left)?;
            return Ok(self.contains(right, &key)? != negated);
        }
        let subset = self.set(left)?;
        Ok(self.first_outside(&subset, right)?.is_none() == (links[1].operator == Operator::Within { negated: false }))
    }

    pub fn set_function(&mut self, function: SetFunction, arguments: &[Expression], span: Span) -> Result<Value> {
        let written = &arguments[arguments.len().min(2) - 1];
        let set = self.set(written)?;
        let count = set.len().min(i64::MAX as usize) as i64;
        let index = match function {
            SetFunction::Card => return Ok(Value::number(set.len() as f64)),
            SetFunction::Arity => return Ok(Value::number(set.dimension() as f64)),
            _ if count > 0 && set.dimension() != 1 => return Err(mismatch(set.dimension(), 1, written.span)),
            SetFunction::First => 0,
            SetFunction::Last => count - 1,
            SetFunction::Member => self.whole_number(&arguments[0])?.saturating_sub(1),
            SetFunction::Ord { or_zero } => {
                let position = self.position_in(&set, &arguments[0], or_zero)?;
                return Ok(Value::number((position + 1) as f64));
            }
            SetFunction::Step { forward, wraps } => {
                let steps = arguments.get(2).map_or(Ok(1), |steps| self.whole_number(steps))?;
                let from = self.position_in(&set, &arguments[0], false)?;
                let index = if forward { from.saturating_add(steps) } else { from.saturating_sub(steps) };
                if wraps || self.is_circular(written) { index.rem_euclid(count) } else { index }
            }
        };
        if (0..count).contains(&index) {
            return Ok(set.member(index as usize)[0].into());
        }
        let (place, set) = (index.saturating_add(1), set.describe(&self.catalog.names.symbols));
        let error = Error::at(span, format!("there is no member number {place} in {set}"));
        Err(match function {
            SetFunction::Step { .. } => {
                error.with_help("leave out the first or last member, or declare the set `circular`")
            }
            _ => error,
        })
    }

    /// Counted from 0; -1 for a stranger, if that is allowed.
    fn position_in(&mut self, set: &Set, member: &Expression, allow_strangers: bool) -> Result<i64> {
        let atom = self.atom(member)?;
        set.position(&[atom]).map(|position| position as i64).or(allow_strangers.then_some(-1)).ok_or_else(|| {
            let symbols = &self.catalog.names.symbols;
            Error::at(member.span, format!("{} is not in {}", symbols.quoted(atom), set.describe(symbols)))
        })
    }

    fn is_circular(&self, set: &Expression) -> bool {
        match &set.form {
            Form::SetOfDummy(set) => self.is_circular(set),
            Form::Reference(reference) => self.catalog.find(reference.name).is_some_and(|id| {
                self.catalog.entities[id].declaration.order.as_ref().is_some_and(|order| order.circular)
            }),
            _ => false,
        }
    }
}

pub fn is_interval(set: &Expression) -> bool {
    let mut found = false;
    set.walk(|part| {
        found |=
            matches!(part.form, Form::Interval { .. }) || matches!(part.form, Form::Builtin(name, ..) if name.is_set())
    });
    found
}

pub fn mismatch(expected: usize, found: usize, span: Span) -> Error {
    Error::at(span, format!("members with {} do not go with members with {found}", counted(expected, "component")))
}
