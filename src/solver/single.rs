//! One solve from one start: rewrite, presolve, run a method, and put its answer in the user's terms.

use std::borrow::Cow;

use super::conflict::find_conflict;
use super::strategy::{self, Conclusion, Infeasibility, Task, Warmth, Workshop};
use super::verdict::judge;
use super::{Attempt, Method, Options, Outcome, Prepared, Status, WarmStart, explain_undefined, remarks};
use crate::instance::{Instance, Program};
use crate::methods::{Account, paper};
use crate::monitor::{Deadline, Monitor};
use crate::problem::{Ending, Functions, Problem, without_kinks};
use crate::source::Result;

/// What `auto` learns beyond its answer.
#[derive(Default)]
pub(super) struct Diagnosis {
    infeasibility: Option<Infeasibility>,
    attempts: Vec<Attempt>,
    /// The presolved rows whose multipliers are out of proportion, each with the factor, worst first.
    pub strained_rows: Vec<(usize, f64)>,
}

struct Solve<'a> {
    instance: &'a Instance,
    options: &'a Options,
    duals: &'a [f64],
    warmth: Option<Warmth>,
}

pub(super) fn solve_once(
    prepared: &mut Prepared,
    instance: &Instance,
    options: &Options,
    warm: Option<&WarmStart>,
    mut monitor: Monitor<'_>,
) -> Result<Outcome> {
    let program = &instance.program;
    let (x, duals) = match warm {
        Some(warm) => (Cow::Borrowed(&warm.x), &warm.duals),
        None => (Cow::Owned(program.start()), &instance.start_duals),
    };
    let gamma = warm.and_then(|warm| warm.gamma);
    let solve = Solve {
        instance,
        options,
        duals,
        warmth: (!duals.is_empty() || gamma.is_some())
            .then_some(Warmth { gamma, claim: warm.and_then(|warm| warm.claim) }),
    };
    if options.method != Method::Auto {
        return solve.run(prepared, program, &x, &mut monitor);
    }
    let smooth = without_kinks(program, &x, false);
    let outcome = solve.run(prepared, &smooth, &x, &mut monitor)?;
    if outcome.status != Status::Stalled {
        return Ok(outcome);
    }

    // A distance written with `sqrt` is smooth at most solutions, but has a kink where it vanishes.
    let with_roots = without_kinks(program, &outcome.solution.x, true);
    if with_roots.variables.len() == smooth.variables.len() {
        return Ok(outcome);
    }
    let mut second =
        Solve { duals: &[], warmth: None, ..solve }.run(prepared, &with_roots, &outcome.solution.x, &mut monitor)?;
    let (iterations, evaluations) = (second.iterations, outcome.evaluations + second.evaluations);
    let attempts = [&outcome.attempts[..], &second.attempts].concat();
    if second.status.is_success() {
        second.status = Status::AlmostSolved;
        second.notes.push(remarks::ROOT_AS_NORM.to_owned());
    }
    Ok(Outcome { iterations, evaluations, attempts, ..if second.status.is_success() { second } else { outcome } })
}

impl Solve<'_> {
    /// Solves `smooth`, which is the instance's program with perhaps hidden variables and rows after its own.
    fn run(&self, prepared: &mut Prepared, smooth: &Program, x: &[f64], monitor: &mut Monitor<'_>) -> Result<Outcome> {
        let (&Self { instance, options, warmth, .. }, problem) =
            (self, &prepared.presolve(smooth, self.warmth.is_some() && self.options.method == Method::Auto));
        let hidden = smooth.variables[x.len()..].iter().map(|hidden| hidden.start);
        let start = &problem.reduce(&x.iter().copied().chain(hidden).collect::<Vec<_>>(), self.duals);
        let (expand, deadline) = (|presolved: &[f64]| problem.expand(presolved)[..x.len()].to_vec(), monitor.deadline);
        let outcome = monitor.expanding(&expand, |monitor| {
            if options.method != Method::Auto {
                let (account, mut functions) = paper::run(instance, problem, start, options, monitor)?;
                return Ok(self.conclude(problem, &mut functions, account, Diagnosis::default(), deadline));
            }
            let task = Task { problem, start, warmth, options, written: Some(&instance.program) };
            prepared.with(&problem.program, warmth.is_some(), |workshop| {
                let (account, diagnosis) = run_auto(task, workshop, monitor);
                self.conclude(problem, &mut workshop.functions, account, diagnosis, deadline)
            })
        })?;
        Ok(Outcome { iterations: monitor.iterations, ..outcome })
    }

    /// Judges a method's answer, and puts it in the user's terms.
    fn conclude(
        &self,
        problem: &Problem<'_>,
        functions: &mut Functions,
        run: Account,
        mut diagnosis: Diagnosis,
        deadline: Deadline<'_>,
    ) -> Outcome {
        let (instance, options, written) = (self.instance, self.options, &self.instance.program);
        let answer = judge(written, problem, functions, &run.finish, options.tolerance);
        if options.method != Method::Auto && answer.status == Status::Stalled && !answer.is_feasible {
            diagnosis.infeasibility = find_conflict(written, &answer.solution.x, deadline).map(Infeasibility::Proved);
        }
        let as_written = |variables: &Vec<usize>| {
            variables
                .iter()
                .map(|&variable| problem.kept_variables[variable])
                .filter(|&variable| variable < written.variables.len())
                .collect()
        };
        let mut outcome = Outcome {
            status: answer.status,
            failure: (answer.status == Status::EvaluationError)
                .then(|| explain_undefined(instance, &answer.solution.x)),
            solution: answer.solution,
            residuals: answer.residuals,
            iterations: 0,
            evaluations: run.evaluations,
            method: options.method,
            parameters: run.parameters,
            attempts: std::mem::take(&mut diagnosis.attempts),
            conflict: Vec::new(),
            violated: Vec::new(),
            runaway: if let Ending::Diverged(runaway) = &run.finish.ending { as_written(runaway) } else { Vec::new() },
            blocks: run.blocks.iter().map(as_written).collect(),
            local_solutions: Vec::new(),
            warnings: Vec::new(),
            notes: run.notes,
            seconds: 0.0,
        };
        // Rows in tiny units can conflict and still be within the tolerance.
        let is_shown = |found: &Infeasibility| {
            matches!(found, Infeasibility::Proved(_)) || !answer.is_feasible && answer.status == Status::Stalled
        };
        if let Some(infeasibility) = diagnosis.infeasibility.take().filter(is_shown) {
            record_infeasibility(infeasibility, answer.violated, &mut outcome);
        } else if options.method == Method::Auto {
            remarks::add(instance, problem, functions, options, &diagnosis, deadline, &mut outcome);
        }
        outcome.warnings.extend(remarks::passed_bound(instance, &outcome.solution.x));
        outcome
    }
}

fn run_auto(task: Task<'_>, workshop: &mut Workshop, monitor: &mut Monitor<'_>) -> (Account, Diagnosis) {
    let Conclusion { finish, infeasibility, attempts } = strategy::solve(task, workshop, monitor);
    let diagnosis = Diagnosis { infeasibility, attempts, strained_rows: workshop.strained_rows(&finish) };
    let (evaluations, parameters) = (workshop.functions.tape.evaluations, workshop.parameters(&finish));
    (Account { finish, evaluations, parameters, blocks: Vec::new(), notes: Vec::new() }, diagnosis)
}

fn record_infeasibility(infeasibility: Infeasibility, violated: Vec<usize>, outcome: &mut Outcome) {
    match infeasibility {
        Infeasibility::Proved(culprits) => {
            (outcome.status, outcome.conflict) = (Status::Infeasible, culprits.constraints);
            outcome.warnings.extend((!culprits.is_irreducible).then(|| remarks::CONFLICT_NOT_MINIMAL.to_owned()));
        }
        Infeasibility::Local => (outcome.status, outcome.violated) = (Status::LocallyInfeasible, violated),
    }
}
