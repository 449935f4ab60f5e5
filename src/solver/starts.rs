//! Solving from several starts. Each start has its own seed, so the result does not depend on the threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::forms::solve_once;
use super::{LocalSolution, Options, Outcome, Prepared, Status, WarmStart};
use crate::algebra::Random;
use crate::instance::{Instance, Variable};
use crate::monitor::{Deadline, Monitor};
use crate::problem::Typical;
use crate::source::Result;

/// A range wider than this many times a variable's size says nothing about where its solutions lie.
const INFORMATIVE_WIDTH: f64 = 1e4;
/// Without such a range, starts lie within this many times its size of the model's own start.
const SPREAD: f64 = 10.0;
/// Two solutions are the same if no variable differs by more than this, relative to its size.
const SAME_POINT: f64 = 1e-3;

fn random_start(variables: &[Variable], typical: &[f64], seed: u64, index: usize) -> Vec<f64> {
    let mut random = Random::new(Random::new(seed).bits().wrapping_add(Random::new(index as u64).bits()));
    let draw = |(&Variable { lower, upper, start }, &typical): (&Variable, &f64)| {
        let centre = start.max(lower).min(upper);
        let size = centre.abs().max(typical);
        let reach = if upper - lower <= INFORMATIVE_WIDTH * size { f64::INFINITY } else { SPREAD * size };
        random.uniform(lower.max(centre - reach), upper.min(centre + reach))
    };
    variables.iter().zip(typical).map(draw).collect()
}

/// The best outcome of all starts, with the work of all. The monitor follows the first, which is the model's own.
pub(super) fn solve_from_many(
    prepared: &mut Prepared,
    instance: &Instance,
    options: &Options,
    warm: Option<&WarmStart>,
    first: Monitor<'_>,
) -> Result<Outcome> {
    let (deadline, next, finished): (Deadline<'_>, _, _) =
        (first.deadline, AtomicUsize::new(1), Mutex::new(Vec::new()));
    let typical = Typical::of(&instance.program).variables;
    let work = |prepared: &mut Prepared| {
        while let Some(index) = Some(next.fetch_add(1, Ordering::Relaxed))
            .filter(|&index| index < options.starts && deadline.check().is_ok())
        {
            let start = WarmStart {
                x: random_start(&instance.program.variables, &typical, options.seed, index),
                ..WarmStart::default()
            };
            let outcome = solve_once(
                prepared,
                instance,
                options,
                Some(&start),
                Monitor::new(deadline, options.max_iterations, None),
            );
            finished
                .lock()
                .unwrap_or_else(|poisoned| poisoned.into_inner())
                .extend(outcome.map(|outcome| (index, outcome)));
        }
    };
    let threads = options.threads.or_else(|| std::thread::available_parallelism().ok().map(usize::from)).unwrap_or(1);
    let own = std::thread::scope(|scope| {
        (1..threads.min(options.starts))
            .for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, || work(&mut Prepared::default()))));
        let own = solve_once(prepared, instance, options, warm, first);
        // No other start can change an error or a proof of infeasibility.
        if !own.as_ref().is_ok_and(|own| !matches!(own.status, Status::Infeasible | Status::Interrupted)) {
            next.store(options.starts, Ordering::Relaxed);
        }
        work(prepared);
        own
    })?;
    if own.status == Status::Infeasible {
        return Ok(own);
    }
    let mut others = finished.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
    others.sort_by_key(|(index, _)| *index);
    Ok(summarize(
        own,
        others.into_iter().map(|(_, outcome)| outcome).collect(),
        instance.program.sense(),
        &typical,
        options,
    ))
}

fn summarize(own: Outcome, others: Vec<Outcome>, sense: f64, typical: &[f64], options: &Options) -> Outcome {
    let mut outcomes: Vec<Outcome> = std::iter::once(own).chain(others).collect();
    let rank = |outcome: &Outcome| {
        let violation = outcome.residuals.feasibility.max(options.tolerance);
        (
            outcome.status != Status::Unbounded,
            !outcome.status.is_success(),
            violation,
            sense * outcome.solution.objective,
        )
    };
    outcomes.sort_by(|a, b| {
        let (a, b) = (rank(a), rank(b));
        (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)).then(a.3.total_cmp(&b.3))
    });

    let mut distinct: Vec<(&Outcome, usize)> = Vec::new();
    for outcome in outcomes.iter().filter(|outcome| outcome.status.is_success()) {
        let is_near = |((a, b), &size): ((&f64, &f64), &f64)| (a - b).abs() <= SAME_POINT * a.abs().max(size);
        match distinct
            .iter_mut()
            .find(|(known, _)| known.solution.x.iter().zip(&outcome.solution.x).zip(typical).all(is_near))
        {
            Some((_, count)) => *count += 1,
            None => distinct.push((outcome, 1)),
        }
    }
    let local_solutions: Vec<_> = distinct
        .iter()
        .map(|&(outcome, count)| LocalSolution { objective: outcome.solution.objective, count })
        .collect();
    let unsolved = options.starts - local_solutions.iter().map(|solution| solution.count).sum::<usize>();
    let iterations = outcomes.iter().map(|outcome| outcome.iterations).sum();
    let evaluations = outcomes.iter().fold(Default::default(), |total, outcome| outcome.evaluations + total);
    let mut best = Outcome { iterations, evaluations, local_solutions, ..outcomes.swap_remove(0) };
    if unsolved > 0 {
        best.notes.push(format!("{unsolved} of the {} starts did not reach a solution.", options.starts));
    }
    best
}
