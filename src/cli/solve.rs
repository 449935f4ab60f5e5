//! `proxal solve`.

use std::path::PathBuf;

use clap::Args;

use super::flags::SolverFlags;
use super::input::{Loaded, ModelArguments, read_warm_start};
use super::interrupt::{self, Repeat};
use super::report::{self, Length, Report};
use super::settings::Settings;
use super::views::Views;
use super::{Exit, output};
use crate::api::{Intervals, derived};
use crate::formats::SolveResult;
use crate::monitor::Deadline;
use crate::solver::Prepared;
use crate::source::Result;

const EXAMPLES: &str = "\
Examples:
  proxal solve model.mod data.dat
  proxal solve model.mod --set budget=120 --load Q=covariance.csv
  proxal solve model.mod --starts 20                   look for other local solutions
  proxal solve model.mod --sensitivity price,budget    how the answer moves with these
  proxal solve fit.mod --errors                        standard errors of a fit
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
    /// Give the derivatives of the objective, the variables and the duals by these params
    #[arg(long, value_name = "PARAM,...", help_heading = "Output")]
    sensitivity: Vec<String>,
    /// Give the standard errors, 95% intervals and correlations of a fit
    #[arg(long, value_name = "KIND", num_args = 0..=1, default_missing_value = "linear", help_heading = "Output")]
    errors: Option<Intervals>,
    #[command(flatten)]
    views: Views,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit> {
    let seed = arguments.model.flags.seed;
    arguments.solver.options(seed)?;
    let (Loaded { instance, warnings, solver_options, seconds }, (sensitive, squares)) =
        arguments.model.load_with(|model| {
            let sensitive =
                (!arguments.sensitivity.is_empty()).then(|| model.sensitive(&arguments.sensitivity.join(", ")));
            Ok((sensitive.transpose()?, arguments.errors.and_then(|_| model.count_squares())))
        })?;
    let options = arguments.solver.over(Settings::of_script(&solver_options)?.options(seed)?)?;
    arguments.views.trace.iter().try_for_each(|path| arguments.model.check_output(path, &instance))?;
    let warm = arguments.warm_start.as_deref().map(|path| read_warm_start(path, &instance)).transpose()?;
    let mut prepared = Prepared::default();
    let outcome = arguments.views.solve(&mut prepared, &instance, &options, warm.as_ref(), arguments.model.json)?;
    let (is_success, length) = (outcome.status.is_success(), Length::new(arguments.all));

    let report = Report { instance: &instance, outcome: &outcome, options: &options, length };
    if !arguments.model.json {
        output::print(&report.full())?;
    }
    report.show_problems();
    let mut result = SolveResult::new(&instance, outcome, seconds);
    result.warnings.extend(warnings);
    let (known, deadline) = (report::Known::of(&result), Deadline::new(None, Some(interrupt::catch(Repeat::Exits))));
    // The solve's own answer is not lost to a failure here.
    let derived = [
        sensitive.map(|sensitive| derived::add_sensitivity(&mut result, &instance, &sensitive, deadline)),
        arguments
            .errors
            .map(|kind| derived::add_errors(&mut result, (&instance, &mut prepared), squares, kind, deadline)),
    ];
    for (error, what) in derived
        .into_iter()
        .zip(["derivatives", "standard errors"])
        .filter_map(|(done, what)| Some((done?.err()?, what)))
    {
        result.warnings.push(format!("No {what} are given: {}.", error.message()));
    }
    let tables = report::derived(&result, known, length);
    if arguments.model.json { output::print_json(&result) } else { output::print(&tables) }?;
    known.show_new_warnings(&result);
    Ok(Exit::from_success(is_success))
}
