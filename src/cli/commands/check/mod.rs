//! `proxal check`.

mod matrix;
mod report;

use std::path::PathBuf;

use clap::Args;

use crate::analysis::{self, At, DEFAULT_SECONDS};
use crate::cli::chart::Destination;
use crate::cli::input::{ModelArguments, read_point};
use crate::cli::interrupt::{self, Repeat};
use crate::cli::report::Length;
use crate::cli::{Exit, output};
use crate::monitor::Deadline;
use crate::source::Result;

pub(crate) use report::report;

const EXAMPLES: &str = "\
Examples:
  proxal check model.mod data.dat             solve, and check the model and its solution
  proxal check model.mod --at start           without a solve
  proxal check model.mod --at result.json     at the point of `proxal solve --json`
  proxal check model.mod --strict --json      for a script

The exit code is 0 whatever is found, or 1 if --strict finds an assumption of the theorem that fails.";

/// Check a model's convexity, feasibility and constraint qualifications
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The point at which the qualifications are judged
    #[arg(long, value_name = "solution|start|RESULT.json", default_value = "solution")]
    at: PathBuf,
    /// Exit with 1 if an assumption of the convergence theorem fails
    #[arg(long)]
    strict: bool,
    /// What is not settled after this long is reported as unknown
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_SECONDS, value_parser = seconds, allow_negative_numbers = true)]
    time_limit: f64,
    /// Explain every finding and list every name, also where all is well
    #[arg(long, help_heading = "Output")]
    all: bool,
    /// Draw which equation holds which variable, in block form; without a file, in the terminal
    #[arg(long, value_name = "FILE.svg", num_args = 0..=1, default_missing_value = "-", help_heading = "Output")]
    plot: Option<Destination>,
}

fn seconds(word: &str) -> Result<f64, &'static str> {
    word.parse().ok().filter(|&seconds: &f64| seconds >= 0.0).ok_or("expected 0 or more seconds")
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<Exit> {
    let instance = arguments.model.load()?.instance;
    arguments.plot.iter().try_for_each(Destination::check)?;
    let saved;
    let at = match arguments.at.to_str() {
        Some("solution") => At::Solution,
        Some("start") => At::Start,
        _ => {
            saved = read_point(&arguments.at, &instance)?;
            At::Point(&saved.x)
        }
    };
    let deadline = Deadline::new(Some(arguments.time_limit), Some(interrupt::catch(Repeat::Exits)));
    let diagnosis = analysis::check(&instance, at, deadline)?;
    if let Some(plot) = &arguments.plot {
        plot.draw(&[matrix::chart(&instance)], arguments.model.json)?;
    }
    if arguments.model.json {
        output::print_json(&diagnosis)?;
    } else {
        output::print(&report(&diagnosis, Length::new(arguments.all)))?;
    }
    Ok(Exit::from_success(!(arguments.strict && diagnosis.theorem.is_failure())))
}
