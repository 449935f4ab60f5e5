//! Matrix products, `dot`, `quad` and `transpose`.

use std::sync::Arc;

use super::{Evaluator, Value};
use crate::algebra::{Precision, SparseRows, Symmetric, vector};
use crate::graph::Expr;
use crate::model::values::array::{reordering, transposed};
use crate::model::values::limits::{MOST_ENTRIES, at_most};
use crate::model::values::{Array, Entries, Set};
use crate::source::{Error, Result, Span};
use crate::syntax::Expression;

impl Evaluator<'_> {
    fn array(&mut self, expression: &Expression) -> Result<Arc<Array>> {
        match self.evaluate(expression)? {
            Value::Array(array) => Ok(array),
            _ => Err(Error::at(expression.span, "expected a vector or a matrix, but this is one value")
                .with_help("an indexed name without subscripts stands for all its entries")),
        }
    }

    pub fn dot(&mut self, u: &Expression, v: &Expression, span: Span) -> Result<Value> {
        let (u, v) = (self.array(u)?, self.array(v)?);
        let u = self.dense(&u, span)?;
        let v = self.aligned(&v, &u.shape, span)?;
        Ok(Value::Scalar(self.inner_product((0..u.len()).map(|index| (u.entry(index), v.entry(index))), span)))
    }

    fn inner_product(&mut self, pairs: impl Iterator<Item = (Expr, Expr)>, span: Span) -> Expr {
        let first = self.machine.operands.len();
        self.machine.operands.extend(pairs.map(|(a, b)| self.graph.product(a, b, span)));
        let sum = self.graph.sum(&self.machine.operands[first..], span);
        self.machine.operands.truncate(first);
        sum
    }

    pub fn quad(&mut self, x: &Expression, matrix: &Expression, span: Span) -> Result<Value> {
        let (x, matrix) = (self.array(x)?, self.array(matrix)?);
        let square = matrix.axes().filter(|axes| axes.iter().all(|axis| reordering(&x.shape, axis).is_some()));
        let (Some([rows, columns]), None) = (square, x.axes()) else {
            let [x, matrix] = [x, matrix].map(|array| array.describe(&self.catalog.names.symbols));
            return Err(Error::at(span, format!("the shapes do not match: quad is given {x} and {matrix}"))
                .with_help("quad(x, Q) needs a vector, and a matrix whose rows and columns are indexed like it"));
        };
        let x = self.aligned(&x, rows, span)?;
        let is_in_order = rows.is_same(columns) || rows.members().eq(columns.members());
        let symmetric = match &matrix.entries {
            Entries::Numbers(numbers) if is_in_order => Symmetric::from_dense(x.len(), numbers),
            Entries::Sparse(entries) if is_in_order => Symmetric::from_entries(x.len(), entries),
            _ => {
                let product = self.multiply(&matrix, &x, span)?;
                let pairs = (0..x.len()).map(|index| (x.entry(index), product.entry(index)));
                return Ok(Value::Scalar(self.inner_product(pairs, span)));
            }
        };
        self.spend(symmetric.stored() / 4, span)?;
        if let Entries::Numbers(numbers) = &x.entries {
            let mut product = symmetric.new_product();
            symmetric.multiply(numbers, &Vec::from_iter(0..numbers.len()), Precision::Exact, &mut product);
            return Ok(Value::number(product.value()));
        }
        let terms: Vec<Expr> = (0..x.len()).map(|index| x.entry(index)).collect();
        Ok(Value::Scalar(self.graph.quadratic_form(&terms, symmetric, span)))
    }

    pub fn transpose(&mut self, matrix: &Expression) -> Result<Value> {
        let array = self.array(matrix)?;
        transposed(&array).map(Value::from).ok_or_else(|| {
            Error::at(
                matrix.span,
                format!("expected a matrix, but this is {}", array.describe(&self.catalog.names.symbols)),
            )
            .with_help("a vector is neither a row nor a column: write dot(u, v) or quad(x, Q)")
        })
    }

    pub fn matrix_product(&mut self, left: &Arc<Array>, right: &Arc<Array>, span: Span) -> Result<Value> {
        if left.axes().is_some() {
            return self.multiply(left, right, span).map(Value::from);
        }
        match transposed(right) {
            Some(transposed) => self.multiply(&Arc::new(transposed), left, span).map(Value::from),
            None => Err(Error::at(span, "the product of two vectors is ambiguous")
                .with_help("write dot(u, v) for the inner product, or u .* v to multiply element by element")),
        }
    }

    /// A matrix times a vector or a matrix.
    fn multiply(&mut self, matrix: &Arc<Array>, right: &Arc<Array>, span: Span) -> Result<Array> {
        let (rows, inner) = (&matrix.shape.factors()[0], &matrix.shape.factors()[1]);
        let (meeting, columns) = right.axes().map_or((&right.shape, &Set::Unit), |[rows, columns]| (rows, columns));
        if reordering(meeting, inner).is_none() {
            let symbols = &self.catalog.names.symbols;
            let (inner, right) = (inner.describe(symbols), right.describe(symbols));
            return Err(Error::at(
                span,
                format!("the shapes do not match: a matrix with columns {inner} meets {right}"),
            )
            .with_help("in A*x, the columns of A and the entries of x must be indexed by the same members"));
        }
        let right = self.aligned(right, &Set::product(vec![inner.clone(), columns.clone()]), span)?;
        let (shape, depth, width) = (Set::product(vec![rows.clone(), columns.clone()]), inner.len(), columns.len());
        at_most(shape.len(), MOST_ENTRIES, "entries", span)?;
        if let (Entries::Numbers(a), Entries::Numbers(b)) = (&matrix.entries, &right.entries) {
            let mut product = vec![0.0; shape.len()];
            for (row, target) in a.chunks(depth.max(1)).zip(product.chunks_mut(width.max(1))) {
                self.spend(depth * width / 64, span)?;
                match target {
                    [only] => *only = vector::dot(row, b),
                    _ => row
                        .iter()
                        .zip(b.chunks(width))
                        .for_each(|(&factor, other)| vector::add_scaled(target, factor, other)),
                }
            }
            return Ok(Array { shape, entries: Entries::Numbers(product) });
        }
        let sparse = match &matrix.entries {
            Entries::Sparse(entries) => Some(SparseRows::from_entries(rows.len(), entries.iter().copied())),
            _ => None,
        };
        let mut terms = Vec::with_capacity(shape.len());
        for (row, column) in (0..shape.len()).map(|index| (index / width, index % width)) {
            self.spend(sparse.as_ref().map_or(depth, |sparse| sparse.range(row).len()), span)?;
            let other = |at: usize| right.entry(at * width + column);
            terms.push(match &sparse {
                Some(sparse) => {
                    self.inner_product(sparse.row(row).map(|(at, value)| (Expr::constant(value), other(at))), span)
                }
                None => self.inner_product((0..depth).map(|at| (matrix.entry(row * depth + at), other(at))), span),
            });
        }
        Ok(Array::new(shape, terms))
    }
}
