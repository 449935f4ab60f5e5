//! Going on from a stationary point that is no minimum.

use super::Strategy;
use super::attempts::Kind;
use super::flat::{self, Effort, Survey};
use crate::algebra::Lanczos;
use crate::algebra::vector::largest;
use crate::monitor::Halt;
use crate::problem::{BEYOND_MEANING, Ending, Finish, Iterate, Measured, runaway_variables};

/// Every escape lowers the objective, so this only bounds the time on a landscape of many saddles.
const MOST_ESCAPES: usize = 50;
/// Escapes that gain less than the tolerance may only be chasing rounding, and end sooner.
const MOST_SLIGHT_GAINS: usize = 2;
/// A solve goes back so many times to a feasible point that was better than its ending.
const MOST_RETURNS: usize = 4;
/// A variable has stayed at its start if it moved by less than this share of its size.
const STAYED: f64 = 1e-3;
/// A point is on a kink if a move by this share of its variables crosses it.
const BESIDE: f64 = 1e-4;
/// A point with no negative curvature is searched for a flat direction only if so many steps would be affordable.
const STEPS_OF_FLAT_SEARCH: usize = 1000;
const CLOSE_LOOK: Effort = Effort { ratio: 1.5, variables_per_part: 8 };
const QUICK_LOOK: Effort = Effort { ratio: 3.0, variables_per_part: 1 };

impl Strategy<'_, '_> {
    /// Leaves a stationary point along negative curvature, across a kink or off a plateau, and solves again, until there
    /// is no way down. Returns the variables that make no difference there.
    pub(super) fn leave_saddles(&mut self) -> Vec<usize> {
        if !self.workshop.has_optimized() || self.infeasibility.is_some() {
            return Vec::new();
        }
        self.doubt_the_start();
        let mut slight_gains = 0;
        for _ in 0..MOST_ESCAPES {
            self.doubt_a_distant_point();
            if !matches!(self.best.ending, Ending::Converged | Ending::Rounding) || slight_gains > MOST_SLIGHT_GAINS {
                return Vec::new();
            }
            match self.escape_any_way() {
                Ok(Ok(escaped)) => {
                    slight_gains +=
                        usize::from(self.best.point.objective - escaped.point.objective <= self.slight_gain());
                    self.best = escaped;
                }
                Ok(Err(idle)) => return idle,
                Err(halt) => self.best.ending = Ending::Halted(halt),
            }
        }
        self.best.ending = Ending::Stalled;
        Vec::new()
    }

    /// A better ending, or else the variables that make no difference.
    fn escape_any_way(&mut self) -> Result<Result<Finish, Vec<usize>>, Halt> {
        let Survey { lower, idle } = self.survey_flats()?;
        if let Some(escaped) = lower.and_then(|x| self.escape(x)) {
            return Ok(Ok(escaped));
        }
        if self.best.ending != Ending::Converged {
            return Ok(Err(idle));
        }
        let mut onward = self.way_down()?.into_iter().chain(self.across_kinks());
        Ok(onward.find_map(|x| self.escape(x)).ok_or(idle))
    }

    fn survey_flats(&mut self) -> Result<Survey, Halt> {
        let (iterate, tolerance) = (&self.best.point.iterate, self.task.options.tolerance);
        // Steps on the active set converge too slowly at a flat point to end there.
        let has_refined = self.attempts.last().is_some_and(|last| last.name == Kind::ActiveSet.name());
        if has_refined || !self.task.is_for_user() || self.workshop.functions.lacks_objective() {
            return Ok(Survey::default());
        }
        let flat = flat::flat_variables(&mut self.workshop.functions, iterate, tolerance);
        if flat.is_empty() {
            return Ok(Survey::default());
        }
        let effort = if self.can_afford(STEPS_OF_FLAT_SEARCH) { CLOSE_LOOK } else { QUICK_LOOK };
        let (program, sizes) = (&*self.task.problem.program, self.workshop.functions.sizes(&iterate.x));
        flat::survey((program, iterate), (&flat, &sizes), effort, tolerance, self.monitor.deadline)
    }

    /// An answer must be no worse than a feasible start, or than a feasible point on the way.
    pub(super) fn match_feasible_points(&mut self) {
        let start = self.workshop.functions.clamped(&self.task.start.x);
        let functions = &mut self.workshop.functions;
        let objective = if functions.evaluate(&start) { functions.objective } else { f64::INFINITY };
        let start = (&start[..], objective);
        for _ in 0..MOST_RETURNS {
            let (Some(x), Ending::Converged | Ending::Rounding) = (self.better_point(start), &self.best.ending) else {
                break;
            };
            let before = self.lowest.objective;
            // A run that has not converged is of use only through its lowest point.
            match self.escape(x).filter(|escaped| escaped.ending != Ending::Stalled) {
                Some(escaped) => self.best = escaped,
                None if self.lowest.objective < before => {}
                None => break,
            }
        }
        let Some(x) = self.better_point(start) else { return };
        let (functions, y) = (&mut self.workshop.functions, vec![0.0; self.task.start.y.len()]);
        let (residuals, objective) = (functions.residuals(&x, &y), functions.objective);
        self.best.point = Measured { iterate: Iterate { x, y }, objective, residuals };
        if !matches!(self.best.ending, Ending::Halted(_)) {
            self.best.ending = if residuals.optimality() == 0.0 { Ending::Converged } else { Ending::Stalled };
        }
    }

    /// The lower of the start, given with its objective, and the lowest point seen, if it is clearly better than the
    /// best ending. The functions are left differentiated there.
    fn better_point(&mut self, (start, at_start): (&[f64], f64)) -> Option<Vec<f64>> {
        let (best, tolerance) = (&self.best.point, self.task.options.tolerance);
        let margin = tolerance.sqrt() * best.objective.abs() + self.slight_gain();
        let level = if best.residuals.feasibility > tolerance { f64::INFINITY } else { best.objective - margin };
        let mut candidates = [(&self.lowest.iterate.x[..], self.lowest.objective), (start, at_start)];
        candidates.sort_by(|a, b| a.1.total_cmp(&b.1));
        let functions = &mut self.workshop.functions;
        if self.infeasibility.is_some()
            || matches!(self.best.ending, Ending::Diverged(_))
            || functions.lacks_objective()
        {
            return None;
        }
        // A point that misses its rows by the tolerance may gain by it, so this one must hold them to rounding.
        let is_better =
            |&(x, objective): &(&[f64], f64)| objective < level && functions.is_feasible(x, tolerance * tolerance);
        candidates.into_iter().find(is_better).map(|(x, _)| x.to_vec())
    }

    fn slight_gain(&self) -> f64 {
        self.task.options.tolerance * self.workshop.functions.typical().objective
    }

    fn way_down(&mut self) -> Result<Option<Vec<f64>>, Halt> {
        let iterate = &self.best.point.iterate;
        // A symmetric start can be a saddle of higher order, at which the Hessian is singular rather than indefinite.
        // Steps on the active set converge too slowly at such a point to end there.
        let was_barrier = self.attempts.last().is_some_and(|last| last.name != Kind::ActiveSet.name());
        let or_flattest = was_barrier && self.can_afford(STEPS_OF_FLAT_SEARCH) || self.task.start.x == iterate.x;
        if self.best.is_minimum && !or_flattest || self.workshop.functions.lacks_objective() {
            return Ok(None);
        }
        self.workshop.way_down(iterate, or_flattest, self.monitor.deadline)
    }

    /// What takes the place of the best point after a run from `x`, if anything does.
    fn escape(&mut self, x: Vec<f64>) -> Option<Finish> {
        let (tolerance, lower) = (self.task.options.tolerance, Iterate { x, y: self.best.point.iterate.y.clone() });
        let mut escaped = self.run(Kind::Downhill(&lower))?;
        if escaped.ending == Ending::Stalled {
            let has_gained =
                escaped.point.residuals.feasibility <= tolerance && escaped.point.objective < self.best.point.objective;
            let lower = if has_gained {
                Iterate { x: escaped.point.iterate.x.clone(), y: vec![0.0; lower.y.len()] }
            } else {
                lower
            };
            escaped = self.run(Kind::Nearby(&lower)).filter(|again| again.ending != Ending::Stalled).unwrap_or(escaped);
        }
        let gain = self.best.point.objective - escaped.point.objective;
        let is_lower =
            escaped.point.residuals.feasibility <= tolerance && gain > tolerance * self.best.point.objective.abs();
        match escaped.ending {
            Ending::Diverged(_) => Some(escaped),
            Ending::Converged if is_lower => Some(escaped),
            _ if is_lower && gain > tolerance * self.slight_gain() => Some(escaped),
            Ending::Halted(_) => Some(Finish { ending: escaped.ending, ..self.best.clone() }),
            // Where multipliers are not unique, the Lagrangian can fall along a direction that no feasible path follows.
            _ => None,
        }
    }

    /// Points just beside the best one that lie across a kink or a jump, about which its derivatives say nothing.
    fn across_kinks(&mut self) -> Vec<Vec<f64>> {
        let (functions, x) = (&mut self.workshop.functions, &self.best.point.iterate.x);
        if functions.tape.is_smooth() || functions.lacks_objective() {
            return Vec::new();
        }
        let (direction, sizes) = (Lanczos::generic_vector(x.len()), functions.sizes(x));
        let beside = [BESIDE, -BESIDE].map(|share| {
            let length = share / largest(&direction);
            functions.clamped(&Vec::from_iter((0..x.len()).map(|at| x[at] + length * direction[at] * sizes[at])))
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
    fn doubt_the_start(&mut self) {
        let (Finish { point, ending, is_minimum, .. }, functions) = (&self.best, &self.workshop.functions);
        let is_curved = functions.jacobian.is_linear.contains(&false);
        let was_solved = self.task.warmth.is_some_and(|warmth| warmth.claim.is_some());
        if *ending != Ending::Converged
            || was_solved
            || *is_minimum
            || !is_curved
            || !self.can_afford(super::STEPS_FROM_NEARBY)
        {
            return;
        }
        let (x, start) = (&point.iterate.x, &self.task.start.x);
        if functions.sizes(start).iter().enumerate().any(|(at, size)| (x[at] - start[at]).abs() > STAYED * size) {
            return;
        }
        let wanted = point.objective - self.slight_gain().max(self.task.options.tolerance * point.objective.abs());
        let is_lower = |other: &Finish| other.ending == Ending::Converged && other.point.objective < wanted;
        let starts = self.affordable_starts_around(x);
        if let Some(lower) = starts.iter().find_map(|other| self.run(Kind::Nearby(other)).filter(is_lower)) {
            self.best = lower;
        }
    }

    /// Far out, a slope can be within the tolerance and still lead down for ever.
    fn doubt_a_distant_point(&mut self) {
        let (Finish { point, ending, .. }, workshop, start) = (&mut self.best, &mut *self.workshop, &self.task.start.x);
        let x = &point.iterate.x;
        if !matches!(ending, Ending::Converged | Ending::Rounding | Ending::Stalled)
            || point.residuals.feasibility > self.task.options.tolerance
            || !workshop.is_distant(x, start)
        {
            return;
        }
        let (step, sizes): (Vec<f64>, Vec<f64>) =
            (0..x.len()).map(|at| (workshop.travel(at, x, start), workshop.least_size(at))).unzip();
        let functions = &mut workshop.functions;
        functions.differentiate_at(x);
        if let Some(runaway) = runaway_variables(functions, x, |at| step[at], |at| sizes[at]) {
            *ending = Ending::Diverged(runaway);
        } else if functions.variables.iter().zip(step.iter().zip(&sizes)).any(|(variable, (&step, size))| {
            step.abs() >= BEYOND_MEANING * size
                && (if step > 0.0 { variable.upper } else { variable.lower }).is_infinite()
        }) {
            *ending = Ending::Stalled;
        }
    }
}
