//! One solve from one start: which forms of the program to run, in which order.

use std::borrow::Cow;

use super::single::{Solve, Start};
use super::strategy::Warmth;
use super::vertex::move_to_vertex;
use super::{Method, Options, Outcome, Prepared, Status, WarmStart, pieces, remarks};
use crate::graph::Point;
use crate::instance::{Instance, Program};
use crate::monitor::Monitor;
use crate::problem::{has_pieces, pairs, row_violation, within_domain, without_kinks};
use crate::source::Result;

pub(super) fn solve_once(
    prepared: &mut Prepared,
    instance: &Instance,
    options: &Options,
    warm: Option<&WarmStart>,
    monitor: Monitor<'_>,
) -> Result<Outcome> {
    let (x, duals) = match warm {
        Some(warm) => (Cow::Borrowed(&warm.x), &warm.duals),
        None => (Cow::Owned(instance.program.start()), &instance.start_duals),
    };
    let gamma = warm.and_then(|warm| warm.gamma);
    let warmth =
        (!duals.is_empty() || gamma.is_some()).then_some(Warmth { gamma, claim: warm.and_then(|warm| warm.claim) });
    let start = Start { x: &x, duals, warmth, is_brief: false };
    let mut solve = Solve::new(instance, options, prepared, monitor);
    let outcome =
        if options.method == Method::Auto { solve.by_any_form(start) } else { solve.run(&instance.program, start) }?;
    Ok(solve.finish(outcome))
}

impl Solve<'_, '_> {
    /// The program as it stands, and where that stalls, the forms that mend its edges.
    fn by_any_form(&mut self, start: Start<'_>) -> Result<Outcome> {
        let written = &self.instance.program;
        let smooth = without_kinks(written, start.x, false);
        let mut fallback = None;
        if has_pieces(&smooth) {
            match self.by_pieces(&smooth, start)? {
                Some(outcome) if outcome.status != Status::Stalled || self.halt().is_some() => return Ok(outcome),
                stalled => fallback = stalled,
            }
        }
        let mut outcome = self.run(&smooth, start)?;
        if outcome.status == Status::Solved
            && self.iterations() > 0
            && let Some(vertex) = move_to_vertex(written, &outcome.solution, self.options.tolerance, self.deadline())
        {
            (outcome.solution, outcome.residuals) = (vertex.solution, vertex.residuals);
        }
        if matches!(outcome.status, Status::Stalled | Status::EvaluationError | Status::LocallyInfeasible) {
            outcome = self.at_edges(&smooth, start.x, &outcome.solution.x)?.unwrap_or(outcome);
        }
        let is_feasible = |outcome: &Outcome| outcome.residuals.feasibility <= self.options.tolerance;
        let is_better = |other: &Outcome| {
            let is_lower = written.sense() * (other.solution.objective - outcome.solution.objective) < 0.0;
            is_feasible(other) && (!is_feasible(&outcome) || outcome.status == Status::Stalled && is_lower)
        };
        Ok(fallback.filter(is_better).unwrap_or(outcome))
    }

    fn by_pieces(&mut self, smooth: &Program, start: Start<'_>) -> Result<Option<Outcome>> {
        let (written, tolerance) = (&self.instance.program, self.options.tolerance);
        // Most kinks lie away from the solution, while a pair's is the point of writing it.
        if pairs(smooth).next().is_some() {
            let point = Point::new(&written.graph, start.x);
            let is_feasible = written.rows.iter().all(|row| row_violation(row, point.value(row.body)) <= tolerance);
            return pieces::solve(self, start.x, is_feasible);
        }
        let first = self.run(smooth, Start { is_brief: true, ..start })?;
        if !matches!(first.status, Status::Stalled | Status::AlmostSolved) {
            return Ok(Some(first));
        }
        let found = pieces::solve(self, &first.solution.x, first.residuals.feasibility <= tolerance)?;
        Ok(Some(found.filter(|found| found.status == Status::Solved || !first.status.is_success()).unwrap_or(first)))
    }

    /// Solves again with the edges of the domain as bounds, and then with roots of sums of squares as norms.
    fn at_edges(&mut self, smooth: &Program, start: &[f64], reached: &[f64]) -> Result<Option<Outcome>> {
        let written = &self.instance.program;
        // A distance written with `sqrt` is smooth at most solutions, but has a kink where it vanishes.
        let with_roots = without_kinks(written, reached, true);
        if with_roots.variables.len() > smooth.variables.len() {
            let mut outcome = self.run(&with_roots, Start::cold(reached).thorough())?;
            if outcome.status.is_success() {
                outcome.status = Status::AlmostSolved;
                outcome.notes.push(remarks::ROOT_AS_NORM.to_owned());
                return Ok(Some(outcome));
            }
        }
        let Some(inside) = within_domain(smooth, &smooth.completed(start)) else {
            return Ok(None);
        };
        let mut outcome = self.run(&inside, Start::cold(start))?;
        outcome.warnings.extend(remarks::edge_of_domain(self.instance, &outcome.solution.x, self.options.tolerance));
        Ok(Some(outcome).filter(|outcome| outcome.status.is_success()))
    }
}
