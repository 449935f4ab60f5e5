//! Constraints as rows: which side is the body, and what the bounds are.

use std::sync::Arc;

use super::Interpreter;
use super::entity::EntityId;
use super::evaluate::Value;
use super::machine::Part;
use super::set::{Key, Set};
use crate::graph::{Expr, Point};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Expression, Form, Kind, Operator, Relation, Values};

/// `lower <= body <= upper`
#[derive(Clone, Copy, Debug)]
pub(super) struct Sides<Body> {
    pub lower: f64,
    pub body: Body,
    pub upper: f64,
}

/// The rows of one member of a constraint at the present point: one, or many in vector notation.
pub(super) struct RowValues {
    entity: EntityId,
    key: Key,
    shape: Set,
    rows: Vec<Sides<f64>>,
}

impl Interpreter {
    /// Traces one member of a constraint, adds its rows to `rows`, and returns the set that indexes them.
    pub(super) fn trace_rows(&mut self, id: EntityId, key: &[Atom], rows: &mut Vec<Sides<Expr>>) -> Result<Set> {
        self.within(id, key, Part::Formula, |model, declaration| model.relation(declaration, rows))
    }

    fn relation(&mut self, declaration: &Declaration, rows: &mut Vec<Sides<Expr>>) -> Result<Set> {
        let Some((Form::Chain(_, links), span)) =
            declaration.definition.as_ref().map(|whole| (&whole.form, whole.span))
        else {
            unreachable!("the parser admits only relations as constraints")
        };
        let Operator::Compare(relation) = links[1].operator else { unreachable!("a relation holds comparisons") };
        let (left, right) = (self.evaluate(&links[0].operand)?, self.evaluate(&links[1].operand)?);
        let Some(third) = links.get(2) else {
            let (shape, [left, right]) = self.broadcast([&left, &right], span)?;
            rows.extend((0..shape.len()).map(|at| self.two_sides(left.entry(at), relation, right.entry(at), span)));
            return Ok(shape);
        };
        let last = self.evaluate(&third.operand)?;
        let (shape, [first, body, last]) = self.broadcast([&left, &right, &last], span)?;
        for at in 0..shape.len() {
            let ends = [(first.entry(at), &links[0]), (last.entry(at), third)].map(|(end, link)| {
                end.as_constant().ok_or_else(|| {
                    Error::at(link.operand.span, "only the middle of a double inequality may hold variables")
                        .with_help("write it as two constraints")
                })
            });
            let [lower, upper] = if relation == Relation::AtMost { ends } else { [ends[1].clone(), ends[0].clone()] };
            rows.push(Sides { lower: lower?, body: body.entry(at), upper: upper? });
        }
        Ok(shape)
    }

    /// Adds a row between these bounds for a scalar or for each entry of a vector, and returns what indexes them.
    pub(super) fn rows_of(
        &mut self,
        value: &Value,
        (lower, upper): (f64, f64),
        span: Span,
        rows: &mut Vec<Sides<Expr>>,
    ) -> Result<Set> {
        let (shape, [body]) = self.broadcast([value], span)?;
        rows.extend((0..shape.len()).map(|at| Sides { lower, body: body.entry(at), upper }));
        Ok(shape)
    }

    fn two_sides(&mut self, left: Expr, relation: Relation, right: Expr, span: Span) -> Sides<Expr> {
        let (body, relation, bound) = match (left.as_constant(), right.as_constant()) {
            (_, Some(bound)) => (left, relation, bound),
            (Some(bound), None) => (right, relation.mirrored(), bound),
            (None, None) => (self.graph.difference(left, right, span), relation, 0.0),
        };
        let lower = if relation == Relation::AtMost { f64::NEG_INFINITY } else { bound };
        Sides { lower, body, upper: if relation == Relation::AtLeast { f64::INFINITY } else { bound } }
    }

    /// The set that indexes an entity's entries: its domain, times the vector's in a constraint that relates vectors.
    pub(super) fn entry_set(&mut self, id: EntityId) -> Result<Set> {
        let (domain, entity) = (self.domain(id)?, &self.entities[id]);
        if entity.kind() != Kind::Constraint || !entity.declaration.has_arrays || domain.len() == 0 {
            return Ok(domain);
        }
        if let Some(rows) = &entity.cache.rows {
            return Ok(rows.clone());
        }
        let shape = self.trace(|model| model.trace_rows(id, &domain.member(0), &mut Vec::new()))?.result;
        self.watch_inputs(id);
        Ok(self.entities[id].cache.rows.insert(Set::product(vec![domain, shape])).clone())
    }

    /// A row at the present point. The key must be in the constraint's [`Self::entry_set`].
    pub(super) fn row_values(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Sides<f64>> {
        let (member, element) = key.split_at(self.entities[id].declaration.arity());
        let known = self.machine.last_rows.clone().filter(|last| last.entity == id && last.key[..] == *member);
        let values = match known {
            Some(values) => values,
            None => Arc::new(self.evaluate_rows(id, member, span)?),
        };
        self.machine.last_rows = Some(Arc::clone(&values));
        let position =
            values.shape.position(element).ok_or_else(|| self.no_such_entry(id, key, &values.shape, span))?;
        Ok(values.rows[position])
    }

    /// Only a trace can tell which side holds the variables.
    fn evaluate_rows(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<RowValues> {
        let mut traced = Vec::new();
        let trace = self.trace(|model| model.trace_rows(id, key, &mut traced))?;
        let point = Point::new(&trace.graph, &self.values_of(&trace.variables, span)?);
        let rows = traced.iter().map(|&Sides { lower, body, upper }| Sides {
            lower,
            body: body.coefficient * point.value(body.node),
            upper,
        });
        Ok(RowValues { entity: id, key: key.into(), shape: trace.result, rows: rows.collect() })
    }

    /// A variable's declared bounds.
    pub(super) fn bounds(&mut self, id: EntityId, key: &[Atom]) -> Result<(f64, f64)> {
        let is_binary = self.entities[id].declaration.values == Values::Binary;
        let (mut lower, mut upper) = if is_binary { (0.0, 1.0) } else { (f64::NEG_INFINITY, f64::INFINITY) };
        if self.entities[id].declaration.restrictions.is_empty() {
            return Ok((lower, upper));
        }
        self.within(id, key, Part::Restrictions, |model, declaration| {
            for link in &declaration.restrictions {
                let (low, high) = match link.operator {
                    Operator::Compare(relation) => {
                        let bound = model.own_entry(id, key, &link.operand)?;
                        let bound = Expr::constant(model.as_number(&bound, link.operand.span)?);
                        let sides = model.two_sides(Expr::constant(0.0), relation, bound, link.operand.span);
                        (sides.lower, sides.upper)
                    }
                    _ => model.hull(&link.operand)?,
                };
                (lower, upper) = (lower.max(low), upper.min(high));
            }
            Ok((lower, upper))
        })
    }

    /// The smallest interval around the set in `var x in SET`.
    fn hull(&mut self, set: &Expression) -> Result<(f64, f64)> {
        match &set.form {
            Form::Interval { ends, .. } => Ok((self.number(&ends[0])?, self.number(&ends[1])?)),
            Form::Builtin(..) => Ok((f64::NEG_INFINITY, f64::INFINITY)),
            _ => {
                let members = self.set(set)?;
                self.spend(members.len().min(usize::MAX / 2), set.span)?;
                let numbers = members.members().flatten().map(Atom::to_f64);
                Ok(numbers
                    .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value))))
            }
        }
    }
}
