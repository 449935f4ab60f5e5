//! Vectors and matrices, and what is done to them element by element.

use std::sync::Arc;

use super::{Evaluator, Value};
use crate::graph::Expr;
use crate::model::values::array::{Operand, reordering, scale};
use crate::model::values::limits::{MOST_ENTRIES, at_most};
use crate::model::values::{Array, Entries, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::Operator;

impl Evaluator<'_> {
    pub fn dense(&mut self, array: &Arc<Array>, span: Span) -> Result<Arc<Array>> {
        at_most(array.len(), MOST_ENTRIES, "entries", span)?;
        self.spend(array.len() / 4, span)?;
        let (Entries::Sparse(entries), Some([_, columns])) = (&array.entries, array.axes()) else {
            return Ok(Arc::clone(array));
        };
        let mut numbers = vec![0.0; array.len()];
        entries
            .iter()
            .for_each(|&(row, column, value)| numbers[row as usize * columns.len() + column as usize] += value);
        Ok(Arc::new(Array { shape: array.shape.clone(), entries: Entries::Numbers(numbers) }))
    }

    /// The array with its entries in the order of `shape`, which must have the same members.
    pub fn aligned(&mut self, array: &Arc<Array>, shape: &Set, span: Span) -> Result<Arc<Array>> {
        let array = self.dense(array, span)?;
        if array.shape.is_same(shape) {
            return Ok(array);
        }
        let order = reordering(&array.shape, shape).ok_or_else(|| self.shapes_differ(shape, &array.shape, span))?;
        Ok(Arc::new(Array::new(shape.clone(), order.into_iter().map(|index| array.entry(index)).collect())))
    }

    fn shapes_differ(&self, one: &Set, other: &Set, span: Span) -> Error {
        let [one, other] = [one, other].map(|shape| shape.describe(&self.catalog.names.symbols));
        Error::at(span, format!("the shapes do not match: one side is indexed over {one}, the other over {other}"))
            .with_help("vectors combine element by element, so they must be indexed by the same members")
    }

    /// Applies `operation` element by element, with a scalar standing for every element.
    #[inline]
    pub fn zip(
        &mut self,
        left: &Value,
        right: &Value,
        span: Span,
        mut operation: impl FnMut(&mut Self, Expr, Expr) -> Result<Expr>,
    ) -> Result<Value> {
        match (left, right) {
            (Value::Scalar(a), Value::Scalar(b)) => operation(self, *a, *b).map(Value::Scalar),
            _ => self.zip_arrays(left, right, span, &mut operation),
        }
    }

    fn zip_arrays(
        &mut self,
        left: &Value,
        right: &Value,
        span: Span,
        operation: &mut dyn FnMut(&mut Self, Expr, Expr) -> Result<Expr>,
    ) -> Result<Value> {
        let (shape, [left, right]) = self.broadcast([left, right], span)?;
        let mut terms = Vec::with_capacity(shape.len());
        for index in 0..shape.len() {
            self.spend(1, span)?;
            terms.push(operation(self, left.entry(index), right.entry(index)).map_err(|error| {
                error.followed_by(&format!(" at index {}", self.catalog.names.symbols.member(&shape.member(index))))
            })?);
        }
        Ok(Array::new(shape, terms).into())
    }

    /// Brings operands to the shape of the first array among them, which is [`Set::Unit`] if there is none.
    pub fn broadcast<const N: usize>(&mut self, values: [&Value; N], span: Span) -> Result<(Set, [Operand; N])> {
        let first = values.iter().find_map(|value| if let Value::Array(array) = value { Some(array) } else { None });
        let shape = first.map_or(Set::Unit, |array| array.shape.clone());
        let mut operands = [const { Operand::Every(Expr::constant(0.0)) }; N];
        for (operand, value) in operands.iter_mut().zip(values) {
            *operand = match value {
                Value::Array(array) => Operand::Each(self.aligned(array, &shape, span)?),
                _ => Operand::Every(self.as_scalar(value, span)?),
            };
        }
        Ok((shape, operands))
    }

    /// An arithmetic operator with a vector or a matrix on at least one side.
    pub fn combine_arrays(&mut self, operator: Operator, left: &Value, right: &Value, span: Span) -> Result<Value> {
        match (operator, left, right) {
            (Operator::Multiply, Value::Array(a), Value::Array(b)) => return self.matrix_product(a, b, span),
            (Operator::Power { elementwise: false }, Value::Array(a), _) if a.axes().is_some() => {
                return Err(Error::at(span, "a power of a matrix is ambiguous")
                    .with_help("write A*A for the matrix product, or A .* A to square each element"));
            }
            (Operator::Divide, Value::Array(_), Value::Array(_)) => {
                return Err(Error::at(span, "`/` between vectors or matrices is ambiguous")
                    .with_help("write u ./ v to divide element by element"));
            }
            (Operator::Multiply, Value::Array(array), Value::Scalar(factor))
            | (Operator::Multiply, Value::Scalar(factor), Value::Array(array)) => {
                if let Some(scaled) = factor.as_constant().and_then(|factor| scale(array, |value| value * factor)) {
                    return Ok(scaled.into());
                }
            }
            (Operator::Divide, Value::Array(array), Value::Scalar(divisor)) => {
                if let Some(scaled) = divisor.as_constant().and_then(|divisor| scale(array, |value| value / divisor)) {
                    return Ok(scaled.into());
                }
            }
            _ => {}
        }
        self.zip(left, right, span, |model, a, b| model.apply(operator, a, b, span))
    }
}
