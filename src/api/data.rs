//! Data for a param or a set, from the types that a program holds it in.

use std::sync::Arc;

use nalgebra::{Dim, Matrix, RawStorage};

use crate::formats::Label;
use crate::model::{Given, SparseMatrix};

/// The data of a param or a set, for [`Model::set`](crate::Model::set).
///
/// A number, a slice, or an nalgebra vector or matrix converts to it. A slice gives the entries in the order of the
/// param's indexing, so those of a matrix row by row.
#[derive(Clone, Debug)]
pub struct Data<'a>(pub(super) Given<'a>);

impl<'a> Data<'a> {
    /// The members of a set, each with its components.
    ///
    /// ```
    /// # fn main() -> Result<(), proxal::Error> {
    /// use proxal::{Data, Model};
    ///
    /// let mut model = Model::from_text("set TOWN; param need {TOWN}; var x {t in TOWN} >= need[t]; minimize f: sum(x);")?;
    /// model.set("TOWN", Data::members([["Ely".into()], ["Rye".into()]]))?;
    /// model.set("need", Data::entries([(["Rye".into()], 2.0.into()), (["Ely".into()], 5.0.into())]))?;
    /// assert_eq!(model.solve(&Default::default())?.variables.get("x['Ely']"), Some(5.0));
    /// # Ok(()) }
    /// ```
    pub fn members(members: impl IntoIterator<Item = impl IntoIterator<Item = Label>>) -> Self {
        Self(Given::Members(members.into_iter().map(Vec::from_iter).collect()))
    }

    /// Values of a param, each after its subscripts. The others take the param's default.
    pub fn entries(entries: impl IntoIterator<Item = (impl IntoIterator<Item = Label>, Label)>) -> Self {
        Self(Given::Entries(entries.into_iter().map(|(key, value)| (Vec::from_iter(key), value)).collect()))
    }

    /// A matrix, row by row.
    pub fn rows(values: &'a [f64], columns: usize) -> Self {
        Self(Given::Numbers(values.into(), Some(columns)))
    }

    /// A matrix of this shape that is 0 but for these rows, columns and values, counted from 0.
    pub fn sparse(shape: [usize; 2], entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        Self(Given::Sparse(Arc::new(SparseMatrix { shape, entries: Vec::from_iter(entries) })))
    }
}

impl From<f64> for Data<'_> {
    fn from(value: f64) -> Self {
        Self(Given::Numbers(vec![value].into(), None))
    }
}

impl<'a> From<&'a [f64]> for Data<'a> {
    fn from(values: &'a [f64]) -> Self {
        Self(Given::Numbers(values.into(), None))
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
        Self(Given::Numbers(values, Some(columns).filter(|&columns| columns != 1)))
    }
}
