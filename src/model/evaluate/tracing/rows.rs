//! Constraints as rows: which side is the body, and what the bounds are.

use std::sync::Arc;

use crate::graph::{Binary, Expr, NodeId, Point};
use crate::model::catalog::EntityId;
use crate::model::evaluate::machine::Part;
use crate::model::evaluate::{Evaluator, Value};
use crate::model::values::{Key, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::{Atom, Declaration, Expression, Form, Kind, Link, Operator, Relation, Values};

/// `lower <= body <= upper`
#[derive(Clone, Copy, Debug)]
pub struct Sides<Body> {
    pub lower: f64,
    pub body: Body,
    pub upper: f64,
}

/// A row as it was traced. Its bounds are constants, or formulas in the inputs.
#[derive(Clone, Copy, Debug)]
pub struct Written {
    pub lower: Expr,
    pub body: Expr,
    pub upper: Expr,
    /// Whether the body is the right side.
    pub is_mirrored: bool,
    /// The sides whose variables decided which is the body.
    pub deciding: [Option<NodeId>; 2],
}

impl Written {
    /// For a trace without inputs.
    pub fn sides(self) -> Sides<Expr> {
        Sides { lower: self.lower.coefficient, body: self.body, upper: self.upper.coefficient }
    }

    pub(in crate::model::evaluate) fn between(lower: Expr, body: Expr, upper: Expr) -> Self {
        Self { lower, body, upper, is_mirrored: false, deciding: [None; 2] }
    }
}

pub const UNBOUNDED: [Expr; 2] = [Expr::constant(f64::NEG_INFINITY), Expr::constant(f64::INFINITY)];

fn ends(relation: Relation, bound: Expr) -> [Expr; 2] {
    [
        if relation == Relation::AtMost { UNBOUNDED[0] } else { bound },
        if relation == Relation::AtLeast { UNBOUNDED[1] } else { bound },
    ]
}

/// The operands of a constraint, and its place.
pub(in crate::model::evaluate) fn relation_of(declaration: &Declaration) -> (&[Link], Span) {
    match &declaration.definition {
        Some(Expression { form: Form::Chain(_, links), span }) => (links, *span),
        _ => unreachable!("the parser admits only relations as constraints"),
    }
}

/// The rows of one member of a constraint at the present point: one, or many in vector notation.
pub struct RowValues {
    entity: EntityId,
    key: Key,
    shape: Set,
    rows: Vec<Sides<f64>>,
}

impl Evaluator<'_> {
    /// Traces one member of a constraint, adds its rows to `rows`, and returns the set that indexes them.
    pub fn trace_rows(&mut self, id: EntityId, key: &[Atom], rows: &mut Vec<Written>) -> Result<Set> {
        self.within(id, key, Part::Formula, |model, declaration| {
            let (links, span) = relation_of(declaration);
            if let Some(sides) = declaration.definition.as_ref().and_then(Expression::complementary_sides) {
                return model.trace_pairs(sides, span, rows);
            }
            let (left, right) = (model.evaluate(&links[0].operand)?, model.evaluate(&links[1].operand)?);
            let last = links.get(2).map_or(Ok(Value::number(0.0)), |third| model.evaluate(&third.operand))?;
            let (shape, operands) = model.broadcast([&left, &right, &last], span)?;
            for at in 0..shape.len() {
                rows.push(model.row_of(links, operands.each_ref().map(|operand| operand.entry(at)), span)?);
            }
            Ok(shape)
        })
    }

    /// The row in which the links' operands have these values.
    pub(in crate::model::evaluate) fn row_of(
        &mut self,
        links: &[Link],
        [left, right, last]: [Expr; 3],
        span: Span,
    ) -> Result<Written> {
        let Operator::Compare(relation) = links[1].operator else { unreachable!("a relation holds comparisons") };
        if let Some(third) = links.get(2) {
            if let Some((_, link)) = [(left, &links[0]), (last, third)].iter().find(|(end, _)| self.varies(*end)) {
                return Err(Error::at(link.operand.span, "only the middle of a double inequality may hold variables")
                    .with_help("write it as two constraints"));
            }
            let (lower, upper) = if relation == Relation::AtMost { (left, last) } else { (last, left) };
            return Ok(Written::between(lower, right, upper));
        }
        let (left_varies, right_varies) = (self.varies(left), self.varies(right));
        let (body, [lower, upper]) = match (left_varies, right_varies) {
            (_, false) => (left, ends(relation, right)),
            (false, true) => (right, ends(relation.mirrored(), left)),
            (true, true) => (self.graph.difference(left, right, span), ends(relation, Expr::constant(0.0))),
        };
        let deciding = [(left_varies && right_varies).then_some(left.node), right_varies.then_some(right.node)];
        Ok(Written { lower, body, upper, is_mirrored: right_varies && !left_varies, deciding })
    }

    /// Adds a row between these bounds for a scalar or for each entry of a vector, and returns what indexes them.
    pub fn rows_of(
        &mut self,
        value: &Value,
        [lower, upper]: [Expr; 2],
        span: Span,
        rows: &mut Vec<Written>,
    ) -> Result<Set> {
        let (shape, [body]) = self.broadcast([value], span)?;
        rows.extend((0..shape.len()).map(|at| Written::between(lower, body.entry(at), upper)));
        Ok(shape)
    }

    /// The first objective that is not dropped.
    pub fn chosen_objective(&mut self) -> Result<Option<(EntityId, Key)>> {
        for id in 0..self.catalog.entities.len() {
            let entity = &self.catalog.entities[id];
            if entity.kind() == Kind::Objective && !(entity.is_held && entity.held.is_empty()) {
                let domain = self.domain(id)?;
                if let Some(key) = domain.members().find(|key| !self.catalog.entities[id].holds(key)) {
                    return Ok(Some((id, key)));
                }
            }
        }
        Ok(None)
    }

    /// The set that indexes an entity's entries: its domain, times the vector's in a constraint that relates vectors.
    pub fn entry_set(&mut self, id: EntityId) -> Result<Set> {
        let (domain, entity) = (self.domain(id)?, &self.catalog.entities[id]);
        if entity.kind() != Kind::Constraint || !entity.declaration.has_arrays || domain.len() == 0 {
            return Ok(domain);
        }
        if let Some(rows) = &entity.cache.rows {
            return Ok(rows.clone());
        }
        let shape = self.trace(|model| model.trace_rows(id, &domain.member(0), &mut Vec::new()))?.result;
        self.catalog.watch_inputs(id);
        Ok(self.catalog.entities[id].cache.rows.insert(Set::product(vec![domain, shape])).clone())
    }

    /// A row at the present point. The key must be in the constraint's [`Self::entry_set`].
    pub fn row_values(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Sides<f64>> {
        let (member, element) = key.split_at(self.catalog.entities[id].declaration.arity());
        let known = self.results().last_rows.clone().filter(|last| last.entity == id && last.key[..] == *member);
        let values = match known {
            Some(values) => values,
            None => Arc::new(self.evaluate_rows(id, member, span)?),
        };
        self.results().last_rows = Some(Arc::clone(&values));
        let position =
            values.shape.position(element).ok_or_else(|| self.catalog.no_such_entry(id, key, &values.shape, span))?;
        Ok(values.rows[position])
    }

    /// Only a trace can tell which side holds the variables.
    fn evaluate_rows(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<RowValues> {
        let mut traced = Vec::new();
        let trace = self.trace(|model| model.trace_rows(id, key, &mut traced))?;
        let point = Point::new(&trace.graph, &self.values_of(&trace.variables, span)?);
        let rows = traced.iter().map(|row| row.sides()).map(|Sides { lower, body, upper }| Sides {
            lower,
            body: body.coefficient * point.value(body.node),
            upper,
        });
        Ok(RowValues { entity: id, key: key.into(), shape: trace.result, rows: rows.collect() })
    }

    /// A variable's declared bounds.
    pub fn bounds(&mut self, id: EntityId, key: &[Atom]) -> Result<(f64, f64)> {
        let [lower, upper] = self.untraced(|model| model.traced_bounds(id, key))?;
        Ok((lower.coefficient, upper.coefficient))
    }

    /// The same as formulas in the inputs.
    pub fn traced_bounds(&mut self, id: EntityId, key: &[Atom]) -> Result<[Expr; 2]> {
        let declaration = &self.catalog.entities[id].declaration;
        let mut bounds = if declaration.values == Values::Binary { [0.0, 1.0].map(Expr::constant) } else { UNBOUNDED };
        if declaration.restrictions.is_empty() {
            return Ok(bounds);
        }
        self.within_inputs(id, key, Part::Restrictions, |model, declaration| {
            for Link { operator, operand } in &declaration.restrictions {
                let new = match *operator {
                    Operator::Compare(relation) => {
                        let bound = model.own_entry(id, key, operand)?;
                        ends(relation, model.as_scalar(&bound, operand.span)?)
                    }
                    _ => model.hull(operand)?,
                };
                for (side, tighter) in [Binary::Max, Binary::Min].into_iter().enumerate() {
                    bounds[side] = match (bounds[side], new[side]) {
                        (none, only) | (only, none) if none == UNBOUNDED[side] => only,
                        (old, new) => model.graph.binary(tighter, old, new, operand.span),
                    };
                }
            }
            Ok(bounds)
        })
    }

    /// The smallest interval around the set in `var x in SET`.
    fn hull(&mut self, set: &Expression) -> Result<[Expr; 2]> {
        match &set.form {
            Form::Interval { ends, .. } => Ok([self.scalar(&ends[0])?, self.scalar(&ends[1])?]),
            Form::Builtin(..) => Ok(UNBOUNDED),
            _ => {
                let members = self.untraced(|model| model.set(set))?;
                self.spend(members.len().min(usize::MAX / 2), set.span)?;
                let numbers = members.members().flatten().map(Atom::to_f64);
                let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
                Ok(numbers.fold([f64::INFINITY, f64::NEG_INFINITY], widen).map(Expr::constant))
            }
        }
    }
}
