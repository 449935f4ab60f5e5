//! A model's values and first derivatives at one point, as `eval --json` writes them.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::FORMAT;
use crate::graph::Point;
use crate::instance::{Instance, Labels};

pub(crate) struct Evaluation<'a> {
    pub instance: &'a Instance,
    pub x: Vec<f64>,
    pub objective: f64,
    pub gradient: Vec<f64>,
    pub bodies: Vec<f64>,
    /// Each row's `(variable, derivative)`, one row after another.
    entries: Vec<(usize, f64)>,
    row_starts: Vec<usize>,
}

impl<'a> Evaluation<'a> {
    pub fn new(instance: &'a Instance, x: Vec<f64>) -> Self {
        let program = &instance.program;
        let mut point = Point::new(&program.graph, &x);
        let mut gradient = vec![0.0; x.len()];
        point.gradient(program.objective).iter().for_each(|&(variable, derivative)| gradient[variable] = derivative);
        let (mut entries, mut row_starts) = (Vec::new(), vec![0]);
        for row in &program.rows {
            entries.extend_from_slice(point.gradient(row.body));
            row_starts.push(entries.len());
        }
        let bodies = program.rows.iter().map(|row| point.value(row.body)).collect();
        Self { instance, x, objective: point.value(program.objective), gradient, bodies, entries, row_starts }
    }

    /// The derivatives of one row's body, with the variables ascending.
    pub fn jacobian_row(&self, row: usize) -> &[(usize, f64)] {
        &self.entries[self.row_starts[row]..self.row_starts[row + 1]]
    }
}

/// A JSON object whose entries are made as they are written.
struct Object<I>(I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Object<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.clone())
    }
}

fn named(labels: &Labels, numbers: &[f64]) -> impl Serialize {
    Object(labels.names().zip(numbers.iter().map(|number| number + 0.0)))
}

impl Serialize for Evaluation<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Instance { variables, rows, .. } = self.instance;
        let entry = |&(variable, derivative): &(usize, f64)| (variables.name(variable), derivative + 0.0);
        let jacobian =
            rows.names().enumerate().map(|(row, name)| (name, Object(self.jacobian_row(row).iter().map(entry))));
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("format", &FORMAT)?;
        object.serialize_entry("objective", &(self.objective + 0.0))?;
        object.serialize_entry("variables", &named(variables, &self.x))?;
        object.serialize_entry("gradient", &named(variables, &self.gradient))?;
        object.serialize_entry("constraints", &named(rows, &self.bodies))?;
        object.serialize_entry("jacobian", &Object(jacobian))?;
        object.end()
    }
}
