//! `proxal compare`.

use std::ops::ControlFlow;

use clap::Args;
use serde::Serialize;

use crate::cli::chart::{Axis, Chart, Destination, Position, Scale, Stroke};
use crate::cli::external::Program;
use crate::cli::flags::{LimitFlags, method};
use crate::cli::input::{Loaded, ModelArguments};
use crate::cli::interrupt::{self, Repeat};
use crate::cli::text::{Table, duration};
use crate::cli::{Exit, output};
use crate::formats::{FORMAT, Failure, SolveResult};
use crate::graph::number;
use crate::instance::Instance;
use crate::monitor::{Observer, Progress, Watch};
use crate::solver::{self, Method, Options, Outcome, Status};
use crate::source::{Error, Result};

/// A baseline can take hours on a model that another method solves at once, so each gets this long by default.
const DEFAULT_SECONDS: f64 = 10.0;

const EXAMPLES: &str = "\
Examples:
  proxal compare model.mod data.dat
  proxal compare model.mod --methods sprox-alm,pprox-pda --tol 1e-4 --plot gap.svg

Each method runs from the model's start with its default parameters. The limits apply to each in turn, and
without --time-limit or --max-iter each gets 10 seconds. A method that does not take the model is left out.";

/// Run several methods on one model, and compare their work
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The methods, with commas between them [default: all]
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = method(), help_heading = "Method")]
    methods: Vec<Method>,
    /// Other programs that speak the AMPL protocol, such as ipopt; with these, the methods are by default auto alone
    #[arg(long, value_name = "PROGRAM,...", value_delimiter = ',', help_heading = "Method")]
    solver: Vec<Program>,
    /// Draw the stationary gap against gradients; without a file, in the terminal
    #[arg(long, value_name = "FILE.svg", num_args = 0..=1, default_missing_value = "-", help_heading = "Output")]
    plot: Option<Destination>,
    #[command(flatten)]
    limits: LimitFlags,
}

/// The output of `compare --json`.
#[derive(Serialize)]
struct Comparison {
    format: u32,
    /// What `solve --json` gives for each method that ran.
    results: Vec<SolveResult>,
    refused: Vec<Refusal>,
}

#[derive(Serialize)]
struct Refusal {
    method: Method,
    error: Failure,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<Exit> {
    let mut options = Options { is_sampled: true, ..arguments.limits.over(Options::default()) };
    if options.max_iterations.is_none() {
        options.time_limit.get_or_insert(DEFAULT_SECONDS);
    }
    options.validate()?;
    arguments.plot.iter().try_for_each(Destination::check)?;
    let Loaded { instance, seconds, .. } = arguments.model.load()?;

    let mut chart =
        Chart::new("Convergence", Axis::new("gradients", Scale::Log), Axis::new("stationary gap", Scale::Log));
    let (mut outcomes, mut refusals) = (Vec::new(), Vec::<(Method, Error)>::new());
    let usual = if arguments.solver.is_empty() { &Method::ALL[..] } else { &[Method::Auto] };
    for &method in if arguments.methods.is_empty() { usual } else { &arguments.methods } {
        match solve(&instance, &Options { method, ..options.clone() }, arguments.plot.is_some()) {
            Ok((outcome, curve)) => {
                chart.add(method.name(), Stroke::Line, curve);
                outcomes.push(outcome);
            }
            Err(error) => refusals.push((method, error)),
        }
        if outcomes.last().is_some_and(|outcome| outcome.status == Status::Interrupted) {
            break;
        }
    }
    for program in &arguments.solver {
        if outcomes.last().is_none_or(|outcome| outcome.status != Status::Interrupted) {
            let time_limit = options.time_limit.or(Some(DEFAULT_SECONDS));
            match program.solve(&instance, &Options { max_iterations: None, time_limit, ..options.clone() }, false) {
                Ok(outcome) => outcomes.push(outcome),
                Err(error) => refusals.push((Method::External, error)),
            }
        }
    }
    if outcomes.is_empty() {
        return Err(refusals.swap_remove(0).1);
    }
    refusals.iter().for_each(|(_, error)| output::warn(&error.to_string()));

    if arguments.model.json {
        let results = outcomes.into_iter().map(|outcome| SolveResult::new(&instance, outcome, seconds)).collect();
        let refused = refusals.iter().map(|(method, error)| Refusal { method: *method, error: error.into() }).collect();
        output::print_json(&Comparison { format: FORMAT, results, refused })?;
    } else {
        output::print(&table(&outcomes))?;
    }
    arguments.plot.iter().try_for_each(|plot| plot.draw(std::slice::from_ref(&chart), arguments.model.json))?;
    Ok(Exit::Done)
}

/// One method's outcome, and if asked for, its gap against its gradients.
fn solve(instance: &Instance, options: &Options, is_plotted: bool) -> Result<(Outcome, Vec<Position>)> {
    let mut curve = Vec::new();
    let mut observe = |progress: &Progress<'_>| {
        curve.push((progress.gradients as f64, progress.gap));
        ControlFlow::Continue(())
    };
    let observer = is_plotted.then_some::<Observer<'_>>(&mut observe);
    let outcome =
        solver::solve(instance, options, None, Watch { observer, interrupt: Some(interrupt::catch(Repeat::Exits)) })?;
    Ok((outcome, curve))
}

fn table(outcomes: &[Outcome]) -> String {
    let heading = ["method", "status", "objective", "iterations", "gradients", "Hessians", "time"];
    let mut table = Table::new("<<>>>>>", &heading);
    for Outcome { method, status, solution, iterations, evaluations, seconds, foreign, .. } in outcomes {
        let own = |count: u64| if foreign.is_none() { count.to_string() } else { String::new() };
        table.push([
            foreign.as_ref().map_or_else(|| method.to_string(), |foreign| foreign.program.clone()),
            status.to_string(),
            number(solution.objective, 8),
            own(*iterations),
            own(evaluations.gradient),
            if evaluations.hessian > 0 { evaluations.hessian.to_string() } else { String::new() },
            duration(*seconds),
        ]);
    }
    table.render()
}
