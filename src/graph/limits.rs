//! Forms with a plain value where their parts overflow or are undefined.

use super::{Binary, Expr, Graph, Node, NodeId, Unary};
use crate::source::Span;

/// Coefficients that agree to this share are equal but for the rounding of a division.
const ROUNDING: f64 = 1e-14;
/// Products and sums are searched this deep for a pattern.
const DEEPEST: usize = 4;

impl Graph {
    /// `log(a)` without an exponential that may overflow, if `a` is made of exponentials.
    pub(super) fn logarithm_of_exponentials(&mut self, a: Expr, span: Span) -> Option<Expr> {
        (a.coefficient > 0.0).then_some(())?;
        let (above, below) = match self.node(a.node) {
            Node::Sum { constant: 0.0, terms: [_] } | Node::Constant(_) => return None,
            Node::Unary(Unary::Power(-1.0), below) => (NodeId::ONE, below),
            Node::Binary(Binary::Quotient, above, below) => (above, below),
            _ => (a.node, NodeId::ONE),
        };
        let (above, below) = (self.exponents(above)?, self.exponents(below)?);
        let [above, below] = [above, below].map(|exponents| {
            let shifted = |(weight, exponent): (f64, Expr)| self.sum(&[exponent, Expr::constant(weight.ln())], span);
            let operands: Vec<Expr> = exponents.into_iter().map(shifted).collect();
            self.reduce(Binary::LogAddExp, &operands, span)
        });
        Some(self.sum(&[above, below.scaled(-1.0), Expr::constant(a.coefficient.ln())], span))
    }

    /// The weights and the exponents of a positive sum of exponentials.
    fn exponents(&self, root: NodeId) -> Option<Vec<(f64, Expr)>> {
        let (mut found, mut waiting) = (Vec::new(), vec![(1.0, root, 0)]);
        while let Some((weight, id, depth)) = waiting.pop() {
            match self.node(id) {
                _ if !(weight > 0.0 && f64::is_finite(weight)) => return None,
                _ if id == NodeId::ONE => found.push((weight, Expr::constant(0.0))),
                Node::Unary(Unary::Exp, exponent) => found.push((weight, self.expr_of(exponent))),
                Node::Sum { constant, terms } if depth < DEEPEST => {
                    waiting.extend(terms.iter().rev().map(|term| (weight * term.coefficient, term.node, depth + 1)));
                    waiting.extend((constant != 0.0).then_some((weight * constant, NodeId::ONE, depth)));
                }
                _ => return None,
            }
        }
        Some(found)
    }

    /// `dividend / divisor`, if that is 0/0 at a point where it has a limit: a logarithmic mean or `(exp(u) - 1)/u`,
    /// times other factors.
    pub(super) fn quotient_with_limit(&mut self, dividend: NodeId, divisor: NodeId, span: Span) -> Option<Expr> {
        let ends = self.ends_of_logarithm(divisor);
        let mut mean = |graph: &mut Self, factor: NodeId| match ends {
            Some((weight, ends)) => {
                Some(graph.logarithmic_mean(factor, ends, divisor, weight, span)?.scaled(1.0 / weight))
            }
            None => graph.growth_per_exponent(factor, divisor, span),
        };
        self.with_factor_replaced(dividend, &mut mean, DEEPEST, span)
    }

    fn with_factor_replaced(
        &mut self,
        product: NodeId,
        replace: &mut impl FnMut(&mut Self, NodeId) -> Option<Expr>,
        depth: usize,
        span: Span,
    ) -> Option<Expr> {
        match self.node(product) {
            Node::Binary(Binary::Product, a, b) if depth > 0 => {
                [(a, b), (b, a)].into_iter().find_map(|(own, other)| {
                    let replaced = self.with_factor_replaced(own, replace, depth - 1, span)?;
                    Some(self.product(replaced, self.expr_of(other), span))
                })
            }
            Node::Sum { .. } => replace(self, product),
            _ => None,
        }
    }

    /// `(w, [a, b])` for `w*log(a/b)`, however that is spelled.
    fn ends_of_logarithm(&self, id: NodeId) -> Option<(f64, [Expr; 2])> {
        let argument = |id| if let Node::Unary(Unary::Log, a) = self.node(id) { Some(self.expr_of(a)) } else { None };
        if let Node::Sum { constant, terms } = self.node(id) {
            return match *terms {
                [first, second] if constant == 0.0 && first.coefficient == -second.coefficient => {
                    Some((first.coefficient, [argument(first.node)?, argument(second.node)?]))
                }
                [only] => Some((
                    only.coefficient,
                    [argument(only.node)?, Expr::constant((-constant / only.coefficient).exp())],
                )),
                _ => None,
            };
        }
        let Expr { coefficient, node } = argument(id)?;
        let (above, below) = match self.node(node) {
            Node::Binary(Binary::Quotient, above, below) => (above, below),
            Node::Unary(Unary::Power(-1.0), below) => (NodeId::ONE, below),
            _ => (node, NodeId::ONE),
        };
        Some((1.0, [Expr { coefficient, node: above }, Expr { coefficient: 1.0, node: below }]))
    }

    /// `k (a - b) / log(a/b)` is `k b exprel(log(a/b))`. `divisor` is `weight` times that logarithm.
    fn logarithmic_mean(
        &mut self,
        dividend: NodeId,
        [a, b]: [Expr; 2],
        divisor: NodeId,
        weight: f64,
        span: Span,
    ) -> Option<Expr> {
        let difference = self.difference(a, b, span);
        let ratio = self.ratio(self.expr_of(dividend), difference)?;
        let relative = self.unary(Unary::ExpRelative, self.expr_of(divisor).scaled(1.0 / weight), span);
        Some(self.product(b, relative, span).scaled(ratio))
    }

    /// `(exp(k u) - 1) / u` is `k exprel(k u)`.
    fn growth_per_exponent(&mut self, dividend: NodeId, divisor: NodeId, span: Span) -> Option<Expr> {
        let Node::Sum { constant, terms: &[term] } = self.node(dividend) else { return None };
        let Node::Unary(Unary::Exp, exponent) = self.node(term.node) else { return None };
        let exponent = self.expr_of(exponent);
        (constant == -term.coefficient && exponent.node == divisor)
            .then(|| self.unary(Unary::ExpRelative, exponent, span).scaled(term.coefficient * exponent.coefficient))
    }

    /// The constant `a / b`, if the two are the same sum but for a factor.
    fn ratio(&self, a: Expr, b: Expr) -> Option<f64> {
        let ((constant_a, mut terms_a), (constant_b, mut terms_b)) = (self.terms(a), self.terms(b));
        [&mut terms_a, &mut terms_b].into_iter().for_each(|terms| terms.sort_by_key(|term| term.node));
        let ratio = terms_a.first()?.coefficient / terms_b.first()?.coefficient;
        let agree = |a: f64, b: f64| (a - ratio * b).abs() <= ROUNDING * a.abs();
        let are_alike = |(a, b): (&Expr, &Expr)| a.node == b.node && agree(a.coefficient, b.coefficient);
        (terms_a.len() == terms_b.len() && agree(constant_a, constant_b) && terms_a.iter().zip(&terms_b).all(are_alike))
            .then_some(ratio)
    }

    /// The factor that is 0, if a product is 0 times the logarithm of 0. Such a product counts as 0, its limit.
    pub(super) fn factor_of_limit(&self, [a, b]: [NodeId; 2], value: impl Fn(NodeId) -> Option<f64>) -> Option<NodeId> {
        let is_infinite = |id: NodeId| value(id).is_some_and(f64::is_infinite);
        [(a, b), (b, a)]
            .into_iter()
            .find(|&(zero, other)| value(zero) == Some(0.0) && self.is_logarithmic(other, &is_infinite, DEEPEST))
            .map(|(zero, _)| zero)
    }

    /// Whether a node is infinite, and only by way of logarithms.
    fn is_logarithmic(&self, id: NodeId, is_infinite: &impl Fn(NodeId) -> bool, depth: usize) -> bool {
        match self.node(id) {
            Node::Unary(Unary::Log | Unary::Log10, _) => is_infinite(id),
            Node::Sum { terms, .. } if depth > 0 => {
                let mut parts = terms.iter().map(|term| self.is_logarithmic(term.node, is_infinite, depth - 1));
                parts.any(|is_logarithmic| is_logarithmic)
                    && terms
                        .iter()
                        .all(|term| !is_infinite(term.node) || self.is_logarithmic(term.node, is_infinite, depth - 1))
            }
            _ => false,
        }
    }
}
