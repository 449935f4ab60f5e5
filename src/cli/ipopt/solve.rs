//! A solve to Ipopt's tolerances.
//!
//! Success needs both proxal's own test, in which units play no part, and Ipopt's. So the model is solved to the first,
//! and then, if the second is not met, again from there with a tighter tolerance.

use std::ops::ControlFlow;
use std::time::Instant;

use super::log::Log;
use super::measures::{Measures, Scaling};
use super::options::Options;
use super::verdict::Verdict;
use crate::cli::interrupt::{self, Repeat};
use crate::instance::{Instance, Owner, Program};
use crate::monitor::{Observer, Progress, Watch};
use crate::problem::NO_BOUND;
use crate::solver::{self, Outcome, Prepared, Status, WarmStart};
use crate::source::Result;

const MOST_REFINEMENTS: usize = 4;
/// Newton's method gains the missing digits in a few steps, or rounding hides them.
const REFINING_STEPS: u64 = 30;
const TIGHTEST: f64 = 1e-14;

pub(super) struct Solved {
    pub outcome: Outcome,
    pub measures: Measures,
    pub verdict: Verdict,
    pub settings: solver::Options,
}

pub(super) fn solve(instance: &mut Instance, options: &Options, log: &mut Log) -> Result<Solved> {
    let (started, scaling) = (Instant::now(), Scaling::new(instance, options));
    let [processor_time, wall_time] =
        ["max_cpu_time", "max_wall_time"].map(|key| options.number(key).unwrap_or(f64::INFINITY));
    let max_iterations = options.number("max_iter").map(|count| count as u64);
    let settings = solver::Options {
        tolerance: options.number("tol").unwrap_or(0.0).max(solver::Options::default().tolerance).min(1e-2),
        max_iterations,
        time_limit: Some(processor_time.min(wall_time)),
        counts_newton_steps: max_iterations.is_some(),
        ..Default::default()
    };
    relax_bounds(&mut instance.program, options);
    take_warm_start(instance, options.is_yes("warm_start_init_point"));
    let mut runs = Runs { settings: &settings, scaling, log, prepared: Prepared::default(), started };
    let (mut measures, mut outcome) = runs.run(instance, &settings, None, 0)?;
    let mut tolerance = settings.tolerance;
    for _ in 0..MOST_REFINEMENTS {
        let excess = measures.excess(options);
        if excess <= 1.0 || tolerance <= TIGHTEST {
            break;
        }
        let error = outcome.residuals.optimality().max(outcome.residuals.feasibility);
        // This forces one more step, which gains many digits. Asking for them all may ask more than rounding allows.
        tolerance = (0.1 * tolerance.min(error)).max(TIGHTEST);
        let found = runs.go_on(instance, &mut outcome, tolerance)?;
        let Some(found) = found.filter(|(finer, _)| finer.excess(options) < excess) else { break };
        (measures, outcome.solution, outcome.residuals) = (found.0, found.1.solution, found.1.residuals);
    }
    let verdict = match outcome.status {
        Status::Solved | Status::AlmostSolved if measures.excess(options) <= 1.0 => Verdict::Optimal,
        Status::Solved | Status::AlmostSolved
            if measures.violation[1] <= options.number("acceptable_constr_viol_tol").unwrap_or(1e-2) =>
        {
            Verdict::Acceptable
        }
        Status::Infeasible | Status::LocallyInfeasible => Verdict::Infeasible,
        Status::Unbounded => Verdict::Diverging,
        Status::IterationLimit => Verdict::Iterations,
        Status::TimeLimit if processor_time <= wall_time => Verdict::ProcessorTime,
        Status::TimeLimit => Verdict::WallTime,
        Status::Interrupted => Verdict::Stopped,
        Status::EvaluationError => Verdict::Undefined,
        Status::Solved | Status::AlmostSolved | Status::Stalled => Verdict::Stalled,
    };
    outcome.seconds = started.elapsed().as_secs_f64();
    Ok(Solved { outcome, measures, verdict, settings })
}

/// The runs of one solve, which share its limits and its log.
struct Runs<'a> {
    settings: &'a solver::Options,
    scaling: Scaling,
    log: &'a mut Log,
    prepared: Prepared,
    started: Instant,
}

impl Runs<'_> {
    fn run(
        &mut self,
        instance: &Instance,
        settings: &solver::Options,
        warm: Option<&WarmStart>,
        steps_before: u64,
    ) -> Result<(Measures, Outcome)> {
        let (is_observed, sense) = (self.log.shows_steps(), instance.program.sense());
        let mut observe = |progress: &Progress<'_>| {
            self.log.step(steps_before + progress.iteration, sense * progress.objective, progress.residuals);
            ControlFlow::Continue(())
        };
        let watch = Watch {
            observer: is_observed.then_some::<Observer<'_>>(&mut observe),
            interrupt: Some(interrupt::catch(Repeat::Exits)),
        };
        let outcome = self.prepared.solve(instance, settings, warm, watch)?;
        Ok((self.scaling.measure(&instance.program, &outcome.solution), outcome))
    }

    /// A few more steps from `outcome`, which is charged for them. `None` unless they end at the same solution.
    fn go_on(
        &mut self,
        instance: &Instance,
        outcome: &mut Outcome,
        tolerance: f64,
    ) -> Result<Option<(Measures, Outcome)>> {
        let (settings, Some(warm)) = (self.settings, outcome.onward()) else { return Ok(None) };
        let steps_left = settings.max_iterations.map_or(u64::MAX, |most| most.saturating_sub(outcome.iterations));
        let tighter = solver::Options {
            tolerance,
            max_iterations: Some(steps_left.min(REFINING_STEPS)),
            time_limit: settings.time_limit.map(|limit| (limit - self.started.elapsed().as_secs_f64()).max(0.0)),
            ..settings.clone()
        };
        let (measures, finer) =
            self.run(instance, &tighter, Some(&WarmStart { claim: None, ..warm }), outcome.iterations)?;
        outcome.iterations += finer.iterations;
        let loss = instance.program.sense() * (finer.solution.objective - outcome.solution.objective);
        let is_same_solution = loss <= settings.tolerance.sqrt() * outcome.solution.objective.abs().max(1.0);
        Ok((is_same_solution && finer.residuals.are_within(settings.tolerance)).then_some((measures, finer)))
    }
}

/// Ipopt widens every inequality by `bound_relax_factor`, and the optima that its users have recorded include that.
/// A variable's bound keeps its sign here, since it often guards a root or a logarithm.
fn relax_bounds(program: &mut Program, options: &Options) {
    if options.is_yes("honor_original_bounds") || program.graph.variables_of(program.objective).is_empty() {
        return;
    }
    let [factor, most] = [("bound_relax_factor", 1e-8), ("constr_viol_tol", 1e-4)]
        .map(|(key, usual)| options.number(key).unwrap_or(usual));
    let width = |bound: f64| (factor * bound.abs().clamp(1.0, NO_BOUND)).min(most);
    for variable in program.variables.iter_mut().filter(|variable| variable.lower < variable.upper) {
        let [below, above] = [variable.lower, variable.upper].map(|bound| width(bound).min(bound.abs() / 2.0));
        (variable.lower, variable.upper) = (variable.lower - below, variable.upper + above);
    }
    for row in program.rows.iter_mut().filter(|row| row.lower < row.upper) {
        (row.lower, row.upper) = (row.lower - width(row.lower), row.upper + width(row.upper));
    }
}

/// The multipliers count only if they are asked for. One that outweighs its bound's slack puts the variable on that bound.
fn take_warm_start(instance: &mut Instance, is_asked: bool) {
    instance.start_duals.resize(if is_asked { instance.program.rows.len() } else { 0 }, 0.0);
    for name in ["ipopt_zL_in", "ipopt_zU_in"].into_iter().filter(|_| is_asked) {
        for (at, multiplier) in instance.suffix(name, Owner::Variable).to_vec() {
            let variable = &mut instance.program.variables[at];
            let bound = if name == "ipopt_zL_in" { variable.lower } else { variable.upper };
            if (variable.start - bound).abs() < multiplier.abs().min(1e-3 * bound.abs().max(1.0)) {
                variable.start = bound;
            }
        }
    }
}
