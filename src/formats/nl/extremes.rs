//! `max` and `min` by `abs`, which more solvers read.

use std::borrow::Cow;

use crate::graph::{Binary, Expr, Graph, Node, Unary};
use crate::instance::Instance;

/// Uses `max(a, b) = (a + b + |a - b|)/2`. A pair is recognized by its `min`, so a model with pairs stays as it is.
pub(crate) fn with_abs_for_extremes(instance: &Instance) -> Cow<'_, Instance> {
    let source = &instance.program.graph;
    let is_extreme = |id| matches!(source.node(id), Node::Binary(Binary::Max | Binary::Min, ..));
    if !instance.pairs.is_empty() || !source.ids().any(is_extreme) {
        return Cow::Borrowed(instance);
    }
    let (mut graph, mut copies) = (Graph::new(source.variable_count()), Vec::<Expr>::new());
    for id in source.ids() {
        let copy = match source.node(id) {
            Node::Binary(operator, a, b) if is_extreme(id) => {
                let (a, b, span) = (copies[a.index()], copies[b.index()], source.span(id));
                let difference = graph.difference(a, b, span);
                let gap =
                    graph.unary(Unary::Abs, difference, span).scaled(if operator == Binary::Max { 1.0 } else { -1.0 });
                graph.sum(&[a, b, gap], span).scaled(0.5)
            }
            _ => graph.copy_node(source, id, |operand| copies[operand.index()]),
        };
        copies.push(copy);
    }
    let mut stated = instance.clone();
    let program = &mut stated.program;
    for root in program.rows.iter_mut().map(|row| &mut row.body).chain([&mut program.objective]) {
        *root = graph.node_of(copies[root.index()], source.span(*root));
    }
    program.graph = graph;
    program.finish();
    Cow::Owned(stated)
}
