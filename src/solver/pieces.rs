//! The plan for a model with kinks or complementarity: find a good piece, solve it, and cross its borders while that gains.
//!
//! A point on a border is `solved` once it is stationary on its piece, and the piece across the border is no better.

use super::single::{Solve, Start};
use super::{Outcome, Status};
use crate::graph::Point;
use crate::instance::{Program, Solution};
use crate::problem::{Branch, Relaxation, Typical, within_domain, without_kinks};
use crate::source::Result;

/// A low first price lets the objective choose the sides, and a high one keeps nearer to the start.
const FIRST_PRICES: [f64; 3] = [1.0, 1e-2, 1e2];
const RISE_OF_PRICE: f64 = 10.0;
const MOST_PRICE: f64 = 1e9;
/// Every crossing gains, so this only bounds the time.
const MOST_CROSSINGS: usize = 200;
/// Steps times nodes that cost next to nothing.
const SPARE_WORK: f64 = 1e6;

/// The best outcome of the pieces that were tried from `x`, if any was feasible or a limit was met.
pub(super) fn solve(solve: &mut Solve<'_, '_>, x: &[f64], is_feasible: bool) -> Result<Option<Outcome>> {
    let written = &solve.instance.program;
    let smooth = without_kinks(written, x, false);
    let typical = Typical::of(&smooth);
    let mut search = Search { solve, typical, best: None };
    let start = smooth.completed(x);
    if is_feasible {
        search.descend(x, &[])?;
    }
    if let Some(relaxation) = Relaxation::new(&smooth, &start) {
        for (round, price) in FIRST_PRICES.into_iter().enumerate() {
            let work = search.solve.iterations() as f64 * written.graph.size() as f64;
            if search.is_over()
                || round > 0 && search.is_solved() && (work > SPARE_WORK || search.typical.objective == 0.0)
            {
                break;
            }
            if let Some(relaxed) = search.tighten(&relaxation, &start, price)? {
                search.descend(&relaxed.x[..x.len()], &relaxed.duals[..written.rows.len()])?;
            }
        }
    }
    if !is_feasible && !search.is_solved() && !search.is_over() {
        search.descend(x, &[])?;
    }
    Ok(search.best)
}

struct Search<'a, 'b, 'c> {
    solve: &'a mut Solve<'b, 'c>,
    typical: Typical,
    best: Option<Outcome>,
}

impl Search<'_, '_, '_> {
    fn is_solved(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.status == Status::Solved)
    }

    fn is_over(&self) -> bool {
        self.solve.halt().is_some() || self.best.as_ref().is_some_and(|best| best.status == Status::Unbounded)
    }

    /// Raises the price of the products until one member of each is 0, and returns the last solution.
    fn tighten(&mut self, relaxation: &Relaxation, start: &[f64], first_price: f64) -> Result<Option<Solution>> {
        let (mut last, mut price, mut failures): (Option<Solution>, _, _) = (None, first_price, 0);
        while price <= MOST_PRICE && failures < 2 && !self.is_over() {
            let from = last.as_ref().map_or(Start::cold(start), |last| Start::warm(&last.x, &last.duals));
            let answer = self.solve.run_aside(&relaxation.penalized(price), from)?;
            price *= RISE_OF_PRICE;
            // A price that is too low may leave the relaxation unbounded.
            failures += usize::from(!answer.is_feasible);
            if answer.status.is_success() || answer.is_feasible && answer.status == Status::Stalled && last.is_some() {
                let gap = relaxation.gap(&answer.solution.x);
                last = Some(answer.solution);
                if gap <= self.solve.options.tolerance {
                    break;
                }
            }
        }
        Ok(last)
    }

    /// Solves the piece at `x`, and those beside it while they are better.
    fn descend(&mut self, x: &[f64], duals: &[f64]) -> Result<()> {
        let (written, tolerance) = (&self.solve.instance.program, self.solve.options.tolerance);
        let mut smooth = without_kinks(written, x, false);
        let start = smooth.completed(x);
        let mut branch = Branch::at(&smooth, &start, &self.sizes(&start));
        let mut reached = self.solve_piece(&branch, &smooth, Start::warm(x, duals))?;
        for crossing in 0..=MOST_CROSSINGS {
            if !reached.status.is_success() {
                break;
            }
            smooth = without_kinks(written, &reached.solution.x, false);
            let solution = Solution { x: smooth.completed(&reached.solution.x), ..reached.solution.clone() };
            let beside = branch.across(&smooth, &solution, &self.sizes(&solution.x), tolerance);
            let Some(beside) = beside.filter(|_| self.typical.objective > 0.0) else { break };
            let from = Start::warm(&reached.solution.x, &reached.solution.duals);
            let across = self.solve_piece(&beside, &smooth, from)?;
            let has_gained = self.gains(&across, &reached);
            if across.status == Status::Unbounded || across.status.is_success() && has_gained {
                (branch, reached) = (beside, across);
                reached.status = if crossing == MOST_CROSSINGS { Status::Stalled } else { reached.status };
                continue;
            }
            // What lies across is lower and was not solved, or was not seen to its end.
            if let Some(status) = self.solve.halt().map(Status::from).or(has_gained.then_some(Status::Stalled)) {
                reached.status = status;
            }
            break;
        }
        self.offer(reached);
        Ok(())
    }

    fn solve_piece(&mut self, branch: &Branch, smooth: &Program, start: Start<'_>) -> Result<Outcome> {
        let (piece, written) = (branch.program(smooth), &self.solve.instance.program);
        let mut outcome = self.solve.run(&piece, start)?;
        if outcome.status == Status::Stalled
            && let Some(inside) = within_domain(&piece, &smooth.completed(start.x))
        {
            outcome = self.solve.run(&inside, start)?;
        }
        // Across a jump, the piece's value is only approached.
        let x = without_kinks(written, &outcome.solution.x, false).completed(&outcome.solution.x);
        let jump = Point::new(&piece.graph, &x).value(piece.objective) - outcome.solution.objective;
        if outcome.status.is_success() && jump.abs() > self.slight(&outcome) {
            outcome.status = Status::Stalled;
        }
        Ok(outcome)
    }

    fn sizes(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.typical.variables).map(|(value, typical)| value.abs().max(*typical)).collect()
    }

    /// A change of the objective that is within the accuracy of a solution.
    fn slight(&self, outcome: &Outcome) -> f64 {
        let tolerance = self.solve.options.tolerance;
        tolerance * outcome.solution.objective.abs().max(tolerance.sqrt() * self.typical.objective)
    }

    fn gains(&self, new: &Outcome, old: &Outcome) -> bool {
        let gain = self.solve.instance.program.sense() * (old.solution.objective - new.solution.objective);
        new.residuals.feasibility <= self.solve.options.tolerance && gain > self.slight(old)
    }

    fn offer(&mut self, new: Outcome) {
        let rank = |outcome: &Outcome| match outcome.status {
            Status::Unbounded => 0,
            Status::Solved => 1,
            Status::AlmostSolved => 2,
            _ if outcome.residuals.feasibility <= self.solve.options.tolerance => 3,
            _ => 4,
        };
        let is_better = |old: &Outcome| {
            let are_answers = rank(&new).max(rank(old)) <= 2 && rank(old) > 0;
            match (self.gains(&new, old), self.gains(old, &new)) {
                (true, _) if are_answers || rank(&new) == rank(old) => true,
                (_, true) if are_answers && rank(&new) > 0 => false,
                _ => rank(&new) < rank(old),
            }
        };
        if self.best.as_ref().is_none_or(is_better) {
            self.best = Some(new);
        }
    }
}
