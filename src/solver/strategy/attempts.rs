//! The runs that the plan can ask for, and which of two endings to keep.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{NEARBY_STARTS, STEPS_FROM_NEARBY, STEPS_IF_BRIEF, Strategy, Task};
use crate::algebra::Random;
use crate::methods::equations::Equations;
use crate::methods::newton::Settings;
use crate::problem::{Ending, Finish, Iterate, Measured};
use crate::solver::Attempt;
use crate::solver::violation::LeastViolation;

/// Work that costs next to nothing: some hundredths of a second.
const SPARE_WORK: f64 = 3e7;

#[derive(Clone, Copy)]
pub(super) enum Kind<'a> {
    /// Newton's method on the rows alone.
    Equations(&'a Equations),
    /// L-BFGS steps, where they are predicted to be cheaper.
    FirstOrder,
    /// Newton steps on the active set of a warm start.
    ActiveSet,
    Newton,
    /// The same without the multipliers of a warm start.
    Afresh,
    /// The paper's remedy for rounds that oscillate: a large `p`, and an anchor that lags behind.
    Smoothed,
    /// In the user's own units, and with a loose penalty.
    Unscaled,
    /// From the point that minimizing the violation found, with a tight penalty.
    FromFeasible,
    Nearby(&'a Iterate),
    /// From a point below a stationary one.
    Downhill(&'a Iterate),
}

impl Kind<'_> {
    pub fn name(self) -> &'static str {
        match self {
            Self::Equations(_) => "equations",
            Self::FirstOrder => "first_order",
            Self::ActiveSet => "active_set",
            Self::Newton | Self::Afresh => "newton",
            Self::Smoothed => "smoothed",
            Self::Unscaled => "unscaled",
            Self::FromFeasible => "from_feasible",
            Self::Nearby(_) => "nearby",
            Self::Downhill(_) => "downhill",
        }
    }
}

impl Strategy<'_, '_> {
    /// Makes a run if it suits the model, and keeps its ending if that is the best so far.
    pub(super) fn attempt(&mut self, kind: Kind<'_>) -> ControlFlow<()> {
        let Some(finish) = self.run(kind) else { return Continue(()) };
        let tolerance = self.task.options.tolerance;
        let rank = |finish: &Finish| {
            let class = match finish.ending {
                Ending::Converged | Ending::Diverged(_) => 0,
                Ending::Rounding => 1,
                _ => 2,
            };
            (class, finish.point.rank(tolerance))
        };
        let (ending, is_first) = (finish.ending.clone(), !self.best.point.objective.is_finite());
        if rank(&finish) < rank(&self.best) || is_first && rank(&self.best).0 == 2 {
            self.best = finish;
        }
        match (ending, &self.best.ending) {
            (Ending::Halted(halt), Ending::Stalled | Ending::Halted(_)) => self.best.ending = Ending::Halted(halt),
            (_, Ending::Stalled) => return Continue(()),
            (_, Ending::Diverged(_)) => return self.confirm_ray(),
            _ => {}
        }
        Break(())
    }

    /// A ray shows that the model is unbounded only if some point is feasible.
    fn confirm_ray(&mut self) -> ControlFlow<()> {
        let (tolerance, point) = (self.task.options.tolerance, &mut self.best.point);
        if self.workshop.functions.is_feasible(&point.iterate.x, tolerance) {
            return Break(());
        }
        point.residuals.feasibility = f64::INFINITY;
        self.least_violation.take_if(|least| matches!(least, LeastViolation::Feasible(_)));
        self.seek_feasible_point()?;
        self.best.ending = Ending::Stalled;
        Continue(())
    }

    /// `None` if the attempt does not suit the model or its start.
    pub(super) fn run(&mut self, kind: Kind<'_>) -> Option<Finish> {
        let (before, finish) = (self.monitor.iterations, self.dispatch(kind)?);
        self.attempts.push(Attempt::new(kind.name(), &finish.ending, self.monitor.iterations - before));
        for point in finish.passed.iter().chain([&finish.point]) {
            if point.residuals.feasibility <= self.task.options.tolerance && point.objective < self.lowest.objective {
                self.lowest.clone_from(point);
            }
        }
        Some(finish)
    }

    fn dispatch(&mut self, kind: Kind<'_>) -> Option<Finish> {
        let (Task { start, warmth, options, .. }, workshop, monitor) =
            (self.task, &mut *self.workshop, &mut *self.monitor);
        let limited = |base| if self.task.is_brief { Settings { most_steps: STEPS_IF_BRIEF, ..base } } else { base };
        let (cold, warm) = (limited(Settings::cold(options.tolerance)), limited(Settings::warm(options.tolerance)));
        let as_asked = |base: Settings| Settings {
            p: options.p.unwrap_or(base.p),
            gamma: options.gamma.unwrap_or(base.gamma),
            ..base
        };
        let afresh = |x: &[f64]| Iterate { x: x.to_vec(), y: vec![0.0; start.y.len()] };
        match kind {
            Kind::Equations(equations) => {
                Some(equations.solve(&mut workshop.functions, &start.x, options.tolerance, monitor))
            }
            Kind::FirstOrder => workshop.first_order(start, options, monitor),
            Kind::ActiveSet => {
                warmth.and_then(|warmth| workshop.on_active_set(start, options.tolerance, warmth.claim, monitor))
            }
            Kind::Newton => match warmth {
                Some(warmth) => workshop.newton(start, as_asked(warm.with_penalty(warmth.gamma)), monitor),
                // First-order steps that fell behind may have come a long way.
                None if self.best.point.residuals.feasibility <= options.tolerance => {
                    workshop.newton(&afresh(&self.best.point.iterate.x), as_asked(cold), monitor)
                }
                None => workshop.newton(start, as_asked(cold), monitor),
            },
            Kind::Afresh => warmth.and_then(|_| workshop.newton(&afresh(&start.x), cold, monitor)),
            Kind::Smoothed => workshop.newton(&afresh(&start.x), cold.smoothed(), monitor),
            Kind::Unscaled => workshop.newton(&afresh(&start.x), cold.unscaled(), monitor),
            Kind::FromFeasible => {
                let Some(LeastViolation::Feasible(x)) = &self.least_violation else { return None };
                let (feasible, functions) = (afresh(x), &mut workshop.functions);
                if self.best.point.residuals.feasibility > options.tolerance && functions.differentiate_at(x) {
                    let residuals = functions.residuals(x, &feasible.y);
                    self.best.point = Measured { iterate: feasible.clone(), objective: functions.objective, residuals };
                }
                workshop.newton(&feasible, Settings { gamma: 1e10, ..warm.wary() }, monitor)
            }
            Kind::Nearby(other) => workshop.newton(other, Settings { most_steps: STEPS_FROM_NEARBY, ..cold }, monitor),
            Kind::Downhill(lower) => {
                let Measured { objective, residuals, .. } = &self.best.point;
                let to_beat = (residuals.feasibility <= options.tolerance)
                    .then(|| objective - options.tolerance * objective.abs());
                workshop.go_on_from(lower, Settings { to_beat, ..as_asked(warm) }, monitor)
            }
        }
    }

    /// Whether this many more steps cost no more than those so far, or next to nothing.
    pub(super) fn can_afford(&self, steps: usize) -> bool {
        steps as u64 <= self.monitor.iterations || steps as f64 * self.workshop.work_of_step() <= SPARE_WORK
    }

    /// Seeded starts around a point, as many as can be afforded.
    pub(super) fn affordable_starts_around(&self, x: &[f64]) -> Vec<Iterate> {
        let mut random = Random::new(0);
        let draw = |_| Iterate {
            x: x.iter()
                .zip(self.workshop.functions.sizes(x))
                .map(|(value, size)| value + random.uniform(-1.0, 1.0) * size)
                .collect(),
            y: vec![0.0; self.task.start.y.len()],
        };
        (1..=NEARBY_STARTS).take_while(|count| self.can_afford(count * STEPS_FROM_NEARBY)).map(draw).collect()
    }
}
