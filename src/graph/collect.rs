//! Brings a finished objective or row to the form constant + linear terms + quadratic matrix + other terms.

use std::collections::BinaryHeap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Binary, Expr, Graph, Node, NodeId, Quadratic, Unary};
use crate::algebra::Symmetric;
use crate::source::Span;

/// Fewer products of variables than this are as fast on the tape as in a matrix.
const FEWEST_MATRIX_ENTRIES: usize = 48;
/// A sum is not multiplied out with this many variables or more, if that would make so many entries.
const MANY_FACTORS: usize = 8;
const MANY_ENTRIES: usize = 10_000;
/// Flattening may copy this many terms, and twice the graph's own. Rows that share a long chain of sums would
/// otherwise take quadratic memory.
const FLATTENING_ALLOWANCE: usize = 1 << 21;

/// Visits nested sums from the top, each once with its total weight, however often it is shared.
pub(super) struct WeightedWalk {
    waiting: BinaryHeap<(NodeId, u64)>,
}

impl WeightedWalk {
    pub fn new(root: Expr) -> Self {
        let mut walk = Self { waiting: BinaryHeap::new() };
        walk.push(root.node, root.coefficient);
        walk
    }

    pub fn push(&mut self, node: NodeId, weight: f64) {
        self.waiting.push((node, weight.to_bits()));
    }

    pub fn pop(&mut self) -> Option<Expr> {
        let (node, bits) = self.waiting.pop()?;
        let mut coefficient = f64::from_bits(bits);
        while let Some(&(_, bits)) = self.waiting.peek().filter(|(next, _)| *next == node) {
            coefficient += f64::from_bits(bits);
            self.waiting.pop();
        }
        Some(Expr { coefficient, node })
    }
}

/// The entries of a quadratic form that is being gathered.
#[derive(Default)]
pub(crate) struct Products(Vec<(u32, u32, f64)>);

impl Products {
    /// Takes the product if its factors are multiples of two different variables.
    #[inline]
    pub fn add(&mut self, graph: &Graph, a: Expr, b: Expr) -> bool {
        let (Some(row), Some(column)) = (graph.as_variable(a.node), graph.as_variable(b.node)) else { return false };
        let is_taken = row != column && (a.coefficient * b.coefficient).is_normal();
        self.0.extend(is_taken.then_some((row as u32, column as u32, a.coefficient * b.coefficient)));
        is_taken
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl Graph {
    pub fn sum_of_products(&mut self, Products(mut entries): Products, span: Span) -> Expr {
        if entries.is_empty() {
            return Expr::constant(0.0);
        }
        let variables = renumber(&mut entries, self.variable_count());
        let matrix = Symmetric::from_entries(variables.len(), &entries);
        self.quadratic_node(&Arc::new(Quadratic { variables, matrix }), span)
    }

    /// An equal expression whose nested sums are one sum, with its products of variables in a matrix.
    pub fn collect(&mut self, root: NodeId) -> NodeId {
        let Node::Sum { terms, .. } = self.node(root) else { return root };
        if terms.len() < FEWEST_MATRIX_ENTRIES / 8
            && !terms.iter().any(|term| self.is_sum(term.node) || self.sparse_form(term.node).is_some())
        {
            return root;
        }
        let span = self.span(root);
        let (constant, mut terms) = self.flatten(root);
        self.gather_products(&mut terms, root);
        let collected = self.sum_of_terms(constant, &mut terms, span);
        self.node_of(collected, span)
    }

    fn sparse_form(&self, id: NodeId) -> Option<&Quadratic> {
        if let Node::Quadratic(form) = self.node(id) {
            Some(&**form).filter(|form| !form.matrix.is_dense())
        } else {
            None
        }
    }

    fn is_sum(&self, id: NodeId) -> bool {
        matches!(self.node(id), Node::Sum { .. })
    }

    fn flatten(&mut self, root: NodeId) -> (f64, Vec<Expr>) {
        let mut copied = self.flattened;
        let allowance = FLATTENING_ALLOWANCE + 2 * self.store.terms.len().saturating_sub(copied);
        let (mut total, mut flat) = (0.0, Vec::new());
        let mut walk = WeightedWalk::new(Expr { coefficient: 1.0, node: root });
        while let Some(sum) = walk.pop() {
            match self.node(sum.node) {
                Node::Sum { constant, terms } if sum.node == root || copied < allowance => {
                    copied += if sum.node == root { 0 } else { terms.len() };
                    total += sum.coefficient * constant;
                    for term in terms {
                        let coefficient = sum.coefficient * term.coefficient;
                        if self.is_sum(term.node) {
                            walk.push(term.node, coefficient);
                        } else {
                            flat.push(Expr { coefficient, node: term.node });
                        }
                    }
                }
                _ => flat.push(sum),
            }
        }
        self.flattened = copied;
        (total, flat)
    }

    /// If the node is a variable times a variable or a linear combination of variables, those two.
    /// Squares and products of sums stay as they are, since expanding them loses digits and sparsity.
    fn as_product_of_variables(&self, id: NodeId) -> Option<(usize, NodeId)> {
        let (variable, other) = match self.node(id) {
            Node::Unary(Unary::Power(2.0), a) => (self.as_variable(a)?, a),
            Node::Binary(Binary::Product, a, b) => (self.as_variable(a)?, b),
            _ => return None,
        };
        matches!(self.node(other), Node::Variable(_) | Node::Sum { constant: 0.0, .. }).then_some((variable, other))
    }

    fn gather_products(&mut self, terms: &mut Vec<Expr>, root: NodeId) {
        // A total that multiplies each of its own terms is of rank one, and its matrix would be dense.
        let mut uses: FxHashMap<NodeId, usize> = FxHashMap::default();
        let multiplied = terms.iter().filter_map(|term| Some(self.as_product_of_variables(term.node)?.1));
        multiplied.filter(|&other| self.is_sum(other)).for_each(|sum| *uses.entry(sum).or_default() += 1);
        let expands = |sum: NodeId, parts: &[Expr]| {
            (uses[&sum] < MANY_FACTORS || uses[&sum] * parts.len() < MANY_ENTRIES)
                && parts.iter().all(|part| self.as_variable(part.node).is_some())
        };
        let (mut entries, mut others) = (Vec::new(), Vec::new());
        for &term in terms.iter() {
            let product = self.as_product_of_variables(term.node);
            match product.map(|(row, other)| (row as u32, other, self.node(other))) {
                Some((row, _, Node::Variable(column))) => entries.push((row, column as u32, term.coefficient)),
                Some((row, sum, Node::Sum { terms: parts, .. })) if expands(sum, parts) => {
                    entries.extend(parts.iter().filter_map(|part| {
                        Some((row, self.as_variable(part.node)? as u32, term.coefficient * part.coefficient))
                    }))
                }
                _ => others.push(term),
            }
        }
        // Parts of one form may each be indefinite where their sum is not.
        if others.iter().filter(|term| self.sparse_form(term.node).is_some()).count() + usize::from(!entries.is_empty())
            > 1
        {
            others.retain(|term| {
                let Some(Quadratic { variables, matrix }) = self.sparse_form(term.node) else { return true };
                matrix.for_each_lower(|row, column, value| {
                    let coefficient = term.coefficient * if row == column { value } else { 2.0 * value };
                    entries.push((variables[row] as u32, variables[column] as u32, coefficient));
                });
                false
            });
        }
        // Squares alone are as fast on the tape, and stay recognizable as a sum of squares.
        if entries.len() < FEWEST_MATRIX_ENTRIES || entries.iter().all(|&(row, column, _)| row == column) {
            return;
        }
        others.push(self.sum_of_products(Products(entries), self.span(root)));
        *terms = others;
    }
}

/// Replaces each variable in `entries` by its position among those that occur, and returns these, ascending.
fn renumber(entries: &mut [(u32, u32, f64)], variable_count: usize) -> Vec<usize> {
    let occurring = entries.iter().flat_map(|&(row, column, _)| [row as usize, column as usize]);
    if entries.len() * 8 >= variable_count {
        let mut position = vec![u32::MAX; variable_count];
        occurring.for_each(|variable| position[variable] = 0);
        let variables: Vec<usize> = (0..variable_count).filter(|&variable| position[variable] == 0).collect();
        variables.iter().enumerate().for_each(|(at, &variable)| position[variable] = at as u32);
        entries
            .iter_mut()
            .for_each(|(row, column, _)| (*row, *column) = (position[*row as usize], position[*column as usize]));
        return variables;
    }
    let mut variables: Vec<usize> = occurring.collect();
    variables.sort_unstable();
    variables.dedup();
    let position: FxHashMap<u32, u32> =
        variables.iter().enumerate().map(|(at, &variable)| (variable as u32, at as u32)).collect();
    entries.iter_mut().for_each(|(row, column, _)| (*row, *column) = (position[row], position[column]));
    variables
}
