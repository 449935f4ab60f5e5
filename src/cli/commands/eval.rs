//! `proxal eval`.

use std::path::PathBuf;

use clap::Args;

use crate::cli::input::{ModelArguments, read_point};
use crate::cli::report::Length;
use crate::cli::text::{Table, bounds, counted, listed};
use crate::cli::{Exit, output};
use crate::formats::Evaluation;
use crate::graph::number;
use crate::source::Result;

const DIGITS: usize = 9;

const EXAMPLES: &str = "\
Examples:
  proxal eval model.mod data.dat             at the start, as it is written
  proxal eval model.mod --at result.json     at the point of `proxal solve --json`
  proxal eval model.nl --json";

/// Print the objective, the constraints and their derivatives at a point
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The point: `start`, or the file of an earlier --json result
    #[arg(long, value_name = "start|RESULT.json", default_value = "start")]
    at: PathBuf,
    /// List every variable, constraint and derivative, however many there are
    #[arg(long, help_heading = "Output")]
    all: bool,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<Exit> {
    let instance = arguments.model.load()?.instance;
    let x = if arguments.at.as_os_str() == "start" {
        instance.program.start()
    } else {
        read_point(&arguments.at, &instance)?.x
    };
    let evaluation = Evaluation::new(&instance, x);
    if arguments.model.json {
        output::print_json(&evaluation)?;
    } else {
        output::print(&report(&evaluation, Length::new(arguments.all)))?;
    }
    Ok(Exit::Done)
}

fn report(evaluation: &Evaluation<'_>, length: Length) -> String {
    let program = &evaluation.instance.program;
    let objective = evaluation
        .instance
        .objective
        .iter()
        .map(|(name, _)| format!("{name} = {}\n", number(evaluation.objective, DIGITS)));
    let variables = (!program.variables.is_empty()).then(|| variables(evaluation, length));
    let rows = (!program.rows.is_empty()).then(|| rows(evaluation, length));
    let size =
        format!("{}, {}\n", counted(program.variables.len(), "variable"), counted(program.rows.len(), "constraint"));
    objective.chain(variables).chain(rows).chain([size]).collect::<Vec<_>>().join("\n")
}

fn variables(evaluation: &Evaluation<'_>, length: Length) -> String {
    let instance = evaluation.instance;
    let mut table = Table::new("<><>", &["variable", "value", "bounds", "gradient"]);
    let (shown, rest) = length.split(&instance.program.variables);
    for (at, variable) in shown.iter().enumerate() {
        let [value, slope] = [evaluation.x[at], evaluation.gradient[at]].map(|value| number(value, DIGITS));
        table.push([instance.variables.name(at).to_owned(), value, bounds(variable.lower, variable.upper), slope]);
    }
    table.render() + &rest
}

fn rows(evaluation: &Evaluation<'_>, length: Length) -> String {
    let instance = evaluation.instance;
    let mut table = Table::new("<><<", &["constraint", "body", "bounds", "gradient"]);
    let (shown, rest) = length.split(&instance.program.rows);
    for (at, row) in shown.iter().enumerate() {
        let entry = |&(variable, slope): &(usize, f64)| {
            format!("{}: {}", instance.variables.name(variable), number(slope, DIGITS))
        };
        let entries = evaluation.jacobian_row(at).iter().map(entry);
        let gradient = if length == Length::All || entries.len() <= 6 {
            entries.collect::<Vec<_>>().join(", ")
        } else {
            listed(entries)
        };
        table.push([
            instance.rows.name(at).to_owned(),
            number(evaluation.bodies[at], DIGITS),
            bounds(row.lower, row.upper),
            gradient,
        ]);
    }
    table.render() + &rest
}
