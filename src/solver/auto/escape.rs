//! Going on from a stationary point that is no minimum.

use super::retries::starts_around;
use super::{Auto, SMALL, choice, saddle};
use crate::algebra::Lanczos;
use crate::algebra::vector::largest;
use crate::instance::Variable;
use crate::monitor::{Halt, Monitor};
use crate::newton::Settings;
use crate::problem::{BEYOND_MEANING, Ending, Finish, Functions, Iterate, runaway_variables};
use crate::solver::quasi_newton;

/// Every escape lowers the objective, so this only bounds the time on a landscape of many saddles.
const MOST_ESCAPES: usize = 50;
/// Escapes that gain less than the tolerance may only be chasing rounding, and end sooner.
const MOST_SLIGHT_GAINS: usize = 2;
/// A variable has stayed at its start if it moved by less than this share, and is distant beyond this factor.
const STAYED: f64 = 1e-3;
const DISTANT: f64 = 1e7;
/// A point is on a kink if a move by this share of its variables crosses it.
const BESIDE: f64 = 1e-4;

impl Auto<'_> {
    /// Leaves a stationary point along negative curvature or across a kink and solves again, until there is none.
    pub fn leave_saddles(&mut self, start: &[f64], finish: Finish, monitor: &mut Monitor<'_>) -> Finish {
        let (tolerance, mut slight_gains) = (self.options.tolerance, 0);
        let mut finish = self.doubt_the_start(start, finish, monitor);
        for _ in 0..MOST_ESCAPES {
            finish = self.doubt_a_distant_point(start, finish);
            if finish.ending != Ending::Converged || slight_gains > MOST_SLIGHT_GAINS {
                return finish;
            }
            let mut onward = match self.way_down(start, &finish, monitor) {
                Ok(x) => x.into_iter().chain(self.across_kinks(&finish.point.iterate.x)),
                Err(halt) => return Finish { ending: Ending::Halted(halt), ..finish },
            };
            let Some(escaped) = onward.find_map(|x| self.escape(x, &finish, monitor)) else { return finish };
            slight_gains += usize::from(finish.point.objective - escaped.point.objective <= tolerance);
            finish = escaped;
        }
        Finish { ending: Ending::Stalled, ..finish }
    }

    /// What takes the place of `finish` after a run from `x`, if anything does.
    fn escape(&mut self, x: Vec<f64>, finish: &Finish, monitor: &mut Monitor<'_>) -> Option<Finish> {
        let (tolerance, lower) = (self.options.tolerance, Iterate { x, y: finish.point.iterate.y.clone() });
        let escaped = match &mut self.quasi_newton {
            Some(solver) => {
                solver.move_to(&mut self.functions, &lower.x);
                solver.solve(&mut self.functions, self.budget, monitor)
            }
            None => self.run(&lower, self.settings(Settings::warm(tolerance)), monitor),
        };
        let escaped = self.retry(&lower, escaped, monitor);
        let gain = finish.point.objective - escaped.point.objective;
        let is_lower =
            escaped.point.residuals.feasibility <= tolerance && gain > tolerance * finish.point.objective.abs();
        match escaped.ending {
            Ending::Diverged(_) => Some(escaped),
            Ending::Converged if is_lower => Some(escaped),
            _ if is_lower && gain > tolerance * tolerance => Some(escaped),
            Ending::Halted(_) => Some(Finish { ending: escaped.ending, ..finish.clone() }),
            // Where multipliers are not unique, the Lagrangian can fall along a direction that no feasible path follows.
            _ => None,
        }
    }

    /// Points just beside `x` that lie across a kink or a jump, about which the derivatives at `x` say nothing.
    fn across_kinks(&mut self, x: &[f64]) -> Vec<Vec<f64>> {
        let functions = &mut self.functions;
        if functions.tape.is_smooth() {
            return Vec::new();
        }
        let direction = Lanczos::generic_vector(x.len());
        let beside = [BESIDE, -BESIDE].map(|share| {
            let length = share / largest(&direction);
            let moved = x.iter().zip(&direction).map(|(value, along)| value + length * along * value.abs().max(1.0));
            functions.clamped(&moved.collect::<Vec<f64>>())
        });
        let mut pieces_at = |x: &[f64]| functions.differentiate_at(x).then(|| functions.tape.pieces());
        let (pieces, own) = (beside.each_ref().map(|x| pieces_at(x)), pieces_at(x));
        beside
            .into_iter()
            .zip(pieces)
            .filter(|(_, pieces)| pieces.is_some() && *pieces != own)
            .map(|(x, _)| x)
            .collect()
    }

    /// A run that never left a degenerate start, such as the tip of a cone, may have been held there by symmetry in a way
    /// that second derivatives do not show.
    fn doubt_the_start(&mut self, start: &[f64], finish: Finish, monitor: &mut Monitor<'_>) -> Finish {
        let (tolerance, x) = (self.options.tolerance, &finish.point.iterate.x);
        let has_stayed =
            x.iter().zip(start).all(|(value, first)| (value - first).abs() <= STAYED * first.abs().max(1.0));
        let is_curved = self.functions.jacobian.is_linear.contains(&false);
        if finish.ending != Ending::Converged || finish.is_minimum || !has_stayed || !is_curved {
            return finish;
        }
        let wanted = finish.point.objective - tolerance * finish.point.objective.abs().max(1.0);
        let mut others = starts_around(&finish.point.iterate).map(|other| self.run_briefly(&other, monitor));
        let lower = others.find(|other| other.ending == Ending::Converged && other.point.objective < wanted);
        drop(others);
        lower.unwrap_or(finish)
    }

    /// Far out, a slope can be within the tolerance and still lead down for ever.
    fn doubt_a_distant_point(&mut self, start: &[f64], finish: Finish) -> Finish {
        let x = &finish.point.iterate.x;
        let travel = |(value, first): (&f64, &f64)| {
            if value.abs() > DISTANT * first.abs().max(1.0) { value - first } else { 0.0 }
        };
        let step: Vec<f64> = x.iter().zip(start).map(travel).collect();
        if !matches!(finish.ending, Ending::Converged | Ending::Rounding | Ending::Stalled)
            || finish.point.residuals.feasibility > self.options.tolerance
            || step.iter().all(|&moved| moved == 0.0)
        {
            return finish;
        }

        self.functions.evaluate(x);
        self.functions.differentiate();
        let is_loose = |(moved, variable): (&f64, &Variable)| {
            *moved >= BEYOND_MEANING && variable.upper == f64::INFINITY
                || *moved <= -BEYOND_MEANING && variable.lower == f64::NEG_INFINITY
        };
        match runaway_variables(&mut self.functions, x, &step, &[]) {
            Some(runaway) => Finish { ending: Ending::Diverged(runaway), ..finish },
            None if step.iter().zip(&self.functions.variables).any(is_loose) => {
                Finish { ending: Ending::Stalled, ..finish }
            }
            None => finish,
        }
    }

    fn way_down(&mut self, start: &[f64], finish: &Finish, monitor: &Monitor<'_>) -> Result<Option<Vec<f64>>, Halt> {
        let (iterate, functions) = (&finish.point.iterate, &mut self.functions);
        // A symmetric start can be a saddle of higher order, at which the Hessian is singular rather than indefinite.
        let or_flattest = start.len() + iterate.y.len() <= SMALL || start == iterate.x;
        if start.is_empty() || finish.is_minimum && !or_flattest || !functions.differentiate_at(&iterate.x) {
            return Ok(None);
        }
        functions.residuals(&iterate.x, &iterate.y);
        if let Some(solver) = &self.quasi_newton {
            let (scaling, steps) =
                (solver.scaling(functions), choice::lanczos_steps(functions.tape.evaluations.gradient));
            let find = &mut |functions: &mut Functions, is_held: &[bool]| {
                quasi_newton::downward_curvature(functions, &iterate.y, is_held, steps, monitor.deadline)
            };
            return saddle::way_down(functions, &scaling, iterate, find);
        }
        let Some(Some(newton)) = &mut self.newton else { return Ok(None) };
        let scaling = newton.scaling().clone();
        let find = &mut |functions: &mut Functions, is_held: &[bool]| {
            newton.downward_curvature(functions, iterate, is_held, or_flattest, monitor.deadline)
        };
        saddle::way_down(functions, &scaling, iterate, find)
    }
}
