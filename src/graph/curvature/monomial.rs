//! Products of powers: geometric means, reciprocals of products, a square over a line, and `x * log(x / y)`.

use super::Curvatures;
use crate::graph::{Binary, Degree, Expr, Node, NodeId, Unary};
use crate::source::Span;

/// Taking a product apart may visit this many nodes. Shared factors could otherwise make the walk exponential.
const MOST_STEPS: usize = 4096;
/// Exponents such as 1/3 add up to 1 only to within rounding.
const EXPONENT_ROUNDING: f64 = 1e-13;
/// A product is multiplied out only over a sum this short, since each term becomes a node.
const MOST_DISTRIBUTED: usize = 1000;

pub(super) struct Factor {
    pub base: NodeId,
    pub exponent: f64,
    /// The sign of the base wherever the product is defined, if it has one.
    pub side: Option<f64>,
    /// Whether that sign comes from a root that is undefined elsewhere, and not from the bounds.
    is_cut: bool,
}

/// The product of `|base|^exponent` over the factors, times `exp` of the sum of the exponentials.
#[derive(Default)]
pub(super) struct Monomial {
    pub factors: Vec<Factor>,
    pub exponentials: Vec<Expr>,
}

impl Curvatures<'_> {
    /// `|root|^power`, up to a positive constant.
    pub(super) fn monomial(&mut self, root: NodeId, power: f64) -> Option<Monomial> {
        let (mut monomial, mut waiting) = (Monomial::default(), vec![(root, power, false)]);
        for _ in 0..MOST_STEPS {
            let Some((id, exponent, is_under_root)) = waiting.pop() else { return Some(monomial) };
            let (side, is_compound) = (self.range(id).sign(), self.is_root_of_curve(id));
            let is_cut = is_under_root && side != Some(1.0);
            match self.graph.node(id) {
                // Where a root cuts the domain, its whole argument decides the shape of what remains.
                _ if is_cut => monomial.multiply(Factor { base: id, exponent, side: Some(1.0), is_cut })?,
                Node::Binary(Binary::Product, a, b) => waiting.extend([(a, exponent, false), (b, exponent, false)]),
                Node::Binary(Binary::Quotient, a, b) => waiting.extend([(a, exponent, false), (b, -exponent, false)]),
                Node::Unary(Unary::Power(inner), a) => waiting.push((a, inner * exponent, inner.fract() != 0.0)),
                Node::Unary(Unary::Sqrt, a) if exponent < 1.0 || !is_compound => {
                    waiting.push((a, 0.5 * exponent, true))
                }
                Node::Unary(Unary::Abs, a) | Node::Sum { constant: 0.0, terms: &[Expr { node: a, .. }] } => {
                    waiting.push((a, exponent, false))
                }
                Node::Unary(Unary::Exp, a) => monomial.exponentials.push(Expr { coefficient: exponent, node: a }),
                _ => monomial.multiply(Factor { base: id, exponent, side, is_cut })?,
            }
        }
        None
    }

    /// Such a root may be a norm, which is convex as a whole and not as a power of its argument.
    fn is_root_of_curve(&mut self, id: NodeId) -> bool {
        let Node::Unary(Unary::Sqrt, a) = self.graph.node(id) else { return false };
        matches!(self.graph.node(a), Node::Sum { .. }) && !self.is_affine(a)
    }

    pub(super) fn proves_product(&mut self, id: NodeId, sign: f64) -> bool {
        if self.degree(id) == Degree::Quadratic {
            return self.proves_quadratic(&[Expr { coefficient: sign, node: id }]);
        }
        let Node::Binary(operator, a, b) = self.graph.node(id) else { return false };
        self.proves_monomial(id, sign)
            || self.proves_distributed(operator, a, b, sign)
            || match operator {
                Binary::Product => {
                    self.proves_entropy(a, b, sign)
                        || self.proves_entropy(b, a, sign)
                        || self.proves_distributed(operator, b, a, sign)
                }
                _ => {
                    let divisor = self.range(b).sign();
                    divisor == Some(sign) && self.proves(b, -sign) && self.is_norm(a, 0.5)
                }
            }
    }

    pub(super) fn proves_monomial(&mut self, id: NodeId, sign: f64) -> bool {
        let (Some(side), Some(monomial)) = (self.range(id).sign(), self.monomial(id, 1.0)) else { return false };
        if side == sign { self.has_convex_size(&monomial) } else { self.has_concave_size(&monomial) }
    }

    /// Convex with no positive exponent, or with one that outweighs the others by 1.
    pub(super) fn has_convex_size(&mut self, monomial: &Monomial) -> bool {
        let (raised, lowered): (Vec<&Factor>, Vec<&Factor>) =
            monomial.factors.iter().partition(|factor| factor.exponent > 0.0);
        let is_top_convex = match raised[..] {
            [] => monomial.exponentials.iter().all(|power| self.proves(power.node, power.coefficient)),
            [top] if monomial.exponentials.is_empty() && monomial.degree() >= 1.0 - EXPONENT_ROUNDING => {
                self.is_affine(top.base) || (!top.is_cut && top.side.is_some_and(|side| self.proves(top.base, side)))
            }
            _ => false,
        };
        is_top_convex && lowered.into_iter().all(|factor| self.is_concave_factor(factor))
    }

    /// A weighted geometric mean.
    fn has_concave_size(&mut self, monomial: &Monomial) -> bool {
        monomial.exponentials.is_empty()
            && monomial.degree() <= 1.0 + EXPONENT_ROUNDING
            && monomial.factors.iter().all(|factor| factor.exponent >= 0.0 && self.is_concave_factor(factor))
    }

    fn is_concave_factor(&mut self, factor: &Factor) -> bool {
        factor.side.is_some_and(|side| self.proves(factor.base, -side))
    }

    /// `u * log(u / v)` is convex for an affine `u` and a concave `v`, which may be a constant.
    fn proves_entropy(&mut self, u: NodeId, log: NodeId, sign: f64) -> bool {
        let Node::Unary(Unary::Log | Unary::Log10, argument) = self.graph.node(log) else { return false };
        if !self.is_affine(u) {
            return false;
        }
        let ratio = self.graph.expr_of(argument);
        let (sign, divisor) = match self.graph.node(ratio.node) {
            _ if ratio.coefficient < 0.0 => return false,
            _ if ratio.node == u => return sign > 0.0,
            Node::Binary(Binary::Quotient, top, bottom) if top == u => (sign, bottom),
            Node::Binary(Binary::Quotient, top, bottom) if bottom == u => (-sign, top),
            _ => return false,
        };
        sign > 0.0 && self.range(divisor).low >= 0.0 && self.proves(divisor, -1.0)
    }

    /// Multiplies or divides each term of `sum` by `other`.
    fn proves_distributed(&mut self, operator: Binary, sum: NodeId, other: NodeId, sign: f64) -> bool {
        if !matches!(self.graph.node(sum), Node::Sum { .. }) || self.is_affine(sum) || !self.is_affine(other) {
            return false;
        }
        let (constant, mut terms) = self.graph.terms(Expr { coefficient: 1.0, node: sum });
        if terms.len() > MOST_DISTRIBUTED {
            return false;
        }
        terms.push(Expr::constant(constant));
        let other = self.graph.expr_of(other);
        terms.iter_mut().for_each(|term| *term = self.graph.binary(operator, *term, other, Span::NONE));
        let expanded = self.graph.sum(&terms, Span::NONE);
        self.proves(expanded.node, sign * expanded.coefficient)
    }
}

impl Monomial {
    fn degree(&self) -> f64 {
        self.factors.iter().map(|factor| factor.exponent).sum()
    }

    /// Fails if the factor would cancel against a power of a base that changes sign, which would hide a pole.
    fn multiply(&mut self, factor: Factor) -> Option<()> {
        match self.factors.iter_mut().find(|known| known.base == factor.base && known.side == factor.side) {
            Some(known) if factor.side.is_none() && known.exponent * factor.exponent < 0.0 => return None,
            Some(known) => known.exponent += factor.exponent,
            None => self.factors.push(factor),
        }
        Some(())
    }
}
