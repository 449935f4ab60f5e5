//! One smooth piece of a program: a side for each kink and condition, and a member that is 0 for each pair.

use rustc_hash::FxHashMap;

use super::{pairs, reached, rewritten, roots_with_members, spread, switch};
use crate::graph::{Binary, Expr, Node, NodeId, Pair, Point, Unary};
use crate::instance::{Program, Row, Solution};
use crate::source::Span;

const INFINITY: f64 = f64::INFINITY;

/// The member of a pair that is held at 0.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Held {
    Above,
    Other,
    Below,
}

/// It fits every program with the same formulas.
#[derive(Clone, Debug)]
pub(crate) struct Branch {
    /// Whether each switch is on its first piece.
    is_first: FxHashMap<NodeId, bool>,
    held: Vec<Held>,
}

impl Branch {
    /// The piece that `x` lies in, or nearest to. `sizes` are those of the variables.
    pub fn at(program: &Program, x: &[f64], sizes: &[f64]) -> Self {
        let (graph, mut point) = (&program.graph, Point::new(&program.graph, x));
        let used = graph.used_by(roots_with_members(program));
        let side = |id: NodeId| {
            let is_strict = matches!(graph.node(id), Node::Binary(Binary::Below, ..));
            let gap = gap(&point, switch(graph, id)?);
            Some((id, gap > 0.0 || gap == 0.0 && !is_strict))
        };
        let is_first = graph.ids().filter(|id| used[id.index()]).filter_map(side).collect();
        let hold = |(_, pair): (usize, Pair)| match shares(&mut point, pair, sizes) {
            [above, other, below] if above <= other && above <= -below => Held::Above,
            [_, other, below] if below >= other => Held::Below,
            _ => Held::Other,
        };
        Self { is_first, held: pairs(program).map(hold).collect() }
    }

    /// The piece beside this one across every border on which its solution lies, if there is such a border. A pair
    /// stays if its dual shows that its member is best at 0.
    pub fn across(&self, program: &Program, solution: &Solution, sizes: &[f64], tolerance: f64) -> Option<Self> {
        let (graph, mut point) = (&program.graph, Point::new(&program.graph, &solution.x));
        let mut beside = self.clone();
        let is_taken = Self::taken(program, &self.pieces(program).1);
        for (&id, is_first) in &mut beside.is_first {
            let Some((a, b)) = switch(graph, id).filter(|_| is_taken[id.index()]) else {
                continue;
            };
            let size = spread(&mut point, a, sizes) + b.map_or(0.0, |b| spread(&mut point, b, sizes));
            *is_first ^= gap(&point, (a, b)).abs() <= tolerance * size;
        }
        let stake = tolerance * spread(&mut point, program.objective, sizes);
        for ((row, pair), held) in pairs(program).zip(&mut beside.held) {
            let [above, other, below] = shares(&mut point, pair, sizes).map(|share| share.abs() <= tolerance);
            let (member, freed, next) = match *held {
                Held::Above if other => (pair.above, 1.0, Held::Other),
                Held::Below if other => (pair.above, -1.0, Held::Other),
                Held::Other if above => (pair.other, 1.0, Held::Above),
                Held::Other if below => (pair.other, -1.0, Held::Below),
                _ => continue,
            };
            if freed * program.sense() * solution.duals[row] * spread(&mut point, member, sizes) <= stake {
                *held = next;
            }
        }
        (beside.held != self.held || beside.is_first != self.is_first).then_some(beside)
    }

    /// The program on this piece, with rows that keep it there.
    pub fn program(&self, source: &Program) -> Program {
        let (graph, (mut program, copies)) = (&source.graph, self.pieces(source));
        let is_taken = Self::taken(source, &copies);
        let copy = |id: NodeId| copies[id.index()];
        for id in graph.ids().filter(|id| is_taken[id.index()]) {
            let Some(((a, b), &is_first)) = switch(graph, id).zip(self.is_first.get(&id)) else { continue };
            let gap = program.graph.difference(copy(a), b.map_or(Expr::constant(0.0), copy), graph.span(id));
            program.add_row(0.0, if is_first { gap } else { gap.scaled(-1.0) }, INFINITY);
        }
        for ((row, Pair { above, other, below }), held) in pairs(source).zip(&self.held) {
            let below = below.map(|(below, _)| copy(below));
            let (zero, positive) = match (held, below) {
                (Held::Above, _) => (copy(above), [Some(copy(other)), None]),
                (Held::Below, Some(below)) => (below, [Some(copy(other).scaled(-1.0)), None]),
                _ => (copy(other), [Some(copy(above)), below.map(|below| below.scaled(-1.0))]),
            };
            program.rows[row] = Row { body: program.graph.node_of(zero, Span::NONE), lower: 0.0, upper: 0.0 };
            positive.into_iter().flatten().for_each(|member| program.add_row(0.0, member, INFINITY));
        }
        program
    }

    fn pieces(&self, source: &Program) -> (Program, Vec<Expr>) {
        rewritten(source, |_, id, copies| {
            let (&is_first, copy) = (self.is_first.get(&id)?, |operand: NodeId| copies[operand.index()]);
            Some(match source.graph.node(id) {
                Node::Unary(Unary::Abs, a) => copy(a).scaled(if is_first { 1.0 } else { -1.0 }),
                Node::Binary(Binary::Max | Binary::Min, a, b) => copy(if is_first { a } else { b }),
                _ => Expr::constant(f64::from(is_first)),
            })
        })
    }

    /// The nodes that count on this piece. A branch that is not taken has no borders.
    fn taken(source: &Program, copies: &[Expr]) -> Vec<bool> {
        let truth = |condition: NodeId| copies[condition.index()].as_constant().map(|value| value != 0.0);
        reached(&source.graph, &roots_with_members(source), truth)
    }
}

fn gap(point: &Point<'_>, (a, b): (NodeId, Option<NodeId>)) -> f64 {
    point.value(a) - b.map_or(0.0, |b| point.value(b))
}

/// The members of a pair, each against its size.
fn shares(point: &mut Point<'_>, Pair { above, other, below }: Pair, sizes: &[f64]) -> [f64; 3] {
    let mut share = |member: NodeId| point.value(member) / spread(point, member, sizes);
    [share(above), share(other), below.map_or(-INFINITY, |(below, _)| share(below))]
}
