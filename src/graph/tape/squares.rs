//! An objective that is a sum of squares, and the Gauss-Newton model of it.

use super::sweep::pull_back;
use super::{Operation, Tape};
use crate::graph::Unary;

/// The squares in a tape's first function. Their operands are the residuals.
#[derive(Clone, Debug)]
pub(crate) struct Squares {
    terms: Vec<Square>,
}

#[derive(Clone, Copy, Debug)]
struct Square {
    /// The slots of the square and of its residual.
    slot: u32,
    residual: u32,
    /// The function's derivative in the square, and the residual, where the model was last taken.
    weight: f64,
    value: f64,
}

impl Squares {
    /// `None` unless `sign` times the first function rises with each of some squares and holds nothing else, as their
    /// weighted sum does, and the root or the logarithm of that.
    pub fn new(tape: &Tape, sign: f64) -> Option<Self> {
        let (mut signs, mut terms) = (vec![0.0; tape.values.len()], Vec::new());
        signs[tape.roots[0] as usize] = sign;
        for (node, operation) in tape.nodes().rev() {
            let (slot, operands) = (tape.first_node + node, tape.operands(node));
            match (signs[slot], operation) {
                (0.0, _) => {}
                (1.0, Operation::Unary(Unary::Power(2.0))) => {
                    terms.push(Square { slot: slot as u32, residual: operands[0], weight: 0.0, value: 0.0 });
                }
                (1.0, Operation::Unary(Unary::Sqrt | Unary::Norm | Unary::Log | Unary::Log10)) => {
                    signs[operands[0] as usize] = 1.0;
                }
                (own, Operation::Sum) => {
                    for (operand, factor) in tape.edges.row(node) {
                        let passed = own * factor.signum();
                        (std::mem::replace(&mut signs[operand], passed) != -passed).then_some(())?;
                    }
                }
                _ => return None,
            }
        }
        let has_other_terms = signs[..tape.variable_count].iter().any(|&sign| sign != 0.0);
        (!has_other_terms && !terms.is_empty()).then_some(Self { terms })
    }

    /// Whether a residual is curved, so that the Gauss-Newton Hessian differs from the objective's own.
    pub fn are_curved(&self, tape: &Tape) -> bool {
        let mut is_curved = vec![false; tape.values.len()];
        for (node, operation) in tape.nodes() {
            is_curved[tape.first_node + node] =
                operation != Operation::Sum || tape.operands(node).iter().any(|&slot| is_curved[slot as usize]);
        }
        self.terms.iter().any(|square| is_curved[square.residual as usize])
    }

    /// For each variable, whether it enters some residual or row through a curved node.
    pub fn curved_variables(&self, tape: &Tape) -> Vec<bool> {
        let (mut is_reached, mut is_curved) = (vec![false; tape.values.len()], vec![false; tape.values.len()]);
        let roots = self.terms.iter().map(|square| square.residual).chain(tape.roots[1..].iter().copied());
        roots.for_each(|root| is_reached[root as usize] = true);
        for (node, operation) in tape.nodes().rev() {
            let slot = tape.first_node + node;
            for &operand in if is_reached[slot] { tape.operands(node) } else { &[] } {
                is_reached[operand as usize] = true;
                is_curved[operand as usize] |= is_curved[slot] || operation != Operation::Sum;
            }
        }
        is_curved.truncate(tape.variable_count);
        is_curved
    }

    /// Notes the residuals and their weights where the tape has just taken a gradient.
    pub fn note(&mut self, tape: &Tape) {
        for square in &mut self.terms {
            (square.weight, square.value) =
                (tape.adjoints[square.slot as usize], tape.values[square.residual as usize]);
        }
    }

    /// Makes Hessians leave out the curvature of everything but the squares themselves, until the next gradient.
    pub fn linearize(&self, tape: &mut Tape) {
        tape.adjoints.fill(0.0);
        self.terms.iter().for_each(|square| tape.adjoints[square.slot as usize] = square.weight);
    }

    /// The force with which the residuals' departure from their tangents pulls on the variables. The tape must have
    /// been evaluated, and not differentiated, at the model's point plus `step`.
    pub fn pull_of_bends<'a>(&self, tape: &'a mut Tape, step: &[f64]) -> &'a [f64] {
        tape.push_forward(step);
        tape.tangent_adjoints.fill(0.0);
        for square in &self.terms {
            let residual = square.residual as usize;
            let bend = tape.values[residual] - square.value - tape.tangents[residual];
            tape.tangent_adjoints[residual] += 2.0 * square.weight * bend;
        }
        for run in tape.runs.iter().rev() {
            pull_back(&tape.edges, run, tape.first_node, &mut tape.tangent_adjoints);
        }
        &tape.tangent_adjoints[..tape.variable_count]
    }
}
