//! One block's rows as functions of its own variables, with rows and columns brought to like sizes.

use crate::algebra::vector::all_finite;
use crate::algebra::{Block, SparseRows};
use crate::graph::Part;
use crate::problem::{Functions, feasibility, size_at, terms_of_row};

const ELSEWHERE: u32 = u32::MAX;

pub(super) struct Subsystem<'a> {
    pub functions: &'a mut Functions,
    part: Part,
    pub rows: Vec<usize>,
    pub variables: Vec<usize>,
    /// The place of each of the model's variables among the block's.
    places: Vec<u32>,
    /// By how much each body exceeds its bounds, as of the last `evaluate`.
    pub excesses: Vec<f64>,
    /// As of the last `linearize`: the Jacobian times the rows' weights and the variables' sizes.
    pub jacobian: SparseRows,
    pub sizes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl<'a> Subsystem<'a> {
    /// The tape must stand at the start.
    pub fn new(functions: &'a mut Functions) -> Self {
        Self {
            places: vec![ELSEWHERE; functions.variables.len()],
            functions,
            part: Part::default(),
            rows: Vec::new(),
            variables: Vec::new(),
            excesses: Vec::new(),
            jacobian: SparseRows::default(),
            sizes: Vec::new(),
            weights: Vec::new(),
        }
    }

    pub fn choose(&mut self, block: &Block) {
        self.variables.iter().for_each(|&variable| self.places[variable] = ELSEWHERE);
        block.columns.iter().enumerate().for_each(|(place, &variable)| self.places[variable] = place as u32);
        self.rows.clone_from(&block.rows);
        self.variables.clone_from(&block.columns);
        self.part.choose(&self.functions.tape, block.rows.iter().map(|row| row + 1));
        self.jacobian.clear();
        for &row in &block.rows {
            let places = self.functions.jacobian.matrix.row(row).map(|(variable, _)| (self.places[variable], 0.0));
            self.jacobian.push_row(places.filter(|&(place, _)| place != ELSEWHERE));
        }
        self.excesses.resize(block.rows.len(), 0.0);
        self.weights.resize(block.rows.len(), 0.0);
        self.sizes.resize(block.columns.len(), 0.0);
    }

    pub fn is_square(&self) -> bool {
        self.rows.len() == self.variables.len() && self.rows.iter().all(|&row| self.functions.rows[row].is_equality())
    }

    /// Tells whether every row is defined at `x`.
    pub fn evaluate(&mut self, x: &[f64]) -> bool {
        let Functions { tape, rows, bodies, .. } = self.functions;
        self.part.evaluate(tape, x, &self.variables);
        for (excess, &row) in self.excesses.iter_mut().zip(&self.rows) {
            bodies[row] = tape.value(row + 1);
            *excess = bodies[row] - bodies[row].max(rows[row].lower).min(rows[row].upper);
        }
        all_finite(&self.excesses)
    }

    /// Takes the derivatives at the last point evaluated, and tells whether those in the block's variables are finite.
    pub fn differentiate(&mut self) -> bool {
        let Functions { tape, jacobian, .. } = self.functions;
        self.part.differentiate(tape);
        self.rows.iter().fold(true, |is_finite, &row| {
            jacobian.update_row(tape, row);
            is_finite & jacobian.matrix.row(row).all(|(at, slope)| slope.is_finite() || self.places[at] == ELSEWHERE)
        })
    }

    pub fn size_of(&self, variable: usize, x: &[f64]) -> f64 {
        size_at(x[variable], self.functions.typical().variables[variable], &self.functions.variables[variable])
    }

    /// Scales the derivatives at `x`, the last point differentiated. An inequality with room to spare is left out.
    pub fn linearize(&mut self, x: &[f64]) {
        for place in 0..self.variables.len() {
            // A single variable is compared with no other, so a triangular system needs no typical sizes.
            self.sizes[place] = if self.variables.len() == 1 { 1.0 } else { self.size_of(self.variables[place], x) };
        }
        for (index, &row) in self.rows.iter().enumerate() {
            let own = self.functions.jacobian.matrix.row(row).filter(|&(at, _)| self.places[at] != ELSEWHERE);
            let slopes = own.map(|(at, slope)| slope * self.sizes[self.places[at] as usize]);
            let size = slopes.clone().fold(0.0, |most: f64, slope| most.max(slope.abs()));
            self.weights[index] =
                1.0 / [size, self.excesses[index].abs()].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
            let (bounds, body) = (self.functions.rows[row], self.functions.bodies[row]);
            let weight = if bounds.lower < body && body < bounds.upper { 0.0 } else { self.weights[index] };
            let range = self.jacobian.range(index);
            self.jacobian.values[range].iter_mut().zip(slopes).for_each(|(entry, slope)| *entry = weight * slope);
        }
    }

    /// The weighted excesses at the last point evaluated.
    pub fn residuals(&self) -> impl Iterator<Item = f64> + '_ {
        self.excesses.iter().zip(&self.weights).map(|(excess, weight)| excess * weight)
    }

    pub fn misfit(&self) -> f64 {
        self.residuals().map(|residual| residual * residual).sum::<f64>().sqrt()
    }

    /// The largest violation at `x`, the last point differentiated: as the residuals have it, and against the row's own
    /// bound and terms.
    pub fn violations(&self, x: &[f64]) -> [f64; 2] {
        let mut largest = [0.0_f64; 2];
        for (&index, excess) in self.rows.iter().zip(&self.excesses).filter(|(_, excess)| **excess != 0.0) {
            let (row, body) = (&self.functions.rows[index], self.functions.bodies[index]);
            let terms = terms_of_row(&self.functions.jacobian.matrix, index, x);
            let own = excess.abs() / terms.max(body.max(row.lower).min(row.upper).abs());
            largest = [largest[0].max(feasibility(row, body, terms)), largest[1].max(own)];
        }
        largest
    }
}
