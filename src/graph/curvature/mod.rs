//! Proofs that an expression is convex or concave over a box.
//!
//! Every rule proves convexity in the extended sense: the points of the box where the expression is defined form a
//! convex set, and it is convex there. So a row whose body is proved convex has a convex set of solutions.

mod composition;
mod hessian;
mod monomial;
mod sums;
#[cfg(test)]
mod tests;
mod witness;

use rustc_hash::FxHashMap;

use super::{Binary, Degree, Expr, Graph, Interval, Node, NodeId};

pub(crate) use witness::Chord;

/// Functions nested more deeply than this get no proof, which bounds the recursion. Nested sums do not count.
const DEEPEST: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Curvature {
    /// Both convex and concave over the box, though perhaps not spelled as a linear expression.
    Affine,
    Convex,
    Concave,
    /// No proof was found. This is not a claim that there is none.
    Unknown,
}

/// Proves curvature root by root, and remembers what roots share.
pub(crate) struct Curvatures<'a> {
    source: &'a Graph,
    bounds: &'a [Interval],
    /// What has been asked about, with the fixed variables folded in, and the rewritings that the rules make.
    graph: Graph,
    copies: FxHashMap<NodeId, Expr>,
    ranges: Vec<Interval>,
    degrees: Vec<Degree>,
    /// By node, and by whether it is taken with a positive sign.
    verdicts: FxHashMap<(NodeId, bool), bool>,
    depth: usize,
    /// Room for the ranges over parts of the box.
    part_bounds: Vec<Interval>,
    part_ranges: Vec<Interval>,
}

impl<'a> Curvatures<'a> {
    /// A variable whose bounds are equal is a constant.
    pub fn new(graph: &'a Graph, bounds: &'a [Interval]) -> Self {
        Self {
            source: graph,
            bounds,
            graph: Graph::new(graph.variable_count()),
            copies: FxHashMap::default(),
            ranges: Vec::new(),
            degrees: Vec::new(),
            verdicts: FxHashMap::default(),
            depth: 0,
            part_bounds: bounds.to_vec(),
            part_ranges: Vec::new(),
        }
    }

    pub fn of(&mut self, root: NodeId) -> Curvature {
        match (self.is_convex(root, 1.0), self.is_convex(root, -1.0)) {
            (true, true) => Curvature::Affine,
            (true, false) => Curvature::Convex,
            (false, true) => Curvature::Concave,
            (false, false) => Curvature::Unknown,
        }
    }

    /// Whether `sign * root` is proved convex. It is half the work of [`Self::of`].
    pub fn is_convex(&mut self, root: NodeId, sign: f64) -> bool {
        let is_variable = |id: NodeId| self.source.as_variable(id).is_some();
        if matches!(self.source.node(root), Node::Sum { terms, .. } if terms.iter().all(|term| is_variable(term.node)))
        {
            return true;
        }
        let copy = self.copy(root);
        copy.coefficient.is_finite() && self.proves(copy.node, sign * copy.coefficient)
    }

    fn copy(&mut self, root: NodeId) -> Expr {
        let mut waiting = vec![root];
        while let Some(&id) = waiting.last() {
            let before = waiting.len();
            if !self.copies.contains_key(&id) {
                self.source.for_each_operand(id, |a| waiting.extend((!self.copies.contains_key(&a)).then_some(a)));
                if waiting.len() > before {
                    continue;
                }
                let copy = match self.source.as_variable(id).map(|variable| self.bounds[variable]) {
                    Some(Interval { low, high }) if low == high => Expr::constant(low),
                    _ => self.graph.copy_node(self.source, id, |operand| self.copies[&operand]),
                };
                self.copies.insert(id, copy);
            }
            waiting.pop();
        }
        self.copies[&root]
    }

    fn degree(&mut self, id: NodeId) -> Degree {
        self.graph.extend_degrees(|_| false, &mut self.degrees);
        self.degrees[id.index()]
    }

    fn is_affine(&mut self, id: NodeId) -> bool {
        self.degree(id) <= Degree::Affine
    }

    fn range(&mut self, id: NodeId) -> Interval {
        self.graph.extend_ranges(self.bounds, &mut self.ranges);
        self.ranges[id.index()]
    }

    /// Whether `sign * id` is convex. Only the sign of `sign` matters.
    fn proves(&mut self, id: NodeId, sign: f64) -> bool {
        if sign == 0.0 || self.is_affine(id) {
            return true;
        }
        let key = (id, sign > 0.0);
        if let Some(&verdict) = self.verdicts.get(&key) {
            return verdict;
        }
        if self.depth >= DEEPEST {
            return false;
        }
        // A rewriting that leads back here proves nothing.
        self.verdicts.insert(key, false);
        self.depth += 1;
        let verdict = self.apply_rules(id, sign.signum());
        self.depth -= 1;
        self.verdicts.insert(key, verdict);
        verdict
    }

    fn apply_rules(&mut self, id: NodeId, sign: f64) -> bool {
        let signed = Expr { coefficient: sign, node: id };
        let by_structure = match self.graph.node(id) {
            Node::Sum { .. } | Node::Quadratic(_) => return self.proves_sum(signed),
            Node::Unary(operator, a) => {
                self.proves_composition(operator, a, sign) || self.proves_beyond_composition(id, operator, a, sign)
            }
            Node::Binary(Binary::Product | Binary::Quotient, ..) => self.proves_product(id, sign),
            Node::Binary(Binary::Max | Binary::LogAddExp, a, b) => {
                sign > 0.0 && self.proves(a, sign) && self.proves(b, sign)
            }
            Node::Binary(Binary::Min, a, b) => sign < 0.0 && self.proves(a, sign) && self.proves(b, sign),
            _ => false,
        };
        by_structure || (self.degree(id) == Degree::Higher && self.proves_by_hessian(&[signed]))
    }
}
