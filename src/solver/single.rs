//! A run on one smooth program: presolve, run a method, and put its answer in the user's terms.

use super::conflict::find_conflict;
use super::remarks::Suspects;
use super::strategy::{self, Conclusion, Infeasibility, Task, Warmth, Workshop};
use super::verdict::{Answer, judge};
use super::{Attempt, Method, Options, Outcome, Prepared, Status, explain_undefined, remarks};
use crate::instance::{Instance, Program};
use crate::methods::{Account, paper};
use crate::monitor::{Deadline, Evaluations, Halt, Monitor};
use crate::problem::{Ending, Functions, Problem};
use crate::source::Result;

/// What `auto` learns beyond its answer.
#[derive(Default)]
struct Diagnosis {
    infeasibility: Option<Infeasibility>,
    attempts: Vec<Attempt>,
    suspects: Suspects,
}

/// Where a run sets out. Hidden variables that `x` lacks take their own starts.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    pub x: &'a [f64],
    pub duals: &'a [f64],
    pub warmth: Option<Warmth>,
    pub is_brief: bool,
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

    pub fn thorough(self) -> Self {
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

impl<'a, 'b> Solve<'a, 'b> {
    pub fn new(instance: &'a Instance, options: &'a Options, prepared: &'a mut Prepared, monitor: Monitor<'b>) -> Self {
        let (attempts, evaluations) = Default::default();
        Self { instance, options, prepared, monitor, attempts, evaluations, halt: None }
    }

    /// Gives the outcome of one run the account of them all.
    pub fn finish(self, outcome: Outcome) -> Outcome {
        let status = self.halt.filter(|_| outcome.status == Status::Stalled).map_or(outcome.status, Status::from);
        Outcome {
            status,
            iterations: self.iterations(),
            attempts: self.attempts,
            evaluations: self.evaluations,
            ..outcome
        }
    }

    pub fn deadline(&self) -> Deadline<'b> {
        self.monitor.deadline
    }

    pub fn iterations(&self) -> u64 {
        self.monitor.iterations
    }

    /// The limit that a run has met.
    pub fn halt(&self) -> Option<Halt> {
        self.halt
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
            remarks::add(instance, problem, functions, options, &diagnosis.suspects, deadline, &mut outcome);
        }
        outcome.warnings.extend(remarks::passed_bound(instance, &outcome.solution.x));
        outcome
    }
}

fn run_auto(task: Task<'_>, workshop: &mut Workshop, monitor: &mut Monitor<'_>) -> (Account, Diagnosis) {
    let Conclusion { finish, infeasibility, attempts, idle } = strategy::solve(task, workshop, monitor);
    let diagnosis = Diagnosis {
        infeasibility,
        attempts,
        suspects: Suspects { strained_rows: workshop.strained_rows(&finish), idle },
    };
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
