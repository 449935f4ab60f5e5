//! `proxal solve`.

use std::path::PathBuf;

use clap::Args;

use super::chart::Destination;
use super::flags::SolverFlags;
use super::history::History;
use super::input::{Loaded, ModelArguments, read_warm_start};
use super::progress::{Follower, IterationTable, Trace};
use super::report::{Length, Report};
use super::settings::Settings;
use super::{Exit, output};
use crate::formats::SolveResult;
use crate::instance::Instance;
use crate::solver::{Options, Outcome, WarmStart};
use crate::source::Result;

const EXAMPLES: &str = "\
Examples:
  proxal solve model.mod data.dat
  proxal solve model.mod --set budget=120 --load Q=covariance.csv
  proxal solve model.mod --starts 20                   look for other local solutions
  proxal solve model.mod --json > result.json
  proxal solve model.mod --warm-start result.json      go on from that result
  proxal solve model.mod --method sprox-alm --plot convergence.svg

The exit code is 0 for solved and almost_solved, 1 for any other status, and 2 for bad input.";

/// Solve a model
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    solver: SolverFlags,
    /// Start from the point and the duals of an earlier --json result, matched by name
    #[arg(long, value_name = "RESULT.json", help_heading = "Method")]
    warm_start: Option<PathBuf>,
    /// List every variable and binding constraint, however many there are
    #[arg(long, help_heading = "Output")]
    all: bool,
    #[command(flatten)]
    views: Views,
}

/// The ways to look into a solve.
#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Views {
    /// Print a table of the iterations to standard error
    #[arg(long, short)]
    pub verbose: bool,
    /// Write the objective and the residuals of every iteration
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Draw the convergence, and for two variables the path; without a file, in the terminal
    #[arg(long, value_name = "FILE.svg", num_args = 0..=1, default_missing_value = "-")]
    pub plot: Option<Destination>,
}

impl Views {
    pub fn solve(
        &self,
        instance: &Instance,
        options: &Options,
        warm: Option<&WarmStart>,
        is_json: bool,
    ) -> Result<Outcome> {
        self.plot.iter().try_for_each(Destination::check)?;
        let mut follower = Follower {
            table: self.verbose.then(IterationTable::default),
            trace: self.trace.as_deref().map(Trace::create).transpose()?,
            history: self.plot.is_some().then(|| History::new(instance)),
        };
        let outcome = follower.solve(instance, options, warm)?;
        if let (Some(plot), Some(history)) = (&self.plot, &follower.history) {
            plot.draw(&history.charts(instance), is_json)?;
        }
        Ok(outcome)
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit> {
    let seed = arguments.model.flags.seed;
    arguments.solver.options(seed)?;
    let Loaded { instance, solver_options, seconds } = arguments.model.load()?;
    let options = arguments.solver.over(Settings::of_script(&solver_options)?.options(seed)?)?;
    arguments.views.trace.iter().try_for_each(|path| arguments.model.check_output(path, &instance))?;
    let warm = arguments.warm_start.as_deref().map(|path| read_warm_start(path, &instance)).transpose()?;
    let outcome = arguments.views.solve(&instance, &options, warm.as_ref(), arguments.model.json)?;
    let exit = Exit::from_success(outcome.status.is_success());

    let report =
        Report { instance: &instance, outcome: &outcome, options: &options, length: Length::new(arguments.all) };
    if arguments.model.json {
        report.show_problems();
        output::print_json(&SolveResult::new(&instance, outcome, seconds))?;
    } else {
        output::print(&report.full())?;
        report.show_problems();
    }
    Ok(exit)
}
