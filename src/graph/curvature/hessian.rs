//! The last resort for a small expression: the ranges of its symbolic second derivatives, on ever smaller boxes.

use std::collections::VecDeque;

use nalgebra::DMatrix;
use rustc_hash::FxHashSet;

use super::Curvatures;
use crate::graph::{Binary, Degree, Expr, Interval, Node, NodeId, Unary};
use crate::source::Span;

/// Splitting boxes rarely ends in more dimensions.
const MOST_VARIABLES: usize = 6;
const MOST_NODES: usize = 120;
const MOST_BOXES: usize = 200;
const MOST_BOXES_FOR_WITNESS: usize = 4000;

enum Found {
    Convex,
    BendsDown(Vec<(usize, Interval)>),
    Nothing,
}

/// The second derivatives of one expression.
struct Hessian {
    variables: Vec<usize>,
    /// `(row, column, node)` of the lower triangle.
    entries: Vec<(usize, usize, NodeId)>,
    nodes: Vec<NodeId>,
}

impl Curvatures<'_> {
    pub(super) fn proves_by_hessian(&mut self, terms: &[Expr]) -> bool {
        matches!(self.subdivide(terms, MOST_BOXES), Found::Convex)
    }

    /// A part of the box in whose middle the sum has negative curvature, as the ranges of its variables.
    pub(super) fn box_that_bends_down(&mut self, terms: &[Expr]) -> Option<Vec<(usize, Interval)>> {
        match self.subdivide(terms, MOST_BOXES_FOR_WITNESS) {
            Found::BendsDown(part) => Some(part),
            Found::Convex | Found::Nothing => None,
        }
    }

    /// Splits the boxes that the ranges leave open, the largest first. A dip can hide from samples, but not from these.
    fn subdivide(&mut self, terms: &[Expr], most_boxes: usize) -> Found {
        let Some(variables) = self.variables_if_small_and_smooth(terms) else { return Found::Nothing };
        let hessian = self.differentiate_twice(terms, variables);
        let mut boxes =
            VecDeque::from([Vec::from_iter(hessian.variables.iter().map(|&variable| self.bounds[variable]))]);
        for _ in 0..most_boxes {
            let Some(part) = boxes.pop_front() else { return Found::Convex };
            if self.is_semidefinite_over(&hessian, &part) {
                continue;
            }
            let middle: Vec<Interval> = part.iter().map(|side| Interval::point(side.inner_point())).collect();
            if !self.is_semidefinite_over(&hessian, &middle) {
                return Found::BendsDown(hessian.variables.into_iter().zip(part).collect());
            }
            boxes.extend(halves(&part));
        }
        Found::Nothing
    }

    /// Second derivatives prove nothing across a kink or a pole, so the inside of the box must hold none.
    fn variables_if_small_and_smooth(&mut self, terms: &[Expr]) -> Option<Vec<usize>> {
        if terms.len() > MOST_NODES || terms.iter().all(|term| self.degree(term.node) < Degree::Higher) {
            return None;
        }
        let mut waiting: Vec<NodeId> = terms.iter().map(|term| term.node).collect();
        let (mut seen, mut variables) = (FxHashSet::default(), Vec::new());
        while let Some(id) = waiting.pop() {
            if seen.insert(id) {
                variables.extend(self.graph.as_variable(id));
                let is_large = seen.len() > MOST_NODES || variables.len() > MOST_VARIABLES;
                if is_large || !self.is_smooth_inside(id) {
                    return None;
                }
                self.graph.for_each_operand(id, |operand| waiting.push(operand));
            }
        }
        Some(variables)
    }

    fn is_smooth_inside(&mut self, id: NodeId) -> bool {
        if self.graph.is_nonsmooth(id) || matches!(self.graph.node(id), Node::Call(..)) || self.range(id).is_empty() {
            return false;
        }
        let Some((operand, value)) = self.graph.singularity(id, &self.ranges) else { return true };
        // An affine operand reaches an end of its range only on the boundary of the box.
        let range = self.range(operand);
        let stays_in_domain = match self.graph.node(id) {
            Node::Unary(Unary::Tan, _) | Node::Binary(Binary::Atan2, ..) => false,
            Node::Unary(operator, _) => range.intersect(operator.domain()) == range,
            Node::Binary(Binary::Power, ..) => range.low >= 0.0,
            _ => true,
        };
        stays_in_domain && (range.low == value || range.high == value) && self.is_affine(operand)
    }

    fn differentiate_twice(&mut self, terms: &[Expr], variables: Vec<usize>) -> Hessian {
        let (sum, mut entries) = (self.graph.sum(terms, Span::NONE), Vec::new());
        for (row, &first) in variables.iter().enumerate() {
            let slope = self.graph.derivative(sum.node, first).scaled(sum.coefficient);
            for (column, &second) in variables[..=row].iter().enumerate() {
                let entry = self.graph.derivative(slope.node, second).scaled(slope.coefficient);
                entries.push((row, column, self.graph.node_of(entry, Span::NONE)));
            }
        }
        let nodes = self.graph.below(&entries.iter().map(|entry| entry.2).collect::<Vec<_>>());
        Hessian { variables, entries, nodes }
    }

    fn is_semidefinite_over(&mut self, hessian: &Hessian, part: &[Interval]) -> bool {
        hessian.variables.iter().zip(part).for_each(|(&variable, &side)| self.part_bounds[variable] = side);
        self.part_ranges.resize(self.graph.node_count(), Interval::WHOLE);
        for &id in &hessian.nodes {
            self.part_ranges[id.index()] = self.graph.range_of(id, &self.part_bounds, &self.part_ranges);
        }
        let size = hessian.variables.len();
        let mut matrix = DMatrix::from_element(size, size, Interval::WHOLE);
        for &(row, column, node) in &hessian.entries {
            matrix[(row, column)] = self.part_ranges[node.index()];
            matrix[(column, row)] = self.part_ranges[node.index()];
        }
        has_no_negative_pivot(matrix)
    }
}

/// Symmetric elimination in interval arithmetic.
fn has_no_negative_pivot(mut matrix: DMatrix<Interval>) -> bool {
    let (size, zero) = (matrix.nrows(), Interval::point(0.0));
    for step in 0..size {
        let pivot = matrix[(step, step)];
        let coupled: Vec<usize> = (step + 1..size).filter(|&row| matrix[(row, step)] != zero).collect();
        if pivot.is_empty() || pivot.low < 0.0 || (pivot.low == 0.0 && !coupled.is_empty()) {
            return false;
        }
        for (&row, &column) in coupled.iter().flat_map(|row| coupled.iter().map(move |column| (row, column))) {
            let (down, across) = (matrix[(row, step)], matrix[(column, step)]);
            let product = if row == column { Unary::Power(2.0).range(down) } else { down * across };
            matrix[(row, column)] = matrix[(row, column)] + Binary::Quotient.range(product, pivot).scaled(-1.0);
        }
    }
    true
}

/// The two parts of a box, cut across its widest side.
fn halves(whole: &[Interval]) -> [Vec<Interval>; 2] {
    let width = |side: Interval| match side.is_bounded() {
        true => (side.high - side.low) / (1.0 + side.magnitude()),
        false => 2.0 / (1.0 + side.inner_point().abs().ln_1p()),
    };
    let widest = (0..whole.len()).max_by(|&a, &b| width(whole[a]).total_cmp(&width(whole[b]))).unwrap_or(0);
    let side = whole[widest];
    let cut = if side.sign().is_none() { 0.0 } else { side.inner_point() };
    let mut parts = [whole.to_vec(), whole.to_vec()];
    (parts[0][widest].high, parts[1][widest].low) = (cut, cut);
    parts
}
