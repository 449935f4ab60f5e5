//! Complementarity constraints as rows.

use crate::graph::Expr;
use crate::model::evaluate::{Evaluator, UNBOUNDED, Value, Written};
use crate::model::values::Set;
use crate::source::{Error, Result, Span};
use crate::syntax::{Expression, Link, Operator, Relation};

const ZERO: Expr = Expr::constant(0.0);

fn relation(links: &[Link]) -> Option<Relation> {
    if let Operator::Compare(relation) = links.get(1)?.operator { Some(relation) } else { None }
}

impl Evaluator<'_> {
    /// Adds a row for each pair of `left complements right`, and returns the set that indexes them.
    pub(in crate::model::evaluate) fn trace_pairs(
        &mut self,
        sides: [&Expression; 2],
        span: Span,
        rows: &mut Vec<Written>,
    ) -> Result<Set> {
        let [first, second] = if sides[0].comparisons().is_empty() { [sides[1], sides[0]] } else { sides };
        let (links, others) = (first.comparisons(), second.comparisons());
        let parts = links.iter().chain(others).map(|link| &link.operand).chain(others.is_empty().then_some(second));
        let mut values = parts.map(|part| self.evaluate(part)).collect::<Result<Vec<_>>>()?;
        values.resize(4, Value::number(0.0));
        let (shape, operands) = self.broadcast([0, 1, 2, 3].map(|at| &values[at]), span)?;
        for at in 0..shape.len() {
            let operands = operands.each_ref().map(|operand| operand.entry(at));
            let row = match (relation(links), relation(others)) {
                (Some(Relation::Equal), _) => self.row_of(links, [operands[0], operands[1], ZERO], span)?,
                (Some(first), Some(second)) => self.pair_of_inequalities([first, second], operands, span),
                _ => {
                    let Written { lower, body, upper, .. } =
                        self.row_of(links, [operands[0], operands[1], operands[2]], span)?;
                    if lower.as_constant().zip(upper.as_constant()).is_some_and(|(lower, upper)| lower > upper) {
                        return Err(Error::at(first.span, "no number lies between the ends of this double inequality"));
                    }
                    Written::between(ZERO, self.graph.complementarity([lower, upper], body, operands[3], span), ZERO)
                }
            };
            rows.push(row);
        }
        Ok(shape)
    }

    fn pair_of_inequalities(&mut self, relations: [Relation; 2], operands: [Expr; 4], span: Span) -> Written {
        let [first, second] = [0, 1].map(|side| {
            let slack = self.graph.difference(operands[2 * side], operands[2 * side + 1], span);
            if relations[side] == Relation::AtLeast { slack } else { slack.scaled(-1.0) }
        });
        let is_infinite = |slack: Expr| matches!(self.graph.node(slack.node), crate::graph::Node::Sum { constant, .. } if constant * slack.coefficient == f64::INFINITY);
        let body = match (is_infinite(first), is_infinite(second)) {
            (true, _) => second,
            (_, true) => first,
            _ => self.graph.complementarity([ZERO, UNBOUNDED[1]], first, second, span),
        };
        Written::between(ZERO, body, ZERO)
    }
}
