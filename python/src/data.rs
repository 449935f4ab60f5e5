//! Data on its way from Python to a model.

use proxal::{Data, Label};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

#[derive(FromPyObject)]
pub enum Word {
    Text(String),
    Number(f64),
}

/// The forms that `_data.py` gives. Arrays come as their bytes, which needs no particular NumPy.
#[derive(FromPyObject)]
pub enum Packed {
    Dense(PyBackedBytes, Option<usize>),
    Sparse([usize; 2], PyBackedBytes, PyBackedBytes, PyBackedBytes),
    Entries(Vec<Vec<Word>>, Vec<Word>),
    Members(Vec<Vec<Word>>),
}

fn label(word: Word) -> Label {
    match word {
        Word::Text(text) => Label::Text(text),
        Word::Number(number) => Label::Number(number),
    }
}

fn items<T: 'static>(bytes: &[u8], read: fn([u8; 8]) -> T) -> impl Iterator<Item = T> {
    bytes.as_chunks().0.iter().copied().map(read)
}

impl Packed {
    pub fn give<T>(self, take: impl FnOnce(Data<'_>) -> T) -> T {
        let key = |words: Vec<Word>| words.into_iter().map(label);
        match self {
            Self::Dense(bytes, columns) => {
                let values = Vec::from_iter(items(&bytes, f64::from_ne_bytes));
                take(columns.map_or((&values).into(), |columns| Data::rows(&values, columns)))
            }
            Self::Sparse(shape, rows, columns, values) => {
                let places = items(&rows, u64::from_ne_bytes).zip(items(&columns, u64::from_ne_bytes));
                let entries = places.zip(items(&values, f64::from_ne_bytes));
                take(Data::sparse(shape, entries.map(|((row, column), value)| (row as usize, column as usize, value))))
            }
            Self::Entries(keys, values) => {
                take(Data::entries(keys.into_iter().map(key).zip(values.into_iter().map(label))))
            }
            Self::Members(members) => take(Data::members(members.into_iter().map(key))),
        }
    }
}
