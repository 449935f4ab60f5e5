//! Functions that a library computes, of which nothing is known but their values and derivatives at a point.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Expr, Graph, Node, NodeId};
use crate::source::Span;

pub(crate) type Arguments = SmallVec<[f64; 8]>;

pub(crate) trait Imported: std::fmt::Debug + Send + Sync {
    fn name(&self) -> &str;

    /// The value, or NaN where there is none. Derivatives are written where there is room for them: the first, and the
    /// lower triangle of the second, row by row.
    fn evaluate(&self, arguments: &[f64], first: &mut [f64], second: &mut [f64]) -> f64;

    fn slopes(&self, arguments: &[f64]) -> Arguments {
        let mut first = Arguments::from_elem(0.0, arguments.len());
        self.evaluate(arguments, &mut first, &mut []);
        first
    }
}

impl Graph {
    pub fn call(&mut self, function: &Arc<dyn Imported>, arguments: &[Expr], span: Span) -> Expr {
        if let Some(constants) = arguments.iter().map(|argument| argument.as_constant()).collect::<Option<Arguments>>()
        {
            return Expr::constant(function.evaluate(&constants, &mut [], &mut []));
        }
        let operands: Vec<NodeId> = arguments.iter().map(|&argument| self.node_of(argument, span)).collect();
        Expr { coefficient: 1.0, node: self.intern(Node::Call(function, &operands), span) }
    }
}
