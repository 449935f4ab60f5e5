//! Numbers for a param, from the types that a program holds them in.

use std::borrow::Cow;

use nalgebra::{Dim, Matrix, RawStorage};

use crate::model::Numbers;

/// The values of a param, for [`Model::set`](crate::Model::set): a number, a slice, or an nalgebra vector or matrix.
///
/// A slice gives the entries in the order of the param's indexing, so those of a matrix row by row.
#[derive(Clone, Debug)]
pub struct Data<'a> {
    values: Cow<'a, [f64]>,
    /// Known for a matrix, whose shape is then checked too.
    columns: Option<usize>,
}

impl Data<'_> {
    pub(super) fn numbers(&self) -> Numbers<'_> {
        match (&*self.values, self.columns) {
            (values, Some(columns)) => Numbers::Matrix { columns, values },
            (&[value], None) => Numbers::Scalar(value),
            (values, None) => Numbers::Vector(values),
        }
    }
}

impl From<f64> for Data<'_> {
    fn from(value: f64) -> Self {
        Self { values: vec![value].into(), columns: None }
    }
}

impl<'a> From<&'a [f64]> for Data<'a> {
    fn from(values: &'a [f64]) -> Self {
        Self { values: values.into(), columns: None }
    }
}

impl<'a, const N: usize> From<&'a [f64; N]> for Data<'a> {
    fn from(values: &'a [f64; N]) -> Self {
        values.as_slice().into()
    }
}

impl<'a> From<&'a Vec<f64>> for Data<'a> {
    fn from(values: &'a Vec<f64>) -> Self {
        values.as_slice().into()
    }
}

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> From<&Matrix<f64, R, C, S>> for Data<'_> {
    fn from(matrix: &Matrix<f64, R, C, S>) -> Self {
        let (rows, columns) = matrix.shape();
        let values = (0..rows).flat_map(|row| (0..columns).map(move |column| matrix[(row, column)])).collect();
        Self { values, columns: Some(columns).filter(|&columns| columns != 1) }
    }
}
