//! Smooth programs that stand for one with kinks, complementarity or open domains.
//!
//! Each keeps the variables and the rows of its source in their places, and adds hidden ones after them.

mod branch;
mod domain;
mod epigraph;
mod relaxation;

pub(crate) use branch::Branch;
pub(crate) use domain::{edges_reached, step_inside, within_domain};
pub(crate) use epigraph::{square_ball, without_kinks};
pub(crate) use relaxation::Relaxation;

use crate::graph::{Binary, Expr, Graph, Node, NodeId, Pair, Point, Unary};
use crate::instance::Program;

/// The rows that state complementarity.
pub(crate) fn pairs(program: &Program) -> impl Iterator<Item = (usize, Pair)> {
    let equations = program.rows.iter().enumerate().filter(|(_, row)| row.lower == 0.0 && row.upper == 0.0);
    equations.filter_map(|(index, row)| Some((index, program.graph.pair(row.body)?)))
}

/// Whether a program is made of smooth pieces that meet somewhere.
pub(crate) fn has_pieces(program: &Program) -> bool {
    let graph = &program.graph;
    graph.ids().any(|id| switch(graph, id).is_some()) && {
        let used = graph.used_by(program.roots());
        graph.ids().any(|id| used[id.index()] && switch(graph, id).is_some())
    }
}

/// For a node with two pieces, the operands whose difference is positive on the first. `None` stands for 0.
fn switch(graph: &Graph, id: NodeId) -> Option<(NodeId, Option<NodeId>)> {
    match graph.node(id) {
        Node::Unary(Unary::Abs, a) => Some((a, None)),
        Node::Binary(Binary::Max, a, b) => Some((a, Some(b))),
        Node::Binary(Binary::Min | Binary::Below | Binary::AtMost, a, b) => Some((b, Some(a))),
        _ => None,
    }
}

/// The expressions that a program holds, with each pair's members in place of its row.
fn roots_with_members(program: &Program) -> Vec<NodeId> {
    let mut roots: Vec<NodeId> = program.roots().collect();
    for (row, Pair { above, other, below }) in pairs(program) {
        roots[row + 1] = other;
        roots.extend([above].into_iter().chain(below.map(|(below, _)| below)));
    }
    roots
}

/// The nodes under `roots`. Of a condition's two branches, only the one that `taken` gives counts.
fn reached(graph: &Graph, roots: &[NodeId], taken: impl Fn(NodeId) -> Option<bool>) -> Vec<bool> {
    let mut is_reached = vec![false; graph.node_count()];
    roots.iter().for_each(|root| is_reached[root.index()] = true);
    for id in graph.ids().rev() {
        match graph.node(id) {
            _ if !is_reached[id.index()] => {}
            Node::Select { condition, then, otherwise } => {
                let branch = taken(condition).map(|is_true| if is_true { then } else { otherwise });
                branch.into_iter().chain([condition]).for_each(|operand| is_reached[operand.index()] = true);
            }
            _ => graph.for_each_operand(id, |operand| is_reached[operand.index()] = true),
        }
    }
    is_reached
}

/// A copy of a program in which `replace` may put something else for a node, and what each node has become.
fn rewritten(
    source: &Program,
    mut replace: impl FnMut(&mut Program, NodeId, &[Expr]) -> Option<Expr>,
) -> (Program, Vec<Expr>) {
    let (graph, mut program) = (&source.graph, source.clone());
    let mut copies: Vec<Expr> = graph.ids().map(|id| graph.expr_of(id)).collect();
    let mut is_changed = vec![false; graph.node_count()];
    for id in graph.ids() {
        let mut holds_change = false;
        graph.for_each_operand(id, |operand| holds_change |= is_changed[operand.index()]);
        let copy = replace(&mut program, id, &copies)
            .or_else(|| holds_change.then(|| program.graph.copy_node(graph, id, |operand| copies[operand.index()])));
        if let Some(copy) = copy {
            (copies[id.index()], is_changed[id.index()]) = (copy, true);
        }
    }
    for (at, root) in source.roots().enumerate().filter(|(_, root)| is_changed[root.index()]) {
        let node = program.graph.node_of(copies[root.index()], graph.span(root));
        *at.checked_sub(1).map_or(&mut program.objective, |row| &mut program.rows[row].body) = node;
    }
    (program, copies)
}

/// How much an expression changes when its variables change by their sizes.
fn spread(point: &mut Point<'_>, id: NodeId, sizes: &[f64]) -> f64 {
    let terms = point.gradient(id).iter().map(|&(variable, slope)| (slope * sizes[variable]).abs());
    terms.filter(|term| term.is_finite()).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// Whether presolve turns a row on this expression into a bound, which then holds at every step.
fn is_bound(graph: &Graph, expr: Expr) -> bool {
    match graph.node(expr.node) {
        Node::Sum { terms: [term], .. } => graph.as_variable(term.node).is_some(),
        node => matches!(node, Node::Variable(_) | Node::Constant(_)),
    }
}
