//! Setting out again after a run has failed.

use super::{Auto, SMALL, is_final};
use crate::algebra::Random;
use crate::monitor::Monitor;
use crate::newton::Settings;
use crate::problem::{Ending, Finish, Iterate, Measured};

/// Starts around the model's own, and the steps that each may take: a good one converges in far fewer.
const OTHER_STARTS: usize = 6;
const STEPS_FROM_OTHER_START: usize = 200;
/// Runs that go on from a stall, each while the one before has more than doubled the objective's size.
const FRESH_SCALINGS: usize = 6;

/// A finished run beats an unfinished one; otherwise feasibility decides, and then the objective.
pub(super) fn better(first: Finish, second: Finish, tolerance: f64) -> Finish {
    let rank = |finish: &Finish| {
        let (feasibility, objective) = finish.point.rank(tolerance);
        let class = match finish.ending {
            Ending::Converged | Ending::Diverged(_) => 0,
            Ending::Rounding => 1,
            _ => 2,
        };
        (class, feasibility, objective)
    };
    let halt = Some(second.ending.clone()).filter(|ending| matches!(ending, Ending::Halted(_)));
    let mut chosen = if second.ending != Ending::Undefined && rank(&second) < rank(&first) { second } else { first };
    if let Some(halt) = halt.filter(|_| rank(&chosen).0 == 2) {
        chosen.ending = halt;
    }
    chosen
}

/// Seeded starts around a point of a small model, and none for a large one.
pub(super) fn starts_around(Iterate { x, y }: &Iterate) -> impl Iterator<Item = Iterate> {
    let mut random = Random::new(0);
    (0..if x.len() + y.len() <= SMALL { OTHER_STARTS } else { 0 }).map(move |_| Iterate {
        x: x.iter().map(|value| value + random.uniform(-1.0, 1.0) * value.abs().max(1.0)).collect(),
        y: vec![0.0; y.len()],
    })
}

impl Auto<'_> {
    pub(super) fn run_briefly(&mut self, start: &Iterate, monitor: &mut Monitor<'_>) -> Finish {
        self.run(
            start,
            Settings { most_steps: STEPS_FROM_OTHER_START, ..Settings::cold(self.options.tolerance) },
            monitor,
        )
    }

    /// After a run that did not converge, sets out again from `start` in other ways.
    pub fn retry(&mut self, start: &Iterate, mut best: Finish, monitor: &mut Monitor<'_>) -> Finish {
        let start = Iterate { x: start.x.clone(), y: vec![0.0; start.y.len()] };
        for settings in Settings::cold(self.options.tolerance).alternatives() {
            // Another run may have more luck with rounding, which is worth its time only on a small model.
            let is_good_enough = best.ending == Ending::Rounding && start.x.len() + start.y.len() > SMALL;
            if is_final(&best) || is_good_enough {
                break;
            }
            if let Err(halt) = monitor.deadline.check() {
                return Finish {
                    ending: if best.ending == Ending::Rounding { best.ending } else { Ending::Halted(halt) },
                    ..best
                };
            }
            best = better(best, self.run(&start, settings, monitor), self.options.tolerance);
        }
        best
    }

    /// A run that stalled at a feasible point may have outgrown the scaling of its start, or be caught at the edge of a
    /// function's domain.
    pub fn retry_after_stall(&mut self, start: &Iterate, mut best: Finish, monitor: &mut Monitor<'_>) -> Finish {
        let tolerance = self.options.tolerance;
        for _ in 0..FRESH_SCALINGS {
            if best.ending != Ending::Stalled || best.point.residuals.feasibility > tolerance {
                return best;
            }
            let (before, onward) =
                (best.point.objective, Iterate { x: best.point.iterate.x.clone(), y: vec![0.0; start.y.len()] });
            best = better(best, self.run_briefly(&onward, monitor), tolerance);
            if before - best.point.objective <= before.abs() {
                break;
            }
        }
        if best.ending == Ending::Stalled { self.retry_from_elsewhere(start, best, monitor) } else { best }
    }

    /// One more run, from a point that is known to be feasible.
    pub fn retry_from_feasible(&mut self, x: Vec<f64>, best: Finish, monitor: &mut Monitor<'_>) -> Finish {
        if is_final(&best) {
            return best;
        }
        let (start, tolerance) = (Iterate { x, y: vec![0.0; self.functions.rows.len()] }, self.options.tolerance);
        let run = self.run(&start, Settings { gamma: 1e10, pivots: true, ..Settings::warm(tolerance) }, monitor);
        if !self.functions.evaluate(&start.x) {
            return better(best, run, tolerance);
        }
        self.functions.differentiate();
        let residuals = self.functions.residuals(&start.x, &start.y);
        let feasible =
            Finish::new(Measured { iterate: start, objective: self.functions.objective, residuals }, Ending::Stalled);
        better(better(best, feasible, tolerance), run, tolerance)
    }

    /// Runs that fail are often caught near the start, so a small model is also tried from around it.
    pub fn retry_from_elsewhere(&mut self, start: &Iterate, mut best: Finish, monitor: &mut Monitor<'_>) -> Finish {
        for other in starts_around(start) {
            if is_final(&best) {
                break;
            }
            best = better(best, self.run_briefly(&other, monitor), self.options.tolerance);
        }
        best
    }
}
