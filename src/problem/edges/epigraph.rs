//! Rewriting kinks as smooth rows on hidden variables.
//!
//! Where the model only gains from a smaller value of `abs`, `max` or `norm` (or from a larger `min`), a variable that
//! is at least that value can take its place: the optimum presses it onto the kink exactly.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::graph::{Binary, Expr, Graph, Interval, Node, NodeId, Point, Unary};
use crate::instance::{Program, Row, Variable};
use crate::source::Span;

const INFINITY: f64 = f64::INFINITY;

/// Which way a stand-in for an expression may err without making the model any easier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Slack {
    Above,
    Below,
}

impl Slack {
    /// The slack of an operand, in which the expression rises (1) or falls (-1).
    fn through(self, slope: f64) -> Self {
        match (self, slope > 0.0) {
            (Self::Above, true) | (Self::Below, false) => Self::Above,
            _ => Self::Below,
        }
    }

    fn sign(self) -> f64 {
        if self == Self::Above { 1.0 } else { -1.0 }
    }

    fn of_row(row: &Row) -> Option<Self> {
        match (row.lower.is_finite(), row.upper.is_finite()) {
            (false, true) => Some(Self::Above),
            (true, false) => Some(Self::Below),
            _ => None,
        }
    }
}

/// The program with its kinks in convex positions rewritten. Hidden variables and rows come after the model's own, and
/// the hidden variables start at their values for `start`. With `also_roots`, the square root of a sum of squares
/// counts as a norm.
pub(crate) fn without_kinks<'a>(program: &'a Program, start: &[f64], also_roots: bool) -> Cow<'a, Program> {
    let source = &program.graph;
    let is_kink =
        |id| matches!(source.node(id), Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Max | Binary::Min, ..));
    let is_norm = |id| squares_under(source, id, also_roots).is_some();
    let is_root = |id| matches!(source.node(id), Node::Unary(Unary::Norm | Unary::Sqrt, _));
    if !source.ids().any(|id| is_kink(id) || is_root(id) && squares_under(source, id, true).is_some()) {
        return Cow::Borrowed(program);
    }
    let mut smooth = program.clone();
    smooth.rows.iter_mut().for_each(|row| square_ball(&mut smooth.graph, row));

    let mut holds_kink = vec![false; source.node_count()];
    for id in source.ids() {
        let mut found = is_kink(id) || is_norm(id);
        source.for_each_operand(id, |operand| found |= holds_kink[operand.index()]);
        holds_kink[id.index()] = found;
    }
    let unchanged = program.rows.iter().zip(&smooth.rows).enumerate().filter(|(_, (old, new))| old.body == new.body);
    let of_rows = unchanged.filter_map(|(index, (row, _))| Some((Some(index), row.body, Slack::of_row(row)?)));
    let of_objective = (None, program.objective, Slack::Above.through(program.sense()));
    let roots: Vec<_> = of_rows.chain([of_objective]).filter(|(_, root, _)| holds_kink[root.index()]).collect();
    if !roots.is_empty() {
        let bounds = program.bounds();
        let inside: Vec<f64> =
            start.iter().zip(&bounds).map(|(value, bounds)| value.max(bounds.low).min(bounds.high)).collect();
        let (ranges, at_start, stand_ins) = (source.ranges(&bounds), Point::new(source, &inside), FxHashMap::default());
        Rewriter { source, smooth: &mut smooth, holds_kink, ranges, at_start, also_roots, stand_ins }.rewrite(&roots);
    }
    Cow::Owned(smooth)
}

/// The sum of squares whose root this node is.
fn squares_under(graph: &Graph, id: NodeId, also_roots: bool) -> Option<NodeId> {
    let is_square = |id| matches!(graph.node(id), Node::Unary(Unary::Power(2.0), _));
    match graph.node(id) {
        Node::Unary(Unary::Norm, squares) => Some(squares),
        Node::Unary(Unary::Sqrt, squares) if also_roots => match graph.node(squares) {
            Node::Sum { constant: 0.0, terms } => {
                terms.iter().all(|term| term.coefficient > 0.0 && is_square(term.node))
            }
            _ => is_square(squares),
        }
        .then_some(squares),
        _ => None,
    }
}

/// Turns `norm(u) <= r` into `sumsq(u)/(2r) + r/2 <= r`. That has the same value and gradient on the boundary, hence
/// the same dual, but it is smooth at the centre and its Hessian is as sparse as `u`.
pub(crate) fn square_ball(graph: &mut Graph, row: &mut Row) {
    let (constant, term) = match graph.node(row.body) {
        Node::Sum { constant, terms: &[term] } => (constant, term),
        _ => (0.0, Expr { coefficient: 1.0, node: row.body }),
    };
    let Some(squares) = squares_under(graph, term.node, true) else { return };
    let radius = (if term.coefficient > 0.0 { row.upper } else { row.lower } - constant) / term.coefficient;
    if Slack::of_row(row).is_some() && radius > 0.0 && radius.is_normal() {
        let span = graph.span(term.node);
        let parts = [
            graph.expr_of(squares).scaled(0.5 * term.coefficient / radius),
            Expr::constant(constant + 0.5 * term.coefficient * radius),
        ];
        let body = graph.sum(&parts, span);
        row.body = graph.node_of(body, span);
    }
}

struct Rewriter<'a> {
    source: &'a Graph,
    smooth: &'a mut Program,
    holds_kink: Vec<bool>,
    ranges: Vec<Interval>,
    at_start: Point<'a>,
    also_roots: bool,
    stand_ins: FxHashMap<(NodeId, Slack), Expr>,
}

impl Rewriter<'_> {
    /// Each root is a row, or `None` for the objective, with its expression and its slack.
    fn rewrite(&mut self, roots: &[(Option<usize>, NodeId, Slack)]) {
        let mut wanted: Vec<(NodeId, Slack)> = Vec::new();
        let mut waiting: Vec<(NodeId, Slack)> = roots.iter().map(|&(_, root, slack)| (root, slack)).collect();
        while let Some((id, slack)) = waiting.pop() {
            if self.holds_kink[id.index()] && self.stand_ins.insert((id, slack), self.source.expr_of(id)).is_none() {
                wanted.push((id, slack));
                waiting.extend(self.monotone_operands(id, slack));
            }
        }
        wanted.sort_unstable();
        for (id, slack) in wanted {
            let stand_in = self.build(id, slack);
            self.stand_ins.insert((id, slack), stand_in);
        }
        for &(row, root, slack) in roots {
            let node = self.smooth.graph.node_of(self.stand_in(root, slack), self.source.span(root));
            *row.map_or(&mut self.smooth.objective, |row| &mut self.smooth.rows[row].body) = node;
        }
    }

    fn stand_in(&self, id: NodeId, slack: Slack) -> Expr {
        self.stand_ins.get(&(id, slack)).copied().unwrap_or_else(|| self.source.expr_of(id))
    }

    /// The operands in which a node is monotone, even where a stand-in takes them beyond their true range.
    fn monotone_operands(&self, id: NodeId, slack: Slack) -> Vec<(NodeId, Slack)> {
        let sign = |operand: NodeId| self.ranges[operand.index()].sign();
        // An operand of one sign keeps it only if its stand-in errs away from zero.
        let outward = |operand: NodeId, slope: f64| {
            sign(operand).filter(|&sign| slack.through(slope).sign() == sign).map(|_| (operand, slope))
        };
        let slopes: Vec<(NodeId, f64)> = match self.source.node(id) {
            Node::Sum { terms, .. } => terms.iter().map(|term| (term.node, term.coefficient)).collect(),
            Node::Binary(Binary::Max | Binary::Min, ..) if self.is_epigraph(id, slack) => {
                self.leaves(id).into_iter().map(|leaf| (leaf, 1.0)).collect()
            }
            Node::Binary(Binary::Max | Binary::Min | Binary::LogAddExp, a, b) => vec![(a, 1.0), (b, 1.0)],
            Node::Binary(Binary::Product, a, b) => {
                [(a, b), (b, a)].into_iter().filter_map(|(own, other)| outward(own, sign(other)?)).collect()
            }
            Node::Binary(Binary::Quotient, a, b) => sign(b).map(|sign| (a, sign)).into_iter().collect(),
            Node::Unary(
                Unary::Exp
                | Unary::Log
                | Unary::Log10
                | Unary::Sqrt
                | Unary::Norm
                | Unary::Sinh
                | Unary::Tanh
                | Unary::Atan,
                a,
            ) => vec![(a, 1.0)],
            // Such a power of `abs(u)` or `max(u, 0)` has no kink to remove.
            Node::Unary(Unary::Power(2.0..), a) if self.is_hinge(a) => Vec::new(),
            Node::Unary(Unary::Power(exponent), a) if sign(a) == Some(1.0) => {
                outward(a, exponent).into_iter().collect()
            }
            _ => Vec::new(),
        };
        slopes.into_iter().map(|(operand, slope)| (operand, slack.through(slope))).collect()
    }

    fn is_hinge(&self, id: NodeId) -> bool {
        let is_zero = |id| matches!(self.source.node(id), Node::Constant(0.0));
        match self.source.node(id) {
            Node::Unary(Unary::Abs, a) => !self.holds_kink[a.index()],
            Node::Binary(Binary::Max, a, b) => {
                (is_zero(a) || is_zero(b)) && !self.holds_kink[a.index()] && !self.holds_kink[b.index()]
            }
            _ => false,
        }
    }

    fn is_epigraph(&self, id: NodeId, slack: Slack) -> bool {
        matches!(
            (self.source.node(id), slack),
            (Node::Binary(Binary::Max, ..), Slack::Above) | (Node::Binary(Binary::Min, ..), Slack::Below)
        )
    }

    /// The operands of a whole tree of `max`, or of `min`.
    fn leaves(&self, root: NodeId) -> Vec<NodeId> {
        let Node::Binary(operator, ..) = self.source.node(root) else { return Vec::new() };
        let (mut waiting, mut seen, mut leaves) = (vec![root], rustc_hash::FxHashSet::default(), Vec::new());
        while let Some(id) = waiting.pop() {
            match self.source.node(id) {
                _ if !seen.insert(id) => {}
                Node::Binary(inner, a, b) if inner == operator => waiting.extend([b, a]),
                _ => leaves.push(id),
            }
        }
        leaves
    }

    fn hidden(&mut self, lower: f64, start: f64) -> Expr {
        self.smooth.add_variable(Variable {
            lower,
            upper: INFINITY,
            start: if start.is_finite() { start } else { 0.0 },
        })
    }

    fn build(&mut self, id: NodeId, slack: Slack) -> Expr {
        let (span, value) = (self.source.span(id), self.at_start.value(id));
        match (self.source.node(id), squares_under(self.source, id, self.also_roots)) {
            _ if self.is_epigraph(id, slack) => self.epigraph(id, slack),
            (Node::Unary(Unary::Abs, a), _) if slack == Slack::Above => self.split(a, span),
            (_, Some(squares)) if slack == Slack::Above && self.ranges[squares.index()].low <= 0.0 => {
                // Unlike `sumsq(u) <= t^2`, this form is convex and keeps its multiplier where the norm vanishes.
                let (bound, squares) = (self.hidden(0.0, value), self.stand_in(squares, slack));
                let ratio = self.smooth.graph.quotient(squares, bound, span);
                let body = self.smooth.graph.difference(ratio, bound, span);
                self.smooth.add_row(-INFINITY, body, 0.0);
                bound
            }
            _ => {
                let replaced: FxHashMap<NodeId, Expr> = self
                    .monotone_operands(id, slack)
                    .into_iter()
                    .map(|(operand, slack)| (operand, self.stand_in(operand, slack)))
                    .collect();
                let source = self.source;
                self.smooth.graph.copy_node(source, id, |operand| {
                    replaced.get(&operand).copied().unwrap_or_else(|| source.expr_of(operand))
                })
            }
        }
    }

    /// `abs(u)` as `plus + minus`, with `u = plus - minus` and both at least 0.
    fn split(&mut self, argument: NodeId, span: Span) -> Expr {
        let value = self.at_start.value(argument);
        let (plus, minus) = (self.hidden(0.0, value.max(0.0)), self.hidden(0.0, (-value).max(0.0)));
        let body = self.smooth.graph.sum(&[self.source.expr_of(argument), plus.scaled(-1.0), minus], span);
        self.smooth.add_row(0.0, body, 0.0);
        self.smooth.graph.sum(&[plus, minus], span)
    }

    /// A variable that is at least every operand of a `max`, or the negative of one for a `min`.
    fn epigraph(&mut self, id: NodeId, slack: Slack) -> Expr {
        let (span, sign) = (self.source.span(id), slack.sign());
        let bound = self.hidden(-INFINITY, sign * self.at_start.value(id));
        for leaf in self.leaves(id) {
            let operand = self.stand_in(leaf, slack);
            let body = self.smooth.graph.difference(operand.scaled(sign), bound, span);
            self.smooth.add_row(-INFINITY, body, 0.0);
        }
        bound.scaled(sign)
    }
}
