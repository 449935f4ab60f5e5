//! What a solve returns.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Foreign, Method, Parameters, WarmStart};
use crate::instance::{Constraint, Solution};
use crate::monitor::{Evaluations, Halt, Residuals};
use crate::problem::{Claim, Ending};
use crate::source::Error;

/// How a solve ended. Each status is a promise about the returned point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The residuals, recomputed on the model as written, are within the tolerance.
    Solved,
    /// The point is feasible, and rounding stops further progress.
    AlmostSolved,
    /// Convex constraints alone cannot hold together, so no start would help.
    Infeasible,
    /// The violation cannot be reduced from here.
    LocallyInfeasible,
    /// The objective improves without limit through feasible points.
    Unbounded,
    /// The steps ran out.
    IterationLimit,
    /// The time ran out.
    TimeLimit,
    /// The caller stopped the solve.
    Interrupted,
    /// No step makes progress.
    Stalled,
    /// No point was found at which the model can be evaluated.
    EvaluationError,
}

impl Status {
    /// Whether this is `Solved` or `AlmostSolved`.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Solved | Self::AlmostSolved)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::AlmostSolved => "almost_solved",
            Self::Infeasible => "infeasible",
            Self::LocallyInfeasible => "locally_infeasible",
            Self::Unbounded => "unbounded",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
            Self::EvaluationError => "evaluation_error",
        }
    }

    /// AMPL's `solve_result_num`.
    pub(crate) fn code(self) -> u32 {
        match self {
            Self::Solved => 0,
            Self::AlmostSolved => 100,
            Self::Infeasible => 200,
            Self::LocallyInfeasible => 201,
            Self::Unbounded => 300,
            Self::IterationLimit => 400,
            Self::TimeLimit => 401,
            Self::Interrupted => 402,
            Self::Stalled => 500,
            Self::EvaluationError => 501,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl From<Halt> for Status {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Iterations => Self::IterationLimit,
            Halt::Time => Self::TimeLimit,
            Halt::Interrupted => Self::Interrupted,
        }
    }
}

/// One of the distinct solutions that several starts reached.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LocalSolution {
    /// Its objective.
    pub objective: f64,
    /// How many starts ended there.
    pub count: usize,
}

/// One of the runs that the default method made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attempt {
    /// The kind of run, such as `equations`, `newton` or `downhill`.
    pub name: String,
    /// Its own account of its end: `converged`, `rounding`, `stalled`, `diverged`, `undefined`, or the limit that it met.
    pub ending: String,
    /// The steps that it took.
    pub iterations: u64,
}

impl Attempt {
    pub(super) fn new(name: &str, ending: &Ending, iterations: u64) -> Self {
        let ending = match ending {
            Ending::Converged => "converged",
            Ending::Rounding => "rounding",
            Ending::Stalled => "stalled",
            Ending::Diverged(_) => "diverged",
            Ending::Undefined => "undefined",
            Ending::Halted(halt) => Status::from(*halt).name(),
        };
        Self { name: name.to_owned(), ending: ending.to_owned(), iterations }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub status: Status,
    pub solution: Solution,
    pub residuals: Residuals,
    pub iterations: u64,
    pub evaluations: Evaluations,
    pub method: Method,
    pub parameters: Parameters,
    pub attempts: Vec<Attempt>,
    /// For `Infeasible`: constraints that cannot hold together, with none to spare.
    pub conflict: Vec<Constraint>,
    /// For `LocallyInfeasible`: the rows that stay violated, worst first.
    pub violated: Vec<usize>,
    /// For `Unbounded`: the variables that run away.
    pub runaway: Vec<usize>,
    /// For `EvaluationError`: the expression at fault.
    pub failure: Option<Error>,
    /// For `sprox-admm`: the variables of each block, in the order of their updates.
    pub blocks: Vec<Vec<usize>>,
    /// For several starts: the distinct solutions, best first.
    pub local_solutions: Vec<LocalSolution>,
    /// Sentences about something that may be wrong.
    pub warnings: Vec<String>,
    /// Sentences about how the model was solved, such as why Theorem 1 does not cover it.
    pub notes: Vec<String>,
    pub seconds: f64,
    pub foreign: Option<Foreign>,
}

impl Outcome {
    pub(super) fn new(status: Status, solution: Solution, residuals: Residuals, method: Method) -> Self {
        let (iterations, evaluations, parameters, attempts, conflict, violated, runaway) = Default::default();
        let (failure, blocks, local_solutions, warnings, notes, seconds, foreign) = Default::default();
        Self {
            status,
            solution,
            residuals,
            iterations,
            evaluations,
            method,
            parameters,
            attempts,
            conflict,
            violated,
            runaway,
            failure,
            blocks,
            local_solutions,
            warnings,
            notes,
            seconds,
            foreign,
        }
    }

    /// The start for a solve that goes on from this one, if this one succeeded.
    pub fn onward(&self) -> Option<WarmStart> {
        let Self { status, solution, residuals, parameters, .. } = self;
        let claim =
            (*status == Status::Solved).then_some(Claim { objective: solution.objective, residuals: *residuals });
        status.is_success().then(|| WarmStart {
            x: solution.x.clone(),
            duals: solution.duals.clone(),
            gamma: parameters.gamma,
            claim,
        })
    }
}
