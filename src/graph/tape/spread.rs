//! How far each function can move when the variables move by given sizes, and the least moves that still matter.
//!
//! Unlike a slope, a spread does not vanish by the accident of the point, as that of `x^2` does at 0.

use super::{Operation, Tape};
use crate::graph::{Binary, Unary};

impl Tape {
    /// Estimates the spread of every node around the last point differentiated. In a sum, the largest term decides.
    pub fn spread(&mut self, sizes: &[f64]) {
        self.spreads.resize(self.values.len(), 0.0);
        self.spreads[..sizes.len()].copy_from_slice(sizes);
        for run in &self.runs {
            for node in run.nodes.clone() {
                let spread = self.spread_of_node(node, run.operation);
                self.spreads[self.first_node + node] = if spread.is_finite() { spread } else { 0.0 };
            }
        }
    }

    /// As of the last [`Self::spread`].
    pub fn spread_of(&self, function: usize) -> f64 {
        self.spreads[self.roots[function] as usize]
    }

    #[inline]
    fn spread_of_node(&self, node: usize, operation: Operation) -> f64 {
        let along_slopes =
            || self.edges.row(node).fold(0.0, |most: f64, (slot, slope)| most.max(slope.abs() * self.spreads[slot]));
        let operand = |at: usize| self.spreads[self.operands(node)[at] as usize];
        match operation {
            Operation::Unary(Unary::Power(2.0)) => along_slopes().max(operand(0) * operand(0)),
            Operation::Unary(Unary::Power(exponent @ 1.0..)) => along_slopes().max(operand(0).powf(exponent)),
            Operation::Unary(Unary::Power(exponent @ 0.0..)) => along_slopes().min(operand(0).powf(exponent)),
            Operation::Unary(Unary::Power(_)) => along_slopes().min(self.values[self.first_node + node].abs()),
            Operation::Unary(Unary::Sqrt) => along_slopes().min(operand(0).sqrt()),
            Operation::Unary(Unary::Norm) => operand(0).sqrt(),
            Operation::Unary(Unary::Log | Unary::Log10) => along_slopes().min(1.0),
            Operation::Unary(operator) if operator.is_smooth() => {
                let step = operand(0).min(1.0);
                step * self.edges.values[self.edges.starts[node]].abs().max(step * self.seconds[0][node].abs())
            }
            Operation::Binary(Binary::Product) => along_slopes().max(operand(0) * operand(1)),
            Operation::Quadratic(form) => {
                let (form, mut most) = (&self.forms[form].quadratic, along_slopes());
                let size = |at: usize| self.spreads[form.variables[at]];
                form.matrix
                    .for_each_sampled(|row, column, entry| most = most.max(entry.abs() * size(row) * size(column)));
                most
            }
            _ => along_slopes(),
        }
    }

    /// Shrinks each size to the least move of its variable that matters beside the other terms of some function, and no
    /// further than its value. `levels` has a constant that a function must match, or infinity, or `None` for one that
    /// does not count. The spreads must be those of `sizes`.
    pub fn resolve(&self, levels: impl Iterator<Item = Option<f64>>, sizes: &mut [f64]) {
        // NaN marks a slot that no function has reached, and `min` passes over it.
        let mut least = vec![f64::NAN; self.values.len()];
        for (&root, level) in self.roots.iter().zip(levels) {
            least[root as usize] = least[root as usize].min(level.unwrap_or(f64::NAN));
        }
        let size = |slot: usize| self.values[slot].abs().max(self.spreads[slot]);
        for (node, operation) in self.nodes().rev() {
            let (own, operands) = (least[self.first_node + node], self.operands(node));
            let mut offer =
                |slot: usize, amount: f64| least[slot] = least[slot].min(amount.max(self.values[slot].abs()));
            match (operation, operands.first().map_or(0, |&slot| slot as usize), operands.last()) {
                _ if own.is_nan() => {}
                (Operation::Sum, ..) => {
                    let constant = self.offsets[node].abs();
                    let (mut actual, mut largest, mut second) = (constant, constant, 0.0_f64);
                    for (slot, factor) in self.edges.row(node) {
                        let term = factor.abs() * size(slot);
                        (largest, second) = (largest.max(term), second.max(largest.min(term)));
                        actual = actual.max((factor * self.values[slot]).abs());
                    }
                    for (slot, factor) in self.edges.row(node) {
                        let others = if factor.abs() * size(slot) == largest { second } else { largest };
                        offer(slot, actual.max(if others > 0.0 { own.min(others) } else { own }) / factor.abs());
                    }
                }
                (Operation::Binary(Binary::Product), a, Some(&b)) => {
                    offer(a, own / size(b as usize));
                    offer(b as usize, own / size(a));
                }
                (Operation::Binary(Binary::Quotient), a, Some(&b)) => {
                    offer(a, own * self.values[b as usize].abs());
                    offer(b as usize, 0.0);
                }
                (Operation::Unary(Unary::Power(exponent @ 0.0..)), a, _) => offer(a, own.powf(exponent.recip())),
                (Operation::Unary(Unary::Sqrt | Unary::Norm), a, _) => offer(a, own * own),
                (Operation::Unary(Unary::Power(_) | Unary::Log | Unary::Log10), a, _) => offer(a, 0.0),
                (Operation::Unary(Unary::Abs), a, _) => offer(a, own),
                (Operation::Unary(_), a, _) => offer(a, 1.0),
                _ => operands.iter().for_each(|&slot| offer(slot as usize, f64::INFINITY)),
            }
        }
        sizes.iter_mut().zip(least).filter(|(_, least)| *least > 0.0).for_each(|(size, least)| *size = size.min(least));
    }
}
