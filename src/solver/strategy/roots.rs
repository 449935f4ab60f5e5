//! Choosing among the many roots of a system that has no objective.

use super::attempts::Kind;
use super::{STEPS_FROM_NEARBY, Strategy};
use crate::graph::{Expr, Unary};
use crate::instance::{Program, Variable};
use crate::methods::equations::Equations;
use crate::problem::Ending;
use crate::solver::{Attempt, solve_program};
use crate::source::Span;

/// A variable has collapsed onto a bound if it keeps less than this share of its first distance.
const COLLAPSED: f64 = 1e-9;

impl Strategy<'_, '_> {
    /// Steps that only shrink the residuals often find a trivial root, as where every flow has vanished. If this root
    /// may be one, the root nearest to the start takes its place.
    pub(super) fn prefer_nearest_root(&mut self, equations: &Equations) {
        let (functions, tolerance) = (&self.workshop.functions, self.task.options.tolerance);
        let start = functions.clamped(&self.task.start.x);
        let has_collapsed = |(variable, (start, end)): (&Variable, (&f64, &f64))| {
            let bounds = [variable.lower, variable.upper];
            bounds.iter().any(|bound| (end - bound).abs() < COLLAPSED * (start - bound).abs())
        };
        let is_doubtful = self.best.ending == Ending::Converged
            && self.task.written.is_some()
            && functions.jacobian.is_linear.contains(&false)
            && functions.variables.iter().zip(start.iter().zip(&self.best.point.iterate.x)).any(has_collapsed);
        if !(is_doubtful && self.can_afford(STEPS_FROM_NEARBY)) {
            return;
        }
        let nearest = nearest_point(&self.task.problem.program, &start, &functions.sizes(&start));
        let Ok(found) = solve_program(&nearest, tolerance, self.monitor.deadline) else { return };
        if found.status.is_success() {
            let before = self.monitor.iterations;
            let root = equations.solve(&mut self.workshop.functions, &found.solution.x, tolerance, self.monitor);
            self.attempts.push(Attempt::new(
                Kind::Equations(equations).name(),
                &root.ending,
                self.monitor.iterations - before,
            ));
            if root.ending == Ending::Converged {
                self.best = root;
            }
        }
    }
}

/// The same rows, with the squared distance from `start` as the objective.
fn nearest_point(program: &Program, start: &[f64], sizes: &[f64]) -> Program {
    let (mut nearest, mut squares) = (Program { maximize: false, ..program.clone() }, Vec::new());
    for (at, (&value, size)) in start.iter().zip(sizes).enumerate() {
        nearest.variables[at].start = value;
        let graph = &mut nearest.graph;
        let offset = graph.sum(&[graph.variable(at), Expr::constant(-value)], Span::NONE);
        squares.push(graph.unary(Unary::Power(2.0), offset.scaled(size.recip()), Span::NONE));
    }
    let distance = nearest.graph.sum(&squares, Span::NONE);
    nearest.set_objective(distance);
    nearest
}
