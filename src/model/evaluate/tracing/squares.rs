//! Counts the squares in an objective as they are written. The graph cannot tell, since it merges the equal squares of
//! repeated measurements, and folds those that no variable reaches.

use crate::model::catalog::EntityId;
use crate::model::evaluate::machine::Part;
use crate::model::evaluate::{Evaluator, Value};
use crate::source::Result;
use crate::syntax::{Atom, Expression, Form, Function, Kind, Precedence, Reduction};

impl Evaluator<'_> {
    /// The number of the objective's terms, which means something only if the graph shows them to be squares.
    /// `None` if one of them is a constant that is not written as a square.
    pub fn count_squares(&mut self, id: EntityId, key: &[Atom]) -> Result<Option<usize>> {
        self.within(id, key, Part::Formula, |model, declaration| {
            declaration.definition.as_ref().map_or(Ok(None), |formula| model.count_terms(formula))
        })
    }

    fn count_terms(&mut self, expression: &Expression) -> Result<Option<usize>> {
        use Reduction::{Norm, Sum, SumOfSquares};
        if self.machine.stack.is_low() {
            return self.deeper(expression.span, |model| model.count_terms(expression));
        }
        let mut total = Some(0);
        let mut add = |count: Option<usize>| total = total.zip(count).map(|(total, count)| total + count);
        match &expression.form {
            Form::Chain(Precedence::Sum, links) => {
                links.iter().try_for_each(|link| self.count_terms(&link.operand).map(&mut add))?;
            }
            Form::Iterated(Sum, over, body) => {
                self.for_each(over, &mut |model| model.count_terms(body).map(&mut add).map(|()| true))?
            }
            Form::Iterated(SumOfSquares | Norm, over, body) => {
                self.for_each(over, &mut |model| model.length(body).map(&mut add).map(|()| true))?;
            }
            Form::Call(Function::Reduce(Sum), items) => {
                self.for_each_item(items, &mut |model, item| model.count_terms(item).map(&mut add))?
            }
            Form::Call(Function::Reduce(SumOfSquares | Norm) | Function::Dot, arguments) => {
                add(self.length(&arguments[0])?)
            }
            Form::Call(Function::Elementary(_), arguments) => add(self.count_terms(&arguments[0])?),
            Form::Negate(operand) => add(self.count_terms(operand)?),
            Form::If(parts) => {
                let branch = parts.get(if self.holds(&parts[0])? { 1 } else { 2 });
                branch.map_or(Ok(()), |branch| self.count_terms(branch).map(&mut add))?;
            }
            Form::Power { operands, .. }
                if matches!(operands[0].form, Form::Call(Function::Reduce(Norm), _) | Form::Iterated(Norm, ..)) =>
            {
                add(self.count_terms(&operands[0])?);
            }
            Form::Power { .. } => add(self.length(expression)?),
            _ if !self.catalog.mentions_variables(expression) => add((self.number(expression)? == 0.0).then_some(0)),
            Form::Chain(Precedence::Product, links) => {
                let factors = links.iter().map(|link| &link.operand);
                let (varying, weights): (Vec<_>, Vec<_>) =
                    factors.partition(|factor| self.catalog.mentions_variables(factor));
                // A measurement with a weight of 0 is none.
                let mut is_weighed = true;
                for weight in weights {
                    is_weighed &= !matches!(self.evaluate(weight)?, Value::Scalar(weight) if weight.coefficient == 0.0);
                }
                add(match varying[..] {
                    _ if !is_weighed => Some(0),
                    [only] => self.count_terms(only)?,
                    _ => self.length(expression)?,
                });
            }
            Form::Reference(reference) => {
                let (id, key) =
                    (self.catalog.entity_named(reference.name, expression.span)?, self.key(&reference.subscripts)?);
                let declaration = &self.catalog.entities[id].declaration;
                let is_formula =
                    matches!(declaration.kind, Kind::Variable | Kind::Objective) && declaration.arity() == key.len();
                add(if is_formula { self.count_squares(id, &key)? } else { self.length(expression)? });
            }
            _ => add(None),
        }
        Ok(total)
    }

    fn length(&mut self, expression: &Expression) -> Result<Option<usize>> {
        Ok(Some(if let Value::Array(array) = self.evaluate(expression)? { array.len() } else { 1 }))
    }
}
