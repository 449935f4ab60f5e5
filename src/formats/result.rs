//! The result of a solve in the model's names, as `solve --json` writes it and `--warm-start` reads it.

use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize};

use super::{FORMAT, Interval, Named, Sensitivity, Values};
use crate::instance::{Instance, Labels, SuffixValues};
use crate::monitor::{Evaluations, Residuals};
use crate::problem::Claim;
use crate::solver::{Attempt, LocalSolution, Method, Outcome, Parameters, Status, WarmStart};
use crate::source::{Error, Result, Sources, Span, read_text};

/// What a solve found. As JSON it is the output of `proxal solve --json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SolveResult {
    format: u32,
    /// How the solve ended. Look at this first: the point is a solution only if it says so.
    pub status: Status,
    /// The objective, in the model's own sense and units.
    #[serde(deserialize_with = "null_as_nan")]
    pub objective: f64,
    /// The value of every variable.
    pub variables: Values,
    /// The value of every constraint's body.
    pub constraints: Values,
    /// For every constraint, the change of the optimal objective per unit increase of its bound.
    pub duals: Values,
    /// The same for every variable's bounds.
    pub reduced_costs: Values,
    /// How far the point is from a solution.
    #[serde(with = "ResidualKeys")]
    pub residuals: Residuals,
    /// Steps taken.
    pub iterations: u64,
    /// Derivatives computed.
    pub evaluations: Evaluations,
    /// The method that ran.
    pub method: Method,
    /// For [`Method::External`]: the program whose answer this is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solver: Option<String>,
    /// The suffixes that this program has given to variables and constraints.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub suffixes: Named<Values>,
    /// The method's parameters as last used.
    pub parameters: Parameters,
    /// The runs that [`Method::Auto`] made, in order.
    #[serde(default)]
    pub attempts: Vec<Attempt>,
    /// For [`Status::Infeasible`]: constraints and bounds that cannot hold together.
    pub conflict: Vec<String>,
    /// For [`Status::LocallyInfeasible`]: the constraints that stay violated, worst first.
    pub violated: Vec<String>,
    /// For [`Status::Unbounded`]: the variables that run away.
    pub runaway: Vec<String>,
    /// For [`Status::EvaluationError`]: the expression at fault.
    pub failure: Option<Failure>,
    /// For [`Method::SproxAdmm`]: the variables of each block, in the order of their updates.
    pub blocks: Vec<Vec<String>>,
    /// For several starts: the distinct solutions, best first.
    pub local_solutions: Vec<LocalSolution>,
    /// After [`Model::add_sensitivity`](crate::Model::add_sensitivity): the derivatives by each entry of the params.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub sensitivity: Named<Sensitivity>,
    /// After [`Model::add_errors`](crate::Model::add_errors): that of every variable, or NaN if the data leave it open.
    #[serde(default, skip_serializing_if = "Values::is_empty")]
    pub standard_errors: Values,
    /// With those, the intervals of up to 50 variables: all, or those of the smallest families.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub intervals: Named<Interval>,
    /// The correlations among the same variables.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub correlations: Named<Values>,
    /// Sentences about something that may be wrong.
    pub warnings: Vec<String>,
    /// Sentences about how the model was solved.
    pub notes: Vec<String>,
    /// Where the time went.
    pub seconds: Seconds,
}

/// The time that a solve took.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading the files and building the expression graph.
    pub load: f64,
    /// Everything after that.
    pub solve: f64,
}

/// An [`Error`] as plain data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// What is wrong.
    pub message: String,
    /// The file at fault.
    pub file: Option<String>,
    /// The line at fault, counted from 1.
    pub line: Option<usize>,
    /// The column at fault, counted in characters from 1.
    pub column: Option<usize>,
    /// What can be done about it.
    pub help: Option<String>,
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        Self {
            message: error.message().to_owned(),
            file: error.file().map(str::to_owned),
            line: error.line(),
            column: error.column(),
            help: miette::Diagnostic::help(error).map(|help| help.to_string()),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Residuals")]
struct ResidualKeys {
    #[serde(deserialize_with = "null_as_nan")]
    stationarity: f64,
    #[serde(deserialize_with = "null_as_nan")]
    feasibility: f64,
    #[serde(deserialize_with = "null_as_nan")]
    complementarity: f64,
}

pub(super) fn null_as_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

impl SolveResult {
    pub(crate) fn new(instance: &Instance, outcome: Outcome, load_seconds: f64) -> Self {
        let variable_names = |variables: &[usize]| {
            variables.iter().map(|&variable| instance.variables.name(variable).to_owned()).collect()
        };
        let solution = outcome.solution;
        let variables = Values::new(instance.variables.clone(), solution.x);
        let constraints = Values::new(instance.rows.clone(), solution.bodies);
        Self {
            format: FORMAT,
            status: outcome.status,
            objective: solution.objective + 0.0,
            duals: constraints.with_numbers(solution.duals),
            reduced_costs: variables.with_numbers(solution.reduced_costs),
            variables,
            constraints,
            residuals: outcome.residuals,
            iterations: outcome.iterations,
            evaluations: outcome.evaluations,
            method: outcome.method,
            solver: outcome.foreign.as_ref().map(|foreign| foreign.program.clone()),
            suffixes: named_suffixes(instance, outcome.foreign.as_ref().map_or(&[], |foreign| &foreign.reply.suffixes)),
            parameters: outcome.parameters,
            attempts: outcome.attempts.clone(),
            conflict: outcome.conflict.iter().map(|&constraint| instance.constraint_name(constraint)).collect(),
            violated: outcome.violated.iter().map(|&row| instance.rows.name(row).to_owned()).collect(),
            runaway: variable_names(&outcome.runaway),
            failure: outcome.failure.as_ref().map(Failure::from),
            blocks: outcome.blocks.iter().map(|block| variable_names(block)).collect(),
            local_solutions: outcome.local_solutions,
            sensitivity: Named::default(),
            standard_errors: Values::default(),
            intervals: Named::default(),
            correlations: Named::default(),
            warnings: [outcome.warnings, instance.warnings.clone()].concat(),
            notes: [outcome.notes, instance.tables_read.clone()].concat(),
            seconds: Seconds { load: load_seconds, solve: outcome.seconds },
        }
    }
}

fn named_suffixes(instance: &Instance, suffixes: &[SuffixValues]) -> Named<Values> {
    let mut named = Named::default();
    for name in suffixes.iter().map(|suffix| &suffix.name) {
        let (mut labels, mut numbers) = (Labels::default(), Vec::new());
        for suffix in suffixes.iter().filter(|suffix| suffix.name == *name) {
            let Some(owners) = [&instance.variables, &instance.rows].into_iter().nth(suffix.owner as usize) else {
                continue;
            };
            suffix.values.iter().for_each(|&(at, _)| labels.push(owners.name(at), Span::NONE));
            numbers.extend(suffix.values.iter().map(|&(_, value)| value));
        }
        named.insert(name, Values::new(labels, numbers));
    }
    named
}

/// The part of an earlier result that a later run can use. A file needs only the key `variables`.
#[derive(Debug, Deserialize)]
#[serde(expecting = "an object with the key `variables`")]
pub(crate) struct SavedPoint {
    format: Option<u32>,
    status: Option<Status>,
    variables: Values,
    #[serde(default)]
    duals: Values,
    #[serde(default)]
    parameters: Parameters,
    objective: Option<f64>,
    residuals: Option<SavedResiduals>,
}

#[derive(Debug, Deserialize)]
struct SavedResiduals(#[serde(with = "ResidualKeys")] Residuals);

impl From<&SolveResult> for SavedPoint {
    fn from(result: &SolveResult) -> Self {
        Self {
            format: Some(result.format),
            status: Some(result.status),
            variables: result.variables.clone(),
            duals: result.duals.clone(),
            parameters: result.parameters,
            objective: Some(result.objective),
            residuals: Some(SavedResiduals(result.residuals)),
        }
    }
}

impl SavedPoint {
    pub fn read(path: &Path) -> Result<Self> {
        let text = read_text(path, Span::NONE)?;
        let saved: Self = serde_json::from_str(&text).map_err(|error| not_a_result(path, &text, &error))?;
        match saved.format {
            None | Some(FORMAT) => Ok(saved),
            Some(other) => {
                Err(Error::new(format!("{} has format {other}, but this proxal reads {FORMAT}", path.display())))
            }
        }
    }

    /// The variables of `instance` that have no value here.
    pub fn missing(&self, instance: &Instance) -> Vec<usize> {
        let names = instance.variables.names().enumerate();
        names.filter(|&(at, name)| finite(&self.variables, at, name).is_none()).map(|(at, _)| at).collect()
    }

    /// Matches by name. A variable without a value keeps its start, and a new row gets a dual of 0.
    pub fn lined_up(&self, instance: &Instance) -> WarmStart {
        let variables = instance.variables.names().zip(&instance.program.variables).enumerate();
        let x = variables.map(|(at, (name, variable))| finite(&self.variables, at, name).unwrap_or(variable.start));
        // The multipliers and the penalty of an infeasible model have grown without limit and would mislead.
        let is_sound = !matches!(self.status, Some(Status::Infeasible | Status::LocallyInfeasible | Status::Unbounded));
        let duals = instance.rows.names().enumerate().map(|(at, name)| finite(&self.duals, at, name));
        let has_duals = is_sound && duals.clone().any(|dual| dual.is_some());
        WarmStart {
            x: x.collect(),
            duals: if has_duals { duals.map(|dual| dual.unwrap_or(0.0)).collect() } else { Vec::new() },
            claim: self
                .objective
                .zip(self.residuals.as_ref())
                .filter(|_| self.status == Some(Status::Solved))
                .map(|(objective, saved)| Claim { objective, residuals: saved.0 }),
            gamma: self.parameters.gamma.filter(|gamma| is_sound && gamma.is_normal() && *gamma > 0.0),
        }
    }
}

fn finite(values: &Values, likely_position: usize, name: &str) -> Option<f64> {
    values.get_near(likely_position, name).filter(|number| number.is_finite())
}

fn not_a_result(path: &Path, text: &str, error: &serde_json::Error) -> Error {
    let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let offset = text.floor_char_boundary(line_start + error.column().saturating_sub(1)) as u32;
    let reason = error.to_string();
    let reason = reason.rsplit_once(" at line ").map_or(reason.as_str(), |(reason, _)| reason);
    let mut sources = Sources::default();
    let file = sources.add(path.display().to_string(), text.to_owned());
    Error::at(Span { file, start: offset, end: offset }, format!("this is not a saved result: {reason}"))
        .with_help("save one with `proxal solve MODEL --json > RESULT.json`")
        .located(&sources)
}
