//! Recognizing affine and quadratic expressions, however they are spelled.

use super::collect::WeightedWalk;
use super::{Binary, Expr, Graph, Node, NodeId, Unary};

/// Expanding products of long sums may make this many entries; past it, an expression counts as not quadratic.
const MOST_ENTRIES: usize = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Degree {
    Constant,
    Affine,
    Quadratic,
    /// Anything else, polynomial or not.
    Higher,
}

impl Degree {
    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant, degree) | (degree, Self::Constant) => degree,
            (Self::Affine, Self::Affine) => Self::Quadratic,
            _ => Self::Higher,
        }
    }
}

/// `constant + sum of c x[j] + sum of c x[i] x[j]`. Both lists are sorted, with no repeats and no zeros.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Polynomial {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    /// `((i, j), c)` with `i >= j`; each monomial occurs once, so the Hessian has `c` off its diagonal and `2c` on it.
    pub quadratic: Vec<((usize, usize), f64)>,
}

fn merge<K: Ord + Copy>(entries: &mut Vec<(K, f64)>) {
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by(|later, kept| {
        kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
        later.0 == kept.0
    });
    entries.retain(|entry| entry.1 != 0.0);
}

impl Graph {
    /// The degree of every node, with the variables for which `is_fixed` holds taken as constants.
    pub fn degrees(&self, is_fixed: impl Fn(usize) -> bool) -> Vec<Degree> {
        let mut degrees = Vec::with_capacity(self.node_count());
        self.extend_degrees(is_fixed, &mut degrees);
        degrees
    }

    /// Adds the degrees of the nodes that `degrees` does not cover yet.
    pub(super) fn extend_degrees(&self, is_fixed: impl Fn(usize) -> bool, degrees: &mut Vec<Degree>) {
        for id in (degrees.len() as u32..self.node_count() as u32).map(NodeId) {
            let of = |operand: NodeId| degrees[operand.index()];
            let mut highest = Degree::Constant;
            self.for_each_operand(id, |operand| highest = highest.max(of(operand)));
            degrees.push(match self.node(id) {
                Node::Variable(variable) if !is_fixed(variable) => Degree::Affine,
                _ if highest == Degree::Constant => highest,
                Node::Sum { .. } => highest,
                Node::Unary(Unary::Power(2.0), _) | Node::Quadratic(_) => highest.times(highest),
                Node::Binary(Binary::Product, a, b) => of(a).times(of(b)),
                Node::Binary(Binary::Quotient, a, b) if of(b) == Degree::Constant => of(a),
                _ => Degree::Higher,
            });
        }
    }

    /// The coefficients of an expression of degree two at most.
    pub fn polynomial(&self, root: NodeId) -> Option<Polynomial> {
        self.expand(root, true)
    }

    /// The coefficients of an expression of degree one at most.
    pub fn affine(&self, root: NodeId) -> Option<Polynomial> {
        self.expand(root, false)
    }

    fn expand(&self, root: NodeId, allow_products: bool) -> Option<Polynomial> {
        let mut total = Polynomial::default();
        let mut walk = WeightedWalk::new(Expr { coefficient: 1.0, node: root });
        while let Some(Expr { coefficient: weight, node }) = walk.pop() {
            match self.node(node) {
                Node::Constant(value) => total.constant += weight * value,
                Node::Variable(variable) => total.linear.push((variable, weight)),
                Node::Sum { constant, terms } => {
                    total.constant += weight * constant;
                    for term in terms {
                        match self.as_variable(term.node) {
                            Some(variable) => total.linear.push((variable, weight * term.coefficient)),
                            None => walk.push(term.node, weight * term.coefficient),
                        }
                    }
                }
                _ if !allow_products => return None,
                Node::Unary(Unary::Power(2.0), a) => self.affine(a).and_then(|a| total.add_product(weight, &a, &a))?,
                Node::Binary(Binary::Product, a, b) => total.add_product(weight, &self.affine(a)?, &self.affine(b)?)?,
                Node::Quadratic(form) => form.matrix.for_each_lower(|row, column, value| {
                    let (i, j) = (form.variables[row], form.variables[column]);
                    total.quadratic.push(((i.max(j), i.min(j)), weight * if i == j { value } else { 2.0 * value }));
                }),
                _ => return None,
            }
        }
        merge(&mut total.linear);
        merge(&mut total.quadratic);
        Some(total)
    }
}

impl Polynomial {
    fn add_product(&mut self, weight: f64, a: &Polynomial, b: &Polynomial) -> Option<()> {
        let added = a.linear.len() * b.linear.len();
        if self.quadratic.len() + added > MOST_ENTRIES {
            merge(&mut self.quadratic);
            if self.quadratic.len() + added > MOST_ENTRIES / 2 {
                return None;
            }
        }
        self.constant += weight * a.constant * b.constant;
        self.linear.extend(b.linear.iter().map(|&(j, c)| (j, weight * a.constant * c)));
        for &(i, first) in &a.linear {
            self.linear.push((i, weight * first * b.constant));
            self.quadratic.extend(b.linear.iter().map(|&(j, second)| ((i.max(j), i.min(j)), weight * first * second)));
        }
        Some(())
    }
}
