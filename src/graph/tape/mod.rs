//! Expressions compiled for repeated evaluation and differentiation.
//!
//! Nodes are sorted by depth and operator, so the members of an indexed family, or any terms of one shape, become one
//! tight loop. Each node stores the partial derivative along each of its edges, which makes the reverse sweep the same
//! for every operator.

mod compile;
mod dimensions;
mod hessian;
mod jacobian;
mod part;
mod spread;
mod squares;
mod sweep;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use super::{Binary, Imported, Quadratic, Unary};
use crate::algebra::{Product, SparseRows};
use crate::monitor::Evaluations;

pub(crate) use hessian::Hessian;
pub(crate) use jacobian::Jacobian;
pub(crate) use part::Part;
pub(crate) use squares::Squares;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operation {
    Sum,
    Unary(Unary),
    Binary(Binary),
    Select,
    /// An index into the tape's forms.
    Quadratic(usize),
    /// An index into the tape's calls.
    Call(usize),
}

/// Consecutive nodes with one operation, none of which depends on another.
#[derive(Clone, Debug)]
struct Run {
    operation: Operation,
    nodes: Range<usize>,
    /// The operands of each node, if all have as many, and otherwise 0.
    width: usize,
}

/// A quadratic form with room for its products.
#[derive(Clone, Debug)]
struct Form {
    quadratic: Arc<Quadratic>,
    at_point: Product,
    along_direction: Product,
}

/// An imported function with room for its arguments and its second derivatives.
#[derive(Clone, Debug)]
struct Call {
    function: Arc<dyn Imported>,
    arguments: Vec<f64>,
    seconds: Vec<f64>,
}

impl Call {
    /// The places of two arguments for each of `seconds`.
    fn pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        (0..self.arguments.len()).flat_map(|row| (0..=row).map(move |column| [row, column]))
    }
}

/// Values live in slots: the variables, then the constants, then the nodes in the order of their runs.
#[derive(Clone, Debug)]
pub(crate) struct Tape {
    variable_count: usize,
    /// The slot of node 0.
    first_node: usize,
    runs: Vec<Run>,
    /// For each node, its operands' slots and the partial derivative in each.
    edges: SparseRows,
    /// The constant of each node that is a sum.
    offsets: Vec<f64>,
    /// For each node, the second derivative in its first operand, in both, and in its second.
    seconds: [Vec<f64>; 3],
    forms: Vec<Form>,
    calls: Vec<Call>,
    /// The slot of each function.
    roots: Vec<u32>,
    values: Vec<f64>,
    adjoints: Vec<f64>,
    tangents: Vec<f64>,
    tangent_adjoints: Vec<f64>,
    /// Empty until they are first estimated.
    spreads: Vec<f64>,
    /// For each slot, whether a function depends on it here. Empty if no node chooses between branches.
    is_live: Vec<bool>,
    pub evaluations: Evaluations,
}

impl Tape {
    /// The value of a function at the last point evaluated.
    #[inline]
    pub fn value(&self, function: usize) -> f64 {
        self.values[self.roots[function] as usize]
    }

    /// The total size of a function's terms at the last point evaluated, times the root of their number: the scale of
    /// the rounding in their sum.
    pub fn size_of_terms(&self, function: usize) -> f64 {
        let node = (self.roots[function] as usize).checked_sub(self.first_node);
        let terms = |node| self.edges.row(node).map(|(slot, slope)| (slope * self.values[slot]).abs()).sum::<f64>();
        node.map_or(0.0, |node| terms(node) * (self.operands(node).len() as f64).sqrt())
    }

    pub fn has_shape_of(&self, other: &Tape) -> bool {
        (self.variable_count, &self.roots, &self.edges.columns)
            == (other.variable_count, &other.roots, &other.edges.columns)
    }

    pub fn holds_variables(&self, function: usize) -> bool {
        !self.is_constant(self.roots[function] as usize)
    }

    /// Whether the last evaluation took up the offer to be rough.
    pub fn is_rough(&self) -> bool {
        self.forms.iter().any(|form| form.at_point.is_rough())
    }

    /// About how many multiplications a value and a gradient take.
    pub fn work(&self) -> usize {
        /// A dense entry is read once, in full vectors; an edge is gathered one way and scattered the other.
        const DENSE_ENTRIES_PER_EDGE: usize = 8;
        const EDGES_PER_NODE: usize = 3;
        let form_work = |form: &Form| match &form.quadratic.matrix {
            matrix if matrix.is_dense() => matrix.stored() / DENSE_ENTRIES_PER_EDGE,
            matrix => matrix.stored(),
        };
        2 * (self.edges.columns.len()
            + EDGES_PER_NODE * self.offsets.len()
            + self.forms.iter().map(form_work).sum::<usize>())
    }

    /// Whether an exponential was out of range at the last point.
    pub fn has_overflowed(&self) -> bool {
        self.nodes().any(|(node, operation)| {
            matches!(operation, Operation::Unary(Unary::Exp | Unary::ExpRelative | Unary::Sinh | Unary::Cosh))
                && self.values[self.first_node + node].is_infinite()
        })
    }

    pub fn is_smooth(&self) -> bool {
        self.runs.iter().all(|run| run.operation.is_smooth())
    }

    /// Numbers that stay the same while every kink and jump stays on the side where it was last differentiated.
    pub fn pieces(&self) -> Vec<f64> {
        let of_node = |(node, _): (usize, Operation)| {
            let slopes = &self.edges.values[self.edges.range(node)];
            let is_step = slopes.iter().all(|&slope| slope == 0.0);
            slopes.iter().copied().chain(is_step.then(|| self.values[self.first_node + node]))
        };
        self.nodes().filter(|(_, operation)| !operation.is_smooth()).flat_map(of_node).collect()
    }

    pub fn quadratics(&self) -> impl Iterator<Item = &Quadratic> {
        self.forms.iter().map(|form| &*form.quadratic)
    }

    fn operands(&self, node: usize) -> &[u32] {
        &self.edges.columns[self.edges.range(node)]
    }

    fn is_constant(&self, slot: usize) -> bool {
        (self.variable_count..self.first_node).contains(&slot)
    }

    /// Every node with its operation, operands first.
    fn nodes(&self) -> impl DoubleEndedIterator<Item = (usize, Operation)> + '_ {
        self.runs.iter().flat_map(|run| run.nodes.clone().map(|node| (node, run.operation)))
    }
}
