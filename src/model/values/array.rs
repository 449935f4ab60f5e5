//! Vectors and matrices of numbers or expressions.

use std::sync::Arc;

use super::Set;
use crate::graph::Expr;
use crate::syntax::Symbols;

/// A matrix if its shape is the product of two sets, and otherwise a vector.
#[derive(Debug)]
pub struct Array {
    pub shape: Set,
    pub entries: Entries,
}

/// In the order of the shape's members.
#[derive(Debug)]
pub enum Entries {
    Numbers(Vec<f64>),
    Terms(Vec<Expr>),
    /// `(row, column, value)` of a matrix that is zero elsewhere.
    Sparse(Vec<(u32, u32, f64)>),
}

impl Array {
    pub fn new(shape: Set, terms: Vec<Expr>) -> Array {
        let numbers: Option<Vec<f64>> = terms.iter().map(|term| term.as_constant()).collect();
        Array { shape, entries: numbers.map_or(Entries::Terms(terms), Entries::Numbers) }
    }

    pub fn len(&self) -> usize {
        self.shape.len()
    }

    /// The sets of a matrix's rows and columns.
    pub fn axes(&self) -> Option<&[Set; 2]> {
        self.shape.factors().try_into().ok()
    }

    /// Sparse matrices are made dense first.
    #[inline]
    pub fn entry(&self, index: usize) -> Expr {
        match &self.entries {
            Entries::Numbers(numbers) => Expr::constant(numbers[index]),
            Entries::Terms(terms) => terms[index],
            Entries::Sparse(_) => unreachable!("a sparse matrix is made dense before it is read by position"),
        }
    }

    pub fn describe(&self, symbols: &Symbols) -> String {
        format!("a {} over {}", if self.axes().is_some() { "matrix" } else { "vector" }, self.shape.describe(symbols))
    }
}

/// For each member of `wanted`, its position in `shape`, if the two have the same members.
pub fn reordering(shape: &Set, wanted: &Set) -> Option<Vec<usize>> {
    (shape.len() == wanted.len()).then(|| wanted.members().map(|member| shape.position(&member)).collect())?
}

/// Scales numbers without making a sparse matrix dense. Whatever is not finite is left to the general way.
pub fn scale(array: &Array, by: impl Fn(f64) -> f64) -> Option<Array> {
    let finite = |value: f64| Some(by(value)).filter(|scaled| scaled.is_finite());
    finite(0.0)?;
    let entries = match &array.entries {
        Entries::Numbers(numbers) => {
            Entries::Numbers(numbers.iter().map(|&value| finite(value)).collect::<Option<_>>()?)
        }
        Entries::Sparse(entries) => Entries::Sparse(
            entries.iter().map(|&(row, column, value)| Some((row, column, finite(value)?))).collect::<Option<_>>()?,
        ),
        Entries::Terms(_) => return None,
    };
    Some(Array { shape: array.shape.clone(), entries })
}

pub enum Operand {
    Every(Expr),
    Each(Arc<Array>),
}

impl Operand {
    #[inline]
    pub fn entry(&self, index: usize) -> Expr {
        match self {
            Operand::Every(scalar) => *scalar,
            Operand::Each(array) => array.entry(index),
        }
    }
}

pub fn transposed(array: &Array) -> Option<Array> {
    let [rows, columns] = array.axes()?;
    let order = (0..array.len()).map(|index| index % rows.len() * columns.len() + index / rows.len());
    let entries = match &array.entries {
        Entries::Numbers(numbers) => Entries::Numbers(order.map(|index| numbers[index]).collect()),
        Entries::Terms(terms) => Entries::Terms(order.map(|index| terms[index]).collect()),
        Entries::Sparse(entries) => {
            Entries::Sparse(entries.iter().map(|&(row, column, value)| (column, row, value)).collect())
        }
    };
    Some(Array { shape: Set::product(vec![columns.clone(), rows.clone()]), entries })
}
