//! `proxal solve`.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::api::{Intervals, derived};
use crate::cli::chart::{Destination, drawing};
use crate::cli::external::Program;
use crate::cli::flags::SolverFlags;
use crate::cli::input::{Loaded, ModelArguments, read_warm_start};
use crate::cli::interrupt::{self, Repeat};
use crate::cli::report::{self, Length, Report};
use crate::cli::settings::Settings;
use crate::cli::sheets::Target;
use crate::cli::views::Views;
use crate::cli::{Exit, output};
use crate::formats::SolveResult;
use crate::model::Solved;
use crate::monitor::Deadline;
use crate::solver::Prepared;
use crate::source::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  proxal solve model.mod data.dat
  proxal solve model.mod --set budget=120 --load Q=covariance.csv
  proxal solve model.mod --starts 20                   look for other local solutions
  proxal solve model.mod --sensitivity price,budget    how the answer moves with these
  proxal solve fit.mod --errors                        standard errors of a fit
  proxal solve fit.mod --out fit.xlsx --draw 'y, fitted against t' --plot fit.svg
  proxal solve crates.mod --solver scip                integers go to a solver that is built for them
  proxal solve model.mod --json > result.json
  proxal solve model.mod --warm-start result.json      go on from that result
  proxal solve model.mod --method sprox-alm --plot convergence.svg

The exit code is 0 for solved and almost_solved, 1 for any other status, and 2 for bad input.";

/// Solve a model
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    solver: SolverFlags,
    /// Hand each solve to this program, which speaks the AMPL protocol, such as scip or ipopt
    #[arg(long = "solver", value_name = "PROGRAM", help_heading = "Method", conflicts_with_all = ["trace", "warm_start"])]
    program: Option<Program>,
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
    /// Write the result as a workbook, or as CSV files in a folder
    #[arg(long, value_name = "FILE.xlsx|FOLDER", help_heading = "Output")]
    out: Option<Target>,
    /// Draw these against their index, or `against` another; in the terminal, or in the file of --plot
    #[arg(long, value_name = "NAME,...", help_heading = "Output")]
    draw: Vec<String>,
    #[command(flatten)]
    views: Views,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<Exit> {
    let seed = arguments.model.flags.seed;
    arguments.solver.options(seed)?;
    let is_looked_into = arguments.out.is_some() || !arguments.draw.is_empty();
    let (Loaded { instance, warnings, solver_options, seconds }, (sensitive, squares, mut model)) =
        arguments.model.load_with(|model| {
            let sensitive =
                (!arguments.sensitivity.is_empty()).then(|| model.sensitive(&arguments.sensitivity.join(", ")));
            Ok((
                sensitive.transpose()?,
                arguments.errors.and_then(|_| model.count_squares()),
                if is_looked_into { model.snapshot()? } else { None },
            ))
        })?;
    let options = arguments.solver.over(Settings::of_script(&solver_options)?.options(seed)?)?;
    let allows = &|path: &Path| arguments.model.check_output(path, &instance);
    arguments.views.trace.iter().try_for_each(|path| allows(path))?;
    arguments.out.iter().try_for_each(|target| target.check(allows))?;
    // A mistake in what is to be drawn should not cost a solve. A formula may be undefined until then.
    if let Some(model) = model.as_mut().filter(|_| !arguments.draw.is_empty()) {
        arguments
            .draw
            .iter()
            .flat_map(|request| request.split(" against "))
            .try_for_each(|list| model.check_list(list))?;
    } else if !arguments.draw.is_empty() {
        return Err(
            Error::new("a .nl file has no indexed names to draw").with_help("--out writes its values as tables")
        );
    }
    let (mut views, plot) = (arguments.views.clone(), arguments.views.plot.clone().unwrap_or(Destination::Terminal));
    views.plot.take_if(|_| !arguments.draw.is_empty()).iter().try_for_each(Destination::check)?;
    let warm = arguments.warm_start.as_deref().map(|path| read_warm_start(path, &instance)).transpose()?;
    let mut prepared = Prepared::default();
    let outcome = match &arguments.program {
        Some(_) if views.plot.is_some() => {
            return Err(Error::new("another solver's steps cannot be plotted").with_help("--draw plots its solution"));
        }
        Some(program) => program.solve(&instance, &options, views.verbose)?,
        None => views.solve(&mut prepared, &instance, &options, warm.as_ref(), arguments.model.json)?,
    };
    let (is_success, length) = (outcome.status.is_success(), Length::new(arguments.all));

    let report = Report { instance: &instance, outcome: &outcome, options: &options, length };
    if !arguments.model.json {
        output::print(&report.full())?;
    }
    report.show_problems();
    model.iter_mut().for_each(|model| model.accept(&Solved::from(&outcome)));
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
    if !arguments.model.json {
        output::print(&tables)?;
    }
    known.show_new_warnings(&result);
    arguments.out.iter().try_for_each(|target| target.write((&result, &instance), model.as_mut(), allows))?;
    if let Some(model) = model.as_mut().filter(|_| !arguments.draw.is_empty()) {
        let panels = arguments.draw.iter().map(|request| drawing(model, request)).collect::<Result<Vec<_>>>()?;
        plot.draw(&Vec::from_iter(panels.into_iter().flatten()), arguments.model.json)?;
    }
    if arguments.model.json {
        output::print_json(&result)?;
    }
    Ok(Exit::from_success(is_success))
}
