//! The `solve` statement at the prompt.

use std::sync::Arc;

use crate::cli::chart::Chart;
use crate::cli::external::Program;
use crate::cli::history::History;
use crate::cli::output;
use crate::cli::progress::{Follower, IterationTable};
use crate::cli::report::{Length, Report};
use crate::cli::settings::Settings;
use crate::instance::Instance;
use crate::model::{Host, Solved};
use crate::solver::{Options, Outcome, Prepared, Status, WarmStart};
use crate::source::Result;

pub(super) struct Solver {
    seed: u64,
    pub is_json: bool,
    /// Whether a report lists the point, as it does for a `solve` that stands alone.
    pub shows_point: bool,
    pub was_interrupted: bool,
    is_quiet: bool,
    /// Another solver, which only a person chooses.
    pub program: Option<Program>,
    pub prepared: Prepared,
    pub last: Option<LastSolve>,
    /// What `:plot` draws in place of the last solve, after a `:sweep`.
    pub sweep: Vec<Chart>,
}

pub(super) struct LastSolve {
    pub instance: Arc<Instance>,
    pub outcome: Outcome,
    pub history: History,
}

impl Solver {
    pub fn new(seed: u64, is_json: bool) -> Solver {
        Solver {
            seed,
            is_json,
            shows_point: false,
            was_interrupted: false,
            is_quiet: false,
            program: None,
            prepared: Prepared::default(),
            last: None,
            sweep: Vec::new(),
        }
    }

    pub fn options(&self, text: &str) -> Result<Options> {
        Settings::of_script(text)?.options(self.seed)
    }

    /// Solves from the instance's start, and with the last solve's penalty if that is where it ended.
    pub fn solve_quietly(&mut self, instance: &Arc<Instance>, settings: &str) -> Result<&LastSolve> {
        let (options, is_verbose) = (self.options(settings)?, Settings::of_script(settings)?.views().verbose);
        let (x, duals) = (instance.program.start(), &instance.start_duals);
        let continued = self.last.as_ref().and_then(|last| last.outcome.onward()).filter(|last| last.x == x);
        let duals = if duals.is_empty() { vec![0.0; instance.program.rows.len()] } else { duals.clone() };
        let warm = continued.map(|last| WarmStart { duals, ..last });
        let mut follower = Follower {
            table: is_verbose.then(IterationTable::default),
            trace: None,
            history: Some(History::new(instance)),
        };
        let outcome = match &self.program {
            Some(program) => program.solve(instance, &options, is_verbose)?,
            None => follower.solve(&mut self.prepared, instance, &options, warm.as_ref())?,
        };
        self.was_interrupted = outcome.status == Status::Interrupted;
        self.sweep.clear();
        let history = follower.history.unwrap_or_else(|| History::new(instance));
        Ok(self.last.insert(LastSolve { instance: instance.clone(), outcome, history }))
    }
}

impl LastSolve {
    /// A point on the way to infinity would be a useless start, so the session stays where it was.
    pub fn solved(&self) -> Solved {
        let solved = Solved::from(&self.outcome);
        let is_kept = !matches!(self.outcome.status, Status::Unbounded | Status::EvaluationError);
        if is_kept { solved } else { Solved { solution: Default::default(), ..solved } }
    }
}

impl Host for Solver {
    fn print(&mut self, text: &str) {
        _ = output::print_beside_json(self.is_json, text);
    }

    fn be_quiet(&mut self, is_quiet: bool) {
        self.is_quiet = is_quiet;
    }

    fn solve(&mut self, instance: &Arc<Instance>, settings: &str) -> Result<Solved> {
        let (options, shows_point, is_json) = (self.options(settings)?, self.shows_point, self.is_json);
        let is_quiet = self.is_quiet;
        let last = self.solve_quietly(instance, settings)?;
        if is_quiet {
            return Ok(last.solved());
        }
        instance.warnings.iter().for_each(|warning| output::warn(warning));
        let report = Report { instance, outcome: &last.outcome, options: &options, length: Length::Short };
        _ = output::print_beside_json(is_json, &at_prompt(if shows_point { report.full() } else { report.summary() }));
        report.show_problems();
        Ok(last.solved())
    }
}

/// A report's advice, as it is followed at the prompt.
pub(super) fn at_prompt(report: String) -> String {
    const ADVICE: [(&str, &str); 9] = [
        ("--solver ", ":set solver "),
        ("`--errors profile`", "`:errors profile`"),
        ("--all or --json gives", "`display` gives"),
        ("--starts ", ":set starts "),
        ("--max-iter", "max_iter with :set"),
        ("--time-limit", "time_limit with :set"),
        ("go on with --warm-start", "solve again to go on"),
        ("`proxal check`", ":check"),
        ("--all", ":check all"),
    ];
    ADVICE.iter().fold(report, |report, (flag, command)| report.replace(flag, command))
}
