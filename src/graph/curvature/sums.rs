//! Sums: term by term where that works, and otherwise by groups of terms that share variables.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::Curvatures;
use crate::algebra::is_semidefinite;
use crate::graph::collect::WeightedWalk;
use crate::graph::{Binary, Degree, Expr, Graph, Node, NodeId, Polynomial};
use crate::source::Span;

impl Graph {
    /// Splits terms into groups that share no variable.
    pub(super) fn independent_groups(&self, terms: &[Expr]) -> Vec<Vec<Expr>> {
        let nodes = self.below(&terms.iter().map(|term| term.node).collect::<Vec<_>>());
        let position = |id: NodeId| nodes.partition_point(|&other| other < id);
        let mut sets = UnionFind::new(nodes.len());
        for (at, &id) in nodes.iter().enumerate() {
            self.for_each_operand(id, |operand| {
                if !matches!(self.node(operand), Node::Constant(_)) {
                    sets.union(at, position(operand));
                }
            });
        }
        let mut groups: FxHashMap<usize, Vec<Expr>> = FxHashMap::default();
        terms.iter().for_each(|&term| groups.entry(sets.find_mut(position(term.node))).or_default().push(term));
        groups.into_values().collect()
    }

    /// The constant and the other terms of a sum, with nested sums opened.
    pub fn terms(&self, sum: Expr) -> (f64, Vec<Expr>) {
        let (mut total, mut flat, mut walk) = (0.0, Vec::new(), WeightedWalk::new(sum));
        while let Some(part) = walk.pop() {
            match self.node(part.node) {
                _ if part.coefficient == 0.0 => {}
                Node::Constant(value) => total += part.coefficient * value,
                Node::Sum { constant, terms } => {
                    total += part.coefficient * constant;
                    terms.iter().for_each(|term| walk.push(term.node, part.coefficient * term.coefficient));
                }
                _ => flat.push(part),
            }
        }
        (total, flat)
    }
}

impl Curvatures<'_> {
    pub(super) fn proves_sum(&mut self, sum: Expr) -> bool {
        let (_, mut terms) = self.graph.terms(sum);
        terms.retain(|term| !self.is_affine(term.node));
        if terms.iter().any(|term| !term.coefficient.is_finite()) {
            return false;
        }
        if self.proves_each(&terms) {
            return true;
        }
        let groups = self.graph.independent_groups(&terms);
        groups.iter().all(|group| (groups.len() > 1 && self.proves_each(group)) || self.proves_by_hessian(group))
    }

    /// The terms of a higher degree one by one, and the quadratic ones together.
    fn proves_each(&mut self, terms: &[Expr]) -> bool {
        let (quadratic, higher): (Vec<Expr>, Vec<Expr>) =
            terms.iter().partition(|term| self.degrees[term.node.index()] == Degree::Quadratic);
        higher.iter().all(|term| self.proves(term.node, term.coefficient)) && self.proves_quadratic(&quadratic)
    }

    pub(super) fn proves_quadratic(&mut self, terms: &[Expr]) -> bool {
        let is_square = |term: &Expr| term.coefficient > 0.0 && matches!(self.graph.node(term.node), Node::Unary(..));
        if terms.iter().all(is_square) {
            return true;
        }
        if let [Expr { coefficient, node }] = *terms {
            match self.graph.node(node) {
                Node::Binary(Binary::Product, a, b)
                    if [a, b].iter().all(|&id| self.graph.as_variable(id).is_some()) =>
                {
                    return false;
                }
                // A dense form is refuted by its diagonal far more cheaply than it is expanded.
                Node::Quadratic(form) => {
                    let mut is_refuted = false;
                    form.matrix
                        .for_each_lower(|row, column, value| is_refuted |= row == column && coefficient * value < 0.0);
                    if is_refuted {
                        return false;
                    }
                }
                _ => {}
            }
        }
        // Squares of long sums fill the matrix in, and the other terms are often convex without them.
        let others: Vec<Expr> = terms.iter().filter(|term| !is_square(term)).copied().collect();
        (others.len() < terms.len() && self.has_semidefinite_matrix(&others)) || self.has_semidefinite_matrix(terms)
    }

    fn has_semidefinite_matrix(&mut self, terms: &[Expr]) -> bool {
        let sum = self.graph.sum(terms, Span::NONE);
        let root = self.graph.node_of(sum, Span::NONE);
        self.graph
            .polynomial(root)
            .is_some_and(|polynomial| is_semidefinite(&lower_triangle(&polynomial).collect::<Vec<_>>()))
    }

    /// Whether a quadratic is negative nowhere, which makes it a sum of squares of affine expressions.
    pub(super) fn is_sum_of_squares(&self, quadratic: NodeId) -> bool {
        self.graph.polynomial(quadratic).is_some_and(|polynomial| {
            let one = self.graph.variable_count();
            let border = polynomial.linear.iter().map(|&(variable, value)| (one, variable, 0.5 * value));
            let entries = lower_triangle(&polynomial).chain(border).chain([(one, one, polynomial.constant)]);
            is_semidefinite(&entries.collect::<Vec<_>>())
        })
    }
}

fn lower_triangle(polynomial: &Polynomial) -> impl Iterator<Item = (usize, usize, f64)> {
    polynomial.quadratic.iter().map(|&((i, j), value)| (i, j, if i == j { value } else { 0.5 * value }))
}
