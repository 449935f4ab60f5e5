//! One solve from one start: rewrite, presolve, run a method, and put its answer in the user's terms.

use std::borrow::Cow;

use super::conflict::find_conflict;
use super::strategy::{self, Conclusion, Infeasibility, Task, Warmth, Workshop};
use super::verdict::{Answer, judge};
use super::vertex::move_to_vertex;
use super::{Attempt, Method, Options, Outcome, Prepared, Status, WarmStart, explain_undefined, pieces, remarks};
use crate::graph::Point;
use crate::instance::{Instance, Program};
use crate::methods::{Account, paper};
use crate::monitor::{Deadline, Evaluations, Halt, Monitor};
use crate::problem::{Ending, Functions, Problem, has_pieces, pairs, row_violation, within_domain, without_kinks};
use crate::source::Result;

/// What `auto` learns beyond its answer.
#[derive(Default)]
pub(super) struct Diagnosis {
    infeasibility: Option<Infeasibility>,
    attempts: Vec<Attempt>,
    /// The presolved rows whose multipliers are out of proportion, each with the factor, worst first.
    pub strained_rows: Vec<(usize, f64)>,
    /// The presolved variables that make no difference.
    pub idle: Vec<usize>,
}

/// Where a run sets out. Hidden variables that `x` lacks take their own starts.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    pub x: &'a [f64],
    duals: &'a [f64],
    warmth: Option<Warmth>,
    is_brief: bool,
}

impl<'a> Start<'a> {
    /// For a run that gives up early.
    pub fn cold(x: &'a [f64]) -> Self {
        Self { x, duals: &[], warmth: None, is_brief: true }
    }

    /// The same, near a solution.
    pub fn warm(x: &'a [f64], duals: &'a [f64]) -> Self {
        Self { duals, warmth: Some(Warmth { gamma: None, claim: None }), ..Self::cold(x) }
    }

    fn thorough(self) -> Self {
        Self { is_brief: false, ..self }
    }
}

/// The runs of one solve, on the instance's program and on those that stand for it.
pub(super) struct Solve<'a, 'b> {
    pub instance: &'a Instance,
    pub options: &'a Options,
    prepared: &'a mut Prepared,
    monitor: Monitor<'b>,
    attempts: Vec<Attempt>,
    evaluations: Evaluations,
    halt: Option<Halt>,
}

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
    let (attempts, evaluations) = Default::default();
    let mut solve = Solve { instance, options, prepared, monitor, attempts, evaluations, halt: None };
    let outcome =
        if options.method == Method::Auto { solve.by_any_form(start) } else { solve.run(&instance.program, start) }?;
    let status = solve.halt.filter(|_| outcome.status == Status::Stalled).map_or(outcome.status, Status::from);
    Ok(Outcome {
        status,
        iterations: solve.iterations(),
        attempts: solve.attempts,
        evaluations: solve.evaluations,
        ..outcome
    })
}

impl Solve<'_, '_> {
    pub fn iterations(&self) -> u64 {
        self.monitor.iterations
    }

    /// The limit that a run has met.
    pub fn halt(&self) -> Option<Halt> {
        self.halt
    }

    /// The program as it stands, and where that stalls, the forms that mend its edges.
    fn by_any_form(&mut self, start: Start<'_>) -> Result<Outcome> {
        let written = &self.instance.program;
        let smooth = without_kinks(written, start.x, false);
        let mut fallback = None;
        if has_pieces(&smooth) {
            match self.by_pieces(&smooth, start)? {
                Some(outcome) if outcome.status != Status::Stalled || self.halt.is_some() => return Ok(outcome),
                stalled => fallback = stalled,
            }
        }
        let mut outcome = self.run(&smooth, start)?;
        if outcome.status == Status::Solved
            && self.iterations() > 0
            && let Some(vertex) =
                move_to_vertex(written, &outcome.solution, self.options.tolerance, self.monitor.deadline)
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

    /// Solves `smooth`, which is the instance's program or one that stands for it, and judges the answer as written.
    pub fn run(&mut self, smooth: &Program, start: Start<'_>) -> Result<Outcome> {
        let (instance, options, deadline) = (self.instance, self.options, self.monitor.deadline);
        self.run_with(smooth, start, |problem, functions, account, diagnosis| {
            Self::conclude((instance, options), problem, functions, account, diagnosis, deadline)
        })
    }

    /// The same for a program whose answer only leads the way, and is judged on that program.
    pub fn run_aside(&mut self, program: &Program, start: Start<'_>) -> Result<Answer> {
        let tolerance = self.options.tolerance;
        self.run_with(program, start, |problem, functions, account, _| {
            judge(program, problem, functions, &account.finish, tolerance)
        })
    }

    fn run_with<T>(
        &mut self,
        program: &Program,
        Start { x, duals, warmth, is_brief }: Start<'_>,
        conclude: impl FnOnce(&Problem<'_>, &mut Functions, Account, Diagnosis) -> T,
    ) -> Result<T> {
        let Self { instance, options, prepared, monitor, attempts, evaluations, halt } = self;
        let is_warm = warmth.is_some() && options.method == Method::Auto;
        let problem = &if is_brief { Problem::new(program) } else { prepared.presolve(program, is_warm) };
        let start = &problem.reduce(&program.completed(x), duals);
        let expand = |presolved: &[f64]| problem.expand(presolved)[..instance.program.variables.len()].to_vec();
        let note_and_conclude = |functions: &mut Functions, account: Account, mut diagnosis: Diagnosis| {
            attempts.append(&mut diagnosis.attempts);
            *evaluations = *evaluations + account.evaluations;
            if let Ending::Halted(met) = account.finish.ending {
                *halt = Some(met);
            }
            conclude(problem, functions, account, diagnosis)
        };
        monitor.expanding(&expand, |monitor| {
            if options.method != Method::Auto {
                let (account, mut functions) = paper::run(instance, problem, start, options, monitor)?;
                return Ok(note_and_conclude(&mut functions, account, Diagnosis::default()));
            }
            let written = (!is_brief).then_some(&instance.program);
            let task = Task { problem, start, warmth, options, written, is_brief };
            prepared.with(&problem.program, is_warm && !is_brief, |workshop| {
                let (account, mut diagnosis) = run_auto(task, workshop, monitor);
                // One piece says nothing of the others.
                diagnosis.infeasibility.take_if(|_| is_brief);
                note_and_conclude(&mut workshop.functions, account, diagnosis)
            })
        })
    }

    /// Judges a method's answer, and puts it in the user's terms.
    fn conclude(
        (instance, options): (&Instance, &Options),
        problem: &Problem<'_>,
        functions: &mut Functions,
        run: Account,
        mut diagnosis: Diagnosis,
        deadline: Deadline<'_>,
    ) -> Outcome {
        let written = &instance.program;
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
            failure: (answer.status == Status::EvaluationError)
                .then(|| explain_undefined(instance, &answer.solution.x)),
            evaluations: run.evaluations,
            parameters: run.parameters,
            runaway: if let Ending::Diverged(runaway) = &run.finish.ending { as_written(runaway) } else { Vec::new() },
            blocks: run.blocks.iter().map(as_written).collect(),
            notes: run.notes,
            ..Outcome::new(answer.status, answer.solution, answer.residuals, options.method)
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
    let Conclusion { finish, infeasibility, attempts, idle } = strategy::solve(task, workshop, monitor);
    let diagnosis = Diagnosis { infeasibility, attempts, idle, strained_rows: workshop.strained_rows(&finish) };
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
