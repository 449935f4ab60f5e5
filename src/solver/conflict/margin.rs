//! The program that pushes a point as deep into a set of inequalities as it can go:
//! maximize `s <= 1` subject to `h_i(x) / unit_i + s <= 0`.

use super::certificate::{Combination, Term};
use super::sides::{Goal, Limits, Side, Units};
use crate::algebra::vector::{all_finite, largest};
use crate::graph::{Curvatures, Expr, Point};
use crate::instance::{Constraint, Program, Solution, Variable};
use crate::monitor::Deadline;
use crate::solver::solve_program;
use crate::source::Span;

/// The multipliers must balance far more finely than the margins that are told apart.
const TOLERANCE: f64 = 1e-10;
/// A margin counts when it is this many times the errors that could explain it.
const SAFETY: f64 = 100.0;

/// A point that misses no side by more than this leaves a solve nothing to improve.
pub(super) const MET: f64 = 1e-2 * TOLERANCE;
/// A multiplier below this share of the largest is what a barrier leaves on a slack side.
const PLAYS_A_PART: f64 = 1e-6;

/// How deep a point lies in the sides that took part.
#[derive(Clone, Debug)]
pub(crate) struct Depth {
    pub x: Vec<f64>,
    /// The least slack of an inequality that must be strict, in its own unit.
    pub margin: f64,
    /// Whether the margin is certainly positive.
    pub is_interior: bool,
    /// Constraints that are shown to rule out the goal; some may be spare.
    pub culprits: Option<Vec<Constraint>>,
}

pub(super) struct Margin<'a> {
    program: &'a Program,
    goal: Goal,
    limits: Limits,
    terms: Vec<Term>,
}

impl<'a> Margin<'a> {
    pub fn new(program: &'a Program, x: &[f64], goal: Goal) -> Self {
        let limits = Limits::new(program);
        let units = Units::new(program, &limits, &limits.clamp(x));
        let (mut curvatures, mut terms) = (Curvatures::new(&program.graph, &limits.intervals), Vec::new());
        for side in program.sides() {
            let is_bound = program.as_bound(side.body).is_some();
            if is_bound && (goal != Goal::Strict || side.is_equality) {
                continue;
            }
            let [is_convex, is_concave] = [side.sign, -side.sign].map(|sign| curvatures.is_convex(side.body, sign));
            let mut add = |side: Side, is_soft: bool| terms.push(Term { side, weight: 1.0 / units.of(&side), is_soft });
            match goal {
                Goal::Feasible => {
                    let halves = [(side.sign, is_convex), (-side.sign, is_concave && side.is_equality)];
                    for (sign, _) in halves.into_iter().filter(|half| half.1) {
                        add(Side { sign, is_equality: false, ..side }, true);
                    }
                }
                _ if is_convex && is_concave => add(side, goal == Goal::Strict && !side.is_equality),
                _ if !side.is_equality && is_convex => add(side, true),
                _ => {}
            }
        }
        Self { program, goal, limits, terms }
    }

    pub fn deepen(mut self, x: &[f64], deadline: Deadline<'_>) -> Depth {
        let mut depth = self.measure(self.limits.clamp(x), 0.0);
        depth.culprits = self.limits.crossing.map(Vec::from).or_else(|| self.side_out_of_range());
        let is_met = self.goal == Goal::Feasible && depth.margin >= -MET;
        if depth.culprits.is_some() || is_met || self.terms.is_empty() {
            depth.is_interior &= depth.culprits.is_none();
            return depth;
        }
        let Some((mut deepest, duals)) = self.solve(&depth.x, deadline) else { return depth };
        let is_ruled_out =
            if self.goal == Goal::Feasible { deepest.margin < -SAFETY * TOLERANCE } else { !deepest.is_interior };
        if is_ruled_out && deepest.culprits.is_none() {
            // The multipliers were too rough for a certificate. Without the sides that play no part, they come out finer.
            let (cut, count) = (PLAYS_A_PART * largest(&duals), self.terms.len());
            self.terms =
                self.terms.iter().zip(&duals).filter(|(_, dual)| dual.abs() > cut).map(|(term, _)| *term).collect();
            if (1..count).contains(&self.terms.len()) {
                deepest.culprits = self.solve(&deepest.x, deadline).and_then(|(narrower, _)| narrower.culprits);
            }
        }
        deepest
    }

    /// The deepest point, and each term's multiplier.
    fn solve(&self, start: &[f64], deadline: Deadline<'_>) -> Option<(Depth, Vec<f64>)> {
        let auxiliary = self.auxiliary(start, self.measure(start.to_vec(), 0.0).margin);
        let Solution { mut x, duals, .. } = solve_program(&auxiliary, TOLERANCE, deadline).ok()?.solution;
        if !all_finite(&x) || !all_finite(&duals) {
            return None;
        }
        x.truncate(start.len());
        let hard = self.terms.iter().zip(&duals).filter(|(term, _)| !term.is_soft);
        let mut depth = self.measure(x, hard.map(|(_, dual)| dual.abs()).sum());
        if !depth.is_interior {
            let combination =
                Combination { program: self.program, limits: &self.limits, terms: &self.terms, x: &depth.x };
            depth.culprits = combination.culprits(&duals, self.goal);
        }
        Some((depth, duals))
    }

    /// A side that no point of the box meets. This needs no gradient, so it also works at a kink.
    fn side_out_of_range(&self) -> Option<Vec<Constraint>> {
        /// Cancellation may leave this share of the terms' size in a range that should end at the bound.
        const ROUNDING: f64 = 1e-9;
        let ranges = self.program.graph.ranges(&self.limits.intervals);
        let nodes_size = |side: &Side| {
            let ends = self
                .program
                .graph
                .below(&[side.body])
                .into_iter()
                .flat_map(|id| [ranges[id.index()].low, ranges[id.index()].high]);
            ends.filter(|end| end.is_finite()).fold(side.bound.abs(), |most, end| most.max(end.abs()))
        };
        let side = self.terms.iter().map(|term| term.side).find(|side| {
            let least = ranges[side.body.index()].scaled(side.sign).low - side.sign * side.bound;
            least > 0.0 && least.is_finite() && least > ROUNDING * nodes_size(side)
        })?;
        let mut culprits = vec![side.constraint];
        for (variable, slope) in self.program.graph.affine(side.body).map(|line| line.linear).unwrap_or_default() {
            culprits.push(self.limits.sources[variable][usize::from(side.sign * slope < 0.0)]);
        }
        Some(culprits)
    }

    fn auxiliary(&self, start: &[f64], margin: f64) -> Program {
        let limited = self.limits.intervals.iter().zip(start);
        let variables =
            limited.map(|(limit, &start)| Variable { lower: limit.low, upper: limit.high, start }).collect();
        let mut auxiliary =
            Program { variables, rows: Vec::new(), maximize: true, graph: self.program.graph.clone(), ..*self.program };
        let start = if margin.is_finite() { margin.min(0.0) } else { 0.0 };
        let depth = auxiliary.add_variable(Variable { upper: 1.0, start, ..Variable::FREE });
        for &Term { side, weight, is_soft } in &self.terms {
            let parts = [
                auxiliary.graph.expr_of(side.body).scaled(weight * side.sign),
                Expr::constant(-weight * side.sign * side.bound),
                depth.scaled(f64::from(is_soft)),
            ];
            let body = auxiliary.graph.sum(&parts, Span::NONE);
            auxiliary.add_row(if side.is_equality { 0.0 } else { f64::NEG_INFINITY }, body, 0.0);
        }
        auxiliary.set_objective(depth);
        auxiliary.finish();
        auxiliary
    }

    /// The margin can fall by `sensitivity` times the error that remains in the sides that need not be strict.
    fn measure(&self, x: Vec<f64>, sensitivity: f64) -> Depth {
        let point = Point::new(&self.program.graph, &x);
        let rounding = self.program.graph.rounding_errors(&point);
        let (mut margin, mut error, mut is_strict) = (1.0_f64, 0.0_f64, true);
        for &Term { side, weight, is_soft } in &self.terms {
            let (slack, rounding) = (-side.excess(&point), rounding[side.body.index()]);
            if is_soft {
                margin = margin.min(if slack.is_nan() { f64::NEG_INFINITY } else { weight * slack });
                is_strict &= slack > SAFETY * rounding;
            } else {
                error = error.max(weight * (side.violation(&point) + rounding));
            }
        }
        let is_interior = is_strict && error <= SAFETY * TOLERANCE && margin > SAFETY * (1.0 + sensitivity) * error;
        Depth { x, margin, is_interior, culprits: None }
    }
}
