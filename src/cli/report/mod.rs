//! The report of a solve: the answer first, then what explains it.

mod derived;
mod point;

use super::errors;
use super::output::{self, Tone, printable};
use super::text::{Table, bounds, counted, duration, listed, residual};
use crate::analysis::likely_causes;
use crate::graph::number;
use crate::instance::{Constraint, Instance};
use crate::model::Solved;
use crate::solver::{Foreign, Options, Outcome, Status};

pub(crate) use derived::{Known, derived};
pub(crate) use point::Length;

/// Enough to compare two runs, and about as many as the default tolerance gives an objective.
const OBJECTIVE_DIGITS: usize = 9;
/// The longest formula shown in a table.
const FORMULA_LENGTH: usize = 50;

pub(crate) struct Report<'a> {
    pub instance: &'a Instance,
    pub outcome: &'a Outcome,
    pub options: &'a Options,
    pub length: Length,
}

impl Report<'_> {
    /// One line: the status, with the objective where that means something.
    pub fn headline(&self) -> String {
        let status = self.outcome.status;
        let tone = match status {
            Status::Solved => Tone::Good,
            Status::AlmostSolved | Status::IterationLimit | Status::TimeLimit | Status::Interrupted => Tone::Caution,
            _ => Tone::Bad,
        };
        let by = self.outcome.foreign.as_ref().map_or(String::new(), |foreign| format!(", says {}", foreign.program));
        format!("{}: {}\n", tone.paint(status.name()), printable(&(self.answer() + &by)))
    }

    /// The headline and what the status means here, without the point.
    pub fn summary(&self) -> String {
        self.headline() + &self.explanation()
    }

    /// Everything but the warnings and the failed expression, which [`Self::show_problems`] writes.
    pub fn full(&self) -> String {
        let has_point =
            !matches!(self.outcome.status, Status::Infeasible | Status::Unbounded | Status::EvaluationError);
        let point = if has_point { [self.variables(), self.binding_rows()] } else { Default::default() };
        let parts = [self.summary(), self.likely_causes(), self.local_solutions()]
            .into_iter()
            .chain(point)
            .chain([self.tables_read() + &self.footer()]);
        parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
    }

    pub fn tables_read(&self) -> String {
        self.instance.tables_read.iter().map(|line| printable(line) + "\n").collect()
    }

    /// Writes the expression that could not be evaluated, and the warnings, to standard error.
    pub fn show_problems(&self) {
        self.outcome.failure.iter().for_each(errors::show);
        self.outcome.warnings.iter().for_each(|warning| output::warn(warning));
    }

    /// What follows the status in the headline.
    pub fn answer(&self) -> String {
        let Outcome { status, solution, residuals, conflict, violated, failure, .. } = self.outcome;
        let name = self.instance.objective.as_ref().map(|(name, _)| name.as_str());
        let objective = name.map(|name| format!("{name} = {}", number(solution.objective, OBJECTIVE_DIGITS)));
        match status {
            Status::Solved | Status::AlmostSolved => objective.unwrap_or_else(|| "every constraint holds".into()),
            Status::Infeasible => {
                let names = listed(conflict.iter().map(|&constraint| self.instance.constraint_name(constraint)));
                match conflict.len() {
                    0 => "the constraints cannot hold together".into(),
                    1 => format!("{names} cannot hold"),
                    _ => format!("{names} cannot hold together"),
                }
            }
            Status::LocallyInfeasible if violated.is_empty() => "no feasible point was found".into(),
            Status::LocallyInfeasible => {
                format!(
                    "no point was found that meets {}",
                    listed(violated.iter().map(|&row| self.instance.rows.name(row)))
                )
            }
            Status::Unbounded => {
                let verb = if self.instance.program.maximize { "grows" } else { "falls" };
                format!("{} {verb} without limit", name.unwrap_or("the objective"))
            }
            Status::EvaluationError => {
                failure.as_ref().map_or("the model is undefined at every point tried", |error| error.message()).into()
            }
            _ => {
                let kind = if residuals.feasibility <= self.options.tolerance { "feasible" } else { "not feasible" };
                objective.map_or(format!("the point is {kind}"), |objective| {
                    format!("{objective} at a point that is {kind}")
                })
            }
        }
    }

    fn explanation(&self) -> String {
        let Outcome { status, residuals, conflict, violated, runaway, .. } = self.outcome;
        match status {
            Status::Solved | Status::EvaluationError => String::new(),
            _ if let Some(foreign) = &self.outcome.foreign => {
                foreign.reply.message.lines().map(|line| printable(line) + "\n").collect()
            }
            Status::AlmostSolved => format!(
                "The point is feasible, but rounding stops progress at a stationarity of {}, short of the tolerance {}.\n",
                residual(residuals.optimality()),
                number(self.options.tolerance, 3),
            ),
            Status::Infeasible if conflict.is_empty() => "No other start would help.\n".into(),
            Status::Infeasible => {
                format!("No other start would help. Loosen or drop one of these:\n\n{}", self.conflict())
            }
            Status::LocallyInfeasible => format!(
                "The violation cannot be reduced from here, but another start may do better: try --starts {}.\n{}",
                self.options.starts.saturating_mul(20),
                self.violations(violated)
            ),
            Status::Unbounded if runaway.is_empty() => "A bound or a constraint may be missing.\n".into(),
            Status::Unbounded => format!(
                "The constraints do not hold back {}. A bound or a constraint may be missing.\n",
                listed(runaway.iter().map(|&variable| self.instance.variables.name(variable)))
            ),
            Status::Stalled => self.unfinished("No step makes progress. `proxal check` may say why"),
            Status::IterationLimit => {
                self.unfinished("The steps ran out. Raise --max-iter, or go on with --warm-start")
            }
            Status::TimeLimit => self.unfinished("The time ran out. Raise --time-limit, or go on with --warm-start"),
            Status::Interrupted => self.unfinished("The solve was stopped before it had converged"),
        }
    }

    pub fn likely_causes(&self) -> String {
        let line = |cause: &String| format!("{} {}\n", Tone::Caution.paint("likely cause:"), printable(cause));
        likely_causes(self.instance, self.outcome).iter().map(line).collect()
    }

    fn unfinished(&self, reason: &str) -> String {
        format!("{reason}.\n{}", self.violations(&self.violated_rows()))
    }

    fn conflict(&self) -> String {
        let (program, sources) = (&self.instance.program, &self.instance.sources);
        let mut table = Table::new("<<<", &["constraint", "requires", "at"]);
        let (shown, rest) = self.length.split(&self.outcome.conflict);
        for &constraint in shown {
            let name = |variable: usize| self.instance.variables.name(variable).to_owned();
            let (body, lower, upper) = match constraint {
                Constraint::Row(row) => {
                    let row = program.rows[row];
                    (self.instance.formula(row.body, FORMULA_LENGTH), row.lower, row.upper)
                }
                Constraint::Lower(at) => (name(at), program.variables[at].lower, f64::INFINITY),
                Constraint::Upper(at) => (name(at), f64::NEG_INFINITY, program.variables[at].upper),
            };
            let span = self.instance.constraint_span(constraint);
            let place = sources
                .file(span.file)
                .map(|file| format!("{}:{}", file.name, file.line_and_column(span.start as usize).0));
            let requirement = format!("{body} {}", bounds(lower, upper));
            table.push([self.instance.constraint_name(constraint), requirement, place.unwrap_or_default()]);
        }
        table.render() + &rest
    }

    fn local_solutions(&self) -> String {
        let (solutions, starts) = (&self.outcome.local_solutions, self.options.starts);
        if starts == 1 {
            return String::new();
        }
        let reached: usize = solutions.iter().map(|solution| solution.count).sum();
        let found =
            format!("{reached} of {starts} starts reached {}", counted(solutions.len(), "distinct local solution"));
        if solutions.is_empty() {
            return format!("None of the {starts} starts reached a solution.\n");
        }
        let mut table = Table::new(">>", &["objective", "starts"]);
        let (shown, rest) = self.length.split(solutions);
        for solution in shown {
            table.push([number(solution.objective, OBJECTIVE_DIGITS), solution.count.to_string()]);
        }
        format!("{found}:\n{}{rest}", table.render())
    }

    fn footer(&self) -> String {
        let Outcome { residuals, iterations, method, seconds, blocks, notes, .. } = self.outcome;
        let program = &self.instance.program;
        let work = match &self.outcome.foreign {
            Some(foreign) => printable(&foreign.program),
            None => format!("{} of {method}", counted(*iterations, "iteration")),
        };
        let (variables, rows) =
            (counted(program.variables.len(), "variable"), counted(program.rows.len(), "constraint"));
        let mut lines = vec![format!("{variables}, {rows}; {work} in {}", duration(*seconds))];
        if !matches!(self.outcome.status, Status::Infeasible | Status::Unbounded | Status::EvaluationError) {
            let measures = ["stationarity", "feasibility", "complementarity"].into_iter();
            let known = measures
                .zip([residuals.stationarity, residuals.feasibility, residuals.complementarity])
                .filter(|(_, value)| !value.is_nan());
            lines.push(Vec::from_iter(known.map(|(name, value)| format!("{name} {}", residual(value)))).join(", "));
        }
        if !blocks.is_empty() {
            let members = |block: &Vec<usize>| {
                format!("{{{}}}", listed(block.iter().map(|&at| self.instance.variables.name(at))))
            };
            lines.push(format!("{}: {}", counted(blocks.len(), "block"), listed(blocks.iter().map(members))));
        }
        lines.extend(notes.iter().map(|note| format!("note: {}", printable(note))));
        lines.iter().map(|line| Tone::Faint.paint(line) + "\n").collect()
    }
}

impl From<&Outcome> for Solved {
    fn from(Outcome { status, solution, seconds, foreign, .. }: &Outcome) -> Self {
        let own = || (status.to_string(), status.code(), Vec::new());
        let of = |Foreign { reply, .. }: &Foreign| (reply.message.clone(), reply.code, reply.suffixes.clone());
        let (message, code, suffixes) = foreign.as_ref().map_or_else(own, of);
        Self { solution: solution.clone(), message, suffixes, code, seconds: *seconds }
    }
}
