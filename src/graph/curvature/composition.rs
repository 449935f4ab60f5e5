//! A function of one argument, applied to a convex or concave expression.

use std::f64::consts::{FRAC_PI_2, PI};

use super::Curvatures;
use crate::graph::{Degree, Expr, Interval, NodeId, Unary};
use crate::source::Span;

/// Whether `sign * operator` is convex on the part of `argument` where it is defined.
fn bends_up(operator: Unary, argument: Interval, sign: f64) -> bool {
    let side = argument.intersect(operator.domain()).sign();
    let is_odd_convex = side == Some(sign);
    match operator {
        Unary::Power(exponent) if exponent < 0.0 && side.is_none() => false,
        Unary::Power(exponent) if exponent.fract() == 0.0 && exponent % 2.0 != 0.0 => is_odd_convex,
        Unary::Power(exponent) => sign * exponent * (exponent - 1.0) > 0.0,
        Unary::Exp | Unary::ExpRelative | Unary::Cosh => sign > 0.0,
        Unary::Abs => sign > 0.0 || side.is_some(),
        Unary::Sqrt | Unary::Norm | Unary::Log | Unary::Log10 | Unary::Acosh => sign < 0.0,
        Unary::Asin | Unary::Sinh | Unary::Atanh => is_odd_convex,
        Unary::Acos | Unary::Atan | Unary::Tanh | Unary::Asinh => side == Some(-sign),
        Unary::Sin | Unary::Cos => operator.range(argument).sign() == Some(-sign),
        Unary::Tan => operator.range(argument).sign() == Some(sign),
        Unary::Floor | Unary::Ceil | Unary::Round | Unary::Trunc | Unary::Decimal(..) => false,
    }
}

/// 1 if the operator rises over the part of `argument` where it is defined, -1 if it falls.
fn slope_sign(operator: Unary, argument: Interval) -> Option<f64> {
    let side = argument.intersect(operator.domain()).sign();
    match operator {
        Unary::Power(exponent) if exponent % 2.0 == 0.0 => side.map(|side| side * exponent.signum()),
        Unary::Power(exponent) => Some(exponent.signum()),
        Unary::Abs | Unary::Cosh => side,
        Unary::Acos => Some(-1.0),
        Unary::Sin => Unary::Cos.range(argument).sign(),
        Unary::Cos => Unary::Sin.range(argument).sign().map(|sign| -sign),
        Unary::Tan if argument.meets(FRAC_PI_2, PI) => None,
        _ => Some(1.0),
    }
}

impl Curvatures<'_> {
    /// A convex function that rises keeps a convex argument convex, and one that falls turns a concave one.
    pub(super) fn proves_composition(&mut self, operator: Unary, a: NodeId, sign: f64) -> bool {
        if operator == Unary::Power(2.0) && self.is_affine(a) {
            return sign > 0.0;
        }
        let (mut argument, domain) = (self.range(a), operator.domain());
        if operator == Unary::Norm {
            argument = argument.intersect(domain);
        }
        if argument.intersect(domain).is_empty() || !bends_up(operator, argument, sign) {
            return false;
        }
        if self.is_affine(a) {
            return true;
        }
        // The domain cuts a convex set out only on the side to which the argument does not bend.
        slope_sign(operator, argument).map(|slope| slope * sign).is_some_and(|needed| {
            let stays_convex = if needed > 0.0 { argument.low >= domain.low } else { argument.high <= domain.high };
            stays_convex && self.proves(a, needed)
        })
    }

    /// Norms, means and logarithms of sums and products, whose outer function alone bends the wrong way.
    pub(super) fn proves_beyond_composition(&mut self, id: NodeId, operator: Unary, a: NodeId, sign: f64) -> bool {
        let exponent = match operator {
            _ if self.is_affine(a) => return false,
            Unary::Log | Unary::Log10 => return self.proves_logarithm(a, sign),
            Unary::Sqrt | Unary::Norm => 0.5,
            Unary::Power(exponent) => exponent,
            Unary::Abs => 1.0,
            _ => return false,
        };
        self.proves_monomial(id, sign) || (sign > 0.0 && exponent > 0.0 && exponent < 1.0 && self.is_norm(a, exponent))
    }

    /// Whether `sum^exponent` is convex as the p-norm, with p = 1/exponent, of the terms' own powers.
    pub(super) fn is_norm(&mut self, sum: NodeId, exponent: f64) -> bool {
        let each_term = self.positive_terms(sum).is_some_and(|terms| {
            terms.iter().all(|term| {
                self.range(term.node).low >= 0.0
                    && self.monomial(term.node, exponent).is_some_and(|power| self.has_convex_size(&power))
            })
        });
        each_term || (exponent >= 0.5 && self.degree(sum) == Degree::Quadratic && self.is_sum_of_squares(sum))
    }

    /// The terms of a sum in which no coefficient is negative.
    fn positive_terms(&self, sum: NodeId) -> Option<Vec<Expr>> {
        let (constant, terms) = self.graph.terms(Expr { coefficient: 1.0, node: sum });
        (constant >= 0.0 && terms.iter().all(|term| term.coefficient > 0.0)).then_some(terms)
    }

    /// A sum of log-convex terms is log-convex, and the logarithm of a product is a sum.
    fn proves_logarithm(&mut self, a: NodeId, sign: f64) -> bool {
        let Some(terms) = self.positive_terms(a) else { return false };
        let is_product = terms.len() == 1 && self.graph.expr_of(a) == terms[0];
        (sign > 0.0 || is_product) && terms.iter().all(|term| self.proves_log_of_product(term.node, sign))
    }

    fn proves_log_of_product(&mut self, product: NodeId, sign: f64) -> bool {
        let Some(monomial) = self.monomial(product, 1.0).filter(|_| self.range(product).low >= 0.0) else {
            return false;
        };
        let mut logs = Vec::new();
        for factor in &monomial.factors {
            let Some(side) = factor.side.filter(|_| factor.exponent != 0.0) else { return false };
            let size = self.graph.expr_of(factor.base).scaled(side);
            logs.push(self.graph.unary(Unary::Log, size, Span::NONE).scaled(factor.exponent));
        }
        logs.extend(&monomial.exponentials);
        logs.iter().all(|log| self.proves(log.node, sign * log.coefficient))
    }
}
