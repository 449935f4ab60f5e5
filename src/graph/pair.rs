//! Complementarity as an equation: `low <= a <= high complements b` holds where `min(a - low, max(a - high, b))` is 0.

use super::{Binary, Expr, Graph, Node, NodeId};
use crate::source::Span;

/// `above >= 0` and, if there is a second end, `below <= 0`. `other` is positive only where `above` is 0, and negative
/// only where `below` is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub above: NodeId,
    pub other: NodeId,
    /// With `above - below`, which is constant.
    pub below: Option<(NodeId, f64)>,
}

impl Graph {
    /// What is 0 exactly where `a`, between its ends, complements `b`.
    pub fn complementarity(&mut self, [low, high]: [Expr; 2], a: Expr, b: Expr, span: Span) -> Expr {
        let is_open = |end: Expr| end.as_constant().is_some_and(f64::is_infinite);
        let (above, below) = (self.difference(a, low, span), self.difference(a, high, span));
        match (is_open(low), is_open(high)) {
            (true, true) => b,
            (false, true) => self.binary(Binary::Min, above, b, span),
            (true, false) => self.binary(Binary::Min, below.scaled(-1.0), b.scaled(-1.0), span),
            _ if low == high => above,
            _ => {
                let inner = self.binary(Binary::Max, below, b, span);
                self.binary(Binary::Min, above, inner, span)
            }
        }
    }

    /// The pair that `body = 0` states, if it states one.
    pub fn pair(&self, body: NodeId) -> Option<Pair> {
        let Node::Binary(Binary::Min, above, other) = self.node(body) else { return None };
        if let Node::Binary(Binary::Max, below, inner) = self.node(other) {
            let ((top, terms), (bottom, same)) = (self.terms(self.expr_of(above)), self.terms(self.expr_of(below)));
            if terms == same && top > bottom {
                return Some(Pair { above, other: inner, below: Some((below, top - bottom)) });
            }
        }
        Some(Pair { above, other, below: None })
    }
}
